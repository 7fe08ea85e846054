"""A hash table that numbers byte strings in order of arrival: words, suffixes, sets of states."""

cimport cython
from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport load8, prefetch

from tagloom.runtime.core.memory import dense_buffer


cdef inline uint64_t tail_of(const uint8_t* key, Py_ssize_t size) noexcept nogil:
    """A key's last eight bytes, or all of a shorter one. Nothing beyond the key is read."""
    cdef uint32_t first = 0, last = 0
    if size >= 8:
        return load8(key + size - 8)
    # The parts overlap and cover every byte, so keys of one size differ if their tails do.
    if size >= 4:
        memcpy(&first, key, 4)
        memcpy(&last, key + size - 4, 4)
        return <uint64_t>last << 32 | first
    return key[0] | key[size >> 1] << 8 | key[size - 1] << 16 if size else 0


cdef inline uint32_t hash_of(const uint8_t* key, Py_ssize_t size) noexcept nogil:
    cdef uint64_t code = size * SECOND_64
    cdef Py_ssize_t i
    for i in range(0, size - 8, 8):
        code = (code ^ load8(key + i)) * GOLDEN_64
        code ^= code >> 29
    code = (code ^ tail_of(key, size)) * GOLDEN_64
    return ((code ^ code >> 32) * SECOND_64) >> 32


cdef inline void fetch_slot(Interner table, uint32_t code) noexcept nogil:
    prefetch(<uint64_t*>table.slots.data + (code & table.mask))


cdef inline bint is_key(
    Interner table, int number, const uint8_t* key, Py_ssize_t size
) noexcept nogil:
    cdef const uint8_t* known = key_at(table, number)
    cdef Py_ssize_t i
    if key_at(table, number + 1) - known != size:
        return False
    for i in range(0, size - 8, 8):
        if load8(known + i) != load8(key + i):
            return False
    return tail_of(known, size) == tail_of(key, size)


cdef inline uint64_t* slot_of(
    Interner table, const uint8_t* key, Py_ssize_t size, uint32_t code
) noexcept nogil:
    """The key's slot, or the empty one where it belongs. `code` is its hash."""
    cdef uint64_t* slots = <uint64_t*>table.slots.data
    cdef uint32_t at = code & table.mask
    # Half of the slots are kept empty, so the search ends.
    while slots[at]:
        if slots[at] >> 32 == code and is_key(table, <int><uint32_t>slots[at] - 1, key, size):
            break
        at = (at + 1) & table.mask
    return slots + at


@cython.final
cdef class Interner:
    """A slot is 0, or a key's hash in its high half and the key's number + 1 in its low half."""

    def __cinit__(self, Py_ssize_t expected=0):
        self.mask = 15
        while self.mask < 2 * expected:
            self.mask = 2 * self.mask + 1
        self.text = dense_buffer()
        self.starts = dense_buffer((expected + 1) * sizeof(Py_ssize_t))
        self.slots = empty_slots(self.mask)

    def fill(self, memoryview text not None, memoryview ends not None):
        """Number strings that lie end to end, in a new table that expects so many.

        `ends` are 32-bit places in `text`. Returns whether they ascend and the strings are distinct.
        """
        cdef const int32_t* places = <const int32_t*>PyMemoryView_GET_BUFFER(ends).buf
        cdef Py_ssize_t* starts = <Py_ssize_t*>self.starts.data
        cdef Py_ssize_t i, first = 0, count = len(ends)
        cdef uint32_t[MANY] codes
        cdef uint64_t* slot
        for i in range(count):
            starts[i + 1] = places[i]
            if starts[i + 1] < starts[i]:
                return False
        memcpy(self.text.reserve(len(text)), PyMemoryView_GET_BUFFER(text).buf, len(text))
        # A group's slots are all fetched before the first is needed, so their misses overlap.
        while first < count:
            for i in range(first, min(first + MANY, count)):
                codes[i - first] = hash_of(key_at(self, i), starts[i + 1] - starts[i])
                fetch_slot(self, codes[i - first])
            for i in range(first, min(first + MANY, count)):
                slot = slot_of(self, key_at(self, i), starts[i + 1] - starts[i], codes[i - first])
                if slot[0]:
                    return False
                slot[0] = <uint64_t>codes[i - first] << 32 | <uint64_t>i + 1
            first += MANY
        self.count = self.filled = count
        return True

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
        self.append(key, size)
        slot[0] = <uint64_t>code << 32 | <uint64_t>self.count
        self.filled += 1
        if 2 * self.filled > self.mask:
            self.grow()
        return self.count - 1

    cdef int append(self, const void* key, Py_ssize_t size) except -1 nogil:
        """A new number for a key, which saves a look-up: `find` and `add` will not know of it."""
        cdef Py_ssize_t used = (<Py_ssize_t*>self.starts.data)[self.count]
        if (self.count + 2) * <Py_ssize_t>sizeof(Py_ssize_t) > self.starts.room:
            self.starts.reserve((self.count + 2) * sizeof(Py_ssize_t))
        if used + size > self.text.room:
            self.text.reserve(used + size)
        memcpy(self.text.data + used, key, size)
        self.count += 1
        (<Py_ssize_t*>self.starts.data)[self.count] = used + size
        return self.count - 1

    cdef void find_many(
        self, const uint8_t** keys, const Py_ssize_t* sizes, int count, int* numbers
    ) noexcept nogil:
        """`find` for each key. They take each step together, so that their cache misses overlap."""
        cdef const uint64_t* slots = <uint64_t*>self.slots.data
        cdef uint32_t[MANY] codes
        cdef uint32_t at
        cdef int i
        # Each loop fetches what the next reads: the slot, the key's start, and then its bytes.
        # Until the last, a number is only that of the first slot with an equal hash.
        for i in range(count):
            codes[i] = hash_of(keys[i], sizes[i])
            fetch_slot(self, codes[i])
        for i in range(count):
            at = codes[i] & self.mask
            while slots[at] and slots[at] >> 32 != codes[i]:
                at = (at + 1) & self.mask
            numbers[i] = <int><uint32_t>slots[at] - 1
            prefetch(<Py_ssize_t*>self.starts.data + max(numbers[i], 0))
        for i in range(count):
            prefetch(key_at(self, max(numbers[i], 0)))
            prefetch(key_at(self, numbers[i] + 1))
        for i in range(count):
            if numbers[i] >= 0 and not is_key(self, numbers[i], keys[i], sizes[i]):
                numbers[i] = self.find(keys[i], sizes[i])

    cdef const uint8_t* key(self, int index) noexcept nogil:
        return key_at(self, index)

    cdef Py_ssize_t size(self, int index) noexcept nogil:
        return self.key(index + 1) - self.key(index)

    cdef void clear(self) noexcept nogil:
        self.count = self.filled = 0
        memset(self.slots.data, 0, (self.mask + <size_t>1) * 8)

    cdef uint64_t* probe(self, const void* key, Py_ssize_t size, uint32_t code) noexcept nogil:
        return slot_of(self, <const uint8_t*>key, size, code)

    cdef int grow(self) except -1 nogil:
        cdef uint32_t i, at, count = 0, mask = 2 * self.mask + 1
        cdef uint64_t* old = <uint64_t*>self.slots.data
        cdef uint64_t* new
        with gil:
            grown = empty_slots(mask)
            new = <uint64_t*>grown.data
            # Each slot is written after those kept, and is counted only if it is filled.
            for i in range(self.mask + 1):
                old[count], count = old[i], count + (old[i] != 0)
            for i in range(count):
                at = (old[i] >> 32) & mask
                while new[at]:
                    at = (at + 1) & mask
                new[at] = old[i]
            self.slots = grown
        self.mask = mask
        return 0


cdef Buffer empty_slots(Py_ssize_t mask):
    cdef Buffer slots = dense_buffer((mask + 1) * 8)
    cdef Py_ssize_t at
    # A fresh page that is read before it is written faults twice.
    for at in range(0, (mask + 1) * 8, 4096):
        slots.data[at] = 0
    return slots
