"""A model's constraints on one window: composed stages, and between them the separate rules.

A token becomes a cohort of the store. Each reading is a line of its tag and of a tag for each
test that the word passes, and the readings are ranked by the model's numbers for their tags.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from tagloom.runtime.cg.classes cimport bits_of
from tagloom.runtime.cg.cohort_builder cimport append, count_of, reading_of
from tagloom.runtime.cg.program cimport NONE, START_TAG, UNSAFE, has_bit, prunes
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sections cimport Outcome, cell_at, outcome_of
from tagloom.runtime.cg.store cimport Cohort, Reading, class_of, cohort_at, readings_of
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.core.memory cimport count_trailing_zeros
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.fst.cascade cimport Action, Patch, Stage, action_of, patches_of, row_of

from tagloom.runtime.cg.options import Options


@cython.final
cdef class ModelConstraints:
    """The tables, checked."""

    def __init__(self, entry, arrays, int tag_count, list facet_sizes):
        self.program = Program(entry, arrays)
        cdef Tables tables = self.program.tables
        cdef int i, done = 0, values = sum(facet_sizes), pairs = tables.length("cg.words.tags")
        self.group_count, self.tag_count = entry["groups"], tag_count
        require(0 <= self.group_count <= tag_count and not self.program.patterns, "cg.groups")
        self.readings = tables.ints("cg.readings", tag_count, 0, self.program.tags.count)
        self.groups = tables.ints("cg.groups", tag_count, 0, self.group_count)
        self.word_tags = tables.ints("cg.words.tags", pairs, 0, self.program.tags.count)
        self.word_first = tables.ints("cg.words.first", values + 1, 0, pairs + 1)
        for i in range(self.program.rule_count):
            require(prunes(self.program.rules[i].action), "cg.rules")
            require(not self.program.rules[i].options & UNSAFE, "cg.rules")
        sizes = facet_sizes + [2] * self.group_count
        self.cascade = Cascade(tables, entry["stages"], 0, sizes, "cg.", 1 << 30)
        self.memory, self.facet_starts = Buffer(self.cascade.count * sizeof(RuleRange)), IntVector()
        self.ranges = <RuleRange*>self.memory.data
        self.is_composed = True
        for i in range(self.cascade.count):
            stage = entry["stages"][i]
            require(done <= stage["first"] < stage["end"] <= self.program.rule_count, "cg.stages")
            self.ranges[i] = RuleRange(stage["first"], stage["end"])
            self.is_composed &= done == self.ranges[i].first
            done = stage["end"]
        self.is_composed &= done == self.program.rule_count
        for i in range(len(facet_sizes)):
            push(self.facet_starts, sum(facet_sizes[:i]))


@cython.final
cdef class Stages(Sections):
    """Words that pass the same tests share a spelling, and the facet `values` of the first of them.

    `symbols` has each cohort's symbol in each stage, or zeros until they are asked for.
    """

    def __init__(self, ModelConstraints rules not None):
        self.rules, self.forms = rules, Interner()
        self.values, self.symbols = IntVector(), IntVector()
        self.work, self.facets = IntVector(), IntVector()
        super().__init__(rules.program, Options())

    cdef int renew(self) except -1:
        self.cells.size = self.values.size = self.symbols.size = 0
        self.forms.clear()
        return Sections.renew(self)

    cdef int form_of(self, const int32_t* values, int count) except -1 nogil:
        """A word's spelling. `values` are as many of its facets as count."""
        cdef int i, at, width = self.rules.facet_starts.size, known = self.forms.count
        self.work.size = 0
        for i in range(count):
            if values[0] and 0 < i < count - 1:  # Of a listed word, only a given column counts too.
                continue
            at = self.rules.facet_starts.at[i] + values[i]
            if self.rules.word_first[at] < self.rules.word_first[at + 1]:
                self.work.extend(
                    self.rules.word_tags + self.rules.word_first[at],
                    self.rules.word_first[at + 1] - self.rules.word_first[at],
                )
        self.work.sort_distinct()
        cdef int form = self.forms.add(self.work.at, 4 * self.work.size)
        if form == known:
            memcpy(memset(self.values.grow(width), 0, 4 * width), values, 4 * count)
        return form

    cdef int cohort_of(self, int form, IntVector tags) except -1 nogil:
        """Its symbols are found too."""
        cdef int i, tag
        self.builder.begin(START_TAG)
        for i in range(tags.size):
            tag = tags.at[i]
            self.builder.begin_line(NONE, NONE)
            self.builder.tags.at[0] = self.rules.readings[tag]
            self.builder.tags.extend(self.forms.key(form), self.forms.size(form) // 4)
            append(self.builder.readings, Reading(self.builder.close_line(), tag, NONE))
        self.builder.head.spelling = form
        cdef int cohort = self.builder.close()
        if self.rules.cascade.count and not self.make_room()[cohort * self.rules.cascade.count]:
            self.find_symbols(cohort)
        return cohort

    cdef int32_t* make_room(self) except NULL nogil:
        cdef int more = self.store.cohorts.count * self.rules.cascade.count - self.symbols.size
        if more > 0:
            memset(self.symbols.grow(more), 0, 4 * <size_t>more)
        return self.symbols.at

    cdef int find_symbols(self, int cohort) except -1 nogil:
        cdef const Cohort* at = cohort_at(self.store, cohort)
        cdef int i, width = self.rules.facet_starts.size, count = self.rules.cascade.count
        cdef const Stage* stage
        self.facets.size = 0
        self.facets.extend(self.values.at + at.spelling * width, width)
        memset(self.facets.grow(self.rules.group_count), 0, 4 * self.rules.group_count)
        for i in range(at.count):
            self.facets.at[width + self.rules.groups[readings_of(at)[i].rank]] = True
        for i in range(count):
            stage = self.rules.cascade.stages + i
            self.symbols.at[cohort * count + i] = stage.symbols[2 * row_of(stage, self.facets.at)]
        return 0

    cdef int round(self, const uint64_t* rules) except -1 nogil:
        cdef const RuleRange* ranges = self.rules.ranges
        cdef int stage, done = 0
        cdef bint again = False
        # The rules before `done` have had their turn. A stage's rules are of one section.
        for stage in range(self.rules.cascade.count):
            if done < ranges[stage].first:
                again |= self.try_rules(rules, done, ranges[stage].first)
            if has_bit(rules, ranges[stage].first):
                again |= self.walk(stage)
            done = ranges[stage].end
        if done < self.program.rule_count:
            again |= self.try_rules(rules, done, self.program.rule_count)
        return again

    cdef bint may_act(self, const int32_t* cohorts, int count) noexcept nogil:
        """Whether any rule could change a window of cohorts from `cohort_of`.

        Until a stage has written a patch, every stage reads the window as it came.
        """
        cdef Py_ssize_t number, at, state, stages = self.rules.cascade.count
        cdef const int32_t* arcs
        cdef const int32_t* symbols
        if not self.rules.is_composed:
            return True
        for number in range(stages):
            arcs, state = self.rules.cascade.stages[number].arcs, 0
            symbols = self.symbols.at + number
            for at in range(count):
                state = arcs[state + symbols[cohorts[at] * stages]]
                if state < 0:
                    return True
            if arcs[state] < 0:
                return True
        return False

    cdef int walk(self, int number) except -1 nogil:
        """One transition for each token. Returns whether any lost a reading."""
        cdef const Stage* stage = self.rules.cascade.stages + number
        cdef const Cell* cells = cell_at(self, 0)
        cdef const int32_t* arcs = stage.arcs
        cdef const Action* action
        cdef const Patch* patches
        cdef int at, i, symbol, state = 0, count = self.rules.cascade.count, end = self.end
        cdef const int32_t* symbols = self.make_room() + number
        cdef bint changed = False
        # Symbol 0 is the window's end, which no cohort has, so in `symbols` it means "unknown".
        # `symbols` has a place for every cohort so far; a patch may make one, so it is found anew.
        for at in range(1, end + 1):
            symbol = symbols[cells[at].cohort * count] if at < end else 0
            if not symbol and at < end:
                self.find_symbols(cells[at].cohort)
                symbol = symbols[cells[at].cohort * count]
            state = arcs[state + symbol]
            if state < 0:
                action = action_of(stage, state)
                patches = patches_of(action)
                for i in range(action.count):
                    if 0 < at - patches[i].back < end:
                        changed |= self.patch(at - patches[i].back, number, patches[i].output)
                state, symbols = action.next_state, self.make_room() + number
        if changed:
            memset(self.awake, 0xFF, 8 * self.program.rule_words)
        return changed

    cdef int patch(self, int at, int stage, uint32_t fired) except -1 nogil:
        cdef int cohort = cell_at(self, at).cohort
        cdef Outcome* outcome = outcome_of(self, cohort, ~stage, fired)
        if outcome.result == NONE:
            outcome.result = self.after(cohort, stage, fired)
        self.replace(at, outcome.result)
        return outcome.result != cohort

    cdef int after(self, int cohort, int stage, uint32_t fired) except -1 nogil:
        """Each rule of the stage has two bits in `fired`: it selects its target, or removes it."""
        cdef int i, bit, rule, kind
        cdef const uint64_t* bits
        self.builder.open(cohort)
        while fired:
            bit = count_trailing_zeros(fired)
            fired &= fired - 1  # This clears the lowest bit, so the rules act in their order.
            rule = min(self.rules.ranges[stage].first + bit // 2, self.program.rule_count - 1)
            self.actions.rule, self.work.size = self.program.rules + rule, 0
            for i in range(count_of(self.builder)):
                kind = class_of(self.store, reading_of(self.builder, i).line, NONE)
                bits = bits_of(self.store.classes, kind)
                if has_bit(bits, self.program.facts[self.actions.rule.target].bit):
                    push(self.work, i)
            if self.work.size:
                if bit & 1:
                    self.actions.remove(self.work)
                else:
                    self.actions.select(self.work)
        return self.builder.close()
