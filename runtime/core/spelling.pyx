"""What can be read off a word's letters: its shape, its lower-case form, its plain spelling."""

from libc.string cimport memchr, memcmp, memcpy

import re
from unicodedata import normalize

SHAPES = ("lower", "title", "upper", "mixed", "number", "alphanumeric", "symbol", "address")
KINDS = 2 * SHAPE_COUNT
_LIGATURES = {
    "ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st",
    "ĳ": "ij", "Ĳ": "IJ",
}
_BRACKETS = {"-lrb-": "(", "-rrb-": ")", "-lsb-": "[", "-rsb-": "]", "-lcb-": "{", "-rcb-": "}"}
# Text that was escaped twice has &amp; in place of the ampersand.
_ENTITY = r"&(?:amp;){0,3}(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|[A-Za-z][A-Za-z0-9]{1,31};)"

# What a character adds to its word's shape.
cdef enum:
    A_LETTER = 1
    AN_UPPER = 2
    A_LOWER = 4
    A_DIGIT = 8
    AN_OTHER = 16
    NOT_ASCII = 32

cdef uint8_t[256] BYTES
for _byte in range(256):
    BYTES[_byte] = traits_of(_byte) if _byte < 0x80 else NOT_ASCII


def shape(str word):
    data = utf8(word)
    return SHAPES[shape_of(text_of(data))]


def kind(str word):
    """The guesser keeps its suffixes apart for each kind of word: 2 * shape + capitalised."""
    data = utf8(word)
    return kind_of(text_of(data))


def lower(str word):
    """Each character in lower case, with no regard to its neighbours."""
    data = utf8(word)
    cdef bytearray out = bytearray(2 * len(data) + 1)
    return unicode_of(lower_into(text_of(data), out))


def composed(str word):
    """Lexicons and rules hold words in this form, and a token is put in it to be looked up."""
    # Sorting accents takes quadratic time, and no language piles up so many.
    if len(word) > 256 and re.search(r"[^\w\0-\x7f]{32}", word):
        return word
    return normalize("NFC", word)


def straight(str word):
    """With accents composed and curly quotes straight. To a rule, the two spellings are one."""
    cdef str text = composed(word)
    cdef Py_UCS4 char
    for char in "‘’ʼ“”":
        if char in text:
            text = text.replace(char, plain_character(char))
    return text


def plain(str word):
    """The word as it would be typed, without what pasting and escaping have left in it.

    A word that has nothing else stays as it is.
    """
    cdef str text = word
    cdef Py_UCS4 char
    cdef bint joins = False, changes = False
    if len(text) == 5 and text[0] == "-" and text.lower() in _BRACKETS:
        return _BRACKETS[text.lower()]
    if "&" in text and ";" in text:
        text = re.sub(_ENTITY, _unescaped, text)
    if "`" in text and "``" not in text and any(map(str.isalpha, text)):
        text = text.replace("`", "'")
    for char in text:
        joins |= needs_joiners(char)
        changes |= char == 0x200C or char == 0x200D or plain_character(char) is not None
    if changes:
        parts = []
        for char in text:
            part = "" if not joins and 0x200C <= char <= 0x200D else plain_character(char)
            parts.append(char if part is None else part)
        text = "".join(parts)
    return composed(text if text and not text.isspace() else word)


def is_emoji(str word):
    """Whether it is one emoji or several, and nothing else. © and ↔ count only with U+FE0F."""
    cdef Py_ssize_t i, size = len(word)
    cdef Py_UCS4 char, after
    for i in range(size):
        char, after = word[i], word[i + 1] if i + 1 < size else 0
        if is_pictograph(char) or (i and continues_emoji(char)):
            continue
        if char in "0123456789#*":
            if "\u20e3" not in word[i + 1 : i + 3]:
                return False
        elif after != 0xFE0F or not (0x203C <= char <= 0x3299 or char in "©®"):
            return False
    return size > 0


def _unescaped(match):
    name = match[1]
    if name[0] == "#":
        # Most numbers stand for themselves, which saves loading the table of names.
        digits = name.strip("#;")
        code = int(digits[1:], 16) if digits[0] in "xX" else int(digits)
        if 0x20 <= code < 0x7F or 0xA0 <= code < 0xD800:
            return chr(code)
    import html.entities

    return html.unescape("&" + name) if name[0] == "#" else html.entities.html5.get(name, match[0])


cdef str plain_character(Py_UCS4 char):
    """None if it is plain already."""
    if char < 0xAD:
        return None
    if char in "‘’‛ʼ´′＇":
        return "'"
    if char in "“”":
        return '"'
    if char in "\u2010\u2011\u2012\u2212\ufe63":
        return "-"
    if char in "ﬀﬁﬂﬃﬄﬅﬆĳĲ":
        return _LIGATURES[<str>char]
    # The soft hyphen, spaces of no width, word joiners, and the marks of writing direction.
    if char in "\xad\u034f\u061c\u200b\u200e\u200f\ufeff" or 0x202A <= char <= 0x202E:
        return ""
    return "" if 0x2060 <= char <= 0x2069 else None


cdef bint needs_joiners(Py_UCS4 char) noexcept:
    """In emoji, and in the scripts from Arabic to those of South-East Asia, they are spelling."""
    return (
        0x620 <= char < 0x1D00 or 0xA800 <= char < 0xAC00 or 0xFB50 <= char < 0xFEFD
        or char >= 0x10000 or is_pictograph(char)
    )


cdef bint is_pictograph(Py_UCS4 char) noexcept:
    """Unicode's emoji, but for the arrows, shapes and signs that plain text has long used."""
    if char >= 0x1F000:
        return (
            0x1F300 <= char < 0x1F650 or 0x1F680 <= char < 0x1F700 or 0x1F7E0 <= char < 0x1F800
            or 0x1F90C <= char < 0x1FA00 or 0x1FA70 <= char < 0x1FB00 or 0x1F1E6 <= char < 0x1F252
            or 0x1F191 <= char <= 0x1F19A or char in "🀄🃏🅰🅱🅾🅿🆎"
        )
    return 0x2648 <= char <= 0x2653 or 0x23E9 <= char <= 0x23F3 or char in (
        "⌚⌛⌨⏏⏸⏹⏺◽◾☀☁☂☃☄☎☑☔☕☘☝☠☢☣☦☪☮☯☸☹☺♀♂♟♠♣♥♦♨♻♾♿⚒⚓⚔⚕⚖⚗⚙⚛⚜⚠⚡⚧⚪⚫⚰⚱⚽⚾"
        "⛄⛅⛈⛎⛏⛑⛓⛔⛩⛪⛰⛱⛲⛳⛴⛵⛷⛸⛹⛺⛽✂✅✈✉✊✋✌✍✏✒✔✖✝✡✨✳✴❄❇❌❎❓❔❕❗❣❤➕➖➗➰➿"
        "⬛⬜⭐⭕"
    )


cdef bint continues_emoji(Py_UCS4 char) noexcept:
    """The joiner, the variation selectors, the keycap, and the tags of a region's flag."""
    return char in "\u200d\ufe0e\ufe0f\u20e3" or 0xE0020 <= char <= 0xE007F


cdef bint is_address(Text word) noexcept nogil:
    cdef Py_ssize_t i
    if word.size > 4 and memcmp(word.at, b"www.", 4) == 0:
        return True
    for i in range(1, word.size - 1):
        if word.at[i] == c'@' and memchr(word.at + i, c'.', word.size - i) != NULL:
            return True
        if word.at[i] == c'@':
            break
    for i in range(1, word.size - 2):
        if word.at[i] == c':' and word.at[i + 1] == c'/' and word.at[i + 2] == c'/':
            return True
    return False


cdef inline int traits_of(uint32_t char) noexcept nogil:
    if is_letter(char):
        return A_LETTER | (AN_UPPER if is_upper(char) else 0) | (A_LOWER if is_lower(char) else 0)
    return A_DIGIT if is_digit(char) else AN_OTHER


cdef Shape shape_of(Text word) noexcept nogil:
    cdef Py_ssize_t i
    cdef int traits = 0
    for i in range(word.size):
        traits |= BYTES[word.at[i]]
    i = 0
    while traits & NOT_ASCII and i < word.size:
        traits |= traits_of(decode(word.at + i))
        i += width(word.at[i])
    if not traits & A_LETTER:
        return NUMBER if traits & A_DIGIT else SYMBOL
    if traits & AN_OTHER and is_address(word):
        return ADDRESS
    if traits & A_DIGIT:
        return ALPHANUMERIC
    if is_capitalised(word):
        return TITLE if traits & A_LOWER else UPPER
    return MIXED if traits & AN_UPPER else LOWER


cdef int kind_of(Text word) noexcept nogil:
    return 2 * <int>shape_of(word) + is_capitalised(word)


cdef Text lower_into(Text word, uint8_t* out) noexcept nogil:
    """`out` needs twice the word's bytes: a lower-case letter can be the longer one."""
    cdef Py_ssize_t i = 0, size = 0
    cdef uint32_t char
    while i < word.size:
        char = word.at[i]
        if char < 0x80:
            out[size] = char | (<uint8_t>(char - c'A') < 26) << 5
            i, size = i + 1, size + 1
        else:
            size += encode(to_lower(decode(word.at + i)), out + size)
            i += width(char)
    return Text(out, size)


cdef Text capital_into(Text word, uint8_t* out) noexcept nogil:
    """The word with its first character in upper case. `out` needs three bytes more than it."""
    if word.size == 0:
        return word
    cdef int first = width(word.at[0]), size = encode(to_upper(decode(word.at)), out)
    cdef Py_ssize_t rest = max(word.size - first, 0)
    memcpy(out + size, word.at + first, rest)
    return Text(out, size + rest)


cdef inline int encode(uint32_t char, uint8_t* out) noexcept nogil:
    """Write a character as UTF-8, and count its bytes."""
    cdef int i, tail = (char >= 0x80) + (char >= 0x800) + (char >= 0x10000)
    out[0] = (0xFF80 >> tail | char >> 6 * tail) if tail else char
    for i in range(1, tail + 1):
        out[i] = 0x80 | char >> 6 * (tail - i) & 0x3F
    return tail + 1
