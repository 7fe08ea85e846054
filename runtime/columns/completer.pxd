from libc.stdint cimport int32_t, uint8_t, uint32_t

from tagloom.runtime.core.batch cimport END, Batch, Span
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text


cdef struct Chosen:
    uint32_t lemma      # as `keep` gave it, or 0 for the word itself
    int32_t analysis


cdef class Completer:
    cdef public list analyses
    cdef public tuple lacks
    cdef Chosen* chosen
    cdef Buffer chosen_memory, lemmas
    cdef Py_ssize_t lemma_bytes, growth

    cdef int run(self, Batch batch) except -1 nogil
    cdef uint32_t keep(self, Text lemma) except 0 nogil
    cdef void forget(self) noexcept nogil


cdef inline Text kept_or(const uint8_t* lemmas, uint32_t lemma, Text word) noexcept nogil:
    """The lemma that `keep` put there, or for 0 the word."""
    # The mask picks one or the other without a branch. A kept lemma has its size before it.
    cdef size_t mask = -<size_t>(lemma != 0)
    cdef int32_t size = (<const int32_t*>(lemmas + lemma) + <Py_ssize_t>mask)[0]
    return Text(
        <const uint8_t*>(<size_t>(lemmas + lemma) & mask | <size_t>word.at & ~mask),
        size & mask | word.size & ~mask,
    )


cdef inline Text lemma_of(Completer completer, Batch batch, int i, bint is_wanted) noexcept nogil:
    """The lemma if it `is_wanted`, or else the word. Either lies in a Buffer."""
    cdef Span word = batch.words[i]
    cdef uint32_t lemma = completer.chosen[i].lemma & -(is_wanted & (word.size != END))
    return kept_or(completer.lemmas.data, lemma, Text(batch.text + word.start, word.size))
