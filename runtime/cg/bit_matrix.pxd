# Transposes four matrices of 64 by 64 bits side by side. A row has one word of each.

from libc.stdint cimport uint64_t

from tagloom.runtime.core.wide cimport has_wide_vectors


cdef extern from *:
    """
    #include <stdint.h>
    typedef uint64_t Quad __attribute__((vector_size(32), aligned(8), may_alias));
    #define QUAD_STEP static inline __attribute__((always_inline)) void
    /* Runs of `step` ones and zeros in turn: 0x5555..., 0x3333..., 0x0F0F... */
    #define LOW_RUNS(step) (~0ULL / ((1ULL << (step)) + 1))

    /* Each row's high runs of `step` bits change places with the low runs of the row `step` on. */
    QUAD_STEP swap_runs(Quad* rows, int count, int step) {
        for (Quad* run = rows; run < rows + count; run += 2 * step)
            for (int i = 0; i < step; i++) {
                Quad differing = (run[i] >> step ^ run[i + step]) & LOW_RUNS(step);
                run[i + step] ^= differing;
                run[i] ^= differing << step;
            }
    }

    /* The same where the rows from `step` on stand for zeros. */
    QUAD_STEP spread_runs(Quad* rows, int step) {
        for (int i = 0; i < step; i++) {
            rows[i + step] = rows[i] >> step & LOW_RUNS(step);
            rows[i] &= LOW_RUNS(step);
        }
    }

    /* Each step swaps one bit of a row's number with that bit of a column's, so the steps can come
       in any order. The small ones stay within 16 rows, and rows of zeros need none of them. */
    QUAD_STEP transpose_quads(const uint64_t* given, size_t width, int count, Quad* rows) {
        for (int first = 0; first < count; first += 16) {
            for (int i = first; i < first + 16; i++)
                rows[i] = *(const Quad*)(given + i * width);
            swap_runs(rows + first, 16, 1);
            swap_runs(rows + first, 16, 2);
            swap_runs(rows + first, 16, 4);
            swap_runs(rows + first, 16, 8);
        }
        for (int first = 0; first < count; first += 32)
            if (first + 16 < count) swap_runs(rows + first, 32, 16);
            else spread_runs(rows + first, 16);
        if (32 < count) swap_runs(rows, 64, 32);
        else spread_runs(rows, 32);
    }

    #ifdef WIDE
    WIDE
    #endif
    static void transpose_wide(const uint64_t* given, size_t width, int count, Quad* rows) {
        transpose_quads(given, width, count, rows);
    }

    static inline void transpose(
        const uint64_t* given, size_t width, int count, uint64_t* out, int wide
    ) {
        if (wide) transpose_wide(given, width, count, (Quad*)out);
        else transpose_quads(given, width, count, (Quad*)out);
    }
    """
    # The first `count` rows are given, `width` words apart. Rows of zeros follow them up to a
    # multiple of 16. `out` gets all 64 rows of the result, one after the other.
    void transpose(
        const uint64_t* given, size_t width, int count, uint64_t* out, bint wide
    ) noexcept nogil
