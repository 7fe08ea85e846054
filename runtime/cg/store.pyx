"""Numbers each distinct reading and cohort. They never change: a rule makes new ones.

A pointer to a line or a cohort does not survive the making of another. What `is_new` gets
a number without a look-up. It may get a second one later, which costs only a little room.
"""

cimport cython
from libc.string cimport memcmp

from tagloom.runtime.cg.classes cimport CohortClass
from tagloom.runtime.cg.memo cimport memo_weight, weight_of
from tagloom.runtime.core.int_vector cimport more, push
from tagloom.runtime.cg.program cimport ALL_LEVELS, IN_LINE, NONE, START_TAG, Items
from tagloom.runtime.cg.tags cimport TagFacts, tag_facts

from tagloom.runtime.core.int_vector import dense_vector

cdef enum:
    # Classes hold none of the store's numbers, so they outlast it until they take so many bytes.
    MAX_CLASS_WEIGHT = 16 << 20


@cython.final
cdef class Store:
    """`remarks` are lists of nodes, and `remarked` has the class of a line with such a list."""

    def __init__(self, Program program not None):
        self.program, self.tags, self.classes = program, Tags(program), Classes(program)
        self.lines, self.cohorts = Interner(), Interner()
        self.likenesses, self.spellings = Interner(), Interner()
        self.remarks, self.remarked = Interner(), Memo()
        self.line_facts, self.cohort_facts = dense_vector(), dense_vector()
        self.key, self.atoms, self.views = IntVector(), IntVector(), IntVector()
        self.variables = NONE

    cdef int add_line(
        self, Line line, const int32_t* tags, const int32_t* marks, bint is_new
    ) except -1 nogil:
        """The tags and the marks lie in Buffers."""
        self.key.size = 0
        (<Line*>more(self.key, sizeof(Line) // 4))[0] = line
        extend_short(self.key, tags, line.size)
        if line.marks:
            extend_short(self.key, marks, line.marks)
        cdef int known = self.lines.count, number = numbered(self.lines, self.key, is_new)
        if number == known:
            (<LineFacts*>more(self.line_facts, sizeof(LineFacts) // 4))[0] = LineFacts(
                UNKNOWN, UNKNOWN, UNKNOWN
            )
        return number

    cdef int add_cohort(
        self, Cohort cohort, IntVector readings, IntVector removed, bint is_new
    ) except -1 nogil:
        cohort.count = 4 * readings.size // sizeof(Reading)
        cohort.removed = 4 * removed.size // sizeof(Reading)
        self.key.size = 0
        (<Cohort*>more(self.key, sizeof(Cohort) // 4))[0] = cohort
        extend_short(self.key, readings.at, readings.size)
        extend_short(self.key, removed.at, removed.size)
        cdef int known = self.cohorts.count, number = numbered(self.cohorts, self.key, is_new)
        if number == known:
            (<CohortFacts*>more(self.cohort_facts, sizeof(CohortFacts) // 4))[0] = CohortFacts(
                UNKNOWN, 0, UNKNOWN, UNKNOWN, 0, NONE, NONE, UNKNOWN
            )
        return number

    cdef int add_bag(self, IntVector tags) except -1 nogil:
        """A cohort whose one reading has these tags. This uses them up."""
        cdef Line head = Line(NONE, START_TAG, NONE, 0, tags.size, 0)
        cdef int line = self.add_line(head, tags.at, NULL, False)
        tags.size = self.atoms.size = 0
        (<Reading*>more(tags, sizeof(Reading) // 4))[0] = Reading(line, 0, NONE)
        return self.add_cohort(
            Cohort(START_TAG, NONE, NONE, NONE, 0, 0, NONE, NONE), tags, self.atoms, False
        )

    cdef bint is_in_same_order(self, int first, int second) noexcept nogil:
        """Whether two readings have the same tags in the same order, at every level."""
        cdef const Line* a
        cdef const Line* b
        while first != NONE and second != NONE:
            a, b = line_at(self, first), line_at(self, second)
            if a.size != b.size or memcmp(tags_of(a), tags_of(b), 4 * a.size):
                return False
            first, second = a.sub, b.sub
        return first == second

    cdef int depth_of(self, int line, int level) noexcept nogil:
        """How far down a level lies, or NONE. Only sub-readings count from the end."""
        cdef int depth = 0
        while line_at(self, line).sub != NONE:
            line, depth = line_at(self, line).sub, depth + 1
        if level >= 0:
            return level if level <= depth else NONE
        return max(depth + 1 + level, <int>NONE) if depth else NONE

    cdef int part(self, int line, int level) except -2 nogil:
        """A reading's line at a level, or NONE. For all levels, one line with all their tags."""
        cdef int i, at, merged
        cdef const Line* first = line_at(self, line)
        if level != ALL_LEVELS:
            level = self.depth_of(line, level)
            for i in range(level):
                line = line_at(self, line).sub
            return line if level != NONE else NONE
        if first.sub == NONE and not first.flags:
            return line
        merged = (<LineFacts*>self.line_facts.at)[line].merged
        if merged == UNKNOWN:
            at, self.atoms.size = line, 0
            while at != NONE:
                self.atoms.extend(tags_of(line_at(self, at)), line_at(self, at).size)
                at = line_at(self, at).sub
            merged = self.add_line(
                Line(NONE, first.base, NONE, 0, self.atoms.size, 0), self.atoms.at, NULL, False
            )
            (<LineFacts*>self.line_facts.at)[line].merged = merged
        return merged

    cdef int likeness(self, int line, bint with_mapping) except -1 nogil:
        """Equal for readings that differ only in their mapping, or in the order of their tags."""
        cdef int i, below, number = (<LineFacts*>self.line_facts.at)[line].likeness
        cdef const Line* at = line_at(self, line)
        if number == UNKNOWN or with_mapping:
            below = NONE if at.sub == NONE else self.likeness(at.sub, True)
            self.key.size = 0
            for i in range(at.size):
                if with_mapping or tags_of(at)[i] != at.mapping:
                    push(self.key, tags_of(at)[i])
            self.key.sort_distinct()
            push(self.key, below)
            number = self.likenesses.add(self.key.at, 4 * self.key.size)
            if not with_mapping:
                (<LineFacts*>self.line_facts.at)[line].likeness = number
        return number

    cdef int classify_tags(
        self, const int32_t* tags, int count, bint has_base, int remarks
    ) except -1 nogil:
        cdef Items atoms
        cdef int i
        self.atoms.size = 0
        for i in range(count):
            atoms = tag_facts(self.tags, tags[i]).atoms
            extend_short(self.atoms, self.tags.atoms.at + atoms.start, atoms.count)
        if has_base:
            extend_short(self.atoms, self.program.with_base.at, self.program.with_base.size)
        if remarks != NONE:
            self.atoms.extend(self.remarks.key(remarks), self.remarks.size(remarks) // 4)
        if self.program.reads_lines:
            with gil:
                self.tags.search(IN_LINE, self.text_of(tags, count), self.atoms)
        return self.classes.of_reading(self.atoms)

    cdef int classify_line(self, int line, int remarks) except -1 nogil:
        cdef const Line* at = line_at(self, line)
        cdef int[2] key = [line, remarks]
        cdef int kind = NONE if remarks == NONE else self.remarked.get(key, sizeof(key))
        if kind == NONE:
            kind = self.classify_tags(tags_of(at), at.size, at.base != NONE, remarks)
            if remarks == NONE:
                (<LineFacts*>self.line_facts.at)[line].kind = kind
            else:
                self.remarked.put(key, sizeof(key), kind)
        return kind

    cdef str text_of(self, const int32_t* tags, int count):
        return " ".join([self.tags.string(tags[i]) for i in range(count)])

    cdef int classify(self, int cohort) except -1 nogil:
        cdef Cohort head = cohort_at(self, cohort)[0]
        cdef const Reading* readings = readings_of(cohort_at(self, cohort))
        cdef int i, j, line, level, kind, width = head.count + 1
        self.views.size = 0
        more(self.views, 2 + self.program.levels.size * width)
        cdef CohortClass* views = <CohortClass*>self.views.at
        cdef int32_t* kinds = &views.statics
        views.count, views.form = head.count, class_of_form(self, head.form, head.remarks)
        # `kinds` has a row for each level. A line without sub-readings stands for ALL_LEVELS too.
        for i in range(width):
            line = readings[i - 1].line if i else head.statics
            kind = kinds[i] = NONE if line == NONE else class_of(self, line, head.remarks)
            if line == NONE or line_at(self, line).sub == NONE:
                for j in range(1, self.program.levels.size):
                    level = self.program.levels.at[j]
                    kinds[j * width + i] = kind if level == ALL_LEVELS or not level else NONE
                continue
            for j in range(1, self.program.levels.size):
                kind = self.part(line, self.program.levels.at[j])
                kinds[j * width + i] = NONE if kind == NONE else class_of(self, kind, head.remarks)
        kind = facts_of(self, cohort).kind = self.classes.of_cohort(self.views)
        facts_of(self, cohort).delimits = self.classes.delimiters.at[kind]
        return kind

    cdef Py_ssize_t weight(self) noexcept nogil:
        """About how many bytes `renewed` would free."""
        cdef Py_ssize_t classes = self.classes.weight()
        return (
            (classes if classes > MAX_CLASS_WEIGHT else 0)
            + weight_of(self.tags.names) + weight_of(self.lines) + weight_of(self.cohorts)
            + weight_of(self.likenesses) + weight_of(self.spellings)
            + weight_of(self.remarks) + memo_weight(self.remarked)
        )

    cdef list renewed(self, list live):
        """Forget all but these cohorts, and return their new numbers."""
        kept = [described(self, cohort) for cohort in live]
        self.tags.clear()
        self.remarked.clear()
        if self.classes.weight() > MAX_CLASS_WEIGHT:
            self.classes.clear()
        for table in (self.lines, self.cohorts, self.likenesses, self.spellings, self.remarks):
            (<Interner>table).clear()
        self.line_facts.size = self.cohort_facts.size = 0
        return [restored(self, cohort) for cohort in kept]


cdef inline int class_of_form(Store store, int32_t form, int remarks) except -1 nogil:
    cdef TagFacts* facts = tag_facts(store.tags, form)
    if remarks != NONE:
        return store.classify_tags(&form, 1, False, remarks)
    if facts.kind == NONE:
        facts.kind = store.classify_tags(&form, 1, False, NONE)
    return facts.kind


cdef inline int numbered(Interner table, IntVector key, bint is_new) except -1 nogil:
    return table.append(key.at, 4 * key.size) if is_new else table.add(key.at, 4 * key.size)


cdef object key_of(Interner table, int number):
    return None if number == NONE else table.key(number)[:table.size(number)]


cdef int number_of(Interner table, bytes key) except -2:
    return NONE if key is None else table.add(<const char*>key, len(key))


cdef object described_line(Store store, int line):
    if line == NONE:
        return None
    cdef const Line* at = line_at(store, line)
    tags = [at.base, at.mapping] + [tags_of(at)[i] for i in range(at.size + at.marks)]
    names = [key_of(store.tags.names, tag) for tag in tags]
    return described_line(store, at.sub), at.flags, at.marks, names


cdef int restored_line(Store store, object description) except -2:
    if description is None:
        return NONE
    sub, flags, marks, names = description
    cdef IntVector tags = IntVector()
    for name in names:
        push(tags, number_of(store.tags.names, name))
    cdef int size = tags.size - 2 - marks
    cdef Line line = Line(restored_line(store, sub), tags.at[0], tags.at[1], flags, size, marks)
    return store.add_line(line, tags.at + 2, tags.at + 2 + line.size, False)


cdef tuple described(Store store, int cohort):
    """A cohort without any of the store's numbers."""
    cdef const Cohort* at = cohort_at(store, cohort)
    cdef Reading* rows = <Reading*>readings_of(at)
    cdef Reading row
    readings = [
        (described_line(store, row.line), row.rank, key_of(store.spellings, row.spelling))
        for row in rows[:at.count + at.removed]
    ]
    return (
        key_of(store.tags.names, at.form), described_line(store, at.statics),
        key_of(store.spellings, at.spelling), key_of(store.remarks, at.remarks),
        key_of(store.tags.names, at.text), key_of(store.spellings, at.blank),
        readings[:at.count], readings[at.count:],
    )


cdef int restored(Store store, tuple description) except -1:
    form, statics, spelling, remarks, text, blank, *lists = description
    cdef Cohort head = Cohort(number_of(store.tags.names, form), NONE, NONE, NONE, 0, 0, NONE, NONE)
    head.text = number_of(store.tags.names, text)
    head.statics = restored_line(store, statics)
    head.spelling = number_of(store.spellings, spelling)
    head.blank = number_of(store.spellings, blank)
    head.remarks = number_of(store.remarks, remarks)
    cdef IntVector readings = IntVector(), removed = IntVector()
    for rows, described_rows in zip((readings, removed), lists):
        for line, rank, spelling in described_rows:
            for value in (restored_line(store, line), rank, number_of(store.spellings, spelling)):
                push(rows, value)
    return store.add_cohort(head, readings, removed, False)
