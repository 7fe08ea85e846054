from libc.stdint cimport int32_t, uint8_t, uint16_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.readings cimport Reading
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.lexicon.lexicon cimport Entry, Guess, Lexicon, ReadingTable


# An item's marks: what it tells of its sentence's style.
cdef enum:
    ENDS = 1
    EMOJI = 2
    CAPITALS = 4        # it has a capital
    SMALL = 8           # it has a small letter
    PROSE = 16          # it begins with a small letter, and is too long for a headline to leave so
    SURPRISE_SHIFT = 5  # the rest, in nats: its capitals in ordinary text, or none in a headline


# From `letters_of`, beside CAPITALS and SMALL: why a word needs a closer look.
cdef enum:
    UNUSUAL = 1         # it may not be plain, or be an emoji
    WIDE = 2            # it is not all ASCII
    DOTTED = 16         # it may be an address


cdef struct Found:
    Text word           # as `spelling` gives it
    uint8_t* scratch    # with `room_for` the word; the results point into it
    int letters, mode
    bint is_emoji       # `find_many` is given all up to here, and fills in the rest
    Entry entry
    int marks
    int variants        # its row of readings for all its case variants, or -1
    int listed          # or else the listed word whose readings it has, or -1
    int ending          # if its case is blind and it is unknown in any, its row of shares; or -1
    Text capitalised    # if its case is blind
    Guess guess         # if it is unknown; with an `ending`, that of its lower-case form
    Guess other_guess   # with an `ending`, that of its capitalised form


cdef struct Survey:
    bint has_emoji
    int with_modes      # no more tokens than this have a mode
    int reach           # and none beyond so many items
    int carried         # the last sentence's style, in case it was cut


cdef class LookUp(Lexicon):
    cdef ReadingTable variants
    cdef Interner endings
    cdef const int32_t* forms
    cdef const uint8_t* surprises
    cdef const uint16_t* shares
    cdef int headline, alone
    cdef readonly int emoji

    cdef void find(
        self, Text word, int letters, bint is_emoji, int mode, uint8_t* scratch, Found* found
    ) noexcept nogil
    cdef void find_many(self, Found* group, int count) noexcept nogil
    cdef void recase(self, Found* found, int number, int opening) noexcept nogil
    cdef int marks_of(self, const Entry* entry, int letters) noexcept nogil
    cdef int readings_of(self, const Found* found, Reading* out) noexcept nogil
    cdef void survey(
        self, const uint8_t* marks, uint8_t* modes, int size, bint resumes, Survey* survey
    ) noexcept nogil


cdef int letters_of(Text word) noexcept nogil


cdef inline Py_ssize_t room_for(Py_ssize_t size) noexcept nogil:
    """The scratch space that `find` needs for a word of so many bytes."""
    return 10 * size + 16
