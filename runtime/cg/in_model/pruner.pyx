"""Shortens each token's list of readings by a model's constraints, before the chooser sees it."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from tagloom.runtime.cg.in_model.stages cimport ModelConstraints, Stages
from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.scene cimport Cell, new_cell
from tagloom.runtime.cg.sections cimport cell_at
from tagloom.runtime.cg.store cimport HARD, Cohort, cohort_at, delimits, readings_of
from tagloom.runtime.core.batch cimport END, Batch, list_of
from tagloom.runtime.core.int_vector cimport IntVector, more, push
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.readings cimport (
    CohortNote, Reading, ReadingList, note_before, offers, readings_in,
)
from tagloom.runtime.core.step cimport Narrowing
from tagloom.runtime.word_cache cimport WordCache

from tagloom.runtime.cg.options import Options

cdef enum:
    MAX_WEIGHT = 8 << 20
    # How many tokens ahead a list of readings is fetched.
    AHEAD = 16


cdef struct Change:
    int32_t token
    uint32_t readings   # the list that it had
    int32_t cohort      # what the rules have left of it
    int32_t choice      # the chooser's tag


@cython.final
cdef class Pruner(Narrowing):
    """A word's cohort is in its `CohortNote`, which holds only while `era` is the same.

    `initial` has each cell's cohort as it came. `kept` has a flag for each tag, clear between uses.
    """

    cdef Stages stages
    cdef WordCache words
    cdef IntVector changes, key, initial
    cdef Memo seen
    cdef uint32_t clearings, used
    cdef int era, hard_limit
    cdef Buffer kept

    def __init__(self, ModelConstraints rules not None, WordCache words not None):
        self.stages, self.words, self.seen = Stages(rules), words, Memo()
        self.changes, self.key, self.initial = IntVector(), IntVector(), IntVector()
        self.kept = Buffer(rules.tag_count)
        self.era, words.has_notes = 1, True
        self.hard_limit = Options().hard_limit

    cdef int narrow(self, Batch batch) except -1 nogil:
        cdef int i, cohort, first = 0, size = 1
        cdef CohortNote* note
        cdef Py_ssize_t weight
        cdef bint ends
        cdef bint is_cut = self.stages.program.delimiters != NONE
        weight = self.stages.store.weight() + 4 * self.stages.symbols.size
        weight += 64 * self.seen.keys.count
        if weight > MAX_WEIGHT:
            with gil:
                self.stages.renew()
            self.era += 1
            self.seen.clear()
        if self.clearings != self.words.clearings:
            self.clearings = self.words.clearings
            self.seen.clear()
        self.used, self.changes.size = self.words.used, 0
        batch.first_pruned = self.used
        self.stages.cells.size = self.initial.size = 0
        cdef int32_t* initial = self.initial.grow(batch.size + 1)
        cdef Cell* cells = <Cell*>self.stages.cells.grow((batch.size + 1) * sizeof(Cell) // 4)
        cells[0] = new_cell(self.stages.start, True)

        # The open window has `size` cells: the start, and one for each token from `first` to i.
        for i in range(batch.size):
            if i + AHEAD < batch.size:
                prefetch(note_before(list_of(batch, i + AHEAD)))
            if batch.words[i].size != END:
                note = note_before(list_of(batch, i))
                if note.era != self.era:
                    note[0] = CohortNote(self.learn(batch, i), self.era)
                cohort = cells[size].cohort = initial[size] = note.cohort
                cells[size].is_start, size = False, size + 1
                ends = is_cut and delimits(self.stages.store, cohort) & HARD
                if size <= self.hard_limit and not ends:
                    continue
            if size > 1:
                self.run_window(batch, first, size)
            first, size = i + 1, 1
        for i in range(4 * self.changes.size // <int>sizeof(Change)):
            self.shorten(batch, (<Change*>self.changes.at)[i])
        return 0

    cdef int learn(self, Batch batch, int i) except -1 nogil:
        """The cohort of a word that is new here. Many words have the same class and tags."""
        cdef const ReadingList* listed = list_of(batch, i)
        cdef int j, cohort, kind = batch.cells[i].word_class
        self.key.size = 0
        push(self.key, kind)
        for j in range(listed.count):
            push(self.key, readings_in(listed)[j].tag)
        cohort = self.seen.get(self.key.at, 4 * self.key.size)
        if cohort != NONE:
            return cohort
        cohort = self.stages.cohort_of(
            <const int32_t*>self.words.classes.key(kind),
            self.words.classes.size(kind) // 4,
            listed,
        )
        return self.seen.put(self.key.at, 4 * self.key.size, cohort)

    cdef int run_window(self, Batch batch, int first, int size) except -1 nogil:
        cdef Cell* cells = cell_at(self.stages, 0)
        cdef int at
        cdef Cell* last = cells + size - 1
        last.cohort = self.initial.at[size - 1] = self.stages.builder.ended(last.cohort, True)
        self.stages.first, self.stages.end, self.stages.in_view = 0, size, size
        self.stages.changes = 0
        self.stages.run()
        for at in range(1, size if self.stages.changes else 0):
            if cells[at].cohort != self.initial.at[at]:
                prefetch(cohort_at(self.stages.store, cells[at].cohort))
                (<Change*>more(self.changes, sizeof(Change) // 4))[0] = Change(
                    first + at - 1, batch.readings[first + at - 1], cells[at].cohort, 0
                )
        return 0

    cdef int shorten(self, Batch batch, Change change) except -1 nogil:
        """The new list lies after the cache's own, and lasts for this batch."""
        cdef const Cohort* left = cohort_at(self.stages.store, change.cohort)
        cdef ReadingList* lists = <ReadingList*>self.words.lists.reserve(
            (self.used + left.count + 2) * sizeof(Reading)
        )
        cdef const ReadingList* whole = lists + change.readings
        cdef const Reading* old = readings_in(whole)
        cdef Reading* new = readings_in(lists + self.used)
        cdef uint8_t* kept = self.kept.data
        cdef int i, count = 0
        batch.lists = lists
        for i in range(left.count):
            kept[readings_of(left)[i].rank] = True
        # Each reading is copied after those kept, and stays there only if it is counted. That needs
        # no branch, and one spare place. What is left is part of the list, so no flag stays set.
        for i in range(whole.count):
            new[count] = old[i]
            count += kept[old[i].tag]
            kept[old[i].tag] = False
        lists[self.used] = ReadingList(count, whole.record)
        cdef Reading best = new[0]
        for i in range(1, count):
            best.tag = new[i].tag if new[i].cost < best.cost else best.tag
            best.cost = min(best.cost, new[i].cost)
        batch.readings[change.token], batch.cells[change.token].tag = self.used, best.tag
        self.used += 1 + count
        return 0

    cdef void note_choices(self, Batch batch) noexcept nogil:
        cdef Change* changes = <Change*>self.changes.at
        cdef size_t i
        for i in range(4 * self.changes.size // sizeof(Change)):
            changes[i].choice = batch.cells[changes[i].token].tag

    cdef void restore_removed(self, Batch batch) noexcept nogil:
        cdef Change change
        cdef size_t i
        cdef int tag
        for i in range(4 * self.changes.size // sizeof(Change)):
            change = (<Change*>self.changes.at)[i]
            tag = batch.cells[change.token].tag
            if offers(batch.lists + change.readings, tag):
                if not offers(list_of(batch, change.token), tag):
                    batch.cells[change.token].tag = change.choice
