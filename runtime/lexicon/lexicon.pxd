from libc.stdint cimport int32_t, uint8_t, uint16_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.readings cimport Reading
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables


cdef enum:
    MAX_SUFFIX = 32
    MIN_PREFIX = 3


cdef struct Entry:
    Text word       # as the lexicon spells it
    Text lower
    int known       # the word's number in the lexicon, or -1
    int nearest     # the same, or else the number of its lower-case form, or -1


# What the guesser knows of an unknown word.
cdef struct Guess:
    Text word
    Text lower      # empty if its prefix does not count
    int suffix      # the longest that is listed for its kind of word
    int prefix      # the longest that is listed, or -1


cdef class ReadingTable:
    cdef Tables tables
    cdef Interner keys
    cdef const int32_t* first
    cdef const uint16_t* tags
    cdef const uint16_t* costs

    cdef int copy(self, int index, int extra, Reading* out) noexcept nogil
    cdef void fetch(self, const int* indexes, int count) noexcept nogil


cdef class Lexicon:
    cdef ReadingTable words, suffixes, prefixes
    cdef const int32_t* commonest
    cdef int lower_cost, guess_cost, usual, longest_suffix, longest_prefix
    cdef bint by_hyphen

    cdef Entry look_up(self, Text word, uint8_t* scratch) noexcept nogil
    cdef int respell(self, Text word) noexcept nogil
    cdef void guess_many(self, Guess** guesses, int count) noexcept nogil
    cdef void lean(self, int prefix, Reading* readings, int count) noexcept nogil
    cdef int readings(self, const Entry* entry, const Guess* guess, Reading* out) noexcept nogil
