"""The HMM's choice among each token's readings: Viterbi with a beam, on integer costs.

After two tokens with one reading each, a single path is left whatever came before. So a batch falls
into short *stretches* that do not depend on each other, and the tokens between them cost nothing.

Within a stretch, each step waits for a row of transitions, and its loops are too short and too
varied for the processor to foresee. So hundreds of stretches take a step in each *round*, sorted
into *queues* by how many paths and readings they have. A queue's steps are all alike, and their
loads overlap.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from tagloom.runtime.choosers.hmm cimport Hmm, HmmChooser, row_after, states_of
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Cell, Span, list_of
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in

# A *node* is the last step of a path as one number, so that the cheapest is found without a branch.
# From the top it has the path's cost, the number of the node before it, and its state. A token's
# nodes lie together in the order of their readings, so of equal costs the earlier path wins.
cdef enum:
    STATE_BITS = 15
    COST_SHIFT = 40
    STATE_MASK = (1 << STATE_BITS) - 1
    NODE_MASK = (1 << COST_SHIFT - STATE_BITS) - 1
    MAX_PATHS = 1 << 10

cdef enum:
    # Steps with more paths or readings than these share their queues.
    FEW_PATHS = 4
    FEW_READINGS = 10
    # A token's *shape* is its number of readings up to MANY_READINGS, or that it CLOSES a stretch.
    CLOSES = 0
    MANY_READINGS = FEW_READINGS + 1
    SHAPES = MANY_READINGS + 1
    QUEUES = (FEW_PATHS + 1) * SHAPES
    # So many go through the rounds together.
    STRETCHES = 1500
    AHEAD = 24

cdef extern from *:
    const int64_t WORST "(1LL << 62)"
    const int64_t COSTS "(-(1LL << 40))"
    # The cost of a token's cheapest node. A reading's cost may be below zero, and then no node's is.
    const int64_t CHEAPEST "(1LL << 60)"


# A stretch before its next token. Its paths end in `live` nodes from the `first`.
cdef struct Step:
    uint16_t token
    uint16_t live
    int32_t first


# The states of a token's first two readings, or of its only one twice.
cdef struct Likeliest:
    uint16_t first, second


# What the steps of a round work with.
cdef struct Search:
    const uint16_t* transitions
    const uint16_t* states
    const ReadingList* lists
    const uint32_t* readings
    const uint8_t* shapes
    int64_t* nodes
    int32_t* rows           # each node's transitions; until its round ends, its next token
    Py_ssize_t made         # how many nodes there are
    int64_t dearest         # the greatest node that is within the beam
    int64_t grouped         # WORST, or 0 in a bigram HMM
    Step** tails            # where each queue of the next round ends


@cython.final
cdef class Viterbi(HmmChooser):
    """`shapes` and `likeliest` have an item for each token, and `tags` has each state's tag."""

    cdef Buffer nodes, rows, queues, shapes, likeliest, starts, tags
    cdef int carried_row, carried_state

    def __init__(self, Hmm hmm not None):
        super().__init__(hmm)
        self.nodes, self.rows = Buffer(), Buffer()
        self.queues = Buffer(2 * QUEUES * STRETCHES * sizeof(Step))
        self.shapes = Buffer(CAPACITY)
        self.likeliest = Buffer(CAPACITY * sizeof(Likeliest))
        self.starts = Buffer((1 + CAPACITY) * sizeof(uint16_t))
        self.tags = Buffer(hmm.boundary * sizeof(uint16_t))
        cdef int i, count = hmm.tags.count
        for i in range(hmm.bounds()[1] + count):
            (<uint16_t*>self.tags.data)[hmm.states[i]] = i % count

    cdef int choose(self, Batch batch) except -1 nogil:
        cdef const uint16_t* starts = <uint16_t*>self.starts.data
        cdef int i, state, first = 0, boundary = self.hmm.boundary
        cdef int opening = row_after(self.hmm, 0, boundary, boundary)
        if not batch.resumes:
            self.carried_row, self.carried_state = opening, boundary
        cdef int count = self.find_stretches(batch)
        while first < count:
            self.decode(batch, starts + first, min(count - first, <int>STRETCHES))
            first += STRETCHES

        if batch.kept < batch.size:
            # The next batch goes on from the tags that were chosen just before the cut.
            self.carried_row, self.carried_state = opening, boundary
            for i in range(max(batch.kept - max(self.hmm.memory, 2), 0), batch.kept):
                state = boundary
                if batch.words[i].size != END:
                    state = states_of(self.hmm, list_of(batch, i))[batch.cells[i].tag]
                self.carried_row = row_after(self.hmm, self.carried_row, self.carried_state, state)
                self.carried_state = state
        return 0

    cdef int find_stretches(self, Batch batch) noexcept nogil:
        """Give each token its shape and its likeliest states. List and count the stretches' starts.

        With variable memory no number of tokens settles the row, so a stretch is a sentence.
        """
        cdef const Span* words = batch.words
        cdef const ReadingList* lists = batch.lists
        cdef const ReadingList* listed
        cdef const uint32_t* readings = batch.readings
        cdef const uint16_t* states = self.hmm.states
        cdef uint8_t* shapes = self.shapes.data
        cdef Likeliest* likeliest = <Likeliest*>self.likeliest.data
        cdef uint16_t* starts = <uint16_t*>self.starts.data
        cdef Py_ssize_t i, found = 0, size = batch.size
        cdef int count, is_open, was_open = 0, before = 0, least = 0 if self.hmm.memory else 1
        # A token is open unless it is an end, or neither it nor the token `before` has more than the
        # `least` readings. An end points at some word's list, and `readings` has spare room.
        for i in range(size):
            prefetch(lists + readings[i + AHEAD])
            listed = lists + readings[i]
            count = listed.count
            likeliest[i].first = states[listed.record + readings_in(listed).tag]
            likeliest[i].second = states[listed.record + readings_in(listed)[count > 1].tag]
            count = min(count, <int>MANY_READINGS) & ~(words[i].size >> 31)
            shapes[i] = count = count & -((count | before) > least)
            is_open, starts[found] = count != CLOSES, i
            found += is_open > was_open
            before, was_open = count, is_open
        return found

    cdef inline int state_at(self, Batch batch, int token) noexcept nogil:
        """Of a token with one reading, an end, or the item before the batch."""
        if token < 0:
            return self.carried_state
        cdef int state = (<Likeliest*>self.likeliest.data)[token].first
        return state ^ (state ^ self.hmm.boundary) & batch.words[token].size >> 31

    cdef int decode(self, Batch batch, const uint16_t* starts, int count) except -1 nogil:
        """The first `count` nodes are the stretches' roots."""
        cdef Step* tails[2][QUEUES]
        cdef Step* heads
        cdef const Likeliest* likeliest = <Likeliest*>self.likeliest.data
        cdef Search search
        cdef Py_ssize_t i, queue, made, side = 0, boundary = self.hmm.boundary
        cdef int token, state, before, left = count
        search.transitions, search.states = self.hmm.transitions, self.hmm.states
        search.lists, search.readings, search.shapes = batch.lists, batch.readings, self.shapes.data
        search.dearest = CHEAPEST + (<int64_t>self.hmm.beam << COST_SHIFT | ~COSTS)
        search.grouped, search.tails, search.made = 0 if self.hmm.bigram else WORST, tails[0], 0
        for i in range(2 * QUEUES):
            tails[i // QUEUES][i % QUEUES] = <Step*>self.queues.data + i * STRETCHES
        self.make_room(&search, count)
        for i in range(count):
            token, state = starts[i], self.state_at(batch, starts[i] - 1)
            search.nodes[i], search.rows[i] = CHEAPEST | state, self.carried_row
            if token:
                before = self.state_at(batch, token - 2)
                before = boundary if state == boundary else before
                search.rows[i] = row_after(self.hmm, 0, before, state)
            fetch(search.transitions + search.rows[i], likeliest[token])
            enqueue(search.tails, search.shapes, token, i, 1)
        search.made = count
        # `left` stretches wait in the queues of this `side`, and all their nodes have their rows.
        while left:
            made, search.tails = search.made, tails[1 - side]
            for queue in range(QUEUES):
                heads = <Step*>self.queues.data + (side * QUEUES + queue) * STRETCHES
                if tails[side][queue] == heads:
                    continue
                if queue % SHAPES == CLOSES:
                    self.close(&search, batch, heads, tails[side][queue], count)
                    left -= tails[side][queue] - heads
                else:
                    self.advance(&search, heads, tails[side][queue], queue)
                tails[side][queue] = heads
            find_rows(self.hmm, likeliest, search.nodes, search.rows, made, search.made)
            side = 1 - side
        return 0

    cdef int make_room(self, Search* search, Py_ssize_t more) except -1 nogil:
        if (search.made + more) * <Py_ssize_t>sizeof(int64_t) > self.nodes.room:
            self.nodes.reserve((search.made + more) * sizeof(int64_t))
            self.rows.reserve(self.nodes.room // 2)
        search.nodes, search.rows = <int64_t*>self.nodes.data, <int32_t*>self.rows.data
        return 0

    cdef int advance(self, Search* search, Step* step, Step* end, int queue) except -1 nogil:
        """One queue's steps. The constants make the C compiler unroll the commonest kinds."""
        cdef int live = queue // SHAPES + 1, count = queue % SHAPES
        if live > FEW_PATHS or count > FEW_READINGS or self.hmm.memory:
            while step < end:
                self.make_room(search, step.live * list_at(search, step.token).count)
                take_any(search, self.hmm, step[0])
                step += 1
            return 0
        self.make_room(search, (end - step) * live * count)
        if live == 1 and count == 1:
            take_only(search, <Likeliest*>self.likeliest.data, step, end)
        elif live == 1:
            take_alike(search, step, end, 1, count)
        elif live == 2:
            take_alike(search, step, end, 2, count)
        elif live == 3:
            take_alike(search, step, end, 3, count)
        else:
            take_alike(search, step, end, 4, count)
        return 0

    cdef void close(
        self, const Search* search, Batch batch, Step* first, Step* end, int roots
    ) noexcept nogil:
        """Choose each stretch's cheapest path into its closing token, and write its tags."""
        cdef const uint16_t* tags = <uint16_t*>self.tags.data
        cdef const int64_t* nodes = search.nodes
        cdef const uint16_t* column
        cdef Cell* cell
        cdef Py_ssize_t i, node
        cdef int64_t best
        for i in range(end - first if first.live > 1 else 0):
            column, best = search.transitions + self.state_at(batch, first[i].token), WORST
            for node in range(first[i].first, first[i].first + first[i].live):
                best = min(best, extended(base_of(nodes, node), column, search.rows[node]))
            first[i].first = before_of(best)
        for i in range(end - first):
            node, cell = first[i].first, batch.cells + first[i].token
            while node >= roots:
                cell -= 1
                cell.tag, node = tags[nodes[node] & STATE_MASK], before_of(nodes[node])


cdef inline Py_ssize_t before_of(int64_t node) noexcept nogil:
    return node >> STATE_BITS & NODE_MASK


cdef inline int64_t base_of(const int64_t* nodes, Py_ssize_t number) noexcept nogil:
    """What a node gives to each that follows it: its cost and its number."""
    return nodes[number] & COSTS | number << STATE_BITS


cdef inline int64_t extended(int64_t base, const uint16_t* column, Py_ssize_t row) noexcept nogil:
    return base + (<int64_t>column[row] << COST_SHIFT)


cdef inline int64_t own(const Reading* reading, Py_ssize_t state) noexcept nogil:
    """A reading's part of a node."""
    return reading.cost * (1LL << COST_SHIFT) + state


cdef inline int64_t ends_group(const Search* search, Py_ssize_t node, bint is_last) noexcept nogil:
    """WORST if a path is the last of its *group*, and else 0.

    Paths that end in one state have the same future once they take one more, so of each such group
    one survives a step. In a bigram HMM only the new state matters, and all paths are one group.
    """
    if is_last:
        return WORST
    cdef bint differs = (search.nodes[node] ^ search.nodes[node + 1]) & STATE_MASK != 0
    return search.grouped & -<int64_t>differs


cdef inline const ReadingList* list_at(const Search* search, Py_ssize_t token) noexcept nogil:
    return search.lists + search.readings[token]


cdef inline void enqueue(
    Step** tails, const uint8_t* shapes, Py_ssize_t token, Py_ssize_t first, Py_ssize_t live
) noexcept nogil:
    cdef Py_ssize_t queue = min(live - 1, <Py_ssize_t>FEW_PATHS) * SHAPES + shapes[token]
    cdef Step* step = tails[queue]
    step.token, step.live, step.first, tails[queue] = token, live, first, step + 1


cdef inline void fetch(const uint16_t* row, Likeliest states) noexcept nogil:
    prefetch(row + states.first)
    prefetch(row + states.second)


cdef inline void take_only(
    Search* shared, const Likeliest* likeliest, const Step* step, const Step* end
) noexcept nogil:
    """Steps of one path and one reading. Nothing is in competition, so no cost is needed."""
    cdef Search search = shared[0]
    cdef int64_t base
    while step < end:
        base = base_of(search.nodes, step.first)
        search.nodes[search.made] = base | likeliest[step.token].first
        search.rows[search.made] = step.token + 1
        enqueue(search.tails, search.shapes, step.token + 1, search.made, 1)
        search.made, step = search.made + 1, step + 1
    shared.made = search.made


cdef inline void take_alike(
    Search* shared, const Step* step, const Step* end, Py_ssize_t live, Py_ssize_t count
) noexcept nogil:
    """Steps of `live` paths and `count` readings each. No branch depends on their costs."""
    cdef Search search = shared[0]
    cdef int64_t[FEW_PATHS] bases, ends
    cdef Py_ssize_t[FEW_PATHS] rows
    cdef int64_t[FEW_PATHS * FEW_READINGS] candidates
    cdef const ReadingList* listed
    cdef int64_t part, least, best, candidate
    cdef Py_ssize_t j, p, state, first, token
    while step < end:
        token, first, step = step.token, step.first, step + 1
        listed, best = list_at(&search, token), WORST
        for p in range(live):
            bases[p], rows[p] = base_of(search.nodes, first + p), search.rows[first + p]
            ends[p] = ends_group(&search, first + p, p == live - 1)
        for j in range(count):
            state = search.states[listed.record + readings_in(listed)[j].tag]
            part, least = own(readings_in(listed) + j, state), 0
            # `least` is the cheapest of the group so far. The bit of WORST sets it high again after
            # the group's last path, and until that path it puts the candidate beyond any beam.
            for p in range(live):
                candidate = extended(bases[p], search.transitions + state, rows[p])
                least = min(least, candidate) if p else candidate
                candidates[j * live + p] = least + part | ends[p] ^ WORST
                best, least = min(best, least + part), least | ends[p]
        # Costs are counted from the cheapest, which keeps them small. Each candidate is written
        # after the nodes so far, and stays there only if it is counted.
        first, best = search.made, (best & COSTS) - CHEAPEST
        for j in range(count * live):
            candidate = search.nodes[search.made] = candidates[j] - best
            search.rows[search.made] = token + 1
            search.made += candidate <= search.dearest
        enqueue(search.tails, search.shapes, token + 1, first, search.made - first)
    shared.made = search.made


cdef void take_any(Search* search, Hmm hmm, Step step) noexcept nogil:
    """One step of any size. Its candidates are made where its nodes will lie."""
    cdef const ReadingList* listed = list_at(search, step.token)
    cdef const int32_t* rows = search.rows + step.first
    cdef int64_t* candidates = search.nodes + search.made
    cdef int64_t[MAX_PATHS] bases, ends
    cdef const uint16_t* column
    cdef const int32_t* following
    cdef int64_t part, least, best = WORST
    cdef Py_ssize_t j, p, state, made = 0, live = step.live
    for p in range(live):
        bases[p] = base_of(search.nodes, step.first + p)
        ends[p] = ends_group(search, step.first + p, p == live - 1)
    for j in range(listed.count):
        state = search.states[listed.record + readings_in(listed)[j].tag]
        part, least = own(readings_in(listed) + j, state), WORST
        column, following = search.transitions + state, hmm.contexts + state
        # With variable memory, a group is a run of paths that this reading leads to one row.
        for p in range(live - 1 if hmm.memory else 0):
            ends[p] = WORST if following[rows[p]] != following[rows[p + 1]] else 0
        # Each path overwrites the candidate until its group ends. `ends` is then WORST, which
        # without a branch both counts the candidate (bit 62) and sets `least` high again.
        for p in range(live):
            least = min(least, extended(bases[p], column, rows[p]))
            candidates[made] = least + part
            best = min(best, least + part)
            made += ends[p] >> 62
            least |= ends[p]
    live = pruned(candidates, made, (best & COSTS) - CHEAPEST, hmm.beam)
    for p in range(live):
        search.rows[search.made + p] = step.token + 1
    enqueue(search.tails, search.shapes, step.token + 1, search.made, live)
    search.made += live


cdef inline Py_ssize_t pruned(
    int64_t* candidates, Py_ssize_t made, int64_t excess, int64_t beam
) noexcept nogil:
    """Take the `excess` off each, and keep those within the beam, in their order.

    The beam is halved while they are too many.
    """
    cdef Py_ssize_t p, live
    cdef int64_t candidate
    while True:
        live = 0
        # Each is copied to the end of those kept, and stays there only if it is counted.
        for p in range(made):
            candidate = candidates[live] = candidates[p] - excess
            live += candidate - CHEAPEST >> COST_SHIFT <= beam
        if live <= MAX_PATHS or not beam:
            return min(live, <Py_ssize_t>MAX_PATHS)
        made, beam, excess = live, beam // 2, 0


cdef void find_rows(
    Hmm hmm, const Likeliest* likeliest, const int64_t* nodes, int32_t* rows, Py_ssize_t first,
    Py_ssize_t end,
) noexcept nogil:
    """`row_after` for the nodes that a round has made. Fetch what the next round will read there."""
    cdef const int32_t* contexts = hmm.contexts
    cdef const uint16_t* transitions = hmm.transitions
    cdef Py_ssize_t i, before, row, width = hmm.boundary + 1
    cdef bint variable = hmm.memory
    for i in range(first, end):
        before = before_of(nodes[i])
        row = rows[before] if variable else (nodes[before] & STATE_MASK) * width
        row = contexts[row + (nodes[i] & STATE_MASK)]
        fetch(transitions + row, likeliest[rows[i]])
        rows[i] = row


TABLES, CHOOSER = Hmm, Viterbi
