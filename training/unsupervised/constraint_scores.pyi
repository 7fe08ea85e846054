import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints
from tagloom.compiler.sparse import Indexes

class Scores:
    tags: Ints
    def __init__(
        self, words: Ints, sets: Ints, starts: Indexes, members: Ints, counted: int
    ) -> None: ...
    def best(self) -> tuple[float, int, int, int, int] | None: ...
    def select(
        self, tag: int, is_target: NDArray[np.uint8], kind: int, value: int
    ) -> list[int]: ...
