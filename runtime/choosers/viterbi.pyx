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
    # A reading's cost may be below zero, and with this added it is not.
    BIAS = 1 << 20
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
    # So many stretches at most, that begin within so many tokens, go through the rounds together.
    # Their nodes then stay in the processor's cache.
    STRETCHES = 500
    REACH = 4096
    AHEAD = 16

cdef extern from *:
    const int64_t WORST "(1LL << 62)"
    const int64_t COSTS "(-(1LL << 40))"


# A stretch before its next token. Its paths end in `live` nodes from the `first`.
cdef struct Step:
    uint16_t token
    uint16_t live
    int32_t first


# What the steps of a round work with.
cdef struct Search:
    const uint16_t* transitions
    const uint16_t* states
    const ReadingList* lists
    const uint32_t* readings
    const uint8_t* shapes
    int64_t* nodes
    int32_t* rows           # each node's transitions
    Py_ssize_t made         # how many nodes there are
    int64_t beam            # as a node's cost, with all the lower bits set
    int64_t grouped         # WORST, or 0 in a bigram HMM
    Step** tails            # where each queue of the next round ends


@cython.final
cdef class Viterbi(HmmChooser):
    """`firsts` has the state of each token's first reading, and `tags` each state's tag."""

    cdef Buffer nodes, rows, queues, shapes, firsts, starts, tags
    cdef int carried_row, carried_state

    def __init__(self, Hmm hmm not None):
        super().__init__(hmm)
        self.nodes, self.rows = Buffer(), Buffer()
        self.queues = Buffer(2 * QUEUES * STRETCHES * sizeof(Step))
        self.shapes = Buffer(CAPACITY)
        self.firsts = Buffer((1 + CAPACITY) * sizeof(uint16_t))
        self.starts = Buffer((1 + CAPACITY) * sizeof(uint16_t))
        self.tags = Buffer(hmm.boundary * sizeof(uint16_t))
        cdef int i, count = hmm.tags.count
        for i in range(hmm.bounds()[1] + count):
            (<uint16_t*>self.tags.data)[hmm.states[i]] = i % count

    cdef int choose(self, Batch batch) except -1 nogil:
        cdef const uint16_t* starts = <uint16_t*>self.starts.data
        cdef int i, state, end, first = 0, boundary = self.hmm.boundary
        cdef int opening = row_after(self.hmm, 0, boundary, boundary)
        if not batch.resumes:
            self.carried_row, self.carried_state = opening, boundary
        cdef int count = self.find_stretches(batch)
        while first < count:
            end = min(first + STRETCHES, count)
            while starts[end - 1] - starts[first] > REACH:
                end -= 1
            self.decode(batch, starts + first, end - first)
            first = end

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
        """Give each token its shape and its first reading. List and count the stretches' starts.

        With variable memory no number of tokens settles the row, so a stretch is a sentence.
        """
        cdef const Span* words = batch.words
        cdef const ReadingList* lists = batch.lists
        cdef const ReadingList* listed
        cdef const uint32_t* readings = batch.readings
        cdef const uint16_t* states = self.hmm.states
        cdef Cell* cells = batch.cells
        cdef uint8_t* shapes = self.shapes.data
        cdef uint16_t* firsts = <uint16_t*>self.firsts.data + 1
        cdef uint16_t* starts = <uint16_t*>self.starts.data
        cdef Py_ssize_t i, found = 0, size = batch.size
        cdef int tag, count, is_word, is_open, was_open = 0, boundary = self.hmm.boundary
        cdef int variable = self.hmm.memory > 0, before = 0
        (firsts - 1)[0] = self.carried_state
        # `is_word` is all ones or 0, and selects without a branch; an end has some word's list.
        # `before` is how many readings beyond one the last token had. `readings` has spare room.
        for i in range(size):
            prefetch(lists + readings[i + AHEAD])
            listed, is_word = lists + readings[i], ~(words[i].size >> 31)
            tag, count = readings_in(listed).tag, listed.count
            firsts[i] = boundary ^ (boundary ^ states[listed.record + tag]) & is_word
            cells[i].tag ^= (cells[i].tag ^ tag) & is_word
            is_open = ((count - 1) | before | variable) & is_word != 0
            shapes[i] = min(count, <int>MANY_READINGS) & -is_open
            starts[found] = i
            found += is_open > was_open
            before, was_open = (count - 1) & is_word, is_open
        return found

    cdef int decode(self, Batch batch, const uint16_t* starts, int count) except -1 nogil:
        """The first `count` nodes are the stretches' roots."""
        cdef const uint16_t* firsts = <uint16_t*>self.firsts.data + 1
        cdef Step* tails[2][QUEUES]
        cdef Step* heads
        cdef Search search
        cdef Py_ssize_t i, queue, made, side = 0, boundary = self.hmm.boundary
        cdef int token, before, left = count
        search.transitions, search.states = self.hmm.transitions, self.hmm.states
        search.lists, search.readings, search.shapes = batch.lists, batch.readings, self.shapes.data
        search.beam, search.made = <int64_t>self.hmm.beam << COST_SHIFT | ~COSTS, 0
        search.grouped, search.tails = 0 if self.hmm.bigram else WORST, tails[0]
        for i in range(2 * QUEUES):
            tails[i // QUEUES][i % QUEUES] = <Step*>self.queues.data + i * STRETCHES
        self.make_room(&search, count)
        for i in range(count):
            token = starts[i]
            search.nodes[i], search.rows[i] = firsts[token - 1], self.carried_row
            if token:
                before = boundary if firsts[token - 1] == boundary else firsts[token - 2]
                search.rows[i] = row_after(self.hmm, 0, before, firsts[token - 1])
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
                    self.close(&search, batch.cells, heads, tails[side][queue], count)
                    left -= tails[side][queue] - heads
                else:
                    self.advance(&search, heads, tails[side][queue], queue)
                tails[side][queue] = heads
            find_rows(self.hmm, search.nodes, search.rows, made, search.made)
            side = 1 - side
        return 0

    cdef int make_room(self, Search* search, Py_ssize_t more) except -1 nogil:
        search.nodes = <int64_t*>self.nodes.reserve((search.made + more) * sizeof(int64_t))
        search.rows = <int32_t*>self.rows.reserve((search.made + more) * sizeof(int32_t))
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
        if live == 1:
            take_by_count(search, step, end, 1, count)
        elif live == 2:
            take_by_count(search, step, end, 2, count)
        elif live == 3:
            take_by_count(search, step, end, 3, count)
        else:
            take_by_count(search, step, end, 4, count)
        return 0

    cdef void close(
        self, const Search* search, Cell* cells, Step* first, Step* end, int roots
    ) noexcept nogil:
        """Choose each stretch's cheapest path into its closing token, and write its tags."""
        cdef const uint16_t* firsts = <uint16_t*>self.firsts.data + 1
        cdef const uint16_t* tags = <uint16_t*>self.tags.data
        cdef const int64_t* nodes = search.nodes
        cdef const uint16_t* column
        cdef Cell* cell
        cdef Py_ssize_t i, node
        cdef int64_t best
        for i in range(end - first if first.live > 1 else 0):
            column, best = search.transitions + firsts[first[i].token], WORST
            for node in range(first[i].first, first[i].first + first[i].live):
                best = min(best, extended(base_of(nodes, node), column, search.rows[node]))
            first[i].first = before_of(best)
        for i in range(end - first):
            node, cell = first[i].first, cells + first[i].token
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
    return <int64_t>(reading.cost + BIAS) << COST_SHIFT | state


cdef inline int64_t ends_group(const Search* search, Py_ssize_t node, bint is_last) noexcept nogil:
    """WORST if a path is the last of its *group*, and else 0.

    Paths that end in one state have the same future once they take one more, so of each such group
    one survives a step. In a bigram HMM only the new state matters, and all paths are one group.
    """
    if is_last:
        return WORST
    return search.grouped & -<int64_t>((search.nodes[node] ^ search.nodes[node + 1]) & STATE_MASK != 0)


cdef inline const ReadingList* list_at(const Search* search, Py_ssize_t token) noexcept nogil:
    return search.lists + search.readings[token]


cdef inline void enqueue(
    Step** tails, const uint8_t* shapes, Py_ssize_t token, Py_ssize_t first, Py_ssize_t live
) noexcept nogil:
    cdef Py_ssize_t queue = min(live - 1, <Py_ssize_t>FEW_PATHS) * SHAPES + shapes[token]
    cdef Step* step = tails[queue]
    step.token, step.live, step.first, tails[queue] = token, live, first, step + 1


cdef inline void take_by_count(
    Search* search, const Step* step, const Step* end, Py_ssize_t live, Py_ssize_t count
) noexcept nogil:
    if count == 1:
        take_alike(search, step, end, live, 1)
    elif count == 2:
        take_alike(search, step, end, live, 2)
    elif count == 3:
        take_alike(search, step, end, live, 3)
    else:
        take_alike(search, step, end, live, count)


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
            part, least = own(readings_in(listed) + j, state), WORST
            # `least` is the cheapest of the group so far. The bit of WORST sets it high again after
            # the group's last path, and until that path it puts the candidate beyond any beam.
            for p in range(live):
                least = min(least, extended(bases[p], search.transitions + state, rows[p]))
                candidates[j * live + p] = least + part | ends[p] ^ WORST
                best, least = min(best, least + part), least | ends[p]
        # Costs are counted from the cheapest, which keeps them small. Each candidate is written
        # after the nodes so far, and stays there only if it is counted.
        first, best = search.made, best & COSTS
        for j in range(count * live):
            candidate = search.nodes[search.made] = candidates[j] - best
            search.made += candidate <= search.beam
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
    live = pruned(candidates, made, best & COSTS, hmm.beam)
    enqueue(search.tails, search.shapes, step.token + 1, search.made, live)
    search.made += live


cdef inline Py_ssize_t pruned(
    int64_t* candidates, Py_ssize_t made, int64_t best, int64_t beam
) noexcept nogil:
    """Keep those within the beam, in their order. It is halved while they are too many."""
    cdef Py_ssize_t p, live
    cdef int64_t candidate
    while True:
        live = 0
        # Each is copied to the end of those kept, and stays there only if it is counted.
        for p in range(made):
            candidate = candidates[live] = candidates[p] - best
            live += candidate >> COST_SHIFT <= beam
        if live <= MAX_PATHS or not beam:
            return min(live, <Py_ssize_t>MAX_PATHS)
        made, beam, best = live, beam // 2, 0


cdef void find_rows(
    Hmm hmm, const int64_t* nodes, int32_t* rows, Py_ssize_t first, Py_ssize_t end
) noexcept nogil:
    """`row_after` for the nodes that a round has made."""
    cdef const int32_t* contexts = hmm.contexts
    cdef Py_ssize_t i, width = hmm.boundary + 1
    if hmm.memory:
        for i in range(first, end):
            rows[i] = contexts[rows[before_of(nodes[i])] + (nodes[i] & STATE_MASK)]
        return
    for i in range(first, end):
        rows[i] = contexts[(nodes[before_of(nodes[i])] & STATE_MASK) * width + (nodes[i] & STATE_MASK)]


TABLES, CHOOSER = Hmm, Viterbi
