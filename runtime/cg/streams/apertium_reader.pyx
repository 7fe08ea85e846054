"""Reads Apertium's format. A cohort whose bytes have been seen before costs one look-up."""

from libc.stdint cimport uint8_t
from libc.string cimport memmove

from tagloom.runtime.cg.streams.reader cimport Engine, find_unescaped
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.tags cimport common_tag
from tagloom.runtime.core.spelling cimport Text

from tagloom.runtime.cg.streams.writers import ApertiumRenderer


cdef class ApertiumEngine(Engine):
    """Units ^form/reading/reading$, between which is text. All between [ and ] is text."""

    def __init__(self, program, options, windows=None):
        super().__init__(program, options, ApertiumRenderer, windows)

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t close, done = at
        cdef int cohort
        self.ahead.end = at
        while at < end:
            if text[at] == c'\\':
                if at + 1 == end and not last:
                    break
                at = min(at + 2, end)
            elif text[at] != c'[' and text[at] != c'^':
                at += 1
            else:
                if text[at] == c'^':
                    close = self.unit_end(at, end)
                else:
                    close = find_unescaped(text, at + 1, end, c']')
                if close == end:
                    if last and text[at] == c'^':
                        self.refuse(at, "this ^ is not closed")
                    if last:
                        self.refuse(at, "this [ is not closed")
                    break
                if text[at] == c'^':
                    self.windows.add_text(Text(text + done, at - done))
                    self.windows.decide(True)
                    cohort = self.known_unit(at, close)
                    if cohort == NONE:
                        cohort = self.parse(at, close)
                        self.windows.inputs.put(text + at, close - at, cohort)
                    self.windows.add_cohort(cohort)
                    done = close + 1
                at = close + 1
        self.windows.add_text(Text(text + done, at - done))
        return at

    cdef int parse(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t at, first = start + 1, stop = find_unescaped(self.text, first, end, c'/')
        cdef int form
        self.levels.size = self.level_starts.size = 0
        self.read_part(first, stop, True)
        form, self.levels.size = self.levels.at[0], self.levels.size - 1
        memmove(self.levels.at, self.levels.at + 1, 4 * self.levels.size)
        self.begin(form)
        self.builder.head.spelling = self.windows.store.spellings.add(self.text + first, stop - first)
        while stop < end:
            at = first = stop + 1
            stop = find_unescaped(self.text, first, end, c'/')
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
            close = find_unescaped(text, at + 1, end, c'>') if text[at] == c'<' and has_tags else end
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
                    push(self.levels, common_tag(self.tags, tag, length))
            at += 1
        self.levels.at[first] = self.tags.enclosed(
            '"<' if is_form else '"', Text(base, size), '>"' if is_form else '"'
        )
        return at
