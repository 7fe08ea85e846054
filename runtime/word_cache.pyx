"""Each distinct word is analysed once. After that a token costs one probe of a hash table."""

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from tagloom.runtime.core.batch cimport CAPACITY, END, MAX_CLASSES, Span
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64, THIRD_64
from tagloom.runtime.core.memory cimport LARGE_PAGE, load8, prefer_large_pages, prefetch
from tagloom.runtime.core.readings cimport (
    MAX_READINGS, CohortNote, Reading, ReadingList, note_before, readings_in,
)
from tagloom.runtime.core.spelling cimport may_be_respelled, text_of, unicode_of, utf8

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
    """Words that answer all tests alike share a class, whose key in `classes` is those answers.

    `lists` has each word's readings, in `used` places. `clearings` counts the fresh starts, so that
    others know when what they keep about a class or a list is void.
    """

    def __init__(
        self, Lexicon lexicon not None, WordTests tests not None, Evidence given_column,
        Chooser chooser not None, int tag_count,
    ):
        self.lexicon, self.tests, self.given_column = lexicon, tests, given_column
        self.chooser, self.end_tag = chooser, tag_count + 1
        # The slots are probed at random. In small pages they would overflow the TLB.
        self.memory = Buffer(SLOTS * sizeof(WordSlot) + LARGE_PAGE)
        self.slots = <WordSlot*>((<size_t>self.memory.data + LARGE_PAGE - 1) & -<size_t>LARGE_PAGE)
        prefer_large_pages(self.slots, SLOTS * sizeof(WordSlot))
        self.values = Buffer(tests.facets * sizeof(int32_t))
        self.lists, self.scratch = Buffer(), Buffer()
        self.long_words, self.classes = Interner(), Interner()

    cdef int run(self, Batch batch) except -1 nogil:
        """Give each token its readings, its first tag and its word class."""
        if self.given_column is None:
            return look_up(self, batch, <WordAlone>0)
        return look_up(self, batch, <WordAndValue>0)

    cdef int analyse(self, Text word, WordSlot* slot) except -1 nogil:
        cdef int count
        cdef int32_t* values = <int32_t*>self.values.data
        cdef Entry entry
        self.count += 1
        if word.size == END:
            slot.cell = Cell(self.end_tag, 0)
            return 0
        if may_be_respelled(word):
            with gil:
                self.spelling = utf8(composed(unicode_of(word)))
                word = text_of(self.spelling)
        cdef uint8_t* scratch = <uint8_t*>self.scratch.reserve(6 * word.size + self.tests.longest)
        entry = self.lexicon.look_up(word, scratch)

        count = self.tests.describe(&entry, values, scratch + 2 * word.size)
        if self.given_column is not None:
            memset(values + count, 0, (self.tests.facets - count) * sizeof(int32_t))
            count = self.tests.facets
            if slot.given_value <= <uint64_t>self.given_column.named:
                values[count - 1] = slot.given_value
            else:
                values[count - 1] = 0
        slot.cell.word_class = self.classes.add(values, count * sizeof(int32_t))

        if self.lexicon.suffixes is not None:
            self.keep_readings(&entry, slot)
        return 0

    cdef int keep_readings(self, const Entry* entry, WordSlot* slot) except -1 nogil:
        """Add the word's list. With `has_notes`, a `CohortNote` lies before it."""
        self.used += self.has_notes
        cdef ReadingList* listed = self.used + <ReadingList*>self.lists.reserve(
            (self.used + 1 + 2 * MAX_READINGS) * sizeof(Reading)
        )
        if self.has_notes:
            note_before(listed)[0] = CohortNote(0, 0)
        cdef int count = self.lexicon.readings(entry, readings_in(listed))
        if self.given_column is not None:
            count = self.given_column.weigh(slot.given_value, readings_in(listed), count)
        listed[0] = ReadingList(count, 0)
        slot.cell.tag, slot.readings = self.chooser.prepare_word(entry, listed), self.used
        self.used += 1 + count
        return 0

    cdef void clear(self) noexcept nogil:
        memset(self.slots, 0, SLOTS * sizeof(WordSlot))
        self.long_words.clear()
        self.classes.clear()
        self.count = self.used = self.chooser.recorded = 0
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
    cdef WordSlot* slots = cache.slots
    cdef Cell* cells = batch.cells
    cdef uint32_t* readings = batch.readings
    # A batch adds CAPACITY words at most, so there is always an empty slot to end a search.
    if (
        cache.count > MAX_WORDS
        or cache.classes.count > MAX_CLASSES - CAPACITY
        or cache.used * sizeof(Reading) > MAX_BYTES
        or cache.chooser.recorded > 4 * MAX_BYTES
        or cache.long_words.key(cache.long_words.count) - cache.long_words.key(0) > MAX_BYTES
        or cache.classes.key(cache.classes.count) - cache.classes.key(0) > MAX_BYTES
    ):
        cache.clear()

    while first < batch.size:
        block = min(<int>BLOCK, batch.size - first)
        # The first loop only makes keys and fetches their slots, so that a block's cache misses
        # overlap. It reads 16 bytes at any word, which SLACK allows, and masks off the rest.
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
                # A short word's tail has its size + 1 in the top byte, so it is never 0, 1 or 2.
                head, tail = cache.long_words.add(text + word.start, word.size), 2
            code = head
            if has_given:
                givens[i] = 0
                if word.size != END:
                    field = batch.fields[first + i]
                    givens[i] = cache.given_column.values.find(text + field.start, field.size) + 1
                code += givens[i] * THIRD_64
            code = (code ^ tail * SECOND_64) * GOLDEN_64
            at = code >> 64 - SLOT_BITS
            prefetch(slots + at)
            heads[i], tails[i], homes[i] = head, tail, at
        # No slot is ever emptied alone, so a key that is here lies before the first empty one.
        # A new slot gets its key last, and so stays empty if the analysis fails.
        for i in range(block):
            at = homes[i]
            while (slots[at].head ^ heads[i]) | (slots[at].tail ^ tails[i]) or (
                has_given and slots[at].given_value != givens[i]
            ):
                if slots[at].tail == 0:
                    slots[at].given_value = givens[i] if has_given else 0
                    word = words[first + i]
                    cache.analyse(Text(text + word.start, word.size), slots + at)
                    slots[at].head, slots[at].tail = heads[i], tails[i]
                    break
                at = (at + 1) & (SLOTS - 1)
            cells[first + i] = slots[at].cell
            readings[first + i] = slots[at].readings
        first += block
    batch.lists, batch.first_pruned = <ReadingList*>cache.lists.data, 0
    return 0
