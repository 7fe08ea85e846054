cimport cython

from tagloom.runtime.cg.actions cimport Actions
from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.reshaping cimport Reshaping
from tagloom.runtime.cg.scene cimport Scene
from tagloom.runtime.cg.sections cimport Pass, Sections
from tagloom.runtime.cg.store cimport Store
from tagloom.runtime.cg.variables cimport Variables
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner


# A reading to act on, and the pass that named it.
cdef struct Hit:
    int reading
    int saved       # where that pass lies in the sections' `saved`


@cython.final
cdef class Effects:
    cdef Sections sections
    cdef Program program
    cdef Store store
    cdef CohortBuilder builder
    cdef Actions actions
    cdef Reshaping reshaping
    cdef Variables variables
    cdef Scene* scene
    cdef IntVector hits, tags
    cdef Interner tried
    cdef unsigned int wakings

    cdef int act(self, int number, int at) except -1 nogil
    cdef int find_hits(self, int number, int at) except -2 nogil
    cdef int add_attached(self, int number, const Pass* one, int saved) except -1 nogil
    cdef int recall(self, int hit) except -1 nogil
    cdef int prune(self, int number, int at) except -1 nogil
    cdef int on_readings(self, int number, int at) except -1 nogil
    cdef int on_reading(self, int action, int reading, int at) except -1 nogil
    cdef int set_variable(self) except -1 nogil
    cdef int remove_variables(self) except -1 nogil
    cdef int jump(self) except -1 with gil
    cdef int reshape(self, int number, int at) except -1 nogil
    cdef int refuse_dependencies(self, int number, int cohort) except -1 nogil
    cdef int refuse_dependency(self, int number, int tag) except -1 with gil
    cdef int merge(self, int at) except -1 nogil
    cdef int with_partner(self, int at) except -1 nogil
    cdef int holds(self, int test, int at) except -1 nogil
    cdef int block(self, int number, int target, int at) except -1 nogil
    cdef int pin_contexts(self, int number, int target) except -1 nogil
    cdef int inner_rule(self, int number, int frame) except -1 nogil
    cdef int is_untried(self, int rule, int at) except -1 nogil
    cdef void show_frame(self, int frame) noexcept nogil
