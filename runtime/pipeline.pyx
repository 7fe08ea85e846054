"""A model's loops in their order, with the caches and scratch space of one thread."""

from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.batch cimport END, Batch, Chance, Span, chances_of, others_of
from tagloom.runtime.beam cimport Beam
from tagloom.runtime.lexicon cimport Reading
from tagloom.runtime.model cimport Model
from tagloom.runtime.transformer cimport Transformer
from tagloom.runtime.viterbi cimport Viterbi
from tagloom.runtime.words cimport Narrowing, Step, WordCache


cdef class Pipeline(Step):
    """In a model that votes, the `lattice` is the poll, and each voter has a pipeline."""

    cdef Model model
    cdef WordCache words
    cdef Viterbi viterbi
    cdef Beam beam
    cdef Narrowing pruner
    cdef Step lattice, transduction, matcher, adder
    cdef Transformer transformer

    def __init__(self, Model model not None):
        self.model = model
        self.words = WordCache(model)
        self.viterbi = None if model.hmm is None else Viterbi(model.hmm)
        self.beam = None if model.memm is None else Beam(model.memm)
        if model.hand_rules is not None:
            from tagloom.runtime.cg.pruner import Pruner

            self.pruner = Pruner(model.hand_rules, self.words)
        self.transformer = Transformer(model.cascade, self.words)
        self.make_extras(model)

    cdef int make_extras(self, Model model) except -1:
        if model.voters is not None:
            from tagloom.runtime.voting import Poll

            self.lattice = Poll(model.voters, [Pipeline(voter) for voter in model.voters.models])
        elif model.by_word:
            self.make_lattice()
        if model.transducer is not None:
            from tagloom.runtime.hmm_transducer import Transduction

            self.transduction = self.words.classifier = Transduction(model.transducer, self.words)
        if model.patterns is not None:
            from tagloom.runtime.patterns import Matcher

            self.matcher = Matcher(model.patterns, self.words)
        if model.additions is not None:
            from tagloom.runtime.additions import Adder

            self.adder = Adder(model.additions, self.words)
        return 0

    cdef int make_lattice(self) except -1:
        from tagloom.runtime.lattice import HmmLattice, Lattice, MemmLattice

        if self.model.hmm is not None:
            self.lattice = HmmLattice(self.model.hmm)
        else:
            self.lattice = Lattice() if self.beam is None else MemmLattice(self.beam)
        return 0

    def tag(self, Batch batch not None):
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone cannot tag")
        with nogil:
            self.process(batch, False)

    def doubt(self, Batch batch not None, bint probabilities, threshold, bint added):
        """Tag, and give each token its other tags, and with `probabilities` its chances."""
        cdef double least = 2 if threshold is None else threshold
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone cannot tag")
        probabilities = probabilities or least <= 1
        if probabilities and self.lattice is None:
            self.make_lattice()
        with nogil:
            self.process(batch, probabilities)
            keep_likely(batch, least)
            if added and self.adder is not None:
                self.adder.run(batch)

    cdef int run(self, Batch batch) except -1 nogil:
        return self.process(batch, False)

    cdef int process(self, Batch batch, bint weighs) except -1 nogil:
        self.read(batch)
        self.choose(batch, weighs)
        if self.pruner is not None:
            self.pruner.note_choices(batch)
        self.transformer.run(batch)
        if self.pruner is not None:
            self.pruner.insist(batch)
        return 0

    cdef int choose(self, Batch batch, bint weighs) except -1 nogil:
        """All that lies between the readings and the transformations."""
        cdef int i
        if weighs or self.model.by_word:
            self.lattice.run(batch)
        if self.model.by_word:
            for i in range(batch.size):
                if batch.words[i].size != END:
                    batch.cells[i].tag = chances_of(batch, i).tag
        elif self.transduction is not None:
            self.transduction.run(batch)
        elif self.viterbi is not None:
            self.viterbi.run(batch, batch.lists)
        elif self.beam is not None and not weighs:
            self.beam.run(batch, batch.lists)
        if self.matcher is not None:
            self.matcher.run(batch)
        return 0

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
        if self.model.voters is not None:
            self.lattice.note(batch)
        self.words.run(batch)
        if self.adder is not None:
            self.adder.note(batch)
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
        if self.model.given is not None:
            raise ValueError("a model that reads a given column is run by tagging")
        with nogil:
            self.words.run(batch)
            for i in range(batch.size):
                if batch.words[i].size != END:
                    field = batch.fields[i]
                    tag = self.model.tag_numbers.find(batch.text + field.start, field.size)
                    batch.cells[i].tag = tag if tag >= 0 else self.model.tag_numbers.count
            self.transformer.run(batch)


cdef int keep_likely(Batch batch, double least) except -1 nogil:
    """Each token's other tags become those at least so likely. Above 1 it needs no chances."""
    cdef uint32_t* starts = <uint32_t*>batch.other_starts.reserve(4 * (batch.size + 1))
    cdef const Chance* chance
    cdef int i
    if least <= 1:
        batch.others.reserve(2 * (chances_of(batch, batch.size) - chances_of(batch, 0)))
    starts[0] = 0
    for i in range(batch.size):
        starts[i + 1] = starts[i]
        if least <= 1:
            chance = chances_of(batch, i)
            while chance < chances_of(batch, i + 1) and chance.probability >= least:
                if chance.tag != batch.cells[i].tag:
                    others_of(batch, i + 1)[0] = chance.tag
                    starts[i + 1] += 1
                chance += 1
    return 0
