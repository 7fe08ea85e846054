cimport cython
from libc.stdint cimport uint8_t, uint64_t

from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.cg.regex_dfa cimport Searcher
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport NONE, Items, Program
from tagloom.runtime.core.interner cimport Interner, key_at
from tagloom.runtime.core.memory cimport Buffer, load8
from tagloom.runtime.core.spelling cimport Text

cdef enum:
    LESS = 1, EQUAL = 2, GREATER = 4
cdef enum:
    RECENT_BITS = 10


# What a numeric tag allows: the values that have one of these relations to its own.
cdef struct Number:
    double value
    int relations


cdef struct TagFacts:
    Items atoms     # where the nodes lie that the tag matches; they start at NONE until it is known
    int kind        # its class as a word form by itself, which the store looks after; or NONE


# A tag of under 16 bytes. Zeros follow those, and the last byte is their number + 1.
cdef struct Recent:
    uint64_t low, high
    int tag


@cython.final
cdef class Tags:
    cdef Program program
    cdef Interner names
    cdef Searcher searcher
    cdef IntVector known, atoms, bounds
    cdef Buffer scratch, numbers, recent
    cdef int number_count
    cdef uint64_t folded_sizes
    cdef Memo fillings
    cdef const uint8_t* prefix
    cdef int prefix_size
    cdef list tests
    cdef object lines
    cdef bint has_others, has_numbers

    cdef int enclosed(self, const char* before, Text text, const char* after) except -1 nogil
    cdef TagFacts* learn(self, int tag) except NULL nogil
    cdef int find_atoms(self, int tag) except -1 nogil
    cdef int fits(self, int node, int tag) except -1 nogil
    cdef const Number* number_of(self, int tag) except NULL nogil
    cdef int resolve(self, int pattern, double least, double most, Number* out) except -1 nogil
    cdef int search(self, int match, str text, IntVector found) except -1
    cdef str string(self, int tag)
    cdef int number(self, str name) except -1
    cdef void clear(self) except *


cdef inline Text name_of(Tags tags, int tag) noexcept nogil:
    return Text(key_at(tags.names, tag), key_at(tags.names, tag + 1) - key_at(tags.names, tag))


cdef inline int common_tag(Tags tags, const uint8_t* name, Py_ssize_t size) except -1 nogil:
    """The number of a tag that is likely to come again, as no word is. It lies in a Buffer.

    A short one is sought among the `recent`, with no loop over its bytes.
    """
    if size >= 16:
        return tags.names.add(name, size)
    cdef const char* mask = b"\xff\xff\xff\xff\xff\xff\xff\xff\0\0\0\0\0\0\0\0"
    cdef uint64_t low = load8(name) & load8(mask + max(8 - size, 0))
    cdef uint64_t high = load8(name + 8) & load8(mask + min(16 - size, 8))
    high |= <uint64_t>(size + 1) << 56
    cdef Recent* recent = <Recent*>tags.recent.data
    recent += (low * GOLDEN_64 + high * SECOND_64) >> 64 - RECENT_BITS
    if recent.low != low or recent.high != high:
        recent.tag = tags.names.add(name, size)
        recent.low, recent.high = low, high
    return recent.tag


cdef inline TagFacts* tag_facts(Tags tags, int tag) except NULL nogil:
    """The pointer does not survive the first question about another tag."""
    cdef TagFacts* facts = <TagFacts*>tags.known.at + tag
    if <int*>facts < <int*>tags.known.at + tags.known.size and facts.atoms.start != NONE:
        return facts
    return tags.learn(tag)


cdef inline bint is_word_form(Tags tags, int tag) noexcept nogil:
    cdef Text name = name_of(tags, tag)
    return (
        name.size > 3 and name.at[0] == c'"' and name.at[1] == c'<'
        and name.at[name.size - 2] == c'>' and name.at[name.size - 1] == c'"'
    )


cdef inline bint is_base_form(Tags tags, int tag) noexcept nogil:
    cdef Text name = name_of(tags, tag)
    return (
        name.size > 1 and name.at[0] == c'"' and name.at[name.size - 1] == c'"'
        and not is_word_form(tags, tag)
    )


cdef inline bint is_mapping(Tags tags, int tag) noexcept nogil:
    cdef Text name = name_of(tags, tag)
    cdef int i
    for i in range(tags.prefix_size):
        if i >= name.size or name.at[i] != tags.prefix[i]:
            return False
    return True


cdef inline bint overlap(Number first, Number second) noexcept nogil:
    """Whether some value satisfies both. Two that exclude one value must exclude the same."""
    if first.value == second.value:
        return first.relations & second.relations
    if first.relations == second.relations == LESS | GREATER:
        return False
    if first.value < second.value:
        return first.relations & GREATER or second.relations & LESS
    return first.value > second.value and (first.relations & LESS or second.relations & GREATER)
