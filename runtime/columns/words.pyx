"""The tables of a model's [columns], checked, and what they say of one word without its context."""

cimport cython
from libc.string cimport memcpy, memset

from tagloom.runtime.core.hashing cimport GOLDEN_32
from tagloom.runtime.core.interner cimport MANY, key_at
from tagloom.runtime.core.key_index cimport enter, house_index, plan_index
from tagloom.runtime.core.spelling cimport (
    SHAPE_COUNT, capital_into, continues, is_capitalised, lower_into, shape_of, text_of, unicode_of,
    utf8, width,
)
from tagloom.runtime.core.tables cimport require
from tagloom.runtime.lexicon.lexicon cimport Lexicon
from tagloom.runtime.lexicon.look_up cimport UNUSUAL, letters_of

from tagloom.runtime.columns.analysis import EMOJI, plain_form
from tagloom.runtime.core.memory import dense_buffer
from tagloom.runtime.core.spelling import SHAPES, is_emoji

cdef enum:
    AFFIXES = 5
    # The nodes on the way along the longest affix.
    LONGEST_PATH = 4 * LONGEST_AFFIX + 1
    NO_GUESS = 0xFFFF
    # Each kind of slot has digits of its own: WORD, TAG, each attribute of a word, and each view.
    OWN_KINDS = 2
    VIEW_KINDS = OWN_KINDS + 1 + 2 * AFFIXES

cdef enum:
    ENDING, BEGINNING, SHAPE

cdef enum:
    SAME, LOWER, TITLE

SOURCES = ("word", "tag", "view", "own")
_EMOJI = EMOJI.encode()
cdef Text EMOJI_TEXT = text_of(_EMOJI)
cdef Text[SHAPE_COUNT] SHAPE_NAMES
_SHAPE_NAMES = [name.encode() for name in SHAPES]
for _shape, _name in enumerate(_SHAPE_NAMES):
    SHAPE_NAMES[_shape] = text_of(_name)


@cython.final
cdef class ColumnTables:
    """The stored arrays and those of `loading`, checked. Any number of completers may share them.

    `texts` are the model's tags, and then each view of each analysis and of the sentence's edge.
    Each analysis has `parts_each` parts, of which the last may be a spare one without weights.
    The rows that have a text as their lemma are a chain: its `last_use`, and each `use_before`.
    Analyses that are the same to every slot of a later token have the same number in `looks`.

    `digits` has a row over the values for each kind of slot. The other digits are by text, by the
    model's tag, by shape, and for each view by analysis. The sentence's edge follows the tags and
    the analyses, and lies two before the texts.
    """

    def __init__(self, arrays, list analyses, texts, tuple lacks, Lexicon lexicon not None):
        self.tables, self.analyses, self.lacks = Tables(arrays), analyses, lacks
        self.analysis_count, self.lexicon = len(analyses), lexicon.words.keys
        self.buffers = []
        self.has_lemmas = "lemma" not in lacks
        self.part_count = self.tables.length("columns.parts.ends")
        require(self.part_count < 0xFFFF, "columns.parts")
        self.tags, self.bare = self.derived("tags"), self.derived("bare")
        self.tag_of, self.upos_of = self.derived("tag_of"), self.derived("upos_of")
        self.parts, self.marks = self.derived("parts"), self.derived("marks")
        self.looks = self.derived("looks")
        self.parts_each = self.tables.length("parts") // self.analysis_count
        self.first_class, self.classes = self.derived("classes.first"), self.derived("classes")
        self.slots, self.slot_count = <Slot*>self.derived("slots"), self.tables.length("slots") // 4
        self.tag_count = self.tables.length("tags")
        self.template_count = self.tables.length("templates") // 3
        self.load_words()
        self.load_affixes()
        load_features(self, texts)

    cdef const int32_t* derived(self, str name) except? NULL:
        return <const int32_t*>self.tables.view(name, "i", self.tables.length(name))

    cdef const int32_t* firsts(self, str name, Py_ssize_t count, str rows, int size) except NULL:
        """Where each of `count` keys has its rows, which are of `size` numbers each."""
        cdef Py_ssize_t i, total = self.tables.length(rows) // size
        cdef const int32_t* first = self.tables.ints(name + ".first", count + 1, 0, total + 1)
        for i in range(count):
            require(first[i] <= first[i + 1], name)
        return first

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        """Zeros that begin a cache line, and live as long as these tables."""
        cdef Buffer memory = Buffer(size + 64)
        self.buffers.append(memory)
        return <void*>(<size_t>memory.data + 63 & -<size_t>64)

    cdef int load_trie(self, Trie* trie, str name, int roots, int size) except -1:
        """Its edges go into a hash table. A row has `size` numbers."""
        cdef int i, count = self.tables.length(name + ".edges")
        cdef const int32_t* keys = self.tables.ints(name + ".edges", count, 0, 2**31 - 1)
        require(roots + count < 1 << 23 and (roots > 0 or count == 0), name)
        trie.roots, trie.nodes, trie.shift = roots, roots + count, 32 - bits_for(2 * count)
        trie.first = self.firsts(name, trie.nodes, name + ".rows", size)
        cdef Edge* edges = <Edge*>self.allocate(((1 << 32 - trie.shift) + count + 1) * sizeof(Edge))
        cdef uint8_t* branches = <uint8_t*>self.allocate(trie.nodes)
        trie.edges, trie.branches = edges, branches
        for i in range(count):
            require(keys[i] >> 8 < trie.nodes, name)
            branches[keys[i] >> 8] = True
            edge_at(trie, keys[i])[0] = Edge(keys[i], roots + i)
        return 0

    cdef const void* rows(self, str name, str code) except? NULL:
        return self.tables.view(name, code, self.tables.length(name))

    def load_words(self):
        cdef int word, at
        cdef LemmaRow row
        self.texts = self.tables.strings("columns.texts")
        # Lemmas are written out, and taken apart by characters, so each must be whole UTF-8.
        str(self.tables.arrays["columns.texts.text"], "utf-8")
        for at in range(self.texts.count):
            self.longest_text = max(self.longest_text, self.texts.size(at))
            require(not (self.texts.size(at) and continues(self.texts.key(at)[0])), "columns.texts")
        self.word_count = self.tables.length("columns.listed.first") - 1
        require(0 <= self.word_count <= self.texts.count, "columns.listed")
        self.first_listed = self.firsts("columns.listed", self.word_count, "columns.listed", 3)
        self.listed = <const Listed*>self.rows("columns.listed", "H")
        for at in range(self.first_listed[self.word_count]):
            require(self.listed[at].analysis < self.analysis_count, "columns.listed")
        self.first_lemma = self.firsts("columns.lemmas", self.word_count, "columns.lemmas", 3)
        self.lemma_rows = <const LemmaRow*>self.rows("columns.lemmas", "i")
        # A row's number is stored plus 1, so that 0 ends a chain.
        cdef int32_t* last = <int32_t*>self.allocate(4 * self.texts.count)
        cdef int32_t* before = <int32_t*>self.allocate(4 * self.first_lemma[self.word_count])
        self.last_use, self.use_before = last, before
        for word in range(self.word_count):
            for at in range(self.first_lemma[word], self.first_lemma[word + 1]):
                row = self.lemma_rows[at]
                require(0 <= row.analysis < self.analysis_count, "columns.lemmas")
                require(-word <= row.spelling < self.texts.count - word, "columns.lemmas")
                require(-word <= row.lemma < self.texts.count - word, "columns.lemmas")
                before[at], last[word + row.lemma] = last[word + row.lemma], at + 1

    def load_affixes(self):
        cdef int at
        cdef str name = "columns.guesses"
        self.load_trie(&self.guess_trie, name, self.tables.length("columns.tags.ends"), 2)
        self.guesses = <const Guess*>self.rows(name + ".rows", "H")
        for at in range(self.guess_trie.first[self.guess_trie.nodes]):
            require(self.guesses[at].analysis < self.analysis_count, name)
        name = "columns.rewrites"
        self.load_trie(&self.rewrite_trie, name, 3 * self.tables.length("columns.classes.ends"), 3)
        self.rewrites = <const Rewrite*>self.rows(name + ".rows", "i")
        for at in range(self.rewrite_trie.first[self.rewrite_trie.nodes]):
            require(0 <= self.rewrites[at].taken <= LONGEST_AFFIX, name)
            require(0 <= self.rewrites[at].put < self.texts.count, name)


cdef int load_features(ColumnTables tables, texts) except -1:
    """Give their values digits, and enter each feature's row under its key."""
    cdef str name = "columns.features"
    cdef Py_ssize_t i, j, count = tables.tables.length(name) // 4
    cdef bint is_short = tables.tables.arrays[name].format == "H"
    cdef const void* stored = tables.rows(name, "H" if is_short else "i")
    cdef const int32_t* slots = tables.derived("templates")
    tables.values = tables.tables.strings("columns.values")
    require(EDGE < tables.values.count <= 1 << VALUE_BITS, "columns.values")
    cdef Py_ssize_t kind, kinds = VIEW_KINDS + tables.slot_count, value_count = tables.values.count
    cdef int32_t* digits = <int32_t*>tables.allocate(4 * kinds * value_count)
    cdef Buffer key_memory = Buffer(16 * count)
    cdef int32_t* key = <int32_t*>key_memory.data
    cdef int32_t[VIEW_KINDS + 3 * MOST_TEMPLATES] highest
    cdef Py_ssize_t[MOST_TEMPLATES] counts
    memset(highest, 0, sizeof(highest))
    memset(counts, 0, sizeof(counts))
    for i in range(count):
        for j in range(4):
            key[j] = (<uint16_t*>stored)[4 * i + j] if is_short else (<int*>stored)[4 * i + j]
            require(0 <= key[j] < (value_count if j else tables.template_count), name)
            if j and slots[3 * key[0] + j - 1] >= 0:
                kind = kind_of(tables.slots[slots[3 * key[0] + j - 1]])
                if not digits[kind * value_count + key[j]]:
                    highest[kind] += 1
                    digits[kind * value_count + key[j]] = highest[kind]
                key[j] = digits[kind * value_count + key[j]]
        counts[key[0]] += 1
        key += 4
    tables.digits = digits
    load_templates(tables, highest, counts)
    load_rows(tables, <int32_t*>key_memory.data, count)
    return load_digits(tables, texts)


cdef int load_templates(
    ColumnTables tables, const int32_t* highest, const Py_ssize_t* counts
) except -1:
    """From each kind's highest digit, and each template's number of features."""
    cdef const int32_t* slots = tables.derived("templates")
    cdef Py_ssize_t[MOST_TEMPLATES + 1] starts
    cdef Template* template
    cdef uint64_t keys
    cdef int i, j
    starts[0] = 0
    for i in range(tables.template_count):
        template, keys = tables.templates + i, 1
        # The last slot varies fastest. As a rule the first is the token's own, and has few values.
        for j in range(2, -1, -1):
            template.slots[j] = slots[3 * i + (j if slots[3 * i + j] >= 0 else 0)]
            if slots[3 * i + j] >= 0:
                template.factors[j] = keys
                keys *= 1 + highest[kind_of(tables.slots[template.slots[j]])]
        starts[i + 1] = starts[i] + plan_index(&template.rows, keys, counts[i])
    cdef Buffer memory = dense_buffer(starts[tables.template_count])
    tables.buffers.append(memory)
    for i in range(tables.template_count):
        house_index(&tables.templates[i].rows, memory.data + starts[i])
    return 0


cdef int load_rows(ColumnTables tables, const int32_t* keys, Py_ssize_t count) except -1:
    """`keys` has each feature's template and three digits."""
    cdef const int32_t* first = tables.firsts("columns.weights", count, "columns.weights", 2)
    cdef const Weight* weights = <const Weight*>tables.rows("columns.weights", "H")
    cdef Row* rows = <Row*>tables.allocate((1 + count + first[count] + FEW_WEIGHTS) * sizeof(Row))
    cdef Py_ssize_t i, j, at = 1
    cdef Template* template
    cdef uint64_t key
    for i in range(first[count]):
        require(weights[i].part < tables.part_count, "columns.weights")
    for i in range(count):
        template, key = tables.templates + keys[4 * i], 0
        for j in range(3):
            key += template.factors[j] * keys[4 * i + 1 + j]
        enter(&template.rows, key, at)
        rows[at].count = first[i + 1] - first[i]
        require(rows[at].count <= <uint32_t>tables.part_count, "columns.weights")
        memcpy(rows + at + 1, weights + first[i], rows[at].count * sizeof(Weight))
        at += 1 + rows[at].count
    tables.feature_rows, tables.feature_bytes = rows, at * sizeof(Row)
    return 0


cdef int load_digits(ColumnTables tables, texts) except -1:
    cdef int i, text, edge = tables.tag_count, each = tables.analysis_count + 1
    cdef int32_t* digits = <int32_t*>tables.allocate(4 * (len(texts) + 1 + <int>SHAPE_COUNT))
    tables.tag_digits, tables.view_digits = digits, digits + edge + 1
    digits[edge] = tables.digits[TAG * tables.values.count + EDGE]
    for i, value in enumerate(texts):
        data = utf8(value)
        if i < edge:
            digits[i] = digit_of(tables, TAG, text_of(data))
        else:
            digits[i + 1] = digit_of(tables, VIEW_KINDS + (i - edge) // each, text_of(data))
    tables.shape_digits = digits = digits + len(texts) + 1
    for i in range(<int>SHAPE_COUNT):
        digits[i] = digit_of(tables, OWN_KINDS, SHAPE_NAMES[i])
    # There is a 0 before the first, for a word that is not among the texts.
    tables.word_digits = digits = <int32_t*>tables.allocate(4 * (2 + tables.texts.count)) + 2
    (digits - 2)[0] = tables.digits[EDGE]
    for i in range(tables.values.count):
        text = tables.texts.find(tables.values.key(i), tables.values.size(i))
        digits[text] = tables.digits[i] if text >= 0 else 0
    return 0


cdef inline int kind_of(Slot slot) noexcept nogil:
    if slot.source == WORD or slot.source == TAG:
        return slot.source
    return slot.which + (OWN_KINDS if slot.source == OWN else VIEW_KINDS)


cdef inline int digit_of(ColumnTables tables, Py_ssize_t kind, Text text) noexcept nogil:
    cdef int value = max(tables.values.find(text.at, text.size), 0)
    return tables.digits[kind * tables.values.count + value]


cdef int bits_for(Py_ssize_t places) noexcept:
    cdef int bits = 4
    while 1LL << bits < places:
        bits += 1
    return bits


cdef inline Text text_at(ColumnTables tables, int number) noexcept nogil:
    cdef const uint8_t* at = key_at(tables.texts, number)
    return Text(at, key_at(tables.texts, number + 1) - at)


@cython.final
cdef class WordLookUp:
    """It serves one thread. `cases` has 1 + the case for an analysis and a shape, once found."""

    def __init__(self, ColumnTables tables not None):
        self.tables, self.spelled, self.built = tables, Buffer(), Buffer()
        self.cases = Buffer(tables.analysis_count * SHAPE_COUNT)

    cdef int spell(self, const Text* words, int count, Spelling* spellings) except -1 nogil:
        """Of at most MANY words. What they point to holds until the next call."""
        cdef const uint8_t* keys[MANY]
        cdef Py_ssize_t[MANY] sizes, starts
        cdef int[MANY] found
        cdef bint[MANY] emoji
        cdef Spelling* spelling
        cdef Py_ssize_t used = 0
        cdef uint8_t* out
        cdef int i
        # Each word's plain form and its lower case go in `spelled`, which may move meanwhile.
        for i in range(count):
            spelling, emoji[i], starts[i] = spellings + i, False, used
            spelling.word = spelling.plain = words[i]
            if letters_of(words[i]) & UNUSUAL:
                emoji[i] = self.respell(words[i], &spelling.plain)
            out = <uint8_t*>self.spelled.reserve(used + 3 * spelling.plain.size) + used
            memcpy(out, spelling.plain.at, spelling.plain.size)
            sizes[i] = lower_into(spelling.plain, out + spelling.plain.size).size
            used += spelling.plain.size + sizes[i]
        for i in range(count):
            spelling = spellings + i
            spelling.plain.at = self.spelled.data + starts[i]
            keys[i] = spelling.plain.at + spelling.plain.size
            spelling.lower = spelling.key = Text(keys[i], sizes[i])
        self.tables.texts.find_many(keys, sizes, count, found)
        for i in range(count):
            spelling = spellings + i
            spelling.text = spelling.key_text = found[i]
            if emoji[i]:
                spelling.key = EMOJI_TEXT
                spelling.key_text = self.tables.texts.find(EMOJI_TEXT.at, EMOJI_TEXT.size)
            prefetch(self.tables.first_listed + found[i])
            prefetch(self.tables.first_lemma + found[i])
            prefetch(self.tables.word_digits + found[i])
        return 0

    cdef int respell(self, Text word, Text* plain) except -1 with gil:
        """Whether it is an emoji. A function with a Python variable takes the GIL at each call."""
        form = plain_form(unicode_of(word))
        self.respelled = utf8(form)
        plain[0] = text_of(self.respelled)
        return is_emoji(form)

    cdef void find_endings(self, Spelling* spellings, const int* tags, int count) noexcept nogil:
        """Give words that are spelled their `ending` under these tags of the model.

        They go down the trie side by side, so that their waits for memory overlap. `walking` lists
        the `count` that have reached one of `nodes` at this depth.
        """
        cdef const Trie* trie = &self.tables.guess_trie
        cdef int[MANY] walking, nodes
        cdef uint32_t[MANY] keys
        cdef Spelling* spelling
        cdef int i, node, depth, left = 0
        for i in range(count):
            spellings[i].ending, walking[left], nodes[left] = -1, i, self.tables.tags[tags[i]]
            left += nodes[left] >= 0
            if 0 <= spellings[i].text < self.tables.word_count:
                prefetch(self.tables.listed + self.tables.first_listed[spellings[i].text])
                prefetch(self.tables.lemma_rows + self.tables.first_lemma[spellings[i].text])
        for depth in range(LONGEST_PATH):
            count, left = left, 0
            if not count:
                return
            for i in range(count):
                spelling, node = spellings + walking[i], nodes[i]
                spelling.ending = node if has_rows(trie, node) else spelling.ending
                prefetch(self.tables.guesses + trie.first[node])
                if depth < spelling.key.size:
                    keys[left] = node << 8 | spelling.key.at[spelling.key.size - 1 - depth]
                    prefetch(first_edge(trie, keys[left]))
                    walking[left] = walking[i]
                    left += trie.branches[node]
            count, left = left, 0
            for i in range(count):
                walking[left], nodes[left] = walking[i], edge_at(trie, keys[i]).child
                prefetch(trie.first + nodes[left])
                left += nodes[left] != 0

    cdef void expect(self, Py_ssize_t words) noexcept nogil:
        """The lemmas of about so many are going to be asked for."""
        cdef const Trie* trie = &self.tables.rewrite_trie
        fetch_whole(trie.edges, sizeof(Edge) << 32 - trie.shift, words)
        fetch_whole(trie.first, trie.nodes * sizeof(int32_t), words)
        fetch_whole(self.tables.rewrites, trie.first[trie.nodes] * sizeof(Rewrite), words)

    cdef int offer(self, const Spelling* spelling, int model_tag, Option* options) noexcept nogil:
        """The analyses of the word's own lines and of its ending, the best first."""
        cdef const Listed* listed = self.tables.listed
        cdef int tag = self.tables.tags[model_tag], word = spelling.key_text
        cdef int at, j, node = spelling.ending, count = 0, guess_cost = 0
        cdef const Trie* trie = &self.tables.guess_trie
        cdef Option option
        if 0 <= word < self.tables.word_count:
            for at in range(self.tables.first_listed[word], self.tables.first_listed[word + 1]):
                if self.tables.tag_of[listed[at].analysis] == tag and count < MOST_LISTED:
                    options[count] = Option(listed[at].analysis, -listed[at].cost, NOT_YET)
                    count, guess_cost = count + 1, listed[at].guess_cost
        if guess_cost != NO_GUESS and node >= 0:
            at = trie.first[node]
            for at in range(at, min(trie.first[node + 1], at + MOST_GUESSES)):
                option.analysis, option.lemma = self.tables.guesses[at].analysis, NOT_YET
                option.score, j = -self.tables.guesses[at].cost - guess_cost, 0
                while j < count and options[j].analysis != option.analysis:
                    j += 1
                if j == count or option.score > options[j].score:
                    options[j], count = option, max(count, j + 1)
        if not count:
            options[0] = Option(self.tables.bare[model_tag], 0, NOT_YET)
        # An insertion sort, so that equal scores keep their order.
        for at in range(1, count):
            option, j = options[at], at
            while j and options[j - 1].score < option.score:
                options[j] = options[j - 1]
                j -= 1
            options[j] = option
        while count > 1 and options[count - 1].score < options[0].score - COUNT_MARGIN:
            count -= 1
        return max(count, 1)

    cdef int own_digit(self, int which, const Spelling* spelling, int tag) noexcept nogil:
        """An attribute is the shape, or else a suffix or a prefix of 1 to AFFIXES characters."""
        cdef Slot slot = self.tables.slots[which]
        cdef Text key = spelling.key
        cdef Py_ssize_t at
        if slot.source == WORD:
            return self.tables.word_digits[spelling.key_text]
        if slot.source == TAG:
            return self.tables.tag_digits[tag]
        if slot.which == 0:
            return self.tables.shape_digits[<int>shape_of(spelling.plain)]
        if slot.which > AFFIXES:
            key.size = after_first(key, slot.which - AFFIXES)
        else:
            at = before_last(key, slot.which)
            key = Text(key.at + at, key.size - at)
        return digit_of(self.tables, kind_of(slot), key)

    cdef int lemma(self, const Spelling* spelling, int analysis, Text* lemma) except -1 nogil:
        """What it points to holds until the next call."""
        cdef int listed
        lemma[0] = Text(<const uint8_t*>"_", 1)
        if self.tables.has_lemmas:
            listed = self.listed_lemma(spelling, analysis)
            if listed < 0:
                return self.guess_lemma(spelling, analysis, lemma)
            lemma[0] = text_at(self.tables, listed)
        return 0

    cdef int listed_lemma(self, const Spelling* spelling, int analysis) noexcept nogil:
        """Of the lines with this UPOS, that with the same analysis, and then the same spelling."""
        cdef int at, fit, top = -1, best = -1, word = spelling.text
        cdef LemmaRow row
        if not 0 <= word < self.tables.word_count:
            return -1
        for at in range(self.tables.first_lemma[word], self.tables.first_lemma[word + 1]):
            row = self.tables.lemma_rows[at]
            if self.tables.upos_of[row.analysis] == self.tables.upos_of[analysis]:
                fit = 2 * (row.analysis == analysis)
                fit += is_same(text_at(self.tables, word + row.spelling), spelling.plain)
                if fit > top:
                    top, best = fit, word + row.lemma
        return best

    cdef int case_of(self, Text word, int analysis) noexcept nogil:
        cdef Rewrite[MOST_REWRITES] lines
        cdef int shape = shape_of(word)
        cdef uint8_t* known = self.cases.data + analysis * <int>SHAPE_COUNT + shape
        if not known[0]:
            self.rewrites(SHAPE_NAMES[shape], analysis, SHAPE, lines)
            known[0] = 1 + lines[0].taken
        return known[0] - 1

    cdef bint is_lemma(self, Text text, int analysis) noexcept nogil:
        """Whether a line of the table has it as its lemma, with the same UPOS."""
        cdef const int32_t* upos_of = self.tables.upos_of
        cdef int number = self.tables.texts.find(text.at, text.size)
        cdef int use = self.tables.last_use[number] if number >= 0 else 0
        while use and upos_of[self.tables.lemma_rows[use - 1].analysis] != upos_of[analysis]:
            use = self.tables.use_before[use - 1]
        return use != 0

    cdef int guess_lemma(self, const Spelling* spelling, int analysis, Text* lemma) except -1 nogil:
        """The first that is a known lemma; or else a word of the lexicon; or else the first."""
        cdef Rewrite[MOST_REWRITES] beginnings, endings
        cdef Rewrite beginning, ending
        cdef int i, case = self.case_of(spelling.plain, analysis), best = -1
        cdef bint is_edited, wants_word = False
        cdef Text made
        self.built.reserve(2 * (2 * spelling.plain.size + 2 * self.tables.longest_text + 8))
        cdef int firsts = max(self.rewrites(spelling.lower, analysis, BEGINNING, beginnings), 1)
        cdef int lasts = max(self.rewrites(spelling.lower, analysis, ENDING, endings), 1)
        for i in range(firsts * lasts if firsts * lasts > 1 else 0):
            beginning, ending = beginnings[i // lasts], endings[i % lasts]
            made = self.rewritten(spelling, beginning, ending, case)
            if made.size:
                if self.is_lemma(made, analysis):
                    lemma[0] = made
                    return 0
                is_edited = self.edits(beginning) or self.edits(ending)
                if best < 0:
                    best, wants_word = i, is_edited
                if wants_word and is_edited and self.tables.lexicon.find(made.at, made.size) >= 0:
                    best, wants_word = i, False
        best = max(best, 0)
        made = self.rewritten(spelling, beginnings[best // lasts], endings[best % lasts], case)
        lemma[0] = made if made.size else spelling.plain
        return 0

    cdef int rewrites(self, Text text, int analysis, int kind, Rewrite* out) noexcept nogil:
        """The first few that hold and differ. If there are none, the first changes nothing."""
        cdef int[LONGEST_PATH] nodes
        cdef const Trie* trie = &self.tables.rewrite_trie
        cdef int i, j, at, found, count = 0
        cdef Rewrite line
        out[0] = Rewrite(0, -1, False)
        for i in range(self.tables.first_class[analysis], self.tables.first_class[analysis + 1]):
            found = affixes(trie, 3 * self.tables.classes[i] + kind, text, kind, nodes)
            while found:
                found -= 1
                for at in range(trie.first[nodes[found]], trie.first[nodes[found] + 1]):
                    line, j = self.tables.rewrites[at], 0
                    if line.is_final:
                        out[0] = line
                        return 1
                    while j < count and (out[j].taken != line.taken or out[j].put != line.put):
                        j += 1
                    if j == count < MOST_REWRITES:
                        out[j], count = line, count + 1
        return count

    cdef Text put_on(self, Rewrite rewrite) noexcept nogil:
        return text_at(self.tables, rewrite.put) if rewrite.put >= 0 else Text(EMOJI_TEXT.at, 0)

    cdef bint edits(self, Rewrite rewrite) noexcept nogil:
        return rewrite.taken or self.put_on(rewrite).size

    cdef Text rewritten(
        self, const Spelling* spelling, Rewrite beginning, Rewrite ending, int case
    ) noexcept nogil:
        """It is built in `built`, and is empty if no stem stays."""
        cdef Text word = spelling.plain if case == SAME else spelling.lower
        cdef Text before = self.put_on(beginning), after = self.put_on(ending)
        cdef Py_ssize_t start = after_first(word, beginning.taken)
        cdef Py_ssize_t size = before_last(word, ending.taken) - start
        cdef uint8_t* out = self.built.data
        if size <= 0:
            return Text(out, 0)
        memcpy(out, before.at, before.size)
        memcpy(out + before.size, word.at + start, size)
        memcpy(out + before.size + size, after.at, after.size)
        size += before.size + after.size
        if case == TITLE or (case == SAME and self.edits(beginning) and is_capitalised(word)):
            return capital_into(Text(out, size), out + size)
        return Text(out, size)


cdef inline bint has_rows(const Trie* trie, int node) noexcept nogil:
    return trie.first[node + 1] > trie.first[node]


cdef inline const Edge* first_edge(const Trie* trie, uint32_t key) noexcept nogil:
    return trie.edges + (<uint32_t>(key * GOLDEN_32) >> trie.shift)


cdef inline Edge* edge_at(const Trie* trie, uint32_t key) noexcept nogil:
    """Its place, or the empty one that it would take. A search never wraps round."""
    cdef const Edge* edge = first_edge(trie, key)
    while (edge.key != key) & (edge.child != 0):
        edge += 1
    return <Edge*>edge


cdef inline int affixes(const Trie* trie, int node, Text word, int kind, int* found) noexcept nogil:
    """The nodes with rows on the word's way from a root. An ENDING is read from the right."""
    cdef Py_ssize_t i, at, size = min(word.size, LONGEST_PATH - 1)
    cdef int count = 0
    for i in range(size + 1):
        found[count] = node
        count += has_rows(trie, node)
        if i == size or not trie.branches[node]:
            break
        at = word.size - 1 - i if kind == ENDING else i
        node = edge_at(trie, node << 8 | word.at[at]).child
        if node == 0:
            break
    return count


cdef inline Py_ssize_t after_first(Text word, int characters) noexcept nogil:
    cdef Py_ssize_t at = 0
    while characters and at < word.size:
        at, characters = at + width(word.at[at]), characters - 1
    return at


cdef inline Py_ssize_t before_last(Text word, int characters) noexcept nogil:
    cdef Py_ssize_t at = word.size
    while characters and at:
        at -= 1
        characters -= not continues(word.at[at])
    return at
