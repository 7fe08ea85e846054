"""The alphabet of constraints in a model: a word, and which tags are among its readings.

Tags that no rule tells apart form a group. Whether a cohort has a reading in a group is one more
facet, after those of the word, so a class of cohorts is a decision diagram like a class of words.
"""

from collections.abc import Callable, Iterable

import numpy as np

from tagloom.compiler.arrays import Ints, distinct_rows, ints
from tagloom.compiler.fst.alphabet import Alphabet, Universe
from tagloom.compiler.fst.diagram import Builder, Diagram
from tagloom.compiler.rules import Set

_TRUTH = ints([[0], [1]])


class Cohorts:
    """`sets` are all that will be asked about. None mentions an edge."""

    def __init__(self, universe: Universe, sets: Iterable[Set]) -> None:
        self._universe = universe
        self._first_facet = len(universe.facets.sizes)
        tables = [universe.everything.table, *(universe.members(members).table for members in sets)]
        self._tags, self.groups = distinct_rows(np.vstack(tables)[:, :-1].T)
        self.count = len(self._tags)
        self.everything = Alphabet(Diagram(), ints([[1]]))

    def some(self, members: Set) -> Alphabet:
        """1 for the cohorts with a reading in the set."""
        return self._having(members, 1)

    def every(self, members: Set) -> Alphabet:
        return self._having(members, 0).map([1, 0])

    def _having(self, members: Set, wanted: int) -> Alphabet:
        tokens, builder = self._universe.members(members), Builder()
        chains = []
        for row in tokens.table[:, self._tags]:
            chain = ~0
            for group in np.flatnonzero(row == wanted)[::-1].tolist():
                chain = builder.node(self._first_facet + group, (chain, ~1))
            chains.append(chain)
        # Nodes from the front and rows from the back, so that a child indexes it directly.
        grafted = [0] * len(tokens.words.nodes) + chains[::-1]
        for index, (facet, children) in enumerate(tokens.words.nodes):
            grafted[index] = builder.node(facet, tuple(map(grafted.__getitem__, children)))
        return Alphabet(builder.finish(grafted[tokens.words.root]), _TRUTH)

    def target(self, members: Set) -> Ints | None:
        """Which groups are in a set, if they are the same for every word that has any."""
        rows = np.unique(self._universe.members(members).table[:, self._tags], axis=0)
        rows = rows[rows.any(axis=1)] if rows.any() else rows
        return ints(rows[0]) if len(rows) == 1 else None

    def without(self, groups: Ints) -> Callable[[Alphabet], Alphabet]:
        """What an alphabet makes of each cohort once it has lost these groups."""
        lost = set((self._first_facet + np.flatnonzero(groups)).tolist())

        def rewrite(alphabet: Alphabet) -> Alphabet:
            builder, words = Builder(), alphabet.words
            kept = [0] * len(words.nodes) + list(range(-len(alphabet.table), 0))
            for index, (facet, children) in enumerate(words.nodes):
                ways = tuple(map(kept.__getitem__, children))
                kept[index] = ways[0] if facet in lost else builder.node(facet, ways)
            return Alphabet(builder.finish(kept[words.root]), alphabet.table)

        return rewrite
