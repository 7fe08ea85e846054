# What Viterbi's steps work with, and the small steps in vectors. `viterbi.pyx` explains the search.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t

from tagloom.runtime.core.readings cimport ReadingList
from tagloom.runtime.core.wide cimport has_wide_vectors


cdef extern from *:
    """
    #include <stdint.h>

    enum { ARCS = 8, FEW_PATHS = 4, MANY_READINGS = ARCS + 1, SHAPES = 16 };

    enum { SETTLED, CLOSING, ONLY, ONE_PATH, FOUR_ARCS, EIGHT_ARCS, ANY, QUEUES };

    typedef struct { uint16_t token, live; int32_t first; } Step;

    typedef struct { int32_t paths[ARCS], readings[ARCS], far, valid; } Layout;

    typedef struct {
        const uint16_t *transitions, *states;
        const void* lists;
        const uint32_t* readings;
        const uint8_t *shapes, *queue_of;
        const Layout* layouts;
        const uint8_t* packings;
        int32_t *costs, *rows, *links;
        uint32_t* ends;
        Py_ssize_t made;
        int32_t width, beam, grouped;
        Step** tails;
    } Search;

    static inline void enqueue(const Search* s, size_t token, size_t first, size_t live) {
        size_t paths = live <= FEW_PATHS ? live : FEW_PATHS + 1;
        Step* step = s->tails[s->queue_of[paths * SHAPES + s->shapes[token]]]++;
        step->token = token, step->live = live, step->first = first;
    }

    #ifdef WIDE
    #define LOAD(at) _mm256_loadu_si256((const __m256i*)(at))
    #define PICK(values, lanes) _mm256_permutevar8x32_epi32(values, lanes)
    #define EACH(value) _mm256_set1_epi32(value)
    #define BITS(lanes) _mm256_movemask_ps(_mm256_castsi256_ps(lanes))
    #define HALF(a, b, which) _mm256_castps_si256( \\
        _mm256_shuffle_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b), which))

    /* Only so many lanes are read, and the rest repeat the last. Many processors gather slowly. */
    WIDE static inline __m256i shorts_at(const uint16_t* table, __m256i places, int lanes) {
        uint32_t at[ARCS];
        _mm256_storeu_si256((__m256i*)at, places);
        __asm__("" : "+m"(at));  /* Loading a lane is quicker than extracting it. */
        __m128i shorts = _mm_set1_epi16(table[at[lanes - 1]]);
        #define INSERT(n) if (n < lanes - 1) shorts = _mm_insert_epi16(shorts, table[at[n]], n);
        INSERT(0) INSERT(1) INSERT(2) INSERT(3) INSERT(4) INSERT(5) INSERT(6)
        return _mm256_cvtepu16_epi32(shorts);
    }

    /* Each lane gets the lesser of itself and an earlier one, if that is of its group. */
    WIDE static inline __m256i merged(__m256i values, __m256i groups, __m256i earlier) {
        __m256i same = _mm256_cmpeq_epi32(groups, PICK(groups, earlier));
        return _mm256_blendv_epi8(values, _mm256_min_epi32(values, PICK(values, earlier)), same);
    }

    /* A lane is an arc: a reading, and within that a path. The spare ones repeat the last. */
    WIDE static inline __attribute__((always_inline))
    void take_arcs(Search* shared, const Step* step, const Step* end, int several, int lanes) {
        Search s = *shared;
        for (; step < end; step++) {
            size_t token = step->token, first = step->first;
            const int32_t* list = (const int32_t*)s.lists + 2 * (size_t)s.readings[token];
            __builtin_prefetch((const int32_t*)s.lists + 2 * (size_t)s.readings[step[3].token] + 2);
            size_t live = several ? step->live : 1;
            const Layout* layout = s.layouts + live * SHAPES + s.shapes[token];
            __m256i paths = LOAD(layout->paths), readings = LOAD(layout->readings);
            __m256i near = LOAD(list + 2), far = lanes > 4 ? LOAD(list + layout->far) : near;
            __m256i tags = PICK(HALF(near, far, 0x88), readings);
            __m256i states = shorts_at(s.states + list[1], tags, lanes);
            __m256i costs = PICK(HALF(near, far, 0xDD), readings), links = EACH(first);
            __m256i rows = several ? PICK(LOAD(s.rows + first), paths) : EACH(s.rows[first]);
            __m256i before = several ? PICK(LOAD(s.ends + first), paths) : EACH(s.ends[first]);
            int kept = layout->valid;
            before = _mm256_and_si256(before, EACH(0xFFFF));
            rows = _mm256_add_epi32(rows, states);
            costs = _mm256_add_epi32(costs, shorts_at(s.transitions, rows, lanes));
            if (several) {
                /* With its path's number below each cost, the earlier path wins a tie. Two merges
                   bring the least of a group of up to four to its last lane, which alone is kept. */
                __m256i groups = _mm256_or_si256(
                    _mm256_slli_epi32(readings, 16), _mm256_and_si256(before, EACH(s.grouped)));
                __m256i next = PICK(groups, _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 7));
                costs = _mm256_add_epi32(costs, PICK(LOAD(s.costs + first), paths));
                costs = _mm256_or_si256(_mm256_slli_epi32(costs, 2), paths);
                costs = merged(costs, groups, _mm256_setr_epi32(0, 0, 1, 2, 3, 4, 5, 6));
                costs = merged(costs, groups, _mm256_setr_epi32(0, 1, 0, 1, 2, 3, 4, 5));
                kept &= ~(BITS(_mm256_cmpeq_epi32(groups, next)) & kept >> 1);
                paths = _mm256_and_si256(costs, EACH(3));
                before = PICK(before, paths);
                links = _mm256_add_epi32(links, paths);
                costs = _mm256_srai_epi32(costs, 2);
            }
            __m256i best = _mm256_min_epi32(costs, _mm256_permute2x128_si256(costs, costs, 1));
            best = _mm256_min_epi32(best, _mm256_shuffle_epi32(best, 0x4E));
            best = _mm256_min_epi32(best, _mm256_shuffle_epi32(best, 0xB1));
            costs = _mm256_sub_epi32(costs, best);
            kept &= ~BITS(_mm256_cmpgt_epi32(costs, EACH(s.beam)));

            /* All eight lanes are written, with those that are kept at the front. */
            __m256i front = _mm256_cvtepu8_epi32(
                _mm_loadl_epi64((const __m128i*)(s.packings + ARCS * (size_t)kept)));
            rows = _mm256_add_epi32(_mm256_mullo_epi32(before, EACH(s.width)), states);
            states = _mm256_or_si256(states, EACH((token + 1) << 16));
            _mm256_storeu_si256((__m256i*)(s.costs + s.made), PICK(costs, front));
            _mm256_storeu_si256((__m256i*)(s.rows + s.made), PICK(rows, front));
            _mm256_storeu_si256((__m256i*)(s.ends + s.made), PICK(states, front));
            _mm256_storeu_si256((__m256i*)(s.links + s.made), several ? PICK(links, front) : links);
            enqueue(&s, token + 1, s.made, __builtin_popcount(kept));
            s.made += __builtin_popcount(kept);
        }
        shared->made = s.made;
    }

    WIDE static void take_wide(Search* search, const Step* step, const Step* end, int queue) {
        if (queue == ONE_PATH)
            take_arcs(search, step, end, 0, 4);
        else if (queue == FOUR_ARCS)
            take_arcs(search, step, end, 1, 4);
        else
            take_arcs(search, step, end, 1, ARCS);
    }
    #else
    #define take_wide(search, step, end, queue) ((void)0)
    #endif
    """
    enum:
        ARCS            # a vector has room for so many pairs of a path and a reading
        FEW_PATHS       # and for so many paths
        MANY_READINGS   # a token's *shape* is its number of readings up to this, or 0 if it closes
        SHAPES

    # The queues.
    enum:
        SETTLED         # a stretch closes with one path
        CLOSING         # or with more
        ONLY            # one path and one reading
        ONE_PATH        # one path and up to four readings
        FOUR_ARCS, EIGHT_ARCS, ANY, QUEUES

    # A stretch before its next token. Its paths end in `live` nodes from the `first`.
    ctypedef struct Step:
        uint16_t token, live
        int32_t first

    # Where a step's arcs lie in a vector, for one number of paths and of readings.
    ctypedef struct Layout:
        int32_t[8] paths
        int32_t[8] readings     # in the order in which `take_arcs` has loaded them
        int32_t far             # where it loads the second four from, in halves of a place
        int32_t valid           # a bit for each arc

    ctypedef struct Search:
        const uint16_t* transitions
        const uint16_t* states
        const ReadingList* lists
        const uint32_t* readings
        const uint8_t* shapes
        const uint8_t* queue_of     # by paths, up to FEW_PATHS + 1, and then by shape
        const Layout* layouts       # in the same order
        const uint8_t* packings     # for each 8 bits, the numbers of those that are set
        # A *node* is the last step of a path. A token's lie together, in the order of its readings.
        int32_t* costs              # counted from the cheapest of them
        int32_t* rows               # of transitions; until the round ends, a place in the contexts
        int32_t* links              # the node before it
        uint32_t* ends              # its state, and above 16 bits the next token
        Py_ssize_t made
        int32_t width, beam
        int32_t grouped             # the bits of a state by which paths are grouped
        Step** tails                # where each queue of the next round ends

    void enqueue(const Search* search, size_t token, size_t first, size_t live) noexcept nogil
    # For ONE_PATH, FOUR_ARCS and EIGHT_ARCS. The nodes need room for ARCS more than they make.
    void take_wide(Search* search, const Step* step, const Step* end, int queue) noexcept nogil
