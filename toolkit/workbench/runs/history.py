"""What constraints saw and did at each cohort, step by step."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Named(Protocol):
    """A cohort, whose form a rule may yet change."""

    @property
    def form(self) -> str: ...


def word_of(cohort: Named) -> str:
    return cohort.form.removeprefix('"<').removesuffix('>"')


class ContextView(NamedTuple):
    """A cohort as a test saw it, so many places from the cohort whose step it is."""

    offset: int
    cohort: Named
    readings: list[str]


class TraceStep(NamedTuple):
    """A rule at a cohort. If it did not act there is a `reason`, and perhaps a `test` that failed.

    `context_views` are the cohorts that matched, or those that the failing test looked at. `effect`
    is what the rule did that the readings `before` and `after` do not show.
    """

    rule: int
    before: list[str]
    after: list[str]
    context_views: list[ContextView]
    reason: str = ""
    test: int | None = None
    effect: str = ""


@dataclass(slots=True)
class CohortHistory:
    """`left` are a cohort's last readings, or None if it was removed.

    `miss` is the last time that the rule in question came near to acting. A finished history
    and its lists may be shared by many cohorts, and must not be changed.
    """

    word: str
    initial: list[str]
    left: list[str] | None
    steps: list[TraceStep]
    miss: TraceStep | None = None
    is_added: bool = False


Window = list[CohortHistory]
"""Its cohorts in the order in which they are written, with those that were removed."""
