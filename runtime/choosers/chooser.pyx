"""What every chooser is to the rest of the runtime.

A chooser's module names two subclasses. `TABLES` is made once for a model, and never changes.
`CHOOSER` is made from those tables for each pipeline, and has that thread's scratch space.
The base classes are themselves the chooser "most-frequent".
"""

from tagloom.runtime.core.readings cimport readings_in

from tagloom.runtime.core.memory import dense_buffer


cdef class ChooserTables:
    """`decoders` are those that `Model.decoding` may ask for.

    A chooser that is made of other models opens them with `open_model(name, manifest, arrays)` and
    lists them in `models`. Its `CHOOSER` then gets a pipeline for each as further arguments.
    """

    decoders = ()

    def __init__(self, Tables tables, Lexicon lexicon, Interner tags, manifest, open_model):
        self.tables, self.lexicon, self.tags = tables, lexicon, tags
        self.open_model, self.models = open_model, []
        self.load(manifest)

    def load(self, manifest):
        """Check the chooser's settings and arrays, so that its loops need check nothing.

        A ValueError, LookupError or TypeError here is reported as damage to the file.
        """

    def bounds(self):
        """What `prepare_word` returns is below the first, and a list's record at most the second.

        Only the choosers that are `PREPARED_AHEAD` need this.
        """
        return self.tags.count, 0


cdef class Chooser:
    """A subclass that weighs paths puts its own `lattice` in place of the lexicon's."""

    def __cinit__(self):
        self.records, self.lattice = dense_buffer(), Lattice()

    def __init__(self, ChooserTables tables):
        pass

    cdef int prepare_word(self, const Entry* entry, ReadingList* listed) except -1 nogil:
        """Called once for each distinct word. Returns the tag that its tokens start with.

        The readings come likeliest first, and each costs -log P(tag | word). Their costs may be
        changed, and their tags may not. Anything else about the word goes in a `new_record`.
        """
        return readings_in(listed).tag

    cdef int prepare_words(
        self, const Entry* entries, ReadingList** lists, int count
    ) except -1 nogil:
        """Called after `prepare_word` for at most MANY words, for what is quicker done together."""
        return 0

    cdef int choose(self, Batch batch) except -1 nogil:
        """Write the tag of one of each token's readings, `list_of(batch, i)`, in its cell.

        If constraints have removed readings, the cell starts with the cheapest that is left.
        A batch that `resumes` goes on with the sentence that the last one cut after `kept` items.
        """
        return 0

    cdef int posteriors(self, Batch batch) except -1 nogil:
        """Fill in each token's posteriors, likeliest first. The cells' tags may change."""
        return self.lattice.run(batch)

    cdef int choose_with_posteriors(self, Batch batch) except -1 nogil:
        """Both. A chooser overrides this if one pass gives the two."""
        self.posteriors(batch)
        return self.choose(batch)


TABLES, CHOOSER = ChooserTables, Chooser
