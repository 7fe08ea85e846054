"""Between batches and Python's lists and strings."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy

from tagloom.runtime.batch cimport END, Batch, Span
from tagloom.runtime.memory cimport Buffer
from tagloom.runtime.reader cimport Reader, add, close
from tagloom.runtime.spelling cimport Text, continues, text_of, unicode_of, utf8

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object)
    void* PyUnicode_DATA(object)


cdef class ListReader(Reader):
    """Reads what `pack` makes, so that lists take the same way as files."""

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        cdef Py_ssize_t end
        while at < self.stop and self.batch.size < limit:
            if self.text[at] == AFTER_SENTENCE:
                at += 1
                close(self, at)
            else:
                end = <const uint8_t*>memchr(self.text + at, AFTER_WORD, self.stop - at) - self.text
                add(self, at, end)
                at = end + 1
        return at


def pack(list sentences):
    cdef Buffer packed = Buffer(256)
    cdef Py_ssize_t size = 0
    cdef Text text
    cdef list words
    for words in sentences:
        for word in words:
            if not isinstance(word, str):
                raise TypeError(f"a token is a str, not {type(word).__name__}: {word!r}")
            if PyUnicode_IS_ASCII(word):
                text = Text(<const uint8_t*>PyUnicode_DATA(word), len(word))
            else:
                data = utf8(str(word))
                text = text_of(data)
            memcpy(<uint8_t*>packed.reserve(size + text.size + 1) + size, text.at, text.size)
            size += text.size + 1
            packed.data[size - 1] = AFTER_WORD
        size += 1
        (<uint8_t*>packed.reserve(size))[size - 1] = AFTER_SENTENCE
    return packed.data[:size]


def collect_pairs(Batch batch not None, tuple tags, list sentences, list out):
    """Add (word, tag) to `out`, whose last list is the sentence not yet ended."""
    cdef list pairs = out[len(out) - 1]
    cdef int i
    for i in range(batch.kept):
        if batch.words[i].size == END:
            pairs = []
            out.append(pairs)
        else:
            word = (<list>sentences[len(out) - 1])[len(pairs)]
            pairs.append((word, tags[batch.cells[i].tag]))


def collect_tokens(Batch batch not None, tuple tags, token_type, list out):
    """Add tokens with their character offsets to `out`, as `collect_pairs` does."""
    cdef list tokens = out[len(out) - 1]
    cdef Py_ssize_t at = batch.begin
    cdef int64_t start = batch.characters
    cdef Span word
    cdef int i
    for i in range(batch.kept):
        word = batch.words[i]
        if word.size == END:
            tokens = []
            out.append(tokens)
            continue
        while at < word.start:
            start += not continues(batch.text[at])
            at += 1
        text = string(batch, word)
        fields = (text, tags[batch.cells[i].tag], start, start + len(text))
        tokens.append(tuple.__new__(token_type, fields))


def fields(Batch batch not None):
    """For each token its word, its field and where the field lies; None at a sentence's end."""
    cdef list found = []
    cdef Span field
    cdef int i
    for i in range(batch.kept):
        field = batch.fields[i]
        found.append(
            None
            if batch.words[i].size == END
            else (string(batch, batch.words[i]), string(batch, field), field.start)
        )
    return found


def covered(Batch batch not None):
    """The offset at which the batch begins, and its bytes, with any missing line breaks."""
    return batch.begin, batch.text[batch.begin:batch.end] + <bytes>batch.missing_breaks


cdef inline str string(Batch batch, Span span):
    return unicode_of(Text(batch.text + span.start, span.size))
