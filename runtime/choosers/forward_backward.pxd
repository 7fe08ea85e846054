from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport Reading


cdef enum:
    SLOT_BITS = 11
    MAX_COST = (1 << 17) - 1


cdef struct State:
    double forward, backward
    int32_t context     # with `tag`, all that the rest of the sentence can know of a path
    int32_t tag
    int32_t reading


cdef struct Arc:
    double weight
    int32_t context, tag    # those of the state that it leads to
    int32_t target          # that state's number once it is linked, or -1 if it was dropped


cdef struct ContextSlot:
    int32_t context, state
    uint32_t era


# The readings that a lattice weighs for one token.
cdef struct Options:
    const Reading* at
    int count


cdef class Lattice:
    cdef Buffer states, columns, arcs, carried, spare, places
    cdef ContextSlot[1 << SLOT_BITS] slots
    cdef uint32_t era
    cdef int carried_count
    cdef double[256] fine
    cdef double[(MAX_COST >> 8) + 1] coarse

    cdef Options options(self, Batch batch, int first, int at) noexcept nogil
    cdef State start(self) noexcept nogil
    cdef void extend(
        self, Batch batch, int first, int at, const State* states, int live, Arc* arcs
    ) noexcept nogil
    cdef double closing(self, const State* state) noexcept nogil
    cdef int run(self, Batch batch) except -1 nogil
    cdef int sentence(self, Batch batch, int first, int end) except -1 nogil
    cdef int link(
        self, Batch batch, int first, int at, const State* old, int live, State* new, Arc* arcs
    ) except -1 nogil
    cdef int settle(self, Batch batch, int first, int at, int depth, int used) except -1 nogil


cdef inline Arc arc_to(double weight, int context, int tag) noexcept nogil:
    return Arc(weight, context, tag, -1)


cdef inline double weight(Lattice lattice, int cost) noexcept nogil:
    """A cost's probability, as the product of one for its high bits and one for its low bits."""
    cost = max(0, min(cost, <int>MAX_COST))
    return lattice.coarse[cost >> 8] * lattice.fine[cost & 255]


cdef inline int cheapest(Options options) noexcept nogil:
    cdef int j, least = options.at[0].cost
    for j in range(1, options.count):
        least = min(least, options.at[j].cost)
    return least
