"""Patterns and rules over a given column, against the interpreter, Python's regex and NLTK."""

import re
from random import Random

import nltk
import pytest
from harness import SPELLING, TAGS, WORDS, rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource, joined, standing_alone
from tagloom.compiler.reference import transformations
from tagloom.compiler.syntax.parser import parse
from tagloom.tagger import tagger_of

VALUES = ["D", "J", "N", "V"]


def phrases(operands):
    def longer(inner):
        forms = ["{} {}", "{} {}", "({} | {})", "({})?", "({})*", "({})+"]
        return st.builds(str.format, st.sampled_from(forms), inner, inner)

    return st.recursive(st.sampled_from(operands), longer, max_leaves=6)


def source_of(text):
    return standing_alone(joined(ModelSource("test"), [parse(text, "test.rules")]))


def chunker(text):
    return tagger_of(build(source_of(text)).model)


def labels(text, values):
    return " ".join(
        tag for *_, tag in chunker(text).tag([("w", value) for value in values.split()])
    )


def interpreted(source, pairs):
    words, values, tags = [w for w, _ in pairs], [v for _, v in pairs], ["O"] * len(pairs)
    for pattern, chunk in transformations.chunks(source.patterns, words, values):
        for at in chunk:
            tags[at] = pattern.tags[at > chunk.start]
    return transformations.apply(source.rules, words, tags, given=values)


def sentences(random, count=40):
    def token():
        return random.choice(WORDS), random.choice([*VALUES, "other"])

    return [[token() for _ in range(random.randrange(10))] for _ in range(count)]


def check(text, seed):
    source, tried = source_of(text), sentences(Random(seed))
    found = tagger_of(build(source).model).tag_sents(tried)
    assert [[tag for *_, tag in s] for s in found] == [interpreted(source, s) for s in tried]


@given(
    st.lists(phrases([*VALUES, "Set", '"<x>"i', "<suffix:x>"]), min_size=1, max_size=3),
    st.integers(),
)
def test_patterns_agree_with_the_interpreter(bodies, seed):
    patterns = "".join(f"P{number % 2} = {body}\n" for number, body in enumerate(bodies))
    check(f'SET Set = N OR (J "<xs>") OR D - <shape:title> ;\n{patterns}', seed)


@settings(max_examples=40)
@given(rule_lists([*SPELLING[:3], *(f"<given:{v}>" for v in VALUES)], most=3), st.integers())
def test_transformations_over_a_given_column_agree_with_the_interpreter(rules, seed):
    start = "".join(
        f'O -> {tag} IF (-1 <given:{v}> OR "<x>") ;\n' for tag, v in zip(TAGS, VALUES, strict=False)
    )
    check(f"NP = D N\n{start}{rules}", seed)


@settings(max_examples=50)
@given(phrases(VALUES), st.lists(st.sampled_from(VALUES), max_size=8))
def test_the_interpreter_takes_the_leftmost_longest_matches(body, values):
    expression, text, wanted, start = re.compile(body.replace(" ", "")), "".join(values), [], 0
    while start < len(text):
        ends = [
            end for end in range(start + 1, len(text) + 1) if expression.fullmatch(text[start:end])
        ]
        wanted += [range(start, ends[-1])] if ends else []
        start = max(ends, default=start + 1)
    found = transformations.chunks(source_of(f"P = {body}").patterns, values, values)
    assert [chunk for _, chunk in found] == wanted


def test_patterns_agree_with_nltk():
    ours = chunker("NP = D? J* N+\nVP = V+ J?\n")
    theirs = nltk.RegexpParser("NP: {<D>?<J>*<N>+}\nVP: {<V>+<J>?}")
    for pairs in filter(None, sentences(Random(1), 300)):
        assert ours.tag(pairs) == nltk.chunk.tree2conlltags(theirs.parse(pairs))


def test_a_chunk_may_be_longer_than_a_batch_and_wait_for_its_end():
    found = labels("NP = D J* N+", "D " + "J " * 5000 + "N " * 20_000 + "D " + "J " * 5000)
    assert found.split() == ["B-NP"] + ["I-NP"] * 25_000 + ["O"] * 5001


@pytest.mark.parametrize("text", ["NP = A+", "A -> A IF (1 <given:B>) ;"])
def test_a_tagger_has_no_given_column(text):
    with pytest.raises(tagloom.TagloomError, match="reads no given column"):
        parse(text, "hand.rules", {"A"})
