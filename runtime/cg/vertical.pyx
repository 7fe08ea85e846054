"""Reads CG's format. A cohort whose bytes have been seen before costs one look-up."""

from libc.stdint cimport uint8_t
from libc.string cimport memchr, memcmp, memcpy, strlen

from tagloom.runtime.cg.engine cimport Engine
from tagloom.runtime.cg.ints cimport push
from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.store cimport HARD, delimits
from tagloom.runtime.reader cimport is_blank
from tagloom.runtime.spelling cimport Text

from tagloom.runtime.cg.rendering import CgRenderer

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
                self.scratch.reserve(remarks + next - at)
                memcpy(self.scratch.data + remarks, text + at, next - at)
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
