"""The tokenizer, corrected by a model's cutting patterns. `compiler/reference/cuts` defines them.

The tokenizer's tokens are divided into *pieces*: runs of letters, runs of digits and single
symbols. Each *gap* between two pieces is inside a token, between tokens, or between sentences.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from tagloom.runtime.core.batch cimport CAPACITY, END, Span
from tagloom.runtime.core.hashing cimport GOLDEN_64, SECOND_64
from tagloom.runtime.core.memory cimport Buffer, count_trailing_zeros, load8, prefetch
from tagloom.runtime.core.simd cimport bytes_within
from tagloom.runtime.core.spelling cimport Text, is_lower, unicode_of, utf8, width
from tagloom.runtime.core.tables cimport Tables, require
from tagloom.runtime.formats.characters cimport *
from tagloom.runtime.formats.chunk_memo cimport has_stop, lasts_from, put_tokens
from tagloom.runtime.formats.lookahead cimport Gap, along_line, whole_gap
from tagloom.runtime.formats.plain_text cimport FILTER_BITS
from tagloom.runtime.formats.reader cimport add, close, is_blank
from tagloom.runtime.formats.tokenizer cimport TextReader, fingerprint

from tagloom.runtime.errors import Location
from tagloom.runtime.formats.characters import folded
from tagloom.runtime.modelfile import damaged

# Models store the places of these, and the numbers of the decisions.
CLASSES = ("any", "letters", "lower", "capital", "upper", "initial", "letters:1", "letters:2-3",
           "digits", "digits:1-2", "digits:3", "digits:4", "symbol")
JOINS, CUTS, ENDS, BLANK = JOIN, CUT, FINISH, WITH_BLANK
LONGEST = MAX_PATTERN

cdef enum:
    ANY = 1, LETTERS = 2, LOWER = 4, CAPITALISED = 8, UPPER = 16, INITIAL = 32, ONE_LETTER = 64
    FEW_LETTERS = 128, DIGITS = 256, FEW_DIGITS = 512, THREE_DIGITS = 1024, FOUR_DIGITS = 2048
    SYMBOL = 4096, CLASS_COUNT = 13
    OF_LETTERS = ANY | (DIGITS - LETTERS), OF_DIGITS = ANY | (SYMBOL - DIGITS)
    OF_CAPITALS = CAPITALISED | UPPER | INITIAL
    # The end of a paragraph counts as a capitalised word.
    OF_EDGES = ANY | LETTERS | CAPITALISED
    JOIN = 1, CUT = 2, FINISH = 3, WITH_BLANK = 4
    MAX_PATTERN = 16
    # A token of more pieces is one piece. So is any token once the window is nearly full.
    MAX_PIECES = 24, WINDOW = 128, WINDOW_ROOM = 2 * WINDOW + MAX_PIECES + 64
    # A step may overfill the batch by fewer than 64 items.
    MAX_TOKENS = 60
    FILTER_SHIFT = 64 - 15, MEMO_SHIFT = 64 - 14, MAX_CHUNK = 31
    # In a set of nodes, those with arcs after a blank share so many bits. ALWAYS is in every
    # chunk's `follows`.
    NODE_BITS = 30, ALWAYS = 1 << NODE_BITS


cdef struct Piece:
    const uint8_t* start
    const uint8_t* end
    uint64_t key
    uint16_t classes
    uint8_t usual, decided  # about the gap after it: the tokenizer's decision, and a pattern's or 0
    bint resumable          # whether a step of the tokenizer ends here
    int rank                # of the pattern that decided


# The patterns that begin with the same tests and blanks share a path of the trie.
cdef struct Node:
    uint16_t[2] classes     # the classes that lead on, without and with a blank before them
    uint8_t[2] has_words
    bint is_specific        # whether the path names a word or digits
    int rank                # 1 + the number of the pattern that ends here, or 0
    uint32_t decisions      # two bits for each of its gaps
    uint32_t bit            # in a set of nodes, or 0 if no arc after a blank can change anything


# What is known of a chunk; see `chunk_memo`. No match spans the space between two chunks unless the
# first `opens` a node from which the second `follows` an arc.
cdef struct Summary:
    uint64_t key
    uint32_t opens, follows
    uint32_t lasts          # where tokens end inside it, if no such match does
    bint is_cut             # whether `lasts` and `opens` are known yet


# A piece as far as a quick look shows it.
cdef struct Glance:
    uint64_t key            # of its letters, or else of its first character
    uint16_t classes        # those that it may have
    bint is_sure


cdef struct Arc:
    uint64_t label
    int target


cdef inline uint64_t label_of(int node, bint blank, uint64_t test) noexcept nogil:
    """`test` is a class's bit, or a word's key. The key of a word with a capital is inverted."""
    return (test + (2 * node + blank + 1) * SECOND_64) * GOLDEN_64


cdef inline const uint8_t* glance(const uint8_t* start, Glance* seen) noexcept nogil:
    """The end of the plain letters that begin here. `seen` tells what piece may begin here."""
    cdef const uint8_t* end = start
    cdef uint32_t first = traits_at(start), traits = first
    cdef uint64_t key = 0
    if class_of(first) != LETTER:
        seen.key = with_character(0, folded_of(first))
        seen.classes = OF_DIGITS if class_of(first) == DIGIT else ANY | SYMBOL
        seen.is_sure = c' ' < start[0] < 0x80 and start[0] not in b"&`"
        return start
    while True:
        while <uint8_t>(end[0] - c'a') < 26:
            key, end = with_character(key, end[0]), end + 1
        traits = traits_at(end)
        if traits & (CLASS_BITS | UNSPACED) not in (LETTER, COMBINING):
            break
        end, key = end + width(end[0]), with_character(key, folded_of(traits))
    seen.key = key
    seen.is_sure = end[0] != c'&' and class_of(traits) not in (LETTER, INVISIBLE)
    seen.classes = OF_LETTERS - (LOWER if first & CAPITAL else OF_CAPITALS)
    return end


cdef inline uint64_t chunk_key(const uint8_t* start, Py_ssize_t size) noexcept nogil:
    """A hash of a few bytes. It has 64 bits, so two chunks of a text never share one."""
    cdef uint64_t key = size * GOLDEN_64
    while size > 16:
        key, start, size = (key ^ key >> 32 ^ load8(start)) * SECOND_64, start + 8, size - 8
    key = (key ^ key >> 32 ^ load8(start) << 8 * (8 - min(size, 8))) * SECOND_64
    key ^= load8(start + max(size - 8, 0)) & -<uint64_t>(size > 8)
    return (key ^ key >> 32) * GOLDEN_64


cdef const uint8_t* read_piece(
    Piece* piece, const uint8_t* start, const uint8_t* bound
) noexcept nogil:
    """The first piece of the text from `start` to `bound`, with its key and its classes."""
    cdef Char char = char_at(min(skip(start, INVISIBLE), previous(bound)))
    cdef Class kind = class_of(char.traits)
    cdef const uint8_t* end = char.end
    cdef uint32_t first = char.code, some = char.traits, every = char.traits
    cdef uint64_t key = with_character(0, folded_of(char.traits))
    cdef int count = 1
    while end < bound and LETTER <= kind <= DIGIT:
        if <uint8_t>(end[0] - c'a') < 26 and kind == LETTER:
            key, end, count, every = with_character(key, end[0]), end + 1, count + 1, 0
            continue
        char = char_at(end)
        if class_of(char.traits) == kind:
            count, some, every = count + 1, some | char.traits, every & char.traits
        elif class_of(char.traits) < COMBINING:
            break
        if class_of(char.traits) != INVISIBLE:
            key = with_character(key, folded_of(char.traits))
        end = char.end
    piece.start, piece.end, piece.key = start, min(token_end(start, end), bound), key
    if piece.end > end:
        piece.key = key_of(start, piece.end)
    if some & UNSPACED:
        piece.classes, piece.key = ANY, 0
    elif kind == LETTER:
        piece.classes = ANY | LETTERS | (ONE_LETTER if count == 1 else FEW_LETTERS * (count <= 3))
        if every & CAPITAL:
            piece.classes |= INITIAL if count == 1 else UPPER
        piece.classes |= CAPITALISED if traits_of(first) & CAPITAL else LOWER * is_lower(first)
    elif kind == DIGIT:
        piece.classes = ANY | DIGITS | (FEW_DIGITS << max(count - 2, 0) if count <= 4 else 0)
    else:
        piece.classes = ANY | SYMBOL
        if piece.end < bound and is_apostrophe(char) and class_at(piece.end) == LETTER:
            piece.key = with_character(0, c"'")
    return piece.end


cdef inline uint32_t classes_of_word(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """Most words begin with four ASCII letters, of which the second is small."""
    cdef Piece piece
    if end - start > 3 and not load8(start) & 0x80808080U and start[1] >= c'a':
        return ANY | LETTERS | (LOWER if start[0] >= c'a' else CAPITALISED)
    read_piece(&piece, start, end)
    return piece.classes


@cython.final
cdef class CutsReader(TextReader):
    """Its step takes the *window* of pieces up to the next place that no match spans.

    The tokenizer's own steps fill the window as the matches ask for more. They add their tokens
    to `draft`, which stands in for the batch's words meanwhile.
    """

    cdef Buffer nodes, arcs, draft, filter, memo, is_named
    cdef int shift, count, reach
    # The window is `exhausted` if it can grow no more. Its last piece `is_edge` if it stands for
    # the end of a paragraph.
    cdef bint exhausted, is_edge
    # While a chunk is cut `alone`, matches stop at its blank and note there which nodes it `opens`.
    cdef bint alone
    cdef uint32_t opens
    # The nodes with an arc for each class after a blank: for any piece, and for one that is a whole
    # chunk. `filter` has those for the keys of the pieces that arcs name.
    cdef uint32_t[2][CLASS_COUNT] followed
    # The node that each class opens as the first piece of a match.
    cdef uint32_t[CLASS_COUNT] opened
    # Words of ASCII letters share summaries, by their capital and their size, unless the filter
    # `is_named` says that a pattern may name them beside a blank. It has a bit for either case.
    cdef Summary[2][4] shapes
    # The last glance after a blank: its start, its end, and what it showed.
    cdef const uint8_t* glanced
    cdef const uint8_t* glanced_end
    cdef Glance seen
    cdef Piece[WINDOW_ROOM] pieces

    def __cinit__(self):
        self.draft = Buffer((CAPACITY + 2 * WINDOW_ROOM) * sizeof(Span))
        self.memo = Buffer(sizeof(Summary) << 64 - MEMO_SHIFT)
        self.filter = Buffer(sizeof(uint32_t) << 64 - FILTER_SHIFT)
        self.is_named = Buffer(1 << FILTER_BITS)

    def __init__(self, model, bint by_lines=False):
        TextReader.__init__(self, model, by_lines)
        try:
            self.load(Tables(model.arrays))
        except (LookupError, TypeError, ValueError):
            raise damaged("its cutting patterns cannot be read", Location(model.name)) from None

    cdef int load(self, Tables tables) except -1:
        cdef list texts = tables.strings("cuts.words").strings()
        cdef list words = [utf8(text) + bytes(8) for text in texts]
        cdef Py_ssize_t i, size = tables.length("cuts.tests")
        cdef const int32_t* tests = tables.ints("cuts.tests", size, -CLASS_COUNT, len(words))
        cdef const uint16_t* gaps = tables.shorts("cuts.gaps", size, 2 * WITH_BLANK)
        cdef int at = 0, depth = 0, made = 1, rank = 0, bits = 0, sized, capitals
        cdef uint32_t mark, decisions = 0
        cdef bint blank = False
        cdef bytes word
        cdef Piece piece
        cdef Arc* arc
        self.shift = 62 - int(size).bit_length()
        self.arcs = Buffer(sizeof(Arc) << 64 - self.shift)
        self.nodes = Buffer((size + 1) * sizeof(Node))
        cdef Node* nodes = <Node*>self.nodes.data
        cdef Buffer named = Buffer(len(words) * sizeof(Piece))
        marks = []
        for i, word in enumerate(words):
            require(len(word) > 8, "cuts.words")
            read_piece(<Piece*>named.data + i, word, <const uint8_t*>word + len(word) - 8)
            word = utf8(folded(texts[i])) + bytes(8)
            marks.append(fingerprint(word, max(len(word) - 8, 1)))
        for i in range(size):
            if tests[i] < 0:
                piece.key = piece.classes = 1 << ~tests[i]
                nodes[at].classes[blank] |= piece.classes
            else:
                piece = (<Piece*>named.data)[tests[i]]
                piece.key = ~piece.key if piece.classes & CAPITALISED else piece.key
                nodes[at].has_words[blank] = True
                if blank or (not depth and gaps[i] & WITH_BLANK):
                    mark = marks[tests[i]]
                    self.is_named.data[mark] |= 2 if piece.classes & CAPITALISED else 3
            # Two pieces with a plain blank change nothing, unless another pattern matches there.
            if blank and (depth > 1 or gaps[i] or decisions != CUT):
                if not nodes[at].bit:
                    nodes[at].bit, bits = 1 << bits % NODE_BITS, bits + 1
                self.note_arc(nodes[at].bit, piece, tests[i], not gaps[i] or gaps[i] & WITH_BLANK)
            arc = self.arc(label_of(at, blank, piece.key))
            if not arc.target:
                arc[0], made = Arc(label_of(at, blank, piece.key), made), made + 1
                nodes[arc.target].is_specific = nodes[at].is_specific or (
                    piece.classes & ((OF_DIGITS - ANY) | LETTERS * (tests[i] >= 0))
                )
            at, blank = arc.target, gaps[i] & WITH_BLANK != 0
            decisions, depth = decisions | (gaps[i] & 3) << 2 * depth, depth + 1
            if not gaps[i]:
                rank += 1
                nodes[at].rank, nodes[at].decisions = rank, decisions
                at = depth = decisions = 0
            require(depth < MAX_PATTERN and gaps[i] != WITH_BLANK, "cuts.gaps")
        for i in range(CLASS_COUNT):
            self.opened[i] = self.first_node(1 << i)
        for i in range(4):
            sized = ANY | LETTERS | (ONE_LETTER if i == 0 else FEW_LETTERS if i < 3 else 0)
            capitals = CAPITALISED | (UPPER if i else INITIAL)
            self.add_classes(&self.shapes[False][i], sized | LOWER, True)
            self.add_classes(&self.shapes[True][i], sized | capitals, True)
        return 0

    cdef void note_arc(self, uint32_t node, Piece piece, int test, bint blank) noexcept nogil:
        """An arc after a blank. Its pattern allows another `blank` after the piece, or does not."""
        cdef Glance seen
        if test < 0:
            self.followed[False][~test] |= node
            self.followed[True][~test] |= node if blank else 0
        else:
            glance(skip(piece.start, INVISIBLE), &seen)
            seen.key = piece.key if piece.classes & LETTERS else seen.key
            (<uint32_t*>self.filter.data)[seen.key >> FILTER_SHIFT] |= node

    cdef inline uint32_t first_node(self, uint64_t test) noexcept nogil:
        """The bit of the node that a pattern's first test leads to. The root has none."""
        return (<Node*>self.nodes.data)[self.arc(label_of(0, False, test)).target].bit

    cdef inline Arc* arc(self, uint64_t label) noexcept nogil:
        """The arc with this label, or the empty slot for it. Most slots are empty."""
        cdef Arc* arcs = <Arc*>self.arcs.data
        cdef uint64_t at = label >> self.shift
        while arcs[at].target and arcs[at].label != label:
            at = (at + 1) & ~0ULL >> self.shift
        return arcs + at

    cdef Py_ssize_t plain_text(self, Py_ssize_t at, int limit) except -1 nogil:
        """Chunks without a stop, each with one space after it that no match spans."""
        cdef const uint8_t* text = self.text
        cdef Summary* memo = <Summary*>self.memo.data
        cdef Summary* known
        cdef Summary* after
        cdef Summary* slots[33]
        cdef uint64_t[33] keys
        cdef Py_ssize_t[34] starts
        cdef Span* out
        cdef uint64_t ends, others
        cdef uint32_t mark
        cdef Py_ssize_t i, start, end, size, count
        cdef bint capital
        if not (at and among(text[at - 1], " \n")):
            return at
        while at + 64 <= self.stop and self.batch.size + 64 < limit:
            # Chunk i begins at starts[i]. The summaries are all asked for before one is read, so
            # that their cache misses overlap. The last chunk is only looked at, and comes again.
            ends, starts[0], start, count = bytes_within(text + at, 0, 0, c' '), at, at, 0
            others = ~bytes_within(text + at, 0x20, c'a', c'z')
            while ends:
                end, ends = at + count_trailing_zeros(ends), ends & (ends - 1)
                size, capital = end - start, text[start] < c'a'
                if not (0 < size <= MAX_CHUNK and is_blank(text[end])):
                    break
                mark = fingerprint(text + start, size)
                if count_trailing_zeros(others >> start - at) == size and not (
                    self.may_split.data[mark] | self.is_named.data[mark] >> capital & 1
                ):
                    keys[count], slots[count] = 0, &self.shapes[capital][min(size, 4) - 1]
                else:
                    keys[count] = chunk_key(text + start, size)
                    slots[count] = memo + (keys[count] >> MEMO_SHIFT)
                    prefetch(slots[count])
                starts[count + 1], start, count = end + 1, end + 1, count + 1
                if text[end] != c' ':
                    break
            if count < 2:
                break
            for i in range(count - 1):
                known, after, end = slots[i], slots[i + 1], starts[i + 1] - 1
                if known.key != keys[i]:
                    self.summarise(known, keys[i], text + at)
                if not known.is_cut:
                    self.cut_alone(known, text + at, text + end)
                # The two may share a slot.
                if known == after and keys[i] != keys[i + 1]:
                    return at
                if after.key != keys[i + 1]:
                    self.summarise(after, keys[i + 1], text + end + 1)
                if known.opens & after.follows:
                    return at
                out = self.batch.words + self.batch.size
                self.batch.size += put_tokens(out, at, known.lasts | 1U << end - at - 1) - out
                at = end + 1
        return at

    cdef void summarise(self, Summary* known, uint64_t key, const uint8_t* start) noexcept nogil:
        """Fill in what a glance shows. That is everything, if the chunk is just a word."""
        cdef const uint32_t* filter_ = <uint32_t*>self.filter.data
        cdef Glance word
        cdef const uint8_t* end = glance(start, &word)
        known[0] = Summary(key, 0, ~0U, 0, False)
        if not word.is_sure:
            return
        if end > start and self.may_split.data[fingerprint(start, end - start)]:
            return
        cdef bint is_whole = end > start and is_blank(end[0])
        known.follows, known.opens = filter_[word.key >> FILTER_SHIFT], self.first_node(word.key)
        if word.classes & CAPITALISED:
            known.follows |= filter_[~word.key >> FILTER_SHIFT]
            known.opens |= self.first_node(~word.key)
        self.add_classes(known, classes_of_word(start, end) if is_whole else word.classes, is_whole)

    cdef void add_classes(self, Summary* known, uint32_t classes, bint is_whole) noexcept nogil:
        """Those of a chunk's first piece, which may be the whole of it."""
        known.follows, known.is_cut = known.follows | ALWAYS, is_whole
        while classes:
            known.follows |= self.followed[is_whole][count_trailing_zeros(classes)]
            known.opens |= self.opened[count_trailing_zeros(classes)]
            classes &= classes - 1

    cdef int cut_alone(
        self, Summary* known, const uint8_t* start, const uint8_t* end
    ) except -1 nogil:
        """Find a chunk's tokens and the nodes that it opens. One with a stop opens ALWAYS."""
        cdef const uint8_t* at = start
        cdef int item = self.batch.size
        cdef uint32_t lasts = 0
        self.alone, self.opens, self.horizon.reached = True, 0, False
        if not has_stop(start, end) and class_at(start) != INVISIBLE:
            while at < end:
                at = self.step(at)
            lasts, self.batch.size = lasts_from(self, item, start - self.text), item
        self.alone = False
        known.lasts, known.opens, known.is_cut = lasts, self.opens if lasts else ALWAYS, True
        return 0

    cdef const uint8_t* step(self, const uint8_t* start) except NULL nogil:
        if class_at(skip(start, INVISIBLE)) == SPACE:
            return self.blanks(start)
        cdef Span* words = self.batch.words
        cdef (int, int, Py_ssize_t) before = (self.batch.size, self.closed, self.closed_at)
        cdef int i, last
        self.batch.words = <Span*>self.draft.data
        self.count, self.reach, self.glanced = 0, 0, NULL
        self.exhausted = self.is_edge = False
        self.read_tokens(start)
        last = self.decide()
        self.batch.words = words
        self.batch.size, self.closed, self.closed_at = before
        cdef Piece* piece
        for i in range(last + 1):
            piece = self.pieces + i
            if piece.decided != JOIN:
                add(self, start - self.text, piece.end - self.text)
                start = (piece + 1).start
        if piece.decided == FINISH:
            close(self, piece.end - self.text)
        return piece.end

    cdef int decide(self) except -1 nogil:
        """Settle one gap after another, and return the last piece of the step."""
        cdef Piece* piece
        cdef int i = 0, tokens = 0
        cdef bint in_abbreviation = False
        # Every match that spans a gap begins at or before it, so gap i is settled once the matches
        # from piece i are known. `reach` is the last piece of any match so far.
        while True:
            piece = self.pieces + i
            self.match(0, i, i, False)
            if not piece.decided:
                piece.decided = CUT if piece.usual == FINISH and in_abbreviation else piece.usual
            if piece.decided == FINISH and self.horizon.by_lines:
                piece.decided = CUT
            elif piece.decided == JOIN and piece.usual != JOIN and not self.can_join(piece):
                piece.decided = CUT
            tokens += piece.decided != JOIN
            if piece.decided == FINISH or tokens == MAX_TOKENS or self.horizon.reached:
                return i
            if piece.decided == CUT == piece.usual and piece.resumable and self.reach <= i:
                return i
            if piece.decided == CUT and self.reach <= i + 1 and self.can_resume(i + 1):
                return i
            if not self.has_piece(i + 1) or (self.is_edge and i + 2 == self.count):
                return i
            i += 1
            in_abbreviation = (
                piece.decided == JOIN and piece.rank and (piece + 1).key == with_character(0, c'.')
            )

    cdef inline bint can_resume(self, int index) noexcept nogil:
        """Whether a token ends in a plain word, which the tokenizer would take by itself too."""
        cdef Piece* piece = self.pieces + index
        return (
            index < self.count
            and (piece - 1).usual == JOIN
            and piece.resumable
            and piece.classes & LETTERS
            and class_at(piece.start) == LETTER
            and piece.end[0] in b" ,"
            and not self.may_split.data[fingerprint(piece.start, piece.end - piece.start)]
        )

    cdef inline bint can_join(self, Piece* piece) noexcept nogil:
        """A token may hold a space, but no tab or line break, and not two blanks together."""
        cdef const uint8_t* after = (piece + 1).start
        return after == piece.end or (
            after == piece.end + width(piece.end[0])
            and along_line(&self.horizon, piece.end) == after
            and piece.end[0] != c'\t'
        )

    cdef int match(self, int node, int first, int at, bint blank) except -1 nogil:
        """Follow each arc from a node that piece `at` passes."""
        cdef Node* nodes = <Node*>self.nodes.data
        cdef Piece* piece = self.pieces + at
        cdef uint32_t classes = nodes[node].classes[blank] & piece.classes
        while classes:
            self.arrive(label_of(node, blank, 1 << count_trailing_zeros(classes)), first, at)
            classes &= classes - 1
        if nodes[node].has_words[blank] and piece.key:
            self.arrive(label_of(node, blank, piece.key), first, at)
            if piece.classes & CAPITALISED:
                self.arrive(label_of(node, blank, ~piece.key), first, at)
        return 0

    cdef inline int arrive(self, uint64_t label, int first, int at) except -1 nogil:
        cdef int i, target = self.arc(label).target
        if not target or at - first >= MAX_PATTERN:
            return 0
        cdef Node* node = <Node*>self.nodes.data + target
        cdef Piece* piece = self.pieces + at
        cdef bint at_edge = self.is_edge and at + 1 == self.count
        if node.rank and at > first:
            if not at_edge or node.decisions >> 2 * (at - first - 1) & 3 == FINISH:
                self.reach = max(self.reach, at)
                for i in range(first, at):
                    if node.rank > self.pieces[i].rank:
                        self.pieces[i].rank = node.rank
                        self.pieces[i].decided = node.decisions >> 2 * (i - first) & 3
                    if node.decisions >> 2 * (i - first) & 3 == FINISH:
                        break
        if at_edge:
            return 0
        cdef bint blank = piece.usual != JOIN and class_at(piece.end) == SPACE
        if not (node.classes[blank] or node.has_words[blank]):
            return 0
        if blank and self.alone:
            self.opens |= node.bit
            return 0
        # Only a pattern that names a word or digits holds up a sentence which ends with its line.
        if piece.usual == FINISH and blank and not node.is_specific:
            if class_at(along_line(&self.horizon, piece.end)) == SPACE:
                return 0
        if blank and at + 1 == self.count and not self.may_lead_on(target, piece.end):
            return 0
        return self.match(target, first, at + 1, blank) if self.has_piece(at + 1) else 0

    cdef bint may_lead_on(self, int target, const uint8_t* blank) noexcept nogil:
        """False if a glance shows that the word after a blank passes no arc from a node."""
        cdef Node* node = <Node*>self.nodes.data + target
        cdef const uint8_t* start = blank + 1
        if node.classes[True] & ANY or blank[0] != c' ' or start >= self.horizon.stop:
            return True
        if start != self.glanced:
            self.glanced, self.glanced_end = start, glance(start, &self.seen)
        cdef const uint8_t* end = self.glanced_end
        cdef Glance word = self.seen
        return (
            end == start
            or not word.is_sure
            or word.classes & node.classes[True]
            or self.may_split.data[fingerprint(start, end - start)]
            or self.arc(label_of(target, True, word.key)).target
            or self.arc(label_of(target, True, ~word.key)).target
        )

    cdef int has_piece(self, int index) except -1 nogil:
        """Whether the window has this piece, if need be after one more step of the tokenizer."""
        if index < self.count or self.exhausted or self.horizon.reached:
            return index < self.count
        cdef const uint8_t* at = self.pieces[self.count - 1].end
        cdef Gap gap
        if self.count >= WINDOW:
            self.exhausted = True
            return False
        if class_at(at) == SPACE:
            gap = whole_gap(&self.horizon, at)
            if gap.divides or self.begins_item(at, gap):
                self.pieces[self.count] = Piece(at, at, 0, OF_EDGES, CUT, 0, True, 0)
                self.count, self.exhausted, self.is_edge = self.count + 1, True, True
                return True
            at = gap.end
        self.read_tokens(at)
        return True

    cdef int read_tokens(self, const uint8_t* at) except -1 nogil:
        """Add the pieces of one step of the tokenizer to the window."""
        cdef int i, first, item = self.batch.size
        cdef const uint8_t* end
        cdef Piece* piece
        cdef Span word
        self.shaped = 0
        if TextReader.step(self, at) > self.horizon.stop:
            self.horizon.reached = True
        for i in range(item, self.batch.size):
            word, first = self.batch.words[i], self.count
            if word.size == END:
                piece.usual = FINISH
                break
            at = self.text + word.start
            end = at + word.size
            while at < end:
                piece = self.pieces + self.count
                if self.shaped >> (i & 63) & 1 or self.count - first == MAX_PIECES or (
                    first >= 2 * WINDOW
                ):
                    self.count, piece, at = first, self.pieces + first, end
                    piece.start, piece.end, piece.key, piece.classes = end - word.size, end, 0, ANY
                else:
                    at = read_piece(piece, at, end)
                piece.usual, piece.decided, piece.resumable, piece.rank = JOIN, 0, False, 0
                self.count += 1
            piece.usual = CUT
        piece.resumable = True
        return 0


def split(str text):
    """The pieces of a text without blanks, each with its classes."""
    cdef bytes data = utf8(text) + bytes(8)
    cdef const uint8_t* at = data
    cdef const uint8_t* end = at + len(data) - 8
    cdef Piece piece
    found = []
    while at < end:
        at = read_piece(&piece, at, end)
        found.append((unicode_of(Text(piece.start, at - piece.start)), piece.classes))
    return found


def pieces(lists, str text):
    """What patterns see of a text, and what the tokenizer with these word lists makes of it.

    Each piece is its text, the offset of its end, its classes, and the decision about the gap
    after it. An empty one stands for the end of each paragraph.
    """
    cdef CutsReader reader = CutsReader.__new__(CutsReader)
    reader.take_lists(lists)
    reader.start("<text>")
    reader.feed(utf8(text), True)
    reader.horizon.stop, reader.horizon.last = reader.text + reader.stop, True
    cdef const uint8_t* counted = reader.text
    cdef const uint8_t* at = whole_gap(&reader.horizon, counted).end
    cdef Py_ssize_t offset = 0
    cdef Piece piece
    cdef Gap gap
    found = []
    while at < reader.horizon.stop:
        reader.batch.size, reader.count = reader.closed, 0
        reader.read_tokens(at)
        at = reader.pieces[reader.count - 1].end
        gap = whole_gap(&reader.horizon, at)
        is_edge = gap.divides or reader.begins_item(at, gap)
        if is_edge:
            reader.pieces[reader.count - 1].usual = FINISH
        for piece in reader.pieces[:reader.count]:
            offset += len(unicode_of(Text(counted, piece.end - counted)))
            counted = piece.end
            word = unicode_of(Text(piece.start, piece.end - piece.start))
            found.append((word, offset, piece.classes, piece.usual))
        if is_edge:
            found.append(("", offset, OF_EDGES, FINISH))
        if piece.usual == FINISH:
            reader.closed, reader.closed_at = 1, at - reader.text
        at = gap.end
    return found
