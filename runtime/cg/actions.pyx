"""What a rule does to the cohort in the builder. Each action returns whether it changed anything.

`tagloom.compiler.reference.cg.actions` says the same in plain words.
"""

cimport cython
from libc.string cimport memcmp

from tagloom.runtime.cg.cohort_builder cimport (
    add_tag, append, count_of, reading_of, removed_count, removed_of,
)
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.sets cimport Extent, Seen, extent_of, go_back, is_in
from tagloom.runtime.cg.store cimport (
    IMPLIED, IS_DELAYED, IS_DELETED, IS_IGNORED, MAPPED, PROTECTED, Cohort, Line, class_of,
    cohort_at, fate_of, line_at, readings_of, tags_of,
)
from tagloom.runtime.cg.tags cimport is_base_form, is_mapping, is_word_form, name_of
from tagloom.runtime.core.int_vector cimport discard, holds, push

from tagloom.runtime.cg import codes, limits

cdef int MAX_TAG_LENGTH = limits.MAX_TAG_LENGTH, LACKS_FORM = codes.Option.LACKS_FORM

cdef enum:
    # A copy is written after its original, and delayed readings before the deleted ones.
    COPY_RANK = 100
    DELAYED_RANK = -(1 << 28)


@cython.final
cdef class Actions:
    """Readings are given by their index in the cohort, in ascending order.

    `new` has the tags that the rule writes, and `mappings` those of them that are set apart. `old`
    has those that it looks for, and `star` those that * stands for in a new reading.
    """

    def __init__(self, CohortBuilder builder not None, Bindings bound not None, bint traces):
        self.program, self.store = bound.program, bound.store
        self.builder, self.bound, self.traces = builder, bound, traces
        self.keeps_removed = traces or self.program.keeps_removed
        self.old, self.new, self.mappings = IntVector(), IntVector(), IntVector()
        self.star, self.taken, self.work = IntVector(), IntVector(), IntVector()

    cdef int mark(self, int index) except -1 nogil:
        if not self.traces:
            return 0
        cdef int line = reading_of(self.builder, index).line
        cdef int depth = max(self.store.depth_of(line, self.rule.level), 0)
        self.builder.open_line(self.store.part(line, depth))
        push(self.builder.marks, self.rule.mark)
        if self.rule.level == ALL_LEVELS and self.builder.line.sub == NONE:
            push(self.builder.marks, self.rule.mark)
        line = self.builder.with_part(line, depth, self.builder.close_line())
        reading_of(self.builder, index).line = line
        return 0

    cdef int select(self, IntVector kept) except -1 nogil:
        cdef int i, count = 0
        if kept.size == count_of(self.builder):
            return False
        for i in range(count_of(self.builder)):
            if self.traces and not (
                self.store.is_newer
                and self.store.part(reading_of(self.builder, i).line, self.rule.level) == NONE
            ):
                self.mark(i)
            if count < kept.size and kept.at[count] == i:
                reading_of(self.builder, count)[0] = reading_of(self.builder, i)[0]
                count += 1
            elif self.keeps_removed:
                self.set_aside(reading_of(self.builder, i)[0])
        self.builder.readings.size = count * sizeof(Reading) // 4
        return True

    cdef int remove(self, IntVector dropped) except -1 nogil:
        cdef int i, count = dropped.size, left = count_of(self.builder)
        if left == 1 and line_at(self.store, reading_of(self.builder, 0).line).flags & IMPLIED:
            return False
        if count == left and not self.rule.options & UNSAFE:
            if not self.rule.options & UNMAPLAST:
                for i in range(count if self.rule.action == IFF else 0):
                    self.mark(i)
                return False
            count -= 1
            self.builder.open_line(reading_of(self.builder, count).line)
            if self.builder.line.mapping != NONE or self.builder.line.flags & MAPPED:
                self.builder.unmap()
                self.builder.line.flags &= ~MAPPED
                reading_of(self.builder, count).line = self.builder.close_line()
                self.mark(count)
            elif not count:
                return False
            reading_of(self.builder, count).spelling = NONE
        for i in range(count if self.keeps_removed else 0):
            self.mark(dropped.at[i])
            self.set_aside(reading_of(self.builder, dropped.at[i])[0])
        # The last reading takes the place of each that goes, which (NOT 1C ...) can tell.
        for i in range(count - 1, -1, -1):
            left -= 1
            reading_of(self.builder, dropped.at[i])[0] = reading_of(self.builder, left)[0]
        self.builder.readings.size = left * sizeof(Reading) // 4
        self.builder.imply_reading()
        return True

    cdef int set_aside(self, Reading reading) except -1 nogil:
        if fate_given(self.rule) != IS_DELETED:
            reading.line = self.builder.flagged(reading.line, fate_given(self.rule), True)
        return append(self.builder.removed, reading)

    cdef int restore(self, int target, int cohort, int cell) except -1 nogil:
        """The builder has just been opened on `cohort`, which stands in `cell`."""
        cdef int i, kind, left = 0, count = count_of(self.builder), fate = fate_given(self.rule)
        cdef Extent before = extent_of(self.bound)
        cdef Reading reading
        for i in range(removed_count(self.builder)):
            reading = removed_of(self.builder, i)[0]
            kind = class_of(self.store, reading.line, self.builder.head.remarks)
            if fate_of(self.store, reading.line) == fate and is_in(
                self.bound, self.extra.restored, Seen(kind, cohort, count + i, 0, cell)
            ):
                reading.line = self.builder.flagged(reading.line, fate, False)
                append(self.builder.readings, reading)
                self.mark(count_of(self.builder) - 1)
            else:
                removed_of(self.builder, left)[0] = reading
                left += 1
            go_back(self.bound, before)
        self.builder.removed.size = left * sizeof(Reading) // 4
        if count_of(self.builder) > count:
            self.mark(target)
        return count_of(self.builder) > count

    cdef int final(self, int cohort) except -1 nogil:
        """A cohort as it is written: ignored readings are back, and others stay only for a trace."""
        cdef int i, fate
        cdef Reading reading
        if not (self.program.keeps_removed and cohort_at(self.store, cohort).removed):
            return cohort
        self.builder.open(cohort)
        self.work.size = self.taken.size = 0
        for i in range(removed_count(self.builder)):
            reading = removed_of(self.builder, i)[0]
            fate = fate_of(self.store, reading.line)
            reading.line = self.builder.flagged(reading.line, fate, False)
            reading.rank += DELAYED_RANK * (fate == IS_DELAYED)
            if fate == IS_IGNORED:
                append(self.builder.readings, reading)
            elif self.traces and fate == IS_DELAYED:
                append(self.work, reading)
            elif self.traces:
                append(self.taken, reading)
        self.builder.removed.size = 0
        self.builder.removed.extend(self.work.at, self.work.size)
        self.builder.removed.extend(self.taken.at, self.taken.size)
        return self.builder.close()

    cdef int protect(self, int index) except -1 nogil:
        cdef int line = reading_of(self.builder, index).line
        cdef int depth = max(self.store.depth_of(line, self.rule.level), 0)
        cdef int part = self.store.part(line, depth)
        part = self.builder.flagged(part, PROTECTED, self.rule.action == PROTECT)
        line = self.builder.with_part(line, depth, part)
        reading_of(self.builder, index).line = line
        return self.mark(index)

    cdef int written(self, Items items, int line, IntVector out) except -1 nogil:
        cdef int i
        out.size = 0
        for i in range(items.count):
            self.bound.write(self.program.lists[items.start + i], line, out)
        for i in range(out.size if line == NONE else 0):
            self.builder.is_overgrown |= name_of(self.store.tags, out.at[i]).size > MAX_TAG_LENGTH
        return 0

    cdef int set_mappings_apart(self) except -1 nogil:
        cdef int i, plain = 0
        self.mappings.size = 0
        for i in range(self.new.size):
            if is_mapping(self.store.tags, self.new.at[i]):
                push(self.mappings, self.new.at[i])
            else:
                self.new.at[plain], plain = self.new.at[i], plain + 1
        self.new.size = plain
        return 0

    cdef int first_base(self, IntVector tags) noexcept nogil:
        cdef int i
        for i in range(tags.size):
            if is_base_form(self.store.tags, tags.at[i]):
                return tags.at[i]
        return NONE

    cdef int change(self, int index) except -1 nogil:
        """Run MAP, ADD, REPLACE, SUBSTITUTE or UNMAP on one reading."""
        cdef int i, last, form = NONE, action = self.rule.action
        cdef int line = reading_of(self.builder, index).line
        cdef int depth = self.store.depth_of(line, self.rule.level)
        cdef int part = self.store.part(line, depth)
        cdef bint keeps_base
        self.written(self.rule.old, part, self.old)
        self.written(self.rule.tags, NONE, self.new)
        self.builder.open_line(part)
        if self.extra.excepted.count:
            self.take_out(True)
            self.new.extend(self.taken.at, self.taken.size)
            self.builder.open_line(part)
        self.set_mappings_apart()
        if self.mappings.size:
            self.builder.mappings.extend(self.mappings.at, self.mappings.size)

        if action == UNMAP:
            if self.builder.line.mapping == NONE and not self.builder.line.flags & MAPPED:
                return False
            self.builder.unmap()
            self.builder.line.flags &= ~MAPPED
        elif action == SUBSTITUTE:
            if not self.substitute():
                return False
            for i in range(self.new.size - 1, -1, -1):
                form = self.new.at[i] if is_word_form(self.store.tags, self.new.at[i]) else form
        elif action == REPLACE:
            keeps_base = holds(self.builder.tags, self.builder.line.base)
            self.builder.tags.size, self.builder.line.mapping = 0, NONE
            push(self.builder.tags, self.builder.head.form)
            if self.first_base(self.new) != NONE:
                self.builder.line.base = self.first_base(self.new)
            elif keeps_base:
                push(self.builder.tags, self.builder.line.base)
            self.builder.tags.extend(self.new.at, self.new.size)
        else:
            self.insert()
            self.builder.line.flags |= MAPPED * (action == MAP)

        self.builder.line.flags &= ~IMPLIED
        if self.traces:
            push(self.builder.marks, self.rule.mark)
        reading_of(self.builder, index).spelling = NONE
        if self.builder.mappings.size and depth:
            # A sub-reading cannot be split, so it gets one mapping.
            last = self.builder.line.mapping
            last = self.builder.mappings.at[self.builder.mappings.size - 1] if last == NONE else last
            self.builder.unmap()
            push(self.builder.tags, last)
            self.builder.line.mapping = last
            self.builder.line.flags = self.builder.line.flags & ~MAPPED | MAPPED * (action != ADD)
        if self.builder.mappings.size and not depth:
            line = self.builder.split(reading_of(self.builder, index)[0], index, action != ADD)
        else:
            line = self.builder.with_part(line, depth, self.builder.close_line())
        reading_of(self.builder, index).line = line

        if form != NONE:
            for i in range(count_of(self.builder)):
                line = self.rename(reading_of(self.builder, i).line, form)
                reading_of(self.builder, i).line = line
            for i in range(removed_count(self.builder)):
                line = self.rename(removed_of(self.builder, i).line, form)
                removed_of(self.builder, i).line = line
            if self.builder.head.statics != NONE:
                self.builder.head.statics = self.rename(self.builder.head.statics, form)
            self.builder.head.form, self.builder.head.spelling = form, NONE
        return True

    cdef int insert(self) except -1 nogil:
        """Put the new tags next to the first run of the old ones that the line has, or at the end.

        If it has none of them, the run is empty, and so the new tags come first.
        """
        cdef int i, run = 0, size = self.builder.tags.size, at = size
        for i in range(self.old.size):
            self.old.at[run] = self.old.at[i]
            run += holds(self.builder.tags, self.old.at[i])
        for i in range(size - run + 1 if self.rule.old.count else 0):
            if memcmp(self.builder.tags.at + i, self.old.at, 4 * run) == 0:
                at = i + run if self.rule.options & AFTER else i
                break
        self.new.extend(self.builder.tags.at + at, size - at)
        self.builder.tags.size = at
        return self.builder.tags.extend(self.new.at, self.new.size)

    cdef int substitute(self) except -1 nogil:
        """One tag is replaced wherever it stands; several, at the place of the last of them."""
        cdef int i, present = 0, last = NONE
        for i in range(self.old.size):
            present += holds(self.builder.tags, self.old.at[i])
        cdef bint only_adds = self.store.is_newer and self.rule.old.count == 1 and (
            self.program.nodes[self.program.lists[self.rule.old.start]].kind == ANY
        )
        if not (present or only_adds):
            return False
        discard(self.new, self.store.tags.names.add(b"*", 1))
        self.work.size = 0
        self.work.extend(self.builder.tags.at, self.builder.tags.size)
        for i in range(self.work.size):
            last = i if holds(self.old, self.work.at[i]) else last
        self.builder.tags.size = 0
        for i in range(self.work.size):
            if not holds(self.old, self.work.at[i]):
                push(self.builder.tags, self.work.at[i])
            elif present == 1 or i == last:
                self.builder.tags.extend(self.new.at, self.new.size)
        if only_adds:
            self.builder.tags.extend(self.new.at, self.new.size)
        if self.builder.line.base == NONE or holds(self.work, self.builder.line.base):
            self.builder.line.base = self.first_base(self.builder.tags)
        if holds(self.old, self.builder.line.mapping):
            self.builder.line.mapping = NONE
        return True

    cdef int rename(self, int line, int form) except -1 nogil:
        cdef int i, sub = line_at(self.store, line).sub
        sub = NONE if sub == NONE else self.rename(sub, form)
        self.builder.open_line(line)
        self.builder.line.sub = sub
        for i in range(self.builder.tags.size):
            if self.builder.tags.at[i] == self.builder.head.form:
                self.builder.tags.at[i] = form
        return self.builder.close_line()

    cdef int take_out(self, bint every_match) except -1 nogil:
        """Move the tags after EXCEPT from the open line to `taken`.

        A pattern stands for its first match, so for `every_match` this goes on until none is left.
        """
        cdef int i, tag, known = NONE
        cdef Extent before = extent_of(self.bound)
        self.taken.size = 0
        while known < self.taken.size and (every_match or known == NONE):
            known = self.taken.size
            self.written(self.extra.excepted, self.builder.close_line(), self.work)
            go_back(self.bound, before)
            for i in range(self.work.size):
                tag = self.work.at[i]
                if holds(self.builder.tags, tag) and not is_word_form(self.store.tags, tag):
                    discard(self.builder.tags, tag)
                    push(self.taken, tag)
        if holds(self.taken, self.builder.line.base):
            self.builder.line.base = NONE
        if holds(self.taken, self.builder.line.mapping):
            self.builder.line.mapping = NONE
        return 0

    cdef int open_copy(self, int line) except -1 nogil:
        """Open a copy of a line, without the tags after EXCEPT at any level.

        For COPYCOHORT each level also gets the new tags, and loses its history.
        """
        cdef int sub = line_at(self.store, line).sub
        if sub != NONE:
            self.open_copy(sub)
            sub = self.builder.close_line()
        self.builder.open_line(line)
        self.builder.line.sub = sub
        self.builder.line.flags &= ~IMPLIED
        self.take_out(self.store.is_newer)
        if self.rule.action == COPYCOHORT:
            self.builder.tags.extend(self.new.at, self.new.size)
            if self.builder.line.base == NONE:
                self.builder.line.base = self.first_base(self.builder.tags)
            self.builder.line.flags = self.builder.marks.size = 0
            if self.traces:
                push(self.builder.marks, self.rule.mark)
        return 0

    cdef int add_copy(self, Reading reading, bint mapped) except -1 nogil:
        """Close the open line as the cohort's last reading, with the rule's mappings."""
        cdef int line, own = count_of(self.builder)
        reading.line, reading.spelling = self.builder.close_line(), NONE
        append(self.builder.readings, reading)
        if self.mappings.size:
            self.builder.mappings.extend(self.mappings.at, self.mappings.size)
            line = self.builder.split(reading, own, mapped)
            reading_of(self.builder, own).line = line
        return 0

    cdef int copy(self, int index) except -1 nogil:
        cdef Reading reading = reading_of(self.builder, index)[0]
        self.written(self.rule.tags, NONE, self.new)
        self.set_mappings_apart()
        self.open_copy(reading.line)
        self.written(self.rule.old, self.builder.close_line(), self.old)
        self.insert()
        if self.builder.line.base == NONE:
            self.builder.line.base = self.first_base(self.builder.tags)
        if self.traces:
            push(self.builder.marks, self.rule.mark)
        reading.rank += COPY_RANK
        self.add_copy(reading, True)
        if self.store.is_newer:
            self.mark(index)
        return True

    cdef int copy_of(self, int source) except -1 nogil:
        """For COPYCOHORT: a new cohort with the live readings of another."""
        cdef Cohort head = cohort_at(self.store, source)[0]
        cdef Reading reading
        cdef int i
        self.builder.begin(head.form)
        self.builder.head.statics, self.builder.head.spelling = head.statics, head.spelling
        self.written(self.rule.tags, NONE, self.new)
        discard(self.new, self.store.tags.names.add(b"*", 1))
        self.set_mappings_apart()
        for i in range(head.count):
            reading = readings_of(cohort_at(self.store, source))[i]
            self.open_copy(reading.line)
            self.add_copy(reading, False)
        return self.builder.close()

    cdef int append(self, int target) except -1 nogil:
        require_forms(self)
        if self.store.is_newer:
            self.mark(target)
        self.written(self.rule.tags, NONE, self.new)
        self.star.size = 0
        push(self.star, self.store.tags.names.add(b"*", 1))
        self.add_readings(0, self.new.size)
        return True

    cdef int new_cohorts(self, int source, IntVector out) except -1 nogil:
        """Make the cohorts that the rule's tags spell, and return whether any is overgrown.

        For SPLITCOHORT each word form begins one. * is the tags of the source's first reading.
        """
        cdef const Cohort* cohort = cohort_at(self.store, source)
        cdef const Line* line = line_at(self.store, readings_of(cohort)[0].line)
        cdef bint splits = self.rule.action == SPLITCOHORT, is_overgrown
        cdef int i, end, first = 0, form = cohort.form
        require_forms(self)
        self.star.size = out.size = self.builder.is_overgrown = 0
        for i in range(line.size):
            if tags_of(line)[i] != form and tags_of(line)[i] != line.base:
                push(self.star, tags_of(line)[i])
        self.written(self.rule.tags, NONE, self.new)
        if not self.new.size:
            push(self.new, form)
        is_overgrown = self.builder.is_overgrown
        for end in range(1, self.new.size + 1):
            if end == self.new.size or (splits and is_word_form(self.store.tags, self.new.at[end])):
                self.builder.begin(self.new.at[first])
                if first + 1 < end or not splits:
                    self.add_readings(first + 1, end)
                self.builder.imply_reading()
                push(out, self.builder.close())
                is_overgrown, first = is_overgrown or self.builder.is_overgrown, end
        return is_overgrown

    cdef int add_readings(self, int first, int end) except -1 nogil:
        """Add the readings that a range of `new` spells. Each base form begins one."""
        cdef int i, j, tag, count = 0, star = self.store.tags.names.add(b"*", 1)
        if first == end:
            first, end = self.new.size, self.new.size + 1
            push(self.new, self.builder.implied_base())
        for i in range(first, end):
            tag = self.new.at[i]
            if i == first or is_base_form(self.store.tags, tag):
                self.builder.begin_line(tag, NONE)
                if self.traces:
                    push(self.builder.marks, self.rule.mark)
            elif tag != star:
                add_tag(self.builder, tag)
            else:
                for j in range(self.star.size):
                    add_tag(self.builder, self.star.at[j])
            if i + 1 == end or is_base_form(self.store.tags, self.new.at[i + 1]):
                self.builder.add_reading(NONE, False)
        for i in range(count_of(self.builder)):
            reading_of(self.builder, count)[0] = reading_of(self.builder, i)[0]
            count += not line_at(self.store, reading_of(self.builder, i).line).flags & IMPLIED
        self.builder.readings.size = count * sizeof(Reading) // 4
        return 0


cdef int require_forms(Actions actions) except -1 nogil:
    if actions.rule.options & LACKS_FORM:
        with gil:
            raise limits.missing_form(actions.program.places[actions.rule - actions.program.rules])
    return 0


cdef inline int fate_given(const Rule* rule) noexcept nogil:
    """How a rule removes readings, or which of them RESTORE looks at."""
    if rule.options & DELAYED:
        return IS_DELAYED
    return IS_IGNORED if rule.options & IGNORED else IS_DELETED
