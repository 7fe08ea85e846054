"""Readers of text that is already split into tokens."""

from libc.string cimport memchr, memcmp

from tagloom.runtime.core.batch cimport Span
from tagloom.runtime.formats.markup cimport is_boundary, is_markup, name_end
from tagloom.runtime.core.simd cimport bytes_within
from tagloom.runtime.formats.reader cimport *
from tagloom.runtime.core.spelling cimport Text, unicode_of

cdef enum:
    MAX_COLUMNS = 64
    MAX_MARKUP = 1 << 16

CONLLU_COLUMNS = "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC".split()
BAD_ID = "the ID column holds a number like 1, 1-2 or 1.1, not "
ONE_READING = "transformations need one reading for each word, and this has more"


cdef str quoted(const uint8_t* text, Py_ssize_t start, Py_ssize_t end):
    word = unicode_of(Text(text + start, end - start))
    return repr(word if len(word) < 40 else word[:40] + "…")


cdef class TokensReader(Reader):
    """A sentence a line, split at blanks. An empty line is an empty sentence."""

    def __cinit__(self):
        self.breaks = 1

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Span* words = self.batch.words
        cdef Py_ssize_t end, stop = self.stop, size = self.batch.size
        cdef Py_ssize_t block
        cdef uint64_t ends
        while at < stop and size < limit:
            # While words are followed by one space, their ends come from a mask of 64 bytes.
            # `ends` has a bit for each blank or control code of the block from `at` on, and `at` is
            # the start of a word. Such a block has 32 words at most, so the batch has room. Any
            # other blank, or a possible BOM, leaves its bit set and goes the slow way below.
            while at + 64 <= stop and size + 32 < limit:
                block, ends = at, bytes_within(text + at, 0, 0, c' ')
                while ends:
                    end = block + count_trailing_zeros(ends)
                    if text[end] != c' ' or end == at or text[at] == 0xEF:
                        break
                    words[size] = Span(at, end - at)
                    size, at, ends = size + 1, end + 1, ends & (ends - 1)
                if ends or at == block:
                    break
            if at == stop:
                break
            if text[at] == 0xEF and is_bom(text + at):
                at += 3
            elif not is_blank(text[at]):
                end = next_blank(text, at)
                words[size] = Span(at, end - at)
                size += 1
                at = end + (text[end] == c' ')
            elif is_break(text[at]):
                at = after_break(text, at)
                self.batch.size = size
                close(self, min(at, self.size))
                size += 1
            else:
                at += 1
        self.batch.size = size
        return at


cdef class SlashReader(TokensReader):
    """The same with word/TAG for each token. The last slash that leaves a tag divides them."""

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t end, slash
        while at < self.stop and self.batch.size < limit:
            if is_break(text[at]):
                at = after_break(text, at)
                close(self, at)
            elif is_blank(text[at]):
                at += 1
            elif is_bom(text + at):
                at += 3
            elif text[at] == c'<' and self.markup_end(at):
                if self.markup_end(at) > self.stop:
                    break
                at = self.markup_end(at)
            else:
                end = next_blank(text, at)
                slash = end - 2
                while slash > at and text[slash] != c'/':
                    slash -= 1
                if slash <= at:
                    with gil:
                        self.fail(at, f"expected word/TAG, not {quoted(text, at, end)}")
                add(self, at, slash)
                add_field(self, slash + 1, end)
                at = end + (text[end] == c' ')
        return at

    cdef Py_ssize_t markup_end(self, Py_ssize_t start) noexcept nogil:
        """The end of markup that begins here: past `stop` if it is yet to come, 0 for a token."""
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t at = name_end(text, start), end = next_blank(text, start)
        cdef bint in_quotes = False
        if not at or text[end - 1] != c'>' and memchr(text + start, c'/', end - start) != NULL:
            return 0
        while at < self.stop and not is_break(text[at]):
            if at - start > MAX_MARKUP:
                return 0
            in_quotes ^= text[at] == c'"'
            at += 1
            if text[at - 1] == c'>' and not in_quotes and is_blank(text[at]):
                return at
        return at + 1 if at >= self.stop and not self.last else 0


cdef class LineReader(Reader):
    """A token a line, and an empty line after each sentence. Some formats also `have_markup`."""

    cdef Span[MAX_COLUMNS] columns
    cdef bint have_markup

    def __cinit__(self):
        self.by_line, self.unit = True, "line"
        self.breaks = 2

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t start, first, end
        cdef int count
        while at < self.stop and self.batch.size < limit:
            while is_bom(text + at):
                at += 3
            first = start = end = at
            count = 0
            # Tabs and line breaks are all below 0x0E, so one search finds both. The reader keeps a
            # line feed after the text, which ends this loop without a test of the size.
            while True:
                end = next_below(text, end, 0x0E)
                if text[end] == c'\t' or is_break(text[end]):
                    if count < MAX_COLUMNS:
                        self.columns[count] = Span(start, end - start)
                        count += 1
                    start = end + 1
                    if text[end] != c'\t':
                        break
                end += 1
            while first < end and is_blank(text[first]):
                first += 1
            start, at = at, end + 1 if end + 1 == self.size else after_break(text, end)
            if first < end:
                if not (text[first] == c'<' and self.read_markup(first, end, at)):
                    self.read_line(start, end, count)
            elif end < self.size and is_open(self):
                close(self, at)
            elif end < self.size and follows_markup(self):
                add_markup(self, Span(end, 0), False)
        return at

    cdef int read_markup(self, Py_ssize_t start, Py_ssize_t end, Py_ssize_t after) except -1 nogil:
        """Take a line if it is markup."""
        cdef Span line = self.trimmed(Span(start, end - start))
        if not (self.have_markup and is_markup(self.text, start, start + line.size)):
            return False
        cdef bint closes = is_open(self) and is_boundary(self.text, start)
        if closes:
            close(self, after)
        add_markup(self, line, closes)
        return True

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        """Take a line that is not blank. Its `count` tab-separated `columns` have been found."""
        return 0

    cdef Span trimmed(self, Span span) noexcept nogil:
        while span.size and is_blank(self.text[span.start]):
            span = Span(span.start + 1, span.size - 1)
        while span.size and is_blank(self.text[span.start + span.size - 1]):
            span.size -= 1
        return span

    cdef int take(self, Span word, Span field) except -1 nogil:
        if word.size == 0:
            with gil:
                self.fail(word.start, "the word is missing")
        add(self, word.start, word.start + word.size)
        add_field(self, field.start, field.start + field.size)
        return 0


cdef class VerticalReader(LineReader):
    """The word is the line, up to its first tab."""

    def __cinit__(self):
        self.have_markup = True

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        cdef Span word = self.trimmed(Span(start, end - start))
        cdef const uint8_t* at = self.text + word.start
        cdef const uint8_t* tab = <const uint8_t*>memchr(at, c'\t', word.size)
        if tab != NULL:
            word = self.trimmed(Span(word.start, tab - at))
        return self.take(word, Span(end, 0))


cdef class ColumnReader(LineReader):
    """The word, then more columns: split at tabs, or at spaces in a line that has no tab."""

    cdef int column

    def __init__(self, int column):
        if not 2 <= column <= MAX_COLUMNS:
            raise ValueError(f"the column of the tags is a number from 2 to {MAX_COLUMNS}")
        self.column, self.have_markup = column - 1, True

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        cdef Py_ssize_t at = start
        cdef Span tag = Span(end, 0)
        while count > 1 and self.trimmed(self.columns[count - 1]).size == 0:
            count -= 1
        if count == 1:
            count = 0
            while at < end and count < MAX_COLUMNS:
                start, at = at, next_blank(self.text, at) + 1
                self.columns[count] = Span(start, at - 1 - start)
                count += at - 1 > start
        if count > self.column:
            tag = self.trimmed(self.columns[self.column])
        if tag.size == 0:
            with gil:
                self.fail(tag.start, f"the tag is missing: expected it in column {self.column + 1}")
        return self.take(self.trimmed(self.columns[0]), tag)


cdef class ConlluReader(LineReader):
    """The syntactic words: comments, multiword ranges and empty nodes are passed over.

    A token's field runs from its `column` to the end of the `last`, if one is given.
    """

    cdef int column, last_column

    def __init__(self, int column, int last=0):
        if not 3 <= column <= max(column, last) <= 10:
            raise ValueError("in CoNLL-U the column of the tags is a number from 3 to 10")
        self.column, self.last_column = column - 1, max(column, last) - 1

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        cdef Span number = self.trimmed(self.columns[0])
        cdef const uint8_t* digits = self.text + number.start
        cdef Span word, field
        cdef int i, whole
        if number.size and digits[0] == c'#':
            if memcmp(digits, b"# global.columns", 16) == 0:
                with gil:
                    self.check_columns(start, end)
            return 0
        while count > 10 and self.trimmed(self.columns[count - 1]).size == 0:
            count -= 1
        if count != 10:
            with gil:
                self.fail(start, f"CoNLL-U has 10 columns with tabs between them, not {count}")
        i = whole = count_digits(digits)
        if i and digits[i] in b"-." and count_digits(digits + i + 1):
            i += 1 + count_digits(digits + i + 1)
        if i == 0 or i != number.size:
            with gil:
                self.fail(start, BAD_ID + quoted(digits, 0, number.size))
        if i > whole:
            return 0
        if i == 1 and digits[0] == c'1' and is_open(self):
            with gil:
                self.fail(start, "a new sentence begins here; put an empty line before it")
        word, field = self.trimmed(self.columns[1]), self.columns[self.column]
        field.size = self.columns[self.last_column].start - field.start
        field.size += self.columns[self.last_column].size
        return self.take(word if word.size else self.columns[1], field)

    cdef int check_columns(self, Py_ssize_t start, Py_ssize_t end) except -1:
        names = unicode_of(Text(self.text + start, end - start)).partition("=")[2].split()
        if names != CONLLU_COLUMNS:
            self.fail(start, "this is CoNLL-U Plus; only the ten columns of CoNLL-U can be read")
        return 0


cdef inline int count_digits(const uint8_t* at) noexcept nogil:
    cdef int count = 0
    while c'0' <= at[count] <= c'9':
        count += 1
    return count


cdef bint looks_tagged(const uint8_t* text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    """Whether a line is two or more tokens with a slash in each, which no markup is."""
    cdef Py_ssize_t after
    cdef int count = 0
    while at < end:
        after = next_blank(text, at)
        if after - at > 0 and (text[at] == c'<' or memchr(text + at, c'/', after - at) == NULL):
            return False
        count += after > at
        at = after + 1
    return count > 1


cdef class CgReader(LineReader):
    """Cohorts of one reading each, whose first tag after the base form is the token's tag."""

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Span line = self.trimmed(Span(start, end - start))
        cdef Py_ssize_t at = line.start + 1
        cdef Span word
        end = line.start + line.size
        if text[start] == c'"' and text[start + 1] == c'<':
            while end > start + 3 and not (text[end - 2] == c'>' and text[end - 1] == c'"'):
                end -= 1
            if end > start + 3:
                self.take(Span(start + 2, end - start - 4), Span(end, 0))
        elif line.start > start and text[line.start] == c'"' and self.batch.size > self.closed:
            if self.batch.fields[self.batch.size - 1].size:
                with gil:
                    self.fail(line.start, ONE_READING)
            # A base form that repeats the word may hold anything, even a quote before a blank.
            word = self.batch.words[self.batch.size - 1]
            if at + word.size < end and memcmp(text + at, text + word.start, word.size) == 0:
                at += word.size
            else:
                at += 1
            while at < end and not (text[at] == c'"' and is_blank(text[at + 1])):
                at += 1
            at += 1
            while at < end and is_blank(text[at]):
                at += 1
            if at >= end:
                with gil:
                    self.fail(line.start, "this reading has no tag after its base form")
            add_field(self, at, next_blank(text, at))
        elif not is_open(self) and looks_tagged(text, line.start, end):
            with gil:
                self.fail(line.start, "this is word/TAG, not a CG stream; name it with --from")
        return 0

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        # Stop between cohorts: go one too far, then give that one back.
        cdef int i, first = self.batch.size
        at = LineReader.scan(self, at, limit + 1)
        if self.batch.size > self.closed and (self.batch.size > limit or not self.last):
            self.batch.size -= 1
            at = self.batch.words[self.batch.size].start - 2
        for i in range(first, self.batch.size):
            if self.batch.words[i].size >= 0 and self.batch.fields[i].size == 0:
                with gil:
                    self.fail(self.batch.words[i].start - 2, "this cohort has no reading")
        return at


cdef class ApertiumReader(Reader):
    """Units of one reading each, a sentence a line. The token's tag is the reading's first.

    A unit is ^word/lemma<tag>...$, or ^lemma<tag>...$, in which the lemma stands for the word. An
    unknown word, ^word/*word$ or ^*word$, has an empty field before its $.
    """

    def __cinit__(self):
        # A stream usually ends in a [blank], and a line break after that would be translated too.
        self.breaks, self.unit = 0, "unit or [blank]"

    cdef Py_ssize_t safe_end(self, Py_ssize_t fresh) noexcept nogil:
        """`scan` sees for itself that a unit is not whole, so a line may have any length."""
        cdef Py_ssize_t at
        for at in range(self.size - 1, fresh - 1, -1):
            if self.text[at] in b"$]\n\r\0":
                return self.size
        # Nothing can have ended, so what is pending need not be scanned again.
        return self.size if self.size >= MAX_PENDING else self.stop

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t end
        while at < self.stop and self.batch.size < limit:
            end = at + (text[at] == c'\\')
            if text[at] == c'[' or text[at] == c'^':
                end = self.find(at, self.stop, c']' if text[at] == c'[' else c'$')
            if end >= self.stop and not self.last:
                break
            if text[at] == c'^':
                self.read_unit(at, end)
            elif (is_break(text[at]) or text[at] == 0) and is_open(self):
                close(self, at + 1)
            at = end + 1
        return min(at, self.stop)

    cdef int read_unit(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t slash = self.find(start, end, c'/')
        cdef bint has_word = slash < end
        cdef Py_ssize_t tag = self.find(slash if has_word else start, end, c'<')
        cdef bint is_unknown = tag == end and self.text[start + 1] == c'*'
        if (
            end >= self.stop
            or self.find(start + 1, end, c'^') < end
            or not (has_word or tag < end or is_unknown)
        ):
            with gil:
                self.fail(start, "expected ^word/reading$ or ^lemma<tag>$")
        if has_word and self.find(slash + 1, end, c'/') < end:
            with gil:
                self.fail(start, ONE_READING)
        if has_word:
            add(self, start + 1, slash)
        else:
            add(self, start + 1 + is_unknown, tag)
        tag = min(tag + 1, end)
        add_field(self, tag, self.find(tag, end, c'>'))
        return 0

    cdef Py_ssize_t find(self, Py_ssize_t at, Py_ssize_t end, uint8_t byte) noexcept nogil:
        """The first such byte that no backslash escapes, or `end`."""
        while at < end and self.text[at] != byte:
            at += 1 + (self.text[at] == c'\\')
        return min(at, end)
