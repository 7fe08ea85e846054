from libc.stdint cimport int32_t, uint16_t, uint32_t

from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.tables cimport Tables


cdef enum:
    # How many tokens a window may begin behind its centre.
    MAX_BEHIND = 32


# "Write `output` so many tokens `back`". That is a tag, or bits for the rules that fired there.
cdef struct Patch:
    int32_t back
    int32_t output


# What an arc does if it has patches to write. In memory, `count` of them follow it.
cdef struct Action:
    int32_t next_state
    int32_t count


cdef struct Stage:
    const int32_t* diagram
    int32_t root
    const uint16_t* symbols
    const int32_t* arcs         # the next state, or if negative an action; see `action_of`
    const int32_t* actions
    bint is_window              # whether it is run afresh at each token; see `walk_windows`
    bint immediate
    int32_t behind


cdef class Cascade:
    cdef Tables tables
    cdef Buffer memory
    cdef Stage* stages
    cdef int count, width

    cdef void classify(self, const int32_t* values, uint32_t* rows) noexcept nogil


cdef inline const Action* action_of(const Stage* stage, Py_ssize_t arc) noexcept nogil:
    """For a negative arc. Most arcs write nothing, so their sign is all that a loop tests."""
    return <const Action*>(stage.actions + ~arc)


cdef inline const Patch* patches_of(const Action* action) noexcept nogil:
    return <const Patch*>(action + 1)


cdef inline int row_of(const Stage* stage, const int32_t* values) noexcept nogil:
    """Walk the decision diagram. A child lies before its parent, so the walk ends."""
    cdef int node = stage.root
    while node >= 0:
        node = stage.diagram[node + 1 + values[stage.diagram[node]]]
    return ~node
