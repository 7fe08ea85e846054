"""Fits a MEMM's weights, a token at a time, by McMahan's FTRL-Proximal.

An *event* is a token with several readings. Its loss is minus the log probability of its right tag
among those readings, once without the features that see tags to the right and once with them, so
that the two passes share all other weights. Time goes with the readings, not with the tagset.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport expf, fabsf, sqrtf
from libc.stdint cimport int32_t

from tagloom.runtime.lexicon cimport MAX_READINGS
from tagloom.runtime.memm cimport MAX_TEMPLATES
from tagloom.runtime.memory cimport Buffer, prefetch

import numpy as np

cdef enum:
    MOST = 2 * MAX_READINGS

# Keeps the first steps of a weight small; in the units of a gradient.
cdef float DAMPING = 1.0


cdef struct Weight:
    int32_t tag
    float value
    float pull      # the sum of its gradients, less the pull towards each value it has had
    float norm      # the root of the sum of their squares


cdef struct Use:
    int32_t weight, reading


def candidate_tags(
    const int32_t[:, ::1] features, const int32_t[::1] starts, const int32_t[::1] tags, int count
):
    """The tags that each of `count` features may have weights for: (first, tags), in order.

    They are the readings of the events that have the feature.
    """
    cdef Py_ssize_t i, at, column, size = 0
    cdef int32_t feature
    cdef int32_t[::1] order
    cdef int32_t[::1] marks = np.full(np.max(tags, initial=0) + 1, -1, np.int32)
    cdef Buffer found = Buffer()
    cdef long long pair
    for column in range(features.shape[1]):
        order = np.argsort(np.asarray(features[:, column])).astype(np.int32)
        for i in range(len(order)):
            feature = features[order[i], column]
            for at in range(starts[order[i]], starts[order[i] + 1] if feature >= 0 else 0):
                if marks[tags[at]] != feature:
                    marks[tags[at]] = feature
                    pair = <long long>feature << 16 | tags[at]
                    (<long long*>found.reserve(8 * size + 8))[size] = pair
                    size += 1
    pairs = np.sort(np.frombuffer(found.data[:8 * size], np.int64))
    first = np.searchsorted(pairs >> 16, np.arange(count + 1))
    return first.astype(np.int32), (pairs & 0xFFFF).astype(np.int32)


@cython.final
cdef class Maxent:
    """Event e has features[e], -1 for none; those from column `first_pass` on see to the right.

    Its readings are starts[e]:starts[e + 1] of `tags` and of `priors`, their log probabilities in
    the lexicon, and the right one is the gold[e]th. Feature f has weights for the tags
    weighted[first[f]:first[f + 1]], which are in order.
    """

    cdef const int32_t[:, ::1] features
    cdef const int32_t[::1] starts, tags, levels, gold, first
    cdef const float[::1] priors
    cdef float[:, ::1] memory, trusts
    cdef Weight* table
    cdef Buffer uses
    cdef int first_pass
    cdef float rate, l1, l2

    def __init__(
        self, features, first_pass, starts, tags, priors, levels, gold, first, weighted, level_count
    ):
        self.features, self.first_pass, self.starts, self.tags = features, first_pass, starts, tags
        self.priors, self.levels, self.gold, self.first = priors, levels, gold, first
        memory = np.zeros((len(weighted) + 1, 4), np.float32)
        memory.view(np.int32)[:len(weighted), 0] = weighted
        self.memory, self.trusts = memory, np.ones((level_count, 2), np.float32)
        self.table = <Weight*>&self.memory[0, 0]
        self.uses = Buffer(MAX_TEMPLATES * MOST * sizeof(Use))

    @property
    def weights(self):
        return np.asarray(self.memory)[:len(self.memory) - 1, 1]

    @property
    def trust(self):
        return np.asarray(self.trusts)[:, 0]

    def epoch(self, const int32_t[::1] events, float rate, float l1, float l2):
        """The penalties are on the loss of all epochs so far."""
        cdef Py_ssize_t i
        self.rate, self.l1, self.l2 = rate, l1, l2
        for i in range(len(events)):
            if i + 2 < len(events):
                prefetch(&self.features[events[i + 2], 0])
                self.foresee(events[i + 1])
            self.step(events[i])
            if i % 4096 == 0:
                PyErr_CheckSignals()

    cdef void foresee(self, int event) noexcept:
        cdef Py_ssize_t column
        for column in range(self.features.shape[1]):
            prefetch(self.table + self.first[max(self.features[event, column], 0)])

    cdef void step(self, int event) noexcept:
        cdef const int32_t* tags = &self.tags[self.starts[event]]
        cdef const float* priors = &self.priors[self.starts[event]]
        cdef float* trust = &self.trusts[self.levels[event], 0]
        cdef Use* uses = <Use*>self.uses.data
        cdef float[MOST] scores, slopes, second
        cdef float slope
        cdef int i, count = self.starts[event + 1] - self.starts[event]
        cdef int columns = self.features.shape[1]
        cdef int shared = self.gather(event, 0, self.first_pass, uses)
        cdef int used = shared + self.gather(event, self.first_pass, columns, uses + shared)

        for i in range(count):
            scores[i], second[i] = trust[0] * priors[i], 0
        for i in range(shared):
            scores[uses[i].reading] += self.table[uses[i].weight].value
        differentiate(scores, count, self.gold[event], slopes)
        if self.first_pass < columns:
            for i in range(shared, used):
                scores[uses[i].reading] += self.table[uses[i].weight].value
            differentiate(scores, count, self.gold[event], second)
            for i in range(count):
                slopes[i] = (slopes[i] + second[i]) / 2

        for i in range(used):
            slope = slopes[uses[i].reading] if i < shared else second[uses[i].reading]
            self.update(self.table + uses[i].weight, slope)
        slope = 0
        for i in range(count):
            slope += slopes[i] * priors[i]
        trust[1] += slope * slope
        trust[0] -= self.rate * slope / sqrtf(trust[1])

    cdef int gather(self, int event, int first, int end, Use* uses) noexcept:
        """List the weights that the features in some columns have for the event's readings."""
        cdef const int32_t* tags = &self.tags[self.starts[event]]
        cdef const Weight* table = self.table
        cdef int column, feature, reading, at, size, half, used = 0
        cdef int count = self.starts[event + 1] - self.starts[event]
        for column in range(first, end):
            feature = self.features[event, column]
            if feature < 0:
                continue
            for reading in range(count if self.first[feature + 1] > self.first[feature] else 0):
                at, size = self.first[feature], self.first[feature + 1] - self.first[feature]
                while size > 1:
                    half = size >> 1
                    at += half if table[at + half].tag <= tags[reading] else 0
                    size -= half
                uses[used] = Use(at, reading)
                used += table[at].tag == tags[reading]
        return used

    cdef inline void update(self, Weight* weight, float slope) noexcept:
        if fabsf(slope) < 1e-3:
            return
        cdef float norm = sqrtf(weight.norm * weight.norm + slope * slope)
        weight.pull += slope - (norm - weight.norm) / self.rate * weight.value
        weight.norm = norm
        cdef float excess = max(fabsf(weight.pull) - self.l1, 0)
        excess /= (DAMPING + norm) / self.rate + self.l2
        weight.value = -excess if weight.pull > 0 else excess


cdef void differentiate(const float* scores, int count, int gold, float* slopes) noexcept:
    """The loss's slope at each score: the reading's probability, less 1 for the right one."""
    cdef float top = scores[0], total = 0
    cdef int i
    for i in range(count):
        top = max(top, scores[i])
    for i in range(count):
        slopes[i] = expf(scores[i] - top)
        total += slopes[i]
    for i in range(count):
        slopes[i] = slopes[i] / total - (i == gold)
