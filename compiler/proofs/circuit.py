"""Boolean gates over a SAT solver. A wire is a number, and its negation the negative of that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tagloom.compiler.proofs.solver import Gates

TRUE, FALSE = 1, -1
# Limits are counted in steps, not in seconds, so that every machine proves the same.
_MOST_CONFLICTS = 20_000
_WORK_IN_A_UNIT = 20_000_000


class OutOfBudgetError(Exception):
    pass


@dataclass
class Budget:
    """The work that some proofs may do. A unit takes about a second on a slow machine."""

    units: float = math.inf
    spent: int = 0

    def spend(self, work: int) -> None:
        self.spent += work
        if self.spent >= self.units * _WORK_IN_A_UNIT:
            raise OutOfBudgetError


class Circuit(Gates):
    def __init__(self, budget: Budget | None = None) -> None:
        self.budget, self._paid = budget or Budget(), 0

    def differ(self, a: int, b: int) -> int:
        return self.any([self.all([a, -b]), self.all([-a, b])])

    def at_most_one(self, wires: Iterable[int]) -> int:
        """Requires that, and returns whether one is true."""
        seen = FALSE
        for wire in wires:
            self.require(-seen, -wire)
            seen = self.any([seen, wire])
        return seen

    def is_possible(self, wires: Sequence[int]) -> bool | None:
        """Whether all can be true together. None if the solver gives up."""
        answer = FALSE not in wires and self.solver.solve(wires, _MOST_CONFLICTS)
        unpaid, self._paid = self.work - self._paid, self.work
        self.budget.spend(unpaid)
        return answer

    def rules_out(self, *wires: int) -> bool:
        return self.is_possible(wires) is False

    def needed(self, given: Sequence[int], candidates: Sequence[int]) -> list[int] | None:
        """A few of the candidates, by place, that cannot be true along with all that is given."""
        if self.is_possible([*given, *candidates]) is not False:
            return None
        is_trivial = FALSE in given or FALSE in candidates
        core = {FALSE} if is_trivial else self.solver.core()
        places = [place for place, wire in enumerate(candidates) if wire in core]
        for place in places[:20]:
            others = [other for other in places if other != place]
            if self.rules_out(*given, *(candidates[other] for other in others)):
                places = others
        return places

    def example(self) -> set[int]:
        """The wires that are true in what `is_possible` has just found."""
        return self.solver.model()
