"""Readings and cohorts that a grammar cannot tell apart share a class, which is worked out once.

A reading's class has a bit for each set that it is in. A cohort's class has, for each offset, a
bit for each rule that could act with that cohort at that offset from the target.
"""

cimport cython
from libc.string cimport memcpy, memset

from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.core.memory cimport count_trailing_zeros


@cython.final
cdef class Classes:
    """`targets` says of each cohort's class whether any rule could act on it."""

    def __init__(self, Program program not None):
        self.program = program
        self.readings, self.cohorts = Interner(), Interner()
        self.key, self.targets = IntVector(), IntVector()
        self.bits, self.masks = Buffer(), Buffer()
        self.scratch = Buffer(8 * max(
            2 * (program.node_count // 64 + 1),
            program.slot_offsets.size * program.rule_words
            + (FIRST_LEVEL + program.levels.size + 1) * program.set_words,
        ))

    cdef int of_reading(self, IntVector atoms) except -1 nogil:
        """`atoms` are the nodes that the reading's tags match by themselves."""
        cdef Py_ssize_t size = 8 * self.program.set_words, known = self.readings.count
        atoms.sort_distinct()
        cdef int number = self.readings.add(atoms.at, 4 * atoms.size)
        if number == known:
            self.bits.reserve((known + 1) * size)
            self.derive(atoms, <uint64_t*>(self.bits.data + known * size))
        return number

    cdef int joined(self, int first, int second) except -1 nogil:
        self.key.size = 0
        self.key.extend(self.readings.key(first), self.readings.size(first) // 4)
        self.key.extend(self.readings.key(second), self.readings.size(second) // 4)
        return self.of_reading(self.key)

    cdef void derive(self, IntVector atoms, uint64_t* bits) noexcept nogil:
        """A set is false unless a part of it is true, so only the way up from the atoms is walked.

        A set that is open or situated gets the most that it can match.
        """
        cdef int i, word, n, words = self.program.node_count // 64 + 1
        cdef uint64_t* waiting = <uint64_t*>self.scratch.data
        cdef uint64_t* true = waiting + words
        cdef const int32_t* parts
        cdef const Node* node
        cdef const Facts* facts = self.program.facts
        cdef bint holds
        memset(waiting, 0, 16 * words)
        memset(bits, 0, 8 * self.program.set_words)
        for i in range(atoms.size):
            set_bit(waiting, atoms.at[i])
        for i in range(self.program.always.size):
            set_bit(waiting, self.program.always.at[i])
        # A node is numbered after its parts, and the lowest that waits is taken first. So its parts
        # are settled by then, and each parent that it wakes still lies ahead.
        for word in range(words):
            while waiting[word]:
                n = 64 * word + count_trailing_zeros(waiting[word])
                waiting[word] &= waiting[word] - 1
                node, holds = self.program.nodes + n, True
                parts = self.program.lists + node.parts.start
                if node.kind == ALL_OF:
                    for i in range(node.parts.count):
                        holds &= has_bit(true, parts[i])
                elif node.kind == WITHOUT:
                    holds = facts[parts[1]].flags & (OPEN | SITUATED) or not has_bit(true, parts[1])
                    holds &= has_bit(true, parts[0])
                elif node.kind == SHARED_MEMBER:
                    holds = has_bit(true, parts[0])
                if holds:
                    set_bit(true, n)
                    if facts[n].bit != NONE:
                        set_bit(bits, facts[n].bit)
                    for i in range(facts[n].parents.count):
                        set_bit(waiting, self.program.parents.at[facts[n].parents.start + i])

    cdef int of_cohort(self, IntVector views) except -1 nogil:
        """`views` are a `CohortClass` and its readings' classes, then those at each other level."""
        cdef Py_ssize_t size = 8 * OFFSETS * self.program.rule_words, known = self.cohorts.count
        cdef uint64_t* masks
        cdef int number = self.cohorts.add(views.at, 4 * views.size)
        if number == known:
            masks = <uint64_t*>(<char*>self.masks.reserve((known + 1) * size) + known * size)
            push(self.targets, self.fill_rule_masks(views.at, masks))
        return number

    cdef bint fill_rule_masks(self, const int32_t* views, uint64_t* masks) noexcept nogil:
        """Fill in a class's masks. Returns whether that of the target has any rule."""
        cdef const CohortClass* cohort = <const CohortClass*>views
        cdef const int32_t* kinds
        cdef int sets = self.program.set_words, rules = self.program.rule_words
        cdef int i, j, level, count = cohort.count
        cdef int view_count = FIRST_LEVEL + self.program.levels.size
        cdef uint64_t* seen = <uint64_t*>self.scratch.data
        cdef uint64_t* either = seen + view_count * sets
        cdef uint64_t* slots = either + sets
        cdef uint64_t* row
        cdef const uint64_t* bits
        cdef const FilterBits* met
        cdef Items own
        cdef uint64_t word, flip
        cdef int bit

        # `seen` gets a row of sets for each view: those that every reading is in, those of the
        # form, and those that some reading is in at each level. `either` is the union of the rows.
        memset(seen, 0, 8 * (view_count + 1) * sets)
        if count:
            memset(seen + EVERY_READING * sets, 0xFF, 8 * sets)
            memcpy(seen + THE_FORM * sets, bits_of(self, cohort.form), 8 * sets)
            memcpy(either, seen + THE_FORM * sets, 8 * sets)
        for level in range(self.program.levels.size if count else 0):
            row = seen + (FIRST_LEVEL + level) * sets
            kinds = kinds_of(cohort) + level * (count + 1)
            for i in range(-1, count):
                if kinds[i] != NONE:
                    bits = bits_of(self, kinds[i])
                    for j in range(sets):
                        row[j] |= bits[j]
                        either[j] |= bits[j]
                    for j in range(sets if i >= 0 and not level else 0):
                        seen[EVERY_READING * sets + j] &= bits[j]

        # A slot has a bit for each rule: whether its need in that slot is met, or it has none.
        # Only the sets in `either` can meet one. Negating a bit gives all ones or all zeros, which
        # spares a branch that could not be predicted.
        memcpy(slots, self.program.blank_slots.data, 8 * rules * self.program.slot_offsets.size)
        for j in range(sets):
            word = either[j]
            while word:
                bit = 64 * j + count_trailing_zeros(word)
                word &= word - 1
                own = self.program.facts[self.program.asked.at[bit]].filter_bits
                met = self.program.filter_bits + own.start
                for i in range(own.count):
                    slots[met[i].word] |= (
                        met[i].rules & -<uint64_t>has_bit(seen + met[i].view * sets, bit)
                    )

        # A rule is left at an offset if all the slots there let it through. Vetoes are flipped.
        memset(masks, 0xFF, 8 * OFFSETS * rules)
        if count == 1:
            memcpy(masks + REACH * rules, self.program.lone_rules.data, 8 * rules)
        for i in range(self.program.slot_offsets.size):
            row = masks + (REACH + self.program.slot_offsets.at[i]) * rules
            flip = -<uint64_t>self.program.slot_vetoes.at[i]
            for j in range(rules):
                row[j] &= slots[i * rules + j] ^ flip
        word = 0
        for j in range(rules):
            word |= masks[REACH * rules + j]
        return word != 0

    cdef Py_ssize_t weight(self) noexcept nogil:
        return (
            <Py_ssize_t>self.readings.count * (8 * self.program.set_words + 64)
            + <Py_ssize_t>self.cohorts.count * (8 * OFFSETS * self.program.rule_words + 64)
        )

    cdef void clear(self) noexcept nogil:
        self.readings.clear()
        self.cohorts.clear()
        self.targets.size = 0
