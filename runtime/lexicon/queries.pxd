from libc.stdint cimport uint8_t

from tagloom.runtime.core.interner cimport MANY, Interner
from tagloom.runtime.core.spelling cimport Text


# Look-ups that are put off, so that a table answers them together and their misses overlap.
cdef struct Queries:
    int count
    const uint8_t* keys[MANY]
    Py_ssize_t sizes[MANY]
    int* answers[MANY]


cdef inline void ask(Queries* queries, Text key, int* answer) noexcept nogil:
    """At most MANY times before they are answered."""
    cdef int i = queries.count
    queries.keys[i], queries.sizes[i], queries.answers[i] = key.at, key.size, answer
    queries.count = i + 1


cdef inline void answer(Queries* queries, Interner table) noexcept nogil:
    """Write each key's number, or -1, where it was asked for."""
    cdef int[MANY] numbers
    cdef int i
    table.find_many(queries.keys, queries.sizes, queries.count, numbers)
    for i in range(queries.count):
        queries.answers[i][0] = numbers[i]
    queries.count = 0
