"""The word tests of a list of rules, sorted into the facets that the runtime measures.

Tests that exclude or imply each other share a facet, so impossible words (one that ends in both
-ing and -ed) never enter an alphabet. For the words that the lexicon or a rule lists nothing need
be supposed at all: they are measured here, and those that answer alike form one class.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Numbering, Tables, distinct_rows, ints, stored, stored_strings
from tagloom.compiler.fst.diagram import Builder, Diagram
from tagloom.compiler.reference.transformations import Allowed, spelled
from tagloom.compiler.rules import WordTest, WordTestKind
from tagloom.runtime.core.spelling import SHAPES
from tagloom.runtime.lexicon.facets import FACETS, GIVEN, PROBES
from tagloom.runtime.model import Model

LISTED, FOLDED, ALLOWED, SUFFIX, PREFIX, SHAPE = range(len(FACETS))
_NAMED = {WordTestKind.FOLDED: FOLDED, WordTestKind.SUFFIX: SUFFIX, WordTestKind.PREFIX: PREFIX}
STRING_TABLES = {FOLDED: "tests.folded", SUFFIX: "tests.suffixes", PREFIX: "tests.prefixes"}

_IMPLIES: dict[int, Callable[[str, str], bool]] = {
    FOLDED: str.__eq__,
    SUFFIX: str.endswith,
    PREFIX: str.startswith,
}


class Facets:
    """`settings` and `tables` are the model's "tests". `base` holds its tags and its lexicon.

    If it also has a given column's table, that column is the last facet, for listed words too.
    """

    def __init__(self, tests: Iterable[WordTest], lexicon: Allowed, base: Tables) -> None:
        tests = list(dict.fromkeys(tests))
        self._lexicon = lexicon
        self._probes = [test for test in tests if test.kind.value in PROBES]
        self._strings = {
            facet: [test.text for test in tests if test.kind is kind]
            for kind, facet in _NAMED.items()
        }
        named = dict.fromkeys(
            spelled(test.text, lexicon) for test in tests if test.kind is WordTestKind.FORM
        )
        forms = [form for form in named if form not in lexicon]
        words = [*lexicon, *forms]
        allowed = self._class_tag_sets(
            [t for t in tests if t.kind in (WordTestKind.CAN, WordTestKind.CLASS)]
        )

        self.settings: dict[str, Any] = {
            "listed": 1,
            "allowed": len(self._tag_sets),
            "probes": [[test.kind.value, test.text] for test in self._probes],
        }
        self._given = [test.text for test in tests if test.kind is WordTestKind.GIVEN]
        self.tables = {
            "tests.allowed": stored(allowed),
            "tests.listed": stored(np.zeros(len(words))),
            **stored_strings("tests.forms", forms),
        }
        if "given.text" in base:
            self.settings["probes"].append([GIVEN, len(self._given)])
            self.tables |= stored_strings("tests.given", self._given)
        for facet, name in STRING_TABLES.items():
            self.tables |= stored_strings(name, self._strings[facet])

        # A model with no stages yet is enough to measure words with.
        manifest = {"column": "xpos", "tests": self.settings, "stages": []}
        measurer = Model("<tests>", manifest, base | self.tables).tests
        values = np.frombuffer(measurer.measured(words), np.int32).reshape(-1, len(measurer.sizes))
        if not any(test.kind is WordTestKind.SHAPE for test in tests):
            values[:, SHAPE] = 0
        numbers = {form: number for number, form in enumerate(named, 1)}
        values[:, LISTED] = list(map(numbers.get, words, repeat(0)))
        known = np.arange(len(words)) < len(lexicon)
        first, classes = distinct_rows(np.column_stack([values, known]))
        self._values, self._known = values[first], known[first]
        rows = np.flatnonzero(values[:, LISTED]).tolist()
        self._class_of = {words[row]: int(classes[row]) + 1 for row in rows}
        self.settings["listed"] = len(first) + 1
        self.tables["tests.listed"] = stored(classes + 1)
        self.sizes = [len(first) + 1, *measurer.sizes[1:]]

    def _class_tag_sets(self, tests: Sequence[WordTest]) -> list[int]:
        """Each lexicon word's ALLOWED value. Tag sets that no test tells apart share one."""
        # Most words share their entry with others.
        entries = list(map(id, self._lexicon.values()))
        distinct = dict(zip(entries, self._lexicon.values(), strict=True))
        frozen = {key: frozenset(tags) for key, tags in distinct.items()}
        sets = dict.fromkeys([frozenset(), *frozen.values()], 0)
        self._tag_sets: list[Collection[str]] = []
        values = Numbering[tuple[bool, ...]]()
        for tags in sets:
            sets[tags] = values[tuple(_allows(t, tags) for t in tests)]
            if len(values) > len(self._tag_sets):
                self._tag_sets.append(tags)
        return list(map({key: sets[tags] for key, tags in frozen.items()}.__getitem__, entries))

    def facet(self, test: WordTest) -> int:
        if test.kind is WordTestKind.GIVEN:
            return len(self.sizes) - 1
        if test.kind.value in PROBES:
            return len(FACETS) + self._probes.index(test)
        others = {WordTestKind.SHAPE: SHAPE, WordTestKind.CAN: ALLOWED, WordTestKind.CLASS: ALLOWED}
        return (_NAMED | others).get(test.kind, LISTED)

    def any_of(self, tests: Sequence[WordTest]) -> Diagram:
        """Row 1 for words that pass one of these tests, all of one facet; row 0 for the rest."""
        facet = self.facet(tests[0])
        passes = np.zeros(self.sizes[facet], bool)
        for test in tests:
            passes[self._passing(test, facet)] = True
        builder = Builder()
        root = builder.node(facet, tuple((~ints(passes)).tolist()))
        if facet != LISTED and tests[0].kind is not WordTestKind.GIVEN:
            listed = ~ints(passes[self._values[:, facet]])
            root = builder.node(LISTED, (root, *listed.tolist()))
        return builder.finish(root)

    def values_of(self, test: WordTest) -> list[tuple[int, int]]:
        """Each facet and value that makes a word pass. For a listed word only LISTED counts."""
        facet = self.facet(test)
        values = ints(self._passing(test, facet))
        found = [(facet, value) for value in values.tolist()]
        listed = np.flatnonzero(np.isin(self._values[:, facet], values)) + 1
        if facet == LISTED or test.kind is WordTestKind.GIVEN:
            return found
        return found + [(LISTED, value) for value in listed.tolist()]

    def _passing(self, test: WordTest, facet: int) -> list[int] | NDArray[np.intp]:
        """The values of its facet at which a test holds."""
        if test.kind is WordTestKind.FORM:
            return [self._class_of[spelled(test.text, self._lexicon)]]
        if test.kind is WordTestKind.GIVEN:
            return [self._given.index(test.text) + 1]
        if test.kind is WordTestKind.KNOWN:
            return np.flatnonzero(self._known) + 1
        if facet == SHAPE:
            return [SHAPES.index(test.text)]
        if facet == ALLOWED:
            return [value for value, tags in enumerate(self._tag_sets) if _allows(test, tags)]
        if facet in self._strings:
            implies = _IMPLIES[facet]
            return [v for v, text in enumerate(self._strings[facet], 1) if implies(text, test.text)]
        return [1]


def _allows(test: WordTest, tags: Collection[str]) -> bool:
    return test.text in tags if test.kind is WordTestKind.CAN else set(test.text.split(" ")) == tags
