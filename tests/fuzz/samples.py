"""Good files of every kind, to be mutated. The example tags are model-labelled."""

import re
from pathlib import Path
from random import Random

import random_matching
from random_actions import ActionMaker
from random_grammars import Maker

import tagloom
from tagloom.training.recipe import PRESETS

TAGGED = (
    "The/DT dog/NN is/VBZ n't/RB here/RB ./.\nWe/PRP can/MD back/VB the/DT café/NN ./.\n"
    "A/DT can/NN of/IN 1/2/CD runs/VBZ\n"
)
SENTENCES = [[token.rsplit("/", 1) for token in line.split()] for line in TAGGED.splitlines()]
TEXT = (
    "Dr. Lee’s dog can't back “the” cafe\u0301, etc. No. 5 costs $1,200.50... Why?!\n\n"
    "See http://example.org/a_(b) or a.b@example.org :) 👩‍🔬 你好。 U.S. well-known Zorks\n"
    "1. Use C++ in /a/b.[2] <b>Jo&#39;s &amp;.</b> . . . so.12 It! 🎉 « Go. »\n"
    "\nTHE CAFÉ RUNS ZORKS.\n\nWe Can Back The Dog.\n\nhere\n\nthe ﬁ&amp; do\xadg -LSB- 🎉\n"
    "第3个4.5万50%用C++写น้ำพ.ศ.\n"
)
SEGMENTER = (
    "scripts\than thai\nsign\tdigits\t%\nsign\tthai\t.\n\nlisted@0\nfirst of 2\tB 9\n\n"
    "kind@-1 kind@0\nhan\tdigits\tE 5 S -2\n\nchar@-2\n<edge>\tM 1\n\nchar@1 char@2\n你\t好\tS 7\n"
)


def _lines(form, before="", after="\n"):
    return "".join(
        before + "".join(form.format(n, *token) for n, token in enumerate(sentence, 1)) + after
        for sentence in SENTENCES
    )


CONLLU = _lines(
    "{0}\t{1}\t_\t{2}\t{2}\tA=b\t0\t_\t_\t_\n",
    "# c\n1-2\tab" + "\t_" * 8 + "\n",
    "1.1" + "\t_" * 9 + "\n\n",
)
UNTAGGED = {
    "text": TEXT,
    "lines": TEXT,
    "tokens": _lines("{1} "),
    "vertical": _lines("{1}\n<g/>\n", '<doc a="b">\n<s>\n', "</s>\n\n"),
    "conllu": CONLLU,
}
CORPORA = {
    "slash": '<doc a="b">\n' + TAGGED,
    "tsv": _lines("{1}\t{2}\tx\n", "<s>\n"),
    "conllu": CONLLU,
}
STREAMS = {
    **CORPORA,
    "cg": _lines('"<{1}>"\n\t"{1}" {2} x\n', "<p>\n"),
    "apertium": _lines("^{1}/x<{2}><sg>$ ", "[^b\\]]").replace("1/2", "1\\/2"),
}
RULES = {
    "language": """\
LIST Verb = VB VBZ ;  # a comment
SET Other = Verb - VB OR ("<can>"i MD) ;
NN -> VB IF (-3..-1 MD) (NOT 1 "<[a-z]+s>"r) ;
Other ->:name NN IMMEDIATE IF (-1 DT LINK 2 <suffix:s>) ((0 <shape:lower>) OR (1 <<<)) ;
* -> RB IF (0 "<here>") (NEGATE -1 >>> LINK 1 <contains:e>) (1 <prefix:t>) ;
""",
    "brill": ";;; rules\nNN VB PREVTAG MD\n* IN CURWD of\nMD NN SURROUNDTAG DT STAART\n",
}
LEXICAL_RULES = "NN -> VB IF (0 <can:VB>) (1 <unknown>) (-1 <cut-suffix:s> OR <add-prefix:a>) ;\n"
ADDITIONS = "NN +> VB IF (-1 DT) (1 <known>) ;\n* +> NN IF (2 <<<) ;\n"
PATTERNS = """\
LIST Noun = NN CD ;
NP = DT? (Noun | "<café>"i)+ | PRP
VP = MD? (VB | VBZ)+ RB* ;
O -> B-PP IF (0 <given:IN>) (1 B-NP) ;
"""
CONSTRAINTS = """\
REMOVE:a VB OR VBZ IF (-1C DT) ;
"<can>" SELECT MD IF (NOT *-1 DT BARRIER NN) (1 <suffix:k> OR VB) ;
"""
CUTS = """\
<title> = Dr No
<letters>'|<lower>   # a comment
<title>|. <any>
<digits>,|<digits:3>
well|-known || <capital>
<letters>|.||<any>
"""
MULTIWORDS = """\
dog\td o g
can\tc an\t1
can\tca n\t2\ttag@-1=DT
*\t*\t1\tshape@0=title
*s\t* s\t0.5\tsuffix1@stem=k
w*n\tw é*é n\t1\tword@1=zorks
"""
COLUMNS = {
    "analyses.tsv": "can\tcan\tAUX\tMD\tA=b\t3\ncan\tkan\tVERB\tMD\t_\t2\n"
    "dog\tdog\tNOUN\tNN\tA=b\t1\n"
    "café\tcafé\tNOUN\tNN\tA=c|B=é\t1\nThe\tthe\tDET\tDT\t_\nis\tbe\tAUX\tVBZ\tA=b\t9\n",
    "rewrites.tsv": "*\t*\t*\t*s\t*\t3\n*\t*\t*\t*\t*é\t1\nNOUN\tNN\t*\tw*\t*\t2\n"
    "*\t*\t*\ttitle\tlower\nNOUN\t*\tA=b\tlower\ttitle\t1\n",
    "parts.tsv": "tag@0 suffix2@0\nNN\tog\tA=b 20\n\nword@0 tag@1\ncan\tVB\tupos=AUX 90 A=b -3\n\n"
    "upos+A@<AUX,DET word@-2\n<s>\t<s>\tA=c 9 B=é 9 A=b 1 upos=NOUN 2 xpos=NN 3\n",
}
FEATURES = (
    "edges operators patterns static far scans nearest links negate self absolute spans origins "
    "marks alternatives templates unification iff sections options empty edits substitute "
    "mappings levels cohorts delimit placed append"
)
COHORTS = {
    "cg": '<p>\n<STREAMCMD:SETVAR:k=c>\n"<v>"\n\t"p" a <W:1> <x>\n\t"q" b <W:4>\na note\n'
    + '"<.>"\n\t"." a\n\n'.join(Maker(Random(n), FEATURES).stream(3) for n in range(4))
    + ActionMaker(Random(0), "commands enclosures text").stream(12)
    + '<STREAMCMD:FLUSH>\n"<É>"\n\t"q" a\n<STREAMCMD:IGNORE>\n"<u>"\n<STREAMCMD:RESUME>\n',
    "apertium": "[<STREAMCMD:SETVAR:p=1>]"
    + "^u/p<a><s>/q<b>+p<c><@x>$ ^v<b>/*v$[^x$]^./.<d>$\n\\^^w\\//q<c>/p<d># é$^./.<d>$ " * 3,
}


def grammar(random):
    if random.random() < 0.4:
        return ActionMaker.with_any_features(random).grammar()
    if random.random() < 0.4:
        features = random.sample(random_matching.FEATURES.split(), 5)
        features += random.sample(FEATURES.split(), 5)
        return random_matching.MatchingMaker(random, " ".join(features)).grammar()
    return Maker(
        random, " ".join(random.sample(FEATURES.split(), random.choice([3, 10, 20])))
    ).grammar()


def request(random):
    """Flags that any model takes, if the output is jsonl."""
    return {"probabilities": random.random() < 0.5, "threshold": random.choice([None, 1e-9, 0.2])}


def fields(random, tagger):
    """Often some, if the model has them."""
    names = random.sample(tagger.fields, random.randint(0, len(tagger.fields)))
    return {"fields": names} if names else {}


def flags(random, format):
    names = ("trace", "show_end_tags", "null_flush", "split_mappings", "unique_tags", "like_cg3")
    if format == "apertium" and random.random() < 0.5:
        names += ("surface_case", "no_word_forms", "first_reading", "generation")
    limits = {"soft_limit": random.choice([2, 300]), "hard_limit": random.choice([4, 500])}
    limits["cg3_version"] = random.choice(["1.3.9", "1.6"])
    return limits | {name: random.random() < 0.3 for name in names}


class Seeds:
    """A model's folder for each preset, the rule files, and all of those compiled."""

    def __init__(self, scratch):
        self.scratch = scratch
        corpus = self.write("corpus", TAGGED * 4)
        self.folders = [scratch / preset for preset in PRESETS]
        for folder in self.folders:
            tagloom.train(corpus, folder, preset=folder.name)
            (folder / "learned.rules").write_text(
                CONSTRAINTS + RULES["language"] + LEXICAL_RULES + ADDITIONS, "utf-8"
            )
        settings = scratch / "fast/tagger.toml"
        settings.write_text(
            'multiwords = "multiwords.tsv"\n' + settings.read_text("utf-8"), "utf-8"
        )
        self.write("fast/multiwords.tsv", MULTIWORDS)
        settings = scratch / "default/tagger.toml"
        settings.write_text('segmenter = "segmenter.tsv"\n' + settings.read_text("utf-8"), "utf-8")
        self.write("default/segmenter.tsv", SEGMENTER)
        for folder in self.folders[:2]:
            settings = (folder / "tagger.toml").read_text("utf-8")
            listed = re.sub(r"(?m)^cuts = \[[^]]*]", 'cuts = ["hand.cuts"]', settings)
            self.write(f"{folder.name}/tagger.toml", listed)
            self.write(f"{folder.name}/hand.cuts", CUTS)
        for name, text in COLUMNS.items():
            self.write(f"accurate/{name}", text)
        section = '[columns]\ntable = "{}"\nrewrites = "{}"\nweights = "{}"\n'.format(*COLUMNS)
        settings = (scratch / "accurate/tagger.toml").read_text("utf-8")
        self.write("accurate/tagger.toml", settings + section)
        tagloom.train([], scratch / "vote", vote=self.folders, dev=corpus)
        tagloom.train(corpus, scratch / "memory", memory=3, guesser="weischedel")
        tagloom.train(corpus, scratch / "raw", raw=self.write("tokens", UNTAGGED["tokens"]))
        # Word states need many tokens.
        silver = self.write("silver", TAGGED * 150)
        tagloom.train(corpus, scratch / "words", silver=silver, max_rules=0)
        others = [scratch / name for name in ("vote", "memory", "raw", "words")]
        self.taggers = [self._compiled(folder) for folder in [*self.folders, *others]]
        columns = self.write("columns", _lines("{1}\t{2}\tB-{2}\n") * 4)
        hand = self.write("hand", "NP = DT? NN+\nREMOVE B-MD IF (-1 DT) ;\nB-NN +> B-MD ;")
        tagloom.train(columns, scratch / "chunker", column=3, given=2, rules=hand, preset="fast")
        sources = scratch / "chunker", self.write("patterns", PATTERNS)
        self.chunkers = list(map(self._compiled, sources))
        self.rules = [self._compiled(self.write(name, text)) for name, text in RULES.items()]
        grammars = [self.write(f"grammar{n}", grammar(Random(n))) for n in range(40)]
        self.grammars = list(map(self._compiled, grammars))
        # Only grammars that were compiled earlier have rows in cg.needs.
        stored = Path(__file__).parents[1] / "fixtures" / "format1"
        self.grammars += [stored / "grammar.tlm", stored / "constructs.tlm"]

    def write(self, name, data):
        path = self.scratch / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    def _compiled(self, source):
        tagloom.compile(source, source.with_suffix(".tlm"))
        return source.with_suffix(".tlm")
