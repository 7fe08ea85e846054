from libc.stdint cimport uint8_t, uint64_t


cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    #ifdef __SSE2__
    #include <emmintrin.h>
    #endif

    static inline uint64_t bytes_within(const uint8_t* at, int fold, int low, int high) {
        uint64_t mask = 0;
    #ifdef __SSE2__
        for (int i = 0; i < 64; i += 16) {
            __m128i bytes = _mm_loadu_si128((const __m128i*)(at + i));
            bytes = _mm_sub_epi8(_mm_or_si128(bytes, _mm_set1_epi8(fold)), _mm_set1_epi8(low));
            bytes = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(high - low)), bytes);
            mask |= (uint64_t)_mm_movemask_epi8(bytes) << i;
        }
    #else
        uint8_t flags[64];
        for (int i = 0; i < 64; i++)
            flags[i] = (uint8_t)((at[i] | fold) - low) <= high - low;
        for (int i = 0; i < 64; i += 8) {
            uint64_t eight;
            memcpy(&eight, flags + i, 8);
            mask |= eight * 0x0102040810204080ULL >> 56 << i;
        }
    #endif
        return mask;
    }
    """
    # A bit for each of 64 bytes that lies from `low` to `high` once it has the bits of `fold`.
    # Every x86-64 processor has SSE2, and elsewhere the compiler vectorises the plain loop.
    uint64_t bytes_within(const uint8_t* at, int fold, int low, int high) noexcept nogil
