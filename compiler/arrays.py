"""NumPy arrays in the shapes that the compiler and the model file share."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagloom.compiler.tables import Numbering as Numbering
from tagloom.compiler.tables import Tables as Tables
from tagloom.compiler.tables import stored_strings as stored_strings

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]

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


def strings_of(arrays: Mapping[str, memoryview], name: str) -> list[str]:
    text, ends = bytes(arrays[f"{name}.text"]), arrays[f"{name}.ends"].tolist()
    return [text[start:end].decode() for start, end in pairwise([0, *ends])]
