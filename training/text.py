"""The text of a source: in pieces, whole, or only its start; and its lines and sentences."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source, UndecodableError, chunks, name_of
from tagloom.runtime.formats.detection import HEAD_SIZE

_T = TypeVar("_T")


def text_pieces(source: Source, encoding: str | None) -> Iterator[bytes]:
    """The text of a source, as UTF-8. What cannot be decoded is an error with its place."""
    line, column, after_return = 1, 1, False
    try:
        for piece in chunks(source, encoding):
            yield piece
            line += piece.count(b"\n") - (after_return and piece.startswith(b"\n"))
            line += piece.count(b"\r") - piece.count(b"\r\n") if b"\r" in piece else 0
            start = max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1
            column = (1 if start else column) + len(piece[start:].decode())
            after_return = piece.endswith(b"\r")
    except UndecodableError as error:
        raise TagloomError(str(error), Location(name_of(source), line, column)) from None


def whole(source: Source, encoding: str | None) -> bytes:
    return b"".join(text_pieces(source, encoding))


def head_of(path: Path, encoding: str | None) -> bytes:
    """The start of a file. A pipe has none, since it can be read only once."""
    head = b""
    try:
        for chunk in chunks(path, encoding) if os.path.isfile(path) else ():
            head += chunk
            if len(head) > HEAD_SIZE:
                break
    except UndecodableError:
        pass  # The reader meets it again, and knows the line.
    return head


def lines_of(text: str) -> list[str]:
    """Whatever ends them."""
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")


def by_sentence(batches: Iterable[Iterable[_T | None]]) -> Iterator[list[_T]]:
    """A reader's tokens, among which None ends a sentence. No sentence is empty."""
    sentence: list[_T] = []
    for tokens in batches:
        for token in tokens:
            if token is not None:
                sentence.append(token)
            elif sentence:
                yield sentence
                sentence = []
    if sentence:
        yield sentence
