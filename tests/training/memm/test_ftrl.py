import numpy as np
import pytest
from nltk.classify import MaxentClassifier

from tagloom.compiler.arrays import ints
from tagloom.training.memm.ftrl import Maxent, candidate_tags

COUNT, TAGS = 300, 3
RANDOM = np.random.RandomState(0)
FEATURES = ints(RANDOM.randint(0, 3, (COUNT, 2)) + np.array([0, 3]))
GOLD = ints((FEATURES[:, 0] + (RANDOM.rand(COUNT) < 0.5) * RANDOM.randint(0, 3, COUNT)) % TAGS)


def fitted(l1, l2, first_pass=2, epochs=400):
    starts, tags = ints(np.arange(COUNT + 1) * TAGS), ints(np.tile(np.arange(TAGS), COUNT))
    first, weighted = candidate_tags(FEATURES, starts, tags, 6)
    priors, levels = np.zeros(len(tags), np.float32), ints(np.zeros(COUNT))
    maxent = Maxent(FEATURES, first_pass, starts, tags, priors, levels, GOLD, first, weighted, 1)
    random = np.random.RandomState(1)
    for done in range(1, epochs + 1):
        maxent.epoch(ints(random.permutation(COUNT)), 0.3, done * l1, done * l2)
    return maxent.weights.reshape(6, TAGS)


def posteriors(weights, columns=2):
    scores = np.exp(weights[FEATURES[:, :columns]].sum(axis=1))
    return scores / scores.sum(axis=1, keepdims=True)


def slopes(weights, columns=2):
    errors, total = posteriors(weights, columns) - np.eye(TAGS)[GOLD], np.zeros_like(weights)
    for column in FEATURES.T[:columns]:
        np.add.at(total, column, errors)
    return total


def test_without_penalties_it_finds_the_probabilities_that_nltk_does():
    events = [{"a": a, "b": b} for a, b in FEATURES.tolist()]
    theirs = MaxentClassifier.train(
        list(zip(events, GOLD.tolist(), strict=True)), "gis", trace=0, max_iter=40
    )
    expected = [[theirs.prob_classify(event).prob(tag) for tag in range(TAGS)] for event in events]
    assert posteriors(fitted(0, 0)) == pytest.approx(np.array(expected), abs=0.02)


def test_l2_balances_each_slope_against_the_weight():
    weights = fitted(0, 20)
    assert abs(weights).max() > 0.3
    assert slopes(weights) == pytest.approx(-20 * weights, abs=1)


def test_l1_leaves_a_weight_at_zero_unless_its_slope_is_steeper():
    weights = fitted(6, 0)
    used = weights != 0
    assert 0 < used.sum() < used.size / 2
    assert slopes(weights)[used] == pytest.approx(-6 * np.sign(weights[used]), abs=1)
    assert abs(slopes(weights)[~used]).max() < 7


def test_shared_weights_serve_both_passes():
    weights = fitted(0, 0, first_pass=1)
    assert abs(slopes(weights)[3:]).max() < 1
    assert abs(slopes(weights) + slopes(weights, 1))[:3].max() < 2


def test_a_feature_gets_weights_for_the_readings_of_its_events_only():
    features = ints([[0, 2], [0, -1], [1, 2]])
    first, tags = candidate_tags(features, ints([0, 2, 4, 6]), ints([7, 1, 1, 4, 5, 1]), 4)
    assert (first.tolist(), tags.tolist()) == ([0, 3, 5, 8, 8], [1, 4, 7, 1, 5, 1, 5, 7])
