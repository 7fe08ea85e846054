cimport cython

from tagloom.runtime.cg.classes cimport bits_of
from tagloom.runtime.cg.program cimport HOLDS_WILDCARD, SITUATED, Program, has_bit
from tagloom.runtime.cg.scene cimport Scene
from tagloom.runtime.cg.store cimport Store, cohort_at, readings_of
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer


# A reading's class, and where to find its line. Reading -1 is the static tags.
cdef struct Seen:
    int kind, cohort, index, level
    int cell        # for a bag of tags, which stands nowhere, ~ its window's first cell


# What a unifying set has taken: a node, or ~tag for the very tag that was found.
cdef struct Member:
    int key, taken


# A pattern and the tag, or for a whole line the line, that it matched. Its groups are worked out
# only if a variable string asks. With no pattern, the tag's name is the one group.
cdef struct Capture:
    int pattern, source


# How much had been bound at some time, so that it can be gone back to.
cdef struct Extent:
    int members, captures


@cython.final
cdef class Bindings:
    cdef Program program
    cdef Store store
    cdef IntVector members, captures, key
    cdef IntVector margins
    cdef Interner strings
    cdef Buffer text
    cdef int last_filling
    cdef unsigned int clearings
    cdef Scene scene
    cdef bint active, is_in_named_set

    cdef int matches(self, int node, Seen seen) except -1 nogil
    cdef int evaluate(self, int node, Seen seen) except -1 nogil
    cdef int same_member(self, int node, Seen seen) except -1 nogil
    cdef int wildcard_tag(self, int wildcard, int node, Seen seen) except -2 nogil
    cdef int same_sets(self, int node, Seen seen) except -1 nogil
    cdef int member(self, int key) noexcept nogil
    cdef bint is_same(self, int first, int second) noexcept nogil
    cdef int take(self, int key, int taken) except -1 nogil
    cdef int shows(self, int magic, Seen seen) noexcept nogil
    cdef int is_basically_the_target(self, Seen seen) except -1 nogil
    cdef int variables_at(self, int cell, bint local) noexcept nogil
    cdef int has_stream_variable(self, int node, int variables) except -1 nogil
    cdef int is_extreme(self, int node, Seen seen) except -1 nogil
    cdef int first_match(self, int node, int line) except -2 nogil
    cdef int capture(self, int node, int line) except -2 nogil
    cdef int keep(self, int node, int source) except -1 nogil
    cdef int has_variable(self, int node, Seen seen) except -1 nogil
    cdef int seek(self, int node, int tag, Seen seen) except -1 with gil
    cdef object surroundings(self, Seen seen)
    cdef int filling(self, int node) except -1 nogil
    cdef int fill_simply(self, int node) except -2 nogil
    cdef int fill(self, int node) except -1 with gil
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


cdef inline int is_open(Bindings bound, int node) noexcept nogil:
    """The flags for which a set has to be worked out from its parts, if any."""
    return bound.program.facts[node].flags & (-1 if bound.active else SITUATED)


cdef inline int is_in(Bindings bound, int node, Seen seen) except -1 nogil:
    """Quicker than `matches`, for a caller that goes back on what a failure has bound."""
    if not may_match(bound, node, seen.kind):
        # A wildcard binds even in a set that fails, so such a set is always gone through.
        if not (bound.active and bound.program.facts[node].flags & HOLDS_WILDCARD):
            return False
    if is_open(bound, node):
        return bound.matches(node, seen)
    return True
