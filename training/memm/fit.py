"""A MEMM's weights from its events."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.folder.counts import START, STOP
from tagloom.compiler.folder.memm_weights import Weights
from tagloom.compiler.folder.templates import Template
from tagloom.compiler.folder.weight_files import MAX_WEIGHT, SCALE
from tagloom.runtime.choosers.memm_attributes import LEVELS
from tagloom.training.memm.events import Corpus, column_of, events_of
from tagloom.training.memm.ftrl import Maxent, candidate_tags

EPOCHS = 4


@dataclass(frozen=True)
class Fitting:
    """A feature needs `cutoff` events. `l1` and `l2` weigh the penalties beside the summed loss.

    A weight below `least_weight`, in hundredths, changes next to nothing, and is left out.
    """

    templates: tuple[Template, ...]
    cutoff: int = 2
    l1: float = 0.3
    l2: float = 1.0
    rate: float = 0.15
    least_weight: int = 3


def sees_right(template: Template) -> bool:
    return any(slot.name == "tag" and slot.first > 0 for slot in template)


class Problem:
    """A corpus's events and their features, found once, for any number of fits."""

    def __init__(self, corpus: Corpus, fitting: Fitting) -> None:
        self._corpus, self._fitting = corpus, fitting
        self._events = events = events_of(corpus)
        self._templates = sorted(fitting.templates, key=sees_right)
        self._features = np.empty((len(events.gold), len(self._templates)), np.int32)
        self._values, self._offsets = [], [0]
        for index, template in enumerate(self._templates):
            column, offset = column_of(corpus, events, template, fitting.cutoff), self._offsets[-1]
            self._features[:, index] = np.where(column.features < 0, -1, column.features + offset)
            self._values.append(column.values)
            self._offsets.append(offset + len(column.values))
        self._first, self._tags = candidate_tags(
            self._features, events.starts, events.tags, self._offsets[-1]
        )

    def fit(self, tick: Callable[[], object], without: range = range(0)) -> Weights:
        """From all tokens but those `without`. It ticks EPOCHS times."""
        events, fitting = self._events, self._fitting
        maxent = Maxent(
            self._features,
            sum(not sees_right(template) for template in self._templates),
            events.starts,
            events.tags,
            events.priors,
            events.levels,
            events.gold,
            self._first,
            self._tags,
            len(LEVELS),
            self._corpus.weights[events.tokens],
        )
        used = np.flatnonzero((events.tokens < without.start) | (events.tokens >= without.stop))
        # RandomState, unlike Generator, is promised to give the same numbers in every NumPy.
        random = np.random.RandomState(0)
        # The mean of the epochs after the first owes less to the last few events than any one does.
        trust, values = np.zeros_like(maxent.trust), np.zeros_like(maxent.weights)
        for done in range(1, EPOCHS + 1):
            order = ints(random.permutation(used))
            maxent.epoch(order, fitting.rate, done * fitting.l1, done * fitting.l2)
            if done > 1:
                trust += maxent.trust / (EPOCHS - 1)
                values += maxent.weights / (EPOCHS - 1)
            tick()
        return self._weights(_rounded(trust), _rounded(values))

    def _weights(self, trust: Ints, values: Ints) -> Weights:
        weights = Weights(dict(zip(LEVELS, trust.tolist(), strict=True)))
        kept = np.flatnonzero(abs(values) >= self._fitting.least_weight)
        features = np.searchsorted(self._first, kept, "right") - 1
        bounds = np.searchsorted(features, self._offsets)
        text = self._corpus.texts.__getitem__
        for index, template in enumerate(self._templates):
            part = slice(bounds[index], bounds[index + 1])
            keys = self._values[index][features[part] - self._offsets[index]].tolist()
            tags, numbers = self._tags[kept[part]].tolist(), values[kept[part]].tolist()
            for key, tag, weight in zip(keys, tags, numbers, strict=True):
                rows = weights.features.setdefault(template, {})
                rows.setdefault(tuple(map(text, key)), {})[text(tag)] = weight
        return weights


def _rounded(weights: NDArray[np.float32]) -> Ints:
    return ints(np.clip(np.rint(weights * SCALE), -MAX_WEIGHT, MAX_WEIGHT))


def restricted(weights: Weights, tagset: Collection[str]) -> Weights:
    """Without what a model of these tags cannot hold, or its file could not give back."""
    known = {START, STOP, *tagset}

    def fits(template: Template, values: Sequence[str]) -> bool:
        return all(
            value in known if slot.name == "tag" else not value.startswith("\ufeff")
            for slot, value in zip(template, values, strict=True)
        )

    features = {
        template: {
            values: kept
            for values, row in rows.items()
            if fits(template, values) and (kept := {t: w for t, w in row.items() if t in known})
        }
        for template, rows in weights.features.items()
    }
    return Weights(weights.trust, features)
