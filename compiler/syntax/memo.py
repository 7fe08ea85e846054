"""What each shape of set, test or rule was found to mean, so that it is worked out once.

A meaning is kept with the *facts* that were consulted for it, in their order: what a name stood
for, or that a tag was read. It is used again if the same questions get the same answers. Asking
them has all the effects that working the meaning out would have, such as reading a definition that
comes later. A meaning that drew a warning, or depends on anything else, is not kept.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

from tagloom.compiler.syntax.nodes import Node

_Meaning = TypeVar("_Meaning")


class Asked(IntEnum):
    SET = 0
    EXTENDED = 1
    """The set that += adds to."""
    NO_SET = 2
    TEMPLATE = 3
    TAG = 4


Fact = tuple[Asked, str, object]
"""A question, the word that it was asked of, and for a set the answer."""
Meanings = dict[int, tuple[Any, tuple[Fact, ...]]]
"""By shape, to which a variant adds a multiple of `VARIANT`."""
VARIANT = 1 << 40


class Trail(list[Any]):
    """The facts that one statement has consulted so far."""

    def __init__(self) -> None:
        self.settled: set[Fact] = set()
        """Those that hold everywhere, and whose asking has no further effect."""

    def note(self, fact: Fact, is_settled: bool = True) -> None:
        self.append(fact)
        if is_settled:
            self.settled.add(fact)

    def spoil(self) -> None:
        """Whatever is being worked out must be worked out afresh each time."""
        self.append(None)


class Memo:
    """`holds` asks a fact's question again.

    `known` has the meanings for each *mode*: the shapes of the settings so far that change them.
    """

    def __init__(
        self, trail: Trail, holds: Callable[[Fact], bool], known: dict[tuple[int, ...], Meanings]
    ) -> None:
        self._trail, self._holds, self._known = trail, holds, known
        self._mode: tuple[int, ...] = ()
        self._meanings = known.setdefault(self._mode, {})
        self.learned = 0

    def heed(self, setting: Node) -> None:
        assert setting.shape is not None
        self._mode += (setting.shape,)
        self._meanings = self._known.setdefault(self._mode, {})
        self._trail.settled.clear()

    def meaning(self, tree: Node, read: Callable[[Node], _Meaning], variant: int = 0) -> _Meaning:
        if tree.shape is None:
            return read(tree)
        key, trail = tree.shape + variant * VARIANT, self._trail
        if known := self._meanings.get(key):
            meaning: _Meaning = known[0]
            if trail.settled.issuperset(known[1]) or self._still_holds(key):
                trail += known[1]
                return meaning
        mark = len(trail)
        meaning = read(tree)
        if None not in (facts := tuple(trail[mark:])):
            self._meanings[key] = meaning, facts
            self.learned += 1
        return meaning

    def steady(
        self,
        tree: Node,
        read: Callable[[Node], _Meaning],
        is_same: Callable[[_Meaning, _Meaning], bool],
    ) -> _Meaning:
        """For the answer to a question, which other meanings know by its identity.

        If it cannot be kept but comes out as it did the last time, it is still the same object.
        """
        mark = len(self._trail)
        meaning = self.meaning(tree, read)
        if tree.shape is None or None not in self._trail[mark:]:
            return meaning
        last: _Meaning = self._meanings.setdefault(tree.shape + VARIANT, (meaning, ()))[0]
        if is_same(last, meaning):
            return last
        self._meanings[tree.shape + VARIANT] = meaning, ()
        return meaning

    def _still_holds(self, key: int) -> bool:
        """If not, the meaning is forgotten."""
        trail, known = self._trail, self._meanings.pop(key)
        mark = len(trail)
        holds = all(fact in trail.settled or self._holds(fact) for fact in known[1])
        del trail[mark:]
        if holds:
            self._meanings[key] = known
        return holds
