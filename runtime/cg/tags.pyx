"""Numbers the tags of a stream, and finds out once for each which of the grammar's it matches."""

cimport cython
from libc.string cimport memcpy, strlen

from tagloom.runtime.cg.ints cimport push
from tagloom.runtime.cg.program cimport FOLDED, IN_LINE, IN_TAG, IN_TEXT, NONE, NUMBER
from tagloom.runtime.spelling cimport unicode_of, utf8

from tagloom.runtime.cg.patterns import matcher


@cython.final
cdef class Tags:
    """The program's own tags keep their numbers."""

    def __init__(self, Program program not None):
        self.program = program
        self.names, self.known, self.atoms, self.scratch = Interner(), Ints(), Ints(), Buffer()
        self.prefix, self.prefix_size = program.prefix, len(program.prefix)
        self.tests = [[] for _ in range(IN_TEXT + 1)]
        for i, pattern in enumerate(program.patterns):
            if program.pattern_nodes.at[i] != NONE:
                self.tests[pattern.match].append((matcher(pattern), program.pattern_nodes.at[i]))
        self.asks_python = bool(self.tests[IN_TAG] or self.tests[NUMBER])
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
        cdef uint8_t* folded
        cdef uint8_t high = 0
        cdef int i, found = NONE
        if tag < self.program.tags.count and self.program.tag_nodes.at[tag] != NONE:
            push(self.atoms, self.program.tag_nodes.at[tag])
        if self.program.folded.count:
            folded = <uint8_t*>self.scratch.reserve(name.size)
            for i in range(name.size):
                high |= name.at[i]
                folded[i] = name.at[i] + 32 * (c'A' <= name.at[i] <= c'Z')
            if high < 0x80:
                found = self.program.folded.find(folded, name.size)
        if self.asks_python or high >= 0x80:
            with gil:
                text = unicode_of(name)
                if high >= 0x80:
                    data = utf8(text.casefold())
                    found = self.program.folded.find(<const char*>data, len(data))
                self.search(IN_TAG, text, self.atoms)
                if text.startswith("<"):
                    self.search(NUMBER, text, self.atoms)
        if found != NONE:
            push(self.atoms, self.program.folded_nodes.at[found])
        return 0

    cdef int search(self, int match, str text, Ints found) except -1:
        """Add the nodes of the patterns of one kind that match a text."""
        for test, node in self.tests[match]:
            if test(text):
                push(found, node)
        return 0
