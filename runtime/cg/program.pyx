"""A compiled grammar, checked, with the indexes that are quicker to work out than to store."""

cimport cython
from libc.string cimport memset

from tagloom.runtime.cg.ints cimport push
from tagloom.runtime.tables cimport require

from tagloom.runtime.cg.codes import needs_a_choice
from tagloom.runtime.cg.options import MAX_SECTIONS
from tagloom.runtime.cg.patterns import Match, Pattern, matcher
from tagloom.runtime.errors import Location

cdef enum:
    MAX_DEPTH = 500
    MAX_SIZE = 1 << 22
    MAX_SLOTS = 64
    FAR = 1 << 30


cdef const void* rows(Tables tables, str name, size_t width, int* count) except? NULL:
    count[0] = tables.length(name) // (width // 4)
    return tables.view(name, "i", count[0] * (width // 4))


def _text(value):
    return str.encode(value).decode()


cdef Ints filled(int count, int value):
    cdef Ints ints = Ints()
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
        self.variables = [(_text(text), _text(letters)) for text, letters in entry["variables"]]
        self.patterns = [
            Pattern(Match(match), _text(text), bool(folds))
            for match, text, folds, _, _ in entry["patterns"]
        ]
        self.list_size = self.tables.length("cg.lists")
        self.lists = self.tables.ints("cg.lists", self.list_size, 0, FAR)
        self.load_nodes()
        self.load_tests()
        self.load_rules()
        self.load_filter()
        self.set_words = self.asked.size // 64 + 1

    cdef int check_items(self, Items items, int limit) except -1:
        cdef int i
        require(0 <= items.start <= self.list_size, "cg.lists")
        require(0 <= items.count <= self.list_size - items.start, "cg.lists")
        for i in range(items.count):
            require(self.lists[items.start + i] < limit, "cg.lists")
        return 0

    cdef int ask(self, int node, bint optional) except -1:
        """Give a set a bit in every class, because something will ask for it."""
        require(-optional <= node < self.node_count, "cg.nodes")
        if node != NONE and self.facts[node].bit == NONE:
            self.facts[node].bit = self.asked.size
            push(self.asked, node)
        return 0

    cdef int load_nodes(self) except -1:
        cdef int n, i, part, start = 0
        cdef Node node
        self.nodes = <const Node*>rows(self.tables, "cg.nodes", sizeof(Node), &self.node_count)
        self.fact_rows = filled(self.node_count * sizeof(Facts) // 4, 0)
        self.facts = <Facts*>self.fact_rows.at
        self.asked, self.always, self.with_base = Ints(), Ints(), Ints()
        self.folded, self.folded_nodes, self.matches = Interner(), Ints(), Ints()
        self.tag_nodes = filled(self.tags.count, NONE)
        self.pattern_nodes = filled(len(self.patterns), NONE)
        cdef Ints depths = filled(self.node_count, 1), sizes = filled(self.node_count, 1)
        self.expressions = Expressions(self.tables, self.entry["characters"])
        for pattern in self.patterns:
            push(self.matches, pattern.match)

        for n in range(self.node_count):
            node = self.nodes[n]
            self.check_items(node.parts, n)
            require(TAG <= node.kind <= SAME_SETS and node.value >= 0, "cg.nodes")
            require(node.kind >= ANY_OF or node.parts.count == 0, "cg.nodes")
            require(node.kind != WITHOUT or node.parts.count == 2, "cg.nodes")
            require(node.kind != SHARED_MEMBER or node.parts.count > 0, "cg.nodes")
            self.facts[n].bit = NONE
            self.facts[n].flags = OPEN * (node.kind == VARIABLE or node.kind >= SAME_MEMBER)
            if node.kind == TAG:
                require(node.value < self.tags.count, "cg.nodes")
                self.tag_nodes.at[node.value] = n
            elif node.kind == PATTERN:
                pattern = self.patterns[node.value] if node.value < len(self.patterns) else None
                self.pattern_nodes.at[require(pattern is not None, "cg.nodes") + node.value] = n
                groups, first_state = self.entry["patterns"][node.value][3:]
                self.facts[n].flags = CAPTURES * (groups > 0)
                if first_state != NONE:
                    self.expressions.add(first_state, n)
                else:
                    matcher(pattern)
                self.reads_text |= pattern.match == IN_TEXT
                self.reads_lines |= pattern.match == IN_LINE
                if pattern.match == BASE_FORM or pattern.match == WORD_FORM:
                    push(self.with_base if pattern.match == BASE_FORM else self.always, n)
                elif pattern.match == FOLDED:
                    text = pattern.text.encode()
                    if self.folded.add(<const char*>text, len(text)) == self.folded_nodes.size:
                        push(self.folded_nodes, n)
            elif node.kind == ANY or node.kind == VARIABLE:
                require(node.kind == ANY or node.value < len(self.variables), "cg.nodes")
                push(self.always, n)
            for i in range(node.parts.count):
                part = self.lists[node.parts.start + i]
                self.facts[n].flags |= self.facts[part].flags
                self.facts[part].parents.count += 1
                depths.at[n] = max(depths.at[n], depths.at[part] + 1)
                sizes.at[n] += sizes.at[part]
                require(depths.at[n] < MAX_DEPTH and sizes.at[n] < MAX_SIZE, "cg.nodes")
            # Such a set is worked out anew each time, from its parts.
            for i in range(node.parts.count if self.facts[n].flags else 0):
                self.ask(self.lists[node.parts.start + i], False)

        for n in range(self.node_count):
            self.facts[n].parents.start = start
            start += self.facts[n].parents.count
            require(start <= self.list_size, "cg.nodes")
            self.facts[n].parents.count = 0
        self.parents = filled(start, 0)
        for n in range(self.node_count):
            for i in range(self.nodes[n].parts.count):
                part = self.lists[self.nodes[n].parts.start + i]
                self.parents.at[self.facts[part].parents.start + self.facts[part].parents.count] = n
                self.facts[part].parents.count += 1
        self.delimiters, self.soft_delimiters = self.entry["delimiters"]
        self.ask(self.delimiters, True)
        return self.ask(self.soft_delimiters, True)

    cdef int load_tests(self) except -1:
        cdef int t, templates = self.tables.length("cg.templates")
        cdef Test test
        self.tests = <const Test*>rows(self.tables, "cg.tests", sizeof(Test), &self.test_count)
        self.templates = self.tables.ints("cg.templates", templates, 0, self.test_count)
        self.reaches = Ints()
        for t in range(self.test_count):
            test = self.tests[t]
            require(CONTEXT <= test.kind <= USE and NONE <= test.link < t, "cg.tests")
            require(-FAR < test.offset < FAR and -FAR < test.level <= FAR, "cg.tests")
            require(0 <= test.absent <= 1, "cg.tests")
            self.check_items(test.options, t)
            self.ask(test.barrier, True)
            self.ask(test.careful_barrier, True)
            self.spans |= (test.modifiers & (SPAN_LEFT | SPAN_RIGHT)) != 0
            if test.kind == CONTEXT:
                self.ask(test.value, False)
            elif test.kind != EITHER:
                require(0 <= test.value < (t if test.kind == NEGATE else templates), "cg.tests")
            push(self.reaches, self.reach_of(test))
        return 0

    cdef int reach_of(self, Test test) except -1:
        """How far a test can look, counting no further than just beyond REACH."""
        cdef int i, reach = abs(test.offset)
        if test.modifiers & ~CAREFUL or test.kind == USE or (test.kind == EITHER and test.value):
            return REACH + 1
        if test.kind == NEGATE:
            reach = self.reaches.at[test.value]
        for i in range(test.options.count):
            reach = max(reach, self.reaches.at[self.lists[test.options.start + i]])
        return min(reach + (self.reaches.at[test.link] if test.link != NONE else 0), REACH + 1)

    cdef int load_rules(self) except -1:
        cdef int r, i, reach
        cdef Rule rule
        self.rules = <const Rule*>rows(self.tables, "cg.rules", sizeof(Rule), &self.rule_count)
        self.places = [Location(str(file), int(line)) for file, line in self.entry["rules"]]
        require(len(self.places) == self.rule_count, "cg.rules")
        self.rule_words = self.rule_count // 64 + 1
        self.lone_rules, self.near_rules = Buffer(8 * self.rule_words), Buffer(8 * self.rule_words)
        for r in range(self.rule_count):
            rule = self.rules[r]
            require(SELECT <= rule.action <= REMCOHORT, "cg.rules")
            require(0 <= rule.mark < self.tags.count and -FAR < rule.level <= FAR, "cg.rules")
            require(rule.level != ALL_LEVELS or not MAP <= rule.action <= SUBSTITUTE, "cg.rules")
            self.ask(rule.target, False)
            self.ask(rule.word, True)
            self.check_items(rule.tests, self.test_count)
            self.check_items(rule.tags, self.node_count)
            self.check_items(rule.old, self.node_count)
            self.adds_cohorts |= rule.action == ADDCOHORT
            reach = 0
            for i in range(rule.tests.count):
                reach = max(reach, self.reaches.at[self.lists[rule.tests.start + i]])
            if reach <= REACH:
                set_bit(<uint64_t*>self.near_rules.data, r)
            if not needs_a_choice(rule.action, rule.options):
                set_bit(<uint64_t*>self.lone_rules.data, r)
        return 0

    cdef int load_filter(self) except -1:
        """A slot starts with a 1 for each rule that has no need in it; one of vetoes, empty."""
        cdef int i, count = 0, words = self.rule_words
        cdef Need need
        self.levels, self.slot_offsets, self.slot_vetoes = Ints(), Ints(), Ints()
        for level in self.entry["levels"]:
            require(-FAR < level <= FAR, "cg.needs")
            push(self.levels, level)
        require(len(self.entry["slots"]) <= MAX_SLOTS, "cg.needs")
        self.blank_slots = Buffer(8 * words * len(self.entry["slots"]))
        for i, (offset, vetoes) in enumerate(self.entry["slots"]):
            require(-REACH <= offset <= REACH, "cg.needs")
            push(self.slot_offsets, offset)
            push(self.slot_vetoes, bool(vetoes))
            memset(self.blank_slots.data + 8 * words * i, 0 if vetoes else 0xFF, 8 * words)
        self.needs = <const Need*>rows(self.tables, "cg.needs", sizeof(Need), &count)
        for i in range(count):
            need = self.needs[i]
            self.ask(need.node, False)
            require(i == 0 or self.needs[i - 1].node <= need.node, "cg.needs")
            require(0 <= need.view < FIRST_LEVEL + self.levels.size, "cg.needs")
            require(0 <= need.slot < self.slot_offsets.size, "cg.needs")
            require(0 <= need.rule < self.rule_count, "cg.needs")
            if not self.facts[need.node].needs.count:
                self.facts[need.node].needs.start = i
            self.facts[need.node].needs.count += 1
            clear_bit(<uint64_t*>self.blank_slots.data + words * need.slot, need.rule)
        return 0
