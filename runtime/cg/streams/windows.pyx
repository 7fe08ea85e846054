"""Cuts a stream's cohorts into windows, has the sections run on each, and writes it."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove

from tagloom.runtime.cg.cohort_builder cimport count_of, reading_of
from tagloom.runtime.cg.memo cimport memo_weight
from tagloom.runtime.cg.scene cimport Cell, new_cell
from tagloom.runtime.core.int_vector cimport IntVector, more, push
from tagloom.runtime.cg.program cimport IN_TEXT, NONE, Program
from tagloom.runtime.cg.sections cimport CUT_OFF, cell_at, cell_count
from tagloom.runtime.cg.store cimport (
    HARD, SOFT, UNKNOWN, CohortFacts, delimits, facts_of,
)
from tagloom.runtime.core.memory cimport SLACK, prefetch
from tagloom.runtime.core.spelling cimport unicode_of, utf8

import re

from tagloom.runtime.cg import limits
from tagloom.runtime.cg.options import CG_PROC
from tagloom.runtime.cg.stream_text import before_delimiter
from tagloom.runtime.core.memory import dense_buffer

_EMPTY_LINES = re.compile(r"^[ \t\r\v\f]*(\n|\Z)", re.MULTILINE)

cdef enum:
    # Past this many bytes the store starts afresh; much sooner if it seldom sees a cohort again.
    MAX_WEIGHT = 24 << 20
    IDLE_WEIGHT = 4 << 20
    # A cohort whose text is longer than this is copied by a call.
    SHORT = 8 * SLACK

cdef int SPARE_COHORTS = limits.SPARE_COHORTS, GROWTH = limits.GROWTH


cdef class Windows(Sections):
    """In `cells`, the windows before `written` are kept only to be looked at, and those up to
    `opened` are waiting for the windows that they may look at. The last is still being read. If
    rules can change another window, the engine `writes_late`: only when a window leaves the view.

    Whether the last cohort ends its window `is_undecided` for as long as that could depend on
    what follows. Otherwise it is settled at once, so that a pipe gets its answer. Among a window's
    first `sure` cells, only a delimiter needs a look.

    `inputs` has the cohort that some bytes were read as, and `remarks` a text's number + 1
    among the store's.
    """

    def __init__(self, Program program not None, options, renderer):
        self.inputs, self.remarks = Memo(), Memo()
        self.texts, self.out = Buffer(), dense_buffer()
        flags = program.entry.get("arguments", ()), program.entry.get("overrides", ())
        options = options.with_arguments(*flags)
        super().__init__(program, options)
        self.renderer = renderer(self.store, options)
        self.soft_limit, self.hard_limit = options.window_limits
        self.looks_back, self.breaks = options.imitates != CG_PROC, options.breaks
        self.variables = Variables(self.store, self.renderer.merges)
        self.effects, self.enclosures = Effects(self, self.variables), Enclosures(self)
        self.view = options.num_windows if program.spans else 0
        self.traces_runs = options.trace_encl
        self.writes_late = program.spans and program.acts_elsewhere
        self.waits = program.is_sequential or program.reads_text or program.rearranges
        self.waits |= options.show_end_tags
        self.sure = 0 if self.waits else min(self.soft_limit, self.hard_limit)
        self.skips_empty_lines = self.renderer.merges
        self.insert(0, self.start, True)

    cdef int renew(self) except -1:
        """The lines that hold variables are renumbered too."""
        cdef int at
        cdef Variables variables = self.variables
        kept = {
            at: variables.changes_in(cell_at(self, at).variables)
            for at in range(cell_count(self))
            if cell_at(self, at).variables != NONE
        }
        Sections.renew(self)
        for at, changes in kept.items():
            cell_at(self, at).variables = variables.line_of(changes)
        if variables is not None:
            self.store.variables = variables.line_of(variables.values)
        return 0

    cdef int tidy(self) except -1 nogil:
        """Bound the caches. This renumbers the cohorts."""
        cdef Py_ssize_t weight = self.store.weight() + self.renderer.size
        weight += memo_weight(self.inputs) + memo_weight(self.remarks)
        if weight > (MAX_WEIGHT if self.inputs.hits > self.inputs.count // 4 else IDLE_WEIGHT):
            with gil:
                self.renew()
            self.inputs.clear()
            self.remarks.clear()
            self.renderer.size = 0
        return 0

    cdef int add_cohort(self, int cohort) except -1 nogil:
        """`decide(True)` comes first, before the cohort is given its number."""
        cdef const CohortFacts* facts = facts_of(self.store, cohort)
        cdef int place = cell_count(self) - self.opened
        (<Cell*>more(self.cells, sizeof(Cell) // 4))[0] = new_cell(cohort, False)
        if self.observer is not None:
            self.observer.read(cell_count(self) - 1)
        if place < self.sure and not needs_a_look(facts):
            return 0
        self.is_undecided, self.variables.is_after_text = True, False
        if place == 1 and self.variables.has_pending:
            self.variables.give_pending(cell_at(self, self.opened))
        return 0 if self.waits or place == self.soft_limit else self.decide(True)

    cdef int add_known(self, const int* cohorts, int count) except -1 nogil:
        """As `add_cohort`, as far as one that is NONE or needs a look. Returns how many it took."""
        cdef const CohortFacts* facts = facts_of(self.store, 0)
        cdef int i, before = cell_count(self)
        count = min(count, self.sure - before + self.opened)
        if count <= 0 or self.observer is not None:
            return 0
        cdef Cell* cells = <Cell*>more(self.cells, count * sizeof(Cell) // 4)
        for i in range(count):
            if cohorts[i] == NONE or needs_a_look(facts + cohorts[i]):
                count = i
                break
            cells[i] = new_cell(cohorts[i], False)
        self.cells.size = (before + count) * sizeof(Cell) // 4
        return count

    cdef int remember_verbatim(self, Text text, int cohort) except -1 nogil:
        """Add to `inputs` a cohort that is written as it was read. The memo's copy serves for both.

        The `text` of its facts is then minus the place of that copy.
        """
        cdef Py_ssize_t known = self.inputs.count
        self.inputs.put(text.at, text.size, cohort)
        if self.inputs.count > known and self.inputs.used < 1 << 30:
            facts_of(self.store, cohort).text = (text.size + 7 & -8) - self.inputs.used
            facts_of(self.store, cohort).text_size = text.size
        return 0

    cdef int add_with_text(self, int cohort, Text text) except -1 nogil:
        """If an empty line `breaks` each window off, the text of its last cohort comes first."""
        cdef bint waits = self.waits
        self.waits |= self.breaks
        self.add_cohort(cohort)
        self.waits = waits
        return self.add_text(text)

    cdef int add_text(self, Text text) except -1 nogil:
        cdef int at = cell_count(self) - 1
        if text.size and self.program.uses_variables:
            self.variables.read(&text)
        if not text.size:
            return 0
        if at == first_unwritten(self):
            return self.put(text)
        return self.attach(cell_at(self, at - (cell_at(self, at).is_start != 0)), text)

    cdef int attach(self, Cell* cell, Text text) except -1 nogil:
        """Add to the text after a cell. The new text does not lie in `texts`."""
        cdef Py_ssize_t own = cell.text_end - cell.text
        if self.text_size + own + text.size >= 1 << 30:
            with gil:
                raise MemoryError
        if self.text_size + own + text.size > self.texts.room:
            self.texts.reserve(self.text_size + own + text.size)
        cdef uint8_t* texts = self.texts.data
        if cell.text_end != self.text_size:
            if own:
                memcpy(texts + self.text_size, texts + cell.text, own)
            cell.text, self.text_size = self.text_size, self.text_size + own
        copy_text(texts + self.text_size, text)
        self.text_size += text.size
        cell.text_end = self.text_size
        return 0

    cdef int put(self, Text text) except -1 nogil:
        if self.out_size + text.size > self.out.room:
            self.out.reserve(self.out_size + text.size)
        copy_text(self.out.data + self.out_size, text)
        self.out_size += text.size
        return 0

    cdef int show(self, int cohort, bint is_gone) except -1 nogil:
        """Write a cohort. Each distinct one is rendered once."""
        cdef CohortFacts facts = facts_of(self.store, cohort)[0]
        if is_gone or facts.text == UNKNOWN:
            facts.text = self.renderer.size
            self.renderer.cohort(self.actions.final(cohort), is_gone)
            facts.text_size = self.renderer.size - facts.text
            if not is_gone:
                facts_of(self.store, cohort)[0] = facts
        return self.put(Text(rendering_of(self, &facts), facts.text_size))

    cdef int run_once(self, int scope) except -1 nogil:
        if self.traces_runs:
            self.mark_run()
        return Sections.run_once(self, scope)

    cdef int mark_run(self) except -1 with gil:
        """For --trace-encl: number the run on each reading that is in sight."""
        self.runs += 1
        cdef int at, i, mark = self.store.tags.number(f"ENCL:{self.runs}")
        for at in range(self.first + 1, self.end):
            self.builder.open(cell_at(self, at).cohort)
            for i in range(count_of(self.builder)):
                self.builder.open_line(reading_of(self.builder, i).line)
                push(self.builder.marks, mark)
                reading_of(self.builder, i).line = self.builder.close_line()
            cell_at(self, at).cohort = self.builder.close()
        return 0

    cdef int take_spaces(self, int at, int count) noexcept nogil:
        cdef Cell* cell = cell_at(self, at)
        cdef uint8_t* texts = self.texts.data
        cdef int i = cell.text
        # From a ^ on, the text has a cohort that REMCOHORT IGNORED has written.
        while count and i < cell.text_end and texts[i] != c'^' and not self.variables.is_cg:
            if texts[i] == c' ':
                memmove(texts + i, texts + i + 1, cell.text_end - i - 1)
                cell.text_end, count = cell.text_end - 1, count - 1
            else:
                i += 1
        return count

    cdef int act(self, int rule, int at) except -1 nogil:
        return self.effects.act(rule, at)

    cdef int drop(self, int at, bint is_written) except -1 nogil:
        """What follows a removed cohort keeps its place. With --trace the cohort is shown too."""
        cdef Cell cell = cell_at(self, at)[0]
        cdef Cell* heir = self.enclosures.tail_of(cell_at(self, at - 1))
        cdef Py_ssize_t start = self.out_size
        if self.observer is not None:
            self.observer.dropped(at, heir, is_written)
        if (is_written or self.renderer.shows_removed) and not cell.is_start:
            self.show(cell.cohort, not is_written)
        self.put(text_of(self, &cell))
        self.attach(heir, Text(self.out.data + start, self.out_size - start))
        self.out_size, heir.encloses = start, cell.encloses
        return Sections.drop(self, at, is_written)

    cdef int decide(self, bint more_follows) except -1 nogil:
        if not self.is_undecided:
            return 0
        self.is_undecided = False
        cdef int at = cell_count(self) - 1, ends, rest = 0
        if more_follows and self.looks_back and at - self.opened == self.soft_limit:
            for at in range(cell_count(self) - 2, self.opened, -1):
                if delimits(self.store, cell_at(self, at).cohort) & SOFT:
                    self.cut(at, False, True)
                    break
        at = cell_count(self) - 1
        cdef Text text = text_of(self, cell_at(self, at))
        if text.size and self.program.has_text_delimiters and self.variables.is_cg:
            rest = text.size - self.text_before_delimiter(text)
            cell_at(self, at).text_end -= rest
        if self.program.reads_text and text.size > rest:
            self.read_remarks(at)
        ends = HARD | SOFT * (at - self.opened >= self.soft_limit)
        ends &= delimits(self.store, cell_at(self, at).cohort)
        if ends or rest or at - self.opened >= self.hard_limit:
            # vislcg3's empty line comes after a text delimiter, so that stays with this window.
            cell_at(self, at).text_end += rest * self.breaks
            self.cut(at, more_follows, more_follows, rest * (not self.breaks))
        return 0

    cdef int text_before_delimiter(self, Text text) except -1 with gil:
        return len(utf8(before_delimiter(unicode_of(text), self.program.text_delimiters)))

    cdef int read_remarks(self, int at) except -1 nogil:
        """Note in a cohort which META: patterns match the text after it."""
        cdef Cell cell = cell_at(self, at)[0]
        cdef Text text = Text(self.texts.data + cell.text, cell.text_end - cell.text)
        cdef int kind = self.remarks.get(text.at, text.size)
        if kind == NONE:
            kind = self.remarks.put(text.at, text.size, self.classify_text(text) + 1)
        kind -= 1
        if kind != NONE or self.program.captures_text:
            self.builder.open(cell.cohort)
            if self.program.captures_text:
                self.builder.head.text = self.text_as_tag(text)
            self.builder.head.remarks = kind
            cell_at(self, at).cohort = self.builder.close()
        return 0

    cdef str remarks_in(self, Text text):
        """As much of a text as META: sees."""
        return _EMPTY_LINES.sub("", unicode_of(text)) if self.skips_empty_lines else unicode_of(text)

    cdef int text_as_tag(self, Text text) except -1 with gil:
        return self.store.tags.number(self.remarks_in(text))

    cdef int classify_text(self, Text text) except -2 with gil:
        cdef IntVector found = IntVector()
        string = self.remarks_in(text)
        if string:
            self.store.tags.search(IN_TEXT, string, found)
        return self.store.remarks.add(found.at, 4 * found.size) if found.size else NONE

    cdef int cut(self, int at, bint as_read, bint more_follows, int text_size=0) except -1 nogil:
        """End the open window after a cell. The next begins with so much text that follows it."""
        cell_at(self, at).cohort = self.builder.ended(cell_at(self, at).cohort, as_read)
        self.insert(at + 1, self.start, True)
        cell_at(self, at + 1).text = cell_at(self, at).text_end
        cell_at(self, at + 1).text_end = cell_at(self, at).text_end + text_size
        self.opened = at + 1
        return self.run_ready(self.view, 1) if more_follows else 0

    cdef int flush(self) except -1 nogil:
        """End all windows, and forget them and the variables."""
        cdef Text commands
        self.decide(False)
        if cell_count(self) - 1 > self.opened:
            self.cut(cell_count(self) - 1, False, False)
        self.run_ready(0, 0)
        self.write(first_unwritten(self), self.written)
        self.put(text_of(self, cell_at(self, self.opened)))
        if self.program.uses_variables:
            self.variables.flush(&commands)
            self.put(commands)
        self.cells.size = self.written = self.opened = 0
        return self.insert(0, self.start, True)

    cdef int run_window(self) except -1 nogil:
        cdef Cell* start = cell_at(self, self.first)
        cdef Py_ssize_t size = self.out_size
        cdef Text commands
        cdef int cohorts
        # What DELIMIT has cut off shares the allowance of the window that it was part of.
        if start.is_start != CUT_OFF:
            # Cohorts that earlier windows have added earn none, or they could double in each.
            cohorts = min(self.end - self.first, self.hard_limit + 1)
            self.spare_cohorts = SPARE_COHORTS + GROWTH * cohorts
        self.runs = 0
        if start.variables != NONE:
            self.variables.begin(start.variables)
        if self.program.parentheses.size:
            self.enclosures.run()
        else:
            self.run()
        start = cell_at(self, self.first)
        if self.program.uses_variables:
            start.variables = self.store.variables
        if self.variables.has_output:
            self.variables.output(&commands)
            self.put(commands)
            self.put(text_of(self, start))
            start.text = start.text_end = 0
            self.attach(start, Text(self.out.data + size, self.out_size - size))
            self.out_size = size
        return 0

    cdef int write(self, int first, int end) except -1 nogil:
        """Write the whole windows from one cell up to another."""
        cdef int at, start = first
        cdef const uint8_t* text
        cdef Cell* cell
        for at in range(first + 1, end + 1 if self.observer is not None else 0):
            if cell_at(self, at).is_start:
                self.observer.finished(start, at)
                start = at
        for at in range(first, end):
            text = rendering_of(self, facts_of(self.store, cell_at(self, at).cohort))
            prefetch(text)
            prefetch(text + SLACK)
        at = first
        while at < end:
            at = at if self.breaks else write_simple(self, at, end)
            if at == end:
                break
            cell = cell_at(self, at)
            if not cell.is_start:
                self.show(cell.cohort, False)
            if cell.text < cell.text_end:
                self.put(text_of(self, cell))
            if self.breaks and (at + 1 == end or cell_at(self, at + 1).is_start):
                self.put(Text(<const uint8_t*>b"\n", 1))
            at += 1
        return 0

    cdef int run_ready(self, int keep, int beyond) except -1 nogil:
        """Run and write all but `keep` of the whole windows, with `beyond` more cells in view."""
        cdef int at, first, end, waiting, count, least
        cdef Cell* cell
        while self.written < self.opened:
            cell, first, end, waiting = cell_at(self, 0), self.written, self.opened, 0
            for at in range(self.opened - 1, first, -1):
                if cell[at].is_start:
                    end, waiting = at, waiting + 1
            self.first, self.end = first, end
            if waiting < keep:
                break
            self.in_view, count = self.opened + beyond, cell_count(self)
            self.run_window()
            self.opened += cell_count(self) - count

            # The windows before `at` have left the view.
            at, waiting = self.end, 0
            while at and waiting < self.view:
                at -= 1
                waiting += cell_at(self, at).is_start != 0
            self.write(0 if self.writes_late else self.first, at if self.writes_late else self.end)
            self.cells.size -= at * sizeof(Cell) // 4
            memmove(cell_at(self, 0), cell_at(self, at), 4 * <size_t>self.cells.size)
            self.written, self.opened = self.end - at, self.opened - at

        # Drop the texts that have been written.
        least = self.text_size
        for at in range(first_unwritten(self), cell_count(self)):
            if cell_at(self, at).text < cell_at(self, at).text_end:
                least = min(least, cell_at(self, at).text)
        memmove(self.texts.data, self.texts.data + least, self.text_size - least)
        self.text_size -= least
        for at in range(first_unwritten(self), cell_count(self)):
            cell = cell_at(self, at)
            if cell.text < cell.text_end:
                cell.text, cell.text_end = cell.text - least, cell.text_end - least
            else:
                cell.text = cell.text_end = 0
        return self.tidy()


cdef inline void copy_text(uint8_t* target, Text text) noexcept nogil:
    """In Apertium's format most texts are one space, which is not worth a call."""
    if text.size == 1:
        target[0] = text.at[0]
    else:
        memcpy(target, text.at, text.size)


cdef inline bint needs_a_look(const CohortFacts* facts) noexcept nogil:
    return facts.kind == UNKNOWN or facts.delimits & HARD


cdef inline const uint8_t* rendering_of(Windows windows, const CohortFacts* facts) noexcept nogil:
    cdef const uint8_t* rendered = windows.renderer.text.data + facts.text
    cdef const uint8_t* verbatim = windows.inputs.entries.data - facts.text
    return verbatim if facts.text < 0 else rendered


cdef inline int write_simple(Windows windows, int at, int end) except -1 nogil:
    """Write cells for as long as they are rendered already, short, and have little text after them.

    Returns the first that is not. Two copies of SLACK bytes cover most, whatever their size.
    """
    cdef const Cell* cells = cell_at(windows, 0)
    cdef const CohortFacts* facts
    cdef const uint8_t* text
    cdef Py_ssize_t i, size, after
    cdef Py_ssize_t room = windows.out_size + (SHORT + SLACK) * <Py_ssize_t>(end - at)
    if room > windows.out.room:
        windows.out.reserve(room)
    cdef uint8_t* out = windows.out.data + windows.out_size
    while at < end:
        facts = facts_of(windows.store, cells[at].cohort)
        after = cells[at].text_end - cells[at].text
        if after > SLACK:
            break
        if not cells[at].is_start:
            text, size = rendering_of(windows, facts), facts.text_size
            if facts.text == UNKNOWN or size > SHORT:
                break
            memcpy(out, text, SLACK)
            memcpy(out + max(size - SLACK, 0), text + max(size - SLACK, 0), SLACK)
            i = SLACK
            while i + SLACK < size:
                memcpy(out + i, text + i, SLACK)
                i += SLACK
            out += size
        if after > 0:
            memcpy(out, windows.texts.data + cells[at].text, SLACK)
            out += after
        at += 1
    windows.out_size = out - windows.out.data
    return at


cdef inline int first_unwritten(Windows windows) noexcept nogil:
    return 0 if windows.writes_late else windows.written


cdef inline Text text_of(Windows windows, const Cell* cell) noexcept nogil:
    return Text(windows.texts.data + cell.text, cell.text_end - cell.text)
