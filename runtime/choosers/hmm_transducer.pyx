"""A bigram HMM as a transducer over ambiguity classes: one transition a token, and no arithmetic.

A *class* is a word's likeliest readings, each with a level that says how much less likely it is
than the first. A state holds up to two tags for the token just read, and the next arc says which
of them it gets.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t

from tagloom.runtime.choosers.hmm cimport Hmm, HmmChooser, states_of
from tagloom.runtime.core.batch cimport END, Batch, Cell, divide, list_of
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.lexicon cimport Entry

cdef enum:
    MEMBERS = 3
    STEP = 1024
    MARGIN = 5000
    LANES = 32
    # A packed member has so many bits: its state + 1, and in the lowest its level.
    MEMBER_BITS = 20
    LEVEL_BITS = 3

CLASS_SIZE, LEVEL_COST, CLASS_MARGIN = MEMBERS, STEP, MARGIN


cdef struct Member:
    int32_t state, level


cdef struct Machine:
    const uint16_t* arcs
    const uint16_t* tags
    size_t states


cdef struct Lane:
    Cell* cells
    const uint16_t* arc     # the next cell's
    size_t state
    Py_ssize_t left


cdef class HmmTransducer(Hmm):
    """With n tags, the symbols below n are the classes of one tag, and n + 1 ends a sentence.

    From n + 2 come the same for the HMM's other states, and then the classes of several. The keys
    of those `classes` are their members packed into one number, the first lowest.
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
        cdef uint64_t key
        cdef Member member
        self.machine, self.classes = Machine(arcs, tags, states), Interner(count)
        require(states > 0 and symbols <= 1 << 16, "transducer")
        for i in range(count):
            key = 0
            for j in range(MEMBERS):
                member = keys[MEMBERS * i + j]
                if member.state != -1:
                    require(0 <= member.state < self.boundary, "transducer.classes")
                    require(0 <= member.level < 1 << LEVEL_BITS, "transducer.classes")
                    key |= packed(member.state, member.level, j)
            require(self.classes.add(&key, sizeof(key)) == i, "transducer.classes")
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
    cdef const uint16_t* states = states_of(transducer, listed)
    cdef int64_t[MEMBERS] members
    cdef int64_t member, gap
    cdef uint64_t key = 0
    cdef int i, j, state, size = 0
    for j in range(MEMBERS):
        members[j] = 1LL << 62
    # A member is one number here: from the top its cost, its place in the list and its state.
    # `members` has the cheapest so far, in order. Each new one sinks through them without a branch.
    for i in range(listed.count):
        state = states[readings[i].tag]
        member = readings[i].cost + transducer.priors[state]  # `prepare_word` took that off.
        member = member * (1LL << 32) + (i << 16 | state)
        for j in range(MEMBERS):
            members[j], member = min(members[j], member), max(members[j], member)
    for j in range(MEMBERS):
        gap = (members[j] >> 32) - (members[0] >> 32)
        key |= packed(members[j] & 0xFFFF, (gap + STEP // 2) // STEP, j) if gap <= MARGIN else 0
        size += gap <= MARGIN
    while size > 1:
        i = transducer.classes.find(&key, sizeof(key))
        if i >= 0:
            return transducer.boundary + 2 + i
        size -= 1
        key &= (1ULL << MEMBER_BITS * size) - 1
    state = members[0] & 0xFFFF
    return state + 2 * (state >= transducer.tags.count)


cdef inline uint64_t packed(uint64_t state, uint64_t level, int place) noexcept nogil:
    return (state + 1 << LEVEL_BITS | level) << MEMBER_BITS * place


cdef inline const uint16_t* arc_of(Machine machine, const Cell* cell, size_t state) noexcept nogil:
    return machine.arcs + cell.tag * machine.states + state


cdef inline size_t advance(Machine machine, Cell* cell, size_t state, size_t arc) noexcept nogil:
    """Take a cell's arc, and write the tag of the cell before it, whose class is done with.

    A batch has unused cells before its first. Before any other sentence lies an end, which state 0
    writes again as it was, so runs of sentences do not disturb each other.
    """
    (cell - 1).tag = machine.tags[2 * state + (arc & 1)]
    return arc >> 1


cdef inline int walk(Machine machine, Cell* cell, Cell* end, size_t state) noexcept nogil:
    while cell < end:
        state = advance(machine, cell, state, arc_of(machine, cell, state)[0])
        cell += 1
    return state


cdef void walk_lanes(Machine machine, Batch batch, size_t state) noexcept nogil:
    """Many runs of sentences go in step. Each fetches its next arc while the others move."""
    cdef int[LANES + 1] cuts
    cdef Lane[LANES] lanes
    cdef Lane* lane
    cdef Cell* cell
    cdef Py_ssize_t i, j, steps, count = 0
    divide(batch, cuts, LANES)
    for j in range(LANES):
        if cuts[j] < cuts[j + 1]:
            cell = batch.cells + cuts[j]
            lanes[count] = Lane(cell, arc_of(machine, cell, state), state, cuts[j + 1] - cuts[j])
            count, state = count + 1, 0
    # The first `count` lanes go on until one of them ends, and then those that have ended leave.
    # A lane's last `arc` is for a cell beyond it, and is never read.
    while count:
        steps = batch.size
        for j in range(count):
            steps = min(steps, lanes[j].left)
        for i in range(steps):
            for j in range(count):
                lane, cell = lanes + j, lanes[j].cells + i
                state = advance(machine, cell, lane.state, lane.arc[0])
                lane.arc, lane.state = arc_of(machine, cell + 1, state), state
                prefetch(lane.arc)
        lane = lanes
        for j in range(count):
            lanes[j].cells += steps
            lanes[j].left -= steps
            lane[0] = lanes[j]
            lane += lane.left > 0
        count = lane - lanes


TABLES, CHOOSER = HmmTransducer, Transduction
