cimport cython

from tagloom.runtime.cg.classes cimport bits_of
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport Program, has_bit
from tagloom.runtime.cg.store cimport Store, cohort_at, readings_of


# A reading's class, and where to find its line. Reading -1 is the static tags.
cdef struct Seen:
    int kind, cohort, index, level


# How much had been bound at some time, so that it can be gone back to.
cdef struct Extent:
    int members, captures


@cython.final
cdef class Bindings:
    cdef Program program
    cdef Store store
    cdef IntVector members, captures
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
    cdef int write(self, int node, int line, IntVector out) except -1 nogil


cdef inline Extent extent_of(Bindings bound) noexcept nogil:
    return Extent(bound.members.size, bound.captures.size)


cdef inline void go_back(Bindings bound, Extent extent) noexcept nogil:
    bound.members.size, bound.captures.size = extent.members, extent.captures


cdef inline int line_of(Store store, Seen seen) except -2 nogil:
    """NONE if the reading lacks that level."""
    cdef int line = cohort_at(store, seen.cohort).statics
    if seen.index >= 0:
        line = readings_of(cohort_at(store, seen.cohort))[seen.index].line
    return store.part(line, seen.level) if seen.level else line


cdef inline bint may_match(Bindings bound, int node, int kind) noexcept nogil:
    """The class's bit for a set. It is the whole answer unless the set `is_open`."""
    return has_bit(bits_of(bound.store.classes, kind), bound.program.facts[node].bit)


cdef inline bint is_open(Bindings bound, int node) noexcept nogil:
    return bound.active and bound.program.facts[node].flags


cdef inline int is_in(Bindings bound, int node, Seen seen) except -1 nogil:
    """Quicker than `matches`, for a caller that goes back on what a failure has bound."""
    if not may_match(bound, node, seen.kind):
        return False
    if is_open(bound, node):
        return bound.matches(node, seen)
    return True
