from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport Batch, Cell
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.fst.cascade cimport Action
from tagloom.runtime.fst.stage_runner cimport StageRunner


cdef enum:
    LANES = 8


cdef struct KindSlot:
    uint32_t key        # 0 in an empty slot
    uint16_t kind


# The items from `first` up to `end`. In a lane, item i lies at the place i - `shift`.
cdef struct Run:
    int32_t first, end, shift


# A stage's triggers have `words` words for each symbol, which are those from `first` on of all.
cdef struct Triggers:
    const uint32_t* rows
    int first, words


cdef class Transformer(StageRunner):
    cdef Buffer slots, taken, symbols, row, memory, lanes, runs, changed
    cdef Buffer triggers, owners, groups, passed, hits, due
    cdef Interner numbering
    cdef uint16_t* kinds
    cdef Cell* cells
    cdef int count, size, changes, group_count, longest
    cdef bint is_wide, is_filtered

    cdef int load_triggers(self) except -1
    cdef int enter(self) except -1 nogil
    cdef void forget(self) noexcept nogil
    cdef int learn(self, Cell cell, uint32_t at) except -1 nogil
    cdef void describe(self, size_t kind, const uint16_t* row) noexcept nogil
    cdef void find_due(self, int first, int end) noexcept nogil
    cdef int due_runs(self, int stage) noexcept nogil
    cdef int all_runs(self, Batch batch) noexcept nogil
    cdef void walk_runs(self, int stage, int count, Py_ssize_t state) noexcept nogil
    cdef int32_t walk(self, int stage, Run run, int first, Py_ssize_t state) noexcept nogil
    cdef void walk_lanes(
        self, int stage, int steps, const int* firsts, int32_t* states
    ) noexcept nogil
    cdef Py_ssize_t act(self, const Action* action, Run run, Py_ssize_t at) noexcept nogil
    cdef void retag(self, Py_ssize_t item, int tag) noexcept nogil
    cdef int settle(self) except -1 nogil
