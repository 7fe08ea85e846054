"""Weischedel's guesser: an unknown word's capital, hyphen and ending, as independent evidence.

P(tag | word) goes with P(tag) P(capital | tag) P(hyphen | tag) P(ending | tag), all among rare
words. A word's ending is the longest that it has of those in the settings, or none.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from tagloom.compiler.arrays import Floats
from tagloom.compiler.folder.settings import Guesser
from tagloom.compiler.sparse import Sparse
from tagloom.runtime.core import spelling
from tagloom.runtime.lexicon.lexicon import SUFFIX_LIMIT

# In words: the weight of what all tags do, beside what one does.
_SMOOTHING = 1.0


def guesser(words: Sequence[str], votes: Sparse, settings: Guesser) -> tuple[list[str], Sparse]:
    """Its keys and readings. A key is a kind, 2 * hyphen + capital, and then a suffix."""
    listed = dict.fromkeys(["", *map(spelling.composed, settings.endings)])
    numbers = {ending: number for number, ending in enumerate(listed)}
    totals = np.bincount(votes.tags, votes.weights)

    def given_tag(values: ArrayLike, size: int) -> Floats:
        pooled, counts = votes.pooled(values, size), np.zeros((size, len(totals)))
        counts[pooled.rows, pooled.tags] = pooled.weights
        overall = (pooled.totals() + 1) / (totals.sum() + size)
        posteriors: Floats = (counts + _SMOOTHING * overall[:, None]) / (totals + _SMOOTHING)
        return posteriors

    capitals = given_tag([spelling.kind(word) % 2 for word in words], 2)
    hyphens = given_tag(["-" in word[1:-1] for word in words], 2)
    endings = given_tag([numbers[_ending(word, listed)] for word in words], len(listed))
    # The runtime reads a word backwards for as long as it finds a key, so every step needs one.
    suffixes = sorted({ending[start:] for ending in listed for start in range(len(ending) + 1)})
    by_suffix = totals * endings[[numbers[_ending(suffix, listed)] for suffix in suffixes]]
    table = np.vstack([by_suffix * hyphen * capital for hyphen in hyphens for capital in capitals])
    rows, tags = np.nonzero(table)
    guesses = Sparse(len(table), rows, tags, table[rows, tags])
    keys = [chr(kind) + suffix for kind in range(4) for suffix in suffixes]
    return keys, guesses.best(settings.most_guesses, settings.least_share)


def _ending(word: str, endings: Collection[str]) -> str:
    starts = range(max(len(word) - SUFFIX_LIMIT, 0), len(word) + 1)
    return next(word[start:] for start in starts if word[start:] in endings)
