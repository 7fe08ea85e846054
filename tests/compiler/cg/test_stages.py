"""Constraints inside a model. Example tags are model-labelled."""

import random

import pytest
from harness import LEXICAL, SPELLING, WORDS, tagged
from hypothesis import given, settings
from hypothesis import strategies as st
from random_grammars import Maker, lines, vislcg3

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.folder.settings import Guesser, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.reference.cg.sentence import narrow
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.formats import python_objects
from tagloom.runtime.pipeline import Pipeline

LEXICON = {
    "x": {"A": 2, "B": 1},
    "xs": {"C": 1},
    "é": {"B": 3, "C": 2, "D": 1},
    "n't": {"D": 4, "A": 3, "C": 2, "B": 1},
    "9": {"A": 1},
    "Ax": {"C": 2, "D": 1},
}
SETTINGS = Settings(guesser=Guesser(word_smoothing=0))
FIXED = "edges iff links negate alternatives templates sections"


class ModelMaker(Maker):
    head = "LIST AB = A B ; LIST CD = C D ;\n"
    word = '"<x>" '

    def operand(self):
        tags = ["A", "B", "C", "D", "AB", "CD"]
        return self.pick(
            *tags * 5,
            *(f"({self.pick(*SPELLING, *LEXICAL)})" for _ in range(6)),
            "(*)",
            '("<n\'t>" A)',
            edges=["(>>>)", "<<<"],
            unification=["$$AB"] * 3,
        )


def readings(model, sentences):
    reader = python_objects.ListReader()
    reader.start("test")
    reader.feed(python_objects.pack(sentences), last=True)
    assert reader.advance()
    counts, pairs = (memoryview(data).cast("i") for data in Pipeline(model).readings(reader.batch))
    counts, tags = iter(counts), iter(pairs[::2])
    return [[[model.tags[next(tags)] for _ in range(next(counts))] for _ in s] for s in sentences]


def compiled(text, budget=None):
    grammar = parse(text, "hand.rules", "ABCD").grammar
    return grammar, build(
        ModelSource("test", SETTINGS, lexicon=LEXICON, grammar=grammar), budget
    ).model


def composed(model):
    return [(s["first"], s["end"]) for s in model.manifest["constraints"]["stages"]]


@pytest.fixture(scope="module")
def plain():
    return build(ModelSource("test", SETTINGS, lexicon=LEXICON)).model


@pytest.mark.parametrize("features", [FIXED, f"{FIXED} scans nearest unification absolute"])
@settings(max_examples=max(settings().max_examples, 60))
@given(seed=st.integers(0, 1 << 32), budget=st.sampled_from([1, 3000, None]))
def test_a_model_agrees_with_the_interpreter(plain, features, seed, budget):
    rng = random.Random(seed)
    grammar, model = compiled(ModelMaker(rng, features).grammar(5), budget)
    words = [*WORDS, *LEXICON, *LEXICON]
    sentences = [[rng.choice(words) for _ in range(rng.randrange(8))] for _ in range(40)]
    before = readings(plain, sentences)
    expected = [narrow(grammar, *pair, LEXICON) for pair in zip(sentences, before, strict=True)]
    assert readings(model, sentences) == expected


def test_rules_at_fixed_offsets_are_composed_and_scans_are_not():
    _, model = compiled(
        "SECTION REMOVE A (1 B) ; IFF C (NOT -1 D) ; SELECT B (1* C) ; SELECT D (-1C A LINK 2 B) ;"
        "SECTION REMOVE B (1 <<<) ; REMOVE C (NOT 1C A) ;"
    )
    assert composed(model) == [(0, 2), (3, 4), (4, 5)]


def test_a_full_stage_gives_way_to_another():
    others = "".join(f'"<w{n}>" REMOVE C ;' for n in range(18))
    _, model = compiled(f"SECTION\nREMOVE A (1 B) ; {others} SELECT C (-1C B) ;")
    assert composed(model) == [(0, 5), (5, 20)]
    assert readings(model, [["x", "é"]]) == [[["B"], ["C"]]]


@pytest.fixture
def folder(write):
    def folder(rules, learned=""):
        entries = {"the": "D\t9", "can": "M\t5\tN\t2\tV\t1", "rusts": "V\t2\tN\t1", ".": "P\t9"}
        write("m/lexicon.tsv", "".join(f"{word}\t{tags}\n" for word, tags in entries.items()))
        write("m/hand.rules", rules)
        write("m/learned.rules", learned)
        settings = 'rules = ["hand.rules", "learned.rules"]\n[guesser]\nword_smoothing = 0\n'
        return write("m/tagger.toml", settings).parent

    return folder


def test_a_sentence_longer_than_a_batch_keeps_every_token(folder):
    tagger = tagloom.load(folder("SECTION\nREMOVE M IF (1C V OR P) ; REMOVE N IF (1* P) ;"))
    assert len(tagger.tag(["can"] * 40_000)) == 40_000


def test_a_model_leaves_the_readings_that_vislcg3_does(folder, write):
    rules = """DELIMITERS = "<.>" ; LIST D = D ; LIST M = M ; LIST N = N ; LIST V = V ;
    SECTION
    REMOVE M IF (-1C D) ; "<rusts>" IFF V IF (-1 N) (NOT 1 V) ; SELECT N IF (1*C V BARRIER D) ;"""
    rng = random.Random(1)
    words = [rng.choice(["the", "can", "can", "rusts", "."]) for _ in range(400)]
    before = tagged(tagloom.load(folder("")), " ".join(words), "tokens", "cg")
    after = tagged(tagloom.load(folder(rules)), " ".join(words), "tokens", "cg")
    assert lines(after) == lines(vislcg3(write("g.cg3", rules), before)) != lines(before)
