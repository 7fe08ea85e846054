"""Raw text with the readings that a dictionary, its guesser and hand rules allow each token."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import COST_SCALE, Floats, Ints, Numbering, ints
from tagloom.compiler.build import build
from tagloom.compiler.folder.counts import Lexicon
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.sparse import Indexes, Sparse
from tagloom.runtime.core import spelling
from tagloom.runtime.lexicon.lexicon import READINGS_LIMIT
from tagloom.runtime.model import Model
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence
from tagloom.training.counting import UNLISTED_FILE, is_listable
from tagloom.training.suffix_tree import with_endings

# In tokens: the weight of what is known of a word's class, beside the word's own tagged uses.
_CLASS_WEIGHT = 1.0
# Of a word's count: the least that a listed tag keeps, and the least that lists a guessed one.
_LEAST_LISTED = 1e-4
_LEAST_GUESSED = 0.5 / READINGS_LIMIT
_DIGITS = 3


def seeded(counted: ModelSource, dictionary: Lexicon) -> ModelSource:
    """The lexicon to begin with: the counts of a tagged corpus, if any, and a dictionary's tags.

    Each entry of the dictionary is worth one more token, which its tags share as they do in the
    corpus's words with the same set of tags. With no corpus they share it equally.
    """
    votes: dict[frozenset[str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for word, counts in counted.lexicon.items():
        for tag, count in counts.items() if word in dictionary else ():
            votes[frozenset(dictionary[word])][tag] += count / sum(counts.values())
    lexicon = {word: dict(counts) for word, counts in counted.lexicon.items()}
    unlisted = {shape: dict(counts) for shape, counts in counted.unlisted.items()}
    for word, counts in dictionary.items():
        table, key = (lexicon, word) if is_listable(word) else (unlisted, spelling.shape(word))
        row, like = table.setdefault(key, {}), votes.get(frozenset(counts), {})
        total = sum(like.get(tag, 0) + 1 for tag in counts)
        for tag, count in counts.items():
            row[tag] = row.get(tag, 0) + count + _CLASS_WEIGHT * (like.get(tag, 0) + 1) / total
    # Which words are left out is worth knowing only to the nearest one.
    unlisted = {s: {t: max(round(n), 1) for t, n in row.items()} for s, row in unlisted.items()}
    guesser = replace(counted.settings.guesser, unlisted=UNLISTED_FILE * bool(unlisted))
    if dictionary:
        guesser = replace(guesser, word_smoothing=0.0)
    guesser = with_endings(replace(guesser, endings=()), lexicon)
    settings = replace(counted.settings, guesser=guesser, fractions=True)
    return replace(counted, settings=settings, lexicon=lexicon, unlisted=unlisted)


def reading_model(seed: ModelSource) -> Model:
    """With no chooser, so that a reading's cost is that of P(tag | word)."""
    settings = replace(seed.settings, chooser="most-frequent")
    return build(replace(seed, settings=settings, rules=(), patterns=(), additions=())).model


@dataclass(frozen=True)
class Lattice:
    """`words` are those of the seed's lexicon and of the text, and `shares` their P(tag | word).

    An *entry* is a place in `shares`. Token i is word tokens[i], and has the readings
    entries[starts[i]:starts[i + 1]]. Before and after each sentence lies a boundary, whose word and
    only entry are one past the last. Tokens from `counted` on are held out, and count for nothing.
    """

    seed: ModelSource
    tags: tuple[str, ...]
    words: list[str]
    shares: Sparse
    tokens: Indexes
    starts: Indexes
    entries: Ints
    counted: int

    @cached_property
    def frequencies(self) -> Floats:
        return np.bincount(self.tokens[: self.counted])[:-1].astype(float)

    @cached_property
    def is_listed(self) -> NDArray[np.bool_]:
        """For each entry, whether the seed's lexicon has it. The others are guesses."""
        rows = [self.seed.lexicon.get(word, ()) for word in self.words]
        pairs = zip(self.shares.rows.tolist(), self.shares.tags.tolist(), strict=True)
        return np.array([self.tags[tag] in rows[row] for row, tag in pairs])

    @cached_property
    def classes(self) -> Indexes:
        """Words that are listed with the same tags have the same number, as do all unknown ones."""
        numbers = Numbering[frozenset[str]]()
        sets = (frozenset(self.seed.lexicon.get(word, ())) for word in self.words)
        return np.array([numbers[tags] for tags in sets])

    def source(self, counts: Floats) -> ModelSource:
        """The seed with this count for each entry. Every word must have some."""
        shares = replace(self.shares, weights=counts)
        totals = shares.totals()[shares.rows]
        counts = np.maximum(counts, _LEAST_LISTED * totals)
        scales = 10.0 ** np.maximum(_DIGITS - 1 - np.floor(np.log10(counts)), 0)
        shares = replace(shares, weights=np.rint(counts * scales) / scales)
        is_likely = counts >= _LEAST_GUESSED * totals
        kept = shares.only(self.is_listed | is_likely).best(READINGS_LIMIT, 0)
        rows: list[dict[str, float]] = [{} for _ in self.words]
        entries = kept.rows.tolist(), kept.tags.tolist(), kept.weights.tolist()
        for row, tag, count in zip(*entries, strict=True):
            rows[row][self.tags[tag]] = count
        lexicon = {
            word: row
            for word, row, count in zip(self.words, rows, self.frequencies.tolist(), strict=True)
            if word in self.seed.lexicon or (count and is_listable(word))
        }
        settings = self.seed.settings
        settings = replace(settings, guesser=replace(settings.guesser, word_smoothing=0.0))
        return replace(self.seed, settings=settings, lexicon=lexicon)


def lattice_of(
    seed: ModelSource, text: Sequence[Sentence], held_out: Sequence[Sentence] = ()
) -> Lattice:
    """The seed's constraints have pruned it. A sentence of `text` that has tags has only those."""
    sentences = [*text, *held_out]
    words = sorted(set(chain(seed.lexicon, *(sentence.words for sentence in sentences))))
    model = reading_model(replace(seed, grammar=None))
    found = cohorts(model, [Sentence([word], []) for word in words])
    weights = np.exp(-found.costs / COST_SCALE)
    shares = Sparse.of(len(words), found.owners(), found.tags, weights).normalized()

    number = {word: number for number, word in enumerate(words)}.__getitem__
    inner = np.fromiter(map(number, chain.from_iterable(s.words for s in sentences)), np.int64)
    edges = np.cumsum([0, *(len(sentence.words) for sentence in sentences)])
    pruning = reading_model(seed) if seed.grammar else model
    found, numbers = cohorts(pruning, sentences), {tag: n for n, tag in enumerate(model.tags)}
    owners, tags = found.owners(), ints([numbers.get(t, -1) for t in pruning.tags])[found.tags]
    gold = np.full(len(inner), -1)
    for start, sentence in zip(edges.tolist(), text, strict=False):
        if sentence.tags:
            gold[start : start + len(sentence.tags)] = [numbers.get(t, -1) for t in sentence.tags]
    is_gold = tags == gold[owners]
    kept = is_gold | (np.bincount(owners, is_gold) == 0)[owners]
    counts, entries = np.bincount(owners[kept]), shares.find(inner[owners[kept]], tags[kept])
    return Lattice(
        seed,
        model.tags,
        words,
        shares,
        np.insert(inner, edges, len(words)),
        np.append(0, np.cumsum(np.insert(counts, edges, 1))),
        ints(np.insert(entries, np.append(0, np.cumsum(counts))[edges], len(shares.rows))),
        int(edges[len(text)]) + len(text) + 1,
    )
