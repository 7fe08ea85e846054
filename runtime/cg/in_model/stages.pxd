cimport cython
from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.fst.cascade cimport Cascade


# The rules that one stage was composed from.
cdef struct RuleRange:
    int32_t first, end


@cython.final
cdef class ModelConstraints:
    cdef Program program
    cdef Cascade cascade
    cdef Buffer memory
    cdef RuleRange* ranges
    cdef IntVector facet_starts
    cdef const int32_t* readings
    cdef const int32_t* groups
    cdef const int32_t* word_first
    cdef const int32_t* word_tags
    cdef int group_count, tag_count
    cdef bint is_composed   # whether every rule is in a stage


@cython.final
cdef class Stages(Sections):
    cdef ModelConstraints rules
    cdef Interner forms
    cdef IntVector values, symbols, work, facets

    cdef int form_of(self, const int32_t* values, int count) except -1 nogil
    cdef int cohort_of(self, int form, IntVector tags) except -1 nogil
    cdef int32_t* make_room(self) except NULL nogil
    cdef int find_symbols(self, int cohort) except -1 nogil
    cdef bint may_act(self, const int32_t* cohorts, int count) noexcept nogil
    cdef int walk(self, int number) except -1 nogil
    cdef int patch(self, int at, int stage, uint32_t fired) except -1 nogil
    cdef int after(self, int cohort, int stage, uint32_t fired) except -1 nogil
