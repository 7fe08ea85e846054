"""A MEMM's weights, laid out for look-up. A reading's score is the sum of its features' weights.

A *template* is a few slots, each an attribute at an offset. A *feature* is a template with a value
for each slot, and has a *row* of weights for some tags. All that depends on one word alone is summed
when the word is first met, so that few features are left to look up for a token.

Each attribute's values are numbered from 1, and that number is the value's *digit*. A value that no
feature has is 0. A template's digits make its key, which is an index if the template has few keys.

The rows lie through one another like the teeth of combs (row displacement, Tarjan and Yao 1979).
A tag's weight is at row + tag, and is marked with its tag. No two rows begin at one place, so the
mark shows whether a weight is the row's own. It thus takes one load, whatever the size of the tagset.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcmp, memcpy, memmove, memset

from tagloom.runtime.choosers.chooser cimport new_record, record_of
from tagloom.runtime.choosers.memm_attributes cimport NO_VALUE, SEEN_LEVELS, TAG, Descriptions
from tagloom.runtime.core.interner cimport MANY, key_at
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8, prefetch
from tagloom.runtime.core.readings cimport Reading, readings_in
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.core.tables cimport Tables, require

from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES
from tagloom.runtime.core.memory import dense_buffer

SLOT_LIMIT = MAX_SLOTS
TEMPLATE_LIMIT = MAX_TEMPLATES
REACH_LIMIT = REACH
PATH_LIMIT = 1024

cdef enum:
    # With more tags than this, a word's sums for its neighbours would cost more than they save.
    MAX_SPAN = 128
    COST_SCALE = 1024
    # A template with more keys than this, or than so many for each of its features, is hashed.
    MAX_INDEX = 1 << 19
    KEYS_A_FEATURE = 128
    # So many places for a row are tried at once. They are the bits of a load at any bit's offset.
    TRIED = 56
    # A value of up to so many bytes is its own key, with its size and its attribute.
    SHORT_VALUE = 7
    RECENT_BITS = 17


ctypedef int32_t[ATTRIBUTE_COUNT] Digits


cdef struct StoredWeight:
    uint16_t tag
    uint16_t value


# How the values that the file has for one of a template's features make its key.
cdef struct Stored:
    Template* template
    int count
    int[MAX_SLOTS] attributes
    uint64_t[MAX_SLOTS] factors


@cython.final
cdef class Memm(ChooserTables):
    """The templates of group g are from groups[g] up to groups[g + 1].

    A word's digits are in the order of `columns`. `digits` has that of each of `values`, after a 0
    for no value, and `short_values` finds most of them sooner.
    `edges` holds two records that stand for words: before a sentence, and after it.
    """

    decoders = ("posterior",)

    def load(self, manifest):
        cdef Tables tables = self.tables
        settings, self.tag_count = manifest["memm"], self.tags.count
        self.attributes = Attributes(tables, self.lexicon, self.tags)
        self.trust = tables.ints("memm.trust", SEEN_LEVELS, -(1 << 15), 1 << 15)
        self.log_sum_count = tables.length("memm.log_sums")
        self.log_sums = tables.shorts("memm.log_sums", self.log_sum_count, 1 << 10)
        self.passes, self.beam, self.paths = settings["passes"], settings["beam"], settings["paths"]
        self.word_margin, self.context_margin = settings["margins"]
        require(self.word_margin >= 0 and self.context_margin >= 0, "memm")
        require(1 <= self.passes <= 2 and 0 <= self.beam <= 1 << 28, "memm")
        require(1 <= self.paths <= PATH_LIMIT and self.log_sum_count > 0, "memm")
        require(len(settings["templates"]) <= MAX_TEMPLATES, "memm")
        self.span = (self.tag_count + 3) & ~3 if self.tag_count <= MAX_SPAN else 0

        cdef Stored[MAX_TEMPLATES] stored
        radixes = load_values(self)
        key_counts = load_templates(self, settings["templates"], radixes, stored)
        load_features(self, stored, key_counts)
        self.record_size = self.shown * sizeof(Record) + 2 * REACH * self.span * sizeof(int16_t)

        cdef Digits digits
        cdef uint32_t[MAX_TEMPLATES] rows
        self.edges = Buffer(2 * self.record_size)
        for side, text in enumerate((b"<s>", b"</s>")):
            for attribute in range(ATTRIBUTE_COUNT):
                key = bytes([attribute]) + text
                value = self.values.find(<const char*>key, len(key))
                digits[self.columns[attribute]] = (<int32_t*>self.digits.data)[1 + <int>value]
            find_rows(self, NEIGHBOUR, &digits, 1, rows)
            fill_record(self, digits, rows, <Record*>(self.edges.data + <int>side * self.record_size))


@cython.final
cdef class WordScorer:
    def __init__(self, Memm memm not None):
        self.memm, self.spelled, self.long_keys = memm, Buffer(), Buffer()
        self.rows = Buffer(MANY * memm.groups[<int>WORDS] * sizeof(uint32_t))
        self.recent = Buffer(sizeof(uint32_t) << RECENT_BITS)

    cdef int run(
        self, Chooser chooser, const Entry* entries, ReadingList** lists, int count
    ) except -1 nogil:
        """Turn each reading's cost into minus its own score, and give each word its record.

        Up to MANY words take each step together, so that their waits for memory overlap.
        """
        cdef Descriptions told
        cdef Digits[MANY] digits
        cdef int attribute
        memset(digits, 0, count * sizeof(Digits))
        self.memm.attributes.describe(entries, lists, count, self.spelled, &told)
        for attribute in range(ATTRIBUTE_COUNT):
            if self.memm.asked >> attribute & 1:
                find_digits(self, attribute, told.values[attribute], count, digits)
        score_own(self.memm, digits, told.seen, lists, count, <uint32_t*>self.rows.data)
        return give_records(self, chooser, digits, lists, count)


cdef inline uint64_t short_key(int attribute, Text value) noexcept nogil:
    cdef uint64_t bytes = load8(value.at) & (1ULL << 8 * value.size) - 1
    return bytes << 8 | attribute << 3 | value.size


cdef inline int find_digits(
    WordScorer scorer, int attribute, const Text* values, int count, Digits* digits
) except -1 nogil:
    """Of one attribute."""
    cdef Index index = scorer.memm.short_values
    cdef uint64_t[MANY] keys
    cdef const Place* homes[MANY]
    cdef int[MANY] long_words, found
    cdef const uint8_t* long_keys[MANY]
    cdef Py_ssize_t[MANY] sizes
    cdef Py_ssize_t room = 0
    cdef int i, long_count = 0, column = scorer.memm.columns[attribute]
    # No key has all the bits that a long or missing value gets here, which saves a branch.
    for i in range(count):
        keys[i] = short_key(attribute, Text(values[i].at, values[i].size & SHORT_VALUE))
        keys[i] |= -<uint64_t>(<size_t>values[i].size > SHORT_VALUE)
        homes[i] = home_of(&index, keys[i])
        prefetch(homes[i])
        long_words[long_count] = i
        long_count += values[i].size > SHORT_VALUE
    for i in range(count):
        digits[i][column] = find(homes[i], keys[i]).number
    if long_count:
        for i in range(long_count):
            sizes[i] = 1 + values[long_words[i]].size
            room += sizes[i]
        long_keys[0] = <uint8_t*>scorer.long_keys.reserve(room)
        for i in range(long_count):
            long_keys[i] = long_keys[i - 1] + sizes[i - 1] if i else long_keys[0]
            (<uint8_t*>long_keys[i])[0] = attribute
            memcpy(<uint8_t*>long_keys[i] + 1, values[long_words[i]].at, sizes[i] - 1)
        scorer.memm.values.find_many(long_keys, sizes, long_count, found)
        for i in range(long_count):
            digits[long_words[i]][column] = (<int32_t*>scorer.memm.digits.data)[1 + found[i]]
    return 0


cdef int find_rows(
    Memm memm, int group, const Digits* digits, int count, uint32_t* rows
) noexcept nogil:
    """Each word's rows for a group of templates that ask about one word. Returns how many each."""
    cdef int i, t, slot, each = memm.groups[group + 1] - memm.groups[group]
    cdef Template template
    cdef uint64_t key
    for t in range(each):
        template = memm.templates[memm.groups[group] + t]
        for i in range(count):
            key = 0
            # A slot that the template lacks has the factor 0.
            for slot in range(MAX_SLOTS):
                key += template.words[slot].factor * digits[i][template.words[slot].column]
            rows[i * each + t] = number_of(&template.rows, key)
    return each


cdef inline void score_own(
    Memm memm, const Digits* digits, const int* seen, ReadingList** lists, int count, uint32_t* rows
) noexcept nogil:
    cdef int i, j, present, each = find_rows(memm, OWN, digits, count, rows)
    cdef const Weight* weights = memm.weights
    cdef Reading* readings
    cdef long long trust
    for i in range(count):
        for j in range(each if i + 1 < count else 0):
            prefetch(weights + rows[each + j] + readings_in(lists[i + 1]).tag)
        # About half of the rows are absent. Each is written after the others, and counted if not.
        present, readings, trust = 0, readings_in(lists[i]), memm.trust[seen[i]]
        for j in range(each):
            rows[present] = rows[j]
            present += rows[j] != 0
        for j in range(lists[i].count):
            readings[j].cost = readings[j].cost * trust // COST_SCALE
            readings[j].cost -= sum_of(weights, rows, present, readings[j].tag)
        rows += each


cdef inline int give_records(
    WordScorer scorer, Chooser chooser, Digits* digits, ReadingList** lists, int count
) except -1 nogil:
    """Words that look alike to their neighbours share a record, as most rare words can.

    All records have one size. So an offset that is left in `recent` from before the word cache
    started afresh is still that of a record, if it is below the bytes in use.
    """
    cdef uint32_t* rows = <uint32_t*>scorer.rows.data
    cdef uint32_t* recent[MANY]
    cdef ReadingList* filled[MANY]
    cdef uint64_t code
    cdef int i, j, tag, new = 0, shown_size = scorer.memm.shown * sizeof(Record)
    for i in range(count):
        code = 0
        for j in range(scorer.memm.shown):
            code = (code + digits[i][j]) * GOLDEN_64
        recent[i] = <uint32_t*>scorer.recent.data + (code >> 64 - RECENT_BITS)
        prefetch(recent[i])
    for i in range(count):
        prefetch(chooser.records.data + recent[i][0])
    # The `new` words that need a record move to the front of `digits`.
    for i in range(count):
        lists[i].record = recent[i][0]
        if lists[i].record >= chooser.recorded or memcmp(
            record_of(chooser, lists[i]), digits[i], shown_size
        ):
            memcpy(new_record(chooser, lists[i], scorer.memm.record_size), digits[i], shown_size)
            memmove(digits[new], digits[i], sizeof(Digits))
            recent[i][0], filled[new], new = lists[i].record, lists[i], new + 1
    cdef int each = find_rows(scorer.memm, NEIGHBOUR, digits, new, rows)
    for i in range(new):
        for j in range(each if i + 1 < new else 0):
            for tag in range(0, scorer.memm.span, 16):
                prefetch(scorer.memm.weights + rows[each + j] + tag)
        fill_record(scorer.memm, digits[i], rows, <Record*>record_of(chooser, filled[i]))
        rows += each
    return 0


cdef void fill_record(
    Memm memm, const int32_t* digits, const uint32_t* rows, Record* record
) noexcept nogil:
    """`rows` are the word's for the NEIGHBOUR templates. The inner loops are made to vectorise."""
    cdef const Template* templates = memm.templates + memm.groups[<int>NEIGHBOUR]
    cdef int32_t[2 * REACH + 1][MAX_SPAN] scores
    cdef const Weight* row
    cdef int32_t* into
    cdef int16_t* sums
    cdef uint32_t tag, span = memm.span
    cdef int i
    memcpy(record, digits, memm.shown * sizeof(Record))
    for i in range(2 * REACH + 1):
        memset(scores[i], 0, span * sizeof(int32_t))
    for i in range(memm.groups[<int>NEIGHBOUR + 1] - memm.groups[<int>NEIGHBOUR]):
        row, into = memm.weights + rows[i], scores[REACH + templates[i].words[0].offset]
        for tag in range(span if rows[i] else 0):
            into[tag] += <int32_t>(row[tag] << 16) >> 16 & -(row[tag] >> 16 == tag)
    for i in range(-REACH, REACH + 1):
        sums, into = sums_of(record, memm.shown, span, i), scores[REACH + i]
        for tag in range(span if i else 0):
            sums[tag] = max(-0x7FFF, min(into[tag], 0x7FFF))


cdef list load_values(Memm memm):
    """Give them their digits. Returns how many digits each attribute has."""
    cdef Interner values = memm.tables.strings("memm.values")
    cdef int[ATTRIBUTE_COUNT] counts
    cdef int i, attribute
    memm.values, memm.digits = values, Buffer((1 + values.count) * sizeof(int32_t))
    memset(counts, 0, sizeof(counts))
    for i in range(values.count):
        attribute = key_at(values, i)[0] if key_at(values, i + 1) > key_at(values, i) else TAG
        require(TAG < attribute < ATTRIBUTE_COUNT, "memm.values")
        counts[attribute] += 1
        (<int32_t*>memm.digits.data)[1 + i] = counts[attribute]
    counts[TAG] = memm.tag_count
    return [1 + counts[attribute] for attribute in range(ATTRIBUTE_COUNT)]


cdef list load_templates(Memm memm, templates, list radixes, Stored* stored):
    """Sort them by group, and choose the columns. Returns how many keys each could have."""
    cdef Template* template
    cdef int i, number, attribute, offset
    groups = [group_of(slots, memm.span > 0) for slots in templates]
    order = [number for _, number in sorted(zip(groups, range(len(groups))))]
    for i in range(<int>GROUP_COUNT):
        memm.groups[i + 1] = memm.groups[i] + groups.count(i)
    shown = {name for i in order[memm.groups[<int>OWN + 1]:] for name, _ in templates[i]} - {"tag"}
    memm.shown = len(shown)
    for i, name in enumerate([*sorted(shown), *[name for name in ATTRIBUTES if name not in shown]]):
        memm.columns[ATTRIBUTES.index(name)] = i

    key_counts = []
    for number, slots in enumerate(templates):
        template = memm.templates + <int>order.index(number)
        stored[number].template, stored[number].count = template, len(slots)
        # The slots with the fewest digits vary fastest, so that one word's keys lie together.
        factor = 1
        attributes = [ATTRIBUTES.index(name) for name, _ in slots]
        for radix, i in sorted([(radixes[attributes[i]], i) for i in range(len(slots))]):
            attribute, offset = attributes[i], slots[i][1]
            stored[number].attributes[i], stored[number].factors[i] = attribute, factor % 2**64
            if attribute == TAG:
                template.tag_factors[REACH + offset] += stored[number].factors[i]
            else:
                memm.asked |= 1 << attribute
                template.words[template.word_count] = WordSlot(
                    stored[number].factors[i], offset, memm.columns[attribute]
                )
                template.word_count += 1
            factor *= radix
        key_counts.append(factor)
    return key_counts


cdef int group_of(slots, bint sums_neighbours) except -1:
    require(0 < len(slots) <= MAX_SLOTS, "memm")
    offsets = {offset for _, offset in slots}
    tags = [offset for name, offset in slots if name == "tag"]
    require(all([type(n) is int and abs(n) <= REACH for _, n in slots]) and 0 not in tags, "memm")
    if tags == [-1]:
        return PREVIOUS
    if tags:
        return LEFT if max(tags) < 0 else RIGHT if min(tags) > 0 else BOTH
    if offsets == {0}:
        return OWN
    return NEIGHBOUR if len(offsets) == 1 and sums_neighbours else WORDS


cdef int load_features(Memm memm, const Stored* stored, list key_counts) except -1:
    """Lay out their rows, and enter each under its key."""
    cdef Tables tables = memm.tables
    cdef Py_ssize_t i, total = tables.length("memm.first") - 1
    cdef Py_ssize_t size = tables.length("memm.weights") // 2
    require(total >= 0, "memm.first")
    cdef const int32_t* first = tables.ints("memm.first", total + 1, 0, size + 1)
    cdef const int32_t* keys = tables.ints("memm.keys", total * (1 + MAX_SLOTS), 0, 2**31 - 1)
    cdef const void* weights = tables.view("memm.weights", "H", 2 * size)
    cdef Py_ssize_t[MAX_TEMPLATES] counts
    cdef int template_count = len(key_counts)
    memset(counts, 0, sizeof(counts))
    for i in range(total):
        require(keys[i * (1 + MAX_SLOTS)] < template_count and first[i] < first[i + 1], "memm.keys")
        counts[keys[i * (1 + MAX_SLOTS)]] += 1
    make_indexes(memm, stored, counts, key_counts)
    index_short_values(memm)

    cdef Comb comb = Comb(memm.tag_count)
    cdef uint32_t row
    for i in range(total):
        row = comb.add(<StoredWeight*>weights + first[i], first[i + 1] - first[i])
        enter(&stored[keys[0]].template.rows, stored_key(memm, stored + keys[0], keys + 1), row)
        keys += 1 + MAX_SLOTS
    memm.weight_memory, memm.weights = comb.weights, <const Weight*>comb.weights.data
    return 0


cdef int make_indexes(
    Memm memm, const Stored* stored, const Py_ssize_t* counts, list key_counts
) except -1:
    """Give each template an empty index, and the values one. They all lie in one block."""
    cdef Index* indexes[MAX_TEMPLATES + 1]
    cdef Py_ssize_t[MAX_TEMPLATES + 2] starts
    cdef int i, last = len(key_counts)
    indexes[last], starts[0] = &memm.short_values, 0
    for i in range(last):
        indexes[i] = &stored[i].template.rows
        if key_counts[i] <= min(KEYS_A_FEATURE * (counts[i] + 1), MAX_INDEX):
            starts[i + 1] = starts[i] + (key_counts[i] * sizeof(uint32_t) + 63 & -64)
        else:
            starts[i + 1] = starts[i] + plan_table(indexes[i], counts[i])
    memm.indexes = dense_buffer(starts[last] + plan_table(indexes[last], memm.values.count))
    for i in range(last + 1):
        if indexes[i].shift:
            indexes[i].filter = <uint64_t*>(memm.indexes.data + starts[i])
            indexes[i].places = <Place*>(indexes[i].filter + (1LL << 58 - indexes[i].shift)) + 1
        else:
            indexes[i].array = <uint32_t*>(memm.indexes.data + starts[i])
    return 0


cdef Py_ssize_t plan_table(Index* index, Py_ssize_t count) noexcept:
    """The bytes of a hash table and its filter. Half of it stays empty, and spare places follow."""
    cdef Py_ssize_t places = 16
    index.shift = 60 - FILTER_BITS
    while places < 2 * count:
        places, index.shift = 2 * places, index.shift - 1
    return (places << FILTER_BITS) // 8 + (places + count + 2) * sizeof(Place) + 63 & -64


cdef int index_short_values(Memm memm) except -1:
    cdef const uint8_t* key
    cdef Text value
    cdef int i
    for i in range(memm.values.count):
        key = key_at(memm.values, i)
        value = Text(key + 1, key_at(memm.values, i + 1) - key - 1)
        if value.size <= SHORT_VALUE:
            enter(&memm.short_values, short_key(key[0], value), (<int32_t*>memm.digits.data)[1 + i])
    return 0


cdef inline uint64_t stored_key(Memm memm, const Stored* stored, const int32_t* values) except? 0:
    cdef uint64_t key = 0
    cdef int i, value
    for i in range(stored.count):
        value = values[i]
        if stored.attributes[i] == TAG:
            require(value <= memm.tag_count, "memm.keys")
        else:
            require(value < memm.values.count, "memm.keys")
            require(key_at(memm.values, value)[0] == stored.attributes[i], "memm.keys")
            value = (<int32_t*>memm.digits.data)[1 + value]
        key += stored.factors[i] * value
    return key


cdef inline int enter(Index* index, uint64_t key, uint32_t number) except -1:
    cdef uint64_t bit = key * GOLDEN_64 >> index.shift
    cdef uint32_t* entry = index.array + key
    cdef Place* place
    if index.array == NULL:
        index.filter[bit >> 6] |= 1ULL << (bit & 63)
        place = find(home_of(index, key), key)
        place.key, entry = key, &place.number
    require(entry[0] == 0, "memm.keys")
    entry[0] = number
    return 0


@cython.final
cdef class Comb:
    """Lays rows through one another. `taken` has a bit for each weight, and `begun` for each row.

    The search for a row's place starts where the last one ended, at `cursor`, so it takes linear
    time. All three have zeros for `room` places, which is a whole row and more beyond the cursor.
    """

    cdef Buffer weights, taken, begun, kept
    cdef Py_ssize_t cursor, room, tag_count

    def __init__(self, int tag_count):
        self.weights, self.taken, self.begun = dense_buffer(), Buffer(), Buffer()
        self.kept = Buffer()
        self.tag_count, self.cursor = tag_count, 1
        self.grow()

    cdef int grow(self) except -1:
        cdef Py_ssize_t old = self.room
        self.room = self.cursor + self.tag_count + 4096 & -8
        require(self.room < 1 << 31, "memm.weights")
        extend(self.weights, old * sizeof(Weight), self.room * sizeof(Weight))
        extend(self.taken, old // 8, self.room // 8)
        extend(self.begun, old // 8, self.room // 8)
        return 0

    cdef uint32_t add(self, const StoredWeight* stored, Py_ssize_t size) except 0:
        """Place a row's weights, without those of 0. Returns where it begins."""
        cdef StoredWeight* weights = <StoredWeight*>self.kept.data
        cdef Py_ssize_t i, row, count = 0
        cdef uint16_t highest = 0
        cdef uint64_t free = 0
        if size * <Py_ssize_t>sizeof(Weight) > self.kept.room:
            weights = <StoredWeight*>self.kept.reserve(size * sizeof(Weight))
        for i in range(size):
            weights[count], highest = stored[i], max(highest, stored[i].tag)
            count += stored[i].value != 0
        require(highest < self.tag_count, "memm.weights")
        # Bit b of `free` says that no weight so far would clash if the row began at cursor + b.
        while True:
            if self.cursor + self.tag_count + 256 > self.room:
                self.grow()
            free = ~bits_at(self.begun.data, self.cursor) & (1ULL << TRIED) - 1
            for i in range(count):
                free &= ~bits_at(self.taken.data, self.cursor + weights[i].tag)
                if not free:
                    break
            if free:
                break
            self.cursor += TRIED
        row = self.cursor + count_trailing_zeros(free)
        cdef Weight* places = <Weight*>self.weights.data + row
        set_bit(self.begun.data, row)
        for i in range(count):
            set_bit(self.taken.data, row + weights[i].tag)
            places[weights[i].tag] = <Weight>weights[i].tag << 16 | weights[i].value
        return row


cdef int extend(Buffer buffer, Py_ssize_t old, Py_ssize_t size) except -1:
    memset(<uint8_t*>buffer.reserve(size) + old, 0, size - old)
    return 0


cdef inline uint64_t bits_at(const uint8_t* bits, Py_ssize_t first) noexcept:
    return load8(bits + (first >> 3)) >> (first & 7)


cdef inline void set_bit(uint8_t* bits, Py_ssize_t which) noexcept:
    bits[which >> 3] |= 1 << (which & 7)
