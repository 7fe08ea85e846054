"""Runs the stages: for each token and stage, one symbol and one transition."""

from libc.stdint cimport uint8_t

from tagloom.runtime.batch cimport MAX_DELAY, Cell, quarter
from tagloom.runtime.tables cimport require


cdef class Cascade:
    """Stages of constraints have the `prefix` "cg.", no tags, and patches below `outputs`."""

    def __init__(
        self, Tables tables, stages, int tag_count, list facet_sizes, str prefix="", int outputs=0
    ):
        cdef Stage* stage
        cdef int i, symbols, states, rows
        self.tables = tables
        self.count = len(stages)
        self.width = tag_count + 2
        self.memory = Buffer(self.count * sizeof(Stage))
        self.stages = <Stage*>self.memory.data
        for i in range(self.count):
            name, stage = f"{prefix}stage{i + 1}", self.stages + i
            symbols, states = stages[i]["symbols"], stages[i]["states"]
            rows = tables.length(name + ".symbols") // self.width
            require(symbols > 0 and states > 0 and rows > 0, name)
            stage.symbols = tables.shorts(name + ".symbols", rows * self.width, symbols)
            stage.root = stages[i]["root"]
            load_diagram(stage, tables, name + ".words", rows, facet_sizes)
            load_arcs(stage, tables, name, <long>states * symbols, symbols, outputs or tag_count)

    cdef void classify(self, const int32_t* values, uint32_t* rows) noexcept nogil:
        """Find each stage's row of symbols for a word, and store them MAX_CLASSES apart."""
        cdef int i
        for i in range(self.count):
            rows[<size_t>i * MAX_CLASSES] = row_of(self.stages + i, values) * self.width

    cdef void run(self, Batch batch, const uint32_t* rows, int32_t* carried) noexcept nogil:
        """`carried` holds each stage's state where a long sentence was cut."""
        cdef int[5] cuts
        cdef int i, state
        cdef Cell* cells = batch.cells
        cdef const Stage* stage
        # Four runs of sentences go in step, so that their loads overlap.
        quarter(batch, cuts)
        for i in range(self.count):
            stage = self.stages + i
            state = carried[i] if batch.resumes else 0
            if batch.kept < batch.size:
                carried[i] = walk(stage, rows, cells, cells + batch.kept, state)
                walk(stage, rows, cells + batch.kept, cells + batch.size, carried[i])
            else:
                walk_four(stage, rows, cells, cuts, state)
            rows += MAX_CLASSES


cdef inline int32_t act(const int32_t* action, Cell* cell) noexcept nogil:
    cdef int i
    for i in range(action[1]):
        (cell - action[2 + 2 * i]).tag = action[3 + 2 * i]
    return action[0]


cdef inline int32_t walk(
    const Stage* stage, const uint32_t* rows, Cell* cell, Cell* end, int32_t state
) noexcept nogil:
    while cell < end:
        state = stage.arcs[state + stage.symbols[rows[cell.word_class] + cell.tag]]
        if state < 0:
            state = act(stage.actions + ~state, cell)
        cell += 1
    return state


cdef void walk_four(
    const Stage* stage, const uint32_t* rows, Cell* cells, const int* cuts, int32_t state
) noexcept nogil:
    cdef const int32_t* arcs = stage.arcs
    cdef const uint16_t* symbols = stage.symbols
    cdef Cell* a = cells
    cdef Cell* b = cells + cuts[1]
    cdef Cell* c = cells + cuts[2]
    cdef Cell* d = cells + cuts[3]
    cdef Py_ssize_t p = state, q = 0, r = 0, s = 0
    cdef Py_ssize_t i, steps = min(cuts[1], cuts[2] - cuts[1], cuts[3] - cuts[2], cuts[4] - cuts[3])
    for i in range(steps):
        p = arcs[p + symbols[rows[a[i].word_class] + a[i].tag]]
        q = arcs[q + symbols[rows[b[i].word_class] + b[i].tag]]
        r = arcs[r + symbols[rows[c[i].word_class] + c[i].tag]]
        s = arcs[s + symbols[rows[d[i].word_class] + d[i].tag]]
        if p < 0:
            p = act(stage.actions + ~p, a + i)
        if q < 0:
            q = act(stage.actions + ~q, b + i)
        if r < 0:
            r = act(stage.actions + ~r, c + i)
        if s < 0:
            s = act(stage.actions + ~s, d + i)
    walk(stage, rows, a + steps, b, p)
    walk(stage, rows, b + steps, c, q)
    walk(stage, rows, c + steps, d, r)
    walk(stage, rows, d + steps, cells + cuts[4], s)


cdef int load_diagram(Stage* stage, Tables tables, str name, int rows, list sizes) except -1:
    """A node is its facet and a child for each value: an earlier node's offset, or ~row."""
    cdef Py_ssize_t i, end, at = 0, size = tables.length(name)
    cdef const int32_t* diagram = tables.ints(name, size, -rows, size + len(sizes))
    cdef Buffer is_node = Buffer(size)
    while at < size:
        require(0 <= diagram[at] < len(sizes), name)
        end = at + 1 + sizes[diagram[at]]
        require(end <= size, name)
        for i in range(at + 1, end):
            require(diagram[i] < 0 or (diagram[i] < at and is_node.data[diagram[i]]), name)
        is_node.data[at] = True
        at = end
    require(-rows <= stage.root < size and (stage.root < 0 or is_node.data[stage.root]), name)
    stage.diagram = diagram
    return 0


cdef int load_arcs(
    Stage* stage, Tables tables, str name, long arcs, int symbols, int tag_count
) except -1:
    cdef Py_ssize_t i, end, at = 0, size = tables.length(name + ".actions")
    cdef const int32_t* actions = tables.ints(name + ".actions", size, 0, 2**31 - 1)
    stage.arcs = tables.ints(name + ".arcs", arcs, -size, arcs - symbols + 1)
    stage.actions = actions
    # Indexed by arc: which values are the start of a state's row or of an action.
    cdef Buffer marks = Buffer(size + arcs)
    cdef uint8_t* valid = marks.data + size
    cdef uint8_t all_valid = True
    for i in range(arcs // symbols):
        valid[i * symbols] = True
    while at < size:
        require(at + 2 <= size and actions[at] < arcs and valid[actions[at]], name)
        end = at + 2 + 2 * <Py_ssize_t>actions[at + 1]
        require(end <= size, name)
        for i in range(at + 2, end, 2):
            require(actions[i] <= MAX_DELAY and actions[i + 1] < tag_count, name)
        valid[~at] = True
        at = end
    for i in range(arcs):
        all_valid &= valid[stage.arcs[i]]
    return require(all_valid, name)
