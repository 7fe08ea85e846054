"""Where all input is read and all output is made safe.

This module has the functions that the rest of Tagloom calls. They use:

compression   gzip, bzip2 and xz
charsets      other encodings, byte-order marks (BOMs) and line ends
utf8          the check of UTF-8
"""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import charsets, compression
from tagloom.runtime.files.charsets import UndecodableError as UndecodableError

Path = str | os.PathLike[str]
Source = Path | BinaryIO

# Names for a file that is open already, whose earlier contents are not ours to replace.
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")


def name_of(source: Source) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "<stdin>" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "<stream>"))


def plain_name(source: Source) -> str:
    """The name in lower case and without .gz, .bz2 or .xz, for telling its format."""
    name = name_of(source).lower()
    stem, suffix = os.path.splitext(name)
    return stem if suffix in compression.SUFFIXES else name


def may_pause(source: Source) -> bool:
    """Whether its writer may be waiting for an answer, as that of a pipe may."""
    try:
        if isinstance(source, str | os.PathLike):
            return not stat.S_ISREG(os.stat(0 if source == "-" else source).st_mode)
        return type(source) is not io.BytesIO and not stat.S_ISREG(os.stat(source.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return True


def chunks(
    source: Source,
    encoding: str | None = None,
    remedy: str = "",
    keep_boms: bool = False,
    line_feeds: bool = False,
    null_flush: bool = False,
    most: int | None = None,
) -> Iterator[bytes]:
    """The text of a path, "-" or binary stream as UTF-8, in pieces of whole characters.

    Compression and byte-order marks are known by content. A piece is whatever has arrived, so a
    pipe that pauses is not waited for; it is never empty. A BOM at the start of a later line is
    dropped too, unless `keep_boms` asks that offsets stay those of the file. With `line_feeds`,
    CRLF and CR become LF. With `null_flush`, a first NUL does not wait to become a byte-order mark.
    `most` is how many bytes to read at a time.
    """
    pieces = compression.unpacked(arriving(source, most), name_of(source))
    pieces = charsets.decoded(pieces, encoding, remedy or "name its --encoding", null_flush)
    pieces = pieces if keep_boms else charsets.without_boms(pieces)
    return filter(None, charsets.with_line_feeds(pieces) if line_feeds else pieces)


def arriving(source: Source, most: int | None = None) -> Iterator[bytes]:
    """The bytes of a source as they are, and as soon as they are there."""
    with ExitStack() as stack:
        try:
            stream: Any = source
            if source == "-":
                if sys.stdin is None:
                    raise OSError(errno.EBADF, "it is closed")
                stream = sys.stdin.buffer
            elif isinstance(source, str | os.PathLike):
                stream = stack.enter_context(open(source, "rb"))
            if isinstance(stream, io.TextIOBase) or not hasattr(stream, "read"):
                raise TypeError("expected a path or a binary stream; open the file with 'rb'")
            read = getattr(stream, "read1", stream.read)
            most = most or compression.PIECE
            while data := read(most) or (_waited(stream) and read(most)):
                yield bytes(data)
        except OSError as error:
            raise unreadable(error, name_of(source)) from None


def _waited(stream: Any, to_write: bool = False) -> bool:
    """Wait for a stream that does not block, in which a pause looks just like the end."""
    try:
        if os.get_blocking(stream.fileno()):
            return False
    except (AttributeError, OSError, ValueError):
        return False
    import select

    poller = select.poll()
    poller.register(stream, select.POLLOUT if to_write else select.POLLIN)
    poller.poll()
    return True


def read_text(path: Path) -> str:
    """A whole file of rules or settings, with \\n for every line end and no byte-order marks."""
    data = bytearray()
    try:
        for chunk in chunks(path, remedy="save the file as UTF-8", line_feeds=True):
            data += chunk
    except UndecodableError as error:
        lines = data.decode().split("\n")
        place = Location(name_of(path), len(lines), len(lines[-1]) + 1)
        raise TagloomError(str(error), place) from None
    return data.decode()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` only if the block ends without an error."""
    try:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        if mode is not None and (
            not stat.S_ISREG(mode) or os.fspath(path).startswith(_DESCRIPTORS)
        ):
            # A device or a pipe has no contents to protect, and must not be renamed over.
            with open(path, "ab") as stream:
                yield stream
            return
        target = os.path.realpath(path)
        partial = os.path.join(os.path.dirname(target), f".tagloom-{os.urandom(6).hex()}.part")
        try:
            with open(partial, "xb") as stream:
                if mode is not None:
                    os.chmod(partial, stat.S_IMODE(mode))
                yield stream
            os.replace(partial, target)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(partial)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(error, os.fspath(path)) from None


def unreadable(error: OSError, name: str) -> TagloomError:
    return TagloomError(f"cannot be read: {error.strerror or error}", Location(name))


def unwritable(error: OSError, name: str) -> TagloomError:
    return TagloomError(f"cannot be written: {error.strerror or error}", Location(name))


def write_all(out: BinaryIO, data: bytes) -> None:
    """Write and flush, so that a program waiting on a pipe gets its answer."""
    while True:
        try:
            # An unbuffered stream may take only a part, or say with None that it is full.
            while data:
                taken = out.write(data)
                if taken is None and isinstance(out, io.RawIOBase):
                    raise BlockingIOError(errno.EAGAIN, "it is full", 0)
                data = b"" if taken is None else data[taken:]
            out.flush()
            return
        except BlockingIOError as error:
            if not _waited(out, to_write=True):
                raise
            data = data[getattr(error, "characters_written", 0) :]
