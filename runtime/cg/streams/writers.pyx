"""Cohorts to bytes, in CG's format or Apertium's."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcmp

from tagloom.runtime.core.int_vector cimport holds, index_of, push
from tagloom.runtime.cg.program cimport END_TAG, NONE, START_TAG
from tagloom.runtime.cg.store cimport (
    IMPLIED, Cohort, Line, cohort_at, line_at, readings_of, tags_of,
)
from tagloom.runtime.cg.tags cimport is_mapping, name_of

from tagloom.runtime.cg.options import name_only
from tagloom.runtime.core.memory import dense_buffer


cdef class Renderer:
    """With `merges`, readings that differ only in their mapping are written as one."""

    def __init__(self, Store store not None, options):
        self.store, self.text = store, dense_buffer()
        self.trace, self.show_end_tags = options.trace, options.show_end_tags
        self.split_mappings, self.unique_tags = options.split_mappings, options.unique_tags
        self.shows_removed = options.trace and not options.trace_no_removed
        self.names_only = options.trace_name_only
        self.shown, self.order, self.tags = IntVector(), IntVector(), IntVector()

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil:
        """Add a cohort to `text`."""
        return 0

    cdef int arrange_cohort(self, const Cohort* cohort, bint removed) except -1 nogil:
        """Arrange its readings, or those that were removed."""
        if removed:
            return self.arrange(readings_of(cohort) + cohort.count, cohort.removed)
        return self.arrange(readings_of(cohort), cohort.count)

    cdef int arrange(self, const Reading* readings, int count) except -1 nogil:
        """Group equal readings in `shown`, and put those that are to be written in `order`."""
        cdef int i, j, latest
        cdef uint64_t outline
        cdef Shown* one
        self.shown.size = self.order.size = self.groups = 0
        cdef Shown* shown = <Shown*>self.shown.grow(count * sizeof(Shown) // 4)
        for i in range(count):
            one = shown + i
            one.reading, one.group, one.is_outdone = readings[i], i, False
            one.mapping = line_at(self.store, one.reading.line).mapping
            if count > 1 and not self.split_mappings:
                outline = outline_of(line_at(self.store, one.reading.line))
                one.outline, latest = <int32_t>(outline ^ outline >> 32), i
                for j in range(i):
                    if shown[j].outline == one.outline and (
                        self.store.likeness(readings[j].line, False)
                        == self.store.likeness(readings[i].line, False)
                    ) and (
                        not self.store.program.is_ordered
                        or self.store.is_in_same_order(readings[j].line, readings[i].line)
                    ):
                        latest = j
                        if one.group == i and self.traced_alike(readings[j].line, readings[i].line):
                            if shown[j].mapping == one.mapping or (
                                self.merges and shown[j].mapping != NONE and one.mapping != NONE
                            ):
                                one.group = j
                if self.merges and (shown[latest].mapping == NONE) != (one.mapping == NONE):
                    shown[i if one.mapping == NONE else latest].is_outdone = True
            self.groups += one.group == i
        for i in range(count):
            one = shown + i
            if one.group == i and (self.shows_removed or not one.is_outdone):
                if not line_at(self.store, one.reading.line).flags & IMPLIED:
                    push(self.order, i)
                    j = self.order.size - 1
                    while j and comes_before(self.store, one, shown + self.order.at[j - 1]):
                        self.order.at[j], j = self.order.at[j - 1], j - 1
                    self.order.at[j] = i
        return 0

    cdef bint traced_alike(self, int first, int second) noexcept nogil:
        cdef const Line* a
        cdef const Line* b
        while first != NONE and second != NONE:
            a, b = line_at(self.store, first), line_at(self.store, second)
            if a.marks != b.marks or memcmp(tags_of(a) + a.size, tags_of(b) + b.size, 4 * a.marks):
                return False
            first, second = a.sub, b.sub
        return True

    cdef int list_tags(self, int line, int form, int group) except -1 nogil:
        """The tags to write after a line's base form. A main line gets its group's mappings."""
        cdef const Line* at = line_at(self.store, line)
        cdef const Shown* shown = <Shown*>self.shown.at
        cdef int i, tag, plain, count = 4 * self.shown.size // sizeof(Shown)
        cdef bint regrouped = group != NONE and self.groups < count
        self.tags.size = 0
        for i in range(at.size):
            tag = tags_of(at)[i]
            if tag == form or tag == at.base or tag == START_TAG:
                continue
            if (regrouped and tag == at.mapping) or (tag == END_TAG and not self.show_end_tags):
                continue
            if not (self.unique_tags and holds(self.tags, tag)):
                push(self.tags, tag)
        plain = 0 if self.unique_tags else self.tags.size
        for i in range(group, count if regrouped else group):
            if shown[i].group == group and shown[i].mapping != NONE:
                if index_of(self.tags.at + plain, self.tags.size - plain, shown[i].mapping) < 0:
                    push(self.tags, shown[i].mapping)
        if self.store.is_newer:
            put_mappings_last(self)
        for i in range(at.size, at.size + at.marks):
            tag = tags_of(at)[i]
            push(self.tags, self.without_line(tag) if self.names_only else tag)
        return 0

    cdef int without_line(self, int mark) except -1 with gil:
        """SELECT:name, for the trace mark SELECT:12:name."""
        return self.store.tags.number(name_only(self.store.tags.string(mark)))


cdef void put_mappings_last(Renderer out) noexcept nogil:
    """CG-3 1.6 does so. The tags before `plain` are the plain ones so far, in their order."""
    cdef int i, j, tag, plain = 0
    for i in range(out.tags.size):
        tag = out.tags.at[i]
        if not is_mapping(out.store.tags, tag):
            for j in range(i, plain, -1):
                out.tags.at[j] = out.tags.at[j - 1]
            out.tags.at[plain], plain = tag, plain + 1


cdef inline uint64_t outline_of(const Line* line) noexcept nogil:
    """Lines that are alike have the same outline, and most others do not."""
    cdef uint64_t outline = 0
    cdef int i
    for i in range(line.size):
        outline |= <uint64_t>(tags_of(line)[i] != line.mapping) << (tags_of(line)[i] & 63)
    return outline


cdef bint comes_before(Store store, const Shown* a, const Shown* b) noexcept nogil:
    if a.reading.rank != b.reading.rank or a.mapping == NONE or b.mapping == NONE:
        if a.reading.rank == b.reading.rank:
            return a.mapping != NONE
        return a.reading.rank < b.reading.rank
    cdef Text x = name_of(store.tags, a.mapping), y = name_of(store.tags, b.mapping)
    cdef int order = memcmp(x.at, y.at, min(x.size, y.size))
    return order > 0 or (order == 0 and x.size > y.size)


cdef inline int put_tags(Renderer out, const int32_t* tags, int count) except -1 nogil:
    """Each after a space, and then a line feed."""
    cdef Text name
    cdef uint8_t* room
    cdef int i
    for i in range(count):
        name = name_of(out.store.tags, tags[i])
        room = room_for(out, name.size + 1)
        room[0] = c' '
        copy_short(room + 1, name.at, name.size)
    room_for(out, 1)[0] = c'\n'
    return 0


cdef class CgRenderer(Renderer):
    def __cinit__(self):
        self.merges = True

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil:
        cdef const Cohort* at = cohort_at(self.store, cohort)
        cdef const Shown* one
        cdef int i, j, line, depth, removed
        if is_gone:
            put(self, b"; ", 2)
        put_tag(self, "", at.form, "")
        for i in range(1, line_at(self.store, at.statics).size if at.statics != NONE else 0):
            put_tag(self, " ", tags_of(line_at(self.store, at.statics))[i], "")
        put(self, b"\n", 1)
        for removed in range(1 + (self.shows_removed and at.removed > 0)):
            self.arrange_cohort(at, removed)
            for i in range(self.order.size):
                one = <Shown*>self.shown.at + self.order.at[i]
                line, depth = one.reading.line, 1
                while line != NONE:
                    if is_gone or removed or one.is_outdone:
                        put(self, b";", 1)
                    for j in range(depth):
                        put(self, b"\t", 1)
                    if line_at(self.store, line).base != NONE:
                        put_tag(self, "", line_at(self.store, line).base, "")
                    self.list_tags(line, at.form, one.group if depth == 1 else NONE)
                    put_tags(self, self.tags.at, self.tags.size)
                    line, depth = line_at(self.store, line).sub, depth + 1
        return 0


cdef class ApertiumRenderer(Renderer):
    """A form or a reading that no rule has changed is written as it was read.

    Tags from an analyser's tables may hold anything, so for those it `escapes_tags`.
    """

    cdef bint shows_forms, escapes_tags

    def __init__(self, store, options, escapes_tags=False):
        super().__init__(store, options)
        self.shows_forms, self.escapes_tags = not options.no_word_forms, escapes_tags

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil:
        cdef const Cohort* at = cohort_at(self.store, cohort)
        cdef const Shown* one
        cdef int i, removed
        if is_gone:
            return 0
        # A word without readings keeps its form, or nothing would be left of it.
        cdef bint needs_slash = self.shows_forms or self.is_bare(at)
        put(self, b"^", 1)
        if needs_slash and at.spelling != NONE:
            self.as_read(at.spelling)
        elif needs_slash:
            self.escaped(at.form, 2)
            for i in range(1, line_at(self.store, at.statics).size if at.statics != NONE else 0):
                put_tag(self, "<", tags_of(line_at(self.store, at.statics))[i], ">")
        for removed in range(1 + (self.shows_removed and at.removed > 0)):
            self.arrange_cohort(at, removed)
            for i in range(self.order.size):
                one = <Shown*>self.shown.at + self.order.at[i]
                put(self, b"/\xc2\xac", needs_slash * (1 + 2 * removed))
                needs_slash = True
                if self.is_as_read(&one.reading):
                    self.as_read(one.reading.spelling)
                else:
                    self.reading(one.reading.line, at.form, one.group)
        return put(self, b"$", 1)

    cdef bint is_bare(self, const Cohort* cohort) noexcept nogil:
        if cohort.count != 1:
            return not cohort.count
        cdef Reading only = readings_of(cohort)[0]
        if only.spelling != NONE and not self.store.spellings.size(only.spelling):
            return True
        return line_at(self.store, only.line).flags & IMPLIED

    cdef int as_read(self, int spelling) except -1 nogil:
        return put(self, self.store.spellings.key(spelling), self.store.spellings.size(spelling))

    cdef bint is_as_read(self, const Reading* reading) noexcept nogil:
        cdef const Line* at = line_at(self.store, reading.line)
        if self.show_end_tags and index_of(tags_of(at), at.size, END_TAG) >= 0:
            return False
        while not at.marks and at.sub != NONE:
            at = line_at(self.store, at.sub)
        return reading.spelling != NONE and not at.marks and not self.unique_tags

    cdef int reading(self, int line, int form, int group) except -1 nogil:
        cdef const Line* at = line_at(self.store, line)
        cdef int i
        if at.sub != NONE and not self.store.program.left_to_right:
            self.reading(at.sub, form, NONE)
            put(self, b"+", 1)
        if at.base != NONE:
            self.escaped(at.base, 1)
        self.list_tags(line, form, group)
        for i in range(self.tags.size):
            self.tag(self.tags.at[i])
        if at.sub != NONE and self.store.program.left_to_right:
            put(self, b"+", 1)
            self.reading(at.sub, form, NONE)
        return 0

    cdef int tag(self, int tag) except -1 nogil:
        if not self.escapes_tags:
            return put_tag(self, "<", tag, ">")
        cdef Text name = name_of(self.store.tags, tag)
        cdef Py_ssize_t i
        put(self, b"<", 1)
        for i in range(name.size):
            put(self, b"\\", memchr(b"\\^$/<>", name.at[i], 6) != NULL)
            put(self, name.at + i, 1)
        return put(self, b">", 1)

    cdef int escaped(self, int tag, int margin) except -1 nogil:
        cdef Text name = name_of(self.store.tags, tag)
        cdef Py_ssize_t i
        for i in range(margin, name.size - margin):
            put(self, b"\\", memchr(b"\\^$/[]{}<>@", name.at[i], 11) != NULL)
            put(self, name.at + i, 1)
        return 0
