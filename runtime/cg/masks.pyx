"""Finds the cells of a window that a rule may act on, from a bit mask of the cells for each set.

A cell's row has one bit for each mask, as `needs` lays it out, so the masks are the transposed
matrix of the rows. A shift and an AND then check a rule's need on all cells at once, and a scan
finds the cell at which it ends by counting zeros.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from tagloom.runtime.cg.bit_matrix cimport transpose
from tagloom.runtime.cg.classes cimport CohortClass, bits_of, cohort_class_of, kinds_of
from tagloom.runtime.cg.needs cimport *
from tagloom.runtime.cg.program cimport *
from tagloom.runtime.cg.store cimport (
    MAPPED, PROTECTED, Cohort, Line, cohort_at, line_at, readings_of,
)
from tagloom.runtime.core.memory cimport count_trailing_zeros
from tagloom.runtime.core.wide cimport has_wide_vectors

from tagloom.runtime.core.memory import dense_buffer

WIDE = has_wide_vectors()
"""Whether new engines use wide vectors. Tests turn it off."""
CELLS_PER_CLASS = 32
"""Classes get their fits once they have had so many cells each, on average. Tests lower it."""


cdef extern from *:
    """
    typedef uint64_t TwoWords __attribute__((vector_size(16), aligned(8), may_alias));
    """
    ctypedef uint64_t TwoWords
    int count_leading_zeros "__builtin_clzll"(unsigned long long) noexcept nogil


cdef enum:
    # How many bytes the rows of recent classes may take.
    KEPT_SIZE = 1 << 19
    # A class has a fit for each offset up to NEAR either way. Past FITS_SIZE bytes in all, they
    # would miss the processor's cache too often to pay.
    NEAR = 2
    OFFSETS = 2 * NEAR + 1
    FITS_SIZE = 1 << 19


# Which of 256 rules a class fits at each offset.
cdef struct Fit:
    TwoWords rules[OFFSETS][2]


# The rules of one word of a class's fits that need a mask there.
cdef struct Demand:
    uint64_t rules
    int32_t mask, word


# The tests that are linked after some alternatives, innermost first.
cdef struct Rest:
    int test
    const Rest* then


@cython.final
cdef class Masks:
    """The window has `size` cells, which count from its start. A row has `width` words.

    Each *block* of 64 cells has all the masks, one word each. `rows` has each cell's row, and
    `kept` those of the `kept_classes`. A rule is `wanted` unless it is known to lack a lasting
    need. That is looked into 64 rules at a time, when their word is first `screened`.

    A class's *fit* for an offset has the rules whose lasting needs there it meets. `fits` has those
    of the place beyond a window's edge, and then those of the classes. There are `fitted` in all.
    """

    def __init__(self, Store store not None, bint no_pass_origin):
        self.program, self.store, self.no_pass_origin = store.program, store, no_pass_origin
        self.needs, self.is_wide = needs_of(self.program), WIDE
        self.steps, self.width = <Step*>self.needs.steps.data, self.needs.width
        self.kept_count = 1
        while 16 * self.width * self.kept_count <= KEPT_SIZE:
            self.kept_count *= 2
        self.kept = dense_buffer(8 * self.width * self.kept_count)
        self.kept_classes = Buffer(4 * self.kept_count)
        self.memory, self.rows, self.scratch = Buffer(), Buffer(), Buffer(8 * self.width)
        # A full row, and two more for `write_views` to work in.
        self.full_row = Buffer(3 * (self.needs.full_size + 7 & -8))
        self.fits, self.demands, self.cells_per_class = dense_buffer(), Buffer(), CELLS_PER_CLASS
        self.rule_bits = Buffer(32 * fit_count(self))
        self.screened = Buffer(self.program.rule_words)
        self.wanted = <uint64_t*>self.rule_bits.data

    cdef void forget_classes(self) noexcept nogil:
        memset(self.kept_classes.data, 0xFF, 4 * self.kept_count)
        self.fitted = self.cells_seen = 0

    cdef int fill(self, const Cell* cells, int size, bint is_observed) except -1 nogil:
        """Begin on a window, whose cells have their classes."""
        cdef Py_ssize_t i, width = self.width
        cdef int first, count
        cdef uint64_t* rows = <uint64_t*>self.rows.reserve(8 * width * (size + 16))
        cdef uint64_t* block
        self.memory.reserve(8 * width * (size + 63 & ~63) + 64)
        self.masks = <uint64_t*>(<size_t>self.memory.data + 63 & ~63)
        self.size, self.observed, self.has_statics = size, -<uint64_t>is_observed, False
        write_rows(self, cells, size, rows)
        memset(rows + size * width, 0, 8 * width * (-size & 15))
        for first in range(0, size, 64):
            block, count = block_at(self, first), min(size - first, 64)
            for i in range(0, width, 4):
                transpose(rows + first * width + i, width, count, block + 64 * i, self.is_wide)
            block[<int>ALWAYS] = ~0ULL
            self.has_statics |= block[<int>HAS_STATICS] != 0
        self.cells_seen += size
        if fits_pay(self):
            return screen_by_fits(self, cells)
        memset(self.wanted, 0xFF, 8 * self.program.rule_words)
        # The screen needs a spare bit after the window. A longer one has nearly every set anyway.
        memset(self.screened.data, size >= 64, self.program.rule_words)
        return 0

    cdef void update(self, const Cell* cell, int at) noexcept nogil:
        """A cell has a new cohort. Each bit that it gains makes that mask's watchers wanted."""
        cdef uint64_t* old = <uint64_t*>self.rows.data + <Py_ssize_t>at * self.width
        cdef uint64_t* new = <uint64_t*>self.scratch.data
        cdef uint64_t* block = block_at(self, at)
        cdef const int32_t* first = self.needs.first_watcher.at
        cdef const Rules* watchers = <Rules*>self.needs.watchers.at
        cdef const uint64_t* is_watched = <uint64_t*>self.needs.is_watched.data
        cdef uint64_t changed, gained, own = 1ULL << (at & 63)
        cdef int word, mask, i
        write_rows(self, cell, 1, new)
        self.has_statics |= new[0] & flag(HAS_STATICS) != 0
        for word in range(self.width):
            changed, old[word] = old[word] ^ new[word], new[word]
            gained = changed & new[word] & is_watched[word]
            # Subtracting 1 and ANDing clears the lowest bit, so each loop takes each bit once.
            while changed:
                block[mask_at(word, count_trailing_zeros(changed))] ^= own
                changed &= changed - 1
            while gained:
                mask = mask_at(word, count_trailing_zeros(gained))
                gained &= gained - 1
                for i in range(first[mask], first[mask + 1]):
                    self.wanted[watchers[i].key] |= watchers[i].bits

    cdef int next_rule(self, int word, uint64_t rules, int* at) noexcept nogil:
        """The first of some rules of a word for which `find` has a cell, and that cell; or NONE."""
        cdef int rule
        if not self.screened.data[word]:
            screen(self, word)
        rules &= self.wanted[word]
        while rules:
            rule, rules = 64 * word + count_trailing_zeros(rules), rules & rules - 1
            at[0] = first_cell(self, rule, 1, self.size)
            if at[0] < self.size:
                return rule
        return NONE

    cdef int find(self, int rule, int at, int end) noexcept nogil:
        """The first cell from `at` on with a rule's needs that passes its plain tests, or `end`."""
        return first_cell(self, rule, at, end)

    cdef TestList tests_left(self, int rule, int at) noexcept nogil:
        """At a cell that `find` has given."""
        cdef const RuleNeeds* own = <RuleNeeds*>self.needs.rules.data + rule
        cdef Items left = self.program.rules[rule].tests
        if is_untested(self, own, at):
            return TestList(self.program.lists + left.start, left.count, False)
        left = own.others
        return TestList(self.needs.tests.at + left.start, left.count, own.goes_by_cohort)


cdef inline uint64_t* block_at(Masks self, int at) noexcept nogil:
    return self.masks + <Py_ssize_t>(at & ~63) * self.width


cdef inline bint is_in(Masks self, int mask, int at) noexcept nogil:
    return block_at(self, at)[mask] >> (at & 63) & 1


cdef inline int flag(int mask) noexcept nogil:
    """The bit of a row's first byte for a mask that belongs to no set."""
    return 1 << mask // 4


cdef inline void write_rows(
    Masks self, const Cell* cells, int count, uint64_t* rows
) noexcept nogil:
    cdef int32_t* classes = <int32_t*>self.kept_classes.data
    cdef uint64_t* kept = <uint64_t*>self.kept.data
    cdef Py_ssize_t i, at, slot, width = self.width, last = self.kept_count - 1
    cdef int kind
    for at in range(count):
        kind = cells[at].kind
        slot = kind & last
        if classes[slot] != kind:
            classes[slot] = kind
            write_views(
                self, cohort_class_of(self.store.classes, kind), <uint8_t*>(kept + slot * width)
            )
        memcpy(rows + at * width, kept + slot * width, 32)
        for i in range(4, width, 4):
            memcpy(rows + at * width + i, kept + slot * width + i, 32)
    for at in range(count if self.needs.reads_flags else 0):
        rows[at * width] |= flags_of(self.store, cohort_at(self.store, cells[at].cohort))


cdef int flags_of(Store store, const Cohort* cohort) noexcept nogil:
    """The bits of a row that the cohort's class does not tell."""
    cdef const Line* line
    cdef int i, every = MAPPED, some = 0
    for i in range(cohort.count):
        line = line_at(store, readings_of(cohort)[i].line)
        every, some = every & line.flags, some | line.flags
        while line.sub != NONE:
            line = line_at(store, line.sub)
            some |= line.flags
    return flag(HAS_UNMAPPED) * (every == 0) | flag(HAS_PROTECTED) * (some & PROTECTED != 0)


cdef void write_views(Masks self, const CohortClass* cohort, uint8_t* out) noexcept nogil:
    """A view passes over the readings that lack its level, and is empty if all do."""
    cdef const View* view
    cdef const int32_t* kinds
    cdef const uint64_t* bits
    cdef const int32_t* sources = self.needs.sources.at
    cdef Py_ssize_t j, words = (self.needs.full_size + 7) // 8
    cdef uint8_t* row = self.full_row.data
    cdef uint64_t* some = <uint64_t*>row + words
    cdef uint64_t* every = some + words
    cdef int v, i
    cdef bint is_first
    row[0] = flag(ANY_CELL) | flag(AMBIGUOUS) * (cohort.count != 1)
    row[0] |= flag(HAS_STATICS) * (cohort.statics != NONE)
    for v in range(4 * self.needs.views.size // <int>sizeof(View)):
        view = <View*>self.needs.views.at + v
        if view.kind == FORM:
            memcpy(row + view.start, bits_of(self.store.classes, cohort.form), view.size)
            continue
        kinds = kinds_of(cohort) + view.level * (cohort.count + 1)
        words, is_first = (view.size + 7) // 8, True
        for i in range(-1 if view.kind == SOME else 0, cohort.count):
            if kinds[i] == NONE:
                continue
            bits = bits_of(self.store.classes, kinds[i])
            if is_first:
                for j in range(words):
                    some[j] = every[j] = bits[j]
            elif view.kind == SOME:
                for j in range(words):
                    some[j] |= bits[j]
            elif view.kind != FIRST:
                for j in range(words):
                    some[j] |= bits[j]
                    every[j] &= bits[j]
            is_first = False
        for j in range(words if view.kind == CHOICE else 0):
            some[j] &= ~every[j]
        if is_first:
            memset(row + view.start, 0, view.size)
        else:
            memcpy(row + view.start, every if view.kind == EVERY else some, view.size)
    for j in range(self.needs.sources.size):
        out[j] = row[sources[j]]


cdef inline bint fits_pay(Masks self) noexcept nogil:
    """Fits are slow to work out and quick to use, so they are for classes that often come again."""
    cdef Py_ssize_t classes = self.store.classes.cohorts.count
    return (
        self.cells_seen >= self.cells_per_class * classes
        and <Py_ssize_t>sizeof(Fit) * fit_count(self) * classes <= FITS_SIZE
    )


cdef inline Py_ssize_t fit_count(Masks self) noexcept nogil:
    """How many `Fit`s a class has."""
    return self.program.rule_words + 3 >> 2


cdef int list_demands(Masks self) except -1 nogil:
    cdef const RuleNeeds* rules = <RuleNeeds*>self.needs.rules.data
    cdef const Need* needs = <Need*>self.needs.needs.at
    cdef Demand* demands = <Demand*>self.demands.reserve(
        4 * <size_t>self.needs.needs.size // sizeof(Need) * sizeof(Demand)
    )
    cdef int i, at, rule, offset, word, first = 0
    for rule in range(self.program.rule_count):
        first = first if rule & 63 else self.demand_count
        for i in range(rules[rule].near, rules[rule].far):
            offset = NEAR + needs[i].right - needs[i].left
            if not 0 <= offset < OFFSETS:
                continue
            at, word = first, 4 * (OFFSETS * (rule >> 8) + offset) + (rule >> 6 & 3)
            while at < self.demand_count and (
                demands[at].mask != needs[i].mask or demands[at].word != word
            ):
                at += 1
            if at == self.demand_count:
                demands[at], self.demand_count = Demand(0, needs[i].mask, word), at + 1
            demands[at].rules |= 1ULL << (rule & 63)
    return 0


cdef int add_fits(Masks self) except -1 nogil:
    """For the next class. It does not tell whether a reading is mapped, so that need is met."""
    cdef uint64_t* row = <uint64_t*>self.scratch.data
    cdef Py_ssize_t size = fit_count(self) * sizeof(Fit)
    cdef Demand demand
    if not self.demand_count:
        list_demands(self)
    self.fits.reserve((self.fitted + 1) * size)
    cdef uint64_t* fits = <uint64_t*>memset(self.fits.data + self.fitted * size, 0xFF, size)
    memset(row, 0, 8 * self.width)
    if self.fitted:
        write_views(self, cohort_class_of(self.store.classes, self.fitted - 1), <uint8_t*>row)
        row[0] |= flag(HAS_UNMAPPED)
    for demand in (<Demand*>self.demands.data)[:self.demand_count]:
        fits[demand.word] &= ~demand.rules | -<uint64_t>row_has(row, demand.mask)
    self.fitted += 1
    return 0


cdef int screen_by_fits(Masks self, const Cell* cells) except -1 nogil:
    """A rule is wanted if some cell and its neighbours all fit it. None is looked at by itself."""
    cdef const Fit* edge
    cdef Fit so_far
    cdef uint64_t protected = 0
    cdef Py_ssize_t i, at, part, parts = fit_count(self), size = self.size
    while self.fitted <= self.store.classes.cohorts.count:
        add_fits(self)
    for part in range(parts):
        # Before the first step, only the cell after the window's start has a neighbour behind it.
        edge = <Fit*>self.fits.data + part
        memset(&so_far, 0, sizeof(Fit))
        so_far.rules[0][0], so_far.rules[0][1] = edge.rules[0][0], edge.rules[0][1]
        for at in range(size):
            take_fit(&so_far, edge + (cells[at].kind + 1) * parts)
        for at in range(NEAR):
            take_fit(&so_far, edge)
        memcpy(self.wanted + 4 * part, so_far.rules[OFFSETS - 1], 32)
    for at in range(0, size, 64):
        protected |= block_at(self, at)[<int>HAS_PROTECTED]
    for i in range(self.program.rule_words if protected else 0):
        self.wanted[i] |= (<uint64_t*>self.needs.offered.data)[i]
    memset(self.screened.data, True, self.program.rule_words)
    return 0


cdef inline void take_fit(Fit* so_far, const Fit* fit) noexcept nogil:
    """Go on by one cell. Row j of `so_far` has the rules that j + 1 cells in a row fit, ending with
    this one, at their first j + 1 offsets. The last row gathers those that any cells have fitted.
    """
    cdef int half, j, last = OFFSETS - 1
    for half in range(2):
        so_far.rules[last][half] |= so_far.rules[last - 1][half] & fit.rules[last][half]
        for j in range(last - 1, 0, -1):
            so_far.rules[j][half] = so_far.rules[j - 1][half] & fit.rules[j][half]
        so_far.rules[0][half] = fit.rules[0][half]


cdef void screen(Masks self, int word) noexcept nogil:
    """Most rules fail here: in groups if their rarest mask is empty, or else one by one.

    Negating a truth value gives all ones or all zeros, which spares a branch that could not be
    predicted.
    """
    cdef const Screen* screens = <Screen*>self.needs.screens.data + 64 * word
    cdef const Rules* rarest = <Rules*>self.needs.rarest.at
    cdef const uint64_t* masks = self.masks
    cdef const Screen* own
    cdef uint64_t cells, later, untried = 0, rules = 0
    cdef Py_ssize_t i
    for i in range(self.needs.first_rarest.at[word], self.needs.first_rarest.at[word + 1]):
        untried |= rarest[i].bits & -<uint64_t>(masks[rarest[i].key] != 0)
    while untried:
        own, later = screens + count_trailing_zeros(untried), untried & untried - 1
        cells = screened_cells(masks, own)
        rules, untried = rules | (untried ^ later) & -<uint64_t>(cells != 0), later
    if masks[<int>HAS_PROTECTED]:
        rules |= (<uint64_t*>self.needs.offered.data)[word]
    self.wanted[word], self.screened.data[word] = rules, True


cdef inline uint64_t screened_cells(const uint64_t* masks, const Screen* own) noexcept nogil:
    cdef uint64_t cells = masks[own.target] & masks[own.same]
    cells &= masks[own.before] << 1 & masks[own.after] >> 1
    return cells & -<uint64_t>(masks[own.anywhere] != 0)


cdef inline int first_cell(Masks self, int rule, int at, int end) noexcept nogil:
    """If no cell at all has the rule's lasting needs, the rule is no longer wanted."""
    cdef const RuleNeeds* own = <RuleNeeds*>self.needs.rules.data + rule
    cdef uint64_t found, lasting = 0
    if self.size >= 64:
        return first_in_blocks(self, rule, at, end)
    # Often a change has taken away the cells that made the rule wanted, and the screen shows that.
    found = screened_cells(self.masks, <Screen*>self.needs.screens.data + rule)
    if found | self.masks[<int>HAS_PROTECTED]:
        found = with_needs(self, own, 0, False, &lasting) & ~0ULL << min(at, 63)
    self.wanted[rule >> 6] &= ~(<uint64_t>(lasting == 0) << (rule & 63))
    return first_passing(self, own, found, 0, end) if found else end


cdef int first_in_blocks(Masks self, int rule, int at, int end) noexcept nogil:
    """In a long window, only a search of all blocks shows that a rule is not wanted."""
    cdef const RuleNeeds* own = <RuleNeeds*>self.needs.rules.data + rule
    cdef uint64_t found, lasting = 0, ahead = ~0ULL << (at & 63)
    cdef int first, here
    for first in range(at & ~63, end, 64):
        found, ahead = with_needs(self, own, first, True, &lasting) & ahead, ~0ULL
        here = first_passing(self, own, found, first, end)
        if here < end:
            return here
    if not lasting and at < 64 and end == self.size:
        clear_bit(self.wanted, rule)
    return end


cdef inline uint64_t with_needs(
    Masks self, const RuleNeeds* rule, int first, bint is_long, uint64_t* lasting
) noexcept nogil:
    """The cells of a block that have a rule's needs. Adds to those that have the `lasting` ones."""
    cdef const Need* needs = <Need*>self.needs.needs.at
    cdef const uint64_t* block = block_at(self, first)
    cdef uint64_t cells, found = (block[rule.altered] | self.observed) & ~<uint64_t>(first == 0)
    cdef Need need
    cdef int i
    for i in range(rule.near, rule.far):
        found &= shifted(self, needs[i], first, is_long)
    # A scan's target lies before the last cell that has its set, or after the first. Negating a
    # word flips the bits above its lowest one. A long window does without these needs.
    for i in range(rule.far, rule.fleeting if found and not is_long else 0):
        need = needs[i]
        cells = block[need.mask]
        found &= ~0ULL >> count_leading_zeros(cells | 1) >> need.right | -<uint64_t>(not need.right)
        found &= (cells | -cells) << need.left | -<uint64_t>(not need.left)
        found &= -<uint64_t>(cells != 0)
    lasting[0] |= found | block[rule.offered]
    for i in range(rule.fleeting, rule.end if found else 0):
        found &= shifted(self, needs[i], first, is_long) ^ <uint64_t><long long>needs[i].flip
    return found | block[rule.offered]


cdef inline uint64_t shifted(Masks self, Need need, int first, bint is_long) noexcept nogil:
    cdef uint64_t cells = block_at(self, first)[need.mask] << need.left >> need.right
    if is_long and need.left and first:
        cells |= block_at(self, first - 64)[need.mask] >> 64 - need.left
    if is_long and need.right and first + 64 < self.size:
        cells |= block_at(self, first + 64)[need.mask] << 64 - need.right
    return cells


cdef inline bint is_untested(Masks self, const RuleNeeds* rule, int at) noexcept nogil:
    """A mask counts static tags and a barrier does not, so with those the masks decide no scan."""
    return self.has_statics | is_in(self, rule.offered, at)


cdef int first_passing(
    Masks self, const RuleNeeds* rule, uint64_t cells, int first, int end
) noexcept nogil:
    """The first of some cells of a block that passes a rule's plain tests, or else `end`."""
    cdef const int32_t* tests = self.needs.tests.at + rule.plain.start
    cdef int i, at
    while cells:
        at, cells = first + count_trailing_zeros(cells), cells & cells - 1
        if at >= end or not rule.plain.count or is_untested(self, rule, at):
            return min(at, end)
        for i in range(rule.plain.count):
            if not holds(self, tests[i], at, at if self.no_pass_origin else NONE, NULL):
                break
        else:
            return at
    return end


cdef bint holds(Masks self, int test, int at, int origin, const Rest* rest) noexcept nogil:
    """A plain test, as `ContextMatcher.holds` would run it.

    Most steps come to one cell that decides, and the loop goes on from there with the link. Under
    NOT only the last cell of a scan counts, and * ends at the first cell that could count.
    """
    cdef const Step* step
    cdef int here
    while test != NONE or rest != NULL:
        if test == NONE:
            test, rest = rest.test, rest.then
        step = self.steps + test
        if step.kind == NEGATE:
            return not holds(self, step.link, at, origin, rest)
        if step.kind == EITHER:
            return either(self, test, at, origin, rest)
        test = step.link
        if step.kind == USE:
            continue
        here = at + step.offset
        if not 0 <= here < self.size:
            return step.negated and test == NONE
        origin = NONE if step.modifiers & PASS_ORIGIN else origin
        if step.modifiers & SET_ORIGIN:
            origin = at if at else NONE
        if step.modifiers & (SCAN_FIRST | SCAN_ALL):
            if not step.offset:
                return scan(self, step, at - 1, -1, origin, rest) or (
                    scan(self, step, at + 1, 1, origin, rest)
                )
            if not (step.negated or step.modifiers & SCAN_FIRST):
                return scan(self, step, here, 1 if step.offset > 0 else -1, origin, rest)
            here = stop_of(self, step, step.ends, here, step.offset, origin)
        if here == origin and step.offset:
            return step.negated and test == NONE
        if is_in(self, step.matches, here) == step.negated:
            return False
        at = here
    return True


cdef bint either(Masks self, int test, int at, int origin, const Rest* rest) noexcept nogil:
    cdef Items options = self.program.tests[test].options
    cdef Rest linked = Rest(self.steps[test].link, rest)
    cdef int i
    rest = rest if linked.test == NONE else &linked
    for i in range(options.start, options.start + options.count):
        if holds(self, self.program.lists[i], at, origin, rest):
            return True
    return False


cdef bint scan(
    Masks self, const Step* step, int here, int way, int origin, const Rest* rest
) noexcept nogil:
    """A scan without NOT, in one direction. It tries its link at each match until it ends."""
    cdef int stops = step.ends if step.modifiers & SCAN_FIRST else step.matches
    while 0 <= here < self.size:
        here = stop_of(self, step, stops, here, way, origin)
        if here == origin:
            return False
        if is_in(self, step.matches, here) and holds(self, step.link, here, origin, rest):
            return True
        if is_in(self, step.ends, here) | is_in(self, step.barrier, here):
            return False
        if is_in(self, step.careful_barrier, here):
            return False
        here += way
    return False


cdef inline int stop_of(
    Masks self, const Step* step, int stops, int here, int way, int origin
) noexcept nogil:
    """The first cell from `here` on that is in `stops`, a barrier, the origin or the window's edge.

    The edge or the origin is the `limit`, so what the masks have beyond the window never counts.
    """
    cdef uint64_t found
    cdef int limit
    if way > 0:
        limit = origin if origin >= here else self.size - 1
        while True:
            found = stops_in(block_at(self, here), step, stops) >> (here & 63)
            if found or here | 63 >= limit:
                return min(here + count_trailing_zeros(found | 1ULL << 63), limit)
            here = (here | 63) + 1
    limit = origin if 0 <= origin <= here else 0
    while True:
        found = stops_in(block_at(self, here), step, stops) << (~here & 63)
        if found or here & ~63 <= limit:
            return max(here - count_leading_zeros(found | 1), limit)
        here = (here & ~63) - 1


cdef inline uint64_t stops_in(const uint64_t* block, const Step* step, int stops) noexcept nogil:
    cdef uint64_t flip = -<uint64_t>step.negated
    return block[stops] | block[step.barrier] ^ flip | block[step.careful_barrier] ^ flip
