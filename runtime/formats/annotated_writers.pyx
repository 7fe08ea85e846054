"""Writers of more than a word and a tag: a given column, extra tags, posteriors, fields.

They are apart from the plain writers, which then test for none of it.
"""

from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memchr, memcpy

from tagloom.runtime.columns.completer cimport Chosen, Completer, kept_or, lemma_of
from tagloom.runtime.core.batch cimport (
    CAPACITY, END, Batch, Cell, Posterior, Span, extra_tags_of, posteriors_of,
)
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.formats.reader cimport is_blank, is_break, next_below
from tagloom.runtime.core.spelling cimport Text
from tagloom.runtime.formats.writers cimport (
    CgWriter, InPlaceWriter, JsonWriter, SlashWriter, TokenLineWriter, TsvWriter, Writer, escaped,
    literal, put,
)

import json

cdef enum:
    MILLION = 1_000_000
    LONG = 96
    # If a lemma may be longer than its word by more than this, room is taken for the real sizes.
    MOST_GROWTH = 64
    # A kept lemma is fetched so many tokens before it is written.
    AHEAD = 16


cdef inline Py_ssize_t extra_tag_count(Batch batch) noexcept:
    return extra_tags_of(batch, batch.kept) - extra_tags_of(batch, 0)


cdef inline uint8_t* span(uint8_t* out, Batch batch, Span part) noexcept nogil:
    return put(out, batch.text + part.start, part.size)


cdef uint8_t* tags(
    Writer writer, Batch batch, int i, const char* between, uint8_t* out
) noexcept nogil:
    """A token's tag, and then its extra tags."""
    cdef const uint16_t* other = extra_tags_of(batch, i)
    out = writer.label(out, batch.cells[i])
    while other < extra_tags_of(batch, i + 1):
        out = writer.label(literal(out, between), Cell(other[0], 0))
        other += 1
    return out


cdef class AnnotatedSlashWriter(SlashWriter):
    """word/GIVEN/TAG|EXTRA"""

    cdef bint has_given

    def __init__(self, names, bint has_given):
        Writer.__init__(self, names)
        self.has_given = has_given

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        return extra_tag_count(batch) * self.overhead

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef int i
        for i in range(first, end):
            if batch.words[i].size == END:
                out, self.position = literal(out, "\n"), 0
                continue
            out = literal(out, " " if self.position else "")
            out = literal(span(out, batch, batch.words[i]), "/")
            if self.has_given:
                out = literal(span(out, batch, batch.fields[i]), "/")
            out, self.position = tags(self, batch, i, "|", out), 1
        return out


cdef class AnnotatedTsvWriter(TsvWriter):
    """The tags share the last column. With `whole_lines`, all the input's columns come first."""

    cdef bint has_given, whole_lines

    def __init__(self, names, bint has_given, bint whole_lines):
        Writer.__init__(self, names)
        self.has_given, self.whole_lines = has_given, whole_lines

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        return extra_tag_count(batch) * self.overhead

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        if self.whole_lines:
            out = columns(batch.text + batch.words[i].start, out)
        else:
            out = span(out, batch, batch.words[i])
            if self.has_given:
                out = span(literal(out, "\t"), batch, batch.fields[i])
        return literal(tags(self, batch, i, " ", literal(out, "\t")), "\n")


cdef inline uint8_t* columns(const uint8_t* line, uint8_t* out) noexcept nogil:
    """Copy a line with tabs between its columns, which spaces divide if it has no tab."""
    cdef Py_ssize_t at, size = next_below(line, 0, 0x0E)
    cdef Py_ssize_t first_tab = size
    cdef bint blank, after_blank = False
    while not is_break(line[size]):
        size = next_below(line, size + 1, 0x0E)
    while is_blank(line[size - 1]):
        size -= 1
    if first_tab < size and (line[first_tab] == c'\t' or memchr(line, c'\t', size) != NULL):
        return put(out, line, size)
    # Without a branch: each blank is written as a tab, and `out` does not move past one that
    # follows another, so a run of blanks leaves one tab.
    for at in range(size):
        blank = (line[at] == c' ') | (<uint8_t>(line[at] - c'\t') <= c'\r' - c'\t')
        out[0] = line[at] - blank * (line[at] - c'\t')
        out, after_blank = out + 1 - (blank & after_blank), blank
    return out


cdef class AnnotatedCgWriter(CgWriter):
    """A cohort has the token's tag and its extra tags, and no more."""

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        cdef Py_ssize_t i, lines, size = 0
        for i in range(batch.kept):
            lines = extra_tags_of(batch, i + 1) - extra_tags_of(batch, i) + 1
            size += lines * (batch.words[i].size + self.overhead)
        return size

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef Text word = Text(batch.text + batch.words[i].start, batch.words[i].size)
        cdef const uint16_t* other = extra_tags_of(batch, i)
        out = literal(put(literal(out, '"<'), word.at, word.size), '>"\n')
        out = self.reading(word, batch.cells[i].tag, out)
        while other < extra_tags_of(batch, i + 1):
            out = self.reading(word, other[0], out)
            other += 1
        return out


cdef class AnnotatedJsonWriter(JsonWriter):
    """Inside a `FieldWriter`, each token also has its `fields`."""

    cdef bint has_given, several, probabilities
    cdef const Text* fields

    def __init__(self, names, bint has_given, bint several, bint probabilities):
        Writer.__init__(self, [json.dumps(name, ensure_ascii=False) for name in names], 6)
        self.has_given, self.several, self.probabilities = has_given, several, probabilities
        self.overhead *= 2

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        cdef Py_ssize_t count = extra_tag_count(batch)
        if self.probabilities:
            count += posteriors_of(batch, batch.kept) - posteriors_of(batch, 0)
        return count * self.overhead

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef int i
        for i in range(first, end):
            if batch.words[i].size == END:
                out = self.close(out)
                continue
            out = self.open_token(batch, batch.words[i], out)
            if self.has_given:
                out = literal(out, '","given":"')
                out = escaped(out, batch.text + batch.fields[i].start, batch.fields[i].size)
            out = self.label(literal(out, '","tag":'), batch.cells[i])
            if self.fields != NULL:
                out = put(out, self.fields[i].at, self.fields[i].size)
            if self.several:
                out = literal(tags(self, batch, i, ",", literal(out, ',"tags":[')), "]")
            if self.probabilities:
                out = self.posteriors(batch, i, literal(out, ',"probabilities":{'))
            out = self.place(batch, i, literal(out, ',"start":'))
        return out

    cdef uint8_t* posteriors(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        """To six decimals. Those that are then 0 are left out."""
        cdef const Posterior* posterior = posteriors_of(batch, i)
        cdef int millionths
        while posterior < posteriors_of(batch, i + 1):
            millionths = (<int>(posterior.probability * (2 * MILLION)) + 1) // 2
            if millionths <= 0:
                break
            out = literal(out, "," if posterior > posteriors_of(batch, i) else "")
            out = decimal(literal(self.label(out, Cell(posterior.tag, 0)), ":"), millionths)
            posterior += 1
        return literal(out, "}")


cdef inline uint8_t* decimal(uint8_t* out, int millionths) noexcept nogil:
    cdef int unit = MILLION
    if millionths >= MILLION:
        return literal(out, "1.0")
    out = literal(out, "0.")
    # It stops when nothing is left, so there are no zeros at the end.
    while millionths:
        unit //= 10
        out[0] = c'0' + millionths // unit
        out, millionths = out + 1, millionths % unit
    return out


cdef class ColumnWriter(InPlaceWriter):
    """CoNLL-U again, with the tags in a column other than the one that the reader marked."""

    cdef int column

    def __init__(self, names, int column):
        """`column` counts from 1, and lies after the word's."""
        Writer.__init__(self, names)
        self.column = column

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef const uint8_t* text = batch.text
        cdef Py_ssize_t at
        cdef int i, column
        for i in range(first, end):
            if batch.words[i].size != END:
                at, column = batch.words[i].start, 2
                while column < self.column and not is_break(text[at]):
                    column += text[at] == c'\t'
                    at += 1
                out = put(out, text + self.cursor.byte, at - self.cursor.byte)
                out = self.label(out, batch.cells[i])
                while text[at] != c'\t' and not is_break(text[at]):
                    at += 1
                self.cursor.byte = at
        return out


cdef enum Middle:
    NOTHING, LEMMA, JSON_LEMMA, CG_LEMMA, CG_WORD

MIDDLES = ("", "lemma", "json lemma", "cg lemma", "cg word")


cdef class FieldWriter(Writer):
    """Has an `inner` writer write each token's fields, by giving each token a label of its own.

    A label is what `around` gives for the token's analysis, a text before and one after, with one
    of MIDDLES between them. With `tags`, it begins with that of the token's tag.
    """

    cdef Writer inner, around_labels
    cdef Completer completer
    cdef object around
    cdef Middle middle
    cdef Py_ssize_t inner_overhead
    cdef Buffer token_labels

    def __init__(
        self, Writer inner not None, Completer completer not None, around, middle, tags=()
    ):
        Writer.__init__(self, tags)
        self.inner, self.completer, self.around = inner, completer, around
        self.middle, self.inner_overhead = MIDDLES.index(middle), inner.overhead
        self.token_labels, self.around_labels = Buffer(CAPACITY * sizeof(Text)), Writer([])

    def write(self, Batch batch not None):
        cdef Py_ssize_t size
        with nogil:
            self.completer.run(batch)
        if self.around_labels.label_count != 2 * len(self.completer.analyses) + 1:
            pairs = map(self.around, self.completer.analyses)
            # The last gives `put_long` its slack.
            texts = [*[text for pair in pairs for text in pair], " " * LONG]
            self.around_labels = Writer(texts)
        if isinstance(self.inner, FieldTsvWriter):
            (<FieldTsvWriter>self.inner).lend(self)
            size = batch.kept * (self.completer.growth + 2 * self.around_labels.overhead)
            if self.completer.growth > MOST_GROWTH:
                size = self.find_lemmas(batch)
        else:
            with nogil:
                size = self.make_labels(batch, self.find_lemmas(batch))
        if isinstance(self.inner, AnnotatedJsonWriter):
            (<AnnotatedJsonWriter>self.inner).fields = <Text*>self.token_labels.data
        elif not isinstance(self.inner, FieldTsvWriter):
            self.inner.labels, self.inner.label_count = <Text*>self.token_labels.data, CAPACITY
            number_cells(batch)
        # It takes room for each line, and so for all the labels if that has their mean size.
        self.inner.overhead = self.inner_overhead + size // (batch.kept + 1) + 1
        self.inner.sentences = self.sentences
        return self.inner.write(batch)

    cdef Py_ssize_t find_lemmas(self, Batch batch) noexcept nogil:
        """Put them in place of the labels. Returns the most that all the labels can take."""
        cdef Text* labels = <Text*>self.token_labels.data
        cdef Py_ssize_t size = 0
        cdef Text lemma
        cdef int i
        for i in range(batch.kept):
            lemma = lemma_of(self.completer, batch, i, self.middle != CG_WORD)
            labels[i].at, labels[i].size = lemma.at, max(lemma.size, 0)
            prefetch(lemma.at)
            size += labels[i].size
        return 6 * size + batch.kept * (self.overhead + 2 * self.around_labels.overhead)

    cdef Py_ssize_t make_labels(self, Batch batch, Py_ssize_t room) except -1 nogil:
        """They lie end to end in `out`. Returns their size."""
        cdef Text* labels = <Text*>self.token_labels.data
        cdef uint8_t* out = <uint8_t*>self.out.reserve(room + LONG)
        cdef const Text* around
        cdef Text lemma
        cdef int i
        for i in range(batch.kept):
            if batch.words[i].size != END:
                lemma, labels[i].at = labels[i], out
                if self.label_count:
                    out = self.label(out, batch.cells[i])
                around = self.around_labels.labels + 2 * self.completer.chosen[i].analysis
                out = put_label(out, around, self.middle, lemma)
                labels[i].size = out - labels[i].at
        return out - self.out.data


cdef inline uint8_t* put_label(
    uint8_t* out, const Text* around, Middle middle, Text lemma
) noexcept nogil:
    if middle == NOTHING:
        return put_long(out, around[0])
    out = put(out, around[0].at, around[0].size)
    if middle == LEMMA:
        out = put(out, lemma.at, lemma.size)
    elif middle == JSON_LEMMA:
        out = escaped(out, lemma.at, lemma.size)
    else:
        out = base_form(out, lemma)
    return put_long(out, around[1])


cdef inline uint8_t* put_long(uint8_t* out, Text text) noexcept nogil:
    """As `put`, for a text that LONG readable bytes follow. Nearly all move as one block."""
    memcpy(out, text.at, LONG)
    if text.size > LONG:
        memcpy(out, text.at, text.size)
    return out + text.size


cdef inline uint8_t* base_form(uint8_t* out, Text lemma) noexcept nogil:
    """As in `CgWriter`, a backslash that would hide the closing quote is doubled."""
    cdef Py_ssize_t at = lemma.size
    while at and lemma.at[at - 1] == c'\\':
        at -= 1
    return literal(put(out, lemma.at, lemma.size), "\\" if (lemma.size - at) % 2 else "")


cdef inline void number_cells(Batch batch) noexcept:
    cdef int i
    for i in range(batch.kept):
        batch.cells[i].tag = i


cdef class FieldTsvWriter(TsvWriter):
    """The usual format for fields. It writes each label in its place, which saves copying it."""

    cdef const Text* around
    cdef Completer completer
    cdef Middle middle

    def __init__(self):
        Writer.__init__(self, [], 2)

    cdef void lend(self, FieldWriter outer) noexcept:
        self.around, self.middle = outer.around_labels.labels, outer.middle
        self.completer = outer.completer

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef const uint8_t* text = batch.text
        cdef const Span* words = batch.words
        cdef const Chosen* chosen = self.completer.chosen
        cdef const uint8_t* lemmas = self.completer.lemmas.data
        cdef const Text* labels = self.around
        cdef const Text* around
        cdef bint has_lemma = self.middle != NOTHING
        cdef Py_ssize_t i, start = first - self.position
        cdef Text word, lemma
        # The sentence in hand began with the item `start`.
        for i in range(first, end):
            word = Text(text + words[i].start, words[i].size)
            if word.size == END:
                out[0] = c'\n'
                out, start, self.sentences = out + (i > start), i + 1, self.sentences + 1
                continue
            prefetch(lemmas + chosen[min(i + AHEAD, end - 1)].lemma)
            out, around = put(out, word.at, word.size), labels + 2 * chosen[i].analysis
            if has_lemma:
                lemma = kept_or(lemmas, chosen[i].lemma, word)
                out = put(put(out, around.at, around.size), lemma.at, lemma.size)
            out = put_long(out, around[has_lemma])
        self.position = end - start
        return out


cdef class OneReadingWriter(TokenLineWriter):
    """A cohort whose one reading is the token's label."""

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        out = literal(span(literal(out, '"<'), batch, batch.words[i]), '>"\n')
        return self.label(out, batch.cells[i])


cdef class FourColumnsWriter(InPlaceWriter):
    """CoNLL-U again. A label has LEMMA to FEATS, each with a tab after it; an empty one stays."""

    cdef bint replaces_all

    def __init__(self, bint replaces_all):
        Writer.__init__(self, [])
        self.replaces_all = replaces_all

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef const uint8_t* text = batch.text
        cdef Py_ssize_t at, after, new, new_after
        cdef Text label
        cdef int i, column
        # The input has been copied up to the cursor. The reader has seen to ten columns.
        for i in range(first, end):
            if batch.words[i].size == END:
                continue
            at = after_tab(text, batch.words[i].start + batch.words[i].size)
            out = put(out, text + self.cursor.byte, at - self.cursor.byte)
            label, new = self.labels[batch.cells[i].tag], 0
            for column in range(4):
                after = after_tab(text, at)
                if not self.replaces_all:
                    new_after = after_tab(label.at, new)
                    if new_after > new + 1:
                        out = put(out, label.at + new, new_after - new)
                    else:
                        out = put(out, text + at, after - at)
                    new = new_after
                at = after
            if self.replaces_all:
                out = put(out, label.at, label.size)
            self.cursor.byte = at
        return out


cdef inline Py_ssize_t after_tab(const uint8_t* text, Py_ssize_t at) noexcept nogil:
    at = next_below(text, at, c'\t' + 1)
    while text[at] != c'\t':
        at = next_below(text, at + 1, c'\t' + 1)
    return at + 1
