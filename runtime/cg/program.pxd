cimport cython
from libc.stdint cimport int32_t, uint64_t

from tagloom.runtime.cg.regex_dfa cimport Expressions
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.tables cimport Tables

# As in codes.py and tag_patterns.py, to which tests/runtime/cg/test_codes.py holds them.
cdef enum:
    SELECT, REMOVE, IFF, MAP, ADD, UNMAP, REPLACE, SUBSTITUTE, APPEND, DELIMIT, ADDCOHORT, REMCOHORT
    COPY, PROTECT, UNPROTECT, RESTORE, SETVARIABLE, REMVARIABLE, JUMP, WITH
    MERGECOHORTS, SPLITCOHORT, COPYCOHORT, MOVE, SWITCH
cdef enum:
    UNSAFE = 1, UNMAPLAST = 2, ITERATE = 4, REPEAT = 8, NOMAPPED = 16, REMEMBERX = 32, AFTER = 128
    DELAYED = 1 << 8, IGNORED = 1 << 9, ENCL_INNER = 1 << 10, ENCL_OUTER = 1 << 11
    ENCL_FINAL = 1 << 12, OUTPUT = 1 << 13, REVERSE = 1 << 14, SAFE = 1 << 15
    CAPTURE_UNIF = 1 << 16
cdef enum:
    CAREFUL = 1, SCAN_FIRST = 2, SCAN_ALL = 4, ABSOLUTE = 8, SPAN_LEFT = 16, SPAN_RIGHT = 32
    SELF = 64, NO_BARRIER = 128, SET_ORIGIN = 256, PASS_ORIGIN = 512, SET_MARK = 1024
    FROM_MARK = 2048, SET_ATTACH = 1 << 12, SET_WITH = 1 << 13, LOOK_DELETED = 1 << 14
    LOOK_DELAYED = 1 << 15, LOOK_IGNORED = 1 << 16, ACTIVE = 1 << 17, INACTIVE = 1 << 18
    BAG = 1 << 19, LEFT_PAREN = 1 << 20, RIGHT_PAREN = 1 << 21, FROM_TARGET = 1 << 22
    FROM_ATTACH = 1 << 23, FROM_CONTEXT = 15 << 24
cdef enum:
    TAG, PATTERN, ANY, VARIABLE, ANY_OF, ALL_OF, WITHOUT, SAME_MEMBER, SHARED_MEMBER, SAME_SETS
    MAGIC, STREAM_VARIABLE
cdef enum:
    CONTEXT, EITHER, NEGATE, USE
cdef enum:
    IN_TAG, FOLDED, NUMBER, BASE_FORM, WORD_FORM, IN_LINE, IN_TEXT, EXTREME
cdef enum:
    EVERY_READING, THE_FORM, FIRST_LEVEL
cdef enum:
    NONE = -1
    START_TAG = 0
    END_TAG = 1
    ALL_LEVELS = 1 << 30
    REACH = 3
    CONTEXT_SHIFT = 24
cdef enum:
    # What a set matches depends on what the rule has unified or captured.
    OPEN = 1
    CAPTURES = 2
    # It depends on where a reading stands, or on the other readings of its cohort.
    SITUATED = 4
    # It has a $$ list with ".*"r, "<.*>"r or <.*>r in it.
    HOLDS_WILDCARD = 8
cdef enum:
    C1 = 1, TARGET = 10, MARK, ATTACHTO, SAME_BASIC, LEFT, RIGHT, ENCL
cdef enum:
    # How a cohort is asked about a set: whether its first reading is in it, every one, its form,
    # some readings but not all, or some reading or its static tags. Sets get their bits in this
    # order, so that what is seldom asked is about few bits.
    AT_OTHER_LEVEL, FIRST, EVERY, FORM, CHOICE, SOME, UNMASKED


cdef struct Items:
    int32_t start, count


cdef struct Node:
    int32_t kind
    int32_t value       # a tag, pattern, variable string or magic tag; whether a stream's
                        # variable is local; or the key under which it unifies
    Items parts


cdef struct Test:
    int32_t kind
    int32_t value       # its set; whether it has a place; the test to negate; or its template
    int32_t link
    Items options
    int32_t offset, modifiers, level, negated, barrier, careful_barrier


cdef struct Rule:
    int32_t action, options, section, level
    int32_t by_reading  # whether its tests can come out differently for each reading
    int32_t target, word, mark
    Items tests, tags, old


# What few rules have.
cdef struct Extra:
    Items excepted, value
    Items partners      # the tests that find its other cohorts
    int32_t restored
    int32_t offered     # where a SELECT is tried on protected readings: any tag of its target
    int32_t body        # how many of the rules that follow a WITH are inside it
    int32_t order       # its number as the rules are written, by which anchors go
    int32_t attaches    # whether its tests have the position A
    int32_t contexts    # a bit for each of _C1_ to _C9_ that its target names, inside a WITH


cdef struct Parentheses:
    int32_t opener, closer


cdef struct StoredNeed:
    int32_t node, view, slot, rule


cdef struct Facts:
    int32_t flags
    int32_t bit         # its place in a class's bits, if anything asks for it


@cython.final
cdef class Program:
    cdef readonly object entry
    cdef readonly list places, patterns, variables
    cdef readonly bint spans, is_sequential
    cdef bint uses_variables, rearranges, acts_elsewhere, has_text_delimiters
    cdef dict anchors
    cdef list text_delimiters
    cdef IntVector parentheses, reopened, blank_extras
    cdef readonly bint reads_variables
    cdef bint keeps_removed, protects, has_bags, captures_text, is_ordered
    cdef dict static_sets
    cdef int any_secondary
    cdef Tables tables
    cdef Interner tags, folded
    cdef Expressions expressions
    cdef bytes prefix
    cdef bint left_to_right, reads_text, reads_lines
    cdef const int32_t* lists
    cdef const int32_t* templates
    cdef const Node* nodes
    cdef const Test* tests
    cdef const Rule* rules
    cdef const Extra* extras
    cdef const StoredNeed* stored_needs
    cdef Facts* facts
    cdef int list_size, node_count, test_count, rule_count, delimiters, soft_delimiters
    cdef int sections, set_words, rule_words, stored_need_count
    cdef int[UNMASKED + 1] asked_by
    cdef IntVector fact_rows, asked, tag_nodes, pattern_nodes, matches, folded_nodes
    cdef IntVector always, with_base, levels, slot_offsets, slot_vetoes
    cdef Buffer lone_rules
    cdef object needs

    cdef int load_nodes(self) except -1
    cdef int load_pattern(self, int node) except -1
    cdef int load_leaf(self, int node) except -1
    cdef int load_tests(self) except -1
    cdef int load_rules(self) except -1
    cdef int load_extras(self) except -1
    cdef int load_settings(self) except -1
    cdef int load_levels(self) except -1
    cdef int load_stored_needs(self) except -1
    cdef int check_items(self, Items items, int limit) except -1
    cdef int ask(self, int node, bint optional, int how=*) except -1
    cdef int ask_at(self, int node, int level, int how) except -1
    cdef int give_bits(self) except -1


cdef inline bint has_bit(const uint64_t* bits, int bit) noexcept nogil:
    return bits[bit >> 6] >> (bit & 63) & 1


cdef inline void set_bit(uint64_t* bits, int bit) noexcept nogil:
    bits[bit >> 6] |= 1ULL << (bit & 63)


cdef inline void clear_bit(uint64_t* bits, int bit) noexcept nogil:
    bits[bit >> 6] &= ~(1ULL << (bit & 63))


# The first three are the groups PRUNING, EDITING and RESHAPING of codes.py.
cdef inline bint prunes(int action) noexcept nogil:
    return action in (SELECT, REMOVE, IFF)


cdef inline bint edits(int action) noexcept nogil:
    return action in (MAP, ADD, UNMAP, REPLACE, SUBSTITUTE)


cdef inline bint reshapes(int action) noexcept nogil:
    return action in (ADDCOHORT, REMCOHORT, MERGECOHORTS, SPLITCOHORT, COPYCOHORT)


cdef inline bint shuns_mapped(const Rule* rule) noexcept nogil:
    return rule.options & NOMAPPED or rule.action in (MAP, ADD, REPLACE)


cdef inline int careful_view(const Test* test) noexcept nogil:
    """Under NOT, C looks at the first reading only."""
    return FIRST if test.negated else EVERY


cdef inline int view_for(const Test* test) noexcept nogil:
    return careful_view(test) if test.modifiers & CAREFUL else SOME


cdef inline int stored_view(const StoredNeed* need) noexcept nogil:
    return EVERY if need.view == EVERY_READING else FORM if need.view == THE_FORM else SOME


cdef inline int replaced_tag(Program program, int number) noexcept nogil:
    """The node of the one tag without which a SUBSTITUTE leaves a target's main line, or NONE."""
    cdef const Rule* rule = program.rules + number
    if rule.action != SUBSTITUTE or rule.level or program.extras[number].attaches:
        return NONE
    if rule.old.count != 1 or program.nodes[program.lists[rule.old.start]].kind != TAG:
        return NONE
    return program.lists[rule.old.start]


cdef inline bint needs_choice(Program program, int rule) noexcept nogil:
    """Whether a rule passes over a cohort that has one reading."""
    return not has_bit(<uint64_t*>program.lone_rules.data, rule)
