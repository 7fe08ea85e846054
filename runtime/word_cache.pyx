"""Each distinct word is analysed once. After that a token costs one probe of a hash table."""

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from tagloom.runtime.core.batch cimport CAPACITY, END, Span
from tagloom.runtime.fst.cascade cimport MAX_CLASSES
from tagloom.runtime.lexicon.lexicon cimport MAX_READINGS, Reading
from tagloom.runtime.choosers.memm cimport Record
from tagloom.runtime.core.memory cimport LARGE_PAGE, load8, prefer_large_pages, prefetch
from tagloom.runtime.core.spelling cimport is_capitalised, may_be_respelled, text_of, unicode_of, utf8

from tagloom.runtime.core.spelling import composed

cdef enum:
    SLOT_BITS = 17
    SLOTS = 1 << SLOT_BITS
    # Past any of these the cache starts afresh, which bounds its memory.
    MAX_WORDS = SLOTS // 2
    MAX_BYTES = 1 << 23
    BLOCK = 64


# The loop is compiled once for each, so that plain tagging has no test for a given column.
ctypedef char WordAlone
ctypedef int WordAndValue
ctypedef fused Key:
    WordAlone
    WordAndValue


# A word of up to 15 bytes is its own key: those bytes, then zeros, then its size + 1.
cdef uint64_t[16] HEAD_MASKS, TAIL_MASKS
for _size in range(16):
    HEAD_MASKS[_size] = (1 << 8 * min(_size, 8)) - 1
    TAIL_MASKS[_size] = (1 << 8 * max(_size - 8, 0)) - 1


@cython.final
cdef class WordCache:
    """Words that answer all tests alike share a class; `rows` has each stage's row for it."""

    def __init__(self, Model model):
        self.model, self.given = model, model.given
        # The slots are probed at random. In small pages they would overflow the TLB.
        self.memory = Buffer(SLOTS * sizeof(Slot) + LARGE_PAGE)
        self.slots = <Slot*>((<size_t>self.memory.data + LARGE_PAGE - 1) & -<size_t>LARGE_PAGE)
        prefer_large_pages(self.slots, SLOTS * sizeof(Slot))
        self.rows = Buffer(<Py_ssize_t>model.cascade.count * MAX_CLASSES * sizeof(uint32_t))
        self.values = Buffer(model.tests.facets * sizeof(int32_t))
        self.readings, self.scratch = Buffer(), Buffer()
        self.records, self.sums = Buffer(), Buffer()
        self.long_words, self.classes = Interner(), Interner()

    cdef int run(self, Batch batch) except -1 nogil:
        """Give each token its readings, its likeliest tag and its word class."""
        if self.given is None:
            return look_up(self, batch, <WordAlone>0)
        return look_up(self, batch, <WordAndValue>0)

    cdef int analyse(self, Text word, Slot* slot) except -1 nogil:
        cdef int count, classes = self.classes.count
        cdef int32_t* values = <int32_t*>self.values.data
        cdef Entry entry
        self.count += 1
        if word.size == END:
            slot.cell = Cell(self.model.tag_numbers.count + 1, 0)
            return 0
        if may_be_respelled(word):
            with gil:
                self.spelling = utf8(composed(unicode_of(word)))
                word = text_of(self.spelling)
        cdef uint8_t* scratch = <uint8_t*>self.scratch.reserve(
            6 * word.size + self.model.tests.longest
        )
        entry = self.model.lexicon.look_up(word, scratch)

        count = self.model.tests.describe(&entry, values, scratch + 2 * word.size)
        if self.given is not None:
            memset(values + count, 0, (self.model.tests.facets - count) * sizeof(int32_t))
            count = self.model.tests.facets
            values[count - 1] = slot.given if slot.given <= <uint64_t>self.given.named else 0
        slot.cell.word_class = self.classes.add(values, count * sizeof(int32_t))
        if self.classes.count > classes:
            self.model.cascade.classify(values, <uint32_t*>self.rows.data + classes)

        if self.model.lexicon.suffixes is not None:
            self.keep_readings(&entry, slot)
        return 0

    cdef int keep_readings(self, const Entry* entry, Slot* slot) except -1 nogil:
        """A list is a header and the readings, each with its cost as the chooser counts it.

        The header's tag is the number of readings, and its cost the place of the MEMM's record.
        With `has_notes` one more entry lies before it, for the hand rules' own use.
        """
        self.used += self.has_notes
        cdef Reading* readings = self.used + <Reading*>self.readings.reserve(
            (self.used + 1 + 2 * MAX_READINGS) * sizeof(Reading)
        )
        if self.has_notes:
            (readings - 1)[0] = Reading(0, 0)
        cdef int i, first_state, count = self.model.lexicon.readings(entry, readings + 1)
        cdef uint8_t* record
        cdef bint capitalised = is_capitalised(entry.word)
        if self.given is not None:
            count = self.given.weigh(slot.given, readings + 1, count)
        readings[0] = Reading(count, self.recorded)
        slot.cell.tag, slot.readings = readings[1].tag, self.used
        self.used += 1 + count
        if self.classifier is not None:
            slot.cell.tag = self.classifier.class_of(readings + 1, count, capitalised)
        if self.model.hmm is not None:
            # P(tag | word) / P(tag) is P(word | tag) but for a factor that all tags share.
            first_state = self.model.hmm.capitals * capitalised
            for i in range(1, count + 1):
                readings[i].cost -= self.model.hmm.priors[first_state + readings[i].tag]
        elif self.model.memm is not None:
            self.recorded += self.model.memm.record_size
            record = <uint8_t*>self.records.reserve(self.recorded) + readings[0].cost
            self.model.memm.summarise(entry, readings + 1, count, <Record*>record, self.sums)
        return 0

    cdef void clear(self) noexcept nogil:
        memset(self.slots, 0, SLOTS * sizeof(Slot))
        self.long_words.clear()
        self.classes.clear()
        self.count = self.used = self.recorded = 0
        self.clearings += 1


cdef int look_up(WordCache cache, Batch batch, Key kind) except -1 nogil:
    """With a given column, a word has a slot for each value that it comes with."""
    cdef bint has_given = Key is WordAndValue
    cdef uint64_t[BLOCK] heads, tails, givens
    cdef uint32_t[BLOCK] homes
    cdef uint64_t head, tail, code
    cdef uint32_t at
    cdef int i, block, first = 0
    cdef Span word, field
    cdef const uint8_t* text = batch.text
    cdef const Span* words = batch.words
    cdef Slot* slots = cache.slots
    cdef Cell* cells = batch.cells
    cdef uint32_t* readings = batch.readings
    if (
        cache.count > MAX_WORDS
        or cache.classes.count > MAX_CLASSES - CAPACITY
        or cache.used * sizeof(Reading) > MAX_BYTES
        or cache.recorded > 4 * MAX_BYTES
        or cache.long_words.key(cache.long_words.count) - cache.long_words.key(0) > MAX_BYTES
        or cache.classes.key(cache.classes.count) - cache.classes.key(0) > MAX_BYTES
    ):
        cache.clear()

    while first < batch.size:
        block = min(<int>BLOCK, batch.size - first)
        for i in range(block):
            word = words[first + i]
            if word.size < 16:
                head = load8(text + word.start) & HEAD_MASKS[word.size & 15]
                tail = load8(text + word.start + 8) & TAIL_MASKS[word.size & 15]
                tail |= <uint64_t>(word.size + 1) << 56
                # The end of a sentence is looked up like a word, which saves a branch.
                head = 0 if word.size == END else head
                tail = 1 if word.size == END else tail
            else:
                head, tail = cache.long_words.add(text + word.start, word.size), 2
            code = head
            if has_given:
                givens[i] = 0
                if word.size != END:
                    field = batch.fields[first + i]
                    givens[i] = cache.given.values.find(text + field.start, field.size) + 1
                code += givens[i] * 0xBF58476D1CE4E5B9ULL
            code = (code ^ tail * 0xD6E8FEB86659FD93ULL) * 0x9E3779B97F4A7C15ULL
            at = code >> 64 - SLOT_BITS
            prefetch(slots + at)
            heads[i], tails[i], homes[i] = head, tail, at
        for i in range(block):
            at = homes[i]
            while (slots[at].head ^ heads[i]) | (slots[at].tail ^ tails[i]) or (
                has_given and slots[at].given != givens[i]
            ):
                if slots[at].tail == 0:
                    slots[at].given = givens[i] if has_given else 0
                    word = words[first + i]
                    cache.analyse(Text(text + word.start, word.size), slots + at)
                    slots[at].head, slots[at].tail = heads[i], tails[i]
                    break
                at = (at + 1) & (SLOTS - 1)
            cells[first + i] = slots[at].cell
            readings[first + i] = slots[at].readings
        first += block
    return 0


cdef class Narrowing:
    """Where hand rules come in. Only a model that has any imports `cg.pruner`, which does it."""

    cdef int narrow(self, Batch batch) except -1 nogil:
        """Point tokens at shorter lists of readings."""
        return 0

    cdef void note_choices(self, Batch batch) noexcept nogil:
        """Note the chooser's tags."""

    cdef void restore_removed(self, Batch batch) noexcept nogil:
        """Give the chooser's tag back to a token that has ended on one that was removed."""


cdef class PipelineStep:
    """A loop that not every model has. Its module is imported only for one that does."""

    cdef int note(self, Batch batch) except -1 nogil:
        """Look at the batch earlier in the pipeline than where it runs."""
        return 0

    cdef int run(self, Batch batch) except -1 nogil:
        return 0


cdef class Classifier(PipelineStep):
    """A chooser that reads a class of each word's readings, which it finds in place of the tag."""

    cdef int class_of(self, const Reading* readings, int count, bint capitalised) noexcept nogil:
        return 0


cdef class Evidence:
    """What a given column says of a token. A value is 1 + its number in `values`, or else 0.

    Those that rules have `named` come first, and are the values of the words' last facet.
    """

    cdef int weigh(self, int value, Reading* readings, int count) noexcept nogil:
        """Change a word's readings to suit the value, and count them."""
        return count
