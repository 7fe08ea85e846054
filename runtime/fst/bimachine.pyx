"""Finds the chunks that patterns describe, in two transitions a token for each pattern.

A pattern is a bimachine. A stage reads the sentence from its end, and its state at each token says
which parts of the pattern could match there and be completed. A second machine reads those states
from the start, and so takes the leftmost longest matches without ever going back.
"""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

from tagloom.runtime.core.batch cimport CAPACITY, MAX_CLASSES, Batch, Cell
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.fst.cascade cimport Cascade, Stage
from tagloom.runtime.fst.stage_runner cimport StageRunner
from tagloom.runtime.word_cache cimport WordCache


cdef struct Forward:
    const int32_t* arcs     # [state * width + state from the right] -> 2 * state, + 1 at a start
    int32_t width, symbols
    int32_t[2] tags         # inside a chunk, and at its start


cdef class Patterns:
    cdef Tables tables
    cdef Cascade cascade
    cdef Buffer memory

    def __init__(self, Tables tables, entries, int tag_count, list facet_sizes):
        cdef Forward* machine
        self.tables = tables
        self.cascade = Cascade(tables, entries, tag_count, facet_sizes, "patterns.")
        self.memory = Buffer(len(entries) * sizeof(Forward))
        for i, entry in enumerate(entries):
            name, machine = f"patterns.stage{i + 1}", <Forward*>self.memory.data + <int>i
            machine.width, machine.symbols = entry["states"], entry["symbols"]
            machine.tags[0], machine.tags[1] = entry["tags"]
            states = tables.length(name + ".forward") // machine.width
            machine.arcs = tables.ints(name + ".forward", states * machine.width, 0, 2 * states)
            require(states > 0 and tables.length(name + ".actions") == 0, name)
            require(0 <= machine.tags[0] < tag_count and 0 <= machine.tags[1] < tag_count, name)


cdef class Matcher(StageRunner):
    """A token that one pattern has taken is, for the later ones, like the end of a sentence."""

    cdef Patterns patterns
    cdef Buffer ahead, taken

    def __init__(self, Patterns patterns not None, WordCache words):
        super().__init__(patterns.cascade, words)
        self.patterns = patterns
        self.ahead, self.taken = Buffer(CAPACITY * sizeof(uint32_t)), Buffer(CAPACITY)

    cdef int run(self, Batch batch) except -1 nogil:
        cdef const uint32_t* rows = self.find_rows()
        cdef uint32_t* ahead = <uint32_t*>self.ahead.data
        cdef uint8_t* taken = self.taken.data
        cdef int32_t* carried = <int32_t*>self.carried.data
        cdef Cell* cells = batch.cells
        cdef const Stage* stage
        cdef Forward machine
        cdef int i, number, symbol, state, arc
        memset(taken, 0, batch.size)
        for number in range(self.cascade.count):
            stage = self.cascade.stages + number
            machine = (<Forward*>self.patterns.memory.data)[number]
            state = 0
            # These stages have no actions, so every arc is a state: the offset of its row, which
            # the division turns into its number. Symbol 0 is the end of a sentence.
            for i in range(batch.size - 1, -1, -1):
                symbol = stage.symbols[rows[cells[i].word_class] + cells[i].tag]
                state = stage.arcs[state + (0 if taken[i] else symbol)]
                ahead[i] = <uint32_t>state // <uint32_t>machine.symbols
            state = carried[number] if batch.resumes else 0
            # State 0 is outside a chunk. The machine enters one only where `ahead` shows that the
            # pattern can be completed, so no tag that it writes has to be taken back.
            for i in range(batch.size):
                arc = machine.arcs[state * machine.width + ahead[i]]
                state = arc >> 1
                cells[i].tag = machine.tags[arc & 1] if state else cells[i].tag
                taken[i] |= state != 0
                if i + 1 == batch.kept:
                    carried[number] = state
            rows += MAX_CLASSES
        return 0
