cimport cython
from libc.stdint cimport int32_t

from tagloom.runtime.cg.classes cimport CohortClass, kinds_of, cohort_class_of
from tagloom.runtime.cg.program cimport NONE, Program, Test
from tagloom.runtime.cg.sets cimport Bindings, Seen, line_of
from tagloom.runtime.cg.store cimport Store, class_of, cohort_at, cohort_class


# A cohort in a window, and where the text that follows it lies.
cdef struct Cell:
    int32_t cohort
    int32_t kind        # its class, once the window has been filtered
    int32_t is_start
    int32_t text, text_end
    int32_t number      # who it is to an observer, wherever it moves; NONE in a new cell
    int32_t encloses    # how many hidden cells follow it
    int32_t variables   # in a window's first cell, that window's; see `Store.variables`


cdef inline Cell new_cell(int cohort, int is_start) noexcept nogil:
    return Cell(cohort, NONE, is_start, 0, 0, NONE, 0, NONE)


# The tests that are linked after a template, innermost first.
cdef struct Rest:
    int test
    const Rest* then


# The first and last of some cells.
cdef struct Span:
    int least, most


@cython.final
cdef class ContextMatcher:
    cdef Program program
    cdef Store store
    cdef Bindings bound
    cdef const Cell* cells
    cdef int size, first, end
    cdef int rule, mark, depth, templates
    cdef unsigned int misses
    cdef Span visited, examined

    cdef int holds(
        self, int test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil
    cdef int either(
        self, const Test* test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil
    cdef int context(self, const Test* test, int at, int origin, const Rest* rest) except -1 nogil
    cdef int scan(
        self, const Test* test, int at, int start, int origin, const Rest* rest
    ) except -1 nogil
    cdef int step(self, const Test* test, int here, int origin, const Rest* rest) except -1 nogil
    cdef int goes_on(self, const Test* test, int here, int origin, const Rest* rest) except -1 nogil
    cdef int is_barred(self, const Test* test, int here) except -1 nogil
    cdef int has(self, int node, int here, int level, int how) except -1 nogil
    cdef int start_of(self, const Test* test, int at) noexcept nogil
    cdef int neighbour(self, const Test* test, int here, int step) noexcept nogil
    cdef Span window_of(self, int at) noexcept nogil
    cdef int give_up(self) except -1 with gil


cdef inline const CohortClass* cohort_class_at(ContextMatcher matcher, int here) except NULL nogil:
    """The pointer does not survive a look at another window."""
    cdef int kind = matcher.cells[here].kind
    matcher.examined = Span(min(matcher.examined.least, here), max(matcher.examined.most, here))
    if not matcher.first <= here < matcher.end:
        kind = cohort_class(matcher.store, matcher.cells[here].cohort)
    return cohort_class_of(matcher.store.classes, kind)


cdef inline int view(ContextMatcher matcher, int here, int index, int level, Seen* seen) except -1 nogil:
    """Whether a reading has that level. Reading -1 is the static tags."""
    seen[0] = Seen(kinds_of(cohort_class_at(matcher, here))[index], matcher.cells[here].cohort, index, level)
    if not level:
        return True
    cdef int line = line_of(matcher.store, seen[0])
    if line != NONE:
        seen.kind = class_of(matcher.store, line, cohort_at(matcher.store, seen.cohort).remarks)
    return line != NONE
