from libc.stdint cimport uint32_t

from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.word_cache cimport PipelineStep, WordCache


cdef class SideStages(PipelineStep):
    cdef Cascade cascade
    cdef WordCache words
    cdef Buffer rows, values, carried
    cdef int classified
    cdef uint32_t clearings

    cdef const uint32_t* find_rows(self) noexcept nogil
