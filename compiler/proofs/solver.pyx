"""An incremental SAT solver, by conflict-driven clause learning (Eén and Sörensson, 2003).

The proofs ask thousands of small questions under assumptions. Of the packaged solvers, python-sat
bundles code that forbids commercial use, pycosat starts afresh at each question, and pycryptosat
takes over ten times as long as MiniSat on these.

To Python a literal is a variable's number, or its negative. Here it is twice the number, plus one
if it is negative, so that `literal ^ 1` is its negation.
"""

cimport cython
from libc.stdint cimport int8_t, int32_t
from libc.stdlib cimport free, realloc

from tagloom.runtime.core.int_vector cimport IntVector, push
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    NONE = -1
    RESTART_UNIT = 100
    FIRST_FORGETTING = 4000
    # A learned clause over so few decision levels is never forgotten.
    KEPT_LEVELS = 3
    TRUE = 1
    FALSE = -1
    # Building takes about as long as so many visits to a clause, with its caller's share.
    CALL_WORK = 100
    INPUT_WORK = 20


cdef struct Clause:
    int32_t size
    int32_t levels  # How many decision levels it spanned when learned; 0 if it was given.
    int32_t[2] literals  # And so on, to `size`. The first two are the watched ones.


cdef struct Watch:
    int32_t clause
    int32_t blocker  # Another of its literals: if that is true, the clause need not be read.


cdef struct Watches:
    Watch* at
    int32_t size, room


cdef struct Variable:
    double activity
    int32_t level
    int32_t reason  # The clause that implied its value, or NONE.
    int32_t place  # In the heap, or NONE.
    int8_t was_true, seen


# The garbage collector must not clear the buffers before `__dealloc__` has read them.
@cython.no_gc
@cython.final
cdef class Solver:
    """Between calls nothing is decided, so whatever has a value follows from the clauses.

    `values` and `watches` are by literal; a value is 1, -1, or 0 for none. `trail` has the true
    literals in order, of which `propagated` have been followed up, and `levels` where each decision
    level begins in it. A clause is known by its offset in `clauses`. `visits` counts the clauses
    that propagation has come to, as a measure of time that is the same on every machine.
    """

    cdef Buffer variable_memory, value_memory, watch_memory
    cdef Variable* variables
    cdef int8_t* values
    cdef Watches* watches
    cdef IntVector clauses, trail, levels, heap, assumed, learned, marked
    cdef int count, propagated, learned_count, learned_limit
    cdef long long visits
    cdef double increment
    cdef bint is_contradictory
    cdef list failed

    def __cinit__(self):
        self.variable_memory, self.value_memory, self.watch_memory = Buffer(), Buffer(), Buffer()
        self.clauses, self.trail, self.levels = IntVector(), IntVector(), IntVector()
        self.heap, self.assumed = IntVector(), IntVector()
        self.learned, self.marked = IntVector(), IntVector()
        self.increment, self.learned_limit, self.failed = 1, FIRST_FORGETTING, []

    def __dealloc__(self):
        cdef int literal
        for literal in range(2 * self.count):
            free(self.watches[literal].at)

    def add(self, literals):
        """Require that one of these is true."""
        self.read(literals, self.learned)
        self.add_read()

    cdef int add_read(self) except -1:
        cdef IntVector clause = self.learned
        cdef int i, literal, kept = 0
        clause.sort_distinct()
        for i in range(clause.size):
            literal = clause.at[i]
            if self.values[literal] > 0 or (kept and clause.at[kept - 1] == literal ^ 1):
                return 0
            if not self.values[literal]:
                clause.at[kept] = literal
                kept += 1
        if kept > 1:
            self.attach(clause.at, kept, 0)
        elif kept:
            self.assign(clause.at[0], NONE)
        self.is_contradictory |= not kept or self.propagate() != NONE
        return 0

    def solve(self, assumptions, long conflicts):
        """Whether the clauses allow all the assumptions; None after so many conflicts."""
        cdef long run = 1, turn = 1
        self.read(assumptions, self.assumed)
        self.failed = []
        while not self.is_contradictory:
            if conflicts <= 0:
                return None
            answer = self.search(min(conflicts, RESTART_UNIT * run))
            self.undo(0)
            if answer is not None:
                return answer
            conflicts -= RESTART_UNIT * run
            # Knuth's reluctant doubling gives Luby's lengths of run: 1 1 2 1 1 2 4 and so on.
            turn, run = (turn + 1, 1) if turn & -turn == run else (turn, 2 * run)
            if self.learned_count > self.learned_limit:
                self.forget()
        return False

    def core(self):
        """After False: assumptions that are enough for that answer."""
        return {-(literal >> 1) if literal & 1 else literal >> 1 for literal in self.failed}

    def model(self):
        """After True: the literals that are true."""
        return {v if self.variables[v].was_true else -v for v in range(1, self.count)}

    cdef int read(self, literals, IntVector into) except -1:
        cdef int number
        into.size = 0
        for number in literals:
            push(into, self.literal(number))
        return 0

    cdef int literal(self, int number) except -1:
        if not 0 < abs(<long>number) < 1 << 28:
            raise ValueError(f"{number} is not a literal")
        if abs(number) >= self.count:
            self.grow(abs(number) + 1)
        return 2 * abs(number) + (number < 0)

    cdef int grow(self, Py_ssize_t count) except -1:
        cdef int v
        self.variables = <Variable*>self.variable_memory.reserve(count * sizeof(Variable))
        self.values = <int8_t*>self.value_memory.reserve(2 * count)
        self.watches = <Watches*>self.watch_memory.reserve(2 * count * sizeof(Watches))
        for v in range(self.count, count):
            self.variables[v] = Variable(0, 0, NONE, NONE, False, False)
            self.values[2 * v] = self.values[2 * v + 1] = 0
            self.watches[2 * v] = self.watches[2 * v + 1] = Watches(NULL, 0, 0)
            self.count = v + 1
            self.offer(v)
        return 0

    cdef inline Clause* clause(self, int offset) noexcept:
        return <Clause*>(self.clauses.at + offset)

    cdef int attach(self, const int32_t* literals, int size, int levels) except -1:
        cdef int offset = self.clauses.size
        push(self.clauses, size)
        push(self.clauses, levels)
        self.clauses.extend(literals, size)
        self.learned_count += levels > 0
        watch(self.watches + literals[0], Watch(offset, literals[1]))
        watch(self.watches + literals[1], Watch(offset, literals[0]))
        return offset

    cdef inline int assign(self, int literal, int reason) except -1:
        cdef Variable* variable = self.variables + (literal >> 1)
        self.values[literal], self.values[literal ^ 1] = 1, -1
        variable.level, variable.reason = self.levels.size, reason
        variable.was_true = not literal & 1
        return push(self.trail, literal)

    cdef int undo(self, int level) except -1:
        cdef int literal
        if self.levels.size > level:
            while self.trail.size > self.levels.at[level]:
                self.trail.size -= 1
                literal = self.trail.at[self.trail.size]
                self.values[literal] = self.values[literal ^ 1] = 0
                self.offer(literal >> 1)
            self.levels.size, self.propagated = level, self.trail.size
        return 0

    cdef object search(self, long conflicts):
        """Assumption n is decided at level n + 1, before any free choice."""
        cdef int conflict, literal
        while conflicts:
            conflict = self.propagate()
            if conflict != NONE:
                if not self.levels.size:
                    self.is_contradictory = True
                    return False
                self.learn(conflict)
                conflicts -= 1
                continue
            if self.levels.size < self.assumed.size:
                literal = self.assumed.at[self.levels.size]
                if self.values[literal] < 0:
                    self.blame(literal)
                    return False
            else:
                literal = self.choose()
                if literal == NONE:
                    return True
            push(self.levels, self.trail.size)
            if not self.values[literal]:
                self.assign(literal, NONE)
        return None

    cdef int propagate(self) except -2:
        """Assign all that clauses imply. Returns a clause that is false, or NONE."""
        cdef const int8_t* values = self.values
        cdef Watches* watches
        cdef Watch each
        cdef int32_t* literals
        cdef int i, k, kept, size, lost, conflict = NONE
        # A clause can imply nothing while its two watched literals are not false. So only those
        # that watch the literal just lost are read, and undoing an assignment moves no watch.
        while conflict == NONE and self.propagated < self.trail.size:
            lost = self.trail.at[self.propagated] ^ 1
            self.propagated += 1
            watches, kept = self.watches + lost, 0
            self.visits += 2 + watches.size
            for i in range(watches.size):
                each = watches.at[i]
                if conflict == NONE and values[each.blocker] <= 0:
                    literals = self.clause(each.clause).literals
                    # The other watched literal comes first, where `learn` expects an implied one.
                    literals[0] ^= literals[1] ^ lost
                    literals[1], each.blocker = lost, literals[0]
                    if values[literals[0]] <= 0:
                        k, size = 2, self.clause(each.clause).size
                        while k < size and values[literals[k]] < 0:
                            k += 1
                        if k < size:
                            literals[1], literals[k] = literals[k], lost
                            watch(self.watches + literals[1], each)
                            continue
                        if values[literals[0]]:
                            conflict = each.clause
                        else:
                            self.assign(literals[0], each.clause)
                watches.at[kept] = each
                kept += 1
            watches.size = kept
        return conflict

    cdef int learn(self, int conflict) except -1:
        """Add a clause that the conflict implies, and go back to where that clause implies."""
        cdef IntVector learned = self.learned
        cdef const int32_t* literals
        cdef Variable* variable
        cdef int k, literal = NONE, pending = 0, at = self.trail.size
        learned.size = 0
        push(learned, NONE)
        # `learned` and the `pending` seen literals of this level are together a false clause that
        # follows from the others. The latest is replaced by its reason until only one is pending.
        while literal == NONE or pending:
            literals = self.clause(conflict).literals
            for k in range(literal != NONE, self.clause(conflict).size):
                variable = self.variables + (literals[k] >> 1)
                if variable.level and not variable.seen:
                    variable.seen = True
                    self.bump(literals[k] >> 1)
                    if variable.level == self.levels.size:
                        pending += 1
                    else:
                        push(learned, literals[k])
            at -= 1
            while not self.variables[self.trail.at[at] >> 1].seen:
                at -= 1
            literal = self.trail.at[at]
            variable = self.variables + (literal >> 1)
            variable.seen, conflict = False, variable.reason
            pending -= 1
        learned.at[0] = literal ^ 1
        self.shorten()
        self.increment /= 0.95
        if learned.size == 1:
            self.undo(0)
            return self.assign(learned.at[0], NONE)
        self.marked.size = 0
        for k in range(1, learned.size):
            push(self.marked, self.level_of(learned.at[k]))
            if self.level_of(learned.at[k]) > self.level_of(learned.at[1]):
                learned.at[1], learned.at[k] = learned.at[k], learned.at[1]
        self.marked.sort_distinct()
        self.undo(self.level_of(learned.at[1]))
        return self.assign(learned.at[0], self.attach(learned.at, learned.size, self.marked.size))

    cdef inline int level_of(self, int literal) noexcept:
        return self.variables[literal >> 1].level

    cdef int shorten(self) except -1:
        """Drop each learned literal whose reason has only others of them, and clear `seen`."""
        cdef int i, kept = 1
        self.marked.size = 0
        self.marked.extend(self.learned.at, self.learned.size)
        for i in range(1, self.marked.size):
            if not self.follows(self.variables[self.marked.at[i] >> 1].reason):
                self.learned.at[kept] = self.marked.at[i]
                kept += 1
        self.learned.size = kept
        for i in range(self.marked.size):
            self.variables[self.marked.at[i] >> 1].seen = False
        return 0

    cdef bint follows(self, int reason) noexcept:
        cdef const int32_t* literals
        cdef int k
        if reason == NONE:
            return False
        literals = self.clause(reason).literals
        for k in range(1, self.clause(reason).size):
            if self.level_of(literals[k]) and not self.variables[literals[k] >> 1].seen:
                return False
        return True

    cdef int blame(self, int assumption) except -1:
        """Follow a false assumption's reasons back to decisions, all of which are assumptions."""
        cdef Variable* variable
        cdef const int32_t* literals
        cdef int k, at
        self.failed = [assumption]
        if not self.level_of(assumption):
            return 0
        self.variables[assumption >> 1].seen = True
        for at in range(self.trail.size - 1, self.levels.at[0] - 1, -1):
            variable = self.variables + (self.trail.at[at] >> 1)
            if variable.seen and variable.reason == NONE:
                self.failed.append(self.trail.at[at])
            elif variable.seen:
                literals = self.clause(variable.reason).literals
                for k in range(1, self.clause(variable.reason).size):
                    self.variables[literals[k] >> 1].seen = self.level_of(literals[k]) > 0
            variable.seen = False
        return 0

    cdef int forget(self) except -1:
        """Drop the older half of the learned clauses. At level 0 no reason is read again."""
        cdef IntVector old = self.clauses
        cdef Clause* clause
        cdef int literal, at = 0, older = self.learned_count // 2
        self.clauses, self.learned_count = IntVector(), 0
        for literal in range(2 * self.count):
            self.watches[literal].size = 0
        while at < old.size:
            clause = <Clause*>(old.at + at)
            at += 2 + clause.size
            older -= clause.levels > 0
            if older < 0 or clause.levels <= KEPT_LEVELS:
                self.attach(clause.literals, clause.size, clause.levels)
        self.learned_limit = self.learned_count + max(FIRST_FORGETTING, self.learned_count // 2)
        return 0

    # The heap has every variable without a value, and perhaps others. None is more active than
    # its parent, and activity counts recent conflicts most, because the increment keeps growing.

    cdef int choose(self) noexcept:
        """The most active variable without a value, with the value that it last had; or NONE."""
        cdef int v
        # Emptying the heap of variables that all have values would cost more than the search.
        while self.trail.size < self.count - 1:
            v = self.heap.at[0]
            self.variables[v].place = NONE
            self.heap.size -= 1
            if self.heap.size:
                self.sink(self.heap.at[self.heap.size])
            if not self.values[2 * v]:
                return 2 * v + (not self.variables[v].was_true)
        return NONE

    cdef inline int offer(self, int v) except -1:
        if v and self.variables[v].place == NONE:
            push(self.heap, v)
            self.lift(v, self.heap.size - 1)
        return 0

    cdef void bump(self, int v) noexcept:
        cdef int other
        self.variables[v].activity += self.increment
        if self.variables[v].activity > 1e100:
            for other in range(self.count):
                self.variables[other].activity *= 1e-100
            self.increment *= 1e-100
        if self.variables[v].place != NONE:
            self.lift(v, self.variables[v].place)

    cdef void lift(self, int v, int place) noexcept:
        while place and self.variables[v].activity > self.activity_at((place - 1) // 2):
            self.put(self.heap.at[(place - 1) // 2], place)
            place = (place - 1) // 2
        self.put(v, place)

    cdef void sink(self, int v) noexcept:
        """From the root."""
        cdef int place = 0, child = 1
        while child < self.heap.size:
            if child + 1 < self.heap.size and self.activity_at(child + 1) > self.activity_at(child):
                child += 1
            if self.activity_at(child) <= self.variables[v].activity:
                break
            self.put(self.heap.at[child], place)
            place, child = child, 2 * child + 1
        self.put(v, place)

    cdef inline double activity_at(self, int place) noexcept:
        return self.variables[self.heap.at[place]].activity

    cdef inline void put(self, int v, int place) noexcept:
        self.heap.at[place], self.variables[v].place = v, place


cdef inline int watch(Watches* watches, Watch each) except -1:
    cdef Watch* larger
    if watches.size == watches.room:
        larger = <Watch*>realloc(watches.at, (2 * watches.room + 3) * sizeof(Watch))
        if not larger:
            raise MemoryError
        watches.at, watches.room = larger, 2 * watches.room + 3
    watches.at[watches.size] = each
    watches.size += 1
    return 0


cdef class Gates:
    """The part of `circuit.Circuit` that turns gates into clauses, in the manner of Tseitin.

    A gate is an AND, and the same inputs get the same gate.
    """

    cdef readonly Solver solver
    cdef readonly int size
    cdef dict gates, inputs
    cdef long long building

    def __cinit__(self):
        self.solver, self.gates, self.inputs, self.size = Solver(), {}, {}, TRUE
        self.solver.add([TRUE])

    @property
    def work(self):
        """What building and solving have cost so far."""
        return self.building + self.solver.visits

    cpdef int wire(self) noexcept:
        self.size += 1
        return self.size

    def require(self, *wires):
        """At least one is true."""
        self.building += CALL_WORK
        self.solver.read(wires, self.solver.learned)
        self.solver.add_read()

    def any(self, wires):
        cdef int wire
        return -self.all([-wire for wire in wires])

    cpdef int all(self, wires) except 0:
        cdef list given = wires if type(wires) is list else list(wires)
        cdef int wire, only = TRUE
        cdef bint are_several = False
        self.building += CALL_WORK + INPUT_WORK * len(given)
        for wire in given:
            if wire == FALSE:
                return FALSE
            if wire != TRUE:
                are_several |= only != TRUE and wire != only
                only = wire
        if not are_several:
            return only
        inputs = frozenset(given) - _JUST_TRUE
        if (known := self.gates.get(inputs)) is not None:
            return known
        for wire in inputs:
            if -wire in inputs:
                return FALSE
        return self.new_gate(inputs)

    cdef int new_gate(self, frozenset inputs) except 0:
        cdef Solver solver = self.solver
        cdef int wire, gate = self.wire(), own = solver.literal(gate)
        self.gates[inputs], self.inputs[gate] = gate, inputs
        self.building += CALL_WORK
        for wire in inputs:
            solver.learned.size = 0
            push(solver.learned, own ^ 1)
            push(solver.learned, solver.literal(wire))
            solver.add_read()
        solver.learned.size = 0
        push(solver.learned, own)
        for wire in inputs:
            push(solver.learned, solver.literal(-wire))
        solver.add_read()
        return gate

    def helping(self, wires):
        """The wires whose being true can help to make these true, through any number of gates."""
        cdef list pending = list(wires)
        cdef set found = set(pending)
        cdef int wire, other
        while pending:
            wire = pending.pop()
            for other in self.inputs.get(abs(wire), ()):
                other = other if wire > 0 else -other
                if other not in found:
                    found.add(other)
                    pending.append(other)
        return found


cdef frozenset _JUST_TRUE = frozenset([TRUE])
