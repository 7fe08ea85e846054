from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.core.interner cimport Interner


cdef class Tables:
    cdef object arrays

    cdef const void* view(self, str name, str code, Py_ssize_t size) except? NULL
    cdef Py_ssize_t length(self, str name) except -1
    cdef const int32_t* ints(self, str name, Py_ssize_t size, long low, long high) except? NULL
    cdef const uint16_t* shorts(self, str name, Py_ssize_t size, long high) except? NULL
    cdef Interner strings(self, str name)


cdef inline int require(bint holds, str name) except -1:
    if not holds:
        raise ValueError(f"{name} is inconsistent")
    return 0
