"""Several models tag the batch, and each token gets the tag with the most weight behind it."""

from cpython.ref cimport PyObject
from libc.stdint cimport uint16_t, uint32_t
from libc.string cimport memcpy

from tagloom.runtime.choosers.chooser cimport Chooser, ChooserTables, take_likeliest
from tagloom.runtime.core.batch cimport (
    CAPACITY, END, Batch, Cell, Posterior, posteriors_of, sort_posteriors,
)
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.step cimport PipelineStep
from tagloom.runtime.core.tables cimport Tables, require

VOTER_LIMIT = 32


cdef class Voters(ChooserTables):
    """A voter's arrays begin with "voterK.". The others have a row for each voter, by its tags."""

    cdef const uint16_t* own_tags
    cdef const uint16_t* weights
    cdef int width

    def load(self, manifest):
        cdef Tables tables = self.tables
        cdef int tag_count = self.tags.count
        entries, self.width = manifest["voters"], tag_count
        require(0 < len(entries) <= VOTER_LIMIT and "constraints" not in manifest, "voters")
        for number, entry in enumerate(entries, 1):
            prefix = f"voter{number}."
            arrays = {
                name.removeprefix(prefix): array
                for name, array in tables.arrays.items()
                if name.startswith(prefix)
            }
            require("voters" not in entry["manifest"], "voters")
            model = self.open_model(entry["name"], entry["manifest"], arrays)
            require(model.can_tag and len(model.tags) <= tag_count, "voters")
            require("given" in manifest or model.given_column is None, "voters")
            self.models.append(model)
        self.own_tags = tables.shorts("votes.tags", len(entries) * tag_count, tag_count)
        self.weights = tables.shorts("votes.weights", len(entries) * tag_count, 1 << 16)


cdef class VoteCounter(Chooser):
    """A tag's posterior is its share of the weight. Of equal ones, the earlier voter's is first."""

    cdef Voters voters
    cdef tuple pipelines
    cdef Buffer steps, votes, saved
    cdef int count

    def __init__(self, Voters voters not None, *pipelines):
        self.voters, self.pipelines, self.count = voters, pipelines, len(voters.models)
        self.steps = Buffer(self.count * sizeof(PyObject*))
        self.votes = Buffer(self.count * CAPACITY * sizeof(uint16_t))
        self.saved = Buffer(CAPACITY * (sizeof(Cell) + sizeof(uint32_t)))
        for i in range(self.count):
            (<PyObject**>self.steps.data)[<int>i] = <PyObject*><PipelineStep?>pipelines[i]

    cdef int choose(self, Batch batch) except -1 nogil:
        self.posteriors(batch)
        take_likeliest(batch)
        return 0

    cdef int choose_with_posteriors(self, Batch batch) except -1 nogil:
        return self.choose(batch)

    cdef int collect_votes(self, Batch batch) except -1 nogil:
        """Each voter looks the words up anew, so the model's own cells and lists are put back."""
        cdef Cell* cells = <Cell*>self.saved.data
        cdef uint32_t* readings = <uint32_t*>(cells + CAPACITY)
        cdef const ReadingList* lists = batch.lists
        cdef uint16_t* votes = <uint16_t*>self.votes.data
        cdef int i, voter
        memcpy(cells, batch.cells, batch.size * sizeof(Cell))
        memcpy(readings, batch.readings, batch.size * sizeof(uint32_t))
        for voter in range(self.count):
            (<PipelineStep>(<PyObject**>self.steps.data)[voter]).run(batch)
            for i in range(batch.size):
                votes[i * self.count + voter] = batch.cells[i].tag
        memcpy(batch.cells, cells, batch.size * sizeof(Cell))
        memcpy(batch.readings, readings, batch.size * sizeof(uint32_t))
        batch.lists, batch.first_pruned = lists, 0
        return 0

    cdef int posteriors(self, Batch batch) except -1 nogil:
        self.collect_votes(batch)
        cdef uint32_t* starts = <uint32_t*>batch.posterior_starts.reserve(4 * (batch.size + 1))
        cdef const uint16_t* votes = <uint16_t*>self.votes.data
        cdef Posterior* posteriors
        cdef int i, j, at, voter, made
        cdef double total
        batch.posteriors.reserve(batch.size * self.count * sizeof(Posterior))
        starts[0] = 0
        # A token's first `made` posteriors have distinct tags, in the order of their first voters.
        for i in range(batch.size):
            posteriors, made, total = posteriors_of(batch, i), 0, 0
            for voter in range(self.count if batch.words[i].size != END else 0):
                at = min(<int>votes[i * self.count + voter], self.voters.width - 1)
                at, j = at + voter * self.voters.width, 0
                while j < made and posteriors[j].tag != self.voters.own_tags[at]:
                    j += 1
                if j == made:
                    posteriors[j], made = Posterior(0, self.voters.own_tags[at]), made + 1
                posteriors[j].probability += self.voters.weights[at]
                total += self.voters.weights[at]
            sort_posteriors(posteriors, made)
            for j in range(made):
                posteriors[j].probability = (
                    posteriors[j].probability / total if total else 1.0 / made
                )
            starts[i + 1] = starts[i] + made
        return 0


TABLES, CHOOSER = Voters, VoteCounter
