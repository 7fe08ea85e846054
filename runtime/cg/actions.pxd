cimport cython

from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport Items, Program, Rule
from tagloom.runtime.cg.sets cimport Bindings
from tagloom.runtime.cg.store cimport Store


@cython.final
cdef class Actions:
    cdef Program program
    cdef Store store
    cdef CohortBuilder draft
    cdef Bindings bound
    cdef const Rule* rule
    cdef bint traces
    cdef IntVector old, new, work

    cdef int mark(self, int index) except -1 nogil
    cdef int select(self, IntVector kept) except -1 nogil
    cdef int remove(self, IntVector dropped) except -1 nogil
    cdef int change(self, int index) except -1 nogil
    cdef int insert(self) except -1 nogil
    cdef int substitute(self) except -1 nogil
    cdef int rename(self, int line, int form) except -1 nogil
    cdef int add_readings(self, int target, int target_form) except -1 nogil
    cdef int written(self, Items items, int line, IntVector out) except -1 nogil
    cdef int first_base(self, IntVector tags) noexcept nogil
