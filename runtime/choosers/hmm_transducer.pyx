"""A bigram HMM as a transducer over ambiguity classes: one transition a token, and no arithmetic.

A *class* is a word's likeliest readings, each with a level that says how much less likely it is
than the first. A state holds up to two tags for the token just read, and the next arc says which
of them it gets.
"""

from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.choosers.hmm cimport Hmm, HmmChooser, states_of
from tagloom.runtime.core.batch cimport END, Batch, Cell, divide, list_of
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.lexicon cimport Entry

cdef enum:
    MEMBERS = 3
    STEP = 1024
    MARGIN = 5000
    LANES = 16

CLASS_SIZE, LEVEL_COST, CLASS_MARGIN = MEMBERS, STEP, MARGIN


cdef struct Member:
    int32_t state, level


cdef struct Machine:
    const uint16_t* arcs
    const uint16_t* tags
    size_t states


cdef struct Lane:
    Cell* cells
    Py_ssize_t left
    size_t state


cdef class HmmTransducer(Hmm):
    """With n tags, the symbols below n are the classes of one tag, and n + 1 ends a sentence.

    From n + 2 come the same for the HMM's other states, and then the classes of several.
    """

    cdef Interner classes
    cdef Machine machine

    def load(self, manifest):
        Hmm.load(self, manifest)
        cdef Tables tables = self.tables
        cdef int tag_count = self.tags.count
        cdef Py_ssize_t i, j, size = tables.length("transducer.classes")
        cdef Py_ssize_t count = size // (2 * MEMBERS)
        cdef Py_ssize_t states = tables.length("transducer.tags") // 2
        cdef Py_ssize_t symbols = self.boundary + 2 + count
        cdef const Member* keys = <Member*>tables.view("transducer.classes", "i", size)
        cdef const uint16_t* arcs = tables.shorts("transducer.arcs", symbols * states, 2 * states)
        cdef const uint16_t* tags = tables.shorts("transducer.tags", 2 * states, tag_count + 2)
        cdef uint16_t least, most
        self.machine, self.classes = Machine(arcs, tags, states), Interner(count)
        require(states > 0 and symbols <= 1 << 16, "transducer")
        for i in range(count):
            j = self.classes.add(keys + MEMBERS * i, MEMBERS * sizeof(Member))
            require(i == j, "transducer.classes")
        # State 0 is reached at the end of a sentence and nowhere else, and writes that end again.
        for i in range(2 * states):
            require(tags[i] == tag_count + 1 if i < 2 else tags[i] < tag_count, "transducer.tags")
        for i in range(symbols):
            least, most = 0xFFFF, 0
            for j in range(states):
                least, most = min(least, arcs[i * states + j]), max(most, arcs[i * states + j])
            require(most < 2 if i == tag_count + 1 else least >= 2, "transducer.arcs")

    def bounds(self):
        return self.boundary + 2 + self.classes.count, Hmm.bounds(self)[1]


cdef class Transduction(HmmChooser):
    """A token starts with its word's class, so that choosing reads nothing but the cells."""

    cdef HmmTransducer transducer
    cdef int carried

    def __init__(self, HmmTransducer transducer not None):
        super().__init__(transducer)
        self.transducer = transducer

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil:
        HmmChooser.prepare_word(self, entry, listed)
        return classify(self.transducer, listed)

    cdef int choose(self, Batch batch) except -1 nogil:
        cdef Machine machine = self.transducer.machine
        cdef Cell* cells = batch.cells
        cdef int state = self.carried if batch.resumes else 0
        if batch.first_pruned:
            self.classify_pruned(batch)
        if batch.kept < batch.size:
            self.carried = walk(machine, cells, cells + batch.kept, state)
            walk(machine, cells + batch.kept, cells + batch.size, self.carried)
        else:
            walk_lanes(machine, batch, state)
        return 0

    cdef void classify_pruned(self, Batch batch) noexcept nogil:
        """A token that has lost readings to constraints is of another class than its word."""
        cdef int i
        for i in range(batch.size):
            if batch.readings[i] >= batch.first_pruned and batch.words[i].size != END:
                batch.cells[i].tag = classify(self.transducer, list_of(batch, i))


cdef int classify(HmmTransducer transducer, const ReadingList* listed) noexcept nogil:
    """If the transducer lacks the class, its least likely member is dropped, and so on."""
    cdef const Reading* readings = readings_in(listed)
    cdef Member[MEMBERS + 1] members
    cdef Member member
    cdef int i, j, least, size = 0
    cdef const uint16_t* states = states_of(transducer, listed)
    # `members` has the `size` cheapest so far, in order, and a spare place for the one pushed out.
    for i in range(listed.count):
        member, j = Member(states[readings[i].tag], readings[i].cost), size
        member.level += transducer.priors[member.state]  # `prepare_word` took it off.
        while j and members[j - 1].level > member.level:
            members[j] = members[j - 1]
            j -= 1
        members[j], size = member, min(size + 1, <int>MEMBERS)
    least = members[0].level
    while members[size - 1].level - least > MARGIN:
        size -= 1
    for i in range(MEMBERS):
        if i < size:
            members[i].level = (members[i].level - least + STEP // 2) // STEP
        else:
            members[i] = Member(-1, -1)
    while size > 1:
        i = transducer.classes.find(members, MEMBERS * sizeof(Member))
        if i >= 0:
            return transducer.boundary + 2 + i
        size -= 1
        members[size] = Member(-1, -1)
    return members[0].state + 2 * (members[0].state >= transducer.tags.count)


cdef inline size_t advance(Machine machine, Cell* cell, size_t state) noexcept nogil:
    """Read a cell's class, and write the tag of the cell before it, whose class is done with.

    A batch has unused cells before its first. Before any other sentence lies an end, which state 0
    writes again as it was, so runs of sentences do not disturb each other.
    """
    cdef size_t arc = machine.arcs[cell.tag * machine.states + state]
    (cell - 1).tag = machine.tags[2 * state + (arc & 1)]
    return arc >> 1


cdef inline int walk(Machine machine, Cell* cell, Cell* end, size_t state) noexcept nogil:
    while cell < end:
        state = advance(machine, cell, state)
        cell += 1
    return state


cdef void walk_lanes(Machine machine, Batch batch, size_t state) noexcept nogil:
    """Many runs of sentences go in step. An arc is often not in the cache, and so they overlap."""
    cdef int[LANES + 1] cuts
    cdef Lane[LANES] lanes
    cdef Py_ssize_t i, lane, steps, kept, count = LANES
    divide(batch, cuts, LANES)
    for lane in range(LANES):
        lanes[lane] = Lane(batch.cells + cuts[lane], cuts[lane + 1] - cuts[lane], 0)
        lanes[lane].state = 0 if cuts[lane] else state
    # The first `count` lanes go on until one of them ends, and then those that have ended leave.
    while count:
        steps, kept = batch.size, 0
        for lane in range(count):
            steps = min(steps, lanes[lane].left)
        for i in range(steps):
            for lane in range(count):
                lanes[lane].state = advance(machine, lanes[lane].cells + i, lanes[lane].state)
        for lane in range(count):
            lanes[kept] = Lane(lanes[lane].cells + steps, lanes[lane].left - steps, lanes[lane].state)
            kept += lanes[kept].left > 0
        count = kept


TABLES, CHOOSER = HmmTransducer, Transduction
