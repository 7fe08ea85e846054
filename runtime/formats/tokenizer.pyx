"""Raw prose to tokens and sentences, in the manner of the Penn Treebank.

A token is always a span of the input, and every character that is not blank lies in one. What
belongs to a language (abbreviations, clitics and so on) comes from the model's word lists.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp

from tagloom.runtime.core.batch cimport Span
from tagloom.runtime.core.hashing cimport GOLDEN_64
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.simd cimport bytes_within
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros, load8
from tagloom.runtime.model cimport Model
from tagloom.runtime.formats.reader cimport (
    MAX_PENDING, Reader, add, after_break, close, is_break, is_open,
)
from tagloom.runtime.core.spelling cimport (
    Text, continues, decode, is_digit, is_letter, is_lower, is_space, is_upper, lower_into, width,
)

import unicodedata

from tagloom.runtime.errors import Location
from tagloom.runtime.modelfile import damaged

LISTS = ("abbreviations", "titles", "before_numbers", "starters", "clitics", "prefixes", "units",
         "whole", "splits")

cdef enum:
    # One bit for each of LISTS. Above them, a split has the length of its first part.
    ABBREVIATION = 1, TITLE = 2, BEFORE_NUMBER = 4, STARTER = 8, CLITIC = 16, PREFIX = 32
    UNIT = 64, WHOLE = 128, SPLIT = 256, SPLIT_SHIFT = 9
    MAX_ENTRY = 24
    FILTER_BITS = 14
    # So many bytes of blanks end a sentence as an empty line does, which bounds looking ahead.
    WIDE_GAP = 4096
    # So many bytes without a blank are read without waiting for one, all but the last MARGIN.
    LONG_RUN = 1 << 16, MARGIN = 4096


cdef struct Gap:
    const uint8_t* end
    bint divides    # whether it ends a sentence, whatever comes before and after it


cdef enum Class:
    OTHER, SPACE, LETTER, DIGIT, COMBINING, APOSTROPHE, STOP


cdef uint8_t[128] ASCII
for _code in range(128):
    _char = chr(_code)
    ASCII[_code] = (
        LETTER if _char.isalpha() else DIGIT if _char.isdigit() else SPACE if _char.isspace()
        else APOSTROPHE if _char == "'" else STOP if _char in ".!?" else OTHER
    )

# Class + 1 of each other character met so far. Every thread would store the same value.
cdef Buffer UNICODE = Buffer(0x110000)
cdef uint8_t* classes = UNICODE.data


cdef Class classify(uint32_t char) noexcept with gil:
    text = chr(char)
    if text in "’ʼ":
        return APOSTROPHE
    if text in "…。！？؟।":
        return STOP
    if is_space(char) or char == 0xFEFF:
        return SPACE
    # Soft hyphens, joiners and skin tones cling to what they follow, as accents do.
    clings = text in "\xad\u200c\u200d" or 0x1F3FB <= char <= 0x1F3FF
    if clings or unicodedata.category(text)[0] == "M":
        return COMBINING
    return LETTER if is_letter(char) else DIGIT if is_digit(char) else OTHER


cdef inline Class class_at(const uint8_t* at) noexcept nogil:
    if at[0] < 0x80:
        return <Class>ASCII[at[0]]
    cdef uint32_t char = decode(at)
    if not classes[char]:
        classes[char] = classify(char) + 1
    return <Class>(classes[char] - 1)


cdef inline bint is_word(const uint8_t* at) noexcept nogil:
    return LETTER <= class_at(at) <= COMBINING


cdef inline const uint8_t* previous(const uint8_t* at) noexcept nogil:
    at -= 1
    while continues(at[0]):
        at -= 1
    return at


cdef inline const uint8_t* skip(const uint8_t* at, Class kind) noexcept nogil:
    while class_at(at) == kind:
        at += width(at[0])
    return at


cdef inline const uint8_t* skip_word(const uint8_t* at) noexcept nogil:
    while is_word(at):
        at += width(at[0])
    return at


cdef inline bint among(uint8_t byte, const char* set_) noexcept nogil:
    while set_[0] and <uint8_t>set_[0] != byte:
        set_ += 1
    return set_[0] != 0


cdef inline bint is_closer(const uint8_t* at) noexcept nogil:
    cdef uint32_t char = decode(at)
    return among(at[0], ")]}\"'") or char == 0x2019 or char == 0x201D or char == 0xBB


cdef inline Py_ssize_t ascii_letters(const uint8_t* at) noexcept nogil:
    """How many ASCII letters begin here, counted eight at a time."""
    cdef uint64_t raw, low, others, ones = 0x0101010101010101ULL
    cdef Py_ssize_t count = 0
    # `low` has each byte in lower case and in 7 bits, so the sums carry into no other byte. The top
    # bit of the first sum says "a or above", that of the second "above z", and that of `raw` "not
    # ASCII". The line feed after the text ends the loop.
    while True:
        raw = load8(at + count)
        low = (raw | ones * 0x20) & ones * 0x7F
        others = (raw | ~(low + ones * (0x80 - 0x61)) | (low + ones * (0x7F - 0x7A))) & ones * 0x80
        if others:
            return count + (count_trailing_zeros(others) >> 3)
        count += 8


cdef inline uint32_t fingerprint(const uint8_t* at, Py_ssize_t size) noexcept nogil:
    """A hash of the first eight ASCII letters that ignores their case."""
    cdef uint64_t head = (load8(at) | 0x2020202020202020ULL) << 8 * (8 - min(size, 8))
    return (head * GOLDEN_64) >> 64 - FILTER_BITS


cdef const uint8_t* address_end(const uint8_t* start) noexcept nogil:
    """The end of a URL or e-mail address that begins here, or NULL."""
    cdef const uint8_t* at = start + ascii_letters(start)
    cdef const uint8_t* end
    cdef int depth = 0
    if (
        (at > start and memcmp(at, b"://", 3) == 0)
        or memcmp(start, b"www.", 4) == 0
        or memcmp(start, b"mailto:", 7) == 0
    ):
        end = at
        while class_at(at) != SPACE and not among(at[0], "<>\"") and (at[0] < 0x80 or is_word(at)):
            depth += (at[0] == c'(' or at[0] == c'[') - (at[0] == c')' or at[0] == c']')
            if depth < 0:
                break
            at += width(at[0])
            if not among((at - 1)[0], ".,;:!?'*(["):
                end = at
        return end
    while at < start + 64 and (is_word(at) or among(at[0], "._-+%")):
        at += width(at[0])
    if at[0] != c'@' or not is_word(at + 1):
        return NULL
    at = skip_word(at + 1)
    while among(at[0], "._-") and is_word(at + 1):
        at = skip_word(at + 1)
    return at


cdef const uint8_t* grouped_end(const uint8_t* start) noexcept nogil:
    """The end of digits in hyphenated groups, as in a date or a telephone number, or NULL."""
    cdef const uint8_t* first = skip(start, DIGIT)
    cdef const uint8_t* at = first
    cdef int groups = 1
    while among(at[0], "-/") and class_at(at + 1) == DIGIT and groups < 6:
        at, groups = skip(at + 1, DIGIT), groups + 1
    if groups > 2 or (groups == 2 and at - first == 5 and first - start != 4):
        return at
    return NULL


cdef bint is_dotted(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """Whether this is letters in ones and twos with dots between, like U.S or Ph.D."""
    cdef int letters = 0, dots = 0
    while start < end:
        if start[0] == c'.':
            letters, dots = 0, dots + 1
        elif class_at(start) != LETTER or letters == 2:
            return False
        else:
            letters += 1
        start += width(start[0])
    return dots > 0 and letters == 1


@cython.final
cdef class TextReader(Reader):
    cdef Interner entries
    cdef Buffer flags, may_split
    cdef bint split_hyphens

    def __init__(self, Model model not None):
        self.entries, self.flags, self.may_split = Interner(), Buffer(), Buffer(1 << FILTER_BITS)
        try:
            settings = model.manifest["tokenizer"]
            self.split_hyphens = settings["split_hyphens"]
            for bit, name in enumerate(LISTS):
                for entry in settings[name]:
                    self.enter(entry, 1 << bit)
        except (AttributeError, LookupError, TypeError, ValueError):
            raise damaged("its tokenizer cannot be read", Location(model.name)) from None

    cdef int enter(self, str entry, int flag) except -1:
        if flag == SPLIT:
            flag |= len(entry.split()[0].encode()) << SPLIT_SHIFT
        cdef bytes key = entry.replace(" ", "").lower().encode()
        cdef int count = self.entries.count, index = self.entries.add(<char*>key, len(key))
        cdef int* flags = <int*>self.flags.reserve(self.entries.count * sizeof(int))
        flags[index] = flag | (flags[index] if index < count else 0)
        if flag & SPLIT and key:
            self.may_split.data[fingerprint(self.entries.key(index), len(key))] = True
        return 0

    cdef int listed(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        """The lists that hold this text, whatever its case and its kind of apostrophe."""
        cdef uint8_t[2 * MAX_ENTRY] key
        cdef Py_ssize_t i = 0, size = 0, lowered
        if end - start > MAX_ENTRY:
            return 0
        lowered = lower_into(Text(start, end - start), key).size
        while i < lowered:
            if not continues(key[i]) and class_at(key + i) == APOSTROPHE:
                i, key[size] = i + width(key[i]), c'\''
            else:
                i, key[size] = i + 1, key[i]
            size += 1
        cdef int index = self.entries.find(key, size)
        return (<int*>self.flags.data)[index] if index >= 0 else 0

    cdef inline void emit(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        add(self, start - self.text, end - self.text)

    cdef Py_ssize_t safe_end(self, Py_ssize_t fresh) noexcept nogil:
        cdef Py_ssize_t at = Reader.safe_end(self, fresh), run = self.size - at
        # Waiting for the text to double keeps one huge token from being scanned again and again.
        if run > max(<Py_ssize_t>LONG_RUN, at) or (run > MARGIN and self.size >= MAX_PENDING):
            return previous(self.text + self.size - MARGIN + 1) - self.text
        return at

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef const uint8_t* may_split = self.may_split.data
        cdef const uint8_t* end
        cdef Py_ssize_t size
        cdef Class kind
        cdef (int, int, Py_ssize_t) before
        while at < self.stop and self.batch.size < limit:
            at = self.plain_words(at, limit)
            if at == self.stop:
                break
            size = ascii_letters(text + at)
            if size and text[at + size] == c' ' and not may_split[fingerprint(text + at, size)]:
                add(self, at, at + size)
                at += size + 1
                continue
            # A token that may go on in text which has yet to arrive is taken back, so `at` is
            # always the end of tokens that no later byte can change.
            before = self.batch.size, self.closed, self.closed_at
            kind = class_at(text + at)
            if kind == SPACE:
                end = self.blanks(text + at)
            elif kind == LETTER or kind == DIGIT:
                end = self.word(text + at)
            elif kind == STOP and not (text[at] == c'.' and self.starts_decimal(text + at)):
                end = self.stops(text + at)
            else:
                end = self.symbol(text + at)
            if end == NULL or end > text + self.stop:
                self.batch.size, self.closed, self.closed_at = before
                break
            at = end - text
        return at

    cdef inline Py_ssize_t plain_words(self, Py_ssize_t at, int limit) noexcept nogil:
        """Words of ASCII letters with one space after them, from masks of 64 bytes."""
        cdef const uint8_t* text = self.text
        cdef const uint8_t* may_split = self.may_split.data
        cdef Span* words = self.batch.words
        cdef Py_ssize_t end, block = -1, size = self.batch.size
        cdef uint64_t ends = 0
        # `ends` has a bit for each byte of the block, from `at` on, that is not a letter. A block
        # has 32 words at most, so the batch has room. A word that needs a closer look leaves its
        # bit set, which ends both loops. `may_split` is a filter that never misses a word like
        # "cannot", and seldom stops another.
        while not ends and block < at and at + 64 <= self.stop and size + 32 < limit:
            block, ends = at, ~bytes_within(text + at, 0x20, c'a', c'z')
            while ends:
                end = block + count_trailing_zeros(ends)
                if text[end] != c' ' or end == at or may_split[fingerprint(text + at, end - at)]:
                    break
                words[size] = Span(at, end - at)
                size, at, ends = size + 1, end + 1, ends & (ends - 1)
        self.batch.size = size
        return at

    # Each of these takes one or more tokens and returns their end, or takes nothing and returns
    # NULL if it cannot decide until more text has arrived.

    cdef const uint8_t* blanks(self, const uint8_t* start) noexcept nogil:
        cdef Gap gap = self.gap(start)
        if is_open(self):
            if gap.divides:
                close(self, gap.end - self.text)
            elif gap.end == self.text + self.stop and not self.last:
                return NULL
        return gap.end

    cdef const uint8_t* word(self, const uint8_t* start) noexcept nogil:
        cdef const uint8_t* end = skip_word(start)
        cdef const uint8_t* cut
        cdef bint numeric = class_at(start) == DIGIT
        if among(end[0], ":.@_-+%"):
            cut = address_end(start)
            if cut != NULL:
                self.emit(start, cut)
                return cut
        if numeric and grouped_end(start) != NULL:
            end = skip_word(grouped_end(start))
        while self.joins(start, end):
            end = skip_word(end + width(end[0]))
        if end[0] == c'/' and self.listed(start, skip_word(end + 1)) & WHOLE:
            end = skip_word(end + 1)
        elif end[0] == c'.' and memcmp(end, b"...", 3) and self.abbreviates(start, end):
            return self.abbreviation(start, end + 1)

        cut = end
        if numeric:
            while class_at(previous(cut)) == LETTER:
                cut = previous(cut)
            if not self.listed(cut, end) & UNIT:
                cut = end
        elif self.may_split.data[fingerprint(start, end - start)]:
            cut = start + (self.listed(start, end) >> SPLIT_SHIFT)
            if cut <= start or cut > end or continues(cut[0]):
                cut = end
        self.emit_with_clitics(start, cut, 3)
        if cut < end:
            self.emit(cut, end)
        return end

    cdef bint joins(self, const uint8_t* start, const uint8_t* at) noexcept nogil:
        """Whether the character here is inside the word that began at `start`."""
        if class_at(at) == SPACE or not is_word(at + width(at[0])):
            return False
        cdef const uint8_t* before = previous(at)
        cdef const uint8_t* after = at + width(at[0])
        if at[0] == c'.':
            # "end.Next" has lost a space; "example.com" and "U.S" have not.
            return not (
                is_lower(decode(before))
                and is_upper(decode(after))
                and is_lower(decode(after + width(after[0])))
            )
        if at[0] == c'-':
            return not self.split_hyphens or self.listed(start, at) & PREFIX
        if among(at[0], ",:/"):
            return class_at(before) == DIGIT and class_at(after) == DIGIT
        if at[0] == c'&':
            return is_upper(decode(before)) and is_upper(decode(after)) and at - start < 4
        return at[0] == c'_' or class_at(at) == APOSTROPHE

    cdef void emit_with_clitics(
        self, const uint8_t* start, const uint8_t* end, int most
    ) noexcept nogil:
        """A clitic begins at the last apostrophe, or one letter before it as n't does."""
        cdef const uint8_t* cut = previous(end)
        while cut > start and cut > end - 8 and class_at(cut) != APOSTROPHE:
            cut = previous(cut)
        if most and cut > start and class_at(cut) == APOSTROPHE:
            if self.listed(previous(cut), end) & CLITIC:
                cut = previous(cut)
            if cut > start and self.listed(cut, end) & CLITIC:
                self.emit_with_clitics(start, cut, most - 1)
                start = cut
        self.emit(start, end)

    cdef bint abbreviates(self, const uint8_t* start, const uint8_t* dot) noexcept nogil:
        cdef int flags = self.listed(start, dot + 1)
        if flags & (ABBREVIATION | TITLE) or is_dotted(start, dot):
            return True
        if flags & BEFORE_NUMBER:
            return class_at(dot + 1) == SPACE and self.next_class(dot + 1) in (DIGIT, SPACE)
        # An initial. "I" far more often ends a sentence, as a pronoun or a numeral.
        return previous(dot) == start and is_upper(decode(start)) and start[0] != c'I'

    cdef inline Gap gap(self, const uint8_t* start) noexcept nogil:
        """The blanks that have arrived. An empty line divides; a single line break does not."""
        cdef const uint8_t* stop = self.text + self.stop
        cdef const uint8_t* at = start
        cdef int breaks = 0
        while at < stop and class_at(at) == SPACE:
            breaks += is_break(at[0]) + 2 * (at[0] == c'\f' or decode(at) == 0x2029)
            at = at + after_break(at, 0) if at[0] < 0x80 else at + width(at[0])
        at = max(start, min(at, stop))
        return Gap(at, breaks > 1 or at - start >= WIDE_GAP)

    cdef Class next_class(self, const uint8_t* at) noexcept nogil:
        """The class of the next character that is not blank; SPACE if it has yet to arrive."""
        cdef Gap gap = self.gap(at)
        if gap.divides:
            return OTHER
        if gap.end < self.text + self.stop:
            return class_at(gap.end)
        return OTHER if self.last else SPACE

    cdef const uint8_t* abbreviation(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        """Its dot ends the sentence too if a typical first word comes next."""
        cdef const uint8_t* after = self.gap(end).end
        cdef Class kind = self.next_class(end)
        if kind == SPACE:
            return NULL
        self.emit(start, end)
        if (
            kind == LETTER
            and after > end
            and is_upper(decode(after))
            and skip_word(after)[0] != c'.'
            and self.listed(after, skip_word(after)) & STARTER
            and not self.listed(start, end) & TITLE
        ):
            close(self, end - self.text)
        return end

    cdef bint starts_decimal(self, const uint8_t* dot) noexcept nogil:
        return class_at(dot + 1) == DIGIT and not self.is_attached(dot)

    cdef bint is_attached(self, const uint8_t* at) noexcept nogil:
        return at > self.text + self.begin and is_word(previous(at))

    cdef const uint8_t* stops(self, const uint8_t* start) noexcept nogil:
        """A run of . ! ? with the closing quotes and brackets after it."""
        cdef const uint8_t* run = skip(start, STOP)
        cdef const uint8_t* end = run
        cdef const uint8_t* after
        cdef Gap gap
        cdef int closers = 0
        cdef bint ends = True
        cdef bint ellipsis = (start[0] == c'.' and start[1] == c'.') or decode(start) == 0x2026
        while closers < 8 and is_closer(end) and not is_word(end + width(end[0])):
            end, closers = end + width(end[0]), closers + 1
        if class_at(end) != SPACE:
            # Full stops from U+3002 on belong to scripts that put no space after them.
            ends = decode(start) > 0x3000 or (not ellipsis and is_upper(decode(end)))
        elif ellipsis or (closers and start[0] != c'.'):
            if self.next_class(end) == SPACE:
                return NULL
            gap = self.gap(end)
            ends = gap.divides or not is_lower(decode(gap.end))
        self.emit(start, run)
        while run < end:
            after = run + width(run[0]) + (run[0] == run[1] == c'\'' and run + 1 < end)
            self.emit(run, after)
            run = after
        if ends:
            close(self, end - self.text)
        return end

    cdef const uint8_t* symbol(self, const uint8_t* start) noexcept nogil:
        cdef const uint8_t* end = start + width(start[0])
        cdef const uint8_t* longer = end
        cdef Py_ssize_t size
        if among(start[0], "#@") or class_at(start) == APOSTROPHE:
            longer = skip_word(end)
        if start[0] == c'.':
            end = skip(end, DIGIT)
        elif class_at(start) == APOSTROPHE and longer > end:
            size = longer - end
            if self.listed(start, longer) & (CLITIC | WHOLE) or (
                size <= 3 and skip(end, DIGIT) == end + 2 and not self.is_attached(start)
            ):
                end = longer
        elif among(start[0], "#@") and class_at(end) == LETTER and not self.is_attached(start):
            while longer[0] == c'_':
                longer = skip_word(longer + 1)
            end = longer
        elif among(start[0], "-*=_+#~<>'`$/\\|^"):
            while end[0] == start[0]:
                end += 1
        if among(start[0], ":;=<^") and end == start + 1:
            for size in range(3, 1, -1):
                if start[1] < 0x80 and start[size - 1] < 0x80 and class_at(start + 1) != SPACE:
                    if self.listed(start, start + size) & WHOLE and not is_word(start + size):
                        end = start + size
                        break
        # Keep an emoji in one piece: its modifiers, what a joiner adds, and a flag's second half.
        if 0x1F1E6 <= decode(start) <= 0x1F1FF and 0x1F1E6 <= decode(end) <= 0x1F1FF:
            end += 4
        while class_at(end) == COMBINING:
            longer = end + width(end[0])
            if decode(end) == 0x200D and longer[0] >= 0x80 and class_at(longer) == OTHER:
                longer += width(longer[0])
            end = longer
        self.emit(start, end)
        return end
