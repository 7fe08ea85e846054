"""Stages in the cache, found by what their rules say and not by where those stand.

A machine's alphabet asks for facet values, and a new word test anywhere in the list renumbers
them. So a stage is stored as its own rules see words: values that answer all of its tests alike
are one. It is also numbered in one canonical way, so that a stage from the cache and one that is
compiled afresh give the same bytes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tagloom.compiler.arrays import Ints, ints, stored
from tagloom.compiler.fst.alphabet import Alphabet, Universe
from tagloom.compiler.fst.diagram import Diagram, Node
from tagloom.compiler.fst.facets import LISTED
from tagloom.compiler.fst.transducer import Transducer
from tagloom.compiler.rules import Constraint, Test, Transformation, WordTest, atoms
from tagloom.runtime.cache import Cache, digest
from tagloom.runtime.errors import Location

Rule = Transformation | Constraint
_ARRAYS = ("table", "targets", "outputs", "patches")


@dataclass(frozen=True)
class StageCache:
    """If `tight`, stages end where they would with no cache. Else those in it are used as they are.

    A stage is filled from its last rule backwards, so an edit can move the ends of all before it.
    """

    cache: Cache
    tight: bool


class CachedStages:
    """The stages of one list of rules. A stage is the rules from `first` up to `end`.

    `setting` is whatever else the machines depend on.
    """

    def __init__(
        self,
        store: StageCache,
        rules: Sequence[Rule],
        universe: Universe,
        setting: object,
        templates: Mapping[str, Test] | None = None,
    ) -> None:
        templates = templates or {}
        self._cache, self._tight, self._universe = store.cache, store.tight, universe
        common = digest(setting, templates, list(universe.tags))
        self._digests = [digest(common, replace(r, name="", location=Location(""))) for r in rules]
        shared = [atom for test in templates.values() for atom in atoms(test)]
        self._tests = [[a for a in (*atoms(r), *shared) if isinstance(a, WordTest)] for r in rules]
        self._values = cache(universe.facets.values_of)
        self._names = set(self._cache.names())
        self._stems: dict[str, set[tuple[int, str]]] = {}
        self._too_large: set[str] = set()
        for name in self._names:
            kind, *fields = name.split("-")
            if kind == "stage":
                self._stems.setdefault(fields[0], set()).add((int(fields[1]), fields[2]))
            elif kind == "full" and fields[1] == "1":
                self._too_large.add(fields[0])

    def longest(self, least: int, end: int) -> tuple[int, Transducer | None]:
        """The longest stage in the cache that ends here, and where it begins."""
        for first in self._beginnings(least, end):
            name, view = self._named(first, end)
            if piece := self._cache.get(f"stage-{name}"):
                manifest, arrays = piece
                nodes = tuple((facet, tuple(children)) for facet, children in manifest["nodes"])
                table, *rest = (ints(arrays[n]).reshape(manifest[n]) for n in _ARRAYS)
                words = view.widened(Diagram(nodes, manifest["root"]))
                return first, Transducer(Alphabet(words, table), *rest)
        return end, None

    def ends(self, first: int, end: int) -> bool:
        """Whether a stage is to take in no more rules."""
        if not self._tight and self._beginnings(0, first):
            return True
        is_known = first in self._beginnings(0, end)
        return is_known and f"full-{self._named(first - 1, end)[0]}" in self._names

    def is_too_large(self, number: int) -> bool:
        """Whether a rule is known not to fit even into a stage that is empty."""
        return self._digests[number] in self._too_large and (
            f"full-{self._named(number, number + 1)[0]}" in self._names
        )

    def note_full(self, first: int, end: int) -> None:
        self._cache.put(f"full-{self._named(first - 1, end)[0]}", {}, {})

    def keep(self, first: int, end: int, machine: Transducer) -> Transducer:
        """Returns the machine as it will come back."""
        name, view = self._named(first, end)
        words, rows = view.narrowed(machine.alphabet.words)
        arrays = _renumbered(machine, machine.alphabet.table[rows])
        shapes = {n: array.shape for n, array in zip(_ARRAYS, arrays, strict=True)}
        self._cache.put(
            f"stage-{name}",
            {"nodes": words.nodes, "root": words.root, **shapes},
            {n: stored(array) for n, array in zip(_ARRAYS, arrays, strict=True)},
        )
        return Transducer(Alphabet(view.widened(words), arrays[0]), *arrays[1:])

    def _beginnings(self, least: int, end: int) -> list[int]:
        return sorted(
            end - count
            for count, rules in self._stems.get(self._digests[end - 1], ())
            if end - count >= least and rules == digest(self._digests[end - count : end])
        )

    def _named(self, first: int, end: int) -> tuple[str, "_View"]:
        tests = dict.fromkeys(test for tests in self._tests[first:end] for test in tests)
        view = _View([self._values(test) for test in tests], self._universe.facets.sizes)
        rules = digest(self._digests[first:end])
        return f"{self._digests[end - 1]}-{end - first}-{rules}-{digest(view.answers)}", view


class _View:
    """The facets that some tests ask, with only the values that those tell apart.

    `passing` has each test's facets and values. Facets after those of words stay as they are.
    """

    def __init__(self, passing: list[list[tuple[int, int]]], sizes: list[int]) -> None:
        masks = {LISTED: [0] * sizes[LISTED]}
        for number, values in enumerate(passing):
            for facet, value in values:
                if facet not in masks:
                    masks[facet] = [0] * sizes[facet]
                masks[facet][value] |= 1 << number
        masks[LISTED][0] = -1  # An unlisted word is like no other: its other facets are asked.
        self._facets, self._count = sorted(masks), len(sizes)
        self.answers = [sorted(set(masks[facet])) for facet in self._facets]
        self._ours, self._theirs = [], []
        for facet, answers in zip(self._facets, self.answers, strict=True):
            numbers = {mask: number for number, mask in enumerate(answers)}
            examples = {mask: value for value, mask in enumerate(masks[facet])}
            self._ours.append([numbers[mask] for mask in masks[facet]])
            self._theirs.append([examples[mask] for mask in answers])

    def narrowed(self, diagram: Diagram) -> tuple[Diagram, list[int]]:
        """With nodes and rows in the order in which they are met; and each row's old number."""
        nodes: list[Node] = []
        rows: list[int] = []
        done: dict[int, int] = {}
        stack = [diagram.root]
        while stack:
            at = stack[-1]
            if at in done:
                stack.pop()
            elif at < 0:
                done[at] = ~len(rows)
                rows.append(~at)
            else:
                facet, children = diagram.nodes[at]
                if facet < self._count:
                    facet = self._facets.index(facet)
                    children = tuple(children[value] for value in self._theirs[facet])
                else:
                    facet += len(self._facets) - self._count
                if waiting := [child for child in dict.fromkeys(children) if child not in done]:
                    stack += reversed(waiting)
                else:
                    done[at] = len(nodes)
                    nodes.append((facet, tuple(map(done.__getitem__, children))))
        return Diagram(tuple(nodes), done[diagram.root]), rows

    def widened(self, diagram: Diagram) -> Diagram:
        known = len(self._facets)
        nodes = (
            (self._facets[facet], tuple(map(children.__getitem__, self._ours[facet])))
            if facet < known
            else (facet + self._count - known, children)
            for facet, children in diagram.nodes
        )
        return Diagram(tuple(nodes), diagram.root)


def _renumbered(machine: Transducer, table: Ints) -> list[Ints]:
    """Symbols, states and patches, each in the order in which they are first met."""
    symbols = _met(table.ravel())
    targets, outputs = machine.targets[:, symbols], machine.outputs[:, symbols]
    states = ints([0])
    while len(more := _met(np.concatenate([states, targets[states].ravel()]))) > len(states):
        states = more
    targets, outputs = targets[states], outputs[states]
    patches = _met(outputs.ravel())
    pairs = ((symbols, table), (states, targets), (patches, outputs))
    return [*(_places(order)[old] for order, old in pairs), machine.patches[patches]]


def _met(values: Ints) -> Ints:
    """Zero, and then the other values as they come."""
    values = np.concatenate([[0], values])
    first = np.full(values.max() + 1, len(values))
    first[values[::-1]] = np.arange(len(values))[::-1]
    return ints(np.argsort(first, kind="stable")[: (first < len(values)).sum()])


def _places(order: Ints) -> Ints:
    places = np.zeros(order.max() + 1, np.int32)
    places[order] = np.arange(len(order))
    return places
