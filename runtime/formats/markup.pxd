# SGML's tags, as corpora have them between tokens: <s>, </doc>, <doc id="1">, <g/>, <!-- ... -->.

from libc.stdint cimport uint8_t
from libc.string cimport memcmp, memcpy, strstr


cdef inline bint begins_name(uint8_t byte) noexcept nogil:
    return c'a' <= byte | 0x20 <= c'z' or byte == c'_' or byte >= 0xC3 and byte != 0xE2


cdef inline Py_ssize_t name_end(const uint8_t* text, Py_ssize_t at) noexcept nogil:
    """Where the name ends in a tag that begins here; 0 for a token like <3 or <a@b.org>."""
    if text[at] != c'<':
        return 0
    if memcmp(text + at, b"<!--", 4) == 0:
        return at + 4
    at += 1 + (text[at + 1] in b"/?!")
    if not begins_name(text[at]):
        return 0
    while begins_name(text[at]) or text[at] >= 0x80 or text[at] in b"0123456789-.:":
        at += 1
    return at if text[at] in b" >" or text[at] == c'/' and text[at + 1] == c'>' else 0


cdef inline bint is_markup(const uint8_t* text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """Whether a line is markup alone. It is a token if a tab and another column follow."""
    cdef Py_ssize_t at = name_end(text, start)
    if not at or text[end - 1] != c'>':
        return False
    while at < end and not (text[at] == c'\t' and text[at - 1] == c'>'):
        at += 1
    return at == end


cdef inline bint is_boundary(const uint8_t* text, Py_ssize_t start) noexcept nogil:
    """Whether this markup is of a sentence or of something larger, which no sentence crosses."""
    cdef const char* names = (
        " s sent sentence seg u p par para paragraph head title item div section chapter article"
        " body text doc document file corpus "
    )
    cdef char[16] key
    cdef Py_ssize_t i, size = name_end(text, start)
    start += 1 + (text[start + 1] == c'/')
    size -= start
    if size > 12:
        return False
    for i in range(size):
        key[i + 1] = text[start + i] | 0x20
    key[0] = c' '
    memcpy(key + size + 1, b" ", 2)
    return strstr(names, key) != NULL
