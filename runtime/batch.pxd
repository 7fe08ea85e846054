from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from tagloom.runtime.lexicon cimport Reading
from tagloom.runtime.memory cimport Buffer


cdef enum:
    BATCH = 8192
    CAPACITY = 2 * BATCH + 64
    # How far back a patch may write. So many unused cells lie before the first.
    MAX_DELAY = 256
    END = -1


cdef struct Span:
    uint32_t start
    int32_t size


cdef struct Cell:
    uint16_t tag
    uint16_t word_class


cdef struct Markup:
    Span line       # empty for an empty line that follows markup
    int32_t item    # the item that it stands before
    bint closes     # whether it ended the sentence before it


cdef class Batch:
    cdef Buffer memory, own_text, markup
    cdef const uint8_t* text
    cdef Span* words
    cdef Span* fields
    cdef Cell* cells
    cdef uint32_t* readings
    cdef const Reading* lists
    cdef int size, kept, markup_count
    cdef const char* missing_breaks
    cdef bint resumes
    cdef Py_ssize_t begin, end
    cdef int64_t characters
