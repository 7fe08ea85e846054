"""The HMM's choice among each token's readings: Viterbi with a beam, on integer costs."""

from tagloom.runtime.batch cimport END, Cell
from tagloom.runtime.spelling cimport Text, is_capitalised
from tagloom.runtime.tables cimport require

cdef enum:
    MAX_PATHS = 1024
    WORST = 1 << 30


cdef struct Path:
    int32_t cost
    int32_t row     # its transitions, found from its last two tags; in a candidate, that pair
    int32_t tag
    int32_t step    # its last step on the trail, or -1


cdef struct Step:
    int32_t tag
    int32_t before


cdef class Hmm:
    """A state is a tag, plus `capitals` for a capitalised word; that is 0 unless they are apart.

    A path's next row of transitions depends on its last two states; with a variable `memory`, on
    its row and its last state.
    """

    def __init__(self, Tables tables, int tag_count, settings):
        self.tables = tables
        self.capitals = tag_count if settings.get("capitals") else 0
        self.boundary = tag_count + self.capitals
        cdef Py_ssize_t width = self.boundary + 1, size = tables.length("hmm.transitions")
        self.beam = settings["beam"]
        self.memory = settings.get("memory", 0)
        self.bigram = settings["order"] == 2 and not self.memory
        require(0 <= self.beam <= 1 << 20 and 0 <= self.memory <= 64 and width <= size, "hmm")
        self.priors = tables.shorts("hmm.priors", self.boundary, 1 << 16)
        self.contexts = tables.ints(
            "hmm.contexts", size if self.memory else width * width, 0, size - width + 1
        )
        self.transitions = tables.shorts("hmm.transitions", size, 1 << 16)


cdef inline void settle(const Step* trail, int step, Cell* cell) noexcept nogil:
    """Write a path's tags, backwards from the cell of its last step."""
    while step >= 0:
        cell.tag = trail[step].tag
        step = trail[step].before
        cell -= 1


cdef class Viterbi:
    """Paths that end in the same tag lie together: of each such group, one survives a step.

    Whenever a single path is left its tags are final, so the trail stays short.
    """

    def __init__(self, Hmm hmm):
        self.hmm = hmm
        self.paths = Buffer(MAX_PATHS * sizeof(Path))
        self.candidates = Buffer()
        self.trail = Buffer()

    cdef int run(self, Batch batch, const Reading* readings) except -1 nogil:
        """readings[batch.readings[i]] gives the number of token i's readings, which follow it."""
        cdef const int32_t* contexts = self.hmm.contexts
        cdef const uint16_t* transitions = self.hmm.transitions
        cdef int boundary = self.hmm.boundary, width = boundary + 1
        cdef bint bigram = self.hmm.bigram, variable = self.hmm.memory > 0
        cdef Path start = Path(0, row_after(self.hmm, 0, boundary, boundary), boundary, -1)
        cdef Path* paths = <Path*>self.paths.data
        cdef Path* candidates = <Path*>self.candidates.data
        cdef Step* trail = <Step*>self.trail.data
        cdef const Reading* options
        cdef int i, j, p, tag, pair, ends, cost, least, best, choice, limit, beam, made, count
        cdef int live = 1, steps = 0, capitals = self.hmm.capitals, first_state = 0
        paths[0] = start
        if batch.resumes:
            paths[0] = Path(0, self.carried_row, self.carried_tag, -1)

        for i in range(batch.size):
            if batch.words[i].size == END:
                least, choice = WORST, 0
                for p in range(live):
                    cost = paths[p].cost + transitions[paths[p].row + boundary]
                    if cost < least:
                        least, choice = cost, p
                settle(trail, paths[choice].step, batch.cells + i - 1)
                paths[0], live, steps = start, 1, 0
                continue

            options = readings + batch.readings[i] + 1
            count = readings[batch.readings[i]].tag
            if capitals:
                first_state = capitals * is_capitalised(
                    Text(batch.text + batch.words[i].start, batch.words[i].size)
                )
            if count == 1 and live == 1:
                tag = batch.cells[i].tag = first_state + options.tag
                pair = (paths[0].row if variable else paths[0].tag * width) + tag
                paths[0].row, paths[0].tag = contexts[pair], tag
                continue

            if <Py_ssize_t>(count * live * sizeof(Path)) > self.candidates.room:
                candidates = <Path*>self.candidates.reserve(count * live * sizeof(Path))
            if <Py_ssize_t>((steps + MAX_PATHS) * sizeof(Step)) > self.trail.room:
                trail = <Step*>self.trail.reserve((steps + MAX_PATHS) * sizeof(Step))
            made, best = 0, WORST
            if variable:
                made = extend(self.hmm, paths, live, options, count, first_state, candidates)
                for p in range(made):
                    best = min(best, candidates[p].cost)
            for j in range(0 if variable else count):
                tag, least, choice = first_state + options[j].tag, WORST, 0
                for p in range(live):
                    cost = paths[p].cost + transitions[paths[p].row + tag]
                    choice = p if cost < least else choice
                    least = min(least, cost)
                    # Branch-free: each path overwrites the candidate until its group ends.
                    cost = least + options[j].cost
                    best = min(best, cost)
                    pair = paths[p].tag * width + tag
                    candidates[made] = Path(cost, pair, tag, paths[choice].step)
                    ends = (p + 1 == live) | ((paths[p + 1].tag != paths[p].tag) & (not bigram))
                    made += ends
                    least = WORST if ends else least

            beam = self.hmm.beam
            while made > MAX_PATHS and beam and within(candidates, made, best + beam) > MAX_PATHS:
                beam //= 2
            live, limit = 0, best + beam
            for p in range(made):
                trail[steps + live] = Step(candidates[p].tag, candidates[p].step)
                paths[live] = Path(
                    candidates[p].cost - best,
                    contexts[candidates[p].row],
                    candidates[p].tag,
                    steps + live,
                )
                live += candidates[p].cost <= limit
                if live == MAX_PATHS:
                    break
            steps += live
            if live == 1:
                settle(trail, paths[0].step, batch.cells + i)
                paths[0].step, steps = -1, 0

        if batch.kept < batch.size:
            paths[0] = start
            for i in range(max(batch.kept - max(self.hmm.memory, 2), 0), batch.kept):
                tag = boundary if batch.words[i].size == END else batch.cells[i].tag
                paths[0] = Path(0, row_after(self.hmm, paths[0].row, paths[0].tag, tag), tag, -1)
            self.carried_row, self.carried_tag = paths[0].row, paths[0].tag
        for i in range(batch.size if capitals else 0):
            if batch.words[i].size != END and batch.cells[i].tag >= capitals:
                batch.cells[i].tag -= capitals
        return 0


cdef int extend(
    Hmm hmm,
    const Path* paths,
    int live,
    const Reading* options,
    int count,
    int first_state,
    Path* candidates,
) noexcept nogil:
    """With variable memory: make the candidates, one for each run of paths that reach one row."""
    cdef int j, p, tag, at, cost, row, made = 0
    for j in range(count):
        tag, row = first_state + options[j].tag, -1
        for p in range(live):
            at = paths[p].row + tag
            cost = paths[p].cost + hmm.transitions[at] + options[j].cost
            if hmm.contexts[at] != row:
                row, made = hmm.contexts[at], made + 1
            elif cost >= candidates[made - 1].cost:
                continue
            candidates[made - 1] = Path(cost, at, tag, paths[p].step)
    return made


cdef int within(const Path* paths, int count, int limit) noexcept nogil:
    cdef int i, total = 0
    for i in range(count):
        total += paths[i].cost <= limit
    return total
