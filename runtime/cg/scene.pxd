from libc.stdint cimport int32_t

from tagloom.runtime.cg.program cimport NONE

cdef enum:
    CONTEXTS = 9
    ALL_READINGS = -2
cdef enum:
    # The patterns that unify to the very tag that they find: ".*"r, "<.*>"r and <.*>r.
    ANY_BASE, ANY_FORM, ANY_SECONDARY, WILDCARDS


# A cohort in a window, and where the text that follows it lies.
cdef struct Cell:
    int32_t cohort
    int32_t kind        # its class, once the window has its masks
    int32_t is_start
    int32_t text, text_end
    int32_t number      # who it is to an observer, wherever it moves; NONE in a new cell
    int32_t encloses    # not 0 if hidden cells follow it; see `Enclosures`
    int32_t variables   # in a window's first cell, that window's; see `Store.variables`
    int32_t bag         # in that cell too, a cohort whose one reading has every tag seen so far


cdef inline Cell new_cell(int cohort, int is_start) noexcept nogil:
    return Cell(cohort, NONE, is_start, 0, 0, NONE, 0, NONE, NONE)


# The cells that a rule can name, by magic sets such as _TARGET_ and by positions such as jA.
# Each is NONE if there is none.
cdef struct Scene:
    # Whoever runs the rule keeps these: the active enclosure, and what the enclosing WITH found.
    int left, right
    int contexts[CONTEXTS]
    int outer_target, outer_mark

    const Cell* cells
    int first               # where the rule's own window starts
    int target, reading, level
    int mark
    int attached            # where the position A matched
    int attached_reading    # the first that matched; ALL_READINGS with C; NONE if it is not live
    int merged              # where the latest test looked with the position w
    int last                # where the latest test looked last
    int wildcards[WILDCARDS]    # the tag that each first found, which no failure takes back
    bint is_consulted       # whether the outcome depends on more than the cohorts examined


cdef inline void clear_scene(Scene* scene) noexcept nogil:
    cdef int i
    scene.left = scene.right = scene.outer_target = scene.outer_mark = NONE
    for i in range(CONTEXTS):
        scene.contexts[i] = NONE
