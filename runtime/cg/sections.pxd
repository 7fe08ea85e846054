from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memset

from tagloom.runtime.cg.actions cimport Actions
from tagloom.runtime.cg.contexts cimport ContextMatcher
from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.core.int_vector cimport IntVector, more
from tagloom.runtime.cg.masks cimport Masks, TestList
from tagloom.runtime.cg.program cimport NONE, Program, Rule
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sets cimport Bindings
from tagloom.runtime.cg.store cimport Store
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    OUTCOME_BITS = 14
    # The `is_start` of a window that DELIMIT has made.
    CUT_OFF = 2
cdef enum:
    # Which rules run: all, those without ENCL_FINAL, or those with it.
    ALL_RULES, USUAL_RULES, FINAL_RULES, SCOPES
cdef enum:
    # The pins that are always there: the cell being tried, and the active enclosure's parentheses.
    CURSOR_PIN, LEFT_PIN, RIGHT_PIN, FIXED_PINS


# What a rule or a stage has lately made of a cohort. A stage is `by` its ~number.
cdef struct Outcome:
    int32_t cohort, by
    uint32_t how
    int32_t result


cdef struct LoopGuard:
    int rounds, spare, fewest


# Follows a cell as others come and go. When its own is gone, it follows the one before that.
cdef struct Pin:
    int32_t cell, is_gone


# A reading that has passed a rule's tests, and how they left the scene. What they have unified
# follows it, and then what they have captured; `members` and `captures` are the sizes of those.
cdef struct Pass:
    int32_t reading, mark, attached, attached_reading
    int32_t members, captures


# How far in its window a rule had come when it jumped, and how many `wakings` there had been.
cdef struct Resume:
    uint32_t wakings
    int32_t offset


# An action need not report itself: what it did is the difference in the cells between
# `before_action` and `after_action`. These pairs nest if rules do.
cdef class Observer:
    cdef int read(self, int at) except -1 nogil
    cdef int before_action(self, int rule, int at) except -1 nogil
    cdef int after_action(self, bint changed) except -1 nogil
    cdef int dropped(self, int at, Cell* heir, bint is_written) except -1 nogil
    cdef int finished(self, int first, int end) except -1 nogil


cdef class Sections:
    cdef Observer observer
    cdef Program program
    cdef Store store
    cdef CohortBuilder builder
    cdef Bindings bound
    cdef ContextMatcher matcher
    cdef Actions actions
    cdef Masks masks
    cdef IntVector cells, pins, repeats, targets, passed, saved
    cdef Buffer steps, scopes, failures, has_failures, rule_sets, outcomes, resumes
    cdef const uint64_t* in_scope
    cdef uint64_t* awake
    cdef uint64_t* acted
    cdef int first, end, in_view, start, spare_cohorts
    cdef int anchor, jumper, frame
    cdef unsigned int changes, wakings
    cdef bint no_pass_origin, leaves_loops, has_masks, is_cut, has_protected

    cdef int renew(self) except -1
    cdef int run(self) except -1 nogil
    cdef int run_once(self, int scope) except -1 nogil
    cdef int repeat(self, int step) except -1 nogil
    cdef int round(self, const uint64_t* rules) except -1 nogil
    cdef int try_rules(self, const uint64_t* rules, int low, int high) except -1 nogil
    cdef bint may_go_on(self, LoopGuard* guard) noexcept nogil
    cdef int spend(self, int cohorts, bint is_overgrown, const Rule* rule) except -1 nogil
    cdef int leave_loop(self) except -1 with gil
    cdef int give_up(self, int rule) except -1 with gil
    cdef int make_masks(self) except -1 nogil
    cdef int sweep(self, int rule, int at) except -1 nogil
    cdef int sweep_in_fixed_order(self, int rule) except -1 nogil
    cdef int try_inner_rule(self, int rule, int at) except -1 nogil
    cdef int try_rule(self, int rule, int at, TestList tests) except -1 nogil
    cdef int match(self, int rule, int at, TestList tests) except -1 nogil
    cdef int save_pass(self, int reading) except -1 nogil
    cdef int fire(self, int rule, int at) except -1 nogil
    cdef int act(self, int rule, int at) except -1 nogil
    cdef int prune(self, int rule, int at) except -1 nogil
    cdef int is_protected(self, const Rule* rule, int line) except -1 nogil
    cdef int add_protected(self, int rule, int at, IntVector readings) except -1 nogil
    cdef int selects_protected(self, int rule, int at) except -1 nogil
    cdef int replace(self, int at, int cohort) except -1 nogil
    cdef int insert(self, int at, int cohort, int is_start) except -1 nogil
    cdef int drop(self, int at, bint is_written) except -1 nogil
    cdef int take_spaces(self, int at, int count) noexcept nogil
    cdef int open_gap(self, int at, int count) except -1 nogil
    cdef void close_gap(self, int at, int count) noexcept nogil
    cdef void move(self, int at, int to) noexcept nogil
    cdef void enclose(self, int left, int right) noexcept nogil


cdef inline Cell* cell_at(Sections sections, int at) noexcept nogil:
    return <Cell*>sections.cells.at + at


cdef inline int cell_count(Sections sections) noexcept nogil:
    return 4 * sections.cells.size // sizeof(Cell)


cdef inline bint ends_its_window(Sections sections, int at) noexcept nogil:
    return at + 1 == cell_count(sections) or cell_at(sections, at + 1).is_start


cdef inline Pin* pin_at(Sections sections, int number) noexcept nogil:
    return <Pin*>sections.pins.at + number


cdef inline int pin_count(Sections sections) noexcept nogil:
    return 4 * sections.pins.size // sizeof(Pin)


cdef inline int pin(Sections sections, int at) except -1 nogil:
    """Begin to follow a cell, which may be NONE, and return the pin's number."""
    (<Pin*>more(sections.pins, sizeof(Pin) // 4))[0] = Pin(at, at == NONE)
    return pin_count(sections) - 1


cdef inline int pinned(Sections sections, int number) noexcept nogil:
    """Where a pinned cell is now, or NONE if it is gone."""
    return NONE if pin_at(sections, number).is_gone else pin_at(sections, number).cell


cdef inline void unpin(Sections sections, int first) noexcept nogil:
    """Let go of a pin and of all later ones."""
    sections.pins.size = first * sizeof(Pin) // 4


cdef inline void wake(Sections sections) noexcept nogil:
    """After a change, every rule is tried again."""
    memset(sections.awake, 0xFF, 8 * sections.program.rule_words)
    sections.wakings += 1


cdef inline Outcome* outcome_of(Sections sections, int cohort, int by, uint32_t how) noexcept nogil:
    """If it is not known, the result is NONE, for the caller to fill in."""
    cdef uint32_t code = (cohort + 0x9E3779B1U * (how + 0x10001U * by)) * 0x85EBCA6BU
    cdef Outcome* outcome = <Outcome*>sections.outcomes.data + (code >> 32 - OUTCOME_BITS)
    if outcome.cohort != cohort or outcome.by != by or outcome.how != how:
        outcome[0] = Outcome(cohort, by, how, NONE)
    return outcome
