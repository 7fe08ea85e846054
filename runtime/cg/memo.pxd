cimport cython
from libc.stdint cimport uint8_t, uint32_t

from tagloom.runtime.core.interner cimport Interner, key_at
from tagloom.runtime.core.memory cimport Buffer


@cython.final
cdef class Memo:
    cdef Buffer slots, entries
    cdef Py_ssize_t count, used, hits
    cdef uint32_t mask
    cdef unsigned int clearings

    cdef int get(self, const void* key, Py_ssize_t size) noexcept nogil
    cdef void get_many(
        self, const uint8_t** keys, const Py_ssize_t* sizes, int count, int* values
    ) noexcept nogil
    cdef int put(self, const void* key, Py_ssize_t size, int value) except -1 nogil
    cdef void clear(self) noexcept nogil


cdef inline Py_ssize_t weight_of(Interner table) noexcept nogil:
    """About how many bytes a table and the facts about its keys take."""
    return key_at(table, table.count) - key_at(table, 0) + 48 * <Py_ssize_t>table.count


cdef inline Py_ssize_t memo_weight(Memo memo) noexcept nogil:
    return memo.used + 32 * memo.count
