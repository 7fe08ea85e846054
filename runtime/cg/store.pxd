cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from tagloom.runtime.cg.classes cimport Classes
from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.core.int_vector cimport IntVector, more
from tagloom.runtime.cg.program cimport Program
from tagloom.runtime.cg.tags cimport Tags
from tagloom.runtime.core.interner cimport Interner, key_at
from tagloom.runtime.core.memory cimport SLACK

cdef enum:
    # The flags of a line.
    MAPPED = 1
    IMPLIED = 2
    PROTECTED = 4
    # How a reading was removed. Its main line has one of the last two as a flag, or neither.
    IS_DELETED = 8
    IS_DELAYED = 16
    IS_IGNORED = 32
cdef enum:
    UNKNOWN = -2
cdef enum:
    HARD = 1
    SOFT = 2


# One level of a reading. Its tags follow it, and then its trace marks.
cdef struct Line:
    int32_t sub, base, mapping, flags, size, marks


cdef struct Reading:
    int32_t line, rank, spelling


# Its readings follow it, and then those that were removed, if anything will look at them.
cdef struct Cohort:
    int32_t form
    int32_t statics     # a line of the form and the static tags, if there are any
    int32_t spelling
    int32_t remarks     # the list of the META: patterns that match its text, if any do
    int32_t count, removed
    int32_t text        # that text as a tag, if rules capture from it
    int32_t blank       # the spelling of the word-bound blank before it, for cg-proc


cdef struct LineFacts:
    int32_t kind, likeness, merged


cdef struct CohortFacts:
    int32_t kind
    int32_t delimits    # HARD, SOFT or both
    int32_t ended       # the same cohort with <<<
    int32_t text, text_size
    # The first rule whose `Outcome` was kept for it, or NONE; that result, and its cohort's class.
    int32_t rule, result, result_kind


@cython.final
cdef class Store:
    cdef Program program
    cdef Tags tags
    cdef Classes classes
    cdef Interner lines, cohorts, likenesses, spellings, remarks
    cdef Memo remarked
    cdef IntVector line_facts, cohort_facts, key, atoms, views
    cdef bint is_newer
    # A line whose tags are a name, its value, the next name and so on; NONE if none is set.
    cdef int variables

    cdef int add_line(
        self, Line line, const int32_t* tags, const int32_t* marks, bint is_new
    ) except -1 nogil
    cdef int add_cohort(
        self, Cohort cohort, IntVector readings, IntVector removed, bint is_new
    ) except -1 nogil
    cdef int add_bag(self, IntVector tags) except -1 nogil
    cdef bint is_in_same_order(self, int first, int second) noexcept nogil
    cdef int part(self, int line, int level) except -2 nogil
    cdef int depth_of(self, int line, int level) noexcept nogil
    cdef int likeness(self, int line, bint with_mapping) except -1 nogil
    cdef int classify_tags(
        self, const int32_t* tags, int count, bint has_base, int remarks
    ) except -1 nogil
    cdef int classify_line(self, int line, int remarks) except -1 nogil
    cdef int classify(self, int cohort) except -1 nogil
    cdef str text_of(self, const int32_t* tags, int count)
    cdef Py_ssize_t weight(self) noexcept nogil
    cdef list renewed(self, list live)


cdef inline int extend_short(IntVector ints, const void* values, int count) except -1 nogil:
    """From one Buffer to another. Running over into their slack spares most lists a call."""
    cdef int32_t* end = more(ints, count)
    if 4 * count <= SLACK:
        memcpy(end, values, SLACK)
    elif 4 * count <= 2 * SLACK:
        memcpy(end, values, 2 * SLACK)
    else:
        memcpy(end, values, 4 * <size_t>count)
    return 0


cdef inline const Line* line_at(Store store, int line) noexcept nogil:
    return <const Line*>key_at(store.lines, line)


cdef inline const int32_t* tags_of(const Line* line) noexcept nogil:
    return <const int32_t*>(line + 1)


cdef inline int fate_of(Store store, int line) noexcept nogil:
    """IS_DELETED, IS_DELAYED or IS_IGNORED, for the line of a removed reading."""
    cdef int flags = line_at(store, line).flags & (IS_DELAYED | IS_IGNORED)
    return flags if flags else IS_DELETED


cdef inline const Cohort* cohort_at(Store store, int cohort) noexcept nogil:
    return <const Cohort*>key_at(store.cohorts, cohort)


cdef inline const Reading* readings_of(const Cohort* cohort) noexcept nogil:
    return <const Reading*>(cohort + 1)


cdef inline CohortFacts* facts_of(Store store, int cohort) noexcept nogil:
    return <CohortFacts*>store.cohort_facts.at + cohort


cdef inline int class_of(Store store, int line, int remarks) except -1 nogil:
    cdef int kind = (<LineFacts*>store.line_facts.at)[line].kind
    return kind if kind != UNKNOWN and remarks < 0 else store.classify_line(line, remarks)


cdef inline int cohort_class(Store store, int cohort) except -1 nogil:
    cdef int kind = facts_of(store, cohort).kind
    return kind if kind != UNKNOWN else store.classify(cohort)


cdef inline int delimits(Store store, int cohort) except -1 nogil:
    cohort_class(store, cohort)
    return facts_of(store, cohort).delimits
