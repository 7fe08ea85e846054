# A *chunk* is the text up to the next blank. Few short chunks need the tokenizer's steps, and those
# recur, so a reader remembers where it cut them.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport Span
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8
from tagloom.runtime.core.spelling cimport width
from tagloom.runtime.formats.characters cimport SPACE, STOP, class_at
from tagloom.runtime.formats.reader cimport Reader


cdef enum:
    LONGEST_CHUNK = 14


# Its bytes and then zeros. In a memo, the last two bytes have a bit for the last of each token.
cdef struct Chunk:
    uint64_t head, tail


cdef inline int chunk_size(const uint8_t* at) noexcept nogil:
    """The bytes before a blank or a control code, counted up to 16."""
    cdef uint64_t ones = 0x0101010101010101ULL, head = load8(at), tail = load8(at + 8)
    # The lowest byte that borrows in the subtraction is the first below 0x21.
    head, tail = (head - ones * 0x21) & ~head & ones << 7, (tail - ones * 0x21) & ~tail & ones << 7
    if head:
        return count_trailing_zeros(head) >> 3
    return 8 + (count_trailing_zeros(tail) >> 3) if tail else 16


cdef inline Chunk chunk_at(const uint8_t* at, Py_ssize_t size) noexcept nogil:
    cdef uint64_t head = load8(at) & ~0ULL >> 64 - 8 * min(size, 8)
    return Chunk(head, load8(at + 8) & (1ULL << 8 * max(size - 8, 0)) - 1)


cdef inline uint64_t chunk_hash(Chunk chunk) noexcept nogil:
    return (chunk.head ^ chunk.tail * SECOND_64) * GOLDEN_64


cdef inline bint is_same(const Chunk* known, Chunk chunk) noexcept nogil:
    return not (known.head ^ chunk.head) | (known.tail ^ chunk.tail) << 16


cdef inline uint32_t lasts_of(const Chunk* known) noexcept nogil:
    return known.tail >> 48


cdef inline uint32_t lasts_from(Reader reader, int item, Py_ssize_t at) noexcept nogil:
    """A bit for the last byte of each token from `item` on, if they leave no gap after `at`."""
    cdef uint32_t lasts = 0
    cdef Py_ssize_t end = at
    cdef Span word
    for word in reader.batch.words[item:reader.batch.size]:
        if word.start != end or not 0 < word.size <= at + 32 - end:
            return 0
        end += word.size
        lasts |= 1U << end - at - 1
    return lasts


cdef inline Span* put_tokens(Span* out, Py_ssize_t at, uint32_t lasts) noexcept nogil:
    cdef Py_ssize_t end, start = at
    while lasts:
        end = at + count_trailing_zeros(lasts) + 1
        out[0] = Span(start, end - start)
        out, start, lasts = out + 1, end, lasts & (lasts - 1)
    return out


cdef inline bint has_stop(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Or a blank that is not ASCII. Only from a stop does the tokenizer look past a blank."""
    while at < end and class_at(at) not in (STOP, SPACE):
        at += width(at[0])
    return at < end
