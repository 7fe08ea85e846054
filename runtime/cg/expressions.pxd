cimport cython
from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.cg.ints cimport Ints
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.spelling cimport Text
from tagloom.runtime.tables cimport Tables


@cython.final
cdef class Expressions:
    cdef Tables tables
    cdef Buffer memory
    cdef uint16_t* characters
    cdef const int32_t* arcs
    cdef int width, size
    cdef Ints starts, nodes

    cdef int add(self, int start, int node) except -1
    cdef int search(self, Text tag, Ints scratch, Ints found) except -1 nogil
