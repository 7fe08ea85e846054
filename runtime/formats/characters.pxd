from libc.stdint cimport uint8_t, uint32_t, uint64_t

from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.spelling cimport continues, decode, width


# Words are made of the classes from LETTER on.
cdef enum Class:
    OTHER, SPACE, APOSTROPHE, STOP, LETTER, DIGIT, COMBINING, INVISIBLE


# A character's part in a grapheme cluster, by Unicode's annex 29. Those from EXTEND on continue
# any cluster but a CONTROL.
cdef enum Part:
    PLAIN, CONTROL, PREPEND, REGIONAL, PICTOGRAPH, CONSONANT, LINKING_LETTER
    JAMO_L, JAMO_V, JAMO_T, SYLLABLE_LV, SYLLABLE_LVT
    EXTEND, JOINER, LINKER, NON_JOINER, SPACING_MARK


# A character's *traits* are 32 bits: its class, its part, three flags, and its folded form, which
# is in lower case and has ', " and - for their look-alikes.
cdef enum:
    CLASS_BITS = 7, PART_SHIFT = 3, PART_BITS = 31 << 3
    CAPITAL = 1 << 8, UNSPACED = 1 << 9, CLOSING = 1 << 10
    FOLDED_SHIFT = 11


# A character, or an HTML entity that stands for one.
cdef struct Char:
    uint32_t traits, code
    const uint8_t* end


# The traits of ASCII and of each other character met so far. Every thread would store the same.
cdef uint32_t[0x110000] TRAITS

cdef uint32_t find_traits(uint32_t code) noexcept with gil
cdef Char entity_at(const uint8_t* at) noexcept nogil
cdef const uint8_t* cluster_end(const uint8_t* start) noexcept nogil
cdef const uint8_t* lengthened(const uint8_t* start, const uint8_t* end) noexcept nogil
cdef uint64_t key_of(const uint8_t* start, const uint8_t* end) noexcept nogil


cdef inline uint32_t traits_of(uint32_t code) noexcept nogil:
    return TRAITS[code] if TRAITS[code] else find_traits(code)


cdef inline uint32_t traits_beyond_ascii(const uint8_t* at) noexcept nogil:
    """It stands apart so that `traits_at` is small enough to be inlined everywhere."""
    return traits_of(decode(at))


cdef inline uint32_t traits_at(const uint8_t* at) noexcept nogil:
    return TRAITS[at[0]] if at[0] < 0x80 else traits_beyond_ascii(at)


cdef inline Class class_of(uint32_t traits) noexcept nogil:
    return <Class>(traits & CLASS_BITS)


cdef inline Part part_of(uint32_t traits) noexcept nogil:
    return <Part>((traits & PART_BITS) >> PART_SHIFT)


cdef inline uint32_t folded_of(uint32_t traits) noexcept nogil:
    return traits >> FOLDED_SHIFT


cdef inline Class class_at(const uint8_t* at) noexcept nogil:
    return class_of(traits_at(at))


cdef inline bint is_word(const uint8_t* at) noexcept nogil:
    return class_at(at) >= LETTER


cdef inline bint is_unspaced(const uint8_t* at) noexcept nogil:
    """Whether this is a letter of a script that puts no blanks between words."""
    return traits_at(at) & UNSPACED != 0


cdef inline Char char_at(const uint8_t* at) noexcept nogil:
    if at[0] >= 0x80:
        return Char(traits_at(at), decode(at), at + width(at[0]))
    return entity_at(at) if at[0] == c'&' else Char(TRAITS[at[0]], at[0], at + 1)


cdef inline bint is_apostrophe(Char char) noexcept nogil:
    """Inside a word. Elsewhere the last three are an opening quote, a prime and a backquote."""
    return class_of(char.traits) == APOSTROPHE or char.code in (0x2018, 0x2032, 0x60)


cdef inline const uint8_t* previous(const uint8_t* at) noexcept nogil:
    at -= 1
    while continues(at[0]):
        at -= 1
    return at


cdef inline const uint8_t* skip(const uint8_t* at, Class kind) noexcept nogil:
    while class_at(at) == kind:
        at += width(at[0])
    return at


cdef inline const uint8_t* skip_word(const uint8_t* at) noexcept nogil:
    cdef Char entity
    while True:
        while is_word(at):
            at += width(at[0])
        if at[0] != c'&':
            return at
        entity = entity_at(at)
        if class_of(entity.traits) < LETTER:
            return at
        at = entity.end


cdef inline bint starts_word(const uint8_t* at) noexcept nogil:
    return LETTER <= class_of(char_at(skip(at, INVISIBLE)).traits) <= DIGIT


cdef extern from *:
    """
    __attribute__((always_inline)) static inline int among(unsigned char byte, const char* set) {
        int found = 0;
        #pragma GCC unroll 16
        for (size_t i = 0; i < __builtin_strlen(set); i++)
            found |= byte == (unsigned char)set[i];
        return found;
    }
    """
    # For a literal set, the C compiler makes this a test of one bit.
    bint among(uint8_t byte, const char* set_) noexcept nogil


cdef inline const uint8_t* token_end(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """Where a token that would end at `end` must end, so that it takes all that clings to it."""
    return lengthened(start, end) if (end[0] | (end - 1)[0]) & 0x80 else end


cdef inline uint64_t with_character(uint64_t key, uint32_t folded) noexcept nogil:
    """One step of `key_of`."""
    return ((key ^ key >> 32) + folded + 1) * GOLDEN_64
