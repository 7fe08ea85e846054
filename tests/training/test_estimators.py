"""Variable memory, and Weischedel's guesser. The example tags are model-labelled."""

import math
import random
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.arrays import COST_SCALE, costs
from tagloom.compiler.build import build
from tagloom.compiler.choosers import hmm
from tagloom.compiler.folder.counts import START, STOP
from tagloom.compiler.folder.settings import Guesser, Hmm, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.incremental import read_source
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence
from tagloom.training.counting import count_trigrams
from tagloom.training.suffix_tree import pruned, with_endings

LEXICON = {"x": {"A": 3, "B": 1}, "y": {"A": 1, "B": 2, "C": 2}, "z": {"C": 1}}
NUMBERS = {"A": 0, "B": 1, "C": 2}
NGRAMS = st.dictionaries(
    st.builds(
        lambda start, context, after: (*[START] * start, *context, after),
        st.booleans(),
        st.text("ABC", max_size=3),
        st.sampled_from([*"ABC", STOP]),
    ),
    st.integers(1, 60),
    min_size=1,
    max_size=25,
)


def with_memory(ngrams, lexicon=LEXICON, memory=4):
    guesser, hmm = Guesser(word_smoothing=0), Hmm(memory=memory, beam=1e100)
    settings = Settings(chooser="hmm", guesser=guesser, hmm=hmm)
    return build(ModelSource("", settings, lexicon=lexicon, trigrams=ngrams)).model


@settings(max_examples=50)
@given(NGRAMS, st.text("xyz", min_size=1, max_size=6))
def test_the_automaton_gives_each_tag_its_longest_context(ngrams, words):
    rows = {
        tuple(context): costs(row).tolist()
        for level in hmm._levels(ngrams, NUMBERS, 4)
        for context, row in zip(level.contexts.tolist(), level.rows, strict=True)
    }
    model = with_memory(ngrams)
    found = cohorts(model, [Sentence(list(words), [])])
    readings = [{} for _ in words]
    for at, tag, cost in zip(
        found.owners(), found.tags.tolist(), found.costs.tolist(), strict=True
    ):
        readings[at][tag] = cost

    def cost(tags):
        path, total = (3, *tags, 3), sum(map(dict.get, readings, tags))
        for at in range(1, len(path)):
            context = next(path[first:at] for first in range(at) if path[first:at] in rows)
            total += rows[context][path[at]]
        return total

    paths = {tags: cost(tags) for tags in product(*readings)}
    (tagged,) = Runner(model).tag_lists([list(words)])
    assert paths[tuple(NUMBERS[tag] for _, tag in tagged)] == min(paths.values())

    weights = {tags: math.exp(-cost / COST_SCALE) for tags, cost in paths.items()}
    for at, posteriors in enumerate(Runner(model).probabilities([list(words)])[0]):
        for tag, chance in dict(posteriors).items():
            part = sum(weight for tags, weight in weights.items() if tags[at] == NUMBERS[tag])
            assert chance == pytest.approx(part / sum(weights.values()), abs=1e-6)


def test_a_memory_of_two_with_all_contexts_is_the_trigram_model():
    choice = random.Random(0).choice
    counts = Counter(tuple(choice("ABC") for _ in range(3)) for _ in range(300))
    contexts, rows = hmm.interpolated(counts, NUMBERS, 3)
    following, own = hmm.automaton(counts, NUMBERS, 2)
    for a, b in product(range(3), repeat=2):
        assert np.array_equal(own[following[4 * a + b]], rows[contexts[4 * a + b]])


def far_apart(count):
    """The last word's tag depends on the first's, four tokens before it."""
    return ["a/A m/M m/M m/M x/X", "b/B m/M m/M m/M x/Y"] * count


def test_only_contexts_that_tell_something_are_kept():
    tags = [[token[-1] for token in line.split()] for line in far_apart(40)]
    settings = Settings(chooser="hmm", hmm=Hmm(memory=6))
    counts = count_trigrams([Sentence(row, row) for row in tags], settings)
    kept = pruned(counts)
    assert sum(kept.values()) == counts.total()
    assert kept[tuple("AMMMX")] == kept[tuple("BMMMY")] == kept["X", STOP] == kept[START, "A"] == 40
    assert max(map(len, kept)) == 5


def test_a_long_memory_sees_what_trigrams_cannot_even_across_batches(write, tmp_path):
    choice = random.Random(0).choice
    lines = [" ".join(choice(far_apart(1)) for _ in range(n)) for n in [4] * 50 + [8000]]
    corpus, gold = write("corpus", "\n".join(lines[:-1])), write("gold", lines[-1])
    for name, options in (("short", {}), ("long", {"memory": 4})):
        tagloom.train(corpus, tmp_path / name, max_rules=0, **options)
    assert tagloom.evaluate(tmp_path / "short", gold)["accuracy"] < 0.95
    tagloom.compile(tmp_path / "long", tmp_path / "long.tlm")
    for decoder in ("viterbi", "posterior"):
        assert tagloom.evaluate(tmp_path / "long.tlm", gold, decoder=decoder)["accuracy"] == 1


@pytest.mark.parametrize(
    "options",
    [
        {"memory": 0},
        {"memory": 9},
        {"memory": 3, "order": 3},
        {"memory": 3, "preset": "fast"},
        {"memory": 3, "preset": "accurate"},
        {"guesser": "brill"},
    ],
)
def test_an_estimator_that_does_not_apply_is_refused(options, tmp_path):
    with pytest.raises(ValueError, match=next(iter(options))):
        tagloom.train("unread", tmp_path / "model", **options)


RARE = {f"{stem}ing": {"VBG": 1} for stem in "abcdefghijklmnop"}
RARE |= {f"{stem}ang": {"NN": 1} for stem in "abcdefghijklmnop"}
RARE |= {f"{stem}-{end}": {"JJ": 1} for stem in "abcdefghijkl" for end in ("up", "off")}
RARE |= {f"{stem}{end}": {"NNP": 1} for stem in "ABCDEFGH" for end in ("ing", "on", "é")}


def test_weischedels_guess_is_the_product_of_its_three_features():
    guesser = Guesser("weischedel", least_share=0, word_smoothing=0, endings=("ing", "g", "é"))
    model = build(
        ModelSource("", Settings(guesser=guesser), lexicon=RARE | {"thing": {"NN": 99}})
    ).model

    def features(word):
        ending = next(end for end in (*guesser.endings, "") if word.endswith(end))
        return word[0].isupper(), "-" in word[1:-1], ending

    def weight(word, tag):
        words = [features(known) for known in RARE if tag in RARE[known]]
        total = len(words)
        for at, (value, size) in enumerate(zip(features(word), (2, 2, 4), strict=True)):
            overall = (sum(features(w)[at] == value for w in RARE) + 1) / (len(RARE) + size)
            total *= (sum(known[at] == value for known in words) + overall) / (len(words) + 1)
        return total

    for word in ("zing", "zung", "Zing", "far-reaching", "Über-café", "-ing", "zing-", "g", "7"):
        found = cohorts(model, [Sentence([word], [])])
        wanted = np.array([weight(word, model.tags[tag]) for tag in found.tags])
        assert len(wanted) == 4
        assert np.exp(-found.costs / COST_SCALE) == pytest.approx(wanted / wanted.sum(), rel=1e-3)


def test_endings_are_those_that_say_more_than_a_shorter_one():
    endings = with_endings(Guesser("weischedel"), RARE).endings
    assert {"g", "ing", "ang"} <= set(endings)
    assert not {"ng", "aing"} & set(endings)


@pytest.mark.parametrize("preset", ["fast", "default", "accurate"])
def test_each_preset_can_have_weischedels_guesser(preset, write, tmp_path):
    corpus = write("corpus", "".join(f"{word}/{next(iter(tags))}\n" for word, tags in RARE.items()))
    tagloom.train(corpus, tmp_path / "model", preset=preset, guesser="weischedel", max_rules=0)
    assert "ing" in read_source(tmp_path / "model").settings.guesser.endings
    tagged = tagloom.load(tmp_path / "model").tag_sents([["zing"], ["Zing"], ["so-so"]])
    assert [tag for ((_, tag),) in tagged] == ["VBG", "NNP", "JJ"]


@pytest.mark.parametrize("name", ["memory", "memory.tlm"])
def test_format_1_still_opens(name):
    tagger = tagloom.load(Path(__file__).parents[1] / "fixtures" / "format1" / name)
    tagged = tagger.tag_sents([list("ammx"), list("bmmx"), ["so-so", "zing"]])
    assert ["".join(tag for _, tag in tokens) for tokens in tagged] == ["AMMX", "BMMY", "BA"]
