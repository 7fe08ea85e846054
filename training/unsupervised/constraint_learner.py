"""Brill's unsupervised learner: constraints from where the words with a single tag occur.

The best rule gives one of its tags to a set of them, in a context. It is applied, which makes more
tokens sure, and so on. A rule also holds for a part of its set, where it could only score higher.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tagloom.compiler.arrays import Floats, Ints, Numbering, ints
from tagloom.compiler.rules import AnyOf, Constraint, Context, Edge, Tag, WordTest, WordTestKind
from tagloom.compiler.sparse import Indexes
from tagloom.runtime.cg.codes import AFTER_SECTIONS, Action, Modifier, Option
from tagloom.runtime.core import spelling
from tagloom.training.counting import is_listable
from tagloom.training.unsupervised.constraint_scores import Scores
from tagloom.training.unsupervised.lattice import Lattice

# In tokens: the weight of a word's class beside its own decided tokens, and of the first estimate
# beside those of the class.
_SMOOTHING = 1.0


@dataclass(frozen=True)
class Narrowing:
    """The rule gave `tag` to these tokens of the lattice."""

    rule: Constraint
    score: float
    tag: int
    tokens: Indexes


class ConstraintLearner:
    """Held-out tokens are narrowed like the rest, and have no say in the rules."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        tags = ints([*lattice.shares.tags, len(lattice.tags)])[lattice.entries]
        owners = np.repeat(np.arange(len(lattice.tokens)), np.diff(lattice.starts))
        data, ends = tags[np.lexsort((tags, owners))].tobytes(), (4 * lattice.starts).tolist()
        numbers = Numbering[bytes]()
        sets = ints([numbers[data[a:b]] for a, b in pairwise(ends)])
        self._members: Ints = np.frombuffer(b"".join(numbers), np.int32)
        self._starts = np.cumsum([0, *(len(key) // 4 for key in numbers)])

        folded = Numbering[str]()
        words = [folded[spelling.lower(word)] if _can_name(word) else -1 for word in lattice.words]
        self._words = list(folded)
        tokens = ints([*words, -1])[lattice.tokens]
        self._scores = Scores(tokens, sets, self._starts, self._members, lattice.counted)

    def rules(self, min_score: float) -> Iterator[Narrowing]:
        while (best := self._scores.best()) and best[0] >= min_score:
            score, tag, number, kind, value = best
            tags = self._members[self._starts[number] : self._starts[number + 1]]
            has_tag = np.logical_or.reduceat(self._members == tag, self._starts[:-1])
            within = np.logical_and.reduceat(np.isin(self._members, tags), self._starts[:-1])
            tokens = self._scores.select(tag, (has_tag & within).view(np.uint8), kind, value)
            names = self._lattice.tags
            among = AnyOf(tuple(Tag(names[member]) for member in tags))
            tests = Context(0, 0, among, modifiers=Modifier.CAREFUL), self._test(kind, value)
            rule = Constraint(
                Action.SELECT, Tag(names[tag]), tests, AFTER_SECTIONS, options=Option.ITERATE
            )
            yield Narrowing(rule, score, tag, np.array(tokens))

    def counts(self) -> Floats:
        """For each entry of the lattice, how often the rules so far have left its word that tag.

        They choose for the tokens that the rules leave open.
        """
        lattice, shares = self._lattice, self._lattice.shares
        words, tags = lattice.tokens[: lattice.counted], self._scores.tags[: lattice.counted]
        is_sure = (tags >= 0) & (words < len(lattice.words))
        own = np.bincount(shares.find(words[is_sure], tags[is_sure]), minlength=len(shares.rows))
        groups = np.unique(lattice.classes[shares.rows] << 16 | shares.tags, return_inverse=True)[1]
        votes = own / np.maximum(np.bincount(shares.rows, own), 1)[shares.rows]
        is_counted = (lattice.frequencies > 0)[shares.rows]
        posteriors = np.bincount(groups, shares.weights * is_counted)[groups] + _SMOOTHING
        like = shares.weights * (np.bincount(groups, votes)[groups] + _SMOOTHING) / posteriors
        counts: Floats = own + _SMOOTHING * like / np.bincount(shares.rows, like)[shares.rows]
        return counts

    def _test(self, kind: int, value: int) -> Context:
        offset = 1 if kind & 1 else -1
        if kind > 1:
            return Context(offset, offset, WordTest(WordTestKind.FOLDED, self._words[value]))
        if value < len(self._lattice.tags):
            return Context(
                offset, offset, Tag(self._lattice.tags[value]), modifiers=Modifier.CAREFUL
            )
        return Context(-1, -1, Edge.START) if offset < 0 else Context(0, 0, Edge.LAST)


def _can_name(word: str) -> bool:
    return is_listable(word) and word.isprintable()
