"""An HMM from raw text: count what the model expects the tags to be, and make that the model.

The estimates are those of maximum likelihood, so the likelihood of the text never falls unless a
constraint is set. What is stored is their expected counts, which compile as any counts do.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tagloom.compiler.arrays import Floats, Ints, ints
from tagloom.compiler.choosers import hmm
from tagloom.compiler.folder.counts import START, STOP, Trigrams
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.sparse import Indexes
from tagloom.training.unsupervised.expectations import expectations
from tagloom.training.unsupervised.lattice import Lattice
from tagloom.training.unsupervised.marginals import with_marginals

FREQUENT_WORDS = 1000
# No path is impossible, and no product of a few probabilities is too small for a double.
_FLOOR = 1e-40
# In tokens: the most that a word counts for if the text lacks it; the weight of a word's first
# estimate in what is stored; and the least count that is stored with its context.
_UNSEEN = 0.5
_SMOOTHING = 0.1
_LEAST = 0.1


@dataclass(frozen=True)
class Options:
    """Words seen fewer than `classes` times share their estimates with their ambiguity class."""

    start: str | None = None
    classes: int = 10
    keep: str | None = None


@dataclass(frozen=True)
class Estimate:
    """A count for each entry of the lattice, and for each row and next state."""

    words: Floats
    transitions: Floats


class BaumWelch:
    """`first` is the model to begin with. Its transitions are the seed's, if that has any."""

    def __init__(self, lattice: Lattice, options: Options) -> None:
        self._lattice, self._keep = lattice, options.keep
        settings, shares = lattice.seed.settings.hmm, lattice.shares
        numbers = hmm.state_numbers({t: n for n, t in enumerate(lattice.tags)}, settings.capitals)
        self._names, self._width, self._order = list(numbers), len(numbers) + 1, settings.order
        apart = np.array([settings.capitals and word[:1].isupper() for word in lattice.words])
        self._states = ints([*(shares.tags + len(lattice.tags) * apart[shares.rows]), len(numbers)])

        seen = lattice.frequencies
        # Together the words that the text lacks count as much as those that it has once.
        unseen = min(_UNSEEN, ((seen == 1).sum() + 1) / ((seen == 0).sum() + 1))
        sizes = np.maximum(seen, unseen)
        self._jelinek = sizes[shares.rows] * shares.weights
        self._base = np.ones(len(shares.rows)) if options.start == "uniform" else self._jelinek
        own = np.where(seen >= options.classes, np.arange(len(seen)), len(seen) + lattice.classes)
        keys = own[shares.rows] * self._width + self._states[:-1]
        self._groups = np.unique(keys, return_inverse=True)[1]
        self._smoothing = _SMOOTHING * np.minimum(sizes, 1)[shares.rows] * shares.weights
        frequent = np.argsort(-seen, kind="stable")[:FREQUENT_WORDS]
        self._is_frequent = np.isin(shares.rows, frequent[seen[frequent] > 0])

        trigrams = lattice.seed.trigrams or self._first_counts(options.start)
        self.first = replace(lattice.source(self._base), trigrams=trigrams)
        contexts, rows = hmm.interpolated(trigrams, numbers, settings.order)
        self._pairs = self._commonest_pairs(contexts, rows)
        self._contexts = ints(np.tile(np.arange(self._width), self._width))
        self._contexts[self._pairs] = self._width + np.arange(len(self._pairs))
        self._first_rows = np.vstack([rows[: self._width], rows[contexts[self._pairs]]])

    def estimates(self) -> Iterator[tuple[float, Estimate]]:
        """For each iteration, the text's log likelihood before it, and its result."""
        estimate = Estimate(self._base, self._first_rows)
        while True:
            likelihood, moves, uses = self._expect(estimate, self._contexts, self._order)
            estimate = self._maximise(moves, uses)
            yield likelihood, estimate

    def source(self, estimate: Estimate) -> ModelSource:
        source = self._lattice.source(estimate.words + self._smoothing)
        return replace(source, trigrams=self._ngrams(estimate.transitions, self._pairs))

    def _expect(
        self, estimate: Estimate, contexts: Ints, order: int
    ) -> tuple[float, Floats, Floats]:
        states, moves = self._states[:-1], estimate.transitions
        emissions = estimate.words / np.maximum(np.bincount(states, estimate.words), _FLOOR)[states]
        likelihood, moves, uses = expectations(
            self._lattice.starts,
            self._lattice.entries,
            self._states,
            np.append(np.maximum(emissions, _FLOOR), 1),
            contexts,
            np.maximum(moves / np.maximum(moves.sum(axis=1, keepdims=True), _FLOOR), _FLOOR),
            order,
        )
        return likelihood, moves, uses[:-1]

    def _maximise(self, moves: Floats, uses: Floats) -> Estimate:
        """The words of a class share its count for a tag, in the proportions that they began in."""
        gains = np.bincount(self._groups, uses) / np.bincount(self._groups, self._base)
        words = self._base * gains[self._groups]
        if self._keep == "words":
            words = np.where(self._is_frequent, self._jelinek, words)
        elif self._keep == "tags":
            wanted, states = self._tag_counts(), self._states[:-1]
            words *= (wanted / np.maximum(np.bincount(states, words, self._width), _FLOOR))[states]
            moves = with_marginals(moves, self._contexts, self._last_states(), wanted)
        return Estimate(words, moves)

    def _tag_counts(self) -> Floats:
        """Of each state in the text, by the first estimates for its words."""
        lattice = self._lattice
        weights = np.append(lattice.shares.weights, 1)[lattice.entries]
        weights /= np.repeat(np.add.reduceat(weights, lattice.starts[:-1]), np.diff(lattice.starts))
        counts = np.bincount(self._states[lattice.entries[1:]], weights[1:], self._width)
        return counts.astype(float)

    def _last_states(self) -> Indexes:
        return np.concatenate([np.arange(self._width), self._pairs % self._width])

    def _first_counts(self, start: str | None) -> Trigrams:
        """With no tagged text: no context at all, or that of neighbours with one reading each."""
        width, lattice = self._width, self._lattice
        if start in ("jelinek", "uniform"):
            return {(name,): 1 for name in [*self._names, STOP]}
        is_sure = np.diff(lattice.starts) == 1
        states = self._states[lattice.entries[lattice.starts[:-1]]].astype(np.int64)
        pairs = (states[:-1] * width + states[1:])[is_sure[:-1] & is_sure[1:]]
        counts = np.bincount(pairs, minlength=width * width).reshape(width, width).astype(float)
        # Each pair of tags is as much likelier than chance as it is among those neighbours.
        totals = self._tag_counts()
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
        counts = (counts + 1) / (expected + 1) * totals
        counts *= (totals / counts.sum(axis=1))[:, None]
        return self._ngrams(counts, np.zeros(0, int))

    def _commonest_pairs(self, contexts: Ints, rows: Floats) -> Indexes:
        """The pairs of states that get a row of their own. The rest share their second state's."""
        if self._order == 2:
            return np.zeros(0, int)
        bigrams = ints(np.tile(np.arange(self._width), self._width))
        counts = self._expect(Estimate(self._base, rows[: self._width]), bigrams, 2)[1]
        counts[:, -1] = 0
        ranked = np.argsort(-counts.ravel(), kind="stable")[: hmm.row_budget(self._width)]
        return np.sort(ranked[counts.ravel()[ranked] > 0])

    def _ngrams(self, counts: Floats, pairs: Indexes) -> Trigrams:
        """A count too small to store goes to the context that is one state shorter."""
        width, before, after = self._width, [*self._names, START], [*self._names, STOP]
        longer, shorter = counts[width:], counts[:width].copy()
        np.add.at(shorter, pairs % width, longer * (longer < _LEAST))
        alone = (shorter * (shorter < _LEAST)).sum(axis=0, keepdims=True)
        both = [(before[pair // width], before[pair % width]) for pair in pairs.tolist()]
        ngrams: dict[tuple[str, ...], float] = {}
        for table, contexts in ((alone, [()]), (shorter, list(zip(before))), (longer, both)):
            rows, states = np.nonzero(table >= _LEAST)
            found = rows.tolist(), states.tolist(), table[rows, states].round(1).tolist()
            ngrams |= {(*contexts[r], after[s]): n for r, s, n in zip(*found, strict=True)}
        return ngrams
