from libc.stdint cimport int32_t, uint32_t, uint64_t

from tagloom.runtime.cg.actions cimport Actions
from tagloom.runtime.cg.contexts cimport ContextMatcher
from tagloom.runtime.cg.cohort_builder cimport CohortBuilder
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport NONE, Program
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sets cimport Bindings
from tagloom.runtime.cg.store cimport Store
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    OUTCOME_BITS = 12


# What a rule or a stage has lately made of a cohort. A stage is `by` its ~number.
cdef struct Outcome:
    int32_t cohort, by
    uint32_t how
    int32_t result


cdef struct LoopGuard:
    int rounds, spare, fewest


# An action need not report itself: what it did is the difference in the cells between
# `before_action` and `after_action`. These pairs nest if rules do.
cdef class Observer:
    cdef int read(self, int at) except -1 nogil
    cdef int before_action(self, int rule, int at) except -1 nogil
    cdef int after_action(self, bint changed) except -1 nogil
    cdef int finished(self, int first, int end) except -1 nogil


cdef class Sections:
    cdef Observer observer
    cdef Program program
    cdef Store store
    cdef CohortBuilder draft
    cdef Bindings bound
    cdef ContextMatcher matcher
    cdef Actions actions
    cdef IntVector cells, repeats, targets, passed, saved
    cdef Buffer steps, candidates, live, rule_sets, outcomes
    cdef uint64_t* wanted
    cdef uint64_t* awake
    cdef uint64_t* acted
    cdef int first, end, in_view, start, outside, spare_cohorts
    cdef unsigned int changes
    cdef bint no_pass_origin, is_filtered, is_cut

    cdef int renew(self) except -1
    cdef int run(self) except -1 nogil
    cdef int repeat(self, int step) except -1 nogil
    cdef int round(self, const uint64_t* rules) except -1 nogil
    cdef int try_rules(self, const uint64_t* rules, int low, int high) except -1 nogil
    cdef int sweep(self, int rule) except -1 nogil
    cdef int try_rule(self, int rule, int at) except -1 nogil
    cdef int fire(self, int rule, int at) except -1 nogil
    cdef int match(self, int rule, int at) except -1 nogil
    cdef int recall(self, int index) except -1 nogil
    cdef int prune(self, int rule, int at) except -1 nogil
    cdef int act(self, int rule, int at) except -1 nogil
    cdef int filter(self, int low, int high) except -1 nogil
    cdef int refilter(self, int low, int high) except -1 nogil
    cdef int replace(self, int at, int cohort) except -1 nogil
    cdef int insert(self, int at, int cohort, int is_start) except -1 nogil
    cdef int drop(self, int at) except -1 nogil
    cdef bint is_patient(self, LoopGuard* guard) noexcept nogil
    cdef int give_up(self, int rule) except -1 with gil


cdef inline Cell* cell_at(Sections sections, int at) noexcept nogil:
    return <Cell*>sections.cells.at + at


cdef inline int cell_count(Sections sections) noexcept nogil:
    return 4 * sections.cells.size // sizeof(Cell)


cdef inline Outcome* outcome_of(Sections sections, int cohort, int by, uint32_t how) noexcept nogil:
    """If it is not known, the result is NONE, for the caller to fill in."""
    cdef uint32_t code = (cohort + 0x9E3779B1U * (how + 0x10001U * by)) * 0x85EBCA6BU
    cdef Outcome* outcome = <Outcome*>sections.outcomes.data + (code >> 32 - OUTCOME_BITS)
    if outcome.cohort != cohort or outcome.by != by or outcome.how != how:
        outcome[0] = Outcome(cohort, by, how, NONE)
    return outcome
