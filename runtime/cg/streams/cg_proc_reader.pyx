"""Reads Apertium's format as cg-proc does. A cohort whose bytes have been seen costs one look-up.

Unlike `apertium_reader`, it keeps no spellings, binds a [[blank]] to the word after it, and parts a
reading at every + outside a tag, even an escaped one.
"""

from libc.stdint cimport uint8_t
from libc.string cimport memchr, memcmp

from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.streams.reader cimport Engine, find_unescaped
from tagloom.runtime.cg.tags cimport common_tag
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.core.spelling cimport Text

from tagloom.runtime.cg.streams.cg_proc_writer import CgProcRenderer


cdef class CgProcEngine(Engine):
    def __init__(self, program, options, windows=None):
        super().__init__(program, options, CgProcRenderer, windows)

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t close, done = at, opened = NONE, bound = NONE
        cdef int cohort, depth = 0
        self.ahead.end = at
        # The text from `done` up to `at` lies between units. If `depth` is not 0, a blank began at
        # `opened`. The first word-bound blank in that text began at `bound`.
        while at < end:
            if text[at] == c'^' and not depth:
                close = self.unit_end(at, end)
                if close == end:
                    if last:
                        self.refuse(at, "this ^ is not closed")
                    break
                if bound == NONE or memcmp(text + at - 2, b"]]", 2):
                    bound = at
                self.windows.add_text(Text(text + done, bound - done))
                self.windows.decide(True)
                cohort = self.known_unit(bound, close)
                if cohort == NONE:
                    cohort = self.parse(bound, at, close)
                    self.windows.inputs.put(text + bound, close - bound, cohort)
                self.windows.add_cohort(cohort)
                at, done, bound = close, close + 1, NONE
            elif text[at] == c'\\':
                if at + 1 == end and not last:
                    break
                at += at + 1 < end
            elif text[at] == c'[':
                if not depth:
                    opened = at
                    if bound == NONE and binds(Text(text + at, end - at)):
                        bound = at
                depth = min(depth + 1, 2)
            elif text[at] == c']' and depth:
                depth -= 1
            at += 1
        if not last:
            at = bound if bound != NONE else opened if depth else at
        self.windows.add_text(Text(text + done, at - done))
        return at

    cdef int parse(self, Py_ssize_t bound, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        """The unit's ^ is at `start`, and its word-bound blank lies between `bound` and that."""
        cdef Py_ssize_t at, stop = find_unescaped(self.text, start + 1, end, c'/')
        self.levels.size = self.level_starts.size = 0
        self.begin(self.read_form(start + 1, stop))
        if bound < start:
            self.builder.head.blank = self.windows.store.spellings.add(self.text + bound, start - bound)
        while stop < end:
            at, stop = stop + 1, find_unescaped(self.text, stop + 1, end, c'/')
            while at <= stop:
                self.add_level(at)
                at = self.read_part(at, stop) + 1
            self.add_reading(not self.windows.program.left_to_right, NONE)
        return self.finish(start)

    cdef int read_form(self, Py_ssize_t at, Py_ssize_t end) except -1 nogil:
        """The form ends at the first tag. Text between the static tags joins the next of them."""
        cdef const uint8_t* text = self.text
        cdef uint8_t* name = <uint8_t*>self.scratch.reserve(end - at + 1)
        cdef Py_ssize_t size = 0, tags = find_unescaped(text, at, end, c'<')
        while at < tags:
            at += text[at] == c'\\' and at + 1 < tags
            name[size], size, at = text[at], size + 1, at + 1
        cdef int form = self.tags.enclosed('"<', Text(name, size), '>"')
        size = 0
        while at < end:
            if text[at] == c'>':
                push(self.levels, self.tags.names.add(name, size))
                size = 0
            elif text[at] != c'<':
                at += text[at] == c'\\' and at + 1 < end
                name[size], size = text[at], size + 1
            at += 1
        return form

    cdef Py_ssize_t read_part(self, Py_ssize_t at, Py_ssize_t end) except -1 nogil:
        """Read up to a + or the end. The base form is all that is outside the tags.

        A < that opens no tag is dropped, unless it is escaped.
        """
        cdef const uint8_t* text = self.text
        cdef const uint8_t* close
        cdef uint8_t* base = <uint8_t*>self.scratch.reserve(2 * (end - at) + 1)
        cdef uint8_t* tag = base + (end - at)
        cdef Py_ssize_t length, size = 0
        cdef int first = self.levels.size
        cdef bint is_escaped, has_tags = True
        push(self.levels, NONE)
        while at < end:
            is_escaped = text[at] == c'\\' and at + 1 < end
            at += is_escaped
            if text[at] == c'+':
                break
            if text[at] != c'<' or is_escaped:
                base[size], size = text[at], size + 1
            elif has_tags:
                close = <const uint8_t*>memchr(text + at, c'>', end - at)
                has_tags, length = close != NULL, 0
                while has_tags and text + at < close:
                    at += 1 + (text[at + 1] == c'\\')
                    tag[length], length = text[at], length + 1
                if has_tags:
                    push(self.levels, common_tag(self.tags, tag, length - 1))
            at += 1
        self.levels.at[first] = self.tags.enclosed('"', Text(base, size), '"')
        return at


cdef inline bint binds(Text blank) noexcept nogil:
    """Whether text begins with a word-bound blank. [[/]] only closes one."""
    if blank.size < 2 or blank.at[1] != c'[':
        return False
    return blank.size < 5 or memcmp(blank.at, b"[[/]]", 5) != 0
