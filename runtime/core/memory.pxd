from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy


cdef extern from *:
    int count_trailing_zeros "__builtin_ctzll"(unsigned long long) noexcept nogil
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil


cdef extern from *:
    """
    #include <sys/mman.h>
    static inline void prefer_large_pages(void* start, size_t size) {
    #ifdef MADV_HUGEPAGE
        madvise(start, size, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_large_pages(void* start, size_t size) noexcept nogil


cdef enum:
    LARGE_PAGE = 1 << 21
    # Readable bytes after the end of every Buffer, so that loops may move 16 at a time.
    SLACK = 32


cdef class Buffer:
    cdef uint8_t* data
    cdef Py_ssize_t room

    cdef void* reserve(self, Py_ssize_t size) except NULL nogil


cdef inline uint64_t load8(const void* at) noexcept nogil:
    cdef uint64_t value = 0
    memcpy(&value, at, 8)
    return value
