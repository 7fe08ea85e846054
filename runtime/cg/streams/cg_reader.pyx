"""Reads CG's format. A cohort whose bytes have been seen before costs one look-up."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, strlen

from tagloom.runtime.cg.cohort_builder cimport count_of
from tagloom.runtime.cg.streams.reader cimport Ahead, Engine
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport END_TAG, NONE, START_TAG
from tagloom.runtime.cg.store cimport HARD, delimits
from tagloom.runtime.cg.tags cimport common_tag
from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.core.simd cimport bytes_within
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros
from tagloom.runtime.formats.reader cimport is_blank
from tagloom.runtime.core.spelling cimport Text, decode, width

from tagloom.runtime.cg.streams.writers import CgRenderer

cdef enum:
    # The kinds of line.
    OTHER, HEAD, READING, FLUSH, EXIT, IGNORE, RESUME
cdef enum:
    OUTLINES = 16


# A line from its first quote to its line feed, and a bit for each space and for the other quote.
cdef struct PlainLine:
    int size
    uint64_t spaces, closer


@cython.final
cdef class CgEngine(Engine):
    """A cohort goes on to the next, because text may stand between its readings.

    So that a pipe gets its answer, a delimiter `is_released` if the input pauses at an empty line.
    As vislcg3 does, it `packs` the blanks in a name into one space, and `drops_empty_lines`.
    """

    cdef bint ignoring, is_released, packs, drops_empty_lines, may_copy
    cdef uint64_t outlines[OUTLINES]
    cdef Buffer tidied
    cdef Py_ssize_t remarks

    def __init__(self, program, options, windows=None):
        super().__init__(program, options, CgRenderer, windows)
        self.by_line, self.tidied = True, Buffer()
        self.packs, self.drops_empty_lines = bool(options.imitates), options.drops_empty_lines
        self.may_copy = not self.windows.renderer.unique_tags

    cdef void reset(self) noexcept nogil:
        self.ignoring = self.is_released = False

    cdef inline Py_ssize_t line_end(self, Py_ssize_t at, Py_ssize_t end, bint last) noexcept nogil:
        """Just past the line, or NONE if more of it may come."""
        cdef const uint8_t* found = <const uint8_t*>memchr(self.text + at, c'\n', end - at)
        return found + 1 - self.text if found != NULL else end if last else NONE

    cdef inline Py_ssize_t block_end(self, Py_ssize_t at, Py_ssize_t end, bint last) noexcept nogil:
        """As `line_end`, but past the lines that follow and begin as readings usually do."""
        at = self.line_end(at, end, last)
        while at != NONE and at + 1 < end and is_pair(self.text + at, b'\t"'):
            at = self.line_end(at, end, last)
        return at

    cdef void look_ahead(self, Py_ssize_t at, Py_ssize_t end, bint last) noexcept nogil:
        """Find the next cohorts, each from its head to the last reading that follows without a
        break, and look them up together. One that is cut short is left out.
        """
        cdef const uint8_t* text = self.text
        cdef Ahead* ahead = &self.ahead
        cdef Py_ssize_t next, searched = at
        cdef uint64_t ends
        cdef int count = 0
        # A block begins at `at`, and does not end before `searched`. Each is noted after those
        # kept, and is counted only if it begins as a head does.
        while searched + 66 <= end and count < MANY:
            ends = bytes_within(text + searched, 0, c'\n', c'\n') & ~(
                bytes_within(text + searched + 1, 0, c'\t', c'\t')
                & bytes_within(text + searched + 2, 0, c'"', c'"')
            )
            while ends and count < MANY:
                next = searched + count_trailing_zeros(ends) + 1
                ahead.starts[count], ahead.sizes[count] = text + at, next - at
                count += text[at] == c'"'
                at, ends = next, ends & ends - 1
            searched += 64
        while at != NONE and at < end and count < MANY:
            next = self.block_end(at, end, last)
            if next != NONE and text[at] == c'"':
                ahead.starts[count], ahead.sizes[count] = text + at, next - at
                count += 1
            at = next
        ahead.count, ahead.end = count, end if at == NONE else at
        self.look_up()
        self.prepare(ahead)

    cdef void prepare(self, Ahead* ahead) noexcept nogil:
        """Drop what turns out to be text, and bring into the processor's cache the names of new
        cohorts.

        Those are the form and the first base form. A wrong guess at their ends does no harm.
        """
        cdef const uint8_t* names[MANY]
        cdef Py_ssize_t[MANY] sizes
        cdef int[MANY] numbers
        cdef Py_ssize_t at, base, end, stop
        cdef uint64_t blanks
        cdef int i, kept = 0, count = 0
        for i in range(ahead.count):
            if ahead.cohorts[i] == NONE:
                at = ahead.starts[i] - self.text
                stop = at + ahead.sizes[i]
                end = self.line_end(at, stop, True)
                if not self.is_head(at, end):
                    continue
                if count < MANY:
                    base = end = min(end + 1, stop)
                    if end + 64 <= self.size:
                        blanks = bytes_within(self.text + end, 0, 0, c' ') | 1ULL << 63
                        end = min(end + count_trailing_zeros(blanks), stop)
                    names[count], sizes[count] = self.text + at, base - 2 - at
                    names[count + 1], sizes[count + 1] = self.text + base, end - base
                    count += 2
            ahead.starts[kept], ahead.sizes[kept] = ahead.starts[i], ahead.sizes[i]
            ahead.cohorts[kept], kept = ahead.cohorts[i], kept + 1
        ahead.count = kept
        self.tags.names.find_many(names, sizes, count, numbers)

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t next, body, stop
        cdef Text remarks
        cdef Ahead* ahead = &self.ahead
        cdef int kind, cohort, i = 0, run = NONE
        cdef bint is_plain, ignoring, may_release
        ahead.count, ahead.end = 0, at
        if self.packs:
            self.tidied.reserve(end - at + 1)
        while at < end and not self.has_exited:
            while i < ahead.count and ahead.starts[i] < text + at:
                i += 1
            if at >= ahead.end:
                self.look_ahead(at, end, last)
                i, run = 0, NONE
            if self.ignoring or i == ahead.count or ahead.starts[i] != text + at:
                next = self.read_text(at, end, last)
                if next == NONE:
                    return at
                at = next
                continue

            # Most cohorts are known, and the next comes at once.
            self.is_released = False
            if run < i:
                run = end_of_run(ahead, i)
            while i < run:
                if self.windows.is_undecided:
                    self.windows.decide(True)
                if ahead.cohorts[i] == NONE or ahead.clearings != self.windows.inputs.clearings:
                    break
                i += self.windows.add_known(ahead.cohorts + i, run - i)
                if i < run and ahead.cohorts[i] != NONE:
                    self.windows.add_cohort(ahead.cohorts[i])
                    i += 1
            at = ahead.starts[i] - text

            # Else its readings usually come first, and then its text.
            body = at + ahead.sizes[i]
            stop, is_plain, ignoring = body, True, False
            next = body
            while (stop < end or not last) and not (
                i + 1 < ahead.count and ahead.starts[i + 1] == text + body
            ):
                next = self.line_end(stop, end, last)
                if next == NONE:
                    may_release = is_plain and stop == end and text[end - 2] == c'\n'
                    may_release &= body > self.line_end(at, end, last) and not self.windows.waits
                    may_release &= not self.windows.breaks
                    if not may_release:
                        return at
                    break
                kind = self.kind_of(stop, next, &ignoring)
                if kind == HEAD or kind == FLUSH or kind == EXIT:
                    break
                is_plain &= kind != READING
                stop = next
            self.windows.decide(True)
            cohort = ahead.cohorts[i] if is_plain else NONE
            if is_plain and (cohort == NONE or ahead.clearings != self.windows.inputs.clearings):
                cohort = self.windows.inputs.get(text + at, body - at)
            if cohort == NONE:
                cohort = self.parse(at, stop, body if is_plain else NONE)
                remarks = Text(self.scratch.data, self.remarks)
            else:
                remarks = Text(text + body, stop - body)
            if next == NONE:
                if not delimits(self.windows.store, cohort) & HARD:
                    return at
                self.is_released = True
            if remarks.size:
                self.windows.add_with_text(cohort, self.tidy_text(remarks, True))
            else:
                self.windows.add_cohort(cohort)
            at, self.ignoring = stop, ignoring
        return end

    cdef Py_ssize_t read_text(self, Py_ssize_t at, Py_ssize_t end, bint last) except -2 nogil:
        """Take a line outside any cohort, and return its end; or NONE to wait for more."""
        cdef Py_ssize_t next = self.line_end(at, end, last)
        if next == NONE:
            return NONE
        cdef int kind = self.kind_of(at, next, &self.ignoring)
        if kind == READING and self.is_released:
            self.refuse(at, "an empty line parts this reading from its cohort; remove that")
        self.is_released &= kind == OTHER
        if kind == HEAD:
            return NONE
        if kind == FLUSH or kind == EXIT:
            self.windows.flush()
            self.has_exited = kind == EXIT
        self.windows.add_text(
            self.tidy_text(Text(self.text + at, next - at), kind == FLUSH or kind == EXIT)
        )
        return next

    cdef Text tidy_text(self, Text text, bint ends_line) noexcept nogil:
        """Text as vislcg3 passes it on, if that is wanted. The result may lie in `tidied`."""
        if not self.packs:
            return text
        cdef uint8_t* out = self.tidied.data
        cdef Py_ssize_t i, at = 0, size = 0, line = 0
        cdef bint is_empty = True
        # The line that is being copied begins at `line` in `out`, and `is_empty` so far.
        while at < text.size:
            is_empty &= text.at[at] == c'\n' or blank_size(text.at + at) != 0
            for i in range(width(text.at[at])):
                out[size], size, at = text.at[at], size + 1, at + 1
            if out[size - 1] == c'\n' or at == text.size:
                size = line if is_empty and self.drops_empty_lines else size
                line, is_empty = size, True
        if ends_line and size and out[size - 1] != c'\n':
            out[size], size = c'\n', size + 1
        return Text(out, size)

    cdef inline int blank_at(self, Py_ssize_t at) noexcept nogil:
        """The size of the blank that parts two tags here, or 0."""
        if self.text[at] < 0xC2 or not self.packs:
            return is_space(self.text[at])
        return blank_size(self.text + at)

    cdef inline int tag_between(self, Py_ssize_t at, Py_ssize_t end) except -1 nogil:
        """Only a name in quotes can hold blanks."""
        if self.text[at] != c'"':
            return common_tag(self.tags, self.text + at, end - at)
        if not self.packs:
            return self.tags.names.add(self.text + at, end - at)
        cdef uint8_t* name = self.tidied.data
        cdef Py_ssize_t blank, size = 0
        while at < end:
            blank = self.blank_at(at)
            name[size] = c' ' if blank else self.text[at]
            size += not (blank and name[size - 1] == c' ')
            at += max(blank, 1)
        return self.tags.names.add(name, size)

    cdef inline bint is_head(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        cdef bint ignoring = False
        if end - at < 4 or not is_pair(self.text + at, b'"<'):
            return False
        if end - at > 4 and memcmp(self.text + end - 3, b'>"\n', 3) == 0:
            return True
        return self.kind_of(at, end, &ignoring) == HEAD

    cdef int kind_of(self, Py_ssize_t at, Py_ssize_t end, bint* ignoring) noexcept nogil:
        cdef const uint8_t* text = self.text
        while end > at and is_blank(text[end - 1]):
            end -= 1
        if text[at] == c'<':
            if is_line(text + at, end - at, "<STREAMCMD:FLUSH>"):
                return FLUSH
            if is_line(text + at, end - at, "<STREAMCMD:EXIT>"):
                return EXIT
            if is_line(text + at, end - at, "<STREAMCMD:IGNORE>"):
                ignoring[0] = True
            elif is_line(text + at, end - at, "<STREAMCMD:RESUME>"):
                ignoring[0] = False
        if ignoring[0] or at == end:
            return OTHER
        if text[at] == c'"':
            return HEAD if self.form_end(at, end) != NONE else OTHER
        if not is_space(text[at]):
            return OTHER
        while is_space(text[at]):
            at += 1
        return READING if self.base_end(at, end) != NONE else OTHER

    cdef Py_ssize_t form_end(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t i
        if text[at + 1] == c'<':
            for i in range(at + 4, end + 1):
                if text[i - 1] == c'"' and text[i - 2] == c'>' and (i == end or is_space(text[i])):
                    return i
        return NONE

    cdef Py_ssize_t base_end(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        """A base form goes to its second quote and on to a blank, and must end with a quote."""
        cdef const uint8_t* text = self.text
        if text[at] != c'"':
            return NONE
        at += 1
        if at == end:
            return end
        while at < end and text[at] != c'"':
            at += 1 + (text[at] == c'\\')
        if at >= end:
            return NONE
        while at < end and not is_space(text[at]):
            at += 1
        return at if text[at - 1] == c'"' else NONE

    cdef int read_tags(self, Py_ssize_t at, Py_ssize_t end) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef const uint8_t* quote
        cdef Py_ssize_t start
        while at < end:
            if self.blank_at(at):
                at += self.blank_at(at)
                continue
            start = at
            if text[at] == c'"':
                quote = <const uint8_t*>memchr(text + at + 1, c'"', end - at - 1)
                at = at if quote == NULL else quote - text
            while at < end and not self.blank_at(at):
                at += 1
            push(self.levels, self.tag_between(start, at))
        return 0

    cdef inline bint is_plain(self, Py_ssize_t at, Py_ssize_t stop, PlainLine* line) noexcept nogil:
        """Whether the rest of a line is short, and is a name in quotes and then tags without any.

        Single spaces part them, and there is no other blank and no backslash. `within` has a bit
        for each byte before the line feed.
        """
        cdef const uint8_t* text = self.text + at
        if at + 64 > self.size or text[0] != c'"':
            return False
        cdef uint64_t spaces = bytes_within(text, 0, c' ', c' ')
        cdef uint64_t odd = bytes_within(text, 0, 0, c' ' - 1) | bytes_within(text, 0, c'\\', c'\\')
        if self.packs:
            # A wide blank begins with one of 0xC2 and 0xE1 to 0xE3.
            odd |= bytes_within(text, 0, 0xC2, 0xC2) | bytes_within(text, 0, 0xE1, 0xE3)
        line.size = count_trailing_zeros(odd | 1ULL << 63)
        if text[line.size] != c'\n' or at + line.size >= stop:
            return False
        cdef uint64_t within = (1ULL << line.size) - 1
        cdef uint64_t closer = bytes_within(text, 0, c'"', c'"') & within - 1
        cdef uint64_t gaps = spaces & within | within + 1
        line.spaces, line.closer = spaces & within, closer
        return closer and not (closer & closer - 1 or closer << 1 & ~gaps or gaps & gaps >> 1)

    cdef inline int read_plain(self, const uint8_t* text, PlainLine line) except -1 nogil:
        """`gaps` has a bit for the end of each tag that is still to be read."""
        cdef int end, at = count_trailing_zeros(line.closer) + 1
        cdef uint64_t gaps = (line.spaces | 1ULL << line.size) & -(line.closer << 2)
        push(self.levels, self.tags.names.add(text, at))
        while gaps:
            end = count_trailing_zeros(gaps)
            push(self.levels, common_tag(self.tags, text + at + 1, end - at - 1))
            at, gaps = end, gaps & gaps - 1
        return 0

    cdef inline bint stands_alone(self) noexcept nogil:
        """Whether the reading in `levels` has no >>> or <<<, and is unlike the earlier ones.

        Readings that are alike have the same outline: a bit for each tag's number, modulo 64.
        """
        cdef uint64_t outline = 0
        cdef int i, tag, count = count_of(self.builder)
        for i in range(self.levels.size):
            tag = self.levels.at[i]
            if tag == START_TAG or tag == END_TAG:
                return False
            outline |= 1ULL << (tag & 63)
        if count >= OUTLINES or self.levels.at[0] == self.builder.head.form:
            return False
        for i in range(count):
            if self.outlines[i] == outline:
                return False
        self.outlines[count] = outline
        return True

    cdef int parse(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t body) except -1 nogil:
        """Read a cohort line by line. It is remembered if its readings go just as far as `body`.

        Its text is left in `scratch`, and is `remarks` bytes long. A cohort `is_verbatim` if it
        would be written just as it stands.
        """
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t at = start, next, end, first, main = 0, indent = 0, remarks = 0
        cdef bint ignoring = False, is_plain, is_verbatim = self.may_copy
        cdef PlainLine plain
        cdef int cohort
        self.levels.size = self.level_starts.size = 0
        while at < stop:
            first = at
            while first < stop and is_space(text[first]):
                first += 1
            is_plain = (first > at or at == start) and not ignoring
            is_plain = is_plain and self.is_plain(first, stop, &plain)
            is_verbatim &= at >= body or (is_plain and (
                not plain.spaces if at == start else first == at + 1 and text[at] == c'\t'
            ))
            end = next = first + plain.size + 1 if is_plain else self.line_end(at, stop, True)
            while not is_plain and end > at and is_blank(text[end - 1]):
                end -= 1
            if at == start and is_plain and not plain.spaces:
                self.begin(self.tags.names.add(text + at, plain.size))
            elif at == start:
                end -= is_plain
                first = self.form_end(at, end)
                self.read_tags(first, end)
                self.begin(self.tag_between(at, first))
            elif not is_plain and self.kind_of(at, next, &ignoring) != READING:
                body = NONE if at < body else body
                self.scratch.reserve(remarks + next - at)
                memcpy(self.scratch.data + remarks, text + at, next - at)
                remarks += next - at
            else:
                if not main or first - at <= main:
                    if self.level_starts.size:
                        self.add_reading(False, NONE)
                        is_verbatim &= not self.builder.mappings.size
                    main = first - at
                elif first - at <= indent:
                    self.refuse(first, "a reading can have only one sub-reading at each depth")
                indent = first - at
                self.add_level(first)
                if is_plain:
                    self.read_plain(text + first, plain)
                    is_verbatim = is_verbatim and self.stands_alone()
                else:
                    at = self.base_end(first, end)
                    push(self.levels, self.tag_between(first, at))
                    self.read_tags(at, end)
            at = next
        self.add_reading(False, NONE)
        is_verbatim &= not self.builder.mappings.size
        cohort = self.finish(start)
        if body != NONE and is_verbatim and main:
            self.windows.remember_verbatim(Text(text + start, body - start), cohort)
        elif body != NONE:
            self.windows.inputs.put(text + start, body - start, cohort)
        self.remarks = remarks
        return cohort


cdef inline int end_of_run(const Ahead* ahead, int i) noexcept nogil:
    """The first of the cohorts ahead, from one on, that the next does not follow at once."""
    while i + 1 < ahead.count and ahead.starts[i + 1] == ahead.starts[i] + ahead.sizes[i]:
        i += 1
    return i


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == c' ' or byte == c'\t'


cdef inline int blank_size(const uint8_t* text) noexcept nogil:
    """The size of the character here if it is a blank to vislcg3, as most wide spaces are; or 0."""
    if text[0] < 0xC2:
        return is_space(text[0])
    cdef unsigned int code = decode(text)
    if code in (0xA0, 0x1680, 0x205F, 0x3000) or (0x2000 <= code <= 0x200A and code != 0x2007):
        return width(text[0])
    return 0


cdef inline bint is_pair(const uint8_t* text, const char* pair) noexcept nogil:
    return memcmp(text, pair, 2) == 0


cdef inline bint is_line(const uint8_t* text, Py_ssize_t size, const char* line) noexcept nogil:
    return size == <Py_ssize_t>strlen(line) and memcmp(text, line, size) == 0
