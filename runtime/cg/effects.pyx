"""Does what a rule says, once readings have passed its tests. Plain pruning does not come here.

`tagloom.compiler.reference.cg.effects` says the same in plain words.
"""

cimport cython
from libc.stdint cimport int32_t

from tagloom.runtime.cg.actions cimport begin_action
from tagloom.runtime.cg.contexts cimport begin_reading, run_test, view
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport ALL_READINGS, CONTEXTS
from tagloom.runtime.cg.sections cimport (
    LoopGuard, cell_at, ends_its_window, pin, pin_count, pinned, unpin, wake,
)
from tagloom.runtime.cg.sets cimport Extent, Seen, go_back, is_in
from tagloom.runtime.cg.store cimport Line, cohort_at, line_at, readings_of, tags_of
from tagloom.runtime.cg.tags cimport name_of
from tagloom.runtime.core.int_vector cimport more, push
from tagloom.runtime.core.spelling cimport Text

cdef enum:
    # A WITH pins its contexts, and then these two. Together they are its frame.
    FRAME_TARGET = CONTEXTS
    FRAME_MARK = CONTEXTS + 1


@cython.final
cdef class Effects:
    """`hits` are the readings to act on: those that passed, or those that the position A named.

    `tried` has each rule inside a WITH and each cell that it has been tried on, since the sections
    counted so many `wakings` and since cells last moved.
    """

    def __init__(self, Sections sections not None, Variables variables not None):
        self.sections, self.program, self.store = sections, sections.program, sections.store
        self.builder, self.actions, self.variables = sections.builder, sections.actions, variables
        self.reshaping, self.scene = Reshaping(sections), &sections.bound.scene
        self.hits, self.tags, self.tried = IntVector(), IntVector(), Interner()

    cdef int act(self, int number, int at) except -1 nogil:
        """Returns whether the rule changed anything."""
        cdef int action = self.program.rules[number].action, cell = self.find_hits(number, at)
        if cell == NONE:
            return False
        if prunes(action):
            return self.prune(number, cell)
        begin_action(self.actions, number)
        # Most rules that act without a change must act again, though no neighbour has changed.
        self.scene.is_consulted |= not edits(action)
        if action == WITH:
            return self.block(number, at, cell)
        if reshapes(action) or action in (MOVE, SWITCH, DELIMIT):
            return self.reshape(number, cell)
        return self.on_readings(number, cell)

    cdef int find_hits(self, int number, int at) except -2 nogil:
        """Returns the cell to act on, or NONE.

        Where the tests hold and A names nothing, 1.3.9 does nothing and 1.6 acts on the target.
        """
        cdef const Rule* rule = self.program.rules + number
        cdef const Pass* one
        cdef bint attaches = self.program.extras[number].attaches
        cdef int i, saved = 0, named = NONE
        self.hits.size = 0
        if attaches and rule.action != IFF and needs_choice(self.program, number):
            self.sections.add_protected(number, at, self.sections.targets)
            i = cell_at(self.sections, at).cohort
            if self.sections.targets.size == cohort_at(self.store, i).count:
                return NONE
        if not self.sections.passed.size:
            return at if self.store.is_newer else NONE
        for i in range(self.sections.passed.size):
            one = <const Pass*>(self.sections.saved.at + saved)
            named = named if i else one.attached
            if one.attached == named == NONE:
                (<Hit*>more(self.hits, sizeof(Hit) // 4))[0] = Hit(one.reading, saved)
            elif one.attached == named and not cell_at(self.sections, named).is_start:
                self.add_attached(number, one, saved)
            saved += sizeof(Pass) // 4 + one.members + one.captures
        return NONE if not self.hits.size else at if named == NONE else named

    cdef int add_attached(self, int number, const Pass* one, int saved) except -1 nogil:
        """With C, 1.3.9 takes every reading and 1.6 the last. Only 1.6 takes a reading twice."""
        cdef const Rule* rule = self.program.rules + number
        cdef int i, j, line, cohort = cell_at(self.sections, one.attached).cohort
        cdef int first = one.attached_reading, end = first + 1
        if first == ALL_READINGS:
            end = cohort_at(self.store, cohort).count
            first = end - 1 if self.store.is_newer else 0
        for i in range(max(first, 0), end):
            line = readings_of(cohort_at(self.store, cohort))[i].line
            if edits(rule.action) and self.store.part(line, rule.level) == NONE:
                continue
            if self.sections.is_protected(rule, line):
                continue
            for j in range(0 if self.store.is_newer else hit_count(self)):
                if hit_at(self, j).reading == i:
                    break
            else:
                (<Hit*>more(self.hits, sizeof(Hit) // 4))[0] = Hit(i, saved)
        return 0

    cdef int recall(self, int hit) except -1 nogil:
        """Take up what the tests had bound for a hit, and return its reading."""
        cdef const Pass* one = <const Pass*>(self.sections.saved.at + hit_at(self, hit).saved)
        cdef const int32_t* members = <const int32_t*>(one + 1)
        go_back(self.sections.bound, Extent(0, 0))
        self.sections.bound.members.extend(members, one.members)
        self.sections.bound.captures.extend(members + one.members, one.captures)
        begin_reading(self.sections.matcher, one.reading)
        self.scene.mark = one.mark
        self.scene.attached, self.scene.attached_reading = one.attached, one.attached_reading
        return hit_at(self, hit).reading

    cdef int prune(self, int number, int at) except -1 nogil:
        cdef int i
        self.sections.passed.size = 0
        for i in range(hit_count(self)):
            push(self.sections.passed, hit_at(self, i).reading)
        self.sections.passed.sort_distinct()
        return self.sections.prune(number, at)

    cdef int on_readings(self, int number, int at) except -1 nogil:
        """Run a rule that leaves the cohort where it is."""
        cdef int i, action = self.actions.rule.action, count = hit_count(self)
        cdef bint changed = False
        if action in (APPEND, RESTORE, WITH):
            count = 1
        elif action in (SETVARIABLE, REMVARIABLE, JUMP) and not self.store.is_newer:
            count = 1
        self.sections.has_protected |= action == PROTECT
        self.builder.open(cell_at(self.sections, at).cohort)
        for i in range(count):
            changed |= self.on_reading(action, self.recall(i), at)
        self.sections.replace(at, self.builder.close())
        if self.builder.is_overgrown:
            self.sections.give_up(number)
        if action == RESTORE:
            # This has no rule tried again, and only 1.3.9 counts it as a change.
            return changed and not self.store.is_newer
        if changed:
            wake(self.sections)
        return changed

    cdef int on_reading(self, int action, int reading, int at) except -1 nogil:
        if edits(action):
            return self.actions.change(reading)
        if action == COPY:
            return self.actions.copy(reading)
        if action == APPEND:
            return self.actions.append(reading)
        if action == RESTORE:
            return self.actions.restore(reading, cell_at(self.sections, at).cohort, at)
        # For CG-3, what the other rules do is no change that would have any rule tried again.
        if action == PROTECT or action == UNPROTECT:
            self.actions.protect(reading)
            return False
        self.actions.mark(reading)
        if action == SETVARIABLE:
            self.set_variable()
        elif action == REMVARIABLE:
            self.remove_variables()
        elif action == JUMP:
            self.jump()
        return False

    cdef int set_variable(self) except -1 nogil:
        self.actions.written(self.actions.extra.value, NONE, self.tags)
        cdef int value = self.tags.at[0] if self.tags.size else self.store.tags.names.add(b"*", 1)
        self.actions.written(self.actions.rule.tags, NONE, self.tags)
        if self.tags.size:
            self.variables.change(self.tags.at[0], value, self.actions.rule.options & OUTPUT)
        return 0

    cdef int remove_variables(self) except -1 nogil:
        """A pattern names the first variable that it matches."""
        cdef int i, name
        self.actions.written(self.actions.rule.tags, self.variables.names(), self.tags)
        for i in range(self.tags.size):
            name = self.tags.at[i]
            if name != NONE and (not self.store.is_newer or self.variables.is_set(name)):
                self.variables.change(name, NONE, self.actions.rule.options & OUTPUT)
        return 0

    cdef int jump(self) except -1 with gil:
        self.actions.written(self.actions.rule.tags, NONE, self.tags)
        if self.tags.size:
            name = self.store.tags.string(self.tags.at[0])
            self.sections.anchor = self.program.anchors.get(name, self.sections.anchor)
        return 0

    cdef int reshape(self, int number, int at) except -1 nogil:
        """Run a rule that changes which cohorts a window has, or their order."""
        cdef const Rule* rule = self.actions.rule
        cdef int reading = self.recall(0), target = cell_at(self.sections, at).cohort
        cdef bint changed, wakes = True
        if rule.action == ADDCOHORT:
            changed = self.reshaping.add(at, reading)
        elif rule.action == REMCOHORT:
            # Only the removal of a window's last cohort makes CG-3 try other rules again.
            wakes = ends_its_window(self.sections, at)
            changed = self.reshaping.remove(at, self.store.is_newer and rule.options & IGNORED)
        elif rule.action == SPLITCOHORT:
            changed = self.reshaping.split(at)
        elif rule.action == MERGECOHORTS:
            changed = self.merge(at)
        elif rule.action != DELIMIT:
            changed, wakes = self.with_partner(at), False
        elif self.sections.first < at < self.sections.end - 1:
            if self.store.is_newer:
                self.on_readings(number, at)
            changed = self.reshaping.delimit(at)
        else:
            changed = False
        if changed:
            self.refuse_dependencies(number, target)
            self.sections.make_masks()
            self.tried.clear()
            if wakes:
                wake(self.sections)
        return changed

    cdef int refuse_dependencies(self, int number, int cohort) except -1 nogil:
        """Only for the rules that rearrange cohorts. Only a tag that begins with # needs Python."""
        cdef const Line* line
        cdef Text name
        cdef int i, j
        if self.program.rules[number].action in (ADDCOHORT, REMCOHORT, DELIMIT):
            return 0
        for i in range(cohort_at(self.store, cohort).count):
            line = line_at(self.store, readings_of(cohort_at(self.store, cohort))[i].line)
            for j in range(line.size):
                name = name_of(self.store.tags, tags_of(line)[j])
                if name.size and name.at[0] == c'#':
                    self.refuse_dependency(number, tags_of(line)[j])
        return 0

    cdef int refuse_dependency(self, int number, int tag) except -1 with gil:
        from tagloom.runtime.cg.dependencies import refuse

        action, place = self.program.rules[number].action, self.program.places[number]
        refuse(action, place, [self.store.tags.string(tag)])
        return 0

    cdef int merge(self, int at) except -1 nogil:
        """Each test names a cohort to remove, or by A the one after which the new cohort goes."""
        cdef Items tests = self.actions.extra.partners
        cdef int i, other, place = at, first_pin = pin(self.sections, at)
        cdef bint holds = True
        for i in range(tests.start, tests.start + tests.count):
            self.scene.attached = NONE
            holds = self.holds(self.program.lists[i], at)
            other = self.scene.merged
            if self.scene.attached != NONE:
                place = self.scene.attached
            elif other == NONE:
                other = self.scene.last
            if not holds or (other != NONE and cell_at(self.sections, other).is_start):
                holds = False
                break
            pin(self.sections, other)
        holds &= not cell_at(self.sections, place).is_start
        if holds:
            self.reshaping.merge(place, first_pin)
        unpin(self.sections, first_pin)
        return holds

    cdef int with_partner(self, int at) except -1 nogil:
        """The first test finds the other cohort, and the rest are counted from there.

        These rules do not make CG-3 try other rules again.
        """
        cdef const Rule* rule = self.actions.rule
        cdef Items tests = self.actions.extra.partners
        self.scene.attached = NONE
        if not self.holds(self.program.lists[tests.start], at):
            return False
        cdef int i, partner = self.scene.last if self.scene.attached == NONE else self.scene.attached
        if partner == NONE:
            return False
        for i in range(tests.start + 1, tests.start + tests.count):
            if not self.holds(self.program.lists[i], partner):
                return False
        if rule.action == SWITCH:
            return self.reshaping.switch(at, partner)
        if rule.options & REVERSE:
            at, partner = partner, at
        if rule.action == MOVE:
            return self.reshaping.move(at, partner)
        return self.reshaping.copy(at, partner)

    cdef int holds(self, int test, int at) except -1 nogil:
        cdef int origin = at if self.sections.no_pass_origin else NONE
        return run_test(
            self.sections.matcher, test, at, origin, self.actions.rule.options & REMEMBERX
        )

    cdef int block(self, int number, int target, int at) except -1 nogil:
        """Run the rules inside a WITH, whose tests were run on `target`, and which acts `at`."""
        cdef int i, outer = self.sections.frame, frame = self.pin_contexts(number, target)
        cdef int inner = number + 1, end = inner + self.program.extras[number].body
        cdef bint changed = False
        pin(self.sections, at)
        pin(self.sections, self.scene.mark)
        self.on_readings(number, at)
        self.sections.frame = frame
        while inner < end:
            changed |= self.inner_rule(inner, frame)
            inner += 1 + self.program.extras[inner].body
        unpin(self.sections, frame)
        self.sections.frame = outer
        self.show_frame(outer)
        return changed

    cdef int pin_contexts(self, int number, int target) except -1 nogil:
        """Pin where each test of a WITH leads, and return the first pin.

        The tests are run again for that, so that no other rule pays for keeping it.
        """
        cdef const Rule* rule = self.program.rules + number
        cdef const Pass* one = <const Pass*>(self.sections.saved.at + hit_at(self, 0).saved)
        cdef int i, found, frame = pin_count(self.sections)
        cdef Seen seen
        go_back(self.sections.bound, Extent(0, 0))
        begin_reading(self.sections.matcher, one.reading)
        view(self.sections.matcher, target, one.reading, rule.level, &seen)
        is_in(self.sections.bound, rule.target, seen)
        for i in range(max(rule.tests.count, <int>CONTEXTS)):
            found = NONE
            if i < rule.tests.count:
                self.holds(self.program.lists[rule.tests.start + i], target)
                found = self.scene.last if self.scene.merged == NONE else self.scene.merged
            if i < CONTEXTS:
                pin(self.sections, found)
        return frame

    cdef int inner_rule(self, int number, int frame) except -1 nogil:
        """Try a rule of a block on the WITH's target, and on the contexts that its own names."""
        cdef int i, at, first_pin, named = self.program.extras[number].contexts | 1 << FRAME_TARGET
        cdef LoopGuard guard = LoopGuard(0, 0, 0)
        cdef bint changed = False, again = True
        while again:
            self.tags.size = 0
            for i in range(FRAME_TARGET + 1):
                if named >> i & 1 and pinned(self.sections, frame + i) != NONE:
                    push(self.tags, pinned(self.sections, frame + i))
            self.tags.sort_distinct()
            again, first_pin = False, pin_count(self.sections)
            for i in range(self.tags.size):
                pin(self.sections, self.tags.at[i])
            for i in range(first_pin, pin_count(self.sections)):
                at = pinned(self.sections, i)
                if at == NONE or cell_at(self.sections, at).is_start:
                    continue
                if self.is_untried(number, at):
                    self.show_frame(frame)
                    again |= self.sections.try_inner_rule(number, at)
            unpin(self.sections, first_pin)
            changed |= again
            again &= self.program.rules[number].options & REPEAT != 0
            if again and not self.sections.may_go_on(&guard):
                self.sections.give_up(number)
        return changed

    cdef int is_untried(self, int rule, int at) except -1 nogil:
        """As in CG-3, a rule comes to a cell once between changes, whichever WITH brings it."""
        cdef int[2] key = [rule, at]
        if self.wakings != self.sections.wakings:
            self.tried.clear()
            self.wakings = self.sections.wakings
        cdef int known = self.tried.count
        return self.tried.add(key, sizeof(key)) == known

    cdef void show_frame(self, int frame) noexcept nogil:
        """Tell the tests where the cells of a WITH are now. The frame is NONE outside any."""
        cdef int i
        cdef int[FRAME_MARK + 1] cells
        for i in range(FRAME_MARK + 1):
            cells[i] = NONE if frame == NONE else pinned(self.sections, frame + i)
        for i in range(CONTEXTS):
            self.scene.contexts[i] = cells[i]
        self.scene.outer_target, self.scene.outer_mark = cells[FRAME_TARGET], cells[FRAME_MARK]


cdef inline int hit_count(Effects effects) noexcept nogil:
    return 4 * effects.hits.size // sizeof(Hit)


cdef inline const Hit* hit_at(Effects effects, int index) noexcept nogil:
    return <const Hit*>effects.hits.at + index
