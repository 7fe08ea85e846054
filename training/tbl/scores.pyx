"""The scores of all candidate transformations, kept up to date as the corpus is retagged.

A *context* is a template with a source tag and a value for each slot. A *candidate* is a context
and a target tag. Its score is the errors it would mend, less the right tags in its context.

Only contexts that occur at an error are stored. After a rule is applied, just the positions that
can see a changed tag are counted again, as in Ramshaw and Marcus. A context that first appears
then has an unknown number of right tags, which is counted only if it could be the best.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int8_t, int32_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer

import numpy as np

cdef enum:
    MAX_SLOTS = 4
    MAX_KEYS = 256
    UNCOUNTED = -(1 << 30)
    TAG = 0

SLOT_LIMIT = MAX_SLOTS
KEY_LIMIT = MAX_KEYS


cdef struct Slot:
    int32_t feature, width, first, last


cdef struct Template:
    int32_t size, reach
    Slot[MAX_SLOTS] slots


cdef struct Key:
    int32_t template, source
    int32_t[MAX_SLOTS] values


cdef struct Candidate:
    int32_t context, target, mends


@cython.final
cdef class Scores:
    """features[position, 0] is the current tag, and changes. A negative feature has no value.

    Between sentences lie positions whose gold tag is negative, as many as a template can reach.
    A slot is (feature, width, first offset, last offset), and holds a value that any of `width`
    features has at any of those offsets; the tag feature matches outside sentences too.
    Positions from `counted` on are retagged like the rest, and count for no score.
    """

    cdef int32_t[:, ::1] features
    cdef const int32_t[::1] gold
    cdef Template* templates
    cdef int template_count, reach, counted
    cdef Buffer template_memory, rights, candidates
    cdef Interner contexts, pairs
    cdef dict postings

    def __init__(self, features, gold, counted, templates):
        self.counted = counted
        self.features, self.gold, self.template_count = features, gold, len(templates)
        self.template_memory = Buffer(len(templates) * sizeof(Template))
        self.templates = <Template*>self.template_memory.data
        for i, slots in enumerate(templates):
            assert len(slots) <= MAX_SLOTS
            assert np.prod([width * (b - a + 1) for _, width, a, b in slots]) <= MAX_KEYS
            self.templates[i].size = len(slots)
            for j, (feature, width, first, last) in enumerate(slots):
                self.templates[i].slots[j] = Slot(feature, width, first, last)
                if feature == TAG:
                    self.templates[i].reach = max(self.templates[i].reach, -first, last)
            self.reach = max(self.reach, self.templates[i].reach)
        self.rights, self.candidates = Buffer(), Buffer()
        self.contexts, self.pairs, self.postings = Interner(), Interner(), {}
        # Template by template, so that the part of the hash table in use stays in the cache.
        for i in range(self.template_count):
            self.count_everywhere(i)
            PyErr_CheckSignals()

    cdef int count_everywhere(self, int template) except -1:
        cdef Key[MAX_KEYS] keys
        cdef Interner local = Interner()
        cdef int at, i, found, first = self.contexts.count
        for at in range(self.counted):
            if self.gold[at] >= 0 and self.gold[at] != self.features[at, TAG]:
                self.count(at, template, 1)
        for i in range(first, self.contexts.count):
            local.add(self.contexts.key(i), sizeof(Key))
            (<int32_t*>self.rights.data)[i] = 0
        for at in range(self.counted):
            if self.gold[at] == self.features[at, TAG]:
                for i in range(self.keys_at(at, template, keys)):
                    found = local.find(keys + i, sizeof(Key))
                    if found >= 0:
                        (<int32_t*>self.rights.data)[first + found] += 1
        return 0

    cdef int keys_at(self, int at, int template, Key* keys) noexcept:
        """The distinct contexts of a template that hold at a position."""
        cdef Template* form = self.templates + template
        cdef Slot slot
        cdef int i, j, offset, feature, value, made, count = 1
        keys[0].template, keys[0].source = template, self.features[at, TAG]
        for i in range(MAX_SLOTS):
            keys[0].values[i] = 0
        # keys[:count] are all the combinations of values of the slots before i. Each new value of
        # slot i makes a copy of them; the first is made in place.
        for i in range(form.size):
            slot, made = form.slots[i], 0
            for offset in range(slot.first, slot.last + 1):
                for feature in range(slot.feature, slot.feature + slot.width):
                    value = self.features[at + offset, feature]
                    if value >= 0 and not self.occurs(at, slot, offset - 1, value):
                        for j in range(count):
                            keys[made + j] = keys[j]
                            keys[made + j].values[i] = value
                        made += count
            count = made
            if not count:
                break
        return count

    cdef inline bint occurs(self, int at, Slot slot, int last, int value) noexcept:
        """Whether a slot has this value at some offset up to `last`."""
        cdef int offset, feature
        for offset in range(slot.first, last + 1):
            for feature in range(slot.feature, slot.feature + slot.width):
                if self.features[at + offset, feature] == value:
                    return True
        return False

    cdef int count(self, int at, int template, int change) except -1:
        cdef Key[MAX_KEYS] keys
        cdef int32_t[2] pair
        cdef int i, known, index
        for i in range(self.keys_at(at, template, keys)):
            if self.gold[at] == self.features[at, TAG]:
                index = self.contexts.find(keys + i, sizeof(Key))
                if index >= 0:
                    (<int32_t*>self.rights.data)[index] += change
                continue
            known = self.contexts.count
            pair[0], pair[1] = self.contexts.add(keys + i, sizeof(Key)), self.gold[at]
            if pair[0] == known:
                (<int32_t*>self.rights.reserve(4 * (known + 1)))[known] = UNCOUNTED
            known, index = self.pairs.count, self.pairs.add(pair, sizeof(pair))
            if index == known:
                self.candidates.reserve((known + 1) * sizeof(Candidate))
                (<Candidate*>self.candidates.data)[index] = Candidate(pair[0], pair[1], 0)
            (<Candidate*>self.candidates.data)[index].mends += change
        return 0

    cdef object matches(self, Key key):
        """The positions in a context, looked for near its rarest value that never changes."""
        cdef Template* form = self.templates + key.template
        cdef Slot slot
        cdef int i, at, count = 0
        cdef bint holds
        near = None
        for i in range(form.size):
            slot = form.slots[i]
            if slot.feature != TAG and slot.first == slot.last:
                found = self.positions(slot, key.values[i]) - slot.first
                near = found if near is None or len(found) < len(near) else near
        if near is None:
            near = np.flatnonzero(np.asarray(self.features)[:, TAG] == key.source)
        cdef int32_t[::1] places = near.astype(np.int32)
        for at in places:
            holds = self.gold[at] >= 0 and self.features[at, TAG] == key.source
            for i in range(form.size):
                holds = holds and self.occurs(at, form.slots[i], form.slots[i].last, key.values[i])
            if holds:
                places[count] = at
                count += 1
        return np.asarray(places)[:count]

    cdef object positions(self, Slot slot, int value):
        if slot.feature not in self.postings:
            columns = np.asarray(self.features)[:, slot.feature:slot.feature + slot.width].ravel()
            order = np.flatnonzero(columns >= 0)
            order = order[np.argsort(columns[order], kind="stable")]
            self.postings[slot.feature] = (order // slot.width).astype(np.int32), columns[order]
        order, values = self.postings[slot.feature]
        first, end = values.searchsorted(np.array([value, value + 1], np.int32))
        return order[first:end]

    def best(self, int least):
        """The best candidate's number if it scores `least` or more. Ties go to the earliest."""
        cdef Candidate* candidates = <Candidate*>self.candidates.data
        cdef int32_t* rights = <int32_t*>self.rights.data
        cdef int i, context, best = -1, score = least - 1
        cdef list uncounted = []
        # A score is never above `mends`, so most candidates are passed over on that alone. An
        # uncounted context has moved from UNCOUNTED by far less than half of it.
        for i in range(self.pairs.count):
            if candidates[i].mends > score:
                context = candidates[i].context
                if rights[context] < UNCOUNTED // 2:
                    uncounted.append(i)
                elif candidates[i].mends - rights[context] > score:
                    best, score = i, candidates[i].mends - rights[context]
        for i in uncounted:
            if candidates[i].mends > score:
                context = candidates[i].context
                key = (<Key*>self.contexts.key(context))[0]
                places = self.matches(key)
                gold = np.asarray(self.gold)[places[places < self.counted]]
                rights[context] = (gold == key.source).sum()
                if candidates[i].mends - rights[context] > score:
                    best, score = i, candidates[i].mends - rights[context]
        return best if best >= 0 else None

    def errors(self):
        """Rows of context, target and errors mended, for all candidates; each context's rights.

        It is for a corpus that has not been retagged.
        """
        candidates = self.candidates.data[:self.pairs.count * sizeof(Candidate)]
        rights = self.rights.data[:self.contexts.count * sizeof(int32_t)]
        return np.frombuffer(candidates, np.int32).reshape(-1, 3), np.frombuffer(rights, np.int32)

    def context(self, int number):
        """Its template, source and values, and the positions where it holds."""
        cdef Key key = (<Key*>self.contexts.key(number))[0]
        values = [key.values[i] for i in range(self.templates[key.template].size)]
        return key.template, key.source, values, self.matches(key)

    def apply(self, int number):
        """Retag by a candidate.

        Return its (template, source, values, target); mended, broken, the gain beyond `counted`, and
        the positions changed.
        """
        cdef Candidate candidate = (<Candidate*>self.candidates.data)[number]
        cdef Key key = (<Key*>self.contexts.key(candidate.context))[0]
        cdef int broken = (<int32_t*>self.rights.data)[candidate.context]
        changed = self.matches(key)
        # Only a template that reaches a changed tag can count differently. Those counts are taken
        # out under the old tags, and put back under the new. The nearest change is written last.
        distance = np.full(len(self.gold), self.reach + 1, np.int8)
        for offset in range(self.reach, -1, -1):
            distance[changed + offset] = distance[changed - offset] = offset
        near = np.flatnonzero(distance[:self.counted] <= self.reach)
        self.recount(near, distance[near], -1)
        np.asarray(self.features)[changed, TAG] = candidate.target
        self.recount(near, distance[near], 1)
        values = [key.values[i] for i in range(self.templates[key.template].size)]
        gold = np.asarray(self.gold)[changed[changed >= self.counted]]
        gain = int((gold == candidate.target).sum() - (gold == key.source).sum())
        rule = key.template, key.source, values, candidate.target
        return rule, candidate.mends, broken, gain, changed

    cdef int recount(self, Py_ssize_t[::1] places, int8_t[::1] distances, int change) except -1:
        cdef int i, template
        for i in range(len(places)):
            for template in range(self.template_count if self.gold[places[i]] >= 0 else 0):
                if distances[i] <= self.templates[template].reach:
                    self.count(places[i], template, change)
        return 0
