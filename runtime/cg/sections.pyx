"""Runs the sections on one window.

Each cohort's class says which rules it can serve at each offset. ANDing those of a cohort and its
neighbours leaves the few rules that are worth trying there; most cohorts have none.
"""

from libc.stdint cimport int32_t
from libc.stdlib cimport abs
from libc.string cimport memmove, memset

from tagloom.runtime.cg.classes cimport CohortClass, cohort_class_of, mask_of
from tagloom.runtime.cg.contexts cimport (
    begin_reading, begin_rule, forget_examined, looked_only_nearby, run_test, view,
)
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport Scene, new_cell
from tagloom.runtime.cg.sets cimport Extent, Seen, go_back, is_in, line_of, may_match
from tagloom.runtime.cg.store cimport (
    MAPPED, PROTECTED, Cohort, class_of, cohort_at, cohort_class, line_at, readings_of,
)
from tagloom.runtime.core.memory cimport count_trailing_zeros, prefetch

from tagloom.runtime.cg import limits
from tagloom.runtime.cg.options import schedule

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

    `live` has a bit for each cell of the window that some rule may act on. `candidates` has a row
    of rules for each of those, and `wanted` their union. A rule that has found nothing to do is
    not `awake` until something changes.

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
        self.actions = Actions(self.builder, self.bound, options.trace)
        self.cells, self.pins, self.repeats = IntVector(), IntVector(), IntVector()
        self.targets, self.passed, self.saved = IntVector(), IntVector(), IntVector()
        self.no_pass_origin, self.leaves_loops = options.no_pass_origin, options.leaves_loops
        self.candidates, self.live, self.rule_sets = Buffer(), Buffer(), Buffer(4 * 8 * words)
        self.wanted = <uint64_t*>self.rule_sets.data
        self.awake, self.acted = self.wanted + words, self.wanted + 2 * words
        self.selects = self.wanted + 3 * words
        self.resumes = Buffer(sizeof(Resume) * program.rule_count)
        self.scopes = Buffer(8 * words * SCOPES)
        r = 0
        while r < program.rule_count:
            scope = FINAL_RULES if program.rules[r].options & ENCL_FINAL else USUAL_RULES
            set_bit(<uint64_t*>self.scopes.data + ALL_RULES * words, r)
            set_bit(<uint64_t*>self.scopes.data + scope * words, r)
            if program.rules[r].action == SELECT:
                set_bit(self.selects, r)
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
        self.outcomes = Buffer(sizeof(Outcome) << OUTCOME_BITS)
        self.start = self.builder.start()
        self.targets.size = 0
        push(self.targets, 0)
        self.outside = self.store.classes.of_cohort(self.targets)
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
        self.is_cut = self.is_filtered = False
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
        cdef int word, rule, options
        cdef LoopGuard guard
        cdef uint64_t ahead, found, done
        cdef bint again = False
        if not self.is_filtered:
            memset(self.wanted, 0, 8 * self.program.rule_words)
            self.refilter(self.first, self.end)
            self.is_filtered = True
        for word in range(low >> 6, (high >> 6) + 1):
            ahead = rules[word] & self.in_scope[word]
            if word == low >> 6:
                ahead &= ~0ULL << (low & 63)
            if word == high >> 6:
                ahead &= ~(~0ULL << (high & 63))
            while ahead & self.wanted[word] & self.awake[word]:
                found = ahead & self.wanted[word] & self.awake[word]
                rule = 64 * word + count_trailing_zeros(found)
                # Subtracting 1 flips the lowest set bit and all below it, so this is the rule and
                # all before it. Those that were passed over have no candidate, which is as good as
                # having been tried: they rest too. A change by this rule wakes them all again.
                done = found ^ (found - 1)
                self.awake[word] &= ~(ahead & done)
                ahead &= ~done
                guard = LoopGuard(0, 0, 0)
                while self.sweep(rule):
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

    cdef int filter(self, int low, int high) except -1 nogil:
        """Find the candidates of the cells from `low` up to `high`.

        A class's masks for all offsets lie together, and `table` is at offset 0 of class 0. Beyond
        the window stands the class `outside`. The row of a cell that is not `live` is never read,
        so a cell that no rule targets costs one look-up.
        """
        cdef Py_ssize_t i, words = self.program.rule_words
        cdef int at, offset, kind, size = self.end - self.first, outside = self.outside
        cdef uint64_t rules, some
        cdef uint64_t* row
        cdef uint64_t* wanted = self.wanted
        cdef uint64_t* live = <uint64_t*>self.live.data
        cdef const uint64_t* table = mask_of(self.store.classes, 0, 0)
        cdef const uint64_t* masks[OFFSETS]
        cdef const int32_t* is_target = self.store.classes.targets.at
        cdef const Cell* cells = cell_at(self, self.first)
        for at in range(max(low - self.first, 1), min(high - self.first, size)):
            clear_bit(live, at)
            if not is_target[cells[at].kind]:
                continue
            for offset in range(-REACH, REACH + 1):
                kind = cells[at + offset].kind if 0 <= at + offset < size else outside
                masks[REACH + offset] = table + (<Py_ssize_t>kind * OFFSETS + offset) * words
            row, some = <uint64_t*>self.candidates.data + at * words, 0
            for i in range(words):
                rules = masks[0][i]
                for offset in range(1, OFFSETS):
                    rules &= masks[offset][i]
                row[i], some = rules, some | rules
                wanted[i] |= rules
            live[at >> 6] |= <uint64_t>(some != 0) << (at & 63)
        return self.offer_selects(low, high) if self.has_protected else 0

    cdef int offer_selects(self, int low, int high) except -1 nogil:
        """A protected reading passes any SELECT's tests, so there the filter cannot rule one out."""
        cdef uint64_t* live = <uint64_t*>self.live.data
        cdef uint64_t* row
        cdef int at, i
        for at in range(max(low, self.first + 1), min(high, self.end)):
            if any_protected(self.store, cohort_at(self.store, cell_at(self, at).cohort)):
                row = row_of(self, at)
                for i in range(self.program.rule_words):
                    row[i] = (row[i] if has_bit(live, at - self.first) else 0) | self.selects[i]
                    self.wanted[i] |= self.selects[i]
                set_bit(live, at - self.first)
        return 0

    cdef int refilter(self, int low, int high) except -1 nogil:
        """The cells from `low` up to `high` are new. They and their neighbours get candidates."""
        cdef int at, kind
        cdef Py_ssize_t size = self.end - self.first
        if high - low == size:
            self.candidates.reserve(8 * self.program.rule_words * size)
            memset(self.live.reserve(size // 8 + 8), 0, size // 8 + 8)
        for at in range(low, high):
            kind = cell_at(self, at).kind = cohort_class(self.store, cell_at(self, at).cohort)
            prefetch(mask_of(self.store.classes, kind, -REACH))
            prefetch(mask_of(self.store.classes, kind, -1))
            prefetch(mask_of(self.store.classes, kind, 1))
            prefetch(mask_of(self.store.classes, kind, REACH))
        return self.filter(low - REACH, high + REACH)

    cdef int sweep(self, int rule) except -1 nogil:
        """Try one rule from left to right. Returns whether it changed anything.

        The rule stays `wanted` only if some cell keeps it as a candidate.
        """
        cdef int at = self.first + 1, action = self.program.rules[rule].action
        cdef bint changed = False
        cdef uint64_t bit = 1ULL << (rule & 63)
        if action in (MOVE, SWITCH, WITH, JUMP):
            return self.sweep_in_fixed_order(rule)
        self.wanted[rule >> 6] &= ~bit
        while True:
            at = next_candidate(self, at, rule)
            if at >= self.end:
                return changed
            forget_examined(self.matcher, at)
            if self.try_rule(rule, at):
                changed = True
                self.wanted[rule >> 6] |= bit
                if self.is_cut:
                    return True
                if reshapes(action):
                    at = pin_at(self, CURSOR_PIN).cell
                    # Each version passes over the first cohort that one of these two has made.
                    if action == (MERGECOHORTS if self.store.is_newer else SPLITCOHORT):
                        at += pin_at(self, CURSOR_PIN).is_gone
            elif action != IFF and looked_only_nearby(self.matcher, at):
                # It would fail again until a neighbour changes, and that filters this cell anew.
                clear_bit(row_of(self, at), rule)
            else:
                self.wanted[rule >> 6] |= bit
            at += 1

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
            changed |= self.try_rule(rule, at)
            if self.anchor != NONE and wakings == self.wakings and pinned(self, i) != NONE:
                resume[0] = Resume(wakings, pinned(self, i) - self.first)
                set_bit(self.awake, rule)
            if self.is_cut or self.anchor != NONE:
                break
        unpin(self, first_pin)
        return changed

    cdef int try_unfiltered(self, int rule, int at) except -1 nogil:
        """For a rule inside WITH, which has all its tests. The cell may be in another window."""
        cdef int kind = cohort_class(self.store, cell_at(self, at).cohort)
        cell_at(self, at).kind = kind
        if cohort_class_of(self.store.classes, kind).count == 1 and needs_choice(self.program, rule):
            return False
        return self.try_rule(rule, at)

    cdef int try_rule(self, int number, int at) except -1 nogil:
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
        self.match(number, at)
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

    cdef int match(self, int number, int at) except -1 nogil:
        """Find the `targets`, and those that have `passed`, each with its `Pass` in `saved`.

        Unless the rule goes by reading, its tests are run once, and `passes` holds for all.
        """
        cdef const Rule* rule = self.program.rules + number
        cdef int shunned = PROTECTED if self.has_protected and rule.action != UNPROTECT else 0
        if rule.options & NOMAPPED or rule.action in (MAP, ADD, REPLACE):
            shunned |= MAPPED
        cdef int i, t, line, passes = NONE, origin = at if self.no_pass_origin else NONE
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
                for t in range(rule.tests.count):
                    t = self.program.lists[rule.tests.start + t]
                    if not run_test(self.matcher, t, at, origin, rule.options & REMEMBERX):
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
        """Run SELECT, REMOVE or IFF. A result is twice the new cohort, + 1 if that is a change.

        The outcome depends only on the cohort, the rule and which readings passed. If those are
        among the first 31, they are the bits of `how`, and the outcome is remembered.
        """
        cdef const Rule* rule = self.program.rules + number
        cdef int i, count = self.passed.size, cohort = cell_at(self, at).cohort
        cdef bint changed
        cdef uint32_t how = 1U << 31
        cdef Outcome unkept = Outcome(cohort, number, 0, NONE)
        cdef Outcome* outcome = &unkept
        if self.has_protected and count:
            # Protected readings count as having passed, but are never removed.
            if rule.action != REMOVE:
                self.add_protected(number, at, self.passed)
                count = self.passed.size
            elif needs_choice(self.program, number):
                i = self.add_protected(number, at, self.targets)
                if count + i == cohort_at(self.store, cohort).count:
                    return False
        if not count or self.passed.at[count - 1] < 31:
            for i in range(count):
                how |= 1U << self.passed.at[i]
            outcome = outcome_of(self, cohort, number, how)
        if outcome.result == NONE:
            self.actions.rule = rule
            self.builder.open(cohort)
            if not count:
                changed = self.actions.remove(self.targets)
            elif rule.action == REMOVE:
                changed = self.actions.remove(self.passed)
            else:
                changed = self.actions.select(self.passed)
            outcome.result = 2 * self.builder.close() + changed
        self.replace(at, outcome.result >> 1)
        if outcome.result & 1 or not count:
            wake(self)
        return outcome.result & 1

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
            if self.is_filtered:
                self.refilter(at, at + 1)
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


cdef bint any_protected(Store store, const Cohort* cohort) noexcept nogil:
    cdef int i, line
    for i in range(cohort.count):
        line = readings_of(cohort)[i].line
        while line != NONE:
            if line_at(store, line).flags & PROTECTED:
                return True
            line = line_at(store, line).sub
    return False


cdef inline uint64_t* row_of(Sections sections, Py_ssize_t at) noexcept nogil:
    return <uint64_t*>sections.candidates.data + (at - sections.first) * sections.program.rule_words


cdef inline bint is_candidate(Sections sections, int at, int rule) noexcept nogil:
    cdef const uint64_t* live = <uint64_t*>sections.live.data
    return has_bit(live, at - sections.first) and has_bit(row_of(sections, at), rule)


cdef inline int next_candidate(Sections sections, int at, int rule) noexcept nogil:
    """The first cell from `at` on that a rule may act on, or the window's end.

    `ahead` hides the cells before `at` in the first word of `live`. `found & (found - 1)` clears
    the lowest bit, so each live cell is visited once, in order.
    """
    cdef const uint64_t* live = <uint64_t*>sections.live.data
    cdef uint64_t found, ahead = ~0ULL << (at - sections.first & 63)
    cdef int word
    for word in range(at - sections.first >> 6, sections.end - sections.first + 63 >> 6):
        found, ahead = live[word] & ahead, ~0ULL
        while found:
            at = sections.first + 64 * word + count_trailing_zeros(found)
            if has_bit(row_of(sections, at), rule):
                return at
            found &= found - 1
    return sections.end
