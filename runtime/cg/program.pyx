"""A compiled grammar, checked, with the indexes that are quicker to work out than to store."""

cimport cython
from libc.string cimport memset

from tagloom.runtime.core.int_vector cimport holds, push
from tagloom.runtime.core.tables cimport require

from tagloom.runtime.cg import limits
from tagloom.runtime.cg.codes import Action, needs_a_choice
from tagloom.runtime.cg.options import MAX_SECTIONS, fields_for
from tagloom.runtime.cg.tag_patterns import ANY_SECONDARY, Match, Pattern, matcher
from tagloom.runtime.errors import Location

cdef enum:
    MAX_DEPTH = 500
    MAX_SIZE = 1 << 22
    MAX_LEVELS = 8
    FAR = 1 << 30


cdef const void* rows(Tables tables, str name, size_t width, int* count) except? NULL:
    count[0] = tables.length(name) // (width // 4)
    return tables.view(name, "i", count[0] * (width // 4))


def _text(value):
    return str.encode(value).decode()


cdef IntVector filled(int count, int value):
    cdef IntVector ints = IntVector()
    for _ in range(count):
        push(ints, value)
    return ints


@cython.final
cdef class Program:
    """A fault in the arrays is a ValueError or the like, which `Model` reports."""

    def __init__(self, entry, arrays):
        self.entry, self.tables = entry, Tables(arrays)
        self.tags = self.tables.strings("cg.tags")
        require(self.tags.strings()[:2] == [">>>", "<<<"], "cg.tags")
        require(entry["sections"] in range(MAX_SECTIONS + 1), "the sections")
        self.sections, self.left_to_right = entry["sections"], entry["left_to_right"]
        self.prefix = str.encode(entry["mapping_prefix"])
        self.variables = [tuple(map(_text, variable)) for variable in entry["variables"]]
        self.patterns = [
            Pattern(Match(match), _text(text), bool(folds))
            for match, text, folds, _, _ in entry["patterns"]
        ]
        self.list_size = self.tables.length("cg.lists")
        self.lists = self.tables.ints("cg.lists", self.list_size, 0, FAR)
        self.load_levels()
        self.load_nodes()
        self.load_tests()
        self.load_rules()
        self.load_extras()
        self.load_settings()
        self.load_stored_needs()
        self.give_bits()

    cdef int check_items(self, Items items, int limit) except -1:
        cdef int i
        require(0 <= items.start <= self.list_size, "cg.lists")
        require(0 <= items.count <= self.list_size - items.start, "cg.lists")
        for i in range(items.count):
            require(self.lists[items.start + i] < limit, "cg.lists")
        return 0

    cdef int ask(self, int node, bint optional, int how=UNMASKED) except -1:
        """A set will need a bit in every class. Until it has one, `bit` says how it is asked."""
        require(-optional <= node < self.node_count, "cg.nodes")
        if node != NONE and not 0 <= self.facts[node].bit <= how:
            self.facts[node].bit = how
        return 0

    cdef int ask_at(self, int node, int level, int how) except -1:
        """Each of the `levels` costs every cohort a look, so only the first few get masks."""
        if level and self.levels.size < MAX_LEVELS and not holds(self.levels, level):
            push(self.levels, level)
        return self.ask(node, False, AT_OTHER_LEVEL if level else how)

    cdef int give_bits(self) except -1:
        """`asked_by` counts the sets that are asked about in some way or an earlier one."""
        cdef int n, how
        for how in range(UNMASKED + 1):
            for n in range(self.node_count):
                if self.facts[n].bit == how:
                    push(self.asked, n)
            self.asked_by[how] = self.asked.size
        for n in range(self.asked.size):
            self.facts[self.asked.at[n]].bit = n
        self.set_words = self.asked.size // 64 + 1
        return 0

    cdef int load_levels(self) except -1:
        self.levels = IntVector()
        for level in self.entry["levels"]:
            require(-FAR < level <= FAR, "cg.needs")
            push(self.levels, level)
        require(self.levels.size and self.levels.at[0] == 0, "cg.needs")
        return 0

    cdef int load_nodes(self) except -1:
        cdef int n, i, part, listed = 0
        cdef Node node
        self.nodes = <const Node*>rows(self.tables, "cg.nodes", sizeof(Node), &self.node_count)
        self.fact_rows = filled(self.node_count * sizeof(Facts) // 4, 0)
        self.facts = <Facts*>self.fact_rows.at
        self.asked, self.always, self.with_base = IntVector(), IntVector(), IntVector()
        self.folded, self.folded_nodes, self.matches = Interner(), IntVector(), IntVector()
        self.tag_nodes = filled(self.tags.count, NONE)
        self.pattern_nodes = filled(len(self.patterns), NONE)
        cdef IntVector depths = filled(self.node_count, 1), sizes = filled(self.node_count, 1)
        self.any_secondary = NONE
        self.expressions = Expressions(self.tables, self.entry["characters"])
        for pattern in self.patterns:
            push(self.matches, pattern.match)

        for n in range(self.node_count):
            node = self.nodes[n]
            self.check_items(node.parts, n)
            require(node.parts.count <= self.list_size - listed, "cg.nodes")
            listed += node.parts.count
            require(TAG <= node.kind <= STREAM_VARIABLE and node.value >= 0, "cg.nodes")
            require(node.kind >= VARIABLE or node.parts.count == 0, "cg.nodes")
            require(node.kind != WITHOUT or node.parts.count == 2, "cg.nodes")
            require(node.kind != SHARED_MEMBER or node.parts.count > 0, "cg.nodes")
            self.facts[n].bit = NONE
            self.facts[n].flags = OPEN * (SAME_MEMBER <= node.kind <= SAME_SETS)
            if node.kind == TAG:
                require(node.value < self.tags.count, "cg.nodes")
                self.tag_nodes.at[node.value] = n
            elif node.kind == PATTERN:
                self.load_pattern(n)
            elif not ANY_OF <= node.kind <= SAME_SETS:
                self.load_leaf(n)
            for i in range(node.parts.count):
                part = self.lists[node.parts.start + i]
                self.facts[n].flags |= self.facts[part].flags
                if node.kind == SAME_MEMBER and self.nodes[part].kind == PATTERN:
                    match = self.matches.at[self.nodes[part].value]
                    if part == self.any_secondary or match == BASE_FORM or match == WORD_FORM:
                        self.facts[n].flags |= HOLDS_WILDCARD
                depths.at[n] = max(depths.at[n], depths.at[part] + 1)
                sizes.at[n] += sizes.at[part]
                require(depths.at[n] < MAX_DEPTH and sizes.at[n] < MAX_SIZE, "cg.nodes")
            # Such a set is worked out anew each time, from its parts.
            for i in range(node.parts.count if self.facts[n].flags else 0):
                self.ask(self.lists[node.parts.start + i], False)
        self.is_ordered = self.reads_lines or self.entry.get("ordered", False)
        self.static_sets = dict(self.entry.get("static_sets", ()))
        for number in self.static_sets.values():
            self.ask(number, False)
        self.delimiters, self.soft_delimiters = self.entry["delimiters"]
        self.ask(self.delimiters, True)
        return self.ask(self.soft_delimiters, True)

    cdef int load_pattern(self, int n) except -1:
        cdef int number = self.nodes[n].value
        require(number < len(self.patterns), "cg.nodes")
        pattern, (groups, first_state) = self.patterns[number], self.entry["patterns"][number][3:]
        self.pattern_nodes.at[number] = n
        self.facts[n].flags = SITUATED if pattern.match == EXTREME else CAPTURES * (groups > 0)
        if first_state != NONE:
            require(pattern.match == IN_TAG, "cg.arcs")
            self.expressions.add(first_state, n)
        elif pattern.match != IN_LINE:
            # A grammar can have thousands of those, so each is compiled when it is first tried.
            matcher(pattern)
        self.reads_text |= pattern.match == IN_TEXT
        self.captures_text |= pattern.match == IN_TEXT and groups > 0
        self.reads_lines |= pattern.match == IN_LINE
        if pattern == ANY_SECONDARY:
            self.any_secondary = n
        elif pattern.match == BASE_FORM or pattern.match == WORD_FORM:
            push(self.with_base if pattern.match == BASE_FORM else self.always, n)
        elif pattern.match == FOLDED:
            text = pattern.text.encode()
            if self.folded.add(<const char*>text, len(text)) == self.folded_nodes.size:
                push(self.folded_nodes, n)
        return 0

    cdef int load_leaf(self, int n) except -1:
        """A set that no tag makes true, and that any reading may therefore be in."""
        cdef Node node = self.nodes[n]
        cdef int i
        push(self.always, n)
        if node.kind == VARIABLE:
            require(node.value < len(self.variables), "cg.nodes")
            require(len(self.variables[node.value]) == 2 + node.parts.count, "cg.nodes")
            template = self.variables[node.value][0]
            self.facts[n].flags = OPEN
            self.reads_variables |= template.startswith(("VAR:", "LVAR:"))
            if template.startswith("META:"):
                self.reads_text = self.captures_text = True
        elif node.kind == MAGIC:
            require(C1 <= node.value <= ENCL and node.parts.count == 0, "cg.nodes")
            self.facts[n].flags = SITUATED
        elif node.kind == STREAM_VARIABLE:
            require(1 <= node.parts.count <= 2, "cg.nodes")
            for i in range(node.parts.start, node.parts.start + node.parts.count):
                require(self.nodes[self.lists[i]].kind <= PATTERN, "cg.nodes")
            self.facts[n].flags, self.reads_variables = SITUATED, True
        return 0

    cdef int load_tests(self) except -1:
        cdef int t, templates = self.tables.length("cg.templates")
        cdef Test test
        self.tests = <const Test*>rows(self.tables, "cg.tests", sizeof(Test), &self.test_count)
        self.templates = self.tables.ints("cg.templates", templates, 0, self.test_count)
        for t in range(self.test_count):
            test = self.tests[t]
            require(CONTEXT <= test.kind <= USE and NONE <= test.link < t, "cg.tests")
            require(-FAR < test.offset < FAR and -FAR < test.level <= FAR, "cg.tests")
            require(0 <= test.negated <= 1, "cg.tests")
            self.check_items(test.options, t)
            self.ask(test.barrier, True, SOME)
            self.ask(test.careful_barrier, True, careful_view(&test))
            self.spans |= (test.modifiers & (SPAN_LEFT | SPAN_RIGHT)) != 0
            self.keeps_removed |= test.modifiers & (LOOK_DELETED | LOOK_DELAYED | LOOK_IGNORED) != 0
            self.has_bags |= test.modifiers & BAG != 0
            if test.kind == CONTEXT:
                self.ask_at(test.value, test.level, view_for(&test))
            elif test.kind != EITHER:
                require(0 <= test.value < (t if test.kind == NEGATE else templates), "cg.tests")
        return 0

    cdef int load_rules(self) except -1:
        cdef int r
        cdef Rule rule
        self.rules = <const Rule*>rows(self.tables, "cg.rules", sizeof(Rule), &self.rule_count)
        self.places = [Location(str(file), int(line)) for file, line in self.entry["rules"]]
        require(len(self.places) == self.rule_count, "cg.rules")
        self.rule_words = self.rule_count // 64 + 1
        self.lone_rules = Buffer(8 * self.rule_words)
        actions = set(Action)
        for r in range(self.rule_count):
            rule = self.rules[r]
            require(rule.action in actions, "cg.rules")
            require(0 <= rule.mark < self.tags.count and -FAR < rule.level <= FAR, "cg.rules")
            require(rule.level != ALL_LEVELS or not edits(rule.action), "cg.rules")
            self.ask_at(rule.target, rule.level, CHOICE if prunes(rule.action) else SOME)
            self.ask(rule.word, True, FORM)
            self.check_items(rule.tests, self.test_count)
            self.check_items(rule.tags, self.node_count)
            self.check_items(rule.old, self.node_count)
            self.protects |= rule.action == PROTECT
            self.keeps_removed |= rule.action in (RESTORE, PROTECT)
            self.keeps_removed |= rule.options & (DELAYED | IGNORED) != 0
            self.uses_variables |= rule.action in (SETVARIABLE, REMVARIABLE)
            if reshapes(rule.action) or rule.action in (MOVE, SWITCH):
                self.rearranges |= rule.action != REMCOHORT
            if not needs_a_choice(rule.action, rule.options):
                set_bit(<uint64_t*>self.lone_rules.data, r)
        return 0

    cdef int load_extras(self) except -1:
        cdef int r, action, count = self.rule_count
        cdef Extra extra
        if "cg.extras" in self.tables.arrays:
            self.extras = <const Extra*>rows(self.tables, "cg.extras", sizeof(Extra), &count)
        else:
            self.blank_extras = IntVector()
            size = count * sizeof(Extra)
            self.extras = <const Extra*>memset(self.blank_extras.grow(size // 4), 0, size)
        require(count == self.rule_count, "cg.extras")
        ends = [count]  # of the whole list, and of each WITH that a rule stands in
        for r in range(count):
            extra, action = self.extras[r], self.rules[r].action
            self.acts_elsewhere |= extra.attaches or action in (WITH, MERGECOHORTS, COPYCOHORT)
            self.check_items(extra.excepted, self.node_count)
            self.check_items(extra.value, self.node_count)
            self.check_items(extra.partners, self.test_count)
            require(extra.partners.count or action not in (MOVE, SWITCH, COPYCOHORT), "cg.extras")
            if action == RESTORE:
                self.ask(extra.restored, False)
            elif action == SELECT and self.protects:
                self.ask(extra.offered, False)
            self.ask(replaced_tag(self, r), True, SOME)
            if extra.body:
                while ends[len(ends) - 1] <= r:
                    ends.pop()
                require(action == WITH and 0 < extra.body < ends[len(ends) - 1] - r, "cg.extras")
                require(len(ends) <= limits.MAX_BLOCK_DEPTH, "cg.extras")
                ends.append(r + 1 + extra.body)
        return 0

    cdef int load_settings(self) except -1:
        """A stream `is_sequential` if a window's outcome may depend on more than its own cohorts."""
        entry = self.entry
        self.anchors = dict(entry.get("anchors", ()))
        for order in self.anchors.values():
            require(isinstance(order, int) and 0 <= order < FAR, "the anchors")
        self.parentheses, self.reopened = IntVector(), IntVector()
        for opener, closer in entry.get("parentheses", ()):
            for node in (opener, closer):
                self.ask(node, False)
                push(self.parentheses, node)
        for tag in entry.get("reopened", ()):
            push(self.reopened, tag)
        self.text_delimiters = [
            Pattern(Match(match), _text(text), bool(folds))
            for match, text, folds in entry.get("text_delimiters", ())
        ]
        for pattern in self.text_delimiters:
            matcher(pattern)
        for key in ("arguments", "overrides"):
            fields_for([_text(word) for word in entry.get(key, ())])
        self.uses_variables |= self.reads_variables
        self.has_text_delimiters = bool(self.text_delimiters)
        self.is_sequential = self.spans or self.uses_variables or self.has_text_delimiters
        return 0

    cdef int load_stored_needs(self) except -1:
        """A file may have needs in the place of some tests. A slot has their offset and sign."""
        cdef int i, how
        cdef const StoredNeed* need
        self.slot_offsets, self.slot_vetoes = IntVector(), IntVector()
        for offset, vetoes in self.entry["slots"]:
            require(-REACH <= offset <= REACH, "cg.needs")
            push(self.slot_offsets, offset)
            push(self.slot_vetoes, bool(vetoes))
        self.stored_needs = <const StoredNeed*>rows(
            self.tables, "cg.needs", sizeof(StoredNeed), &self.stored_need_count
        )
        for i in range(self.stored_need_count):
            need = self.stored_needs + i
            require(0 <= need.view < FIRST_LEVEL + self.levels.size, "cg.needs")
            require(0 <= need.slot < self.slot_offsets.size, "cg.needs")
            require(0 <= need.rule < self.rule_count, "cg.needs")
            how = AT_OTHER_LEVEL if need.view > FIRST_LEVEL else stored_view(need)
            self.ask(need.node, False, how)
        return 0
