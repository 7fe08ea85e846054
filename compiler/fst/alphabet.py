"""Symbol classes. A symbol stands for all (word, tag) pairs that a machine cannot tell apart.

Symbol 0 is the end of the sentence in every machine, and is not a class of tokens.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from tagloom.compiler.arrays import Ints, distinct_rows, ints
from tagloom.compiler.fst.diagram import Diagram, product, relabel
from tagloom.compiler.fst.facets import Facets
from tagloom.compiler.rules import AllOf, AnyOf, AnyToken, Set, Tag, Without, WordTest

END = 0
MAX_DIAGRAM = 1 << 16


@dataclass(frozen=True)
class Alphabet:
    """A number for each token: table[words.row(word), tag]. The last tag is any unnamed one."""

    words: Diagram
    table: Ints

    def map(self, numbers: ArrayLike) -> "Alphabet":
        return _reduced(self.words, np.take(numbers, self.table))

    def retagged(self, tag: int) -> "Alphabet":
        """The number each token would have with this tag in place of its own."""
        return Alphabet(self.words, self.table[:, [tag]].repeat(self.table.shape[1], axis=1))


def _reduced(words: Diagram, table: ArrayLike) -> Alphabet:
    first, rows = distinct_rows(ints(table))
    return Alphabet(relabel(words, rows.tolist()), ints(table)[first])


def joint(alphabets: Sequence[Alphabet], limit: int = MAX_DIAGRAM) -> tuple[Alphabet, Ints]:
    """The classes of tokens that agree in every alphabet, and each class's number in each.

    Classes count from 1. Row 0 of the numbers is for END, and is all zeros.
    """
    words, tables = alphabets[0].words, [alphabets[0].table]
    previous, rows = words, list(range(len(tables[0])))
    for alphabet in alphabets[1:]:
        if alphabet.words is not previous:
            words, old, rows = product(words, alphabet.words, limit)
            tables, previous = [table[old] for table in tables], alphabet.words
        tables.append(alphabet.table[rows])
    # A key has a digit for each alphabet, and is renumbered only if the next one would not fit.
    keys, bound = np.zeros(tables[0].size, np.int64), 1
    for table in tables:
        base = int(table.max()) + 1
        if bound * base >> 62:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, bound = keys * base + table.ravel(), bound * base
    distinct, classes = np.unique(keys, return_inverse=True)
    examples = np.empty_like(distinct)
    examples[classes] = np.arange(len(keys))
    numbers = np.zeros((len(distinct) + 1, len(tables)), np.int32)
    numbers[1:] = np.column_stack([table.take(examples) for table in tables])
    return Alphabet(words, ints(classes + 1).reshape(tables[0].shape)), numbers


class Universe:
    """All tokens, as far as a list of rules can see them: its tags, and its facets of words."""

    def __init__(self, tags: Sequence[str], facets: Facets) -> None:
        self.tags = {tag: number for number, tag in enumerate(tags)}
        self.facets = facets
        self.everything = Alphabet(Diagram(), np.ones((1, len(tags) + 1), np.int32))
        self._sets: dict[Set, Alphabet] = {}

    def members(self, of: Set) -> Alphabet:
        """1 for the tokens in a set that mentions no edge, 0 for the others."""
        if of not in self._sets:
            self._sets[of] = self._members(of)
        return self._sets[of]

    def _members(self, of: Set) -> Alphabet:
        match of:
            case AnyToken():
                return self.everything
            case Tag() | WordTest():
                return self._any_of([of])
            case AnyOf(members):
                return self._any_of(members)
            case AllOf(members):
                return reduce(lambda a, b: _combine(a, b, np.minimum), map(self.members, members))
            case Without(kept, removed):
                return _combine(self.members(kept), self.members(removed), np.greater)
        raise AssertionError(f"{of} is not a property of a token")

    def _any_of(self, members: Sequence[Set]) -> Alphabet:
        """Tags are taken together, and so are words of one facet, which keeps long lists cheap."""
        tags = np.zeros_like(self.everything.table)
        words: dict[int, list[WordTest]] = {}
        parts = [Alphabet(Diagram(), tags)]
        for member in members:
            if isinstance(member, Tag):
                tags[0, self.tags[member.name]] = 1
            elif isinstance(member, WordTest):
                words.setdefault(self.facets.facet(member), []).append(member)
            else:
                parts.append(self.members(member))
        truth = np.vstack([np.zeros_like(tags), np.ones_like(tags)])
        parts += [Alphabet(self.facets.any_of(tests), truth) for tests in words.values()]
        return reduce(lambda a, b: _combine(a, b, np.maximum), parts)


def _combine(left: Alphabet, right: Alphabet, operation: np.ufunc) -> Alphabet:
    words, left_rows, right_rows = product(left.words, right.words, MAX_DIAGRAM)
    return _reduced(words, operation(left.table[left_rows], right.table[right_rows]))
