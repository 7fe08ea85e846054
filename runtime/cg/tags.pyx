"""Numbers the tags of a stream, and finds out once for each which of the grammar's it matches."""

cimport cython
from libc.string cimport memcpy, strlen

from tagloom.runtime.core.int_vector cimport holds, push
from tagloom.runtime.cg.program cimport IN_TAG, IN_TEXT, NONE, NUMBER
from tagloom.runtime.core.spelling cimport lower_into, unicode_of, utf8

from tagloom.runtime.cg.tag_patterns import matcher

cdef enum:
    # Beside the kinds of pattern: the regular expressions that have an automaton.
    COMPILED = IN_TEXT + 1


@cython.final
cdef class Tags:
    """The program's own tags keep their numbers."""

    def __init__(self, Program program not None):
        self.program = program
        self.names, self.known, self.atoms, self.scratch = Interner(), IntVector(), IntVector(), Buffer()
        self.prefix, self.prefix_size = program.prefix, len(program.prefix)
        self.searcher = Searcher(program.expressions)
        self.tests = [[] for _ in range(COMPILED + 1)]
        for i, pattern in enumerate(program.patterns):
            node = program.pattern_nodes.at[i]
            if node != NONE:
                kind = COMPILED if holds(program.expressions.nodes, node) else pattern.match
                self.tests[kind].append((pattern, node))
        self.has_others, self.has_numbers = bool(self.tests[IN_TAG]), bool(self.tests[NUMBER])
        self.clear()

    cdef void clear(self) except *:
        cdef int i
        self.names.clear()
        self.known.size = self.atoms.size = 0
        for i in range(self.program.tags.count):
            self.names.add(self.program.tags.key(i), self.program.tags.size(i))

    cdef int enclosed(self, const char* before, Text text, const char* after) except -1 nogil:
        cdef Py_ssize_t left = strlen(before), size = left + text.size + strlen(after)
        cdef uint8_t* name = <uint8_t*>self.scratch.reserve(size)
        memcpy(name, before, left)
        memcpy(name + left, text.at, text.size)
        memcpy(name + left + text.size, after, strlen(after))
        return self.names.add(name, size)

    cdef str string(self, int tag):
        return unicode_of(name_of(self, tag))

    cdef int number(self, str name) except -1:
        data = utf8(name)
        return self.names.add(<const char*>data, len(data))

    cdef const Items* atoms_of(self, int tag) except NULL nogil:
        """Where in `atoms` the nodes lie that this tag matches."""
        cdef int start = self.atoms.size
        while self.known.size <= 2 * tag:
            push(self.known, NONE)
            push(self.known, 0)
        if self.known.at[2 * tag] == NONE:
            self.find_atoms(tag)
            self.known.at[2 * tag], self.known.at[2 * tag + 1] = start, self.atoms.size - start
        return <Items*>self.known.at + tag

    cdef int find_atoms(self, int tag) except -1 nogil:
        cdef Text name = name_of(self, tag)
        cdef Text folded
        cdef int found = NONE
        cdef bint searched, is_number, folds_oddly
        if tag < self.program.tags.count and self.program.tag_nodes.at[tag] != NONE:
            push(self.atoms, self.program.tag_nodes.at[tag])
        folds_oddly = self.program.folded.count and not folds_to_lower_case(name)
        if self.program.folded.count and not folds_oddly:
            folded = lower_into(name, <uint8_t*>self.scratch.reserve(2 * name.size))
            found = self.program.folded.find(folded.at, folded.size)
        searched = self.searcher.search(name, self.atoms)
        is_number = self.has_numbers and name.size and name.at[0] == c'<'
        if self.has_others or is_number or folds_oddly or not searched:
            # No Python variable here: that would take the GIL on every call.
            with gil:
                if folds_oddly:
                    found = find_folded(self.program.folded, unicode_of(name))
                self.search(IN_TAG, unicode_of(name), self.atoms)
                if not searched:
                    self.search(COMPILED, unicode_of(name), self.atoms)
                if is_number:
                    self.search(NUMBER, unicode_of(name), self.atoms)
        if found != NONE:
            push(self.atoms, self.program.folded_nodes.at[found])
        return 0

    cdef int search(self, int match, str text, IntVector found) except -1:
        """Add the nodes of the patterns of one kind that match a text."""
        for pattern, node in self.tests[match]:
            if matcher(pattern)(text):
                push(found, node)
        return 0


cdef int find_folded(Interner folded, str text) except -2:
    data = utf8(text.casefold())
    return folded.find(<const char*>data, len(data))


cdef inline bint folds_to_lower_case(Text text) noexcept nogil:
    """True of ASCII, Cyrillic, and U+00C0 to U+012F but for ß. Some other letters fold to more."""
    cdef Py_ssize_t i
    for i in range(text.size - 1):
        if text.at[i] >= 0xC0 and not (
            0xD0 <= text.at[i] <= 0xD3
            or (text.at[i] == 0xC3 and text.at[i + 1] != 0x9F)
            or (text.at[i] == 0xC4 and text.at[i + 1] < 0xB0)
        ):
            return False
    return True
