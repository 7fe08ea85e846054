cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport END, Cell
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.tables cimport Tables
from tagloom.runtime.lexicon.facets cimport WordTests

cdef enum:
    LONG = 16


# A word of fewer than LONG bytes is its own key: those bytes, then zeros, then its size + 1.
cdef struct Key:
    uint64_t head
    uint64_t tail           # 0 in an empty slot


# For words of one size: the bits of 16 bytes that a key keeps, and those that it is given.
cdef struct KeyMaker:
    Key kept, given


cdef extern from *:
    """
    #include <string.h>
    static inline void mask16(void* out, const void* in, const void* kept, const void* given) {
        unsigned long long __attribute__((vector_size(16))) bytes, first, second;
        memcpy(&bytes, in, 16);
        memcpy(&first, kept, 16);
        memcpy(&second, given, 16);
        bytes = (bytes & first) | second;
        memcpy(out, &bytes, 16);
    }
    """
    void mask16(void* out, const void* source, const void* kept, const void* given) noexcept nogil


# It is half a cache line.
cdef struct WordSlot:
    Key key
    Cell cell
    uint32_t readings
    uint32_t given_value
    uint8_t marks
    uint8_t rank


# Open addressing. No slot is ever emptied alone, so a key lies before the first empty slot after
# its home, and one slot at least is empty.
cdef struct WordTable:
    WordSlot* slots
    size_t last         # the last slot's offset in bytes, which masks any other's


# One for each size from END to LONG.
cdef KeyMaker[LONG + 2] KEY_MAKERS


@cython.final
cdef class KnownWords:
    cdef Tables tables
    cdef WordTests tests
    cdef Buffer memory, starts
    cdef WordTable table
    cdef const ReadingList* lists
    cdef const uint16_t* tags
    cdef const int32_t* words
    cdef const uint8_t* marks
    cdef const uint8_t* ranks
    cdef int count, used, classes, end_tag

    cdef int fill(self) except -1


cdef inline void make_key(
    Key* key, const KeyMaker* makers, const uint8_t* word, Py_ssize_t size
) noexcept nogil:
    """It reads 16 bytes at any word, which SLACK allows, and masks off the rest.

    The end of a sentence has a key like a word, and all long words have one that is in no table.
    So neither needs a branch.
    """
    cdef const KeyMaker* maker = makers - END + min(size, <Py_ssize_t>LONG)
    mask16(key, word, &maker.kept, &maker.given)


cdef inline size_t capacity_of(WordTable table) noexcept nogil:
    return table.last // sizeof(WordSlot) + 1


cdef inline uint64_t hash_of(Key key) noexcept nogil:
    return (key.head ^ key.tail * SECOND_64) * GOLDEN_64


cdef inline WordSlot* home_of(WordTable table, uint64_t code) noexcept nogil:
    """A table has 8 MB at most, so the hash's highest 23 bits are enough."""
    return <WordSlot*>(<uint8_t*>table.slots + (code >> 41 & table.last))


cdef inline WordSlot* slot_after(WordTable table, WordSlot* slot) noexcept nogil:
    return table.slots if <size_t>slot - <size_t>table.slots == table.last else slot + 1


cdef inline uint64_t differs(const WordSlot* slot, Key key) noexcept nogil:
    return (slot.key.head ^ key.head) | (slot.key.tail ^ key.tail)
