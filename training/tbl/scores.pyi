from collections.abc import Sequence

from tagloom.compiler.arrays import Ints

SLOT_LIMIT: int
KEY_LIMIT: int

class Scores:
    def __init__(
        self,
        features: Ints,
        gold: Ints,
        counted: int,
        templates: Sequence[Sequence[tuple[int, int, int, int]]],
    ) -> None: ...
    def best(self, least: int) -> int | None: ...
    def errors(self) -> tuple[Ints, Ints]: ...
    def context(self, number: int) -> tuple[int, int, list[int], Ints]: ...
    def apply(self, number: int) -> tuple[tuple[int, int, list[int], int], int, int, int, Ints]: ...
