"""The stages' tables, checked. A `StageRunner` runs them."""

from libc.stdint cimport uint8_t

from tagloom.runtime.core.batch cimport MAX_CLASSES, MAX_DELAY
from tagloom.runtime.core.tables cimport require

cdef enum:
    MAX_TRIGGER_WORDS = 16

# How many numbers of the stored array each takes.
cdef Py_ssize_t HEAD = sizeof(Action) // sizeof(int32_t), PATCH = sizeof(Patch) // sizeof(int32_t)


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
            stage.root, stage.is_window = stages[i]["root"], "behind" in stages[i]
            if stage.is_window:
                stage.behind, stage.immediate = stages[i]["behind"], stages[i]["immediate"]
                require(0 <= stage.behind <= MAX_BEHIND, name)
            load_diagram(stage, tables, name + ".words", rows, facet_sizes)
            load_arcs(stage, tables, name, <long>states * symbols, symbols, outputs or tag_count)
            if name + ".triggers" in tables.arrays:
                check_triggers(tables, name, symbols)

    cdef void classify(self, const int32_t* values, uint32_t* rows) noexcept nogil:
        """Find each stage's row of symbols for a word, and store them MAX_CLASSES apart."""
        cdef int i
        for i in range(self.count):
            rows[<size_t>i * MAX_CLASSES] = row_of(self.stages + i, values) * self.width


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


cdef int check_triggers(Tables tables, str name, Py_ssize_t symbols) except -1:
    """They hold no index, so only their sizes matter."""
    cdef Py_ssize_t words = tables.length(name + ".trigger_bounds") // 2
    require(0 < words <= MAX_TRIGGER_WORDS, name + ".trigger_bounds")
    tables.view(name + ".trigger_bounds", "I", 2 * words)
    tables.view(name + ".triggers", "I", symbols * words)
    return 0


cdef int load_arcs(
    Stage* stage, Tables tables, str name, long arcs, int symbols, int outputs
) except -1:
    cdef Py_ssize_t i, end, at = 0, size = tables.length(name + ".actions")
    cdef const Action* action
    cdef const Patch* patches
    stage.actions = tables.ints(name + ".actions", size, 0, 2**31 - 1)
    kind = ".window" if stage.is_window else ".arcs"
    stage.arcs = tables.ints(name + kind, arcs, -size, arcs - symbols + 1)
    # Indexed by arc: which values are the start of a state's row or of an action.
    cdef Buffer flags = Buffer(size + arcs)
    cdef uint8_t* valid = flags.data + size
    cdef uint8_t all_valid = True
    for i in range(arcs // symbols):
        valid[i * symbols] = True
    while at < size:
        action = action_of(stage, ~at)
        require(at + HEAD <= size and action.next_state < arcs and valid[action.next_state], name)
        patches, end = patches_of(action), at + HEAD + PATCH * <Py_ssize_t>action.count
        require(end <= size, name)
        for i in range(action.count):
            require(patches[i].back <= MAX_DELAY and patches[i].output < outputs, name)
        valid[~at] = True
        at = end
    for i in range(arcs):
        all_valid &= valid[stage.arcs[i]]
    return require(all_valid, name)
