from libc.stdint cimport int32_t, uint16_t, uint32_t

from tagloom.runtime.core.batch cimport Batch, Cell
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.fst.cascade cimport Action
from tagloom.runtime.fst.stage_runner cimport StageRunner


cdef enum:
    LANES = 8


cdef struct KindSlot:
    uint32_t key        # 0 in an empty slot
    uint16_t kind


cdef class Transformer(StageRunner):
    cdef Buffer slots, symbols, memory
    cdef uint16_t* kinds
    cdef Cell* cells
    cdef int[LANES + 1] cuts
    cdef int count, steps

    cdef void lay_out(self, Batch batch) noexcept nogil
    cdef void enter(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef uint16_t learn(self, Cell cell, uint32_t at) noexcept nogil
    cdef Py_ssize_t act(self, const Action* action, int lane, Py_ssize_t at) noexcept nogil
    cdef int32_t walk(self, int stage, int first, int end, Py_ssize_t state) noexcept nogil
    cdef void walk_lanes(self, int stage, Py_ssize_t state) noexcept nogil
