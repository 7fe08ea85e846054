from random import Random

import pytest
from harness import LEXICAL, LEXICON, SPELLING, applied, built, random_sentences, rule_lists
from hypothesis import given
from hypothesis import strategies as st

from tagloom import TagloomError
from tagloom.compiler.reference import transformations


def interpreted(rules, sentences, lexicon=None):
    return [
        transformations.apply(rules, [w for w, _ in s], [t for _, t in s], lexicon)
        for s in sentences
    ]


@given(rule_lists(), st.sampled_from([1, 300, 20_000]), st.integers())
def test_random_rules_agree_with_the_interpreter(text, budget, seed):
    rules, result = built(text, budget=budget)
    sentences = random_sentences(Random(seed))
    assert applied(result.model, sentences) == interpreted(rules, sentences)


@given(rule_lists(SPELLING + 2 * LEXICAL), st.integers())
def test_random_rules_with_a_lexicon_agree_with_the_interpreter(text, seed):
    rules, result = built(text, LEXICON, 20_000)
    sentences = random_sentences(Random(seed))
    assert applied(result.model, sentences) == interpreted(rules, sentences, LEXICON)


def test_a_sentence_longer_than_a_batch_is_still_exact():
    text = (
        "A -> B IMMEDIATE IF (-1 A) ; B -> C IF (2 C) ; C -> A IF (-2 STAART) ; A -> C IF (1 B) ;"
    )
    rules, result = built(text, budget=1)
    random = Random(1)
    sentences = [
        [("w", random.choice("AAAC")) for _ in range(n)] for n in (3, 50_001, 8192, 16_384, 2)
    ]
    assert applied(result.model, sentences) == interpreted(rules, sentences)


def test_the_budget_decides_how_many_rules_share_a_stage():
    text = "A -> B IF (-1 A) ; B -> C IF (1 A) ; C -> A IF (2 B) ;"
    assert [len(stage.rules) for stage in built(text)[1].stages] == [3]
    assert [len(stage.rules) for stage in built(text, budget=1)[1].stages] == [1, 1, 1]


def test_a_rule_that_undoes_nothing_visible_is_minimised_away():
    (stage,) = built("A -> B IF (-1 C) ; A -> B ;")[1].stages
    assert stage.machine.targets.shape == (1, 3)


def test_a_rule_too_large_for_any_stage_is_refused_with_its_line(monkeypatch):
    monkeypatch.setattr("tagloom.compiler.fst.cascade.RULE_LIMIT", 20_000)
    with pytest.raises(TagloomError, match=r"test.rules:2:1: this rule alone needs"):
        built("A -> B ;\nA -> B IF (-16..-1 C LINK 16 D) ;")


def test_lanes_of_very_different_lengths_are_exact():
    rules, result = built(
        "A -> B IF (-1 A) (2 C) ; B -> C IF (1 STAART) ; C -> A IF (-2 B) ;", budget=1
    )
    random = Random(2)
    for lengths in ([1] * 900 + [400], [700, 0, 0, 3] * 9, [5000, 2, 2], [129]):
        sentences = [[("w", random.choice("AABC")) for _ in range(n)] for n in lengths]
        assert applied(result.model, sentences) == interpreted(rules, sentences)


def test_more_kinds_of_token_than_their_table_holds_are_still_exact():
    """Each stage gives every word another tag, so kinds run out in the middle of a batch."""
    words = [f"w{number}" for number in range(9000)]
    text = "LIST W = {} ;\n".format(" ".join(f'"<{word}>"' for word in words))
    text += "".join(f"T{n} -> T{n + 1} IF (NOT -1 STAART) ;\n" for n in range(4)) + "X -> Y (0 W) ;"
    rules, result = built(text, budget=1)
    sentences = [[(word, "T0") for word in words[n : n + 30]] for n in range(0, 9000, 30)] * 2
    assert applied(result.model, sentences) == interpreted(rules[:-1], sentences)
