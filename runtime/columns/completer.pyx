"""Gives each tagged token its whole analysis and its lemma.

A pair of word and tag is looked at once. Most pairs then have one analysis left, and their tokens
cost one probe of a hash table. For the others the weights of the context choose, from the left.
`compiler.columns.reference` says the same slowly.
"""

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from tagloom.runtime.columns.words cimport (
    FEW_WEIGHTS, MARGIN, MOST_GUESSES, MOST_LISTED, MOST_TEMPLATES, NOT_YET, REACH, TAG, VIEW, WORD,
    ColumnTables, Option, Row, Slot, Spelling, Template, Weight, WordLookUp, fetch_whole, is_same,
)
from tagloom.runtime.core.batch cimport CAPACITY, END, Cell, Span
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.interner cimport MANY, Interner
from tagloom.runtime.core.key_index cimport Place, number_of, numbers_of
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8, prefetch
from tagloom.runtime.core.scalar cimport stay_scalar
from tagloom.runtime.core.spelling cimport unicode_of

from tagloom.runtime.core.memory import dense_buffer

cdef extern from *:
    int count_leading_zeros "__builtin_clzll"(unsigned long long) noexcept nogil

cdef enum:
    MOST_SLOTS = 3 * MOST_TEMPLATES
    PAIR_BITS = 18
    PAIRS = 1 << PAIR_BITS
    # Past either of these the cache starts afresh, which bounds its memory.
    MAX_PAIRS = 5 * PAIRS // 8
    MAX_BYTES = 1 << 23
    BLOCK = 64
    LONGEST_KEY = 13
    # So many items lie before a batch's: REACH for a sentence that is cut, and one for the edge.
    BEFORE = 16
    # The mark of a sentence's end. Each lower bit stands for a list of UPOS that slots search for.
    ENDS = 0x80
    # In place of the analysis of a token that is *open*: its context has yet to choose.
    OPEN = -1
    # An option has a multiple of so many parts in its record, and most have just so many.
    FEW_PARTS = 4

# A word of up to 13 bytes is its own key: those bytes, then zeros, then its size + 2 and its tag.
# The end of a sentence has the first row, and so is looked up like a word. The last row is for
# longer words, and gives a key that no pair has.
cdef uint64_t[LONGEST_KEY + 3] HEAD_MASKS, TAIL_MASKS, SIZES
for _size in range(END, LONGEST_KEY + 2):
    HEAD_MASKS[_size - END] = (1 << 8 * min(max(_size, 0), 8)) - 1
    TAIL_MASKS[_size - END] = (1 << 8 * min(max(_size - 8, 0), 5)) - 1
    SIZES[_size - END] = _size + 2 << 40


# Of an open pair. The digits of the word's own slots follow it, then its options, and then for each
# of those `width` parts: all that tell it from another, filled up with a part that has no weight.
cdef struct Record:
    uint16_t count, width


# What its neighbours see of a token.
cdef struct Seen:
    uint32_t word       # its digit, times 256, and the marks of its likeliest analysis
    uint16_t tag, analysis


cdef struct Key:
    uint64_t head
    uint64_t tail       # 0 in an empty place


cdef struct Pair:
    Key key
    Seen seen           # with its likeliest analysis
    Chosen chosen       # if it is OPEN, the place of its Record stands for the lemma


# Some slots or templates, by their numbers.
cdef struct Group:
    int count
    int[MOST_SLOTS] numbers


cdef class Completer:
    """What the writers of fields need. After `run`, each token that is kept has its `chosen`.

    `analyses` may grow from one batch to the next. A field that it `lacks` is always _.
    No lemma is longer than its word by more than `growth` bytes.
    """

    def __cinit__(self):
        self.chosen_memory, self.lemmas = Buffer(CAPACITY * sizeof(Chosen)), Buffer()
        self.chosen = <Chosen*>self.chosen_memory.data
        self.analyses, self.lacks, self.growth = [], (), 1 << 31

    cdef int run(self, Batch batch) except -1 nogil:
        return 0

    cdef uint32_t keep(self, Text lemma) except 0 nogil:
        """Copy a lemma. What this returns holds until `forget`."""
        cdef Py_ssize_t at = self.lemma_bytes + sizeof(int32_t)
        self.lemma_bytes = (at + lemma.size + 3) & ~3
        cdef uint8_t* kept = <uint8_t*>self.lemmas.reserve(self.lemma_bytes) + at
        (<int32_t*>kept - 1)[0] = lemma.size
        memcpy(kept, lemma.at, lemma.size)
        return at

    cdef void forget(self) noexcept nogil:
        self.lemma_bytes = 0

    def collect(self, Batch batch not None, list out):
        """Add (lemma, UPOS, XPOS, FEATS) for each token to `out`, whose last sentence is open."""
        cdef list tokens = out[len(out) - 1]
        cdef int i
        with nogil:
            self.run(batch)
        for i in range(batch.kept):
            if batch.words[i].size == END:
                tokens = []
                out.append(tokens)
            else:
                upos, xpos, feats = <tuple>self.analyses[self.chosen[i].analysis]
                tokens.append((unicode_of(lemma_of(self, batch, i, True)), upos, xpos, feats))

    def buffers(self, Batch batch not None):
        """Each token's analysis, and the size of its lemma, in 32 bits; and the lemmas' bytes."""
        cdef Py_ssize_t size = 0
        cdef int i, count = 0
        cdef Text lemma
        with nogil:
            self.run(batch)
        for i in range(batch.kept):
            if batch.words[i].size != END:
                count, size = count + 1, size + lemma_of(self, batch, i, True).size
        cdef bytearray analyses = bytearray(4 * count), sizes = bytearray(4 * count)
        cdef bytearray text = bytearray(size)
        count = size = 0
        for i in range(batch.kept):
            if batch.words[i].size != END:
                lemma = lemma_of(self, batch, i, True)
                (<int32_t*><char*>analyses)[count] = self.chosen[i].analysis
                (<int32_t*><char*>sizes)[count] = lemma.size
                memcpy(<char*>text + size, lemma.at, lemma.size)
                count, size = count + 1, size + lemma.size
        return analyses, sizes, text


cdef inline void join(Group* group, int number) noexcept:
    group.numbers[group.count] = number
    group.count += 1


# These two test the marks of twelve items at once: eight in one number, and four in another. A bit
# that is set beyond those four makes REACH + 1 the answer if there is no such mark.
cdef inline int ahead(const uint8_t* marks, uint64_t mark) noexcept nogil:
    """How many items on the next one with this mark lies."""
    cdef uint64_t each = mark * 0x0101010101010101ULL, near = load8(marks + 1) & each
    cdef int far = 9 + (count_trailing_zeros(load8(marks + 9) & each | 1ULL << 32) >> 3)
    return min(1 + (count_trailing_zeros(near | 1ULL << 63) >> 3) + 8 * (near == 0), far)


cdef inline int behind(const uint8_t* marks, uint64_t mark) noexcept nogil:
    """How many items back the last one with this mark lies."""
    cdef uint64_t each = mark * 0x0101010101010101ULL, near = load8(marks - 8) & each
    cdef int far = 9 + (count_leading_zeros(load8(marks - 16) & each | 1ULL << 31) >> 3)
    return min(1 + (count_leading_zeros(near | 1) >> 3) + 8 * (near == 0), far)


cdef inline Text word_at(Batch batch, int i) noexcept nogil:
    return Text(batch.text + batch.words[i].start, batch.words[i].size)


cdef inline Key key_of(const uint8_t* text, Span word, uint64_t tag) noexcept nogil:
    cdef Py_ssize_t row = min(word.size, LONGEST_KEY + 1) - END
    return Key(
        load8(text + word.start) & HEAD_MASKS[row],
        load8(text + word.start + 8) & TAIL_MASKS[row] | SIZES[row] | tag << 48,
    )


cdef inline Py_ssize_t home_of(Key key) noexcept nogil:
    return (key.head ^ key.tail * SECOND_64 ^ key.tail >> 40) * GOLDEN_64 >> 64 - PAIR_BITS


cdef inline uint64_t differs(Key one, Key other) noexcept nogil:
    return one.head ^ other.head | one.tail ^ other.tail


@cython.final
cdef class TableCompleter(Completer):
    """It serves one thread. `seen` and `marks` have a place for each item, and BEFORE more.

    The templates that ask only about the token's `own` word and tag are summed when the pair is
    met. A `Record` keeps the digits of those of their slots that other templates ask about too.
    A slot is `late` if it depends on what was chosen to its left, and so is a template with such a
    slot; those come last in the `context`. `digits` has each slot's for a block of open tokens.
    """

    cdef ColumnTables tables
    cdef WordLookUp words
    cdef Buffer pair_memory, seen_memory, mark_memory, records, part_scores, part_counts, weights
    cdef Buffer queue
    cdef Interner long_words
    cdef Pair* pairs
    cdef Seen* seen
    cdef uint8_t* marks
    cdef Seen edge
    cdef int pair_count
    cdef Py_ssize_t record_bytes
    cdef Group own_templates, context_templates, late_templates
    cdef Group own_slots, kept_slots, context_slots, late_slots
    cdef int32_t[MOST_SLOTS][BLOCK] digits

    def __init__(self, ColumnTables tables not None):
        self.tables, self.analyses, self.lacks = tables, tables.analyses, tables.lacks
        self.pair_memory = dense_buffer(PAIRS * sizeof(Pair))
        self.pairs = <Pair*>self.pair_memory.data
        self.seen_memory = Buffer((BEFORE + CAPACITY) * sizeof(Seen))
        self.mark_memory = Buffer(BEFORE + CAPACITY)
        self.seen = <Seen*>self.seen_memory.data + BEFORE
        self.marks = self.mark_memory.data + BEFORE
        cdef uint32_t edge_digit = (tables.word_digits - 2)[0]
        self.edge = Seen(edge_digit << 8 | ENDS, tables.tag_count, tables.analysis_count)
        self.seen[-BEFORE] = self.edge
        self.part_scores = Buffer((tables.part_count + 1) * sizeof(uint32_t))
        self.part_counts = Buffer(tables.part_count + 1)
        self.weights = Buffer(
            (tables.template_count * tables.part_count + FEW_WEIGHTS) * sizeof(Weight)
        )
        self.queue = Buffer(CAPACITY * sizeof(int32_t))
        self.records, self.words, self.long_words = dense_buffer(), WordLookUp(tables), Interner()
        self.growth = 0
        self.make_groups()

    cdef make_groups(self):
        cdef const Slot* slots = self.tables.slots
        cdef int number, slot
        in_context, late = set(), set()
        for slot in range(self.tables.slot_count):
            if slots[slot].offset < 0 and (slots[slot].mark or slots[slot].source == VIEW):
                late.add(slot)
                join(&self.late_slots, slot)
        for number in range(self.tables.template_count):
            used = [slot for slot in self.tables.templates[number].slots[:3]]
            if any([slots[slot].offset for slot in used]):
                in_context.update(used)
                is_early = late.isdisjoint(used)
                join(&self.context_templates if is_early else &self.late_templates, number)
            else:
                join(&self.own_templates, number)
        for number in range(self.late_templates.count):
            join(&self.context_templates, self.late_templates.numbers[number])
        for slot in range(self.tables.slot_count):
            if slots[slot].offset:
                join(&self.context_slots, slot)
            else:
                join(&self.own_slots, slot)
                if slot in in_context:
                    join(&self.kept_slots, slot)

    cdef int run(self, Batch batch) except -1 nogil:
        cdef int32_t* tokens = <int32_t*>self.queue.data
        cdef const Chosen* chosen = self.chosen
        cdef Py_ssize_t held = self.long_words.key(self.long_words.count) - self.long_words.key(0)
        cdef int i, count, first = 0
        # A batch adds CAPACITY pairs at most, so there is always an empty place to end a search.
        if self.pair_count > MAX_PAIRS or held + self.lemma_bytes + self.record_bytes > MAX_BYTES:
            memset(self.pairs, 0, PAIRS * sizeof(Pair))
            self.long_words.clear()
            self.forget()
            self.pair_count = self.record_bytes = self.growth = 0
        if not batch.resumes:
            (self.marks - 1)[0], (self.seen - 1)[0] = ENDS, self.edge
        count = self.probe(batch, tokens)
        self.words.expect(count)
        while first < count:
            self.search(batch, tokens + first, min(count - first, <int>MANY))
            first += MANY

        # A settled token is overwritten by the next, so listing the open ones needs no branch.
        first = count = 0
        for i in range(batch.kept):
            tokens[count] = i
            count += chosen[i].analysis == OPEN
        fetch_whole(self.tables.feature_rows, self.tables.feature_bytes, count)
        while first < count:
            self.choose(batch, tokens + first, min(count - first, <int>BLOCK))
            first += BLOCK
        memmove(self.seen - REACH, self.seen + batch.kept - REACH, REACH * sizeof(Seen))
        memmove(self.marks - REACH, self.marks + batch.kept - REACH, REACH)
        return 0

    cdef int probe(self, Batch batch, int32_t* missed) noexcept nogil:
        """Give each token what its pair's home has. List and count those for which that is wrong.

        A token's key is made and its home fetched BLOCK tokens before that is read. Meanwhile both
        wait in a ring, so that the cache misses overlap with each other and with the work.
        """
        cdef Key[BLOCK] keys
        cdef const Pair* homes[BLOCK]
        cdef const Pair* pair
        cdef const uint8_t* text = batch.text
        cdef const Span* words = batch.words
        cdef const Cell* cells = batch.cells
        cdef const Pair* pairs = self.pairs
        cdef Seen* seen = self.seen
        cdef uint8_t* marks = self.marks
        cdef Chosen* chosen = self.chosen
        cdef Py_ssize_t i, at, count = 0, size = batch.size
        for i in range(-BLOCK, size):
            at = i & BLOCK - 1
            if i >= 0:
                pair, missed[count] = homes[at], i
                count += differs(pair.key, keys[at]) != 0
                memcpy(seen + i, &pair.seen, sizeof(Seen))
                memcpy(chosen + i, &pair.chosen, sizeof(Chosen))
                marks[i] = pair.seen.word
            if i + BLOCK < size:
                keys[at] = key_of(text, words[i + BLOCK], cells[i + BLOCK].tag)
                homes[at] = pairs + home_of(keys[at])
                prefetch(homes[at])
        return count

    cdef int search(self, Batch batch, const int32_t* tokens, int count) except -1 nogil:
        """Find the pairs of at most MANY tokens, and meet those that are new.

        A key that is here lies before the first empty place.
        """
        cdef Pair* places[MANY]
        cdef Pair* new[MANY]
        cdef Key[MANY] keys
        cdef Text[MANY] words
        cdef int[MANY] tags
        cdef Spelling[MANY] spellings
        cdef Py_ssize_t at
        cdef Text word
        cdef int i, fresh = 0
        for i in range(count):
            word = word_at(batch, tokens[i])
            keys[i] = key_of(batch.text, batch.words[tokens[i]], batch.cells[tokens[i]].tag)
            if word.size > LONGEST_KEY:
                keys[i] = Key(self.long_words.add(word.at, word.size), keys[i].tail >> 48 << 48 | 1)
            prefetch(self.pairs + home_of(keys[i]))
            prefetch(self.pairs + home_of(keys[i]) + 2)
        for i in range(count):
            at = home_of(keys[i])
            # The lesser of the two is 0 for either reason to stop, which makes one branch of them.
            while min(differs(self.pairs[at].key, keys[i]), self.pairs[at].key.tail):
                at = (at + 1) & (PAIRS - 1)
            places[i] = new[fresh] = self.pairs + at
            words[fresh], tags[fresh] = word_at(batch, tokens[i]), batch.cells[tokens[i]].tag
            if words[fresh].size == END:
                places[i][0] = Pair(keys[i], self.edge, Chosen(0, 0))
            fresh += not places[i].key.tail
            places[i].key = keys[i]
        self.pair_count += fresh
        self.words.spell(words, fresh, spellings)
        self.words.find_endings(spellings, tags, fresh)
        for i in range(fresh):
            self.meet(spellings + i, tags[i], new[i])
        for i in range(count):
            self.seen[tokens[i]], self.chosen[tokens[i]] = places[i].seen, places[i].chosen
            self.marks[tokens[i]] = places[i].seen.word
        return 0

    cdef int meet(self, const Spelling* spelling, int tag, Pair* pair) except -1 nogil:
        """Work out all that a new pair of word and tag says by itself."""
        cdef Option[MOST_LISTED + MOST_GUESSES] options
        cdef uint32_t[MOST_TEMPLATES] rows
        cdef int i, slot, best, kept = 0, count = self.words.offer(spelling, tag, options)
        cdef uint32_t word = self.tables.word_digits[spelling.key_text] << 8
        pair.seen = Seen(word | self.tables.marks[options[0].analysis], tag, options[0].analysis)
        if count > 1:
            for i in range(self.own_slots.count):
                slot = self.own_slots.numbers[i]
                self.digits[slot][0] = self.words.own_digit(slot, spelling, tag)
            self.find_rows(&self.own_templates, 0, rows)
            for i in range(count):
                options[i].score -= self.score(options[i].analysis)
            self.add_weights(rows, self.own_templates.count)
            for i in range(count):
                options[i].score += self.score(options[i].analysis)
                best = max(best, options[i].score) if i else options[i].score
            for i in range(count):
                options[kept] = options[i]
                kept += options[i].score >= best - MARGIN
        # One that is left with another than its likeliest stays open, since the tokens before it
        # see the likeliest, and those after it the chosen one.
        if kept <= 1 and options[0].analysis == pair.seen.analysis:
            pair.chosen = Chosen(self.lemma(spelling, options[0].analysis), options[0].analysis)
        else:
            pair.chosen = Chosen(self.record_bytes, OPEN)
            self.add_record(options, kept)
        return 0

    cdef int add_record(self, const Option* options, int count) except -1 nogil:
        """A part that all the options have adds the same to each, and is left out."""
        cdef int i, j, part, width = FEW_PARTS
        cdef int each = self.tables.parts_each, spare = self.tables.part_count
        cdef uint8_t* counts = self.part_counts.data
        cdef int[MOST_LISTED + MOST_GUESSES] widths
        for i in range(count):
            for j in range(each):
                counts[self.tables.parts[options[i].analysis * each + j]] += 1
        counts[spare] = count
        for i in range(count):
            widths[i] = 0
            for j in range(each):
                widths[i] += counts[self.tables.parts[options[i].analysis * each + j]] < count
            width = max(width, widths[i] + FEW_PARTS - 1 & -FEW_PARTS)

        cdef Py_ssize_t start = self.record_bytes
        self.record_bytes += sizeof(Record) + self.kept_slots.count * sizeof(int32_t)
        self.record_bytes += count * (sizeof(Option) + width * sizeof(uint16_t))
        cdef Record* record = <Record*>(<uint8_t*>self.records.reserve(self.record_bytes) + start)
        cdef int32_t* own = <int32_t*>(record + 1)
        cdef uint16_t* parts = <uint16_t*>(<Option*>(own + self.kept_slots.count) + count)
        record[0] = Record(count, width)
        for i in range(self.kept_slots.count):
            own[i] = self.digits[self.kept_slots.numbers[i]][0]
        memcpy(own + self.kept_slots.count, options, count * sizeof(Option))
        # A part that is left out is written too, and the next takes its place.
        for i in range(count):
            for j in range(each):
                parts[0] = part = self.tables.parts[options[i].analysis * each + j]
                parts += counts[part] < count
            for j in range(widths[i], width):
                parts[0], parts = spare, parts + 1
        for i in range(count):
            for j in range(each):
                counts[self.tables.parts[options[i].analysis * each + j]] = 0
        return 0

    cdef int choose(self, Batch batch, const int32_t* tokens, Py_ssize_t count) except -1 nogil:
        """For a block of open tokens. Their features are found together, a slot at a time.

        That takes each of them to have its likeliest analysis. Few choices change what later tokens
        see, and only the tokens within reach of such a choice find their late features again.
        """
        cdef uint32_t[BLOCK * MOST_TEMPLATES] rows
        cdef uint64_t[BLOCK] keys
        cdef const Place* homes[BLOCK]
        cdef const int32_t* owns[BLOCK]
        cdef const Template* template
        cdef int32_t* digits
        cdef Py_ssize_t i, j, number, each = self.context_templates.count, changed = -REACH - 1
        cdef Py_ssize_t early = each - self.late_templates.count
        for i in range(count):
            owns[i] = <int32_t*>(self.records.data + self.chosen[tokens[i]].lemma + sizeof(Record))
            prefetch(owns[i])
            prefetch(owns[i] + 12)
        for j in range(self.context_slots.count):
            number = self.context_slots.numbers[j]
            self.see(self.tables.slots[number], tokens, count, self.digits[number])
        for j in range(self.kept_slots.count):
            digits = self.digits[self.kept_slots.numbers[j]]
            for i in range(count):
                digits[i] = owns[i][j]
        for j in range(each):
            template = self.tables.templates + self.context_templates.numbers[j]
            self.make_keys(template, 0, count, keys)
            numbers_of(template.rows, keys, count, homes, rows + j, each)
        for i in range(count):
            if tokens[i] - changed <= REACH:
                for j in range(self.late_slots.count):
                    number = self.late_slots.numbers[j]
                    self.see(self.tables.slots[number], tokens + i, 1, &self.digits[number][i])
                self.find_rows(&self.late_templates, i, rows + i * each + early)
            changed = tokens[i] if self.decide(batch, tokens[i], rows + i * each, each) else changed
        return 0

    cdef void see(
        self, Slot slot, const int32_t* tokens, Py_ssize_t count, int32_t* digits
    ) noexcept nogil:
        """A slot's digit for each token. A look stops at a sentence's end, which is the edge."""
        cdef const uint8_t* marks = self.marks
        cdef const Seen* seen = self.seen
        cdef const int32_t* table = self.tables.tag_digits
        cdef int step = 1 if slot.offset > 0 else -1
        cdef int reach = REACH + 1 if slot.mark else slot.offset * step
        cdef Py_ssize_t i
        # Meanwhile `digits` has the places that are looked at.
        if reach == 1:
            for i in range(count):
                digits[i] = tokens[i] + step
        elif reach == 2:
            for i in range(count):
                digits[i] = tokens[i] + step + step * (marks[tokens[i] + step] < ENDS)
        elif step > 0:
            for i in range(count):
                step = min(ahead(marks + tokens[i], slot.mark | ENDS), reach)
                digits[i] = (tokens[i] + step + BEFORE & -(step <= REACH)) - BEFORE
        else:
            for i in range(count):
                step = min(behind(marks + tokens[i], slot.mark | ENDS), reach)
                digits[i] = (tokens[i] - step + BEFORE & -(step <= REACH)) - BEFORE
        if slot.source == WORD:
            for i in range(count):
                digits[i] = seen[digits[i]].word >> 8
        elif slot.source == TAG:
            for i in range(count):
                digits[i] = table[seen[digits[i]].tag]
        else:
            table = self.tables.view_digits + slot.which * (self.tables.analysis_count + 1)
            for i in range(count):
                digits[i] = table[seen[digits[i]].analysis]

    cdef inline void make_keys(
        self, const Template* template, Py_ssize_t first, Py_ssize_t count, uint64_t* keys
    ) noexcept nogil:
        """For so many of the block's tokens."""
        cdef const int32_t* one = &self.digits[template.slots[0]][first]
        cdef const int32_t* two = &self.digits[template.slots[1]][first]
        cdef const int32_t* three = &self.digits[template.slots[2]][first]
        cdef uint64_t a = template.factors[0], b = template.factors[1], c = template.factors[2]
        cdef Py_ssize_t i
        for i in range(count):
            keys[i] = a * one[i] + b * two[i] + c * three[i]

    cdef inline void find_rows(
        self, const Group* templates, Py_ssize_t i, uint32_t* rows
    ) noexcept nogil:
        cdef const Template* template
        cdef uint64_t key
        cdef int j
        for j in range(templates.count):
            template = self.tables.templates + templates.numbers[j]
            self.make_keys(template, i, 1, &key)
            rows[j] = number_of(&template.rows, key)

    cdef inline int decide(
        self, Batch batch, int token, const uint32_t* rows, int row_count
    ) except -1 nogil:
        """Returns whether later tokens see anything else than they did."""
        cdef const Record* record = <Record*>(self.records.data + self.chosen[token].lemma)
        cdef Option* options = <Option*>(<int32_t*>(record + 1) + self.kept_slots.count)
        cdef const uint16_t* parts = <uint16_t*>(options + record.count)
        cdef const uint32_t* scores = <uint32_t*>self.part_scores.data
        cdef uint32_t[MOST_LISTED + MOST_GUESSES] before
        cdef Py_ssize_t i, count = record.count, width = record.width
        cdef int score, top = -0x7FFFFFFF, best = 0, likeliest = self.seen[token].analysis
        cdef Spelling spelling
        cdef Text word
        for i in range(count):
            before[i] = sum_of(scores, parts + i * width, width)
        self.add_weights(rows, row_count)
        for i in range(count):
            score = options[i].score + sum_of(scores, parts + i * width, width) - before[i]
            best, top = i if score > top else best, max(score, top)
        if options[best].lemma == NOT_YET:
            word = word_at(batch, token)
            self.words.spell(&word, 1, &spelling)
            options[best].lemma = self.lemma(&spelling, options[best].analysis)
        self.seen[token].analysis = options[best].analysis
        self.marks[token] = self.tables.marks[options[best].analysis]
        self.chosen[token] = Chosen(options[best].lemma, options[best].analysis)
        return self.tables.looks[options[best].analysis] != self.tables.looks[likeliest]

    cdef inline void add_weights(self, const uint32_t* rows, Py_ssize_t count) noexcept nogil:
        """To each part's score. Those are never cleared, and may wrap: only their changes count."""
        cdef uint32_t* scores = <uint32_t*>self.part_scores.data
        cdef const Row* feature_rows = self.tables.feature_rows
        cdef Weight* weights = <Weight*>self.weights.data
        cdef const Row* row
        cdef Py_ssize_t i, size, total = 0
        # The rows are first put end to end, so that one loop adds them all. Nearly all move as one
        # block, whatever their size.
        for i in range(count):
            row = feature_rows + rows[i]
            size = row.count
            memcpy(weights + total, row + 1, FEW_WEIGHTS * sizeof(Weight))
            if size > FEW_WEIGHTS:
                memcpy(weights + total, row + 1, size * sizeof(Weight))
            total += size
        for i in range(total):
            scores[weights[i].part] += weights[i].value

    cdef inline uint32_t score(self, int analysis) noexcept nogil:
        cdef const int32_t* parts = self.tables.parts + analysis * self.tables.parts_each
        cdef uint32_t score = 0
        cdef int i
        for i in range(self.tables.parts_each):
            score += (<uint32_t*>self.part_scores.data)[parts[i]]
            stay_scalar(score)
        return score

    cdef int64_t lemma(self, const Spelling* spelling, int analysis) except -1 nogil:
        cdef Text lemma
        self.words.lemma(spelling, analysis, &lemma)
        self.growth = max(self.growth, lemma.size - spelling.word.size)
        return 0 if is_same(lemma, spelling.word) else self.keep(lemma)


cdef inline uint32_t sum_of(
    const uint32_t* scores, const uint16_t* parts, Py_ssize_t width
) noexcept nogil:
    cdef uint32_t total = 0
    cdef Py_ssize_t i
    for i in range(FEW_PARTS):
        total += scores[parts[i]]
    for i in range(FEW_PARTS, width):
        total += scores[parts[i]]
        stay_scalar(total)
    return total
