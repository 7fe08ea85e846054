"""A rule's tests. Each is a small automaton that walks over the cohorts' classes.

The windows in view lie one after the other in `cells`, each beginning with its invisible cohort.
`tagloom.compiler.reference.cg.contexts` says the same in plain words.
"""

cimport cython

from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport ALL_READINGS, CONTEXTS
from tagloom.runtime.cg.sets cimport Extent, extent_of, go_back, is_in, is_open, may_match
from tagloom.runtime.cg.store cimport (
    IS_DELETED, Cohort, Line, fate_of, line_at, readings_of, tags_of,
)
from tagloom.runtime.core.int_vector cimport index_of, push

from tagloom.runtime.cg import limits

cdef enum:
    SCANS = SCAN_FIRST | SCAN_ALL
    JUMPS = FROM_MARK | FROM_TARGET | FROM_ATTACH | FROM_CONTEXT
    PARENTHESES = LEFT_PAREN | RIGHT_PAREN
    REMOVED = LOOK_DELETED | LOOK_DELAYED | LOOK_IGNORED
    # The modifiers that say among which readings a test and its barriers look.
    AMONG = REMOVED | ACTIVE | INACTIVE
    MAX_DEPTH = 2000
cdef enum:
    # What a step finds.
    PASSES = 1, ENDS = 2
cdef enum:
    # Besides SOME, EVERY and FIRST: some reading must match, and static tags do not count.
    SOME_READING = UNMASKED

cdef int MAX_TEMPLATES = limits.MAX_TEMPLATE_DEPTH


@cython.final
cdef class ContextMatcher:
    """`size` cells are in view, and the rule's own window lies from `first` up to `end`.

    `visited` spans the cells of a way that has succeeded, and `examined` all that were looked at.
    """

    def __init__(self, Bindings bound not None):
        self.program, self.store, self.bound = bound.program, bound.store, bound
        self.scene, self.bag, self.is_in_bag = &bound.scene, IntVector(), IntVector()

    cdef int holds(
        self, int number, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil:
        cdef const Test* test = self.program.tests + number
        cdef Test placed
        cdef Span before = self.visited
        cdef int result, attached = self.scene.attached, reading = self.scene.attached_reading
        self.depth += 1
        self.templates += test.kind == USE
        if self.depth > MAX_DEPTH or self.templates > MAX_TEMPLATES:
            self.give_up()
        if test.kind == CONTEXT:
            if place != NULL:
                placed = test[0]
                placed.offset, placed.modifiers = place.offset, place.modifiers
                placed.negated = False
                if place.barrier != NONE:
                    placed.barrier = place.barrier
                if place.careful_barrier != NONE:
                    placed.careful_barrier = place.careful_barrier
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
            if self.scene.attached != NONE:
                # CG-3 1.3.9 keeps the cohort that A came to, with none of its readings.
                if self.store.is_newer:
                    self.scene.attached = attached
                self.scene.attached_reading = reading if self.scene.attached == attached else NONE
        self.depth -= 1
        self.templates -= test.kind == USE
        return result

    cdef int give_up(self) except -1 with gil:
        raise limits.template_loop(self.program.places[self.rule])

    cdef int either(
        self, const Test* test, int at, int origin, const Rest* rest, const Test* place
    ) except -1 nogil:
        """A template with a position must have its near edge there, as `visited` tells."""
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
        if test.modifiers & (BAG | PARENTHESES | JUMPS):
            if test.modifiers & BAG:
                return self.in_bags(test, at, origin, rest)
            if test.modifiers & PARENTHESES:
                return self.at_parenthesis(test, at, origin, rest)
            at = self.jumped(test.modifiers, at)
        cdef int start = NONE if at == NONE else self.start_of(test, at)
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

    cdef int jumped(self, int modifiers, int at) noexcept nogil:
        """Where a position is counted from, or NONE."""
        cdef int number = (modifiers & FROM_CONTEXT) >> CONTEXT_SHIFT
        if modifiers & FROM_MARK:
            self.scene.is_consulted |= self.scene.outer_mark != NONE
            return self.scene.mark
        self.scene.is_consulted = True
        if modifiers & FROM_TARGET:
            if self.scene.outer_target == NONE and self.program.rules[self.rule].action == WITH:
                return self.scene.target
            return self.scene.outer_target
        if modifiers & FROM_ATTACH:
            return self.scene.attached
        return self.scene.contexts[number - 1] if number <= CONTEXTS else NONE

    cdef int at_parenthesis(
        self, const Test* test, int at, int origin, const Rest* rest
    ) except -1 nogil:
        """L and R can be reached only from within the active enclosure."""
        cdef int left = self.scene.left, right = self.scene.right
        self.scene.is_consulted = True
        if left == NONE or not left <= at <= right:
            return False
        at = left if test.modifiers & LEFT_PAREN else right
        return self.step(test, at, origin, rest) & PASSES

    cdef int in_bags(self, const Test* test, int at, int origin, const Rest* rest) except -1 nogil:
        """Each window's bag is one reading, and a link is counted from where the test began."""
        cdef Extent before = extent_of(self.bound)
        cdef int start, own = self.window_of(at).least
        cdef int end = self.size if test.modifiers & SPAN_RIGHT else own + 1
        cdef bint found = False
        cdef Seen seen
        self.scene.is_consulted, self.scene.last = True, at
        for start in range(0 if test.modifiers & SPAN_LEFT else own, end):
            if self.cells[start].is_start and not found:
                go_back(self.bound, before)
                seen = Seen(NONE, self.bag_of(start), 0, 0, ~start)
                found = classify(self, &seen) and is_in(self.bound, test.value, seen)
        if not found:
            go_back(self.bound, before)
        if found != test.negated and self.goes_on(test, at, origin, rest):
            return True
        go_back(self.bound, before)
        return False

    cdef int bag_of(self, int start) except -1 nogil:
        """A cohort whose one reading has each tag that a window has, or that its `bag` has."""
        cdef int i, here, cohort = self.cells[start].bag
        cdef const Cohort* at
        self.bag.size = 0
        while self.is_in_bag.size < self.store.tags.names.count:
            push(self.is_in_bag, False)
        if cohort != NONE:
            self.gather(readings_of(cohort_at(self.store, cohort)).line)
        for here in range(start, self.window_of(start).most + 1):
            at = cohort_at(self.store, self.cells[here].cohort)
            self.gather(at.statics)
            for i in range(at.count):
                self.gather(readings_of(at)[i].line)
        for i in range(self.bag.size):
            self.is_in_bag.at[self.bag.at[i]] = False
        return self.store.add_bag(self.bag)

    cdef int gather(self, int line) except -1 nogil:
        cdef const Line* at
        cdef int i
        while line != NONE:
            at = line_at(self.store, line)
            for i in range(at.size):
                if not self.is_in_bag.at[tags_of(at)[i]]:
                    self.is_in_bag.at[tags_of(at)[i]] = True
                    push(self.bag, tags_of(at)[i])
            line = at.sub
        return 0

    cdef int scan(
        self, const Test* test, int at, int start, int origin, const Rest* rest
    ) except -1 nogil:
        """From 0 it goes both ways in turns. Under NOT, only the last cohort reached counts."""
        cdef int found, here, turn, turns = 0
        cdef bint passes = test.negated
        cdef int[2] next
        cdef bint skips = may_skip(self, test)
        cdef int tag = sought_tag(self, test.value) if skips else NONE
        cdef int captures = extent_of(self.bound).captures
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
        # `next` has the cell that each way comes to next, or NONE once that way has ended. A scan
        # in one direction is one whose other way has ended from the start.
        while next[0] != NONE or next[1] != NONE or turns < 2:
            turn = turns & 1
            here, next[turn], turns = next[turn], NONE, turns + 1
            if here == NONE:
                if test.negated and not test.offset and turns <= 2:
                    return test.link == NONE
            elif here == origin:
                passes = test.negated and test.link == NONE
            else:
                tag = tag if captures == extent_of(self.bound).captures else NONE
                if skips and lacks(self, test.value, tag, here):
                    found, self.scene.last = 0, here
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
        """Whether the test PASSES at a cell, and whether a * scan has found its set and ENDS."""
        cdef Extent before = extent_of(self.bound)
        cdef bint careful = test.modifiers & CAREFUL, found, passes
        cdef int how, among = test.modifiers & AMONG
        self.scene.last = here
        if test.modifiers & (SET_MARK | SET_WITH | SET_ATTACH):
            if test.modifiers & SET_ATTACH and not self.store.is_newer:
                if self.scene.attached != here:
                    self.scene.attached, self.scene.attached_reading = here, NONE
            self.scene.mark = here if test.modifiers & SET_MARK else self.scene.mark
            self.scene.merged = here if test.modifiers & SET_WITH else self.scene.merged
        if test.negated:
            how = FIRST if careful else SOME
            found = self.has(test.value, here, test.level, among, how)
            go_back(self.bound, before)
            passes = not found and self.goes_on(test, here, origin, rest)
            if not passes:
                go_back(self.bound, before)
        elif not (self.bound.active or test.modifiers & (CAREFUL | SET_ATTACH)):
            # Only a rule that unifies can fare better with another reading.
            found = self.has(test.value, here, test.level, among, SOME)
            passes = found and self.goes_on(test, here, origin, rest)
        else:
            how = self.step_by_reading(test, here, origin, rest)
            found, passes = how & ENDS != 0, how & PASSES
        if not test.modifiers & SCAN_FIRST:
            return passes
        if careful and not found:
            before = extent_of(self.bound)
            found = self.has(test.value, here, test.level, among, SOME)
            go_back(self.bound, before)
        return passes | ENDS * found

    cdef int step_by_reading(
        self, const Test* test, int here, int origin, const Rest* rest
    ) except -1 nogil:
        """The link is tried with each reading that matches; under C, with the first alone."""
        cdef CohortClass cohort = cohort_class_at(self, here)[0]
        cdef bint careful = test.modifiers & CAREFUL, found = False, passes = False, is_first = True
        cdef int i, among = test.modifiers & AMONG
        cdef Extent before
        cdef Seen seen
        # `passes` is the answer so far. Under C the first False settles it, else the first True.
        for i in range(
            0 if careful or cohort.statics == NONE else -1, end_of(self, here, cohort.count, among)
        ):
            if not view_among(self, here, i, test.level, among, &seen):
                continue
            before = extent_of(self.bound)
            if not is_in(self.bound, test.value, seen):
                passes = False
            elif careful and not is_first:
                continue
            elif test.modifiers & SET_ATTACH:
                found = True
                passes = self.attaches(test, here, i if i < cohort.count else NONE, origin, rest)
            else:
                found, passes = True, self.goes_on(test, here, origin, rest)
            if not passes:
                go_back(self.bound, before)
            if passes != careful:
                break
            is_first = False
        return passes | ENDS * found

    cdef int attaches(
        self, const Test* test, int here, int index, int origin, const Rest* rest
    ) except -1 nogil:
        """CG-3 1.3.9 attaches before it follows the link, and 1.6 after."""
        index = ALL_READINGS if test.modifiers & CAREFUL else index
        if not self.store.is_newer:
            self.scene.attached, self.scene.attached_reading = here, index
        if not self.goes_on(test, here, origin, rest):
            return False
        if self.store.is_newer:
            self.scene.attached, self.scene.attached_reading = here, index
        return True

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
        """NOT turns the barriers round too: they stop a scan where they do not match."""
        cdef int among = test.modifiers & AMONG
        if test.barrier != NONE:
            if self.has(test.barrier, here, 0, among, SOME_READING) != test.negated:
                return True
        return test.careful_barrier != NONE and test.negated != self.has(
            test.careful_barrier, here, 0, among, FIRST if test.negated else EVERY
        )

    cdef int has(self, int node, int here, int level, int among, int how) except -1 nogil:
        if level | among or is_open(self.bound, node):
            return self.has_by_reading(node, here, level, among, how)
        cdef const CohortClass* cohort = cohort_class_at(self, here)
        cdef bint found = False
        cdef int i
        # The class lists its readings' classes, whose bits are the whole answer here. `found` is
        # the latest reading's: under EVERY the first False settles it, else the first True.
        for i in range(-1 if how == SOME and cohort.statics != NONE else 0, cohort.count):
            found = may_match(self.bound, node, kinds_of(cohort)[i])
            if how == FIRST or found != (how == EVERY):
                break
        return found

    cdef int has_by_reading(
        self, int node, int here, int level, int among, int how
    ) except -1 nogil:
        cdef CohortClass cohort = cohort_class_at(self, here)[0]
        cdef int i, first = -1 if how == SOME and cohort.statics != NONE else 0
        cdef bint found = False
        cdef Extent before
        cdef Seen seen
        for i in range(first, end_of(self, here, cohort.count, among)):
            if view_among(self, here, i, level, among, &seen):
                before = extent_of(self.bound)
                found = is_in(self.bound, node, seen)
                if not found:
                    go_back(self.bound, before)
                if how == FIRST or found != (how == EVERY):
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


cdef inline bint may_skip(ContextMatcher matcher, const Test* test) noexcept nogil:
    """Whether a scan does nothing at a cell that lacks its set."""
    return not (
        test.negated or test.level or test.modifiers & (REMOVED | SET_MARK | SET_WITH | SET_ATTACH)
        or matcher.program.facts[test.value].flags & HOLDS_WILDCARD
    )


cdef int sought_tag(ContextMatcher matcher, int number) except -2 nogil:
    """The plain tag that a variable string now stands for, if a set requires that; or else NONE.

    No part of the set that comes before the string may capture, or the string could change.
    """
    cdef const Node* node = matcher.program.nodes + number
    cdef int i, part
    if not is_open(matcher.bound, number) & OPEN:
        return NONE
    if node.kind == VARIABLE and not node.parts.count:
        part = matcher.bound.filling(number)
        return part >> 1 if part & 1 else NONE
    for i in range(node.parts.count if node.kind == ALL_OF else node.kind == WITHOUT):
        part = matcher.program.lists[node.parts.start + i]
        if matcher.program.facts[part].flags:
            return sought_tag(matcher, part)
    return NONE


cdef inline int lacks(ContextMatcher matcher, int node, int tag, int here) except -1 nogil:
    """Whether a quick look shows that no reading is in a set. The set requires `tag`, if any."""
    cdef const CohortClass* kinds = cohort_class_at(matcher, here)
    cdef const Cohort* cohort
    cdef const Line* line
    cdef int i
    if kinds.statics != NONE:
        return False
    for i in range(kinds.count):
        if may_match(matcher.bound, node, kinds_of(kinds)[i]):
            if tag == NONE:
                return False
            cohort = cohort_at(matcher.store, matcher.cells[here].cohort)
            line = line_at(matcher.store, readings_of(cohort)[i].line)
            if index_of(tags_of(line), line.size, tag) >= 0:
                return False
    return True


cdef inline int end_of(ContextMatcher matcher, int here, int count, int among) noexcept nogil:
    """After a cell's `count` live readings, the removed ones come once for each fate."""
    if not among & REMOVED:
        return count
    return count + 3 * cohort_at(matcher.store, matcher.cells[here].cohort).removed


cdef inline int view_among(
    ContextMatcher matcher, int here, int index, int level, int among, Seen* seen
) except -1 nogil:
    """Whether a test looks at the reading with this number, which counts as for `end_of`."""
    if not among or index < 0:
        return view(matcher, here, index, level, seen)
    cdef bint is_active = here == matcher.scene.target and index == matcher.scene.reading
    if among & (INACTIVE if is_active else ACTIVE):
        return False
    cdef int cohort = matcher.cells[here].cohort
    cdef const Cohort* at = cohort_at(matcher.store, cohort)
    if index < at.count:
        return view(matcher, here, index, level, seen)
    cdef int turn = (index - at.count) // at.removed
    index = at.count + (index - at.count) % at.removed
    # Deleted, delayed and ignored are neighbouring bits, in this order, in both sets of flags.
    if not among & LOOK_DELETED << turn:
        return False
    if fate_of(matcher.store, readings_of(at)[index].line) != IS_DELETED << turn:
        return False
    seen[0] = Seen(NONE, cohort, index, level, here)
    return classify(matcher, seen)
