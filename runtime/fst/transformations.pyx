"""Runs the stages of transformations: for each token and stage, one transition at most.

Tokens that no stage tells apart are of one *kind*. Kinds are numbered when first met, and each
stage has a short table from kinds to symbols. Few tokens change, so one pass over the kinds first
matches the *triggers* of all stages, and a stage then reads only the sentences in which one of its
own matched. A transition waits for the one before it, so those sentences are dealt into *lanes*,
which go through the stage in step.
"""

cimport cython
from libc.string cimport memcpy, memset

from tagloom.runtime.core.batch cimport CAPACITY, MAX_CLASSES, divide
from tagloom.runtime.core.hashing cimport GOLDEN_32
from tagloom.runtime.core.memory cimport count_trailing_zeros, prefetch
from tagloom.runtime.core.wide cimport has_wide_vectors
from tagloom.runtime.fst.cascade cimport Action, Cascade, Patch, Stage, action_of, patches_of
from tagloom.runtime.fst.triggers cimport GROUP, Bits, Group, Hit, find_hits, find_hits_wide
from tagloom.runtime.word_cache cimport WordCache

cdef enum:
    SLOT_BITS = 15
    # More than a batch can have. Past it, the kinds are numbered afresh.
    MAX_KINDS = CAPACITY + 4000
    # With fewer runs, lanes are not worth laying out.
    FEWEST_RUNS = 3
    # A lane has an eighth of the items and one more run, which has a quarter of them at most. This
    # is not a multiple of a page, so that the lanes do not compete for one place in the cache.
    STRIDE = 3 * CAPACITY // 8 + 304
    # The words in a set of items.
    SET_WORDS = CAPACITY // 64 + 1

WIDE = has_wide_vectors()
"""Whether new transformers use wide vectors. Tests turn it off."""


@cython.final
cdef class Transformer(StageRunner):
    """`count` distinct cells have `taken` one of the `slots`, which holds their kind.

    `kinds` are those of a batch's cells, after that of the end of a sentence. The words of all
    triggers are divided into `groups`, and `owners` has the stage of each. For each stage, `due`
    has the set of items at which a trigger of its own ends. `changed` is the set of items that the
    running stage has retagged.
    """

    def __init__(self, Cascade cascade not None, WordCache words not None):
        super().__init__(cascade, words)
        self.slots = Buffer(sizeof(KindSlot) << SLOT_BITS)
        self.taken = Buffer(MAX_KINDS * sizeof(uint16_t))
        self.symbols = Buffer(<Py_ssize_t>cascade.count * MAX_KINDS * sizeof(uint16_t))
        self.numbering, self.row = Interner(512), Buffer(cascade.count * sizeof(uint16_t))
        self.memory = Buffer((CAPACITY + 1) * sizeof(uint16_t))
        self.kinds = <uint16_t*>self.memory.data + 1
        self.lanes = Buffer(LANES * STRIDE * sizeof(uint16_t))
        self.runs = Buffer(CAPACITY * sizeof(Run))
        self.changed = Buffer(SET_WORDS * sizeof(uint64_t))
        self.is_wide = WIDE
        self.load_triggers()

    cdef int load_triggers(self) except -1:
        """The cascade has checked their sizes, and any bits are safe."""
        cdef int stage, word, words, at, slots, stages = self.cascade.count, total = 0
        cdef const uint32_t* ours
        cdef uint32_t alive
        cdef Group* group
        tables = self.cascade.tables
        self.triggers = Buffer(stages * sizeof(Triggers))
        self.owners = Buffer(stages * GROUP * sizeof(int))
        self.groups = Buffer(stages * sizeof(Group))
        for stage in range(stages):
            name = f"stage{stage + 1}.trigger"
            if name + "s" not in tables.arrays:
                continue
            words = tables.length(name + "_bounds") // 2
            ours = <const uint32_t*>tables.view(name + "s", "I", tables.length(name + "s"))
            (<Triggers*>self.triggers.data)[stage] = Triggers(ours, total, words)
            ours = <const uint32_t*>tables.view(name + "_bounds", "I", 2 * words)
            for word in range(words):
                group, at = group_of(self, total // GROUP), total % GROUP
                group.firsts.words[at], group.lasts.words[at] = ours[word], ours[words + word]
                group.words += 1
                (<int*>self.owners.data)[total], total = stage, total + 1
                alive, slots = ours[word], 0
                while alive:
                    alive, slots = (alive & ~ours[words + word]) << 1, slots + 1
                self.longest = max(self.longest, slots)
        self.group_count = (total + GROUP - 1) // GROUP
        self.passed = Buffer((<Py_ssize_t>self.group_count * MAX_KINDS + 1) * sizeof(Bits))
        # No kind's bits straddle more cache lines than they must.
        cdef size_t start = (<size_t>self.passed.data + sizeof(Bits) - 1) & -sizeof(Bits)
        for at in range(self.group_count):
            group_of(self, at).passed = <Bits*>start + <size_t>at * MAX_KINDS
        self.hits = Buffer((CAPACITY + 1) * sizeof(Hit))
        self.due = Buffer(stages * SET_WORDS * sizeof(uint64_t))
        return 0

    cdef int run(self, Batch batch) except -1 nogil:
        cdef int32_t* carried = <int32_t*>self.carried.data
        cdef const int32_t* tags
        cdef int i, stage, state
        if not self.cascade.count:
            return 0
        if self.clearings != self.words.clearings:
            self.forget()
        self.find_rows()
        self.cells, self.size = batch.cells, batch.size
        # A sentence that is cut may have a trigger across the cut, and needs each stage's state.
        self.is_filtered = self.group_count and batch.kept == batch.size and not batch.resumes
        for stage in range(self.cascade.count if self.is_filtered else 0):
            memset(due_of(self, stage), 0, (self.size // 64 + 1) * sizeof(uint64_t))
        self.enter()
        for stage in range(self.cascade.count):
            self.settle()
            state = carried[stage] if batch.resumes else 0
            if self.cascade.stages[stage].is_window:
                tags = self.walk_windows(batch, stage)
                for i in range(batch.size):
                    if tags[i] >= 0:
                        self.retag(i, tags[i])
            elif batch.kept < batch.size:
                carried[stage] = self.walk(stage, Run(0, batch.kept, 0), 0, state)
                self.walk(stage, Run(0, batch.size, 0), batch.kept, carried[stage])
            elif self.is_filtered and (<Triggers*>self.triggers.data)[stage].words:
                self.walk_runs(stage, self.due_runs(stage), 0)
            else:
                self.walk_runs(stage, self.all_runs(batch), state)
        memset(self.changed.data, 0, (self.size // 64 + 1) * sizeof(uint64_t))
        self.changes = 0
        return 0

    cdef int enter(self) except -1 nogil:
        """Find every cell's kind, and the triggers that match."""
        cdef const KindSlot* slots = <KindSlot*>self.slots.data
        cdef const Cell* cells = self.cells
        cdef uint16_t* kinds = self.kinds
        cdef Py_ssize_t i, group, size = self.size
        if self.count + size >= MAX_KINDS:
            self.forget()
        (kinds - 1)[0] = kind_of(self, slots, Cell(self.cascade.width - 1, 0))
        # The other steps push these small tables out of the cache between two batches. All their
        # lines are asked for at once, so that the waits overlap.
        for i in range(self.count if 2 * self.count < size else 0):
            prefetch(slots + (<uint16_t*>self.taken.data)[i])
        for i in range(size):
            kinds[i] = kind_of(self, slots, cells[i])
        for group in range(self.group_count if 4 * self.numbering.count < size else 0):
            for i in range(2 * self.numbering.count):
                prefetch(<char*>group_of(self, group).passed + 64 * i)
        self.find_due(-1, size)
        return 0

    cdef void forget(self) noexcept nogil:
        if self.count:
            memset(self.slots.data, 0, sizeof(KindSlot) << SLOT_BITS)
            self.numbering.clear()
        self.count = 0

    cdef int learn(self, Cell cell, uint32_t at) except -1 nogil:
        """The kind of a cell that is not in its first slot."""
        cdef KindSlot* slots = <KindSlot*>self.slots.data
        cdef const uint32_t* rows = <uint32_t*>self.rows.data + cell.word_class
        cdef uint16_t* row = <uint16_t*>self.row.data
        cdef int kind, known = self.numbering.count
        cdef size_t i
        # There are fewer cells than slots, so the search ends.
        while slots[at].key:
            if slots[at].key == key_of(cell):
                return slots[at].kind
            at = (at + 1) & ((1 << SLOT_BITS) - 1)
        for i in range(self.cascade.count):
            row[i] = self.cascade.stages[i].symbols[rows[i * MAX_CLASSES] + cell.tag]
        kind = self.numbering.add(row, self.cascade.count * sizeof(uint16_t))
        if kind == known:
            self.describe(kind, row)
        slots[at] = KindSlot(key_of(cell), kind)
        (<uint16_t*>self.taken.data)[self.count] = at
        self.count += 1
        return kind

    cdef void describe(self, size_t kind, const uint16_t* row) noexcept nogil:
        """Enter a new kind, which has this `row` of symbols, in the stages' tables."""
        cdef Triggers triggers
        cdef size_t i, word
        for i in range(self.cascade.count):
            (<uint16_t*>self.symbols.data)[i * MAX_KINDS + kind] = row[i]
            triggers = (<Triggers*>self.triggers.data)[i]
            for word in range(triggers.first, triggers.first + triggers.words):
                group_of(self, word // GROUP).passed[kind].words[word % GROUP] = (
                    triggers.rows[row[i] * triggers.words + word - triggers.first]
                )

    cdef void find_due(self, int first, int end) noexcept nogil:
        """Note the triggers that match within these items."""
        cdef Hit* hits = <Hit*>self.hits.data
        cdef int group, i, count, item, stage
        cdef uint32_t words
        for group in range(self.group_count if self.is_filtered else 0):
            if self.is_wide:
                count = find_hits_wide(group_of(self, group), self.kinds, first, end, hits)
            else:
                count = find_hits(group_of(self, group), self.kinds, first, end, hits)
            for i in range(count):
                item, words = max(hits[i].item, 0), hits[i].words
                while words:
                    stage = (<int*>self.owners.data)[group * GROUP + count_trailing_zeros(words)]
                    due_of(self, stage)[item >> 6] |= 1ULL << (item & 63)
                    words &= words - 1

    cdef int due_runs(self, int stage) noexcept nogil:
        """Make a run of each sentence in which a trigger of the stage ends. Returns how many."""
        cdef const uint64_t* due = due_of(self, stage)
        cdef const Cell* cells = self.cells
        cdef Run* runs = <Run*>self.runs.data
        cdef int word, item, first, done = 0, count = 0, end_tag = self.cascade.width - 1
        cdef uint64_t items
        # A sentence begins at `done`, and all that are due before it have their runs.
        for word in range((self.size + 63) // 64):
            items = due[word]
            while items:
                item, items = 64 * word + count_trailing_zeros(items), items & (items - 1)
                if item < done:
                    continue
                first = item
                while first > done and cells[first - 1].tag != end_tag:
                    first -= 1
                while item + 1 < self.size and cells[item].tag != end_tag:
                    item += 1
                runs[count], count, done = Run(first, item + 1, 0), count + 1, item + 1
        return count

    cdef int all_runs(self, Batch batch) noexcept nogil:
        cdef int[LANES + 1] cuts
        cdef int lane
        divide(batch, cuts, LANES)
        for lane in range(LANES):
            (<Run*>self.runs.data)[lane] = Run(cuts[lane], cuts[lane + 1], 0)
        return LANES

    cdef void walk_runs(self, int stage, int count, Py_ssize_t state) noexcept nogil:
        """The first run begins in `state`, and the others at the start."""
        cdef Run* runs = <Run*>self.runs.data
        cdef uint16_t* lanes = <uint16_t*>self.lanes.data
        cdef int[LANES + 1] firsts
        cdef int32_t[LANES] states, sizes
        cdef int i, size, lane = 0, total = 0, done = 0, kept = 0, steps = 0
        for i in range(count):
            total += runs[i].end - runs[i].first
        # A long run would leave the other lanes idle, and goes alone.
        for i in range(count):
            size = runs[i].end - runs[i].first
            if count < FEWEST_RUNS or size > max(total // 4, 64):
                self.walk(stage, runs[i], runs[i].first, 0 if i else state)
                runs[i].end = runs[i].first
            else:
                kept += size
        if not kept:
            return
        memset(states, 0, sizeof(states))
        memset(sizes, 0, sizeof(sizes))
        firsts[0] = 0
        # A run goes to the lane in whose share of the items its middle lies. Lane n then has the
        # runs from firsts[n] up to firsts[n + 1].
        for i in range(count):
            size = runs[i].end - runs[i].first
            while lane < LANES - 1 and LANES * (done + size // 2) >= (lane + 1) * kept:
                lane += 1
                firsts[lane] = i
            if size and not i:
                states[lane] = state
            memcpy(lanes + lane * STRIDE + sizes[lane], self.kinds + runs[i].first, 2 * size)
            runs[i].shift = runs[i].first - sizes[lane]
            sizes[lane] += size
            done, steps = done + size, max(steps, sizes[lane])
        for i in range(lane + 1, LANES + 1):
            firsts[i] = count
        for lane in range(LANES):
            for i in range(sizes[lane], steps):
                lanes[lane * STRIDE + i] = (self.kinds - 1)[0]
        self.walk_lanes(stage, steps, firsts, states)

    cdef int32_t walk(self, int stage, Run run, int first, Py_ssize_t state) noexcept nogil:
        """Read a run from its item `first` on, and return the last state."""
        cdef const Stage* machine = self.cascade.stages + stage
        cdef const uint16_t* symbols = <uint16_t*>self.symbols.data + <size_t>stage * MAX_KINDS
        cdef Py_ssize_t i
        # `state` is the offset of a row of arcs, but for the moment between an arc and its action.
        for i in range(first, run.end):
            state = machine.arcs[state + symbols[self.kinds[i]]]
            if state < 0:
                state = self.act(action_of(machine, state), run, i)
        return state

    cdef void walk_lanes(
        self, int stage, int steps, const int* firsts, int32_t* states
    ) noexcept nogil:
        """All lanes are filled up to `steps` with ends of sentences."""
        cdef const Stage* machine = self.cascade.stages + stage
        cdef const uint16_t* symbols = <uint16_t*>self.symbols.data + <size_t>stage * MAX_KINDS
        cdef const uint16_t* lanes = <uint16_t*>self.lanes.data
        cdef const uint16_t* at = lanes
        cdef const Run* runs = <Run*>self.runs.data
        cdef int[LANES] current
        cdef int lane, i, place
        cdef uint32_t waiting
        cdef Run run
        memcpy(current, firsts, sizeof(current))
        # At the top of the loop every lane has read up to `at`, its state is not negative, and it
        # is in its `current` run or a later one.
        while at < lanes + steps:
            at = in_step(machine.arcs, symbols, at, lanes + steps, states)
            place, waiting = at - 1 - lanes, 0
            for lane in range(LANES):
                waiting |= <uint32_t>(states[lane] < 0) << lane
            while waiting:
                lane, waiting = count_trailing_zeros(waiting), waiting & (waiting - 1)
                i = current[lane]
                while i < firsts[lane + 1] and place + runs[i].shift >= runs[i].end:
                    i += 1
                current[lane], run = i, runs[i] if i < firsts[lane + 1] else Run(0, 0, 0)
                states[lane] = self.act(action_of(machine, states[lane]), run, place + run.shift)

    cdef Py_ssize_t act(self, const Action* action, Run run, Py_ssize_t at) noexcept nogil:
        """Write the patches of the arc that read an item. Returns the next state."""
        cdef const Patch* patches = patches_of(action)
        cdef Py_ssize_t i
        # A patch outside the run is for a lane's filling, or for an earlier batch.
        for i in range(action.count):
            if run.first <= at - patches[i].back < run.end:
                self.retag(at - patches[i].back, patches[i].output)
        return action.next_state

    cdef void retag(self, Py_ssize_t item, int tag) noexcept nogil:
        """Its kind stays as it is until the next stage."""
        self.cells[item].tag = tag
        (<uint64_t*>self.changed.data)[item >> 6] |= 1ULL << (item & 63)
        self.changes += 1

    cdef int settle(self) except -1 nogil:
        """Give the changed items their new kinds, and look for triggers around them."""
        cdef uint64_t* changed = <uint64_t*>self.changed.data
        cdef bint are_few = 8 * self.changes <= self.size and self.count + self.changes < MAX_KINDS
        cdef int word, item
        cdef uint64_t items
        # A trigger that newly matches covers a changed item, and is found when the last of those
        # has its kind. One that no longer matches stays due, which only costs a walk.
        for word in range((self.size + 63) // 64 if self.changes else 0):
            items, changed[word] = changed[word], 0
            while items and are_few:
                item, items = 64 * word + count_trailing_zeros(items), items & (items - 1)
                self.kinds[item] = kind_of(self, <KindSlot*>self.slots.data, self.cells[item])
                self.find_due(max(item + 1 - self.longest, -1), min(item + self.longest, self.size))
        if not are_few:
            self.enter()
        self.changes = 0
        return 0


cdef inline uint64_t* due_of(Transformer self, Py_ssize_t stage) noexcept nogil:
    return <uint64_t*>self.due.data + stage * SET_WORDS


cdef inline Group* group_of(Transformer self, size_t number) noexcept nogil:
    return <Group*>self.groups.data + number


cdef inline uint32_t key_of(Cell cell) noexcept nogil:
    cdef uint32_t both = 0
    memcpy(&both, &cell, sizeof(Cell))
    return both + 1


cdef inline int kind_of(Transformer self, const KindSlot* slots, Cell cell) except -1 nogil:
    cdef uint32_t at = key_of(cell) * GOLDEN_32 >> 32 - SLOT_BITS
    return slots[at].kind if slots[at].key == key_of(cell) else self.learn(cell, at)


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
