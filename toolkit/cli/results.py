"""Printing a command's result, and failing after it."""

import json
import sys
from collections.abc import Callable
from typing import TypeVar

from tagloom.runtime.files import write_all

_Result = TypeVar("_Result")


class FailedError(Exception):
    """A check or a test has failed, and the output says how."""


def show(result: _Result, as_text: Callable[[_Result], str], as_json: bool) -> None:
    say(json.dumps(result, indent=2) if as_json else as_text(result))


def say(text: str) -> None:
    """In UTF-8 whatever the locale, as all other output is."""
    write_all(sys.stdout.buffer, f"{text}\n".encode(errors="surrogateescape"))
