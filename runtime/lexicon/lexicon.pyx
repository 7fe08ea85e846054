"""A word's readings: from the lexicon, or else from its lower-case form and its affixes."""

from libc.string cimport memchr, memcpy

from tagloom.runtime.core.interner cimport MANY, key_at
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS
from tagloom.runtime.core.spelling cimport (
    SHAPE_COUNT, continues, kind_of, lower_into, may_be_respelled, unicode_of, utf8,
)
from tagloom.runtime.core.tables cimport require
from tagloom.runtime.lexicon.mixture cimport mix

from tagloom.runtime.core.spelling import straight

READINGS_LIMIT = MAX_READINGS
SUFFIX_LIMIT = MAX_SUFFIX
SHORTEST_PREFIX = MIN_PREFIX


cdef class ReadingTable:
    """Strings, each with at least one reading."""

    def __init__(self, Tables tables, str name, int tag_count):
        cdef Py_ssize_t i, size = tables.length(name + ".tags")
        self.tables = tables
        self.keys = tables.strings(name)
        self.first = tables.ints(name + ".first", self.keys.count + 1, 0, size + 1)
        self.tags = tables.shorts(name + ".tags", size, tag_count)
        self.costs = tables.shorts(name + ".costs", size, 1 << 16)
        for i in range(self.keys.count):
            require(0 < self.first[i + 1] - self.first[i] <= MAX_READINGS, name)

    cdef int copy(self, int index, int extra, Reading* out) noexcept nogil:
        cdef int i, first = self.first[index], count = self.first[index + 1] - first
        for i in range(count):
            out[i] = Reading(self.tags[first + i], self.costs[first + i] + extra)
        return count

    cdef void fetch(self, const int* indexes, int count) noexcept nogil:
        """Start to load the readings of these keys. An index may be -1."""
        cdef int i, first
        for i in range(count):
            prefetch(self.first + indexes[i])
        for i in range(count):
            first = self.first[max(indexes[i], 0)]
            prefetch(self.tags + first)
            prefetch(self.costs + first)


cdef class Lexicon:
    """Rules compiled without a model have an empty lexicon and no guesser, and so no readings."""

    def __init__(self, Tables tables, int tag_count, settings):
        cdef uint8_t kind
        self.words = ReadingTable(tables, "lexicon", tag_count)
        if settings is not None:
            self.suffixes = ReadingTable(tables, "guesser", tag_count)
            self.longest_suffix = min(most_letters(self.suffixes.keys) - 1, 4 * MAX_SUFFIX)
            self.by_hyphen = bool(settings.get("hyphens"))
            for kind in range(4 if self.by_hyphen else 2 * SHAPE_COUNT):
                require(self.suffixes.keys.find(&kind, 1) >= 0, "guesser")
            self.lower_cost = <uint16_t>settings["lower_cost"]
            self.guess_cost = <uint16_t>settings["guess_cost"]
            if settings.get("prefixes"):
                self.prefixes = ReadingTable(tables, "prefixes", tag_count)
                self.longest_prefix = most_letters(self.prefixes.keys)
            self.usual = self.suffixes.tags[self.suffixes.first[0]]
            if "usual" in settings:
                self.usual = settings["usual"]
                self.commonest = tables.ints("lexicon.commonest", len(self), 0, 2 * tag_count)
                require(0 <= self.usual < tag_count, "guesser")

    def strings(self):
        return self.words.keys.strings()

    def __len__(self):
        return self.words.keys.count

    def __contains__(self, str word):
        return self.number(word) >= 0

    def number(self, str word):
        data = utf8(word)
        cdef bytearray scratch = bytearray(2 * len(data) + 1)
        return self.look_up(Text(data, len(data)), scratch).known

    def baseline(self, str word):
        """The word's commonest tag, or the corpus's; and whether it is listed with several.

        A file compiled without those facts answers from the word's readings.
        """
        cdef int known = self.number(word)
        if known < 0:
            return self.usual, False
        if self.commonest != NULL:
            return self.commonest[known] >> 1, bool(self.commonest[known] & 1)
        cdef int first = self.words.first[known]
        return self.words.tags[first], self.words.first[known + 1] > first + 1

    cdef Entry look_up(self, Text word, uint8_t* scratch) noexcept nogil:
        """`scratch` needs twice the word's bytes, and holds the entry's lower-case form."""
        cdef Entry entry
        entry.word = word
        entry.lower = lower_into(word, scratch)
        entry.known = self.words.keys.find(word.at, word.size)
        if entry.known < 0:
            entry.known = self.respell(word)
        entry.nearest = entry.known
        if entry.known >= 0:
            entry.word = Text(self.words.keys.key(entry.known), self.words.keys.size(entry.known))
            return entry
        entry.nearest = self.words.keys.find(entry.lower.at, entry.lower.size)
        if entry.nearest < 0:
            entry.nearest = self.respell(entry.lower)
        return entry

    cdef int respell(self, Text word) noexcept nogil:
        """The number of the word with straight quotes, or -1."""
        if self.words.keys.count == 0 or not may_be_respelled(word):
            return -1
        return find_straight(self.words.keys, word)

    cdef void guess_many(self, Guess** guesses, int count) noexcept nogil:
        """Find the affixes of at most MANY words, and start to load their readings."""
        find_suffixes(self, guesses, count)
        find_prefixes(self, guesses, count)

    cdef void lean(self, int prefix, Reading* readings, int count) noexcept nogil:
        """Favour the tags of a prefix. The least cost stays, and stays first."""
        cdef const uint16_t* tags = self.prefixes.tags
        cdef const uint16_t* costs = self.prefixes.costs
        cdef int i, j, gain, least = readings[0].cost
        for i in range(count):
            gain = 0
            # A tag is listed once, so this finds its gain without a branch.
            for j in range(self.prefixes.first[prefix], self.prefixes.first[prefix + 1]):
                gain |= costs[j] & -(tags[j] == readings[i].tag)
            readings[i].cost -= gain
            if readings[i].cost < readings[0].cost:
                readings[0], readings[i] = readings[i], readings[0]
        least -= readings[0].cost
        for i in range(count):
            readings[i].cost += least

    cdef int readings(self, const Entry* entry, const Guess* guess, Reading* out) noexcept nogil:
        """Write the readings, the likeliest first, and count them. `out` holds 2 * MAX_READINGS.

        Only an unknown word needs its `guess`.
        """
        cdef int count, more
        if entry.known >= 0:
            return self.words.copy(entry.known, 0, out)
        if entry.nearest < 0 or self.lower_cost == 0xFFFF:
            count = self.suffixes.copy(guess.suffix, 0, out)
            if guess.prefix >= 0:
                self.lean(guess.prefix, out, count)
            return count
        count = self.words.copy(entry.nearest, self.lower_cost, out)
        more = self.suffixes.copy(guess.suffix, self.guess_cost, out + count)
        return mix(out, count, more)


cdef int most_letters(Interner keys) noexcept nogil:
    """How many characters the longest key has."""
    cdef int i, letters, most = 0
    cdef Py_ssize_t at
    for i in range(keys.count):
        if key_at(keys, i + 1) - key_at(keys, i) > most:
            letters = 0
            for at in range(keys.size(i)):
                letters += not continues(key_at(keys, i)[at])
            most = max(most, letters)
    return most


cdef void find_suffixes(Lexicon lexicon, Guess** guesses, int count) noexcept nogil:
    """A key is the word's kind and then its suffix."""
    cdef uint8_t[MANY][4 * MAX_SUFFIX + 1] room
    cdef const uint8_t* keys[MANY]
    cdef Py_ssize_t[MANY] sizes
    cdef int[MANY] owners, numbers
    cdef Py_ssize_t size, best
    cdef int i, kept, letters, left = count
    cdef uint8_t* key
    cdef uint8_t kind
    cdef Text word
    for i in range(count):
        word, size, best, letters = guesses[i].word, 0, 0, 0
        while letters < lexicon.longest_suffix and size < min(word.size, 4 * MAX_SUFFIX):
            size += 1
            if not continues(word.at[word.size - size]):
                best, letters = size, letters + 1
        kind = kind_of(word)
        room[i][0] = 2 * has_hyphen(word) + (kind & 1) if lexicon.by_hyphen else kind
        memcpy(room[i] + 1, word.at + word.size - best, best)
        keys[i], sizes[i], owners[i] = room[i], best + 1, i
    # The first `left` keys are the longest not yet tried of the words that have found none. Each
    # that fails loses a character, whose last byte its kind takes. Every kind alone is listed.
    while left:
        lexicon.suffixes.keys.find_many(keys, sizes, left, numbers)
        kept = 0
        for i in range(left):
            guesses[owners[i]].suffix = numbers[i]
            key, size = <uint8_t*>keys[i], 1
            while size + 1 < sizes[i] and continues(key[size + 1]):
                size += 1
            # It is shortened in any case, and kept only if it is counted. That needs no branch.
            key[min(size, sizes[i] - 1)] = key[0]
            keys[kept], sizes[kept], owners[kept] = key + size, sizes[i] - size, owners[i]
            kept += numbers[i] < 0
        left = kept
    for i in range(count):
        numbers[i] = guesses[i].suffix
    lexicon.suffixes.fetch(numbers, count)


cdef void find_prefixes(Lexicon lexicon, Guess** guesses, int count) noexcept nogil:
    cdef const uint8_t* keys[MANY]
    cdef Py_ssize_t[MANY] sizes
    cdef int[MANY] owners, numbers, letters
    cdef Py_ssize_t size
    cdef int i, kept, left = 0
    cdef Text lower
    for i in range(count):
        lower, size, letters[i], guesses[i].prefix = guesses[i].lower, 0, 0, -1
        while letters[i] < lexicon.longest_prefix and size < lower.size:
            size += 1
            letters[i] += size == lower.size or not continues(lower.at[size])
        keys[left], sizes[left], owners[left] = lower.at, size, i
        left += letters[i] >= MIN_PREFIX
    if not left:
        return
    # As for the suffixes, the first `left` keys are those still to try.
    while left:
        lexicon.prefixes.keys.find_many(keys, sizes, left, numbers)
        kept = 0
        for i in range(left):
            guesses[owners[i]].prefix, size = numbers[i], sizes[i] - 1
            while size and continues(keys[i][size]):
                size -= 1
            letters[owners[i]] -= 1
            keys[kept], sizes[kept], owners[kept] = keys[i], size, owners[i]
            kept += (numbers[i] < 0) & (letters[owners[i]] >= MIN_PREFIX)
        left = kept
    for i in range(count):
        numbers[i] = guesses[i].prefix
    lexicon.prefixes.fetch(numbers, count)


cdef inline bint has_hyphen(Text word) noexcept nogil:
    """Whether one lies inside the word."""
    return word.size > 2 and memchr(word.at + 1, c'-', word.size - 2) != NULL


cdef int find_straight(Interner keys, Text word) noexcept with gil:
    # A function of its own: one with a Python variable takes the GIL on every call.
    data = utf8(straight(unicode_of(word)))
    return keys.find(<const char*>data, len(data))
