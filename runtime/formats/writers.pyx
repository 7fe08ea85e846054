"""Batches to bytes. A word is copied from the input as it came, and a tag from prepared bytes."""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memchr, memcpy

from tagloom.runtime.core.batch cimport END, Batch, Cell, Markup, Span, list_of
from tagloom.runtime.core.readings cimport ReadingList, readings_in
from tagloom.runtime.core.memory cimport Buffer, prefetch
from tagloom.runtime.core.spelling cimport Text, continues, decode, is_space, width
from tagloom.runtime.formats.words cimport is_part, owns_text, token_of

import json

cdef enum:
    # The most bytes of CoNLL-U that wait for the end of their sentence.
    MAX_HELD = 1 << 24


cdef class Writer:
    """`labels` are the tags as they are written. A word's bytes grow `growth` times at most.

    `position` is 0 between sentences, so a writer has no state there, and any can take a batch.
    Whoever shares the batches among writers tells each how many `sentences` came before its own.
    """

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
        cdef const Markup* markup = <Markup*>batch.markup.data
        cdef Py_ssize_t lines = batch.kept + batch.markup_count + 1
        cdef Py_ssize_t size = batch.end - batch.begin + size_of_parts(batch)
        # Room for the worst case is taken once, so that no loop over tokens checks for it.
        cdef uint8_t* out = <uint8_t*>self.out.reserve(
            size * self.growth + lines * self.overhead + self.extra(batch)
        )
        cdef int i, first = 0
        with nogil:
            self.cursor = Cursor(batch.begin, batch.characters)
            for i in range(batch.markup_count):
                out = self.render(batch, first, markup[i].item, out)
                out, first = self.markup(batch, markup[i], out), markup[i].item
            out = self.rest(batch, self.render(batch, first, batch.kept, out))
        return self.out.data[:out - self.out.data]

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        """The room that it needs beyond a line for each token."""
        return 0

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        """Write the items from `first` up to `end`."""
        return out

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        """Write markup, which is a line of its own unless the format says otherwise."""
        if markup.line.size:
            out = literal(put(out, batch.text + markup.line.start, markup.line.size), "\n")
        return out

    cdef uint8_t* rest(self, Batch batch, uint8_t* out) noexcept nogil:
        """Write what follows the last item."""
        return out


cdef Py_ssize_t size_of_parts(Batch batch) noexcept:
    """The bytes of the words of multiword tokens, each with those of its token."""
    cdef Py_ssize_t i, size = 0
    for i in range(batch.kept if owns_text(batch) else 0):
        if batch.words[i].size != END and is_part(batch, i):
            size += batch.words[i].size + batch.fields[i].size
    return size


cdef class SlashWriter(Writer):
    def __init__(self, tags):
        super().__init__([f"/{tag} " for tag in tags])

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef const uint8_t* text = batch.text
        cdef const Span* words = batch.words
        cdef const Cell* cells = batch.cells
        cdef const Text* labels = self.labels
        cdef const Text* label
        cdef Span word
        cdef Py_ssize_t i
        if first == end:
            return out
        # Each label ends in a space, which the end of a sentence or of the items takes back.
        if self.position and words[first].size != END:
            out = literal(out, " ")
        i = first
        while i < end:
            # The usual token takes two moves of 16 bytes. As a size without a sign, END is large.
            while i < end and <uint32_t>words[i].size <= 16 and labels[cells[i].tag].size <= 16:
                word, label = words[i], labels + cells[i].tag
                prefetch(out + 1024)
                memcpy(out, text + word.start, 16)
                out += <uint32_t>word.size
                memcpy(out, label.at, 16)
                out, i = out + label.size, i + 1
            if i == end:
                break
            word, label = words[i], labels + cells[i].tag
            if word.size == END:
                out -= i > first and words[i - 1].size != END
                out[0] = c'\n'
                out += 1
            else:
                out = put(put(out, text + word.start, word.size), label.at, label.size)
            i += 1
        self.position = words[end - 1].size != END
        return out - self.position

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        if self.position:
            return put(literal(out, " "), batch.text + markup.line.start, markup.line.size)
        return Writer.markup(self, batch, markup, out)


cdef class TokenLineWriter(Writer):
    """Lines for each token and an empty line after a sentence; an empty sentence has no form."""

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef int i
        for i in range(first, end):
            if batch.words[i].size != END:
                self.position += 1
                out = self.token(batch, i, out)
            else:
                out = literal(out, "\n" if self.position else "")
                self.position, self.sentences = 0, self.sentences + 1
        return out

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        return out


cdef class TsvWriter(TokenLineWriter):
    def __init__(self, tags):
        super().__init__([f"\t{tag}\n" for tag in tags])

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        out = put(out, batch.text + batch.words[i].start, batch.words[i].size)
        return self.label(out, batch.cells[i])

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        # Markup that ended a sentence takes the place of the empty line.
        out = put(out - markup.closes, batch.text + markup.line.start, markup.line.size)
        return literal(out, "\n")


cdef class CgWriter(TokenLineWriter):
    """A cohort has the token's tag first, then the other readings that the hand rules left.

    The word stands in for the base form.
    """

    def __init__(self, tags):
        super().__init__([f'" {tag}\n' for tag in tags])

    cdef Py_ssize_t extra(self, Batch batch) noexcept:
        cdef Py_ssize_t i, lines, size = 0
        for i in range(batch.kept):
            if batch.words[i].size != END:
                lines = list_of(batch, i).count + 1
                size += lines * (batch.words[i].size + self.overhead)
        return size

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef Text word = Text(batch.text + batch.words[i].start, batch.words[i].size)
        cdef const ReadingList* listed = list_of(batch, i)
        cdef int j, tag
        out = literal(put(literal(out, '"<'), word.at, word.size), '>"\n')
        for j in range(listed.count + 1):
            tag = readings_in(listed)[j - 1].tag if j else batch.cells[i].tag
            if not j or tag != batch.cells[i].tag:
                out = self.reading(word, tag, out)
        return out

    cdef uint8_t* reading(self, Text word, int tag, uint8_t* out) noexcept nogil:
        return self.label(base_form(literal(out, '\t"'), word), Cell(tag, 0))


cdef inline uint8_t* base_form(uint8_t* out, Text word) noexcept nogil:
    """A backslash at its end would hide the closing quote from CG-3, so that one is doubled."""
    cdef Py_ssize_t at = word.size
    while at and word.at[at - 1] == c'\\':
        at -= 1
    out = put(out, word.at, word.size)
    return literal(out, "\\") if (word.size - at) % 2 else out


cdef class ConlluWriter(TokenLineWriter):
    """Each sentence gets its `# sent_id` and `# text`, and from raw text each token its offsets.

    The lines of a sentence that is cut are held back until its text is known. If they come to more
    than MAX_HELD, it goes without `# text`.
    """

    cdef bint raw, holding
    cdef bytearray held_lines, held_text
    cdef int64_t held_number

    def __init__(self, tags, str column, bint raw):
        form = {"upos": "{}\t_\t_", "xpos": "_\t{}\t_", "feats": "{}\t_\t{}"}[column]
        parts = [upos_and_feats(tag) if column == "feats" else [tag] for tag in tags]
        super().__init__([f"\t_\t{form.format(*part)}\t_\t_\t_\t" for part in parts], 2)
        self.raw = raw
        # A token's line may come after the two comments, or after that of a range.
        self.overhead += 64

    def write(self, Batch batch not None):
        cdef bint is_cut = batch.kept < batch.size
        if is_cut and not batch.resumes:
            self.holding, self.held_number = True, self.sentences + 1
            self.held_lines, self.held_text = bytearray(), bytearray()
        lines = Writer.write(self, batch)
        if not self.holding:
            return lines
        self.held_lines += lines
        self.held_text += self.out.data[:self.text(batch, 0, self.out.data) - self.out.data]
        if is_cut and len(self.held_lines) <= MAX_HELD:
            return b""
        heading = b"# sent_id = %d\n" % self.held_number
        heading += b"" if is_cut else b"# text = %b\n" % self.held_text.removesuffix(b" ")
        lines, self.held_lines, self.held_text = heading + self.held_lines, None, None
        self.holding = False
        return lines

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        """Comments stand only before a sentence: there is no place for end tags between them."""
        cdef const uint8_t* text = batch.text + markup.line.start
        cdef int i
        if self.position and markup.item:
            # The token's line ends in an empty MISC column, or in the markup before this.
            out = literal(out - 2, "MarkupAfter=") if (out - 2)[0] == c'_' else out - 1
            for i in range(markup.line.size):
                if text[i] == c' ' or text[i] == c'\t':
                    out = literal(out, "\\s")
                elif text[i] == c'|':
                    out = literal(out, "\\p")
                else:
                    out = literal(out, "\\\\") if text[i] == c'\\' else put(out, text + i, 1)
            return literal(out, "\n")
        if markup.line.size and (self.position or text[1] != c'/'):
            return Writer.markup(self, batch, markup, literal(out, "# markup = "))
        return out

    cdef uint8_t* token(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef Span word = batch.words[i]
        if self.position == 1 and batch.kept == batch.size:
            out = number(literal(out, "# sent_id = "), self.sentences + 1)
            out = self.text(batch, i, literal(out, "\n# text = "))
            out = literal(out - ((out - 1)[0] == c' '), "\n")
        if is_part(batch, i) and not shares_token(batch, i):
            out = self.range_line(batch, i, out)
        out = literal(number(out, self.position), "\t")
        out = self.label(put(out, batch.text + word.start, word.size), batch.cells[i])
        if not self.raw or is_part(batch, i):
            return literal(out, "_\n")
        return self.misc(batch, word, out)

    cdef uint8_t* text(self, Batch batch, int first, uint8_t* out) noexcept nogil:
        """The tokens up to the end of the sentence or the batch, each with any blank after it."""
        cdef Span token
        cdef int i
        for i in range(first, batch.kept):
            if batch.words[i].size == END:
                break
            if not shares_token(batch, i):
                token = token_of(batch, i)
                out = put(out, batch.text + token.start, token.size)
                out = literal(out, "" if self.raw and is_touched(batch, token) else " ")
        return out

    cdef uint8_t* range_line(self, Batch batch, int i, uint8_t* out) noexcept nogil:
        cdef Span token = batch.fields[i]
        cdef int more = 1
        while i + more + 1 < batch.kept and shares_token(batch, i + more + 1):
            more += 1
        out = number(literal(number(out, self.position), "-"), self.position + more)
        out = put(literal(out, "\t"), batch.text + token.start, token.size)
        return self.misc(batch, token, literal(out, "\t_\t_\t_\t_\t_\t_\t_\t"))

    cdef uint8_t* misc(self, Batch batch, Span token, uint8_t* out) noexcept nogil:
        cdef Py_ssize_t end = token.start + token.size
        out = literal(out, "SpaceAfter=No|" if is_touched(batch, token) else "")
        out = number(literal(out, "TokenRange="), offset(&self.cursor, batch.text, token.start))
        return literal(number(literal(out, ":"), offset(&self.cursor, batch.text, end)), "\n")


cdef tuple upos_and_feats(str tag):
    upos, _, feats = tag.partition("|")
    return upos, feats or "_"


cdef inline bint shares_token(Batch batch, int i) noexcept nogil:
    """Whether an item that is kept is a further word of the token before it."""
    return (
        i > 0
        and batch.words[i].size != END and is_part(batch, i)
        and batch.words[i - 1].size != END and is_part(batch, i - 1)
        and batch.fields[i].start == batch.fields[i - 1].start
    )


cdef inline bint is_touched(Batch batch, Span token) noexcept nogil:
    """Whether another token follows at once. Two spaces of no width divide tokens as blanks do."""
    cdef uint32_t char = decode(batch.text + token.start + token.size)
    return not (char == c' ' or is_space(char) or char == 0x200B or char == 0xFEFF)


cdef class JsonWriter(Writer):
    def __init__(self, tags):
        labels = [f'","tag":{json.dumps(tag, ensure_ascii=False)},"start":' for tag in tags]
        super().__init__(labels, 6)

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef int i
        for i in range(first, end):
            if batch.words[i].size == END:
                out = self.close(out)
            else:
                out = self.label(self.open_token(batch, batch.words[i], out), batch.cells[i])
                out = self.place(batch, i, out)
        return out

    cdef uint8_t* part(self, Batch batch, Span token, uint8_t* out) noexcept nogil:
        """The cursor only moves forward, so the token's start is kept for its later words."""
        if token.start >= self.cursor.byte:
            self.token_start = offset(&self.cursor, batch.text, token.start)
        out = literal(number(out, self.token_start), ',"end":')
        out = number(out, offset(&self.cursor, batch.text, token.start + token.size))
        out = escaped(literal(out, ',"surface":"'), batch.text + token.start, token.size)
        return literal(out, '"}')

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        cdef bint alone = not self.position
        if not markup.line.size:
            return out
        out = literal(self.open_token(batch, markup.line, out), '","tag":null,"start":')
        out = self.offsets(batch, markup.line, out)
        return self.close(out) if alone else out


cdef uint8_t* escaped(uint8_t* out, const uint8_t* text, Py_ssize_t size) noexcept nogil:
    """Unicode's own line breaks are escaped too, since some programs split lines at them."""
    cdef const char* hexadecimal = "0123456789abcdef"
    cdef const uint8_t* end = text + size
    cdef uint32_t char
    cdef int i
    while text < end:
        char = c'x' if continues(text[0]) else decode(text)
        if char < 0x20 or char == 0x85 or char == 0x2028 or char == 0x2029:
            out = literal(out, "\\u")
            for i in range(4):
                out[i] = hexadecimal[char >> 12 - 4 * i & 15]
            out, text = out + 4, text + width(text[0])
            continue
        if char == c'"' or char == c'\\':
            out = literal(out, "\\")
        out[0] = text[0]
        out, text = out + 1, text + 1
    return out


cdef class InPlaceWriter(Writer):
    """The input again, with each token's field replaced by its tag and all other bytes kept."""

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef Py_ssize_t at = self.cursor.byte
        cdef Span field
        cdef int i
        # The input has been copied up to `at`.
        for i in range(first, end):
            # A tag that no rule names has no label, and is still in its field.
            if batch.words[i].size != END and batch.cells[i].tag < self.label_count:
                field = batch.fields[i]
                out = put(out, batch.text + at, field.start - at)
                if field.size == 0 and batch.text[field.start] == c'$':
                    # An Apertium unit that had no tag has no brackets for one either.
                    out = literal(self.label(literal(out, "<"), batch.cells[i]), ">")
                else:
                    out = self.label(out, batch.cells[i])
                at = field.start + field.size
        self.cursor.byte = at
        return out

    cdef uint8_t* markup(self, Batch batch, Markup markup, uint8_t* out) noexcept nogil:
        return out

    cdef uint8_t* rest(self, Batch batch, uint8_t* out) noexcept nogil:
        out = put(out, batch.text + self.cursor.byte, batch.end - self.cursor.byte)
        return literal(out, batch.missing_breaks)


cdef class FeatsWriter(InPlaceWriter):
    """A field is CoNLL-U's UPOS, XPOS and FEATS. The tag gives the outer two, and XPOS stays."""

    def __init__(self, tags):
        super().__init__([part for tag in tags for part in upos_and_feats(tag)])
        self.overhead *= 2

    cdef uint8_t* render(self, Batch batch, int first, int end, uint8_t* out) noexcept nogil:
        cdef const uint8_t* tab
        cdef const uint8_t* next_tab
        cdef const Text* parts
        cdef Span field
        cdef int i
        for i in range(first, end):
            if batch.words[i].size != END:
                field, parts = batch.fields[i], self.labels + 2 * batch.cells[i].tag
                tab = <const uint8_t*>memchr(batch.text + field.start, c'\t', field.size)
                next_tab = <const uint8_t*>memchr(tab + 1, c'\t', field.size)
                out = put(out, batch.text + self.cursor.byte, field.start - self.cursor.byte)
                out = put(put(out, parts[0].at, parts[0].size), tab, next_tab + 1 - tab)
                out = put(out, parts[1].at, parts[1].size)
                self.cursor.byte = field.start + field.size
        return out
