"""PARENTHESES: hides what they enclose, and brings it back one enclosure at a time."""

from collections.abc import Callable, Sequence

from tagloom.compiler.reference.cg.cohorts import Cohort, Window
from tagloom.compiler.rules import Set

Enclosure = tuple[Cohort, Cohort]
"""Its opening parenthesis and its closing one."""


def hide(
    window: Window, pairs: Sequence[tuple[Set, Set]], is_in: Callable[[Set, Cohort], bool]
) -> bool:
    """From the right, an opening parenthesis takes the first closing one that is still in sight.

    The cohort before an enclosure owns it. Returns whether there is any.
    """
    size = len(window)
    for left in reversed(range(1, size)):
        closers = [closer for opener, closer in pairs if is_in(opener, window[left])]
        for right in range(left, len(window)) if closers else ():
            if is_in(closers[-1], window[right]):
                window[left - 1].enclosed = window[left : right + 1]
                del window[left : right + 1]
                break
    return len(window) < size


def reveal(window: Window, with_adjacent: bool = False) -> Enclosure | None:
    """Bring back the leftmost enclosure, and perhaps those that touch it, as CG-3 1.6 does."""
    at = next((at for at, cohort in enumerate(window) if cohort.enclosed), None)
    if at is None:
        return None
    left = window[at].enclosed[0]
    while True:
        members, window[at].enclosed = window[at].enclosed, []
        window[at + 1 : at + 1] = members
        at += len(members)
        if not (with_adjacent and window[at].enclosed):
            return left, window[at]


def tail_of(cohort: Cohort) -> Cohort:
    """The last in the stream of a cohort and those that are hidden after it."""
    return tail_of(cohort.enclosed[-1]) if cohort.enclosed else cohort
