"""A rule's tests. Each is a small automaton that walks over the cohorts' classes.

The windows in view lie one after the other in `cells`, each beginning with its invisible cohort.
`tagloom.compiler.cg.reference.contexts` says the same in plain words.
"""

cimport cython

from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.sets cimport Extent, extent_of, go_back, is_in, is_open, may_match

from tagloom.runtime.cg import limits

cdef enum:
    SCANS = SCAN_FIRST | SCAN_ALL
    MAX_DEPTH = 2000
cdef enum:
    # What a step finds.
    PASSES = 1, ENDS = 2
cdef enum:
    # Which readings must match.
    SOME, SOME_OR_STATIC, EVERY, THE_FIRST

cdef int MAX_TEMPLATES = limits.MAX_TEMPLATE_DEPTH


@cython.final
cdef class ContextMatcher:
    """`size` cells are in view, and the rule's own window lies from `first` up to `end`.

    `visited` spans the cells of a way that has succeeded, and `examined` all that were looked at.
    """

    def __init__(self, Bindings bound not None):
        self.program, self.store, self.bound = bound.program, bound.store, bound

    cdef int holds(
        self, int number, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil:
        cdef const Test* test = self.program.tests + number
        cdef Test placed
        cdef Span before = self.visited
        cdef int result
        self.depth += 1
        self.templates += test.kind == USE
        if self.depth > MAX_DEPTH or self.templates > MAX_TEMPLATES:
            self.give_up()
        if test.kind == CONTEXT:
            if place != NULL:
                placed = test[0]
                placed.offset, placed.modifiers = place.offset, place.modifiers
                placed.negated = False
                if place.offset and not place.modifiers & (SCANS | ABSOLUTE):
                    placed.modifiers |= SCAN_ALL
                test = &placed
            result = self.context(test, at, origin, rest)
        elif test.kind == EITHER:
            result = self.either(test, at, origin, rest, place)
        elif test.kind == NEGATE:
            result = self.holds(test.value, at, origin, rest, place) == (place != NULL)
        else:
            result = self.holds(self.program.templates[test.value], at, origin, rest, place)
        if not result:
            self.visited = before
        self.depth -= 1
        self.templates -= test.kind == USE
        return result

    cdef int give_up(self) except -1 with gil:
        raise limits.template_loop(self.program.places[self.rule])

    cdef int either(
        self, const Test* test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil:
        cdef Rest linked = Rest(test.link, rest)
        cdef Span before = self.visited
        cdef unsigned int misses
        cdef int i, gap, edge = at + test.offset
        cdef bint is_near
        cdef bint has_edge = test.value and test.offset and not test.modifiers & (SCANS | ABSOLUTE)
        for i in range(test.options.count):
            self.visited, misses = Span(self.size, NONE), self.misses
            if self.holds(
                self.program.lists[test.options.start + i], at, origin,
                rest if test.link == NONE else &linked, test if test.value else place,
            ):
                gap = self.visited.least - edge if test.offset > 0 else edge - self.visited.most
                is_near = gap == 0 or (gap > 0 and misses == self.misses)
                if is_near or not has_edge or self.visited.most == NONE:
                    self.visited.least = min(before.least, self.visited.least)
                    self.visited.most = max(before.most, self.visited.most)
                    return True
        return False

    cdef int context(self, const Test* test, int at, int origin, const Rest* rest) except -1 nogil:
        if test.modifiers & FROM_MARK:
            at = self.mark
        cdef int start = self.start_of(test, at)
        if start == NONE:
            return test.negated and test.link == NONE
        if test.modifiers & PASS_ORIGIN:
            origin = NONE
        if test.modifiers & SET_ORIGIN:
            origin = NONE if self.cells[at].is_start else at
        if test.modifiers & SCANS:
            return self.scan(test, at, start, origin, rest)
        if test.modifiers & SELF and self.step(test, at, origin, rest) & PASSES:
            return True
        if start == origin and test.offset:
            return test.negated and test.link == NONE
        return self.step(test, start, origin, rest) & PASSES

    cdef int scan(
        self, const Test* test, int at, int start, int origin, const Rest* rest
    ) except -1 nogil:
        """From 0 it goes both ways in turns. Under NOT, only the last cohort reached counts."""
        cdef int found, here, turn, turns = 0
        cdef bint passes = test.negated
        cdef int[2] next
        next[0] = next[1] = NONE
        if test.offset:
            next[test.offset > 0] = start
        else:
            next[0], next[1] = self.neighbour(test, start, -1), self.neighbour(test, start, 1)
        if test.modifiers & SELF:
            found = self.step(test, at, origin, rest)
            passes = found & PASSES
            if self.is_barred(test, at) and not test.modifiers & NO_BARRIER:
                return passes
            if (passes and not test.negated) or found & ENDS:
                return passes
        while next[0] != NONE or next[1] != NONE or turns < 2:
            turn = turns & 1
            here, next[turn], turns = next[turn], NONE, turns + 1
            if here == NONE:
                if test.negated and not test.offset and turns <= 2:
                    return test.link == NONE
            elif here == origin:
                passes = test.negated and test.link == NONE
            else:
                found = self.step(test, here, origin, rest)
                passes = found & PASSES
                if passes and not test.negated:
                    return True
                if not (found & ENDS or self.is_barred(test, here)):
                    next[turn] = self.neighbour(test, here, 2 * turn - 1)
                elif test.negated:
                    break
        return passes

    cdef int step(self, const Test* test, int here, int origin, const Rest* rest) except -1 nogil:
        cdef Extent before = extent_of(self.bound)
        cdef CohortClass cohort = cohort_class_at(self, here)[0]
        cdef bint careful = test.modifiers & CAREFUL, found = False, passes = False, is_first = True
        cdef int i, count = cohort.count
        cdef Seen seen
        if test.modifiers & SET_MARK:
            self.mark = here
        if test.negated:
            found = self.has(test.value, here, test.level, THE_FIRST if careful else SOME_OR_STATIC)
            go_back(self.bound, before)
            passes = not found and self.goes_on(test, here, origin, rest)
            if not passes:
                go_back(self.bound, before)
        elif not (self.bound.active or careful):
            # Only a rule that unifies can fare better with another reading.
            found = self.has(test.value, here, test.level, SOME_OR_STATIC)
            passes = found and self.goes_on(test, here, origin, rest)
        else:
            for i in range(0 if careful or cohort.statics == NONE else -1, count):
                if not view(self, here, i, test.level, &seen):
                    continue
                before = extent_of(self.bound)
                if not is_in(self.bound, test.value, seen):
                    passes = False
                elif careful and not is_first:
                    continue
                else:
                    found, passes = True, self.goes_on(test, here, origin, rest)
                if not passes:
                    go_back(self.bound, before)
                if passes != careful:
                    break
                is_first = False
        if not test.modifiers & SCAN_FIRST:
            return passes
        if careful and not found:
            before = extent_of(self.bound)
            found = self.has(test.value, here, test.level, SOME_OR_STATIC)
            go_back(self.bound, before)
        return passes | ENDS * found

    cdef int goes_on(
        self, const Test* test, int here, int origin, const Rest* rest
    ) except -1 nogil:
        cdef Rest next = Rest(test.link, rest) if test.link != NONE or rest == NULL else rest[0]
        if next.test != NONE and not self.holds(next.test, here, origin, next.then, NULL):
            self.misses += test.link != NONE
            return False
        self.visited = Span(min(self.visited.least, here), max(self.visited.most, here))
        return True

    cdef int is_barred(self, const Test* test, int here) except -1 nogil:
        if test.barrier != NONE and self.has(test.barrier, here, 0, SOME) != test.negated:
            return True
        return test.careful_barrier != NONE and test.negated != self.has(
            test.careful_barrier, here, 0, THE_FIRST if test.negated else EVERY
        )

    cdef int has(self, int node, int here, int level, int how) except -1 nogil:
        cdef const CohortClass* cohort = cohort_class_at(self, here)
        cdef int i, count = cohort.count
        cdef int first = -1 if how == SOME_OR_STATIC and cohort.statics != NONE else 0
        cdef bint found = False
        cdef Extent before
        cdef Seen seen
        if not level and not is_open(self.bound, node):
            for i in range(first, count):
                found = may_match(self.bound, node, kinds_of(cohort)[i])
                if how == THE_FIRST or found != (how == EVERY):
                    break
            return found
        for i in range(first, count):
            if view(self, here, i, level, &seen):
                before = extent_of(self.bound)
                found = is_in(self.bound, node, seen)
                if not found:
                    go_back(self.bound, before)
                if how == THE_FIRST or found != (how == EVERY):
                    break
        return found

    cdef Span window_of(self, int at) noexcept nogil:
        """Its first cell and its last."""
        cdef Span window = Span(at, at)
        if self.first <= at < self.end:
            return Span(self.first, self.end - 1)
        while not self.cells[window.least].is_start:
            window.least -= 1
        while window.most + 1 < self.size and not self.cells[window.most + 1].is_start:
            window.most += 1
        return window

    cdef int start_of(self, const Test* test, int at) noexcept nogil:
        cdef Span window = self.window_of(at)
        cdef int sides = test.modifiers & (SPAN_LEFT | SPAN_RIGHT)
        if test.modifiers & ABSOLUTE:
            if sides == SPAN_LEFT or sides == SPAN_RIGHT:
                at = window.least - 1 if sides == SPAN_LEFT else window.most + 1
                if not 0 <= at < self.size:
                    return NONE
                window = self.window_of(at)
            at = window.most + 1 if test.offset < 0 else window.least
        at += test.offset
        if at > window.most:
            return self.neighbour(test, window.most, 1)
        return self.neighbour(test, window.least, -1) if at < window.least else at

    cdef int neighbour(self, const Test* test, int here, int step) noexcept nogil:
        if not 0 <= here + step < self.size:
            return NONE
        if self.cells[here + (step > 0)].is_start:
            return here + step if test.modifiers & (SPAN_RIGHT if step > 0 else SPAN_LEFT) else NONE
        return here + step
