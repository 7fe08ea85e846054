"""The scores of all candidate transformations, kept up to date as the corpus is retagged.

A *context* is a template with a source tag and a value for each slot. A *candidate* is a context
and a target tag. Its score is the errors it would mend, less the right tags in its context.

Only contexts that occur at an error are stored. After a rule is applied, just the positions that
can see a changed tag are counted again, as in Ramshaw and Marcus. A context that first appears
then has an unknown number of right tags, which is counted only if it could be the best.
"""

from libc.stdint cimport int8_t, int32_t

from tagloom.runtime.interner cimport Interner
from tagloom.runtime.memory cimport Buffer

import numpy as np

cdef enum:
    MAX_SLOTS = 4
    MAX_KEYS = 256
    UNCOUNTED = -(1 << 30)
    TAG = 0


cdef struct Slot:
    int32_t feature, first, last


cdef struct Template:
    int32_t size, reach
    Slot[MAX_SLOTS] slots


cdef struct Key:
    int32_t template, source
    int32_t[MAX_SLOTS] values


cdef struct Candidate:
    int32_t context, target, mends


cdef class Scores:
    """features[position, 0] is the current tag, and changes. A negative feature has no value.

    Between sentences lie positions whose gold tag is negative, as many as a template can reach.
    A slot is (feature, first offset, last offset); the tag feature matches outside sentences too.
    """

    cdef int32_t[:, ::1] features
    cdef const int32_t[::1] gold
    cdef Template* templates
    cdef int template_count, reach
    cdef Buffer template_memory, rights, candidates
    cdef Interner contexts, pairs
    cdef dict postings

    def __init__(self, features, gold, templates):
        self.features, self.gold, self.template_count = features, gold, len(templates)
        self.template_memory = Buffer(len(templates) * sizeof(Template))
        self.templates = <Template*>self.template_memory.data
        for i, slots in enumerate(templates):
            assert len(slots) <= MAX_SLOTS and np.prod([b - a + 1 for _, a, b in slots]) <= MAX_KEYS
            self.templates[i].size = len(slots)
            for j, (feature, first, last) in enumerate(slots):
                self.templates[i].slots[j] = Slot(feature, first, last)
                if feature == TAG:
                    self.templates[i].reach = max(self.templates[i].reach, -first, last)
            self.reach = max(self.reach, self.templates[i].reach)
        self.rights, self.candidates = Buffer(), Buffer()
        self.contexts, self.pairs, self.postings = Interner(), Interner(), {}
        # Template by template, so that the part of the hash table in use stays in the cache.
        for i in range(self.template_count):
            self.count_everywhere(i)

    cdef int count_everywhere(self, int template) except -1:
        cdef Key[MAX_KEYS] keys
        cdef Interner local = Interner()
        cdef int at, i, found, first = self.contexts.count
        for at in range(len(self.gold)):
            if self.gold[at] >= 0 and self.gold[at] != self.features[at, TAG]:
                self.count(at, template, 1)
        for i in range(first, self.contexts.count):
            local.add(self.contexts.key(i), sizeof(Key))
            (<int32_t*>self.rights.data)[i] = 0
        for at in range(len(self.gold)):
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
        cdef int i, j, offset, earlier, value, made, count = 1
        keys[0].template, keys[0].source = template, self.features[at, TAG]
        for i in range(MAX_SLOTS):
            keys[0].values[i] = 0
        for i in range(form.size):
            slot, made = form.slots[i], 0
            for offset in range(slot.first, slot.last + 1):
                value, earlier = self.features[at + offset, slot.feature], slot.first
                while self.features[at + earlier, slot.feature] != value:
                    earlier += 1
                if value >= 0 and earlier == offset:
                    for j in range(count):
                        keys[made + j] = keys[j]
                        keys[made + j].values[i] = value
                    made += count
            count = made
        return count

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
        cdef int i, at, offset, value, count = 0
        cdef bint holds
        near = None
        for i in range(form.size):
            slot = form.slots[i]
            if slot.feature != TAG and slot.first == slot.last:
                found = self.positions(slot.feature, key.values[i]) - slot.first
                near = found if near is None or len(found) < len(near) else near
        if near is None:
            near = np.flatnonzero(np.asarray(self.features)[:, TAG] == key.source)
        cdef int32_t[::1] places = near.astype(np.int32)
        for at in places:
            holds = self.gold[at] >= 0 and self.features[at, TAG] == key.source
            for i in range(form.size if holds else 0):
                slot, offset = form.slots[i], form.slots[i].first
                value = key.values[i]
                while offset <= slot.last and self.features[at + offset, slot.feature] != value:
                    offset += 1
                holds &= offset <= slot.last
            if holds:
                places[count] = at
                count += 1
        return np.asarray(places)[:count]

    cdef object positions(self, int feature, int value):
        if feature not in self.postings:
            column = np.asarray(self.features)[:, feature]
            order = np.argsort(column, kind="stable").astype(np.int32)
            self.postings[feature] = order, column[order]
        order, values = self.postings[feature]
        first, end = values.searchsorted(np.array([value, value + 1], np.int32))
        return order[first:end]

    def best(self, int least):
        """The best candidate's number if it scores `least` or more. Ties go to the earliest."""
        cdef Candidate* candidates = <Candidate*>self.candidates.data
        cdef int32_t* rights = <int32_t*>self.rights.data
        cdef int i, context, best = -1, score = least - 1
        cdef list uncounted = []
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
                rights[context] = (np.asarray(self.gold)[self.matches(key)] == key.source).sum()
                if candidates[i].mends - rights[context] > score:
                    best, score = i, candidates[i].mends - rights[context]
        return best if best >= 0 else None

    def apply(self, int number):
        """Retag by a candidate. Return its template, source, values, target, mended and broken."""
        cdef Candidate candidate = (<Candidate*>self.candidates.data)[number]
        cdef Key key = (<Key*>self.contexts.key(candidate.context))[0]
        cdef int broken = (<int32_t*>self.rights.data)[candidate.context]
        changed = self.matches(key)
        distance = np.full(len(self.gold), self.reach + 1, np.int8)
        for offset in range(self.reach, -1, -1):
            distance[changed + offset] = distance[changed - offset] = offset
        near = np.flatnonzero(distance <= self.reach)
        self.recount(near, distance[near], -1)
        np.asarray(self.features)[changed, TAG] = candidate.target
        self.recount(near, distance[near], 1)
        values = [key.values[i] for i in range(self.templates[key.template].size)]
        return key.template, key.source, values, candidate.target, candidate.mends, broken

    cdef int recount(self, Py_ssize_t[::1] places, int8_t[::1] distances, int change) except -1:
        cdef int i, template
        for i in range(len(places)):
            for template in range(self.template_count if self.gold[places[i]] >= 0 else 0):
                if distances[i] <= self.templates[template].reach:
                    self.count(places[i], template, change)
        return 0
