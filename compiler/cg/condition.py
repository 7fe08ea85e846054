"""A constraint's tests as a formula over literals: "some, or every, reading here is in a set"."""

from collections.abc import Mapping
from dataclasses import dataclass

from tagloom.compiler.fst.condition import Formula, Literal, junction, negation
from tagloom.compiler.rules import (
    MAX_DISTANCE,
    AllOf,
    Alternatives,
    AnyOf,
    AnyToken,
    Constraint,
    Context,
    Edge,
    Negate,
    Set,
    Tag,
    TemplateRef,
    Test,
    Without,
    WordTest,
    atoms,
)
from tagloom.runtime.cg.codes import Modifier, Option

_MAX_TESTS = 200


class SeparateError(Exception):
    """The rule depends on more than the sets of readings at fixed offsets."""


@dataclass(frozen=True)
class Condition:
    """Where the tests hold and the target divides the cohort. A set with True is careful."""

    formula: Formula
    sets: tuple[tuple[Set, bool], ...]


def condition(rule: Constraint, templates: Mapping[str, Test]) -> Condition:
    has_edge = any(isinstance(atom, Edge) for atom in atoms(rule.target))
    if rule.options != Option.ITERATE or rule.level != 0 or has_edge:
        raise SeparateError
    lowering = _Lowering(templates)
    divides = [lowering.has(rule.target, 0, False), negation(lowering.has(rule.target, 0, True))]
    formula = junction(True, [*divides, *(lowering.holds(test, 0, ()) for test in rule.tests)])
    return Condition(formula, tuple(lowering.sets))


def _inside(members: Set, is_last: bool) -> Set:
    """The set as it is for a token, with no edge in it."""
    match members:
        case Edge():
            return AnyToken() if is_last and members is Edge.LAST else AnyOf(())
        case AnyOf() | AllOf():
            return type(members)(tuple(_inside(member, is_last) for member in members.members))
        case Without(kept, removed):
            return Without(_inside(kept, is_last), _inside(removed, is_last))
        case Tag() | WordTest() | AnyToken():
            return members
    raise SeparateError


def _has_start(members: Set) -> bool:
    """Whether the invisible cohort before the first token is in the set."""
    match members:
        case AnyOf() | AllOf():
            return (any if isinstance(members, AnyOf) else all)(map(_has_start, members.members))
        case Without(kept, removed):
            return _has_start(kept) and not _has_start(removed)
    return isinstance(members, AnyToken | Edge) and members is not Edge.LAST


class _Lowering:
    def __init__(self, templates: Mapping[str, Test]) -> None:
        self._templates = templates
        self._tests = 0
        self.sets: dict[tuple[Set, bool], int] = {}

    def holds(self, test: Test, origin: int, rest: tuple[Test, ...]) -> Formula:
        """`rest` are the tests that are linked after a template."""
        self._tests += 1
        if self._tests > _MAX_TESTS:
            raise SeparateError
        match test:
            case Negate(inner):
                return negation(self.holds(inner, origin, rest))
            case TemplateRef(name):
                return self.holds(self._templates[name], origin, rest)
            case Alternatives(options, link, None):
                rest = (link, *rest) if link else rest
                return junction(False, [self.holds(option, origin, rest) for option in options])
            case Context(first, _, members, negated, link, modifiers, 0):
                # (NOT 1C X) looks at the first reading, and a set of readings has no order.
                at, careful = origin + first, modifiers == Modifier.CAREFUL and not negated
                if (modifiers and not careful) or abs(at) > MAX_DISTANCE:
                    raise SeparateError
                found, rest = self.has(members, at, careful), (link, *rest) if link else rest
                then = self.holds(rest[0], at, rest[1:]) if rest else True
                if not negated:
                    return junction(True, [found, then])
                exists = self.has(AnyToken(), at, False)
                there = junction(True, [negation(found), then])
                if link:
                    return junction(True, [exists, there])
                return junction(False, [negation(exists), there]) if rest else there
        raise SeparateError

    def has(self, members: Set, at: int, careful: bool) -> Formula:
        usual, last = (_inside(members, is_last) for is_last in (False, True))
        found = self._literal(usual, at, careful)
        if at < 0 and _has_start(members):
            is_start = [negation(self._token(at)), self._token(at + 1)]
            return junction(False, [found, junction(True, is_start)])
        if at < 0 or usual == last:
            return found
        more = self._token(at + 1)
        at_end = junction(True, [self._literal(last, at, careful), negation(more)])
        return junction(False, [junction(True, [found, more]), at_end])

    def _token(self, at: int) -> Formula:
        return self._literal(AnyToken(), at, True) if at else True

    def _literal(self, members: Set, at: int, careful: bool) -> Formula:
        key = (members, careful or members == AnyToken())
        return Literal(at, self.sets.setdefault(key, len(self.sets)))
