"""Observers that turn an engine's cohorts and actions into the objects of `records`."""

from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.program cimport NONE, SPLITCOHORT
from tagloom.runtime.cg.sections cimport Observer, cell_at, cell_count
from tagloom.runtime.cg.store cimport Cohort, Line, cohort_at, line_at, tags_of
from tagloom.runtime.cg.streams.reader cimport Engine
from tagloom.runtime.cg.streams.windows cimport Windows
from tagloom.runtime.cg.streams.writers cimport Renderer, Shown
from tagloom.runtime.core.int_vector cimport IntVector, push

from tagloom.runtime.cg import records

cdef enum:
    # The records that are kept for another use. The store does not know their weight.
    MAX_KEPT = 1 << 15

# A named tuple's own constructor is a Python function, and takes three times as long.
cdef object new_tuple = tuple.__new__


cdef class Collector(Observer):
    """Adds each window that an engine finishes to `windows`, as a list of cohorts.

    They have the readings that the engine's writer would show, in its order. With `keeps_quotes`
    a lemma is as the stream has it, which may be a lone quote.

    A cohort that is ignored leaves its window, and is written all the same. `followers` has those
    by the number of the cell that they follow. After a split, that is the last part.
    """

    cdef readonly list windows
    cdef Windows engine
    cdef dict names, cohorts, followers
    cdef unsigned int clearings
    cdef int last_number, cells_before_split
    cdef bint keeps_quotes

    def __init__(self, Engine engine not None, bint keeps_quotes=False):
        self.engine, self.windows, self.names, self.cohorts = engine.windows, [], {}, {}
        self.engine.observer, self.keeps_quotes = self, keeps_quotes
        self.followers, self.last_number = {}, NONE

    cdef int before_action(self, int rule, int at) except -1 nogil:
        cdef bint splits = self.engine.program.rules[rule].action == SPLITCOHORT
        self.cells_before_split = cell_count(self.engine) if splits else 0
        return 0

    cdef int dropped(self, int at, Cell* heir, bint is_written) except -1 with gil:
        cdef Cell* cell = cell_at(self.engine, at)
        cdef list kept = self.followers.pop(cell.number, [])
        if is_written:
            kept.insert(0, (cell.number, self.written(cell.cohort)))
        if self.cells_before_split:
            heir = cell + cell_count(self.engine) - self.cells_before_split
        if kept:
            self.followers.setdefault(self.number_of(heir), []).extend(kept)
        return 0

    cdef int finished(self, int first, int end) except -1 with gil:
        self.windows.append([cohort for _, cohort in self.numbered(first, end)])
        return 0

    cdef list numbered(self, int first, int end):
        """The number and the record of each cohort that is written with a window."""
        cdef const Cell* cell
        cdef list found = []
        for at in range(first, end):
            cell = cell_at(self.engine, at)
            if not cell.is_start:
                found.append((cell.number, self.written(cell.cohort)))
            if self.followers:
                found += self.followers.pop(cell.number, ())
        return found

    cdef int number_of(self, Cell* cell) noexcept:
        if cell.number == NONE:
            self.last_number -= 1
            cell.number = self.last_number
        return cell.number

    cdef object written(self, int number):
        return self.cohort(self.engine.actions.final(number))

    cdef object cohort(self, int number):
        # The store's numbers hold until it is renewed, which also clears the engine's inputs.
        if self.clearings != self.engine.inputs.clearings or len(self.cohorts) > MAX_KEPT:
            self.names, self.cohorts, self.clearings = {}, {}, self.engine.inputs.clearings
        record = self.cohorts.get(number)
        if record is None:
            record = self.cohorts[number] = self.new_cohort(number)
        return record

    cdef object new_cohort(self, int number):
        cdef Cohort head = cohort_at(self.engine.store, number)[0]
        cdef const Line* line
        cdef list readings = [], removed = [], static = []
        if head.statics != NONE:
            line = line_at(self.engine.store, head.statics)
            static = [self.name(tags_of(line)[i]) for i in range(1, line.size)]
        self.add_readings(number, False, readings, removed)
        if self.engine.renderer.shows_removed:
            self.add_readings(number, True, removed, removed)
        form = self.name(head.form).removeprefix('"<').removesuffix('>"')
        return new_tuple(records.Cohort, (form, tuple(readings), tuple(static), tuple(removed)))

    cdef int add_readings(self, int number, bint removed, list kept, list outdone) except -1:
        cdef Renderer renderer = self.engine.renderer
        cdef const Cohort* cohort = cohort_at(self.engine.store, number)
        cdef const Shown* one
        renderer.arrange_cohort(cohort, removed)
        for i in range(renderer.order.size):
            one = <Shown*>renderer.shown.at + renderer.order.at[i]
            reading = self.reading(one.reading.line, cohort.form, one.group)
            (outdone if one.is_outdone else kept).append(reading)
        return 0

    cdef object reading(self, int number, int form, int group):
        cdef Line line = line_at(self.engine.store, number)[0]
        cdef IntVector listed = self.engine.renderer.tags
        sub = None if line.sub == NONE else self.reading(line.sub, form, NONE)
        self.engine.renderer.list_tags(number, form, group)
        # The trace marks are listed last.
        tags = tuple([self.name(listed.at[i]) for i in range(listed.size)])
        base, own = "" if line.base == NONE else self.name(line.base), len(tags) - line.marks
        lemma = base if self.keeps_quotes else base.removeprefix('"').removesuffix('"')
        return new_tuple(records.Reading, (lemma, tags[:own], sub, tags[own:]))

    cdef str name(self, int tag):
        name = self.names.get(tag)
        if name is None:
            name = self.names[tag] = self.engine.store.tags.string(tag)
        return name


cdef class Recorder(Collector):
    """Also keeps the `inputs`, the `firings`, and the `numbers` of each window's cohorts.

    `marks` has each rule's trace mark. `seen` has the number and the cohort of each cell as the
    last action began or ended, so an action that holds others is not given what they did. The
    lists but `marks` may be emptied between two feeds.
    """

    cdef readonly list inputs, firings, numbers, marks
    cdef int input_count
    cdef list acting
    cdef IntVector seen, now

    def __init__(self, Engine engine not None):
        super().__init__(engine, keeps_quotes=True)
        self.inputs, self.firings, self.numbers, self.acting = [], [], [], []
        self.seen, self.now = IntVector(), IntVector()
        self.marks = [
            self.engine.store.tags.string(self.engine.program.rules[rule].mark)
            for rule in range(self.engine.program.rule_count)
        ]

    cdef int read(self, int at) except -1 with gil:
        cell_at(self.engine, at).number = self.input_count
        self.input_count += 1
        self.inputs.append(self.cohort(cell_at(self.engine, at).cohort))
        return 0

    cdef int finished(self, int first, int end) except -1 with gil:
        cdef list found = self.numbered(first, end)
        self.numbers.append([number for number, _ in found])
        self.windows.append([cohort for _, cohort in found])
        return 0

    cdef int before_action(self, int rule, int at) except -1 with gil:
        self.note_cells(self.seen)
        self.acting.append((rule, cell_at(self.engine, at).number))
        return Collector.before_action(self, rule, at)

    cdef int after_action(self, bint changed) except -1 with gil:
        cdef IntVector before = self.seen, after = self.now
        cdef int i
        cdef list changes = []
        rule, target = self.acting.pop()
        self.note_cells(after)
        self.seen, self.now, moved = after, before, ()
        if have_same_order(before, after):
            for i in range(1, after.size, 2):
                if before.at[i] != after.at[i]:
                    changes.append(self.change(after.at[i - 1], before.at[i], after.at[i]))
        else:
            old, new = by_number(before), by_number(after)
            for number in old | new:
                if old.get(number) != new.get(number):
                    changes.append(self.change(number, old.get(number, NONE), new.get(number, NONE)))
            moved = tuple(records.moved(list(old), list(new), target))
        # A cohort can have two numbers in the store.
        changes = [change for change in changes if change.before != change.after]
        self.firings.append(new_tuple(records.Firing, (rule, target, tuple(changes), moved)))
        return 0

    cdef object change(self, int number, int before, int after):
        return records.Change(
            number,
            None if before == NONE else self.cohort(before),
            None if after == NONE else self.cohort(after),
        )

    cdef int note_cells(self, IntVector pairs) except -1:
        """New cells get their numbers here."""
        cdef Cell* cell
        pairs.size = 0
        for at in range(cell_count(self.engine)):
            cell = cell_at(self.engine, at)
            if not cell.is_start:
                push(pairs, self.number_of(cell))
                push(pairs, cell.cohort)
        return 0


cdef bint have_same_order(IntVector first, IntVector second) noexcept:
    cdef int i
    if first.size != second.size:
        return False
    for i in range(0, first.size, 2):
        if first.at[i] != second.at[i]:
            return False
    return True


cdef dict by_number(IntVector pairs):
    return {pairs.at[i]: pairs.at[i + 1] for i in range(0, pairs.size, 2)}
