from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList


cdef enum:
    BATCH = 8192
    CAPACITY = 2 * BATCH + 64
    # How far back a patch may write. So many unused cells lie before the first.
    MAX_DELAY = 256
    # The word cache has fewer classes of word than this at any time.
    MAX_CLASSES = 1 << 15
    END = -1


cdef struct Span:
    uint32_t start
    int32_t size


# `tag` is all that has been decided about a token so far. Until the chooser has run, it is what
# `Chooser.prepare_word` gave, which may be an ambiguity class: those are numbered after the tags.
cdef struct Cell:
    uint16_t tag
    uint16_t word_class


cdef struct Markup:
    Span line       # empty for an empty line that follows markup
    int32_t item    # the item that it stands before
    bint closes     # whether it ended the sentence before it


cdef struct Posterior:
    double probability
    int32_t tag


cdef class Batch:
    cdef Buffer memory, own_text, markup
    cdef Buffer posteriors, posterior_starts, extra_tags, extra_tag_starts
    cdef const uint8_t* text
    cdef Span* words
    cdef Span* fields
    cdef Cell* cells
    cdef uint32_t* readings
    cdef const ReadingList* lists
    cdef uint32_t first_pruned
    cdef int size, kept, markup_count
    cdef const char* missing_breaks
    cdef bint resumes
    cdef Py_ssize_t begin, end
    cdef int64_t characters


cdef inline const ReadingList* list_of(Batch batch, Py_ssize_t i) noexcept nogil:
    """A token's readings. The end of a sentence has none."""
    return batch.lists + batch.readings[i]


cdef inline Posterior* posteriors_of(Batch batch, int i) noexcept nogil:
    """They end where those of the next item begin."""
    return <Posterior*>batch.posteriors.data + (<uint32_t*>batch.posterior_starts.data)[i]


cdef inline uint16_t* extra_tags_of(Batch batch, int i) noexcept nogil:
    """They end where those of the next item begin."""
    return <uint16_t*>batch.extra_tags.data + (<uint32_t*>batch.extra_tag_starts.data)[i]


cdef inline void sort_posteriors(Posterior* posteriors, int count) noexcept nogil:
    """The likeliest first. Equal ones keep their order."""
    cdef Posterior posterior
    cdef int i, j
    for i in range(1, count):
        posterior, j = posteriors[i], i
        while j and posteriors[j - 1].probability < posterior.probability:
            posteriors[j] = posteriors[j - 1]
            j -= 1
        posteriors[j] = posterior


cdef inline void divide(Batch batch, int* cuts, int runs) noexcept nogil:
    """Places, one more than `runs`, that divide the items into so many runs of whole sentences."""
    cdef int i
    cuts[0] = 0
    for i in range(1, runs + 1):
        cuts[i] = max(cuts[i - 1], batch.size * i // runs)
        while 0 < cuts[i] < batch.size and batch.words[cuts[i] - 1].size != END:
            cuts[i] += 1
