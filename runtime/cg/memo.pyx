"""Remembers what some bytes have turned out to be, as a number that is not negative."""

cimport cython

from tagloom.runtime.core.int_vector cimport push


@cython.final
cdef class Memo:
    """`hits` counts the answers since it was last cleared."""

    def __cinit__(self):
        self.keys, self.values = Interner(), IntVector()

    cdef int get(self, const void* key, Py_ssize_t size) noexcept nogil:
        """The key's value, or -1."""
        cdef int number = self.keys.find(key, size)
        self.hits += number >= 0
        return -1 if number < 0 else self.values.at[number]

    cdef void get_many(
        self, const uint8_t** keys, const Py_ssize_t* sizes, int count, int* values
    ) noexcept nogil:
        """The same for as many as `Interner.find_many` takes, and quicker."""
        cdef int i
        self.keys.find_many(keys, sizes, count, values)
        for i in range(count):
            if values[i] >= 0:
                values[i] = self.values.at[values[i]]
                self.hits += 1

    cdef int put(self, const void* key, Py_ssize_t size, int value) except -1 nogil:
        """A key keeps its first value, which is returned."""
        cdef int number = self.keys.add(key, size)
        if number == self.values.size:
            push(self.values, value)
        return self.values.at[number]

    cdef void clear(self) noexcept nogil:
        self.keys.clear()
        self.values.size = self.hits = 0
        self.clearings += 1
