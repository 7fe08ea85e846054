"""What the commands that copy a stream share: opening the output, and the progress bar."""

import io
import os
import stat
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, cast

from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source, compression

_BAR_DELAY = 1.0
"""Seconds before a progress bar appears."""


@contextmanager
def streaming(
    sources: Sequence[Source], output: Path | BinaryIO, shows_progress: bool = True
) -> Iterator[tuple[Sequence[Source], BinaryIO]]:
    """The sources to read, which move a progress bar on a terminal, and the stream to write."""
    with ExitStack() as stack:
        out = stack.enter_context(_opened(output))
        _refuse_feedback(sources, out)
        # A bar would be in the way of text that is typed or shown.
        is_free = not any(map(_is_terminal, [out, *map(_stream, sources)]))
        if shows_progress and is_free and _is_terminal(sys.stderr):
            bar = _Progress(sources)
            stack.callback(bar.close)
            sources = [cast(BinaryIO, _Watched(source, bar.advance)) for source in sources]
        yield sources, out


def write_text(output: Path, text: str) -> None:
    with _opened(output) as out:
        files.write_all(out, text.encode(errors="replace"))


def refuse_to_replace(output: Path, *sources: Source | None) -> None:
    paths = [
        path for path in sources if isinstance(path, str | os.PathLike) and os.path.exists(path)
    ]
    if os.path.exists(output) and any(os.path.samefile(path, output) for path in paths):
        raise TagloomError("the output would replace its own source", Location(os.fspath(output)))


@contextmanager
def _opened(output: Path | BinaryIO) -> Iterator[BinaryIO]:
    if output == "-":
        try:
            sys.stdout.flush()
            yield sys.stdout.buffer
        except BrokenPipeError:
            raise
        except OSError as error:
            raise files.unwritable(error, "<stdout>") from None
    elif isinstance(output, str | os.PathLike):
        with files.replacing(output) as out, ExitStack() as stack:
            if method := compression.SUFFIXES.get(os.path.splitext(output)[1].lower()):
                out = stack.enter_context(compression.packing(out, method))
            yield out
    elif isinstance(output, io.TextIOBase):
        raise TypeError("expected a path or a binary stream; open the output with 'wb'")
    else:
        yield output


def _stream(source: Source) -> object:
    return sys.stdin if source == "-" else source


def _is_terminal(stream: Any) -> bool:
    return hasattr(stream, "isatty") and bool(stream.isatty())


def _regular_file(file: Any) -> os.stat_result | None:
    try:
        status = os.stat(file if isinstance(file, str | os.PathLike) else file.fileno())
    except (AttributeError, OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _refuse_feedback(sources: Sequence[Source], out: BinaryIO) -> None:
    """`tagloom tag f >> f` would read its own output until the disk is full."""
    written = _regular_file(out)
    for source in sources if written else ():
        read = _regular_file(_stream(source))
        if read and written and os.path.samestat(read, written):
            cause = "this input is also where the output goes; use -o, which can replace it"
            raise TagloomError(cause, Location(files.name_of(source)))


class _Progress:
    """Counts bytes as they are stored. A short run neither shows the bar nor imports it."""

    def __init__(self, sources: Sequence[Source]) -> None:
        found = [_regular_file(_stream(source)) for source in sources]
        self._total = sum(file.st_size for file in found if file) if all(found) else None
        self._due = time.monotonic() + _BAR_DELAY
        self._done = 0
        self._bar: Any = None

    def advance(self, size: int) -> None:
        self._done += size
        if self._bar is not None:
            self._bar.update(size)
        elif time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total, initial=self._done, unit="B", unit_scale=True, leave=False
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Watched:
    """A source that reports the size of each piece read from it."""

    def __init__(self, source: Source, report: Callable[[int], None]) -> None:
        self.name = files.name_of(source)
        self._pieces, self._report = files.arriving(source), report

    def read(self, _: int) -> bytes:
        piece = next(self._pieces, b"")
        self._report(len(piece))
        return piece
