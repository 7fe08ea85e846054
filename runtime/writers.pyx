"""Batches to bytes. A word is copied from the input as it came, and a tag from prepared bytes."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from tagloom.runtime.batch cimport END, Batch, Cell, Span
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.spelling cimport Text, continues

import json


cdef inline uint8_t* put(uint8_t* out, const uint8_t* text, Py_ssize_t size) noexcept nogil:
    """Copy from one Buffer to another. Both have slack, so short texts move as one block."""
    memcpy(out, text, 16)
    if size > 16:
        memcpy(out, text, size)
    return out + size


cdef inline uint8_t* literal(uint8_t* out, const char* text) noexcept nogil:
    while text[0]:
        out[0] = text[0]
        out, text = out + 1, text + 1
    return out


cdef inline uint8_t* number(uint8_t* out, int64_t value) noexcept nogil:
    cdef int64_t rest = value
    cdef int i, size = 1
    while rest >= 10:
        rest, size = rest // 10, size + 1
    for i in range(size):
        out[size - 1 - i] = c'0' + value % 10
        value //= 10
    return out + size


cdef struct Cursor:
    Py_ssize_t byte
    int64_t character


cdef inline int64_t offset(Cursor* cursor, const uint8_t* text, Py_ssize_t at) noexcept nogil:
    """The character offset of a byte at or after the cursor."""
    while cursor.byte < at:
        cursor.character += not continues(text[cursor.byte])
        cursor.byte += 1
    return cursor.character


cdef class Writer:
    """`labels` are the tags as they are written. A word's bytes grow `growth` times at most."""

    cdef Buffer out, label_text, label_spans
    cdef const Text* labels
    cdef Py_ssize_t label_count, overhead, growth
    cdef int64_t position

    def __init__(self, labels, Py_ssize_t growth=1):
        encoded = [label.encode() for label in labels]
        self.out, self.label_count, self.growth = Buffer(), len(encoded), growth
        self.overhead = 128 + max(map(len, encoded), default=0)
        self.label_text = Buffer(sum(map(len, encoded)))
        self.label_spans = Buffer(len(encoded) * sizeof(Text))
        self.labels = <Text*>self.label_spans.data
        cdef uint8_t* at = self.label_text.data
        for i, label in enumerate(encoded):
            memcpy(at, <const char*>label, len(label))
            (<Text*>self.label_spans.data)[i] = Text(at, len(label))
            at += len(label)

    def write(self, Batch batch not None):
        cdef uint8_t* end
        self.out.reserve((batch.end - batch.begin) * self.growth + (batch.kept + 1) * self.overhead)
        with nogil:
            end = self.render(batch, self.out.data)
        return self.out.data[:end - self.out.data]

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        return out

    cdef inline uint8_t* label(self, uint8_t* out, Cell cell) noexcept nogil:
        return put(out, self.labels[cell.tag].at, self.labels[cell.tag].size)


cdef class SlashWriter(Writer):
    def __init__(self, tags):
        super().__init__([f"/{tag} " for tag in tags])

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        cdef const uint8_t* text = batch.text
        cdef const Span* words = batch.words
        cdef const Cell* cells = batch.cells
        cdef const Text* labels = self.labels
        cdef Text label
        cdef Span word
        cdef int i
        # Each label ends in a space, which the end of a sentence or of the batch takes back.
        if batch.resumes and batch.kept and words[0].size != END:
            out = literal(out, " ")
        for i in range(batch.kept):
            word = words[i]
            if word.size == END:
                out -= i and words[i - 1].size != END
                out[0] = c'\n'
                out += 1
            else:
                label = labels[cells[i].tag]
                out = put(put(out, text + word.start, word.size), label.at, label.size)
        return out - (batch.kept < batch.size)


cdef class TokenLineWriter(Writer):
    """Lines for each token and an empty line after a sentence; an empty sentence has no form."""

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        cdef int i
        for i in range(batch.kept):
            if batch.words[i].size != END:
                self.position += 1
                out = self.token(batch, i, out)
            elif self.position:
                self.position = 0
                out = literal(out, "\n")
        return out

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        return out


cdef class TsvWriter(TokenLineWriter):
    def __init__(self, tags):
        super().__init__([f"\t{tag}\n" for tag in tags])

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        out = put(out, batch.text + batch.words[i].start, batch.words[i].size)
        return self.label(out, batch.cells[i])


cdef class CgWriter(TokenLineWriter):
    """One cohort a token. The word stands in for the base form."""

    def __init__(self, tags):
        super().__init__([f'" {tag}\n' for tag in tags], 2)

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef const uint8_t* word = batch.text + batch.words[i].start
        out = put(literal(out, '"<'), word, batch.words[i].size)
        out = put(literal(out, '>"\n\t"'), word, batch.words[i].size)
        return self.label(out, batch.cells[i])


cdef class ConlluWriter(TokenLineWriter):
    """From raw text, each sentence also gets its `# text`, and each token its offsets."""

    cdef bint raw
    cdef Cursor cursor

    def __init__(self, tags, int column, bint raw):
        before, after = "\t_" * (column - 3), "\t_" * (9 - column)
        super().__init__([f"{before}\t{tag}{after}\t" for tag in tags], 2)
        self.raw = raw

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        self.cursor = Cursor(batch.begin, batch.characters)
        return TokenLineWriter.render(self, batch, out)

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef Span word = batch.words[i]
        cdef int j = i
        if self.raw and self.position == 1 and batch.kept == batch.size:
            out = literal(out, "# text = ")
            while batch.words[j].size != END:
                if j > i and not touches(batch, j - 1):
                    out = literal(out, " ")
                out = put(out, batch.text + batch.words[j].start, batch.words[j].size)
                j += 1
            out = literal(out, "\n")
        out = literal(number(out, self.position), "\t")
        out = self.label(put(out, batch.text + word.start, word.size), batch.cells[i])
        if not self.raw:
            return literal(out, "_\n")
        out = literal(out, "SpaceAfter=No|TokenRange=" if touches(batch, i) else "TokenRange=")
        out = literal(number(out, offset(&self.cursor, batch.text, word.start)), ":")
        return literal(number(out, offset(&self.cursor, batch.text, word.start + word.size)), "\n")


cdef inline bint touches(Batch batch, int i) noexcept nogil:
    """Whether the sentence's next token follows this one with nothing between."""
    cdef Span word = batch.words[i], after = batch.words[i + 1]
    return after.size != END and after.start == word.start + word.size


cdef class JsonWriter(Writer):
    def __init__(self, tags):
        labels = [f'","tag":{json.dumps(tag, ensure_ascii=False)},"start":' for tag in tags]
        super().__init__(labels, 6)

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        cdef Cursor cursor = Cursor(batch.begin, batch.characters)
        cdef Span word
        cdef int i
        for i in range(batch.kept):
            word = batch.words[i]
            if not self.position:
                out = literal(out, '{"tokens":[')
            if word.size == END:
                out, self.position = literal(out, "]}\n"), 0
                continue
            out = literal(out, ',{"text":"' if self.position else '{"text":"')
            out = self.label(escaped(out, batch.text + word.start, word.size), batch.cells[i])
            out = literal(number(out, offset(&cursor, batch.text, word.start)), ',"end":')
            out = literal(number(out, offset(&cursor, batch.text, word.start + word.size)), "}")
            self.position += 1
        return out


cdef uint8_t* escaped(uint8_t* out, const uint8_t* text, Py_ssize_t size) noexcept nogil:
    cdef const char* hexadecimal = "0123456789abcdef"
    cdef Py_ssize_t i
    for i in range(size):
        if text[i] < 0x20:
            out = literal(out, "\\u00")
            out[0], out[1] = hexadecimal[text[i] >> 4], hexadecimal[text[i] & 15]
            out += 2
            continue
        if text[i] == c'"' or text[i] == c'\\':
            out = literal(out, "\\")
        out[0] = text[i]
        out += 1
    return out


cdef class InPlaceWriter(Writer):
    """The input again, with each token's field replaced by its tag and all other bytes kept."""

    cdef uint8_t* render(self, Batch batch, uint8_t* out) noexcept nogil:
        cdef Py_ssize_t at = batch.begin
        cdef Span field
        cdef int i
        for i in range(batch.kept):
            # A tag that no rule names has no label, and is still in its field.
            if batch.words[i].size != END and batch.cells[i].tag < self.label_count:
                field = batch.fields[i]
                out = self.label(put(out, batch.text + at, field.start - at), batch.cells[i])
                at = field.start + field.size
        out = put(out, batch.text + at, batch.end - at)
        for i in range(batch.missing_breaks):
            out = literal(out, "\n")
        return out
