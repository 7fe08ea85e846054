cimport cython
from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables


@cython.final
cdef class Expressions:
    cdef Tables tables
    cdef Buffer memory
    cdef uint16_t* characters
    cdef const int32_t* arcs
    cdef int width, size
    cdef IntVector starts, nodes

    cdef int add(self, int start, int node) except -1


@cython.final
cdef class Searcher:
    cdef Expressions automata
    cdef Interner states, grounds
    cdef IntVector arcs, ground_arcs, key, whole
    cdef int other, failed

    cdef int search(self, Text tag, IntVector found) except -1 nogil
    cdef int follow(self, int state, int character) except -1 nogil
    cdef int follow_ground(self, int ground, int character) except -1 nogil
    cdef int spell_out(self, const int32_t* key, int size) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int number(self) except -1 nogil
    cdef int restart(self) except -1 nogil
