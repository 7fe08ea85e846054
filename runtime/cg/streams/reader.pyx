"""What the two formats share: the buffer, the making of a cohort, and places for errors."""

from libc.string cimport memchr, memcpy, memmove

from tagloom.runtime.cg.cohort_builder cimport MAX_LEVELS, MAX_READINGS, MAX_TAGS, add_tag, count_of
from tagloom.runtime.core.int_vector cimport push
from tagloom.runtime.cg.program cimport END_TAG, NONE, START_TAG, Program
from tagloom.runtime.cg.sections cimport cell_count
from tagloom.runtime.cg.store cimport MAPPED, facts_of
from tagloom.runtime.core.memory cimport prefetch
from tagloom.runtime.core.spelling cimport Text, continues

from tagloom.runtime.core.memory import dense_buffer
from tagloom.runtime.errors import Location, TagloomError

cdef enum:
    MAX_PENDING = 1 << 24


cdef class Engine:
    """Runs a grammar on a stream: `start` it, then `feed` it, and write what that returns.

    `levels` holds the tags of the reading that is being read, and `level_starts` where each of
    its levels begins. `windows` makes a subclass of `Windows`, if more is to be done with them.
    """

    def __init__(self, Program program not None, options, renderer, windows=None):
        self.windows = (windows or Windows)(program, options, renderer)
        self.builder, self.tags = self.windows.builder, self.windows.store.tags
        self.buffer, self.scratch = dense_buffer(), Buffer()
        self.levels, self.level_starts = IntVector(), IntVector()
        self.null_flush = options.null_flush

    def start(self, str name, line=1, column=1):
        self.name, self.line, self.column, self.size = name, line - 1, column - 1, 0
        self.has_exited = False
        self.reset()

    def feed(self, bytes data not None, bint last=False, bint is_cut=False):
        """`is_cut` says that what looks like a cohort comes next: a ^, or a line that is a head."""
        cdef Py_ssize_t done = 0, fresh = self.size
        cdef const uint8_t* null
        self.text = <uint8_t*>self.buffer.reserve(self.size + len(data))
        memcpy(self.buffer.data + self.size, <const char*>data, len(data))
        self.size += len(data)
        self.windows.out_size = 0
        with nogil:
            while self.null_flush:
                null = <const uint8_t*>memchr(self.text + fresh, 0, self.size - fresh)
                if null == NULL:
                    break
                self.read(done, null - self.text, True)
                self.windows.flush()
                self.windows.put(Text(null, 1))
                self.reset()
                done = fresh = null + 1 - self.text
            done = self.read(done, self.size, last or (is_cut and self.by_line))
            if last:
                self.windows.flush()
            elif is_cut and done == self.size:
                self.windows.decide(True)
            self.count_to(done, &self.line, &self.column)
            memmove(self.buffer.data, self.text + done, self.size - done)
            self.size -= done
        if self.size > MAX_PENDING or self.windows.text_size > 4 * MAX_PENDING:
            self.fail(0, f"over {MAX_PENDING >> 20} MB without a new cohort; is the format right?")
        return self.windows.out.data[:self.windows.out_size]

    @property
    def is_between_windows(self):
        """Whether all that was fed has been written."""
        return not self.size and cell_count(self.windows) - 1 == self.windows.written

    def pass_over(self, bytes data not None):
        """Between windows, count lines that another engine reads. Returns where they begin."""
        place = self.location()
        self.text = data
        self.count_to(len(data), &self.line, &self.column)
        self.text = self.buffer.data
        self.reset()
        return place

    def location(self, Py_ssize_t at=-1):
        """The place of an offset in the buffer, or of the end of all that was fed."""
        cdef int64_t line = self.line, column = self.column
        self.count_to(self.size if at < 0 else at, &line, &column)
        return Location(self.name, line + 1, column + 1)

    cdef void count_to(self, Py_ssize_t end, int64_t* line, int64_t* column) noexcept nogil:
        cdef const uint8_t* text = self.text
        cdef Py_ssize_t i, block, start = end, lines = 0
        cdef uint8_t some
        # A count of one byte lets the compiler add many at once.
        for block in range(0, end, 240):
            some = 0
            for i in range(block, min(block + 240, end)):
                some += text[i] == c'\n'
            lines += some
        while start and text[start - 1] != c'\n':
            start -= 1
        line[0], column[0] = line[0] + lines, 0 if lines else column[0]
        for i in range(start, end):
            column[0] += not continues(text[i])

    cdef int fail(self, Py_ssize_t at, str cause) except -1:
        raise TagloomError(cause, self.location(at))

    cdef int refuse(self, Py_ssize_t at, const char* cause) except -1 with gil:
        return self.fail(at, cause.decode())

    cdef void reset(self) noexcept nogil:
        pass

    cdef Py_ssize_t read(self, Py_ssize_t at, Py_ssize_t end, bint last) except -1 nogil:
        """Take the cohorts and text that are known to be whole, and return how far they go."""
        return end

    cdef void look_up(self) noexcept nogil:
        """Look up all that lies `ahead` together, so that the cache misses overlap."""
        cdef Ahead* ahead = &self.ahead
        cdef int i
        ahead.next, ahead.clearings = 0, self.windows.inputs.clearings
        self.windows.inputs.get_many(ahead.starts, ahead.sizes, ahead.count, ahead.cohorts)
        for i in range(ahead.count):
            prefetch(facts_of(self.windows.store, max(ahead.cohorts[i], 0)))

    cdef Py_ssize_t unit_end(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        """In Apertium's format, the $ that closes the ^ here, or `end`.

        Each later ^ is taken to begin a unit too. Where that is wrong, a look-up is wasted.
        """
        cdef Ahead* ahead = &self.ahead
        cdef const uint8_t* start = self.text + at
        if at >= ahead.end:
            ahead.count = 0
            while start != NULL and ahead.count < MANY:
                ahead.end = find_unescaped(self.text, start + 1 - self.text, end, c'$')
                ahead.starts[ahead.count] = start
                ahead.sizes[ahead.count] = self.text + ahead.end - start
                ahead.count += 1
                start = self.text + ahead.end
                if ahead.end + 2 < end and start[1] == c' ' and start[2] == c'^':
                    start += 2
                else:
                    start = <const uint8_t*>memchr(start, c'^', end - ahead.end)
            self.look_up()
        while ahead.next + 1 < ahead.count and ahead.starts[ahead.next] < self.text + at:
            ahead.next += 1
        if ahead.starts[ahead.next] == self.text + at:
            return at + ahead.sizes[ahead.next]
        return find_unescaped(self.text, at + 1, end, c'$')

    cdef int known_unit(self, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
        """After `unit_end`, the cohort that these bytes have been read as before, or NONE."""
        cdef const Ahead* ahead = &self.ahead
        cdef int next = ahead.next
        if ahead.starts[next] == self.text + at and ahead.sizes[next] == end - at:
            if ahead.cohorts[next] != NONE and ahead.clearings == self.windows.inputs.clearings:
                return ahead.cohorts[next]
        return self.windows.inputs.get(self.text + at, end - at)

    cdef int add_level(self, Py_ssize_t at) except -1 nogil:
        if self.level_starts.size == MAX_LEVELS:
            self.too_large(at)
        return push(self.level_starts, self.levels.size)

    cdef int add_reading(self, bint main_is_last, int spelling) except -1 nogil:
        """Add the reading in `levels` to the builder. Each level begins with its base form."""
        cdef int i, j, level, tag, end, sub = NONE, count = self.level_starts.size
        for i in range(count):
            level = i if main_is_last else count - 1 - i
            end = self.level_starts.at[level + 1] if level + 1 < count else self.levels.size
            self.builder.begin_line(self.levels.at[self.level_starts.at[level]], sub)
            for j in range(self.level_starts.at[level] + 1, end):
                tag = self.levels.at[j]
                if tag != START_TAG and tag != END_TAG:
                    add_tag(self.builder, tag)
            if i + 1 < count:
                if self.builder.mappings.size:
                    self.builder.tags.extend(self.builder.mappings.at, self.builder.mappings.size)
                    self.builder.line.mapping = self.builder.mappings.at[0]
                    self.builder.line.flags = MAPPED
                sub = self.builder.close_line()
            elif self.builder.tags.size + self.builder.mappings.size > MAX_TAGS:
                self.builder.is_overgrown = True
            elif count_of(self.builder) <= MAX_READINGS:
                self.builder.add_reading(spelling if self.builder.mappings.size < 2 else NONE, True)
        self.levels.size = self.level_starts.size = 0
        return 0

    cdef int begin(self, int form) except -1 nogil:
        """Begin a cohort, with the tags in `levels` as its static tags."""
        self.builder.begin(form)
        self.builder.is_new = form == self.tags.names.count - 1
        if self.levels.size:
            self.builder.begin_line(NONE, NONE)
            self.builder.tags.extend(self.levels.at, self.levels.size)
            self.builder.head.statics, self.levels.size = self.builder.close_line(), 0
        return 0

    cdef int finish(self, Py_ssize_t at) except -1 nogil:
        self.builder.imply_reading()
        if self.windows.program.reopened.size:
            self.builder.reopen()
        cdef int cohort = self.builder.close()
        if self.builder.is_overgrown:
            self.too_large(at)
        return cohort

    cdef int too_large(self, Py_ssize_t at) except -1 with gil:
        cause = f"a cohort has {MAX_READINGS:,} readings at most, and a reading {MAX_TAGS:,} tags"
        return self.fail(at, f"{cause} and {MAX_LEVELS} sub-readings")
