"""Where all input is decoded and all output is made safe."""

import codecs
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, Union

from tagloom.runtime.errors import Location, TagloomError

Path = Union[str, "os.PathLike[str]"]
Source = Path | BinaryIO

_CHUNK = 1 << 18
_COMPRESSED = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "lzma",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class UndecodableError(Exception):
    """Raised by `chunks` after the last good byte. The caller knows which line that is on."""


def name_of(source: Source) -> str:
    """What messages call a source."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    return "<stdin>" if name == "-" else name or str(getattr(source, "name", "<stream>"))


def plain_name(source: Source) -> str:
    """The name in lower case and without .gz, .bz2 or .xz, for telling its format."""
    name = name_of(source).lower()
    return name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")


def chunks(source: Source, encoding: str | None = None, remedy: str = "") -> Iterator[bytes]:
    """The text of a path, "-" or binary stream as UTF-8, in pieces of whole characters.

    Compression and byte-order marks are known by content. A piece is whatever has arrived, so a
    pipe that pauses is not waited for.
    """
    with ExitStack() as stack:
        try:
            stream: Any = sys.stdin.buffer if source == "-" else source
            if isinstance(stream, str | os.PathLike):
                stream = stack.enter_context(open(stream, "rb"))
            if isinstance(stream, io.TextIOBase):
                raise TypeError("expected a path or a binary stream; open the file with 'rb'")
            head, stream = _decompressed(stream, name_of(source))
            yield from _decoded(head, stream, encoding, remedy or "name its --encoding")
        except OSError as error:
            cause = f"cannot be read: {error.strerror or error}"
            raise TagloomError(cause, Location(name_of(source))) from None


def _head(stream: Any) -> bytes:
    """The first bytes, enough of them to tell whether they begin with a known signature."""
    head = b""
    while any(len(head) < len(s) and s.startswith(head) for s in (*_COMPRESSED, *_MARKED)):
        more = _read(stream)
        if not more:
            break
        head += more
    return head


def _read(stream: Any) -> bytes:
    return bytes(getattr(stream, "read1", stream.read)(_CHUNK))


class _Rejoined(io.RawIOBase):
    """A stream with the bytes already taken from it put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        self._head = self._head or _read(self._rest)
        count = min(len(target), len(self._head))
        target[:count], self._head = self._head[:count], self._head[count:]
        return count


class _Unpacked:
    """A compressed stream whose faults, which each library names differently, are ours."""

    def __init__(self, module: str, packed: _Rejoined, name: str) -> None:
        self._stream, self._name = __import__(module).open(packed), name

    def read(self, size: int) -> bytes:
        try:
            return bytes(self._stream.read1(size))
        except Exception as error:
            cause = f"the compressed data is cut short or damaged ({error})"
            raise TagloomError(cause, Location(self._name)) from None


def _decompressed(stream: Any, name: str) -> tuple[bytes, Any]:
    head = _head(stream)
    for signature, module in _COMPRESSED.items():
        if head.startswith(signature):
            stream = _Unpacked(module, _Rejoined(head, stream), name)
            return _head(stream), stream
    return head, stream


def _decoded(data: bytes, stream: Any, encoding: str | None, remedy: str) -> Iterator[bytes]:
    marked = next((name for mark, name in _MARKED.items() if data.startswith(mark)), None)
    if not marked and not encoding and _looks_like_utf16(data[:200]):
        raise UndecodableError(f"this looks like UTF-16 without a byte-order mark; {remedy}")
    name = codecs.lookup(marked or encoding or "utf-8").name
    if name == "utf-8-sig":
        name, data = "utf-8", data[3:] or _read(stream)
    decoder = codecs.getincrementaldecoder(name)()
    while True:
        state = decoder.getstate()
        if name == "utf-8" and data.isascii() and not state[0]:
            text = data
        else:
            try:
                text = decoder.decode(data, final=not data).encode()
            except UnicodeError as error:
                decoder.setstate(state)
                yield _good_prefix(decoder, data)
                bad = error.object[error.start] if isinstance(error, UnicodeDecodeError) else None
                what = "this" if bad is None else f"byte 0x{bad:02X}"
                raise UndecodableError(f"{what} is not {name.upper()}; {remedy}") from None
        if not data:
            return
        yield text
        data = _read(stream)


def _looks_like_utf16(head: bytes) -> bool:
    return len(head) >= 4 and any(
        half.count(0) > len(half) * 0.8 for half in (head[::2], head[1::2])
    )


def _good_prefix(decoder: codecs.IncrementalDecoder, data: bytes) -> bytes:
    good = bytearray()
    with suppress(UnicodeError):
        for index in range(len(data)):
            good += decoder.decode(data[index : index + 1]).encode()
    return bytes(good)


def read_text(path: Path) -> str:
    """A whole file of rules or settings, with \\n for every line end and no byte-order marks."""

    def clean(data: bytearray) -> str:
        text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
        return text.replace("\n\ufeff", "\n")

    data = bytearray()
    try:
        for chunk in chunks(path, remedy="save the file as UTF-8"):
            data += chunk
    except UndecodableError as error:
        lines = clean(data).split("\n")
        place = Location(name_of(path), len(lines), len(lines[-1]) + 1)
        raise TagloomError(str(error), place) from None
    return clean(data)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` only if the block ends without an error."""
    try:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        if mode is not None and not stat.S_ISREG(mode):
            # A device or a pipe has no contents to protect, and must not be renamed over.
            with open(path, "wb") as stream:
                yield stream
            return
        target = os.path.realpath(path)
        partial = os.path.join(os.path.dirname(target), f".tagloom-{os.urandom(6).hex()}.part")
        try:
            with open(partial, "xb") as stream:
                yield stream
            if mode is not None:
                os.chmod(partial, stat.S_IMODE(mode))
            os.replace(partial, target)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(partial)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}"
        raise TagloomError(cause, Location(os.fspath(path))) from None


def write_all(out: BinaryIO, data: bytes) -> None:
    """Write and flush, so that a program waiting on a pipe gets its answer."""
    # An unbuffered stream may take only a part.
    while data:
        data = data[out.write(data) or 0 :]
    out.flush()
