"""Each distinct word is analysed once. After that a token costs one probe of a hash table.

Looking up mostly waits for memory, so a batch takes each step for many tokens in turn:

    probe      every token tries one slot, among the model's `known_words` if it has them
    search     those that failed go on to other slots, and to the cache's own table
    analyse    the words that are in neither go through the lexicon in groups
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from tagloom.runtime.core.batch cimport CAPACITY, END, MAX_CLASSES, Cell, Span
from tagloom.runtime.core.hashing cimport THIRD_64
from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.core.memory cimport load8, prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading, ReadingList, readings_in
from tagloom.runtime.core.spelling cimport Text, is_capitalised, text_of, unicode_of, utf8
from tagloom.runtime.core.wide cimport has_wide_vectors
from tagloom.runtime.known_words cimport (
    KEY_MAKERS, LONG, Key, capacity_of, differs, hash_of, home_of, make_key, slot_after,
)
from tagloom.runtime.lexicon.lexicon cimport Entry
from tagloom.runtime.lexicon.look_up cimport (
    EMOJI, ENDS, SMALL, UNUSUAL, Found, letters_of, room_for,
)
from tagloom.runtime.lexicon.queries cimport Queries, answer, ask
from tagloom.runtime.probe cimport probe

from tagloom.runtime.core.memory import dense_buffer
from tagloom.runtime.core.spelling import composed, is_emoji
from tagloom.runtime.lexicon.look_up import MODES

cdef enum:
    # With known words, half as many slots are enough.
    SLOTS = 1 << 18
    # Past so many eighths of the slots, or so many bytes of anything else, the cache starts afresh.
    # That bounds its memory.
    FULL = 5
    MAX_BYTES = 1 << 23
    # A key's three highest bits are the mode.
    MODE_SHIFT = 61
    # The tail of a long word's key, whose head is its number in `long_words`.
    NUMBERED = 3


cdef int BLIND = MODES["blind"]

WIDE = has_wide_vectors()
"""Whether new caches use wide vectors. Tests turn it off."""


# Words that are analysed together. Only the last may have been respelled.
cdef struct Group:
    int count
    Text named          # the last word's own spelling, if a rule names it; or else at NULL
    Entry tested        # the entry that rules see of the last word
    Found[MANY] found
    WordSlot* slots[MANY]
    int[MANY] tokens


@cython.final
cdef class WordCache:
    """Words that answer all tests alike share a class, whose key in `classes` is those answers.

    `lists` has each word's readings, in `used` places. `clearings` counts the fresh starts, so that
    others know when what they keep about a class or a list is void. `marks` and `modes` have a byte
    for each item of the last batch; see `lexicon.look_up`.

    The tokens that are `sought` get their slots in `places`, and `fresh` lists those among them
    whose words are new. A word has a slot for each mode, and for each value of a given column.
    """

    def __init__(
        self, LookUp lexicon not None, WordTests tests not None, KnownWords known,
        Evidence given_column, Chooser chooser not None, int tag_count,
    ):
        self.lexicon, self.tests, self.known = lexicon, tests, known
        self.given_column, self.chooser, self.end_tag = given_column, chooser, tag_count + 1
        self.memory = dense_buffer((SLOTS if known is None else SLOTS // 2) * sizeof(WordSlot))
        self.table = WordTable(<WordSlot*>self.memory.data, self.memory.room - sizeof(WordSlot))
        self.queues = Buffer(CAPACITY * (sizeof(WordSlot*) + 2 * sizeof(uint16_t)))
        self.places = <WordSlot**>self.queues.data
        self.sought = <uint16_t*>(self.places + CAPACITY)
        self.fresh = self.sought + CAPACITY
        self.values = Buffer(tests.facets * sizeof(int32_t))
        self.lists, self.scratch = dense_buffer(), Buffer()
        self.marks, self.modes = Buffer(CAPACITY), Buffer(CAPACITY)
        self.long_words, self.classes, self.is_wide = Interner(), Interner(), WIDE
        if known is not None:
            known.fill()
            self.lists = dense_buffer(known.used * sizeof(Reading) * 5)
            memcpy(self.lists.data, known.lists, known.used * sizeof(Reading))
        begin(self)

    def form(self, str word, int mode):
        """The spelling that rules see of a word in this mode."""
        data = utf8(word)
        cdef Group group
        group.count = 0
        join(self, &group, text_of(data), mode)
        find(self, &group)
        return unicode_of(group.tested.word)

    cdef int run(self, Batch batch) except -1 nogil:
        """Give each token its readings, its first tag, its word class, its marks and its mode."""
        cdef WordTable table = self.table if self.known is None else self.known.table
        cdef int count
        if is_full(self):
            self.clear()
        if self.given_column is None:
            count = probe(table, batch, self.marks.data, self.sought, self.is_wide)
            look_up(self, batch, count, NULL, False)
        else:
            look_up(self, batch, everything(self, batch), NULL, False)
        self.lexicon.survey(
            self.marks.data, self.modes.data, batch.size, batch.resumes, &self.survey
        )
        # The tokens that have a mode are looked up again.
        if self.classes.count + self.survey.with_modes > MAX_CLASSES:
            self.clear()
            look_up(self, batch, everything(self, batch), self.modes.data, False)
        elif self.survey.with_modes:
            look_up(self, batch, those_with_modes(self, batch), self.modes.data, True)
        batch.lists, batch.first_pruned = <ReadingList*>self.lists.data, 0
        return 0

    cdef void tag_emoji(self, Batch batch) noexcept nogil:
        """Whatever rules have made of them."""
        cdef int i
        for i in range(batch.size if self.survey.has_emoji else 0):
            if self.marks.data[i] & EMOJI:
                batch.cells[i].tag = self.lexicon.emoji

    cdef int clear(self) except -1 nogil:
        memset(self.table.slots, 0, self.memory.room)
        self.long_words.clear()
        self.classes.clear()
        self.count = self.used = self.chooser.recorded = 0
        self.clearings += 1
        return begin(self)


cdef int begin(WordCache cache) except -1 nogil:
    """The first classes and lists are those of the known words."""
    cdef int32_t listed
    cache.is_unfinished = True
    if cache.known is not None:
        cache.used = cache.known.used
        for listed in range(1, cache.known.classes + 1):
            cache.classes.add(&listed, sizeof(int32_t))
    cache.is_unfinished = False
    return 0


cdef bint is_full(WordCache cache) noexcept nogil:
    """A batch adds twice CAPACITY words at most, so some slots always stay empty.

    An analysis that failed has left slots with keys and nothing else.
    """
    return (
        cache.is_unfinished
        or <size_t>cache.count > FULL * capacity_of(cache.table) // 8
        or cache.classes.count > MAX_CLASSES - CAPACITY
        or cache.used * sizeof(Reading) > 2 * MAX_BYTES
        or cache.chooser.recorded > 4 * MAX_BYTES
        or cache.long_words.key(cache.long_words.count) - cache.long_words.key(0) > MAX_BYTES
        or cache.classes.key(cache.classes.count) - cache.classes.key(0) > MAX_BYTES
    )


cdef int everything(WordCache cache, Batch batch) noexcept nogil:
    cdef int i
    for i in range(batch.size):
        cache.sought[i] = i
    return batch.size


cdef int those_with_modes(WordCache cache, Batch batch) noexcept nogil:
    cdef const uint8_t* modes = cache.modes.data
    cdef int i, first, count = 0
    # Most runs of eight have none. The bytes after the last item are 0.
    for first in range(0, batch.size, 8):
        if load8(modes + first):
            for i in range(first, first + 8):
                cache.sought[count] = i
                count += modes[i] != 0
    return count


cdef int look_up(
    WordCache cache, Batch batch, int count, const uint8_t* modes, bint again
) except -1 nogil:
    """The tokens that are sought; `again` if the batch has what they are without their `modes`."""
    cdef const WordSlot* slot
    cdef int i, token, first = 0, fresh = 0
    cdef Group group
    cache.is_unfinished, group.count = True, 0
    while first < count:
        fresh = search(cache, batch, first, min(count - first, <int>MANY), modes, fresh)
        first += MANY
    cache.count += fresh
    for i in range(fresh):
        token = cache.sought[cache.fresh[i]]
        if batch.words[token].size == END:
            cache.places[cache.fresh[i]].cell = Cell(cache.end_tag, 0)
            cache.places[cache.fresh[i]].marks = ENDS
            continue
        group.slots[group.count], group.tokens[group.count] = cache.places[cache.fresh[i]], token
        if join(cache, &group, word_of(batch, token), modes[token] if modes else 0):
            analyse(cache, &group, batch, again)
    analyse(cache, &group, batch, again)
    for i in range(count):
        token, slot = cache.sought[i], cache.places[i]
        batch.cells[token], batch.readings[token] = slot.cell, slot.readings
        if not modes:
            cache.marks.data[token] = slot.marks
    cache.is_unfinished = False
    return 0


cdef int search(
    WordCache cache, Batch batch, int first, int count, const uint8_t* modes, int fresh
) except -1 nogil:
    """Find or take the slots of at most MANY tokens. Returns how many are `fresh` by then."""
    cdef Key[MANY] keys
    cdef uint64_t[MANY] codes
    cdef uint32_t[MANY] values
    cdef int[MANY] numbers, others
    cdef Queries long_words
    cdef const uint16_t* tokens = cache.sought + first
    cdef WordTable table = cache.table, known = WordTable(NULL, 0)
    cdef WordSlot* slot
    cdef Text word
    cdef int i, j, left = 0
    if cache.known is not None and not modes:
        known = cache.known.table
    long_words.count = 0
    for i in range(count):
        if batch.words[tokens[i]].size >= LONG:
            ask(&long_words, word_of(batch, tokens[i]), numbers + i)
    answer(&long_words, cache.long_words)
    for i in range(count):
        word = word_of(batch, tokens[i])
        make_key(keys + i, KEY_MAKERS, word.at, word.size)
        if word.size >= LONG:
            if numbers[i] < 0:
                numbers[i] = cache.long_words.add(word.at, word.size)
            keys[i] = Key(numbers[i], NUMBERED)
        if modes:
            keys[i].tail |= <uint64_t>modes[tokens[i]] << MODE_SHIFT
        values[i] = 0 if cache.given_column is None else given_value(cache, batch, tokens[i])
        codes[i] = hash_of(keys[i]) + values[i] * THIRD_64
        if known.slots:
            prefetch(home_of(known, codes[i]) + 1)
    # Those that are not known are listed in `others`, and only they fetch slots of the cache's own.
    for i in range(count):
        others[left] = i
        if known.slots:
            slot = cache.places[first + i] = slot_for(known, keys[i], 0, codes[i])
            if slot.key.tail:
                continue
        prefetch(home_of(table, codes[i]))
        left += 1
    for j in range(left):
        i = others[j]
        slot = cache.places[first + i] = slot_for(table, keys[i], values[i], codes[i])
        cache.fresh[fresh] = first + i
        fresh += not slot.key.tail
        slot.key, slot.given_value = keys[i], values[i]
    return fresh


cdef inline WordSlot* slot_for(
    WordTable table, Key key, uint32_t value, uint64_t code
) noexcept nogil:
    """The key's slot, or the empty one where it belongs."""
    cdef WordSlot* slot = home_of(table, code)
    # The lesser of the two is 0 for either reason to stop, which makes one branch of them.
    while min(slot.key.tail, differs(slot, key) | (slot.given_value ^ value)):
        slot = slot_after(table, slot)
    return slot


cdef int join(WordCache cache, Group* group, Text word, int mode) except -1 nogil:
    """Add a word. Returns whether the group must now be analysed."""
    cdef Found* found = group.found + group.count
    found.word, found.letters, found.is_emoji, found.mode = word, letters_of(word), False, mode
    group.count, group.named = group.count + 1, Text(NULL, 0)
    if found.letters & UNUSUAL:
        respell(cache, found, &group.named)
        return True
    return group.count == MANY


cdef int respell(WordCache cache, Found* found, Text* named) except -1 with gil:
    """Put the word's plain spelling in its place. The cache keeps the bytes until the next call."""
    own = composed(unicode_of(found.word))
    spelling = cache.lexicon.spelling(own)
    cache.spelling = utf8(spelling)
    found.word, found.is_emoji = text_of(cache.spelling), is_emoji(spelling)
    found.letters = letters_of(found.word)
    if spelling != own and cache.tests.names(own):
        cache.named = utf8(own)
        named[0] = text_of(cache.named)
    return 0


cdef int find(WordCache cache, Group* group) except -1 nogil:
    """Look the words up in the lexicon. The results last until the next call."""
    cdef Py_ssize_t longest = group.named.size, room = 2 * group.named.size
    cdef int i
    for i in range(group.count):
        longest = max(longest, group.found[i].word.size)
        room += room_of(cache, group.found[i].word)
    # The front of the scratch space is left for a word's tests.
    cdef Py_ssize_t front = 2 * longest + 4 + cache.tests.longest
    cdef uint8_t* scratch = front + <uint8_t*>cache.scratch.reserve(front + room)
    for i in range(group.count):
        group.found[i].scratch = scratch
        scratch += room_of(cache, group.found[i].word)
    cache.lexicon.find_many(group.found, group.count)
    group.tested = group.found[group.count - 1].entry
    if group.named.at:
        group.tested = cache.lexicon.look_up(group.named, scratch)
    return 0


cdef inline Py_ssize_t room_of(WordCache cache, Text word) noexcept nogil:
    return 2 * word.size if cache.lexicon.variants is None else room_for(word.size)


cdef int analyse(WordCache cache, Group* group, Batch batch, bint again) except -1 nogil:
    """Fill the group's slots, and empty it."""
    if not group.count:
        return 0
    find(cache, group)
    cdef const Entry* tested
    cdef const Found* found
    cdef WordSlot* slot
    cdef Entry[MANY] entries
    cdef ReadingList* lists[MANY]
    cdef int i, count = 0
    # The group's lists must not move.
    cache.lists.reserve((cache.used + group.count * (1 + 2 * MAX_READINGS)) * sizeof(Reading))
    for i in range(group.count):
        prefetch(cache.tests.listed + group.found[i].entry.known)
    for i in range(group.count):
        found, slot = group.found + i, group.slots[i]
        if again and is_unaffected(found, batch, group.tokens[i]):
            slot.cell, slot.readings = batch.cells[group.tokens[i]], batch.readings[group.tokens[i]]
            continue
        tested = &found.entry if i + 1 < group.count else &group.tested
        slot.marks, slot.cell.word_class = found.marks, class_of(cache, tested, slot)
        if cache.lexicon.suffixes is not None:
            entries[count], lists[count] = found.entry, <ReadingList*>cache.lists.data + cache.used
            keep_readings(cache, found, slot, lists[count])
            count += 1
    group.count = 0
    return cache.chooser.prepare_words(entries, lists, count)


cdef inline bint is_unaffected(const Found* found, Batch batch, int token) noexcept nogil:
    """Whether a word keeps its spelling and its own readings, as most in lower case do."""
    return (
        found.mode == BLIND and found.letters == SMALL and found.variants < 0 and found.listed >= 0
        and found.word.at == word_of(batch, token).at and not is_capitalised(found.entry.word)
    )


cdef inline int class_of(WordCache cache, const Entry* entry, const WordSlot* slot) except -1 nogil:
    cdef int32_t* values = <int32_t*>cache.values.data
    cdef int count = cache.tests.describe(entry, values, cache.scratch.data)
    if cache.given_column is not None:
        memset(values + count, 0, (cache.tests.facets - count) * sizeof(int32_t))
        count = cache.tests.facets
        if slot.given_value <= <uint32_t>cache.given_column.named:
            values[count - 1] = slot.given_value
        else:
            values[count - 1] = 0
    return cache.classes.add(values, count * sizeof(int32_t))


cdef inline int keep_readings(
    WordCache cache, const Found* found, WordSlot* slot, ReadingList* listed
) except -1 nogil:
    cdef int count = cache.lexicon.readings_of(found, readings_in(listed))
    if cache.given_column is not None and not found.marks & EMOJI:
        count = cache.given_column.weigh(slot.given_value, readings_in(listed), count)
    listed[0] = ReadingList(count, 0)
    slot.cell.tag, slot.readings = cache.chooser.prepare_word(&found.entry, listed), cache.used
    cache.used += 1 + count
    return 0


cdef inline Text word_of(Batch batch, int i) noexcept nogil:
    return Text(batch.text + batch.words[i].start, batch.words[i].size)


cdef inline uint32_t given_value(WordCache cache, Batch batch, int i) noexcept nogil:
    if batch.words[i].size == END:
        return 0
    cdef Span field = batch.fields[i]
    return cache.given_column.values.find(batch.text + field.start, field.size) + 1
