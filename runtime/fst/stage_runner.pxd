from libc.stdint cimport uint32_t

from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.step cimport PipelineStep
from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.word_cache cimport WordCache


cdef class StageRunner(PipelineStep):
    cdef Cascade cascade
    cdef WordCache words
    cdef Buffer rows, values, carried
    cdef int classified
    cdef uint32_t clearings

    cdef const uint32_t* find_rows(self) noexcept nogil
