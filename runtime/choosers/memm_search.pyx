# distutils: extra_compile_args = -ffp-contract=off
"""The MEMM's choice among each token's readings: one search for greedy, beam and Viterbi.

Paths that end in the same two tags are merged, so with no limit on the paths the search is
Viterbi's, and with a limit of one it is greedy. The second pass is the same search again, with the
features that see the first pass's tags to the right.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memmove

from tagloom.runtime.choosers.chooser cimport Chooser, new_record, record_of
from tagloom.runtime.choosers.forward_backward cimport Arc, Lattice, Options, State, arc_to, weight
from tagloom.runtime.choosers.memm cimport BOTH, LEFT, REACH, RIGHT, WORDS, Memm, Record, sums_of
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, list_of
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading, ReadingList, readings_in
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef struct Path:
    int32_t cost
    int32_t before, tag     # its last two tags
    int32_t step            # its last step on the trail, or -1


cdef struct Token:
    int32_t first, count    # its readings in `Beam.readings`; a cost there is minus a score


cdef struct BackPointer:
    int32_t tag
    int32_t before


@cython.final
cdef class Beam(Chooser):
    """`words` and `tags` hold one sentence, with REACH places for its edges on either side."""

    cdef Memm memm
    cdef Buffer tokens, words, tags, readings, by_tag, paths, candidates, trail, carried, sums
    cdef int32_t[2][REACH] carried_tags

    def __init__(self, Memm memm not None):
        self.memm, self.sums, self.lattice = memm, Buffer(), MemmLattice(memm)
        self.tokens = Buffer(CAPACITY * sizeof(Token))
        self.words = Buffer((CAPACITY + 2 * REACH) * sizeof(Record*))
        self.tags = Buffer((CAPACITY + 2 * REACH) * sizeof(int32_t))
        self.by_tag = Buffer(memm.tag_count * sizeof(uint32_t))
        self.paths = Buffer((memm.paths + 1) * sizeof(Path))
        self.carried = Buffer(REACH * memm.record_size)
        self.readings, self.candidates, self.trail = Buffer(), Buffer(), Buffer()

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil:
        cdef Record* record = <Record*>new_record(self, listed, self.memm.record_size)
        self.memm.summarise(entry, readings_in(listed), listed.count, record, self.sums)
        return readings_in(listed).tag

    cdef int choose(self, Batch batch) except -1 nogil:
        cdef int i, first = 0
        for i in range(batch.size):
            if batch.words[i].size == END:
                self.prepare(batch, first, i)
                self.finish(batch, first, i)
                first = i + 1
        return 0

    cdef int posteriors(self, Batch batch) except -1 nogil:
        return (<MemmLattice>self.lattice).run_with(self, batch)

    cdef int choose_with_posteriors(self, Batch batch) except -1 nogil:
        return self.posteriors(batch)  # The lattice runs the search as it goes.

    cdef int prepare(self, Batch batch, int first, int end) except -1 nogil:
        """All that comes before a sentence's last pass."""
        cdef const Record** words = <const Record**>self.words.data + REACH
        cdef int32_t* tags = <int32_t*>self.tags.data + REACH
        cdef int i, size = end - first, record_size = self.memm.record_size
        for i in range(size):
            words[i] = <Record*>record_of(self, list_of(batch, first + i))
        for i in range(REACH):
            words[i - REACH] = <Record*>self.memm.edges.data
            if batch.resumes and first == 0:
                words[i - REACH] = <Record*>(self.carried.data + i * record_size)
            words[size + i] = <Record*>(self.memm.edges.data + record_size)
            tags[size + i] = self.memm.tag_count
        self.gather(batch, first, size)
        self.score_words(size)
        return self.search(batch, first, end, False) if self.memm.passes == 2 else 0

    cdef int finish(self, Batch batch, int first, int end) except -1 nogil:
        cdef const Record** words = <const Record**>self.words.data + REACH
        cdef int32_t* tags = <int32_t*>self.tags.data + REACH
        cdef int i, kept = batch.kept - first, record_size = self.memm.record_size
        self.search(batch, first, end, self.memm.passes == 2)
        for i in range(end - first):
            batch.cells[first + i].tag = tags[i]
        # Copies, since the word cache may start afresh before the rest of the sentence comes.
        for i in range(REACH if is_cut(batch, first, end) else 0):
            memmove(self.carried.data + i * record_size, words[kept - REACH + i], record_size)
        return 0

    cdef int search(self, Batch batch, int first, int end, bint second) except -1 nogil:
        cdef int32_t* tags = <int32_t*>self.tags.data + REACH
        cdef int32_t* carried = self.carried_tags[second]
        cdef int32_t* edge = tags + end - first
        self.decode(end - first, second, carried if batch.resumes and first == 0 else edge)
        if is_cut(batch, first, end):
            memcpy(carried, tags + batch.kept - first - REACH, REACH * sizeof(int32_t))
        return 0

    cdef void costs_after(self, int at, int before, int tag, int32_t* costs) noexcept nogil:
        """What each of a prepared token's readings costs in the last pass, after these two tags."""
        cdef const Record** words = <const Record**>self.words.data + REACH + at
        cdef const Token* token = <Token*>self.tokens.data + at
        cdef const Reading* readings = <Reading*>self.readings.data + token.first
        cdef uint32_t* by_tag = <uint32_t*>self.by_tag.data
        cdef int32_t[2 * REACH + 1] window
        costs[0] = 0
        if token.count > 1:
            memcpy(window, <int32_t*>self.tags.data + at, sizeof(window))
            window[0], window[1] = before, tag
            give_scores(readings, token.count, by_tag)
            self.memm.add(LEFT, words, window + REACH, readings, token.count, by_tag)
            if self.memm.passes == 2:
                self.memm.add(RIGHT, words, window + REACH, readings, token.count, by_tag)
                self.memm.add(BOTH, words, window + REACH, readings, token.count, by_tag)
            normalise(self.memm, readings, token.count, by_tag, costs)

    cdef int gather(self, Batch batch, int first, int size) except -1 nogil:
        """Copy the readings that are within the word's margin, and fetch what will score them."""
        cdef const Record** words = <const Record**>self.words.data + REACH
        cdef Reading* readings = <Reading*>self.readings.data
        cdef const ReadingList* listed
        cdef int at, offset, count, used = 0, span = self.memm.span
        for at in range(size):
            listed = list_of(batch, first + at)
            count = listed.count
            if <Py_ssize_t>((used + count) * sizeof(Reading)) > self.readings.room:
                readings = <Reading*>self.readings.reserve((used + count) * sizeof(Reading))
            count = within_margin(
                readings_in(listed), count, self.memm.word_margin, readings + used
            )
            (<Token*>self.tokens.data)[at] = Token(used, count)
            prefetch(words[at])
            for offset in range(1, REACH + 1 if count > 1 and span else 0):
                prefetch(sums_of(words[at - offset], span, -offset) + readings[used].tag)
                prefetch(sums_of(words[at + offset], span, offset) + readings[used].tag)
            used += count
        return 0

    cdef void score_words(self, int size) noexcept nogil:
        """Add the features that look at other words and at no tag, and apply the context's margin.

        Most tokens are then left with one reading, and cost the search nothing.
        """
        cdef const Record** words = <const Record**>self.words.data + REACH
        cdef uint32_t* by_tag = <uint32_t*>self.by_tag.data
        cdef Reading* readings
        cdef Token* token
        cdef int at, j, tag, offset, span = self.memm.span
        for at in range(size):
            token = <Token*>self.tokens.data + at
            if token.count == 1:
                continue
            readings = <Reading*>self.readings.data + token.first
            for j in range(token.count):
                tag = readings[j].tag
                by_tag[tag] = -readings[j].cost
                for offset in range(1, REACH + 1 if span else 0):
                    by_tag[tag] += sums_of(words[at - offset], span, -offset)[tag]
                    by_tag[tag] += sums_of(words[at + offset], span, offset)[tag]
            self.memm.add(WORDS, words + at, NULL, readings, token.count, by_tag)
            take_scores(readings, token.count, by_tag)
            token.count = within_margin(readings, token.count, self.memm.context_margin, readings)

    cdef int decode(self, int size, bint second, const int32_t* start) except -1 nogil:
        """Write the best path over `tags`. Only tags to the left of the search are ever written."""
        cdef int32_t* tags = <int32_t*>self.tags.data + REACH
        cdef const Token* tokens = <Token*>self.tokens.data
        cdef Path* paths = <Path*>self.paths.data
        cdef BackPointer* trail = <BackPointer*>self.trail.data
        cdef int at, p, best, live = 1, steps = 0
        memcpy(tags - REACH, start, REACH * sizeof(int32_t))
        paths[0] = Path(0, start[0], start[1], -1)
        # Before token `at` there are `live` paths. The trail has `steps` back pointers, for the
        # tokens since one path was left; the tags before those are final.
        for at in range(size):
            if tokens[at].count == 1 and live == 1:
                tags[at] = (<Reading*>self.readings.data)[tokens[at].first].tag
                paths[0].before, paths[0].tag = paths[0].tag, tags[at]
                continue
            live = self.prune(self.extend(at, live, second))
            trail = <BackPointer*>self.trail.reserve((steps + live) * sizeof(BackPointer))
            for p in range(live):
                trail[steps] = BackPointer(paths[p].tag, paths[p].step)
                paths[p].step, steps = steps, steps + 1
            if live == 1:
                settle(trail, paths[0].step, tags + at)
                paths[0].step, steps = -1, 0
        best = 0
        for p in range(live):
            best = p if paths[p].cost < paths[best].cost else best
        settle(trail, paths[best].step, tags + size - 1)
        return 0

    cdef int extend(self, int at, int live, bint second) except -1 nogil:
        """Make a candidate for each reading and each last tag of a path, and count them.

        Paths with the same last tag lie together, and so do the candidates.
        """
        cdef const Record** words = <const Record**>self.words.data + REACH + at
        cdef const Token* token = <Token*>self.tokens.data + at
        cdef Reading* readings = <Reading*>self.readings.data + token.first
        cdef const Path* paths = <Path*>self.paths.data
        cdef uint32_t* by_tag = <uint32_t*>self.by_tag.data
        cdef int32_t[2 * REACH + 1] window
        cdef int32_t[2 * MAX_READINGS] costs
        cdef Path* candidate
        cdef int j, p, group = -1, groups = 1, count = token.count
        cdef bint fresh
        for p in range(1, live):
            groups += paths[p].tag != paths[p - 1].tag
        cdef Path* candidates = <Path*>self.candidates.reserve(groups * count * sizeof(Path))
        if second and count > 1:
            memcpy(window, <int32_t*>self.tags.data + at, sizeof(window))
            give_scores(readings, count, by_tag)
            self.memm.add(RIGHT, words, window + REACH, readings, count, by_tag)
            take_scores(readings, count, by_tag)

        costs[0] = 0
        # Paths of one group agree in the last two tags once they take the same reading, so only
        # the cheapest matters. The first of a group fills its candidates, and the rest compete.
        for p in range(live):
            if count > 1:
                window[0], window[1] = paths[p].before, paths[p].tag
                give_scores(readings, count, by_tag)
                self.memm.add(LEFT, words, window + REACH, readings, count, by_tag)
                if second:
                    self.memm.add(BOTH, words, window + REACH, readings, count, by_tag)
                normalise(self.memm, readings, count, by_tag, costs)
            fresh = p == 0 or paths[p].tag != paths[p - 1].tag
            group += fresh
            for j in range(count):
                candidate = candidates + j * groups + group
                if fresh or paths[p].cost + costs[j] < candidate.cost:
                    candidate[0] = Path(
                        paths[p].cost + costs[j], paths[p].tag, readings[j].tag, paths[p].step
                    )
        return groups * count

    cdef int prune(self, int made) noexcept nogil:
        """Keep as paths the cheapest candidates within the beam; of equal ones, the earliest."""
        cdef const Path* candidates = <Path*>self.candidates.data
        cdef Path* paths = <Path*>self.paths.data
        cdef int p, middle, live = 0, best = candidates[0].cost, most = self.memm.paths
        for p in range(made):
            best = min(best, candidates[p].cost)
        cdef int low = best, limit = best + self.memm.beam, ties = made
        if made > most and within(candidates, made, limit) > most:
            # Bisect for the least cost that `most` candidates are within; `limit` always is one.
            while low < limit and most > 1:
                middle = low + (limit - low) // 2
                if within(candidates, made, middle) >= most:
                    limit = middle
                else:
                    low = middle + 1
            limit = low
            ties = most - within(candidates, made, limit - 1)
        # Each is copied to the end of those kept, and stays there only if it is counted: below the
        # limit, or at it while `ties` has places left. `paths` has one spare place for this.
        for p in range(made):
            paths[live] = candidates[p]
            paths[live].cost -= best
            ties -= candidates[p].cost == limit
            live += candidates[p].cost < limit + (ties >= 0)
        return live


cdef class MemmLattice(Lattice):
    """The paths of the last pass, over the readings within the margins. A context is a tag.

    It runs the search as it goes, and so also gives each token the decoder's tag. The search owns
    the lattice, which only borrows it for a run: a cycle would keep both from being freed at once.
    """

    cdef PyObject* search
    cdef int edge

    def __init__(self, Memm memm not None):
        super().__init__(100)
        self.edge = memm.tag_count

    cdef int run_with(self, Beam search, Batch batch) except -1 nogil:
        self.search = <PyObject*>search
        return self.run(batch)

    cdef int sentence(self, Batch batch, int first, int end) except -1 nogil:
        (<Beam>self.search).prepare(batch, first, end)
        Lattice.sentence(self, batch, first, end)
        return (<Beam>self.search).finish(batch, first, end)

    cdef Options options(self, Batch batch, int first, int at) noexcept nogil:
        cdef Token token = (<Token*>(<Beam>self.search).tokens.data)[at - first]
        return Options(<Reading*>(<Beam>self.search).readings.data + token.first, token.count)

    cdef State start(self) noexcept nogil:
        return State(1, 0, self.edge, self.edge, 0)

    cdef void extend(
        self, Batch batch, int first, int at, const State* states, int live, Arc* arcs
    ) noexcept nogil:
        cdef Options options = self.options(batch, first, at)
        cdef int32_t[2 * MAX_READINGS] costs
        cdef double total
        cdef int p, j
        for p in range(live):
            (<Beam>self.search).costs_after(at - first, states[p].context, states[p].tag, costs)
            total = 0
            for j in range(options.count):
                arcs[j] = arc_to(weight(self, costs[j]), states[p].tag, options.at[j].tag)
                total += arcs[j].weight
            for j in range(options.count):
                arcs[j].weight /= total
            arcs += options.count


cdef inline bint is_cut(Batch batch, int first, int end) noexcept nogil:
    return first <= batch.kept <= end and batch.kept < batch.size


cdef inline int within_margin(
    const Reading* readings, int count, int margin, Reading* out
) noexcept nogil:
    """Copy those within the margin of the cheapest, and count them. `out` may be `readings`."""
    cdef Reading reading
    cdef int j, kept = 0, least = readings[0].cost
    for j in range(1, count):
        least = min(least, readings[j].cost)
    # `kept` never passes j, so no reading is overwritten before it is read.
    for j in range(count):
        reading = out[kept] = readings[j]
        kept += reading.cost - least <= margin
    return kept


cdef inline void give_scores(const Reading* readings, int count, uint32_t* by_tag) noexcept nogil:
    cdef int j
    for j in range(count):
        by_tag[readings[j].tag] = -readings[j].cost


cdef inline void take_scores(Reading* readings, int count, const uint32_t* by_tag) noexcept nogil:
    cdef int j
    for j in range(count):
        readings[j].cost = -<int32_t>by_tag[readings[j].tag]


cdef inline void normalise(
    Memm memm, const Reading* readings, int count, const uint32_t* by_tag, int32_t* costs
) noexcept nogil:
    """Scores to minus log probabilities. log(e^a + e^b) is the larger plus a tabled term."""
    cdef int32_t score, gap, total = by_tag[readings[0].tag]
    cdef int j
    for j in range(1, count):
        score = by_tag[readings[j].tag]
        gap = min(max(total, score) - min(total, score), memm.log_sum_count - 1)
        total = max(total, score) + memm.log_sums[gap]
    for j in range(count):
        costs[j] = total - <int32_t>by_tag[readings[j].tag]


cdef inline int within(const Path* paths, int count, int limit) noexcept nogil:
    cdef int i, total = 0
    for i in range(count):
        total += paths[i].cost <= limit
    return total


cdef inline void settle(const BackPointer* trail, int step, int32_t* tag) noexcept nogil:
    """Write a path's tags, backwards from that of its last step."""
    while step >= 0:
        tag[0], step = trail[step].tag, trail[step].before
        tag -= 1


TABLES, CHOOSER = Memm, Beam
