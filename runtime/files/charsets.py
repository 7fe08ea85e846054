"""Text in any encoding to UTF-8, in pieces of whole characters."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from tagloom.runtime.files.compression import head
from tagloom.runtime.files.utf8 import valid_size

# UTF-32's little-endian byte-order mark (BOM) begins with UTF-16's, so it comes first.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SHAPES = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
# What people take for a text file: an offset, the bytes there, and what to do about it.
_FOREIGN = (
    (0, b"PK\3\4", "a zip archive or an office document; unpack it, or save it as text"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard; read it through `zstd -dc`"),
    (0, b"%PDF-1.", "a PDF document; extract its text first"),
    (0, b"\x89TLM", "a compiled model, not text"),
    (257, b"ustar\0", "a tar archive; unpack it first"),
    (257, b"ustar  \0", "a tar archive; unpack it first"),
)


class UndecodableError(Exception):
    """Raised after the last good byte. The caller knows which line that is on."""


def encoding_name(encoding: str) -> str:
    """The usual name of a text encoding. Raises ValueError if there is none."""
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(f"there is no encoding {encoding!r}") from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def decoded(
    pieces: Iterator[bytes], encoding: str | None, remedy: str, null_flush: bool = False
) -> Iterator[bytes]:
    """A byte-order mark at the start is dropped, and wins over `encoding`."""
    name = encoding_name(encoding or "utf-8")
    data = head(b"", pieces, [bom for bom in _BOMS if bom[0] or not null_flush])
    for offset, signature, what in _FOREIGN:
        if data.startswith(signature, offset):
            raise UndecodableError(f"this is {what}")
    if bom := next((bom for bom in _BOMS if data.startswith(bom)), b""):
        name, data = _BOMS[bom], data[len(bom) :]
    elif (not encoding or name in ("utf-16", "utf-32")) and (wide := _wide_encoding(data)):
        if not wide.startswith(name):
            raise UndecodableError(f"this looks like {wide} without a byte-order mark; {remedy}")
        name = wide
    pieces = chain([data] if data else [], pieces, [b""])
    try:
        yield from _checked(pieces) if name == "utf-8" else _converted(pieces, name)
    except UnicodeError as error:
        bad = error.object[error.start :] if isinstance(error, UnicodeDecodeError) else b""
        what = f"byte 0x{bad[0]:02X}" if bad else "this"
        raise UndecodableError(f"{what} is not {name.upper()}; {remedy}") from None


def _wide_encoding(data: bytes) -> str | None:
    """In most alphabets every other byte of UTF-16 is a control code, which UTF-8 would allow."""
    data = data[:400]
    if len(data) < 8 or 0 not in data:
        return None
    lanes = (data[first::4] for first in range(4))
    shape = "".join("0" if sum(b < 9 for b in lane) > len(lane) * 0.8 else "x" for lane in lanes)
    return _SHAPES.get(shape)


def _checked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """An empty piece is the last."""
    held = b""
    for piece in pieces:
        data = held + piece
        whole = valid_size(data)
        try:
            whole += codecs.utf_8_decode(data[whole:], "strict", not piece)[1]
        except UnicodeDecodeError as error:
            yield data[: whole + error.start]
            raise
        yield data[:whole]
        held = data[whole:]


def _converted(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(name)()
    for piece in pieces:
        state = decoder.getstate()
        try:
            text = decoder.decode(piece, final=not piece).encode()
        except UnicodeError:
            decoder.setstate(state)
            good = bytearray()
            with suppress(UnicodeError):
                for at in range(len(piece)):
                    good += decoder.decode(piece[at : at + 1]).encode()
            yield bytes(good)
            raise
        yield text


def without_boms(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-8 without the byte-order marks that `cat` leaves at the start of a line."""
    starts_line = True
    for piece in pieces:
        # The search for a single byte is by far the quicker.
        if 0xEF in piece and codecs.BOM_UTF8 in piece:
            parts = piece.split(codecs.BOM_UTF8)
            for at, part in enumerate(parts[:-1]):
                starts_line = part.endswith((b"\n", b"\r")) if part else starts_line
                if not starts_line:
                    parts[at] += codecs.BOM_UTF8
            piece = b"".join(parts)
        starts_line = piece.endswith((b"\n", b"\r")) if piece else starts_line
        yield piece


def with_line_feeds(pieces: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for piece in filter(None, pieces):
        first, after_return = after_return and piece[0] == ord("\n"), piece[-1] == ord("\r")
        piece = piece[first:]
        yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece
