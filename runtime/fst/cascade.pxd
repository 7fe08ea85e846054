from libc.stdint cimport int32_t, uint16_t, uint32_t

from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.tables cimport Tables


cdef enum:
    MAX_CLASSES = 1 << 15


cdef struct Stage:
    const int32_t* diagram
    int32_t root
    const uint16_t* symbols
    const int32_t* arcs
    const int32_t* actions


cdef class Cascade:
    cdef Tables tables
    cdef Buffer memory
    cdef Stage* stages
    cdef int count, width

    cdef void classify(self, const int32_t* values, uint32_t* rows) noexcept nogil


cdef inline int row_of(const Stage* stage, const int32_t* values) noexcept nogil:
    cdef int node = stage.root
    while node >= 0:
        node = stage.diagram[node + 1 + values[stage.diagram[node]]]
    return ~node
