"""What the interpreter tells whoever watches it."""

from collections.abc import Sequence

from tagloom.compiler.reference.cg.cohorts import Cohort, Window
from tagloom.compiler.rules import AnyOf, Constraint, Context, Set, Test


class Observer:
    """Watches the interpreter. This one lets everything run and notes nothing.

    Attempts nest if rules do, and tests nest by their links, alternatives and templates. An action
    need not report itself: what it did is the difference between the two ends of its attempt.
    """

    def rules_to_run(self, window: Window, rules: Sequence[Constraint]) -> Sequence[Constraint]:
        """The sections begin on a window. Rules that are known to do nothing may be left out."""
        return rules

    def is_idle(self, rule: Constraint) -> bool:
        """A rule begins to go through a window. If it is known to do nothing there, it need not."""
        return False

    def shortlist(self, union: AnyOf, tags: list[str]) -> Sequence[Set]:
        """The members to try on a reading, in order. Those that plainly fail may be left out."""
        return union.members

    def begin_attempt(self, rule: Constraint, cohort: Cohort, windows: Sequence[Window]) -> bool:
        """A rule comes to a cohort, with `windows` in view. If this is False, it passes on."""
        return True

    def passed_over(self, reason: str) -> None:
        """The rule's target would match, but for "one reading", "protected" or an "enclosure"."""

    def begin_reading(self) -> None:
        """A reading is in the rule's target, and the tests are run for it."""

    def begin_test(self, test: Test) -> None:
        """A test is tried, with all that is linked to it."""

    def looked(self, test: Context, cohort: Cohort, passes: bool) -> None:
        """A test has looked at a cohort."""

    def end_test(self, holds: bool) -> None:
        """The test that was begun last is decided."""

    def end_matching(self, passes: bool) -> None:
        """Every reading has been tried, and the rule has not acted yet."""

    def end_attempt(self, acted: bool, windows: Sequence[Window]) -> None:
        """The attempt that was begun last is over."""
