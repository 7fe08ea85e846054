"""A MEMM's weights, and their sums. A reading's score is the sum of its features' weights.

A *template* is a few slots, each an attribute at an offset. A *feature* is a template with a value
for each slot, and has weights for some tags. All that depends on one word alone is summed when the
word is first met, so that few features are left to look up for a token.

Scores are unsigned, since those of tags that are not readings pile up unread and may wrap.
"""

cimport cython
from libc.string cimport memset

from tagloom.runtime.attributes cimport NO_VALUE, SEEN_LEVELS, TAG, Facts
from tagloom.runtime.lexicon cimport Lexicon
from tagloom.runtime.tables cimport require

from tagloom.runtime.attributes import ATTRIBUTES

SLOT_LIMIT = MAX_SLOTS
TEMPLATE_LIMIT = MAX_TEMPLATES
REACH_LIMIT = REACH
PATH_LIMIT = 1024

cdef enum:
    # With more tags than this, a word's sums for its neighbours would cost more than they save.
    MAX_SPAN = 128
    COST_SCALE = 1024


@cython.final
cdef class Memm:
    """`edges` holds two records that stand for words: before a sentence, and after it."""

    def __init__(self, Tables tables, Lexicon lexicon, Interner tags, settings):
        cdef int32_t[MAX_TEMPLATES] sizes
        cdef int attribute, side
        cdef Record* edge
        self.tables, self.tag_count = tables, tags.count
        self.attributes = Attributes(tables, lexicon, tags)
        self.values = tables.strings("memm.values")
        self.trust = tables.ints("memm.trust", SEEN_LEVELS, -(1 << 15), 1 << 15)
        self.log_sum_count = tables.length("memm.log_sums")
        self.log_sums = tables.shorts("memm.log_sums", self.log_sum_count, 1 << 10)
        self.passes, self.beam, self.paths = settings["passes"], settings["beam"], settings["paths"]
        require(1 <= self.passes <= 2 and 0 <= self.beam <= 1 << 28, "memm")
        require(1 <= self.paths <= PATH_LIMIT and self.log_sum_count > 0, "memm")
        self.span = tags.count + tags.count % 2 if tags.count <= MAX_SPAN else 0
        self.record_size = sizeof(Record) + 2 * REACH * self.span * sizeof(int16_t)
        self.load_templates(settings["templates"], sizes)
        self.load_features(sizes, len(settings["templates"]))

        cdef Buffer scores = Buffer(tags.count * sizeof(uint32_t))
        self.edges = Buffer(2 * self.record_size)
        for side, text in enumerate((b"<s>", b"</s>")):
            edge = <Record*>(self.edges.data + side * self.record_size)
            for attribute in range(ATTRIBUTE_COUNT):
                key = bytes([attribute]) + text
                edge.values[attribute] = self.values.find(<const char*>key, len(key))
            self.sum_neighbours(edge, <uint32_t*>scores.data)

    cdef int load_templates(self, templates, int32_t* sizes) except -1:
        """Sort them by group: those of group g are from groups[g] up to groups[g + 1]."""
        cdef Template* template = self.templates
        cdef int group
        require(len(templates) <= MAX_TEMPLATES, "memm")
        groups = [group_of(slots, self.span > 0) for slots in templates]
        for group in range(<int>GROUP_COUNT):
            for number, slots in enumerate(templates):
                if groups[number] == group:
                    template.number = number
                    template.size = sizes[number] = len(slots)
                    for i, (name, offset) in enumerate(slots):
                        template.attributes[i], template.offsets[i] = ATTRIBUTES.index(name), offset
                        self.asked |= 1 << template.attributes[i]
                    template += 1
            self.groups[group + 1] = template - self.templates
        return 0

    cdef int load_features(self, const int32_t* sizes, int count) except -1:
        """Build the hash table. A key has a feature's values and its template as its digits."""
        cdef Tables tables = self.tables
        cdef Py_ssize_t i, j, total = tables.length("memm.first") - 1
        cdef Py_ssize_t size = tables.length("memm.weights") // 2
        cdef int limit = max(self.values.count, self.tag_count + 1)
        require(total >= 0, "memm.first")
        cdef const int32_t* first = tables.ints("memm.first", total + 1, 0, size + 1)
        cdef const int32_t* row = tables.ints("memm.keys", total * (1 + MAX_SLOTS), 0, 2**31 - 1)
        cdef uint64_t key
        cdef Feature* feature
        self.weights = <const Weight*>tables.shorts("memm.weights", 2 * size, 1 << 16)
        for i in range(size):
            require(self.weights[i].tag < self.tag_count, "memm.weights")
        self.radix, self.shift = max(limit, <int>MAX_TEMPLATES) | 1, 60
        while <Py_ssize_t>1 << 64 - self.shift < 3 * total:
            self.shift -= 1
        self.memory = Buffer(sizeof(Feature) << 64 - self.shift)
        self.features = <Feature*>self.memory.data
        for i in range(total):
            require(row[0] < count and first[i] < first[i + 1], "memm.keys")
            key = 0
            for j in range(sizes[row[0]]):
                key = key * self.radix + row[1 + j]
            key = key * self.radix + row[0]
            feature = find(self.features, self.shift, key)
            require(feature.count == 0, "memm.keys")
            feature[0] = Feature(key, first[i], first[i + 1] - first[i])
            row += 1 + MAX_SLOTS
        return 0

    cdef int summarise(
        self, const Entry* entry, Reading* readings, int count, Record* record, Buffer scratch
    ) except -1 nogil:
        """Fill in a word's record, and turn each reading's cost into minus its own score."""
        cdef Py_ssize_t size, room = self.attributes.room(entry.word)
        cdef uint32_t* scores = <uint32_t*>scratch.reserve(4 * self.tag_count + 3 * room + 1)
        cdef uint8_t* key = <uint8_t*>(scores + self.tag_count)
        cdef Facts facts = self.attributes.facts(entry, readings, count, key + 1 + room)
        cdef const Record* alone = record
        cdef long long trust = self.trust[facts.seen]
        cdef int i
        for i in range(ATTRIBUTE_COUNT):
            size = self.attributes.spell(i, &facts, key + 1) if self.asked >> i & 1 else NO_VALUE
            key[0] = i
            record.values[i] = NO_VALUE if size == NO_VALUE else self.values.find(key, 1 + size)
        self.sum_neighbours(record, scores)
        for i in range(count):
            scores[readings[i].tag] = -(readings[i].cost * trust // COST_SCALE)
        self.add(OWN, &alone, NULL, readings, count, scores)
        for i in range(count):
            readings[i].cost = -<int32_t>scores[readings[i].tag]
        return 0

    cdef void sum_neighbours(self, Record* record, uint32_t* scores) noexcept nogil:
        cdef int i, offset
        cdef int16_t* sums
        for offset in range(-REACH, REACH + 1):
            if offset and self.span:
                memset(scores, 0, self.tag_count * sizeof(uint32_t))
                for i in range(self.groups[<int>NEIGHBOUR], self.groups[<int>NEIGHBOUR + 1]):
                    if self.templates[i].offsets[0] == offset:
                        self.add_template(i, record, scores)
                sums = sums_of(record, self.span, offset)
                for i in range(self.tag_count):
                    sums[i] = max(-0x7FFF, min(<int32_t>scores[i], 0x7FFF))

    cdef void add_template(self, int index, const Record* record, uint32_t* scores) noexcept nogil:
        """For every tag, from a template that asks about this one word."""
        cdef const Template* template = self.templates + index
        cdef uint64_t key = 0
        cdef uint32_t i
        for i in range(<uint32_t>template.size):
            if record.values[template.attributes[i]] == NO_VALUE:
                return
            key = key * self.radix + record.values[template.attributes[i]]
        key = key * self.radix + template.number
        cdef const Feature* feature = find(self.features, self.shift, key)
        for i in range(feature.first, feature.first + feature.count):
            scores[self.weights[i].tag] += self.weights[i].value

    cdef void add(
        self, int group, const Record** words, const int32_t* tags, const Reading* readings,
        int count, uint32_t* scores,
    ) noexcept nogil:
        """Add a group's weights to the readings' scores. `words` and `tags` go by offset."""
        cdef uint64_t[MAX_TEMPLATES] keys
        cdef const Template* template
        cdef const Feature* feature
        cdef const Weight* weights
        cdef uint64_t key
        cdef int i, j, value, missing, made = 0
        for i in range(self.groups[group], self.groups[group + 1]):
            template, key, missing = self.templates + i, 0, 0
            for j in range(template.size):
                if template.attributes[j] == TAG:
                    value = tags[template.offsets[j]]
                else:
                    value = words[template.offsets[j]].values[template.attributes[j]]
                key, missing = key * self.radix + value, missing | value
            keys[made] = key * self.radix + template.number
            prefetch(self.features + home(keys[made], self.shift))
            made += missing >= 0
        for i in range(made):
            feature = find(self.features, self.shift, keys[i])
            weights = self.weights + feature.first
            if feature.count == <uint32_t>self.tag_count:
                for j in range(count):
                    scores[readings[j].tag] += weights[readings[j].tag].value
            else:
                for j in range(<int>feature.count):
                    scores[weights[j].tag] += weights[j].value


cdef int group_of(slots, bint sums_neighbours) except -1:
    require(0 < len(slots) <= MAX_SLOTS, "memm")
    offsets = {offset for _, offset in slots}
    tags = [offset for name, offset in slots if name == "tag"]
    require(all([type(n) is int and abs(n) <= REACH for _, n in slots]) and 0 not in tags, "memm")
    if tags:
        return LEFT if max(tags) < 0 else RIGHT if min(tags) > 0 else BOTH
    if offsets == {0}:
        return OWN
    return NEIGHBOUR if len(offsets) == 1 and sums_neighbours else WORDS


cdef inline uint64_t home(uint64_t key, int shift) noexcept nogil:
    return key * 0x9E3779B97F4A7C15ULL >> shift


cdef inline Feature* find(Feature* features, int shift, uint64_t key) noexcept nogil:
    """The key's slot, or else an empty one, which has no weights."""
    cdef uint64_t at = home(key, shift)
    while features[at].key != key and features[at].count:
        at = (at + 1) & (~0ULL >> shift)
    return features + at
