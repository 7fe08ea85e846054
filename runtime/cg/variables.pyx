"""A stream's variables, which rules and commands in the stream set.

They seldom change, so they are kept in Python, and each change makes a line of the store, which
tests read without the GIL. Its tags are each name and its value, and its marks are any names that
a window's commands remove.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memchr

from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.store cimport Line, line_at, tags_of
from tagloom.runtime.core.int_vector cimport IntVector, push
from tagloom.runtime.core.spelling cimport unicode_of, utf8

from tagloom.runtime.cg.stream_text import (
    PREFIX_VARIABLE, commands_for, read_blank, take_commands,
)


@cython.final
cdef class Variables:
    """Commands are `pending` until the next window begins, whose first cell then has them.

    In CG's format they leave the text, and those named `to_write` are written before the window.
    A text that is handed out lies in `text` until the next is.
    """

    def __init__(self, Store store not None, bint is_cg):
        self.store, self.is_cg = store, is_cg
        self.clear()

    cdef int clear(self) except -1 with gil:
        self.values = {PREFIX_VARIABLE: self.store.program.prefix.decode()}
        self.pending, self.to_write = {}, set()
        self.has_pending = self.has_output = self.is_after_text = False
        self.store.variables = self.line_of(self.values)
        return 0

    cdef int read(self, Text* text) except -1 nogil:
        """Note the commands in some text, and leave what is still to be written."""
        if (self.is_cg or not self.is_after_text) and memchr(text.at, c'<', text.size) != NULL:
            self.read_commands(text)
        self.is_after_text = True
        return 0

    cdef int read_commands(self, Text* text) except -1 with gil:
        if self.is_cg:
            self.hand_over(take_commands(unicode_of(text[0]), self.pending), text)
        else:
            read_blank(unicode_of(text[0]), self.pending)
        self.has_pending = bool(self.pending)
        return 0

    cdef int give_pending(self, Cell* start) except -1 with gil:
        start.variables = self.line_of(self.pending)
        self.pending, self.has_pending = {}, False
        return 0

    cdef int begin(self, int commands) except -1 with gil:
        """A window that has commands is about to be run."""
        changes = self.changes_in(commands)
        self.values = {k: v for k, v in (self.values | changes).items() if v is not None}
        self.to_write.update(changes)
        self.store.variables, self.has_output = self.line_of(self.values), True
        return 0

    cdef int change(self, int name, int value, bint writes) except -1 with gil:
        """The value NONE removes a variable."""
        key = self.store.tags.string(name)
        if value == NONE:
            self.values.pop(key, None)
        else:
            self.values[key] = self.store.tags.string(value)
        if writes:
            self.to_write.add(key)
        self.store.variables, self.has_output = self.line_of(self.values), bool(self.to_write)
        return 0

    cdef int is_set(self, int name) except -1 with gil:
        return self.store.tags.string(name) in self.values

    cdef int names(self) except -1 with gil:
        """A line whose tags are the variables' names, for patterns to be sought in."""
        cdef IntVector tags = IntVector()
        for name in self.values:
            push(tags, self.store.tags.number(name))
        return self.store.add_line(Line(NONE, NONE, NONE, 0, tags.size, 0), tags.at, NULL, False)

    cdef int output(self, Text* text) except -1 with gil:
        """The commands that go before the window that has been run."""
        names, self.to_write, self.has_output = self.to_write, set(), False
        return self.hand_over(commands_for(names, self.values) if self.is_cg else "", text)

    cdef int flush(self, Text* text) except -1 with gil:
        """Forget everything, and give the commands that no window has taken."""
        self.hand_over(commands_for(self.pending, self.pending) if self.is_cg else "", text)
        return self.clear()

    cdef int hand_over(self, str text, Text* out) except -1:
        self.text = utf8(text)
        out[0] = Text(<const uint8_t*>self.text, len(self.text))
        return 0

    cdef int line_of(self, dict changes) except -1:
        cdef IntVector tags = IntVector(), removed = IntVector()
        for name, value in changes.items():
            push(removed if value is None else tags, self.store.tags.number(name))
            if value is not None:
                push(tags, self.store.tags.number(value))
        cdef Line line = Line(NONE, NONE, NONE, 0, tags.size, removed.size)
        return self.store.add_line(line, tags.at, removed.at, False)

    cdef dict changes_in(self, int line):
        cdef const Line* at = line_at(self.store, line)
        names = [self.store.tags.string(tags_of(at)[i]) for i in range(at.size + at.marks)]
        pairs = zip(names[0 : at.size : 2], names[1 : at.size : 2])
        return dict(pairs) | dict.fromkeys(names[at.size :])
