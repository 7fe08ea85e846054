"""What a MEMM may ask about a word. Each attribute has a short text as its value, or none.

Training and tagging both get the values here, so they cannot disagree. docs/training.md lists them.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcmp, memcpy

from tagloom.runtime.core.interner cimport key_at
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading, readings_in
from tagloom.runtime.core.spelling cimport (
    SHAPE_COUNT, capital_into, continues, decode, is_digit, is_letter, is_upper, lower_into,
    shape_of, text_of, unicode_of, utf8, width,
)
from tagloom.runtime.lexicon.look_up cimport Found, LookUp, letters_of, room_for

from tagloom.runtime.core.spelling import SHAPES, composed, is_emoji

ATTRIBUTES = (
    "tag", "word", "form", "shape", "pattern", "length", "seen", "likeliest", "likely", "lower",
    "capital", "stem", "ending", "outside", "outside-lower", "outside-capital",
    "suffix1", "suffix2", "suffix3", "suffix4", "suffix5",
    "prefix1", "prefix2", "prefix3", "prefix4",
)
# The values of `seen`: where a word's readings come from, or how often the corpus had it.
LEVELS = ("unknown", "lower", "outside", "1", "2", "3+", "5+", "10+", "30+", "100+")
assert len(ATTRIBUTES) == ATTRIBUTE_COUNT and len(LEVELS) == SEEN_LEVELS

cdef enum:
    MAX_LENGTH = 12
    MAX_PATTERN = 6
    MAX_LIKELY = 3
    LIKELY_COST = 2358      # a tenth as likely as the likeliest
    MIN_STEM = 3
    MAX_ENDING = 10

# Where each kind of value begins among the names. The shapes come first.
cdef enum:
    LEVEL_NAMES = <int>SHAPE_COUNT
    LENGTH_NAMES = LEVEL_NAMES + SEEN_LEVELS

cdef uint8_t[128] ASCII_KINDS
for _char in range(128):
    ASCII_KINDS[_char] = kind_in_pattern(_char)


# The forms of a word that are looked up.
cdef struct Relatives:
    Text word, folded, capitalised
    int lower, capital, stem    # numbers in the lexicon, or -1
    Py_ssize_t stem_size


@cython.final
cdef class Attributes:
    def __init__(self, Tables tables, Lexicon lexicon, Interner tags):
        cdef int i, words = len(lexicon)
        self.tables, self.lexicon, self.tags = tables, lexicon, tags
        self.counts = tables.shorts("memm.counts", words, 1 << 16)
        self.outside_tags = tables.strings("memm.outside_tags")
        self.outside = tables.ints("memm.outside", words, -1, self.outside_tags.count)
        self.names = Interner()
        for name in (*SHAPES, *LEVELS, *range(MAX_LENGTH + 1)):
            data = utf8(str(name))
            self.names.append(<const char*>data, len(data))
        for i in range(tags.count):
            self.longest_tag = max(self.longest_tag, tags.size(i))

    def of(self, str word, int mode=0):
        """The value of each of ATTRIBUTES; "tag" has none. For `mode`, see `lexicon.look_up`."""
        cdef ReadingList[1 + 2 * MAX_READINGS] memory
        cdef ReadingList* listed = memory
        cdef LookUp lexicon = <LookUp?>self.lexicon
        cdef Found found
        cdef Descriptions told
        word = lexicon.spelling(composed(word))
        data = utf8(word)
        cdef Buffer forms = Buffer(room_for(len(data))), scratch = Buffer()
        cdef Text text = text_of(data)
        lexicon.find(text, letters_of(text), is_emoji(word), mode, forms.data, &found)
        listed.count = lexicon.readings_of(&found, readings_in(listed))
        self.describe(&found.entry, &listed, 1, scratch, &told)
        cdef int attribute
        values = []
        for attribute in range(ATTRIBUTE_COUNT):
            text = told.values[attribute][0]
            values.append(None if text.size == NO_VALUE else unicode_of(text))
        return values

    cdef int describe(
        self, const Entry* entries, ReadingList** lists, int count, Buffer scratch,
        Descriptions* told,
    ) except -1 nogil:
        """The words take each step together, and each step fetches what the next will read.

        Values that have to be spelled out are written in the scratch space.
        """
        cdef Relatives[MANY] relatives
        cdef Relatives* own
        cdef Py_ssize_t room = 0
        cdef int i
        # A change of case may double a word's bytes, and there are three such forms of it.
        for i in range(count):
            room += 7 * entries[i].word.size + MAX_LIKELY * (self.longest_tag + 1) + 64
        cdef uint8_t* out = <uint8_t*>scratch.reserve(room)
        for i in range(count):
            own = relatives + i
            own.word = Text(out, put(entries[i].word, out))
            own.folded = lower_into(entries[i].word, out + own.word.size)
            own.capitalised = capital_into(own.folded, out + own.word.size + own.folded.size)
            out += own.word.size + own.folded.size + own.capitalised.size
        find_cases(self.lexicon.words.keys, entries, relatives, count)
        find_stems(self.lexicon.words.keys, relatives, count)
        for i in range(count):
            own = relatives + i
            fetch_word(self, entries[i].known)
            fetch_word(self, own.lower)
            fetch_word(self, own.capital)
            prefetch(self.lexicon.words.first + own.stem)
            out = describe_letters(self, own, out, &told.values[0][i])
        for i in range(count):
            own = relatives + i
            fetch_tags(self, own.lower)
            fetch_tags(self, own.capital)
            fetch_tags(self, own.stem)
            told.values[<int>LIKELIEST][i] = string(self.tags, readings_in(lists[i]).tag)
            told.values[<int>LIKELY][i] = likely(self.tags, lists[i], out)
            out += told.values[<int>LIKELY][i].size
        for i in range(count):
            told.seen[i] = level_of(self, entries + i)
            told.values[<int>SEEN][i] = string(self.names, LEVEL_NAMES + told.seen[i])
            describe_listings(self, entries[i].known, relatives + i, &told.values[0][i])
        return 0


cdef inline void give(Text* values, int attribute, Text value, bint has_it=True) noexcept nogil:
    """`values` is a word's place among the first attribute's, in `Descriptions`."""
    values[attribute * MANY] = Text(value.at, value.size | NO_VALUE & -(not has_it))


cdef inline void find_cases(
    Interner lexicon, const Entry* entries, Relatives* relatives, int count
) noexcept nogil:
    """Look up the words in lower case and capitalised. Most listed words are one of those."""
    cdef const uint8_t* keys[MANY]
    cdef Py_ssize_t[MANY] sizes
    cdef int* results[MANY]
    cdef int[MANY] found
    cdef Text form
    cdef int i, asked, is_capital
    for is_capital in range(2):
        asked = 0
        for i in range(count):
            form = relatives[i].capitalised if is_capital else relatives[i].folded
            results[asked] = &relatives[i].capital if is_capital else &relatives[i].lower
            results[asked][0], keys[asked], sizes[asked] = entries[i].known, form.at, form.size
            asked += entries[i].known < 0 or not is_same(form, relatives[i].word)
        lexicon.find_many(keys, sizes, asked, found)
        for i in range(asked):
            results[i][0] = found[i]


cdef inline void find_stems(Interner lexicon, Relatives* relatives, int count) noexcept nogil:
    """A stem is the longest listed word that a word begins with. Each round tries shorter ones."""
    cdef const uint8_t* keys[MANY]
    cdef Py_ssize_t[MANY] sizes, least
    cdef int[MANY] found, words
    cdef Relatives* own
    cdef int i, word, asked
    for word in range(count):
        own, words[word], least[word] = relatives + word, word, 0
        own.stem, own.stem_size = -1, own.folded.size
        for i in range(MIN_STEM):
            least[word] = after(own.folded, least[word])
    # `words` lists the `count` that were looked up in the last round.
    for _ in range(MAX_ENDING):
        asked = 0
        for i in range(count):
            word, own = words[i], relatives + words[i]
            if own.stem < 0 and own.stem_size > least[word]:
                own.stem_size = before(own.folded, own.stem_size)
                words[asked], keys[asked], sizes[asked] = word, own.folded.at, own.stem_size
                asked += 1
        count = asked
        lexicon.find_many(keys, sizes, count, found)
        for i in range(count):
            relatives[words[i]].stem = found[i]


cdef inline uint8_t* describe_letters(
    Attributes attributes, const Relatives* own, uint8_t* out, Text* values
) noexcept nogil:
    """What can be read off a word itself. Returns the end of what it wrote."""
    cdef Text folded = own.folded
    cdef Py_ssize_t at, characters = 0
    cdef int attribute
    # An affix has 0 for each ASCII digit: which digit it is says nothing, and may be private.
    for at in range(folded.size):
        out[at] = c'0' if <uint8_t>(folded.at[at] - c'0') < 10 else folded.at[at]
        characters += not continues(folded.at[at])
    give(values, TAG, folded, False)
    give(values, ENDING, Text(out + own.stem_size, folded.size - own.stem_size), own.stem >= 0)
    at = folded.size
    for attribute in range(SUFFIX1, SUFFIX5 + 1):
        at = before(folded, max(at, 1))
        give(values, attribute, Text(out + at, folded.size - at), attribute - SUFFIX1 < characters)
    at = 0
    for attribute in range(PREFIX1, PREFIX4 + 1):
        at = after(folded, at)
        give(values, attribute, Text(out, at), attribute - PREFIX1 < characters)
    out += folded.size
    characters = min(characters, <Py_ssize_t>MAX_LENGTH)
    give(values, LENGTH, string(attributes.names, LENGTH_NAMES + characters))
    give(values, SHAPE, string(attributes.names, shape_of(own.word)))
    at = pattern(own.word, out)
    give(values, PATTERN, Text(out, at))
    return out + at


cdef inline void describe_listings(
    Attributes attributes, int known, const Relatives* own, Text* values
) noexcept nogil:
    """What the lexicon has of a word and of its relatives. Another case must be another word."""
    cdef bint has_lower = (own.lower != known) | (known < 0)
    cdef bint has_capital = (own.capital != known) | (known < 0)
    cdef bint has_form = is_counted(attributes, known)
    cdef bint has_other = is_counted(attributes, own.lower) | is_counted(attributes, own.capital)
    give(values, FORM, own.word, has_form)
    give(values, WORD, own.folded, has_form | has_other)
    give(values, STEM, likeliest(attributes, own.stem))
    give(values, LOWER, likeliest(attributes, own.lower), has_lower)
    give(values, CAPITAL, likeliest(attributes, own.capital), has_capital)
    give(values, OUTSIDE, outside(attributes, known))
    give(values, OUTSIDE_LOWER, outside(attributes, own.lower), has_lower)
    give(values, OUTSIDE_CAPITAL, outside(attributes, own.capital), has_capital)


cdef inline void fetch_word(Attributes attributes, int word) noexcept nogil:
    prefetch(attributes.counts + word)
    prefetch(attributes.outside + word)
    prefetch(attributes.lexicon.words.first + word)


cdef inline void fetch_tags(Attributes attributes, int word) noexcept nogil:
    prefetch(attributes.lexicon.words.tags + attributes.lexicon.words.first[max(word, 0)])


cdef inline bint is_counted(Attributes attributes, int word) noexcept nogil:
    return word >= 0 and attributes.counts[word] > 0


cdef inline int level_of(Attributes attributes, const Entry* entry) noexcept nogil:
    if entry.known < 0:
        return entry.nearest >= 0
    cdef int times = attributes.counts[entry.known]
    return 2 + min(times, 3) + (times >= 5) + (times >= 10) + (times >= 30) + (times >= 100)


cdef inline Text likeliest(Attributes attributes, int word) noexcept nogil:
    """A word's likeliest tag. It is empty if the lexicon lacks the word."""
    if word < 0:
        return Text(key_at(attributes.names, 0), 0)
    cdef int first = attributes.lexicon.words.first[word]
    return string(attributes.tags, attributes.lexicon.words.tags[first])


cdef inline Text outside(Attributes attributes, int word) noexcept nogil:
    """A word's tags in the outside lexicon. They are empty if it lacks the word."""
    if word < 0 or attributes.outside[word] < 0:
        return Text(key_at(attributes.names, 0), 0 if attributes.outside_tags.count else NO_VALUE)
    return string(attributes.outside_tags, attributes.outside[word])


cdef inline Text likely(Interner tags, const ReadingList* listed, uint8_t* out) noexcept nogil:
    """The few likeliest tags in that order, with spaces between."""
    cdef const Reading* readings = readings_in(listed)
    cdef Py_ssize_t size = put(string(tags, readings[0].tag), out)
    cdef int i, best, last = 0
    for _ in range(MAX_LIKELY - 1):
        best = -1
        for i in range(1, listed.count):
            if (
                readings[i].cost <= readings[0].cost + LIKELY_COST
                and (last == 0 or precedes(readings[last], readings[i]))
                and (best < 0 or precedes(readings[i], readings[best]))
            ):
                best = i
        if best < 0:
            break
        out[size] = c' '
        size += 1 + put(string(tags, readings[best].tag), out + size + 1)
        last = best
    return Text(out, size)


cdef inline bint precedes(Reading a, Reading b) noexcept nogil:
    return a.cost < b.cost or (a.cost == b.cost and a.tag < b.tag)


cdef inline Text string(Interner strings, int index) noexcept nogil:
    return Text(key_at(strings, index), key_at(strings, index + 1) - key_at(strings, index))


cdef inline Py_ssize_t put(Text text, uint8_t* out) noexcept nogil:
    memcpy(out, text.at, text.size)
    return text.size


cdef inline bint is_same(Text one, Text other) noexcept nogil:
    return one.size == other.size and memcmp(one.at, other.at, one.size) == 0


cdef inline Py_ssize_t after(Text word, Py_ssize_t at) noexcept nogil:
    """The offset of the next character. At the word's end it is beyond that."""
    at += 1
    while at < word.size and continues(word.at[at]):
        at += 1
    return at


cdef inline Py_ssize_t before(Text word, Py_ssize_t at) noexcept nogil:
    """The offset of the character that ends at this one, which is not 0."""
    at -= 1
    while at and continues(word.at[at]):
        at -= 1
    return at


cdef Py_UCS4 kind_in_pattern(Py_UCS4 char) noexcept nogil:
    if is_letter(char) or is_digit(char):
        return c'X' if is_upper(char) else c'x' if is_letter(char) else c'0'
    return char


cdef Py_ssize_t pattern(Text word, uint8_t* out) noexcept nogil:
    """X for a run of capitals, x of other letters, 0 of digits; any other character for its own."""
    cdef Py_ssize_t at = 0, size = 0
    cdef int runs = 0
    cdef Py_UCS4 kind, last = 0x10FFFF
    while at < word.size and runs < MAX_PATTERN:
        if word.at[at] < 0x80:
            kind = ASCII_KINDS[word.at[at]]
        else:
            kind = kind_in_pattern(decode(word.at + at))
        if kind != last:
            out[size] = <uint8_t>kind
            size += 1 if kind < 0x80 else put(Text(word.at + at, width(word.at[at])), out + size)
            runs, last = runs + 1, kind
        at += width(word.at[at])
    return size
