"""An HMM's tables, and what its decoders share: the costs of a word's readings, and posteriors."""

from tagloom.runtime.choosers.forward_backward cimport (
    Arc, Lattice, Options, State, arc_to, cheapest, weight,
)
from tagloom.runtime.core.batch cimport Batch
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.spelling cimport Text, is_capitalised
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef class Hmm(ChooserTables):
    """A state is a tag, plus `capitals` for a capitalised word; that is 0 unless they are apart.

    A path's next row of transitions depends on its last two states; with a variable `memory`, on
    its row and its last state.
    """

    decoders = ("viterbi", "posterior")

    def load(self, manifest):
        cdef Tables tables = self.tables
        cdef int tag_count = self.tags.count
        settings = manifest["hmm"]
        self.capitals = tag_count if settings.get("capitals") else 0
        self.boundary = tag_count + self.capitals
        cdef Py_ssize_t width = self.boundary + 1, size = tables.length("hmm.transitions")
        self.beam = settings["beam"]
        self.memory = settings.get("memory", 0)
        self.bigram = settings["order"] == 2 and not self.memory
        require(0 <= self.beam <= 1 << 20 and 0 <= self.memory <= 64 and width <= size, "hmm")
        self.priors = tables.shorts("hmm.priors", self.boundary, 1 << 16)
        self.contexts = tables.ints(
            "hmm.contexts", size if self.memory else width * width, 0, size - width + 1
        )
        self.transitions = tables.shorts("hmm.transitions", size, 1 << 16)


cdef class HmmChooser(Chooser):
    def __init__(self, Hmm hmm not None):
        self.hmm, self.lattice = hmm, HmmLattice(hmm)

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil:
        """P(tag | word) / P(tag) is P(word | tag) but for a factor that all tags share."""
        cdef Reading* readings = readings_in(listed)
        cdef int i, first_state = self.hmm.capitals * is_capitalised(entry.word)
        for i in range(listed.count):
            readings[i].cost -= self.hmm.priors[first_state + readings[i].tag]
        return readings[0].tag


cdef class HmmLattice(Lattice):
    """A context is a row of transitions."""

    cdef Hmm hmm

    def __init__(self, Hmm hmm not None):
        super().__init__()
        self.hmm = hmm

    cdef State start(self) noexcept nogil:
        cdef int boundary = self.hmm.boundary
        return State(1, 0, row_after(self.hmm, 0, boundary, boundary), boundary, 0)

    cdef void extend(
        self, Batch batch, int first, int at, const State* states, int live, Arc* arcs
    ) noexcept nogil:
        cdef Options options = self.options(batch, first, at)
        cdef Text word = Text(batch.text + batch.words[at].start, batch.words[at].size)
        cdef int first_state = self.hmm.capitals * is_capitalised(word)
        cdef int p, j, tag, row, cost, least = cheapest(options)
        for p in range(live):
            for j in range(options.count):
                tag = first_state + options.at[j].tag
                cost = self.hmm.transitions[states[p].context + tag] + options.at[j].cost - least
                row = row_after(self.hmm, states[p].context, states[p].tag, tag)
                arcs[0] = arc_to(weight(self, cost), row, tag)
                arcs += 1

    cdef double closing(self, const State* state) noexcept nogil:
        return weight(self, self.hmm.transitions[state.context + self.hmm.boundary])
