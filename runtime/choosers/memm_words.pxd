# What a MEMM works out for a word when it is first met. Only `memm_search` includes this.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from tagloom.runtime.choosers.chooser cimport Chooser, new_record, record_of
from tagloom.runtime.choosers.memm cimport (
    MAX_SLOTS, MAX_SPAN, MAX_TEMPLATES, NEIGHBOUR, OWN, SHORT_VALUE, SIDES, Memm, Record, Template,
    Weight, drop_absent, short_key, sum_of, sums_of,
)
from tagloom.runtime.choosers.memm_attributes cimport ATTRIBUTE_COUNT, Descriptions
from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.core.key_index cimport Place, number_of, numbers_of
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros, prefetch
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef enum:
    COST_SCALE = 1024
    RECENT_BITS = 18


ctypedef int32_t[ATTRIBUTE_COUNT] Digits


# A thread's own. It starts as zeros.
cdef struct WordMemory:
    uint32_t[1 << RECENT_BITS] recent   # the last record with each hash of some of its digits
    uint32_t[MANY * MAX_TEMPLATES] rows
    bint is_used


cdef inline int score_new_words(
    Memm memm, Chooser chooser, const Entry* entries, ReadingList** lists, int count,
    WordMemory* memory, Buffer spelled, Buffer long_keys,
) except -1 nogil:
    """Turn each reading's cost into minus its own score, and give each word its record.

    Up to MANY words take each step together, so that their waits for memory overlap.
    """
    cdef Descriptions told
    cdef Digits[MANY] digits
    cdef const int32_t* words[MANY]
    cdef int i, attribute
    memset(digits, 0, count * sizeof(Digits))
    memm.attributes.describe(entries, lists, count, spelled, &told)
    for attribute in range(ATTRIBUTE_COUNT):
        if memm.asked >> attribute & 1:
            find_digits(memm, attribute, told.values[attribute], count, digits, long_keys)
    for i in range(count):
        words[i] = digits[i]
    score_own(memm, words, told.seen, lists, count, memory.rows)
    return give_records(memm, chooser, words, lists, count, memory)


cdef inline int fill_edge(Memm memm, Text name, Record* record, Buffer scratch) except -1 nogil:
    """The record and the sums of what lies beyond a sentence. Its attributes have one value."""
    cdef uint32_t[MAX_TEMPLATES] rows
    cdef Digits digits
    cdef const int32_t* word = digits
    cdef int attribute, side, count
    for attribute in range(ATTRIBUTE_COUNT):
        find_digits(memm, attribute, &name, 1, &digits, scratch)
    start_record(memm, digits, record)
    for side in range(SIDES):
        count = rows_of_words(memm, <int>NEIGHBOUR + side, &word, 1, rows)
        fill_sums(memm, rows, count, sums_of(record, memm.shown, side))
    return 0


cdef inline void copy_record(Memm memm, const Record* record, Record* copy) noexcept nogil:
    """With its sums. The two may be one."""
    cdef int side
    start_record(memm, record, copy)
    for side in range(SIDES if memm.span else 0):
        memmove(sums_of(copy, memm.shown, side), sums_of(record, memm.shown, side), memm.sums_size)


cdef inline void start_record(Memm memm, const int32_t* digits, Record* record) noexcept nogil:
    """One that its own sums follow."""
    cdef int side
    memmove(record, digits, memm.shown * sizeof(Record))
    for side in range(SIDES):
        record[memm.shown + side] = memm.record_size + side * memm.sums_size


cdef inline int find_digits(
    Memm memm, int attribute, const Text* values, int count, Digits* digits, Buffer scratch
) except -1 nogil:
    """Of one attribute."""
    cdef uint64_t[MANY] keys
    cdef const Place* homes[MANY]
    cdef int[MANY] long_words, found
    cdef const uint8_t* long_keys[MANY]
    cdef Py_ssize_t[MANY] sizes
    cdef Py_ssize_t room = 0
    cdef int i, long_count = 0, column = memm.columns[attribute]
    # No key has all the bits that a long or missing value gets here, which saves a branch.
    for i in range(count):
        keys[i] = short_key(attribute, Text(values[i].at, values[i].size & SHORT_VALUE))
        keys[i] |= -<uint64_t>(<size_t>values[i].size > SHORT_VALUE)
        long_words[long_count] = i
        long_count += values[i].size > SHORT_VALUE
    numbers_of(memm.short_values, keys, count, homes, <uint32_t*>digits + column, ATTRIBUTE_COUNT)
    if long_count:
        for i in range(long_count):
            sizes[i] = 1 + values[long_words[i]].size
            room += sizes[i]
        long_keys[0] = <uint8_t*>scratch.reserve(room)
        for i in range(long_count):
            long_keys[i] = long_keys[i - 1] + sizes[i - 1] if i else long_keys[0]
            (<uint8_t*>long_keys[i])[0] = attribute
            memcpy(<uint8_t*>long_keys[i] + 1, values[long_words[i]].at, sizes[i] - 1)
        memm.values.find_many(long_keys, sizes, long_count, found)
        for i in range(long_count):
            digits[long_words[i]][column] = (<int32_t*>memm.digits.data)[1 + found[i]]
    return 0


cdef inline int rows_of_words(
    Memm memm, int group, const int32_t** digits, int count, uint32_t* rows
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
    Memm memm, const int32_t** digits, const int* seen, ReadingList** lists, int count,
    uint32_t* rows,
) noexcept nogil:
    cdef int i, j, present, each = rows_of_words(memm, OWN, digits, count, rows)
    cdef const Weight* weights = memm.weights
    cdef Reading* readings
    cdef long long trust
    for i in range(count):
        for j in range(each if i + 1 < count else 0):
            prefetch(weights + rows[each + j] + memm.ranks[readings_in(lists[i + 1]).tag])
        present = drop_absent(rows, each)
        readings, trust = readings_in(lists[i]), memm.trust[seen[i]]
        for j in range(lists[i].count):
            readings[j].cost = readings[j].cost * trust // COST_SCALE
            readings[j].cost -= sum_of(weights, rows, present, memm.ranks[readings[j].tag])
        rows += each


cdef inline int give_records(
    Memm memm, Chooser chooser, const int32_t** digits, ReadingList** lists, int count,
    WordMemory* memory,
) except -1 nogil:
    """Words that look alike to their neighbours share a record, as most rare words can."""
    cdef uint32_t columns = (1 << memm.shown) - 1
    cdef uint32_t* recent[MANY]
    cdef uint32_t[MANY] records
    cdef Record* record
    cdef int i, side, new = 0
    if memory.is_used and not chooser.recorded:
        memset(memory.recent, 0, sizeof(memory.recent))
    memory.is_used = True
    find_recent(chooser, digits, count, columns, memory, recent)
    # The `new` words that need a record move to the front of `digits`.
    for i in range(count):
        lists[i].record = recent[i][0]
        record = <Record*>record_of(chooser, lists[i])
        if not (chooser.recorded and agree(record, digits[i], columns)):
            record = <Record*>new_record(chooser, lists[i], memm.record_size)
            memset(record, 0, memm.record_size)
            memcpy(record, digits[i], memm.shown * sizeof(Record))
            recent[i][0] = records[new] = lists[i].record
            digits[new], new = digits[i], new + 1
    for side in range(SIDES if memm.span else 0):
        give_sums(memm, chooser, side, digits, records, new, memory)
    return 0


cdef inline int give_sums(
    Memm memm, Chooser chooser, int side, const int32_t** digits, const uint32_t* records,
    int count, WordMemory* memory,
) except -1 nogil:
    """Records that look alike from one side share their sums for it. One with 0 has none yet."""
    cdef uint32_t* rows = memory.rows
    cdef uint32_t* recent[MANY]
    cdef const int32_t* new_digits[MANY]
    cdef uint32_t[MANY] new_sums
    cdef const Record* other
    cdef ReadingList sums
    cdef int i, j, rank, new = 0, column = memm.shown + side
    find_recent(chooser, digits, count, memm.side_columns[side], memory, recent)
    for i in range(count):
        other = <Record*>(chooser.records.data + recent[i][0])
        if other[column] and agree(other, digits[i], memm.side_columns[side]):
            sums.record = recent[i][0] + other[column]
        else:
            new_record(chooser, &sums, memm.sums_size)
            recent[i][0], new_digits[new], new_sums[new] = records[i], digits[i], sums.record
            new += 1
        (<Record*>(chooser.records.data + records[i]))[column] = sums.record - records[i]
    cdef int each = rows_of_words(memm, <int>NEIGHBOUR + side, new_digits, new, rows)
    for i in range(new):
        for j in range(each if i + 1 < new else 0):
            for rank in range(0, memm.span, 16):
                prefetch(memm.weights + rows[each + j] + rank)
        fill_sums(memm, rows, each, <int16_t*>(chooser.records.data + new_sums[i]))
        rows += each
    return 0


cdef inline void find_recent(
    Chooser chooser, const int32_t** digits, int count, uint32_t columns, WordMemory* memory,
    uint32_t** recent,
) noexcept nogil:
    """Where to look for a record that agrees with each word in these columns. It is fetched."""
    cdef uint64_t code
    cdef uint32_t rest
    cdef int i
    for i in range(count):
        code, rest = columns * GOLDEN_64, columns
        while rest:
            code, rest = (code + digits[i][count_trailing_zeros(rest)]) * GOLDEN_64, rest & rest - 1
        recent[i] = &memory.recent[code >> 64 - RECENT_BITS]
        prefetch(recent[i])
    for i in range(count):
        prefetch(chooser.records.data + recent[i][0])


cdef inline bint agree(const int32_t* one, const int32_t* other, uint32_t columns) noexcept nogil:
    cdef int32_t differences = 0
    while columns:
        differences |= one[count_trailing_zeros(columns)] ^ other[count_trailing_zeros(columns)]
        columns &= columns - 1
    return not differences


cdef inline void fill_sums(
    Memm memm, const uint32_t* rows, int count, int16_t* sums
) noexcept nogil:
    """Of these rows, for every tag. The loops over the ranks are made to be vectorised."""
    cdef int32_t[MAX_SPAN] scores
    cdef const Weight* row
    cdef uint32_t rank, span = memm.span
    cdef int i
    memset(scores, 0, span * sizeof(int32_t))
    for i in range(count):
        row = memm.weights + rows[i]
        for rank in range(span if rows[i] else 0):
            scores[rank] += <int32_t>(row[rank] << 16) >> 16 & -(row[rank] >> 16 == rank)
    for rank in range(span):
        sums[rank] = max(-0x7FFF, min(scores[rank], 0x7FFF))
