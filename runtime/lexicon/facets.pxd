from libc.stdint cimport int32_t, uint8_t, uint32_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables
from tagloom.runtime.lexicon.lexicon cimport Entry, Lexicon


cdef enum:
    LISTED, FOLDED, ALLOWED, SUFFIX, PREFIX, SHAPE, FIRST_PROBE


cdef struct Probe:
    int kind
    Text text


# For each first or last byte, a bit for each size that a table has such a string of. The highest
# bit is for all greater sizes too. It shows at once that most words are not in a small table.
cdef struct Sizes:
    uint32_t[256] by_byte


cdef class WordTests:
    cdef Tables tables
    cdef Lexicon lexicon
    cdef Interner forms, folded, suffixes, prefixes
    cdef Sizes form_sizes, folded_sizes, suffix_sizes, prefix_sizes
    cdef const int32_t* listed
    cdef const int32_t* allowed
    cdef Buffer probes
    cdef list patterns
    cdef readonly list sizes
    cdef int facets, longest

    cdef int describe(self, const Entry* entry, int32_t* values, uint8_t* scratch) except -1 nogil
    cdef int measure(self, const Entry* entry, int32_t* values, uint8_t* scratch) except -1 nogil
    cdef int holds(self, int index, Text word, uint8_t* scratch) except -1 nogil
