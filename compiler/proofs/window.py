"""Unknown tokens in a row, and their tags after each transformation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from tagloom.compiler.fst.condition import (
    Condition,
    Formula,
    Junction,
    Literal,
    condition,
    literals,
)
from tagloom.compiler.proofs.circuit import FALSE, TRUE, Budget, Circuit
from tagloom.compiler.proofs.words import Words
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import (
    AllOf,
    AnyOf,
    AnyToken,
    Set,
    Tag,
    Transformation,
    Without,
    WordTest,
    atoms,
)

OTHER = ""
"""Any tag that no rule names."""
Tags = dict[int, dict[str, int]]
"""For each position and tag, whether the token has it."""


@dataclass(frozen=True)
class WindowStep:
    rule: Transformation

    @cached_property
    def condition(self) -> Condition:
        return condition(self.rule)

    @cached_property
    def reach(self) -> int:
        return max((abs(one.offset) for one in literals(self.condition.formula)), default=0)


@dataclass(frozen=True)
class Vocabulary:
    tags: list[str]
    words: Words

    @staticmethod
    def of(steps: Iterable[WindowStep], lexicon: Allowed) -> "Vocabulary":
        named = [atom for step in steps for atom in atoms(step.rule)]
        tags = dict.fromkeys(atom.name for atom in named if isinstance(atom, Tag))
        return Vocabulary(
            [*tags, OTHER], Words((a for a in named if isinstance(a, WordTest)), lexicon)
        )


class Window:
    """With `is_whole` the positions are a sentence. Else they are a view of one, around position 0.

    A rule that looks out of such a view may fire or not, whatever the tokens in it.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        positions: range,
        is_whole: bool = False,
        budget: Budget | None = None,
    ) -> None:
        circuit = self.circuit = Circuit(budget)
        self.positions, self._is_whole, self._usual = positions, is_whole, vocabulary.words.usual
        self.exists = {at: circuit.wire() if at and not is_whole else TRUE for at in positions}
        for at in positions if not is_whole else ():
            circuit.require(-self.exists[at], self.exists[at - (at > 0) + (at < 0)])
        self.words = {at: vocabulary.words.unknown(circuit) for at in positions}
        self.start = {at: {tag: circuit.wire() for tag in vocabulary.tags} for at in positions}
        for tags in self.start.values():
            circuit.require(circuit.at_most_one(tags.values()))

    def after(self, steps: Sequence[WindowStep], tags: Tags) -> Tags:
        tags = {at: dict(own) for at, own in tags.items()}
        for step in steps:
            self.apply(step, tags)
        return tags

    def apply(self, step: WindowStep, tags: Tags, enabled: int = TRUE) -> int:
        """Change the tags. Returns whether the rule fires at position 0."""
        circuit, rule = self.circuit, step.rule
        fires: dict[int, int] = {}
        lost = [rule.source.name] if isinstance(rule.source, Tag) else list(tags[0])

        def change(at: int) -> None:
            own = tags[at]
            for tag in lost:
                own[tag] = circuit.all([own[tag], -fires[at]])
            own[rule.target] = circuit.any([own[rule.target], fires[at]])

        for at in self.positions:
            fires[at] = circuit.all([enabled, self.exists[at], self.holds(step, tags, at)])
            if rule.immediate:
                change(at)
        for at in () if rule.immediate else self.positions:
            change(at)
        return fires[0]

    def holds(self, step: WindowStep, tags: Tags, origin: int) -> int:
        circuit, sets = self.circuit, step.condition.sets

        def wire(formula: Formula) -> int:
            if isinstance(formula, Junction):
                return (circuit.all if formula.conjunctive else circuit.any)(
                    [wire(part) for part in formula.parts]
                )
            if not isinstance(formula, Literal):
                return TRUE if formula else FALSE
            at = origin + formula.offset
            if at in self.positions:
                found = circuit.all([self.exists[at], self._has(sets[formula.set], tags[at], at)])
            else:
                found = FALSE if self._is_whole else circuit.wire()
            return found if formula.positive else -found

        return wire(step.condition.formula)

    def _has(self, members: Set, tags: dict[str, int], at: int) -> int:
        match members:
            case Tag(name):
                return tags[name]
            case WordTest():
                return self.words[at][self._usual(members)]
            case AnyToken():
                return TRUE
            case AnyOf() | AllOf():
                join = self.circuit.any if isinstance(members, AnyOf) else self.circuit.all
                return join([self._has(member, tags, at) for member in members.members])
            case Without(kept, removed):
                return self.circuit.all([self._has(kept, tags, at), -self._has(removed, tags, at)])
        raise AssertionError(f"{members} is not a property of a token")
