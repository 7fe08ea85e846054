"""All that a model's rules ask about a word, answered as one number for each *facet*.

    LISTED    a class of the words named by the lexicon or a rule; 0 for any other word
    FOLDED    which case-insensitive form it is
    ALLOWED   a class of the tag sets that the lexicon allows
    SUFFIX    the longest suffix that a rule names
    PREFIX    the longest prefix that a rule names
    SHAPE     its shape
    probes    one facet each, 0 or 1, for tests that do not exclude each other
    GIVEN     last, if the model reads a given column: which value a rule names; not measured here

The compiler has measured the listed words, so for them LISTED alone is enough.
"""

from libc.string cimport memchr, memcmp, memcpy

from tagloom.runtime.core.spelling cimport SHAPE_COUNT, shape_of, text_of, unicode_of, utf8
from tagloom.runtime.core.tables cimport require

from tagloom.runtime.core.spelling import plain

FACETS = ("word", "folded", "allowed", "suffix", "prefix", "shape")
PROBES = ("contains", "add-suffix", "add-prefix", "cut-suffix", "cut-prefix", "regex", "iregex")
GIVEN = "given"

cdef enum:
    CONTAINS, ADD_SUFFIX, ADD_PREFIX, CUT_SUFFIX, CUT_PREFIX, REGEX, IREGEX
    UNMEASURED = -1


def pattern(str source, bint ignore_case):
    """Raises ValueError if `source` is not a regular expression."""
    import regex

    try:
        return regex.compile(source, regex.IGNORECASE if ignore_case else 0)
    except (regex.error, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


cdef class WordTests:
    """Scratch space for a word needs the word's bytes plus `longest`."""

    def __init__(self, Tables tables, Lexicon lexicon, settings):
        cdef int i, known = len(lexicon), listed = settings["listed"], allowed = settings["allowed"]
        cdef Probe* probe
        require(listed > 0 and allowed > 0, "tests")
        self.tables = tables
        self.lexicon = lexicon
        self.forms = tables.strings("tests.forms")
        self.folded = tables.strings("tests.folded")
        self.suffixes = tables.strings("tests.suffixes")
        self.prefixes = tables.strings("tests.prefixes")
        note_sizes(&self.form_sizes, self.forms, False)
        note_sizes(&self.folded_sizes, self.folded, False)
        note_sizes(&self.suffix_sizes, self.suffixes, True)
        note_sizes(&self.prefix_sizes, self.prefixes, False)
        self.listed = tables.ints("tests.listed", known + self.forms.count, 0, listed)
        self.allowed = tables.ints("tests.allowed", known, 0, allowed)
        self.sizes = [listed, self.folded.count + 1, allowed, self.suffixes.count + 1]
        self.sizes += [self.prefixes.count + 1, SHAPE_COUNT] + [2] * len(settings["probes"])
        self.facets = len(self.sizes)
        self.probes = Buffer(len(settings["probes"]) * sizeof(Probe))
        self.patterns = []
        for i, (kind, text) in enumerate(settings["probes"]):
            probe = <Probe*>self.probes.data + i
            probe.kind = UNMEASURED if kind == GIVEN else PROBES.index(kind)
            if probe.kind == UNMEASURED:
                require(type(text) is int and 0 <= text < 1 << 24, "tests")
                self.patterns.append(None)
                self.sizes[FIRST_PROBE + i] = text + 1
            elif probe.kind >= REGEX:
                self.patterns.append(pattern(text, probe.kind == IREGEX))
            else:
                self.patterns.append(utf8(text))
                probe.text = text_of(self.patterns[i])
                self.longest = max(self.longest, probe.text.size)
        for i in range(self.suffixes.count):
            self.longest = max(self.longest, self.suffixes.size(i))
        for i in range(self.prefixes.count):
            self.longest = max(self.longest, self.prefixes.size(i))

    def measured(self, words):
        """Every facet but LISTED, which is left 0, for each word: rows of 32-bit integers."""
        cdef bytearray rows = bytearray(4 * self.facets * len(words))
        cdef int32_t* values = <int32_t*><char*>rows
        cdef Buffer scratch = Buffer()
        cdef Entry entry
        cdef Text word
        for string in words:
            data = utf8(string)
            word = text_of(data)
            scratch.reserve(6 * word.size + self.longest)
            entry = self.lexicon.look_up(word, scratch.data)
            self.measure(&entry, values, scratch.data + 2 * word.size)
            values += self.facets
        return rows

    def names(self, str word):
        """Whether an unlisted word that is not plain passes a test that is not plain either."""
        data = utf8(word)
        cdef Buffer scratch = Buffer(4 * self.facets + 6 * len(data) + self.longest)
        cdef int32_t* values = <int32_t*>scratch.data
        cdef uint8_t* rest = <uint8_t*>(values + self.facets)
        cdef Entry entry = self.lexicon.look_up(text_of(data), rest)
        cdef Interner affixes
        cdef int i
        if entry.known >= 0:
            return False
        self.measure(&entry, values, rest + 2 * len(data))
        if values[FOLDED] or self.forms.find(entry.word.at, entry.word.size) >= 0:
            return True
        texts = [
            unicode_of(Text(affixes.key(i - 1), affixes.size(i - 1)))
            for affixes, i in ((self.suffixes, values[SUFFIX]), (self.prefixes, values[PREFIX]))
            if i
        ]
        for i, probe in enumerate(self.patterns):
            if values[FIRST_PROBE + i]:
                texts.append(unicode_of(text_of(probe)) if type(probe) is bytes else probe.pattern)
        return any([plain(text) != text for text in texts])

    cdef int describe(self, const Entry* entry, int32_t* values, uint8_t* scratch) except -1 nogil:
        """Fill in the facets that a stage can ask of this word, and count them."""
        cdef int index = entry.known
        if index < 0 and sizes_for(&self.form_sizes, entry.word, False) & bit_of(entry.word.size):
            index = self.forms.find(entry.word.at, entry.word.size)
            if index >= 0:
                index += self.lexicon.words.keys.count
        values[LISTED] = self.listed[index] if index >= 0 else 0
        if values[LISTED]:
            return 1
        self.measure(entry, values, scratch)
        return self.facets

    cdef int measure(self, const Entry* entry, int32_t* values, uint8_t* scratch) except -1 nogil:
        cdef Text word = entry.word
        cdef Py_ssize_t size
        cdef int i
        cdef uint32_t suffixes = sizes_for(&self.suffix_sizes, word, True)
        cdef uint32_t prefixes = sizes_for(&self.prefix_sizes, word, False)
        values[FOLDED] = 0
        if sizes_for(&self.folded_sizes, entry.lower, False) & bit_of(entry.lower.size):
            values[FOLDED] = self.folded.find(entry.lower.at, entry.lower.size) + 1
        values[ALLOWED] = self.allowed[entry.nearest] if entry.nearest >= 0 else 0
        values[SHAPE] = shape_of(word)
        values[SUFFIX] = values[PREFIX] = 0
        for size in range(min(word.size, self.longest) if suffixes | prefixes else 0, 0, -1):
            if suffixes & bit_of(size) and not values[SUFFIX]:
                values[SUFFIX] = self.suffixes.find(word.at + word.size - size, size) + 1
            if prefixes & bit_of(size) and not values[PREFIX]:
                values[PREFIX] = self.prefixes.find(word.at, size) + 1
        for i in range(self.facets - FIRST_PROBE):
            values[FIRST_PROBE + i] = self.holds(i, word, scratch)
        return 0

    cdef int holds(self, int index, Text word, uint8_t* scratch) except -1 nogil:
        cdef Probe probe = (<Probe*>self.probes.data)[index]
        cdef Text text = probe.text
        cdef Py_ssize_t i, rest = word.size - text.size
        if probe.kind == UNMEASURED:
            return 0
        if probe.kind >= REGEX:
            with gil:
                return bool(self.patterns[index].fullmatch(unicode_of(word), concurrent=False))
        if probe.kind == CONTAINS:
            for i in range(rest + 1 if memchr(word.at, text.at[0], word.size) else 0):
                if word.at[i] == text.at[0] and memcmp(word.at + i, text.at, text.size) == 0:
                    return True
            return False
        if probe.kind == CUT_SUFFIX or probe.kind == CUT_PREFIX:
            i = rest if probe.kind == CUT_SUFFIX else 0
            if rest <= 0 or memcmp(word.at + i, text.at, text.size):
                return False
            return self.lexicon.words.keys.find(word.at + (0 if i else text.size), rest) >= 0
        if probe.kind == ADD_PREFIX:
            word, text = text, word
        memcpy(scratch, word.at, word.size)
        memcpy(scratch + word.size, text.at, text.size)
        return self.lexicon.words.keys.find(scratch, word.size + text.size) >= 0


cdef inline uint32_t bit_of(Py_ssize_t size) noexcept nogil:
    return 1U << min(size, 31)


cdef inline uint8_t byte_of(Text word, bint last) noexcept nogil:
    return word.at[word.size - 1 if last else 0] if word.size else 0


cdef inline uint32_t sizes_for(const Sizes* sizes, Text word, bint last) noexcept nogil:
    return sizes.by_byte[byte_of(word, last)]


cdef void note_sizes(Sizes* sizes, Interner table, bint last) noexcept nogil:
    cdef int i
    for i in range(table.count):
        sizes.by_byte[byte_of(Text(table.key(i), table.size(i)), last)] |= bit_of(table.size(i))
