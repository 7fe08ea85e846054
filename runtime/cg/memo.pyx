"""Remembers what some bytes have turned out to be, as a number that is not negative.

Unlike an `Interner`, it keeps a value beside its key, so a look-up reads only two places in memory.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.core.memory cimport load8, prefetch

from tagloom.runtime.core.memory import dense_buffer


# The key's bytes follow it, and then up to 7 more, so that the next entry is aligned.
cdef struct Entry:
    int32_t value
    uint32_t size


@cython.final
cdef class Memo:
    """A slot is 0, or a key's hash in its high half and its entry's number in its low half.

    Entries are numbered by their place in words. The first stands for any key that is not known.
    They take `used` bytes. `hits` counts the answers since the memo was last cleared.
    """

    def __cinit__(self):
        self.mask, self.used = 15, sizeof(Entry)
        self.slots, self.entries = dense_buffer(8 * (self.mask + 1)), dense_buffer(self.used)
        entry_at(self, 0).value = -1

    cdef int get(self, const void* key, Py_ssize_t size) noexcept nogil:
        """The key's value, or -1."""
        cdef const uint8_t* text = <const uint8_t*>key
        cdef int value = entry_at(self, slot_of(self, text, size, hash_of(text, size))[0]).value
        self.hits += value >= 0
        return value

    cdef void get_many(
        self, const uint8_t** keys, const Py_ssize_t* sizes, int count, int* values
    ) noexcept nogil:
        """The same for up to MANY keys. They take each step together, so cache misses overlap."""
        cdef const uint64_t* slots = <uint64_t*>self.slots.data
        cdef const Entry* entries[MANY]
        cdef uint32_t[MANY] codes
        cdef uint32_t at
        cdef int i
        # Each loop fetches what the next reads. Until the last, an entry only has an equal hash.
        for i in range(count):
            codes[i] = hash_of(keys[i], sizes[i])
            prefetch(slots + (codes[i] & self.mask))
        for i in range(count):
            at = codes[i] & self.mask
            while slots[at] >> 32 != codes[i] and slots[at]:
                at = (at + 1) & self.mask
            entries[i] = entry_at(self, slots[at])
            prefetch(entries[i])
            prefetch(<const uint8_t*>(entries[i] + 1) + sizes[i] - 1)
        for i in range(count):
            values[i] = entries[i].value
            if has_key(entries[i], keys[i], sizes[i]):
                self.hits += values[i] >= 0
            elif values[i] >= 0:
                values[i] = self.get(keys[i], sizes[i])

    cdef int put(self, const void* key, Py_ssize_t size, int value) except -1 nogil:
        """A key keeps its first value, which is returned."""
        cdef uint32_t code = hash_of(<const uint8_t*>key, size)
        cdef uint64_t* slot = slot_of(self, <const uint8_t*>key, size, code)
        cdef Py_ssize_t end = self.used + sizeof(Entry) + (size + 7 & -8)
        if slot[0]:
            return entry_at(self, slot[0]).value
        if end > self.entries.room:
            self.entries.reserve(end)
        slot[0] = <uint64_t>code << 32 | self.used >> 3
        entry_at(self, slot[0])[0] = Entry(value, size)
        memcpy(entry_at(self, slot[0]) + 1, key, size)
        self.count, self.used = self.count + 1, end
        if 2 * self.count > self.mask:
            double_slots(self)
        return value

    cdef void clear(self) noexcept nogil:
        memset(self.slots.data, 0, 8 * (self.mask + <size_t>1))
        self.count, self.hits, self.used = 0, 0, sizeof(Entry)
        self.clearings += 1


cdef inline Entry* entry_at(Memo memo, uint64_t slot) noexcept nogil:
    return <Entry*>memo.entries.data + <uint32_t>slot


cdef inline uint64_t mixed(uint64_t code, uint64_t word) noexcept nogil:
    code = (code ^ word) * GOLDEN_64
    return code << 32 | code >> 32


cdef inline uint32_t hash_of(const uint8_t* key, Py_ssize_t size) noexcept nogil:
    """A key is read as pairs of words. The first four always are, and any that would pass its end
    is moved back. So keys of 8 to 64 bytes take the same branches, which the processor predicts.
    """
    cdef uint64_t code = size
    cdef Py_ssize_t i, at, last = max(size - 16, 0)
    cdef const uint8_t* second = key + size - 8 - last
    if size < 8:
        for i in range(size):
            code = code << 8 | key[i]
        return mixed(0, code) * SECOND_64 >> 32
    for i in range(4):
        at = last if i == 3 else min(16 * i, last) if i else 0
        code = mixed(mixed(code, load8(key + at)), load8(second + at))
    for at in range(48, last, 16):
        code = mixed(mixed(code, load8(key + at)), load8(second + at))
    return code * SECOND_64 >> 32


cdef inline bint has_key(const Entry* entry, const uint8_t* key, Py_ssize_t size) noexcept nogil:
    """The words are those that `hash_of` reads."""
    cdef const uint8_t* known = <const uint8_t*>(entry + 1)
    cdef uint64_t differing = 0
    cdef Py_ssize_t i, at, last = max(size - 16, 0), second = size - 8 - last
    if entry.size != size:
        return False
    if not size:
        return True
    if not 8 <= size <= 64:
        return not memcmp(known, key, size)
    for i in range(4):
        at = last if i == 3 else min(16 * i, last) if i else 0
        differing |= load8(known + at) ^ load8(key + at)
        differing |= load8(known + second + at) ^ load8(key + second + at)
    return not differing


cdef inline uint64_t* slot_of(
    Memo memo, const uint8_t* key, Py_ssize_t size, uint32_t code
) noexcept nogil:
    """The key's slot, or the empty one where it belongs. Half are kept empty, so there is one."""
    cdef uint64_t* slots = <uint64_t*>memo.slots.data
    cdef uint32_t at = code & memo.mask
    while slots[at] and not (
        slots[at] >> 32 == code and has_key(entry_at(memo, slots[at]), key, size)
    ):
        at = (at + 1) & memo.mask
    return slots + at


cdef int double_slots(Memo memo) except -1 with gil:
    cdef Buffer old = memo.slots
    cdef uint64_t* filled = <uint64_t*>old.data
    cdef uint64_t slot
    cdef uint32_t at, count = 0
    memo.slots = dense_buffer(2 * old.room)
    memo.mask = 2 * memo.mask + 1
    cdef uint64_t* slots = <uint64_t*>memo.slots.data
    # The filled slots are gathered first, without a branch that could not be predicted.
    for slot in filled[:old.room // 8]:
        filled[count], count = slot, count + (slot != 0)
    for slot in filled[:count]:
        at = slot >> 32 & memo.mask
        while slots[at]:
            at = (at + 1) & memo.mask
        slots[at] = slot
    return 0
