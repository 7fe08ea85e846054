cimport cython

from tagloom.runtime.core.int_vector cimport IntVector, more, push
from tagloom.runtime.cg.store cimport Cohort, Line, Reading, Store
from tagloom.runtime.cg.tags cimport is_mapping

cdef enum:
    # The first two are as in limits.py.
    MAX_READINGS = 10_000
    MAX_TAGS = 1_000
    MAX_LEVELS = 100


@cython.final
cdef class CohortBuilder:
    cdef Store store
    cdef Cohort head
    cdef IntVector readings, removed
    cdef Line line
    cdef IntVector tags, marks, mappings
    cdef bint is_overgrown, is_new

    cdef void begin(self, int form) noexcept nogil
    cdef int open(self, int cohort) except -1 nogil
    cdef int close(self) except -1 nogil
    cdef int begin_line(self, int base, int sub) except -1 nogil
    cdef int open_line(self, int line) except -1 nogil
    cdef int close_line(self) except -1 nogil
    cdef void unmap(self) noexcept nogil
    cdef int with_part(self, int line, int depth, int part) except -1 nogil
    cdef int split(self, Reading reading, int own, bint mapped) except -1 nogil
    cdef int add_reading(self, int spelling, bint mapped) except -1 nogil
    cdef int flagged(self, int line, int flag, bint is_set) except -1 nogil
    cdef int reopen(self) except -1 nogil
    cdef int implied_base(self) except -1 nogil
    cdef int imply_reading(self) except -1 nogil
    cdef int start(self) except -1 nogil
    cdef int ended(self, int cohort, bint as_read) except -1 nogil


cdef inline int count_of(CohortBuilder builder) noexcept nogil:
    return 4 * builder.readings.size // sizeof(Reading)


cdef inline Reading* reading_of(CohortBuilder builder, int index) noexcept nogil:
    return <Reading*>builder.readings.at + index


cdef inline int removed_count(CohortBuilder builder) noexcept nogil:
    return 4 * builder.removed.size // sizeof(Reading)


cdef inline Reading* removed_of(CohortBuilder builder, int index) noexcept nogil:
    return <Reading*>builder.removed.at + index


cdef inline int append(IntVector readings, Reading reading) except -1 nogil:
    (<Reading*>more(readings, sizeof(Reading) // 4))[0] = reading
    return 0


cdef inline int add_tag(CohortBuilder builder, int tag) except -1 nogil:
    return push(builder.mappings, tag) if is_mapping(builder.store.tags, tag) else push(builder.tags, tag)
