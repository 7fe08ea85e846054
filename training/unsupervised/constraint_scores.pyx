"""The scores of Brill's unsupervised learner, kept up to date as words lose their other tags.

A *context* is the word or the sure tag on one side of a token. A *candidate* is a context and a set
of tags that some undecided token has there. A tag's *lift* is how often its sure tokens are in the
context, over how often they would be by chance. Brill takes the tag with the greatest lift, and
scores it by its count there times its *margin*: 1 less the next best lift over its own.

Two things differ here. One is added to both counts of a lift, so that a tag which is never sure is
not ruled out everywhere. And the score is the tokens to be decided, times margin ** 4: Brill's
spends thousands of rules on rare sets in common contexts.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer

import numpy as np

cdef enum:
    UNDECIDED = -1
    ANY_TAG = -2

# The kinds of context. An even one looks left, and an odd one right.
cdef enum:
    TAG_BEFORE, TAG_AFTER, WORD_BEFORE, WORD_AFTER, KINDS


cdef struct Key:
    int32_t kind, value
    int32_t member      # a tag, or a candidate's set


cdef struct Candidate:
    Key key
    int32_t tokens
    int64_t cells       # where `links` lists the cell of each of its tags, and then of any tag


@cython.final
cdef class Scores:
    """Set s has the tags members[starts[s]:starts[s + 1]], and token i has the set sets[i].

    Before and after each sentence lies a token whose one tag is the boundary. A negative word is
    no context. Tokens from `counted` on are decided like the rest, and count for no score.
    `tags` has each token's sure tag, or -1.
    """

    cdef readonly object tags
    cdef int32_t[::1] sure, undecided
    cdef const int32_t[::1] words, sets, members
    cdef const int64_t[::1] starts
    cdef int64_t[::1] totals
    cdef Py_ssize_t counted, decided, undecided_count, link_count
    cdef Interner cell_numbers, candidate_numbers
    cdef Buffer cells, candidates, links

    def __init__(self, words, sets, starts, members, Py_ssize_t counted):
        cdef Py_ssize_t at
        cdef int kind
        self.words, self.sets, self.starts, self.members = words, sets, starts, members
        self.tags = np.where(np.diff(starts) == 1, members[starts[:-1]], UNDECIDED)[sets]
        self.sure, self.counted = self.tags, counted
        self.undecided = np.flatnonzero(self.tags < 0).astype(np.int32)
        self.undecided_count = len(self.undecided)
        self.totals = np.bincount(self.tags[:counted] + 1, minlength=members.max() + 2)[1:]
        self.decided = np.count_nonzero(self.tags[1:counted] >= 0)
        self.cell_numbers, self.candidate_numbers = Interner(), Interner()
        self.cells, self.candidates, self.links = Buffer(), Buffer(), Buffer()
        for at in range(1, counted - 1):
            for kind in range(KINDS):
                self.count(at, kind, 1)

    def best(self):
        """The best candidate's score, tag, set, kind and value; or None if none scores above 0."""
        cdef const Candidate* candidate
        cdef const int32_t* cells = <int32_t*>self.cells.data
        cdef const int32_t* links
        cdef const int32_t* tags
        cdef int i, number, size, top, tag = 0, chosen = -1
        cdef double share, lift, first, second, margin, score, best = 1e-9
        for number in range(self.candidate_numbers.count):
            candidate = <Candidate*>self.candidates.data + number
            # A margin is 1 at most, so a candidate scores no more than its tokens.
            if candidate.tokens <= best:
                continue
            links = <int32_t*>self.links.data + candidate.cells
            size = self.starts[candidate.key.member + 1] - self.starts[candidate.key.member]
            tags, first, second, top = &self.members[self.starts[candidate.key.member]], 0, 0, 0
            share = cells[links[size]] / <double>max(self.decided, 1)
            for i in range(size):
                lift = (cells[links[i]] + 1) / (share * self.totals[tags[i]] + 1)
                if lift > first:
                    first, second, top = lift, first, i
                elif lift > second:
                    second = lift
            margin = 1 - second / first
            score = candidate.tokens * (margin * margin) * (margin * margin)
            if score > best:
                best, chosen, tag = score, number, tags[top]
        if chosen < 0:
            return None
        cdef Key key = (<Candidate*>self.candidates.data)[chosen].key
        return best, tag, key.member, key.kind, key.value

    def select(self, int tag, const unsigned char[::1] is_target, int kind, int value):
        """Give the tag to undecided tokens of these sets in this context, and list them.

        It goes from left to right with immediate effect, as a constraint does.
        """
        cdef Py_ssize_t i, at, left = 0
        cdef list decided = []
        # undecided[:left] are those seen so far that stay, in order, so the list shrinks in place.
        for i in range(self.undecided_count):
            at = self.undecided[i]
            if is_target[self.sets[at]] and self.value(at, kind) == value:
                self.decide(at, tag)
                decided.append(at)
            else:
                self.undecided[left] = at
                left += 1
        self.undecided_count = left
        return decided

    cdef int decide(self, Py_ssize_t at, int tag) except -1:
        cdef int kind
        if at >= self.counted:
            self.sure[at] = tag
            return 0
        for kind in range(KINDS):
            self.count(at, kind, -1)
        self.sure[at] = tag
        self.totals[tag] += 1
        self.decided += 1
        for kind in range(KINDS):
            self.count(at, kind, 1)
        if at + 2 < self.counted:
            self.count(at + 1, TAG_BEFORE, 1)
        if at > 1:
            self.count(at - 1, TAG_AFTER, 1)
        return 0

    cdef inline int value(self, Py_ssize_t at, int kind) noexcept:
        at += 1 if kind & 1 else -1
        return self.sure[at] if kind < WORD_BEFORE else self.words[at]

    cdef int count(self, Py_ssize_t at, int kind, int change) except -1:
        """Count a token in one of its contexts: in its tag's cell, or else with its candidate."""
        cdef Key key = Key(kind, self.value(at, kind), self.sure[at])
        cdef int number
        if key.value < 0:
            return 0
        if key.member != UNDECIDED:
            for key.member in (self.sure[at], ANY_TAG):
                number = self.cell(key)
                (<int32_t*>self.cells.data)[number] += change
        else:
            key.member = self.sets[at]
            number = self.candidate(key)
            (<Candidate*>self.candidates.data)[number].tokens += change
        return 0

    cdef int cell(self, Key key) except -1:
        cdef int known = self.cell_numbers.count, number = self.cell_numbers.add(&key, sizeof(Key))
        if number == known:
            (<int32_t*>self.cells.reserve(4 * (known + <Py_ssize_t>1)))[number] = 0
        return number

    cdef int candidate(self, Key key) except -1:
        cdef int cell, known = self.candidate_numbers.count
        cdef int number = self.candidate_numbers.add(&key, sizeof(Key))
        cdef Py_ssize_t i
        if number == known:
            self.candidates.reserve((known + 1) * sizeof(Candidate))
            (<Candidate*>self.candidates.data)[number] = Candidate(key, 0, self.link_count)
            for i in range(self.starts[key.member], self.starts[key.member + 1]):
                self.link(Key(key.kind, key.value, self.members[i]))
            self.link(Key(key.kind, key.value, ANY_TAG))
        return number

    cdef int link(self, Key key) except -1:
        cdef int cell = self.cell(key)
        (<int32_t*>self.links.reserve(4 * self.link_count + 4))[self.link_count] = cell
        self.link_count += 1
        return 0
