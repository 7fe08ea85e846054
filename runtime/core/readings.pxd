from libc.stdint cimport int32_t, uint32_t


cdef enum:
    # The most that a table gives for one key. A guessed word may mix two tables' readings.
    MAX_READINGS = 255


cdef struct Reading:
    int32_t tag
    int32_t cost


# In memory, `count` readings follow it; there is at least one. It has the size of a reading, so
# lists lie end to end in one array, and a list of n readings takes 1 + n places there.
cdef struct ReadingList:
    int32_t count
    uint32_t record     # where the chooser keeps what it knows of the word; see `new_record`


cdef inline Reading* readings_in(const ReadingList* listed) noexcept nogil:
    return <Reading*>(listed + 1)


cdef inline bint offers(const ReadingList* listed, int tag) noexcept nogil:
    """Whether one of the readings has this tag."""
    cdef int i
    for i in range(listed.count):
        if readings_in(listed)[i].tag == tag:
            return True
    return False
