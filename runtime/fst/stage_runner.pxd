from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.step cimport PipelineStep
from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.word_cache cimport WordCache


cdef class StageRunner(PipelineStep):
    cdef Cascade cascade
    cdef WordCache words
    cdef Buffer rows, values, carried, read, remembered, outputs
    cdef int classified
    cdef uint32_t clearings

    cdef const uint32_t* find_rows(self) noexcept nogil
    cdef const int32_t* walk_windows(self, Batch batch, int number) noexcept nogil
