from random import Random

import pytest
from harness import applied, built, random_sentences, rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

from tagloom import TagloomError
from tagloom.compiler.reference.transformations import apply
from tagloom.runtime.fst import transformations
from tagloom.runtime.model import Model


def interpreted(rules, sentences):
    return [apply(rules, [w for w, _ in s], [t for _, t in s]) for s in sentences]


def with_arrays(model, change):
    arrays = {name: change(a) if ".trigger" in name else a for name, a in model.arrays.items()}
    return Model("test", model.manifest, {name: a for name, a in arrays.items() if a is not None})


def sparse_sentences(random):
    """Most tokens have a tag that no rule names, so most sentences match no trigger."""
    return [
        [(word, tag if random.random() < 0.4 else "OTHER") for word, tag in sentence]
        for sentence in random_sentences(random, 120)
    ]


@settings(max_examples=25)
@given(rule_lists(), st.sampled_from([1, 2000]), st.integers())
def test_every_way_to_find_the_sentences_agrees_with_the_interpreter(text, budget, seed):
    rules, result = built(text, budget=budget)
    sentences = sparse_sentences(Random(seed))
    expected = interpreted(rules, sentences)
    assert applied(result.model, sentences) == expected
    assert applied(with_arrays(result.model, lambda _: None), sentences) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(transformations, "WIDE", False)
        assert applied(result.model, sentences) == expected


@pytest.mark.parametrize("wide", {False, transformations.WIDE})
@pytest.mark.parametrize("count", [12, 20, 45])
def test_rules_that_feed_each_other_over_many_words_of_triggers(monkeypatch, count, wide):
    monkeypatch.setattr(transformations, "WIDE", wide)
    tests = ["(-1 X)", "(NOT 3 *)", "(-6..-1 X)", "(NOT -2 X)", "(1 Y) (NOT -3..-1 Y)"]
    text = "".join(f"T{n} -> T{n + 1} IF {tests[n % 5]} ;\n" for n in range(count))
    rules, result = built(text, budget=1)
    random, tags = Random(count), [*"XY" * count, *(f"T{n}" for n in range(count))]
    sentences = [[("w", random.choice(tags)) for _ in range(n % 9)] for n in range(300)]
    assert applied(result.model, sentences) == interpreted(rules, sentences)


def test_a_stage_reads_only_the_sentences_that_match_a_trigger():
    model, sentences = built("A -> B IF (-1 C) ;")[1].model, [[("w", "C"), ("w", "A")]]
    assert applied(model, sentences) == [["C", "B"]]
    never = with_arrays(model, lambda array: memoryview(bytes(array.nbytes)).cast("I"))
    assert applied(never, sentences) == [["C", "A"]]


def test_triggers_of_the_wrong_size_are_refused():
    with pytest.raises(TagloomError, match=r"damaged.*stage1\.trigger"):
        with_arrays(built("A -> B ;")[1].model, lambda array: array[1:])
