from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.core.interner cimport MANY, Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables
from tagloom.runtime.lexicon.lexicon cimport Entry, Lexicon


cdef enum:
    TAG, WORD, FORM, SHAPE, PATTERN, LENGTH, SEEN, LIKELIEST, LIKELY, LOWER, CAPITAL, STEM, ENDING
    OUTSIDE, OUTSIDE_LOWER, OUTSIDE_CAPITAL
    SUFFIX1, SUFFIX2, SUFFIX3, SUFFIX4, SUFFIX5, PREFIX1, PREFIX2, PREFIX3, PREFIX4
    ATTRIBUTE_COUNT


cdef enum:
    NO_VALUE = -1
    SEEN_LEVELS = 10


# The attributes of up to MANY words. Eight bytes may be read at each value.
cdef struct Descriptions:
    Text[ATTRIBUTE_COUNT][MANY] values  # the size is NO_VALUE for none
    int[MANY] seen                      # which of the levels


cdef class Attributes:
    cdef Tables tables
    cdef Lexicon lexicon
    cdef Interner tags, outside_tags, names
    cdef const uint16_t* counts
    cdef const int32_t* outside
    cdef Py_ssize_t longest_tag

    cdef int describe(
        self, const Entry* entries, ReadingList** lists, int count, Buffer scratch,
        Descriptions* told,
    ) except -1 nogil
