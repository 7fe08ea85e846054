"""A given column as evidence: a token's readings come from its value there, and from its word."""

from libc.stdint cimport int32_t, uint16_t

from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport MAX_READINGS, Reading
from tagloom.runtime.core.step cimport Evidence
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.lexicon cimport ReadingTable

cdef enum:
    WHOLE = 256


cdef class GivenColumn(Evidence):
    """A reading costs what the value says, plus a share of what the word says beside the prior.

    Neither can count against a tag by more than its limit, so neither rules one out alone.
    """

    cdef ReadingTable table
    cdef Buffer rows
    cdef const uint16_t* priors
    cdef int word_share, word_limit, value_limit, margin
    cdef readonly str column, tags_column

    def __init__(self, Tables tables, int tag_count, settings, probes):
        """`rows` has 1 + each value's row in the table, or 0 for one that only a rule has."""
        cdef int i, value
        self.table = ReadingTable(tables, "given", tag_count)
        self.priors = tables.shorts("given.priors", tag_count, 1 << 16)
        self.values = tables.strings("tests.given")
        self.named = self.values.count
        require(list(probes[len(probes) - 1]) == ["given", self.named], "given")
        self.rows = Buffer((1 + self.named + self.table.keys.count) * sizeof(int32_t))
        for i in range(self.table.keys.count):
            value = 1 + self.values.add(self.table.keys.key(i), self.table.keys.size(i))
            (<int32_t*>self.rows.data)[value] = 1 + i
        self.values.strings()  # Refuses values that are not UTF-8.
        self.column, self.tags_column = settings["column"], settings["tags_column"]
        numbers = [settings[key] for key in ("word_share", "word_limit", "value_limit", "margin")]
        require(all([0 <= number < 1 << 14 for number in numbers]), "given")
        require(self.column is not None and self.tags_column is not None, "given")
        self.word_share, self.word_limit, self.value_limit, self.margin = numbers

    cdef int weigh(self, int value, Reading* readings, int count) noexcept nogil:
        cdef Reading[3 * MAX_READINGS] both
        cdef Reading reading
        cdef int i, j, said, total = count
        cdef int row = (<int32_t*>self.rows.data)[value]
        if not row:
            return count
        for i in range(count):
            said = min(readings[i].cost - self.priors[readings[i].tag], self.word_limit)
            both[i] = Reading(readings[i].tag, said * self.word_share // WHOLE + self.value_limit)
        for j in range(self.table.first[row - 1], self.table.first[row]):
            i = 0
            while i < count and both[i].tag != self.table.tags[j]:
                i += 1
            if i == count:
                i, total = total, total + 1
                said = self.word_limit * self.word_share // WHOLE
                both[i] = Reading(self.table.tags[j], said + self.value_limit)
            both[i].cost += min(self.table.costs[j] - self.value_limit, 0)
        for i in range(1, total):
            reading, j = both[i], i
            while j and both[j - 1].cost > reading.cost:
                both[j] = both[j - 1]
                j -= 1
            both[j] = reading
        count = 0
        total = min(total, <int>MAX_READINGS)
        while count < total and both[count].cost - both[0].cost <= self.margin:
            readings[count] = Reading(both[count].tag, both[count].cost - both[0].cost)
            count += 1
        return count
