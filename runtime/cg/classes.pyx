"""Readings and cohorts that a grammar cannot tell apart share a class, which is worked out once.

A reading's class has a bit for each set that it is in. A cohort's lists those of its readings.
"""

cimport cython
from libc.string cimport memcpy, memset

from tagloom.runtime.cg.memo cimport memo_weight, weight_of
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.core.memory cimport SLACK, count_trailing_zeros, prefetch

from tagloom.runtime.core.memory import dense_buffer

cdef enum:
    # A circuit works out its reaches anew when they have more `Wires` than this.
    MAX_WIRES = 1 << 18
    MAX_FIRING_BITS = 14
    # How many words of gates are looked up together.
    BATCH = 32


@cython.final
cdef class Circuit:
    """Finds all the sets that a reading is in, 64 at a time.

    A set that needs all its parts, or one part without another, is a *gate*. Any other is true as
    soon as one part is. The *wires* are a row of bits: those of a class, and then each gate's
    inputs and output. A node's *reach* is the wires that it sets without passing a gate.

    A node's `uses` begin at its `first_use`. Each is a set that it makes true, or ~ a wire. The
    reaches of `atoms`, and of recent `firings` of gates, are found when they are first needed.
    A set that is open or situated gets the most that it can match.
    """

    def __init__(self, Program program not None):
        cdef IntVector firsts = zeros(program.node_count)
        cdef Items reach
        self.program, self.walked = program, IntVector()
        self.place_gates(firsts)
        self.link(firsts)
        self.firing_bits = min((64 * self.words).bit_length(), MAX_FIRING_BITS)
        self.firings = dense_buffer(sizeof(Firing) << self.firing_bits)
        self.atoms = Buffer(sizeof(Items) * program.node_count)
        self.reaches, self.is_walked = dense_buffer(), Buffer(program.node_count)
        # Three rows of wires: those that are always set, those of `run`, and those of `walk`.
        self.vectors = Buffer(3 * 8 * self.words)
        self.walked.extend(program.always.at, program.always.size)
        self.walk(&reach)
        set_wires(self, <uint64_t*>self.vectors.data, reach)

    cdef int place_gates(self, IntVector firsts) except -1:
        """Find each gate's first wire. Its inputs come in a row, and then its output.

        A gate's tier is above those of the gates that lead to it, and an empty word follows each.
        Within a tier, differences lie apart from the rest, because many of them are true at once.
        """
        cdef Program program = self.program
        cdef IntVector tiers = zeros(program.node_count), ends = zeros(2)
        cdef int n, i, group, size, wire = 64 * program.set_words
        cdef const Node* node
        for n in range(program.node_count):
            node = program.nodes + n
            for i in range(node.parts.start, node.parts.start + node.parts.count):
                tiers.at[n] = max(tiers.at[n], tiers.at[program.lists[i]])
            if is_gate(program, node):
                group = 2 * tiers.at[n] + (node.kind == WITHOUT)
                while ends.size <= group:
                    push(ends, 0)
                ends.at[group] += node.parts.count + 1
                tiers.at[n] += 1
        for group in range(ends.size):
            size, ends.at[group] = ends.at[group], wire
            wire = wire + size + 127 & -64 if group & 1 or group + 1 == ends.size else wire + size
        self.words = wire // 64
        self.gates, self.gate_nodes = Buffer(sizeof(Gates) * self.words), zeros(wire)
        cdef Gates* gates = <Gates*>self.gates.data
        for n in range(program.node_count):
            node = program.nodes + n
            if is_gate(program, node):
                group = 2 * (tiers.at[n] - 1) + (node.kind == WITHOUT)
                wire = firsts.at[n] = ends.at[group]
                gates[wire >> 6].firsts |= 1ULL << (wire & 63)
                if node.kind == WITHOUT:
                    gates[wire + 1 >> 6].negated |= 1ULL << (wire + 1 & 63)
                wire += node.parts.count
                gates[wire >> 6].outputs |= 1ULL << (wire & 63)
                self.gate_nodes.at[wire], ends.at[group] = n, wire + 1
        return 0

    cdef int link(self, IntVector firsts) except -1:
        """Count each node's uses, and then fill them in from the end of its range to the start."""
        cdef Program program = self.program
        cdef int n, i, part
        cdef const Node* node
        self.first_use = zeros(program.node_count + 1)
        cdef int32_t* first = self.first_use.at
        for n in range(program.node_count):
            node = program.nodes + n
            for i in range(parts_heeded(program, node)):
                first[program.lists[node.parts.start + i]] += 1
        for n in range(program.node_count):
            first[n + 1] += first[n]
        self.uses = zeros(first[program.node_count])
        for n in range(program.node_count):
            node = program.nodes + n
            for i in range(parts_heeded(program, node)):
                part = program.lists[node.parts.start + i]
                first[part] -= 1
                self.uses.at[first[part]] = ~(firsts.at[n] + i) if firsts.at[n] else n
        return 0

    cdef const uint64_t* run(self, IntVector atoms) except NULL nogil:
        """The wires of a reading whose tags match these nodes. They last until the next run."""
        cdef uint64_t* wires = <uint64_t*>self.vectors.data + self.words
        cdef const Gates* gates = <Gates*>self.gates.data
        cdef Items* reaches = <Items*>self.atoms.data
        cdef Firing[BATCH] fired
        cdef uint64_t inputs, outputs, carry = 0
        cdef Py_ssize_t i, word, count = 0
        if self.reach_count > MAX_WIRES:
            self.forget()
        for i in range(atoms.size):
            prefetch(<Wires*>self.reaches.data + reaches[atoms.at[i]].start)
        memcpy(wires, self.vectors.data, 8 * self.words)
        for i in range(atoms.size):
            if not reaches[atoms.at[i]].start:
                push(self.walked, atoms.at[i])
                self.walk(reaches + atoms.at[i])
            set_wires(self, wires, reaches[atoms.at[i]])
        # An output leads only to later tiers, so a word's inputs are complete when its turn comes.
        # Adding 1 at a gate's first input carries into its output only if all the inputs are ones.
        # The output was 0, so the carry ends there. A gate may go on into the next word.
        for word in range(self.program.set_words, self.words):
            inputs = wires[word] ^ gates[word].negated
            outputs = inputs + gates[word].firsts + carry
            carry, outputs = outputs < inputs, outputs & gates[word].outputs
            fired[count].outputs, fired[count].word = outputs, word
            count += outputs != 0
            if count == BATCH or not gates[word].outputs:
                fire(self, wires, fired, count)
                count = 0
        return wires

    cdef int walk(self, Items* reach) except -1 nogil:
        """Find the reach of the nodes in `walked`, and empty that. No reach starts at 0."""
        cdef uint64_t* wires = <uint64_t*>self.vectors.data + 2 * self.words
        cdef Py_ssize_t count = max(self.reach_count, 1)
        cdef Wires* found = <Wires*>self.reaches.reserve((count + self.words) * sizeof(Wires))
        cdef int i, node, use, done = 0
        while done < self.walked.size:
            node, done = self.walked.at[done], done + 1
            if self.program.facts[node].bit != NONE:
                set_bit(wires, self.program.facts[node].bit)
            for i in range(self.first_use.at[node], self.first_use.at[node + 1]):
                use = self.uses.at[i]
                if use < 0:
                    set_bit(wires, ~use)
                elif not self.is_walked.data[use]:
                    self.is_walked.data[use] = True
                    push(self.walked, use)
        for i in range(done):
            self.is_walked.data[self.walked.at[i]] = False
        reach.start, self.walked.size = count, 0
        for i in range(self.words):
            if wires[i]:
                found[count], count = Wires(wires[i], i), count + 1
                wires[i] = 0
        reach.count, self.reach_count = count - reach.start, count
        return 0

    cdef void forget(self) noexcept nogil:
        memset(self.atoms.data, 0, self.atoms.room)
        memset(self.firings.data, 0, self.firings.room)
        self.reach_count = 0


cdef int fire(Circuit circuit, uint64_t* wires, const Firing* fired, int count) except -1 nogil:
    """Set the wires that some outputs reach. Each loop fetches what the next one reads."""
    cdef Firing* slots[BATCH]
    cdef uint64_t outputs
    cdef int i, wire
    for i in range(count):
        outputs = fired[i].outputs * GOLDEN_64
        outputs = (outputs ^ outputs >> 32) * GOLDEN_64 + fired[i].word * SECOND_64
        slots[i] = <Firing*>circuit.firings.data + (outputs >> 64 - circuit.firing_bits)
        prefetch(slots[i])
    for i in range(count):
        prefetch(<Wires*>circuit.reaches.data + slots[i].reach.start)
    for i in range(count):
        outputs = fired[i].outputs
        if slots[i].outputs != outputs or slots[i].word != fired[i].word:
            slots[i].outputs, slots[i].word = outputs, fired[i].word
            while outputs:
                wire = 64 * fired[i].word + count_trailing_zeros(outputs)
                push(circuit.walked, circuit.gate_nodes.at[wire])
                outputs &= outputs - 1
            circuit.walk(&slots[i].reach)
        set_wires(circuit, wires, slots[i].reach)
    return 0


cdef inline void set_wires(Circuit circuit, uint64_t* wires, Items reach) noexcept nogil:
    cdef const Wires* some = <Wires*>circuit.reaches.data + reach.start
    cdef int i
    for i in range(reach.count):
        wires[some[i].word] |= some[i].bits


cdef inline bint is_gate(Program program, const Node* node) noexcept:
    """A difference is none if what it takes away is not known from a class's bits."""
    if node.kind == WITHOUT:
        return not program.facts[program.lists[node.parts.start + 1]].flags & (OPEN | SITUATED)
    return node.kind == ALL_OF and node.parts.count


cdef inline int parts_heeded(Program program, const Node* node) noexcept:
    """How many of a set's parts, from the first, bear on the most that it can match."""
    if node.kind == SHARED_MEMBER or (node.kind == WITHOUT and not is_gate(program, node)):
        return 1
    return node.parts.count


cdef IntVector zeros(Py_ssize_t count):
    cdef IntVector ints = IntVector()
    memset(ints.grow(count), 0, 4 * count)
    return ints


@cython.final
cdef class Classes:
    """A reading's class is the number of its row of `bits`, which are the keys of `readings`.

    `delimiters` has a bit for each of the hard and the soft ones that a cohort's class is among.
    """

    def __init__(self, Program program not None):
        self.program, self.circuit, self.by_atoms = program, Circuit(program), Memo()
        self.readings, self.cohorts, self.delimiters = Interner(), Interner(), IntVector()

    cdef int of_reading(self, IntVector atoms) except -1 nogil:
        """`atoms` are the nodes that the reading's tags match by themselves."""
        # The key is padded to a multiple of 8 atoms, so that most look-ups loop equally often.
        cdef int size = 4 * (atoms.size + 7 & -8)
        memset(atoms.at + atoms.size, 0xFF, SLACK)
        cdef int kind = self.by_atoms.get(atoms.at, size)
        if kind == NONE:
            kind = self.readings.add(self.circuit.run(atoms), 8 * self.program.set_words)
            self.bits = <const uint64_t*>key_at(self.readings, 0)
            self.by_atoms.put(atoms.at, size, kind)
        return kind

    cdef int of_cohort(self, IntVector views) except -1 nogil:
        """`views` are a `CohortClass` and its readings' classes, then those at each other level."""
        cdef int known = self.cohorts.count
        cdef int number = self.cohorts.add(views.at, 4 * views.size)
        if number == known:
            push(self.delimiters, delimiters_among(self, <const CohortClass*>views.at))
        return number

    cdef Py_ssize_t weight(self) noexcept nogil:
        return weight_of(self.readings) + memo_weight(self.by_atoms) + weight_of(self.cohorts)

    cdef void clear(self) noexcept nogil:
        self.delimiters.size = 0
        self.by_atoms.clear()
        self.readings.clear()
        self.cohorts.clear()


cdef int delimiters_among(Classes classes, const CohortClass* cohort) noexcept nogil:
    cdef int[2] sets = [classes.program.delimiters, classes.program.soft_delimiters]
    cdef int i, j, bit, found = 0
    for j in range(2):
        for i in range(cohort.count if sets[j] != NONE else 0):
            bit = classes.program.facts[sets[j]].bit
            found |= has_bit(bits_of(classes, kinds_of(cohort)[i]), bit) << j
    return found
