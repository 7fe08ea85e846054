"""Which spelling of a token is looked up: its plain form, in the case of ordinary text.

A sentence's *style* is read off its words' marks. If it is all in capitals, has none, or is a
headline, then its capitals say nothing of its words, and each gets a *mode*:

    BLIND      its readings are those of all its case variants, and its spelling is their likeliest
    OPENING    with BLIND, for the first word: it is capitalised, if the lexicon has it so
    ALONE      it is the whole sentence, and keeps only its likelier readings

`compiler.reference.look_up` says the same slowly.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from tagloom.runtime.core.interner cimport MANY
from tagloom.runtime.core.memory cimport count_trailing_zeros, load8
from tagloom.runtime.core.spelling cimport (
    ADDRESS, capital_into, continues, decode, is_capitalised, is_lower, is_upper, lower_into,
    may_be_respelled, shape_of, utf8, width,
)
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.lexicon.mixture cimport mix
from tagloom.runtime.lexicon.queries cimport Queries, answer, ask

from tagloom.runtime.core.spelling import composed, lower, plain, straight

cdef enum:
    BLIND = 1
    OPENING = 2
    ALONE = 4
    # So many tokens decide a sentence's style. A sentence that is cut has more in its first batch.
    SPAN = 256
    # A headline may leave words of so many letters in lower case, though few that have the most.
    MINOR = 4
    MINOR_SURPRISE = 5
    MAX_SURPRISE = 7
    LETTERS = CAPITALS | SMALL

cdef enum:
    ORDINARY, ONE_CASE, HEADLINE

MODES = {"blind": BLIND, "opening": OPENING, "alone": ALONE}
STYLE_SPAN, SURPRISE_LIMIT = SPAN, MAX_SURPRISE
MINOR_LETTERS, MINOR_COST = MINOR, MINOR_SURPRISE

cdef uint8_t[256] BYTES
for _byte in range(256):
    BYTES[_byte] = (
        WIDE if _byte >= 0x80
        else CAPITALS if chr(_byte).isupper()
        else SMALL if chr(_byte).islower()
        else UNUSUAL if chr(_byte) in "&`"
        else DOTTED if chr(_byte) in ".:"
        else 0
    )


@cython.final
cdef class LookUp(Lexicon):
    """`emoji` is their tag, or -1. A model that does not recase has no `variants`."""

    def __init__(self, Tables tables, int tag_count, settings):
        Lexicon.__init__(self, tables, tag_count, settings)
        self.emoji = -1
        if settings is not None and "emoji" in settings:
            self.emoji = tables.strings("tags").strings().index(settings["emoji"])
        if settings is not None and "recase" in settings:
            self.variants = ReadingTable(tables, "variants", tag_count)
            self.forms = tables.ints("variants.forms", self.variants.keys.count, 0, len(self))
            self.surprises = <const uint8_t*>tables.view("variants.surprises", "B", len(self))
            self.endings = tables.strings("variants.endings")
            self.shares = tables.shorts("variants.shares", 2 * self.endings.count, 1 << 15)
            self.headline, self.alone = settings["recase"]["headline"], settings["recase"]["alone"]
            require(self.endings.find(b"", 0) == 0 and 0 <= self.alone < 1 << 16, "variants")

    def spelling(self, str word):
        """Of a composed word: its plain form, unless the lexicon knows it better as it is.

        Rules alone have no lexicon, and see every word as it is.
        """
        form = word if self.suffixes is None else plain(word)
        if form == word or is_listed(self, word):
            return word
        if is_listed(self, straight(word)):
            return straight(word)
        return word if not is_listed(self, form) and is_listed(self, lower(word)) else form

    def number(self, str word):
        return Lexicon.number(self, self.spelling(composed(word)))

    cdef void find(
        self, Text word, int letters, bint is_emoji, int mode, uint8_t* scratch, Found* found
    ) noexcept nogil:
        """`find_many` for one word."""
        found.word, found.letters, found.is_emoji = word, letters, is_emoji
        found.mode, found.scratch = mode, scratch
        self.find_many(found, 1)

    cdef void find_many(self, Found* group, int count) noexcept nogil:
        """Look at most MANY words up. They take each step together, so their misses overlap."""
        cdef Queries in_lexicon, in_lower_case, in_variants
        cdef int[MANY] lowers, capitals
        cdef Found* found
        cdef int i
        in_lexicon.count = in_lower_case.count = in_variants.count = 0
        find_entries(self, group, count)
        for i in range(count):
            found = group + i
            found.marks, found.variants, found.listed, found.ending = 0, -1, -1, -1
            if found.is_emoji and self.emoji >= 0:
                found.marks, found.mode = EMOJI, 0
            elif self.variants is None:
                found.mode = 0
            elif found.mode & BLIND:
                found.capitalised = capital_of(found)
                ask(&in_variants, found.entry.lower, &found.variants)
                ask(&in_lower_case, found.entry.lower, lowers + i)
                ask(&in_lexicon, found.capitalised, capitals + i)
            elif found.letters & LETTERS:
                found.marks = self.marks_of(&found.entry, found.letters)
                # An unknown word leans on its lower-case form, or failing that on berlin's Berlin.
                if found.entry.nearest < 0 and self.lower_cost != 0xFFFF:
                    if not (found.letters & SMALL and is_capitalised(found.word)):
                        ask(&in_lexicon, capital_of(found), &found.listed)
        answer(&in_lexicon, self.words.keys)
        if in_variants.count:
            answer(&in_lower_case, self.words.keys)
            answer(&in_variants, self.variants.keys)
            for i in range(count):
                if group[i].mode & BLIND:
                    self.recase(group + i, lowers[i], capitals[i])
        if self.suffixes is not None:
            find_guesses(self, group, count)

    cdef int marks_of(self, const Entry* entry, int letters) noexcept nogil:
        cdef Text word = entry.word
        cdef Py_ssize_t i, size = word.size
        cdef int surprise = 0, marks = letters & LETTERS
        if letters & DOTTED and shape_of(word) == ADDRESS:
            return 0
        if letters & WIDE:
            for i in range(word.size):
                size -= continues(word.at[i])
        if not letters & CAPITALS:
            marks |= PROSE if size > MINOR and is_lower(decode(word.at)) else 0
            surprise = MINOR_SURPRISE if size == MINOR else 1
        elif entry.nearest >= 0:
            surprise = min(self.surprises[entry.nearest], <int>MAX_SURPRISE)
        return marks | surprise << SURPRISE_SHIFT

    cdef void recase(self, Found* found, int number, int opening) noexcept nogil:
        """Put the likeliest of the word's case variants in its place.

        `number` and `opening` are the numbers of its lower-case and its capitalised form, or -1.
        """
        cdef Text small = found.entry.lower
        cdef uint8_t* scratch = found.scratch + 2 * found.word.size
        cdef int row = found.variants
        if row >= 0 and spelling_of(self, self.forms[row]).size > 2 * found.entry.word.size:
            row = -1  # Only a damaged file has such a form, and there is no room for it.
        # Without a row, the other variants add nothing to the first of these that is listed.
        number = self.forms[row] if row >= 0 else number
        if number >= 0 and (not found.mode & OPENING or is_capitalised(spelling_of(self, number))):
            opening = -1
        found.variants, scratch = row, scratch + found.capitalised.size
        if number >= 0 or opening >= 0:
            found.listed = number if number >= 0 else opening
            number = opening if opening >= 0 else number
            found.entry = Entry(spelling_of(self, number), small, number, number)
            found.entry.lower = lower_into(found.entry.word, scratch)
            return
        found.ending = ending_of(self.endings, small)
        cdef const uint16_t* shares = self.shares + 2 * found.ending
        found.entry = Entry(small, small, -1, -1)
        if shares[1] < shares[0] or found.mode & OPENING:
            found.entry.word = found.capitalised

    cdef int readings_of(self, const Found* found, Reading* out) noexcept nogil:
        """As `readings`, for a word in its mode."""
        cdef int i, count, more, kept = 0
        if found.marks & EMOJI:
            out[0] = Reading(self.emoji, 0)
            return 1
        if found.variants >= 0:
            count = self.variants.copy(found.variants, 0, out)
        elif found.listed >= 0:
            count = self.words.copy(found.listed, 0, out)
            if not found.mode & BLIND:
                more = self.readings(&found.entry, &found.guess, out + count)
                count = mix_at(out, count, self.lower_cost, more, self.guess_cost)
        elif found.ending >= 0:
            count, i = self.readings(&found.entry, &found.guess, out), 2 * found.ending
            more = self.readings(&found.entry, &found.other_guess, out + count)
            count = mix_at(out, count, self.shares[i], more, self.shares[i + 1])
        else:
            count = self.readings(&found.entry, &found.guess, out)
        if not found.mode & ALONE:
            return count
        for i in range(count):
            out[kept] = out[i]
            kept += out[i].cost - out[0].cost <= self.alone
        return kept

    cdef void survey(
        self, const uint8_t* marks, uint8_t* modes, int size, bint resumes, Survey* survey
    ) noexcept nogil:
        """Give each of a batch's items its mode. `modes` is as the last survey left it."""
        cdef uint64_t ones = 0x0101010101010101ULL, eight, seen, everything = 0
        cdef Py_ssize_t at, end, first = 0
        if survey.with_modes:
            memset(modes, 0, survey.reach)
        survey.with_modes, survey.reach = 0, size
        while first < size and (self.variants is not None or self.emoji >= 0):
            # `seen` gathers a sentence's marks eight at a time, each in any of its bytes. The last
            # item ends a sentence, so the search stops. Bits above the first end are masked off.
            at, seen, eight = first, 0, load8(marks + first)
            while not eight & ones * ENDS:
                at, seen = at + 8, seen | eight
                eight = load8(marks + at)
            end = count_trailing_zeros(eight & ones * ENDS)
            seen |= eight & (1ULL << end) - 1
            end, everything = at + (end >> 3), everything | seen
            if resumes:
                survey.with_modes += give_modes(marks, modes, end, survey.carried, False)
            elif seen & ones * CAPITALS and seen & ones * PROSE and end - first <= SPAN:
                survey.carried = ORDINARY
            elif self.variants is not None:
                survey.carried = style_of(marks + first, end - first, self.headline)
                survey.with_modes += give_modes(
                    marks + first, modes + first, end - first, survey.carried, True
                )
            first, resumes = end + 1, False
        survey.has_emoji = everything & ones * EMOJI != 0


cdef void find_entries(LookUp lexicon, Found* group, int count) noexcept nogil:
    """What `look_up` gives for each word."""
    cdef Queries queries
    cdef Entry* entry
    cdef int i
    queries.count = 0
    for i in range(count):
        ask(&queries, group[i].word, &group[i].entry.known)
    answer(&queries, lexicon.words.keys)
    for i in range(count):
        entry = &group[i].entry
        entry.word = entry.lower = group[i].word
        if entry.known < 0 and group[i].letters & WIDE:
            entry.known = lexicon.respell(entry.word)
            if entry.known >= 0:
                entry.word = spelling_of(lexicon, entry.known)
        entry.nearest = entry.known
        if group[i].letters & (CAPITALS | WIDE):
            entry.lower = lower_into(group[i].word, group[i].scratch)
            if entry.known < 0:
                ask(&queries, entry.lower, &entry.nearest)
    answer(&queries, lexicon.words.keys)
    for i in range(count):
        if group[i].letters & WIDE and group[i].entry.nearest < 0:
            group[i].entry.nearest = lexicon.respell(group[i].entry.lower)


cdef void find_guesses(LookUp lexicon, Found* group, int count) noexcept nogil:
    """Guess where `readings_of` will need it, and start to load all that it will copy."""
    cdef Guess* guesses[MANY]
    cdef Guess* others[MANY]
    cdef int[MANY] listed
    cdef Found* found
    cdef int i, unknown = 0, blind = 0
    for i in range(count):
        found = group + i
        listed[i] = found.listed if found.listed >= 0 else found.entry.nearest
        if found.entry.known >= 0:
            continue
        found.guess.word, found.guess.lower = found.entry.word, found.entry.lower
        guesses[unknown], unknown = &found.guess, unknown + 1
        if found.entry.nearest >= 0 and lexicon.lower_cost != 0xFFFF:
            found.guess.lower.size = 0
        if found.ending >= 0:
            found.guess.word = found.other_guess.lower = found.entry.lower
            found.other_guess.word = found.capitalised
            others[blind], blind = &found.other_guess, blind + 1
    lexicon.words.fetch(listed, count)
    lexicon.guess_many(guesses, unknown)
    lexicon.guess_many(others, blind)


cdef inline Text capital_of(const Found* found) noexcept nogil:
    """It lies in the scratch space after the lower-case form."""
    return capital_into(found.entry.lower, found.scratch + 2 * found.word.size)


cdef int letters_of(Text word) noexcept nogil:
    """CAPITALS, SMALL, and the reasons for a closer look."""
    cdef Py_ssize_t i
    cdef uint32_t char
    cdef int letters = 0
    for i in range(word.size):
        letters |= BYTES[word.at[i]]
    if word.size == 5 and word.at[0] == c'-' == word.at[4]:
        letters |= UNUSUAL
    if letters & WIDE:
        i = 0
        while i < word.size:
            char = decode(word.at + i)
            i += width(word.at[i])
            if char == 0xAD or char == 0xB4 or char == 0x132 or char == 0x133:
                letters |= UNUSUAL
            # Text in capitals often keeps its ß.
            if char >= 0x80 and char != 0xDF:
                letters |= CAPITALS if is_upper(char) else SMALL if is_lower(char) else 0
        letters |= UNUSUAL if may_be_respelled(word) else 0
    return letters


cdef int style_of(const uint8_t* marks, Py_ssize_t size, int headline) noexcept nogil:
    cdef int seen = 0, words = 0, score = 0
    cdef Py_ssize_t i
    for i in range(min(size, <Py_ssize_t>SPAN)):
        if marks[i] & LETTERS:
            # A word in lower case speaks against a headline, and any first word has a capital.
            if not marks[i] & CAPITALS:
                score -= marks[i] >> SURPRISE_SHIFT
            elif words:
                score += marks[i] >> SURPRISE_SHIFT
            seen, words = seen | marks[i], words + 1
    if not seen & CAPITALS:
        return ONE_CASE
    if not seen & SMALL:
        return ONE_CASE if words > 1 else HEADLINE
    return HEADLINE if score >= headline and not seen & PROSE else ORDINARY


cdef int give_modes(
    const uint8_t* marks, uint8_t* modes, Py_ssize_t size, int style, bint opens
) noexcept nogil:
    """For one sentence, or the rest of one. Returns how many tokens got a mode, or more."""
    cdef Py_ssize_t i
    cdef bint is_alone = opens and size == 1 and marks[0] & LETTERS
    cdef int mode = BLIND | OPENING if opens and not is_alone else BLIND
    for i in range(size if style != ORDINARY else 0):
        if marks[i] & LETTERS:
            if style == ONE_CASE or is_raised(marks[i]):
                modes[i] = mode
            mode = BLIND
    if is_alone:
        modes[0] |= ALONE
    return size if is_alone or style != ORDINARY else 0


cdef inline bint is_raised(int marks) noexcept nogil:
    """Whether a headline may have given a word its capitals. It leaves I, US and NATO alone."""
    return marks & CAPITALS and (marks & SMALL or marks >> SURPRISE_SHIFT > 1)


cdef int ending_of(Interner endings, Text word) noexcept nogil:
    """The longest that is listed. So is each shorter one, and the empty one is the first."""
    cdef Py_ssize_t size
    cdef int found, best = 0
    for size in range(1, word.size + 1):
        if not continues(word.at[word.size - size]):
            found = endings.find(word.at + word.size - size, size)
            if found < 0:
                break
            best = found
    return best


cdef int mix_at(Reading* readings, int count, int cost, int more, int other) noexcept nogil:
    """As `mix`, once each list has been given the cost of its share."""
    cdef int i
    for i in range(count + more):
        readings[i].cost += cost if i < count else other
    return mix(readings, count, more)


cdef inline Text spelling_of(LookUp lexicon, int number) noexcept nogil:
    return Text(lexicon.words.keys.key(number), lexicon.words.keys.size(number))


cdef bint is_listed(LookUp lexicon, str word) except -1:
    data = utf8(word)
    return lexicon.words.keys.find(<const char*>data, len(data)) >= 0
