import math
from dataclasses import replace
from itertools import islice, pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nltk.probability import DictionaryConditionalProbDist, DictionaryProbDist
from nltk.tag.hmm import HiddenMarkovModelTagger, HiddenMarkovModelTrainer

from tagloom.compiler.arrays import ints
from tagloom.compiler.build import build
from tagloom.compiler.choosers import hmm
from tagloom.compiler.folder.counts import STOP, shares
from tagloom.compiler.folder.settings import Hmm, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.syntax.parser import parse
from tagloom.training.corpus import Sentence
from tagloom.training.unsupervised import baum_welch
from tagloom.training.unsupervised.baum_welch import BaumWelch, Options
from tagloom.training.unsupervised.expectations import expectations
from tagloom.training.unsupervised.lattice import lattice_of, seeded
from tagloom.training.unsupervised.marginals import with_marginals

DICTIONARY = {"a": "A", "b": "B", "x": "AB", "y": "BC", "z": "BC", "Q": "ABC", "unused": "CD"}
TEXTS = st.lists(st.text("abxyzQ?", min_size=1, max_size=7), min_size=1, max_size=8)


def lattice(text, rules="", dictionary=DICTIONARY, **options):
    listed = {word: dict.fromkeys(tags, 0) for word, tags in dictionary.items()}
    seed = seeded(ModelSource("", Settings(chooser="hmm", hmm=Hmm(**options))), listed)
    seed = replace(seed, grammar=parse(rules, "hand.rules", seed.tagset()).grammar)
    return lattice_of(seed, [Sentence(list(words), []) for words in text])


def after(iterations, lattice, **options):
    learner = BaumWelch(lattice, Options(**options))
    *_, (_, estimate) = islice(learner.estimates(), iterations)
    return learner.source(estimate)


def expected(sentences, states, *model):
    """`sentences` have a list of entries for each token. The last entry is the boundary."""
    edge = [len(states) - 1]
    tokens = [edge, *(token for sentence in sentences for token in [*sentence, edge])]
    starts = np.cumsum([0, *map(len, tokens)])
    return expectations(starts, ints(np.concatenate(tokens)), ints(states), *model)


READINGS = st.lists(st.integers(0, 5), min_size=1, max_size=3, unique=True)


@given(
    st.lists(st.lists(READINGS, min_size=1, max_size=5), min_size=1, max_size=3),
    st.sampled_from([2, 3]),
    st.integers(0, 1000),
)
def test_forward_backward_equals_the_sum_over_all_paths(sentences, order, seed):
    random, states = np.random.default_rng(seed), [0, 1, 2, 0, 1, 2, 3]
    emissions, transitions = np.append(random.random(6), 1), random.random((9, 4))
    contexts = ints(random.integers(0, 9, 16) if order == 3 else np.tile(np.arange(4), 4))
    likelihood, moves, uses = 0, np.zeros_like(transitions), np.zeros_like(emissions)
    for sentence in sentences:
        paths = []
        for entries in product(*sentence):
            path = [3, 3, *(states[entry] for entry in entries), 3]
            steps = [(contexts[4 * a + b], c) for (a, b), c in zip(pairwise(path), path[2:])]  # noqa: B905
            weight = math.prod(transitions[s] for s in steps) * emissions[list(entries)].prod()
            paths.append((weight, steps, [*entries, 6]))
        total = sum(weight for weight, _, _ in paths)
        likelihood += math.log(total)
        for weight, steps, entries in paths:
            np.add.at(moves, tuple(zip(*steps, strict=True)), weight / total)
            np.add.at(uses, entries, weight / total)
    ours = expected(sentences, states, emissions, contexts, transitions, order)
    for found, wanted in zip(ours, (likelihood, moves, uses), strict=True):
        assert np.allclose(found, wanted, rtol=1e-10, atol=0)


def test_an_iteration_gives_what_nltk_gives():
    random = np.random.default_rng(1)
    moves, outputs = random.dirichlet(np.ones(3), 4), random.dirichlet(np.ones(5), 3)
    text = [random.integers(0, 5, size).tolist() for size in (9, 4, 12)]

    def table(rows):
        return {at: DictionaryProbDist(dict(enumerate(row))) for at, row in enumerate(rows)}

    tables = map(DictionaryConditionalProbDist, (table(moves[:3]), table(outputs)))
    model = HiddenMarkovModelTagger(range(5), range(3), *tables, table(moves)[3])
    sequences = [[(word, None) for word in words] for words in text]
    theirs = sum(map(model.log_probability, sequences)) * math.log(2)
    trainer = HiddenMarkovModelTrainer(range(3), range(5))
    model = trainer.train_unsupervised(sequences, model=model, max_iterations=1)

    # NLTK's sentences end for nothing.
    likelihood, counts, uses = expected(
        [[[3 * word + tag for tag in range(3)] for word in words] for words in text],
        [0, 1, 2] * 5 + [3],
        np.append(outputs.T, 1),
        ints(np.tile(np.arange(4), 4)),
        np.pad(moves, ((0, 0), (0, 1)), constant_values=1),
        2,
    )
    assert likelihood == pytest.approx(theirs, rel=1e-5)
    for ours, found in (
        (counts[:3, :3], model._transitions),
        (uses[:-1].reshape(5, 3).T, model._outputs),
    ):
        wanted = [[found[tag].prob(value) for value in range(ours.shape[1])] for tag in range(3)]
        assert np.allclose(ours / ours.sum(axis=1, keepdims=True), wanted, atol=1e-5)


def test_a_very_long_sentence_does_not_underflow():
    model = np.array([1e-9, 1e-9, 1]), ints(np.arange(9) % 3), np.full((3, 3), 0.5)
    likelihood, _, uses = expected([[[0, 1]] * 50_000], [0, 1, 2], *model, 3)
    assert likelihood == pytest.approx(50_000 * math.log(1e-9) + math.log(0.5))
    assert uses == pytest.approx([25_000, 25_000, 1])


@settings(max_examples=40)
@given(
    TEXTS,
    st.sampled_from(["", "REMOVE B IF (-1C A) ;"]),
    st.fixed_dictionaries({"order": st.sampled_from([2, 3]), "capitals": st.booleans()}),
    st.sampled_from(["unambiguous", "jelinek", "uniform"]),
    st.sampled_from([1, 3, 1000]),
    st.sampled_from([20, 2_000_000]),
)
def test_the_likelihood_never_falls(text, rules, options, start, classes, cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hmm, "_TRIGRAM_CELLS", cells)
        learner = BaumWelch(lattice(text, rules, **options), Options(start, classes))
    steps = list(islice(learner.estimates(), 12))
    assert all(b >= a - 1e-9 for (a, _), (b, _) in pairwise(steps))
    source = learner.source(steps[-1][1])
    assert build(source).model.tags == ("A", "B", "C", "D")
    assert all(source.lexicon[word].keys() == set(tags) for word, tags in DICTIONARY.items())


def test_jelinek_shares_a_words_count_equally_and_uniform_ignores_it():
    text = lattice(["xxxxxxab"])
    assert BaumWelch(text, Options("jelinek")).first.lexicon["x"] == {"A": 3, "B": 3}
    assert BaumWelch(text, Options("uniform")).first.lexicon["x"] == {"A": 1, "B": 1}


# Only C follows A, and only B follows B.
APART = ["ac"] * 20 + ["bb"] * 20 + ["ay"] * 12 + ["bz"] * 4


def test_words_of_one_class_share_their_estimates_unless_they_are_frequent():
    text = lattice(APART, dictionary={**DICTIONARY, "c": "C", "w": "BC"})
    pooled, own = (after(5, text, classes=classes).lexicon for classes in (13, 1))
    for word in "yzw":
        assert shares(pooled[word])["C"] == pytest.approx(0.75, abs=0.05)
    assert shares(own["y"])["C"] > 0.95
    assert shares(own["z"])["C"] < 0.05


def test_frequent_words_can_keep_their_shares_of_tags(monkeypatch):
    monkeypatch.setattr(baum_welch, "FREQUENT_WORDS", 4)
    text = lattice(APART, dictionary={**DICTIONARY, "c": "C"})
    lexicon = after(5, text, classes=1, keep="words").lexicon
    assert shares(lexicon["y"])["C"] == pytest.approx(0.5)
    assert shares(lexicon["z"])["C"] < 0.05


@pytest.mark.parametrize("order", [2, 3])
def test_tags_can_keep_their_shares_of_the_text(order):
    def counts(**options):
        text = lattice([*APART, "ab", "bc"], dictionary={**DICTIONARY, "c": "C"}, order=order)
        trigrams = after(5, text, **options).trigrams
        return [sum(n for key, n in trigrams.items() if key[-1] == t) for t in [*"ABC", STOP]]

    first = [33, 46 + 8, 21 + 8, 58]
    assert counts(keep="tags") == pytest.approx(first, abs=0.5)
    assert counts() != pytest.approx(first, abs=2)


@given(st.integers(0, 1000))
def test_the_fitted_chain_has_the_wanted_shares_in_the_long_run(seed):
    random = np.random.default_rng(seed)
    wanted, pairs = random.random(3) + 0.2, np.array([1, 3, 4, 8])
    contexts, last = ints(np.arange(9) % 3), np.array([0, 1, 2, *pairs % 3])
    contexts[pairs] = 3 + np.arange(4)
    fitted = with_marginals(random.random((7, 3)) + 0.05, contexts, last, wanted)
    chain = np.zeros((7, 7))
    for row, state in product(range(7), range(3)):
        chain[row, contexts[3 * last[row] + state]] += fitted[row, state] / fitted[row].sum()
    settled = np.linalg.matrix_power(chain, 500)[0]
    assert np.bincount(last, settled) == pytest.approx(wanted / wanted.sum(), abs=2e-3)


def test_a_reading_that_a_hand_rule_removes_is_never_counted():
    text = [*APART, "ab"]
    source = after(3, lattice(text, "REMOVE C IF (-1C A) ;", {**DICTIONARY, "c": "C"}), classes=1)
    assert shares(source.lexicon["y"])["B"] > 0.99
    assert source.trigrams["<s>", "A", "C"] == 20
