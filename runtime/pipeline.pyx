"""A model's loops in their order, with the caches and scratch space of one thread."""

from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.batch cimport END, Batch, Span
from tagloom.runtime.beam cimport Beam
from tagloom.runtime.lexicon cimport Reading
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.model cimport Model
from tagloom.runtime.viterbi cimport Viterbi
from tagloom.runtime.words cimport Narrowing, WordCache


cdef class Pipeline:
    cdef Model model
    cdef WordCache words
    cdef Viterbi viterbi
    cdef Beam beam
    cdef Narrowing pruner
    cdef Buffer carried

    def __init__(self, Model model not None):
        self.model = model
        self.words = WordCache(model)
        self.viterbi = None if model.hmm is None else Viterbi(model.hmm)
        self.beam = None if model.memm is None else Beam(model.memm)
        if model.hand_rules is not None:
            from tagloom.runtime.cg.pruner import Pruner

            self.pruner = Pruner(model.hand_rules, self.words)
        self.carried = Buffer(model.cascade.count * sizeof(int32_t))

    def tag(self, Batch batch not None):
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone cannot tag")
        with nogil:
            self.read(batch)
            if self.viterbi is not None:
                self.viterbi.run(batch, batch.lists)
            elif self.beam is not None:
                self.beam.run(batch, batch.lists)
            if self.pruner is not None:
                self.pruner.note_choices(batch)
            self.transform(batch)
            if self.pruner is not None:
                self.pruner.insist(batch)

    def readings(self, Batch batch not None):
        """What the chooser gets, as 32-bit integers: each token's count, and (tag, cost) pairs."""
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone have no readings")
        self.read(batch)
        cdef bytearray counts = bytearray(), pairs = bytearray()
        cdef const Reading* found
        cdef int i
        for i in range(batch.kept):
            if batch.words[i].size != END:
                found = batch.lists + batch.readings[i]
                counts += (<const char*>&found.tag)[:sizeof(int32_t)]
                pairs += (<const char*>(found + 1))[:found.tag * sizeof(Reading)]
        return counts, pairs

    cdef int read(self, Batch batch) except -1 nogil:
        """All that comes before the chooser."""
        self.words.run(batch)
        if self.beam is not None:
            self.beam.note(batch, <Reading*>self.words.readings.data, self.words.records.data)
        if self.pruner is not None:
            self.pruner.narrow(batch)
        batch.lists = <Reading*>self.words.readings.data
        return 0

    def apply(self, Batch batch not None):
        """Run the transformations alone, on the tags in the batch's fields."""
        cdef int i, tag
        cdef Span field
        with nogil:
            self.words.run(batch)
            for i in range(batch.size):
                if batch.words[i].size != END:
                    field = batch.fields[i]
                    tag = self.model.tag_numbers.find(batch.text + field.start, field.size)
                    batch.cells[i].tag = tag if tag >= 0 else self.model.tag_numbers.count
            self.transform(batch)

    cdef void transform(self, Batch batch) noexcept nogil:
        self.model.cascade.run(batch, <uint32_t*>self.words.rows.data, <int32_t*>self.carried.data)
