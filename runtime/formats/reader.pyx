"""What all input formats share: the buffer, cutting it into batches, and the place for errors."""

from libc.string cimport memcpy, memmove, strlen

from tagloom.runtime.core.batch cimport BATCH, CAPACITY
from tagloom.runtime.core.spelling cimport continues

from tagloom.runtime.errors import Location, TagloomError


cdef class Reader:
    """Turns UTF-8 into batches: `feed` it, then call `advance` until that returns False.

    A format implements `scan`. It keeps no state of its own, because a sentence that is not yet
    whole is dropped from the end of a batch and scanned again for the next. `by_line` says that the
    format needs whole lines, not just whole tokens, `unit` what messages call those, and `breaks`
    how many line breaks end its sentences.
    """

    def __cinit__(self):
        self.batch = Batch()
        self.buffer = Buffer()
        self.text = self.buffer.data
        self.unit, self.limit = "token", BATCH

    def split_with(self, PipelineStep splitter not None):
        """Have the multiword tokens of each batch split. The batches get shorter, to leave room."""
        cdef int overshoot = CAPACITY - 2 * BATCH
        self.splitter, self.limit = splitter, (CAPACITY // splitter.most_words - overshoot) // 2

    def start(self, str name):
        """Begin a file."""
        self.name = name
        self.begin = self.stop = self.size = self.counted = 0
        self.last = self.inside = self.waiting = self.after_markup = False
        self.newlines = NULL
        self.place = Place(0, 0, 0)

    def feed(self, bytes data not None, bint last=False):
        cdef const char* fresh = data
        cdef Py_ssize_t held = self.size - self.begin, size = held + len(data)
        if size >= 1 << 31:
            self.fail(self.begin, "this is over 2 GB in one piece; divide it")
        with nogil:
            self.count_to(self.begin)
            if self.begin:
                memmove(self.buffer.data, self.text + self.begin, held)
                self.waiting = False
            self.text = <uint8_t*>self.buffer.reserve(size)
            memcpy(self.buffer.data + held, fresh, size - held)
            self.stop = max(self.stop - self.begin, 0)
            self.begin, self.counted, self.size, self.last = 0, 0, size, last
            self.buffer.data[size], self.buffer.data[size + 1] = c'\n', 0
            self.stop = size if last else self.safe_end(held)
            if self.newlines == NULL:
                self.find_newlines(max(held - 1, 0))

    def advance(self):
        """Fill the batch, if enough has arrived."""
        cdef bint filled
        with nogil:
            filled = self.fill()
        return filled

    def location(self, Py_ssize_t at=-1):
        """The place of an offset in the current batch, or of the end of all that was fed."""
        cdef Place place = self.place
        cdef Py_ssize_t counted = self.counted
        self.count_to(self.size if at < 0 else min(at, self.size))
        found = Location(self.name, self.place.line + 1, self.place.column + 1)
        self.place, self.counted = place, counted
        return found

    cdef int fail(self, Py_ssize_t at, str cause) except -1:
        raise TagloomError(cause, self.location(at))

    cdef Py_ssize_t scan(self, Py_ssize_t at, int limit) except -1 nogil:
        """Add tokens from `at` until `stop`, or until the batch has `limit`; return how far."""
        return at

    cdef Py_ssize_t safe_end(self, Py_ssize_t fresh) noexcept nogil:
        """Where the last whole token or line ends. Bytes before `fresh` have been searched."""
        # A last carriage return may be half of a line break.
        cdef Py_ssize_t at = self.size - (self.size > 0 and self.text[self.size - 1] == c'\r')
        while at >= max(fresh, 1):
            if is_break(self.text[at - 1]) or (not self.by_line and is_blank(self.text[at - 1])):
                return at
            at -= 1
        return self.stop

    cdef int fill(self) except -1 nogil:
        cdef bint full = self.size - self.begin >= MAX_PENDING
        cdef Py_ssize_t cut
        self.count_to(self.begin)
        self.batch.text = self.text
        # A batch that is waiting for the end of its first sentence goes on where it stopped.
        if not self.waiting:
            self.batch.begin = self.scanned = self.begin
            self.batch.characters, self.batch.resumes = self.place.characters, self.inside
            self.batch.size = self.batch.markup_count = self.closed = self.kept = 0
            self.batch.missing_breaks = ""
        self.waiting = False

        if self.kept < self.limit:
            self.scanned = self.cut = self.scan(self.scanned, self.limit)
            self.kept = self.batch.size
        if self.kept >= self.limit and not self.closed:
            self.scanned = self.scan(self.scanned, 2 * self.limit)
        if self.last and self.scanned >= self.size:
            finish(self)

        if self.batch.size == self.closed:
            self.batch.kept, cut = self.closed, min(self.scanned, self.size)
            self.inside &= not self.closed
        elif self.closed:
            self.batch.size = self.batch.kept = self.closed
            cut, self.inside = min(self.closed_at, self.size), False
        elif self.batch.size >= 2 * self.limit or full:
            close(self, self.scanned)
            self.batch.kept, cut, self.inside = self.kept, min(self.cut, self.size), True
        else:
            self.waiting = True
            return False
        if cut == self.begin and not self.batch.size:
            if full:
                with gil:
                    self.fail(cut, f"this {self.unit} is over {MAX_PENDING >> 20} MB long; "
                                   "is the file text, and in this format?")
            return False
        self.batch.end = self.begin = cut
        keep_markup(self)
        if self.splitter is not None:
            self.splitter.run(self.batch)
        return True

    cdef void find_newlines(self, Py_ssize_t at) noexcept nogil:
        """Two line breaks like the file's first, if that has arrived."""
        at = next_below(self.text, at, 0x0E)
        while not is_break(self.text[at]):
            at = next_below(self.text, at + 1, 0x0E)
        if self.text[at] == c'\n' and at < self.size:
            self.newlines = "\n\n"
        elif at + 1 < self.size and self.text[at + 1] == c'\n':
            self.newlines = "\r\n\r\n"
        elif at + 1 < self.size + self.last:
            self.newlines = "\r\r"

    cdef void count_to(self, Py_ssize_t at) noexcept nogil:
        """Move `place` forward. The inner loop has no branch, so the C compiler vectorises it."""
        cdef const uint8_t* text = self.text + self.counted
        cdef Py_ssize_t i, block, left = at - self.counted, line_start = at
        cdef uint8_t lines, starts
        if left <= 0:
            return
        while line_start > self.counted and not is_break(self.text[line_start - 1]):
            line_start -= 1
        if line_start > self.counted:
            self.place.column = 0
        for i in range(line_start, at):
            self.place.column += not continues(self.text[i])
        # Counts of 240 bytes fit in a byte, so a vector holds many. As a signed byte, one that
        # continues a UTF-8 character is -65 or less.
        while left:
            block, lines, starts = min(left, 240), 0, 0
            for i in range(block):
                lines += (text[i] == c'\n') | ((text[i] == c'\r') & (text[i + 1] != c'\n'))
                starts += <signed char>text[i] > -65
            self.place.line += lines
            self.place.characters += starts
            text += block
            left -= block
        self.counted = at


cdef void finish(Reader reader) noexcept nogil:
    """At the end of a file, close its last sentence and its last line."""
    cdef const char* newlines = reader.newlines
    cdef bint ends_line = reader.size == 0 or is_break(reader.text[reader.size - 1])
    cdef int missing = reader.by_line and not ends_line
    if is_open(reader):
        missing = max(reader.breaks - ends_line, 0)
        close(reader, reader.size)
    if newlines == NULL:
        newlines = "\n\n"
    reader.batch.missing_breaks = newlines + (2 - missing) * (strlen(newlines) // 2)


cdef void keep_markup(Reader reader) noexcept nogil:
    """Drop the markup that lies past the end of the batch, and will be read again."""
    cdef Markup* markup = <Markup*>reader.batch.markup.data
    cdef int count = reader.batch.markup_count
    while count and markup[count - 1].line.start >= reader.batch.end:
        count -= 1
    reader.batch.markup_count = count
    reader.after_markup = follows_markup(reader)
