from libc.stdint cimport uint8_t, uint32_t, uint64_t

from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer, load8
from tagloom.runtime.formats.lookahead cimport Gap, Horizon
from tagloom.runtime.formats.plain_text cimport FILTER_BITS, Candidates
from tagloom.runtime.formats.reader cimport Reader


cdef class TextReader(Reader):
    cdef Interner entries
    cdef Buffer flags, may_split, may_abbreviate, chunks
    cdef Reader segmenter
    # The set of scripts that the segmenter cuts.
    cdef uint32_t scripts
    cdef public bint warns
    cdef bint split_hyphens, keeps_lines, is_wide
    cdef Horizon horizon
    cdef Candidates candidates
    # Bit i % 64 is set when item i is a token that is known by its shape, such as an address.
    cdef uint64_t shaped

    cdef int enter(self, str entry, int flag) except -1
    cdef int listed(self, const uint8_t* start, const uint8_t* end) noexcept nogil
    cdef Py_ssize_t plain_text(self, Py_ssize_t at, int limit) except -1 nogil
    cdef Py_ssize_t last_word(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil
    cdef Py_ssize_t chunk(self, Py_ssize_t at) except -1 nogil
    cdef const uint8_t* step(self, const uint8_t* start) except NULL nogil
    cdef const uint8_t* blanks(self, const uint8_t* start) noexcept nogil
    cdef const uint8_t* line_blanks(self, const uint8_t* start) noexcept nogil
    cdef bint begins_item(self, const uint8_t* start, Gap gap) noexcept nogil
    cdef const uint8_t* tokens(self, const uint8_t* start) except NULL nogil
    cdef const uint8_t* word(self, const uint8_t* start) noexcept nogil
    cdef const uint8_t* joined(self, const uint8_t* start, const uint8_t* at) noexcept nogil
    cdef bint has_note(self, const uint8_t* start, const uint8_t* dot) noexcept nogil
    cdef void emit_with_clitics(
        self, const uint8_t* start, const uint8_t* end, int most
    ) noexcept nogil
    cdef bint numbers_item(self, const uint8_t* start, const uint8_t* dot) noexcept nogil
    cdef bint abbreviates(self, const uint8_t* start, const uint8_t* dot) noexcept nogil
    cdef const uint8_t* abbreviation(self, const uint8_t* start, const uint8_t* end) noexcept nogil
    cdef const uint8_t* dot(self, const uint8_t* start) noexcept nogil
    cdef const uint8_t* stops(self, const uint8_t* start) noexcept nogil
    cdef const uint8_t* spaced_dots(self, const uint8_t* end) noexcept nogil
    cdef const uint8_t* trailers(self, const uint8_t* end, bint wide, int* kinds) noexcept nogil
    cdef const uint8_t* symbol(self, const uint8_t* start) noexcept nogil


cdef inline uint32_t fingerprint(const uint8_t* at, Py_ssize_t size) noexcept nogil:
    """A hash of the first eight ASCII letters that ignores their case."""
    cdef uint64_t head = (load8(at) | 0x2020202020202020ULL) << 8 * (8 - min(size, 8))
    return (head * GOLDEN_64) >> 64 - FILTER_BITS
