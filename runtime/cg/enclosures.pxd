cimport cython

from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.core.int_vector cimport IntVector


# Its cells follow it.
cdef struct Enclosure:
    int count


@cython.final
cdef class Enclosures:
    cdef Sections sections
    cdef Program program
    cdef IntVector hidden

    cdef int run(self) except -1 nogil
    cdef int run_until_uncut(self, bint final) except -1 nogil
    cdef int hide(self) except -1 nogil
    cdef int is_in(self, int node, int at) except -1 nogil
    cdef int owner_from(self, int at, int end) noexcept nogil
    cdef int reveal(self, int owner) except -1 nogil
    cdef Cell* tail_of(self, Cell* cell) noexcept nogil
