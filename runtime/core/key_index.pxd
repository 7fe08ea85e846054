# An index from integer keys to numbers that are not 0, for the features of a linear model.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.memory cimport prefetch


cdef enum:
    # An index is an array if it could have no more keys than this, or than so many for each it has.
    MAX_ARRAY = 1 << 19
    KEYS_FOR_EACH = 1024
    # A hash table's filter has 2 ** FILTER_BITS bits for each of its places.
    FILTER_BITS = 3


cdef struct Place:
    uint64_t key
    uint32_t number     # 0 if it is empty


cdef struct Index:
    uint32_t* array     # or NULL, and then it is a hash table
    Place* places       # an empty one lies before the first
    uint64_t* filter    # a bit that is not set shows that a key is absent
    int32_t shift


cdef inline Py_ssize_t plan_index(Index* index, double possible, Py_ssize_t count) noexcept nogil:
    """The bytes that it needs for so many keys, which are below `possible`."""
    cdef Py_ssize_t places = 16
    index[0] = Index(NULL, NULL, NULL, 0)
    if possible <= min(KEYS_FOR_EACH * (count + 1), <Py_ssize_t>MAX_ARRAY):
        return <Py_ssize_t>possible * sizeof(uint32_t) + 63 & -64
    # Half of the places stay empty. A search never wraps round, so spare ones follow.
    index.shift = 60 - FILTER_BITS
    while places < 2 * count:
        places, index.shift = 2 * places, index.shift - 1
    return (places << FILTER_BITS) // 8 + (places + count + 2) * sizeof(Place) + 63 & -64


cdef inline void house_index(Index* index, uint8_t* zeros) noexcept nogil:
    """Give it the bytes that were planned."""
    if index.shift:
        index.filter = <uint64_t*>zeros
        index.places = <Place*>(index.filter + (1LL << 58 - index.shift)) + 1
    else:
        index.array = <uint32_t*>zeros


cdef inline bint enter(Index* index, uint64_t key, uint32_t number) noexcept nogil:
    """Returns whether the key is new. If it is not, it keeps its number."""
    cdef uint64_t bit = key * GOLDEN_64 >> index.shift
    cdef uint32_t* entry
    cdef Place* place
    if index.array != NULL:
        entry = index.array + key
    else:
        index.filter[bit >> 6] |= 1ULL << (bit & 63)
        place = place_from(home_of(index, key), key)
        place.key, entry = key, &place.number
    if entry[0]:
        return False
    entry[0] = number
    return True


cdef inline const Place* home_of(const Index* index, uint64_t key) noexcept nogil:
    """Where the search for a key begins in a hash table.

    Most keys are absent. The filter sends nearly all of those to the empty place before the table,
    which is in the processor's cache.
    """
    cdef uint64_t bit = key * GOLDEN_64 >> index.shift
    cdef uint64_t is_set = index.filter[bit >> 6] >> (bit & 63) & 1
    return index.places + <Py_ssize_t>(bit >> FILTER_BITS | is_set - 1)


cdef inline Place* place_from(const Place* place, uint64_t key) noexcept nogil:
    """The key's place, or else an empty one."""
    # The minimum is 0 for an equal key and for an empty place, so one branch tests both.
    while min(place.key ^ key, <uint64_t>place.number):
        place += 1
    return <Place*>place


cdef inline uint32_t number_of(const Index* index, uint64_t key) noexcept nogil:
    """It is 0 for an absent key."""
    if index.array != NULL:
        return index.array[key]
    return place_from(home_of(index, key), key).number


cdef inline void numbers_of(
    Index index, const uint64_t* keys, Py_ssize_t count, const Place** homes, uint32_t* numbers,
    Py_ssize_t stride,
) noexcept nogil:
    """Of many keys, whose waits for memory overlap. `homes` is room for a pointer for each."""
    cdef Py_ssize_t i
    if index.array != NULL:
        for i in range(count):
            numbers[i * stride] = index.array[keys[i]]
        return
    for i in range(count):
        homes[i] = home_of(&index, keys[i])
        prefetch(homes[i])
    for i in range(count):
        numbers[i * stride] = place_from(homes[i], keys[i]).number
