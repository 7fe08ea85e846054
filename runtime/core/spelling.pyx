"""What can be read off a word's letters: its shape, its lower-case form, its plain spelling."""

from libc.string cimport memchr, memcmp, memcpy

import re
from unicodedata import normalize

SHAPES = ("lower", "title", "upper", "mixed", "number", "alphanumeric", "symbol", "address")
KINDS = 2 * SHAPE_COUNT
_PLAIN = str.maketrans("‘’ʼ“”", "'''\"\"")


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


def plain(str word):
    """With accents composed and curly quotes straight."""
    return composed(word).translate(_PLAIN)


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


cdef Shape shape_of(Text word) noexcept nogil:
    cdef bint letters = False, digits = False, uppers = False, lowers = False, others = False
    cdef Py_ssize_t i = 0
    cdef uint32_t char
    while i < word.size:
        char = decode(word.at + i)
        i += width(word.at[i])
        if c'a' <= char <= c'z':
            letters = lowers = True
        elif is_letter(char):
            letters = True
            uppers |= is_upper(char)
            lowers |= is_lower(char)
        elif is_digit(char):
            digits = True
        else:
            others = True
    if not letters:
        return NUMBER if digits else SYMBOL
    if others and is_address(word):
        return ADDRESS
    if digits:
        return ALPHANUMERIC
    if is_upper(decode(word.at)):
        return TITLE if lowers else UPPER
    return MIXED if uppers else LOWER


cdef int kind_of(Text word) noexcept nogil:
    return 2 * <int>shape_of(word) + is_capitalised(word)


cdef Text lower_into(Text word, uint8_t* out) noexcept nogil:
    """`out` needs twice the word's bytes: a lower-case letter can be the longer one."""
    cdef Py_ssize_t i = 0, size = 0
    cdef uint32_t char
    while i < word.size:
        char = decode(word.at + i)
        i += width(word.at[i])
        if char < 0x80:
            out[size] = char | 0x20 if c'A' <= char <= c'Z' else char
            size += 1
            continue
        size += encode(to_lower(char), out + size)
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
