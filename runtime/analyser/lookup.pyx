"""A word's readings in Apertium's format: the analyser's, or failing those the guesser's."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memchr, memcpy

from tagloom.runtime.analyser.search cimport (
    FOLDED, JOINT, MAX_WORD, PART, Path, Search, Transducer, node_at, path_at,
)
from tagloom.runtime.cg.cohort_builder cimport MAX_READINGS
from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Span
from tagloom.runtime.core.int_vector cimport IntVector, more, push
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport (
    SHAPE_COUNT, Text, capital_into, continues, decode, is_capitalised, is_upper, lower_into,
    may_be_respelled, shape_of, text_of, unicode_of, utf8, width,
)
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.readings.words cimport Lookup

from functools import partial
from unicodedata import normalize

from tagloom.runtime import modelfile
from tagloom.runtime.analyser.codes import WEIGHT_SCALE
from tagloom.runtime.core import spelling
from tagloom.runtime.errors import Location, TagloomError

cdef enum:
    # As in codes.py, and the mark between the parts of a compound.
    OPEN = 0x1C
    CLOSE = 0x1D
    PREFIX = 0x1E
    NEXT_PART = 0x1F
    MAX_SUFFIX = 16
cdef enum:
    # What becomes of the lemma's letters.
    AS_LISTED, FIRST_UPPER, ALL_UPPER
cdef enum:
    # What `recut` remembers of some text.
    IS_WORD = 1
    GOES_ON = 2
    GOES_ON_WITH_BLANK = 4
    MAX_REMEMBERED = 1 << 16
    MAX_JOINED = 256
    # The most bytes that a word's readings may have.
    MAX_TEXT = 1 << 23


cdef struct Ranked:
    int64_t weight
    int64_t number


def maker(model):
    """Checks a model's analyser. Each call of the result gives a look-up for one thread."""
    try:
        return partial(AnalyserLookup, Analyser(model.manifest["analyser"], model.arrays))
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise modelfile.damaged(cause, Location(model.name)) from None


@cython.final
cdef class Analyser:
    """The tables, checked. `endings` is None if there is no guesser."""

    cdef Transducer fst
    cdef Interner spellings, endings, additions
    cdef const int32_t* first
    cdef const int32_t* guesses
    cdef bint has_plus, keeps_case, shows_weights, recuts, is_decomposed

    def __init__(self, entry, arrays):
        cdef Tables tables = Tables(arrays)
        cdef int i
        self.fst = Transducer(tables, entry)
        self.has_plus, self.keeps_case = entry["tags"] == "plus", entry["case"] == "surface"
        self.shows_weights, self.recuts = entry["weight_tags"], entry["recut"]
        self.is_decomposed = entry["decomposed"]
        self.spellings = listed(tables, "analyser.spellings")
        require(self.spellings.count == self.fst.symbols.count, "analyser.spellings")
        if entry["guesser"]:
            self.endings = tables.strings("analyser.endings")
            self.additions = listed(tables, "analyser.additions")
            count = tables.length("analyser.endings.guesses") // 3
            self.first = tables.ints("analyser.endings.first", self.endings.count + 1, 0, count + 1)
            self.guesses = tables.ints("analyser.endings.guesses", 3 * count, 0, 2**31)
            for i in range(count):
                require(self.guesses[3 * i + 2] < self.additions.count, "analyser.endings.guesses")


cdef Interner listed(Tables tables, str name):
    """A list of strings in UTF-8, some of which may be equal."""
    cdef Py_ssize_t size = tables.length(name + ".text"), count = tables.length(name + ".ends")
    cdef const uint8_t* text = <const uint8_t*>tables.view(name + ".text", "B", size)
    cdef const int32_t* ends = tables.ints(name + ".ends", count, 0, size + 1)
    cdef Interner strings = Interner(count)
    cdef int i, start = 0
    for i in range(count):
        require(start <= ends[i], name)
        strings.append(text + start, ends[i] - start)
        start = ends[i]
    strings.strings()
    return strings


@cython.final
cdef class Bytes:
    """Text that grows at its end."""

    cdef Buffer memory
    cdef Py_ssize_t size

    def __cinit__(self):
        self.memory = Buffer()

    cdef inline int put(self, const void* data, Py_ssize_t size) except -1 nogil:
        if self.size + size > self.memory.room:
            self.memory.reserve(self.size + size)
        memcpy(self.memory.data + self.size, data, size)
        self.size += size
        return 0

    cdef inline int put_key(self, Interner strings, int number) except -1 nogil:
        return self.put(strings.key(number), strings.size(number))

    cdef inline int escape(self, const uint8_t* data, Py_ssize_t size, bint plus) except -1 nogil:
        """Put text with a backslash before each of Apertium's marks, and if asked before a +."""
        cdef Py_ssize_t i
        for i in range(size):
            if not c'a' <= data[i] <= c'z' and memchr(b"\\^$/[]{}<>@+", data[i], 11 + plus) != NULL:
                self.put(b"\\", 1)
            self.put(data + i, 1)
        return 0

    cdef inline Text text(self) noexcept nogil:
        return Text(self.memory.data, self.size)


@cython.final
cdef class AnalyserLookup(Lookup):
    """`marked` is a path's output, `reading` the same in Apertium's format, and `out` the answer.

    `distinct` numbers a word's readings, and `ranks` has a `Ranked` for each.
    """

    cdef Analyser analyser
    cdef Search search
    cdef Bytes marked, prefixes, reading, out
    cdef Buffer scratch, spans
    cdef IntVector symbols, ranks
    cdef Interner distinct
    cdef Memo remembered

    def __init__(self, Analyser analyser not None):
        self.analyser, self.search = analyser, Search(analyser.fst)
        self.marked, self.prefixes, self.reading, self.out = Bytes(), Bytes(), Bytes(), Bytes()
        self.scratch, self.spans = Buffer(), Buffer()
        self.symbols, self.ranks = IntVector(), IntVector()
        self.distinct, self.remembered = Interner(), Memo()

    def readings(self, str word):
        """As `analyse` gives them."""
        cdef Text found
        data = utf8(word)
        self.analyse(text_of(data), &found)
        return unicode_of(found)

    def knows(self, str word):
        """Whether the readings are the analyser's own."""
        data = utf8(word)
        return bool(self.look_up_any_spelling(text_of(data)))

    cdef int look_up_any_spelling(self, Text word) except -1 nogil:
        self.out.size = 0
        self.look_up(word)
        if not self.out.size and self.has_other_spellings(word):
            self.look_up_respelled(word)
        return self.out.size > 0

    cdef int analyse(self, Text word, Text* readings) except -1 nogil:
        self.look_up_any_spelling(word)
        if not self.out.size and self.analyser.endings is not None and word.size <= MAX_WORD:
            self.guess(word)
        if not self.out.size and self.analyser.has_plus:
            self.out.put(b"/", 1)
            self.out.escape(word.at, word.size, True)
            self.out.put(b"<?>", 3)
        readings[0] = self.out.text()
        return 0

    cdef bint has_other_spellings(self, Text word) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(word.size):
            # U+00AD, the soft hyphen, begins with 0xC2.
            if word.at[i] == 0xC2 or (word.at[i] > 0x7F and self.analyser.is_decomposed):
                return True
        return may_be_respelled(word)

    cdef int look_up_respelled(self, Text word) except -1 with gil:
        for other in respellings(unicode_of(word)):
            data = utf8(other)
            if not self.out.size:
                self.look_up(text_of(data))
        return 0

    cdef int find(self, Text word, bint decomposes) except -1 nogil:
        """How many paths accept a word."""
        if not self.search.run(word, decomposes):
            self.refuse(word, "has an endless loop of empty input, or too many readings")
        return self.search.found.size

    cdef int refuse(self, Text word, const char* cause) except -1 with gil:
        raise TagloomError(f"for the word {unicode_of(word)[:60]!r}, the analyser {cause.decode()}")

    cdef int look_up(self, Text word) except -1 nogil:
        """Write the distinct readings, lightest first. Equal weights keep the search's order."""
        cdef const Path* path
        cdef Ranked* ranks
        cdef int i, number, parts = 2**31 - 1
        cdef Py_ssize_t size = 0
        if not (self.find(word, False) or (self.analyser.fst.left >= 0 and self.find(word, True))):
            return 0
        for i in range(self.search.found.size):
            parts = min(parts, path_at(self.search, self.search.found.at[i]).marks // PART)
        self.distinct.clear()
        self.ranks.size = 0
        for i in range(self.search.found.size):
            path = path_at(self.search, self.search.found.at[i])
            if path.marks // PART > parts:
                continue
            self.mark(path.output, word)
            self.spell(case_of(word) if self.analyser.keeps_case and path.marks & FOLDED else AS_LISTED)
            number = self.distinct.add(self.reading.memory.data, self.reading.size)
            if 4 * number == self.ranks.size:
                (<Ranked*>more(self.ranks, 4))[0] = Ranked(path.weight, number)
            ranks, size = <Ranked*>self.ranks.at, size + self.reading.size
            ranks[number].weight = min(ranks[number].weight, path.weight)
            if number == MAX_READINGS or size > MAX_TEXT:
                self.refuse(word, "has too many readings; the most is 10,000, in 8 MB of text")
        if self.analyser.fst.weights != NULL:
            qsort(ranks, self.distinct.count, sizeof(Ranked), lighter)
        for i in range(self.distinct.count):
            self.out.put(b"/", 1)
            self.out.put_key(self.distinct, ranks[i].number)
            if self.analyser.shows_weights:
                self.put_weight(ranks[i].weight)
        return 0

    cdef int put_weight(self, int64_t weight) except -1 with gil:
        tag = ("<\\<W:" + f"{weight / WEIGHT_SCALE:.6f}".rstrip("0").rstrip(".") + "\\>>").encode()
        return self.out.put(<const char*>tag, len(tag))

    cdef int mark(self, int output, Text word) except -1 nogil:
        """Put the spellings of an output's symbols in `marked`."""
        cdef int i, symbol
        cdef uint8_t joint = NEXT_PART
        self.symbols.size = self.marked.size = 0
        while output:
            push(self.symbols, node_at(self.search, output).symbol)
            output = node_at(self.search, output).before
        for i in range(self.symbols.size - 1, -1, -1):
            symbol = self.symbols.at[i]
            if symbol < 0:
                self.marked.put(word.at + ~symbol, width(word.at[~symbol]))
            elif symbol == JOINT:
                self.marked.put(&joint, 1)
            else:
                self.marked.put_key(self.analyser.spellings, symbol)
        return 0

    cdef int spell(self, int case) except -1 nogil:
        """From `marked` to `reading`.

        In the plus style a tag may be spelled out letter by letter, so there any + that has a name
        after it begins a tag, unless it begins the lemma. A # after a tag begins a sub-reading.
        """
        cdef Text text = self.marked.text(), letter
        cdef uint8_t[8] capital
        cdef uint8_t byte
        cdef Py_ssize_t size, at = 0
        cdef bint has_plus = self.analyser.has_plus, in_tag = False, has_lemma = False, has_name
        self.reading.size = self.prefixes.size = 0
        while at < text.size:
            byte, size = text.at[at], width(text.at[at])
            has_name = has_plus and at + 1 < text.size and text.at[at + 1] not in (OPEN, c'+')
            if byte == OPEN or (byte == c'+' and has_name and (has_lemma or in_tag)):
                self.close(&in_tag)
                self.reading.put(b"<", 1)
                in_tag = True
            elif byte == CLOSE:
                self.close(&in_tag)
            elif byte == NEXT_PART or (in_tag and (byte == PREFIX or (byte == c'#' and has_name))):
                self.close(&in_tag)
                self.reading.put(b"+", 1)
                has_lemma, size = False, byte != PREFIX
            elif byte == PREFIX:
                while at + size < text.size and text.at[at + size] != CLOSE:
                    size += 1
                self.prefixes.put(b"<", 1)
                self.prefixes.escape(text.at + at + 1, size - 1, False)
                self.prefixes.put(b">", 1)
                size += 1
            else:
                letter = Text(text.at + at, size)
                if case != AS_LISTED and not in_tag and byte != c'~':
                    letter = capital_into(letter, capital)
                    case = ALL_UPPER if case == ALL_UPPER else AS_LISTED
                self.reading.escape(letter.at, letter.size, has_plus and not in_tag)
                has_lemma = True
            at += size
        return self.close(&in_tag)

    cdef int close(self, bint* in_tag) except -1 nogil:
        """End a tag, or a lemma. The tags that stood before a lemma come right after it."""
        self.reading.put(b">", in_tag[0])
        self.reading.put(self.prefixes.memory.data, self.prefixes.size)
        in_tag[0], self.prefixes.size = False, 0
        return 0

    cdef int guess(self, Text word) except -1 nogil:
        cdef Text stem, lower = lower_into(word, <uint8_t*>self.scratch.reserve(2 * word.size))
        cdef const int32_t* row
        cdef int i, cut, ending = self.ending_of(lower, shape_of(word))
        if ending < 0:
            ending = self.ending_of(lower, SHAPE_COUNT)
        if ending < 0:
            return 0
        self.distinct.clear()
        for i in range(self.analyser.first[ending], self.analyser.first[ending + 1]):
            row = self.analyser.guesses + 3 * i
            stem, cut = lower if row[0] else word, row[1]
            while cut and stem.size:
                stem.size -= 1
                cut -= not continues(stem.at[stem.size])
            self.reading.size = 0
            self.reading.put(b"/", 1)
            self.reading.escape(stem.at, stem.size, True)
            self.reading.put_key(self.analyser.additions, row[2])
            cut = self.distinct.count
            if self.distinct.add(self.reading.memory.data, self.reading.size) == cut:
                self.out.put(self.reading.memory.data, self.reading.size)
        return 0

    cdef int ending_of(self, Text word, int shape) noexcept nogil:
        """The longest listed suffix that leaves some of the word, or -1."""
        cdef uint8_t[4 * MAX_SUFFIX + 1] key
        cdef Py_ssize_t at
        cdef int ending
        key[0] = shape
        for at in range(max(word.size - 4 * MAX_SUFFIX, min(word.size, 1)), word.size + 1):
            memcpy(key + 1, word.at + at, word.size - at)
            ending = self.analyser.endings.find(key, word.size - at + 1)
            if ending >= 0:
                return ending
        return -1

    def join(self, Batch batch not None):
        """Cut a batch of raw text into the analyser's own words, in place."""
        if self.analyser.recuts:
            with nogil:
                self.recut(batch)

    cdef int recut(self, Batch batch) except -1 nogil:
        cdef Span* words = <Span*>self.spans.reserve(CAPACITY * sizeof(Span))
        cdef Span word
        cdef int last, cut, i = 0, count = 0, kept = 0
        # The first `i` items have become the first `count` of `words`, and the rest still fit.
        while i < batch.size:
            word, last = batch.words[i], i
            if i < batch.kept and word.size != END:
                last = self.longest_word(batch, i)
                word.size = batch.words[last].start + batch.words[last].size - word.start
                while last == i and count + batch.size - i < CAPACITY:
                    cut = self.clitic_cut(Text(batch.text + word.start, word.size))
                    if not cut:
                        break
                    words[count], count = Span(word.start, cut), count + 1
                    word = Span(word.start + cut, word.size - cut)
            words[count], count, i = word, count + 1, last + 1
            kept = count if i <= batch.kept else kept
        memcpy(batch.words, words, count * sizeof(Span))
        batch.size, batch.kept = count, kept
        return 0

    cdef int longest_word(self, Batch batch, int first) except -1 nogil:
        """The last token of the longest word that begins with one. A gap in it is one blank."""
        cdef Span after, word = batch.words[first]
        cdef int facts, gap, i = first, last = first
        while word.size <= MAX_JOINED:
            facts = self.facts_of(Text(batch.text + word.start, word.size))
            last = i if facts & IS_WORD else last
            i += 1
            if i == batch.kept or batch.words[i].size == END:
                break
            after = batch.words[i]
            gap = after.start - word.start - word.size
            if gap == 1 and batch.text[after.start - 1] == c' ':
                facts &= GOES_ON_WITH_BLANK
            else:
                facts &= GOES_ON if gap == 0 else 0
            if not facts:
                break
            word.size += gap + after.size
        return last

    cdef int clitic_cut(self, Text token) except -1 nogil:
        """Where an unknown token parts from a word such as l' before it, or 's after it; or 0."""
        cdef int at, size
        if token.size > MAX_JOINED:
            return 0
        for at in range(1, token.size - 1):
            size = token.at[at] == c"'" or token.at[at] == c'-'
            if token.at[at] == 0xE2 and decode(token.at + at) == 0x2019:
                size = 3
            if size and at + size < token.size:
                if self.facts_of(token) & IS_WORD:
                    return 0
                if self.facts_of(Text(token.at, at + size)) & IS_WORD:
                    return at + size
                if self.facts_of(Text(token.at + at, token.size - at)) & IS_WORD:
                    return at
        return 0

    cdef int facts_of(self, Text text) except -1 nogil:
        cdef int facts = self.remembered.get(text.at, text.size)
        if facts >= 0:
            return facts
        facts = self.facts_as_spelled(text)
        if not facts & IS_WORD and self.has_other_spellings(text):
            facts |= self.facts_respelled(text)
        if self.remembered.count == MAX_REMEMBERED:
            self.remembered.clear()
        return self.remembered.put(text.at, text.size, facts)

    cdef int facts_as_spelled(self, Text text) except -1 nogil:
        # A search that does not end is reported by `analyse`, which is told the word's place.
        if not self.search.run(text, False):
            return IS_WORD
        return (
            IS_WORD * (self.search.found.size > 0)
            | GOES_ON * self.search.goes_on(False)
            | GOES_ON_WITH_BLANK * self.search.goes_on(True)
        )

    cdef int facts_respelled(self, Text text) except -1 with gil:
        cdef int facts = 0
        for other in respellings(unicode_of(text)):
            data = utf8(other)
            facts |= self.facts_as_spelled(text_of(data))
        return facts


def respellings(str word):
    """The other spellings to try, in order, for a word that the analyser lacks."""
    if len(word) > MAX_WORD:
        return []
    composed = spelling.composed(word.replace("\xad", ""))
    others = composed, normalize("NFD", composed), spelling.plain(composed)
    return [other for other in dict.fromkeys(others) if other and other != word]


cdef int case_of(Text word) noexcept nogil:
    """As in lt-proc, only the first and the last character count."""
    cdef Py_ssize_t last = word.size - 1
    if not is_capitalised(word):
        return AS_LISTED
    while continues(word.at[last]):
        last -= 1
    return ALL_UPPER if last and is_upper(decode(word.at + last)) else FIRST_UPPER


cdef int lighter(const void* first, const void* second) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>first
    cdef const Ranked* b = <const Ranked*>second
    if a.weight != b.weight:
        return -1 if a.weight < b.weight else 1
    return -1 if a.number < b.number else a.number > b.number
