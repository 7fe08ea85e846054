cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint64_t

from tagloom.runtime.cg.program cimport Items, Program
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    # The masks that belong to no set, numbered as `mask_at` does for the first byte of a row. Only
    # ALWAYS has bits beyond the window's end.
    NOWHERE = 0, ALWAYS = 4, ANY_CELL = 8, AMBIGUOUS = 12
    HAS_UNMAPPED = 16, HAS_PROTECTED = 20, HAS_STATICS = 24


# Some bytes of a full row. They have a bit for each of the sets that come first in a class.
cdef struct View:
    int32_t kind, level     # the level is an index into the program's `levels`
    int32_t start, size


# A mask, and the shift that moves it from the cells that are tested to their targets.
cdef struct Need:
    int32_t mask
    uint8_t left, right
    int8_t flip             # all ones if the cell must not be in the mask


# Five of a rule's lasting needs, at fixed offsets, so that they are checked without a loop.
cdef struct Screen:
    int32_t target, same, before, after, anywhere


# Some of 64 rules, and either a mask that they need or the number of their word.
cdef struct Rules:
    uint64_t bits
    Py_ssize_t key


# A rule's needs lie together: the lasting ones at fixed offsets, those of scans, and the others.
cdef struct RuleNeeds:
    int32_t near, far, fleeting, end
    int32_t offered         # where it is tried whatever it needs
    int32_t altered         # where it can make a change; elsewhere only an observer would see it
    Items plain, others     # in `tests`: those that its needs have not settled
    bint goes_by_cohort     # whether what it does, once its plain tests hold, depends on no more


# A plain test, with masks for its sets.
cdef struct Step:
    int32_t link            # for NEGATE and a template, the test inside
    int32_t offset
    int32_t matches, ends, barrier, careful_barrier
    int16_t modifiers
    uint8_t kind, negated


@cython.final
cdef class Needs:
    cdef IntVector views, sources, needs, tests, first_rarest, rarest, first_watcher, watchers
    cdef Buffer rules, screens, steps, offered, is_watched
    cdef int width, full_size
    cdef bint reads_flags


cdef Needs needs_of(Program program)


cdef inline int mask_at(int word, int bit) noexcept nogil:
    """The mask for a bit of a row. Four words are transposed together, so their masks alternate."""
    return 64 * (word & ~3) + (word & 3) + 4 * bit


cdef inline bint row_has(const uint64_t* row, int mask) noexcept nogil:
    return row[mask >> 8 << 2 | mask & 3] >> (mask >> 2 & 63) & 1
