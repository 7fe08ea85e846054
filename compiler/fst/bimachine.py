"""A pattern as a bimachine: one automaton that reads from the right, and one from the left.

`DT? JJ* NN+` cannot be decided within a bounded distance, as a transducer's stage must. So the
first automaton finds, for each token, the pattern's *positions* (Glushkov's: one for each set in
it) at which the token matches and the rest can be completed. The second goes on with a chunk for as
long as one of those follows its own, and otherwise begins a chunk wherever it can.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Tables, ints, stored
from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Universe, joint
from tagloom.compiler.fst.cascade import RULE_LIMIT
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.transducer import NONE, Transducer
from tagloom.compiler.rules import Choice, ChunkPattern, Phrase, Repeat, Series, Set
from tagloom.runtime.errors import TagloomError


@dataclass
class _Positions:
    """Each one's set, and those that may follow it. A group of positions is a number's bits."""

    sets: list[Set] = field(default_factory=list)
    follow: list[int] = field(default_factory=list)

    def after(self, group: int) -> int:
        return reduce(or_, (more for at, more in enumerate(self.follow) if group >> at & 1), 0)

    def add(self, phrase: Phrase) -> tuple[int, int, bool]:
        """A phrase's first and last positions, and whether it may be empty."""
        match phrase:
            case Choice(options):
                firsts, lasts, empties = zip(*map(self.add, options), strict=True)
                return sum(firsts), sum(lasts), any(empties)
            case Repeat(part, optional, many):
                first, last, empty = self.add(part)
                self._link(last, first * many)
                return first, last, empty or optional
            case Series(parts):
                first, last, empty = 0, 0, True
                for begins, ends, skips in map(self.add, parts):
                    self._link(last, begins)
                    first, last, empty = (
                        first | begins * empty,
                        ends | last * skips,
                        empty and skips,
                    )
                return first, last, empty
        self.sets.append(phrase)
        self.follow.append(0)
        return 1 << len(self.sets) - 1, 1 << len(self.sets) - 1, False

    def _link(self, group: int, then: int) -> None:
        for at in range(len(self.follow)):
            self.follow[at] |= then * (group >> at & 1)


def encode(
    patterns: Sequence[ChunkPattern], universe: Universe
) -> tuple[list[dict[str, Any]], Tables]:
    """The manifest's "patterns", and their arrays."""
    entries = []
    tables: Tables = {}
    for number, pattern in enumerate(patterns, 1):
        try:
            entry, arrays = _encoded(pattern, universe, f"patterns.stage{number}")
        except TooLargeError:
            cause = f"this pattern needs an automaton of over {RULE_LIMIT:,} arcs; split it"
            raise TagloomError(cause, pattern.location) from None
        entries.append(entry)
        tables |= arrays
    return entries, tables


def _encoded(
    pattern: ChunkPattern, universe: Universe, name: str
) -> tuple[dict[str, Any], Mapping[str, memoryview]]:
    positions = _Positions()
    first, last, _ = positions.add(pattern.phrase)
    alphabet, truth = joint([universe.members(members) for members in positions.sets])
    matching = [sum(bit << at for at, bit in enumerate(row)) for row in truth.tolist()]

    def completed(right: int) -> int:
        return last | sum(1 << at for at, more in enumerate(positions.follow) if more & right)

    def leftwards(right: int) -> list[int]:
        possible = completed(right)
        return [group & possible for group in matching]

    rights, backward = _explored(leftwards)

    def rightwards(left: int) -> list[int]:
        following = positions.after(left)
        return [following & right or first & right for right in rights]

    lefts, forward = _explored(rightwards)
    begins = [[not group & right for right in rights] for group in map(positions.after, lefts)]
    machine = Transducer(alphabet, ints(backward), np.zeros_like(ints(backward)), ints([[NONE]]))
    entry, tables = stage_tables.encode(machine, name)
    entry |= {"tags": [universe.tags[tag] for tag in reversed(pattern.tags)]}
    return entry, tables | {f"{name}.forward": stored(2 * ints(forward) + begins)}


def _explored(successors: Callable[[int], list[int]]) -> tuple[list[int], list[list[int]]]:
    """The groups that are reached from the empty one, and each one's arcs."""
    groups, numbers, arcs = [0], {0: 0}, []
    for group in groups:
        targets = successors(group)
        for target in targets:
            if numbers.setdefault(target, len(groups)) == len(groups):
                groups.append(target)
        arcs.append([numbers[target] for target in targets])
        if len(groups) * len(targets) > RULE_LIMIT:
            raise TooLargeError
    return groups, arcs
