"""What transformations, patterns and additions share: stages over the word cache's classes."""

from libc.stdint cimport uint16_t
from libc.string cimport memcpy, memset

from tagloom.runtime.core.batch cimport CAPACITY, MAX_CLASSES
from tagloom.runtime.fst.cascade cimport MAX_BEHIND, Stage, action_of, patches_of

cdef enum:
    END_SYMBOL = 0
    # The farthest test ahead, and one more token to tell whether that was the last.
    MAX_AHEAD = MAX_BEHIND + 1


cdef class StageRunner(PipelineStep):
    """`carried` holds a state for each stage, where a long sentence was cut.

    For a window stage, `remembered` holds the symbols before that place.
    """

    def __init__(self, Cascade cascade not None, WordCache words not None):
        self.cascade, self.words = cascade, words
        self.rows = Buffer(<Py_ssize_t>cascade.count * MAX_CLASSES * sizeof(uint32_t))
        self.values = Buffer(words.tests.facets * sizeof(int32_t))
        self.carried = Buffer(cascade.count * sizeof(int32_t))
        if any([cascade.stages[number].is_window for number in range(cascade.count)]):
            self.read = Buffer((MAX_BEHIND + CAPACITY) * sizeof(uint16_t))
            self.remembered = Buffer(cascade.count * MAX_BEHIND * sizeof(uint16_t))
            self.outputs = Buffer(CAPACITY * sizeof(int32_t))

    cdef const uint32_t* find_rows(self) noexcept nogil:
        """Each stage's row of symbols for each class of word so far, MAX_CLASSES apart."""
        cdef uint32_t* rows = <uint32_t*>self.rows.data
        cdef int i
        if self.clearings != self.words.clearings:
            self.clearings, self.classified = self.words.clearings, 0
        for i in range(self.classified, self.words.classes.count):
            memcpy(self.values.data, self.words.classes.key(i), self.words.classes.size(i))
            self.cascade.classify(<int32_t*>self.values.data, rows + i)
        self.classified = self.words.classes.count
        return rows

    cdef const int32_t* walk_windows(self, Batch batch, int number) noexcept nogil:
        """What a window stage writes for each item, or -1. It needs `find_rows` to have run."""
        cdef const Stage* stage = self.cascade.stages + number
        cdef const uint32_t* rows = <uint32_t*>self.rows.data + <size_t>number * MAX_CLASSES
        cdef uint16_t* remembered = <uint16_t*>self.remembered.data + number * MAX_BEHIND
        cdef uint16_t* symbols = <uint16_t*>self.read.data + MAX_BEHIND
        cdef int32_t* outputs = <int32_t*>self.outputs.data
        cdef int i, at, state, first = -MAX_BEHIND, end = first
        if not batch.resumes:
            memset(remembered, END_SYMBOL, MAX_BEHIND * sizeof(uint16_t))
        memcpy(symbols - MAX_BEHIND, remembered, MAX_BEHIND * sizeof(uint16_t))
        for i in range(batch.size):
            symbols[i] = stage.symbols[rows[batch.cells[i].word_class] + batch.cells[i].tag]
            outputs[i] = -1
        # A sentence has the items from `first` up to `end`, and each place outside it reads as its
        # end. The symbols are a copy, so a change shows in later windows only if it is put there.
        while first < batch.size:
            while end < batch.size and symbols[end] != END_SYMBOL:
                end += 1
            for i in range(max(first, 0), end):
                state, at = 0, i - stage.behind
                while state >= 0 and at <= i + MAX_AHEAD:
                    state = stage.arcs[state + (symbols[at] if first <= at < end else END_SYMBOL)]
                    at += 1
                if state < 0 and action_of(stage, state).count:
                    outputs[i] = patches_of(action_of(stage, state)).output
                    if stage.immediate and outputs[i] < self.cascade.width:
                        symbols[i] = stage.symbols[rows[batch.cells[i].word_class] + outputs[i]]
            first = end = end + 1
        memcpy(remembered, symbols + batch.kept - MAX_BEHIND, MAX_BEHIND * sizeof(uint16_t))
        return outputs
