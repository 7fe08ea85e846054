"""Readers of text that is already split into tokens."""

from libc.string cimport memchr

from tagloom.runtime.batch cimport Span
from tagloom.runtime.reader cimport *
from tagloom.runtime.spelling cimport Text, unicode_of

cdef enum:
    MAX_COLUMNS = 64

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
        while at < stop and size < limit:
            if text[at] == 0xEF and is_mark(text + at):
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
        cdef int i, first = self.batch.size
        cdef Py_ssize_t start, end, slash
        at = TokensReader.scan(self, at, limit)
        for i in range(first, self.batch.size):
            if self.batch.words[i].size > 0:
                start = self.batch.words[i].start
                end = start + self.batch.words[i].size
                slash = end - 2
                while slash > start and self.text[slash] != c'/':
                    slash -= 1
                if slash <= start:
                    with gil:
                        self.fail(start, f"expected word/TAG, not {quoted(self.text, start, end)}")
                self.batch.words[i].size = slash - start
                self.batch.fields[i] = Span(slash + 1, end - slash - 1)
        return at


cdef class LineReader(Reader):
    """A token a line, and an empty line after each sentence."""

    cdef Span[MAX_COLUMNS] columns

    def __cinit__(self):
        self.by_line = True
        self.breaks = 2

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t start, first, end
        cdef int count
        while at < self.stop and self.batch.size < limit:
            while is_mark(text + at):
                at += 3
            first = start = end = at
            count = 0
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
                self.read_line(start, end, count)
            elif is_open(self) and end < self.size:
                close(self, at)
        return at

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
        self.column = column - 1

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
    """The syntactic words: comments, multiword ranges and empty nodes are passed over."""

    cdef int column

    def __init__(self, int column):
        if not 3 <= column <= 10:
            raise ValueError("in CoNLL-U the column of the tags is a number from 3 to 10")
        self.column = column - 1

    cdef int read_line(self, Py_ssize_t start, Py_ssize_t end, int count) except -1 nogil:
        cdef Span number = self.trimmed(self.columns[0])
        cdef const uint8_t* digits = self.text + number.start
        cdef int i = 0
        if digits[0] == c'#':
            return 0
        while count > 10 and self.trimmed(self.columns[count - 1]).size == 0:
            count -= 1
        if count != 10:
            with gil:
                self.fail(start, f"CoNLL-U has 10 columns with tabs between them, not {count}")
        while c'0' <= digits[i] <= c'9':
            i += 1
        if i and (digits[i] == c'-' or digits[i] == c'.'):
            return 0
        if i == 0 or i < number.size:
            with gil:
                found = quoted(digits, 0, number.size)
                self.fail(start, f"the ID column holds a number, not {found}")
        if i == 1 and digits[0] == c'1' and is_open(self):
            with gil:
                self.fail(start, "a new sentence begins here; put an empty line before it")
        return self.take(self.columns[1], self.columns[self.column])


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
    """Units ^word/lemma<tag>...$ of one reading each, a sentence a line."""

    def __cinit__(self):
        self.by_line = True
        self.breaks = 1

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t end, slash, tag
        while at < self.stop and self.batch.size < limit:
            if text[at] == c'\\':
                at += 1
            elif text[at] == c'[':
                end = self.find(at, self.stop, c']')
                if end >= self.stop and not self.last:
                    break
                at = min(end, self.stop - 1)
            elif is_break(text[at]) and is_open(self):
                close(self, at + 1)
            elif text[at] == c'^':
                end = self.find(at, self.stop, c'$')
                slash = self.find(at, end, c'/')
                if end >= self.stop or slash >= end:
                    with gil:
                        self.fail(at, "expected ^word/reading$")
                if self.find(slash + 1, end, c'/') < end:
                    with gil:
                        self.fail(at, ONE_READING)
                add(self, at + 1, slash)
                tag = self.find(slash, end, c'<')
                add_field(self, tag + 1, max(self.find(tag, end, c'>'), tag + 1))
                at = end
            at += 1
        return min(at, self.stop)

    cdef Py_ssize_t find(self, Py_ssize_t at, Py_ssize_t end, uint8_t byte) noexcept nogil:
        while at < end and self.text[at] != byte:
            at += 1 + (self.text[at] == c'\\')
        return min(at, end)
