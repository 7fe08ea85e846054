"""What the tokenizer knows of characters: their traits, grapheme clusters and HTML entities."""

from libc.stdlib cimport strtoul

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport (
    Text, is_digit, is_letter, is_space, is_upper, to_lower, unicode_of, utf8,
)
from tagloom.runtime.formats.unspaced cimport SPACED, script_of

import unicodedata

cdef enum:
    MAX_NAME = 32


cdef uint32_t _code
for _code in range(128):
    TRAITS[_code] = <uint32_t>to_lower(_code) << FOLDED_SHIFT | (
        LETTER | CAPITAL * is_upper(_code) if is_letter(_code) else DIGIT if is_digit(_code)
        else SPACE if is_space(_code) else APOSTROPHE if _code == c"'"
        else STOP if among(_code, ".!?") else CLOSING if among(_code, ")]}") else OTHER
    ) | (CONTROL << PART_SHIFT if _code < 0x20 or _code == 0x7F else 0)

# For each set that has been asked about, the codes at which its ranges begin and end.
cdef dict edges_of = {}


cdef bint is_in(uint32_t code, str name) except -1:
    """Whether one of the sets of `unicode_ranges` has the character. ASCII text never asks."""
    cdef Buffer edges = edges_of.get(name)
    if edges is None:
        edges = edges_of[name] = read_edges(name)
    cdef Py_ssize_t middle, low = 0, high = edges.room // sizeof(uint32_t)
    # The edges before `low` are at or below the code, and those from `high` on are above it.
    while low < high:
        middle = (low + high) // 2
        if (<uint32_t*>edges.data)[middle] <= code:
            low = middle + 1
        else:
            high = middle
    return low % 2


cdef Buffer read_edges(str name):
    from tagloom.runtime.formats import unicode_ranges

    cdef list numbers = getattr(unicode_ranges, name).encode().split()
    cdef Buffer edges = Buffer(len(numbers) * sizeof(uint32_t))
    cdef Py_ssize_t i
    for i in range(len(numbers)):
        (<uint32_t*>edges.data)[i] = strtoul(<bytes>numbers[i], NULL, 16)
    return edges


cdef Part find_part(uint32_t code):
    if 0xC0 <= code < 0x300 or 0x3400 <= code < 0xA000:
        return PLAIN
    if code in (0x200C, 0x200D):
        return JOINER if code == 0x200D else NON_JOINER
    if 0x1F1E6 <= code <= 0x1F1FF:
        return REGIONAL
    if 0xAC00 <= code <= 0xD7A3:
        return SYLLABLE_LVT if (code - 0xAC00) % 28 else SYLLABLE_LV
    if is_in(code, "LINKER"):
        return LINKER if is_in(code, "EXTEND") else LINKING_LETTER
    for part, name in (
        (EXTEND, "EXTEND"), (SPACING_MARK, "SPACING_MARK"), (CONTROL, "CONTROL"),
        (PREPEND, "PREPEND"), (PICTOGRAPH, "PICTOGRAPH"), (CONSONANT, "CONSONANT"),
        (JAMO_L, "LEADING_JAMO"), (JAMO_V, "VOWEL_JAMO"), (JAMO_T, "TRAILING_JAMO"),
    ):
        if is_in(code, name):
            return part
    return PLAIN


cdef uint32_t find_traits(uint32_t code) noexcept with gil:
    cdef Part part = find_part(code)
    cdef uint32_t traits, folded = to_lower(code)
    text = chr(code)
    category = unicodedata.category(text)
    if text in "’ʼ´＇׳":
        traits, folded = APOSTROPHE, c"'"
    elif text in "‐‑﹣－":
        traits, folded = OTHER, c'-'
    elif text == "״":
        traits, folded = OTHER, c'"'
    elif is_space(code) or text in "\ufeff\u200b":
        traits = SPACE
    elif part == CONTROL:
        traits = INVISIBLE if is_in(code, "INVISIBLE") else OTHER
    elif part >= EXTEND or category[0] == "M":
        traits = COMBINING
    elif is_letter(code) or part == PREPEND:
        traits = LETTER | CAPITAL * is_upper(code)
        traits |= UNSPACED if script_of(code) != SPACED else 0
    elif text == "…" or is_in(code, "TERMINATOR"):
        traits = STOP
    else:
        traits = DIGIT if is_digit(code) else OTHER
    traits |= CLOSING if category in ("Pe", "Pf") else 0
    TRAITS[code] = traits | part << PART_SHIFT | folded << FOLDED_SHIFT
    return TRAITS[code]


cdef const uint8_t* cluster_end(const uint8_t* start) noexcept nogil:
    """The end of the extended grapheme cluster that begins here. A blank ends it in any case."""
    cdef const uint8_t* at = start + width(start[0])
    cdef Part before = part_of(traits_at(start)), part
    # Whether the cluster so far ends in half a flag; in a pictograph with its marks; in that and a
    # joiner; in a linker with its marks.
    cdef bint half = before == REGIONAL, picture = before == PICTOGRAPH, joined = False
    cdef bint linked = before in (LINKER, LINKING_LETTER)
    while before != CONTROL and class_at(at) != SPACE:
        part = part_of(traits_at(at))
        if part == CONTROL or not (
            part >= EXTEND
            or before == PREPEND
            or (part == REGIONAL and half)
            or (part == PICTOGRAPH and joined)
            or (part == CONSONANT and linked)
            or (before == JAMO_L and part in (JAMO_L, JAMO_V, SYLLABLE_LV, SYLLABLE_LVT))
            or (before in (JAMO_V, SYLLABLE_LV) and part in (JAMO_V, JAMO_T))
            or (before in (JAMO_T, SYLLABLE_LVT) and part == JAMO_T)
        ):
            break
        half, joined = part == REGIONAL and not half, picture and part == JOINER
        picture = part == PICTOGRAPH or (picture and part in (EXTEND, LINKER, NON_JOINER))
        linked = part in (LINKER, LINKING_LETTER) or (linked and part in (EXTEND, JOINER))
        before, at = part, at + width(at[0])
    return at


cdef const uint8_t* lengthened(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """To the end of a cluster, and over any marks and invisible characters after that."""
    cdef uint32_t after = traits_at(end)
    if class_of(after) == SPACE:
        return end
    if class_of(after) >= COMBINING or (after | traits_at(previous(end))) & PART_BITS:
        while start < end or class_at(start) >= COMBINING:
            start = cluster_end(start)
        return start
    return end


cdef Interner entity_names = None
cdef Buffer entity_codes = None


cdef void read_entities() noexcept with gil:
    global entity_names, entity_codes
    from html.entities import html5

    cdef Interner names = Interner(len(html5))
    cdef Buffer codes = Buffer(len(html5) * sizeof(uint32_t))
    cdef bytes key
    for name, text in html5.items():
        if name.endswith(";"):
            key = name[:len(name) - 1].encode()
            (<uint32_t*>codes.data)[names.add(<char*>key, len(key))] = ord(text[0])
    # Another thread may have got here first, and be reading its tables without the GIL.
    if entity_names is None:
        entity_codes = codes
        entity_names = names


cdef Char entity_at(const uint8_t* at) noexcept nogil:
    """What `&name;` or `&#number;` stands for, or else the ampersand that is here.

    Only as a letter, an apostrophe or an invisible character is it more than a symbol.
    """
    cdef const uint8_t* name = at + 1 + (at[1] == c'#')
    cdef const uint8_t* end = name
    cdef char* read
    cdef unsigned long code = 0
    cdef uint32_t traits
    cdef bint hexadecimal = name[0] | 0x20 == c'x'
    cdef int index
    while end[0] < 0x80 and is_word(end) and end < name + MAX_NAME:
        end += 1
    if end[0] == c';' and end > name:
        if at[1] == c'#':
            code = strtoul(<const char*>name + hexadecimal, &read, 16 if hexadecimal else 10)
            code = code if <const uint8_t*>read == end else 0
        else:
            if entity_names is None:
                read_entities()
            index = entity_names.find(name, end - name)
            code = (<uint32_t*>entity_codes.data)[index] if index >= 0 else 0
    if not 0 < code < 0x110000:
        return Char(TRAITS[c'&'], c'&', at + 1)
    traits = traits_of(code)
    if class_of(traits) not in (LETTER, APOSTROPHE, INVISIBLE):
        traits &= ~<uint32_t>CLASS_BITS
    return Char(traits, code, end + 1)


cdef uint64_t key_of(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """A hash of the folded text, which stands for it in the tokenizer's tables.

    It has 64 bits, so two words that a text and a table really hold never share one.
    """
    cdef uint64_t key = 0
    cdef Char char
    while start < end:
        char = char_at(start)
        if is_apostrophe(char) and (key or char.end < end):
            key = with_character(key, c"'")
        elif class_of(char.traits) != INVISIBLE:
            key = with_character(key, folded_of(char.traits))
        start = char.end
    return key


def folded(str text):
    """In lower case, with plain hyphens and apostrophes, and without entities or the invisible."""
    cdef bytes data = utf8(text)
    cdef const uint8_t* at = data
    cdef const uint8_t* end = at + len(data)
    cdef Char char
    codes = []
    while at < end:
        char = char_at(at)
        if class_of(char.traits) != INVISIBLE:
            codes.append(chr(folded_of(char.traits)))
        at = char.end
    return "".join(codes)


def clusters(str text):
    """The grapheme clusters of a text that has no blanks."""
    cdef bytes data = utf8(text + "\n")
    cdef const uint8_t* at = data
    cdef const uint8_t* end
    found = []
    while class_at(at) != SPACE:
        end = cluster_end(at)
        found.append(unicode_of(Text(at, end - at)))
        at = end
    return found
