"""An HMM's tables, and what its decoders share: the costs of a word's readings, and posteriors."""

from tagloom.runtime.choosers.forward_backward cimport (
    Arc, Lattice, Options, State, arc_to, cheapest, weight,
)
from tagloom.runtime.core.batch cimport Batch, list_of
from tagloom.runtime.core.readings cimport Reading, ReadingList, readings_in
from tagloom.runtime.core.spelling cimport is_capitalised
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.lexicon cimport Entry


cdef class Hmm(ChooserTables):
    """A state is a tag, plus `capitals` for a capitalised word; that is 0 unless they are apart.

    The commonest words may have further states of their own. So each word has a row of `states`,
    with a state for each tag: row 0, or row 1 if it is capitalised, plus twice its entry in `words`.

    A path's next row of transitions depends on its last two states; with a variable `memory`, on
    its row and its last state.
    """

    decoders = ("viterbi", "posterior")

    def load(self, manifest):
        cdef Tables tables = self.tables
        cdef int tag, tag_count = self.tags.count
        cdef uint16_t* plain
        settings = manifest["hmm"]
        self.capitals = tag_count if settings.get("capitals") else 0
        self.boundary = tag_count + self.capitals
        if settings.get("words"):
            self.boundary = tables.length("hmm.priors")
            rows = tables.length("hmm.states") // max(2 * tag_count, 1)
            require(tag_count + self.capitals <= self.boundary, "hmm.priors")
            self.states = tables.shorts("hmm.states", 2 * rows * tag_count, self.boundary)
            self.words = tables.shorts("hmm.words", len(self.lexicon), rows)
            require(rows > 0, "hmm.states")
        else:
            self.plain_states = Buffer(2 * tag_count * sizeof(uint16_t))
            self.states = plain = <uint16_t*>self.plain_states.data
            for tag in range(tag_count):
                plain[tag], plain[tag_count + tag] = tag, self.capitals + tag
        require(self.boundary < 1 << 15, "hmm.priors")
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

    def bounds(self):
        size = 2 * self.tags.count if self.words == NULL else self.tables.length("hmm.states")
        return self.tags.count, size - self.tags.count


cdef class HmmChooser(Chooser):
    def __init__(self, Hmm hmm not None):
        self.hmm, self.lattice = hmm, HmmLattice(hmm)

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil:
        """P(tag | word) / P(tag) is P(word | tag) but for a factor that all tags share."""
        cdef Reading* readings = readings_in(listed)
        cdef int i, row = is_capitalised(entry.word)
        if self.hmm.words != NULL and entry.nearest >= 0:
            row += 2 * self.hmm.words[entry.nearest]
        listed.record = row * self.hmm.tags.count
        for i in range(listed.count):
            readings[i].cost -= self.hmm.priors[states_of(self.hmm, listed)[readings[i].tag]]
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
        cdef const uint16_t* own = states_of(self.hmm, list_of(batch, at))
        cdef int p, j, tag, row, cost, least = cheapest(options)
        for p in range(live):
            for j in range(options.count):
                tag = own[options.at[j].tag]
                cost = self.hmm.transitions[states[p].context + tag] + options.at[j].cost - least
                row = row_after(self.hmm, states[p].context, states[p].tag, tag)
                arcs[0] = arc_to(weight(self, cost), row, tag)
                arcs += 1

    cdef double closing(self, const State* state) noexcept nogil:
        return weight(self, self.hmm.transitions[state.context + self.hmm.boundary])
