"""Runs the automata of regular expressions on a tag.

A state is the offset of its row of arcs, which has one for each class of character. The first
row is that of failure and the second that of a match.
"""

cimport cython
from libc.string cimport memset

from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.core.interner cimport key_at
from tagloom.runtime.core.tables cimport require

cdef enum:
    CHARACTERS = 1 << 16
    # The classes of a character that is left to the `regex` module, and of the end of the tag.
    ASK = 0
    END = 1
    # A searcher starts afresh when it has this many arcs, or states of single automata.
    MAX_ARCS = 1 << 18


@cython.final
cdef class Expressions:
    def __init__(self, Tables tables, int width):
        cdef int i, code, end = CHARACTERS, count = tables.length("cg.characters")
        cdef const uint16_t* runs = tables.shorts("cg.characters", count, CHARACTERS)
        self.tables, self.width, self.size = tables, width, tables.length("cg.arcs")
        require(END < width <= CHARACTERS and count % 2 == 0, "cg.characters")
        self.memory = Buffer(2 * CHARACTERS * (count > 0))
        self.characters = <uint16_t*>self.memory.data if count else NULL
        for i in range(count - 2, -1, -2):
            require(runs[i] < end and runs[i + 1] < width, "cg.characters")
            for code in range(runs[i], end):
                self.characters[code] = runs[i + 1]
            end = runs[i]
        self.arcs = tables.ints("cg.arcs", self.size, 0, self.size - width + 1)
        self.starts, self.nodes = IntVector(), IntVector()

    cdef int add(self, int start, int node) except -1:
        require(0 <= start <= self.size - self.width and self.characters != NULL, "cg.arcs")
        push(self.starts, start)
        return push(self.nodes, node)


@cython.final
cdef class Searcher:
    """Runs all the automata as one, whose `states` are lists of theirs. The first is the start.

    The whole product could be huge, so an arc is 0 until it is first taken, and then a state + 1.
    """

    def __init__(self, Expressions automata not None):
        self.automata, self.states = automata, Interner()
        self.arcs, self.key = IntVector(), IntVector()
        self.number(automata.starts)

    cdef int search(self, Text tag, IntVector found) except -1 nogil:
        """Add the nodes of those that match. Returns False, and adds none, if it cannot tell."""
        cdef int i, code, next, state = 0, width = self.automata.width
        cdef const uint16_t* characters = self.automata.characters
        cdef const int32_t* arcs = self.arcs.at
        cdef Py_ssize_t at = 0
        if not self.automata.starts.size:
            return True
        if not tag.size:
            return False
        # `state` stands for every automaton's state after the bytes before `at`. Each turn decodes
        # one character and takes one arc; the last takes that of END, which settles each $.
        while at <= tag.size:
            if at == tag.size:
                code = END
            elif tag.at[at] < 0x80:
                code = characters[tag.at[at]]
            else:
                code = tag.at[at]
                if code >= 0xF0 or at + 1 + (code >= 0xE0) >= tag.size:
                    return False
                if code >= 0xE0:
                    code = (code & 15) << 12 | (tag.at[at + 1] & 63) << 6 | tag.at[at + 2] & 63
                    at += 2
                else:
                    code = (code & 31) << 6 | tag.at[at + 1] & 63
                    at += 1
                code = characters[code]
            if code == ASK:
                return False
            next = arcs[state * width + code]
            if not next:
                next = self.follow(state, code) + 1
                arcs = self.arcs.at
            state, at = next - 1, at + 1
        cdef const int32_t* states = <const int32_t*>key_at(self.states, state)
        for i in range(self.automata.starts.size):
            if states[i] == width:
                push(found, self.automata.nodes.at[i])
        return True

    cdef int follow(self, int state, int character) except -1 nogil:
        cdef const int32_t* states = <const int32_t*>key_at(self.states, state)
        cdef int i, next, width = self.automata.width
        self.key.size = 0
        for i in range(self.automata.starts.size):
            # The rows of failure and of a match, at 0 and `width`, are never left.
            next = states[i]
            push(self.key, self.automata.arcs[next + character] if next > width else next)
        if self.states.count * <Py_ssize_t>max(width, self.key.size) > MAX_ARCS:
            self.states.clear()
            self.arcs.size = 0
            self.number(self.automata.starts)
            return self.number(self.key)
        next = self.number(self.key)
        self.arcs.at[state * width + character] = next + 1
        return next

    cdef int number(self, IntVector states) except -1 nogil:
        cdef int known = self.states.count, state = self.states.add(states.at, 4 * states.size)
        if state == known:
            memset(self.arcs.grow(self.automata.width), 0, 4 * <size_t>self.automata.width)
        return state
