"""Runs the automata of regular expressions on a tag.

A state is the offset of its row of arcs, which has one for each class of character. The first
row is that of failure and the second that of a match.
"""

cimport cython
from libc.string cimport memcpy, memset

from tagloom.runtime.core.int_vector cimport more, push
from tagloom.runtime.core.interner cimport key_at
from tagloom.runtime.core.tables cimport require

cdef enum:
    CHARACTERS = 1 << 16
    # The classes of a character that is left to the `regex` module, and of the end of the tag.
    ASK = 0
    END = 1
    # A searcher starts afresh when its tables have this many bytes.
    MAX_WEIGHT = 8 << 20


# An automaton that is not in the state that the ground gives it.
cdef struct Departure:
    int32_t automaton, state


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
    """Runs all the automata as one. The whole product could be huge, so it is built as it is used.

    Most automata wait in a loop such as .* or have failed, and few are in the middle of a match.
    The *ground* of a state says where each would be after some `other` character, which no
    expression spells. There are few grounds, and a state is its ground and its `Departure`s from
    that, in order. A step thus costs as much as there are departures, however many automata wait.

    The first state is the start, and in another all have `failed`. An arc is 0 until it is first
    taken, and then a state + 1. `ground_arcs` are those from each ground itself. `whole` has a
    state for every automaton.
    """

    def __init__(self, Expressions automata not None):
        self.automata, self.states, self.grounds = automata, Interner(), Interner()
        self.arcs, self.ground_arcs = IntVector(), IntVector()
        self.key, self.whole = IntVector(), IntVector()
        if automata.starts.size:
            self.other = automata.characters[CHARACTERS - 1]
            self.restart()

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
            if state == self.failed:
                return True
        cdef const Departure* own = <const Departure*>(key_at(self.states, state) + 4)
        for i in range(self.states.size(state) // <int>sizeof(Departure)):
            if own[i].state == width:
                push(found, self.automata.nodes.at[own[i].automaton])
        return True

    cdef int follow(self, int state, int character) except -1 nogil:
        """Take the ground's step, and put the departures' own steps in the place of theirs."""
        cdef int i, width = self.automata.width
        if weight_of(self) > MAX_WEIGHT:
            self.key.size = 0
            self.key.extend(key_at(self.states, state), self.states.size(state) // 4)
            state = self.restart()
        cdef int usual = self.follow_ground((<int32_t*>key_at(self.states, state))[0], character)
        cdef int ground = (<int32_t*>key_at(self.states, usual))[0]
        cdef const int32_t* rests = <const int32_t*>key_at(self.grounds, ground)
        cdef const Departure* own = <const Departure*>(key_at(self.states, state) + 4)
        cdef const Departure* shared = <const Departure*>(key_at(self.states, usual) + 4)
        cdef const Departure* end = <const Departure*>key_at(self.states, usual + 1)
        cdef bint is_settled = True
        cdef Departure next
        self.key.size = 0
        push(self.key, ground)
        # Both lists are in the order of the automata, and `key` has all those before own[i].
        for i in range(self.states.size(state) // <int>sizeof(Departure)):
            next = Departure(own[i].automaton, step(self.automata, own[i].state, character))
            while shared < end and shared.automaton <= next.automaton:
                if shared.automaton < next.automaton:
                    depart(self.key, shared[0])
                shared += 1
            if next.state != rests[next.automaton]:
                depart(self.key, next)
                is_settled &= rest_of(self, next.state) == rests[next.automaton]
        self.key.extend(shared, 2 * (end - shared))
        if not is_settled:
            self.spell_out(self.key.at, self.key.size)
        i = self.number() if is_settled else self.settle()
        self.arcs.at[state * width + character] = i + 1
        return i

    cdef int follow_ground(self, int ground, int character) except -1 nogil:
        cdef int i, arc = ground * self.automata.width + character
        if not self.ground_arcs.at[arc]:
            self.spell_out(<const int32_t*>&ground, 1)
            for i in range(self.whole.size):
                self.whole.at[i] = step(self.automata, self.whole.at[i], character)
            i = self.settle()
            self.ground_arcs.at[arc] = i + 1
        return self.ground_arcs.at[arc] - 1

    cdef int spell_out(self, const int32_t* key, int size) except -1 nogil:
        """Put a state in `whole`."""
        cdef int i
        self.whole.size = 0
        self.whole.extend(key_at(self.grounds, key[0]), self.automata.starts.size)
        for i in range(1, size, 2):
            self.whole.at[key[i]] = key[i + 1]
        return 0

    cdef int settle(self) except -1 nogil:
        """The number of the state in `whole`, which this turns into its ground."""
        cdef int i, state, known = self.grounds.count
        self.key.size = 0
        push(self.key, 0)
        for i in range(self.whole.size):
            state, self.whole.at[i] = self.whole.at[i], rest_of(self, self.whole.at[i])
            if state != self.whole.at[i]:
                depart(self.key, Departure(i, state))
        self.key.at[0] = self.grounds.add(self.whole.at, 4 * self.whole.size)
        if self.key.at[0] == known:
            add_row(self.ground_arcs, self.automata.width)
        return self.number()

    cdef int number(self) except -1 nogil:
        """The number of the state in `key`."""
        cdef int known = self.states.count, state = self.states.add(self.key.at, 4 * self.key.size)
        if state == known:
            add_row(self.arcs, self.automata.width)
        return state

    cdef int restart(self) except -1 nogil:
        """Forget all but the fixed states and any in `key`, and return the new number of that."""
        cdef int count = self.automata.starts.size
        if self.key.size:
            self.spell_out(self.key.at, self.key.size)
        else:
            self.whole.extend(self.automata.starts.at, count)
        # The state waits beyond the end of `whole`, while those are numbered.
        cdef int32_t* kept = self.whole.grow(count)
        memcpy(kept, self.whole.at, 4 * count)
        memcpy(self.whole.at, self.automata.starts.at, 4 * count)
        self.whole.size, self.arcs.size, self.ground_arcs.size = count, 0, 0
        self.states.clear()
        self.grounds.clear()
        self.settle()
        memset(self.whole.at, 0, 4 * count)
        self.failed = self.settle()
        memcpy(self.whole.at, kept, 4 * count)
        return self.settle()


cdef inline int step(Expressions automata, int state, int character) noexcept nogil:
    """The rows of failure and of a match, at 0 and `width`, are never left."""
    return automata.arcs[state + character] if state > automata.width else state


cdef inline int rest_of(Searcher searcher, int state) noexcept nogil:
    """An automaton's state in the ground. That is never a match, so each match is a departure."""
    state = step(searcher.automata, state, searcher.other)
    return 0 if state == searcher.automata.width else state


cdef inline int depart(IntVector key, Departure departure) except -1 nogil:
    (<Departure*>more(key, sizeof(Departure) // 4))[0] = departure
    return 0


cdef inline int add_row(IntVector arcs, int width) except -1 nogil:
    memset(arcs.grow(width), 0, 4 * <size_t>width)
    return 0


cdef inline Py_ssize_t weight_of(Searcher searcher) noexcept nogil:
    return (
        4 * <Py_ssize_t>(searcher.arcs.size + searcher.ground_arcs.size)
        + 4 * <Py_ssize_t>searcher.grounds.count * searcher.automata.starts.size
        + (key_at(searcher.states, searcher.states.count) - key_at(searcher.states, 0))
    )
