from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.batch cimport Batch
from tagloom.runtime.lexicon cimport Reading
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.tables cimport Tables


cdef class Hmm:
    cdef Tables tables
    cdef const uint16_t* priors
    cdef const int32_t* contexts
    cdef const uint16_t* transitions
    cdef int boundary, capitals, beam
    cdef bint bigram


cdef class Viterbi:
    cdef Hmm hmm
    cdef Buffer paths, candidates, trail
    cdef int[2] carried

    cdef int run(self, Batch batch, const Reading* readings) except -1 nogil
