"""A rule's local extension, built by OpenFst's general operations and by none of ours.

A sentence is written as a string of (class of token, whether the rule fires there). The extension
is the strings in which no position is wrong, and "wrong" is said by putting a marker before one
position, intersecting and uniting a language for each literal, and erasing the marker.
"""

from collections.abc import Collection, Iterable, Sequence

import pywrapfst as fst

from tagloom.compiler.fst.condition import Formula, Junction, Literal
from tagloom.compiler.openfst.convert import EPSILON, Fst, machine_of

Truth = tuple[bool, ...]
"""Which of a rule's sets a token is in."""


def minimal(acceptor: Fst) -> Fst:
    return fst.determinize(acceptor.rmepsilon()).minimize().arcsort()


def label(token_class: int, fires: bool) -> int:
    return 2 + 2 * token_class + fires


def windows(formula: Formula, offsets: range, classes: Sequence[Truth]) -> Fst:
    """The windows in which a formula holds, as strings of class + 1."""

    def where(part: Formula) -> Fst:
        if isinstance(part, Junction):
            return _joined(part.conjunctive, map(where, part.parts))
        assert isinstance(part, Literal)
        arcs = [
            (state, x, x, state + 1)
            for state, offset in enumerate(offsets)
            for x, truth in enumerate(classes, 1)
            if offset != part.offset or truth[part.set] == part.positive
        ]
        return minimal(machine_of(arcs, [len(offsets)]))

    return where(formula)


def _joined(conjunctive: bool, acceptors: Iterable[Fst]) -> Fst:
    result, *others = acceptors
    for other in others:
        result = minimal(fst.intersect(result, other) if conjunctive else result.union(other))
    return result


def extension(formula: Formula, classes: Sequence[tuple[Truth, Truth]]) -> Fst:
    """A class is a token's truth values, and those that later positions see once it has fired."""
    marker = 1
    tokens = {label(c, fires): (c, fires) for c in range(len(classes)) for fires in (False, True)}

    def around(steps: Sequence[Collection[int]]) -> Fst:
        """Anything, then one label from each step, then anything."""
        arcs = [(end, x, x, end) for end in {0, len(steps)} for x in tokens]
        arcs += [(at, x, x, at + 1) for at, step in enumerate(steps) for x in step]
        return minimal(machine_of(arcs, [len(steps)]))

    marked = around([[marker], tokens])

    def where(part: Formula) -> Fst:
        if isinstance(part, bool):
            return marked.copy() if part else minimal(fst.difference(marked, marked))
        if isinstance(part, Literal):
            behind = part.offset < 0
            inside = [
                x for x, (c, fires) in tokens.items() if classes[c][fires and behind][part.set]
            ]
            gap = [tokens] * (abs(part.offset) - behind)
            holds = around([inside, *gap, [marker], tokens] if behind else [[marker], *gap, inside])
            return holds if part.positive else minimal(fst.difference(marked, holds))
        return _joined(part.conjunctive, map(where, part.parts))

    matches, fired = where(formula), around([[marker], [x for x in tokens if tokens[x][1]]])
    wrong = fst.difference(matches, fired).union(fst.difference(fired, matches))
    wrong.relabel_pairs([(marker, EPSILON)], [(marker, EPSILON)])
    return minimal(fst.difference(around([]), minimal(wrong)))
