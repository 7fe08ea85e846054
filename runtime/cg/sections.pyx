"""Runs the sections on one window.

Each cohort's class says which rules it can serve at each offset. ANDing those of a cohort and its
neighbours leaves the few rules that are worth trying there; most cohorts have none.
"""

from libc.stdint cimport int32_t
from libc.string cimport memmove, memset

from tagloom.runtime.cg.classes cimport CohortClass, cohort_class_of, mask_of
from tagloom.runtime.cg.contexts cimport (
    begin_reading, begin_rule, forget_examined, looked_only_nearby, run_test, view,
)
from tagloom.runtime.cg.cohort_builder cimport count_of, reading_of
from tagloom.runtime.core.int_vector cimport discard, push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport new_cell
from tagloom.runtime.cg.sets cimport Extent, Seen, go_back, is_in, line_of, may_match
from tagloom.runtime.cg.store cimport MAPPED, cohort_at, cohort_class, line_at
from tagloom.runtime.core.memory cimport count_trailing_zeros, prefetch

from tagloom.runtime.cg import limits
from tagloom.runtime.cg.options import schedule

cdef enum:
    # The start of a window that DELIMIT has made.
    CUT_OFF = 2

cdef int SPARE_ROUNDS = limits.SPARE_ROUNDS, SPARE_COHORTS = limits.SPARE_COHORTS
cdef int GROWTH = limits.GROWTH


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

    cdef int finished(self, int first, int end) except -1 nogil:
        """The rules are done with a window, which is about to be written."""
        return 0


cdef class Sections:
    """The window lies in `cells` from `first` up to `end`, and tests see the first `in_view`.

    `live` has a bit for each cell of the window that some rule may act on. `candidates` has a row
    of rules for each of those, and `wanted` their union. A rule that has found nothing to do is
    not `awake` until something changes.
    """

    def __init__(self, Program program not None, options):
        cdef int step, r, words = program.rule_words
        self.program, self.store = program, Store(program)
        self.store.is_newer = options.is_newer
        self.draft, self.bound = CohortBuilder(self.store), Bindings(self.store)
        self.matcher, self.actions = ContextMatcher(self.bound), Actions(self.draft, self.bound, options.trace)
        self.cells, self.repeats = IntVector(), IntVector()
        self.targets, self.passed, self.saved = IntVector(), IntVector(), IntVector()
        self.no_pass_origin = options.no_pass_origin
        self.candidates, self.live, self.rule_sets = Buffer(), Buffer(), Buffer(3 * 8 * words)
        self.wanted = <uint64_t*>self.rule_sets.data
        self.awake, self.acted = self.wanted + words, self.wanted + 2 * words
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
        self.start = self.draft.start()
        self.targets.size = 0
        push(self.targets, 0)
        self.outside = self.store.classes.of_cohort(self.targets)
        return 0

    cdef int run(self) except -1 nogil:
        cdef int step = 0
        # What DELIMIT has cut off shares the allowance of the window that it was part of.
        if cell_at(self, self.first).is_start != CUT_OFF:
            self.spare_cohorts = SPARE_COHORTS + GROWTH * (self.end - self.first)
        self.is_cut = True
        while self.is_cut:
            # After DELIMIT the shorter window starts again.
            self.is_cut = self.is_filtered = False
            memset(self.awake, 0xFF, 8 * self.program.rule_words)
            for step in range(self.repeats.size):
                if not self.is_cut:
                    self.repeat(step)
        return 0

    cdef bint is_patient(self, LoopGuard* guard) noexcept nogil:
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
        cdef const uint64_t* rules = <uint64_t*>self.steps.data + step * self.program.rule_words
        cdef LoopGuard guard = LoopGuard(0, 0, 0)
        while True:
            memset(self.acted, 0, 8 * self.program.rule_words)
            if not self.round(rules) or not self.repeats.at[step] or self.is_cut:
                return 0
            if not self.is_patient(&guard):
                self.give_up(NONE)

    cdef int round(self, const uint64_t* rules) except -1 nogil:
        """Run each rule once. Returns whether a change calls for another round."""
        return self.try_rules(rules, 0, self.program.rule_count)

    cdef int try_rules(self, const uint64_t* rules, int low, int high) except -1 nogil:
        cdef int word, rule, options
        cdef LoopGuard guard
        cdef uint64_t ahead, found
        cdef bint again = False
        if not self.is_filtered:
            memset(self.wanted, 0, 8 * self.program.rule_words)
            self.refilter(self.first, self.end)
            self.is_filtered = True
        for word in range(low >> 6, (high >> 6) + 1):
            ahead = rules[word]
            if word == low >> 6:
                ahead &= ~0ULL << (low & 63)
            if word == high >> 6:
                ahead &= ~(~0ULL << (high & 63))
            while ahead & self.wanted[word] & self.awake[word]:
                found = ahead & self.wanted[word] & self.awake[word]
                rule = 64 * word + count_trailing_zeros(found)
                self.awake[word] &= ~(ahead & (found ^ (found - 1)))
                ahead &= ~(found ^ (found - 1))
                guard = LoopGuard(0, 0, 0)
                while self.sweep(rule):
                    if self.is_cut:
                        return False
                    set_bit(self.acted, rule)
                    options = self.program.rules[rule].options
                    again |= (options & ITERATE) != 0
                    if not (options & REPEAT and has_bit(self.awake, rule)):
                        break
                    clear_bit(self.awake, rule)
                    if not self.is_patient(&guard):
                        self.give_up(rule)
            self.awake[word] &= ~ahead
        return again

    cdef int give_up(self, int rule) except -1 with gil:
        rules = [r for r in range(self.program.rule_count) if has_bit(self.acted, r)]
        raise limits.endless([self.program.places[r] for r in (rules if rule == NONE else [rule])])

    cdef int filter(self, int low, int high) except -1 nogil:
        """Find the candidates of the cells from `low` up to `high`."""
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
        """Try one rule from left to right. Returns whether it changed anything."""
        cdef int size, at = self.first + 1
        cdef bint changed = False
        cdef uint64_t bit = 1ULL << (rule & 63)
        self.wanted[rule >> 6] &= ~bit
        while True:
            at = next_candidate(self, at, rule)
            if at >= self.end:
                return changed
            size = self.end
            forget_examined(self.matcher, at)
            if self.try_rule(rule, at):
                changed = True
                self.wanted[rule >> 6] |= bit
                if self.draft.is_overgrown or self.spare_cohorts < 0:
                    self.give_up(rule)
                if self.is_cut:
                    return True
                # The cohort has moved, or another has taken its place.
                if self.end < size or not self.program.rules[rule].options & AFTER:
                    at += self.end - size
            elif self.program.rules[rule].action != IFF and looked_only_nearby(self.matcher, at):
                # It would fail again until a neighbour changes, and that filters this cell anew.
                clear_bit(row_of(self, at), rule)
            else:
                self.wanted[rule >> 6] |= bit
            at += 1

    cdef int try_rule(self, int number, int at) except -1 nogil:
        cdef const Rule* rule = self.program.rules + number
        cdef const CohortClass* cohort = cohort_class_of(self.store.classes, cell_at(self, at).kind)
        if rule.action == UNMAP and cohort.count > 1 and not rule.options & UNSAFE:
            return False
        if rule.action == DELIMIT and at == self.end - 1:
            return False
        if rule.word != NONE and not may_match(self.bound, rule.word, cohort.form):
            return False
        self.match(number, at)
        if not (self.passed.size or (rule.action == IFF and self.targets.size)):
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
        cdef const Rule* rule = self.program.rules + number
        return self.prune(number, at) if rule.action <= IFF else self.act(number, at)

    cdef int match(self, int number, int at) except -1 nogil:
        """Find the `targets`, and those that have `passed`, each with its bindings `saved`."""
        cdef const Rule* rule = self.program.rules + number
        cdef bint shuns_mapped = rule.options & NOMAPPED or rule.action in (MAP, ADD, REPLACE)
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
            if shuns_mapped:
                line = line_of(self.store, seen)
                if line_at(self.store, line).flags & MAPPED:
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
                if rule.action > IFF:
                    push(self.saved, self.bound.members.size)
                    push(self.saved, self.bound.captures.size)
                    self.saved.extend(self.bound.members.at, self.bound.members.size)
                    self.saved.extend(self.bound.captures.at, self.bound.captures.size)
            elif not rule.by_reading and rule.action != IFF:
                break
        return 0

    cdef int recall(self, int at) except -1 nogil:
        """Take up the bindings that were saved at an offset, and return the offset of the next."""
        cdef int members = self.saved.at[at], captures = self.saved.at[at + 1]
        go_back(self.bound, Extent(0, 0))
        self.bound.members.extend(self.saved.at + at + 2, members)
        self.bound.captures.extend(self.saved.at + at + 2 + members, captures)
        return at + 2 + members + captures

    cdef int prune(self, int number, int at) except -1 nogil:
        """Run SELECT, REMOVE or IFF. A result is twice the new cohort, + 1 if that is a change."""
        cdef const Rule* rule = self.program.rules + number
        cdef int i, count = self.passed.size, cohort = cell_at(self, at).cohort
        cdef bint changed
        cdef uint32_t how = 1U << 31
        cdef Outcome unkept = Outcome(cohort, number, 0, NONE)
        cdef Outcome* outcome = &unkept
        if not count or self.passed.at[count - 1] < 31:
            for i in range(count):
                how |= 1U << self.passed.at[i]
            outcome = outcome_of(self, cohort, number, how)
        self.draft.is_overgrown = False
        if outcome.result == NONE:
            self.actions.rule = rule
            self.draft.open(cohort)
            if not count:
                changed = self.actions.remove(self.targets)
            elif rule.action == REMOVE:
                changed = self.actions.remove(self.passed)
            else:
                changed = self.actions.select(self.passed)
            outcome.result = 2 * self.draft.close() + changed
        self.replace(at, outcome.result >> 1)
        if outcome.result & 1 or not count:
            memset(self.awake, 0xFF, 8 * self.program.rule_words)
        return outcome.result & 1

    cdef int act(self, int number, int at) except -1 nogil:
        cdef const Rule* rule = self.program.rules + number
        cdef int i, line, added, saved = 0, cohort = cell_at(self, at).cohort
        cdef bint changed = True, is_last = at == self.end - 1, is_overgrown
        self.actions.rule = rule
        self.draft.open(cohort)
        if rule.action <= SUBSTITUTE:
            changed = False
            for i in range(self.passed.size):
                saved = self.recall(saved)
                changed |= self.actions.change(self.passed.at[i])
        elif rule.action == APPEND or rule.action == ADDCOHORT:
            self.recall(0)
            line = reading_of(self.draft, self.passed.at[0]).line
            self.actions.add_readings(line, self.draft.head.form)
        elif rule.action == REMCOHORT:
            for i in range(count_of(self.draft)):
                self.actions.mark(i)
        cohort = self.draft.close()
        is_overgrown = self.draft.is_overgrown

        if rule.action == ADDCOHORT:
            added, is_last = cohort, is_last and rule.options & AFTER
            self.draft.open(cell_at(self, at).cohort)
            self.actions.mark(self.passed.at[0])
            for i in range(count_of(self.draft) if is_last else 0):
                self.draft.open_line(reading_of(self.draft, i).line)
                discard(self.draft.tags, END_TAG)
                line = self.draft.close_line()
                reading_of(self.draft, i).line = line
            cell_at(self, at).cohort = self.draft.close()
            added = self.draft.ended(added, False) if is_last else added
            self.insert(at + ((rule.options & AFTER) != 0), added, False)
            self.spare_cohorts -= 1
            self.refilter(self.first, self.end)
        elif rule.action == REMCOHORT:
            cell_at(self, at).cohort = cohort
            self.drop(at)
            if is_last:
                cohort = self.draft.ended(cell_at(self, at - 1).cohort, False)
                cell_at(self, at - 1).cohort = cohort
            self.refilter(self.first, self.end)
        elif rule.action == DELIMIT:
            cell_at(self, at).cohort = self.draft.ended(cohort, False)
            self.insert(at + 1, self.start, CUT_OFF)
            self.end, self.is_cut = at + 1, True
        else:
            self.replace(at, cohort)
        if changed and (rule.action != REMCOHORT or is_last):
            memset(self.awake, 0xFF, 8 * self.program.rule_words)
        self.draft.is_overgrown = is_overgrown
        return changed

    cdef int replace(self, int at, int cohort) except -1 nogil:
        if cohort != cell_at(self, at).cohort:
            cell_at(self, at).cohort, self.changes = cohort, self.changes + 1
            if self.is_filtered:
                self.refilter(at, at + 1)
        return 0

    cdef int insert(self, int at, int cohort, int is_start) except -1 nogil:
        self.cells.grow(sizeof(Cell) // 4)
        cdef size_t later = cell_count(self) - 1 - at
        memmove(cell_at(self, at + 1), cell_at(self, at), later * sizeof(Cell))
        cell_at(self, at)[0] = new_cell(cohort, is_start)
        self.end += 1
        self.in_view += 1
        return 0

    cdef int drop(self, int at) except -1 nogil:
        self.cells.size -= sizeof(Cell) // 4
        memmove(cell_at(self, at), cell_at(self, at + 1), (cell_count(self) - at) * sizeof(Cell))
        self.end -= 1
        self.in_view -= 1
        return 0


cdef inline uint64_t* row_of(Sections sections, Py_ssize_t at) noexcept nogil:
    return <uint64_t*>sections.candidates.data + (at - sections.first) * sections.program.rule_words


cdef inline int next_candidate(Sections sections, int at, int rule) noexcept nogil:
    """The first cell from `at` on that a rule may act on, or the window's end."""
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
