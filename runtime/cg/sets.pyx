"""Whether a reading is in a set. That is one bit, unless the rule unifies or captures."""

cimport cython
from libc.stdint cimport int32_t, uint64_t

from tagloom.runtime.cg.classes cimport bits_of
from tagloom.runtime.core.int_vector cimport index_of, push
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.store cimport Line, cohort_at, line_at, tags_of
from tagloom.runtime.cg.tags cimport is_base_form, is_word_form

from tagloom.runtime.cg.tag_patterns import captured, filled, is_among

cdef enum:
    UNBOUND = -(1 << 30)


@cython.final
cdef class Bindings:
    """What a rule has settled while it tries one reading. Only an `active` rule settles anything.

    `members` are pairs of a key and a member: a node, or ~tag for the very form that was found.
    `captures` are pairs of a pattern and the tag, or for a whole line the line, that it matched.
    """

    def __init__(self, Store store not None):
        self.program, self.store = store.program, store
        self.members, self.captures = IntVector(), IntVector()

    cdef int matches(self, int node, Seen seen) except -1 nogil:
        """What a set captures counts only if it matches. What it unifies counts in any case."""
        cdef int before = self.captures.size
        if not is_open(self, node):
            return may_match(self, node, seen.kind)
        if self.evaluate(node, seen):
            return True
        self.captures.size = before
        return False

    cdef int evaluate(self, int number, Seen seen) except -1 nogil:
        cdef Node node = self.program.nodes[number]
        cdef const int32_t* parts = self.program.lists + node.parts.start
        cdef int i, found = UNBOUND
        if node.kind == ANY_OF or node.kind == ALL_OF:
            for i in range(node.parts.count):
                if self.matches(parts[i], seen) == (node.kind == ANY_OF):
                    return node.kind == ANY_OF
            return node.kind == ALL_OF
        if node.kind == WITHOUT:
            return self.matches(parts[0], seen) and not self.matches(parts[1], seen)
        if node.kind == PATTERN:
            if not may_match(self, number, seen.kind):
                return False
            self.capture(number, line_of(self.store, seen))
            return True
        if node.kind == VARIABLE:
            return self.has_variable(node.value, line_of(self.store, seen))
        if node.kind == SAME_MEMBER:
            return self.same_member(number, seen)
        if node.kind == SAME_SETS:
            return self.same_sets(number, seen)
        if not self.matches(parts[0], seen):
            return False
        for i in range(1, node.parts.count):
            found = self.member(self.program.nodes[parts[i]].value) if found == UNBOUND else found
        for i in range(1, node.parts.count if found != UNBOUND else 0):
            push(self.members, self.program.nodes[parts[i]].value)
            push(self.members, found)
        return True

    cdef int member(self, int key) noexcept nogil:
        cdef int i
        for i in range(self.members.size - 2, -1, -2):
            if self.members.at[i] == key:
                return self.members.at[i + 1]
        return UNBOUND

    cdef bint is_same(self, int first, int second) noexcept nogil:
        """Whether two members are equal but for the order of their tags."""
        if first == second or first < 0 or second < 0:
            return first == second
        cdef Node a = self.program.nodes[first], b = self.program.nodes[second]
        cdef int i
        if a.kind != ALL_OF or b.kind != ALL_OF or a.parts.count != b.parts.count:
            return False
        for i in range(a.parts.count):
            first = self.program.lists[a.parts.start + i]
            if index_of(self.program.lists + b.parts.start, b.parts.count, first) < 0:
                return False
        return True

    cdef int same_member(self, int number, Seen seen) except -1 nogil:
        cdef Node node = self.program.nodes[number], part
        cdef int i, found, bound = self.member(node.value)
        cdef const uint64_t* bits = bits_of(self.store.classes, seen.kind)
        cdef const Facts* facts = self.program.facts
        for i in range(node.parts.count):
            found = self.program.lists[node.parts.start + i]
            if not facts[found].flags and not has_bit(bits, facts[found].bit):
                continue
            if self.matches(found, seen):
                part = self.program.nodes[found]
                if part.kind == PATTERN and self.program.matches.at[part.value] == BASE_FORM:
                    found = line_of(self.store, seen)
                    found = ~line_at(self.store, found).base
                elif part.kind == PATTERN and self.program.matches.at[part.value] == WORD_FORM:
                    found = ~cohort_at(self.store, seen.cohort).form
                if bound == UNBOUND:
                    push(self.members, node.value)
                    push(self.members, found)
                if bound == UNBOUND or self.is_same(bound, found):
                    return True
        return False

    cdef int same_sets(self, int number, Seen seen) except -1 nogil:
        cdef Node node = self.program.nodes[number]
        cdef int i, part
        cdef bint found = False
        if self.member(node.value) != UNBOUND:
            for i in range(0, self.members.size, 2):
                part = self.members.at[i + 1]
                if self.members.at[i] == node.value and is_part(self.program, node, part):
                    if self.matches(part, seen):
                        return True
            return False
        for i in range(node.parts.count):
            part = self.program.lists[node.parts.start + i]
            if self.matches(part, seen):
                push(self.members, node.value)
                push(self.members, part)
                found = True
        return found

    cdef int first_match(self, int node, int line) except -2 nogil:
        """The first tag of a line that a pattern matches, trying the word form last; or NONE."""
        cdef const Line* at = line_at(self.store, line)
        cdef int i, tag, form = NONE
        cdef int match = self.program.matches.at[self.program.nodes[node].value]
        cdef Items atoms
        cdef bint is_named
        for i in range(at.size):
            tag = tags_of(at)[i]
            atoms = self.store.tags.atoms_of(tag)[0]
            is_named = index_of(self.store.tags.atoms.at + atoms.start, atoms.count, node) >= 0
            if is_word_form(self.store.tags, tag):
                if match == WORD_FORM or is_named:
                    form = tag if form == NONE else form
            elif is_named or (match == BASE_FORM and is_base_form(self.store.tags, tag)):
                return tag
        return form

    cdef int capture(self, int node, int line) except -2 nogil:
        cdef int pattern = self.program.nodes[node].value
        cdef bint whole = self.program.matches.at[pattern] == IN_LINE
        cdef int found = line if whole else self.first_match(node, line)
        if found != NONE and self.program.facts[node].flags & CAPTURES:
            push(self.captures, pattern)
            push(self.captures, found)
        return NONE if whole else found

    cdef int has_variable(self, int variable, int line) except -1 with gil:
        cdef const Line* at = line_at(self.store, line)
        tags = [self.store.tags.string(tags_of(at)[i]) for i in range(at.size)]
        return is_among(self.filled(variable), self.program.variables[variable][1], tags)

    cdef int variable_tag(self, int variable) except -1 with gil:
        return self.store.tags.number(self.filled(variable))

    cdef str filled(self, int variable):
        cdef int i, source
        cdef const Line* line
        groups = []
        for i in range(0, self.captures.size, 2):
            pattern, source = self.program.patterns[self.captures.at[i]], self.captures.at[i + 1]
            if pattern.match == IN_LINE:
                line = line_at(self.store, source)
                text = self.store.text_of(tags_of(line), line.size)
            else:
                text = self.store.tags.string(source)
            groups += captured(pattern, text)
        return filled(self.program.variables[variable][0], groups)

    cdef int write(self, int number, int line, IntVector out) except -1 nogil:
        """Add the tags that a set stands for. A pattern stands for its match in `line`, if any."""
        if number < 0:
            return push(out, ~number)
        cdef Node node = self.program.nodes[number]
        cdef const int32_t* parts = self.program.lists + node.parts.start
        cdef int i, found
        if node.kind == TAG:
            push(out, node.value)
        elif node.kind == VARIABLE:
            push(out, self.variable_tag(node.value))
        elif node.kind == ANY and line == NONE:
            push(out, self.store.tags.names.add(b"*", 1))
        elif node.kind == PATTERN and line != NONE:
            push(out, self.capture(number, line))
        elif node.kind == SAME_MEMBER:
            found = self.member(node.value)
            if found != UNBOUND and (found < 0 or not self.program.facts[found].flags & OPEN):
                self.write(found, line, out)
        elif node.kind == SHARED_MEMBER:
            if node.parts.count > 1:
                self.write(parts[1], line, out)
        elif node.kind == SAME_SETS:
            for i in range(0, self.members.size, 2):
                found = self.members.at[i + 1]
                if self.members.at[i] == node.value and is_part(self.program, node, found):
                    self.write(found, line, out)
        else:
            for i in range(1 if node.kind == WITHOUT else node.parts.count):
                self.write(parts[i], line, out)
        return 0


cdef inline bint is_part(Program program, Node node, int part) noexcept nogil:
    return index_of(program.lists + node.parts.start, node.parts.count, part) >= 0
