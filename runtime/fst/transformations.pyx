"""Runs the stages of transformations: for each token and stage, one symbol and one transition.

A token's *kind* is its word class and its tag, numbered when first met, and each stage has a short
table from kinds to symbols. A transition waits for the one before it, so a batch is divided into
*lanes* of whole sentences, which go through a stage in step.
"""

cimport cython
from libc.string cimport memset

from tagloom.runtime.core.batch cimport CAPACITY, MAX_CLASSES, divide
from tagloom.runtime.core.hashing cimport GOLDEN_32
from tagloom.runtime.fst.cascade cimport Action, Cascade, Patch, Stage, action_of, patches_of
from tagloom.runtime.word_cache cimport WordCache

cdef enum:
    SLOT_BITS = 15
    # More than a batch can have. Past it, the kinds are numbered afresh.
    MAX_KINDS = CAPACITY + 4000
    # With fewer tokens, or a lane of over a quarter of them, a batch is a single lane.
    FEWEST = 128
    # Not a multiple of a page, so that the lanes do not compete for one place in the cache.
    STRIDE = CAPACITY // 4 + 296


@cython.final
cdef class Transformer(StageRunner):
    """Lane n has the cells from cuts[n] to cuts[n + 1], and their kinds at kinds + n * STRIDE.

    All lanes are filled up to `steps` with ends of sentences; that is 0 for a single lane.
    """

    def __init__(self, Cascade cascade not None, WordCache words not None):
        super().__init__(cascade, words)
        self.slots = Buffer(sizeof(KindSlot) << SLOT_BITS)
        self.symbols = Buffer(<Py_ssize_t>cascade.count * MAX_KINDS * sizeof(uint16_t))
        self.memory = Buffer(LANES * STRIDE * sizeof(uint16_t))
        self.kinds = <uint16_t*>self.memory.data

    cdef int run(self, Batch batch) except -1 nogil:
        cdef int32_t* carried = <int32_t*>self.carried.data
        cdef const int32_t* tags
        cdef int i, stage, state
        if not self.cascade.count:
            return 0
        if self.clearings != self.words.clearings or self.count + batch.size >= MAX_KINDS:
            self.forget()
        self.find_rows()
        self.lay_out(batch)
        self.enter()
        for stage in range(self.cascade.count):
            state = carried[stage] if batch.resumes else 0
            if self.cascade.stages[stage].is_window:
                tags = self.walk_windows(batch, stage)
                for i in range(batch.size):
                    if tags[i] >= 0:
                        batch.cells[i].tag = tags[i]
                if self.count + batch.size >= MAX_KINDS:
                    self.forget()
                self.enter()
            elif self.steps:
                self.walk_lanes(stage, state)
            else:
                carried[stage] = self.walk(stage, 0, batch.kept, state)
                self.walk(stage, batch.kept, batch.size, carried[stage])
        return 0

    cdef void lay_out(self, Batch batch) noexcept nogil:
        cdef int lane
        self.cells, self.steps = batch.cells, 0
        divide(batch, self.cuts, LANES)
        for lane in range(LANES):
            self.steps = max(self.steps, self.cuts[lane + 1] - self.cuts[lane])
        if batch.kept < batch.size or batch.size < FEWEST or 4 * self.steps > batch.size:
            self.steps = 0
            for lane in range(1, LANES + 1):
                self.cuts[lane] = batch.size

    cdef void enter(self) noexcept nogil:
        """Find every cell's kind. There must be room for as many new ones."""
        cdef const KindSlot* slots = <KindSlot*>self.slots.data
        cdef const Cell* cells
        cdef uint16_t* kinds
        cdef uint16_t end = kind_of(self, slots, Cell(self.cascade.width - 1, 0))
        cdef int lane, i, size
        for lane in range(LANES):
            cells, kinds = self.cells + self.cuts[lane], self.kinds + lane * STRIDE
            size = self.cuts[lane + 1] - self.cuts[lane]
            for i in range(size):
                kinds[i] = kind_of(self, slots, cells[i])
            for i in range(size, self.steps):
                kinds[i] = end

    cdef void forget(self) noexcept nogil:
        memset(self.slots.data, 0, sizeof(KindSlot) << SLOT_BITS)
        self.count = 0

    cdef uint16_t learn(self, Cell cell, uint32_t at) noexcept nogil:
        """The kind of a cell that is not in its first slot."""
        cdef KindSlot* slots = <KindSlot*>self.slots.data
        cdef const uint32_t* rows = <uint32_t*>self.rows.data + cell.word_class
        cdef uint16_t* symbols = <uint16_t*>self.symbols.data + self.count
        cdef const Stage* stages = self.cascade.stages
        cdef size_t i
        # There are fewer kinds than slots, so the search ends.
        while slots[at].key:
            if slots[at].key == key_of(cell):
                return slots[at].kind
            at = (at + 1) & ((1 << SLOT_BITS) - 1)
        for i in range(self.cascade.count):
            symbols[i * MAX_KINDS] = stages[i].symbols[rows[i * MAX_CLASSES] + cell.tag]
        slots[at] = KindSlot(key_of(cell), self.count)
        self.count += 1
        return slots[at].kind

    cdef Py_ssize_t act(self, const Action* action, int lane, Py_ssize_t at) noexcept nogil:
        """Write an arc's patches, for the token at a place in a lane. Returns the next state."""
        cdef Py_ssize_t i, place
        cdef Cell* cell
        cdef const KindSlot* slots = <KindSlot*>self.slots.data
        cdef const Patch* patches = patches_of(action)
        # A patch lies at or behind `at`, where this stage has read already. So the new kind is seen
        # by the next stage only. One outside the lane is for its filling, or for an earlier batch.
        for i in range(action.count):
            place = at - patches[i].back
            if 0 <= place < self.cuts[lane + 1] - self.cuts[lane]:
                if self.count == MAX_KINDS:
                    self.forget()
                    self.enter()
                cell = self.cells + self.cuts[lane] + place
                cell.tag = patches[i].output
                self.kinds[lane * STRIDE + place] = kind_of(self, slots, cell[0])
        return action.next_state

    cdef int32_t walk(self, int stage, int first, int end, Py_ssize_t state) noexcept nogil:
        cdef const Stage* machine = self.cascade.stages + stage
        cdef const uint16_t* symbols = <uint16_t*>self.symbols.data + <size_t>stage * MAX_KINDS
        cdef Py_ssize_t i
        # `state` is the offset of a row of arcs, but for the moment between an arc and its action.
        for i in range(first, end):
            state = machine.arcs[state + symbols[self.kinds[i]]]
            if state < 0:
                state = self.act(action_of(machine, state), 0, i)
        return state

    cdef void walk_lanes(self, int stage, Py_ssize_t state) noexcept nogil:
        cdef const Stage* machine = self.cascade.stages + stage
        cdef const uint16_t* symbols = <uint16_t*>self.symbols.data + <size_t>stage * MAX_KINDS
        cdef const uint16_t* at = self.kinds
        cdef const uint16_t* end = at + self.steps
        cdef int32_t[LANES] states
        cdef int lane
        memset(states, 0, sizeof(states))
        states[0] = state
        # At the top of the loop every lane has read up to `at`, and its state is not negative.
        while at < end:
            at = in_step(machine.arcs, symbols, at, end, states)
            for lane in range(LANES):
                if states[lane] < 0:
                    states[lane] = self.act(
                        action_of(machine, states[lane]), lane, at - 1 - self.kinds
                    )


cdef inline uint32_t key_of(Cell cell) noexcept nogil:
    return (<uint32_t>cell.word_class << 16 | cell.tag) + 1


cdef inline uint16_t kind_of(Transformer self, const KindSlot* slots, Cell cell) noexcept nogil:
    cdef uint32_t key = key_of(cell), at = key * GOLDEN_32 >> 32 - SLOT_BITS
    return slots[at].kind if slots[at].key == key else self.learn(cell, at)


cdef inline const uint16_t* in_step(
    const int32_t* arcs, const uint16_t* symbols, const uint16_t* at, const uint16_t* end,
    int32_t* states,
) noexcept nogil:
    """Go on until a lane has a patch to write. The states are variables, to stay in registers."""
    cdef uint32_t a = states[0], b = states[1], c = states[2], d = states[3]
    cdef uint32_t e = states[4], f = states[5], g = states[6], h = states[7]
    # The eight chains of loads do not depend on each other, so their waits overlap. A state is the
    # offset of its row, which saves a product, and one test of the sign bits serves all lanes.
    while at < end:
        a = arcs[a + symbols[at[0]]]
        b = arcs[b + symbols[at[STRIDE]]]
        c = arcs[c + symbols[at[2 * STRIDE]]]
        d = arcs[d + symbols[at[3 * STRIDE]]]
        e = arcs[e + symbols[at[4 * STRIDE]]]
        f = arcs[f + symbols[at[5 * STRIDE]]]
        g = arcs[g + symbols[at[6 * STRIDE]]]
        h = arcs[h + symbols[at[7 * STRIDE]]]
        at += 1
        if (a | b | c | d | e | f | g | h) >> 31:
            break
    states[0], states[1], states[2], states[3] = a, b, c, d
    states[4], states[5], states[6], states[7] = e, f, g, h
    return at
