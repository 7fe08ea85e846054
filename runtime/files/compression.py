"""gzip, bzip2 and xz: known by content in input, and by name in output.

The libraries' own file objects are not used for input, because they ignore whatever follows a
stream without a word.
"""

from collections.abc import Collection, Iterator
from typing import Any, BinaryIO, cast

from tagloom.runtime.errors import Location, TagloomError

PIECE = 1 << 18
"""The most bytes that are read or unpacked at a time."""
SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}

_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    # A level, and then the magic number of a first block or of an empty stream.
    **{b"BZh%d%s" % (n, m): "bzip2" for n in range(1, 10) for m in (b"1AY&SY", b"\x17rE8P")},
}
# Four times what the xz command's highest level needs. A damaged header can ask for 4 GB.
_XZ_MEMORY = 1 << 28


def head(data: bytes, pieces: Iterator[bytes], signatures: Collection[bytes]) -> bytes:
    """`data`, with just enough pieces added to tell whether it begins with a signature."""
    while any(len(data) < len(s) and s.startswith(data) for s in signatures):
        more = next(pieces, b"")
        if not more:
            break
        data += more
    return data


def unpacked(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Plain bytes as they are, or the contents of one compressed stream after another."""
    data = head(b"", pieces, _SIGNATURES)
    if data and not _method(data):
        yield data
        yield from pieces
        return
    while data:
        method = _method(data)
        if method is None:
            cause = "the compressed data is followed by something else; unpack the parts apart"
            raise TagloomError(cause, Location(name))
        stream, fault = _decompressor(method)
        while not stream.eof:
            try:
                contents = stream.decompress(data, PIECE)
            except fault as error:
                cause = f"the {method} data is damaged ({error})"
                raise TagloomError(cause, Location(name)) from None
            data = getattr(stream, "unconsumed_tail", b"")
            if contents:
                yield contents
            elif not (data or stream.eof or (data := next(pieces, b""))):
                raise TagloomError(f"the {method} data is cut short", Location(name))
        # Zeros may pad a stream.
        data = stream.unused_data.lstrip(b"\0")
        while not data and (more := next(pieces, b"")):
            data = more.lstrip(b"\0")
        data = data and head(data, pieces, _SIGNATURES)


def _method(data: bytes) -> str | None:
    return next((method for magic, method in _SIGNATURES.items() if data.startswith(magic)), None)


def _decompressor(method: str) -> tuple[Any, type[Exception]]:
    """A new decompressor, and what it raises for bad data."""
    if method == "gzip":
        import zlib

        return zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
    if method == "xz":
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY), lzma.LZMAError
    import bz2

    return bz2.BZ2Decompressor(), OSError


def packing(out: BinaryIO, method: str) -> BinaryIO:
    """A stream that compresses into `out`. Closing it leaves `out` open."""
    if method == "gzip":
        import gzip

        return cast(BinaryIO, gzip.GzipFile("", "wb", 6, out, mtime=0))
    if method == "xz":
        import lzma

        return cast(BinaryIO, lzma.LZMAFile(out, "wb"))
    import bz2

    return cast(BinaryIO, bz2.BZ2File(out, "wb"))
