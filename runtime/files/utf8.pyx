"""Checks UTF-8 without making a string of it, and without the GIL."""

from libc.stdint cimport uint8_t, uint64_t

from tagloom.runtime.core.simd cimport bytes_within


cdef extern from *:
    int count_trailing_zeros "__builtin_ctzll"(unsigned long long) noexcept nogil


def valid_size(bytes data not None):
    """How many bytes at the start are surely whole characters. It leaves the last few unread."""
    cdef const uint8_t* text = data
    cdef Py_ssize_t at = 0, block, end, size = len(data)
    cdef uint64_t high
    with nogil:
        # A character begins at `at`, and `high` has a bit for each later byte of the block that is
        # not ASCII.
        while at + 68 <= size:
            block, high = at, bytes_within(text + at, 0, 0x80, 0xFF)
            while high:
                at = block + count_trailing_zeros(high)
                end = at + valid_width(text + at)
                if end == at:
                    break
                at, high = end, high & ~0ULL << min(end - block - 1, 63) << 1
            if high:
                break
            at = max(at, block + 64)
    return at


cdef inline int valid_width(const uint8_t* at) noexcept nogil:
    """0 for a stray byte, a longer form than is needed, a surrogate, or a code past U+10FFFF."""
    cdef int start = at[0] << 8 | at[1]
    if at[1] & 0xC0 != 0x80 or at[0] < 0xC2:
        return 0
    if at[0] < 0xE0:
        return 2
    if at[2] & 0xC0 != 0x80 or start < 0xE0A0 or 0xEDA0 <= start < 0xEE00:
        return 0
    if at[0] < 0xF0:
        return 3
    return 4 if at[3] & 0xC0 == 0x80 and 0xF090 <= start < 0xF490 else 0
