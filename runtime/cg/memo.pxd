cimport cython
from libc.stdint cimport uint8_t

from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner, key_at


@cython.final
cdef class Memo:
    cdef Interner keys
    cdef IntVector values
    cdef Py_ssize_t hits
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
