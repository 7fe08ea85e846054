# Finds where the stages' triggers match; `compiler.fst.triggers` says what those are.

from libc.stdint cimport uint16_t, uint32_t

from tagloom.runtime.core.wide cimport has_wide_vectors


cdef extern from *:
    """
    #include <stdint.h>
    enum { GROUP = 32 };
    typedef struct { uint32_t words[GROUP]; } Bits;
    typedef struct { int32_t item; uint32_t words; } Hit;
    typedef struct { Bits firsts, lasts; Bits* passed; int words; } Group;

    /* The method is shift-and. After each item, a slot's bit in `alive` is set if its trigger has
       matched up to that slot. A bit moves on to the next slot if the next item passes there. What
       moves out of a last slot lands on a first one, which is set in any case. Hits are rare, so
       four items are read with one test, and read again singly if that finds one. */
    #define PARTS for (int i = 0; i < parts; i++)
    #define PART(bits) ((const Vector*)&(bits))[i]
    #define AFTER(alive, item) \\
        ((alive[i] + alive[i]) | PART(group->firsts)) & PART(passed[kinds[item]])
    #define DEFINE_FIND_HITS(name, bytes, attributes) \\
    attributes __attribute__((always_inline)) static inline int name##_in_parts( \\
        const Group* group, const uint16_t* kinds, long at, long end, Hit* hits, const int parts \\
    ) { \\
        typedef uint32_t Vector __attribute__((vector_size(bytes), aligned(4), may_alias)); \\
        enum { MOST = sizeof(Bits) / bytes }; \\
        const Bits* passed = group->passed; \\
        Vector alive[MOST], ahead[MOST], met[MOST]; \\
        int count = 0; \\
        PARTS alive[i] = (Vector){0}; \\
        while (at < end) { \\
            for (; at + 4 <= end; at += 4) { \\
                Vector done = {0}; \\
                PARTS met[i] = ahead[i] = AFTER(alive, at); \\
                for (int step = 1; step < 4; step++) \\
                    PARTS met[i] |= ahead[i] = AFTER(ahead, at + step); \\
                PARTS done |= met[i] & PART(group->lasts); \\
                if (name##_any(done)) \\
                    break; \\
                PARTS alive[i] = ahead[i]; \\
            } \\
            for (long stop = at + 4 < end ? at + 4 : end; at < stop; at++) { \\
                uint32_t words = 0; \\
                PARTS alive[i] = AFTER(alive, at); \\
                PARTS met[i] = (Vector)((alive[i] & PART(group->lasts)) != 0); \\
                PARTS words |= name##_words(met[i]) << i * bytes / 4; \\
                hits[count] = (Hit){(int32_t)at, words}; \\
                count += words != 0; \\
            } \\
        } \\
        return count; \\
    } \\
    attributes static inline int name( \\
        const Group* group, const uint16_t* kinds, long at, long end, Hit* hits \\
    ) { \\
        switch ((group->words + 7) / 8) { \\
            case 1: return name##_in_parts(group, kinds, at, end, hits, 32 / bytes); \\
            case 2: return name##_in_parts(group, kinds, at, end, hits, 64 / bytes); \\
            case 3: return name##_in_parts(group, kinds, at, end, hits, 96 / bytes); \\
            default: return name##_in_parts(group, kinds, at, end, hits, 128 / bytes); \\
        } \\
    }

    typedef uint64_t Halves __attribute__((vector_size(16)));
    #define find_hits_any(v) (((Halves)(v))[0] | ((Halves)(v))[1])
    #define find_hits_words(v) (uint32_t)(((v)[0] & 1) | ((v)[1] & 2) | ((v)[2] & 4) | ((v)[3] & 8))
    DEFINE_FIND_HITS(find_hits, 16, )
    #ifdef WIDE
    #define find_hits_wide_any(v) !_mm256_testz_si256((__m256i)(v), (__m256i)(v))
    #define find_hits_wide_words(v) (uint32_t)_mm256_movemask_ps((__m256)(v))
    DEFINE_FIND_HITS(find_hits_wide, 32, WIDE)
    #else
    #define find_hits_wide find_hits
    #endif
    """
    # So many words of triggers are matched together.
    enum: GROUP

    # A bit for each slot of those triggers.
    ctypedef struct Bits:
        uint32_t words[32]

    ctypedef struct Group:
        Bits firsts, lasts
        Bits* passed        # the slots that each kind of item passes
        int words           # how many are in use

    # Triggers end at this item. There is a bit for each word of the group that has one of them.
    ctypedef struct Hit:
        int item
        uint32_t words

    # They return how many hits there are among the triggers that lie wholly in kinds[at:end].
    int find_hits(
        const Group* group, const uint16_t* kinds, long at, long end, Hit* hits
    ) noexcept nogil
    int find_hits_wide(
        const Group* group, const uint16_t* kinds, long at, long end, Hit* hits
    ) noexcept nogil
