cimport cython

from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.store cimport Store
from tagloom.runtime.core.spelling cimport Text


@cython.final
cdef class Variables:
    cdef Store store
    cdef dict values, pending
    cdef set to_write
    cdef bytes text
    cdef bint is_cg, has_pending, has_output, is_after_text

    cdef int clear(self) except -1 with gil
    cdef int read(self, Text* text) except -1 nogil
    cdef int read_commands(self, Text* text) except -1 with gil
    cdef int give_pending(self, Cell* start) except -1 with gil
    cdef int begin(self, int commands) except -1 with gil
    cdef int change(self, int name, int value, bint writes) except -1 with gil
    cdef int is_set(self, int name) except -1 with gil
    cdef int names(self) except -1 with gil
    cdef int output(self, Text* text) except -1 with gil
    cdef int flush(self, Text* text) except -1 with gil
    cdef int hand_over(self, str text, Text* out) except -1
    cdef int line_of(self, dict changes) except -1
    cdef dict changes_in(self, int line)
