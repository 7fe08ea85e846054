cimport cython

from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport Extra, Items, Program, Rule
from tagloom.runtime.cg.sets cimport Bindings
from tagloom.runtime.cg.store cimport Reading, Store


@cython.final
cdef class Actions:
    cdef Program program
    cdef Store store
    cdef CohortBuilder builder
    cdef Bindings bound
    cdef const Rule* rule
    cdef const Extra* extra
    cdef bint traces, keeps_removed
    cdef IntVector old, new, mappings, star, taken, work

    cdef int mark(self, int index) except -1 nogil
    cdef int select(self, IntVector kept) except -1 nogil
    cdef int remove(self, IntVector dropped) except -1 nogil
    cdef int set_aside(self, Reading reading) except -1 nogil
    cdef int restore(self, int target, int cohort, int cell) except -1 nogil
    cdef int final(self, int cohort) except -1 nogil
    cdef int protect(self, int index) except -1 nogil
    cdef int written(self, Items items, int line, IntVector out) except -1 nogil
    cdef int set_mappings_apart(self) except -1 nogil
    cdef int first_base(self, IntVector tags) noexcept nogil
    cdef int change(self, int index) except -1 nogil
    cdef int insert(self) except -1 nogil
    cdef int substitute(self) except -1 nogil
    cdef int rename(self, int line, int form) except -1 nogil
    cdef int take_out(self, bint every_match) except -1 nogil
    cdef int open_copy(self, int line) except -1 nogil
    cdef int add_copy(self, Reading reading, bint mapped) except -1 nogil
    cdef int copy(self, int index) except -1 nogil
    cdef int copy_of(self, int source) except -1 nogil
    cdef int append(self, int target) except -1 nogil
    cdef int new_cohorts(self, int source, IntVector out) except -1 nogil
    cdef int add_readings(self, int first, int end) except -1 nogil


cdef inline void begin_action(Actions actions, int rule) noexcept nogil:
    actions.rule, actions.extra = actions.program.rules + rule, actions.program.extras + rule
