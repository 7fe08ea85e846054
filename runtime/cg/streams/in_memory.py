"""Runs an engine on a stream that is a string."""

from collections.abc import Iterator

from tagloom.runtime.cg.streams.reader import Engine
from tagloom.runtime.files import charsets

_PIECE = 1 << 18


def pieces_of(text: str, line_feeds: bool) -> Iterator[bytes]:
    """As `files.chunks` would give them from a file."""
    parts = (text[at : at + _PIECE] for at in range(0, len(text), _PIECE))
    pieces = charsets.without_boms(part.encode(errors="surrogatepass") for part in parts)
    return charsets.with_line_feeds(pieces) if line_feeds else pieces


def run_on(engine: Engine, name: str, text: str, format: str) -> bytes:
    """All that the engine writes. It is then ready for another stream."""
    engine.start(name)
    output = []
    for piece in pieces_of(text, line_feeds=format == "cg"):
        output.append(engine.feed(piece))
        if engine.has_exited:
            break
    else:
        output.append(engine.feed(b"", last=True))
    return b"".join(output)
