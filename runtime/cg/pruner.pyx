"""A model's constraints: they shorten each token's list of readings before the chooser sees it.

A token becomes a cohort of the store. Each reading is a line of its tag and of a tag for each
test that the word passes, and its rank is the model's number for its tag. In place of a spelling
it has its place in the list.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from tagloom.runtime.batch cimport END, Batch
from tagloom.runtime.cascade cimport Cascade, Stage, row_of
from tagloom.runtime.cg.classes cimport bits_of
from tagloom.runtime.cg.contexts cimport Cell
from tagloom.runtime.cg.draft cimport append, count_of, reading_of
from tagloom.runtime.cg.ints cimport Ints, push
from tagloom.runtime.cg.program cimport IFF, NONE, START_TAG, UNSAFE, Program, has_bit
from tagloom.runtime.cg.sections cimport Sections, cell_at
from tagloom.runtime.cg.store cimport HARD, Cohort, Reading, class_of, cohort_at, delimits, readings_of
from tagloom.runtime.interner cimport Interner
from tagloom.runtime.lexicon cimport MAX_READINGS, Reading as Option
from tagloom.runtime.memory cimport Buffer, count_trailing_zeros
from tagloom.runtime.tables cimport Tables, require
from tagloom.runtime.words cimport Narrowing, WordCache

from tagloom.runtime.cg.options import Options

cdef enum:
    MAX_WEIGHT = 8 << 20
    MEMO_BITS = 12


cdef struct Patched:
    int32_t cohort, stage
    uint32_t fired
    int32_t result


@cython.final
cdef class HandRules:
    """The tables, checked. Stage i has the rules from ranges[2 * i] up to the next number."""

    cdef Program program
    cdef Cascade cascade
    cdef Ints ranges, facet_starts
    cdef const int32_t* readings
    cdef const int32_t* groups
    cdef const int32_t* word_first
    cdef const int32_t* word_tags
    cdef int group_count

    def __init__(self, entry, arrays, int tag_count, list facet_sizes):
        self.program = Program(entry, arrays)
        cdef Tables tables = self.program.tables
        cdef int i, done = 0, values = sum(facet_sizes), pairs = tables.length("cg.words.tags")
        self.group_count = entry["groups"]
        require(0 <= self.group_count <= tag_count and not self.program.patterns, "cg.groups")
        self.readings = tables.ints("cg.readings", tag_count, 0, self.program.tags.count)
        self.groups = tables.ints("cg.groups", tag_count, 0, self.group_count)
        self.word_tags = tables.ints("cg.words.tags", pairs, 0, self.program.tags.count)
        self.word_first = tables.ints("cg.words.first", values + 1, 0, pairs + 1)
        for i in range(self.program.rule_count):
            require(self.program.rules[i].action <= IFF, "cg.rules")
            require(not self.program.rules[i].options & UNSAFE, "cg.rules")
        sizes = facet_sizes + [2] * self.group_count
        self.cascade = Cascade(tables, entry["stages"], 0, sizes, "cg.", 1 << 30)
        self.ranges, self.facet_starts = Ints(), Ints()
        for stage in entry["stages"]:
            require(done <= stage["first"] < stage["end"] <= self.program.rule_count, "cg.stages")
            push(self.ranges, stage["first"])
            push(self.ranges, stage["end"])
            done = stage["end"]
        for i in range(len(facet_sizes)):
            push(self.facet_starts, sum(facet_sizes[:i]))

    def pruner(self, WordCache words not None):
        return Pruner(self, words)


@cython.final
cdef class Stages(Sections):
    """Words that pass the same tests share a spelling, and the facet `values` of the first of them.

    `symbols` has each cohort's symbol in each stage, or zeros until they are asked for.
    `patched` remembers what recent patches have made of cohorts.
    """

    cdef HandRules rules
    cdef Interner forms
    cdef Buffer patched
    cdef Ints values, symbols, work, facets

    def __init__(self, HandRules rules not None):
        self.rules, self.forms = rules, Interner()
        self.values, self.symbols, self.work, self.facets = Ints(), Ints(), Ints(), Ints()
        super().__init__(rules.program, Options())

    cdef int renew(self) except -1:
        self.cells.size = self.values.size = self.symbols.size = 0
        self.forms.clear()
        self.patched = Buffer(sizeof(Patched) << MEMO_BITS)
        return Sections.renew(self)

    cdef int cohort_of(self, const int32_t* values, int count, const Option* options) except -1 nogil:
        """`values` are the word's facets, as many as are needed. `options` begin with their count."""
        cdef int i, at, width = self.rules.facet_starts.size, known = self.forms.count
        self.work.size = 0
        for i in range(count):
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
        self.draft.begin(START_TAG)
        for i in range(1, options.tag + 1):
            self.draft.begin_line(NONE, NONE)
            self.draft.tags.at[0] = self.rules.readings[options[i].tag]
            self.draft.tags.extend(self.work.at, self.work.size)
            append(self.draft.readings, Reading(self.draft.close_line(), options[i].tag, i))
        self.draft.head.spelling = form
        return self.draft.close()

    cdef inline int32_t* make_room(self) except NULL nogil:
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
        cdef const int32_t* ranges = self.rules.ranges.at
        cdef int stage, done = 0
        cdef bint again = False
        for stage in range(self.rules.cascade.count):
            if done < ranges[2 * stage]:
                again |= self.try_rules(rules, done, ranges[2 * stage])
            if has_bit(rules, ranges[2 * stage]):
                again |= self.walk(stage)
            done = ranges[2 * stage + 1]
        if done < self.program.rule_count:
            again |= self.try_rules(rules, done, self.program.rule_count)
        return again

    cdef int walk(self, int number) except -1 nogil:
        """One transition for each token. Returns whether any lost a reading."""
        cdef const Stage* stage = self.rules.cascade.stages + number
        cdef const Cell* cells = cell_at(self, 0)
        cdef const int32_t* arcs = stage.arcs
        cdef const int32_t* action
        cdef int at, i, symbol, state = 0, count = self.rules.cascade.count, end = self.end
        cdef const int32_t* symbols = self.make_room() + number
        cdef bint changed = False
        for at in range(1, end + 1):
            symbol = symbols[cells[at].cohort * count] if at < end else 0
            if not symbol and at < end:
                self.find_symbols(cells[at].cohort)
                symbol = symbols[cells[at].cohort * count]
            state = arcs[state + symbol]
            if state < 0:
                action = stage.actions + ~state
                for i in range(action[1]):
                    if 0 < at - action[2 + 2 * i] < end:
                        changed |= self.patch(at - action[2 + 2 * i], number, action[3 + 2 * i])
                state, symbols = action[0], self.make_room() + number
        if changed:
            memset(self.awake, 0xFF, 8 * self.program.rule_words)
        return changed

    cdef int patch(self, int at, int stage, uint32_t fired) except -1 nogil:
        cdef int cohort = cell_at(self, at).cohort
        cdef uint32_t code = (cohort + 0x9E3779B1U * (fired + 31 * stage)) * 0x85EBCA6BU
        cdef Patched* memo = <Patched*>self.patched.data + (code >> 32 - MEMO_BITS)
        if memo.cohort != cohort or memo.stage != stage or memo.fired != fired:
            memo[0] = Patched(cohort, stage, fired, self.after(cohort, stage, fired))
        self.replace(at, memo.result)
        return memo.result != cohort

    cdef int after(self, int cohort, int stage, uint32_t fired) except -1 nogil:
        """Each rule of the stage has two bits in `fired`: it selects its target, or removes it."""
        cdef int i, bit, rule, kind
        cdef const uint64_t* bits
        self.draft.open(cohort)
        while fired:
            bit = count_trailing_zeros(fired)
            fired &= fired - 1
            rule = min(self.rules.ranges.at[2 * stage] + bit // 2, self.program.rule_count - 1)
            self.actions.rule, self.work.size = self.program.rules + rule, 0
            for i in range(count_of(self.draft)):
                kind = class_of(self.store, reading_of(self.draft, i).line, NONE)
                bits = bits_of(self.store.classes, kind)
                if has_bit(bits, self.program.facts[self.actions.rule.target].bit):
                    push(self.work, i)
            if self.work.size:
                if bit & 1:
                    self.actions.remove(self.work)
                else:
                    self.actions.select(self.work)
        return self.draft.close()


cdef struct Change:
    int32_t token
    uint32_t readings   # the list that it had
    int32_t choice


@cython.final
cdef class Pruner(Narrowing):
    """The note before a word's list of readings is its cohort, and the `era` of that number."""

    cdef Stages stages
    cdef WordCache words
    cdef Ints changes, key, results
    cdef Interner seen
    cdef uint32_t clearings, used
    cdef int era, hard_limit
    cdef uint8_t[2 * MAX_READINGS + 1] kept

    def __init__(self, HandRules rules not None, WordCache words not None):
        self.stages, self.words, self.seen = Stages(rules), words, Interner()
        self.changes, self.key, self.results = Ints(), Ints(), Ints()
        self.era, words.has_notes = 1, True
        self.hard_limit = Options().hard_limit

    cdef int narrow(self, Batch batch) except -1 nogil:
        cdef int i, cohort, first = 0, size = 1
        cdef Option* note
        cdef bint is_cut = self.stages.program.delimiters != NONE
        if self.stages.store.weight() + 4 * self.stages.symbols.size + 64 * self.seen.count > MAX_WEIGHT:
            with gil:
                self.stages.renew()
            self.era += 1
            self.seen.clear()
        if self.clearings != self.words.clearings:
            self.clearings = self.words.clearings
            self.seen.clear()
        self.used, self.changes.size = self.words.used, 0
        self.stages.cells.size = 0
        cdef Cell* cells = <Cell*>self.stages.cells.grow((batch.size + 1) * sizeof(Cell) // 4)
        cells[0] = Cell(self.stages.start, NONE, True, 0, 0)

        for i in range(batch.size):
            if batch.words[i].size != END:
                note = <Option*>self.words.readings.data + batch.readings[i] - 1
                if note.cost != self.era:
                    note[0] = Option(self.learn(batch, i), self.era)
                # A cell has no text here, so that field keeps the cohort as it came.
                cohort = cells[size].cohort = cells[size].text = note.tag
                cells[size].is_start, size = False, size + 1
                if size <= self.hard_limit and not (is_cut and delimits(self.stages.store, cohort) & HARD):
                    continue
            if size > 1:
                self.run_window(batch, first, size)
            first, size = i + 1, 1
        return 0

    cdef int learn(self, Batch batch, int i) except -1 nogil:
        """The cohort of a word that is new here. Many words have the same class and tags."""
        cdef const Option* options = <Option*>self.words.readings.data + batch.readings[i]
        cdef int j, number, kind = batch.cells[i].word_class, known = self.seen.count
        self.key.size = 0
        push(self.key, kind)
        for j in range(1, options.tag + 1):
            push(self.key, options[j].tag)
        number = self.seen.add(self.key.at, 4 * self.key.size)
        if number == known:
            self.results.size = known
            push(self.results, self.stages.cohort_of(
                <const int32_t*>self.words.classes.key(kind), self.words.classes.size(kind) // 4, options
            ))
        return self.results.at[number]

    cdef int run_window(self, Batch batch, int first, int size) except -1 nogil:
        cdef Cell* cells = cell_at(self.stages, 0)
        cdef int at
        cells[size - 1].cohort = cells[size - 1].text = self.stages.draft.ended(cells[size - 1].cohort, True)
        self.stages.first, self.stages.end, self.stages.in_view = 0, size, size
        self.stages.changes = 0
        self.stages.run()
        for at in range(1, size if self.stages.changes else 0):
            if cells[at].cohort != cells[at].text:
                self.shorten(batch, first + at - 1, cells[at].cohort)
        return 0

    cdef int shorten(self, Batch batch, int token, int cohort) except -1 nogil:
        """The new list lies after the cache's own, and lasts for this batch."""
        cdef const Cohort* left = cohort_at(self.stages.store, cohort)
        cdef Option* lists = <Option*>self.words.readings.reserve((self.used + left.count + 2) * sizeof(Option))
        cdef const Option* old = lists + batch.readings[token]
        cdef Option* new = lists + self.used
        cdef int i, count = 0, best = 1
        for i in range(left.count):
            self.kept[readings_of(left)[i].spelling] = True
        for i in range(1, old.tag + 1):
            new[count + 1] = old[i]
            count, self.kept[i] = count + self.kept[i], False
        new[0] = Option(count, old.cost)
        for i in range(2, count + 1):
            best = i if new[i].cost < new[best].cost else best
        (<Change*>self.changes.grow(sizeof(Change) // 4))[0] = Change(token, batch.readings[token], 0)
        batch.readings[token], batch.cells[token].tag = self.used, new[best].tag
        self.used += 1 + new.tag
        return 0

    cdef void note_choices(self, Batch batch) noexcept nogil:
        cdef Change* changes = <Change*>self.changes.at
        cdef size_t i
        for i in range(4 * self.changes.size // sizeof(Change)):
            changes[i].choice = batch.cells[changes[i].token].tag

    cdef void insist(self, Batch batch) noexcept nogil:
        cdef Change change
        cdef size_t i
        cdef int tag
        for i in range(4 * self.changes.size // sizeof(Change)):
            change = (<Change*>self.changes.at)[i]
            tag = batch.cells[change.token].tag
            if offers(batch.lists + change.readings, tag):
                if not offers(batch.lists + batch.readings[change.token], tag):
                    batch.cells[change.token].tag = change.choice


cdef inline bint offers(const Option* options, int tag) noexcept nogil:
    cdef int i
    for i in range(1, options.tag + 1):
        if options[i].tag == tag:
            return True
    return False
