"""Cohorts to bytes as cg-proc writes them, with its flags -w, -n, -1 and -g."""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memchr

from tagloom.runtime.cg.program cimport NONE
from tagloom.runtime.cg.store cimport Cohort, Line, cohort_at, line_at, tags_of
from tagloom.runtime.cg.streams.writers cimport Renderer, Shown, put, put_tag, room_for
from tagloom.runtime.cg.tags cimport is_base_form, is_mapping, is_word_form, name_of
from tagloom.runtime.core.spelling cimport (
    Text, decode, is_letter, is_lower, is_upper, to_upper, unicode_of, utf8, width,
)

cdef enum Case:
    AS_IT_IS, ONE_CAPITAL, ALL_CAPITALS

cdef enum:
    # cg-proc looks at UTF-16 units, so to it no character past this one is a letter.
    LAST_UNIT = 0xFFFF


cdef class CgProcRenderer(Renderer):
    """While a cohort is written, `case` is what its next base form is to get, and `is_unknown`
    says that its form begins with @, which marks a word that the other language lacks.
    """

    cdef bint surface_case, shows_forms, first_reading, generation, is_unknown
    cdef Case case

    def __init__(self, store, options):
        super().__init__(store, options)
        self.surface_case, self.shows_forms = options.surface_case, not options.no_word_forms
        self.first_reading, self.generation = options.first_reading, options.generation

    cdef int cohort(self, int cohort, bint is_gone) except -1 nogil:
        cdef const Cohort* at = cohort_at(self.store, cohort)
        cdef const Shown* one
        cdef int i, removed
        cdef bint needs_slash = self.shows_forms
        if is_gone:
            return 0
        cdef Text form = inside(name_of(self.store.tags, at.form), 2)
        cdef Case case = case_of(form, self.store.is_newer) if self.surface_case else AS_IT_IS
        self.is_unknown = form.size and form.at[0] == c'@'
        if at.blank != NONE:
            put(self, self.store.spellings.key(at.blank), self.store.spellings.size(at.blank))
        put(self, b"^", not self.generation)
        if self.shows_forms:
            self.escaped(form)
            for i in range(1, line_at(self.store, at.statics).size if at.statics != NONE else 0):
                put_tag(self, "<", tags_of(line_at(self.store, at.statics))[i], ">")
        for removed in range(1 + self.shows_removed):
            self.arrange_cohort(at, removed)
            if not (removed or self.order.size or self.store.is_newer):
                # Version 1.3.9 writes an empty reading where there is none.
                put(self, b"/", needs_slash)
                needs_slash = True
            if self.first_reading and not removed:
                self.order.size = min(self.order.size, 1)
            for i in range(self.order.size):
                one = <Shown*>self.shown.at + self.order.at[i]
                put(self, b"/\xc2\xac", needs_slash * (1 + 2 * removed))
                needs_slash, self.case = True, case
                self.reading(one.reading.line, at.form, one.group)
        return put(self, b"$", not self.generation)

    cdef int reading(self, int line, int form, int group) except -1 nogil:
        cdef const Line* at = line_at(self.store, line)
        if at.sub != NONE and not self.store.program.left_to_right:
            self.reading(at.sub, form, NONE)
            put(self, b"+", 1)
        if at.base != NONE:
            self.base_form(
                inside(name_of(self.store.tags, at.base), 1),
                inside(name_of(self.store.tags, form), 2),
            )
        if self.trace or not self.generation:
            self.list_tags(line, form, group)
            self.write_tags(self.tags.size - at.marks)
        if at.sub != NONE and self.store.program.left_to_right:
            put(self, b"+", 1)
            self.reading(at.sub, form, NONE)
        return 0

    cdef int write_tags(self, int count) except -1 nogil:
        """`tags` has so many, and then trace marks.

        A tag such as +word joins a word on. It comes last, with its tags up to the next mapping.
        """
        cdef int i, tag, late
        cdef bint is_joined, has_joined = False
        cdef Text name
        for late in range(2):
            is_joined = False
            for i in range(count if has_joined or not late else 0):
                tag = self.tags.at[i]
                name = name_of(self.store.tags, tag)
                if name.size and name.at[0] == c'+':
                    is_joined = has_joined = True
                elif is_joined and is_mapping(self.store.tags, tag):
                    is_joined = False
                if is_joined == late and not (
                    is_base_form(self.store.tags, tag) or is_word_form(self.store.tags, tag)
                ):
                    self.tag(name)
        for i in range(count, self.tags.size):
            put_tag(self, "<", self.tags.at[i], ">")
        return 0

    cdef int tag(self, Text name) except -1 nogil:
        if name.size and name.at[0] == c'+':
            return put(self, name.at, name.size)
        put(self, b"\\", self.generation)
        put(self, b"<", 1)
        # cg-proc writes a tag that begins with & as an empty one.
        put(self, name.at, 0 if name.size and name.at[0] == c'&' else name.size)
        put(self, b"\\", self.generation)
        return put(self, b">", 1)

    cdef int base_form(self, Text base, Text form) except -1 nogil:
        cdef Py_ssize_t at = NONE
        cdef bint is_shouted = self.case == ALL_CAPITALS
        if self.case == ONE_CAPITAL:
            at, self.case = letter_to_raise(base, form, self.store.is_newer), AS_IT_IS
        if self.generation and base.size and base.at[0] == c'@' and not self.is_unknown:
            # The generator did not know the word, and the mark for that is #.
            put(self, b"#", 1)
            base, at = Text(base.at + 1, base.size - 1), at - 1
        if is_shouted:
            with gil:
                return self.capitals(base)
        if at >= 0:
            self.escaped(Text(base.at, at))
            self.character(to_upper(decode(base.at + at)))
            at += width(base.at[at])
            base = Text(base.at + at, base.size - at)
        return self.escaped(base)

    cdef int capitals(self, Text text) except -1:
        """Python's own, since a letter can become several."""
        upper = utf8(unicode_of(text).upper())
        return self.escaped(Text(<const uint8_t*>upper, len(upper)))

    cdef int character(self, uint32_t code) except -1 nogil:
        """One of up to 16 bits, in UTF-8."""
        cdef int size = 1 if code < 0x80 else 2 if code < 0x800 else 3, i
        cdef uint8_t* out = room_for(self, size)
        for i in range(size - 1, 0, -1):
            out[i], code = 0x80 | code & 0x3F, code >> 6
        out[0] = code | (0 if size == 1 else 0xC0 if size == 2 else 0xE0)
        return 0

    cdef int escaped(self, Text text) except -1 nogil:
        cdef uint8_t* out = room_for(self, 2 * text.size + 1)
        cdef Py_ssize_t i, size = 0
        for i in range(text.size):
            out[size] = c'\\'
            size += is_reserved(text.at[i]) or (self.is_unknown and text.at[i] == c'@')
            out[size], size = text.at[i], size + 1
        self.size -= 2 * text.size + 1 - size
        return 0


cdef inline bint is_reserved(uint8_t byte) noexcept nogil:
    return not c'a' <= byte <= c'z' and memchr(b"\\^$/[]{}<>", byte, 10) != NULL


cdef inline Text inside(Text name, int margin) noexcept nogil:
    """A form without its quotes and brackets."""
    return Text(name.at + margin, max(name.size - 2 * margin, 0))


cdef Case case_of(Text form, bint is_newer) noexcept nogil:
    """All capitals if there are two letters or more. Version 1.6 leaves a word like McCoy alone."""
    cdef Py_ssize_t at = 0, letters = 0, capitals = 0
    cdef uint32_t code
    while at < form.size:
        code = decode(form.at + at)
        if code <= LAST_UNIT:
            capitals += is_upper(code) != 0
            letters += is_letter(code) or is_upper(code) or is_lower(code)
        at += width(form.at[at])
    if capitals == letters >= 2:
        return ALL_CAPITALS
    return ONE_CAPITAL if capitals == 1 or (capitals and not is_newer) else AS_IT_IS


cdef Py_ssize_t letter_to_raise(Text base, Text form, bint is_newer) noexcept nogil:
    """Where the first small letter lies in `base`, if `form` has a capital as far in; else NONE.

    Version 1.6 looks at the first character only.
    """
    cdef Py_ssize_t at = 0, other = 0, units = 0
    while at < base.size and not (decode(base.at + at) <= LAST_UNIT and is_lower(decode(base.at + at))):
        units, at = units + 1 + (width(base.at[at]) == 4), at + width(base.at[at])
    if at == base.size or (at and is_newer):
        return NONE
    while other < form.size and units > 0:
        units, other = units - 1 - (width(form.at[other]) == 4), other + width(form.at[other])
    if units or other == form.size or decode(form.at + other) > LAST_UNIT:
        return NONE
    return at if is_upper(decode(form.at + other)) else NONE
