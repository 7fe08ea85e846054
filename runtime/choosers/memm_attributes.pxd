from libc.stdint cimport int32_t, uint8_t, uint16_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.readings cimport Reading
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


cdef struct Facts:
    Text word
    Text folded                 # in lower case
    int known, lower, capital   # numbers in the lexicon, or -1: the word and its other cases
    int stem, stem_size
    int seen
    const Reading* readings
    int count


cdef class Attributes:
    cdef Tables tables
    cdef Lexicon lexicon
    cdef Interner tags, outside_tags, names
    cdef const uint16_t* counts
    cdef const int32_t* outside
    cdef Py_ssize_t longest

    cdef Py_ssize_t room(self, Text word) noexcept nogil
    cdef Facts facts(
        self, const Entry* entry, const Reading* readings, int count, uint8_t* scratch
    ) noexcept nogil
    cdef Py_ssize_t spell(self, int attribute, const Facts* facts, uint8_t* out) noexcept nogil
    cdef Py_ssize_t spell_likely(self, const Facts* facts, uint8_t* out) noexcept nogil
    cdef bint is_counted(self, int word) noexcept nogil
