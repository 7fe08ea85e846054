"""NumPy arrays in the shapes that the compiler and the model file share."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Tables = dict[str, memoryview]

COST_SCALE = 1024
MAX_COST = 0xFFFF


def ints(values: ArrayLike) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


def distinct_rows(table: NDArray[Any]) -> tuple[Ints, Ints]:
    """Number the distinct rows as they appear: where each is first, and each row's number."""
    table = np.ascontiguousarray(table)
    keys = table.view(np.dtype((np.void, table.itemsize * table.shape[1]))).ravel().tolist()
    numbers: dict[object, int] = {}
    inverse = ints([numbers.setdefault(key, len(numbers)) for key in keys])
    return ints(np.unique(inverse, return_index=True)[1]), inverse


def costs(probabilities: ArrayLike) -> NDArray[np.uint16]:
    scaled = -np.log(np.maximum(probabilities, 1e-300)) * COST_SCALE
    result: NDArray[np.uint16] = np.clip(np.rint(scaled), 0, MAX_COST).astype(np.uint16)
    return result


def stored(values: ArrayLike, code: str = "i") -> memoryview:
    """A flat array as the runtime takes it: "i" for 32-bit integers, "H" for 16-bit, "B" bytes."""
    return memoryview(np.asarray(values).astype(code).tobytes()).cast(code)  # type: ignore[call-overload,no-any-return]


def stored_strings(name: str, strings: Iterable[str]) -> Tables:
    encoded = [string.encode() for string in strings]
    ends = np.cumsum([len(string) for string in encoded])
    return {f"{name}.text": memoryview(b"".join(encoded)), f"{name}.ends": stored(ends)}


def strings_of(arrays: Mapping[str, memoryview], name: str) -> list[str]:
    text, ends = bytes(arrays[f"{name}.text"]), arrays[f"{name}.ends"].tolist()
    return [text[start:end].decode() for start, end in pairwise([0, *ends])]


_Key = TypeVar("_Key")


class Numbering(dict[_Key, int]):
    """Numbers its keys in the order in which they are asked for."""

    def __missing__(self, key: _Key) -> int:
        self[key] = len(self)
        return len(self) - 1
