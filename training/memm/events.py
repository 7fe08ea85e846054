"""A corpus as a MEMM sees it: each token's readings, and the features that hold there.

Readings and attributes come from a lexicon that has not seen the token, so training meets unknown
words and missing readings as often as tagging will.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.folder.counts import START, STOP
from tagloom.compiler.folder.templates import Template
from tagloom.compiler.folder.weight_files import SCALE
from tagloom.runtime.choosers.memm import REACH_LIMIT, Memm
from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES, LEVELS
from tagloom.runtime.model import Model
from tagloom.training.cohorts import Cohorts, cohorts
from tagloom.training.jackknife import Part
from tagloom.training.looked_up import with_modes

_BEFORE, _AFTER = 0, 1
# A silver token is *easy* if the lexicon finds any other tag so much dearer, in hundredths of a
# nat. Such tokens are many and teach little, so one in every few stands for them all.
_EASY_MARGIN, _EASY_STEP = 300, 4


@dataclass(frozen=True)
class Corpus:
    """The sentences in one row of positions, each with places for its edges on both sides.

    Tags and attributes are numbers of `texts`, in which the edges and then the tags come first.
    """

    texts: list[str]
    described: Ints
    """For each word of each fold, and for the two edges, its attributes; -1 for none."""
    words: Ints
    """For each position, its row of `described`."""
    gold: Ints
    tokens: NDArray[np.intp]
    """The positions that are not edges."""
    weights: NDArray[np.uint8]
    """How often each token counts. One that is left out has 0, and no readings."""
    is_silver: NDArray[np.bool_]
    cohorts: Cohorts


@dataclass(frozen=True)
class Events:
    """The tokens that have the right tag among several readings. `Maxent` has the layout."""

    tokens: NDArray[np.intp]
    starts: Ints
    tags: Ints
    priors: NDArray[np.float32]
    levels: Ints
    gold: Ints


@dataclass(frozen=True)
class Column:
    """One template's features: each event's number or -1, and each number's values."""

    features: Ints
    values: Ints


def lay_out(folds: Iterable[tuple[Sequence[Part], Model]], tagset: Sequence[str]) -> Corpus:
    """Each model is a MEMM without weights, so its readings have the lexicon's costs."""
    numbers: dict[str | None, int] = {None: -1, START: _BEFORE, STOP: _AFTER}
    numbers |= {tag: number for number, tag in enumerate(tagset, 2)}
    described = [ints([[edge] * len(ATTRIBUTES) for edge in (_BEFORE, _AFTER)])]
    before, after = [_BEFORE] * REACH_LIMIT, [_AFTER] * REACH_LIMIT
    words, gold = array("i"), array("i")
    parts = [(np.zeros(0, np.uint8), np.zeros(0, bool), ints([]), ints([]), ints([]))]
    for (sentences, weight, is_silver), model in ((p, m) for held, m in folds for p in held):
        assert isinstance(model.chooser_tables, Memm)
        tokens, of = with_modes(model, sentences), model.chooser_tables.attributes.of
        distinct = dict.fromkeys(chain.from_iterable(tokens))
        rows = {word: row for row, word in enumerate(distinct, sum(map(len, described)))}
        values = [value for w in rows for value in (of(w) if isinstance(w, str) else of(*w))]
        for value in dict.fromkeys(values):
            numbers.setdefault(value, len(numbers) - 1)
        described.append(ints(list(map(numbers.__getitem__, values))).reshape(len(rows), -1))
        start = len(gold)
        for sentence, own in zip(sentences, tokens, strict=True):
            words.fromlist([*before, *map(rows.__getitem__, own), *after])
            gold.fromlist([*before, *map(numbers.__getitem__, sentence.tags), *after])
        found = cohorts(model, sentences)
        renumbered = ints([numbers.get(tag, -1) for tag in model.tags])[found.tags]
        weights = np.full(len(found.counts), weight, np.uint8)
        if is_silver:
            right = ints(gold[start:])
            easy = _easy(Cohorts(found.counts, renumbered, found.costs), right[right > _AFTER])
            weights[easy] = 0
            weights[easy[::_EASY_STEP]] = _EASY_STEP
        kept = np.repeat(weights > 0, found.counts)
        readings = found.counts * (weights > 0), renumbered[kept], found.costs[kept]
        parts.append((weights, np.full(len(weights), is_silver), *readings))
    weights, silver, *columns = map(np.concatenate, zip(*parts, strict=True))
    return Corpus(
        [text for text in numbers if text is not None],
        np.concatenate(described),
        ints(words),
        ints(gold),
        np.flatnonzero(ints(words) > _AFTER),
        weights,
        silver,
        Cohorts(*columns),
    )


def _easy(found: Cohorts, right: Ints) -> NDArray[np.intp]:
    """The numbers of the easy tokens."""
    starts, is_right = np.cumsum(found.counts) - found.counts, found.tags == right[found.owners()]
    own, rival = (
        np.minimum.reduceat(np.where(mask, found.costs, 1 << 24), starts)
        for mask in (is_right, ~is_right)
    )
    return np.flatnonzero(rival - own >= _EASY_MARGIN)


def events_of(corpus: Corpus) -> Events:
    found = corpus.cohorts
    owners = found.owners()
    right = np.flatnonzero(
        (found.tags == corpus.gold[corpus.tokens][owners]) & (found.counts[owners] > 1)
    )
    tokens = owners[right]
    kept = (np.bincount(tokens, minlength=len(found.counts)) > 0)[owners]
    seen = corpus.described[corpus.words[corpus.tokens[tokens]], ATTRIBUTES.index("seen")]
    values, inverse = np.unique(seen, return_inverse=True)
    return Events(
        tokens,
        ints(np.r_[0, np.cumsum(found.counts[tokens])]),
        found.tags[kept],
        (found.costs[kept] / -SCALE).astype(np.float32),
        ints([LEVELS.index(corpus.texts[value]) for value in values])[inverse],
        ints(right - (np.cumsum(found.counts) - found.counts)[tokens]),
    )


def column_of(corpus: Corpus, events: Events, template: Template, cutoff: int) -> Column:
    """The tags on both sides are the corpus's own. A feature needs `cutoff` events."""
    at = corpus.tokens[events.tokens]
    slots = []
    for name, offset, _ in template:
        if name == "tag":
            slots.append(corpus.gold[at + offset])
        else:
            slots.append(corpus.described[corpus.words[at + offset], ATTRIBUTES.index(name)])
    keys = np.zeros(len(at), np.int64)
    for values in slots:
        keys = _ranks(keys * (len(corpus.texts) + 1) + values + 1)
    counts = np.bincount(keys)
    examples = np.zeros(len(counts), np.intp)
    examples[keys] = np.arange(len(keys))
    table = np.column_stack([values[examples] for values in slots])
    kept = (counts >= cutoff) & (table.min(axis=1) >= 0)
    return Column(ints(np.where(kept, np.cumsum(kept) - 1, -1))[keys], table[kept])


def _ranks(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """The distinct keys numbered in their order; by counting where that is quicker than sorting."""
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    ranks: NDArray[np.int64] = np.cumsum(np.bincount(keys) > 0)[keys] - 1
    return ranks
