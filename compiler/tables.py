"""The parts of `arrays` that need no NumPy, which takes longer to import than most grammars do to
compile.
"""

from array import array
from collections.abc import Iterable
from itertools import accumulate, chain
from typing import TypeVar

Tables = dict[str, memoryview]
_Key = TypeVar("_Key")


def stored_rows(rows: Iterable[Iterable[int]], code: str = "i") -> memoryview:
    """One row after another, as the runtime takes them. For the codes, see `arrays.stored`."""
    return memoryview(array(code, [*chain.from_iterable(rows)]).tobytes()).cast(code)  # type: ignore[call-overload,no-any-return]


def stored_strings(name: str, strings: Iterable[str]) -> Tables:
    encoded = [string.encode() for string in strings]
    ends = stored_rows([accumulate(map(len, encoded))])
    return {f"{name}.text": memoryview(b"".join(encoded)), f"{name}.ends": ends}


class Numbering(dict[_Key, int]):
    """Numbers its keys in the order in which they are asked for."""

    def __missing__(self, key: _Key) -> int:
        self[key] = len(self)
        return len(self) - 1
