"""The filter that tries all rules at once: what each rule needs of the cohorts at fixed offsets.

Each need is one bit of a *slot*: a row of bits, one for each rule, that belongs to one offset.
A cohort sets the bits of the needs that it meets, and the slots of its neighbours are ANDed.
The filter may let too much through, so a rule that is left is tried with the tests that it has not
settled.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tagloom.compiler.arrays import Numbering
from tagloom.compiler.cg.set_graph import Nodes
from tagloom.compiler.rules import (
    Alternatives,
    AnyOf,
    AnyToken,
    Constraint,
    Context,
    Negate,
    Test,
    Without,
)
from tagloom.runtime.cg.codes import (
    REACH,
    Action,
    Modifier,
    Option,
    View,
    level_code,
    needs_a_choice,
)

_LAYERS = 4
_LEVELS = 8


class Need(NamedTuple):
    """With `vetoes`, a cohort that matches rules the rule out."""

    offset: int
    view: int
    node: int
    vetoes: bool = False


def _is_one_need(test: Test, nodes: Nodes) -> bool:
    """Whether a test asks no more than its need does. Under NOT, C looks at one reading only."""
    return (
        isinstance(test, Context)
        and (test.link, test.level) == (None, 0)
        and nodes.is_exact[nodes.number(test.set)]
        and test.modifiers in (Modifier.NONE, Modifier.NONE if test.negated else Modifier.CAREFUL)
    )


class Filter:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self.levels, self.slots = Numbering({0: 0}), Numbering[tuple[int, int]]()
        self.entries: list[tuple[int, int, int, int]] = []
        """Node, view, slot and rule."""

    def add(self, number: int, rule: Constraint, by_reading: bool) -> tuple[Test, ...]:
        """Returns the tests that may still fail where the filter lets the rule through."""
        layers: dict[int, int] = {}
        checked = set()
        for need in dict.fromkeys(self._needs(rule, by_reading)):
            layer = -1 if need.vetoes else layers.get(need.offset, 0)
            if (
                abs(need.offset) <= REACH
                and layer < _LAYERS
                and need.view < View.FIRST_LEVEL + _LEVELS
            ):
                layers[need.offset] = layers.get(need.offset, 0) + (not need.vetoes)
                self.entries.append((need.node, need.view, self.slots[need.offset, layer], number))
                checked.add(need)
        if by_reading or rule.action is Action.IFF:
            return rule.tests
        return tuple(
            test
            for test in rule.tests
            if not (_is_one_need(test, self._nodes) and checked.issuperset(self._chain(test, 0)))
        )

    def _some(self, level: int | None) -> int:
        return View.FIRST_LEVEL + self.levels[level_code(level)]

    def _needs(self, rule: Constraint, by_reading: bool) -> Iterator[Need]:
        target = self._nodes.number(rule.target)
        if rule.word is not None and self._nodes.is_exact[self._nodes.number(rule.word)]:
            yield Need(0, View.THE_FORM, self._nodes.number(rule.word))
        yield Need(0, self._some(rule.level), target)
        if rule.action is Action.IFF:
            return
        takes_all_or_none = not by_reading and not rule.options & Option.NOMAPPED
        takes_all_or_none &= self._nodes.is_exact[target]
        if needs_a_choice(rule.action, rule.options) and takes_all_or_none and rule.level == 0:
            yield Need(0, View.EVERY_READING, target, vetoes=True)
        for test in rule.tests:
            yield from self._chain(test, 0)

    def _chain(self, test: Test | None, offset: int) -> Iterator[Need]:
        if (
            isinstance(test, Alternatives)
            and len(test.options) == 1
            and not (test.link or test.place)
        ):
            yield from self._chain(test.options[0], offset)
        if isinstance(test, Negate) and isinstance(test.test, Context):
            inner = test.test
            if not (offset or inner.negated or inner.link or inner.modifiers):
                yield from self._veto(inner, offset + inner.first)
        if isinstance(test, Context) and test.modifiers & ~Modifier.CAREFUL == Modifier.SCAN_FIRST:
            yield from self._first_step(test, offset + test.first)
        if not isinstance(test, Context) or test.modifiers & ~Modifier.CAREFUL:
            return
        offset += test.first
        if not test.negated:
            view = (
                View.EVERY_READING if test.modifiers and test.level == 0 else self._some(test.level)
            )
            yield Need(offset, view, self._nodes.number(test.set))
        elif offset or not test.first:
            # Back at the target, --no-pass-origin would hide the cohort.
            yield from self._veto(test, offset)
        yield from self._chain(test.link, offset)

    def _first_step(self, scan: Context, offset: int) -> Iterator[Need]:
        """What a scan in one direction needs of the first cohort that it meets."""
        barrier = scan.barrier or scan.careful_barrier
        if not (scan.first and offset) or scan.level != 0:
            return
        if scan.negated:
            if not scan.modifiers & Modifier.CAREFUL:
                yield from self._veto(replace(scan, modifiers=Modifier.NONE), offset)
        elif barrier:
            found_or_passed = AnyOf((scan.set, Without(AnyToken(), barrier)))
            yield Need(offset, self._some(0), self._nodes.number(found_or_passed))

    def _veto(self, test: Context, offset: int) -> Iterator[Need]:
        node = self._nodes.number(test.set)
        if self._nodes.is_exact[node] and not (test.modifiers and test.level != 0):
            yield Need(
                offset, View.EVERY_READING if test.modifiers else self._some(test.level), node, True
            )
