from libc.stdint cimport uint32_t

from tagloom.runtime.cascade cimport Cascade
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.words cimport Step, WordCache


cdef class SideStages(Step):
    cdef Cascade cascade
    cdef WordCache words
    cdef Buffer rows, values, carried
    cdef int classified
    cdef uint32_t clearings

    cdef const uint32_t* find_rows(self) noexcept nogil
