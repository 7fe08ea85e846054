from libc.stdint cimport uint32_t, uint64_t

from tagloom.runtime.choosers.chooser cimport Chooser
from tagloom.runtime.core.batch cimport Batch, Cell
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.step cimport Evidence
from tagloom.runtime.lexicon.facets cimport WordTests
from tagloom.runtime.lexicon.lexicon cimport Entry, Lexicon


cdef struct WordSlot:
    uint64_t head
    uint64_t tail           # 0 in an empty slot
    Cell cell
    uint32_t readings
    uint64_t given_value    # its width also pads a slot to half a cache line


cdef class WordCache:
    cdef Lexicon lexicon
    cdef WordTests tests
    cdef Chooser chooser
    cdef Evidence given_column
    cdef Buffer memory, lists, scratch, values
    cdef WordSlot* slots
    cdef Interner long_words, classes
    cdef bytes spelling
    cdef int count, end_tag
    cdef bint has_notes
    cdef uint32_t used, clearings

    cdef int run(self, Batch batch) except -1 nogil
    cdef int analyse(self, Text word, WordSlot* slot) except -1 nogil
    cdef int keep_readings(self, const Entry* entry, WordSlot* slot) except -1 nogil
    cdef void clear(self) noexcept nogil
