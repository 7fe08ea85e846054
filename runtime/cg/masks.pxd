cimport cython
from libc.stdint cimport int32_t, uint64_t

from tagloom.runtime.cg.needs cimport Needs, Step
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.store cimport Store
from tagloom.runtime.core.memory cimport Buffer


# The tests that are left to run on a cell.
cdef struct TestList:
    const int32_t* at
    int count
    bint goes_by_cohort     # there are none, and what the rule does depends on the cohort alone


@cython.final
cdef class Masks:
    cdef Program program
    cdef Needs needs
    cdef Store store
    cdef Buffer memory, rows, kept, kept_classes, scratch, rule_bits, screened
    cdef Buffer full_row, fits, demands
    cdef uint64_t* masks
    cdef uint64_t* wanted
    cdef const Step* steps
    cdef uint64_t observed
    cdef Py_ssize_t cells_seen, cells_per_class
    cdef int size, width, kept_count, fitted, demand_count
    cdef bint no_pass_origin, has_statics, is_wide

    cdef void forget_classes(self) noexcept nogil
    cdef int fill(self, const Cell* cells, int size, bint is_observed) except -1 nogil
    cdef void update(self, const Cell* cell, int at) noexcept nogil
    cdef int next_rule(self, int word, uint64_t rules, int* at) noexcept nogil
    cdef int find(self, int rule, int at, int end) noexcept nogil
    cdef TestList tests_left(self, int rule, int at) noexcept nogil
