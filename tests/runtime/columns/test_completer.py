"""The compiled choice of analyses and lemmas, against the reference. Tags are model-labelled."""

from collections import Counter
from itertools import product
from random import Random

import pytest
from annotated import small_model
from hypothesis import given
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.columns.reference import Reference
from tagloom.compiler.columns.tables import column_tables
from tagloom.compiler.folder.column_files import ColumnSource, Entry, Rewrite
from tagloom.runtime.columns.analysis import (
    BEGINNING,
    CASES,
    EDGE,
    ENDING,
    SHAPE,
    WORD_ATTRIBUTES,
    Analysis,
    Slot,
)
from tagloom.runtime.core.spelling import SHAPES
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner

FEATS = ["_", "Case=A", "Case=B", "Case=A|Number=S", "Case=B|Number=S"]
ANALYSES = [Analysis(*columns) for columns in product("NVP", "NV", FEATS)]
PIECES = [*"aaabbbé", "A", "B", "É", "ß", "İ", "я"]
ODD = [
    "",
    "😀",
    "🎉",
    "a\xadb",
    "&amp;",
    "&#10;",
    "-LRB-",
    "ﬁa",
    "e\u0301",
    "a’",
    "ĳ",
    "_",
    "ab" * 9,
]
TAGS = ["N", "V", "P", "N|Case=A", "V|Case=B|Number=S"]


def text(random, least, most):
    return "".join(random.choices(PIECES, k=random.randint(least, most)))


def word(random):
    return random.choice(ODD) if random.random() < 0.1 else text(random, 1, 3)


def slot(random):
    name = random.choice(["word", "tag", "tag", "own", "upos", "Case+Number", "feats+xpos"])
    if name == "own":
        return Slot(random.choice(WORD_ATTRIBUTES), 0)
    if random.random() < 0.3:
        return Slot(name, random.choice([-1, 1]), tuple(random.sample("NVP", random.randint(1, 2))))
    return Slot(name, random.choice([-12, -2, -1, 1, 2, *[0, 0] * (name in ("word", "tag"))]))


def value(random, slot):
    if slot.offset and random.random() < 0.2:
        return EDGE
    if slot.name in ("tag", "shape"):
        return random.choice(TAGS[:3] if slot.name == "tag" else SHAPES[:3])
    if slot.name == "word" or slot.name in WORD_ATTRIBUTES:
        return text(random, 1, 2).lower()
    return random.choice(ANALYSES).view(slot.name)


def rewrite(random):
    pattern = Analysis(*(c if random.random() < 0.25 else "*" for c in random.choice(ANALYSES)))
    kind, count = random.choice([ENDING, ENDING, BEGINNING, SHAPE]), random.randrange(20)
    if kind == SHAPE:
        return Rewrite(pattern, kind, random.choice(SHAPES[:4]), random.choice(CASES), count)
    return Rewrite(pattern, kind, text(random, 0, 2).lower(), text(random, 0, 2), count)


def source_of(random):
    analyses = random.sample(ANALYSES, random.choice([3, 12, 30]))
    entries = [
        Entry(
            word(random) or "a",
            random.choice([text(random, 1, 2)] * 9 + ["_"]),
            random.choice(analyses),
            random.choice([0, 1, 1, 1, 2, 5, 40]),
        )
        for _ in range(random.choice([5, 60]))
    ]
    weights = {}
    for _ in range(random.randrange(9)):
        template = tuple(slot(random) for _ in range(random.choice([1, 1, 2, 3])))
        weights[template] = {
            tuple(value(random, each) for each in template): {
                part: random.choice([-500, -100, 100, 200])
                for part in random.choice(analyses).parts()
            }
            for _ in range(12)
        }
    return ColumnSource(entries, [rewrite(random) for _ in range(random.choice([0, 25]))], weights)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """A word's tag depends on its last letter, and after an N on that too."""
    folder = tmp_path_factory.mktemp("base")
    words = [f"{a}{b} {TAGS[n % 5]}" for n, b in enumerate("abéßя") for a in ("", "a", "b", "A")]
    (folder / "lexicon.tsv").write_text("\n".join(words), "utf-8")
    (folder / "rules").write_text("V -> N IF (-1 N) ;")
    (folder / "tagger.toml").write_text('rules = ["rules"]')
    return tagloom.load(folder)._runner.model


def both(base, random, sentences, source=None):
    """What the runtime and the reference make of the sentences, with random tables."""
    columns = ["upos"] if source else ["upos", "upos", "xpos", "feats"]
    source, column = source or source_of(random), random.choice(columns)
    entry, tables = column_tables(source, column, "m")
    manifest = {**base.manifest, "column": column, "columns": entry}
    tagged, rows = Runner(Model("m", manifest, {**base.arrays, **tables})).complete_lists(sentences)
    reference = Reference(source, column, set(base.lexicon.strings()))
    done = [reference.complete(*([pair[n] for pair in pairs] for n in (0, 1))) for pairs in tagged]
    assert rows == [[(token.lemma, *token.analysis) for token in tokens] for tokens in done]
    return [token for tokens in done for token in tokens]


def sentences_of(random):
    return [[word(random) for _ in range(random.choice([0, 1, 4, 20]))] for _ in range(8)]


@given(st.integers(0, 2**32))
def test_the_runtime_agrees_with_the_reference(base, seed):
    both(base, Random(seed), sentences_of(Random(seed)))


def test_the_random_tables_reach_every_kind_of_line(base):
    kinds = Counter()
    for seed in range(15):
        for token in both(base, Random(seed), sentences_of(Random(seed))):
            kinds.update(getattr(line, "kind", "listed") for line in token.lemma_lines)
            kinds["context"] += any(slot.offset for f in token.features for slot in f.template)
            kinds["scan"] += any(slot.among for f in token.features for slot in f.template)
    assert min(kinds[kind] for kind in (ENDING, BEGINNING, SHAPE, "listed", "context", "scan")) > 20


@pytest.mark.parametrize("seed", range(3))
def test_hashed_templates_long_rows_and_many_parts_agree_with_the_reference(base, seed):
    """Three slots of over 80 words each have too many keys for an array."""
    random = Random(seed)
    words = [f"{n:x}{'ab' * (n % 9)}a" for n in range(150)]
    sentences = [random.choices(words, k=30) for _ in range(10)]
    analyses = [
        Analysis("N", "N", "|".join(f"F{n}={random.randrange(2)}" for n in range(9)))
        for _ in range(9)
    ]
    entries = [Entry(word, word[:2], a, 1) for word in words for a in random.sample(analyses, 4)]
    parts = sorted({part for analysis in analyses for part in analysis.parts()})
    triples = [tuple(tokens[at : at + 3]) for tokens in sentences for at in range(0, 28, 2)]
    rows = {
        triple: {part: random.randrange(-300, 300) for part in random.sample(parts, 1 + n % 14)}
        for n, triple in enumerate(triples)
    }
    template = tuple(Slot("word", offset) for offset in (-1, 0, 1))
    tokens = both(base, random, sentences, ColumnSource(entries, [], {template: rows}))
    assert sum(len(f.weights) > 8 for token in tokens for f in token.features) > 10


def test_the_context_is_carried_over_a_cut_in_a_long_sentence(write):
    weights = "upos@<AUX,VERB\nVERB\tupos=AUX 900\nAUX\tupos=VERB 900\n"
    tagger = tagloom.load(small_model(write, weights=weights))
    for lead in ([], ["we"], ["we", "we"]):
        found = tagger.tag(lead + ["have", "we", "we"] * 7000, fields="upos")
        assert [upos for word, upos in found if word == "have"] == ["VERB", "AUX"] * 3500


def test_later_tokens_see_the_analysis_that_a_words_own_weights_chose(write):
    analyses = "have\thave\tVERB\tVBP\t_\t5\nhave\thave\tAUX\tVBP\t_\t4\n"
    analyses += "we\twe\tPRON\tPRP\t_\t5\nwe\twe\tDET\tPRP\t_\t4\n"
    weights = "word@0\nhave\tupos=AUX 900\nupos@-1\nAUX\tupos=DET 900\nupos@1\nAUX\tupos=DET 900\n"
    tagger = tagloom.load(small_model(write, analyses=analyses, weights=weights))
    found = tagger.tag(["we", "have", "we"], fields="upos")
    assert [upos for _, upos in found] == ["PRON", "AUX", "DET"]


def test_a_full_cache_starts_afresh(write):
    tagger = tagloom.load(small_model(write))
    words = [f"{'long' * (n % 5)}{n:x}flies" for n in range(90_000)]
    sentences = [["have", "seen", *words[n : n + 50]] for n in range(0, len(words), 50)]
    found = tagger.tag_sents(sentences, fields="lemma,upos")
    assert {tuple(tokens[:2]) for tokens in found} == {
        (("have", "have", "AUX"), ("seen", "see", "VERB"))
    }
    assert [t[1] for tokens in found for t in tokens[2:]] == [f"{w[:-3]}y" for w in words]


@pytest.mark.parametrize("array", ["listed", "lemmas", "guesses.rows", "rewrites.rows", "weights"])
def test_damaged_tables_are_refused_when_they_are_first_used(write, tmp_path, array):
    model = tagloom.load(small_model(write))._runner.model
    good = model.arrays[f"columns.{array}"]
    bad = memoryview(b"\x7f" * good.nbytes).cast(good.format)
    Model("m", model.manifest, {**model.arrays, f"columns.{array}": bad}).save(tmp_path / "m.tlm")
    tagger = tagloom.load(tmp_path / "m.tlm")
    assert tagger.tag(["we"]) == [("we", "PRP")]
    with pytest.raises(tagloom.TagloomError, match=f"damaged .columns.{array.split('.')[0]}"):
        tagger.tag(["we"], fields="all")
