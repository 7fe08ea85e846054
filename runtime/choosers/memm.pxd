from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.choosers.chooser cimport ChooserTables
from tagloom.runtime.choosers.memm_attributes cimport ATTRIBUTE_COUNT, Attributes
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport Reading
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef enum:
    MAX_SLOTS = 3
    MAX_TEMPLATES = 256
    REACH = 2
    TAG_ROW = 2 * REACH + 1
    # So many weights of a feature are read without asking how many it has.
    SHORT = 4


# When a template's weights are added.
cdef enum Group:
    OWN         # once for each word, to its readings
    NEIGHBOUR   # once for each word, to a sum for each place beside it
    WORDS       # for each token
    RIGHT       # for each token in the second pass
    LEFT        # for each path
    BOTH        # for each path in the second pass
    GROUP_COUNT


# A slot's value is at [row][column] of a window: the records from -REACH to REACH, then the tags.
# A slot that the template does not use repeats its first, with the factor 0.
cdef struct Template:
    uint64_t[MAX_SLOTS] factors
    int32_t[MAX_SLOTS] rows, columns
    int32_t number


cdef struct Weight:
    uint16_t tag
    int16_t value


cdef struct Feature:
    uint64_t key
    uint32_t first, count


# A word's value numbers. In memory, `Memm.span` sums for each place beside the word follow.
cdef struct Record:
    int32_t[ATTRIBUTE_COUNT] values


cdef class Memm(ChooserTables):
    cdef readonly Attributes attributes
    cdef Interner values
    cdef Buffer memory, edges
    cdef Feature* features
    cdef const Weight* weights
    cdef const int32_t* trust
    cdef const uint16_t* log_sums
    cdef Template[MAX_TEMPLATES] templates
    cdef int[<int>GROUP_COUNT + 1] groups
    cdef uint32_t asked
    cdef int shift, tag_count, span, record_size, log_sum_count
    cdef int passes, beam, paths, word_margin, context_margin

    cdef int load_templates(self, templates, Template* by_number) except -1
    cdef int load_features(self, const Template* templates, int count) except -1
    cdef int summarise(
        self, const Entry* entry, Reading* readings, int count, Record* record, Buffer scratch
    ) except -1 nogil
    cdef void sum_neighbours(self, Record* record, uint32_t* scores) noexcept nogil
    cdef void add(
        self, int group, const Record** words, const int32_t* tags, const Reading* readings,
        int count, uint32_t* scores,
    ) noexcept nogil


cdef inline int16_t* sums_of(const Record* record, int span, int offset) noexcept nogil:
    """What a word adds to each tag's score for the token that has it at this offset."""
    return <int16_t*>(record + 1) + span * (offset + REACH - (offset > 0))
