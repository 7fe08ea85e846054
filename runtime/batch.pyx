"""The tokens that are on their way through the loops, as parallel arrays."""


cdef class Batch:
    """Whole sentences, each followed by an item whose span has the size END.

    `words` and `fields` are spans of `text`: the word, and the place of its tag in the input.
    The batch covers text[begin:end], and `characters` characters of its file come before that.

    A sentence too long for a batch is cut. Then only the first `kept` items are written, the rest
    are their right context and come again, and the next batch `resumes` the sentence.
    `missing_breaks` counts the line breaks that a file's last sentence lacked.
    """

    def __cinit__(self):
        cdef size_t item = 2 * sizeof(Span) + sizeof(Cell) + sizeof(uint32_t)
        self.memory = Buffer((CAPACITY + MAX_DELAY) * item)
        self.words = <Span*>self.memory.data
        self.fields = self.words + CAPACITY
        self.readings = <uint32_t*>(self.fields + CAPACITY)
        self.cells = <Cell*>(self.readings + CAPACITY) + MAX_DELAY


DELAY_LIMIT = MAX_DELAY
