from libc.stdint cimport uint32_t, uint64_t

from tagloom.runtime.core.batch cimport Batch, Cell
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.lexicon.lexicon cimport Entry, Reading
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.model cimport Model
from tagloom.runtime.core.spelling cimport Text


cdef struct Slot:
    uint64_t head
    uint64_t tail
    Cell cell
    uint32_t readings
    uint64_t given      # also pads a slot to half a cache line


cdef class PipelineStep:
    cdef int note(self, Batch batch) except -1 nogil
    cdef int run(self, Batch batch) except -1 nogil


cdef class Classifier(PipelineStep):
    cdef int class_of(self, const Reading* readings, int count, bint capitalised) noexcept nogil


cdef class Evidence:
    cdef Interner values
    cdef int named

    cdef int weigh(self, int value, Reading* readings, int count) noexcept nogil


cdef class WordCache:
    cdef Model model
    cdef Classifier classifier
    cdef Evidence given
    cdef Buffer memory, readings, rows, scratch, values, records, sums
    cdef Slot* slots
    cdef Interner long_words, classes
    cdef bytes spelling
    cdef int count
    cdef bint has_notes
    cdef uint32_t used, recorded, clearings

    cdef int run(self, Batch batch) except -1 nogil
    cdef int analyse(self, Text word, Slot* slot) except -1 nogil
    cdef int keep_readings(self, const Entry* entry, Slot* slot) except -1 nogil
    cdef void clear(self) noexcept nogil


cdef class Narrowing:
    cdef int narrow(self, Batch batch) except -1 nogil
    cdef void note_choices(self, Batch batch) noexcept nogil
    cdef void restore_removed(self, Batch batch) noexcept nogil
