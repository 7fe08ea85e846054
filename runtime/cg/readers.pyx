"""Bytes to cohorts, in CG's format or Apertium's. A cohort seen before costs one look-up."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcmp, memcpy, memmove, strlen

from tagloom.runtime.cg.draft cimport MAX_LEVELS, MAX_READINGS, MAX_TAGS, Draft, add_tag, count_of
from tagloom.runtime.cg.ints cimport Ints, push
from tagloom.runtime.cg.program cimport END_TAG, NONE, START_TAG, Program
from tagloom.runtime.cg.sections cimport cell_count
from tagloom.runtime.cg.store cimport HARD, MAPPED, delimits
from tagloom.runtime.cg.tags cimport Tags
from tagloom.runtime.cg.windows cimport Windows
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.reader cimport is_blank
from tagloom.runtime.spelling cimport Text, continues

from tagloom.runtime.cg.rendering import ApertiumRenderer, CgRenderer
from tagloom.runtime.errors import Location, TagloomError

cdef enum:
    MAX_PENDING = 1 << 24


cdef class Engine:
    """Runs a grammar on a stream: `start` it, then `feed` it, and write what that returns.

    `levels` holds the reading that is being read: for each level its count of tags, and those.
    """

    cdef Windows windows
    cdef Draft draft
    cdef Tags tags
    cdef Buffer buffer, scratch
    cdef Ints levels, level_starts
    cdef const uint8_t* text
    cdef Py_ssize_t size
    cdef int64_t line, column
    cdef str name
    cdef bint null_flush, by_line
    cdef readonly bint has_exited

    def __init__(self, Program program not None, options, renderer):
        self.windows = Windows(program, options, renderer)
        self.draft, self.tags = self.windows.draft, self.windows.store.tags
        self.buffer, self.scratch = Buffer(), Buffer()
        self.levels, self.level_starts = Ints(), Ints()
        self.null_flush = options.null_flush

    def start(self, str name, line=1, column=1):
        self.name, self.line, self.column, self.size = name, line - 1, column - 1, 0
        self.has_exited = False
        self.reset()

    def feed(self, bytes data not None, bint last=False, bint is_cut=False):
        """`is_cut` says that what looks like a cohort comes next: a ^, or a line that is a head."""
        cdef Py_ssize_t done = 0, fresh = self.size
        cdef const uint8_t* null
        self.text = <uint8_t*>self.buffer.reserve(self.size + len(data))
        memcpy(self.buffer.data + self.size, <const char*>data, len(data))
        self.size += len(data)
        self.windows.out_size = 0
        with nogil:
            while self.null_flush:
                null = <const uint8_t*>memchr(self.text + fresh, 0, self.size - fresh)
                if null == NULL:
                    break
                self.read(done, null - self.text, True)
                self.windows.flush()
                self.windows.put(Text(null, 1))
                self.reset()
                done = fresh = null + 1 - self.text
            done = self.read(done, self.size, last or (is_cut and self.by_line))
            if last:
                self.windows.flush()
            elif is_cut and done == self.size:
                self.windows.decide(True)
            self.count_to(done, &self.line, &self.column)
            memmove(self.buffer.data, self.text + done, self.size - done)
            self.size -= done
        if self.size > MAX_PENDING or self.windows.text_size > 4 * MAX_PENDING:
            self.fail(0, f"over {MAX_PENDING >> 20} MB without a new cohort; is this the right format?")
        return self.windows.out.data[:self.windows.out_size]

    @property
    def is_between_windows(self):
        """Whether all that was fed has been written."""
        return not self.size and cell_count(self.windows) - 1 == self.windows.written

    def pass_over(self, bytes data not None):
        """Between windows, count lines that another engine reads. Returns where they begin."""
        place = self.location()
        self.text = data
        self.count_to(len(data), &self.line, &self.column)
        self.text = self.buffer.data
        self.reset()
        return place

    def location(self, Py_ssize_t at=-1):
        """The place of an offset in the buffer, or of the end of all that was fed."""
        cdef int64_t line = self.line, column = self.column
        self.count_to(self.size if at < 0 else at, &line, &column)
        return Location(self.name, line + 1, column + 1)

    cdef void count_to(self, Py_ssize_t end, int64_t* line, int64_t* column) noexcept nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t i, start = end
        cdef int lines = 0
        for i in range(end):
            lines += text[i] == c'\n'
        while start and text[start - 1] != c'\n':
            start -= 1
        line[0], column[0] = line[0] + lines, 0 if lines else column[0]
        for i in range(start, end):
            column[0] += not continues(text[i])

    cdef int fail(self, Py_ssize_t at, str cause) except -1:
        raise TagloomError(cause, self.location(at))

    cdef int refuse(self, Py_ssize_t at, const char* cause) except -1 with gil:
        return self.fail(at, cause.decode())

    cdef void reset(self) noexcept nogil:
        pass

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        """Take the cohorts and text that are known to be whole, and return how far they go."""
        return end

    cdef int add_level(self, Py_ssize_t at) except -1 nogil:
        if self.level_starts.size == MAX_LEVELS:
            self.too_large(at)
        return push(self.level_starts, self.levels.size)

    cdef int add_reading(self, bint main_is_last, int spelling) except -1 nogil:
        """Add the reading in `levels` to the draft. Each level begins with its base form."""
        cdef int i, j, level, tag, end, sub = NONE, count = self.level_starts.size
        for i in range(count):
            level = i if main_is_last else count - 1 - i
            end = self.level_starts.at[level + 1] if level + 1 < count else self.levels.size
            self.draft.begin_line(self.levels.at[self.level_starts.at[level]], sub)
            for j in range(self.level_starts.at[level] + 1, end):
                tag = self.levels.at[j]
                if tag != START_TAG and tag != END_TAG:
                    add_tag(self.draft, tag)
            if i + 1 < count:
                if self.draft.mappings.size:
                    self.draft.tags.extend(self.draft.mappings.at, self.draft.mappings.size)
                    self.draft.line.mapping, self.draft.line.flags = self.draft.mappings.at[0], MAPPED
                sub = self.draft.close_line()
            elif self.draft.tags.size + self.draft.mappings.size > MAX_TAGS:
                self.draft.is_overgrown = True
            elif count_of(self.draft) <= MAX_READINGS:
                self.draft.add_reading(spelling if self.draft.mappings.size < 2 else NONE, True)
        self.levels.size = self.level_starts.size = 0
        return 0

    cdef int begin(self, int form) except -1 nogil:
        """Begin a cohort, with the tags in `levels` as its static tags."""
        self.draft.begin(form)
        if self.levels.size:
            self.draft.begin_line(NONE, NONE)
            self.draft.tags.extend(self.levels.at, self.levels.size)
            self.draft.head.statics, self.levels.size = self.draft.close_line(), 0
        return 0

    cdef int finish(self, Py_ssize_t at) except -1 nogil:
        self.draft.imply_reading()
        cdef int cohort = self.draft.close()
        if self.draft.is_overgrown:
            self.too_large(at)
        return cohort

    cdef int too_large(self, Py_ssize_t at) except -1 with gil:
        cause = f"a cohort has {MAX_READINGS:,} readings at most, and a reading {MAX_TAGS:,} tags"
        return self.fail(at, f"{cause} and {MAX_LEVELS} sub-readings")


cdef enum:
    # The kinds of line.
    OTHER, HEAD, READING, FLUSH, EXIT, IGNORE, RESUME


cdef class CgEngine(Engine):
    """A cohort goes on to the next, because text may stand between its readings.

    So that a pipe gets its answer, a delimiter `is_released` if the input pauses at an empty line.
    """

    cdef bint ignoring, is_released
    cdef Py_ssize_t remarks

    def __init__(self, program, options):
        super().__init__(program, options, CgRenderer)
        self.by_line = True

    cdef void reset(self) noexcept nogil:
        self.ignoring = self.is_released = False

    cdef inline Py_ssize_t line_end(self, Py_ssize_t at, Py_ssize_t end, bint last) noexcept nogil:
        """Just past the line, or NONE if more of it may come."""
        cdef const uint8_t* found = <const uint8_t*>memchr(self.text + at, c'\n', end - at)
        return found + 1 - self.text if found != NULL else end if last else NONE

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t next, body, stop
        cdef Text remarks
        cdef int kind, cohort
        cdef bint is_plain, ignoring, may_release
        while at < end and not self.has_exited:
            next = self.line_end(at, end, last)
            if next == NONE:
                return at
            kind = self.kind_of(at, next, &self.ignoring)
            if kind == READING and self.is_released:
                self.refuse(at, "an empty line parts this reading from its cohort; remove that")
            self.is_released &= kind == OTHER
            if kind != HEAD:
                if kind == FLUSH or kind == EXIT:
                    self.windows.flush()
                    self.has_exited = kind == EXIT
                self.windows.add_text(Text(text + at, next - at))
                at = next
                continue

            # Usually all its readings come first, and then its text.
            body = next
            while body + 1 < end and text[body] == c'\t' and text[body + 1] == c'"':
                body = self.line_end(body, end, last)
                if body == NONE:
                    return at
            stop, is_plain, ignoring = body, True, False
            may_release = body > next and not self.windows.waits
            while stop < end or not last:
                next = self.line_end(stop, end, last)
                if next == NONE:
                    may_release &= is_plain and stop == end and text[end - 2] == c'\n'
                    if not may_release:
                        return at
                    break
                kind = self.kind_of(stop, next, &ignoring)
                if kind == HEAD or kind == FLUSH or kind == EXIT:
                    break
                is_plain &= kind != READING
                stop = next
            self.windows.decide(True)
            cohort = self.windows.recognised(Text(text + at, body - at)) if is_plain else NONE
            if cohort == NONE:
                cohort = self.parse(at, stop, body if is_plain else NONE)
                remarks = Text(self.scratch.data, self.remarks)
            else:
                remarks = Text(text + body, stop - body)
            if next == NONE:
                if not delimits(self.windows.store, cohort) & HARD:
                    return at
                self.is_released = True
            self.windows.add_cohort(cohort)
            self.windows.add_text(remarks)
            at, self.ignoring = stop, ignoring
        return end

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
            if is_space(text[at]):
                at += 1
                continue
            start = at
            if text[at] == c'"':
                quote = <const uint8_t*>memchr(text + at + 1, c'"', end - at - 1)
                at = at if quote == NULL else quote - text
            while at < end and not is_space(text[at]):
                at += 1
            push(self.levels, self.tags.names.add(text + start, at - start))
        return 0

    cdef int parse(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t body) except -1 nogil:
        """Read a cohort line by line. It is remembered if its readings go just as far as `body`.

        Its text is left in `scratch`, and is `remarks` bytes long.
        """
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t at = start, next, end, first, main = 0, indent = 0, remarks = 0
        cdef bint ignoring = False
        cdef int cohort
        self.levels.size = self.level_starts.size = 0
        while at < stop:
            end = next = self.line_end(at, stop, True)
            while end > at and is_blank(text[end - 1]):
                end -= 1
            if at == start:
                first = self.form_end(at, end)
                self.read_tags(first, end)
                self.begin(self.tags.names.add(text + at, first - at))
            elif self.kind_of(at, next, &ignoring) != READING:
                body = NONE if at < body else body
                memcpy(<uint8_t*>self.scratch.reserve(remarks + next - at) + remarks, text + at, next - at)
                remarks += next - at
            else:
                first = at
                while is_space(text[first]):
                    first += 1
                if not main or first - at <= main:
                    self.add_reading(False, NONE)
                    main = first - at
                elif first - at <= indent:
                    self.refuse(first, "a reading can have only one sub-reading at each depth")
                indent, at = first - at, self.base_end(first, end)
                self.add_level(first)
                push(self.levels, self.tags.names.add(text + first, at - first))
                self.read_tags(at, end)
            at = next
        self.add_reading(False, NONE)
        cohort = self.finish(start)
        if body != NONE:
            self.windows.remember(Text(text + start, body - start), cohort)
        self.remarks = remarks
        return cohort


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == c' ' or byte == c'\t'


cdef inline bint is_line(const uint8_t* text, Py_ssize_t size, const char* line) noexcept nogil:
    return size == <Py_ssize_t>strlen(line) and memcmp(text, line, size) == 0


cdef class ApertiumEngine(Engine):
    """Units ^form/reading/reading$, between which is text. [ and ] make text of what they enclose."""

    def __init__(self, program, options):
        super().__init__(program, options, ApertiumRenderer)

    cdef inline Py_ssize_t find(self, Py_ssize_t at, Py_ssize_t end, uint8_t byte) noexcept nogil:
        """The next such byte that has no backslash before it, or `end`."""
        cdef const uint8_t* found
        cdef Py_ssize_t before, start = at
        while True:
            found = <const uint8_t*>memchr(self.text + at, byte, end - at)
            if found == NULL:
                return end
            before = at = found - self.text
            while before > start and self.text[before - 1] == c'\\':
                before -= 1
            if (at - before) % 2 == 0:
                return at
            at += 1

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t close, done = at
        cdef int cohort
        while at < end:
            if text[at] == c'\\':
                if at + 1 == end and not last:
                    break
                at = min(at + 2, end)
            elif text[at] != c'[' and text[at] != c'^':
                at += 1
            else:
                close = self.find(at + 1, end, c']' if text[at] == c'[' else c'$')
                if close == end:
                    if last:
                        self.refuse(at, "this [ is not closed" if text[at] == c'[' else "this ^ is not closed")
                    break
                if text[at] == c'^':
                    self.windows.add_text(Text(text + done, at - done))
                    self.windows.decide(True)
                    cohort = self.windows.recognised(Text(text + at, close - at))
                    if cohort == NONE:
                        cohort = self.windows.remember(Text(text + at, close - at), self.parse(at, close))
                    self.windows.add_cohort(cohort)
                    done = close + 1
                at = close + 1
        self.windows.add_text(Text(text + done, at - done))
        return at

    cdef int parse(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t at, first = start + 1, stop = self.find(first, end, c'/')
        cdef int form
        self.levels.size = self.level_starts.size = 0
        self.read_part(first, stop, True)
        form, self.levels.size = self.levels.at[0], self.levels.size - 1
        memmove(self.levels.at, self.levels.at + 1, 4 * self.levels.size)
        self.begin(form)
        self.draft.head.spelling = self.windows.store.spellings.add(self.text + first, stop - first)
        while stop < end:
            at = first = stop + 1
            stop = self.find(first, end, c'/')
            while at <= stop:
                self.add_level(at)
                at = self.read_part(at, stop, False) + 1
            self.add_reading(
                not self.windows.program.left_to_right,
                self.windows.store.spellings.add(self.text + first, stop - first),
            )
        return self.finish(start)

    cdef Py_ssize_t read_part(self, Py_ssize_t at, Py_ssize_t end, bint is_form) except -1 nogil:
        """Read up to a + or the end. The base form is all that is outside the tags."""
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t close, start = at, size = 0, length
        cdef uint8_t* base = <uint8_t*>self.scratch.reserve(2 * (end - at))
        cdef uint8_t* tag = base + (end - at)
        cdef int first = self.levels.size
        cdef bint has_tags = True
        push(self.levels, NONE)
        while at < end and (is_form or text[at] != c'+' or at == start):
            close = self.find(at + 1, end, c'>') if text[at] == c'<' and has_tags else end
            if close == end:
                has_tags &= text[at] != c'<'
                at += text[at] == c'\\' and at + 1 < end
                base[size], size = text[at], size + 1
            else:
                at, length = at + 1, 0
                while at < close:
                    at += text[at] == c'\\'
                    tag[length], length, at = text[at], length + 1, at + 1
                if length:
                    push(self.levels, self.tags.names.add(tag, length))
            at += 1
        self.levels.at[first] = self.tags.enclosed(
            '"<' if is_form else '"', Text(base, size), '>"' if is_form else '"'
        )
        return at
