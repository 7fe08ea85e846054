cimport cython
from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.lexicon.lexicon cimport Reading as Option


@cython.final
cdef class ModelConstraints:
    cdef Program program
    cdef Cascade cascade
    cdef IntVector ranges, facet_starts
    cdef const int32_t* readings
    cdef const int32_t* groups
    cdef const int32_t* word_first
    cdef const int32_t* word_tags
    cdef int group_count


@cython.final
cdef class Stages(Sections):
    cdef ModelConstraints rules
    cdef Interner forms
    cdef IntVector values, symbols, work, facets

    cdef int cohort_of(
        self, const int32_t* values, int count, const Option* options
    ) except -1 nogil
    cdef int32_t* make_room(self) except NULL nogil
    cdef int find_symbols(self, int cohort) except -1 nogil
    cdef int walk(self, int number) except -1 nogil
    cdef int patch(self, int at, int stage, uint32_t fired) except -1 nogil
    cdef int after(self, int cohort, int stage, uint32_t fired) except -1 nogil
