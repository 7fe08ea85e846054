"""Raw memory that grows without the GIL and is freed with its owner."""

from libc.stdlib cimport calloc, free, realloc
from posix.mman cimport MAP_ANON, MAP_FAILED, MAP_PRIVATE, PROT_READ, PROT_WRITE, mmap, munmap

import sys

if sys.byteorder != "little":
    raise ImportError("Tagloom needs a little-endian processor")


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define MAY_MAP 0
    #else
    #define MAY_MAP 1
    #endif
    """
    # AddressSanitizer guards only what the C library has allocated.
    const bint MAY_MAP


cdef enum:
    # Clearing a large page takes about as long as faulting in so many bytes of small ones.
    FEWEST_MAPPED = LARGE_PAGE // 2
    # Beyond this, growing by a copy would cost too much memory.
    MOST_MAPPED = 1 << 26


cdef class Buffer:
    """The first `size` bytes start as zeros, and cost nothing until they are touched."""

    def __cinit__(self, Py_ssize_t size=0):
        self.data = <uint8_t*>calloc(size + SLACK, 1)
        if self.data == NULL:
            raise MemoryError
        self.room = size

    def __dealloc__(self):
        free(self.data)

    cdef void* reserve(self, Py_ssize_t size) except NULL nogil:
        """Make room for `size` bytes. The contents are kept, but may move."""
        cdef void* grown
        if size > self.room:
            # A large block is moved by its pages, without a copy, so it can grow in smaller steps.
            size = max(size, self.room + (self.room if self.room < 1 << 22 else self.room >> 2))
            grown = realloc(self.data, size + SLACK)
            if grown == NULL:
                with gil:
                    raise MemoryError
            self.data = <uint8_t*>grown
            self.room = size
        return self.data


cdef class DenseBuffer(Buffer):
    """While it is worth it, `data` lies at the first large page of a mapped `block`.

    A buffer that grows gets a block with `space` for many times its size. That costs only addresses,
    and saves copying it and clearing new pages each time that it doubles.
    """

    cdef void* block
    cdef Py_ssize_t space

    def __dealloc__(self):
        if self.block != NULL:
            self.release()

    cdef void* reserve(self, Py_ssize_t size) except NULL nogil:
        if size <= self.room:
            return self.data
        cdef Py_ssize_t room = max(size, 2 * self.room)
        cdef Py_ssize_t space = min(16 * room, <Py_ssize_t>MOST_MAPPED) if self.room else room
        cdef uint8_t* data
        cdef void* block = NULL
        if self.block != NULL and room <= self.space:
            self.room = room
            return self.data
        if is_mapped(room):
            block = mmap(NULL, span_of(space), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)
            data = NULL
            if block != MAP_FAILED:
                data = <uint8_t*>block + (-<size_t>block & (LARGE_PAGE - 1))
                prefer_large_pages(data, span_of(space) - LARGE_PAGE)
        elif self.block != NULL:
            data = <uint8_t*>calloc(room + SLACK, 1)
        else:
            return Buffer.reserve(self, size)
        if data == NULL:
            with gil:
                raise MemoryError
        memcpy(data, self.data, self.room)
        self.release()
        self.block, self.data, self.room, self.space = block, data, room, space
        return data

    cdef void release(self) noexcept nogil:
        if self.block == NULL:
            free(self.data)
        else:
            munmap(self.block, span_of(self.space))
        self.data = NULL


def dense_buffer(Py_ssize_t size=0):
    """A `Buffer` that will be used from its start on without gaps, or all over.

    Once it is large it lies in large pages, where the system has them. That saves most page faults,
    and the misses of the TLB when it is read at random.
    """
    cdef Buffer buffer = DenseBuffer(0 if is_mapped(size) else size)
    buffer.reserve(size)
    return buffer


cdef inline bint is_mapped(Py_ssize_t room) noexcept nogil:
    return MAY_MAP and FEWEST_MAPPED <= room <= MOST_MAPPED


cdef inline size_t span_of(Py_ssize_t room) noexcept nogil:
    """Whole large pages, and one more so that they can be aligned."""
    return (room + SLACK + 2 * LARGE_PAGE - 1) & -<size_t>LARGE_PAGE
