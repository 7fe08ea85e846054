"""A model's loops in their order, with the caches and scratch space of one thread."""

from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.core.batch cimport END, Batch, Posterior, Span, posteriors_of, others_of
from tagloom.runtime.choosers.memm_search cimport Beam
from tagloom.runtime.lexicon.lexicon cimport Reading
from tagloom.runtime.model cimport Model
from tagloom.runtime.fst.transformations cimport Transformer
from tagloom.runtime.choosers.viterbi cimport Viterbi
from tagloom.runtime.word_cache cimport Narrowing, PipelineStep, WordCache


cdef class Pipeline(PipelineStep):
    """In a model that votes, the `lattice` is the poll, and each voter has a pipeline."""

    cdef Model model
    cdef WordCache words
    cdef Viterbi viterbi
    cdef Beam beam
    cdef Narrowing pruner
    cdef PipelineStep lattice, transduction, matcher, adder
    cdef Transformer transformer

    def __init__(self, Model model not None):
        self.model = model
        self.words = WordCache(model)
        self.viterbi = None if model.hmm is None else Viterbi(model.hmm)
        self.beam = None if model.memm is None else Beam(model.memm)
        if model.hand_rules is not None:
            from tagloom.runtime.cg.in_model.pruner import Pruner

            self.pruner = Pruner(model.hand_rules, self.words)
        self.transformer = Transformer(model.cascade, self.words)
        self.make_extras(model)

    cdef int make_extras(self, Model model) except -1:
        if model.voters is not None:
            from tagloom.runtime.choosers.vote import VoteCounter

            self.lattice = VoteCounter(model.voters, [Pipeline(voter) for voter in model.voters.models])
        elif model.by_word:
            self.make_lattice()
        if model.transducer is not None:
            from tagloom.runtime.choosers.hmm_transducer import Transduction

            self.transduction = self.words.classifier = Transduction(model.transducer, self.words)
        if model.patterns is not None:
            from tagloom.runtime.fst.bimachine import Matcher

            self.matcher = Matcher(model.patterns, self.words)
        if model.additions is not None:
            from tagloom.runtime.fst.added_tags import Adder

            self.adder = Adder(model.additions, self.words)
        return 0

    cdef int make_lattice(self) except -1:
        from tagloom.runtime.choosers.forward_backward import HmmLattice, Lattice, MemmLattice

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

    def tag_with(self, Batch batch not None, bint probabilities, threshold, bint added):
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
            self.pruner.restore_removed(batch)
        return 0

    cdef int choose(self, Batch batch, bint weighs) except -1 nogil:
        """All that lies between the readings and the transformations."""
        cdef int i
        if weighs or self.model.by_word:
            self.lattice.run(batch)
        if self.model.by_word:
            for i in range(batch.size):
                if batch.words[i].size != END:
                    batch.cells[i].tag = posteriors_of(batch, i).tag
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
    cdef const Posterior* posterior
    cdef int i
    if least <= 1:
        batch.others.reserve(2 * (posteriors_of(batch, batch.size) - posteriors_of(batch, 0)))
    starts[0] = 0
    for i in range(batch.size):
        starts[i + 1] = starts[i]
        if least <= 1:
            posterior = posteriors_of(batch, i)
            while posterior < posteriors_of(batch, i + 1) and posterior.probability >= least:
                if posterior.tag != batch.cells[i].tag:
                    others_of(batch, i + 1)[0] = posterior.tag
                    starts[i + 1] += 1
                posterior += 1
    return 0
