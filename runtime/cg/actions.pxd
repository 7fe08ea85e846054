cimport cython

from tagloom.runtime.cg.draft cimport Draft
from tagloom.runtime.cg.ints cimport Ints
from tagloom.runtime.cg.program cimport Items, Program, Rule
from tagloom.runtime.cg.sets cimport Bindings
from tagloom.runtime.cg.store cimport Store


@cython.final
cdef class Actions:
    cdef Program program
    cdef Store store
    cdef Draft draft
    cdef Bindings bound
    cdef const Rule* rule
    cdef bint traces
    cdef Ints old, new, work

    cdef int mark(self, int index) except -1 nogil
    cdef int select(self, Ints kept) except -1 nogil
    cdef int remove(self, Ints dropped) except -1 nogil
    cdef int change(self, int index) except -1 nogil
    cdef int insert(self) except -1 nogil
    cdef int substitute(self) except -1 nogil
    cdef int rename(self, int line, int form) except -1 nogil
    cdef int add_readings(self, int target, int target_form) except -1 nogil
    cdef int written(self, Items items, int line, Ints out) except -1 nogil
    cdef int first_base(self, Ints tags) noexcept nogil
