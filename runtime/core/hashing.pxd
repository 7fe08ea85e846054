from libc.stdint cimport uint32_t, uint64_t


# Every bit of a key bears on the high bits of its product with a large odd number, so a table takes
# its slot from those. No hash is stored in a file, so these may change.
cdef extern from *:
    # 2^64 and 2^32 divided by the golden ratio, which spreads neighbouring keys most evenly.
    const uint64_t GOLDEN_64 "0x9E3779B97F4A7C15ULL"
    const uint32_t GOLDEN_32 "0x9E3779B1U"
    # For the further parts of a key, so that equal parts do not cancel.
    const uint64_t SECOND_64 "0xD6E8FEB86659FD93ULL"
    const uint64_t THIRD_64 "0xBF58476D1CE4E5B9ULL"
