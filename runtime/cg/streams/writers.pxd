from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.store cimport Cohort, Reading, Store
from tagloom.runtime.cg.tags cimport name_of
from tagloom.runtime.core.memory cimport SLACK, Buffer
from tagloom.runtime.core.spelling cimport Text


# A reading as it is written. It stands for the readings that have it as their `group`.
cdef struct Shown:
    Reading reading
    int32_t outline, mapping, group, is_outdone


cdef class Renderer:
    cdef Store store
    cdef bint trace, show_end_tags, split_mappings, unique_tags, merges
    cdef bint shows_removed, names_only
    cdef Buffer text
    cdef Py_ssize_t size
    cdef IntVector shown, order, tags
    cdef int groups

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil
    cdef int arrange_cohort(self, const Cohort* cohort, bint removed) except -1 nogil
    cdef int arrange(self, const Reading* readings, int count) except -1 nogil
    cdef bint traced_alike(self, int first, int second) noexcept nogil
    cdef int list_tags(self, int line, int form, int group) except -1 nogil
    cdef int without_line(self, int mark) except -1 with gil


cdef inline void copy_short(uint8_t* target, const uint8_t* source, Py_ssize_t size) noexcept nogil:
    """From one Buffer to another: this may run over into their slack."""
    if size <= SLACK:
        memcpy(target, source, SLACK)
    else:
        memcpy(target, source, size)


cdef inline uint8_t* room_for(Renderer out, Py_ssize_t size) except NULL nogil:
    if out.size + size >= 1 << 30:
        with gil:
            raise MemoryError
    if out.size + size > out.text.room:
        out.text.reserve(out.size + size)
    out.size += size
    return out.text.data + out.size - size


cdef inline int put(Renderer out, const void* text, Py_ssize_t size) except -1 nogil:
    memcpy(room_for(out, size), text, size)
    return 0


cdef inline int put_tag(
    Renderer out, const char* before, int tag, const char* after
) except -1 nogil:
    """`before` and `after` are one byte or none."""
    cdef Text name = name_of(out.store.tags, tag)
    if before[0]:
        room_for(out, 1)[0] = before[0]
    copy_short(room_for(out, name.size), name.at, name.size)
    if after[0]:
        room_for(out, 1)[0] = after[0]
    return 0
