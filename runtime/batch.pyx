"""The tokens that are on their way through the loops, as parallel arrays."""

from libc.string cimport memcpy

cdef enum:
    # With fewer tokens or more bytes than these, a batch is not worth copying to another thread.
    FEW_TOKENS = 256
    MANY_BYTES = 1 << 21


cdef class Batch:
    """Whole sentences, each followed by an item whose span has the size END.

    `words` and `fields` are spans of `text`: the word, and the place of its tag in the input.
    The batch covers text[begin:end], and `characters` characters of its file come before that.
    `readings` say where in `lists` each token's readings lie, after the count of them.

    A sentence too long for a batch is cut. Then only the first `kept` items are written, the rest
    are their right context and come again, and the next batch `resumes` the sentence.
    `missing_breaks` are the line breaks that a file's last sentence lacked. Lines of `markup` are
    kept apart from the items, so that only the writers see them.
    """

    def __cinit__(self):
        cdef size_t item = 2 * sizeof(Span) + sizeof(Cell) + sizeof(uint32_t)
        self.memory = Buffer((CAPACITY + MAX_DELAY) * item)
        self.words = <Span*>self.memory.data
        self.fields = self.words + CAPACITY
        self.readings = <uint32_t*>(self.fields + CAPACITY)
        self.cells = <Cell*>(self.readings + CAPACITY) + MAX_DELAY
        self.own_text, self.markup = Buffer(), Buffer()
        self.missing_breaks = ""

    @property
    def can_move(self):
        """Whether another thread should take it. A cut sentence stays where its state is."""
        whole = self.kept == self.size and not self.resumes
        return whole and self.size >= FEW_TOKENS and self.end - self.begin <= MANY_BYTES

    def copy_from(self, Batch other not None):
        """Take what a reader put into a batch of whole sentences, so that the reader can go on."""
        cdef Py_ssize_t size = other.end - other.begin
        cdef size_t markup_size = other.markup_count * sizeof(Markup)
        memcpy(self.own_text.reserve(size), other.text + other.begin, size)
        memcpy(self.markup.reserve(markup_size), other.markup.data, markup_size)
        memcpy(self.words, other.words, other.size * sizeof(Span))
        memcpy(self.fields, other.fields, other.size * sizeof(Span))
        self.text = self.own_text.data - other.begin
        self.begin, self.end, self.characters = other.begin, other.end, other.characters
        self.size, self.kept, self.resumes = other.size, other.kept, other.resumes
        self.markup_count, self.missing_breaks = other.markup_count, other.missing_breaks


DELAY_LIMIT = MAX_DELAY
