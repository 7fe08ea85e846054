"""Rows of weights over tags, stored sparsely so that a tagset of thousands costs no more."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagloom.compiler.arrays import Floats

Indexes = NDArray[np.int64]


@dataclass(frozen=True)
class Sparse:
    """`size` rows. Entries are sorted by row, and a row has each tag once."""

    size: int
    rows: Indexes
    tags: Indexes
    weights: Floats

    @staticmethod
    def of(size: int, rows: ArrayLike, tags: ArrayLike, weights: ArrayLike) -> "Sparse":
        """From entries in any order; those for the same row and tag are added up."""
        keys = np.asarray(rows, np.int64) << 16 | np.asarray(tags, np.int64)
        # Most keys come as a few sorted runs, which a stable sort only has to merge.
        order = keys.argsort(kind="stable")
        keys, is_new = keys[order], np.ones(len(keys), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        sums = np.bincount(is_new.cumsum() - 1, np.asarray(weights, float)[order]).astype(float)
        keys = keys[is_new]
        return Sparse(size, keys >> 16, keys & 0xFFFF, sums)

    def __add__(self, other: "Sparse") -> "Sparse":
        pairs = (self.rows, other.rows), (self.tags, other.tags), (self.weights, other.weights)
        return Sparse.of(self.size, *map(np.concatenate, pairs))

    def __mul__(self, factors: ArrayLike) -> "Sparse":
        """Scale by one number, or by one for each row. Entries that become 0 are dropped."""
        weights = self.weights * np.broadcast_to(factors, self.size)[self.rows]
        return Sparse(self.size, self.rows, self.tags, weights).only(weights > 0)

    def only(self, kept: NDArray[np.bool_]) -> "Sparse":
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        return Sparse(self.size, self.rows[at], self.tags[at], self.weights[at])

    def starts(self) -> Indexes:
        return np.searchsorted(self.rows, np.arange(self.size + 1))

    def find(self, rows: ArrayLike, tags: ArrayLike) -> Indexes:
        """Where these entries are. Each row's tags must be in order, as `of` leaves them."""
        keys = np.asarray(rows, np.int64) << 16 | np.asarray(tags, np.int64)
        places: Indexes = np.searchsorted(self.rows << 16 | self.tags, keys)
        return places

    def totals(self) -> Floats:
        return np.bincount(self.rows, self.weights, self.size).astype(float)

    def normalized(self) -> "Sparse":
        return self * (1 / np.maximum(self.totals(), 1e-300))

    def take(self, rows: ArrayLike) -> "Sparse":
        """Row i of the result is rows[i] of this."""
        starts, rows = self.starts(), np.asarray(rows, np.int64)
        lengths = starts[rows + 1] - starts[rows]
        new = np.repeat(np.arange(len(rows)), lengths)
        old = np.arange(len(new)) + (starts[rows] - (np.cumsum(lengths) - lengths))[new]
        return Sparse(len(rows), new, self.tags[old], self.weights[old])

    def pooled(self, groups: ArrayLike, size: int) -> "Sparse":
        """Row i is added into row groups[i]."""
        return Sparse.of(size, np.asarray(groups, np.int64)[self.rows], self.tags, self.weights)

    def best(self, most: int, share: float) -> "Sparse":
        """Each row's heaviest entries, heaviest first: `most` at most, none below `share` of it."""
        # One key sorts several times as fast as two. It tells apart shares that differ by 1e-11.
        shortfall = 1 - self.weights / np.maximum(self.totals(), 1e-300)[self.rows]
        order = np.argsort(self.rows << 38 | (shortfall * 2**37).astype(np.int64), kind="stable")
        tags, weights, first = self.tags[order], self.weights[order], self.starts()[self.rows]
        kept = (np.arange(len(first)) - first < most) & (weights >= share * weights[first])
        return Sparse(self.size, self.rows[kept], tags[kept], weights[kept])
