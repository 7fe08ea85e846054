"""Several models tag the batch, and each token gets the tag with the most weight behind it."""

from cpython.ref cimport PyObject
from libc.stdint cimport uint16_t, uint32_t

from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Posterior, posteriors_of, sort_posteriors
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.word_cache cimport PipelineStep

from tagloom.runtime.model import Model

VOTER_LIMIT = 32


cdef class Voters:
    """A voter's arrays begin with "voterK.". The others have a row for each voter, by its tags."""

    cdef Tables tables
    cdef readonly list models
    cdef const uint16_t* tags
    cdef const uint16_t* weights
    cdef int width

    def __init__(self, Tables tables, entries, int tag_count, bint has_given):
        require(0 < len(entries) <= VOTER_LIMIT, "voters")
        self.tables, self.models, self.width = tables, [], tag_count
        for number, entry in enumerate(entries, 1):
            prefix = f"voter{number}."
            arrays = {
                name.removeprefix(prefix): array
                for name, array in tables.arrays.items()
                if name.startswith(prefix)
            }
            require("voters" not in entry["manifest"], "voters")
            model = Model(entry["name"], entry["manifest"], arrays)
            require(model.can_tag and len(model.tags) <= tag_count, "voters")
            require(has_given or model.given is None, "voters")
            self.models.append(model)
        self.tags = tables.shorts("votes.tags", len(entries) * tag_count, tag_count)
        self.weights = tables.shorts("votes.weights", len(entries) * tag_count, 1 << 16)


cdef class VoteCounter(PipelineStep):
    """A tag's chance is its share of the weight. Of equal ones, the earlier voter's is first."""

    cdef Voters voters
    cdef list pipelines
    cdef Buffer steps, votes
    cdef int count

    def __init__(self, Voters voters not None, list pipelines):
        self.voters, self.pipelines, self.count = voters, pipelines, len(voters.models)
        self.steps = Buffer(self.count * sizeof(PyObject*))
        self.votes = Buffer(self.count * CAPACITY * sizeof(uint16_t))
        for i in range(self.count):
            (<PyObject**>self.steps.data)[<int>i] = <PyObject*><PipelineStep?>pipelines[i]

    cdef int note(self, Batch batch) except -1 nogil:
        """The voters use the batch's cells, so this comes before the model's own look-up."""
        cdef uint16_t* votes = <uint16_t*>self.votes.data
        cdef int i, voter
        for voter in range(self.count):
            (<PipelineStep>(<PyObject**>self.steps.data)[voter]).run(batch)
            for i in range(batch.size):
                votes[i * self.count + voter] = batch.cells[i].tag
        return 0

    cdef int run(self, Batch batch) except -1 nogil:
        cdef uint32_t* starts = <uint32_t*>batch.posterior_starts.reserve(4 * (batch.size + 1))
        cdef const uint16_t* votes = <uint16_t*>self.votes.data
        cdef Posterior* posteriors
        cdef int i, j, at, voter, made
        cdef double total
        batch.posteriors.reserve(batch.size * self.count * sizeof(Posterior))
        starts[0] = 0
        for i in range(batch.size):
            posteriors, made, total = posteriors_of(batch, i), 0, 0
            for voter in range(self.count if batch.words[i].size != END else 0):
                at = min(<int>votes[i * self.count + voter], self.voters.width - 1)
                at, j = at + voter * self.voters.width, 0
                while j < made and posteriors[j].tag != self.voters.tags[at]:
                    j += 1
                if j == made:
                    posteriors[j], made = Posterior(0, self.voters.tags[at]), made + 1
                posteriors[j].probability += self.voters.weights[at]
                total += self.voters.weights[at]
            sort_posteriors(posteriors, made)
            for j in range(made):
                posteriors[j].probability = posteriors[j].probability / total if total else 1.0 / made
            starts[i + 1] = starts[i] + made
        return 0
