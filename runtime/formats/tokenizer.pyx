"""Raw prose to tokens and sentences, in the manner of the Penn Treebank.

A token is always a span of the input, and every visible character lies in one. What belongs to a
language (abbreviations, clitics and so on) comes from the model's word lists, or from its `cuts`.
"""

from libc.string cimport memcmp, memcpy

from tagloom.runtime.core.batch cimport Span
from tagloom.runtime.core.memory cimport count_trailing_zeros
from tagloom.runtime.core.wide cimport has_wide_vectors
from tagloom.runtime.formats.characters cimport *
from tagloom.runtime.formats.chunk_memo cimport *
from tagloom.runtime.formats.lookahead cimport along_line, gap_at, has, whole_gap
from tagloom.runtime.formats.plain_text cimport *
from tagloom.runtime.formats.reader cimport (
    MAX_PENDING, add, after_break, close, is_blank, is_break, is_open,
)
from tagloom.runtime.formats.trailers cimport *
from tagloom.runtime.formats.unspaced cimport SPACED, clause_script, first_letter
from tagloom.runtime.formats.whole_tokens cimport *
from tagloom.runtime.core.spelling cimport continues, decode, is_lower, is_upper, width

import warnings

from tagloom.runtime.errors import Location
from tagloom.runtime.formats.characters import folded
from tagloom.runtime.modelfile import damaged

LISTS = ("abbreviations", "titles", "before_numbers", "starters", "clitics", "prefixes", "units",
         "whole", "splits")
WIDE = has_wide_vectors()
"""Whether new readers use wide vectors. Tests turn it off."""

cdef enum:
    # One bit for each of LISTS. Above them, a split has the length of its first part.
    ABBREVIATION = 1, TITLE = 2, BEFORE_NUMBER = 4, STARTER = 8, CLITIC = 16, PREFIX = 32
    UNIT = 64, WHOLE = 128, SPLIT = 256, SPLIT_SHIFT = 9
    MAX_ENTRY = 48
    # So many bytes without a blank are read without waiting for one, all but the last MARGIN.
    LONG_RUN = 1 << 16, MARGIN = 4096
    # A step may overfill the batch by fewer than 64 items.
    MAX_DOTS = 8, MAX_TRAILING = 44
    # Beside the kinds of trailer: there are more than a step can take.
    OVERFLOW = 16
    CHUNK_BITS = 12


# The whole search is compiled a second time for wide vectors, and the bit operations beside them.
# The prefix of the C name tells the build that this is a function of ours, to be optimised.
cdef extern from *:
    """
    #ifdef WIDE
    WIDE __attribute__((flatten)) static void __pyx_f_find_candidates_wide(
        void*, const uint8_t*, Py_ssize_t, Py_ssize_t);
    #endif
    """


cdef void find_candidates_wide "__pyx_f_find_candidates_wide"(
    void* found, const uint8_t* text, Py_ssize_t at, Py_ssize_t stop
) noexcept nogil:
    find_candidates(<Candidates*>found, text, at, stop, True)


cdef inline const uint8_t* emit(
    TextReader reader, const uint8_t* start, const uint8_t* end
) noexcept nogil:
    add(reader, start - reader.text, end - reader.text)
    return end


cdef inline const uint8_t* emit_shaped(
    TextReader reader, const uint8_t* start, const uint8_t* end
) noexcept nogil:
    reader.shaped |= 1ULL << (reader.batch.size & 63)
    return emit(reader, start, end)


cdef inline void end_sentence(TextReader reader, const uint8_t* at) noexcept nogil:
    if not reader.horizon.by_lines:
        close(reader, at - reader.text)


cdef inline const uint8_t* sentence_start(TextReader reader) noexcept nogil:
    """Nothing may look further back, since reading may start afresh here."""
    return reader.text + (reader.closed_at if reader.closed else reader.begin)


cdef inline bint is_attached(TextReader reader, const uint8_t* at) noexcept nogil:
    return at > sentence_start(reader) and is_word(previous(at))


cdef inline bint follows_gap(TextReader reader, const uint8_t* at) noexcept nogil:
    """Whether a blank, or something that opens, comes before this."""
    if at <= sentence_start(reader):
        return True
    at = previous(at)
    return class_at(at) == SPACE or among(at[0], "([{\"'`*=/") or decode(at) in (0x201C, 0x2018)


cdef inline const uint8_t* previous_in_word(const uint8_t* start, const uint8_t* at) noexcept nogil:
    """A semicolon in a word can only be the end of an entity."""
    at = previous(at)
    if at[0] == c';':
        while at > start and at[0] != c'&':
            at -= 1
    return at


cdef inline const uint8_t* run_end(const uint8_t* start) noexcept nogil:
    """The end of a symbol, with its repeats if it is one that draws lines and arrows."""
    cdef const uint8_t* end = char_at(start).end
    if among(start[0], "-*=_+#~<>'`$/\\|^"):
        while end[0] == start[0]:
            end += 1
    return end


cdef inline const uint8_t* part_end(const uint8_t* start, const uint8_t* bound) noexcept nogil:
    """The end of one token of a footnote's mark, a tag or a link, which stops at `bound`."""
    cdef const uint8_t* end = address_end(start, False) if starts_word(start) else NULL
    if end == NULL:
        end = skip_word(start)
    return min(end if end > start else run_end(start), bound)


cdef inline Py_ssize_t after_space(const uint8_t* text, Py_ssize_t at) noexcept nogil:
    """Pass a space if it is all that lies between two tokens."""
    return at + (text[at] == c' ' and class_at(text + at + 1) not in (SPACE, INVISIBLE))


cdef inline Py_ssize_t end_of(Span span) noexcept nogil:
    return span.start + span.size


cdef inline bint may_keep_dot(
    TextReader reader, const uint8_t* word, Py_ssize_t size
) noexcept nogil:
    """False only of a word that is no abbreviation, no initial and no number of an item."""
    cdef uint32_t mark = fingerprint(word, size)
    return (
        size == 1
        or ascii_letters(word) < size
        or reader.may_abbreviate.data[mark >> 3] >> (mark & 7) & 1
        or (size <= 4 and among(word[0] | 0x20, "ivx") and among(word[1] | 0x20, "ivx"))
    )


cdef const uint8_t* segmented(TextReader reader, const uint8_t* start) except NULL nogil:
    """The segmenter's words, or else the usual tokens as far as a letter of its scripts."""
    cdef int first = reader.batch.size, closed = reader.closed
    cdef Py_ssize_t closed_at = reader.closed_at
    reader.segmenter.text = reader.text
    cdef const uint8_t* end = reader.text + reader.segmenter.scan(start - reader.text, 0)
    if end > start:
        return end
    end = reader.tokens(start)
    cdef const uint8_t* word_end = start + reader.batch.words[first].size
    cdef const uint8_t* cut = first_letter(start + width(start[0]), word_end, reader.scripts)
    if cut == word_end or end > reader.horizon.stop:
        return end
    reader.batch.size, reader.closed, reader.closed_at = first, closed, closed_at
    return emit(reader, start, cut)


cdef int warn_if_uncut(TextReader reader, const uint8_t* start, const uint8_t* end) except -1 nogil:
    cdef int script = clause_script(start, end, reader.scripts)
    if script != SPACED:
        with gil:
            from tagloom.runtime.formats.segmenter import SCRIPTS

            reader.warns = False
            warnings.warn(
                f"{reader.location(start - reader.text)}: warning: this model cannot cut "
                f"{SCRIPTS[script].title()} text into words, so whole clauses become one token; "
                "train a model on a corpus in that script, or put blanks between the words"
            )
    return 0


cdef class TextReader(Reader):
    """With `by_lines` each line is a sentence, and an empty line an empty one.

    If it `warns`, it does so at the first clause that it cannot cut for want of blanks.
    """

    def __cinit__(self):
        self.entries, self.flags, self.may_split = Interner(), Buffer(), Buffer(1 << FILTER_BITS)
        self.may_abbreviate = Buffer(1 << FILTER_BITS - 3)
        self.chunks, self.is_wide = Buffer(sizeof(Chunk) << CHUNK_BITS), WIDE
        self.candidates.may_split = self.may_split.data
        cdef int i
        for i in range(64):
            self.candidates.multipliers[i] = GOLDEN_64 << 8 * max(7 - i, 0)

    def __init__(self, model, bint by_lines=False):
        self.horizon.by_lines = self.keeps_lines = by_lines
        try:
            self.take_lists(model.manifest["tokenizer"])
        except (AttributeError, LookupError, TypeError, ValueError):
            raise damaged("its tokenizer cannot be read", Location(model.name)) from None
        if "segmenter" in model.manifest:
            from tagloom.runtime.formats.segmenter import Segmenter

            self.segmenter = Segmenter(model, self.batch)
            self.scripts = (<object>self.segmenter).scripts
        self.candidates.by_lines, self.candidates.only_words = by_lines, self.scripts != 0

    def read_rows(self):
        """From now on a form feed ends a sentence in any case, and no sentence is empty."""
        self.keeps_lines = False

    def take_lists(self, settings):
        self.split_hyphens = settings["split_hyphens"]
        for bit, name in enumerate(LISTS):
            for entry in settings[name]:
                self.enter(entry, 1 << bit)

    cdef int enter(self, str entry, int flag) except -1:
        if flag == SPLIT:
            flag |= len(entry.split()[0].encode()) << SPLIT_SHIFT
        cdef bytes word = entry.replace(" ", "").lower().encode()
        cdef bytes padded = word + bytes(8)
        cdef const uint8_t* text = padded
        cdef uint64_t key = key_of(text, text + len(word))
        cdef int count = self.entries.count, index = self.entries.add(&key, sizeof(key))
        cdef int* flags = <int*>self.flags.reserve(self.entries.count * sizeof(int))
        flags[index] = flag | (flags[index] if index < count else 0)
        if flag & SPLIT and word:
            self.may_split.data[fingerprint(text, len(word))] = True
        if flag & (ABBREVIATION | TITLE | BEFORE_NUMBER):
            padded = folded(word.decode()).encode() + bytes(8)
            if len(padded) > 9:
                index = fingerprint(padded, len(padded) - 9)
                self.may_abbreviate.data[index >> 3] |= 1 << (index & 7)
        return 0

    cdef int listed(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        """The lists that hold this text, whatever its case and its kind of apostrophe."""
        if end - start > MAX_ENTRY or not self.entries.count:
            return 0
        cdef uint64_t key = key_of(start, end)
        cdef int index = self.entries.find(&key, sizeof(key))
        return (<int*>self.flags.data)[index] if index >= 0 else 0

    cdef Py_ssize_t safe_end(self, Py_ssize_t fresh) noexcept nogil:
        cdef Py_ssize_t at = Reader.safe_end(self, fresh), run = self.size - at
        # Waiting for the text to double keeps one huge token from being scanned again and again.
        if run > max(<Py_ssize_t>LONG_RUN, at) or (run > MARGIN and self.size >= MAX_PENDING):
            return previous(self.text + self.size - MARGIN + 1) - self.text
        return at

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef const uint8_t* end
        cdef (int, int, Py_ssize_t) before
        self.horizon.stop, self.horizon.last = text + self.stop, self.last
        self.candidates.count = self.candidates.next = 0
        while at < self.stop and self.batch.size < limit:
            at = self.plain_text(at, limit)
            if at >= self.stop or self.batch.size >= limit:
                break
            # A token that may go on in text which has yet to arrive is taken back, so `at` is
            # always the end of tokens that no later byte can change.
            before = self.batch.size, self.closed, self.closed_at
            self.horizon.reached = False
            end = self.blanks(text + at) if class_at(text + at) == SPACE else self.step(text + at)
            if self.horizon.reached or end > self.horizon.stop:
                self.batch.size, self.closed, self.closed_at = before
                break
            at = end - text
            # Most often one space comes next, and then there is nothing to decide.
            at += end[0] == c' ' and c' ' < end[1] < 0x80 and at + 1 < self.stop
        return at

    # The next three are shortcuts. They take what the steps would, and return how far they got.

    cdef Py_ssize_t plain_text(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Candidates* found = &self.candidates
        cdef const Span* spans = found.spans
        cdef Span* out
        cdef Span before
        cdef Py_ssize_t first, hard
        cdef int i, doubt, count, next_
        # A candidate that begins where a step does is a token, unless it has a doubt or is a word
        # that touches one. So are those after it, up to such a one.
        while self.batch.size < limit:
            next_ = found.next
            while next_ < found.count and spans[next_].start < at:
                next_ += 1
            found.next = next_
            if next_ == found.count:
                if self.is_wide:
                    find_candidates_wide(found, text, at, self.stop)
                else:
                    find_candidates(found, text, at, self.stop, False)
                if not found.count:
                    break
            elif spans[next_].start > at:
                break
            next_, doubt = found.next, next_doubt(found)
            count = doubt - next_
            hard = spans[doubt].start if doubt < found.count else -1
            if count:
                before = spans[doubt - 1]
                count -= (end_of(before) == hard) & is_word(text + before.start)
            count, out = min(count, limit - self.batch.size), self.batch.words + self.batch.size
            for i in range(0, count, 16):
                memcpy(out + i, spans + next_ + i, 16 * sizeof(Span))
            self.batch.size += count
            found.next = next_ = next_ + count
            at = end_of(spans[next_ - 1]) if count else at
            if next_ == found.count:
                continue
            if class_at(text + spans[next_].start) in (SPACE, INVISIBLE):
                break
            first = at = spans[next_].start
            if self.scripts or self.batch.size + LONGEST_CHUNK >= limit:
                break
            at, found.next = self.last_word(at, hard), doubt + 1
            if at == first:
                at = self.chunk(at)
            if at == first:
                break
        return at

    cdef Py_ssize_t last_word(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        """A candidate word that goes up to `end`, if there is one, and any sure stop after it."""
        cdef const uint8_t* text = self.text
        cdef bint ends = surely_ends(text + end)
        if at < end:
            if not (ends or is_blank(text[end])):
                return at
            if text[end] == c'.' and may_keep_dot(self, text + at, end - at):
                return at
            add(self, at, end)
        if not ends:
            return end
        add(self, end, end + 1)
        at = end + 1
        if self.horizon.by_lines:
            return after_space(text, at)
        close(self, at)
        # Between two sentences, blanks decide nothing.
        while at < end + 8 and among(text[at], " \n"):
            at += 1
        return at

    cdef Py_ssize_t chunk(self, Py_ssize_t at) except -1 nogil:
        """If it has no stop and clings to nothing before it, its tokens depend on it alone."""
        cdef const uint8_t* text = self.text
        cdef const uint8_t* done = text + at
        cdef Py_ssize_t end = at + chunk_size(text + at)
        if not (at and among(text[at - 1], " \n\"(") and 0 < end - at <= LONGEST_CHUNK):
            return at
        if not is_blank(text[end]):
            return at
        cdef Chunk chunk = chunk_at(text + at, end - at)
        cdef Chunk* known = <Chunk*>self.chunks.data + (chunk_hash(chunk) >> 64 - CHUNK_BITS)
        cdef Span* words = self.batch.words
        cdef int item = self.batch.size
        if is_same(known, chunk):
            if not lasts_of(known):
                return at
            self.batch.size = put_tokens(words + item, at, lasts_of(known)) - words
        elif has_stop(text + at, text + end) or class_at(text + at) == INVISIBLE:
            known[0] = chunk
            return at
        else:
            while done < text + end:
                done = self.step(done)
            known[0] = Chunk(chunk.head, chunk.tail | <uint64_t>lasts_from(self, item, at) << 48)
        return after_space(text, end)

    # Each method that returns a place takes one or more tokens, or blanks, and returns their end.

    cdef const uint8_t* step(self, const uint8_t* start) except NULL nogil:
        """Tokens as `tokens` finds them, with all that clings to them."""
        cdef const uint8_t* visible = skip(start, INVISIBLE)
        if class_at(visible) == SPACE:
            return self.blanks(start)
        cdef int i, first = self.batch.size, closed = self.closed
        cdef Py_ssize_t closed_at = self.closed_at
        cdef const uint8_t* end = segmented(self, visible) if self.scripts else self.tokens(visible)
        cdef Span* words = self.batch.words
        cdef const uint8_t* at
        cdef const uint8_t* longer
        words[first] = Span(start - self.text, words[first].size + visible - start)
        for i in range(first, self.batch.size - (self.closed == self.batch.size)):
            at = self.text + words[i].start
            if (at[0] | at[words[i].size - 1]) & 0x80 and self.warns:
                warn_if_uncut(self, at, at + words[i].size)
            longer = token_end(at, at + words[i].size)
            if longer > at + words[i].size:
                words[i].size = longer - at
                self.batch.size, self.closed, self.closed_at = i + 1, closed, closed_at
                return longer
        return end

    cdef const uint8_t* blanks(self, const uint8_t* start) noexcept nogil:
        if self.keeps_lines:
            return self.line_blanks(start)
        cdef Gap gap = gap_at(&self.horizon, start)
        if is_open(self):
            if gap.divides or (has(&self.horizon, gap.next) and self.begins_item(start, gap)):
                close(self, gap.end - self.text)
        self.horizon.reached |= gap.end == start
        return gap.end

    cdef const uint8_t* line_blanks(self, const uint8_t* start) noexcept nogil:
        cdef const uint8_t* at = skip(start, INVISIBLE)
        if not is_break(at[0]):
            return at + width(at[0])
        if at == self.text + self.size:
            return at
        at = min(at + after_break(at, 0), self.text + self.size)
        close(self, at - self.text)
        return at

    cdef bint begins_item(self, const uint8_t* start, Gap gap) noexcept nogil:
        """Whether the next line is a numbered item, after a colon or after another item."""
        cdef const uint8_t* first = sentence_start(self)
        if not gap.breaks or class_at(gap.next) != DIGIT or item_number_end(gap.next) == NULL:
            return False
        while start > first and class_at(previous(start)) == SPACE:
            start = previous(start)
        if start > first and (start - 1)[0] == c':':
            return True
        first = gap_at(&self.horizon, first).next
        return first < start and class_at(first) == DIGIT and item_number_end(first) != NULL

    cdef const uint8_t* tokens(self, const uint8_t* start) except NULL nogil:
        cdef Class kind = class_of(char_at(start).traits)
        if kind == LETTER or kind == DIGIT:
            return self.word(start)
        if kind == STOP:
            return self.dot(start) if start[0] == c'.' else self.stops(start)
        return self.symbol(start)

    cdef const uint8_t* word(self, const uint8_t* start) noexcept nogil:
        cdef const uint8_t* letters = skip_word(start + ascii_letters(start))
        cdef const uint8_t* end = letters
        cdef const uint8_t* cut = NULL
        cdef bint is_pair, numeric = class_at(start) == DIGIT
        if class_at(end) != SPACE and class_at(end + width(end[0])) != SPACE:
            # Most hyphens join two words and no more, which is neither an address nor a path.
            is_pair = end[0] == c'-' and among(end[1 + ascii_letters(end + 1)], " ,\n")
            if among(end[0], ":.@_-+%") and not is_pair:
                cut = address_end(start, self.segmenter is not None)
            if cut == NULL and among(end[0], "/\\:._-") and not (numeric or is_pair):
                cut = path_end(start)
            if cut != NULL:
                return emit_shaped(self, start, cut)
            if numeric and grouped_end(start) != NULL:
                end = skip_word(grouped_end(start))
            cut = self.joined(start, end)
            while cut != NULL:
                end = skip_word(cut)
                cut = self.joined(start, end)
        if end[0] == c'.':
            if memcmp(end, b"...", 3) and self.abbreviates(start, end):
                return self.abbreviation(start, end + 1)
            if self.numbers_item(start, end):
                return emit(self, emit(self, start, end), end + 1)
        elif end[0] == c'/' and self.listed(start, skip_word(end + 1)) & WHOLE:
            end = skip_word(end + 1)
        elif end[0] in b"+#" and not numeric and signs_end(start, end) != NULL:
            return emit_shaped(self, start, signs_end(start, end))

        cut = end
        if numeric:
            while class_at(previous(cut)) == LETTER:
                cut = previous(cut)
            if cut < end and not self.listed(cut, end) & UNIT:
                cut = end
        elif self.may_split.data[fingerprint(start, end - start)]:
            cut = start + (self.listed(start, end) >> SPLIT_SHIFT)
            if cut <= start or cut > end or continues(cut[0]):
                cut = end
        if end == letters:
            emit(self, start, cut)
        else:
            self.emit_with_clitics(start, cut, 3)
        if cut < end:
            emit(self, cut, end)
        return end

    cdef const uint8_t* joined(self, const uint8_t* start, const uint8_t* at) noexcept nogil:
        """The end of the character here if it is inside the word from `start`, or NULL."""
        if class_at(at) == SPACE:
            return NULL
        cdef Char char = char_at(at)
        if not starts_word(char.end):
            return NULL
        cdef const uint8_t* before = previous(at)
        cdef const uint8_t* after = skip(char.end, INVISIBLE)
        cdef bint joins
        if at[0] == c'.':
            # "end.Next" has lost a space; "example.com" and "U.S" have not.
            joins = not (
                is_lower(decode(before))
                and is_upper(decode(after))
                and is_lower(decode(after + width(after[0])))
            ) and not self.has_note(start, at)
        elif folded_of(char.traits) == c'-':
            joins = not self.split_hyphens or self.listed(start, at) & PREFIX
        elif among(at[0], ",:/") or char.code == 0xFF0E:
            joins = class_at(before) == DIGIT and class_at(after) == DIGIT
        elif char.code == c'&':
            joins = is_upper(decode(before)) and is_upper(decode(after)) and at - start < 4
        elif at[0] == c'_' or class_of(char.traits) == APOSTROPHE:
            joins = True
        else:
            joins = is_apostrophe(char) and class_at(before) == class_at(after) == LETTER
        return char.end if joins else NULL

    cdef bint has_note(self, const uint8_t* start, const uint8_t* dot) noexcept nogil:
        """Whether a footnote's number follows, as in "before.12" but not in "Fig.12" or "v2.1"."""
        cdef Py_ssize_t size = dot - start
        return (
            class_at(dot + 1) == DIGIT
            and class_at(previous(dot)) == LETTER
            and size >= (4 if traits_at(start) & CAPITAL and is_lower(decode(start + 1)) else 2)
            and not is_dotted(start, dot)
            and not self.listed(start, dot + 1)
            and bare_note_end(&self.horizon, dot + 1) != NULL
        )

    cdef void emit_with_clitics(
        self, const uint8_t* start, const uint8_t* end, int most
    ) noexcept nogil:
        """A clitic begins at the last apostrophe, or one letter before it as n't does."""
        cdef const uint8_t* cut = end
        for _ in range(8):
            cut = previous_in_word(start, cut)
            if cut <= start or is_apostrophe(char_at(cut)):
                break
        if most and cut > start and is_apostrophe(char_at(cut)):
            if self.listed(previous_in_word(start, cut), end) & CLITIC:
                cut = previous_in_word(start, cut)
            if cut > start and self.listed(cut, end) & CLITIC:
                self.emit_with_clitics(start, cut, most - 1)
                start = cut
        emit(self, start, end)

    cdef bint numbers_item(self, const uint8_t* start, const uint8_t* dot) noexcept nogil:
        """Whether this numbers an item of a list: only Markdown's signs come before it."""
        if dot - start > 12 or item_number_end(start) != dot:
            return False
        cdef const uint8_t* first = sentence_start(self)
        while start > first and (
            class_at(previous(start)) in (SPACE, INVISIBLE) or (start - 1)[0] in b"#*_>"
        ):
            start = previous(start)
        return start <= first and class_at(along_line(&self.horizon, dot + 1)) != SPACE

    cdef bint abbreviates(self, const uint8_t* start, const uint8_t* dot) noexcept nogil:
        cdef int flags = self.listed(start, dot + 1)
        cdef Gap gap
        if flags & (ABBREVIATION | TITLE) or is_dotted(start, dot):
            return True
        if flags & BEFORE_NUMBER:
            if class_at(dot + 1) != SPACE:
                return False
            gap = whole_gap(&self.horizon, dot + 1)
            return not gap.divides and class_at(gap.next) == DIGIT
        # An initial. "I" far more often ends a sentence, as a pronoun or a numeral.
        return previous(dot) == start and is_upper(decode(start)) and start[0] != c'I'

    cdef const uint8_t* abbreviation(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        """Its dot ends the sentence too if a typical first word comes next."""
        cdef const uint8_t* word_end = emit(self, start, token_end(start, end))
        if self.listed(start, end) & TITLE:
            return word_end
        cdef int kinds = 0, size = self.batch.size
        end = self.trailers(word_end, False, &kinds)
        # A quote or a bracket alone says too little: "(in the U.S.) I saw".
        if kinds == CLOSER:
            self.batch.size, end = size, word_end
        cdef Gap gap = whole_gap(&self.horizon, end)
        if not gap.divides and (
            (kinds & MARK and is_tag(gap.next))
            or gap.end > end
            and traits_at(gap.next) & CAPITAL
            and skip_word(gap.next)[0] != c'.'
            and self.listed(gap.next, skip_word(gap.next)) & STARTER
        ):
            end_sentence(self, end)
        return end

    cdef const uint8_t* dot(self, const uint8_t* start) noexcept nogil:
        """It may begin a number, a name or a path, and is otherwise a stop."""
        cdef const uint8_t* end
        if start[1] == c' ' or is_attached(self, start):
            return self.stops(start)
        if follows_gap(self, start):
            end = path_end(start) if among(start[1 + (start[1] == c'.')], "/\\") else NULL
            if end == NULL and is_dot_name(start):
                end = path_end(start)
                end = name_end(start, start + MAX_PATH) if end == NULL else end
            if end != NULL:
                return emit_shaped(self, start, end)
        elif bare_note_end(&self.horizon, start + 1) != NULL:
            return self.stops(start)
        if class_at(start + 1) == DIGIT:
            return emit(self, start, skip(start + 1, DIGIT))
        return self.stops(start)

    cdef const uint8_t* stops(self, const uint8_t* start) noexcept nogil:
        """A run of terminators, with its trailers."""
        cdef const uint8_t* run = start
        cdef const uint8_t* end
        cdef uint32_t code = decode(start)
        cdef Gap gap
        cdef int kinds = 0
        # The stops from U+3002 on belong to scripts that put no space after them.
        cdef bint ends = True, wide = code > 0x3000
        while class_at(run) == STOP:
            run = token_end(run, run + width(run[0]))
        end = emit(self, start, run)
        if code == c'.' and run == start + 1:
            end = self.spaced_dots(end)
        cdef bint ellipsis = end > run or (code == c'.' and start[1] == c'.') or code == 0x2026
        end = self.trailers(end, wide, &kinds)
        if kinds & OVERFLOW:
            pass
        elif class_at(end) != SPACE:
            ends = wide or not ellipsis and (
                is_tag(end) and kinds & MARK
                or class_at(end) == LETTER and not is_lower(decode(end))
            )
        elif ellipsis or (kinds & CLOSER and code != c'.'):
            gap = whole_gap(&self.horizon, end)
            ends = gap.divides or not is_lower(decode(gap.next))
        elif kinds & MARK and not kinds & (EMOJI | EMOTICON):
            ends = not is_lower(decode(along_line(&self.horizon, end)))
        if ends:
            end_sentence(self, end)
        return end

    cdef const uint8_t* spaced_dots(self, const uint8_t* end) noexcept nogil:
        """The rest of an ellipsis that is written ". . ."."""
        cdef const uint8_t* at
        cdef int count
        for count in range(MAX_DOTS):
            at = along_line(&self.horizon, end)
            if at == end or at[0] != c'.' or at[1] in b"./" or (is_word(at + 1) and not count):
                break
            end = emit(self, at, token_end(at, at + 1))
        return end

    cdef const uint8_t* trailers(self, const uint8_t* end, bint wide, int* kinds) noexcept nogil:
        """Any that follow `end`. It adds their kinds to `kinds`."""
        cdef const uint8_t* at
        cdef Trailer trailer
        cdef int most = self.batch.size + MAX_TRAILING
        while True:
            at = along_line(&self.horizon, end) if class_at(end) == SPACE else end
            if class_at(at) in (SPACE, LETTER) or self.horizon.reached:
                return end
            if at == end:
                trailer = attached_trailer(&self.horizon, at, wide)
            else:
                trailer = spaced_trailer(&self.horizon, at)
            if trailer.kind == NONE:
                return end
            kinds[0] |= trailer.kind
            while at < trailer.end:
                if self.batch.size == most:
                    kinds[0] |= OVERFLOW
                    return end
                end = trailer.end if trailer.kind != MARK else part_end(at, trailer.end)
                end = token_end(at, end)
                if trailer.kind == EMOTICON:
                    emit_shaped(self, at, end)
                else:
                    emit(self, at, end)
                at = gap_at(&self.horizon, end).end if end < trailer.end else end

    cdef const uint8_t* symbol(self, const uint8_t* start) noexcept nogil:
        cdef Char char = char_at(start)
        cdef const uint8_t* end = char.end
        cdef const uint8_t* longer = NULL
        cdef Py_ssize_t size
        if class_at(end) == SPACE:
            return emit(self, start, end)
        if among(start[0], ":;=<>^-*\\\xc2"):
            longer = emoticon_end(start, is_attached(self, start))
        if longer == NULL and start[0] == c'-':
            longer = escape_end(start)
        if longer == NULL and among(start[0], "/\\~") and follows_gap(self, start):
            longer = path_end(start)
        if longer != NULL:
            return emit_shaped(self, start, longer)

        if class_of(char.traits) == APOSTROPHE:
            longer = skip_word(end)
            if longer > end and self.listed(start, longer) & (CLITIC | WHOLE) or (
                longer - end <= 3 and skip(end, DIGIT) == end + 2 and not is_attached(self, start)
            ):
                return emit(self, start, longer)
        if among(start[0], "#@") and class_at(end) == LETTER and not is_attached(self, start):
            end = skip_word(end)
            while end[0] == c'_':
                end = skip_word(end + 1)
        else:
            end = run_end(start)
        if among(start[0], ":;=<^") and end == start + 1:
            for size in range(3, 1, -1):
                if start[1] < 0x80 and c' ' < start[size - 1] < 0x80:
                    if self.listed(start, start + size) & WHOLE and not is_word(start + size):
                        return emit_shaped(self, start, start + size)
        return emit(self, start, end)
