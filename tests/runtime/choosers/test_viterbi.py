from collections import Counter
from itertools import groupby, product
from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagloom.compiler.arrays import stored
from tagloom.compiler.build import build
from tagloom.compiler.choosers import hmm
from tagloom.compiler.folder.settings import Guesser, Hmm, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.lexicon import readings
from tagloom.compiler.sparse import Sparse
from tagloom.runtime.choosers import viterbi
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.corpus import Sentence
from tagloom.training.counting import count_trigrams, count_words, estimate

# Jurafsky and Martin's figures from the Wall Street Journal. The first row is the sentence start.
TAGS = ["NNP", "MD", "VB", "JJ", "NN", "RB", "DT"]
TRANSITIONS = [
    [0.2767, 0.0006, 0.0031, 0.0453, 0.0449, 0.0510, 0.2026],
    [0.3777, 0.0110, 0.0009, 0.0084, 0.0584, 0.0090, 0.0025],
    [0.0008, 0.0002, 0.7968, 0.0005, 0.0008, 0.1698, 0.0041],
    [0.0322, 0.0005, 0.0050, 0.0837, 0.0615, 0.0514, 0.2231],
    [0.0366, 0.0004, 0.0001, 0.0733, 0.4509, 0.0036, 0.0036],
    [0.0096, 0.0176, 0.0014, 0.0086, 0.1216, 0.0177, 0.0068],
    [0.0068, 0.0102, 0.1011, 0.1012, 0.0120, 0.0728, 0.0479],
    [0.1147, 0.0021, 0.0002, 0.2157, 0.4744, 0.0102, 0.0017],
]
EMISSIONS = {
    "Janet": {"NNP": 0.000032},
    "will": {"MD": 0.308431, "VB": 0.000028, "NN": 0.000200},
    "back": {"VB": 0.000672, "JJ": 0.000340, "NN": 0.000223, "RB": 0.010446},
    "the": {"NNP": 0.000048, "JJ": 0.000097, "NN": 0.000006, "DT": 0.506099},
    "bill": {"VB": 0.000028, "NN": 0.002337},
}


def test_the_textbook_example():
    base = build(
        ModelSource("", lexicon={w: dict.fromkeys(t, 1) for w, t in EMISSIONS.items()})
    ).model
    order = [TAGS.index(tag) for tag in base.tags]
    rows = np.pad(
        np.array(TRANSITIONS)[[*np.add(order, 1), 0]][:, order], ((0, 0), (0, 1)), constant_values=1
    )
    entries = [
        (i, base.tags.index(t), p) for i, e in enumerate(EMISSIONS.values()) for t, p in e.items()
    ]
    arrays = base.arrays | readings.table(
        "lexicon", list(EMISSIONS), Sparse.of(5, *zip(*entries, strict=True))
    )
    arrays |= hmm.hmm_tables(np.tile(np.arange(8), 8), rows, np.ones(7))

    def tags(manifest):
        return [
            tag for _, tag in Runner(Model("", manifest, arrays)).tag_lists([list(EMISSIONS)])[0]
        ]

    assert tags(base.manifest) == ["NNP", "MD", "RB", "DT", "NN"]
    assert tags(base.manifest | {"hmm": {"order": 2, "beam": 7000}}) == [
        "NNP",
        "MD",
        "VB",
        "DT",
        "NN",
    ]


TOKENS = st.lists(st.tuples(st.sampled_from("xyZ"), st.sampled_from("ABC")), min_size=1, max_size=5)


@given(st.lists(TOKENS, min_size=1, max_size=12), st.sampled_from([2, 3]), st.booleans())
def test_without_a_beam_viterbi_finds_the_cheapest_path(corpus, order, capitals):
    sentences = [Sentence([w for w, _ in s], [t for _, t in s]) for s in corpus]
    settings = Settings(chooser="hmm", hmm=Hmm(order=order, beam=1e100, capitals=capitals))
    model = build(
        estimate(count_words(sentences), count_trigrams(sentences, settings), settings)
    ).model
    table, n = model.arrays, len(model.tags) << capitals
    first = table["lexicon.first"]
    options = {
        word: {
            table["lexicon.tags"][r]: table["lexicon.costs"][r]
            for r in range(first[i], first[i + 1])
        }
        for i, word in enumerate(model.lexicon.strings())
    }

    def cost(words, tags):
        states = [t + n // 2 * (capitals and w == "Z") for w, t in zip(words, tags, strict=True)]
        path = [n, n, *states, n]
        steps = zip(path, path[1:], path[2:], strict=False)
        moves = sum(
            table["hmm.transitions"][table["hmm.contexts"][a * (n + 1) + b] + c]
            for a, b, c in steps
        )
        return moves + sum(
            options[w][t] - table["hmm.priors"][s]
            for w, t, s in zip(words, tags, states, strict=True)
        )

    for tagged in Runner(model).tag_lists([s.words for s in sentences]):
        words, chosen = [w for w, _ in tagged], [model.tags.index(t) for _, t in tagged]
        assert cost(words, chosen) == min(cost(words, t) for t in product(*map(options.get, words)))


TEN_TAGS = build(ModelSource("", lexicon={f"w{n}": {f"T{n % 10}": 1} for n in range(17)})).model


def beam_search(options, entry, contexts, transitions, n):
    """A path is (cost, row, tags). Of equal ones the first wins."""
    memory = entry["memory"]

    def extended(path, tag, cost):
        row = contexts[(path[1] if memory else path[2][-1] * (n + 1)) + tag]
        return path[0] + transitions[path[1] + tag] + cost, row, (*path[2], tag)

    def group(path):
        return path[1] if memory else entry["order"] == 3 and path[2][-2]

    paths = [(0, contexts[n if memory else n * (n + 1) + n], (n,))]
    for choices in options:
        paths = [
            min(alike, key=lambda path: path[0])
            for tag, cost in choices
            for _, alike in groupby((extended(path, tag, cost) for path in paths), group)
        ]
        best = min(path[0] for path in paths)
        paths = [path for path in paths if path[0] <= best + entry["beam"]]
    return list(min((extended(path, n, 0) for path in paths), key=lambda path: path[0])[2][1:-1])


@pytest.mark.parametrize("wide", {False, viterbi.WIDE})
@settings(max_examples=25)
@given(st.integers(), st.sampled_from([(2, 0), (3, 0), (3, 0), (3, 3)]), st.integers(0, 5))
def test_the_beam_and_the_ties_are_those_of_a_plain_search(wide, seed, kind, beam):
    """Costs are few and small, so that ties are common. Some batches have many stretches."""
    random, n = Random(seed), 10
    counts = [1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10]
    options = [[(t, random.randrange(3)) for t in random.sample(range(n), c)] for c in counts]
    contexts = [(n + 1) * random.randrange(n + 1) for _ in range((n + 1) ** 2)]
    transitions = [random.randrange(4) for _ in contexts]
    arrays = TEN_TAGS.arrays | {
        "lexicon.first": stored(np.cumsum([0, *counts])),
        "lexicon.tags": stored([tag for row in options for tag, _ in row], "H"),
        "lexicon.costs": stored([cost for row in options for _, cost in row], "H"),
        "hmm.priors": stored([0] * n, "H"),
        "hmm.contexts": stored(contexts),
        "hmm.transitions": stored(transitions, "H"),
    }
    entry = {"order": kind[0], "memory": kind[1], "beam": beam}
    sentences = [
        random.choices(range(len(counts)), k=random.randint(1, 9))
        for _ in range(300 if random.random() < 0.1 else 12)
    ]
    with patch.object(viterbi, "WIDE", wide):
        runner = Runner(Model("", TEN_TAGS.manifest | {"hmm": entry}, arrays))
        tagged = runner.tag_lists([[f"w{word}" for word in words] for words in sentences])
    assert [[int(tag[1:]) for _, tag in pairs] for pairs in tagged] == [
        beam_search([options[word] for word in words], entry, contexts, transitions, n)
        for words in sentences
    ]


def test_interpolation_trusts_a_trigram_that_the_bigram_cannot_explain():
    counts = Counter({("A", "B", "A"): 50, ("B", "B", "B"): 50})
    contexts, rows = hmm.interpolated(counts, {"A": 0, "B": 1}, 3)
    assert np.allclose(rows.sum(axis=1), 1)
    assert rows.min() > 0
    assert rows[contexts[0 * 3 + 1], 0] > 0.95


def test_past_the_budget_rare_pairs_share_the_row_of_their_second_tag(monkeypatch):
    counts = Counter({("A", "B", "A"): 50, ("B", "B", "B"): 40, ("B", "A", "A"): 1})
    _, whole = hmm.interpolated(counts, {"A": 0, "B": 1}, 3)
    monkeypatch.setattr(hmm, "_TRIGRAM_CELLS", 2 * 3)
    contexts, rows = hmm.interpolated(counts, {"A": 0, "B": 1}, 3)
    assert (contexts[1 * 3 + 0], len(rows)) == (0, len(whole) - 1)
    assert np.array_equal(rows[contexts[[1, 4]]], whole[[3, 5]])


def test_the_guesser_uses_rare_words_suffix_case_and_the_lower_case_form():
    lexicon = {stem + "ing": {"VBG": 1} for stem in "abcdefgh"}
    lexicon |= {stem + "ing": {"NNP": 1} for stem in "JKLMNOP"}
    lexicon |= {stem + "ly": {"RB": 1} for stem in "abcdefghij"} | {"thing": {"NN": 900}}
    settings = Settings(guesser=Guesser(lower_case_share=0.6))
    runner = Runner(build(ModelSource("", settings, lexicon=lexicon)).model)
    (tagged,) = runner.tag_lists([["nothing", "Zing", "zly", "THING"]])
    assert [tag for _, tag in tagged] == ["VBG", "NNP", "RB", "NN"]
