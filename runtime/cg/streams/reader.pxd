from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.cg.tags cimport Tags
from tagloom.runtime.cg.streams.windows cimport Windows
from tagloom.runtime.core.memory cimport Buffer


# What look like the next cohorts, and their numbers where the memo has them.
cdef struct Ahead:
    const uint8_t* starts[MANY]
    Py_ssize_t sizes[MANY]
    int cohorts[MANY]
    int count, next
    unsigned int clearings  # of the memo, when it gave those numbers
    Py_ssize_t end          # how far the text has been searched


cdef class Engine:
    cdef Ahead ahead
    cdef Windows windows
    cdef CohortBuilder builder
    cdef Tags tags
    cdef Buffer buffer, scratch
    cdef IntVector levels, level_starts
    cdef const uint8_t* text
    cdef Py_ssize_t size
    cdef int64_t line, column
    cdef str name
    cdef bint null_flush, by_line
    cdef readonly bint has_exited

    cdef void count_to(self, Py_ssize_t end, int64_t* line, int64_t* column) noexcept nogil
    cdef int fail(self, Py_ssize_t at, str cause) except -1
    cdef int refuse(self, Py_ssize_t at, const char* cause) except -1 with gil
    cdef void reset(self) noexcept nogil
    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil
    cdef void look_up(self) noexcept nogil
    cdef Py_ssize_t unit_end(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil
    cdef int known_unit(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil
    cdef int add_level(self, Py_ssize_t at) except -1 nogil
    cdef int add_reading(self, bint main_is_last, int spelling) except -1 nogil
    cdef int begin(self, int form) except -1 nogil
    cdef int finish(self, Py_ssize_t at) except -1 nogil
    cdef int too_large(self, Py_ssize_t at) except -1 with gil


cdef inline Py_ssize_t find_unescaped(
    const uint8_t* text, Py_ssize_t at, Py_ssize_t end, uint8_t byte
) noexcept nogil:
    """The next such byte that has no backslash before it, or `end`."""
    cdef const uint8_t* found
    cdef Py_ssize_t before, start = at
    while True:
        found = <const uint8_t*>memchr(text + at, byte, end - at)
        if found == NULL:
            return end
        before = at = found - text
        while before > start and text[before - 1] == c'\\':
            before -= 1
        if (at - before) % 2 == 0:
            return at
        at += 1
