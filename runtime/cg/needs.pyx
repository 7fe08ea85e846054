"""What each rule needs of a window, in terms of the masks that `masks` keeps.

A cell's *row* has bits that say of each set whether some reading is in it, whether all are, and so
on. A *mask* has one of those bits for each cell of a window.

A *need* is a mask that the cell at some offset from the target must be in, or must not be in. A
need is *lasting* if no removal of readings can meet it once it has failed. A test at fixed offsets
is settled by its needs. Any other test is *plain* if the masks alone decide it. It then binds
nothing, so it can be run once for all readings, before the tests that come ahead of it.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from tagloom.runtime.cg.program cimport *
from tagloom.runtime.core.int_vector cimport index_of, more, push
from tagloom.runtime.core.tables cimport require

cdef enum:
    PLAIN_MODIFIERS = CAREFUL | SCAN_FIRST | SCAN_ALL | SET_ORIGIN | PASS_ORIGIN
    # With these too, a test finds its set in a live reading of this window, at its own offset.
    LOCAL_MODIFIERS = PLAIN_MODIFIERS | SET_MARK | SET_ATTACH | SET_WITH | ACTIVE | INACTIVE
    MAX_SHIFT = 63
    # This lies below the limit for templates, so a plain test never has that to report.
    MAX_DEPTH = 50
    # Finding the unmapped readings of every cohort pays only if so many rules shun the others.
    MANY_MAPPINGS = 16
cdef enum:
    # What holds of a test or of any part of it, besides its sets' CAPTURES. An involved test needs
    # the `ContextMatcher`.
    IS_INVOLVED = 1 << 8
    SETS_MARK = 1 << 9

cdef int64_t UNBOUNDED = 1LL << 40


cdef struct Traits:
    int32_t flags, depth


@cython.final
cdef class Needs:
    """`watchers` has the `Rules` with a lasting need of each mask, from its `first_watcher` on.
    `rarest` has those of each word that share their rarest need, from its `first_rarest` on.

    A cell's row has `width` words, and depends on the flags of its lines only if the grammar
    `reads_flags`. `is_watched` is a row too. `offered` has the rules to try on a protected reading.

    The `views` make up a *full row* of `full_size` bytes. A row has only those of its bytes that
    some rule reads, and `sources` says where each comes from.
    """

    def __init__(self, Program program not None):
        self.views, self.needs, self.tests = IntVector(), IntVector(), IntVector()
        self.sources, self.first_rarest, self.rarest = IntVector(), IntVector(), IntVector()
        self.first_watcher, self.watchers = IntVector(), IntVector()
        self.rules = Buffer(program.rule_count * sizeof(RuleNeeds))
        self.screens = Buffer(program.rule_count * sizeof(Screen))
        self.steps = Buffer(program.test_count * sizeof(Step))
        self.offered = Buffer(8 * program.rule_words)


cdef Needs needs_of(Program program):
    """They are worked out once, and all engines share them."""
    if program.needs is None:
        program.needs = Analysis(program).result()
    return program.needs


@cython.final
cdef class Analysis:
    """`near`, `far`, `fleeting` and `others` collect the needs and tests of one rule, and `binding`
    has the flags of the sets that it must work out for each reading. `places` has the place in a
    row of each byte of a full row, or NONE.
    """

    cdef Program program
    cdef Needs out
    cdef Buffer traits
    cdef IntVector view_starts, places, near, far, fleeting, others, watched, first_stored, stored
    cdef int binding, mappings

    def __init__(self, Program program not None):
        self.program, self.out, self.places = program, Needs(program), IntVector()
        push(self.places, 0)
        push(self.out.sources, 0)
        self.traits = Buffer(program.test_count * sizeof(Traits))
        self.near, self.far, self.fleeting = IntVector(), IntVector(), IntVector()
        self.view_starts, self.others, self.watched = IntVector(), IntVector(), IntVector()
        self.first_stored, self.stored = IntVector(), IntVector()
        for _ in range(UNMASKED * program.levels.size):
            push(self.view_starts, NONE)

    cdef Needs result(self):
        cdef Program program = self.program
        cdef IntVector pairs = IntVector()
        cdef int i
        for i in range(program.test_count):
            self.add_step(i)
        for i in range(program.stored_need_count):
            push(pairs, program.stored_needs[i].rule)
            push(pairs, i)
        group(pairs, program.rule_count, self.first_stored, self.stored)
        for i in range(program.rule_count):
            self.mappings += shuns_mapped(program.rules + i) != 0
        for i in range(program.rule_count):
            self.add_rule(i)
        self.out.width = (self.out.sources.size + 31) // 32 * 4
        self.out.full_size = self.places.size
        cdef IntVector starts = IntVector(), rules = IntVector()
        group(self.watched, 64 * self.out.width, starts, rules)
        self.list_watchers(starts, rules)
        self.list_rarest(starts)
        return self.out

    cdef int list_rarest(self, IntVector starts) except -1:
        """A set that few rules need tends to be a list of words, which most windows lack."""
        cdef const RuleNeeds* rules = <RuleNeeds*>self.out.rules.data
        cdef const Need* needs = <Need*>self.out.needs.at
        cdef const int32_t* at = starts.at
        cdef int i, word, rule, mask, best, first = 0
        for word in range(self.program.rule_words):
            push(self.out.first_rarest, first)
            for rule in range(64 * word, min(64 * word + 64, self.program.rule_count)):
                best = needs[rules[rule].near].mask
                for i in range(rules[rule].near, rules[rule].fleeting):
                    mask = needs[i].mask
                    if mask not in (AMBIGUOUS, HAS_UNMAPPED):
                        best = mask if at[mask + 1] - at[mask] < at[best + 1] - at[best] else best
                add_to(self.out.rarest, first, best, rule)
            first = entry_count(self.out.rarest)
        return push(self.out.first_rarest, first)

    cdef int list_watchers(self, IntVector starts, IntVector rules) except -1:
        """`rules` has those that watch each mask, from its place in `starts` on."""
        cdef IntVector watchers = self.out.watchers
        cdef int i, mask, last, first = 0, width = self.out.width
        for mask in range(64 * width):
            push(self.out.first_watcher, first)
            for i in range(starts.at[mask], starts.at[mask + 1]):
                # The rules are in order, so only the last entry can be for this rule's word.
                last = max(first, entry_count(watchers) - 1)
                add_to(watchers, last, rules.at[i] >> 6, rules.at[i])
            first = entry_count(watchers)
        self.out.is_watched = Buffer(8 * width)
        for i in range(64 * width):
            mask = mask_at(i >> 6, i & 63)
            if starts.at[mask] < starts.at[mask + 1]:
                set_bit(<uint64_t*>self.out.is_watched.data, i)
        return push(self.out.first_watcher, first)

    cdef int level_of(self, int level) noexcept:
        return index_of(self.program.levels.at, self.program.levels.size, level)

    cdef int mask(self, int node, int kind, int level) except -1:
        """When it is first used, a view gets its place in full rows, and a byte in rows."""
        cdef int32_t* start = self.view_starts.at + UNMASKED * level + kind
        cdef int size = (self.program.asked_by[AT_OTHER_LEVEL if level else kind] + 7) // 8
        cdef int bit = self.program.facts[node].bit
        if start[0] == NONE:
            require(self.places.size + size < 1 << 24, "cg.nodes")
            start[0] = self.places.size
            memset(self.places.grow(size), 0xFF, 4 * size)
            (<View*>more(self.out.views, sizeof(View) // 4))[0] = View(kind, level, start[0], size)
        cdef int32_t* place = self.places.at + start[0] + (bit >> 3)
        if place[0] == NONE:
            place[0] = self.out.sources.size
            push(self.out.sources, start[0] + (bit >> 3))
        bit = 8 * place[0] + (bit & 7)
        return mask_at(bit >> 6, bit & 63)

    cdef int add_step(self, int number) except -1:
        """A test comes after its parts. A template that does not may be recursive."""
        cdef const Test* test = self.program.tests + number
        cdef Traits* traits = <Traits*>self.traits.data
        cdef Traits own = Traits(0, 0)
        cdef Step step = Step(test.link, test.offset, 0, 0, 0, 0, 0, test.kind, test.negated)
        cdef int i, option
        if test.kind == CONTEXT:
            own.flags = self.fill_step(test, &step)
        elif test.kind == EITHER:
            own.flags = involved(test) if test.value else 0
            for i in range(test.options.count):
                option = self.program.lists[test.options.start + i]
                own = Traits(own.flags | traits[option].flags, max(own.depth, traits[option].depth))
        else:
            step.link = test.value if test.kind == NEGATE else self.program.templates[test.value]
        if step.link >= number:
            own.flags |= IS_INVOLVED | SETS_MARK
        elif step.link != NONE:
            own = Traits(own.flags | traits[step.link].flags, own.depth + traits[step.link].depth)
        if own.depth >= MAX_DEPTH:
            own = Traits(own.flags | IS_INVOLVED, MAX_DEPTH)
        traits[number] = Traits(own.flags, own.depth + 1)
        (<Step*>self.out.steps.data)[number] = step
        return 0

    cdef int fill_step(self, const Test* test, Step* step) except -1:
        """Returns the test's own traits. NOT turns a barrier round, so an absent one is ALWAYS."""
        cdef const Facts* facts = self.program.facts
        cdef int level = self.level_of(test.level), flags = facts[test.value].flags
        cdef bint scans = test.modifiers & (SCAN_FIRST | SCAN_ALL)
        if test.modifiers & ~PLAIN_MODIFIERS or level == NONE:
            return involved(test)
        # Which way a scan from 0 ends first matters under NOT.
        if scans and test.negated and not test.offset:
            return IS_INVOLVED
        step.modifiers = test.modifiers
        step.matches = self.mask(test.value, view_for(test), level)
        if test.modifiers & SCAN_FIRST:
            step.ends = self.mask(test.value, SOME, level)
        step.barrier = step.careful_barrier = ALWAYS if test.negated else NOWHERE
        if test.barrier != NONE:
            step.barrier = self.mask(test.barrier, SOME, 0)
            flags |= facts[test.barrier].flags
        if test.careful_barrier != NONE:
            step.careful_barrier = self.mask(test.careful_barrier, careful_view(test), 0)
            flags |= facts[test.careful_barrier].flags
        return IS_INVOLVED if flags & (OPEN | SITUATED) else flags & CAPTURES

    cdef int add_rule(self, int number) except -1:
        cdef const Rule* rule = self.program.rules + number
        cdef const int32_t* tests = self.program.lists + rule.tests.start
        cdef const Traits* traits = <Traits*>self.traits.data
        cdef RuleNeeds* own = <RuleNeeds*>self.out.rules.data + number
        cdef int i, flags = 0
        self.near.size = self.far.size = self.fleeting.size = self.others.size = 0
        self.binding = OPEN | SITUATED | CAPTURES * (rule.by_reading != 0)
        self.add_target(number)
        own.plain.start = self.out.tests.size
        for i in range(rule.tests.count):
            flags |= traits[tests[i]].flags
            # IFF acts whether its tests hold or not.
            if rule.action != IFF and self.follow(tests[i]):
                continue
            if rule.action == IFF or traits[tests[i]].flags & (IS_INVOLVED | self.binding):
                push(self.others, tests[i])
            else:
                push(self.out.tests, tests[i])
        own.plain.count = self.out.tests.size - own.plain.start
        # Each test puts the mark back, so where one moves it, none can be left out.
        if flags & SETS_MARK:
            self.others.size = 0
            self.others.extend(tests, rule.tests.count)
        own.others = Items(self.out.tests.size, self.others.size)
        self.out.tests.extend(self.others.at, self.others.size)
        own.goes_by_cohort = not self.others.size and self.sees_only_its_cohort(number)
        self.add_stored(number)
        self.add_cohort_flags(number)

        own.near = append(self.out.needs, self.near)
        own.far = append(self.out.needs, self.far)
        own.fleeting = append(self.out.needs, self.fleeting)
        own.end = count_of(self.out.needs)
        own.offered, own.altered = NOWHERE, ALWAYS
        if rule.action == SELECT and self.program.protects:
            own.offered, self.out.reads_flags = HAS_PROTECTED, True
            set_bit(<uint64_t*>self.out.offered.data, number)
            self.watch(HAS_PROTECTED, number)
        if replaced_tag(self.program, number) != NONE:
            own.altered = self.mask(replaced_tag(self.program, number), SOME, 0)
            self.watch(own.altered, number)
        for i in range(own.near, own.fleeting):
            self.watch((<Need*>self.out.needs.at)[i].mask, number)
        (<Screen*>self.out.screens.data)[number] = screen_of(<Need*>self.out.needs.at, own)
        return 0

    cdef bint sees_only_its_cohort(self, int number) noexcept:
        """Whether a rule, but for its tests, makes one cohort of another and does nothing else."""
        cdef const Rule* rule = self.program.rules + number
        return (rule.action in (SELECT, REMOVE) or edits(rule.action)) and not (
            rule.by_reading or rule.options & (ENCL_INNER | ENCL_OUTER) or self.program.has_bags
            or self.program.facts[rule.target].flags & SITUATED
        )

    cdef int watch(self, int mask, int rule) except -1:
        push(self.watched, mask)
        return push(self.watched, rule)

    cdef int add_target(self, int number) except -1:
        cdef const Rule* rule = self.program.rules + number
        cdef int level = self.level_of(rule.level), mask = ANY_CELL
        if level != NONE:
            mask = self.mask(rule.target, CHOICE if self.splits(number) else SOME, level)
        add_need(self.near, mask, 0, False)
        if rule.word != NONE:
            add_need(self.near, self.mask(rule.word, FORM, 0), 0, False)
        return 0

    cdef bint splits(self, int number) noexcept:
        """Whether a rule has nothing to do unless some readings are targets and some are not."""
        cdef const Rule* rule = self.program.rules + number
        return needs_choice(self.program, number) and not (
            rule.action == IFF or rule.by_reading or rule.options & NOMAPPED or rule.level
            or self.program.facts[rule.target].flags & (OPEN | SITUATED)
        )

    cdef int add_cohort_flags(self, int number) except -1:
        cdef const Rule* rule = self.program.rules + number
        if needs_choice(self.program, number) and not self.splits(number):
            add_need(self.near, AMBIGUOUS, 0, False)
        if shuns_mapped(rule) and not rule.level and self.mappings >= MANY_MAPPINGS:
            add_need(self.near, HAS_UNMAPPED, 0, False)
            self.out.reads_flags = True
        return 0

    cdef int follow(self, int number) except -1:
        """Add the needs of a test and of what is linked to it. Returns whether they settle it.

        The chain has come to an offset from `low` to `high`. A test that steps onto `origin` may
        find no cell there, as with --no-pass-origin, and so it can forbid nothing.
        """
        cdef const Test* test
        cdef int64_t low = 0, high = 0, origin = 0
        cdef int level, _link
        cdef bint settles = True, is_negate, is_near, is_exact
        for _link in range(MAX_DEPTH):
            if number == NONE:
                return settles
            test = self.program.tests + number
            if test.kind == USE:
                number = self.program.templates[test.value]
                continue
            if test.kind == EITHER:
                if test.options.count != 1 or test.value or test.link != NONE:
                    return False
                number = self.program.lists[test.options.start]
                continue
            is_negate = test.kind == NEGATE
            if is_negate:
                test = self.program.tests + test.value
                if test.negated or test.link != NONE:
                    return False
            level = self.level_of(test.level)
            if test.kind != CONTEXT or test.modifiers & ~LOCAL_MODIFIERS or level == NONE:
                return False
            origin = low if test.modifiers & SET_ORIGIN else origin
            low, high = low + test.offset, high + test.offset
            if test.modifiers & (SCAN_FIRST | SCAN_ALL):
                low = low if test.offset > 0 else -UNBOUNDED
                high = high if test.offset < 0 else UNBOUNDED
            is_near = low == high and -MAX_SHIFT <= low <= MAX_SHIFT
            is_exact = is_near and not (
                (test.offset and low == origin) or test.modifiers & ~PLAIN_MODIFIERS
                or self.program.facts[test.value].flags & self.binding
            )
            if not (is_negate or test.negated):
                self.add_match(test, level, low, high, is_near)
            elif is_exact:
                add_need(self.fleeting, self.mask(test.value, view_for(test), level), low, True)
                if test.link != NONE:
                    add_need(self.fleeting, ANY_CELL, low, False)
            settles &= is_exact
            number = test.link
        return False

    cdef int add_match(
        self, const Test* test, int level, int64_t low, int64_t high, bint is_near
    ) except -1:
        """A far need's shift is the least distance to its cell, or 0 if that may lie either way."""
        cdef int mask = self.mask(test.value, SOME, level)
        if not is_near:
            low = low if low > 0 else min(high, 0)
            return add_need(self.far, mask, max(-MAX_SHIFT, min(low, <int64_t>MAX_SHIFT)), False)
        if test.modifiers & CAREFUL and not test.modifiers & (ACTIVE | INACTIVE):
            add_need(self.fleeting, self.mask(test.value, EVERY, level), low, False)
        return add_need(self.near, mask, low, False)

    cdef int add_stored(self, int rule) except -1:
        cdef const StoredNeed* need
        cdef int i, kind, mask
        cdef bint vetoes
        for i in range(self.first_stored.at[rule], self.first_stored.at[rule + 1]):
            need = self.program.stored_needs + self.stored.at[i]
            kind, vetoes = stored_view(need), self.program.slot_vetoes.at[need.slot]
            mask = self.mask(need.node, kind, max(need.view - <int>FIRST_LEVEL, 0))
            add_need(
                self.fleeting if vetoes or kind == EVERY else self.near,
                mask, self.program.slot_offsets.at[need.slot], vetoes,
            )
        return 0


cdef inline int involved(const Test* test) noexcept:
    return IS_INVOLVED | SETS_MARK * (test.modifiers & SET_MARK != 0)


cdef inline int count_of(IntVector needs) noexcept:
    return 4 * <size_t>needs.size // sizeof(Need)


cdef inline int entry_count(IntVector entries) noexcept:
    return 4 * <size_t>entries.size // sizeof(Rules)


cdef int add_to(IntVector entries, int first, int key, int rule) except -1:
    """Add a rule to the `Rules` that have a key, from `first` on, or else to new ones."""
    while first < entry_count(entries) and (<Rules*>entries.at)[first].key != key:
        first += 1
    if first == entry_count(entries):
        (<Rules*>more(entries, sizeof(Rules) // 4))[0] = Rules(0, key)
    (<Rules*>entries.at)[first].bits |= 1ULL << (rule & 63)
    return 0


cdef int add_need(IntVector needs, int mask, int offset, bint vetoes) except -1:
    """A rule's tests often begin alike, so a need that has lately been added is left out."""
    cdef Need need = Need(mask, max(-offset, 0), max(offset, 0), -vetoes)
    cdef const Need* known = <Need*>needs.at
    cdef int i, count = count_of(needs)
    for i in range(max(count - MAX_DEPTH, 0), count):
        if known[i].mask == mask and known[i].right - known[i].left == offset:
            if known[i].flip == need.flip:
                return 0
    (<Need*>more(needs, sizeof(Need) // 4))[0] = need
    return 0


cdef int append(IntVector needs, IntVector new) except -1:
    """Returns where the new needs begin."""
    needs.extend(new.at, new.size)
    return count_of(needs) - count_of(new)


cdef Screen screen_of(const Need* needs, const RuleNeeds* rule) noexcept:
    """The target's need comes first. A need that finds its own place taken may hold anywhere."""
    cdef Screen screen = Screen(needs[rule.near].mask, ALWAYS, ALWAYS, ALWAYS, ALWAYS)
    cdef int32_t* place
    cdef int i, offset
    for i in range(rule.near + 1, rule.fleeting):
        offset, place = needs[i].right - needs[i].left, &screen.anywhere
        if i < rule.far and -1 <= offset <= 1:
            place = &screen.before if offset < 0 else &screen.after if offset else &screen.same
        if place[0] == ALWAYS:
            place[0] = needs[i].mask
        elif screen.anywhere == ALWAYS:
            screen.anywhere = needs[i].mask
    return screen


cdef int group(IntVector pairs, int keys, IntVector starts, IntVector values) except -1:
    """Sort pairs of a key and a value by counting. A key's values end where the next's start."""
    cdef int i, total = 0
    for i in range(keys + 1):
        push(starts, 0)
    for i in range(0, pairs.size, 2):
        starts.at[pairs.at[i]] += 1
    for i in range(keys + 1):
        total += starts.at[i]
        starts.at[i] = total
    values.grow(total)
    for i in range(pairs.size - 2, -1, -2):
        starts.at[pairs.at[i]] -= 1
        values.at[starts.at[pairs.at[i]]] = pairs.at[i + 1]
    return 0
