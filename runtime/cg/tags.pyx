"""Numbers the tags of a stream, and finds out once for each which of the grammar's it matches."""

cimport cython
from libc.string cimport memcpy, memset, strlen

from tagloom.runtime.core.int_vector cimport holds, index_of, more, push
from tagloom.runtime.cg.program cimport EXTREME, IN_LINE, IN_TAG, NONE, NUMBER, TAG
from tagloom.runtime.core.spelling cimport lower_into, unicode_of, utf8

from tagloom.runtime.cg.numeric_tags import evaluated, numeric, stated
from tagloom.runtime.cg.tag_patterns import matcher
from tagloom.runtime.core.int_vector import dense_vector

cdef enum:
    # Beside the kinds of pattern: the regular expressions that have an automaton.
    COMPILED = EXTREME + 1
cdef enum:
    LEAST, MOST, FORMULA


# A numeric pattern with MIN or MAX.
cdef struct Bound:
    int kind, relations


@cython.final
cdef class Tags:
    """The program's own tags keep their numbers.

    `known` has each tag's `TagFacts`, and `numbers` the `Number` of each of the first
    `number_count` tags; both are filled in when first asked for. `bounds` has a `Bound` for each
    pattern. `fillings` are what variable strings have become, which `Bindings` looks after.
    `folded_sizes` has a bit for the size of each folded string, modulo 64.
    """

    def __init__(self, Program program not None):
        self.program = program
        self.names, self.known, self.atoms = Interner(), dense_vector(), IntVector()
        self.scratch, self.numbers, self.bounds = Buffer(), Buffer(), IntVector()
        self.fillings, self.recent = Memo(), Buffer(sizeof(Recent) << RECENT_BITS)
        self.prefix, self.prefix_size = program.prefix, len(program.prefix)
        self.searcher = Searcher(program.expressions)
        self.tests = [[] for _ in range(COMPILED + 1)]
        for i, pattern in enumerate(program.patterns):
            node = program.pattern_nodes.at[i]
            if pattern.match == EXTREME and node != NONE:
                own = numeric(pattern.text)
                kind = {"MIN": LEAST, "MAX": MOST}.get(own.bound, FORMULA)
                self.bounds.grow((i + 1) * sizeof(Bound) // 4 - self.bounds.size)
                (<Bound*>self.bounds.at)[i] = Bound(kind, relations_of(own))
                self.tests[NUMBER].append((pattern, node))
            elif node != NONE:
                kind = COMPILED if holds(program.expressions.nodes, node) else pattern.match
                self.tests[kind].append((pattern, node))
        for i in range(program.folded.count):
            self.folded_sizes |= 1ULL << (program.folded.size(i) & 63)
        if self.tests[IN_LINE]:
            from tagloom.runtime.cg.line_patterns import LinePatterns
            self.lines = LinePatterns(self.tests[IN_LINE])
        self.has_others, self.has_numbers = bool(self.tests[IN_TAG]), bool(self.tests[NUMBER])
        self.clear()

    cdef void clear(self) except *:
        cdef int i
        self.names.clear()
        self.fillings.clear()
        memset(self.recent.data, 0, self.recent.room)
        self.known.size = self.atoms.size = self.number_count = 0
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

    cdef TagFacts* learn(self, int tag) except NULL nogil:
        cdef int start = self.atoms.size
        while 4 * <Py_ssize_t>self.known.size <= <Py_ssize_t>sizeof(TagFacts) * tag:
            (<TagFacts*>more(self.known, sizeof(TagFacts) // 4))[0] = TagFacts(Items(NONE, 0), NONE)
        self.find_atoms(tag)
        (<TagFacts*>self.known.at)[tag].atoms = Items(start, self.atoms.size - start)
        return <TagFacts*>self.known.at + tag

    cdef int find_atoms(self, int tag) except -1 nogil:
        cdef Text name = name_of(self, tag)
        cdef Text folded
        cdef int found = NONE
        cdef bint searched, is_number, folds_oddly
        if tag < self.program.tags.count and self.program.tag_nodes.at[tag] != NONE:
            push(self.atoms, self.program.tag_nodes.at[tag])
        folds_oddly = self.program.folded.count and not folds_to_lower_case(name)
        if self.folded_sizes >> (name.size & 63) & 1 and not folds_oddly:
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

    cdef int fits(self, int node, int tag) except -1 nogil:
        """Whether a tag, taken by itself, matches a node that is a tag or a pattern."""
        cdef int value = self.program.nodes[node].value
        if self.program.nodes[node].kind == TAG:
            return tag == value
        if NUMBER < self.program.matches.at[value] < EXTREME:
            with gil:
                return bool(matcher(self.program.patterns[value])(self.string(tag)))
        cdef Items atoms = tag_facts(self, tag).atoms
        return index_of(self.atoms.at + atoms.start, atoms.count, node) >= 0

    cdef const Number* number_of(self, int tag) except NULL nogil:
        """For a tag that is known to be numeric."""
        cdef Number* numbers = <Number*>self.numbers.reserve((tag + 1) * sizeof(Number))
        while self.number_count <= tag:
            numbers[self.number_count].relations = 0
            self.number_count += 1
        if not numbers[tag].relations:
            with gil:
                numbers[tag] = read_number(self.string(tag))
        return numbers + tag

    cdef int resolve(self, int pattern, double least, double most, Number* out) except -1 nogil:
        """What a pattern with MIN or MAX allows in a cohort where they have these values."""
        cdef Bound bound = (<Bound*>self.bounds.at)[pattern]
        out[0] = Number(least if bound.kind == LEAST else most, bound.relations)
        if bound.kind == FORMULA:
            with gil:
                out.value = evaluated(
                    numeric(self.program.patterns[pattern].text).bound, least, most
                )
        return 0

    cdef int search(self, int match, str text, IntVector found) except -1:
        """Add the nodes of the patterns of one kind that match a text."""
        if match == IN_LINE:
            for node in self.lines.matching(text):
                push(found, node)
            return 0
        for pattern, node in self.tests[match]:
            if matcher(pattern)(text):
                push(found, node)
        return 0


cdef int relations_of(object tag) except -1:
    bits = {"<": LESS, "=": EQUAL, ">": GREATER}
    return sum([bits[sign] for sign in tag.relations])


cdef Number read_number(str text) except *:
    tag, value = stated(text)
    return Number(value, relations_of(tag))


cdef int find_folded(Interner folded, str text) except -2:
    data = utf8(text.casefold())
    return folded.find(<const char*>data, len(data))


cdef inline bint folds_to_lower_case(Text text) noexcept nogil:
    """Whether each character folds to its lower case, and that has as many bytes.

    That is true of ASCII, Cyrillic, Hebrew, Arabic, the scripts of India and East Asia, general
    punctuation, and U+00C0 to U+017F but for ß, İ, ŉ and ſ.
    """
    cdef Py_ssize_t i
    cdef uint8_t lead, next
    for i in range(text.size - 1):
        lead, next = text.at[i], text.at[i + 1]
        if lead >= 0xC0 and not (
            0xD0 <= lead <= 0xD3
            or 0xD7 <= lead <= 0xE0
            or 0xE3 <= lead <= 0xE9
            or (lead == 0xC2 and next != 0xB5)
            or (lead == 0xC3 and next != 0x9F)
            or (lead == 0xC4 and next != 0xB0)
            or (lead == 0xC5 and next != 0x89 and next != 0xBF)
            or (lead == 0xE2 and next < 0x84)
        ):
            return False
    return True
