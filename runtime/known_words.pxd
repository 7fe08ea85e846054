cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport END, Cell
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport Buffer, load8
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.tables cimport Tables
from tagloom.runtime.lexicon.facets cimport WordTests

cdef enum:
    LONG = 16


# A word of fewer than LONG bytes is its own key: those bytes, then zeros, then its size + 1.
cdef struct Key:
    uint64_t head
    uint64_t tail           # 0 in an empty slot


cdef struct KeyMaker:
    Key masks
    uint64_t size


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
    int bits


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


cdef inline Key key_of(const KeyMaker* makers, const uint8_t* word, int size) noexcept nogil:
    """It reads 16 bytes at any word, which SLACK allows, and masks off the rest.

    The end of a sentence has a key like a word, and all long words have one that is in no table.
    So neither needs a branch.
    """
    cdef const KeyMaker* maker = makers + (min(size, <int>LONG) - <Py_ssize_t>END)
    return Key(load8(word) & maker.masks.head, load8(word + 8) & maker.masks.tail | maker.size)


cdef inline uint64_t hash_of(Key key) noexcept nogil:
    return (key.head ^ key.tail * SECOND_64) * GOLDEN_64


cdef inline WordSlot* home_of(WordTable table, uint64_t code) noexcept nogil:
    return table.slots + (code >> 64 - table.bits)


cdef inline WordSlot* slot_after(WordTable table, const WordSlot* slot) noexcept nogil:
    return table.slots + ((slot - table.slots + 1) & (1 << table.bits) - 1)


cdef inline uint64_t differs(const WordSlot* slot, Key key) noexcept nogil:
    return (slot.key.head ^ key.head) | (slot.key.tail ^ key.tail)
