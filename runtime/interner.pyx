"""A hash table that numbers byte strings in order of arrival: words, suffixes, sets of states."""

cimport cython
from libc.string cimport memcmp, memcpy, memset

from tagloom.runtime.memory cimport load8


cdef inline uint32_t hash_of(const uint8_t* key, Py_ssize_t size) noexcept nogil:
    cdef uint64_t code = size, tail = 0
    cdef Py_ssize_t i
    while size >= 8:
        code = (code ^ load8(key)) * 0x9E3779B97F4A7C15ULL
        code ^= code >> 29
        key += 8
        size -= 8
    for i in range(size):
        tail = tail << 8 | key[i]
    code = (code ^ tail) * 0x9E3779B97F4A7C15ULL
    return ((code ^ code >> 32) * 0xD6E8FEB86659FD93ULL) >> 32


@cython.final
cdef class Interner:
    """A slot is 0, or a key's hash in its high half and the key's number + 1 in its low half."""

    def __cinit__(self, Py_ssize_t expected=0):
        self.mask = 15
        while self.mask < 2 * expected:
            self.mask = 2 * self.mask + 1
        self.text = Buffer()
        self.starts = Buffer((expected + 1) * sizeof(Py_ssize_t))
        self.slots = Buffer((self.mask + <Py_ssize_t>1) * 8)

    def strings(self):
        return [self.key(i)[:self.size(i)].decode() for i in range(self.count)]

    cdef int find(self, const void* key, Py_ssize_t size) noexcept nogil:
        """The key's number, or -1."""
        return <int><uint32_t>self.probe(key, size, hash_of(<const uint8_t*>key, size))[0] - 1

    cdef int add(self, const void* key, Py_ssize_t size) except -1 nogil:
        """The key's number, new if need be. Pointers from `key` do not survive this call."""
        cdef uint32_t code = hash_of(<const uint8_t*>key, size)
        cdef uint64_t* slot = self.probe(key, size, code)
        if slot[0]:
            return <int><uint32_t>slot[0] - 1
        cdef Py_ssize_t* starts = <Py_ssize_t*>self.starts.reserve(
            (self.count + 2) * sizeof(Py_ssize_t)
        )
        cdef Py_ssize_t used = starts[self.count]
        memcpy(<uint8_t*>self.text.reserve(used + size) + used, key, size)
        self.count += 1
        starts[self.count] = used + size
        slot[0] = <uint64_t>code << 32 | <uint64_t>self.count
        if 2 * <uint32_t>self.count > self.mask:
            self.grow()
        return self.count - 1

    cdef const uint8_t* key(self, int index) noexcept nogil:
        return key_at(self, index)

    cdef Py_ssize_t size(self, int index) noexcept nogil:
        return self.key(index + 1) - self.key(index)

    cdef void clear(self) noexcept nogil:
        self.count = 0
        memset(self.slots.data, 0, (self.mask + <size_t>1) * 8)

    cdef uint64_t* probe(self, const void* key, Py_ssize_t size, uint32_t code) noexcept nogil:
        cdef uint64_t* slots = <uint64_t*>self.slots.data
        cdef uint32_t at = code & self.mask
        cdef int index
        while slots[at]:
            if slots[at] >> 32 == code:
                index = <int><uint32_t>slots[at] - 1
                if self.size(index) == size and memcmp(self.key(index), key, size) == 0:
                    break
            at = (at + 1) & self.mask
        return slots + at

    cdef int grow(self) except -1 nogil:
        cdef uint32_t i, at, mask = 2 * self.mask + 1
        cdef uint64_t* old = <uint64_t*>self.slots.data
        cdef uint64_t* new
        with gil:
            grown = Buffer((mask + <Py_ssize_t>1) * 8)
            new = <uint64_t*>grown.data
            for i in range(self.mask + 1):
                if old[i]:
                    at = (old[i] >> 32) & mask
                    while new[at]:
                        at = (at + 1) & mask
                    new[at] = old[i]
            self.slots = grown
        self.mask = mask
        return 0
