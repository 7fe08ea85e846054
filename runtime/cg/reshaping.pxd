cimport cython

from tagloom.runtime.cg.actions cimport Actions
from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.core.int_vector cimport IntVector


@cython.final
cdef class Reshaping:
    cdef Sections sections
    cdef Actions actions
    cdef CohortBuilder builder
    cdef IntVector made

    cdef int add(self, int at, int reading) except -1 nogil
    cdef int remove(self, int at, bint is_ignored) except -1 nogil
    cdef int merge(self, int place, int first_pin) except -1 nogil
    cdef int split(self, int at) except -1 nogil
    cdef int copy(self, int source, int place) except -1 nogil
    cdef int move(self, int at, int place) except -1 nogil
    cdef int switch(self, int at, int partner) except -1 nogil
    cdef int delimit(self, int at) except -1 nogil
    cdef int make(self, int source) except -1 nogil
    cdef int insert(self, int at, int cohort) except -1 nogil
    cdef int mark(self, int at) except -1 nogil
    cdef int beside(self, int place) noexcept nogil
    cdef bint share_a_window(self, int first, int second) noexcept nogil
