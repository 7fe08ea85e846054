"""A model's loops in their order, with the caches and scratch space of one thread."""

from libc.stdint cimport int32_t, uint32_t

from tagloom.runtime.choosers.chooser cimport Chooser, take_likeliest
from tagloom.runtime.core.batch cimport (
    END, Batch, Posterior, Span, extra_tags_of, list_of, posteriors_of,
)
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.step cimport Narrowing, PipelineStep
from tagloom.runtime.fst.transformations cimport Transformer
from tagloom.runtime.model cimport Model
from tagloom.runtime.word_cache cimport WordCache


cdef class Pipeline(PipelineStep):
    """With `by_posterior` each token gets its likeliest tag, not its tag on the likeliest path."""

    cdef Model model
    cdef WordCache words
    cdef Narrowing pruner
    cdef Chooser chooser
    cdef PipelineStep matcher, adder
    cdef Transformer transformer
    cdef bint by_posterior

    def __init__(self, Model model not None):
        self.model = model
        self.chooser = model.new_chooser(*map(Pipeline, model.voters))
        self.by_posterior = model.manifest.get("decoder") == "posterior"
        self.words = WordCache(
            model.lexicon, model.tests, model.known, model.given_column, self.chooser,
            len(model.tags),
        )
        self.transformer = Transformer(model.cascade, self.words)
        if model.constraints is not None:
            from tagloom.runtime.cg.in_model.pruner import Pruner

            self.pruner = Pruner(model.constraints, self.words)
        if model.patterns is not None:
            from tagloom.runtime.fst.bimachine import Matcher

            self.matcher = Matcher(model.patterns, self.words)
        if model.additions is not None:
            from tagloom.runtime.fst.added_tags import Adder

            self.adder = Adder(model.additions, self.words)

    def tag(self, Batch batch not None):
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone cannot tag")
        with nogil:
            self.process(batch, False)

    def tag_with(self, Batch batch not None, bint probabilities, threshold, bint added):
        """Tag, and give each token its extra tags, and with `probabilities` its posteriors."""
        cdef double least = 2 if threshold is None else threshold
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone cannot tag")
        probabilities = probabilities or least <= 1
        with nogil:
            self.process(batch, probabilities)
            keep_likely(batch, least)
            if added and self.adder is not None:
                self.adder.run(batch)

    cdef int run(self, Batch batch) except -1 nogil:
        return self.process(batch, False)

    cdef int process(self, Batch batch, bint with_posteriors) except -1 nogil:
        self.look_up(batch)
        self.choose(batch, with_posteriors)
        if self.pruner is not None:
            self.pruner.note_choices(batch)
        self.transformer.run(batch)
        if self.pruner is not None:
            self.pruner.restore_removed(batch)
        self.words.tag_emoji(batch)
        return 0

    cdef int choose(self, Batch batch, bint with_posteriors) except -1 nogil:
        """All that lies between the readings and the transformations."""
        if self.by_posterior:
            self.chooser.posteriors(batch)
            take_likeliest(batch)
        elif with_posteriors:
            self.chooser.choose_with_posteriors(batch)
        else:
            self.chooser.choose(batch)
        if self.matcher is not None:
            self.matcher.run(batch)
        return 0

    def readings(self, Batch batch not None):
        """What the chooser gets, as 32-bit integers: each token's count, and (tag, cost) pairs."""
        if self.model.lexicon.suffixes is None:
            raise ValueError("rules alone have no readings")
        self.look_up(batch)
        cdef bytearray counts = bytearray(), pairs = bytearray()
        cdef const ReadingList* listed
        cdef int i
        for i in range(batch.kept):
            if batch.words[i].size != END:
                listed = list_of(batch, i)
                counts += (<const char*>&listed.count)[:sizeof(int32_t)]
                pairs += (<const char*>readings_in(listed))[:listed.count * sizeof(Reading)]
        return counts, pairs

    def modes(self, Batch batch not None):
        """How each token is looked up, as a byte; see `lexicon.look_up`. An end has 0."""
        self.words.run(batch)
        return self.words.modes.data[:batch.kept]

    def form(self, str word, int mode):
        """The spelling that rules see of a word in this mode."""
        return self.words.form(word, mode)

    cdef int look_up(self, Batch batch) except -1 nogil:
        """All that comes before the chooser."""
        self.words.run(batch)
        if self.adder is not None:
            self.adder.note(batch)
        if self.pruner is not None:
            self.pruner.narrow(batch)
        return 0

    def apply(self, Batch batch not None):
        """Run the transformations alone, on the tags in the batch's fields."""
        cdef int i, tag
        cdef Span field
        if self.model.given_column is not None:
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
    """Each token's extra tags become those at least so likely. Above 1 it needs no posteriors."""
    cdef uint32_t* starts = <uint32_t*>batch.extra_tag_starts.reserve(4 * (batch.size + 1))
    cdef const Posterior* posterior
    cdef int i
    if least <= 1:
        batch.extra_tags.reserve(2 * (posteriors_of(batch, batch.size) - posteriors_of(batch, 0)))
    starts[0] = 0
    for i in range(batch.size):
        starts[i + 1] = starts[i]
        if least <= 1:
            posterior = posteriors_of(batch, i)
            # The likeliest come first. Meanwhile starts[i + 1] is the next free place.
            while posterior < posteriors_of(batch, i + 1) and posterior.probability >= least:
                if posterior.tag != batch.cells[i].tag:
                    extra_tags_of(batch, i + 1)[0] = posterior.tag
                    starts[i + 1] += 1
                posterior += 1
    return 0
