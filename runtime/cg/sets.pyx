"""Whether a reading is in a set.

That is one bit of its class, unless the set unifies, captures or asks where the reading stands.
`tagloom.compiler.reference.cg.sets` says the same in plain words.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.scene cimport ANY_BASE, ANY_FORM, ANY_SECONDARY, WILDCARDS, clear_scene
from tagloom.runtime.cg.store cimport UNKNOWN, Cohort, Line, line_at, tags_of
from tagloom.runtime.cg.tags cimport Number, is_base_form, is_word_form, name_of, overlap, tag_facts
from tagloom.runtime.core.int_vector cimport index_of, more, push
from tagloom.runtime.core.spelling cimport Text, utf8

from tagloom.runtime.cg.numeric_tags import LIMIT
from tagloom.runtime.cg.tag_patterns import captured, margins
from tagloom.runtime.cg.variable_strings import (
    Surroundings, filled, is_plain, is_simple, needs_surroundings, sought,
)

cdef double NUMBER_LIMIT = LIMIT

cdef enum:
    UNBOUND = -(1 << 30)
    MAX_FILLINGS = 1 << 15
    # A variable string can name so many groups.
    GROUPS = 9


@cython.final
cdef class Bindings:
    """What a rule has settled while it tries one reading. Only an `active` rule settles anything.

    `members` holds `Member` records, and `captures` holds `Capture` records. Both only grow while
    a way through the tests succeeds, so to undo a failure is to cut them back to an `Extent`.

    `strings` has each variable string that `is_simple`, or else an empty one. Then come the two
    `margins` of a pattern, once they are needed; that list says where the first is, or NONE.
    `last_filling` is the answer for `key`, while the fillings have had so many `clearings`.
    """

    def __init__(self, Store store not None):
        self.program, self.store = store.program, store
        self.members, self.captures, self.key = IntVector(), IntVector(), IntVector()
        self.margins, self.strings, self.text = IntVector(), Interner(), Buffer()
        for template, modifiers, *pieces in self.program.variables:
            data = utf8(template) if is_simple(template, modifiers, pieces) else b""
            self.strings.append(<const char*>data, len(data))
        for _ in range(self.program.matches.size):
            push(self.margins, UNKNOWN)
        clear_scene(&self.scene)
        for i in range(WILDCARDS):
            self.scene.wildcards[i] = NONE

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
            if self.program.matches.at[node.value] == EXTREME:
                return self.is_extreme(number, seen)
            if self.program.matches.at[node.value] == IN_TEXT:
                self.keep(number, cohort_at(self.store, seen.cohort).text)
            else:
                self.capture(number, line_of(self.store, seen))
            return True
        if node.kind == MAGIC:
            if node.value == SAME_BASIC:
                return self.is_basically_the_target(seen)
            return self.shows(node.value, seen)
        if node.kind == STREAM_VARIABLE:
            return self.has_stream_variable(number, self.variables_at(seen.cell, node.value))
        if node.kind == VARIABLE:
            return self.has_variable(number, seen)
        if node.kind == SAME_MEMBER:
            return self.same_member(number, seen)
        if node.kind == SAME_SETS:
            return self.same_sets(number, seen)
        if not self.matches(parts[0], seen):
            return False
        for i in range(1, node.parts.count):
            found = self.member(self.program.nodes[parts[i]].value) if found == UNBOUND else found
        for i in range(1, node.parts.count if found != UNBOUND else 0):
            self.take(self.program.nodes[parts[i]].value, found)
        return True

    cdef int member(self, int key) noexcept nogil:
        cdef int i
        for i in range(member_count(self) - 1, -1, -1):
            if member_at(self, i).key == key:
                return member_at(self, i).taken
        return UNBOUND

    cdef int take(self, int key, int taken) except -1 nogil:
        (<Member*>more(self.members, sizeof(Member) // 4))[0] = Member(key, taken)
        return 0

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
        cdef Node node = self.program.nodes[number]
        cdef int i, found, wildcard, bound = self.member(node.value)
        cdef const uint64_t* bits = bits_of(self.store.classes, seen.kind)
        cdef const Facts* facts = self.program.facts
        for i in range(node.parts.count):
            found = self.program.lists[node.parts.start + i]
            if not facts[found].flags and not has_bit(bits, facts[found].bit):
                continue
            if self.matches(found, seen):
                wildcard = wildcard_of(self.program, found)
                if wildcard != NONE:
                    found = self.wildcard_tag(wildcard, found, seen)
                    if found == NONE:
                        continue
                    found = ~found
                if bound == UNBOUND:
                    self.take(node.value, found)
                if bound == UNBOUND or self.is_same(bound, found):
                    return True
        return False

    cdef int wildcard_tag(self, int wildcard, int node, Seen seen) except -2 nogil:
        """The tag that a wildcard holds for this try, if the reading has it; or else NONE."""
        cdef int tag, line = line_of(self.store, seen), held = self.scene.wildcards[wildcard]
        if wildcard == ANY_BASE:
            tag = line_at(self.store, line).base
        elif wildcard == ANY_FORM:
            tag = cohort_at(self.store, seen.cohort).form
        else:
            tag = held if has_tag(line_at(self.store, line), held) else self.first_match(node, line)
        if held == NONE:
            held = self.scene.wildcards[wildcard] = tag
        return tag if tag == held else NONE

    cdef int same_sets(self, int number, Seen seen) except -1 nogil:
        cdef Node node = self.program.nodes[number]
        cdef int i, part
        cdef bint found = False
        if self.member(node.value) != UNBOUND:
            for i in range(member_count(self)):
                part = member_at(self, i).taken
                if member_at(self, i).key == node.value and is_part(self.program, node, part):
                    if self.matches(part, seen):
                        return True
            return False
        for i in range(node.parts.count):
            part = self.program.lists[node.parts.start + i]
            if self.matches(part, seen):
                self.take(node.value, part)
                found = True
        return found

    cdef int shows(self, int magic, Seen seen) noexcept nogil:
        """Whether a cell has a magic tag."""
        cdef Scene* scene = &self.scene
        if seen.cell < 0:
            return False
        if magic == TARGET:
            return seen.cell == scene.target
        scene.is_consulted = True
        if magic == ENCL:
            return scene.cells[seen.cell].encloses != 0
        if magic == MARK or magic == ATTACHTO:
            return seen.cell == (scene.mark if magic == MARK else scene.attached)
        if magic == LEFT or magic == RIGHT:
            return seen.cell == (scene.left if magic == LEFT else scene.right)
        return seen.cell == scene.contexts[magic - C1]

    cdef int is_basically_the_target(self, Seen seen) except -1 nogil:
        cdef Scene* scene = &self.scene
        if scene.reading == NONE:
            return False
        cdef int cohort = scene.cells[scene.target].cohort
        cdef int own = line_of(self.store, Seen(NONE, cohort, scene.reading, scene.level, NONE))
        cdef int other = line_of(self.store, seen)
        return own != NONE and covers(self.store, own, other) and covers(self.store, other, own)

    cdef int variables_at(self, int cell, bint local) noexcept nogil:
        """The line of the variables, or if `local` of those of a cell's window."""
        self.scene.is_consulted = True
        cell = ~cell if cell < 0 else cell
        while local and not self.scene.cells[cell].is_start:
            cell -= 1
        if local and cell != self.scene.first:
            return self.scene.cells[cell].variables
        return self.store.variables

    cdef int has_stream_variable(self, int number, int variables) except -1 nogil:
        """The node's parts are the name, and perhaps the value. They are matched as tags are."""
        cdef Items own = self.program.nodes[number].parts
        cdef const int32_t* parts = self.program.lists + own.start
        cdef const int32_t* pair
        cdef int i, side
        for i in range(0 if variables == NONE else line_at(self.store, variables).size // 2):
            pair = tags_of(line_at(self.store, variables)) + 2 * i
            for side in range(own.count):
                if not self.store.tags.fits(parts[side], pair[side]):
                    break
            else:
                for side in range(own.count):
                    self.keep(parts[side], pair[side])
                return True
        return False

    cdef int is_extreme(self, int node, Seen seen) except -1 nogil:
        """Compare a reading's numeric tags with the cohort's. The node matches those of its key."""
        cdef int i, j, tag, own = line_of(self.store, seen)
        cdef const Cohort* cohort = cohort_at(self.store, seen.cohort)
        cdef const Line* line
        cdef double value, least = NUMBER_LIMIT - 1, most = -NUMBER_LIMIT
        for i in range(cohort.count):
            line = line_at(self.store, readings_of(cohort)[i].line)
            for j in range(line.size):
                if self.store.tags.fits(node, tags_of(line)[j]):
                    value = self.store.tags.number_of(tags_of(line)[j]).value
                    least, most = min(least, value), max(most, value)
        cdef Number wanted
        self.store.tags.resolve(self.program.nodes[node].value, least, most, &wanted)
        line = line_at(self.store, own)
        for j in range(line.size):
            tag = tags_of(line)[j]
            if self.store.tags.fits(node, tag):
                if overlap(wanted, self.store.tags.number_of(tag)[0]):
                    return True
        return False

    cdef int first_match(self, int node, int line) except -2 nogil:
        """The first tag of a line that a pattern matches, trying the word form last; or NONE."""
        cdef const Line* at = line_at(self.store, line)
        cdef int i, tag, form = NONE
        cdef int match = self.program.matches.at[self.program.nodes[node].value]
        cdef Items atoms
        cdef bint is_named
        for i in range(at.size):
            tag = tags_of(at)[i]
            atoms = tag_facts(self.store.tags, tag).atoms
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
            add_capture(self, pattern, found)
        return NONE if whole else found

    cdef int keep(self, int node, int source) except -1 nogil:
        """Capture from a tag that a node is known to match."""
        cdef Node pattern = self.program.nodes[node]
        if source == NONE or not self.active or not self.program.facts[node].flags & CAPTURES:
            return 0
        if self.program.matches.at[pattern.value] != IN_LINE:
            add_capture(self, pattern.value, source)
        return 0

    cdef int has_variable(self, int node, Seen seen) except -1 nogil:
        cdef int line, filling = self.filling(node)
        if not filling & 1:
            return self.seek(node, filling >> 1, seen)
        line = line_of(self.store, seen)
        return has_tag(line_at(self.store, line), filling >> 1)

    cdef int seek(self, int node, int tag, Seen seen) except -1 with gil:
        """Match a variable string that has become more than a plain tag."""
        cdef int named
        text = self.store.tags.string(tag)
        if text.startswith("SET:"):
            # The set is matched without the static sets, so that it cannot name itself for ever.
            named = NONE if self.is_in_named_set else self.program.static_sets.get(text[4:], NONE)
            if named == NONE:
                return False
            self.is_in_named_set = True
            try:
                return self.matches(named, seen)
            finally:
                self.is_in_named_set = False
        around = self.surroundings(seen) if needs_surroundings(text) else None
        modifiers = self.program.variables[self.program.nodes[node].value][1]
        groups = sought(text, modifiers, names_in(self.store, line_of(self.store, seen)), around)
        for group in groups or ():
            named = self.store.tags.number(group)
            add_capture(self, NONE, named)
        return groups is not None

    cdef object surroundings(self, Seen seen):
        cdef const Cohort* cohort = cohort_at(self.store, seen.cohort)
        tags = []
        for i in range(cohort.count):
            tags += names_in(self.store, readings_of(cohort)[i].line)
        remarks = "" if cohort.text == NONE else self.store.tags.string(cohort.text)
        shared = names_in(self.store, self.variables_at(seen.cell, False))
        own = names_in(self.store, self.variables_at(seen.cell, True))
        variables = [dict(zip(names[::2], names[1::2])) for names in (shared, own)]
        return Surroundings(tags, remarks, *variables, self.store.is_newer)

    cdef int filling(self, int node) except -1 nogil:
        """Twice the tag that a variable string becomes, + 1 if it stands just for that tag.

        A scan asks again for every reading that it passes, so the answer is remembered.
        """
        if self.program.nodes[node].parts.count:
            return self.fill(node)
        if is_last_asked(self, node):
            return self.last_filling
        self.key.size = 0
        push(self.key, node)
        self.key.extend(self.captures.at, self.captures.size)
        self.last_filling = NONE
        cdef int known = self.fill_simply(node)
        if known == NONE:
            known = self.store.tags.fillings.get(self.key.at, 4 * self.key.size)
        if known == NONE:
            if self.store.tags.fillings.count > MAX_FILLINGS:
                self.store.tags.fillings.clear()
            known = self.fill(node)
            self.store.tags.fillings.put(self.key.at, 4 * self.key.size, known)
        self.last_filling, self.clearings = known, self.store.tags.fillings.clearings
        return known

    cdef int fill_simply(self, int node) except -2 nogil:
        """`fill` without Python, if the string is simple and each group has margins; or NONE."""
        cdef int i, variable = self.program.nodes[node].value
        cdef int count = min(4 * self.captures.size // <int>sizeof(Capture), <int>GROUPS)
        cdef Text template
        cdef Text[GROUPS] groups
        cdef Text piece
        cdef Py_ssize_t at = 0, size = 0
        if not self.strings.size(variable):
            return NONE
        for i in range(count):
            if not find_group(self, (<Capture*>self.captures.at)[i], groups + i):
                return NONE
        template = string_at(self, variable)
        while at < template.size:
            piece, at = Text(template.at + at, 1), at + 1
            if piece.at[0] == c'$' and at < template.size and 0 <= piece.at[1] - c'1' < count:
                piece, at = groups[piece.at[1] - c'1'], at + 1
            memcpy(<uint8_t*>self.text.reserve(size + piece.size) + size, piece.at, piece.size)
            size += piece.size
        size = unescape(self.text.data, size)
        # Only these can be more than a plain tag: <W:1>, SET:, VAR:, LVAR: and META:.
        if size and (self.text.data[0] == c'<' or memchr(self.text.data, c':', min(size, 5))):
            return NONE
        return 2 * self.store.tags.names.add(self.text.data, size) + 1

    cdef int fill(self, int number) except -1 with gil:
        cdef Node node = self.program.nodes[number]
        cdef Capture capture
        cdef IntVector tags
        cdef int i
        groups, sets = [], {}
        for i in range(4 * self.captures.size // <int>sizeof(Capture)):
            capture = (<Capture*>self.captures.at)[i]
            if capture.pattern == NONE:
                groups.append(self.store.tags.string(capture.source))
                continue
            if self.program.matches.at[capture.pattern] == IN_LINE:
                text = " ".join(names_in(self.store, capture.source))
            else:
                text = self.store.tags.string(capture.source)
            groups += captured(self.program.patterns[capture.pattern], text)
        template, modifiers, *pieces = self.program.variables[node.value]
        for i in range(node.parts.count):
            tags = IntVector()
            self.write(self.program.lists[node.parts.start + i], NONE, tags)
            sets[pieces[i]] = [self.store.tags.string(tags.at[j]) for j in range(tags.size)]
        text = filled(template, modifiers, groups, sets)
        return 2 * self.store.tags.number(text) + is_plain(text, modifiers)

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
            push(out, self.filling(number) >> 1)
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
            for i in range(member_count(self)):
                found = member_at(self, i).taken
                if member_at(self, i).key == node.value and is_part(self.program, node, found):
                    self.write(found, line, out)
        elif node.kind != STREAM_VARIABLE:
            for i in range(1 if node.kind == WITHOUT else node.parts.count):
                self.write(parts[i], line, out)
        return 0


cdef inline bint is_last_asked(Bindings bound, int node) noexcept nogil:
    """Whether `last_filling` is that of a variable string with the present captures."""
    cdef int i
    if bound.key.size != bound.captures.size + 1 or bound.key.at[0] != node:
        return False
    for i in range(bound.captures.size):
        if bound.key.at[i + 1] != bound.captures.at[i]:
            return False
    return bound.last_filling != NONE and bound.clearings == bound.store.tags.fillings.clearings


cdef int find_group(Bindings bound, Capture capture, Text* group) except -1 nogil:
    """Whether a capture has one group, which can be cut out of its tag without a search."""
    if capture.pattern == NONE:
        group[0] = name_of(bound.store.tags, capture.source)
        return True
    if bound.margins.at[capture.pattern] == UNKNOWN:
        find_margins(bound, capture.pattern)
    cdef int first = bound.margins.at[capture.pattern]
    if first == NONE:
        return False
    cdef Text tag = name_of(bound.store.tags, capture.source)
    cdef Text before = string_at(bound, first), after = string_at(bound, first + 1)
    group[0] = Text(tag.at + before.size, tag.size - before.size - after.size)
    return group.size > 0 and not (
        memchr(tag.at, c'\n', tag.size) != NULL
        or memcmp(tag.at, before.at, before.size)
        or memcmp(group.at + group.size, after.at, after.size)
    )


cdef int find_margins(Bindings bound, int pattern) except -1 with gil:
    sides = margins(bound.program.patterns[pattern])
    bound.margins.at[pattern] = bound.strings.count if sides else NONE
    for side in sides or ():
        data = utf8(side)
        bound.strings.append(<const char*>data, len(data))
    return 0


cdef inline Text string_at(Bindings bound, int number) noexcept nogil:
    return Text(bound.strings.key(number), bound.strings.size(number))


cdef Py_ssize_t unescape(uint8_t* text, Py_ssize_t size) noexcept nogil:
    """Drop each backslash that escapes a character but the line feed, and return the new size."""
    cdef Py_ssize_t at = 0, kept = 0
    while at < size:
        at += text[at] == c'\\' and at + 1 < size and text[at + 1] != c'\n'
        text[kept], kept, at = text[at], kept + 1, at + 1
    return kept


cdef inline bint is_part(Program program, Node node, int part) noexcept nogil:
    return index_of(program.lists + node.parts.start, node.parts.count, part) >= 0


cdef inline int wildcard_of(Program program, int number) noexcept nogil:
    cdef Node node = program.nodes[number]
    if number == program.any_secondary:
        return ANY_SECONDARY
    cdef int match = program.matches.at[node.value] if node.kind == PATTERN else NONE
    return ANY_BASE if match == BASE_FORM else ANY_FORM if match == WORD_FORM else NONE


cdef inline int add_capture(Bindings bound, int pattern, int source) except -1 nogil:
    (<Capture*>more(bound.captures, sizeof(Capture) // 4))[0] = Capture(pattern, source)
    return 0


cdef inline int member_count(Bindings bound) noexcept nogil:
    return 4 * bound.members.size // sizeof(Member)


cdef inline const Member* member_at(Bindings bound, int index) noexcept nogil:
    return <const Member*>bound.members.at + index


cdef inline bint has_tag(const Line* line, int tag) noexcept nogil:
    return index_of(tags_of(line), line.size, tag) >= 0


cdef bint covers(Store store, int first, int second) noexcept nogil:
    """Whether one line has every tag of another, leaving the mappings of both aside."""
    cdef const Line* own = line_at(store, first)
    cdef const Line* other = line_at(store, second)
    cdef int i, tag
    for i in range(other.size):
        tag = tags_of(other)[i]
        if tag != other.mapping and (tag == own.mapping or not has_tag(own, tag)):
            return False
    return True


cdef list names_in(Store store, int line):
    if line == NONE:
        return []
    cdef const Line* at = line_at(store, line)
    return [store.tags.string(tags_of(at)[i]) for i in range(at.size)]
