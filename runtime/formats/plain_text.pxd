# Most tokens of prose are *plain*: the bytes next to them show that the tokenizer would take them
# as they stand. They are found 64 bytes at a time, as masks that have a bit for each byte.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from tagloom.runtime.core.batch cimport Span
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8, prefetch
from tagloom.runtime.core.simd cimport bytes_within
from tagloom.runtime.core.spelling cimport continues, decode, width
from tagloom.runtime.core.wide cimport has_wide_vectors
from tagloom.runtime.formats.characters cimport *
from tagloom.runtime.formats.unspaced cimport SPACED, block_of


cdef extern from *:
    """
    typedef struct {
        uint64_t letters, digits, spaces, feeds, commas, singles, colons, high;
    } Masks;

    #define FIND_MASKS(within, equal) \\
        masks->letters = within(at, 0x20, 'a', 'z'), masks->digits = within(at, 0, '0', '9'); \\
        masks->spaces = equal(at, 0, ' '), masks->feeds = equal(at, 0, 10); \\
        masks->commas = equal(at, 0, ','), masks->colons = equal(at, 1, ';'); \\
        masks->singles = masks->commas | equal(at, 1, ')') | equal(at, 0, '"');

    #define bytes_equal(at, fold, byte) bytes_within(at, fold, byte, byte)
    static inline void find_masks(const uint8_t* at, Masks* masks) {
        FIND_MASKS(bytes_within, bytes_equal)
        masks->high = bytes_within(at, 0, 0x80, 0xFF);
    }

    #ifdef WIDE
    #define HALF(at, i, fold) (((const Bytes*)(at))[i] | (char)(fold))
    #define BOTH(low, high) ((uint32_t)_mm256_movemask_epi8((__m256i)(low)) \\
        | (uint64_t)_mm256_movemask_epi8((__m256i)(high)) << 32)
    #define wide_equal(at, fold, byte) BOTH(HALF(at, 0, fold) == byte, HALF(at, 1, fold) == byte)
    /* The sum moves the range to the lowest signed values, so one comparison tests both ends. */
    #define IN_RANGE(bytes, low, high) \\
        ((Bytes)_mm256_add_epi8((__m256i)bytes, _mm256_set1_epi8(128 - low)) < high - low - 127)
    #define wide_within(at, fold, low, high) \\
        BOTH(IN_RANGE(HALF(at, 0, fold), low, high), IN_RANGE(HALF(at, 1, fold), low, high))
    WIDE static inline void find_masks_wide(const uint8_t* at, Masks* __restrict masks) {
        typedef signed char Bytes __attribute__((vector_size(32), aligned(1), may_alias));
        FIND_MASKS(wide_within, wide_equal)
        masks->high = BOTH(HALF(at, 0, 0), HALF(at, 1, 0));
    }
    #else
    #define find_masks_wide find_masks
    #endif
    """
    ctypedef struct Masks:
        uint64_t letters, digits, spaces, feeds, commas
        uint64_t singles    # , ( ) and ", which are tokens whatever ASCII follows them
        uint64_t colons     # : and ;, which are if a blank does
        uint64_t high       # not ASCII

    void find_masks(const uint8_t* at, Masks* masks) noexcept nogil
    void find_masks_wide(const uint8_t* at, Masks* masks) noexcept nogil


cdef extern from *:
    int count_ones "__builtin_popcountll"(unsigned long long) noexcept nogil
    int count_leading_zeros "__builtin_clzll"(unsigned long long) noexcept nogil


cdef enum:
    # A search stops after so many candidates, or so many bytes.
    ENOUGH = 448, FARTHEST = 4096
    # No shortcut reads so many bytes ahead.
    AHEAD = 96
    FILTER_BITS = 14


# What may be the plain tokens of some text, in order. A candidate has a *doubt* if the tokenizer
# must look closer: it is the first byte of a run that is not plain, a word with a letter after a
# digit, or one that may be split. There is one more doubt after the last.
cdef struct Candidates:
    Span[ENOUGH + 96] spans
    uint8_t[ENOUGH + 160] doubts
    int count, next
    bint by_lines
    # Whether a segmenter may take anything but a word of ASCII letters before a blank.
    bint only_words
    # A filter of fingerprints that never misses a word like "cannot", and seldom stops another.
    const uint8_t* may_split
    # What `fingerprint` multiplies by for a word of i + 1 bytes. The product loses any others.
    uint64_t[64] multipliers


cdef inline uint64_t other_letters(const uint8_t* at, const Masks* masks) noexcept nogil:
    """The bytes of letters beyond ASCII, and of their marks.

    Scripts without blanks are left out, and so is a character that has not been met before.
    """
    cdef uint64_t bits, found = 0, left = masks.high
    cdef uint32_t code, traits
    cdef int i
    while left:
        i = count_trailing_zeros(left)
        code, bits = decode(at + i), ((1ULL << width(at[i])) - 1) << i
        traits, left = TRAITS[code], left & ~bits
        if traits & (CLASS_BITS | UNSPACED) == LETTER:
            found |= bits if part_of(traits) != PREPEND else 0
        elif class_of(traits) == COMBINING and block_of(code) == SPACED:
            found |= bits if (masks.letters | found) << 1 >> i & 1 else 0
    return found


cdef inline Py_ssize_t add_candidates(
    Candidates* found, const uint8_t* at, uint32_t offset, Masks* masks
) noexcept nogil:
    """Those of the 64 bytes `at` this `offset`. Returns how many bytes it is done with."""
    if found.by_lines:
        masks.feeds = 0
    if found.only_words:
        masks.digits = masks.singles = masks.colons = masks.high = 0
    cdef uint64_t others = other_letters(at, masks) if masks.high else 0
    cdef uint64_t letters = masks.letters | others, digits = masks.digits, words = letters | digits
    # A shift to the right looks at the next byte, so the last byte waits for the next block. A mark
    # may cling to a symbol, and a comma between digits is part of a number.
    cdef uint64_t settled = ~0ULL >> 1
    cdef uint64_t symbols = (
        masks.singles & ~((masks.high & ~others) >> 1) & ~(masks.commas & digits << 1 & digits >> 1)
        | masks.colons & (masks.spaces | masks.feeds) >> 1
    )
    # Any other line feed may begin an empty line or a numbered item.
    cdef uint64_t blanks = masks.spaces | masks.feeds & (letters | symbols) >> 1
    cdef uint64_t hard = ~(words | symbols | blanks) & settled
    cdef uint64_t alone = symbols & settled | hard & ~(hard << 1)
    cdef uint64_t firsts = words & ~(words << 1) | alone
    cdef uint64_t lasts = words & ~(words >> 1) & settled >> 1 | alone, left = lasts
    cdef const uint8_t* may_split = found.may_split
    cdef Span* spans = found.spans + found.count
    cdef uint8_t* doubts = found.doubts + found.count
    cdef uint64_t mark
    cdef size_t first, more, i = 0
    cdef uint64_t span
    # The lowest bits of `firsts` and `left` belong to one candidate. Its span is one store.
    while left:
        first = <uint32_t>count_trailing_zeros(firsts)
        more = <uint32_t>count_trailing_zeros(left) - first
        mark = (load8(at + first) | 0x2020202020202020ULL) * found.multipliers[more]
        span = (more << 32) + first + (1ULL << 32 | offset)
        memcpy(spans + i, &span, sizeof(Span))
        doubts[i] = may_split[mark >> 64 - FILTER_BITS]
        i, firsts, left = i + 1, firsts & (firsts - 1), left & (left - 1)
    found.count += i
    # A letter after digits may begin a unit. Most blocks have two doubts at most, which are marked
    # without a branch: when none is left, the mark falls after the last candidate.
    left = hard & alone | letters & digits << 1
    while True:
        for _ in range(2):
            doubts[count_ones(lasts & ~left & (left - 1))] = True
            left &= left - 1
        if not left:
            break
    left = ~blanks & settled
    return count_trailing_zeros(firsts) if firsts else 64 - count_leading_zeros(left) if left else 0


cdef inline void find_candidates(
    Candidates* found, const uint8_t* text, Py_ssize_t at, Py_ssize_t stop, bint wide
) noexcept nogil:
    """From a place where a step of the tokenizer begins."""
    cdef Masks masks
    cdef Py_ssize_t done = 1
    found.count = found.next = 0
    stop = min(stop, at + FARTHEST)
    while done and at + AHEAD <= stop and found.count < ENOUGH:
        prefetch(text + at + 2048)
        if wide:
            find_masks_wide(text + at, &masks)
        else:
            find_masks(text + at, &masks)
        done = add_candidates(found, text + at, at, &masks)
        at += done
        while continues(text[at]):
            at += 1
    found.doubts[found.count] = True


cdef inline int next_doubt(const Candidates* found) noexcept nogil:
    cdef int at = found.next
    cdef uint64_t doubts
    while not (doubts := bytes_within(found.doubts + at, 0, True, True)):
        at += 64
    return at + count_trailing_zeros(doubts)


cdef inline bint surely_ends(const uint8_t* stop) noexcept nogil:
    """Whether a stop is here that ends a sentence alone, if it begins a step."""
    if not among(stop[0], ".?!"):
        return False
    if stop[1] == c' ':
        return LETTER <= class_at(stop + 2) <= DIGIT or among(stop[2], "\n\r\"(")
    return among(stop[1], "\n\r")
