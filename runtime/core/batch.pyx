"""The tokens that are on their way through the loops, as parallel arrays."""

from libc.string cimport memcpy

cdef enum:
    # With fewer tokens or more bytes than these, a batch is not worth moving to another thread.
    FEW_TOKENS = 256
    MANY_BYTES = 1 << 21


cdef class Batch:
    """Whole sentences, each followed by an item whose span has the size END.

    `words` and `fields` are spans of `text`: the word, and the place of its tag in the input.
    The batch covers text[begin:end], and `characters` characters of its file come before that.
    `readings` say where in `lists` each token's readings lie. The lists from `first_pruned`
    on, unless that is 0, are those that constraints have shortened. On request a token also gets
    `posteriors`, likeliest first, and `extra_tags` beside its own.

    A sentence too long for a batch is cut. Then only the first `kept` items are written, the rest
    are their right context and come again, and the next batch `resumes` the sentence.
    `missing_breaks` are the line breaks that a file's last sentence lacked. Lines of `markup` are
    kept apart from the items, so that only the writers see them. The words of a multiword
    token lie after `end`; see `formats/words.pxd`.
    """

    def __cinit__(self):
        cdef size_t item = 2 * sizeof(Span) + sizeof(Cell) + sizeof(uint32_t)
        self.memory = Buffer((CAPACITY + MAX_DELAY) * item)
        lay_out(self)
        self.own_text, self.markup = Buffer(), Buffer()
        self.posteriors, self.posterior_starts = Buffer(), Buffer()
        self.extra_tags, self.extra_tag_starts = Buffer(), Buffer()
        self.missing_breaks = ""

    @property
    def can_move(self):
        """Whether another thread should take it. A cut sentence stays where its state is."""
        whole = self.kept == self.size and not self.resumes
        return whole and self.size >= FEW_TOKENS and self.end - self.begin <= MANY_BYTES

    @property
    def sentences(self):
        """How many end among the items that are kept."""
        cdef int i, count = 0
        for i in range(self.kept):
            count += self.words[i].size == END
        return count

    def take(self, Batch other not None):
        """Take over a batch of whole sentences, so that its reader can go on.

        The arrays change owners. Text in the reader's buffer is copied, since that will move, and
        so is the character after it, which tells a writer whether a blank follows.
        """
        cdef Py_ssize_t size = other.end - other.begin + 4
        cdef uint8_t* copy
        if other.text + other.begin == other.own_text.data:
            self.own_text, other.own_text = other.own_text, self.own_text
            self.text = other.text
        else:
            # A plain copy begins a byte later, which shows that it has only the input's words.
            copy = <uint8_t*>self.own_text.reserve(1 + size) + 1
            memcpy(copy, other.text + other.begin, size)
            self.text = copy - other.begin
        self.begin, self.end, self.characters = other.begin, other.end, other.characters
        self.size, self.kept, self.resumes = other.size, other.kept, other.resumes
        self.markup_count, self.missing_breaks = other.markup_count, other.missing_breaks
        self.memory, other.memory = other.memory, self.memory
        self.markup, other.markup = other.markup, self.markup
        lay_out(self)
        lay_out(other)


cdef void lay_out(Batch batch) noexcept:
    batch.words = <Span*>batch.memory.data
    batch.fields = batch.words + CAPACITY
    batch.readings = <uint32_t*>(batch.fields + CAPACITY)
    batch.cells = <Cell*>(batch.readings + CAPACITY) + MAX_DELAY


DELAY_LIMIT = MAX_DELAY
