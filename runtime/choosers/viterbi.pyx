"""The HMM's choice among each token's readings: Viterbi with a beam, on integer costs.

Paths that end in one state are a *group*. They have the same future once they take one more state,
so for each reading one of them survives: the cheapest, and of equal ones the first. In a bigram HMM
only the new state matters, and all paths are one group.

After two tokens with one reading each, a single path is left whatever came before. So a batch falls
into short *stretches* that do not depend on each other, and the tokens between them cost nothing.
A step mostly waits for its transitions, so hundreds of stretches take one step in each *round*, and
each fetches what it will read in the next. They wait in *queues* by the size of that step.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from tagloom.runtime.choosers.hmm cimport Hmm, HmmChooser, row_after, states_of
from tagloom.runtime.choosers.viterbi_steps cimport (
    ANY, ARCS, CLOSING, EIGHT_ARCS, FEW_PATHS, FOUR_ARCS, MANY_READINGS, ONE_PATH, ONLY, QUEUES,
    SETTLED, SHAPES, Layout, Search, Step, enqueue, take_wide,
)
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Cell, Span, list_of
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.wide cimport has_wide_vectors

# A candidate is one number, so that the cheapest is found without a branch. From the top it has
# a cost, the number of a reading, and that of the path which it extends.
cdef enum:
    PATH_BITS = 10
    COST_SHIFT = 24
    MAX_PATHS = 1 << PATH_BITS
    STATE = 0xFFFF
    # So many go through the rounds together, and their nodes stay in the processor's cache.
    STRETCHES = 256
    AHEAD = 24

cdef int64_t WORST = 1LL << 62

# Tests turn this off, to run what other processors do.
WIDE = has_wide_vectors()


# The states of a token's first two readings, or of its only one twice.
cdef struct Likeliest:
    uint16_t first, second


@cython.final
cdef class Viterbi(HmmChooser):
    """`shapes` and `likeliest` have an item for each token, and `tags` has each state's tag."""

    cdef Search search
    cdef Buffer costs, rows, links, ends, candidates, queues, shapes, likeliest, starts, tags
    cdef Buffer queue_of, layouts, packings
    cdef int carried_row, carried_state

    def __init__(self, Hmm hmm not None):
        super().__init__(hmm)
        self.costs, self.rows, self.links, self.ends = Buffer(), Buffer(), Buffer(), Buffer()
        self.candidates, self.queues = Buffer(), Buffer(2 * QUEUES * STRETCHES * sizeof(Step))
        self.shapes, self.likeliest = Buffer(CAPACITY), Buffer(CAPACITY * sizeof(Likeliest))
        self.starts = Buffer((1 + CAPACITY) * sizeof(uint16_t))
        self.tags = Buffer(hmm.boundary * sizeof(uint16_t))
        self.queue_of, self.packings = Buffer((FEW_PATHS + 2) * SHAPES), Buffer(ARCS << ARCS)
        self.layouts = Buffer((FEW_PATHS + 1) * SHAPES * sizeof(Layout))
        self.plan(hmm.bounds()[1] + hmm.tags.count, WIDE)

    cdef void plan(self, int states, bint uses_vectors) noexcept nogil:
        """Fill in all that does not depend on the batch."""
        cdef Search* search = &self.search
        cdef int i, lane, live, count, queue
        for i in range(states):
            (<uint16_t*>self.tags.data)[self.hmm.states[i]] = i % self.hmm.tags.count
        for live in range(1, FEW_PATHS + 2):
            self.queue_of.data[live * SHAPES] = SETTLED if live == 1 else CLOSING
            for count in range(1, MANY_READINGS + 1):
                queue = ONLY if live == count == 1 else ANY
                if queue == ANY and uses_vectors and live <= FEW_PATHS and live * count <= ARCS:
                    queue = EIGHT_ARCS if live * count > 4 else FOUR_ARCS if live > 1 else ONE_PATH
                    lay_out(<Layout*>self.layouts.data + live * SHAPES + count, live, count)
                self.queue_of.data[live * SHAPES + count] = ANY if self.hmm.memory else queue
        for i in range(1 << ARCS):
            count = 0
            for lane in range(ARCS):
                self.packings.data[ARCS * i + count] = lane
                count += i >> lane & 1
        search.transitions, search.states = self.hmm.transitions, self.hmm.states
        search.shapes, search.queue_of = self.shapes.data, self.queue_of.data
        search.layouts, search.packings = <Layout*>self.layouts.data, self.packings.data
        search.width, search.beam = self.hmm.boundary + 1, self.hmm.beam
        search.grouped = 0 if self.hmm.bigram else STATE

    cdef int choose(self, Batch batch) except -1 nogil:
        """A token outside the stretches keeps the tag that it starts with."""
        cdef const uint16_t* starts = <uint16_t*>self.starts.data
        cdef int i, state, first = 0, boundary = self.hmm.boundary
        cdef int opening = row_after(self.hmm, 0, boundary, boundary)
        if not batch.resumes:
            self.carried_row, self.carried_state = opening, boundary
        self.search.lists, self.search.readings = batch.lists, batch.readings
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
        # A token is open unless it is an end, or neither it nor the token `before` has more than
        # the `least` readings. An end points at some word's list, and `readings` has spare room.
        for i in range(size):
            prefetch(lists + readings[i + AHEAD])
            prefetch(lists + readings[i + AHEAD] + 2)
            listed = lists + readings[i]
            count = listed.count
            likeliest[i].first = states[listed.record + readings_in(listed).tag]
            likeliest[i].second = states[listed.record + readings_in(listed)[count > 1].tag]
            count = min(count, <int>MANY_READINGS) & ~(words[i].size >> 31)
            shapes[i] = count = count & -((count | before) > least)
            is_open, starts[found] = count != 0, i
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
        cdef Search* search = &self.search
        cdef Step* tails[2][QUEUES]
        cdef Step* step
        cdef Step* end
        cdef Py_ssize_t i, made, side = 0
        cdef int state, before, queue, left = count, boundary = self.hmm.boundary
        for i in range(2 * QUEUES):
            tails[i // QUEUES][i % QUEUES] = <Step*>self.queues.data + i * STRETCHES
        search.tails, search.made = tails[0], 0
        self.make_room(count)
        for i in range(count):
            state = self.state_at(batch, starts[i] - 1)
            before = boundary if state == boundary else self.state_at(batch, starts[i] - 2)
            search.costs[i], search.ends[i] = 0, state | starts[i] << 16
            search.rows[i] = (0 if self.hmm.memory else before * search.width) + state
            enqueue(search, starts[i], i, 1)
        search.made = count
        self.find_rows(0)
        if starts[0] == 0:
            search.rows[0] = self.carried_row
        # `left` stretches wait in the queues of this `side`, and all their nodes have their rows.
        while left:
            made, search.tails = search.made, tails[1 - side]
            for queue in range(QUEUES):
                step = <Step*>self.queues.data + (side * QUEUES + queue) * STRETCHES
                end, tails[side][queue] = tails[side][queue], step
                if queue <= CLOSING:
                    self.close(batch, step, end, count)
                    left -= end - step
                elif step < end:
                    self.advance(step, end, queue)
            self.find_rows(made)
            side = 1 - side
        return 0

    cdef inline int make_room(self, Py_ssize_t more) except -1 nogil:
        """For so many nodes, and a vector's width beyond them."""
        cdef Py_ssize_t size = (self.search.made + more + ARCS) * sizeof(int32_t)
        if size > self.ends.room:
            self.search.costs = <int32_t*>self.costs.reserve(2 * size)
            self.search.rows = <int32_t*>self.rows.reserve(2 * size)
            self.search.links = <int32_t*>self.links.reserve(2 * size)
            self.search.ends = <uint32_t*>self.ends.reserve(2 * size)
        return 0

    cdef int advance(self, const Step* step, const Step* end, int queue) except -1 nogil:
        cdef Py_ssize_t i, arcs
        if queue != ANY:
            self.make_room((end - step) * ARCS)
        if queue == ONLY:
            take_only(&self.search, <Likeliest*>self.likeliest.data, step, end)
        elif queue != ANY:
            take_wide(&self.search, step, end, queue)
        for i in range(end - step if queue == ANY else 0):
            arcs = step[i].live * list_at(&self.search, step[i].token).count
            self.make_room(MAX_PATHS)
            if arcs * <Py_ssize_t>sizeof(int64_t) > self.candidates.room:
                self.candidates.reserve(arcs * sizeof(int64_t))
            take_any(&self.search, self.hmm, step[i], <int64_t*>self.candidates.data)
        return 0

    cdef void find_rows(self, Py_ssize_t first) noexcept nogil:
        """For the nodes that a round has made. Fetch what the next round will read in them."""
        cdef const int32_t* contexts = self.hmm.contexts
        cdef const uint16_t* transitions = self.hmm.transitions
        cdef const Likeliest* likeliest = <Likeliest*>self.likeliest.data
        cdef const Likeliest* states
        cdef const uint32_t* ends = self.search.ends
        cdef int32_t* rows = self.search.rows
        cdef Py_ssize_t i, row, end = self.search.made
        for i in range(first, end):
            prefetch(contexts + rows[i])
        for i in range(first, end):
            row, states = contexts[rows[i]], likeliest + (ends[i] >> 16)
            prefetch(transitions + row + states.first)
            prefetch(transitions + row + states.second)
            rows[i] = row

    cdef void close(self, Batch batch, Step* step, const Step* end, int roots) noexcept nogil:
        """Choose each stretch's cheapest path into its closing token, and write its tags."""
        cdef const Search* search = &self.search
        cdef const uint16_t* tags = <uint16_t*>self.tags.data
        cdef const uint16_t* column
        cdef const uint32_t* ends = search.ends
        cdef const int32_t* links = search.links
        cdef Cell* cell
        cdef Py_ssize_t p, node
        cdef int64_t best
        while step < end:
            node, cell = step.first, batch.cells + step.token
            if step.live > 1:
                column, best = search.transitions + self.state_at(batch, step.token), WORST
                for p in range(step.live):
                    best = min(best, extended(search, node, p, column))
                node += best & MAX_PATHS - 1
            while node >= roots:
                cell -= 1
                cell.tag, node = tags[ends[node] & STATE], links[node]
            step += 1


cdef void lay_out(Layout* layout, int live, int count) noexcept nogil:
    cdef int lane, j
    for lane in range(ARCS):
        j = min(lane // live, count - 1)
        layout.paths[lane] = lane % live if lane < live * count else live - 1
        # Taking tags and costs apart exchanges the second two readings with the third two.
        layout.readings[lane] = j ^ 6 if 2 <= j < 6 else j
    layout.far, layout.valid = 10 if count > 4 else 2, (1 << live * count) - 1


cdef inline const ReadingList* list_at(const Search* search, Py_ssize_t token) noexcept nogil:
    return <const ReadingList*>search.lists + search.readings[token]


cdef inline int64_t extended(
    const Search* search, Py_ssize_t first, Py_ssize_t p, const uint16_t* column
) noexcept nogil:
    """A path's part of a candidate."""
    return <int64_t>(search.costs[first + p] + column[search.rows[first + p]]) << COST_SHIFT | p


cdef void take_only(
    Search* shared, const Likeliest* likeliest, const Step* step, const Step* end
) noexcept nogil:
    """Steps of one path and one reading. Nothing is in competition, so no cost is needed."""
    cdef Search search = shared[0]
    cdef uint32_t state, token
    while step < end:
        state, token = likeliest[step.token].first, step.token + 1
        search.costs[search.made], search.links[search.made] = 0, step.first
        search.rows[search.made] = (search.ends[step.first] & STATE) * search.width + state
        search.ends[search.made] = state | token << 16
        enqueue(&search, token, search.made, 1)
        search.made, step = search.made + 1, step + 1
    shared.made = search.made


cdef void take_any(Search* search, Hmm hmm, Step step, int64_t* candidates) noexcept nogil:
    """One step of any size, with a candidate for each reading and group of paths."""
    cdef const ReadingList* listed = list_at(search, step.token)
    cdef const Reading* options = readings_in(listed)
    cdef const uint16_t* states = search.states + listed.record
    cdef const int32_t* rows = search.rows + step.first
    cdef const uint32_t* ends = search.ends + step.first
    cdef int64_t[MAX_PATHS] lasts
    cdef int64_t part, least = WORST, best = WORST
    cdef Py_ssize_t j, p, node, state, made = 0, live = step.live
    for p in range(live - 1):
        lasts[p] = <int64_t>((ends[p] ^ ends[p + 1]) & search.grouped != 0) << 62
    lasts[live - 1] = WORST
    for j in range(listed.count):
        state = states[options[j].tag]
        part = options[j].cost * (1LL << COST_SHIFT) + (j << PATH_BITS)
        # With variable memory, a group is a run of paths that this reading leads to one row.
        for p in range(live - 1 if hmm.memory else 0):
            lasts[p] = WORST * (hmm.contexts[rows[p] + state] != hmm.contexts[rows[p + 1] + state])
        # Each path overwrites the candidate until its group ends. `lasts` then has WORST, which
        # without a branch both counts the candidate (bit 62) and sets `least` high again.
        for p in range(live):
            least = min(least, extended(search, step.first, p, search.transitions + state))
            candidates[made] = least + part
            best = min(best, least + part)
            made += lasts[p] >> 62
            least |= lasts[p]
    best >>= COST_SHIFT
    live = pruned(candidates, made, best, search.beam)
    for j in range(live):
        node, p = search.made + j, candidates[j] & MAX_PATHS - 1
        state = states[options[(candidates[j] & (1 << COST_SHIFT) - 1) >> PATH_BITS].tag]
        search.costs[node] = (candidates[j] >> COST_SHIFT) - best
        search.links[node] = step.first + p
        search.rows[node] = (rows[p] if hmm.memory else (ends[p] & STATE) * search.width) + state
        search.ends[node] = state | step.token + 1 << 16
    enqueue(search, step.token + 1, search.made, live)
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
            candidate = candidates[live] = candidates[p]
            live += candidate >> COST_SHIFT <= best + beam
        if live <= MAX_PATHS or not beam:
            return min(live, <Py_ssize_t>MAX_PATHS)
        made, beam = live, beam // 2


TABLES, CHOOSER = Hmm, Viterbi
