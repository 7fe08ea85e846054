cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint64_t

from tagloom.runtime.cg.program cimport Items, Program
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    # The masks that belong to no set. They are the first byte of a cell's row. Only ALWAYS has
    # bits beyond the window's end.
    NOWHERE, ALWAYS, ANY_CELL, AMBIGUOUS, HAS_UNMAPPED, HAS_PROTECTED, HAS_STATICS


# Some bytes of a cell's row. They have a bit for each of the sets that come first in a class.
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
    int32_t target, own, before, after, anywhere


# A rule's needs lie together: the lasting ones at fixed offsets, those of scans, and the others.
cdef struct RuleNeeds:
    int32_t near, far, fleeting, end
    int32_t offered         # where it is tried whatever it needs
    int32_t altered         # where it can make a change; elsewhere only an observer would see it
    Items plain, others     # in `tests`: those that its needs have not settled


# A plain test, with masks for its sets.
cdef struct Step:
    int32_t link            # for NEGATE and a template, the test inside
    int32_t offset
    int32_t matches, ends, barrier, careful_barrier
    int16_t modifiers
    uint8_t kind, negated


@cython.final
cdef class Needs:
    cdef Program program
    cdef IntVector views, needs, tests, first_watcher, watchers
    cdef Buffer rules, screens, steps, offered
    cdef int row_size
    cdef bint reads_flags


cdef Needs needs_of(Program program)
