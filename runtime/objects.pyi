from typing import TypeVar

from tagloom.runtime.batch import Batch
from tagloom.runtime.reader import Reader

_T = TypeVar("_T")

class ListReader(Reader): ...

def pack(sentences: list[list[str]]) -> bytes: ...
def collect_pairs(
    batch: Batch,
    tags: tuple[str, ...],
    sentences: list[list[str]],
    out: list[list[tuple[str, str]]],
) -> None: ...
def collect_tokens(
    batch: Batch, tags: tuple[str, ...], token_type: type[_T], out: list[list[_T]]
) -> None: ...
def fields(batch: Batch) -> list[tuple[str, str, int] | None]: ...
def covered(batch: Batch) -> tuple[int, bytes]: ...
