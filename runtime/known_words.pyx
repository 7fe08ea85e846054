"""What the word cache would work out for the lexicon's words, as the compiler has stored it.

One table serves all threads, and a token of such a word costs one probe and nothing else. It only
saves time: a word that it lacks is analysed when it is first met, with the same result.
"""

cimport cython

from tagloom.runtime.choosers.chooser cimport Chooser, ChooserTables
from tagloom.runtime.core.interner cimport MANY, Interner, key_at
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading, readings_in
from tagloom.runtime.core.spelling cimport Text, unicode_of
from tagloom.runtime.core.tables cimport require
from tagloom.runtime.lexicon.look_up cimport (
    EMOJI, ENDS, UNUSUAL, Found, LookUp, letters_of, room_for,
)

from tagloom.runtime.core.memory import dense_buffer
from tagloom.runtime.core.spelling import composed, is_emoji

cdef enum:
    # These bound the table's memory, and how many of the word cache's classes it takes up.
    MOST_WORDS = (1 << 17) - 1
    MOST_CLASSES = 1 << 12
    MOST_PLACES = 1 << 20
    MAX_COST = 0xFFFF

KEY_MAKERS[0] = KeyMaker(Key(0, 0), Key(0, 1))
KEY_MAKERS[LONG + 1] = KeyMaker(Key(0, 0), Key(0, 2))
for _size in range(LONG):
    _masks = (1 << 8 * min(_size, 8)) - 1, (1 << 8 * max(_size - 8, 0)) - 1
    KEY_MAKERS[_size + 1] = KeyMaker(Key(_masks[0], _masks[1]), Key(0, _size + 1 << 56))


@cython.final
cdef class KnownWords:
    """`lists` fill `used` places, and every word cache's own begin with a copy of them.

    A word's class is the value of its facet LISTED, less 1, and below `classes`. So nothing stored
    depends on the rules.
    """

    def __init__(self, Tables tables, WordTests tests not None, ChooserTables chooser not None):
        cdef Py_ssize_t size = len(tests.lexicon), lists = tables.length("known.tags")
        cdef int i, j, first_tags, last_record, tag_count = chooser.tags.count
        cdef const ReadingList* listed
        cdef const Reading* reading
        cdef bint fits = True
        first_tags, last_record = chooser.bounds()
        self.tables, self.tests, self.end_tag = tables, tests, tag_count + 1
        self.classes = min(tests.sizes[0] - 1, MOST_CLASSES)
        self.used = tables.length("known.lists") // 2
        self.lists = <const ReadingList*>tables.view("known.lists", "i", 2 * self.used)
        self.tags = tables.shorts("known.tags", lists, first_tags)
        self.words = tables.ints("known.words", size, -1, lists)
        self.marks = <const uint8_t*>tables.view("known.marks", "B", size)
        self.ranks = <const uint8_t*>tables.view("known.ranks", "B", size)
        self.starts = Buffer((lists + 1) * sizeof(uint32_t))
        cdef uint32_t* starts = <uint32_t*>self.starts.data
        for i in range(lists):
            listed = self.lists + starts[i]
            require(starts[i] < <uint32_t>self.used, "known.lists")
            require(0 < listed.count <= min(MAX_READINGS, self.used - 1 - starts[i]), "known.lists")
            starts[i + 1] = starts[i] + 1 + listed.count
            fits &= (listed.record <= <uint32_t>last_record) & (self.tags[i] != self.end_tag)
            for j in range(listed.count):
                reading = readings_in(listed) + j
                fits &= (0 <= reading.tag < tag_count) & (-MAX_COST <= reading.cost <= MAX_COST)
        require(fits and starts[lists] == <uint32_t>self.used <= MOST_PLACES, "known.lists")
        cdef uint8_t marks = 0
        for i in range(size):
            marks |= self.marks[i]
            self.count += self.words[i] >= 0
        require(not marks & (ENDS | (EMOJI if tests.lexicon.emoji < 0 else 0)), "known.marks")
        require(self.count <= MOST_WORDS, "known.words")

    cdef int fill(self) except -1:
        """Build the hash table, unless that has been done. Only tagging needs it."""
        cdef Interner keys = self.tests.lexicon.words.keys
        cdef const uint32_t* starts = <uint32_t*>self.starts.data
        cdef const int32_t* listed = self.tests.listed
        cdef WordSlot[MANY] group
        cdef WordTable table = WordTable(NULL, sizeof(WordSlot))
        cdef int i, count, number, size, word = 0
        if self.table.slots != NULL:
            return 0
        while capacity_of(table) < 2 * (<size_t>self.count + 1):
            table.last = 2 * table.last + sizeof(WordSlot)
        cdef Buffer memory = dense_buffer(table.last + sizeof(WordSlot))
        table.slots = <WordSlot*>memory.data
        # A fresh page that is read before it is written faults twice.
        for i in range(0, capacity_of(table), 128):
            table.slots[i].rank = 0
        insert(table, WordSlot(KEY_MAKERS[0].given, Cell(self.end_tag, 0), 0, 0, ENDS, 255))
        # A group's slots are all fetched before the first is needed, so their misses overlap.
        while word < keys.count:
            count = 0
            while word < keys.count and count < MANY:
                number, size = self.words[word], key_at(keys, word + 1) - key_at(keys, word)
                if number >= 0 and size < LONG and 0 < listed[word] <= self.classes:
                    group[count] = WordSlot(
                        Key(0, 0), Cell(self.tags[number], listed[word] - 1), starts[number], 0,
                        self.marks[word], self.ranks[word],
                    )
                    make_key(&group[count].key, KEY_MAKERS, key_at(keys, word), size)
                    prefetch(home_of(table, hash_of(group[count].key)))
                    count += 1
                word += 1
            for i in range(count):
                insert(table, group[i])
        if self.table.slots == NULL:  # Allocating may have let another thread in.
            self.memory, self.table = memory, table
        return 0


cdef inline void insert(WordTable table, WordSlot word) noexcept nogil:
    """Of two words that want one slot the commoner gets it, so most tokens need only their home."""
    cdef WordSlot* slot = home_of(table, hash_of(word.key))
    while slot.key.tail:
        if slot.rank < word.rank:
            slot[0], word = word, slot[0]
        slot = slot_after(table, slot)
    slot[0] = word


def prepared(LookUp lexicon not None, Chooser chooser not None, list order):
    """The bytes of known.words, .marks, .tags and .lists, for the words with these numbers.

    Words share equal lists, which lie in the order of their first words.
    """
    cdef Interner keys = lexicon.words.keys, distinct = Interner()
    cdef bytearray words = bytearray(b"\xff" * 4 * keys.count), marks = bytearray(keys.count)
    cdef bytearray tags = bytearray(), lists = bytearray()
    cdef Buffer scratch = Buffer(room_for(LONG))
    # The first place has the tag that the word's tokens start with, and the list follows it.
    cdef Reading[2 + 2 * MAX_READINGS] places
    cdef ReadingList* listed = <ReadingList*>places + 1
    cdef int number, letters, known
    cdef uint16_t tag
    cdef Py_ssize_t size
    cdef Found found
    cdef Text word
    for number in order[:MOST_WORDS]:
        word = Text(keys.key(number), keys.size(number))
        letters = letters_of(word)
        text = unicode_of(word) if letters & UNUSUAL else ""
        if word.size >= LONG or (text and composed(text) != text):
            continue
        lexicon.find(word, letters, text and is_emoji(text), 0, scratch.data, &found)
        listed[0] = ReadingList(lexicon.readings_of(&found, readings_in(listed)), 0)
        tag, known = chooser.prepare_word(&found.entry, listed), distinct.count
        places[0], size = Reading(tag, 0), (1 + listed.count) * sizeof(Reading)
        if len(lists) + size > MOST_PLACES * sizeof(Reading):
            break
        (<int32_t*><char*>words)[number] = distinct.add(places, sizeof(Reading) + size)
        marks[number] = found.marks
        if distinct.count > known:
            tags += (<char*>&tag)[:sizeof(tag)]
            lists += (<char*>listed)[:size]
    return words, marks, tags, lists
