"""What a constraint's tests ask of the cohorts near its target, as a Boolean formula."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

from tagloom.compiler.proofs.catalogue import OPEN, PER_READING, UNSTEADY, USES_TEMPLATE, Catalogue
from tagloom.compiler.rules import Alternatives, Context, Negate, Part, TemplateRef, Test
from tagloom.runtime.cg.codes import Modifier

_MOST_TESTS = 200


class Some(NamedTuple):
    """The cohort `at` an offset has a reading in a set, which is given by its number.

    The number ~n stands for all that is outside set n. A test that is not careful takes a cohort's
    `static` tags as one more reading.
    """

    members: int
    at: int
    static: bool = False


class Exists(NamedTuple):
    at: int


@dataclass(frozen=True)
class Opaque:
    """The answer to the test of this number. With None, not even that test need answer alike.

    What a plain scan finds later, it would have found earlier.
    """

    test: int | None
    is_plain_scan: bool = False


class Formula(NamedTuple):
    """True if everything in `holds` is, and nothing in `fails`."""

    holds: tuple[Some | Exists | Opaque, ...] = ()
    fails: tuple["Some | Exists | Opaque | Formula", ...] = ()


def conjunction(formulas: Iterable[Formula]) -> Formula:
    holds, fails = Formula()
    for formula in formulas:
        holds, fails = holds + formula.holds, fails + formula.fails
    return Formula(holds, fails)


def negation(formula: Formula) -> Formula:
    holds, fails = formula
    if len(holds) + len(fails) != 1:
        return Formula((), (formula,))
    if holds:
        return Formula((), holds)
    return fails[0] if isinstance(fails[0], Formula) else Formula((fails[0],))


class _OpaqueError(Exception):
    """A test depends on more than the readings at fixed offsets."""


class Formulas:
    """Makes each distinct test's formula once. Only cohorts on a stream have static tags."""

    def __init__(
        self, catalogue: Catalogue, templates: Mapping[str, Test], is_stream: bool
    ) -> None:
        self._catalogue, self._templates, self._is_stream = catalogue, templates, is_stream
        traits = (catalogue.traits[catalogue.number(test)] for test in templates.values())
        self._of_templates = reduce(or_, traits, 0) & (OPEN | PER_READING)
        self._made: dict[int, Formula] = {}
        self._tests = 0

    def traits(self, part: Part) -> int:
        """Its own, and if it uses a template, those of any."""
        traits = self._catalogue.traits[self._catalogue.number(part)]
        return traits | self._of_templates if traits & USES_TEMPLATE else traits

    def of(self, test: Test) -> Formula:
        number = self._catalogue.number(test)
        if number not in self._made:
            self._made[number] = self._new(test, number)
        return self._made[number]

    def _new(self, test: Test, number: int) -> Formula:
        traits = self.traits(test)
        if traits & OPEN:
            return Formula((Opaque(None),))
        try:
            self._tests = 0
            return self._holds(test, 0, ())
        except _OpaqueError:
            if traits & (USES_TEMPLATE | UNSTEADY):
                return Formula((Opaque(None),))
        if isinstance(test, Negate):
            return negation(self.of(test.test))
        return Formula((Opaque(number, isinstance(test, Context) and _is_plain_scan(test)),))

    def _holds(self, test: Test, origin: int, rest: tuple[Test, ...]) -> Formula:
        self._tests += 1
        if self._tests > _MOST_TESTS:
            raise _OpaqueError
        match test:
            case Context(level=0):
                return self._context(test, origin, (test.link, *rest) if test.link else rest)
            case Negate(inner):
                return negation(self._holds(inner, origin, rest))
            case TemplateRef(name):
                return self._holds(self._templates[name], origin, rest)
            case Alternatives(options, link, None):
                rest = (link, *rest) if link else rest
                failures = [negation(self._holds(option, origin, rest)) for option in options]
                return negation(conjunction(failures))
        raise _OpaqueError

    def _context(self, test: Context, origin: int, rest: tuple[Test, ...]) -> Formula:
        at, members = origin + test.first, self._catalogue.number(test.set)
        is_careful = test.modifiers == Modifier.CAREFUL and not test.negated
        # --no-pass-origin stops a test that comes back to the target.
        if (test.modifiers and not is_careful) or (test.first and not at):
            raise _OpaqueError
        exists = Formula((Exists(at),) if at else ())
        some = Some(~members, at) if is_careful else Some(members, at, self._is_stream)
        there = Formula((), (some,)) if is_careful or test.negated else Formula((some,))
        if rest:
            there = conjunction([there, self._holds(rest[0], at, rest[1:])])
        if test.negated and not test.link:
            return negation(conjunction([exists, negation(there)]))
        return conjunction([exists, there])


def _is_plain_scan(test: Context) -> bool:
    scans = test.modifiers in (Modifier.SCAN_FIRST, Modifier.SCAN_ALL)
    return scans and not (test.negated or test.link or test.barrier or test.careful_barrier)
