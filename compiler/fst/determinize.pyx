"""Step 4. Determinization: follow every guess at once, and write what they all agree on.

A state is a set of *threads*. A thread is a state of the nondeterministic transducer, and the
patch that it has produced and the others have not. Guesses are settled within a bounded distance,
so the patches are bounded and the construction ends.
"""

cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer

import numpy as np

from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.transducer import Transducer
from tagloom.runtime.core.batch import DELAY_LIMIT

cdef enum:
    NONE = -1
    WIDTH = 512
    REMEMBERED = 1024


cdef struct Thread:
    int32_t state
    int32_t patch


cdef struct Followed:
    int32_t held, patch, result


@cython.final
cdef class Patches:
    """Numbers patches, which are kept without trailing NONEs. The empty one is 0."""

    cdef Interner table
    cdef int limit
    cdef bint cumulative
    cdef Followed[REMEMBERED] recent

    def __init__(self, bint cumulative):
        self.cumulative = cumulative
        self.table, self.limit = Interner(), min(DELAY_LIMIT, WIDTH - 1)
        self.table.add(b"", 0)

    cdef int number(self, const int32_t* tags, int size) except -1:
        while size and tags[size - 1] == NONE:
            size -= 1
        if size > self.limit:
            raise TooLargeError
        return self.table.add(tags, 4 * size) if size else 0

    cdef int read(self, int patch, int32_t* tags) noexcept:
        memcpy(tags, self.table.key(patch), self.table.size(patch))
        return self.table.size(patch) // 4

    cdef int at(self, int patch, int back) noexcept:
        if 4 * back >= self.table.size(patch):
            return NONE
        return (<int32_t*>self.table.key(patch))[back]

    cdef int followed(self, int held, int patch) except -1:
        """What was held, which is not empty, now one token further back and under a new patch."""
        cdef Followed* known = &self.recent[(<unsigned>held * 61 + patch) % REMEMBERED]
        if known.held != held or known.patch != patch:
            known[0] = Followed(held, patch, self.overlaid(held, patch))
        return known.result

    cdef int overlaid(self, int held, int patch) except -1:
        cdef int32_t[WIDTH] tags
        cdef int back, size = max(1 + self.read(held, tags + 1), self.table.size(patch) // 4)
        for back in range(size):
            tags[back] = self.at(patch, back)
            if tags[back] == NONE and back:
                tags[back] = self.at(held, back - 1)
            elif self.cumulative and back and self.at(held, back - 1) != NONE:
                tags[back] |= self.at(held, back - 1)
        return self.number(tags, size)

    cdef int release(self, Thread* threads, int count) except -1:
        """Take what all the threads' patches agree on out of them, and return it."""
        cdef int32_t[WIDTH] common, tags
        cdef int i, back, held, size
        for i in range(count):
            if not threads[i].patch:
                return 0
        size = self.read(threads[0].patch, common)
        for i in range(1, count):
            for back in range(size):
                if self.at(threads[i].patch, back) != common[back]:
                    common[back] = NONE
        cdef int agreed = self.number(common, size)
        for i in range(count if agreed else 0):
            held = self.read(threads[i].patch, tags)
            for back in range(min(size, held)):
                if common[back] != NONE:
                    tags[back] = NONE
            threads[i].patch = self.number(tags, held)
        return agreed

    def array(self):
        width = max([1] + [self.table.size(i) // 4 for i in range(self.table.count)])
        cdef int32_t[:, ::1] rows = np.full((self.table.count, width), NONE, np.int32)
        cdef int row
        for row in range(self.table.count):
            self.read(row, &rows[row, 0])
        return np.asarray(rows)


def determinize(machine, Py_ssize_t limit):
    cdef const int32_t[:, :, ::1] targets = machine.targets, outputs = machine.outputs
    cdef const int32_t[:, ::1] given = machine.patches
    cdef Patches patches = Patches(machine.cumulative)
    cdef Py_ssize_t row
    cdef int32_t[::1] renumbered = np.zeros(len(given), np.int32)
    cdef Interner states = Interner()
    cdef Buffer work = Buffer(), arcs = Buffer()
    # Most sets are one thread, which holds nothing back. This has their numbers + 1, by its state.
    cdef int32_t[::1] alone = np.zeros(len(targets), np.int32)
    cdef Thread thread = Thread(0, 0)
    cdef Thread* threads
    cdef Thread* moved
    cdef Thread* arc
    cdef int state = 0, symbols = targets.shape[1], symbol, guess, count, made, i, j
    for row in range(len(given)):
        renumbered[row] = patches.number(&given[row, 0], given.shape[1])
    states.add(&thread, sizeof(Thread))
    # States are numbered as they are found, so the interner is the queue too: those below `state`
    # have their arcs. Two threads never share a state, since every sentence has just one path.
    while state < states.count:
        if <Py_ssize_t>states.count * symbols > limit:
            raise TooLargeError
        count = states.size(state) // sizeof(Thread)
        threads = <Thread*>work.reserve(3 * count * sizeof(Thread))
        moved = threads + count
        # A copy, because adding a state may move the interner's keys.
        memcpy(threads, states.key(state), count * sizeof(Thread))
        arc = <Thread*>arcs.reserve((state + 1) * symbols * sizeof(Thread)) + state * symbols
        for symbol in range(symbols):
            made = 0
            for i in range(count):
                for guess in range(2):
                    thread.state = targets[threads[i].state, symbol, guess]
                    if thread.state == NONE:
                        continue
                    thread.patch = renumbered[outputs[threads[i].state, symbol, guess]]
                    if threads[i].patch:
                        thread.patch = patches.followed(threads[i].patch, thread.patch)
                    # Sorted by state, so that equal sets are equal bytes.
                    j = made
                    while j and moved[j - 1].state > thread.state:
                        moved[j] = moved[j - 1]
                        j -= 1
                    moved[j] = thread
                    made += 1
            assert made, "every sentence has a path"
            if made == 1:
                arc[symbol].patch, moved[0].patch = moved[0].patch, 0
                if not alone[moved[0].state]:
                    alone[moved[0].state] = states.add(moved, sizeof(Thread)) + 1
                arc[symbol].state = alone[moved[0].state] - 1
            else:
                arc[symbol].patch = patches.release(moved, made)
                arc[symbol].state = states.add(moved, made * sizeof(Thread))
        state += 1
    table = np.frombuffer(arcs.data[:state * symbols * sizeof(Thread)], np.int32)
    table = table.reshape(state, symbols, 2)
    return Transducer(machine.alphabet, table[..., 0].copy(), table[..., 1].copy(), patches.array())
