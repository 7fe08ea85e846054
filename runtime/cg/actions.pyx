"""What a rule does to the cohort in the draft. Each action returns whether it changed anything.

`tagloom.compiler.cg.reference.actions` says the same in plain words.
"""

cimport cython
from libc.string cimport memcmp

from tagloom.runtime.cg.cohort_builder cimport add_tag, append, count_of, reading_of
from tagloom.runtime.core.int_vector cimport discard, holds, push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.store cimport IMPLIED, MAPPED, Line, Reading, line_at, tags_of
from tagloom.runtime.cg.tags cimport is_base_form, is_mapping, is_word_form, name_of

from tagloom.runtime.cg import limits

cdef int MAX_TAG_LENGTH = limits.MAX_TAG_LENGTH


@cython.final
cdef class Actions:
    """Readings are given by their index in the cohort, in ascending order."""

    def __init__(self, CohortBuilder draft not None, Bindings bound not None, bint traces):
        self.program, self.store = bound.program, bound.store
        self.draft, self.bound, self.traces = draft, bound, traces
        self.old, self.new, self.work = IntVector(), IntVector(), IntVector()

    cdef int mark(self, int index) except -1 nogil:
        if not self.traces:
            return 0
        cdef int line = reading_of(self.draft, index).line
        cdef int depth = max(self.store.depth_of(line, self.rule.level), 0)
        self.draft.open_line(self.store.part(line, depth))
        push(self.draft.marks, self.rule.mark)
        if self.rule.level == ALL_LEVELS and self.draft.line.sub == NONE:
            push(self.draft.marks, self.rule.mark)
        line = self.draft.with_part(line, depth, self.draft.close_line())
        reading_of(self.draft, index).line = line
        return 0

    cdef int select(self, IntVector kept) except -1 nogil:
        cdef int i, count = 0
        if kept.size == count_of(self.draft):
            return False
        for i in range(count_of(self.draft)):
            self.mark(i)
            if count < kept.size and kept.at[count] == i:
                reading_of(self.draft, count)[0] = reading_of(self.draft, i)[0]
                count += 1
            elif self.traces:
                append(self.draft.removed, reading_of(self.draft, i)[0])
        self.draft.readings.size = count * sizeof(Reading) // 4
        return True

    cdef int remove(self, IntVector dropped) except -1 nogil:
        cdef int i, count = dropped.size, left = count_of(self.draft)
        if count == left and not self.rule.options & UNSAFE:
            if not self.rule.options & UNMAPLAST:
                for i in range(count if self.rule.action == IFF else 0):
                    self.mark(i)
                return False
            count -= 1
            self.draft.open_line(reading_of(self.draft, count).line)
            if self.draft.line.mapping != NONE or self.draft.line.flags & MAPPED:
                self.draft.unmap()
                self.draft.line.flags &= ~MAPPED
                reading_of(self.draft, count).line = self.draft.close_line()
                self.mark(count)
            elif not count:
                return False
            reading_of(self.draft, count).spelling = NONE
        for i in range(count if self.traces else 0):
            self.mark(dropped.at[i])
            append(self.draft.removed, reading_of(self.draft, dropped.at[i])[0])
        for i in range(count - 1, -1, -1):
            left -= 1
            reading_of(self.draft, dropped.at[i])[0] = reading_of(self.draft, left)[0]
        self.draft.readings.size = left * sizeof(Reading) // 4
        self.draft.imply_reading()
        return True

    cdef int written(self, Items items, int line, IntVector out) except -1 nogil:
        cdef int i
        out.size = 0
        for i in range(items.count):
            self.bound.write(self.program.lists[items.start + i], line, out)
        for i in range(out.size if line == NONE else 0):
            self.draft.is_overgrown |= name_of(self.store.tags, out.at[i]).size > MAX_TAG_LENGTH
        return 0

    cdef int first_base(self, IntVector tags) noexcept nogil:
        cdef int i
        for i in range(tags.size):
            if is_base_form(self.store.tags, tags.at[i]):
                return tags.at[i]
        return NONE

    cdef int change(self, int index) except -1 nogil:
        """Run MAP, ADD, REPLACE, SUBSTITUTE or UNMAP on one reading."""
        cdef int i, last, form = NONE, action = self.rule.action, plain = 0
        cdef int line = reading_of(self.draft, index).line
        cdef int depth = self.store.depth_of(line, self.rule.level)
        cdef int part = self.store.part(line, depth)
        self.written(self.rule.old, part, self.old)
        self.written(self.rule.tags, NONE, self.new)
        self.draft.open_line(part)
        for i in range(self.new.size):
            if is_mapping(self.store.tags, self.new.at[i]):
                push(self.draft.mappings, self.new.at[i])
            else:
                self.new.at[plain], plain = self.new.at[i], plain + 1
        self.new.size = plain

        if action == UNMAP:
            if self.draft.line.mapping == NONE and not self.draft.line.flags & MAPPED:
                return False
            self.draft.unmap()
            self.draft.line.flags &= ~MAPPED
        elif action == SUBSTITUTE:
            if not self.substitute():
                return False
            for i in range(self.new.size - 1, -1, -1):
                form = self.new.at[i] if is_word_form(self.store.tags, self.new.at[i]) else form
        elif action == REPLACE:
            self.draft.tags.size, self.draft.line.mapping = 0, NONE
            push(self.draft.tags, self.draft.head.form)
            if self.draft.line.base != NONE and self.first_base(self.new) == NONE:
                push(self.draft.tags, self.draft.line.base)
            self.draft.tags.extend(self.new.at, self.new.size)
            self.draft.line.base = self.first_base(self.draft.tags)
        else:
            self.insert()
            self.draft.line.flags |= MAPPED * (action == MAP)

        self.draft.line.flags &= ~IMPLIED
        if self.traces:
            push(self.draft.marks, self.rule.mark)
        reading_of(self.draft, index).spelling = NONE
        if self.draft.mappings.size and depth:
            # A sub-reading cannot be split, so it gets one mapping.
            last = self.draft.line.mapping
            last = self.draft.mappings.at[self.draft.mappings.size - 1] if last == NONE else last
            self.draft.unmap()
            push(self.draft.tags, last)
            self.draft.line.mapping = last
            self.draft.line.flags = MAPPED * (action != ADD)
        if self.draft.mappings.size and not depth:
            line = self.draft.split(reading_of(self.draft, index)[0], index, action != ADD)
        else:
            line = self.draft.with_part(line, depth, self.draft.close_line())
        reading_of(self.draft, index).line = line

        if form != NONE:
            for i in range(count_of(self.draft)):
                line = self.rename(reading_of(self.draft, i).line, form)
                reading_of(self.draft, i).line = line
            for i in range(4 * self.draft.removed.size // <int>sizeof(Reading)):
                line = self.rename((<Reading*>self.draft.removed.at)[i].line, form)
                (<Reading*>self.draft.removed.at)[i].line = line
            if self.draft.head.statics != NONE:
                self.draft.head.statics = self.rename(self.draft.head.statics, form)
            self.draft.head.form, self.draft.head.spelling = form, NONE
        return True

    cdef int insert(self) except -1 nogil:
        """Put the new tags before or after the first run of the old ones, or else at the end."""
        cdef int i, size = self.draft.tags.size, at = size
        for i in range(size - self.old.size + 1 if self.old.size else 0):
            if memcmp(self.draft.tags.at + i, self.old.at, 4 * self.old.size) == 0:
                at = i + self.old.size if self.rule.options & AFTER else i
                break
        self.new.extend(self.draft.tags.at + at, size - at)
        self.draft.tags.size = at
        return self.draft.tags.extend(self.new.at, self.new.size)

    cdef int substitute(self) except -1 nogil:
        cdef int i, tag, present = 0, last = NONE
        for i in range(self.old.size):
            present += holds(self.draft.tags, self.old.at[i])
        if not present:
            return False
        discard(self.new, self.store.tags.names.add(b"*", 1))
        self.work.size = 0
        self.work.extend(self.draft.tags.at, self.draft.tags.size)
        for i in range(self.work.size):
            last = i if holds(self.old, self.work.at[i]) else last
        self.draft.tags.size = 0
        for i in range(self.work.size):
            if not holds(self.old, self.work.at[i]):
                push(self.draft.tags, self.work.at[i])
            elif present == 1 or i == last:
                self.draft.tags.extend(self.new.at, self.new.size)
        self.draft.line.base = self.first_base(self.draft.tags)
        if holds(self.old, self.draft.line.mapping):
            self.draft.line.mapping = NONE
        return True

    cdef int rename(self, int line, int form) except -1 nogil:
        cdef int i, sub = line_at(self.store, line).sub
        sub = NONE if sub == NONE else self.rename(sub, form)
        self.draft.open_line(line)
        self.draft.line.sub = sub
        for i in range(self.draft.tags.size):
            if self.draft.tags.at[i] == self.draft.head.form:
                self.draft.tags.at[i] = form
        return self.draft.close_line()

    cdef int add_readings(self, int target, int target_form) except -1 nogil:
        """For APPEND; and for ADDCOHORT, which begins a new draft, and has * for the target."""
        cdef int i, j, tag, first = self.rule.action == ADDCOHORT, count = 0, star
        cdef const Line* source
        self.written(self.rule.tags, NONE, self.new)
        star = self.store.tags.names.add(b"*", 1) if first else NONE
        if first:
            i = self.draft.is_overgrown
            self.draft.begin(self.new.at[0] if self.new.size else target_form)
            self.draft.is_overgrown = i
        if self.new.size <= first:
            self.draft.imply_reading()
            self.new.size = 0
            self.new.grow(first)
            push(self.new, line_at(self.store, reading_of(self.draft, 0).line).base)
            self.draft.readings.size *= not first
        for i in range(first, self.new.size):
            tag = self.new.at[i]
            if i == first or is_base_form(self.store.tags, tag):
                self.draft.begin_line(tag, NONE)
                if self.traces:
                    push(self.draft.marks, self.rule.mark)
            elif tag != star:
                add_tag(self.draft, tag)
            else:
                source = line_at(self.store, target)
                for j in range(source.size):
                    tag = tags_of(source)[j]
                    if tag != target_form and tag != source.base and tag != END_TAG:
                        add_tag(self.draft, tag)
            if i + 1 == self.new.size or is_base_form(self.store.tags, self.new.at[i + 1]):
                self.draft.add_reading(NONE, False)
        for i in range(count_of(self.draft)):
            reading_of(self.draft, count)[0] = reading_of(self.draft, i)[0]
            count += not line_at(self.store, reading_of(self.draft, i).line).flags & IMPLIED
        self.draft.readings.size = count * sizeof(Reading) // 4
        return True
