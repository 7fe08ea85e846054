from libc.stdint cimport uint16_t, uint32_t

from tagloom.runtime.choosers.chooser cimport Chooser
from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.step cimport Evidence
from tagloom.runtime.known_words cimport KnownWords, WordSlot, WordTable
from tagloom.runtime.lexicon.facets cimport WordTests
from tagloom.runtime.lexicon.look_up cimport LookUp, Survey


cdef class WordCache:
    cdef LookUp lexicon
    cdef WordTests tests
    cdef Chooser chooser
    cdef Evidence given_column
    cdef KnownWords known
    cdef Buffer memory, lists, scratch, values, marks, modes, queues
    cdef Survey survey
    cdef WordTable table
    cdef uint16_t* sought
    cdef uint16_t* fresh
    cdef WordSlot** places
    cdef Interner long_words, classes
    cdef bytes spelling, named
    cdef int count, end_tag
    cdef bint is_unfinished, is_wide
    cdef uint32_t used, clearings

    cdef int run(self, Batch batch) except -1 nogil
    cdef void tag_emoji(self, Batch batch) noexcept nogil
    cdef int clear(self) except -1 nogil
