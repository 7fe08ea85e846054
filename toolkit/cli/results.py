"""Printing a command's progress and its result, and failing after it."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from tagloom.runtime.files import write_all

_Result = TypeVar("_Result")
_REDRAW_SECONDS = 0.1
_MOST_HELD, _PIECE = 1 << 23, 1 << 16


class FailedError(Exception):
    """A check or a test has failed, and the output says how."""


class ProgressLine:
    """A line on standard error that is written over, if that is a terminal, and then cleared."""

    def __init__(self, form: str) -> None:
        self._form, self._shown, self._due = form, "", 0.0
        self._is_terminal = sys.stderr.isatty()

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, *values: object) -> None:
        if self._is_terminal and time.monotonic() >= self._due:
            self._shown, self._due = self._form.format(*values), time.monotonic() + _REDRAW_SECONDS
            print(f"\r{self._shown}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown:
            print(f"\r{' ' * len(self._shown)}\r", end="", file=sys.stderr, flush=True)
            self._shown = ""


def show(result: _Result, as_text: Callable[[_Result], str], as_json: bool) -> None:
    say(json.dumps(result, indent=2) if as_json else as_text(result))


def say(text: str) -> None:
    """In UTF-8 whatever the locale, as all other output is."""
    write_all(sys.stdout.buffer, f"{text}\n".encode(errors="surrogateescape"))


def say_whole(pieces: Iterable[str]) -> None:
    """A text that may not fit in memory. If making it fails, none of it is written."""
    from tempfile import SpooledTemporaryFile

    with SpooledTemporaryFile(_MOST_HELD) as held:
        for piece in pieces:
            held.write(piece.encode(errors="surrogateescape"))
        held.write(b"\n")
        held.seek(0)
        while data := held.read(_PIECE):
            write_all(sys.stdout.buffer, data)
