"""For `check`: what can be proved of a source's rules within a budget of work."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.fst.stage_cache import Rule
from tagloom.compiler.proofs import Proof, constraints, transformations
from tagloom.compiler.proofs.circuit import Budget, OutOfBudgetError
from tagloom.compiler.proofs.window import WindowStep
from tagloom.runtime.errors import Location, TagloomError

# A rule within these is never too large to compile.
_NEAR, _FEW = 3, 6


class Verdict(NamedTuple):
    """A rule has been tried. The numbers in a `proof` are places in `rules`."""

    location: Location
    proof: Proof | None
    rules: Sequence[Rule]


class Proving:
    """Only the rules in some `files` are tried. They are `count` in all."""

    def __init__(self, source: ModelSource, files: Collection[str]) -> None:
        self._source, self._files = source, files
        self._constraints = self._own(source.grammar.constraints if source.grammar else ())
        self._transformations = self._own(source.rules)
        self.count = len(self._constraints) + len(self._transformations)

    def _own(self, rules: Sequence[Rule]) -> list[int]:
        return [number for number, rule in enumerate(rules) if rule.location.file in self._files]

    def too_large(self) -> Iterator[tuple[Rule, TagloomError | None]]:
        """Compiles each transformation that may be. No budget holds for errors."""
        source = self._source
        for rule in (*source.rules, *source.additions):
            step = WindowStep(rule)
            is_large = step.reach > _NEAR or len(step.condition.sets) > _FEW
            if is_large and rule.location.file in self._files:
                try:
                    build(replace(source, rules=(rule,), grammar=None, patterns=(), additions=()))
                    yield rule, None
                except TagloomError as error:
                    yield rule, error

    def verdicts(self, units: float, urgent: Collection[Location] = ()) -> Iterator[Verdict]:
        """Until the budget is spent. The `urgent` constraints go first, and then the cheap ones."""
        source, budget = self._source, Budget(units)
        try:
            budget.spend(0)
            if (grammar := source.grammar) and self._constraints:
                rules = grammar.constraints
                prover = constraints.Prover(grammar, source.lexicon or None, budget)
                order = sorted(
                    self._constraints,
                    key=lambda number: (rules[number].location not in urgent, prover.size(number)),
                )
                yield from _tried(rules, order, prover.proof)
            later = transformations.Prover(source.rules, source.lexicon, budget)
            yield from _tried(source.rules, self._transformations, later.proof)
        except OutOfBudgetError:
            return


def _tried(
    rules: Sequence[Rule], order: list[int], prove: Callable[[int], Proof | None]
) -> Iterator[Verdict]:
    return (Verdict(rules[number].location, prove(number), rules) for number in order)
