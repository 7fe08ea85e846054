"""Shortens each token's list of readings by a model's constraints, before the chooser sees it."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from tagloom.runtime.cg.in_model.stages cimport ModelConstraints, Stages
from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.scene cimport Cell, new_cell
from tagloom.runtime.cg.store cimport HARD, Cohort, cohort_at, delimits, readings_of
from tagloom.runtime.core.batch cimport CAPACITY, END, Batch, Span, list_of
from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.int_vector cimport IntVector, more, push
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros, load8, prefetch
from tagloom.runtime.core.readings cimport Reading, ReadingList, offers, readings_in
from tagloom.runtime.core.step cimport Narrowing
from tagloom.runtime.lexicon.look_up cimport ENDS
from tagloom.runtime.word_cache cimport WordCache

from tagloom.runtime.cg.options import Options
from tagloom.runtime.core.memory import dense_buffer

cdef enum:
    MAX_WEIGHT = 8 << 20
    MAX_SIGNATURES = 0xFFFF - CAPACITY
    RECENT_BITS = 12
    # An entry of `recent` has a token's key above so many bits of its cohort.
    COHORT_BITS = 24
    # How many tokens ahead a list of readings is fetched.
    AHEAD = 8


cdef struct Change:
    int32_t token
    uint32_t readings   # the list that it had
    int32_t cohort      # what the rules have left of it
    int32_t choice      # the chooser's tag


@cython.final
cdef class Pruner(Narrowing):
    """A token's cohort follows from its class's form and its list's *signature*: its key.

    Where no rule tells the tags of a group apart, one of them `stands_for` all, so that far fewer
    cohorts are made. A signature is 1 + the number in `tag_sets` of the list's tags, or of a bit
    for each of their groups. `signatures` has one for each of the word cache's places that are
    `covered`, or 0 until it is needed.

    `seen` has every key's cohort, and `recent` those of the latest at their hashes. `cohorts` has
    each token's. `kept` has a flag for each tag, clear between uses.
    """

    cdef Stages stages
    cdef WordCache words
    cdef IntVector changes, key, cohorts, sought, stands_for, forms
    cdef Interner tag_sets
    cdef Memo seen
    cdef Buffer signatures, recent, kept
    cdef uint32_t clearings, used, covered
    cdef int hard_limit
    cdef bint by_groups

    def __init__(self, ModelConstraints rules not None, WordCache words not None):
        self.stages, self.words, self.seen, self.tag_sets = Stages(rules), words, Memo(), Interner()
        self.changes, self.key, self.cohorts = IntVector(), IntVector(), IntVector()
        self.sought, self.stands_for, self.forms = IntVector(), IntVector(), IntVector()
        self.signatures, self.kept = dense_buffer(), Buffer(rules.tag_count)
        self.recent = Buffer(sizeof(uint64_t) << RECENT_BITS)
        self.hard_limit = Options().hard_limit
        # The groups are made for the rules of the stages, and do not know of delimiters.
        self.by_groups = rules.is_composed and rules.program.delimiters == NONE
        cdef int tag
        firsts = {}
        for tag in range(rules.tag_count):
            group = rules.groups[tag] if self.by_groups else tag
            push(self.stands_for, firsts.setdefault(group, tag))

    cdef int narrow(self, Batch batch) except -1 nogil:
        cdef int i, end, first = 0
        self.tidy()
        self.used, self.changes.size = self.words.used, 0
        batch.first_pruned = self.used
        self.find_cohorts(batch)
        cdef const int32_t* cohorts = self.cohorts.at
        cdef const uint8_t* marks = self.words.marks.data
        cdef bint is_cut = self.stages.program.delimiters != NONE
        # A window ends with its sentence, after a delimiter, or at the limit.
        while first < batch.size:
            end = end_after(marks, first, first + self.hard_limit)
            for i in range(first, end if is_cut else first):
                if delimits(self.stages.store, cohorts[i]) & HARD:
                    end = i + 1
                    break
            if end > first and self.stages.may_act(cohorts + first, end - first):
                self.run_window(batch, first, end - first)
            first = end + (marks[end] & ENDS)
        for i in range(4 * self.changes.size // <int>sizeof(Change)):
            self.shorten(batch, (<Change*>self.changes.at)[i])
        return 0

    cdef int tidy(self) except -1 nogil:
        """Forget what is void or too much, and catch up with the word cache's classes and lists."""
        cdef Py_ssize_t weight = self.stages.store.weight() + 4 * self.stages.symbols.size
        cdef bint is_heavy = weight + 64 * self.seen.count > MAX_WEIGHT
        if is_heavy:
            with gil:
                self.stages.renew()
        cdef bint is_void = self.clearings != self.words.clearings
        if is_heavy or is_void or self.tag_sets.count > MAX_SIGNATURES:
            self.clearings, self.covered, self.forms.size = self.words.clearings, 0, 0
            self.seen.clear()
            self.tag_sets.clear()
            memset(self.recent.data, 0, sizeof(uint64_t) << RECENT_BITS)
        cdef int i
        for i in range(self.forms.size, self.words.classes.count):
            push(self.forms, self.stages.form_of(
                <const int32_t*>self.words.classes.key(i), self.words.classes.size(i) // 4
            ))
        # The end of a sentence has the first class and the first place, even if there is no word.
        if not self.forms.size:
            push(self.forms, 0)
            self.forms.size = 0
        cdef uint32_t places = self.words.used + 1
        cdef uint16_t* signatures = <uint16_t*>self.signatures.reserve(places * sizeof(uint16_t))
        memset(signatures + self.covered, 0, (places - self.covered) * sizeof(uint16_t))
        self.covered = places
        return 0

    cdef int find_cohorts(self, Batch batch) except -1 nogil:
        cdef const uint16_t* signatures = <uint16_t*>self.signatures.data
        cdef const int32_t* forms = self.forms.at
        cdef const uint64_t* recent = <uint64_t*>self.recent.data
        cdef const uint32_t* readings = batch.readings
        cdef const Span* words = batch.words
        cdef Py_ssize_t i, count = 0, size = batch.size
        cdef uint64_t key, entry
        self.cohorts.size = self.sought.size = 0
        cdef int32_t* cohorts = self.cohorts.grow(size)
        cdef int32_t* sought = self.sought.grow(size)
        # Each token takes the entry at its hash, and is listed if that was another's. It is written
        # after those listed, and stays there only if it is counted, so no branch depends on a word.
        for i in range(size):
            prefetch(signatures + readings[i + 4 * AHEAD])
            key = key_of(signatures[readings[i]], forms[batch.cells[i].word_class])
            entry = recent[place_of(key)]
            cohorts[i], sought[count] = entry & (1 << COHORT_BITS) - 1, i
            count += (entry >> COHORT_BITS != key) & (words[i].size != END)
        for i in range(count):
            prefetch(list_of(batch, sought[min(i + AHEAD, count - 1)]))
            cohorts[sought[i]] = self.learn(batch, sought[i])
        return 0

    cdef int learn(self, Batch batch, int i) except -1 nogil:
        """The cohort of a token whose key was not recent."""
        cdef const ReadingList* listed = list_of(batch, i)
        cdef uint16_t* signature = <uint16_t*>self.signatures.data + batch.readings[i]
        cdef int cohort, form = self.forms.at[batch.cells[i].word_class]
        if not signature[0]:
            if self.by_groups:
                self.list_groups(listed)
            else:
                self.list_tags(listed)
            signature[0] = 1 + self.tag_sets.add(self.key.at, 4 * self.key.size)
        cdef uint64_t key = key_of(signature[0], form)
        cdef uint64_t* entry = <uint64_t*>self.recent.data + place_of(key)
        if entry[0] >> COHORT_BITS == key:
            return entry[0] & (1 << COHORT_BITS) - 1
        cohort = self.seen.get(&key, sizeof(key))
        if cohort == NONE:
            self.list_tags(listed)
            cohort = self.seen.put(&key, sizeof(key), self.stages.cohort_of(form, self.key))
        entry[0] = key << COHORT_BITS | <uint64_t>cohort
        return cohort

    cdef int list_tags(self, const ReadingList* listed) except -1 nogil:
        """In `key`, the tags of a list's cohort."""
        cdef int i
        self.key.size = 0
        for i in range(listed.count):
            push(self.key, self.stands_for.at[readings_in(listed)[i].tag])
        if self.by_groups:
            self.key.sort_distinct()
        return 0

    cdef int list_groups(self, const ReadingList* listed) except -1 nogil:
        """In `key`, a bit for each group that the list has a tag of. That needs no sorting."""
        cdef int i, group, size = self.stages.rules.group_count // 32 + 1
        self.key.size = 0
        cdef uint32_t* bits = <uint32_t*>memset(more(self.key, size), 0, 4 * size)
        for i in range(listed.count):
            group = self.stages.rules.groups[readings_in(listed)[i].tag]
            bits[group >> 5] |= 1U << (group & 31)
        return 0

    cdef int run_window(self, Batch batch, int first, int count) except -1 nogil:
        """Its cells are the start, and one for each of so many tokens."""
        cdef int32_t* cohorts = self.cohorts.at + first
        cdef int i
        cohorts[count - 1] = self.stages.builder.ended(cohorts[count - 1], True)
        self.stages.cells.size = 0
        cdef Cell* cells = <Cell*>more(self.stages.cells, (1 + count) * sizeof(Cell) // 4)
        cells[0] = new_cell(self.stages.start, True)
        for i in range(count):
            cells[1 + i].cohort, cells[1 + i].is_start = cohorts[i], False
        self.stages.first, self.stages.changes = 0, 0
        self.stages.end = self.stages.in_view = 1 + count
        self.stages.run()
        for i in range(count if self.stages.changes else 0):
            if cells[1 + i].cohort != cohorts[i]:
                (<Change*>more(self.changes, sizeof(Change) // 4))[0] = Change(
                    first + i, batch.readings[first + i], cells[1 + i].cohort, 0
                )
        return 0

    cdef int shorten(self, Batch batch, Change change) except -1 nogil:
        """The new list lies after the cache's own, and lasts for this batch."""
        cdef const Cohort* left = cohort_at(self.stages.store, change.cohort)
        cdef ReadingList* lists = <ReadingList*>self.words.lists.reserve(
            (self.used + batch.lists[change.readings].count + 2) * sizeof(Reading)
        )
        cdef const ReadingList* whole = lists + change.readings
        cdef const Reading* old = readings_in(whole)
        cdef Reading* new = readings_in(lists + self.used)
        cdef uint8_t* kept = self.kept.data
        cdef int i, count = 0
        batch.lists = lists
        for i in range(left.count):
            kept[readings_of(left)[i].rank] = True
        # Each reading is copied after those kept, and stays there only if it is counted. That needs
        # no branch, and one spare place.
        for i in range(whole.count):
            new[count] = old[i]
            count += kept[self.stands_for.at[old[i].tag]]
        for i in range(left.count):
            kept[readings_of(left)[i].rank] = False
        lists[self.used] = ReadingList(count, whole.record)
        cdef Reading best = new[0]
        for i in range(1, count):
            best.tag = new[i].tag if new[i].cost < best.cost else best.tag
            best.cost = min(best.cost, new[i].cost)
        batch.readings[change.token], batch.cells[change.token].tag = self.used, best.tag
        self.used += 1 + count
        return 0

    cdef void note_choices(self, Batch batch) noexcept nogil:
        cdef Change* changes = <Change*>self.changes.at
        cdef size_t i
        for i in range(4 * self.changes.size // sizeof(Change)):
            changes[i].choice = batch.cells[changes[i].token].tag

    cdef void restore_removed(self, Batch batch) noexcept nogil:
        cdef Change change
        cdef size_t i
        cdef int tag
        for i in range(4 * self.changes.size // sizeof(Change)):
            change = (<Change*>self.changes.at)[i]
            tag = batch.cells[change.token].tag
            if offers(batch.lists + change.readings, tag):
                if not offers(list_of(batch, change.token), tag):
                    batch.cells[change.token].tag = change.choice


cdef inline int end_after(const uint8_t* marks, int at, int limit) noexcept nogil:
    """The next item that ends a sentence, or else the limit. A batch's last item is such an end."""
    cdef uint64_t ends = 0x0101010101010101ULL * ENDS
    while at < limit and not load8(marks + at) & ends:
        at += 8
    if at < limit:
        at += count_trailing_zeros(load8(marks + at) & ends) >> 3
    return min(at, limit)


cdef inline uint64_t key_of(uint64_t signature, uint64_t form) noexcept nogil:
    """It is never 0, which an empty entry has."""
    return form + 1 << 16 | signature


cdef inline size_t place_of(uint64_t key) noexcept nogil:
    return key * GOLDEN_64 >> 64 - RECENT_BITS
