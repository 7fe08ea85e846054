"""What came of running rules on a text, in one form for every kind of rule and text."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from tagloom.runtime.errors import TagloomError
from tagloom.workbench.ruleset import RuleSet

WRONG, OPEN, RIGHT = range(3)
"""A token's rank. An open cohort has its right reading among others."""
OR = " | "
_SAMPLES = 8


class Event(NamedTuple):
    """A rule acted on a token. `gain` is 1 if that fixed it, -1 if it broke it, and else 0."""

    token: int
    rule: int
    what: str
    gain: int


class Run(ABC):
    """Tokens are numbered through the text. Sentence n has those from starts[n] to starts[n + 1].

    `final` is each token's tag or readings, and `shown` the same with any tags that rules added,
    and where they moved it.
    `gold` and `ranks` are empty without right answers.
    """

    ruleset: RuleSet
    words: list[str]
    starts: list[int]
    final: list[str]
    shown: list[str]
    gold: list[str]
    ranks: list[int]

    def sentence_of(self, token: int) -> int:
        return bisect_right(self.starts, token) - 1

    @property
    def accuracy(self) -> float | None:
        return self.ranks.count(RIGHT) / len(self.ranks) if self.ranks else None

    def brief(self, label: str) -> str:
        """A tag or readings, in few enough kinds to be counted."""
        return label

    @abstractmethod
    def events(self, sentences: Sequence[int] | None = None) -> list[Event]:
        """In the whole text. Constraints and patterns need only be followed in `sentences`."""

    @abstractmethod
    def without_later_constraints(self, count: int) -> "Run":
        """The same text with only the first so many constraints, and no transformations."""

    def curve(self, events: Sequence[Event]) -> list[tuple[int, float]]:
        """Accuracy with the first so many rules. Constraints need a run for each point."""
        constraints, gains = len(self.ruleset.constraints), [0] * len(self.ruleset.rules)
        counts = sorted({constraints * n // _SAMPLES for n in range(_SAMPLES)} - {constraints})
        points = []
        for count in counts:
            with suppress(TagloomError):  # Without its later rules, a loop may never end.
                points.append((count, self.without_later_constraints(count).accuracy or 0.0))
        for event in events:
            gains[event.rule] += event.gain * (event.rule not in self.ruleset.additions)
        right = self.ranks.count(RIGHT) - sum(gains[constraints:])
        for count, gain in enumerate([0, *gains[constraints:]], constraints):
            right += gain
            points.append((count, right / len(self.ranks)))
        return points


def sign(number: int) -> int:
    return (number > 0) - (number < 0)
