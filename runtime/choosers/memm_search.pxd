from libc.stdint cimport int32_t, uint8_t, uint32_t

from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.lexicon.lexicon cimport Reading
from tagloom.runtime.choosers.memm cimport REACH, Memm, Record
from tagloom.runtime.core.memory cimport Buffer


cdef struct Path:
    int32_t cost
    int32_t before, tag     # its last two tags
    int32_t step            # its last step on the trail, or -1


cdef struct Token:
    int32_t first, count    # its readings in `Beam.readings`; a cost there is minus a score


cdef class Beam:
    cdef Memm memm
    cdef Buffer records, tokens, words, tags, readings, by_tag, paths, candidates, trail, carried
    cdef int32_t[2][REACH] carried_tags

    cdef void note(self, Batch batch, const Reading* lists, const uint8_t* records) noexcept nogil
    cdef int run(self, Batch batch, const Reading* lists) except -1 nogil
    cdef int prepare(self, Batch batch, const Reading* lists, int first, int end) except -1 nogil
    cdef int finish(self, Batch batch, int first, int end) except -1 nogil
    cdef int search(self, Batch batch, int first, int end, bint second) except -1 nogil
    cdef void costs_after(self, int at, int before, int tag, int32_t* costs) noexcept nogil
    cdef int gather(self, const Reading* lists, const uint32_t* starts, int size) except -1 nogil
    cdef void score_words(self, int size) noexcept nogil
    cdef int decode(self, int size, bint second, const int32_t* start) except -1 nogil
    cdef int extend(self, int at, int live, bint second) except -1 nogil
    cdef int prune(self, int made) noexcept nogil
