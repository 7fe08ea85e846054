cimport cython
from libc.stdint cimport int32_t

from tagloom.runtime.core.memory cimport Buffer


@cython.final
cdef class IntVector:
    cdef Buffer memory
    cdef int32_t* at
    cdef int size, room

    cdef int32_t* grow(self, Py_ssize_t count) except NULL nogil
    cdef int extend(self, const void* values, Py_ssize_t count) except -1 nogil
    cdef void sort_distinct(self) noexcept nogil


cdef inline int push(IntVector ints, int32_t value) except -1 nogil:
    if ints.size < ints.room:
        ints.at[ints.size] = value
        ints.size += 1
    else:
        ints.grow(1)[0] = value
    return 0


cdef inline int32_t* more(IntVector ints, int count) except NULL nogil:
    """The same as `grow`, without a call if there is room."""
    if count > ints.room - ints.size:
        return ints.grow(count)
    ints.size += count
    return ints.at + ints.size - count


cdef inline int index_of(const int32_t* values, int count, int32_t value) noexcept nogil:
    cdef int i
    for i in range(count):
        if values[i] == value:
            return i
    return -1


cdef inline bint holds(IntVector ints, int32_t value) noexcept nogil:
    return index_of(ints.at, ints.size, value) >= 0


cdef inline void discard(IntVector ints, int32_t value) noexcept nogil:
    cdef int i, kept = 0
    for i in range(ints.size):
        ints.at[kept] = ints.at[i]
        kept += ints.at[i] != value
    ints.size = kept
