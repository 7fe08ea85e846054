"""What transformations, patterns and additions share: stages over the word cache's classes."""

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from tagloom.runtime.core.batch cimport MAX_CLASSES


cdef class StageRunner(PipelineStep):
    """`carried` holds a state for each stage, where a long sentence was cut."""

    def __init__(self, Cascade cascade not None, WordCache words not None):
        self.cascade, self.words = cascade, words
        self.rows = Buffer(<Py_ssize_t>cascade.count * MAX_CLASSES * sizeof(uint32_t))
        self.values = Buffer(words.tests.facets * sizeof(int32_t))
        self.carried = Buffer(cascade.count * sizeof(int32_t))

    cdef const uint32_t* find_rows(self) noexcept nogil:
        """Each stage's row of symbols for each class of word so far, MAX_CLASSES apart."""
        cdef uint32_t* rows = <uint32_t*>self.rows.data
        cdef int i
        if self.clearings != self.words.clearings:
            self.clearings, self.classified = self.words.clearings, 0
        for i in range(self.classified, self.words.classes.count):
            memcpy(self.values.data, self.words.classes.key(i), self.words.classes.size(i))
            self.cascade.classify(<int32_t*>self.values.data, rows + i)
        self.classified = self.words.classes.count
        return rows
