from libc.stdint cimport int16_t, int32_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.choosers.chooser cimport Chooser, ChooserTables
from tagloom.runtime.choosers.memm_attributes cimport ATTRIBUTE_COUNT, Attributes
from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef enum:
    MAX_SLOTS = 3
    MAX_TEMPLATES = 256
    REACH = 2
    # A filter has 2 ** FILTER_BITS bits for each place of its hash table.
    FILTER_BITS = 3


# When a template's weights are added.
cdef enum Group:
    OWN         # once for each word, to its readings
    NEIGHBOUR   # once for each record, to a sum for each place beside it
    WORDS       # for each token
    PREVIOUS    # for each token and each reading of the token before, whose tag is all it asks for
    LEFT        # for each path
    BOTH        # for each path in the second pass
    RIGHT       # for each token in the second pass
    GROUP_COUNT


# A slot that asks about a word. Its digit is in this column of that word's digits.
cdef struct WordSlot:
    uint64_t factor
    int32_t offset, column


cdef struct Place:
    uint64_t key
    uint32_t number     # 0 if it is empty


# From keys to numbers that are not 0. It is an array if there are few keys, or else a hash table.
cdef struct Index:
    uint32_t* array
    Place* places       # an empty one lies before the first
    uint64_t* filter    # a bit that is not set shows that a key is absent
    int32_t shift


# A feature's key is the sum of each slot's digit times its factor. A tag is its own digit.
cdef struct Template:
    Index rows
    int32_t word_count
    uint64_t[2 * REACH + 1] tag_factors     # by offset; 0 for a tag that it does not ask for
    WordSlot[MAX_SLOTS] words


# Its tag is in the high half, and its signed value in the low half.
ctypedef uint32_t Weight


# What other tokens see of a word: its first `Memm.shown` digits. In memory, `Memm.span` sums for
# each place beside the word follow those.
ctypedef int32_t Record


cdef class Memm(ChooserTables):
    cdef readonly Attributes attributes
    cdef Interner values
    cdef Index short_values
    cdef Buffer digits, indexes, weight_memory, edges
    cdef const Weight* weights
    cdef const int32_t* trust
    cdef const uint16_t* log_sums
    cdef Template[MAX_TEMPLATES] templates
    cdef int[<int>GROUP_COUNT + 1] groups
    cdef int[ATTRIBUTE_COUNT] columns
    cdef uint32_t asked
    cdef int tag_count, shown, span, record_size, log_sum_count
    cdef int passes, beam, paths, word_margin, context_margin


# One thread's work on new words. `recent` has the last record with each hash of its digits.
cdef class WordScorer:
    cdef Memm memm
    cdef Buffer spelled, long_keys, rows, recent

    cdef int run(
        self, Chooser chooser, const Entry* entries, ReadingList** lists, int count
    ) except -1 nogil


cdef inline int16_t* sums_of(const Record* record, int shown, int span, int offset) noexcept nogil:
    """What a word adds to each tag's score for the token that has it at this offset."""
    return <int16_t*>(record + shown) + span * (offset + REACH - (offset > 0))


cdef inline const Place* home_of(const Index* index, uint64_t key) noexcept nogil:
    """Where the search for a key begins in a hash table.

    Most keys are absent. The filter sends nearly all of those to the empty place before the table,
    which is in the processor's cache.
    """
    cdef uint64_t bit = key * GOLDEN_64 >> index.shift
    cdef uint64_t is_set = index.filter[bit >> 6] >> (bit & 63) & 1
    return index.places + <Py_ssize_t>(bit >> FILTER_BITS | is_set - 1)


cdef inline Place* find(const Place* place, uint64_t key) noexcept nogil:
    """The key's place, or else an empty one. A search never wraps round."""
    # The minimum is 0 for an equal key and for an empty place, so one branch tests both.
    while min(place.key ^ key, <uint64_t>place.number):
        place += 1
    return <Place*>place


cdef inline uint32_t number_of(const Index* index, uint64_t key) noexcept nogil:
    """It is 0 for an absent key."""
    return index.array[key] if index.array != NULL else find(home_of(index, key), key).number


cdef inline int32_t sum_of(
    const Weight* weights, const uint32_t* rows, Py_ssize_t count, uint32_t tag
) noexcept nogil:
    """A tag's weights in these rows. Row 0 has none."""
    cdef int32_t total = 0
    cdef Py_ssize_t i
    weights += tag
    # Another row's weight has another tag, so it becomes 1 << 16, whose low half is 0.
    for i in range(count):
        total += <int16_t>min(weights[rows[i]] ^ tag << 16, <uint32_t>1 << 16)
    return total
