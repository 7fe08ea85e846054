# The word cache's first step: every token takes what its word's home slot has, right or wrong.
# The vector code repeats the key, the hash and the slot's layout that `known_words.pxd` defines.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport Batch, Cell, Span
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport count_trailing_zeros, prefetch
from tagloom.runtime.core.wide cimport has_wide_vectors
from tagloom.runtime.known_words cimport (
    KEY_MAKERS, Key, WordSlot, WordTable, differs, hash_of, home_of, make_key,
)


cdef extern from *:
    """
    #include <stdint.h>

    enum { PROBED = 2 * 64 };

    typedef struct {
        const uint8_t *slots, *text;
        const void* words;
        void* cells;
        uint32_t* readings;
        uint8_t* marks;
        uint64_t last, first_factor, second_factor;
    } Probing;

    #ifdef WIDE
    /* Eight tokens make four vectors. Vector j has 16 bytes of token j, and then of token j + 4. */
    #define PAIR(low, high) _mm256_inserti128_si256( \\
        _mm256_castsi128_si256(_mm_loadu_si128((const __m128i*)(low))), \\
        _mm_loadu_si128((const __m128i*)(high)), 1)
    #define TWICE(low, high) _mm256_setr_epi64x(low, high, low, high)
    #define MIXED_HALVES(a, b, which) _mm256_castps_si256( \\
        _mm256_shuffle_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b), which))

    /* The two products of a high half and a low one, which count only for a product's high half. */
    WIDE static inline __m256i cross_terms(__m256i values, uint64_t factor) {
        return _mm256_add_epi64(
            _mm256_mul_epu32(_mm256_srli_epi64(values, 32), _mm256_set1_epi64x(factor)),
            _mm256_mul_epu32(values, _mm256_set1_epi64x(factor >> 32)));
    }

    WIDE static inline __m256i times(__m256i values, uint64_t factor) {
        return _mm256_add_epi64(_mm256_mul_epu32(values, _mm256_set1_epi64x(factor)),
                                _mm256_slli_epi64(cross_terms(values, factor), 32));
    }

    /* `hash_of` for the four keys of two vectors. */
    WIDE static inline __m256i hashes_of(const Probing* p, __m256i a, __m256i b) {
        __m256i tails = times(_mm256_unpackhi_epi64(a, b), p->first_factor);
        return times(_mm256_unpacklo_epi64(a, b) ^ tails, p->second_factor);
    }

    /* `make_key` and `home_of` for eight spans. A long word's key says 17, as no other does. */
    WIDE static inline void find_homes(
        const Probing* p, const uint32_t* spans, __m256i* keys, uint32_t* homes
    ) {
        __m256i sizes = MIXED_HALVES(PAIR(spans, spans + 8), PAIR(spans + 4, spans + 12), 0xDD);
        sizes = _mm256_min_epi32(sizes, _mm256_set1_epi32(16));
        /* A token's first byte here is its size + 1, and its second is 1 for an end. */
        __m256i given = _mm256_add_epi32(sizes, _mm256_set1_epi32(1))
            | _mm256_slli_epi32(_mm256_srli_epi32(sizes, 31), 8);
        __m256i places = TWICE(0x0706050403020100, 0x7F0E0D0C0B0A0908);
        for (uint64_t j = 0; j < 4; j++) {
            __m256i size = _mm256_shuffle_epi8(sizes, _mm256_set1_epi8(4 * j));
            /* They go to the key's last byte and its ninth. A place of 0xFF gives a zero. */
            __m256i to = TWICE(-1, 4 * j << 56 | 0x00FFFFFFFFFFFF00 | (4 * j + 1));
            __m256i bytes = PAIR(p->text + spans[2 * j], p->text + spans[2 * j + 8]);
            keys[j] = (bytes & _mm256_cmpgt_epi8(size, places)) | _mm256_shuffle_epi8(given, to);
        }
        __m256i highs = MIXED_HALVES(
            hashes_of(p, keys[0], keys[1]), hashes_of(p, keys[2], keys[3]), 0xDD);
        highs = _mm256_srli_epi32(highs, 41 - 32) & _mm256_set1_epi32(p->last);
        _mm256_storeu_si256((__m256i*)homes, highs);
    }

    /* Copy eight slots to the tokens from `at`. Returns a bit for each slot with another key. */
    WIDE static inline int take_homes(
        const Probing* p, size_t at, const __m256i* keys, const uint32_t* homes
    ) {
        __m256i same[4], rest[4];
        for (int j = 0; j < 4; j++) {
            const uint8_t *low = p->slots + homes[j], *high = p->slots + homes[j + 4];
            same[j] = _mm256_cmpeq_epi32(keys[j], PAIR(low, high));
            rest[j] = PAIR(low + 16, high + 16);
        }
        /* The rest of a slot is a row of four: cell, readings, given value, marks. Transpose it. */
        __m256i a = _mm256_unpacklo_epi32(rest[0], rest[1]);
        __m256i b = _mm256_unpacklo_epi32(rest[2], rest[3]);
        _mm256_storeu_si256((__m256i*)((uint32_t*)p->cells + at), _mm256_unpacklo_epi64(a, b));
        _mm256_storeu_si256((__m256i*)(p->readings + at), _mm256_unpackhi_epi64(a, b));
        a = _mm256_unpackhi_epi32(rest[0], rest[1]), b = _mm256_unpackhi_epi32(rest[2], rest[3]);
        a = _mm256_shuffle_epi8(_mm256_unpackhi_epi64(a, b), _mm256_set1_epi32(0x0C080400));
        a = _mm256_permutevar8x32_epi32(a, _mm256_set1_epi64x(4LL << 32));
        _mm_storel_epi64((__m128i*)(p->marks + at), _mm256_castsi256_si128(a));
        /* Packing leaves each token's four comparisons as the four bytes of its lane. */
        a = _mm256_packs_epi16(
            _mm256_packs_epi32(same[0], same[1]), _mm256_packs_epi32(same[2], same[3]));
        a = _mm256_cmpeq_epi32(a, _mm256_set1_epi32(-1));
        return ~_mm256_movemask_ps(_mm256_castsi256_ps(a));
    }

    WIDE static inline void probe_wide(const Probing* shared, size_t first, uint8_t* wrong) {
        const Probing p = *shared;
        __m256i keys[PROBED / 2];
        uint32_t homes[PROBED];
        for (size_t i = 0; i < PROBED; i += 8)
            find_homes(&p, (const uint32_t*)p.words + 2 * (first + i), keys + i / 2, homes + i);
        #pragma GCC unroll 8
        for (size_t i = 0; i < PROBED; i++)
            __builtin_prefetch(p.slots + homes[i]);
        for (size_t i = 0; i < PROBED; i += 8)
            wrong[i / 8] = take_homes(&p, first + i, keys + i / 2, homes + i);
    }
    #else
    #define probe_wide(probing, first, wrong) ((void)0)
    #endif
    """
    # So many tokens take each step together, so that their slots have arrived when they are read.
    enum: PROBED

    # A table, a batch's arrays, and the factors of `hash_of` in the order of their use.
    ctypedef struct Probing:
        const uint8_t* slots
        const uint8_t* text
        const void* words
        void* cells
        uint32_t* readings
        uint8_t* marks
        uint64_t last, first_factor, second_factor

    # For PROBED tokens from the `first`. `wrong` gets a bit for each.
    void probe_wide(const Probing* probing, size_t first, uint8_t* wrong) noexcept nogil


cdef inline int probe(
    WordTable table, Batch batch, uint8_t* marks, uint16_t* sought, bint is_wide
) noexcept nogil:
    """Count the tokens whose homes have other words, and list them in `sought`."""
    cdef Probing probing = Probing(
        <uint8_t*>table.slots, batch.text, batch.words, batch.cells, batch.readings, marks,
        table.last, SECOND_64, GOLDEN_64,
    )
    cdef uint64_t[2] wrong
    cdef uint64_t bits
    cdef int i, block, first, size, count = 0
    for block in range((batch.size + PROBED - 1) // PROBED):
        first = block * PROBED
        size = min(batch.size - first, <int>PROBED)
        if not is_wide or size < PROBED:
            count += probe_singly(table, probing, first, size, sought + count)
            continue
        probe_wide(&probing, first, <uint8_t*>wrong)
        for i in range(2):
            bits = wrong[i]
            while bits:
                sought[count] = first + 64 * i + count_trailing_zeros(bits)
                count, bits = count + 1, bits & (bits - 1)
    return count


cdef inline int probe_singly(
    WordTable table, Probing probing, Py_ssize_t first, Py_ssize_t size, uint16_t* sought
) noexcept nogil:
    cdef Key[PROBED] keys
    cdef const WordSlot* homes[PROBED]
    cdef const Span* words = <const Span*>probing.words + first
    cdef const WordSlot* slot
    cdef Py_ssize_t i, count = 0
    for i in range(size):
        make_key(keys + i, KEY_MAKERS, probing.text + words[i].start, words[i].size)
        homes[i] = home_of(table, hash_of(keys[i]))
        prefetch(homes[i])
    # Each token is written after those listed, and stays there only if it is counted, so no branch
    # depends on a word.
    for i in range(size):
        slot = homes[i]
        (<Cell*>probing.cells)[first + i] = slot.cell
        probing.readings[first + i] = slot.readings
        probing.marks[first + i] = slot.marks
        sought[count] = first + i
        count += differs(slot, keys[i]) != 0
    return count
