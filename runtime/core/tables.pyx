"""Checked access to a model's arrays. A fault is a ValueError or KeyError that names the array."""

from cpython.memoryview cimport PyMemoryView_GET_BUFFER


cdef class Tables:
    """Pointers stay valid for as long as this object lives."""

    def __init__(self, arrays):
        self.arrays = dict(arrays)

    cdef const void* view(self, str name, str code, Py_ssize_t size) except? NULL:
        array = self.arrays[name]
        require(isinstance(array, memoryview) and array.c_contiguous and array.ndim == 1, name)
        require(array.format == code and len(array) == size and size < 2**31, name)
        return PyMemoryView_GET_BUFFER(array).buf

    cdef Py_ssize_t length(self, str name) except -1:
        return len(self.arrays[name])

    cdef const int32_t* ints(self, str name, Py_ssize_t size, long low, long high) except? NULL:
        """An array of `size` values from `low` up to but not including `high`."""
        cdef const int32_t* values = <const int32_t*>self.view(name, "i", size)
        cdef int32_t least = 2**31 - 1, most = -least
        cdef Py_ssize_t i
        for i in range(size):
            least = min(least, values[i])
            most = max(most, values[i])
        require(size == 0 or (low <= least and most < high), name)
        return values

    cdef const uint16_t* shorts(self, str name, Py_ssize_t size, long high) except? NULL:
        cdef const uint16_t* values = <const uint16_t*>self.view(name, "H", size)
        cdef uint16_t most = 0
        cdef Py_ssize_t i
        for i in range(size):
            most = max(most, values[i])
        require(size == 0 or most < high, name)
        return values

    cdef Interner strings(self, str name):
        """Index a list of distinct strings. The hash table is not stored, so it may change."""
        cdef Py_ssize_t size = self.length(name + ".text"), count = self.length(name + ".ends")
        self.view(name + ".text", "B", size)
        self.ints(name + ".ends", count, 0, size + 1)
        cdef Interner strings = Interner(count)
        require(strings.fill(self.arrays[name + ".text"], self.arrays[name + ".ends"]), name)
        return strings
