"""Splits the multiword tokens of raw text into their words: "au" into "à" and "le".

Each way to split a token has a score, which is its weight and those of the conditions that hold.
The best is taken if that is above 0. `compiler.reference.multiwords` defines this.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memmove, memset

from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Span
from tagloom.runtime.core.interner cimport MANY, Interner
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros, prefetch
from tagloom.runtime.core.spelling cimport (
    UPPER, Text, capital_into, continues, decode, is_capitalised, lower_into, may_be_respelled,
    shape_of, unicode_of, utf8, width,
)
from tagloom.runtime.core.step cimport PipelineStep
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.formats.words cimport LOOKAHEAD
from tagloom.runtime.lexicon.lexicon cimport Lexicon
from tagloom.runtime.model cimport Model

import re

from tagloom.runtime.core.spelling import SHAPES, plain
from tagloom.runtime.errors import Location
from tagloom.runtime.modelfile import damaged

# Compiled models store the numbers of these, so new ones go at the end.
ATTRIBUTES = ("word", "tag", "shape", "length", "prefix1", "prefix2", "suffix1", "suffix2",
              "suffix3")
POSITIONS = ("-2", "-1", "0", "1", "2", "stem")
UNKNOWN, EDGE = "<unknown>", "<edge>"
# In the tables a line feed stands for a pattern's stem, since no token holds one.
STEM = ANY_PATTERN = "\n"

cdef enum:
    WORD, TAG, SHAPE, LENGTH, PREFIX_1, PREFIX_2, SUFFIX_1, SUFFIX_2, SUFFIX_3, ATTRIBUTE_COUNT

cdef enum:
    ITSELF = 2, OF_STEM = 5, POSITION_COUNT = 6
    # A set of slots has a bit for each attribute at each position.
    ONE_POSITION = (1 << ATTRIBUTE_COUNT) - 1

cdef enum:
    MAX_WORDS = 8, MAX_WEIGHT = 100_000, MIN_STEM = 2, MAX_LENGTH = 6
    # In bytes. A letter in another case has twice as many at most.
    MAX_TOKEN = 128, MAX_AFFIX = 31, MAX_WRITTEN = 10 * MAX_TOKEN
    # Past either of these the memo starts afresh, which bounds its memory.
    MAX_TOKENS = 1 << 15, MAX_BYTES = 1 << 22

WORDS_LIMIT, TOKEN_LIMIT, AFFIX_LIMIT, WEIGHT_LIMIT = MAX_WORDS, MAX_TOKEN, MAX_AFFIX, MAX_WEIGHT
SHORTEST_STEM, LONGEST_LENGTH = MIN_STEM, MAX_LENGTH


cdef struct Values:
    int32_t[ATTRIBUTE_COUNT] of     # -1 for a value that no condition names


cdef struct Token:
    int32_t first, end              # its candidates
    bint is_described               # most tokens have none, and are no neighbour of one that has
    Values values


cdef struct Candidate:
    int32_t split
    int32_t score                   # from all but the neighbours
    int32_t words
    Span text                       # in `written`, with a line feed after each word
    bint is_pattern


cdef struct Choice:
    int32_t item, candidate


cdef struct Condition:
    int32_t split, position, value


@cython.final
cdef class Splitter(PipelineStep):
    """It remembers the candidates of each distinct token, and so serves one reader."""

    cdef readonly int most_words
    cdef Tables tables
    cdef Lexicon lexicon
    cdef Interner keys, words, values, conditions, memo
    cdef const int32_t* first
    cdef const int32_t* splits
    cdef const int32_t* weights
    cdef const int32_t* condition_rows
    cdef Buffer slots, tag_values, edges, tokens, candidates, written, choices
    cdef int32_t[16] shape_values
    cdef int32_t[MAX_LENGTH + 1] length_values
    # For each size of a pattern's prefix, a bit for each size that its suffix has.
    cdef uint32_t[MAX_AFFIX + 1] affix_sizes
    # The same for each byte that begins a suffix, and for each that ends one.
    cdef uint32_t[256] suffix_firsts, suffix_lasts
    cdef Values beyond, too_long
    cdef int any_pattern, candidate_count, written_size
    # A bit for each attribute that some condition asks of a token, and of a stem.
    cdef int of_tokens, of_stems

    def __init__(self, Model model not None):
        self.tables, self.lexicon, self.memo = Tables(model.arrays), model.lexicon, Interner()
        self.tokens, self.candidates, self.written = Buffer(), Buffer(), Buffer()
        self.choices = Buffer(CAPACITY * sizeof(Choice))
        try:
            self._load_splits()
            self._load_conditions(model.tags)
        except (LookupError, ValueError):
            raise damaged("its multiword tokens cannot be read", Location(model.name)) from None

    def _load_splits(self):
        cdef Py_ssize_t i, j, count = self.tables.length("multiwords.splits")
        self.keys = self.tables.strings("multiwords.tokens")
        self.words = self.tables.strings("multiwords.words")
        self.first = self.tables.ints("multiwords.first", self.keys.count + 1, 0, count + 1)
        self.splits = self.tables.ints("multiwords.splits", count, 0, self.words.count)
        self.weights = self.tables.ints("multiwords.weights", count, -MAX_WEIGHT, MAX_WEIGHT + 1)
        self.edges, self.any_pattern, self.most_words = Buffer(1 << 16), -1, 1
        texts, is_sound = self.words.strings(), re.compile(r"[\S\n]+( [\S\n]+)*").fullmatch
        for i, key in enumerate(self.keys.strings()):
            require(key and key.count(STEM) < 2 and self.first[i] < self.first[i + 1], key)
            for j in range(self.first[i], self.first[i + 1]):
                text = texts[self.splits[j]]
                require(is_sound(text) and text.count(STEM) == key.count(STEM), key)
                require(self.words.size(self.splits[j]) <= 2 * MAX_TOKEN, key)
                self.most_words = max(self.most_words, text.count(" ") + 1)
            if key == ANY_PATTERN:
                self.any_pattern = self.first[i]
                continue
            if STEM in key:
                before, after = (len(affix) for affix in key.encode().split(b"\n"))
                require(max(before, after) <= MAX_AFFIX, key)
                self.affix_sizes[before] |= 1 << after
                if after:
                    self.suffix_firsts[self.keys.key(i)[<int>before + 1]] |= 1 << after
                    self.suffix_lasts[self.keys.key(i)[self.keys.size(i) - 1]] |= 1 << after
            self.admit(self.keys.key(i)[0], self.keys.key(i)[self.keys.size(i) - 1])
        require(self.most_words <= MAX_WORDS, "multiwords")
        # These may begin or end a token that is spelled otherwise in its plain form.
        for i in range(256):
            memset(self.edges.data + 256 * i + 0x80, True, 0x80)
            self.edges.data[256 * i + c';'] = self.edges.data[256 * i + c'`'] = True
        memset(self.edges.data + 256 * 0x80, True, 256 * 0x80)
        memset(self.edges.data + 256 * c'&', True, 256)
        memset(self.edges.data + 256 * c'`', True, 256)

    cdef void admit(self, uint8_t first, uint8_t last) noexcept:
        """Let tokens with these bytes at their edges, in either case, pass the filter `edges`."""
        cdef int a, z
        # Before a combining accent, a letter that is not ASCII begins with one that is.
        cdef bint any_first = first == c'\n' or first >= 0x80
        for a in range(0x80) if any_first else (first, first ^ 0x20):
            if last == c'\n':
                memset(self.edges.data + 256 * a, True, 256)
            for z in (last, last ^ 0x20):
                self.edges.data[256 * a + z] = True

    def _load_conditions(self, tags):
        cdef Py_ssize_t i, count = self.tables.length("multiwords.conditions") // 4
        cdef Py_ssize_t splits = self.tables.length("multiwords.splits")
        cdef const int32_t* row
        cdef int attribute
        self.values, self.conditions = self.tables.strings("multiwords.values"), Interner(count)
        self.condition_rows = self.tables.ints(
            "multiwords.conditions", 4 * count, -MAX_WEIGHT, 2**31
        )
        self.slots = Buffer(splits * sizeof(uint64_t))
        for i in range(count):
            row = self.condition_rows + 4 * i
            require(0 <= row[0] < splits and 0 <= row[1] < POSITION_COUNT, "conditions")
            require(0 <= row[2] < self.values.count and self.values.size(row[2]), "conditions")
            attribute = self.values.key(row[2])[0]
            require(attribute < ATTRIBUTE_COUNT and row[3] <= MAX_WEIGHT, "conditions")
            require(self.conditions.add(row, sizeof(Condition)) == i, "conditions")
            (<uint64_t*>self.slots.data)[row[0]] |= 1ULL << row[1] * ATTRIBUTE_COUNT + attribute
            if row[1] == OF_STEM:
                self.of_stems |= 1 << attribute
            else:
                self.of_tokens |= 1 << attribute

        self.tag_values = Buffer(len(tags) * sizeof(int32_t))
        for i, tag in enumerate(tags):
            (<int32_t*>self.tag_values.data)[i] = self._named(TAG, tag.partition("|")[0])
        for i, shape in enumerate(SHAPES):
            self.shape_values[i] = self._named(SHAPE, shape)
        for i in range(MAX_LENGTH + 1):
            self.length_values[i] = self._named(LENGTH, str(i))
        memset(&self.beyond, 0xFF, sizeof(Values))
        self.too_long = self.beyond
        self.beyond.of[<int>TAG] = self._named(TAG, EDGE)
        self.too_long.of[<int>TAG] = self._named(TAG, UNKNOWN)

    def _named(self, int attribute, str value):
        key = bytes([attribute]) + value.encode()
        return self.values.find(<const char*>key, len(key))

    cdef int run(self, Batch batch) except -1 nogil:
        cdef const uint8_t* text = batch.text
        cdef const uint8_t* edges = self.edges.data
        cdef const Span* words = batch.words
        cdef Choice* choices = <Choice*>self.choices.data
        cdef const uint8_t* keys[MANY]
        cdef Py_ssize_t[MANY] sizes
        cdef int[MANY] numbers
        cdef const Token* token
        cdef int i, j, group, first, many, best, more, passed = 0, count = 0, size = batch.size
        cdef Span word
        if self.memo.count > MAX_TOKENS or self.written_size > MAX_BYTES:
            self.memo.clear()
            self.candidate_count = self.written_size = 0
        # `edges` never stops a token that may be split, and in most languages passes few others.
        # The end of a sentence has a place in the text too, so no branch is needed before it.
        for i in range(batch.size):
            word = words[i]
            choices[passed].item = i
            passed += edges[256 * text[word.start] + text[word.start + max(word.size, 1) - 1]] & (
                <uint32_t>(word.size - 1) < MAX_TOKEN
            )
        # Tokens are looked up many at a time, so that their cache misses overlap. A choice is
        # written over the item of a token that has had its turn.
        for group in range((passed + MANY - 1) // MANY):
            first = group * MANY
            many = min(passed - first, <int>MANY)
            for j in range(many):
                word = words[choices[first + j].item]
                keys[j], sizes[j] = text + word.start, word.size
            self.memo.find_many(keys, sizes, many, numbers)
            for j in range(many):
                prefetch(&(<Token*>self.tokens.data)[max(numbers[j], 0)].end)
            for j in range(many):
                i = choices[first + j].item
                if numbers[j] >= 0:
                    token = <Token*>self.tokens.data + numbers[j]
                else:
                    token = self.token(batch, i)
                if token.end > token.first and (best := self.choose(batch, i, token[0])) >= 0:
                    more = self.candidate(best).words - 1
                    # The reader leaves room for the most words that each token could be.
                    if 0 < more <= CAPACITY - size:
                        choices[count] = Choice(i, best)
                        count, size = count + 1, size + more
        return self.expand(batch, count, size) if count else 0

    cdef inline Candidate* candidate(self, int number) noexcept nogil:
        return <Candidate*>self.candidates.data + number

    cdef int choose(self, Batch batch, int i, Token token) except -2 nogil:
        """The number of the token's best candidate, or -1 if it stays whole."""
        cdef Values[POSITION_COUNT] around
        cdef uint64_t wanted, own = <uint64_t>ONE_POSITION << ITSELF * ATTRIBUTE_COUNT
        cdef uint64_t neighbours = ((1ULL << OF_STEM * ATTRIBUTE_COUNT) - 1) & ~own, missing
        cdef int number, position, score, best = -1, best_score = 0
        cdef Candidate candidate
        missing = neighbours
        for number in range(token.first, token.end):
            candidate = self.candidate(number)[0]
            wanted = self.slots_of(candidate.split)
            wanted |= self.slots_of(self.any_pattern) if candidate.is_pattern else 0
            # A neighbour is looked up when the first condition asks about it.
            while wanted & missing:
                position = count_trailing_zeros(wanted & missing) // ATTRIBUTE_COUNT
                self.neighbour(batch, i, position - ITSELF, around + position)
                missing &= ~(<uint64_t>ONE_POSITION << position * ATTRIBUTE_COUNT)
            score = candidate.score + self.score(candidate, neighbours, around)
            if score > best_score:
                best, best_score = number, score
        return best

    cdef int neighbour(self, Batch batch, int i, int offset, Values* out) except -1 nogil:
        cdef int step = 1 if offset > 0 else -1
        while offset:
            i, offset = i + step, offset - step
            if not 0 <= i < batch.size or batch.words[i].size == END:
                out[0] = self.beyond
                return 0
        cdef Span word = batch.words[i]
        if word.size > MAX_TOKEN:
            out[0] = self.too_long
            return 0
        cdef Token* token = self.token(batch, i)
        if not token.is_described:
            self.analyse(Text(batch.text + word.start, word.size), token, True)
        out[0] = token.values
        return 0

    cdef inline uint64_t slots_of(self, int split) noexcept nogil:
        return (<uint64_t*>self.slots.data)[split] if split >= 0 else 0

    cdef int score(self, Candidate candidate, uint64_t among, const Values* around) noexcept nogil:
        """The weights of its conditions in these slots."""
        cdef int total = self.weigh(candidate.split, among, around)
        return total + (self.weigh(self.any_pattern, among, around) if candidate.is_pattern else 0)

    cdef int weigh(self, int split, uint64_t among, const Values* around) noexcept nogil:
        cdef uint64_t slots = self.slots_of(split) & among
        cdef int slot, row, total = 0
        cdef Condition key
        while slots:
            slot, slots = count_trailing_zeros(slots), slots & (slots - 1)
            key.split, key.position = split, slot // ATTRIBUTE_COUNT
            key.value = around[key.position].of[slot % ATTRIBUTE_COUNT]
            if key.value >= 0 and (row := self.conditions.find(&key, sizeof(Condition))) >= 0:
                total += self.condition_rows[4 * row + 3]
        return total

    # What is worked out once for each distinct token.

    cdef Token* token(self, Batch batch, int i) except NULL nogil:
        """It stays in place until the next call."""
        cdef Text text = Text(batch.text + batch.words[i].start, batch.words[i].size)
        cdef int count = self.memo.count, number = self.memo.add(text.at, text.size)
        if number == count:
            self.tokens.reserve((count + 1) * sizeof(Token))
            self.analyse(text, <Token*>self.tokens.data + number, False)
        return <Token*>self.tokens.data + number

    cdef int analyse(self, Text own, Token* token, bint as_neighbour) except -1 nogil:
        """Find its candidates, or `as_neighbour` only its values."""
        cdef uint8_t[MAX_TOKEN + 4] respelled
        cdef uint8_t[2 * MAX_TOKEN + 4] lowered
        cdef Text text = own
        cdef int key
        if not is_plain(own):
            text = plain_into(own, respelled)
            # Letter for letter, the words can have the token's own apostrophes and hyphens.
            own = own if letters_in(own) == letters_in(text) else text
        cdef Text lower = lower_into(text, lowered)
        if as_neighbour:
            self.describe_token(text, lower, token)
            return 0
        token.first, token.is_described = self.candidate_count, False
        if (key := self.keys.find(lower.at, lower.size)) >= 0:
            self.propose(key, own, lower, 0, 0, self.describe_token(text, lower, token), NULL)
        else:
            self.match_patterns(own, text, lower, token)
        token.end = self.candidate_count
        return 0

    cdef int match_patterns(self, Text own, Text text, Text lower, Token* token) except -1 nogil:
        """Those with shorter prefixes come first, and then those with shorter suffixes."""
        cdef uint8_t[2 * MAX_AFFIX + 1] pattern
        cdef int before, after, key, start, end
        cdef uint32_t sizes
        cdef Values* values
        for before in range(min(lower.size, MAX_AFFIX + 1)):
            sizes = self.affix_sizes[before] & (self.suffix_lasts[lower.at[lower.size - 1]] | 1)
            while sizes and before + (after := count_trailing_zeros(sizes)) < lower.size:
                sizes &= sizes - 1
                if after and not self.suffix_firsts[lower.at[lower.size - after]] >> after & 1:
                    continue
                memcpy(pattern, lower.at, before)
                pattern[before] = c'\n'
                memcpy(pattern + before + 1, lower.at + lower.size - after, after)
                if (key := self.keys.find(pattern, before + 1 + after)) < 0:
                    continue
                start = letters_in(Text(lower.at, before))
                end = letters_in(Text(lower.at, lower.size - after))
                if end - start >= MIN_STEM:
                    if not token.is_described and self.known(text, lower) >= 0:
                        return 0
                    values = self.describe_token(text, lower, token)
                    self.propose(key, own, lower, start, end, values, &text)
        return 0

    cdef int propose(
        self, int key, Text own, Text lower, int start, int end, Values* values, const Text* text
    ) except -1 nogil:
        """Add the key's splits. A pattern has the token's plain `text`, and a stem start:end."""
        cdef uint64_t settled = <uint64_t>ONE_POSITION << ITSELF * ATTRIBUTE_COUNT
        cdef Values[POSITION_COUNT] around
        cdef Candidate candidate
        cdef Text words
        cdef int split
        cdef uint8_t* out
        around[<int>ITSELF], candidate.is_pattern = values[0], text != NULL
        if candidate.is_pattern:
            settled |= <uint64_t>ONE_POSITION << OF_STEM * ATTRIBUTE_COUNT
        for split in range(self.first[key], self.first[key + 1]):
            words = Text(self.words.key(self.splits[split]), self.words.size(self.splits[split]))
            candidate.split, candidate.score = split, self.weights[split]
            if candidate.is_pattern:
                self.describe_stem(words, letters(text[0], start, end), around + <int>OF_STEM)
                candidate.score += self.weights[self.any_pattern] if self.any_pattern >= 0 else 0
            candidate.score += self.score(candidate, settled, around)
            out = <uint8_t*>self.written.reserve(self.written_size + MAX_WRITTEN)
            candidate.text.start = self.written_size
            spell(words, own, lower, start, end, out + self.written_size, &candidate)
            self.written_size += candidate.text.size
            self.candidates.reserve((self.candidate_count + 1) * sizeof(Candidate))
            self.candidate(self.candidate_count)[0] = candidate
            self.candidate_count += 1
        return 0

    cdef void describe_stem(self, Text words, Text stem, Values* values) noexcept nogil:
        """Conditions ask about the whole word that the stem is put in."""
        cdef uint8_t[3 * MAX_TOKEN + 4] word
        cdef uint8_t[6 * MAX_TOKEN + 4] lowered
        cdef const uint8_t* mark = <const uint8_t*>memchr(words.at, c'\n', words.size)
        cdef const uint8_t* start = mark
        cdef const uint8_t* end = mark + 1
        while start > words.at and (start - 1)[0] != c' ':
            start -= 1
        while end < words.at + words.size and end[0] != c' ':
            end += 1
        memcpy(word, start, mark - start)
        memcpy(word + (mark - start), stem.at, stem.size)
        memcpy(word + (mark - start) + stem.size, mark + 1, end - mark - 1)
        cdef Text text = Text(&word[0], end - start - 1 + stem.size)
        self.describe(text, lower_into(text, lowered), self.of_stems, values)

    cdef Values* describe_token(self, Text text, Text lower, Token* token) noexcept nogil:
        if not token.is_described:
            self.describe(text, lower, self.of_tokens, &token.values)
        token.is_described = True
        return &token.values

    cdef int known(self, Text text, Text lower) noexcept nogil:
        """The word's number in the lexicon, or -1."""
        cdef int known = self.lexicon.words.keys.find(text.at, text.size)
        if known < 0 and (lower.size != text.size or memcmp(lower.at, text.at, text.size)):
            known = self.lexicon.words.keys.find(lower.at, lower.size)
        return known

    cdef void describe(self, Text text, Text lower, int asked, Values* values) noexcept nogil:
        """`asked` has a bit for each attribute that is needed."""
        cdef int i, tag, size = letters_in(lower)
        cdef int known = self.known(text, lower) if asked >> TAG & 1 else -1
        values[0] = self.too_long
        if known >= 0 and self.lexicon.commonest != NULL:
            tag = self.lexicon.commonest[known] >> 1
            values.of[<int>TAG] = (<int32_t*>self.tag_values.data)[tag]
        if asked >> WORD & 1:
            values.of[<int>WORD] = self.value(WORD, lower)
        if asked >> SHAPE & 1:
            values.of[<int>SHAPE] = self.shape_values[<int>shape_of(text)]
        values.of[<int>LENGTH] = self.length_values[min(size, <int>MAX_LENGTH)]
        for i in range(PREFIX_1, SUFFIX_1):
            if asked >> i & 1:
                values.of[i] = self.value(i, letters(lower, 0, i - PREFIX_1 + 1))
        for i in range(SUFFIX_1, ATTRIBUTE_COUNT):
            if asked >> i & 1:
                values.of[i] = self.value(i, letters(lower, size - (i - SUFFIX_1 + 1), size))

    cdef int value(self, int attribute, Text text) noexcept nogil:
        cdef uint8_t[6 * MAX_TOKEN + 1] key
        key[0] = attribute
        memcpy(key + 1, text.at, text.size)
        return self.values.find(key, text.size + 1)

    cdef int expand(self, Batch batch, int count, int size) except -1 nogil:
        """Put the chosen words in place of their tokens, so that the batch has `size` items."""
        cdef const Choice* choices = <Choice*>self.choices.data
        cdef Py_ssize_t at = max(batch.end, batch.words[batch.size - 1].start) + LOOKAHEAD
        cdef Py_ssize_t room = at - batch.begin
        cdef int i, j, item, moved = batch.size, shift = size - batch.size, kept = batch.kept
        cdef Candidate candidate
        cdef Span token
        for i in range(count):
            room += self.candidate(choices[i].candidate).text.size
        cdef uint8_t* text = <uint8_t*>batch.own_text.reserve(room) - batch.begin
        memcpy(text + batch.begin, batch.text + batch.begin, at - batch.begin)
        # From the last token back, so that nothing is overwritten before it has moved. The items
        # from `moved` on are in their places, and those just before it have to go `shift` further.
        for i in range(count - 1, -1, -1):
            item, candidate = choices[i].item, self.candidate(choices[i].candidate)[0]
            token = batch.words[item]
            memmove(
                batch.words + item + 1 + shift, batch.words + item + 1,
                (moved - item - 1) * sizeof(Span),
            )
            moved, shift = item, shift - (candidate.words - 1)
            batch.kept += candidate.words - 1 if item < kept else 0
            memcpy(text + at, self.written.data + candidate.text.start, candidate.text.size)
            for j in range(item + shift, item + shift + candidate.words):
                batch.words[j], batch.fields[j] = Span(at, 0), token
                while text[at] != c'\n':
                    at += 1
                batch.words[j].size, at = at - batch.words[j].start, at + 1
        batch.text, batch.size = text, size
        return 0


cdef inline bint is_plain(Text word) noexcept nogil:
    """True of most words that `plain` leaves alone. 0xC2 and 0xC4 begin a soft hyphen and ĳ."""
    cdef Py_ssize_t i
    for i in range(word.size):
        if word.at[i] in (c'&', c'`', 0xC2, 0xC4):
            return False
    return word.at[0] != c'-' and not may_be_respelled(word)


cdef Text plain_into(Text word, uint8_t* out) noexcept with gil:
    """The word as it is, if its plain form is too long, or has a control code as from &#10;."""
    data = utf8(plain(unicode_of(word)))
    if not 0 < len(data) <= MAX_TOKEN or min(data) < 0x20:
        return word
    memcpy(out, <const char*>data, len(data))
    return Text(out, len(data))


cdef inline int letters_in(Text text) noexcept nogil:
    cdef int i, count = 0
    for i in range(text.size):
        count += not continues(text.at[i])
    return count


cdef Text letters(Text text, int start, int end) noexcept nogil:
    """Its characters from `start` up to `end`, as far as it has them."""
    cdef Py_ssize_t at = 0, first = 0
    cdef int i
    for i in range(end):
        at += width(text.at[at]) if at < text.size else 0
        first = at if i < start else first
    return Text(text.at + first, at - first)


cdef inline bint begins_with(Text text, Text letter) noexcept nogil:
    return text.size > 0 and decode(text.at) == decode(letter.at)


cdef void spell(
    Text words, Text own, Text lower, int start, int end, uint8_t* out, Candidate* candidate
) noexcept nogil:
    """Write the words in the token's case, and put their size and number in the candidate.

    For as long as they have the token's letters, those are copied from it.
    """
    cdef int size = letters_in(own), copied = 0
    cdef bint follows = True, in_capitals = size > 1 and shape_of(own) == UPPER
    cdef Py_ssize_t at = 0, written = 0
    cdef Text letter
    candidate.words = 1
    while at < words.size:
        letter = Text(words.at + at, width(words.at[at]))
        at += letter.size
        if letter.at[0] == c' ':
            out[written], candidate.words = c'\n', candidate.words + 1
            written += 1
            continue
        if letter.at[0] == c'\n':
            letter, copied, follows = letters(own, start, end), end, True
        elif follows and begins_with(letters(lower, copied, size), letter):
            letter, copied = letters(own, copied, copied + 1), copied + 1
        else:
            follows = False
            if in_capitals or (not written and is_capitalised(own)):
                letter = capital_into(letter, out + written)
        memmove(out + written, letter.at, letter.size)
        written += letter.size
    out[written] = c'\n'
    candidate.text.size = written + 1
