"""A bigram HMM as a transducer over ambiguity classes: one transition a token, and no arithmetic.

A *class* is a word's likeliest readings, each with a level that says how much less likely it is
than the first. A state holds up to two tags for the token just read, and the next arc says which
of them it gets.
"""

from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.core.batch cimport END, Batch, Cell, divide
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.lexicon.lexicon cimport Reading
from tagloom.runtime.core.spelling cimport Text, is_capitalised
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.choosers.viterbi cimport Hmm
from tagloom.runtime.word_cache cimport Classifier, WordCache

cdef enum:
    MEMBERS = 3
    STEP = 1024
    MARGIN = 5000

CLASS_SIZE, LEVEL_COST, CLASS_MARGIN = MEMBERS, STEP, MARGIN


cdef struct Member:
    int32_t state, level


cdef struct Machine:
    const uint16_t* arcs
    const uint16_t* tags
    size_t states


cdef class HmmTransducer:
    """With n tags, the symbols below n are the classes of one tag, and n + 1 ends a sentence.

    From n + 2 come the same for capitalised words, if the HMM keeps them apart, and the rest.
    """

    cdef Tables tables
    cdef Hmm hmm
    cdef Interner classes
    cdef Machine machine
    cdef int tag_count

    def __init__(self, Tables tables, Hmm hmm not None, int tag_count):
        cdef Py_ssize_t i, j, size = tables.length("transducer.classes")
        cdef Py_ssize_t count = size // (2 * MEMBERS)
        cdef Py_ssize_t states = tables.length("transducer.tags") // 2
        cdef Py_ssize_t symbols = hmm.boundary + 2 + count
        cdef const Member* keys = <Member*>tables.view("transducer.classes", "i", size)
        cdef const uint16_t* arcs = tables.shorts("transducer.arcs", symbols * states, 2 * states)
        cdef const uint16_t* tags = tables.shorts("transducer.tags", 2 * states, tag_count + 2)
        cdef uint16_t least, most
        self.tables, self.hmm, self.tag_count = tables, hmm, tag_count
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


cdef class Transduction(Classifier):
    cdef HmmTransducer transducer
    cdef WordCache words
    cdef int carried

    def __init__(self, HmmTransducer transducer not None, WordCache words not None):
        self.transducer, self.words = transducer, words

    cdef int class_of(self, const Reading* readings, int count, bint capitalised) noexcept nogil:
        """If the transducer lacks the class, its least likely member is dropped, and so on."""
        return classify(self.transducer, readings, count, capitalised, NULL)

    cdef int run(self, Batch batch) except -1 nogil:
        cdef Machine machine = self.transducer.machine
        cdef Cell* cells = batch.cells
        cdef int state = self.carried if batch.resumes else 0
        if self.words.has_notes:
            self.classify_pruned(batch)
        if batch.kept < batch.size:
            self.carried = walk(machine, cells, cells + batch.kept, state)
            walk(machine, cells + batch.kept, cells + batch.size, self.carried)
        else:
            walk_four(machine, batch, state)
        return 0

    cdef void classify_pruned(self, Batch batch) noexcept nogil:
        """The lists that hand rules have shortened lie after the cache's own."""
        cdef const Reading* header
        cdef Text word
        cdef int i
        for i in range(batch.size):
            if batch.readings[i] >= self.words.used and batch.words[i].size != END:
                header = batch.lists + batch.readings[i]
                word = Text(batch.text + batch.words[i].start, batch.words[i].size)
                batch.cells[i].tag = classify(
                    self.transducer, header + 1, header.tag, is_capitalised(word),
                    self.transducer.hmm.priors,
                )


cdef int classify(
    HmmTransducer transducer, const Reading* readings, int count, bint capitalised,
    const uint16_t* priors,
) noexcept nogil:
    """`priors` are those that have been taken off the costs, if any have."""
    cdef Member[MEMBERS + 1] members
    cdef Member member
    cdef int i, j, least, size = 0, first_state = transducer.hmm.capitals * capitalised
    for i in range(count):
        member, j = Member(first_state + readings[i].tag, readings[i].cost), size
        member.level += priors[member.state] if priors != NULL else 0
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
            return transducer.hmm.boundary + 2 + i
        size -= 1
        members[size] = Member(-1, -1)
    return members[0].state + 2 * (members[0].state >= transducer.tag_count)


cdef inline size_t advance(Machine machine, Cell* cell, size_t state) noexcept nogil:
    cdef size_t arc = machine.arcs[cell.tag * machine.states + state]
    (cell - 1).tag = machine.tags[2 * state + (arc & 1)]
    return arc >> 1


cdef inline int walk(Machine machine, Cell* cell, Cell* end, size_t state) noexcept nogil:
    while cell < end:
        state = advance(machine, cell, state)
        cell += 1
    return state


cdef void walk_four(Machine machine, Batch batch, size_t p) noexcept nogil:
    """Four runs of sentences go in step, so that their loads overlap."""
    cdef int[5] cuts
    divide(batch, cuts, 4)
    cdef Cell* a = batch.cells
    cdef Cell* b = a + cuts[1]
    cdef Cell* c = a + cuts[2]
    cdef Cell* d = a + cuts[3]
    cdef size_t q = 0, r = 0, s = 0
    cdef Py_ssize_t i, steps = min(cuts[1], cuts[2] - cuts[1], cuts[3] - cuts[2], cuts[4] - cuts[3])
    for i in range(steps):
        p = advance(machine, a + i, p)
        q = advance(machine, b + i, q)
        r = advance(machine, c + i, r)
        s = advance(machine, d + i, s)
    walk(machine, a + steps, b, p)
    walk(machine, b + steps, c, q)
    walk(machine, c + steps, d, r)
    walk(machine, d + steps, a + cuts[4], s)
