from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.readings cimport Reading


cdef class PipelineStep:
    cdef int note(self, Batch batch) except -1 nogil
    cdef int run(self, Batch batch) except -1 nogil


cdef class Narrowing:
    cdef int narrow(self, Batch batch) except -1 nogil
    cdef void note_choices(self, Batch batch) noexcept nogil
    cdef void restore_removed(self, Batch batch) noexcept nogil


cdef class Evidence:
    cdef Interner values
    cdef int named

    cdef int weigh(self, int value, Reading* readings, int count) noexcept nogil
