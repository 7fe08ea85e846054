"""Cohorts, and what rules did to them, as Python objects. Pickles name this module."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")


class Reading(NamedTuple):
    """One analysis of a word.

    Attributes:
        lemma: The base form, without its quotes.
        tags: The tags after it, mapping tags among them.
        sub: The sub-reading one level down, which rules reach as `SUB:1`, or None.
        trace: With `trace=True`, the rules that acted on it, such as "SELECT:12:name".
    """

    lemma: str
    tags: tuple[str, ...] = ()
    sub: "Reading | None" = None
    trace: tuple[str, ...] = ()


class Cohort(NamedTuple):
    """A word with its readings.

    Attributes:
        form: The word as it was written, without the `"<` and `>"` around it.
        readings: Its analyses. An unknown word may have none.
        static: The tags that belong to the word itself, and not to a reading.
        removed: With `trace=True`, the readings that rules removed.
    """

    form: str
    readings: tuple[Reading, ...] = ()
    static: tuple[str, ...] = ()
    removed: tuple[Reading, ...] = ()


class Change(NamedTuple):
    """A cohort on each side of an action. A new one has no `before`, and a removed one no `after`.

    Cohorts of the input have their `number` from 0, and those that rules make have negative ones.
    """

    number: int
    before: Cohort | None
    after: Cohort | None


class Firing(NamedTuple):
    """A rule matched at the cohort numbered `target`. It may have changed any cohort, or none."""

    rule: int
    target: int
    changes: tuple[Change, ...]
    moved: tuple[int, ...]


def moved(before: Sequence[_T], after: Sequence[_T], target: _T) -> list[_T]:
    """The cohorts that an action has moved. Where that is a matter of view, the target has."""
    kept = set(before) & set(after)
    old, new = ([each for each in side if each in kept] for side in (before, after))
    if old == new:
        return []
    from difflib import SequenceMatcher

    found = [target] if target in kept and old.index(target) != new.index(target) else []
    old, new = ([each for each in side if each not in found] for side in (old, new))
    for kind, first, end, _, _ in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if kind != "equal":
            found += old[first:end]
    return found
