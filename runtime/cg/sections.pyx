"""Runs the sections on one window.

The window's `masks` leave the few rules and cells that are worth trying, and settle most tests.
"""

from libc.stdlib cimport abs
from libc.string cimport memmove, memset

from tagloom.runtime.cg.classes cimport CohortClass, cohort_class_of
from tagloom.runtime.cg.contexts cimport (
    begin_reading, begin_rule, forget_examined, looked_only_nearby, run_test, view,
)
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport Scene, new_cell
from tagloom.runtime.cg.sets cimport Extent, Seen, go_back, is_in, line_of, may_match
from tagloom.runtime.cg.store cimport (
    MAPPED, PROTECTED, CohortFacts, class_of, cohort_at, cohort_class, facts_of, line_at,
    readings_of,
)
from tagloom.runtime.core.memory cimport prefetch

from tagloom.runtime.cg import limits
from tagloom.runtime.cg.options import schedule
from tagloom.runtime.core.memory import dense_buffer

cdef int SPARE_ROUNDS = limits.SPARE_ROUNDS


cdef class Observer:
    """Watches the engine, if it is made its `observer`. Places are those of the engine's cells."""

    cdef int read(self, int at) except -1 nogil:
        """A cohort has come from the stream."""
        return 0

    cdef int before_action(self, int rule, int at) except -1 nogil:
        """A rule's target and tests have matched."""
        return 0

    cdef int after_action(self, bint changed) except -1 nogil:
        return 0

    cdef int dropped(self, int at, Cell* heir, bint is_written) except -1 nogil:
        """A cell is about to leave its window. What is written of it will follow its `heir`."""
        return 0

    cdef int finished(self, int first, int end) except -1 nogil:
        """The rules are done with a window, which is about to be written."""
        return 0


cdef class Sections:
    """The window lies in `cells` from `first` up to `end`, and tests see the first `in_view`.

    A rule that has found nothing to do is not `awake` until something changes. A cell that
    `has_failures` has a row of `failures`: the rules that have been tried on it in vain, for a
    reason that lies within REACH of it.

    A rule asks for a jump by setting `anchor`. `frame` is the first pin of the WITH that is being
    run. Until `has_protected` is set, no rule pays for PROTECT. This class only
    prunes: `act` is for a stream's engine to fill in.
    """

    def __init__(self, Program program not None, options):
        cdef int step, scope, r, words = program.rule_words
        self.program, self.store = program, Store(program)
        self.store.is_newer = options.is_newer
        self.builder, self.bound = CohortBuilder(self.store), Bindings(self.store)
        self.matcher = ContextMatcher(self.bound)
        self.masks = Masks(self.store, options.no_pass_origin)
        self.actions = Actions(self.builder, self.bound, options.trace)
        self.cells, self.pins, self.repeats = IntVector(), IntVector(), IntVector()
        self.targets, self.passed, self.saved = IntVector(), IntVector(), IntVector()
        self.no_pass_origin, self.leaves_loops = options.no_pass_origin, options.leaves_loops
        self.failures, self.has_failures, self.rule_sets = Buffer(), Buffer(), Buffer(2 * 8 * words)
        self.awake = <uint64_t*>self.rule_sets.data
        self.acted = self.awake + words
        self.resumes = Buffer(sizeof(Resume) * program.rule_count)
        self.scopes = Buffer(8 * words * SCOPES)
        r = 0
        while r < program.rule_count:
            scope = FINAL_RULES if program.rules[r].options & ENCL_FINAL else USUAL_RULES
            set_bit(<uint64_t*>self.scopes.data + ALL_RULES * words, r)
            set_bit(<uint64_t*>self.scopes.data + scope * words, r)
            # The rules inside a WITH are in no scope: only that runs them.
            r += 1 + program.extras[r].body
        for r in range(FIXED_PINS):
            pin(self, NONE)
        steps = schedule(program.sections, options.sections)
        self.steps = Buffer(8 * words * len(steps))
        for sections, repeats in steps:
            step, rules = self.repeats.size, 0
            for r in range(program.rule_count):
                if program.rules[r].section in sections:
                    set_bit(<uint64_t*>self.steps.data + step * words, r)
                    rules += 1
            if rules:
                push(self.repeats, repeats)
        self.renew()

    cdef int renew(self) except -1:
        """Empty the store of all but the cohorts in the cells."""
        cdef int i
        cohorts = [cell_at(self, i).cohort for i in range(cell_count(self))]
        bags = [i for i in range(cell_count(self)) if cell_at(self, i).bag != NONE]
        live = self.store.renewed(cohorts + [cell_at(self, i).bag for i in bags])
        for i, cohort in enumerate(live[:len(cohorts)]):
            cell_at(self, i).cohort = cohort
        for i, cohort in zip(bags, live[len(cohorts):]):
            cell_at(self, i).bag = cohort
        self.outcomes = dense_buffer(sizeof(Outcome) << OUTCOME_BITS)
        self.start = self.builder.start()
        self.masks.forget_classes()
        return 0

    cdef int run(self) except -1 nogil:
        """After DELIMIT the shorter window starts again."""
        while self.run_once(ALL_RULES):
            pass
        return 0

    cdef int run_once(self, int scope) except -1 nogil:
        """Run the sections, and end any active enclosure. Returns whether DELIMIT stopped them."""
        cdef int step
        cdef bint settles = True
        self.in_scope = <uint64_t*>self.scopes.data + scope * self.program.rule_words
        self.is_cut = self.has_masks = False
        self.anchor = self.frame = NONE
        wake(self)
        for step in range(self.repeats.size):
            if not self.is_cut and (settles or not self.repeats.at[step]):
                settles = self.repeat(step)
        self.enclose(NONE, NONE)
        return self.is_cut

    cdef bint may_go_on(self, LoopGuard* guard) noexcept nogil:
        """Count a round. The first few go unmeasured, since there seldom are more."""
        cdef int at, readings = 0
        guard.rounds += 1
        if guard.rounds < 4:
            guard.spare, guard.fewest = SPARE_ROUNDS + self.end - self.first, 1 << 30
            return True
        for at in range(self.first, self.end):
            readings += cohort_at(self.store, cell_at(self, at).cohort).count
        guard.spare -= readings >= guard.fewest
        guard.fewest = min(guard.fewest, readings)
        return guard.spare > 0

    cdef int repeat(self, int step) except -1 nogil:
        """Run one step of the schedule until nothing changes. Returns whether it came to that."""
        cdef const uint64_t* rules = <uint64_t*>self.steps.data + step * self.program.rule_words
        cdef LoopGuard guard = LoopGuard(0, 0, 0)
        while True:
            memset(self.acted, 0, 8 * self.program.rule_words)
            if not self.round(rules) or not self.repeats.at[step] or self.is_cut:
                return True
            if not self.may_go_on(&guard):
                return self.leave_loop()

    cdef int round(self, const uint64_t* rules) except -1 nogil:
        """Run each rule once, or as JUMP says. Returns whether that calls for another round."""
        cdef const Extra* extras = self.program.extras
        cdef int low, count = self.program.rule_count
        cdef LoopGuard guard = LoopGuard(0, 0, 0)
        cdef bint again = self.try_rules(rules, 0, count)
        while self.anchor != NONE and not self.is_cut:
            low = 0
            while low < count and not (has_bit(rules, low) and extras[low].order >= self.anchor):
                low += 1
            if low <= self.jumper and not self.may_go_on(&guard):
                self.give_up(self.jumper)
            self.anchor = NONE
            again |= self.try_rules(rules, low, count)
        return again

    cdef int try_rules(self, const uint64_t* rules, int low, int high) except -1 nogil:
        """Run the rules from `low` up to `high` in order, as far as a DELIMIT or a JUMP.

        `ahead` has the rules of one word that have not had their turn. Any change may want or wake
        some of them, so the next rule is found anew each time, from the bits as they are then.
        """
        cdef int word, rule, at, options
        cdef LoopGuard guard
        cdef uint64_t ahead, done
        cdef bint again = False
        cdef const uint64_t* wanted = self.masks.wanted
        if not self.has_masks:
            self.make_masks()
        for word in range(low >> 6, (high >> 6) + 1):
            ahead = rules[word] & self.in_scope[word]
            if word == low >> 6:
                ahead &= ~0ULL << (low & 63)
            if word == high >> 6:
                ahead &= ~(~0ULL << (high & 63))
            while ahead & wanted[word] & self.awake[word]:
                rule = self.masks.next_rule(word, ahead & self.awake[word], &at)
                if rule == NONE:
                    break
                # This is the rule and all before it. Those that were passed over have no candidate,
                # which is as good as having been tried: they rest too. A change wakes them again.
                done = ~0ULL >> 63 - (rule & 63)
                self.awake[word] &= ~(ahead & done)
                ahead &= ~done
                guard, at = LoopGuard(0, 0, 0), self.first + at
                while self.sweep(rule, at):
                    if self.is_cut:
                        return False
                    set_bit(self.acted, rule)
                    options = self.program.rules[rule].options
                    again |= (options & ITERATE) != 0
                    if not options & REPEAT or self.anchor != NONE:
                        break
                    wake(self)
                    clear_bit(self.awake, rule)
                    if not self.may_go_on(&guard):
                        self.give_up(rule)
                    at = next_candidate(self, self.first + 1, rule)
                if self.anchor != NONE:
                    self.jumper = rule
                    return again
            self.awake[word] &= ~ahead
        return again

    cdef int spend(self, int cohorts, bint is_overgrown, const Rule* rule) except -1 nogil:
        """Count the cohorts that a rule has made against the window's allowance."""
        self.spare_cohorts -= cohorts
        if is_overgrown or self.spare_cohorts < 0:
            self.give_up(rule - self.program.rules)
        return 0

    cdef int leave_loop(self) except -1 with gil:
        rules = [r for r in range(self.program.rule_count) if has_bit(self.acted, r)]
        limits.unsettled([self.program.places[r] for r in rules], self.leaves_loops)
        return False

    cdef int give_up(self, int rule) except -1 with gil:
        raise limits.endless([self.program.places[rule]])

    cdef int make_masks(self) except -1 nogil:
        """Any of the window's cells may be new."""
        cdef int at
        cdef Py_ssize_t size = self.end - self.first
        cdef Cell* cells = cell_at(self, self.first)
        for at in range(size):
            cells[at].kind = cohort_class(self.store, cells[at].cohort)
        self.failures.reserve(8 * self.program.rule_words * size)
        memset(self.has_failures.reserve(size), False, size)
        self.has_masks = True
        return self.masks.fill(cells, size, self.observer is not None)

    cdef int sweep(self, int rule, int at) except -1 nogil:
        """Try one rule from its first candidate on. Returns whether it changed anything."""
        cdef int action = self.program.rules[rule].action
        cdef bint changed = False
        if action in (MOVE, SWITCH, WITH, JUMP):
            return self.sweep_in_fixed_order(rule)
        while at < self.end:
            forget_examined(self.matcher, at)
            if has_failed(self, at, rule):
                pass
            elif try_candidate(self, rule, at):
                changed = True
                if self.is_cut:
                    break
                if reshapes(action):
                    at = pin_at(self, CURSOR_PIN).cell
                    # Each version passes over the first cohort that one of these two has made.
                    if action == (MERGECOHORTS if self.store.is_newer else SPLITCOHORT):
                        at += pin_at(self, CURSOR_PIN).is_gone
            elif action != IFF and looked_only_nearby(self.matcher, at):
                note_failure(self, at, rule)
            at = next_candidate(self, at + 1, rule)
        return changed

    cdef int sweep_in_fixed_order(self, int rule) except -1 nogil:
        """Try a rule on each cell in the order that they have now, wherever they move.

        A rule that jumps stays awake, and goes on from there unless something changes meanwhile.
        """
        cdef Resume* resume = <Resume*>self.resumes.data + rule
        cdef unsigned int wakings = self.wakings
        cdef int i, at, first_pin = pin_count(self)
        cdef int done = resume.offset if resume.wakings == wakings else 0
        cdef bint changed = False
        for at in range(next_candidate(self, self.first + 1 + done, rule), self.end):
            pin(self, at)
        for i in range(first_pin, pin_count(self)):
            at = pinned(self, i)
            if at == NONE or not is_candidate(self, at, rule):
                continue
            changed |= try_candidate(self, rule, at)
            if self.anchor != NONE and wakings == self.wakings and pinned(self, i) != NONE:
                resume[0] = Resume(wakings, pinned(self, i) - self.first)
                set_bit(self.awake, rule)
            if self.is_cut or self.anchor != NONE:
                break
        unpin(self, first_pin)
        return changed

    cdef int try_inner_rule(self, int rule, int at) except -1 nogil:
        """For a rule inside WITH, which has all its tests. The cell may be in another window."""
        cdef int kind = cohort_class(self.store, cell_at(self, at).cohort)
        cell_at(self, at).kind = kind
        if cohort_class_of(self.store.classes, kind).count == 1 and needs_choice(self.program, rule):
            return False
        cdef Items own = self.program.rules[rule].tests
        return self.try_rule(rule, at, TestList(self.program.lists + own.start, own.count, False))

    cdef int try_rule(self, int number, int at, TestList tests) except -1 nogil:
        cdef const Rule* rule = self.program.rules + number
        cdef const CohortClass* cohort = cohort_class_of(self.store.classes, cell_at(self, at).kind)
        if rule.action == UNMAP and cohort.count > 1 and not rule.options & UNSAFE:
            return False
        if rule.action == DELIMIT and at == self.end - 1:
            return False
        if rule.word != NONE and not may_match(self.bound, rule.word, cohort.form):
            return False
        if rule.options & (ENCL_INNER | ENCL_OUTER):
            if rule.options & (ENCL_OUTER if is_enclosed(self, at) else ENCL_INNER):
                return False
        self.match(number, at, tests)
        if not (self.passed.size or (rule.action == IFF and self.targets.size)):
            if not (self.has_protected and self.selects_protected(number, at)):
                return False
        if self.program.has_bags:
            cell_at(self, self.first).bag = self.matcher.bag_of(self.first)
        if self.observer is None:
            return self.fire(number, at)
        self.observer.before_action(number, at)
        cdef bint changed = self.fire(number, at)
        self.observer.after_action(changed)
        return changed

    cdef int fire(self, int number, int at) except -1 nogil:
        if only_prunes(self.program, number):
            return self.prune(number, at)
        pin_at(self, CURSOR_PIN)[0] = Pin(at, False)
        return self.act(number, at)

    cdef int act(self, int number, int at) except -1 nogil:
        """Do what a rule says, if that is more than pruning its target."""
        return False

    cdef int match(self, int number, int at, TestList tests) except -1 nogil:
        """Find the `targets`, and those that have `passed`, each with its `Pass` in `saved`.

        Unless the rule goes by reading, its tests are run once, and `passes` holds for all.
        """
        cdef const Rule* rule = self.program.rules + number
        cdef int shunned = PROTECTED if self.has_protected and rule.action != UNPROTECT else 0
        if shuns_mapped(rule):
            shunned |= MAPPED
        cdef int i, t, line, passes = NONE, origin = at if self.no_pass_origin else NONE
        cdef bint keeps_mark = rule.options & REMEMBERX
        cdef Seen seen
        self.matcher.cells, self.matcher.size = cell_at(self, 0), self.in_view
        self.matcher.first, self.matcher.end = self.first, self.end
        begin_rule(self.matcher, number, at)
        self.targets.size = self.passed.size = self.saved.size = 0
        self.bound.active = rule.by_reading
        for i in range(cohort_class_of(self.store.classes, cell_at(self, at).kind).count):
            go_back(self.bound, Extent(0, 0))
            if rule.by_reading:
                begin_reading(self.matcher, i)
            if not view(self.matcher, at, i, rule.level, &seen):
                continue
            if shunned:
                line = line_of(self.store, seen)
                if line_at(self.store, line).flags & shunned:
                    continue
            if not is_in(self.bound, rule.target, seen):
                continue
            push(self.targets, i)
            if passes == NONE or rule.by_reading:
                passes = True
                for t in range(tests.count):
                    if not run_test(self.matcher, tests.at[t], at, origin, keeps_mark):
                        passes = False
                        break
            if passes:
                push(self.passed, i)
                if not only_prunes(self.program, number):
                    self.save_pass(i)
            elif not rule.by_reading and rule.action != IFF:
                break
        return 0

    cdef int save_pass(self, int reading) except -1 nogil:
        cdef const Scene* scene = &self.bound.scene
        (<Pass*>more(self.saved, sizeof(Pass) // 4))[0] = Pass(
            reading, scene.mark, scene.attached, scene.attached_reading,
            self.bound.members.size, self.bound.captures.size,
        )
        self.saved.extend(self.bound.members.at, self.bound.members.size)
        return self.saved.extend(self.bound.captures.at, self.bound.captures.size)

    cdef int prune(self, int number, int at) except -1 nogil:
        """Run SELECT, REMOVE or IFF."""
        cdef const Rule* rule = self.program.rules + number
        cdef int i, count = self.passed.size, cohort = cell_at(self, at).cohort
        cdef bint changed
        if self.has_protected and count:
            # Protected readings count as having passed, but are never removed.
            if rule.action != REMOVE:
                self.add_protected(number, at, self.passed)
                count = self.passed.size
            elif needs_choice(self.program, number):
                i = self.add_protected(number, at, self.targets)
                if count + i == cohort_at(self.store, cohort).count:
                    return False
        self.actions.rule = rule
        self.builder.open(cohort)
        if not count:
            changed = self.actions.remove(self.targets)
        elif rule.action == REMOVE:
            changed = self.actions.remove(self.passed)
        else:
            changed = self.actions.select(self.passed)
        self.replace(at, self.builder.close())
        if changed or not count:
            wake(self)
        return changed

    cdef int is_protected(self, const Rule* rule, int line) except -1 nogil:
        """Whether a rule must leave a reading alone."""
        line = self.store.part(line, rule.level)
        return rule.action != UNPROTECT and line != NONE and (
            line_at(self.store, line).flags & PROTECTED != 0
        )

    cdef int add_protected(self, int number, int at, IntVector readings) except -1 nogil:
        """Add a cell's protected readings to a sorted list, and return how many there are."""
        cdef int i, line, count = 0, cohort = cell_at(self, at).cohort
        for i in range(cohort_at(self.store, cohort).count):
            line = readings_of(cohort_at(self.store, cohort))[i].line
            if self.is_protected(self.program.rules + number, line):
                push(readings, i)
                count += 1
        readings.sort_distinct()
        return count

    cdef int selects_protected(self, int number, int at) except -1 nogil:
        """Where no reading has passed, SELECT still keeps only the protected ones, as in CG-3.

        Some reading, be it one that has been removed, must have a tag of its target for that.
        """
        cdef const Extra* extra = self.program.extras + number
        cdef int i, line, cohort = cell_at(self, at).cohort
        if self.program.rules[number].action != SELECT or extra.attaches:
            return False
        if not self.add_protected(number, at, self.passed):
            return False
        for i in range(cohort_at(self.store, cohort).count + cohort_at(self.store, cohort).removed):
            line = self.store.part(readings_of(cohort_at(self.store, cohort))[i].line, ALL_LEVELS)
            if may_match(self.bound, extra.offered, class_of(self.store, line, NONE)):
                return True
        return False

    cdef int replace(self, int at, int cohort) except -1 nogil:
        if cohort != cell_at(self, at).cohort:
            cell_at(self, at).cohort, self.changes = cohort, self.changes + 1
            if self.has_masks:
                update_cell(self, at, cohort_class(self.store, cohort))
        return 0

    cdef int insert(self, int at, int cohort, int is_start) except -1 nogil:
        self.open_gap(at, 1)
        cell_at(self, at)[0] = new_cell(cohort, is_start)
        return 0

    cdef int drop(self, int at, bint is_written) except -1 nogil:
        """Take a cell out of its window. With `is_written` its cohort stays in the stream."""
        self.close_gap(at, 1)
        return 0

    cdef int take_spaces(self, int at, int count) noexcept nogil:
        """Take up to so many spaces out of the text after a cell. Returns how many it lacked."""
        return count

    cdef int open_gap(self, int at, int count) except -1 nogil:
        """Make room for cells, which join the window of the cell before them."""
        cdef int i, later = cell_count(self) - at
        self.cells.grow(count * sizeof(Cell) // 4)
        memmove(cell_at(self, at + count), cell_at(self, at), later * sizeof(Cell))
        self.first += count * (at <= self.first)
        self.end += count * (at <= self.end)
        self.in_view += count
        for i in range(pin_count(self)):
            pin_at(self, i).cell += count * (at <= pin_at(self, i).cell)
        show_enclosure(self)
        return 0

    cdef void close_gap(self, int at, int count) noexcept nogil:
        cdef Pin* one
        cdef int i, later = cell_count(self) - at - count
        memmove(cell_at(self, at), cell_at(self, at + count), later * sizeof(Cell))
        self.cells.size -= count * sizeof(Cell) // 4
        self.first -= count * (at < self.first)
        self.end -= count * (at < self.end)
        self.in_view -= count
        for i in range(pin_count(self)):
            one = pin_at(self, i)
            if one.cell >= at + count:
                one.cell -= count
            elif one.cell >= at:
                one[0] = Pin(at - 1, True)
        show_enclosure(self)

    cdef void move(self, int at, int to) noexcept nogil:
        """Put a cell elsewhere in its window. The cells between shift by one."""
        cdef Cell cell = cell_at(self, at)[0]
        cdef int i, step = 1 if to > at else -1
        cdef Pin* one
        for i in range(abs(to - at)):
            cell_at(self, at + i * step)[0] = cell_at(self, at + (i + 1) * step)[0]
        cell_at(self, to)[0] = cell
        for i in range(pin_count(self)):
            one = pin_at(self, i)
            if min(at, to) <= one.cell <= max(at, to):
                one.cell = to if one.cell == at else one.cell - step
        show_enclosure(self)

    cdef void enclose(self, int left, int right) noexcept nogil:
        """Name the parentheses of the active enclosure, or NONE."""
        pin_at(self, LEFT_PIN)[0] = Pin(left, left == NONE)
        pin_at(self, RIGHT_PIN)[0] = Pin(right, right == NONE)
        show_enclosure(self)


cdef inline void show_enclosure(Sections sections) noexcept nogil:
    sections.bound.scene.left = pinned(sections, LEFT_PIN)
    sections.bound.scene.right = pinned(sections, RIGHT_PIN)


cdef inline bint is_enclosed(Sections sections, int at) noexcept nogil:
    """An enclosure is over when a rule has removed one of its parentheses, or cut it off."""
    cdef const Scene* scene = &sections.bound.scene
    return scene.left != NONE and scene.left <= at <= scene.right < sections.end


cdef inline bint only_prunes(Program program, int rule) noexcept nogil:
    return prunes(program.rules[rule].action) and not program.extras[rule].attaches


cdef inline void update_cell(Sections sections, int at, int kind) noexcept nogil:
    """A cell has a new cohort of this class. It may lie in another window."""
    cdef Cell* cell = cell_at(sections, at)
    cdef int near
    cell.kind = kind
    for near in range(max(at - REACH, sections.first), min(at + REACH + 1, sections.end)):
        sections.has_failures.data[near - sections.first] = False
    if sections.first <= at < sections.end:
        sections.masks.update(cell, at - sections.first)


cdef inline uint64_t* failures_at(Sections sections, Py_ssize_t at) noexcept nogil:
    return <uint64_t*>sections.failures.data + (at - sections.first) * sections.program.rule_words


cdef inline bint has_failed(Sections sections, int at, int rule) noexcept nogil:
    if not sections.has_failures.data[at - sections.first]:
        return False
    return has_bit(failures_at(sections, at), rule)


cdef inline void note_failure(Sections sections, int at, int rule) noexcept nogil:
    if not sections.has_failures.data[at - sections.first]:
        sections.has_failures.data[at - sections.first] = True
        memset(failures_at(sections, at), 0, 8 * sections.program.rule_words)
    set_bit(failures_at(sections, at), rule)


cdef inline int try_candidate(Sections sections, int rule, int at) except -1 nogil:
    """What a rule makes of a cohort is remembered: twice the new one, + 1 if that is a change.

    Most cohorts only ever meet one rule, and its result lies among their facts, which are at hand.
    """
    cdef TestList tests = sections.masks.tests_left(rule, at - sections.first)
    if not tests.goes_by_cohort or sections.observer is not None:
        return sections.try_rule(rule, at, tests)
    cdef int kind, cohort = cell_at(sections, at).cohort
    cdef CohortFacts* facts = facts_of(sections.store, cohort)
    cdef Outcome* outcome
    cdef bint changed
    if facts.rule == NONE:
        changed = sections.try_rule(rule, at, tests)
        kind = cohort_class(sections.store, cell_at(sections, at).cohort)
        facts = facts_of(sections.store, cohort)
        facts.rule, facts.result_kind = rule, kind
        facts.result = 2 * cell_at(sections, at).cohort + changed
        return changed
    if facts.rule == rule:
        changed = facts.result & 1
        if facts.result >> 1 != cohort:
            prefetch(facts_of(sections.store, facts.result >> 1))
            cell_at(sections, at).cohort, sections.changes = facts.result >> 1, sections.changes + 1
            if sections.has_masks:
                update_cell(sections, at, facts.result_kind)
    else:
        outcome = outcome_of(sections, cohort, rule, 1)
        if outcome.result == NONE:
            changed = sections.try_rule(rule, at, tests)
            outcome.result = 2 * cell_at(sections, at).cohort + changed
            return changed
        changed = outcome.result & 1
        sections.replace(at, outcome.result >> 1)
    if changed:
        wake(sections)
    return changed


cdef inline bint is_candidate(Sections sections, int at, int rule) noexcept nogil:
    at -= sections.first
    return sections.masks.find(rule, at, at + 1) == at


cdef inline int next_candidate(Sections sections, int at, int rule) noexcept nogil:
    """The first cell from `at` on that a rule may act on, or the window's end."""
    cdef int first = sections.first
    return first + sections.masks.find(rule, at - first, sections.end - first)
