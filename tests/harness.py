"""Generated rules and sentences, and short ways to run them. Example tags are model-labelled."""

import io

from hypothesis import strategies as st

from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.formats import registry
from tagloom.runtime.tagging import Runner

TAGS = ["A", "B", "C"]
WORDS = ["x", "X", "xs", "ax", "Ax", "é", "e\u0301", "É", "a-1", "n't", "n’t", "9", "a@b.c"]
LEXICON = {"x": {"A": 2, "B": 1}, "xs": {"C": 1}, "é": {"B": 1}, "n't": {"A": 1, "C": 1}}
SPELLING = ['"<x>"', '"<n’t>"', '"<é>"i', '"<a.*>"r', '"<.x?>"ri', "<suffix:x>", "<suffix:ax>"]
SPELLING += ['"<e\u0301>"', "<prefix:x>", "<contains:->", "<shape:title>", "<shape:address>"]
LEXICAL = ["<known>", "<unknown>", "<can:B>", "<class:A|B>", "<add-suffix:s>", "<cut-suffix:s>"]
LEXICAL += ["<cut-prefix:a>", "<add-prefix:x>"]


def rule_lists(word_tests=SPELLING, most=5):
    tags = st.sampled_from(TAGS)
    atom = st.one_of(tags, tags, st.sampled_from([*word_tests, "*", ">>>", "<<<", "STAART"]))
    forms = st.sampled_from(["{}", "{}", "{}", "{} OR {}", "({} {})", "{} - {}", "{} + {}"])
    sets = st.builds(str.format, forms, atom, atom)
    place = st.integers(-3, 3).map(str)
    span = place | st.sampled_from(["-3..-1", "1..2", "-1..1", "0..2"])
    simple = st.builds("{}{} {}".format, st.sampled_from(["", "", "NOT "]), span, sets)
    test = st.one_of(
        simple,
        simple,
        st.builds("({}) OR ({})".format, simple, simple),
        st.builds("NEGATE {} {} LINK 1 {}".format, place, sets, sets),
        st.builds("-2..-1 {} LINK NOT 1 {}".format, sets, sets),
    )
    tests = st.lists(test.map("({})".format), max_size=2).map(" ".join)
    mode = st.sampled_from(["", "IMMEDIATE"])
    rule = st.builds("{} -> {} {} {} ;".format, tags | sets, tags, mode, tests)
    return st.lists(rule, min_size=1, max_size=most).map("\n".join)


def random_sentences(random, count=60):
    tags = [*TAGS, *TAGS, "OTHER"]
    return [
        [(random.choice(WORDS), random.choice(tags)) for _ in range(random.randrange(9))]
        for _ in range(count)
    ]


def transformations(text, file, tagset=None):
    return list(parse(text, file, tagset).transformations)


def built(text, lexicon=None, budget=None):
    rules = parse(text, "test.rules", TAGS if lexicon else None).transformations
    return rules, build(ModelSource("test", rules=rules, lexicon=lexicon or {}), budget)


def applied(model, sentences):
    """The compiled model's tags for lists of (word, tag)."""
    text = "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in sentences)
    out = io.BytesIO()
    Runner(model).apply_stream(
        io.BytesIO(text.encode()), out, registry.tagged_reader("slash"), None
    )
    lines = out.getvalue().decode().split("\n")[:-1]
    return [[token.rpartition("/")[2] for token in line.split()] for line in lines]


class Trickle(io.BytesIO):
    """A pipe that gives a few bytes at a time."""

    def __init__(self, data, size):
        super().__init__(data)
        self.size = size

    def read1(self, _=None):
        return super().read(self.size)


def tagged(tagger, data, source="text", to="slash", size=1 << 18, **options):
    out = io.BytesIO()
    data = data.encode() if isinstance(data, str) else data
    tagger.tag_files(Trickle(data, size), out, input_format=source, output_format=to, **options)
    return out.getvalue().decode()
