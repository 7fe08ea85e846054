cimport cython

from tagloom.runtime.cg.ints cimport Ints
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.store cimport Store


# A reading in its place.
cdef struct Seen:
    int line, kind, form


# How much had been bound at some time, so that it can be gone back to.
cdef struct Extent:
    int members, captures


@cython.final
cdef class Bindings:
    cdef Program program
    cdef Store store
    cdef Ints members, captures
    cdef bint active

    cdef int matches(self, int node, Seen seen) except -1 nogil
    cdef int evaluate(self, int node, Seen seen) except -1 nogil
    cdef int same_member(self, int node, Seen seen) except -1 nogil
    cdef int same_sets(self, int node, Seen seen) except -1 nogil
    cdef int member(self, int key) noexcept nogil
    cdef bint is_same(self, int first, int second) noexcept nogil
    cdef int first_match(self, int node, int line) except -2 nogil
    cdef int capture(self, int node, int line) except -2 nogil
    cdef int has_variable(self, int variable, int line) except -1 with gil
    cdef int variable_tag(self, int variable) except -1 with gil
    cdef str filled(self, int variable)
    cdef int write(self, int node, int line, Ints out) except -1 nogil


cdef inline Extent extent_of(Bindings bound) noexcept nogil:
    return Extent(bound.members.size, bound.captures.size)


cdef inline void go_back(Bindings bound, Extent extent) noexcept nogil:
    bound.members.size, bound.captures.size = extent.members, extent.captures
