"""Runs the automata of regular expressions on a tag.

A state is the offset of its row of arcs, which has one for each class of character. The first
row is that of failure and the second that of a match.
"""

cimport cython

from tagloom.runtime.cg.ints cimport push
from tagloom.runtime.tables cimport require

cdef enum:
    CHARACTERS = 1 << 16
    # The classes of a character that is left to the `regex` module, and of the end of the tag.
    ASK = 0
    END = 1


@cython.final
cdef class Expressions:
    def __init__(self, Tables tables, int width):
        cdef int i, code, end = CHARACTERS, count = tables.length("cg.characters")
        cdef const uint16_t* runs = tables.shorts("cg.characters", count, CHARACTERS)
        self.tables, self.width, self.size = tables, width, tables.length("cg.arcs")
        require(width > END and count % 2 == 0, "cg.characters")
        self.memory = Buffer(2 * CHARACTERS * (count > 0))
        self.characters = <uint16_t*>self.memory.data if count else NULL
        for i in range(count - 2, -1, -2):
            require(runs[i] < end and runs[i + 1] < width, "cg.characters")
            for code in range(runs[i], end):
                self.characters[code] = runs[i + 1]
            end = runs[i]
        self.arcs = tables.ints("cg.arcs", self.size, 0, self.size - width + 1)
        self.starts, self.nodes = Ints(), Ints()

    cdef int add(self, int start, int node) except -1:
        require(0 <= start <= self.size - self.width and self.characters != NULL, "cg.arcs")
        push(self.starts, start)
        return push(self.nodes, node)

    cdef int search(self, Text tag, Ints scratch, Ints found) except -1 nogil:
        """Add the nodes of those that match. Returns False, and adds none, if it cannot tell."""
        cdef int i, code, state
        cdef Py_ssize_t at = 0
        if not self.starts.size:
            return True
        if not tag.size:
            return False
        scratch.size = 0
        while at < tag.size:
            code = tag.at[at]
            if code >= 0xF0 or at + (code >= 0x80) + (code >= 0xE0) >= tag.size:
                return False
            if code >= 0xE0:
                code = (code & 15) << 12 | (tag.at[at + 1] & 63) << 6 | tag.at[at + 2] & 63
                at += 2
            elif code >= 0x80:
                code = (code & 31) << 6 | tag.at[at + 1] & 63
                at += 1
            if self.characters[code] == ASK:
                return False
            push(scratch, self.characters[code])
            at += 1
        push(scratch, END)
        for i in range(self.starts.size):
            state, at = self.starts.at[i], 0
            while state > self.width and at < scratch.size:
                state, at = self.arcs[state + scratch.at[at]], at + 1
            if state == self.width:
                push(found, self.nodes.at[i])
        return True
