"""One cohort and one line of it, while they are being made or changed."""

cimport cython

from tagloom.runtime.core.int_vector cimport discard, holds, index_of, push
from tagloom.runtime.cg.program cimport END_TAG, NONE, START_TAG
from tagloom.runtime.cg.store cimport (
    IMPLIED, MAPPED, UNKNOWN, cohort_at, extend_short, facts_of, line_at, readings_of, tags_of,
)
from tagloom.runtime.cg.tags cimport name_of
from tagloom.runtime.core.spelling cimport Text


@cython.final
cdef class CohortBuilder:
    """`mappings` are those that the open line is to get. `is_overgrown` is set past a limit.

    A cohort `is_new` if its form is, and then the store need not look for it or for its lines.
    """

    def __init__(self, Store store not None):
        self.store = store
        self.readings, self.removed = IntVector(), IntVector()
        self.tags, self.marks, self.mappings = IntVector(), IntVector(), IntVector()

    cdef void begin(self, int form) noexcept nogil:
        self.head = Cohort(form, NONE, NONE, NONE, 0, 0, NONE, NONE)
        self.readings.size = self.removed.size = self.is_overgrown = self.is_new = 0

    cdef int open(self, int cohort) except -1 nogil:
        cdef const Cohort* at = cohort_at(self.store, cohort)
        self.begin(NONE)
        self.head = at[0]
        extend_short(self.readings, readings_of(at), at.count * sizeof(Reading) // 4)
        return extend_short(
            self.removed, readings_of(at) + at.count, at.removed * sizeof(Reading) // 4
        )

    cdef int close(self) except -1 nogil:
        self.is_overgrown |= count_of(self) > MAX_READINGS or removed_count(self) > 10 * MAX_READINGS
        return self.store.add_cohort(self.head, self.readings, self.removed, self.is_new)

    cdef int begin_line(self, int base, int sub) except -1 nogil:
        self.line = Line(sub, base, NONE, 0, 0, 0)
        self.tags.size = self.marks.size = self.mappings.size = 0
        push(self.tags, self.head.form)
        return push(self.tags, base) if base != NONE else 0

    cdef int open_line(self, int line) except -1 nogil:
        cdef const Line* at = line_at(self.store, line)
        self.line = at[0]
        self.tags.size = self.marks.size = self.mappings.size = 0
        extend_short(self.tags, tags_of(at), at.size)
        return extend_short(self.marks, tags_of(at) + at.size, at.marks)

    cdef int close_line(self) except -1 nogil:
        self.line.size, self.line.marks = self.tags.size, self.marks.size
        self.is_overgrown |= self.tags.size > MAX_TAGS
        return self.store.add_line(self.line, self.tags.at, self.marks.at, self.is_new)

    cdef void unmap(self) noexcept nogil:
        discard(self.tags, self.line.mapping)
        self.line.mapping = NONE

    cdef int with_part(self, int line, int depth, int part) except -1 nogil:
        """A reading with another line at one depth. This uses the open line."""
        if depth == 0:
            return part
        part = self.with_part(line_at(self.store, line).sub, depth - 1, part)
        self.open_line(line)
        self.line.sub = part
        return self.close_line()

    cdef int split(self, Reading reading, int own, bint mapped) except -1 nogil:
        """Close the line with its last mapping, or the one it has, and give each other to a copy.

        The line is that of `reading`, which is the cohort's number `own` if it has it already.
        As in CG-3, no copy is made if a reading has the same main line, whatever its sub-readings.
        """
        cdef int i, j, line
        if self.line.mapping != NONE:
            push(self.mappings, self.line.mapping)
        self.unmap()
        self.line.flags = self.line.flags & ~MAPPED | MAPPED * mapped
        push(self.tags, NONE)
        reading.rank -= self.mappings.size - 1
        for i in range(self.mappings.size):
            self.line.mapping = self.tags.at[self.tags.size - 1] = self.mappings.at[i]
            reading.line = self.close_line()
            if i == self.mappings.size - 1 or count_of(self) > MAX_READINGS:
                break
            for j in range(count_of(self)):
                line = reading_of(self, j).line
                if j != own and line_at(self.store, line).mapping == self.line.mapping:
                    if have_same_tags(line_at(self.store, line), line_at(self.store, reading.line)):
                        break
            else:
                append(self.readings, reading)
                reading.rank += 1
        return reading.line

    cdef int add_reading(self, int spelling, bint mapped) except -1 nogil:
        """Close the line as a new reading, or as several if it has several mappings."""
        cdef Reading reading = Reading(NONE, 1000 * (count_of(self) + 2), spelling)
        if self.mappings.size:
            reading.line = self.split(reading, NONE, mapped)
        else:
            reading.line = self.close_line()
        return append(self.readings, reading)

    cdef int flagged(self, int line, int flag, bint is_set) except -1 nogil:
        """A line with a flag or without it. This uses the open line."""
        self.open_line(line)
        self.line.flags = self.line.flags & ~flag | flag * is_set
        return self.close_line()

    cdef int reopen(self) except -1 nogil:
        """REOPEN-MAPPINGS: a reading with one of those does not count as mapped."""
        cdef int i, line
        for i in range(count_of(self)):
            line = reading_of(self, i).line
            if holds(self.store.program.reopened, line_at(self.store, line).mapping):
                line = self.flagged(line, MAPPED, False)
                reading_of(self, i).line = line
        return 0

    cdef int implied_base(self) except -1 nogil:
        cdef Text form = name_of(self.store.tags, self.head.form)
        form = Text(form.at + 2, form.size - 4) if form.size >= 4 else Text(form.at, 0)
        return self.store.tags.enclosed('"', form, '"')

    cdef int imply_reading(self) except -1 nogil:
        if not self.readings.size:
            # As in CG-3, its base form is written, but is not among the tags that sets match.
            self.begin_line(NONE, NONE)
            self.line.base = self.implied_base()
            self.line.flags = IMPLIED
            self.add_reading(NONE, False)
        return 0

    cdef int start(self) except -1 nogil:
        """The invisible cohort that begins a window."""
        self.begin(START_TAG)
        self.begin_line(NONE, NONE)
        self.line.base = START_TAG
        self.add_reading(NONE, False)
        return self.close()

    cdef int ended(self, int cohort, bint as_read) except -1 nogil:
        """With <<< on each reading: before the mapping, if it ends its window as it is read."""
        cdef int i, result = facts_of(self.store, cohort).ended
        if as_read and result != UNKNOWN:
            return result
        self.open(cohort)
        for i in range(count_of(self)):
            self.open_line(reading_of(self, i).line)
            if not holds(self.tags, END_TAG):
                push(self.tags, END_TAG)
                if as_read and self.line.mapping != NONE:
                    self.tags.at[self.tags.size - 1] = self.tags.at[self.tags.size - 2]
                    self.tags.at[self.tags.size - 2] = END_TAG
                reading_of(self, i).line = self.close_line()
        result = self.close()
        if as_read:
            facts_of(self.store, cohort).ended = result
        return result


cdef bint have_same_tags(const Line* first, const Line* second) noexcept nogil:
    """In any order, and however often."""
    cdef int i
    for i in range(first.size):
        if index_of(tags_of(second), second.size, tags_of(first)[i]) < 0:
            return False
    for i in range(second.size):
        if index_of(tags_of(first), first.size, tags_of(second)[i]) < 0:
            return False
    return True
