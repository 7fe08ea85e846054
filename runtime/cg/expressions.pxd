cimport cython
from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.cg.ints cimport Ints
from tagloom.runtime.interner cimport Interner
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


@cython.final
cdef class Searcher:
    cdef Expressions automata
    cdef Interner states
    cdef Ints arcs, key

    cdef int search(self, Text tag, Ints found) except -1 nogil
    cdef int follow(self, int state, int character) except -1 nogil
    cdef int number(self, Ints states) except -1 nogil
