cimport cython
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcmp

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.key_index cimport Index
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables


cdef enum:
    # The same as in `analysis`.
    REACH = 12
    COUNT_MARGIN = 480
    MARGIN = 400
    MOST_REWRITES = 4
    LONGEST_AFFIX = 16
    MOST_LISTED = 48
    MOST_GUESSES = 16
    MOST_TEMPLATES = 63
    VALUE_BITS = 19

    # So many of a feature's weights may be read without asking how many it has.
    FEW_WEIGHTS = 8
    # The value of a slot beyond the sentence.
    EDGE = 1
    # In place of an option's lemma. Those that are kept lie at multiples of four.
    NOT_YET = 1


# What a slot asks for.
cdef enum:
    WORD, TAG, VIEW, OWN


cdef struct Slot:
    int32_t source, which, offset
    int32_t mark        # that of the analyses which it searches for, or 0


# The values that features have for one thing that slots ask for are numbered from 1. That number is
# the value's *digit*, and any other value has 0. A feature's key is the sum of its digits, each
# times a factor.
cdef struct Template:
    Index rows
    uint64_t[3] factors
    int32_t[3] slots    # where it has none, its first again, with the factor 0


cdef struct Weight:
    uint16_t part
    int16_t value


# In memory a feature's weights follow it. Row 0 has none.
cdef struct Row:
    uint32_t count


cdef struct Edge:
    uint32_t key        # 256 * a node + a byte
    uint32_t child      # 0 in an empty place


cdef struct Trie:
    const Edge* edges
    int shift, roots, nodes
    const int32_t* first
    const uint8_t* branches     # node -> whether it has children


cdef struct Listed:
    uint16_t analysis, cost, guess_cost


cdef struct Guess:
    uint16_t analysis, cost


cdef struct LemmaRow:
    int32_t analysis, spelling, lemma


cdef struct Rewrite:
    int32_t taken, put, is_final


cdef struct Option:
    int32_t analysis, score
    uint32_t lemma


cdef struct Spelling:
    Text word           # as it came
    Text plain, lower
    Text key            # by which its analyses are found
    int text, key_text  # the numbers of `lower` and of `key` among the texts, or -1
    int ending          # the node of the guesses for the key's longest ending, or -1


@cython.final
cdef class ColumnTables:
    cdef Tables tables
    cdef list analyses
    cdef tuple lacks
    cdef Interner texts, values, lexicon
    cdef list buffers
    cdef Trie guess_trie, rewrite_trie
    cdef int word_count, part_count, analysis_count, slot_count, template_count
    cdef int tag_count, longest_text, parts_each
    cdef bint has_lemmas
    cdef const int32_t* tags
    cdef const int32_t* bare
    cdef const int32_t* tag_of
    cdef const int32_t* upos_of
    cdef const int32_t* digits
    cdef const int32_t* word_digits
    cdef const int32_t* tag_digits
    cdef const int32_t* shape_digits
    cdef const int32_t* view_digits
    cdef const int32_t* marks
    cdef const int32_t* looks
    cdef const int32_t* last_use
    cdef const int32_t* use_before
    cdef const Slot* slots
    cdef Template[MOST_TEMPLATES] templates
    cdef const Row* feature_rows
    cdef Py_ssize_t feature_bytes
    cdef const int32_t* parts
    cdef const int32_t* first_class
    cdef const int32_t* classes
    cdef const int32_t* first_listed
    cdef const Listed* listed
    cdef const int32_t* first_lemma
    cdef const LemmaRow* lemma_rows
    cdef const Guess* guesses
    cdef const Rewrite* rewrites

    cdef const int32_t* derived(self, str name) except? NULL
    cdef const int32_t* firsts(self, str name, Py_ssize_t count, str rows, int size) except NULL
    cdef void* allocate(self, Py_ssize_t size) except NULL
    cdef int load_trie(self, Trie* trie, str name, int roots, int size) except -1
    cdef const void* rows(self, str name, str code) except? NULL


@cython.final
cdef class WordLookUp:
    cdef ColumnTables tables
    cdef Buffer spelled, built, cases
    cdef bytes respelled

    cdef int spell(self, const Text* words, int count, Spelling* spellings) except -1 nogil
    cdef int respell(self, Text word, Text* plain) except -1 with gil
    cdef void find_endings(self, Spelling* spellings, const int* tags, int count) noexcept nogil
    cdef void expect(self, Py_ssize_t words) noexcept nogil
    cdef int offer(self, const Spelling* spelling, int model_tag, Option* options) noexcept nogil
    cdef int own_digit(self, int which, const Spelling* spelling, int tag) noexcept nogil
    cdef int lemma(self, const Spelling* spelling, int analysis, Text* lemma) except -1 nogil
    cdef int listed_lemma(self, const Spelling* spelling, int analysis) noexcept nogil
    cdef int case_of(self, Text word, int analysis) noexcept nogil
    cdef bint is_lemma(self, Text text, int analysis) noexcept nogil
    cdef int guess_lemma(self, const Spelling* spelling, int analysis, Text* lemma) except -1 nogil
    cdef int rewrites(self, Text text, int analysis, int kind, Rewrite* out) noexcept nogil
    cdef Text put_on(self, Rewrite rewrite) noexcept nogil
    cdef bint edits(self, Rewrite rewrite) noexcept nogil
    cdef Text rewritten(
        self, const Spelling* spelling, Rewrite beginning, Rewrite ending, int case
    ) noexcept nogil


cdef inline void fetch_whole(const void* table, Py_ssize_t size, Py_ssize_t uses) noexcept nogil:
    """Fetch a table that is about to be used so many times, if it is small enough for that to pay.

    The other steps push it out of the cache between batches. Fetching a line in order takes about a
    tenth as long as waiting for it.
    """
    cdef Py_ssize_t at
    for at in range(0, size if size < 2 * 64 * uses else 0, 64):
        prefetch(<const uint8_t*>table + at)


cdef inline bint is_same(Text one, Text other) noexcept nogil:
    return one.size == other.size and memcmp(one.at, other.at, one.size) == 0
