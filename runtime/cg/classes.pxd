cimport cython
from libc.stdint cimport int32_t, uint64_t

from tagloom.runtime.cg.ints cimport Ints
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.interner cimport Interner
from tagloom.runtime.memory cimport Buffer


@cython.final
cdef class Classes:
    cdef Program program
    cdef Interner readings, cohorts
    cdef Buffer bits, masks, scratch
    cdef Ints key

    cdef int of_reading(self, Ints atoms) except -1 nogil
    cdef int joined(self, int first, int second) except -1 nogil
    cdef int of_cohort(self, Ints views) except -1 nogil
    cdef void derive(self, Ints atoms, uint64_t* bits) noexcept nogil
    cdef void serve(self, const int32_t* views, uint64_t* masks) noexcept nogil
    cdef Py_ssize_t weight(self) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline const uint64_t* bits_of(Classes classes, int reading) noexcept nogil:
    return <uint64_t*>classes.bits.data + <Py_ssize_t>reading * classes.program.set_words
