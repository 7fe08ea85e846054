from libc.stdint cimport uint8_t, uint32_t


cdef extern from "Python.h":
    # Look-ups in constant tables, safe without the GIL.
    bint is_letter "Py_UNICODE_ISALPHA"(Py_UCS4) noexcept nogil
    bint is_digit "Py_UNICODE_ISDECIMAL"(Py_UCS4) noexcept nogil
    bint is_upper "Py_UNICODE_ISUPPER"(Py_UCS4) noexcept nogil
    bint is_lower "Py_UNICODE_ISLOWER"(Py_UCS4) noexcept nogil
    bint is_space "Py_UNICODE_ISSPACE"(Py_UCS4) noexcept nogil
    Py_UCS4 to_lower "Py_UNICODE_TOLOWER"(Py_UCS4) noexcept nogil
    Py_UCS4 to_upper "Py_UNICODE_TOUPPER"(Py_UCS4) noexcept nogil


cdef enum Shape:
    LOWER, TITLE, UPPER, MIXED, NUMBER, ALPHANUMERIC, SYMBOL, ADDRESS, SHAPE_COUNT


cdef struct Text:
    const uint8_t* at
    Py_ssize_t size


cdef Shape shape_of(Text word) noexcept nogil
cdef int kind_of(Text word) noexcept nogil
cdef Text lower_into(Text word, uint8_t* out) noexcept nogil
cdef Text capital_into(Text word, uint8_t* out) noexcept nogil


cdef inline bint continues(uint8_t byte) noexcept nogil:
    """Whether a byte of UTF-8 is not the first of its character."""
    return byte & 0xC0 == 0x80


cdef inline int width(uint8_t lead) noexcept nogil:
    return 1 if lead < 0x80 else 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4


cdef inline uint32_t decode(const uint8_t* at) noexcept nogil:
    """The character that starts here, in valid UTF-8."""
    if at[0] < 0x80:
        return at[0]
    if at[0] < 0xE0:
        return (at[0] & 0x1F) << 6 | at[1] & 0x3F
    if at[0] < 0xF0:
        return (at[0] & 0x0F) << 12 | (at[1] & 0x3F) << 6 | at[2] & 0x3F
    return (at[0] & 0x07) << 18 | (at[1] & 0x3F) << 12 | (at[2] & 0x3F) << 6 | at[3] & 0x3F


cdef inline bint is_capitalised(Text word) noexcept nogil:
    if word.size > 0 and word.at[0] >= 0x80:
        return is_upper(decode(word.at))
    return (word.size > 0) & (<uint8_t>(word.at[0] - c'A') < 26)


cdef inline bint may_be_respelled(Text word) noexcept nogil:
    """False of most Latin, Cyrillic and Han words, which `composed` and `plain` leave alone."""
    cdef Py_ssize_t i
    for i in range(word.size):
        if word.at[i] >= 0xCA and not (0xD0 <= word.at[i] <= 0xD1 or 0xE4 <= word.at[i] <= 0xE9):
            return True
    return False


cdef inline bytes utf8(str word):
    return word.encode("utf-8", "surrogatepass")


cdef inline str unicode_of(Text word):
    return word.at[:word.size].decode("utf-8", "surrogatepass")


cdef inline Text text_of(bytes word) noexcept:
    return Text(<const uint8_t*>word, len(word))
