"""Finds a run of whole windows in a piece of a stream, which another engine can take.

Whatever came before it, a delimiter ends its window. So a stream can be cut before the cohort that
follows one, unless the grammar looks across windows.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import accumulate, compress, islice, pairwise

from tagloom.runtime.cg.streams.reader import Engine
from tagloom.runtime.errors import TagloomError

_LEAST_BYTES = 1 << 14
# How many cohorts are tried from each end of a piece, and how many pieces are left alone if that
# fails. Only short ones are tried, so that the answers can be kept.
_TRIES, _REST, _LONGEST = 300, 8, 2000
_OPENER = b'\n"<'
_HEAD = re.compile(rb'"<[^\n\0]*>"[ \t\n]')
# After these, what a line means depends on more than its window.
_COMMAND = re.compile(rb"<STREAMCMD:(?:IGNORE|EXIT)>")


class Cutter:
    """Is shown every piece of a source, in order. `engine` makes one to try cohorts on."""

    def __init__(self, engine: Callable[[], Engine], format: str) -> None:
        self._engine, self._is_cg = engine, format == "cg"
        self._probe: Engine | None = None
        self._delimits = lru_cache(1 << 13)(self._try)
        self._body_delimits = lru_cache(1 << 15)(self._try_body)
        self.start()

    def start(self) -> None:
        self._tail, self._has_commands, self._resting = b"", False, 0

    def watch(self, piece: bytes) -> None:
        if self._is_cg and not self._has_commands:
            self._has_commands = any(map(_COMMAND.search, (self._tail + piece[:20], piece)))
            self._tail = (self._tail + piece[-20:])[-20:]

    def span(self, piece: bytes) -> tuple[int, int] | None:
        """Where whole windows begin and end, if an engine that reads up to them is between two."""
        self._resting -= 1
        if self._has_commands or self._resting >= 0 or len(piece) < _LEAST_BYTES:
            return None
        forward, backward = (islice(self._cohorts(piece, way), _TRIES) for way in (False, True))
        first = next((end for at, end in forward if self._ends_window(piece, at, end)), None)
        for at, end in backward:
            if first is None or at < first:
                break
            if self._ends_window(piece, at, end) and (self._is_cg or _is_text(piece, first, at)):
                return first, end
        self._resting = _REST
        return None

    def parts(self, text: bytes) -> list[bytes]:
        """Text in CG's format, cut wherever it can be. The last part may be unfinished."""
        self.watch(text)
        # Few cohorts end a window. The others cost a look-up in the cache, and no Python call.
        first, *bodies = [b""] if self._has_commands else text.split(_OPENER)
        starts = accumulate([len(body) + len(_OPENER) for body in bodies], initial=len(first) + 1)
        found = compress(pairwise(starts), map(self._body_delimits, bodies[:-1]))
        ends = [end for at, end in found if self._ends_window(text, at, end)]
        return [text[start:end] for start, end in pairwise([0, *ends, len(text)])]

    def _cohorts(self, piece: bytes, backward: bool) -> Iterator[tuple[int, int]]:
        """Where what looks like a cohort begins, and where the next does."""
        opener, skip = (_OPENER, 1) if self._is_cg else (b"^", 0)
        at = piece.rfind(opener) if backward else piece.find(opener)
        while at >= 0:
            other = piece.rfind(opener, 0, at) if backward else piece.find(opener, at + 1)
            if other >= 0:
                yield min(at, other) + skip, max(at, other) + skip
            at = other

    def _ends_window(self, piece: bytes, at: int, end: int) -> bool:
        if end - at > _LONGEST or not self._delimits(piece[at:end]):
            return False
        return not self._is_cg or bool(_HEAD.match(piece, at) and _HEAD.match(piece, end))

    def _try_body(self, body: bytes) -> bool:
        return len(body) <= _LONGEST and self._try(b'"<' + body + b"\n")

    def _try(self, cohort: bytes) -> bool:
        probe, self._probe = self._probe or self._engine(), None
        try:
            probe.start("")
            probe.feed(cohort, is_cut=True)
            delimits = probe.is_between_windows
            probe.feed(b"", last=True)
        except TagloomError:
            # The engine that reads the stream will meet it too, and knows the place.
            return False
        self._probe = probe
        return delimits


def _is_text(piece: bytes, start: int, at: int) -> bool:
    """Whether `at` is surely outside Apertium's units and [blanks], given that `start` is."""

    def is_escaped(at: int) -> bool:
        first = at
        while first > start and piece[first - 1] == ord("\\"):
            first -= 1
        return (at - first) % 2 == 1

    def last(byte: bytes) -> int:
        found = piece.rfind(byte, start, at)
        while found >= 0 and is_escaped(found):
            found = piece.rfind(byte, start, found)
        return found

    return not is_escaped(at) and last(b"[") <= last(b"]") and last(b"^") <= last(b"$")
