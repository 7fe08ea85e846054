cimport cython

from tagloom.runtime.cg.classes cimport CohortClass, kinds_of, cohort_class_of
from tagloom.runtime.cg.program cimport NONE, REACH, Program, Test
from tagloom.runtime.cg.scene cimport WILDCARDS, Cell, Scene
from tagloom.runtime.cg.sets cimport Bindings, Seen, line_of
from tagloom.runtime.cg.store cimport Store, class_of, cohort_at, cohort_class
from tagloom.runtime.core.int_vector cimport IntVector


# The tests that are linked after a template, innermost first.
cdef struct Rest:
    int test
    const Rest* then


# The first and last of some cells.
cdef struct Span:
    int least, most


@cython.final
cdef class ContextMatcher:
    cdef Program program
    cdef Store store
    cdef Bindings bound
    cdef Scene* scene
    cdef const Cell* cells
    cdef int size, first, end
    cdef int rule, depth, templates
    cdef unsigned int misses
    cdef Span visited, examined
    cdef IntVector bag, is_in_bag

    cdef int holds(
        self, int test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil
    cdef int either(
        self, const Test* test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil
    cdef int context(self, const Test* test, int at, int origin, const Rest* rest) except -1 nogil
    cdef int scan(
        self, const Test* test, int at, int start, int origin, const Rest* rest
    ) except -1 nogil
    cdef int step(self, const Test* test, int here, int origin, const Rest* rest) except -1 nogil
    cdef int step_by_reading(
        self, const Test* test, int here, int origin, const Rest* rest
    ) except -1 nogil
    cdef int attaches(
        self, const Test* test, int here, int index, int origin, const Rest* rest
    ) except -1 nogil
    cdef int jumped(self, int modifiers, int at) noexcept nogil
    cdef int at_parenthesis(
        self, const Test* test, int at, int origin, const Rest* rest
    ) except -1 nogil
    cdef int in_bags(self, const Test* test, int at, int origin, const Rest* rest) except -1 nogil
    cdef int bag_of(self, int start) except -1 nogil
    cdef int gather(self, int line) except -1 nogil
    cdef int goes_on(self, const Test* test, int here, int origin, const Rest* rest) except -1 nogil
    cdef int is_barred(self, const Test* test, int here) except -1 nogil
    cdef int has(self, int node, int here, int level, int among, int how) except -1 nogil
    cdef int has_by_reading(self, int node, int here, int level, int among, int how) except -1 nogil
    cdef int start_of(self, const Test* test, int at) noexcept nogil
    cdef int neighbour(self, const Test* test, int here, int step) noexcept nogil
    cdef Span window_of(self, int at) noexcept nogil
    cdef int give_up(self) except -1 with gil


cdef inline const CohortClass* cohort_class_at(ContextMatcher matcher, int here) except NULL nogil:
    """The pointer does not survive a look at another window."""
    cdef int kind = matcher.cells[here].kind
    matcher.examined = Span(min(matcher.examined.least, here), max(matcher.examined.most, here))
    if not matcher.first <= here < matcher.end:
        kind = cohort_class(matcher.store, matcher.cells[here].cohort)
    return cohort_class_of(matcher.store.classes, kind)


cdef inline void begin_rule(ContextMatcher matcher, int rule, int at) noexcept nogil:
    """The matcher's `cells`, `size`, `first` and `end` have been set."""
    cdef Scene* scene = matcher.scene
    matcher.rule, scene.cells, scene.first = rule, matcher.cells, matcher.first
    scene.target, scene.level = at, matcher.program.rules[rule].level
    scene.reading = scene.attached = scene.attached_reading = NONE
    scene.mark = at if scene.outer_mark == NONE else scene.outer_mark


cdef inline void begin_reading(ContextMatcher matcher, int index) noexcept nogil:
    """Only a rule that goes `by_reading` needs this."""
    cdef Scene* scene = matcher.scene
    cdef int i
    for i in range(WILDCARDS):
        scene.wildcards[i] = NONE
    scene.reading, scene.attached, scene.attached_reading = index, NONE, NONE
    scene.mark = scene.target if scene.outer_mark == NONE else scene.outer_mark


cdef inline int run_test(
    ContextMatcher matcher, int test, int at, int origin, bint keeps_mark
) except -1 nogil:
    """One of the rule's own tests, with all that is linked to it."""
    cdef Scene* scene = matcher.scene
    scene.merged = scene.last = NONE
    if not keeps_mark:
        scene.mark = scene.target if scene.outer_mark == NONE else scene.outer_mark
    return matcher.holds(test, at, origin, NULL, NULL)


cdef inline void forget_examined(ContextMatcher matcher, int at) noexcept nogil:
    matcher.examined, matcher.scene.is_consulted = Span(at, at), False


cdef inline bint looked_only_nearby(ContextMatcher matcher, int at) noexcept nogil:
    """Whether all since `forget_examined` would come out the same until a neighbour changes."""
    cdef Span cells = matcher.examined
    return at - REACH <= cells.least and cells.most <= at + REACH and not matcher.scene.is_consulted


cdef inline int view(
    ContextMatcher matcher, int here, int index, int level, Seen* seen
) except -1 nogil:
    """Whether a live reading has that level. Reading -1 is the static tags."""
    cdef int kind = kinds_of(cohort_class_at(matcher, here))[index]
    seen[0] = Seen(kind, matcher.cells[here].cohort, index, level, here)
    if not level:
        return True
    return classify(matcher, seen)


cdef inline int classify(ContextMatcher matcher, Seen* seen) except -1 nogil:
    """Work out the class of what the cohort's own class does not list. False if it is not there."""
    cdef int line = line_of(matcher.store, seen[0])
    if line != NONE:
        seen.kind = class_of(matcher.store, line, cohort_at(matcher.store, seen.cohort).remarks)
    return line != NONE
