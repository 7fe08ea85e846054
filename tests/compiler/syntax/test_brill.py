import shutil
from random import Random

import pytest
from harness import applied
from nltk.tag.brill import BrillTagger, Pos, Word
from nltk.tbl import Rule

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.incremental import read_source
from tagloom.compiler.reference import transformations
from tagloom.compiler.syntax import brill
from tagloom.compiler.syntax.rule_file import Format, format_of

pytestmark = pytest.mark.filterwarnings("ignore:.*mine is not tested")

# Written out again, so that NLTK does not get its offsets from the table under test.
OFFSETS = """PREVTAG t-1|NEXTTAG t1|PREV2TAG t-2|NEXT2TAG t2|PREV1OR2TAG t-1,-2|NEXT1OR2TAG t1,2
PREV1OR2OR3TAG t-1,-2,-3|NEXT1OR2OR3TAG t1,2,3|SURROUNDTAG t-1 t1|PREVBIGRAM t-2 t-1
NEXTBIGRAM t1 t2|PREVWD w-1|NEXTWD w1|CURWD w0|PREV2WD w-2|NEXT2WD w2|PREV1OR2WD w-1,-2
NEXT1OR2WD w1,2|LBIGRAM w-1 w0|RBIGRAM w0 w1|WDPREVTAG t-1 w0|WDNEXTTAG w0 t1|WDAND2TAGBFR t-2 w0
WDAND2TAGAFT w0 t2|WDAND2BFR w-2 w0|WDAND2AFT w0 w2"""
SLOTS = {name: slots for name, *slots in map(str.split, OFFSETS.replace("\n", "|").split("|"))}


class Padded:
    def tag(self, tokens):
        return [("STAART", "STAART")] * 3 + tokens + [("STAART", "STAART")] * 3


@pytest.mark.parametrize("seed", range(6))
def test_every_template_agrees_with_nltk(write, seed):
    random, lines, rules = Random(seed), [], []
    for name in random.sample(list(SLOTS), len(SLOTS)):
        source, target = random.sample("ABC", 2)
        values = [
            random.choice([*("ABC" if s[0] == "t" else "xy") * 2, "STAART"]) for s in SLOTS[name]
        ]
        lines.append(" ".join([source, target, name, *values]))
        features = [
            (Pos if s[0] == "t" else Word)(list(map(int, s[1:].split(",")))) for s in SLOTS[name]
        ]
        rules.append(Rule("0", source, target, list(zip(features, values, strict=True))))
    sentences = [
        [(random.choice("xy"), random.choice("ABC")) for _ in range(random.randrange(1, 9))]
        for _ in range(300)
    ]
    expected = [[tag for _, tag in BrillTagger(Padded(), rules).tag(s)[3:-3]] for s in sentences]
    assert applied(build(read_source(write("r", "\n".join(lines)))).model, sentences) == expected


def test_brills_list_fits_in_twenty_stages(brill_files, tmp_path):
    with pytest.warns(UserWarning, match="289:19: warning: PREVWD takes one word"):
        info = tagloom.compile(brill_files / "en-context.txt", tmp_path / "b.tlm")
    assert info["rules"] == 290
    assert len(info["stages"]) <= 20


def test_a_folder_of_brills_three_files_tags_as_the_interpreter_does(brill_files, tmp_path):
    for name in ("lexicon", "morphology", "context"):
        shutil.copy(brill_files / f"en-{name}.txt", tmp_path)
    tagger, source = tagloom.load(tmp_path), read_source(tmp_path)
    assert [t.tag for t in tagger.tag_text("Zorbix blorfed the glimps.")[0]][2:] == [
        "DT",
        "NNS",
        ".",
    ]
    random = Random(0)
    stems = [*random.sample(list(source.lexicon), 200), *["the", "would", "Mr.", "he", "to"] * 20]
    ends = ["", "", "", "s", "ed", "ly", "q", "-0"]
    for _ in range(150):
        words = [random.choice(stems) + random.choice(ends) for _ in range(6)]
        first = [
            next(iter(source.lexicon.get(w, ["NNP" if w[0].isupper() else "NN"]))) for w in words
        ]
        expected = transformations.apply(source.rules, words, first, source.lexicon)
        assert [tag for _, tag in tagger.tag(words)] == expected


def test_a_long_file_is_told_by_all_its_lines():
    names = [*brill.TEMPLATES, *brill._OPERATIONS]
    assert all(any(stem in name for stem in brill.STEMS) for name in names)
    ours, theirs = "NN -> VB IF (-1 TO) ;\n" * 300, "NN VB PREVTAG TO\n"
    assert format_of(ours + theirs * 299) is Format.LANGUAGE
    assert format_of(ours + theirs * 301) is Format.CONTEXTUAL
