"""A MEMM's weights, laid out for look-up. A reading's score is the sum of its features' weights.

A *template* is a few slots, each an attribute at an offset. A *feature* is a template with a value
for each slot, and has a *row* of weights for some tags. All that depends on one word alone is
summed when the word is first met, so that few features are left to look up for a token.

Each attribute's values are numbered from 1, and that number is the value's *digit*. A value that no
feature has is 0. A template's digits make its key. The tags with the most weights have the lowest
*ranks*, so that a token's weights in a row mostly share a cache line.

The rows lie through one another like the teeth of combs, which is known as row displacement. A
weight is at its row + its tag's rank, and is marked with that rank. No two rows begin at one place,
so the mark shows whether a weight is the row's own. It thus takes one load for any size of tagset.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memset

from tagloom.runtime.choosers.memm_attributes cimport SEEN_LEVELS, TAG
from tagloom.runtime.core.interner cimport key_at
from tagloom.runtime.core.key_index cimport enter, house_index, plan_index
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8
from tagloom.runtime.core.tables cimport Tables, require

from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES
from tagloom.runtime.core.memory import dense_buffer

SLOT_LIMIT = MAX_SLOTS
TEMPLATE_LIMIT = MAX_TEMPLATES
REACH_LIMIT = REACH
PATH_LIMIT = 1024

cdef enum:
    # So many places for a row are tried at once. They are the bits of a load at any bit's offset.
    TRIED = 56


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
    for no value, and `short_values` finds most of them sooner. `asked` has a bit for each attribute
    that a template asks for, and `side_columns` one for each column that a side's sums depend on.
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
        self.span = (self.tag_count + 7) & ~7 if self.tag_count <= MAX_SPAN else 0

        cdef Stored[MAX_TEMPLATES] stored
        radixes = load_values(self)
        key_counts = load_templates(self, settings["templates"], radixes, stored)
        load_features(self, stored, key_counts)
        # Each begins a cache line.
        self.record_size = (self.shown + SIDES) * sizeof(Record) + 63 & -64
        self.sums_size = self.span * sizeof(int16_t) + 63 & -64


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
    cdef int i, number, attribute, offset, side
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
                side = groups[number] - <int>NEIGHBOUR
                if 0 <= side < SIDES:
                    memm.side_columns[side] |= 1 << memm.columns[attribute]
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
    if len(offsets) > 1 or not sums_neighbours:
        return WORDS
    cdef int offset = slots[0][1]
    return <int>NEIGHBOUR + REACH + offset - (offset > 0)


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
    rank_tags(memm, <StoredWeight*>weights, size)

    cdef Comb comb = Comb(memm.tag_count)
    cdef uint32_t row
    cdef uint64_t key
    for i in range(total):
        row = comb.add(<StoredWeight*>weights + first[i], first[i + 1] - first[i], memm.ranks)
        key = stored_key(memm, stored + keys[0], keys + 1)
        require(enter(&stored[keys[0]].template.rows, key, row), "memm.keys")
        keys += 1 + MAX_SLOTS
    memm.weight_memory, memm.weights = comb.weights, <const Weight*>comb.weights.data
    return 0


cdef int rank_tags(Memm memm, const StoredWeight* weights, Py_ssize_t size) except -1:
    cdef Buffer count_memory = Buffer(memm.tag_count * sizeof(int32_t))
    cdef int32_t* counts = <int32_t*>count_memory.data
    cdef Py_ssize_t i
    for i in range(size):
        require(weights[i].tag < memm.tag_count, "memm.weights")
        counts[weights[i].tag] += weights[i].value != 0
    memm.rank_memory = Buffer(memm.tag_count * sizeof(uint16_t))
    memm.ranks = <uint16_t*>memm.rank_memory.data
    for i, (_, tag) in enumerate(sorted([(-counts[i], i) for i in range(memm.tag_count)])):
        (<uint16_t*>memm.ranks)[<int>tag] = i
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
        starts[i + 1] = starts[i] + plan_index(indexes[i], key_counts[i], counts[i])
    starts[last + 1] = starts[last] + plan_index(indexes[last], 2.0**64, memm.values.count)
    memm.indexes = dense_buffer(starts[last + 1])
    for i in range(last + 1):
        house_index(indexes[i], memm.indexes.data + starts[i])
    return 0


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

    cdef uint32_t add(
        self, const StoredWeight* stored, Py_ssize_t size, const uint16_t* ranks
    ) except 0:
        """Place a row's weights, without those of 0. Returns where it begins."""
        cdef StoredWeight* weights = <StoredWeight*>self.kept.data
        cdef Py_ssize_t i, row, count = 0
        cdef uint64_t free = 0
        if size * <Py_ssize_t>sizeof(Weight) > self.kept.room:
            weights = <StoredWeight*>self.kept.reserve(size * sizeof(Weight))
        for i in range(size):
            weights[count] = StoredWeight(ranks[stored[i].tag], stored[i].value)
            count += stored[i].value != 0
        # `weights` has ranks in place of tags.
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
