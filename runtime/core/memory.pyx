"""Raw memory that grows without the GIL and is freed with its owner."""

from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset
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
    # Smaller buffers share the large pages of one pool, from 2 to this power on.
    POOLED_BITS = 14
    # It is mapped a slab at a time, because unused addresses count against a limit on memory.
    SLAB = 1 << 22
    MOST_SLABS = 8
    CACHE_LINE = 64

# The pool has handed out its newest slab up to `pool_used`. A piece holds a power of two and a
# cache line of slack. Each power has a list of the pieces that were given back, linked by their
# first words. The GIL guards all this.
cdef uint8_t* pool = NULL
cdef Py_ssize_t pool_used = 0, slabs = 0
cdef void* spare_pieces[32]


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
    A buffer that has `space` and no block lies in the pool.
    """

    cdef void* block
    cdef Py_ssize_t space

    def __dealloc__(self):
        self.release()

    cdef void* reserve(self, Py_ssize_t size) except NULL nogil:
        if size <= self.room:
            return self.data
        cdef Py_ssize_t room = max(size, 2 * self.room)
        cdef Py_ssize_t space = min(16 * room, <Py_ssize_t>MOST_MAPPED) if self.room else room
        cdef uint8_t* data = NULL
        cdef void* block = NULL
        if room <= self.space:
            self.room = room
            return self.data
        if is_mapped(room):
            data = large_pages(space, &block)
        elif is_pooled(room):
            data, space = take_piece(power_for(room)), 1 << power_for(room)
        if data == NULL:
            if not self.space:
                return Buffer.reserve(self, size)
            data, space = <uint8_t*>calloc(room + SLACK, 1), 0
        if data == NULL:
            with gil:
                raise MemoryError
        memcpy(data, self.data, self.room)
        self.release()
        self.block, self.data, self.room, self.space = block, data, room, space
        return data

    cdef void release(self) noexcept nogil:
        if self.block != NULL:
            munmap(self.block, span_of(self.space))
        elif self.space:
            give_back(self.data, power_for(self.space))
        else:
            free(self.data)
        self.data = NULL


def dense_buffer(Py_ssize_t size=0):
    """A `Buffer` that will be used from its start on without gaps, or all over.

    Unless it is small it lies in large pages, where the system has them. That saves most page
    faults, and the misses of the TLB when it is read at random.
    """
    cdef DenseBuffer buffer = DenseBuffer(0 if is_mapped(size) or is_pooled(size) else size)
    buffer.reserve(size)
    if buffer.block == NULL and (is_mapped(size) or is_pooled(size)):
        memset(buffer.data, 0, size + SLACK)
    return buffer


cdef uint8_t* large_pages(Py_ssize_t size, void** block) noexcept nogil:
    """Map a block and return its first large page, or else NULL."""
    cdef size_t span = span_of(size)
    cdef void* start = mmap(NULL, span, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)
    if start == MAP_FAILED:
        return NULL
    cdef uint8_t* data = <uint8_t*>start + (-<size_t>start & (LARGE_PAGE - 1))
    prefer_large_pages(data, span - LARGE_PAGE)
    block[0] = start
    return data


cdef uint8_t* take_piece(int power) noexcept with gil:
    """NULL if the pool is used up. It is never unmapped, so its size bounds what may lie idle."""
    global pool, pool_used, slabs
    cdef void* piece = spare_pieces[power]
    cdef Py_ssize_t size = (1 << power) + CACHE_LINE
    if piece != NULL:
        spare_pieces[power] = (<void**>piece)[0]
        return <uint8_t*>piece
    if (pool == NULL or pool_used + size > SLAB) and slabs < MOST_SLABS:
        pool, pool_used, slabs = large_pages(SLAB, &piece), 0, slabs + 1
    if pool == NULL or pool_used + size > SLAB:
        return NULL
    pool_used += size
    return pool + pool_used - size


cdef void give_back(void* piece, int power) noexcept with gil:
    (<void**>piece)[0] = spare_pieces[power]
    spare_pieces[power] = piece


cdef inline int power_for(Py_ssize_t room) noexcept nogil:
    cdef int power = POOLED_BITS
    while 1 << power < room:
        power += 1
    return power


cdef inline bint is_pooled(Py_ssize_t room) noexcept nogil:
    return MAY_MAP and 1 << POOLED_BITS <= room < FEWEST_MAPPED


cdef inline bint is_mapped(Py_ssize_t room) noexcept nogil:
    return MAY_MAP and FEWEST_MAPPED <= room <= MOST_MAPPED


cdef inline size_t span_of(Py_ssize_t room) noexcept nogil:
    """Whole large pages, and one more so that they can be aligned."""
    return (room + SLACK + 2 * LARGE_PAGE - 1) & -<size_t>LARGE_PAGE
