"""What training has read and chosen, which `tagloom train` tells when it has finished."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LINES: ContextVar[list[str] | None] = ContextVar("summary", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """The lines that are noted within the block."""
    lines: list[str] = []
    token = _LINES.set(lines)
    try:
        yield lines
    finally:
        _LINES.reset(token)


def is_wanted() -> bool:
    return _LINES.get() is not None


def note(line: str) -> None:
    if (lines := _LINES.get()) is not None:
        lines.append(line)
