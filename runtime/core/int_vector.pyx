"""A list of 32-bit integers that grows without the GIL. Rows of several are cast to structs."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from tagloom.runtime.core.memory import dense_buffer


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return (<int32_t*>a)[0] - (<int32_t*>b)[0]


@cython.final
cdef class IntVector:
    def __cinit__(self):
        self.memory = Buffer()
        self.at = <int32_t*>self.memory.data

    cdef int32_t* grow(self, Py_ssize_t count) except NULL nogil:
        """Add room for `count` more, and point to it. Earlier pointers do not survive this."""
        if self.size + count > self.room:
            if self.size + count >= 1 << 29:
                with gil:
                    raise MemoryError
            self.at = <int32_t*>self.memory.reserve(4 * (self.size + count))
            self.room = self.memory.room // 4
        self.size += count
        return self.at + self.size - count

    cdef int extend(self, const void* values, Py_ssize_t count) except -1 nogil:
        cdef int32_t* end = self.grow(count)
        cdef const int32_t* source = <const int32_t*>values
        # Most lists are too short to be worth a call, so these are copied in parts that overlap.
        if count > 8:
            memcpy(end, source, 4 * count)
        elif count >= 4:
            memcpy(end, source, 16)
            memcpy(end + count - 4, source + count - 4, 16)
        elif count:
            end[0], end[count >> 1] = source[0], source[count >> 1]
            end[count - 1] = source[count - 1]
        return 0

    cdef void sort_distinct(self) noexcept nogil:
        """For values that are not negative."""
        cdef int i, j, value, kept = 0
        if self.size > 32:
            qsort(self.at, self.size, 4, ascending)
        for i in range(1, self.size):
            value, j = self.at[i], i
            while j and self.at[j - 1] > value:
                self.at[j] = self.at[j - 1]
                j -= 1
            self.at[j] = value
        # Each value is written after those kept, and is counted only if it differs from the last.
        for i in range(self.size):
            self.at[kept] = self.at[i]
            kept += kept == 0 or self.at[kept] != self.at[kept - 1]
        self.size = kept


def dense_vector():
    """One that lies in a `dense_buffer`, for a long list that is read at random."""
    cdef IntVector ints = IntVector()
    ints.memory = dense_buffer()
    ints.at = <int32_t*>ints.memory.data
    return ints
