"""The rules that add, remove, merge, split and move cohorts, and that cut a window.

`tagloom.compiler.reference.cg.reshaping` says the same in plain words.
"""

cimport cython

from tagloom.runtime.cg.cohort_builder cimport count_of, reading_of
from tagloom.runtime.cg.program cimport AFTER, END_TAG, NONE
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sections cimport (
    CUT_OFF, cell_at, ends_its_window, pin_count, pinned,
)
from tagloom.runtime.cg.tags cimport name_of
from tagloom.runtime.core.int_vector cimport discard, push
from tagloom.runtime.core.spelling cimport Text


@cython.final
cdef class Reshaping:
    """Cohorts are given by their cells. Each action returns whether it changed anything.

    The rule is that of `actions`, and `made` has the cohorts that its tags spell.
    """

    def __init__(self, Sections sections not None):
        self.sections, self.actions, self.builder = sections, sections.actions, sections.builder
        self.made = IntVector()

    cdef int add(self, int at, int reading) except -1 nogil:
        cdef int i, line, place = self.beside(at)
        cdef bint is_last = ends_its_window(self.sections, place - 1)
        self.make(at)
        self.builder.open(cell_at(self.sections, at).cohort)
        self.actions.mark(reading)
        for i in range(count_of(self.builder) if is_last else 0):
            self.builder.open_line(reading_of(self.builder, i).line)
            discard(self.builder.tags, END_TAG)
            line = self.builder.close_line()
            reading_of(self.builder, i).line = line
        cell_at(self.sections, at).cohort = self.builder.close()
        return self.insert(place, self.made.at[0])

    cdef int remove(self, int at, bint is_ignored) except -1 nogil:
        """An ignored cohort leaves the window too, but it is written."""
        self.mark(at)
        self.sections.drop(at, is_ignored)
        cdef Cell* before = cell_at(self.sections, at - 1)
        if ends_its_window(self.sections, at - 1):
            before.cohort = self.builder.ended(before.cohort, False)
            # A later window that has lost its last cohort is no more.
            if before.is_start and at > self.sections.end and before.variables == NONE:
                self.sections.drop(at - 1, False)
        return True

    cdef int merge(self, int place, int first_pin) except -1 nogil:
        """The cohorts to remove are pinned, from `first_pin` on. Some may be pinned twice.

        In CG-3 1.6 the spaces in the new word form come out of the text after those cohorts.
        """
        cdef int i, spaces = 0
        self.make(place)
        cdef Text form = name_of(self.builder.store.tags, self.builder.head.form)
        for i in range(form.size if self.builder.store.is_newer else 0):
            spaces += form.at[i] == c' '
        self.insert(place + 1, self.made.at[0])
        self.made.size = 0
        for i in range(first_pin, pin_count(self.sections)):
            if pinned(self.sections, i) != NONE:
                push(self.made, pinned(self.sections, i))
        self.made.sort_distinct()
        for i in range(self.made.size):
            spaces = self.sections.take_spaces(self.made.at[i], spaces)
        for i in range(first_pin, pin_count(self.sections)):
            if pinned(self.sections, i) != NONE:
                self.remove(pinned(self.sections, i), False)
        return True

    cdef int split(self, int at) except -1 nogil:
        """What followed the target follows the last part."""
        cdef int i
        self.make(at)
        for i in range(self.made.size - 1, -1, -1):
            self.insert(at + 1, self.made.at[i])
        cdef Cell* whole = cell_at(self.sections, at)
        cdef Cell* last = whole + self.made.size
        last.text, last.text_end, last.encloses = whole.text, whole.text_end, whole.encloses
        whole.text = whole.text_end = whole.encloses = 0
        return self.remove(at, False)

    cdef int copy(self, int source, int place) except -1 nogil:
        if source == place or cell_at(self.sections, source).is_start:
            return False
        if cell_at(self.sections, place).is_start and place != self.sections.first:
            return False
        cdef int cohort = self.actions.copy_of(cell_at(self.sections, source).cohort)
        self.sections.spend(1, self.builder.is_overgrown, self.actions.rule)
        self.sections.insert(self.beside(place), cohort, False)
        return True

    cdef int move(self, int at, int place) except -1 nogil:
        """<<< stays on the cohort that has it."""
        if cell_at(self.sections, at).is_start or not self.share_a_window(at, place):
            return False
        cdef int gap = self.beside(place)
        if gap == at or gap == at + 1:
            return False
        self.mark(at)
        self.sections.move(at, gap - (gap > at))
        return True

    cdef int switch(self, int at, int partner) except -1 nogil:
        if at == partner or cell_at(self.sections, partner).is_start:
            return False
        if not self.share_a_window(at, partner):
            return False
        self.mark(at)
        self.mark(partner)
        self.sections.move(min(at, partner), max(at, partner))
        self.sections.move(max(at, partner) - 1, min(at, partner))
        return True

    cdef int delimit(self, int at) except -1 nogil:
        """What is hidden after the target goes to the new window."""
        self.sections.insert(at + 1, self.sections.start, CUT_OFF)
        cdef Cell* last = cell_at(self.sections, at)
        last.cohort = self.builder.ended(last.cohort, False)
        last[1].encloses, last.encloses = last.encloses, 0
        self.sections.end, self.sections.is_cut = at + 1, True
        return True

    cdef int make(self, int source) except -1 nogil:
        cdef int cohort = cell_at(self.sections, source).cohort
        cdef bint is_overgrown = self.actions.new_cohorts(cohort, self.made)
        return self.sections.spend(self.made.size, is_overgrown, self.actions.rule)

    cdef int insert(self, int at, int cohort) except -1 nogil:
        """A cohort that becomes the last of its window gets <<<."""
        if ends_its_window(self.sections, at - 1):
            cohort = self.builder.ended(cohort, False)
        self.sections.insert(at, cohort, False)
        return True

    cdef int mark(self, int at) except -1 nogil:
        cdef int i
        if self.actions.traces:
            self.builder.open(cell_at(self.sections, at).cohort)
            for i in range(count_of(self.builder)):
                self.actions.mark(i)
            cell_at(self.sections, at).cohort = self.builder.close()
        return 0

    cdef int beside(self, int place) noexcept nogil:
        """Where a cohort goes that the rule puts before or after another."""
        if self.actions.rule.options & AFTER or cell_at(self.sections, place).is_start:
            return place + 1
        return place

    cdef bint share_a_window(self, int first, int second) noexcept nogil:
        cdef int at
        for at in range(min(first, second) + 1, max(first, second) + 1):
            if cell_at(self.sections, at).is_start:
                return False
        return True
