# distutils: extra_compile_args = -ffp-contract=off
"""Forward-backward: the probability of each of a token's readings, given its whole sentence.

The sums are in floating point. They use only the four operations, in a fixed order, and so come
out the same on every machine.
"""

from libc.string cimport memcpy, memset

from tagloom.runtime.core.batch cimport (
    CAPACITY, END, Posterior, list_of, posteriors_of, sort_posteriors,
)
from tagloom.runtime.core.hashing cimport GOLDEN_32
from tagloom.runtime.core.readings cimport readings_in

cdef enum:
    MAX_STATES = 1024
    # Past so many, a token's arcs are not kept for the backward pass, and are made again.
    MAX_ARCS = 1 << 20


cdef struct Column:
    int32_t states, arcs    # where a token's states begin, and the arcs into them, or -1


cdef class Lattice:
    """Without a chooser: each word by itself. The subclasses say what a path weighs.

    A token's states lie together, in the order of their readings. Whenever one is left, the tokens
    so far owe nothing to those that follow, and are settled.
    """

    def __init__(self, int scale=1024):
        """A cost is -log(probability) * `scale`."""
        cdef double unit = 1, term = 1
        cdef int i
        for i in range(1, 12):
            term *= -1.0 / scale / i
            unit += term
        self.fine[0] = self.coarse[0] = 1
        for i in range(1, 256):
            self.fine[i] = self.fine[i - 1] * unit
        for i in range(1, (MAX_COST >> 8) + 1):
            # The floor keeps every product that is formed clear of underflow.
            self.coarse[i] = max(self.coarse[i - 1] * self.fine[255] * unit, 1e-56)
        self.states, self.arcs, self.spare, self.places = Buffer(), Buffer(), Buffer(), Buffer()
        self.columns = Buffer((CAPACITY + 2) * sizeof(Column))
        self.carried = Buffer(MAX_STATES * sizeof(State))

    cdef Options options(self, Batch batch, int first, int at) noexcept nogil:
        """The readings of a token, in the sentence that begins at `first`."""
        return Options(readings_in(list_of(batch, at)), list_of(batch, at).count)

    cdef State start(self) noexcept nogil:
        return State(1, 0, 0, 0, 0)

    cdef void extend(
        self, Batch batch, int first, int at, const State* states, int live, Arc* arcs
    ) noexcept nogil:
        """For each state in turn, an arc for each of the token's readings."""
        cdef Options options = self.options(batch, first, at)
        cdef int p, j, least = cheapest(options)
        for p in range(live):
            for j in range(options.count):
                arcs[p * options.count + j] = arc_to(weight(self, options.at[j].cost - least), 0, 0)

    cdef double closing(self, const State* state) noexcept nogil:
        return 1

    cdef int run(self, Batch batch) except -1 nogil:
        """Fill in the batch's posteriors."""
        cdef uint32_t* starts = <uint32_t*>batch.posterior_starts.reserve(4 * (batch.size + 1))
        cdef int i, first = 0
        starts[0] = 0
        for i in range(batch.size):
            if batch.words[i].size == END:
                self.sentence(batch, first, i)
                starts[i + 1], first = starts[i], i + 1
        return 0

    cdef int sentence(self, Batch batch, int first, int end) except -1 nogil:
        """columns[k] is for the kth token that is not yet settled."""
        cdef uint32_t* starts = <uint32_t*>batch.posterior_starts.data
        cdef Column* columns = <Column*>self.columns.data
        cdef State* states = <State*>self.states.reserve(MAX_STATES * sizeof(State))
        cdef Arc* arcs
        cdef int at, p, size, live = 1, depth = 0, used = 0
        for at in range(first, end):
            starts[at + 1] = starts[at] + self.options(batch, first, at).count
        batch.posteriors.reserve(starts[end] * sizeof(Posterior))
        states[0] = self.start()
        if batch.resumes and first == 0 and self.carried_count:
            live = self.carried_count
            memcpy(states, self.carried.data, live * sizeof(State))
        columns[0].states, columns[1].states = 0, live

        # columns[0] has the states after the last settled token, and `depth` columns follow it.
        # The `live` states of the last have forward weights that add up to 1, so none underflows.
        for at in range(first, end):
            depth, size = depth + 1, live * (starts[at + 1] - starts[at])
            arcs = <Arc*>room(self.arcs, (used + size) * sizeof(Arc)) + used
            columns[depth].arcs = used if used + size <= MAX_ARCS else -1
            used += size * (used + size <= MAX_ARCS)
            states = <State*>room(self.states, (columns[depth].states + size) * sizeof(State))
            states += columns[depth].states
            live = self.link(batch, first, at, states - live, live, states, arcs)
            columns[depth + 1].states = columns[depth].states + live
            if at + 1 == batch.kept:
                self.carried_count = live
                memcpy(self.carried.data, states, live * sizeof(State))
            if live == 1 or at + 1 == end:
                for p in range(live):
                    states[p].backward = self.closing(states + p) if live > 1 else 1
                self.settle(batch, first, at, depth, used)
                (<State*>self.states.data)[0] = states[0]
                columns[1].states, depth, used = 1, 0, 0
        return 0

    cdef int link(
        self, Batch batch, int first, int at, const State* old, int live, State* new, Arc* arcs
    ) except -1 nogil:
        """The forward step: make a token's arcs and its `new` states, and count those."""
        cdef uint32_t* starts = <uint32_t*>batch.posterior_starts.data
        cdef int p, j, context, state = 0, made = 0, count = starts[at + 1] - starts[at]
        cdef Arc* arc
        cdef ContextSlot* slot
        cdef double total = 0
        self.extend(batch, first, at, old, live, arcs)
        # Arcs for one reading that bring the same context lead to one state.
        for j in range(count):
            forget(self)
            context = -1
            for p in range(live):
                arc = arcs + p * count + j
                # Paths that end alike lie together, so few arcs need the hash table.
                if arc.context != context:
                    context, slot = arc.context, slot_of(self, arc.context)
                    if slot.era != self.era:
                        slot[0] = ContextSlot(context, made, self.era)
                        new[made] = State(0, 0, context, arc.tag, j)
                        made += 1
                    state = slot.state
                new[state].forward += old[p].forward * arc.weight
                arc.target = state
        if made > MAX_STATES:
            made = heaviest(new, made, <int32_t*>self.places.reserve(made * sizeof(int32_t)))
            for p in range(live * count):
                arcs[p].target = (<int32_t*>self.places.data)[arcs[p].target]
        for p in range(made):
            total += new[p].forward
        total = 1 / total
        for p in range(made):
            new[p].forward *= total
        return made

    cdef int settle(self, Batch batch, int first, int at, int depth, int used) except -1 nogil:
        """The backward pass over the `depth` tokens that end with `at`, which have `used` arcs."""
        cdef const Column* column = <Column*>self.columns.data + depth
        cdef State* old
        cdef State* new
        cdef State* spare
        cdef Arc* arcs
        cdef Posterior* posteriors
        cdef Options options
        cdef double total
        cdef int p, j, live, made
        # The states of `column` have their backward weights. Scaling each step by the token's total
        # keeps them in range, and cancels when a token's posteriors are normalised.
        while True:
            options, posteriors = self.options(batch, first, at), posteriors_of(batch, at)
            new, made = <State*>self.states.data + column.states, column[1].states - column.states
            total = 0
            for j in range(options.count):
                posteriors[j] = Posterior(0, options.at[j].tag)
            for p in range(made):
                posteriors[new[p].reading].probability += new[p].forward * new[p].backward
            for j in range(options.count):
                total += posteriors[j].probability
            for j in range(options.count):
                posteriors[j].probability /= total
            sort_posteriors(posteriors, options.count)
            if depth == 1:
                return 0
            live = column.states - (column - 1).states
            old, arcs = new - live, <Arc*>self.arcs.data + max(column.arcs, 0)
            if column.arcs < 0:
                arcs = <Arc*>self.arcs.reserve((used + live * options.count) * sizeof(Arc)) + used
                spare = <State*>self.spare.reserve(live * options.count * sizeof(State))
                self.link(batch, first, at, old, live, spare, arcs)
            total = 1 / total
            for p in range(live):
                old[p].backward = total * onward(arcs + p * options.count, options.count, new)
            at, depth, column = at - 1, depth - 1, column - 1


cdef inline void forget(Lattice lattice) noexcept nogil:
    """Empty the hash table from contexts to states: a slot of an earlier era counts as empty."""
    lattice.era += 1
    if lattice.era == 0:
        memset(lattice.slots, 0, sizeof(lattice.slots))
        lattice.era = 1


cdef inline ContextSlot* slot_of(Lattice lattice, int32_t context) noexcept nogil:
    """There are twice as many slots as a token can have states before it, so one is empty."""
    cdef uint32_t at = <uint32_t>context * GOLDEN_32 >> 32 - SLOT_BITS
    while lattice.slots[at].era == lattice.era and lattice.slots[at].context != context:
        at = (at + 1) & ((1 << SLOT_BITS) - 1)
    return lattice.slots + at


cdef inline void* room(Buffer buffer, Py_ssize_t size) except NULL nogil:
    return buffer.data if size <= buffer.room else buffer.reserve(size)


cdef inline double onward(const Arc* arcs, int count, const State* states) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(count):
        if arcs[j].target >= 0:
            total += arcs[j].weight * states[arcs[j].target].backward
    return total


cdef int heaviest(State* states, int count, int32_t* places) noexcept nogil:
    """Keep MAX_STATES at most, in their order, and count them. `places` says where each went."""
    cdef double most = 0, least
    cdef int p, kept = count
    for p in range(count):
        most = max(most, states[p].forward)
    least = max(most * 1e-30, 1e-300)
    while kept > MAX_STATES and least < most:
        least, kept = min(4 * least, most), 0
        for p in range(count):
            kept += states[p].forward >= least
    kept = 0
    for p in range(count):
        places[p] = kept if states[p].forward >= least and kept < MAX_STATES else -1
        if places[p] >= 0:
            states[kept] = states[p]
            kept += 1
    return kept
