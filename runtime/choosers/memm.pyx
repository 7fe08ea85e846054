"""A MEMM's weights, and their sums. A reading's score is the sum of its features' weights.

A *template* is a few slots, each an attribute at an offset. A *feature* is a template with a value
for each slot, and has weights for some tags. All that depends on one word alone is summed when the
word is first met, so that few features are left to look up for a token.

Scores are unsigned, since those of tags that are not readings pile up unread and may wrap.
"""

cimport cython
from libc.string cimport memset

from tagloom.runtime.choosers.memm_attributes cimport NO_VALUE, SEEN_LEVELS, TAG, Facts
from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.tables cimport Tables, require

from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES

SLOT_LIMIT = MAX_SLOTS
TEMPLATE_LIMIT = MAX_TEMPLATES
REACH_LIMIT = REACH
PATH_LIMIT = 1024
SHORT_ROW = SHORT

cdef enum:
    # With more tags than this, a word's sums for its neighbours would cost more than they save.
    MAX_SPAN = 128
    COST_SCALE = 1024


@cython.final
cdef class Memm(ChooserTables):
    """`edges` holds two records that stand for words: before a sentence, and after it."""

    decoders = ("posterior",)

    def load(self, manifest):
        cdef Tables tables = self.tables
        cdef Interner tags = self.tags
        cdef Template[MAX_TEMPLATES] by_number
        cdef int attribute, side
        cdef Record* edge
        settings, self.tag_count = manifest["memm"], tags.count
        self.attributes = Attributes(tables, self.lexicon, tags)
        self.values = tables.strings("memm.values")
        self.trust = tables.ints("memm.trust", SEEN_LEVELS, -(1 << 15), 1 << 15)
        self.log_sum_count = tables.length("memm.log_sums")
        self.log_sums = tables.shorts("memm.log_sums", self.log_sum_count, 1 << 10)
        self.passes, self.beam, self.paths = settings["passes"], settings["beam"], settings["paths"]
        self.word_margin, self.context_margin = settings["margins"]
        require(self.word_margin >= 0 and self.context_margin >= 0, "memm")
        require(1 <= self.passes <= 2 and 0 <= self.beam <= 1 << 28, "memm")
        require(1 <= self.paths <= PATH_LIMIT and self.log_sum_count > 0, "memm")
        self.span = tags.count + tags.count % 2 if tags.count <= MAX_SPAN else 0
        self.record_size = sizeof(Record) + 2 * REACH * self.span * sizeof(int16_t)
        self.load_templates(settings["templates"], by_number)
        self.load_features(by_number, len(settings["templates"]))

        cdef Buffer scores = Buffer(TAG_ROW * self.span * sizeof(uint32_t))
        self.edges = Buffer(2 * self.record_size)
        for side, text in enumerate((b"<s>", b"</s>")):
            edge = <Record*>(self.edges.data + side * self.record_size)
            for attribute in range(ATTRIBUTE_COUNT):
                key = bytes([attribute]) + text
                edge.values[attribute] = self.values.find(<const char*>key, len(key))
            self.sum_neighbours(edge, <uint32_t*>scores.data)

    cdef int load_templates(self, templates, Template* by_number) except -1:
        """Sort them by group: those of group g are from groups[g] up to groups[g + 1].

        A feature's key has its template's number and its values as its digits.
        """
        cdef uint64_t radix = max(self.values.count, self.tag_count + 1, <int>MAX_TEMPLATES) | 1
        cdef uint64_t factor
        cdef Template* template
        cdef int i, group, count = 0
        require(len(templates) <= MAX_TEMPLATES, "memm")
        groups = [group_of(slots, self.span > 0) for slots in templates]
        for number, slots in enumerate(templates):
            template, factor = by_number + <int>number, radix
            template.number = number
            for i in range(MAX_SLOTS):
                name, offset = slots[i if i < len(slots) else 0]
                attribute = ATTRIBUTES.index(name)
                template.rows[i] = TAG_ROW if attribute == TAG else REACH + offset
                template.columns[i] = offset if attribute == TAG else attribute
                template.factors[i] = factor if i < len(slots) else 0
                factor *= radix
                self.asked |= 1 << attribute
        for group in range(<int>GROUP_COUNT):
            for i in range(len(templates)):
                if groups[i] == group:
                    self.templates[count] = by_number[i]
                    count += 1
            self.groups[group + 1] = count
        return 0

    cdef int load_features(self, const Template* templates, int count) except -1:
        """Build the hash table. The last SHORT weights belong to no feature."""
        cdef Tables tables = self.tables
        cdef Py_ssize_t i, j, total = tables.length("memm.first") - 1
        cdef Py_ssize_t size = tables.length("memm.weights") // 2
        require(total >= 0, "memm.first")
        cdef const int32_t* first = tables.ints("memm.first", total + 1, 0, size - SHORT + 1)
        cdef const int32_t* row = tables.ints("memm.keys", total * (1 + MAX_SLOTS), 0, 2**31 - 1)
        cdef uint64_t key
        cdef Feature* feature
        self.weights = <const Weight*>tables.shorts("memm.weights", 2 * size, 1 << 16)
        for i in range(size):
            require(self.weights[i].tag < self.tag_count, "memm.weights")
        self.shift = 60
        while <Py_ssize_t>1 << 64 - self.shift < 3 * total:
            self.shift -= 1
        self.memory = Buffer(sizeof(Feature) << 64 - self.shift)
        self.features = <Feature*>self.memory.data
        for i in range(total):
            require(row[0] < count and first[i] < first[i + 1], "memm.keys")
            key = row[0]
            for j in range(MAX_SLOTS):
                key += templates[row[0]].factors[j] * row[1 + j]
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
        cdef int score_count = max(self.tag_count, TAG_ROW * self.span)
        cdef uint32_t* scores = <uint32_t*>scratch.reserve(4 * score_count + 3 * room + 1)
        cdef uint8_t* key = <uint8_t*>(scores + score_count)
        cdef Facts facts = self.attributes.facts(entry, readings, count, key + 1 + room)
        cdef const Record* alone[TAG_ROW]
        cdef long long trust = self.trust[facts.seen]
        cdef int i
        for i in range(ATTRIBUTE_COUNT):
            size = self.attributes.spell(i, &facts, key + 1) if self.asked >> i & 1 else NO_VALUE
            key[0] = i
            record.values[i] = NO_VALUE if size == NO_VALUE else self.values.find(key, 1 + size)
        self.sum_neighbours(record, scores)
        for i in range(count):
            scores[readings[i].tag] = -(readings[i].cost * trust // COST_SCALE)
        for i in range(TAG_ROW):
            alone[i] = record
        self.add(OWN, alone + REACH, NULL, readings, count, scores)
        for i in range(count):
            readings[i].cost = -<int32_t>scores[readings[i].tag]
        return 0

    cdef void sum_neighbours(self, Record* record, uint32_t* scores) noexcept nogil:
        """For every tag. `scores` has room for a row of `span` at each offset."""
        cdef const int32_t* window[TAG_ROW]
        cdef const Feature* feature
        cdef const Weight* weights
        cdef uint32_t* row
        cdef int16_t* sums
        cdef uint64_t key
        cdef int i, j, span = self.span
        for i in range(TAG_ROW):
            window[i] = record.values
        memset(scores, 0, TAG_ROW * span * sizeof(uint32_t))
        for i in range(self.groups[<int>NEIGHBOUR], self.groups[<int>NEIGHBOUR + 1]):
            if has_key(self.templates + i, window, &key):
                feature = find(self.features, self.shift, key)
                row = scores + self.templates[i].rows[0] * span
                weights = self.weights + feature.first
                if feature.count == <uint32_t>self.tag_count:
                    for j in range(self.tag_count):
                        row[j] += weights[j].value
                else:
                    scatter(weights, feature.count, row)
        for i in range(-REACH, REACH + 1):
            row, sums = scores + (i + REACH) * span, sums_of(record, span, i)
            for j in range(span if i else 0):
                sums[j] = max(-0x7FFF, min(<int32_t>row[j], 0x7FFF))

    cdef void add(
        self, int group, const Record** words, const int32_t* tags, const Reading* readings,
        int count, uint32_t* scores,
    ) noexcept nogil:
        """Add a group's weights to the readings' scores. `words` and `tags` go by offset.

        Each loop fetches what the next will read, so that the waits for memory overlap.
        """
        cdef uint64_t[MAX_TEMPLATES] keys
        cdef const Feature* sparse[MAX_TEMPLATES]
        cdef const Feature* dense[MAX_TEMPLATES]
        cdef const int32_t* window[TAG_ROW + 1]
        cdef const Feature* feature
        cdef int i, j, made = 0, sparse_count = 0, dense_count = 0
        for i in range(TAG_ROW):
            window[i] = &words[i - REACH].values[0]
        window[<int>TAG_ROW] = tags
        # Each key is written after those made, and stays there only if it is counted.
        for i in range(self.groups[group], self.groups[group + 1]):
            j = has_key(self.templates + i, window, keys + made)
            prefetch(self.features + home(keys[made], self.shift))
            made += j
        # Likewise a feature goes on both lists, and is counted on one at most. A dense one has a
        # weight for each tag. An absent one has the count 0, which wraps and so is not sparse.
        for i in range(made):
            feature = sparse[sparse_count] = dense[dense_count] = find(
                self.features, self.shift, keys[i]
            )
            prefetch(self.weights + feature.first)
            dense_count += feature.count == <uint32_t>self.tag_count
            sparse_count += feature.count - 1 < <uint32_t>self.tag_count - 1
        for j in range(count):
            for i in range(dense_count):
                scores[readings[j].tag] += self.weights[dense[i].first + readings[j].tag].value
        for i in range(sparse_count):
            scatter(self.weights + sparse[i].first, sparse[i].count, scores)


cdef inline bint has_key(
    const Template* template, const int32_t** window, uint64_t* key
) noexcept nogil:
    """False if a slot has no value, or one that no feature has."""
    cdef int i, value, missing = 0
    key[0] = template.number
    for i in range(MAX_SLOTS):
        value = window[template.rows[i]][template.columns[i]]
        key[0] += template.factors[i] * value
        missing |= value
    return missing >= 0  # Only NO_VALUE has the sign bit.


cdef inline void scatter(const Weight* weights, int count, uint32_t* scores) noexcept nogil:
    cdef int i
    # Most features are short. Reading SHORT weights always, and masking those beyond the count to
    # 0, saves a branch that cannot be predicted. The array is padded for it.
    for i in range(SHORT):
        scores[weights[i].tag] += weights[i].value & -(i < count)
    for i in range(SHORT, count):
        scores[weights[i].tag] += weights[i].value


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
    return key * GOLDEN_64 >> shift


cdef inline Feature* find(Feature* features, int shift, uint64_t key) noexcept nogil:
    """The key's slot, or else an empty one, which has no weights."""
    cdef uint64_t at = home(key, shift)
    # The minimum is 0 for an equal key and for an empty slot, so one branch tests both.
    while min(features[at].key ^ key, <uint64_t>features[at].count):
        at = (at + 1) & (~0ULL >> shift)
    return features + at
