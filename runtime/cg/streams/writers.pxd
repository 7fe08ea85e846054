from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.store cimport Reading, Store
from tagloom.runtime.core.memory cimport SLACK, Buffer
from tagloom.runtime.core.spelling cimport Text


# A reading as it is written. It stands for the readings that have it as their `group`.
cdef struct Shown:
    Reading reading
    int32_t outline, mapping, group, is_outdone


cdef class Renderer:
    cdef Store store
    cdef bint trace, show_end_tags, split_mappings, unique_tags, merges
    cdef Buffer text
    cdef Py_ssize_t size
    cdef IntVector shown, order, tags
    cdef int groups

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil
    cdef int arrange(self, const Reading* readings, int count) except -1 nogil
    cdef bint traced_alike(self, int first, int second) noexcept nogil
    cdef int list_tags(self, int line, int form, int group) except -1 nogil


cdef inline void copy_short(uint8_t* target, const uint8_t* source, Py_ssize_t size) noexcept nogil:
    """From one Buffer to another: this may run over into their slack."""
    if size <= SLACK:
        memcpy(target, source, SLACK)
    else:
        memcpy(target, source, size)
