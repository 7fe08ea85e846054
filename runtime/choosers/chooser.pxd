from libc.stdint cimport uint8_t, uint32_t

from tagloom.runtime.choosers.forward_backward cimport Lattice
from tagloom.runtime.core.batch cimport END, Batch, posteriors_of
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.tables cimport Tables
from tagloom.runtime.lexicon.lexicon cimport Entry, Lexicon


cdef class ChooserTables:
    cdef Tables tables
    cdef Lexicon lexicon
    cdef Interner tags
    cdef object open_model
    cdef readonly list models


cdef class Chooser:
    cdef Lattice lattice
    cdef Buffer records
    cdef uint32_t recorded

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil
    cdef int prepare_words(
        self, const Entry* entries, ReadingList** lists, int count
    ) except -1 nogil
    cdef int choose(self, Batch batch) except -1 nogil
    cdef int posteriors(self, Batch batch) except -1 nogil
    cdef int choose_with_posteriors(self, Batch batch) except -1 nogil


cdef inline void* new_record(Chooser chooser, ReadingList* listed, int size) except NULL nogil:
    """For `prepare_word`: so many bytes that stay with the word while the word cache has it."""
    listed.record = chooser.recorded
    chooser.recorded += size
    return <uint8_t*>chooser.records.reserve(chooser.recorded) + listed.record


cdef inline void* record_of(Chooser chooser, const ReadingList* listed) noexcept nogil:
    """The word's record, also from a list that constraints have shortened."""
    return chooser.records.data + listed.record


cdef inline void take_likeliest(Batch batch) noexcept nogil:
    """Give each token the tag of its highest posterior."""
    cdef int i
    for i in range(batch.size):
        if batch.words[i].size != END:
            batch.cells[i].tag = posteriors_of(batch, i).tag
