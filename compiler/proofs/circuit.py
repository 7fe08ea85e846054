"""Boolean gates over a SAT solver. A wire is a number, and its negation the negative of that."""

from collections.abc import Iterable, Sequence

from tagloom.compiler.proofs.solver import Solver

TRUE, FALSE = 1, -1
# Counted in conflicts, not in seconds, so that every machine proves the same.
_MOST_CONFLICTS = 20_000


class Circuit:
    def __init__(self) -> None:
        self._solver = Solver()
        self._gates: dict[frozenset[int], int] = {}
        self.size = TRUE
        self.require(TRUE)

    def wire(self) -> int:
        self.size += 1
        return self.size

    def require(self, *wires: int) -> None:
        """At least one is true."""
        self._solver.add(wires)

    def all(self, wires: Iterable[int]) -> int:
        inputs = frozenset(wires) - {TRUE}
        if FALSE in inputs or any(-wire in inputs for wire in inputs):
            return FALSE
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        if inputs not in self._gates:
            gate = self._gates[inputs] = self.wire()
            for wire in inputs:
                self.require(-gate, wire)
            self.require(gate, *(-wire for wire in inputs))
        return self._gates[inputs]

    def any(self, wires: Iterable[int]) -> int:
        return -self.all(-wire for wire in wires)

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
        if FALSE in wires:
            return False
        return self._solver.solve(wires, _MOST_CONFLICTS)

    def rules_out(self, *wires: int) -> bool:
        return self.is_possible(wires) is False

    def needed(self, given: Sequence[int], candidates: Sequence[int]) -> list[int] | None:
        """A few of the candidates, by place, that cannot be true along with all that is given."""
        if self.is_possible([*given, *candidates]) is not False:
            return None
        is_trivial = FALSE in given or FALSE in candidates
        core = {FALSE} if is_trivial else self._solver.core()
        places = [place for place, wire in enumerate(candidates) if wire in core]
        for place in places[:20]:
            others = [other for other in places if other != place]
            if self.rules_out(*given, *(candidates[other] for other in others)):
                places = others
        return places

    def example(self) -> set[int]:
        """The wires that are true in what `is_possible` has just found."""
        return self._solver.model()
