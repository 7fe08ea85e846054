# distutils: extra_compile_args = -ffp-contract=off
"""The MEMM's choice among each token's readings: one search for greedy, beam and Viterbi.

A block of sentences takes each step together, so that the waits for memory overlap:

1. A token with several readings is *open*. It gets the weights of the words around it, and the two
   margins then leave most tokens with one reading.
2. Two such tokens in a row bring all paths together, so each *run* of open tokens between them is
   searched by itself. Paths that end in the same two tags are merged, so with no limit on the paths
   the search is Viterbi's, and with a limit of one it is greedy.
3. The second pass is the same search again, with the features that see the first pass's tags to the
   right. Nothing sees the first tag of a run of one token, so the first pass leaves those out.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from tagloom.runtime.choosers.chooser cimport Chooser, record_of
from tagloom.runtime.choosers.forward_backward cimport Arc, Lattice, Options, State, arc_to, weight
from tagloom.runtime.choosers.memm cimport (
    BOTH, LEFT, MAX_TEMPLATES, PREVIOUS, REACH, RIGHT, SIDES, WORDS, Memm, Record, Template, Weight,
    WordSlot, drop_absent, sum_of, sums_of,
)
from tagloom.runtime.choosers.memm_words cimport WordMemory, copy_record, fill_edge, score_new_words
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Span, list_of
from tagloom.runtime.core.key_index cimport Place, number_of, numbers_of
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading, ReadingList, readings_in
from tagloom.runtime.core.scalar cimport stay_scalar
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.lexicon.lexicon cimport Entry

cdef enum:
    # A block ends with the first sentence that takes it past so many places.
    BLOCK = 384
    PLACES = BLOCK + CAPACITY + 4 * REACH
    # Tokens are sorted by their number of readings, up to this.
    SORTED_COUNTS = 16
    # A token's list of readings is fetched so many tokens before it is read.
    AHEAD = 16
    # Likewise the sums of an open token's neighbours.
    SUMS_AHEAD = 6
    # A token is scored in advance for each reading of the last, if that takes no more scores.
    MOST_IN_ADVANCE = 256
    NOT_SCORED = -1

# The search's own records: for the two edges of a sentence, and for the words before a cut.
cdef enum:
    BEFORE, AFTER, CARRIED


cdef struct Path:
    int32_t cost
    uint16_t before, tag    # its last two tags
    int32_t reading         # which of its last token's readings that is
    int32_t step            # its last step on the trail, or -1


cdef struct Token:
    Reading* readings       # a cost there is minus a score
    int32_t count
    int32_t scores          # if it is open, where it is in `Beam.scores`; or NOT_SCORED


cdef struct BackPointer:
    int32_t tag
    int32_t before


@cython.final
cdef class Beam(Chooser):
    """It holds one block: the batch's items from `first` up to `end`.

    `words`, `tags` and `tokens` have a *place* for each token, and REACH more for the edge on
    either side of each sentence. `open` lists the places of the open tokens. If a sentence goes on
    in the next batch, it does so at the place `cut`, and what lies before that is carried over.
    """

    cdef Memm memm
    cdef Buffer new_words, spelled, long_keys, own_records
    cdef Buffer word_memory, tag_memory, token_memory, open_memory, sorted_memory
    cdef Buffer readings, pairs, keys, rows, scores, paths, candidates, trail
    cdef Reading edge
    cdef const Record** words
    cdef int32_t* tags
    cdef Token* tokens
    cdef int32_t* open
    cdef int first, end, cut, open_count
    cdef int32_t[2][REACH] carried_tags

    def __init__(self, Memm memm not None):
        self.memm, self.lattice = memm, MemmLattice(memm)
        self.new_words = Buffer(sizeof(WordMemory))
        self.spelled, self.long_keys = Buffer(), Buffer()
        self.own_records = Buffer((2 + REACH) * (memm.record_size + SIDES * memm.sums_size))
        # The blanks let eight bytes be read at each name.
        cdef const uint8_t* names = b"<s></s>    "
        fill_edge(memm, Text(names, 3), self.own_record(BEFORE), self.long_keys)
        fill_edge(memm, Text(names + 3, 4), self.own_record(AFTER), self.long_keys)
        self.edge = Reading(memm.tag_count, 0)
        self.word_memory = Buffer(PLACES * sizeof(Record*))
        self.tag_memory = Buffer(PLACES * sizeof(int32_t))
        self.token_memory = Buffer(PLACES * sizeof(Token))
        self.open_memory = Buffer(PLACES * sizeof(int32_t))
        self.sorted_memory = Buffer(PLACES * sizeof(int32_t))
        self.words = <const Record**>self.word_memory.data
        self.tags = <int32_t*>self.tag_memory.data
        self.tokens, self.open = <Token*>self.token_memory.data, <int32_t*>self.open_memory.data
        self.paths = Buffer((memm.paths + 1) * sizeof(Path))
        self.readings, self.pairs, self.keys, self.rows = Buffer(), Buffer(), Buffer(), Buffer()
        self.scores, self.candidates, self.trail = Buffer(), Buffer(), Buffer()

    cdef inline Record* own_record(self, int which) noexcept nogil:
        cdef int size = self.memm.record_size + SIDES * self.memm.sums_size
        return <Record*>(self.own_records.data + which * size)

    cdef int prepare_words(
        self, const Entry* entries, ReadingList** lists, int count
    ) except -1 nogil:
        cdef WordMemory* memory = <WordMemory*>self.new_words.data
        return score_new_words(
            self.memm, self, entries, lists, count, memory, self.spelled, self.long_keys
        )

    cdef int choose(self, Batch batch) except -1 nogil:
        self.end = 0
        while self.end < batch.size:
            self.prepare(batch, self.end)
            self.finish(batch)
        return 0

    cdef int posteriors(self, Batch batch) except -1 nogil:
        return (<MemmLattice>self.lattice).run_with(self, batch)

    cdef int choose_with_posteriors(self, Batch batch) except -1 nogil:
        return self.posteriors(batch)  # The lattice runs the search as it goes.

    cdef int prepare(self, Batch batch, int first) except -1 nogil:
        """All that comes before the last pass, for the block that begins with this item."""
        self.lay_out(batch, first)
        self.score_words()
        self.score_previous(batch.resumes and first == 0)
        if self.memm.passes == 2:
            self.search(batch, False)
            self.score_right()
        return 0

    cdef int finish(self, Batch batch) except -1 nogil:
        cdef int i, at = REACH
        self.search(batch, self.memm.passes == 2)
        for i in range(self.first, self.end):
            if batch.words[i].size == END:
                at += 2 * REACH
            else:
                batch.cells[i].tag = self.tags[at]
                at += 1
        # Copies, since the word cache may start afresh before the rest of the sentence comes.
        for i in range(REACH if self.cut else 0):
            copy_record(self.memm, self.words[self.cut - REACH + i], self.own_record(CARRIED + i))
        return 0

    cdef inline int templates_in(self, int group) noexcept nogil:
        return self.memm.groups[group + 1] - self.memm.groups[group]

    cdef void lay_out(self, Batch batch, int first) noexcept nogil:
        """Give each of a block's tokens its place, and its first tag."""
        cdef const Record** words = self.words
        cdef int32_t* tags = self.tags
        cdef Token* tokens = self.tokens
        cdef int32_t* places = self.open
        cdef const ReadingList* listed
        cdef const Span* items = batch.words
        cdef int i = first, at = 0, count = 0, last = batch.size - 1, start
        self.first, self.cut = first, 0
        while i <= last and at < BLOCK:
            at, start = self.lay_edge(at, BEFORE), i
            # Each place is written after the open ones, and stays there only if it is counted.
            while items[i].size != END:
                prefetch(list_of(batch, min(i + AHEAD, last)))
                listed = list_of(batch, i)
                words[at], tags[at] = <Record*>record_of(self, listed), readings_in(listed).tag
                prefetch(words[at])
                tokens[at].readings, tokens[at].count = readings_in(listed), listed.count
                places[count] = at
                i, at, count = i + 1, at + 1, count + (listed.count > 1)
            if start <= batch.kept <= i:
                self.cut = at - (i - batch.kept)
            i, at = i + 1, self.lay_edge(at, AFTER)
        self.end, self.open_count = i, count
        for i in range(REACH if batch.resumes and first == 0 else 0):
            words[i] = self.own_record(CARRIED + i)

    cdef inline int lay_edge(self, int at, int which) noexcept nogil:
        cdef int i
        for i in range(at, at + REACH):
            self.words[i] = self.own_record(which)
            self.tags[i], self.tokens[i] = self.edge.tag, Token(&self.edge, 1, NOT_SCORED)
        return at + REACH

    cdef int score_words(self) except -1 nogil:
        """Add the features that look at other words and at no tag, and apply the two margins."""
        cdef int32_t* places = <int32_t*>self.sorted_memory.data
        cdef int count = self.open_count, each = self.templates_in(WORDS)
        cdef Py_ssize_t i, j, side, rank, kept, present, shown = self.memm.shown
        cdef int32_t least
        cdef Reading reading
        cdef int64_t limit, word_margin = self.memm.word_margin
        cdef int64_t context_margin = self.memm.context_margin
        cdef bint has_sums = self.memm.span > 0
        cdef const Weight* weights = self.memm.weights
        cdef const uint16_t* ranks = self.memm.ranks
        cdef const int16_t* sums[SIDES]
        cdef Token* token
        cdef Reading* out = self.sort_open(places)
        cdef uint32_t* rows = self.find_rows(WORDS, places, NULL, count)
        for i in range(count):
            if has_sums and i + SUMS_AHEAD < count:
                find_sums(self.words + places[i + SUMS_AHEAD], shown, sums)
                rank = ranks[self.tags[places[i + SUMS_AHEAD]]]
                for side in range(SIDES):
                    prefetch(sums[side] + rank)
            self.fetch_rows(rows, each, places, i, count)
            token = self.tokens + places[i]
            find_sums(self.words + places[i], shown, sums)
            # Without sums the neighbours have rows of their own, and many of those are absent.
            present = each if has_sums else drop_absent(rows, each)
            limit, kept, least = least_cost(token) + word_margin, 0, 0x7FFFFFFF
            for j in range(token.count):
                reading = token.readings[j]
                if reading.cost <= limit:
                    rank = ranks[reading.tag]
                    reading.cost -= sum_of(weights, rows, present, rank)
                    for side in range(SIDES if has_sums else 0):
                        reading.cost -= sums[side][rank]
                    out[kept], kept, least = reading, kept + 1, min(least, reading.cost)
            kept = keep_within(out, kept, least + context_margin)
            token.readings, token.count, self.tags[places[i]] = out, kept, out.tag
            out, rows = out + kept, rows + each
        places, j = self.open, 0
        for i in range(count):
            places[j] = places[i]
            j += self.tokens[places[i]].count > 1
        self.open_count = j
        return 0

    cdef Reading* sort_open(self, int32_t* places) except NULL nogil:
        """By their number of readings, so that the processor can predict the loops over those.

        Returns room for a copy of them all.
        """
        cdef int[SORTED_COUNTS + 2] starts
        cdef Py_ssize_t total = 0
        cdef int i, count
        memset(starts, 0, sizeof(starts))
        for i in range(self.open_count):
            count = self.tokens[self.open[i]].count
            starts[min(count, <int>SORTED_COUNTS) + 1] += 1
            total += count
        for i in range(SORTED_COUNTS):
            starts[i + 1] += starts[i]
        for i in range(self.open_count):
            count = min(self.tokens[self.open[i]].count, <int>SORTED_COUNTS)
            places[starts[count]] = self.open[i]
            starts[count] += 1
        return <Reading*>self.readings.reserve(total * sizeof(Reading))

    cdef uint32_t* find_rows(
        self, int group, const int32_t* places, const int32_t* previous, Py_ssize_t count
    ) except NULL nogil:
        """A group's rows for each of some places. `previous` has a tag before each, or is NULL.

        It goes template by template, and so needs no branch that depends on the text.
        """
        cdef Py_ssize_t t, each = self.templates_in(group)
        cdef uint64_t* keys = <uint64_t*>self.keys.reserve(2 * count * sizeof(uint64_t))
        cdef const Place** homes = <const Place**>(keys + count)
        cdef uint32_t* rows = <uint32_t*>self.rows.reserve(count * each * sizeof(uint32_t))
        cdef const Template* template = self.memm.templates + self.memm.groups[group]
        for t in range(each):
            self.make_keys(template + t, places, previous, count, keys)
            numbers_of(template[t].rows, keys, count, homes, rows + t, each)
        return rows

    cdef inline void make_keys(
        self, const Template* template, const int32_t* places, const int32_t* previous,
        Py_ssize_t count, uint64_t* keys,
    ) noexcept nogil:
        cdef WordSlot one = template.words[0], two = template.words[1], three = template.words[2]
        cdef const Record** words = self.words
        cdef const int32_t* tags = self.tags
        cdef uint64_t factor = template.tag_factors[REACH - 1]
        cdef Py_ssize_t i, offset
        if template.word_count == 0:
            memset(keys, 0, count * sizeof(uint64_t))
        elif template.word_count == 1:
            for i in range(count):
                keys[i] = digit_at(words + places[i], one)
        else:
            for i in range(count):
                keys[i] = digit_at(words + places[i], one) + digit_at(words + places[i], two)
        for i in range(count if template.word_count > 2 else 0):
            keys[i] += digit_at(words + places[i], three)
        for i in range(count if factor else 0):
            keys[i] += factor * previous[i]
        for offset in range(1, REACH + 1):
            factor = template.tag_factors[REACH + offset]
            for i in range(count if factor else 0):
                keys[i] += factor * tags[places[i] + offset]

    cdef int score_previous(self, bint resumes) except -1 nogil:
        """Sum the PREVIOUS features in advance, once for all paths and both passes.

        A token's `scores` have a row for each reading of the token before. It has none if few of
        those would be on a path, or if the tag before it is carried over and depends on the pass.
        """
        cdef Py_ssize_t i, j, count = 0, size = 0, each = self.templates_in(PREVIOUS)
        cdef Py_ssize_t room = self.open_count + self.readings.room // sizeof(Reading)
        cdef int32_t* places = <int32_t*>self.pairs.reserve(2 * room * sizeof(int32_t))
        cdef int32_t* previous = places + room
        cdef const Weight* weights = self.memm.weights
        cdef const uint16_t* ranks = self.memm.ranks
        cdef const Token* last
        cdef Token* token
        for i in range(self.open_count):
            token = self.tokens + self.open[i]
            last, token.scores = token - 1, NOT_SCORED
            if last.count > 2 * self.memm.paths or last.count * token.count > MOST_IN_ADVANCE:
                continue
            if not (resumes and self.open[i] == REACH):
                token.scores, size = size, size + last.count * token.count
                for j in range(last.count):
                    places[count], previous[count] = self.open[i], last.readings[j].tag
                    count += 1
        cdef const uint32_t* rows = self.find_rows(PREVIOUS, places, previous, count)
        cdef int32_t* scores = <int32_t*>self.scores.reserve(size * sizeof(int32_t))
        for i in range(count):
            self.fetch_rows(rows, each, places, i, count)
            token = self.tokens + places[i]
            for j in range(token.count):
                scores[j] = sum_of(weights, rows, each, ranks[token.readings[j].tag])
            scores, rows = scores + token.count, rows + each
        return 0

    cdef int score_right(self) except -1 nogil:
        """Add the features that ask only for the first pass's tags to the right."""
        cdef const uint32_t* rows = self.find_rows(RIGHT, self.open, NULL, self.open_count)
        cdef Py_ssize_t i, j, each = self.templates_in(RIGHT)
        cdef const Weight* weights = self.memm.weights
        cdef const uint16_t* ranks = self.memm.ranks
        cdef const Token* token
        for i in range(self.open_count):
            self.fetch_rows(rows, each, self.open, i, self.open_count)
            token = self.tokens + self.open[i]
            for j in range(token.count):
                token.readings[j].cost -= sum_of(weights, rows, each, ranks[token.readings[j].tag])
            rows += each
        return 0

    cdef inline void fetch_rows(
        self, const uint32_t* rows, Py_ssize_t each, const int32_t* places, Py_ssize_t i,
        Py_ssize_t count,
    ) noexcept nogil:
        """While the ith of some places, which has these rows, is scored: a later one's weights."""
        cdef const Weight* first
        cdef const Weight* last
        cdef Token token
        cdef Py_ssize_t t
        if i + SUMS_AHEAD < count:
            token = self.tokens[places[i + SUMS_AHEAD]]
            first = self.memm.weights + self.memm.ranks[token.readings[0].tag]
            last = self.memm.weights + self.memm.ranks[token.readings[token.count - 1].tag]
            for t in range(SUMS_AHEAD * each, (SUMS_AHEAD + 1) * each):
                prefetch(first + rows[t])
                prefetch(last + rows[t])

    cdef int search(self, Batch batch, bint second) except -1 nogil:
        """One pass. It writes each run's best path over `tags`."""
        cdef const int32_t* places = self.open
        cdef bint is_last = second or self.memm.passes == 1
        cdef int end, first = 0
        if batch.resumes and self.first == 0:
            memcpy(self.tags, self.carried_tags[second], REACH * sizeof(int32_t))
        while first < self.open_count:
            end = first + 1
            while end < self.open_count and places[end] - places[end - 1] <= REACH:
                end += 1
            if is_last or end - first > 1 or self.cut:
                self.decode(places + first, end - first, second)
            first = end
        if self.cut:
            memcpy(self.carried_tags[second], self.tags + self.cut - REACH, REACH * sizeof(int32_t))
        return 0

    cdef int decode(self, const int32_t* places, int count, bint second) except -1 nogil:
        """Search one run."""
        cdef int32_t* tags = self.tags
        cdef Path* paths = <Path*>self.paths.data
        cdef BackPointer* trail = <BackPointer*>self.trail.data
        cdef int i, p, live = 1, steps = 0
        paths[0] = Path(0, tags[places[0] - 2], tags[places[0] - 1], 0, -1)
        # Before token i there are `live` paths. The trail has their `steps` back pointers.
        for i in range(count - 1):
            live = self.prune(self.extend(places[i], live, second))
            if <Py_ssize_t>((steps + live) * sizeof(BackPointer)) > self.trail.room:
                trail = <BackPointer*>self.trail.reserve((steps + live) * sizeof(BackPointer))
            for p in range(live):
                trail[steps] = BackPointer(paths[p].tag, paths[p].step)
                paths[p].step, steps = steps, steps + 1
            if places[i + 1] > places[i] + 1:
                live = pass_through(paths, live, tags[places[i] + 1])
        cdef int step = self.conclude(places[count - 1], live, second)
        for i in range(count - 2, -1, -1):
            tags[places[i]], step = trail[step].tag, trail[step].before
        return 0

    cdef inline int conclude(self, int at, int live, bint second) noexcept nogil:
        """Give a run's last token its tag on the cheapest path, and return the step before it.

        Of equal paths it takes the one that would be the earliest candidate.
        """
        cdef const Token* token = self.tokens + at
        cdef const Path* paths = <Path*>self.paths.data
        cdef int32_t[2 * MAX_READINGS] scores
        cdef int64_t rank, best = 0x7FFFFFFFFFFFFFFF
        cdef int j, p, cost
        for p in range(live):
            self.score(at, paths[p], second, scores)
            # A single path has no rival that its total could matter to.
            cost = paths[p].cost + (total_of(self.memm, scores, token.count) if live > 1 else 0)
            # A rank has the cost, the reading and the path as its digits, so the least is the best.
            for j in range(token.count):
                rank = <int64_t>(cost - scores[j]) << 32 | j << 16 | p
                best = min(best, rank)
        self.tags[at] = token.readings[best >> 16 & 0xFFFF].tag
        return paths[best & 0xFFFF].step

    cdef inline void score(self, int at, Path path, bint second, int32_t* scores) noexcept nogil:
        """The whole score of each of an open token's readings, at the end of a path."""
        cdef const Token* token = self.tokens + at
        cdef const Template* template
        cdef const Weight* weights = self.memm.weights
        cdef const int32_t* tags = self.tags + at
        cdef uint32_t[MAX_TEMPLATES] rows
        cdef uint64_t key
        cdef bint is_scored = token.scores != NOT_SCORED
        cdef const int32_t* previous = <int32_t*>self.scores.data + token.scores
        cdef Py_ssize_t i, slot, first = self.memm.groups[<int>(LEFT if is_scored else PREVIOUS)]
        cdef Py_ssize_t count = self.memm.groups[<int>(RIGHT if second else BOTH)] - first
        for i in range(count):
            template = self.memm.templates + first + i
            key = template.tag_factors[0] * path.before + template.tag_factors[1] * path.tag
            key += template.tag_factors[3] * tags[1] + template.tag_factors[4] * tags[2]
            for slot in range(template.word_count):
                key += digit_at(self.words + at, template.words[slot])
            rows[i] = number_of(&template.rows, key)
        for i in range(token.count):
            scores[i] = sum_of(weights, rows, count, self.memm.ranks[token.readings[i].tag])
            scores[i] -= token.readings[i].cost
            if is_scored:
                scores[i] += previous[path.reading * token.count + i]

    cdef inline int extend(self, int at, int live, bint second) except -1 nogil:
        """Make a candidate for each reading and each last tag of a path, and count them.

        Paths with the same last tag lie together, and so do the candidates.
        """
        cdef const Token* token = self.tokens + at
        cdef const Path* paths = <Path*>self.paths.data
        cdef Path* candidates = <Path*>self.candidates.data
        cdef int32_t[2 * MAX_READINGS] scores
        cdef Path* candidate
        cdef int j, p, cost, group = -1, groups = 1, count = token.count
        cdef bint fresh
        for p in range(1, live):
            groups += paths[p].tag != paths[p - 1].tag
            stay_scalar(groups)
        if <Py_ssize_t>(groups * count * sizeof(Path)) > self.candidates.room:
            candidates = <Path*>self.candidates.reserve(groups * count * sizeof(Path))
        # Paths of one group agree in the last two tags once they take the same reading, so only
        # the cheapest matters. The first of a group fills its candidates, and the rest compete.
        for p in range(live):
            self.score(at, paths[p], second, scores)
            cost = paths[p].cost + total_of(self.memm, scores, count)
            fresh = p == 0 or paths[p].tag != paths[p - 1].tag
            group += fresh
            for j in range(count):
                candidate = candidates + j * groups + group
                if fresh or cost - scores[j] < candidate.cost:
                    candidate[0] = Path(
                        cost - scores[j], paths[p].tag, token.readings[j].tag, j, paths[p].step
                    )
        return groups * count

    cdef inline int prune(self, int made) noexcept nogil:
        """Keep as paths the cheapest candidates within the beam; of equal ones, the earliest."""
        cdef const Path* candidates = <Path*>self.candidates.data
        cdef Path* paths = <Path*>self.paths.data
        cdef int p, middle, live = 0, best = candidates[0].cost, most = self.memm.paths
        for p in range(made):
            best = min(best, candidates[p].cost)
            stay_scalar(best)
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
    The sentence in hand begins at the search's place `start_place`.
    """

    cdef PyObject* search
    cdef int edge, start_place

    def __init__(self, Memm memm not None):
        super().__init__(100)
        self.edge = memm.tag_count

    cdef int run_with(self, Beam search, Batch batch) except -1 nogil:
        self.search, search.end = <PyObject*>search, 0
        return self.run(batch)

    cdef int sentence(self, Batch batch, int first, int end) except -1 nogil:
        if first == (<Beam>self.search).end:
            (<Beam>self.search).prepare(batch, first)
            self.start_place = REACH
        Lattice.sentence(self, batch, first, end)
        self.start_place += end - first + 2 * REACH
        return (<Beam>self.search).finish(batch) if end + 1 == (<Beam>self.search).end else 0

    cdef Options options(self, Batch batch, int first, int at) noexcept nogil:
        cdef Token token = (<Beam>self.search).tokens[self.start_place + at - first]
        return Options(token.readings, token.count)

    cdef State start(self) noexcept nogil:
        return State(1, 0, self.edge, self.edge, 0)

    cdef void extend(
        self, Batch batch, int first, int at, const State* states, int live, Arc* arcs
    ) noexcept nogil:
        cdef int place = self.start_place + at - first
        cdef const Token* token = (<Beam>self.search).tokens + place
        cdef bint second = (<Beam>self.search).memm.passes == 2
        cdef int32_t[2 * MAX_READINGS] scores
        cdef double total
        cdef Path path
        cdef int p, j, cost, tag
        scores[0] = 0
        for p in range(live):
            if token.count > 1:
                path = Path(0, states[p].context, states[p].tag, states[p].reading, -1)
                (<Beam>self.search).score(place, path, second, scores)
            cost, total = total_of((<Beam>self.search).memm, scores, token.count), 0
            for j in range(token.count):
                tag = token.readings[j].tag
                arcs[j] = arc_to(weight(self, cost - scores[j]), states[p].tag, tag)
                total += arcs[j].weight
            for j in range(token.count):
                arcs[j].weight /= total
            arcs += token.count


cdef inline uint64_t digit_at(const Record** words, WordSlot slot) noexcept nogil:
    """A slot's part of a key. `words` go by offset."""
    return slot.factor * words[slot.offset][slot.column]


cdef inline void find_sums(
    const Record** words, Py_ssize_t shown, const int16_t** sums
) noexcept nogil:
    """What each of a token's neighbours adds to it."""
    cdef int side
    for side in range(SIDES):
        sums[side] = sums_of(words[side - REACH + (side >= REACH)], shown, side)


cdef inline int32_t least_cost(const Token* token) noexcept nogil:
    """Of an open token."""
    cdef int32_t least = min(token.readings[0].cost, token.readings[1].cost)
    cdef Py_ssize_t j
    for j in range(2, token.count):
        least = min(least, token.readings[j].cost)
        stay_scalar(least)
    return least


cdef inline int keep_within(Reading* readings, Py_ssize_t count, int64_t limit) noexcept nogil:
    """Keep those that cost no more, and count them."""
    cdef Reading reading
    cdef Py_ssize_t j, kept = 0
    # `kept` never passes j, so no reading is overwritten before it is read.
    for j in range(count):
        reading = readings[kept] = readings[j]
        kept += reading.cost <= limit
    return kept


cdef inline int32_t total_of(Memm memm, const int32_t* scores, int count) noexcept nogil:
    """A reading costs this less its score. log(e^a + e^b) is the larger plus a tabled term."""
    cdef int32_t gap, total = scores[0]
    cdef int j
    for j in range(1, count):
        gap = min(max(total, scores[j]) - min(total, scores[j]), memm.log_sum_count - 1)
        total = max(total, scores[j]) + memm.log_sums[gap]
    return total


cdef inline int within(const Path* paths, int count, int limit) noexcept nogil:
    cdef int i, total = 0
    for i in range(count):
        total += paths[i].cost <= limit
    return total


cdef inline int pass_through(Path* paths, int live, int tag) noexcept nogil:
    """Take the paths through a token with one reading, and count those that are left.

    Of those that had the same last tag, only the earliest of the cheapest matters now.
    """
    cdef Path path
    cdef int p, kept = 0
    for p in range(live):
        path = Path(paths[p].cost, paths[p].tag, tag, 0, paths[p].step)
        if kept == 0 or paths[kept - 1].before != path.before:
            paths[kept], kept = path, kept + 1
        elif path.cost < paths[kept - 1].cost:
            paths[kept - 1] = path
    return kept


TABLES, CHOOSER = Memm, Beam
