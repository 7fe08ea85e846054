"""Base classes for the parts of a pipeline that not every model has.

The pipeline calls a part through its base class, without the GIL. So a part's module is imported
only for a model that has it.
"""


cdef class PipelineStep:
    """A loop over a batch."""

    cdef int note(self, Batch batch) except -1 nogil:
        """Look at the batch before constraints have removed any readings."""
        return 0

    cdef int run(self, Batch batch) except -1 nogil:
        return 0


cdef class Narrowing:
    """Where a model's constraints come in. `cg.in_model.pruner` does the work."""

    cdef int narrow(self, Batch batch) except -1 nogil:
        """Point tokens at shorter lists of readings."""
        return 0

    cdef void note_choices(self, Batch batch) noexcept nogil:
        """Note the chooser's tags."""

    cdef void restore_removed(self, Batch batch) noexcept nogil:
        """Give the chooser's tag back to a token that has ended on one that was removed."""


cdef class Evidence:
    """What a given column says of a token. A value is 1 + its number in `values`, or else 0.

    Those that rules have `named` come first, and are the values of the words' last facet.
    """

    cdef int weigh(self, int value, Reading* readings, int count) noexcept nogil:
        """Change a word's readings to suit the value, and count them."""
        return count
