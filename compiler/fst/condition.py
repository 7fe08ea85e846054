"""A rule's tests as one Boolean formula over literals: "the token at this offset is in this set".

A literal's set mentions no edge and is false outside the sentence, so it is a property of a word
and a tag alone. Edges become literals about whether there is a token at all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from tagloom.compiler.rules import (
    AllOf,
    Alternatives,
    AnyOf,
    AnyToken,
    Context,
    Edge,
    Negate,
    Set,
    Tag,
    Test,
    Transformation,
    Without,
    atoms,
)


@dataclass(frozen=True)
class Literal:
    offset: int
    set: int
    positive: bool = True


@dataclass(frozen=True)
class Junction:
    """True if all its parts are, when `conjunctive`; else if any is."""

    conjunctive: bool
    parts: frozenset[Formula]


Formula = bool | Literal | Junction


@dataclass(frozen=True)
class Condition:
    """Where the rule changes a tag. A token that already has the target tag is left alone."""

    formula: Formula
    sets: tuple[Set, ...]


def condition(rule: Transformation) -> Condition:
    lowering = _Lowering()
    source = lowering.in_set(Without(rule.source, Tag(rule.target)), 0)
    formula = junction(True, [source, *(lowering.holds(test, 0) for test in rule.tests)])
    return Condition(formula, tuple(lowering.sets))


def junction(conjunctive: bool, parts: Iterable[Formula]) -> Formula:
    """Flattened and without constants, so that equal formulas tend to be equal objects."""
    flat: set[Formula] = set()
    for part in parts:
        if isinstance(part, bool):
            if part != conjunctive:
                return part
        elif isinstance(part, Junction) and part.conjunctive == conjunctive:
            flat |= part.parts
        else:
            flat.add(part)
    if len(flat) > 1:
        return Junction(conjunctive, frozenset(flat))
    return flat.pop() if flat else conjunctive


def rewrite(formula: Formula, replace: Callable[[Literal], Formula]) -> Formula:
    if isinstance(formula, Junction):
        return junction(formula.conjunctive, (rewrite(part, replace) for part in formula.parts))
    return formula if isinstance(formula, bool) else replace(formula)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Junction):
        return junction(not formula.conjunctive, map(negation, formula.parts))
    if isinstance(formula, Literal):
        return Literal(formula.offset, formula.set, not formula.positive)
    return not formula


def literals(formula: Formula) -> Iterator[Literal]:
    if isinstance(formula, Junction):
        for part in formula.parts:
            yield from literals(part)
    elif isinstance(formula, Literal):
        yield formula


class _Lowering:
    def __init__(self) -> None:
        self.sets: dict[Set, int] = {}

    def holds(self, test: Test, origin: int) -> Formula:
        match test:
            case Alternatives(options):
                return junction(False, [self.holds(option, origin) for option in options])
            case Negate(inner):
                return negation(self.holds(inner, origin))
            case Context(first, last, members, negated, link):
                span = range(origin + first, origin + last + 1)
                found = {at: self.in_set(members, at) for at in span}
                if negated:
                    found = {span.start: negation(junction(False, found.values()))}
                ways = [
                    junction(True, [there, self.holds(link, at) if link else True])
                    for at, there in found.items()
                ]
                return junction(False, ways)
        raise AssertionError(f"{test} is for constraints")

    def in_set(self, members: Set, at: int) -> Formula:
        if isinstance(members, AnyToken) and at == 0:
            return True
        if not any(isinstance(atom, Edge) for atom in atoms(members)):
            return Literal(at, self.sets.setdefault(members, len(self.sets)))
        if isinstance(members, AnyOf | AllOf):
            parts = [self.in_set(member, at) for member in members.members]
            return junction(isinstance(members, AllOf), parts)
        if isinstance(members, Without):
            kept, removed = self.in_set(members.kept, at), self.in_set(members.removed, at)
            return junction(True, [kept, negation(removed)])
        here = self.in_set(AnyToken(), at)
        if members is Edge.BEYOND:
            return negation(here)
        if (members is Edge.START) != (at < 0):
            return False
        following = self.in_set(AnyToken(), at + 1)
        if members is Edge.START:
            return junction(True, [negation(here), following])
        return junction(True, [here, negation(following)])
