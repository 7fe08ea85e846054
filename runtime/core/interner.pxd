from libc.stdint cimport uint8_t, uint32_t, uint64_t

from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    # How many keys `find_many` takes at most.
    MANY = 64


cdef class Interner:
    cdef readonly int count
    cdef Buffer text, starts, slots
    cdef uint32_t mask, filled

    cdef int find(self, const void* key, Py_ssize_t size) noexcept nogil
    cdef int add(self, const void* key, Py_ssize_t size) except -1 nogil
    cdef const uint8_t* key(self, int index) noexcept nogil
    cdef Py_ssize_t size(self, int index) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef uint64_t* probe(self, const void* key, Py_ssize_t size, uint32_t code) noexcept nogil
    cdef int grow(self) except -1 nogil
    cdef int append(self, const void* key, Py_ssize_t size) except -1 nogil
    cdef void find_many(
        self, const uint8_t** keys, const Py_ssize_t* sizes, int count, int* numbers
    ) noexcept nogil


cdef inline const uint8_t* key_at(Interner table, int index) noexcept nogil:
    """The same as `key`, without a call."""
    return table.text.data + (<Py_ssize_t*>table.starts.data)[index]
