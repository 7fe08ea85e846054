"""The weights that choose among a token's analyses, from a treebank.

The tags are the treebank's own, so the weights suit any tagger of that column. The analyses that a
token may have come from a table that has not seen its stretch of the corpus, as in `jackknife`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints, Numbering, ints
from tagloom.compiler.columns.candidates import Candidates, folded
from tagloom.compiler.columns.reference import attribute
from tagloom.compiler.folder.column_files import Template, Weights
from tagloom.compiler.folder.weight_files import MAX_WEIGHT
from tagloom.runtime.columns.analysis import EDGE, REACH, WORD_ATTRIBUTES, Analysis, Slot
from tagloom.training.columns.maxent import PartsMaxent
from tagloom.training.corpus import Sentence
from tagloom.training.counting import is_listable

# The values were chosen on the dev splits of English, French, Turkish and Hungarian.
EPOCHS = 5
_RATE, _L2 = 0.2, 0.5


@dataclass(frozen=True)
class Penalties:
    """A feature needs `cutoff` events, and a weight must be `least` hundredths to be kept."""

    l1: float = 0.2
    cutoff: int = 2
    least: int = 6


@dataclass(frozen=True)
class Tokens:
    """The corpus in one row, with an item whose word and analysis are 0 around each sentence.

    A token's `pair` stands for its word and tag in its stretch. `options` gives the analyses of
    each pair with their scores, the likeliest first.
    """

    words: list[str]
    analyses: list[Analysis]
    word: Ints
    gold: Ints
    pair: Ints
    options: list[list[tuple[int, int]]]


def lay_out(parts: Iterable[tuple[Sequence[Sentence], Candidates]], column: str) -> Tokens:
    words, analyses = Numbering({"": 0}), Numbering({Analysis("", "", ""): 0})
    options, items = [[(0, 0)]], [(0, 0, 0)]
    for sentences, candidates in parts:
        pairs: dict[tuple[str, str], int] = {}
        known: dict[tuple[str, Analysis], tuple[int, int, int]] = {}
        for sentence in sentences:
            for word, (_, analysis) in zip(sentence.words, sentence.columns, strict=True):
                if (item := known.get((word, analysis))) is None:
                    key = folded(word), analysis.tag(column)
                    if pairs.setdefault(key, len(options)) == len(options):
                        options.append([(analyses[a], score) for a, score in candidates.of(*key)])
                    item = known[word, analysis] = words[word], analyses[analysis], pairs[key]
                items.append(item)
            items.append((0, 0, 0))
    word_of, gold, pair = ints(items).T
    return Tokens(list(words), list(analyses), word_of, gold, pair, options)


class _Slots:
    """The values of slots at some tokens, as numbers of `texts`."""

    def __init__(self, tokens: Tokens, at: Ints, column: str) -> None:
        self.texts = Numbering({EDGE: 0})
        self._tokens, self._at, self._column = tokens, at, column
        self._likeliest = ints([options[0][0] for options in tokens.options])[tokens.pair]
        self._found: dict[Slot, Ints] = {}
        self._of_words: dict[str, Ints] = {}

    def values(self, slot: Slot) -> Ints:
        if slot not in self._found:
            tokens, name = self._tokens, slot.name
            # To the left the analyses have been chosen, and to the right they have not.
            analyses = tokens.gold if slot.offset <= 0 else self._likeliest
            places = self._places(slot, analyses)
            if name == "word" or name in WORD_ATTRIBUTES:
                if name not in self._of_words:
                    texts = (attribute(name, word) for word in tokens.words[1:])
                    self._of_words[name] = self._numbered(texts)
                self._found[slot] = self._of_words[name][tokens.word[places]]
            else:
                column, others = self._column, tokens.analyses[1:]
                view = (a.tag(column) if name == "tag" else a.view(name) for a in others)
                self._found[slot] = self._numbered(view)[analyses[places]]
        return self._found[slot]

    def _numbered(self, texts: Iterable[str]) -> Ints:
        return ints([0, *map(self.texts.__getitem__, texts)])

    def _places(self, slot: Slot, analyses: Ints) -> NDArray[np.intp]:
        """The token that the slot asks about, or an item between sentences."""
        step, places = np.sign(slot.offset), self._at.astype(np.intp)
        stops = ints([a.upos in slot.among for a in self._tokens.analyses]).astype(bool)
        moving = np.ones(len(places), bool)
        for _ in range(REACH if slot.among else abs(slot.offset)):
            places += step * moving
            moving &= (analyses[places] != 0) & ~stops[analyses[places]]
        return np.where(moving, 0, places) if slot.among else places


def fit(
    tokens: Tokens,
    templates: Sequence[Template],
    column: str,
    penalties: Penalties,
    tick: Callable[[], object],
) -> Weights:
    """It ticks EPOCHS times."""
    sizes = ints([len(options) for options in tokens.options])
    flat = ints(list(chain.from_iterable(tokens.options)))
    at = np.flatnonzero(sizes[tokens.pair] > 1)
    counts = sizes[tokens.pair[at]]
    owners = np.repeat(np.arange(len(at)), counts)
    ranks = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    offered = flat[(np.cumsum(sizes) - sizes)[tokens.pair[at]][owners] + ranks]
    # A token whose right analysis is not offered has nothing to teach.
    is_right = offered[:, 0] == tokens.gold[at][owners]
    events, gold = owners[is_right], np.zeros(len(at), np.int32)
    gold[events] = ranks[is_right]
    if not len(events):
        return {}

    slots = _Slots(tokens, ints(at), column)
    features = np.empty((len(at), len(templates)), np.int32)
    keys: list[tuple[Template, list[int]]] = []
    for index, template in enumerate(templates):
        values = np.stack([slots.values(slot) for slot in template], axis=1)
        packed = np.zeros(len(at), np.int64)
        for slot_values in values.T:
            packed = packed * len(slots.texts) + slot_values
        _, first, inverse, seen = np.unique(packed, True, True, True)
        kept = seen >= penalties.cutoff
        features[:, index] = np.where(kept, np.cumsum(kept) - 1 + len(keys), -1)[inverse]
        keys += [(template, row) for row in values[first[kept]].tolist()]

    numbers = Numbering[str]()
    parts = [[numbers[part] for part in analysis.parts()] for analysis in tokens.analyses]
    first_parts = [0, *accumulate(map(len, parts))]
    arrays = features, np.r_[0, np.cumsum(counts)], *offered.T, gold, first_parts, [*chain(*parts)]
    data = tuple(ints(array).tobytes() for array in arrays)
    maxent = PartsMaxent(data, len(templates), len(keys), len(numbers))
    # RandomState, unlike Generator, is promised to give the same numbers in every NumPy.
    random = np.random.RandomState(0)
    for done in range(1, EPOCHS + 1):
        order = ints(random.permutation(events)).tobytes()
        maxent.epoch(order, _RATE, done * penalties.l1, done * _L2)
        if done > 1:
            maxent.add_up()
        tick()

    weights: Weights = {template: {} for template in templates}
    texts, names, scale = list(slots.texts), list(numbers), 100 / (EPOCHS - 1)
    for feature, part, total in maxent.totals(penalties.least / scale):
        template, row = keys[feature]
        weight = max(-MAX_WEIGHT, min(round(total * scale), MAX_WEIGHT))
        weights[template].setdefault(tuple(texts[value] for value in row), {})[names[part]] = weight
    return {
        template: {values: row for values, row in rows.items() if all(map(_can_stand, values))}
        for template, rows in weights.items()
    }


def _can_stand(value: str) -> bool:
    """Whether a value may be shared, and would come back from the file as it is."""
    return is_listable(value) and not value.startswith("\ufeff")
