from libc.stdint cimport int16_t, int32_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.choosers.chooser cimport ChooserTables
from tagloom.runtime.choosers.memm_attributes cimport ATTRIBUTE_COUNT, Attributes
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.key_index cimport Index
from tagloom.runtime.core.memory cimport Buffer, load8
from tagloom.runtime.core.scalar cimport stay_scalar
from tagloom.runtime.core.spelling cimport Text


cdef enum:
    MAX_SLOTS = 3
    MAX_TEMPLATES = 256
    REACH = 2
    # The places beside a word, which are numbered from the left.
    SIDES = 2 * REACH
    # With more tags than this, a word's sums for its neighbours would cost more than they save.
    MAX_SPAN = 128
    # A value of up to so many bytes is its own key, with its size and its attribute.
    SHORT_VALUE = 7


# When a template's weights are added.
cdef enum Group:
    OWN                 # once for each word, to its readings
    NEIGHBOUR           # a group for each side: once for each word, to its sums for that side
    WORDS = 1 + SIDES   # for each token
    PREVIOUS            # for each token and each reading of the last, the only tag it asks for
    LEFT                # for each path
    BOTH                # for each path in the second pass
    RIGHT               # for each token in the second pass
    GROUP_COUNT


# A slot that asks about a word. Its digit is in this column of that word's digits.
cdef struct WordSlot:
    uint64_t factor
    int32_t offset, column


# A feature's key is the sum of each slot's digit times its factor. A tag is its own digit.
cdef struct Template:
    Index rows
    int32_t word_count
    uint64_t[2 * REACH + 1] tag_factors     # by offset; 0 for a tag that it does not ask for
    WordSlot[MAX_SLOTS] words


# Its tag's rank is in the high half, and its signed value in the low half.
ctypedef uint32_t Weight


# What other tokens see of a word: its first `Memm.shown` digits, and then for each side how many
# bytes after the record its sums lie. Those are `Memm.span` numbers, by the tags' ranks.
ctypedef int32_t Record


cdef class Memm(ChooserTables):
    cdef readonly Attributes attributes
    cdef Interner values
    cdef Index short_values
    cdef Buffer digits, rank_memory, indexes, weight_memory
    cdef const Weight* weights
    cdef const uint16_t* ranks
    cdef const int32_t* trust
    cdef const uint16_t* log_sums
    cdef Template[MAX_TEMPLATES] templates
    cdef int[<int>GROUP_COUNT + 1] groups
    cdef int[ATTRIBUTE_COUNT] columns
    cdef uint32_t asked
    cdef uint32_t[SIDES] side_columns
    cdef int tag_count, shown, span, record_size, sums_size, log_sum_count
    cdef int passes, beam, paths, word_margin, context_margin


cdef inline uint64_t short_key(int attribute, Text value) noexcept nogil:
    """Eight bytes are read at the value."""
    return (load8(value.at) & (1ULL << 8 * value.size) - 1) << 8 | attribute << 3 | value.size


cdef inline int16_t* sums_of(const Record* record, Py_ssize_t shown, int side) noexcept nogil:
    """What a word adds to each tag's score for the token that has it on this side."""
    return <int16_t*>(<const char*>record + record[shown + side])


cdef inline int drop_absent(uint32_t* rows, int count) noexcept nogil:
    """Count the rest. Each is written after those kept, and stays there only if it is counted."""
    cdef int i, kept = 0
    for i in range(count):
        rows[kept] = rows[i]
        kept += rows[i] != 0
    return kept


cdef inline int32_t sum_of(
    const Weight* weights, const uint32_t* rows, Py_ssize_t count, uint32_t rank
) noexcept nogil:
    """A tag's weights in these rows. Row 0 has none."""
    cdef int32_t total = 0
    cdef Py_ssize_t i
    weights += rank
    # Another row's weight has another rank, so it becomes 1 << 16, whose low half is 0.
    for i in range(count):
        total += <int16_t>min(weights[rows[i]] ^ rank << 16, <uint32_t>1 << 16)
        stay_scalar(total)
    return total
