"""The rules that add, remove, merge, split and move cohorts, and that cut a window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tagloom.compiler.reference.cg.actions import Firing
from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, InView, Reading, new_window
from tagloom.compiler.reference.cg.enclosures import tail_of
from tagloom.compiler.reference.cg.sets import Bindings
from tagloom.runtime.cg.codes import Option


@dataclass
class Reshaping:
    """The firing's cohort is the rule's target. What makes new cohorts returns them."""

    view: InView
    firing: Firing

    def add(self, reading: Reading, bound: Bindings) -> list[Cohort]:
        cohort, [new] = self.firing.cohort, self.firing.new_cohorts(self.firing.cohort, bound)
        self.firing.mark(reading)
        if self._insert(new, cohort, after=bool(self.firing.rule.options & Option.AFTER)):
            for own in cohort.readings:
                own.tags = [tag for tag in own.tags if tag != END]
            new.end_window()
        return [new]

    def remove(self, cohort: Cohort, is_ignored: bool = False) -> None:
        """An ignored cohort leaves the window too, but it is written."""
        self._mark(cohort)
        window, cohort.is_ignored = self.view.window_of(cohort), is_ignored
        at = window.index(cohort)
        _bequeath(window.pop(at), window[at - 1])
        if at == len(window):
            window[-1].end_window()
        if len(window) == 1 and window in self.view.after and not window[0].commands:
            windows = self.view.windows()
            _bequeath(window[0], windows[windows.index(window) - 1][-1])
            self.view.after.remove(window)

    def merge(
        self, place: Cohort, others: Sequence[Cohort], bound: Bindings, takes_spaces: bool
    ) -> list[Cohort]:
        """With `takes_spaces`, those in the new word form come out of the merged cohorts' text."""
        [new] = self.firing.new_cohorts(place, bound)
        merged, spaces = dict.fromkeys([self.firing.cohort, *others]), new.form.count(" ")
        for cohort in sorted(merged, key=self.view.place_of) if takes_spaces else ():
            spaces = _take_spaces(cohort, spaces)
        if self._insert(new, place, after=True):
            new.end_window()
        for cohort in merged:
            self.remove(cohort)
        return [new]

    def split(self, bound: Bindings) -> list[Cohort]:
        """What followed the target follows the last part."""
        cohort, parts = self.firing.cohort, self.firing.new_cohorts(self.firing.cohort, bound)
        for part in reversed(parts):
            if self._insert(part, cohort, after=True):
                part.end_window()
        last = parts[-1]
        last.text, last.gone, last.enclosed = cohort.text, cohort.gone, cohort.enclosed
        cohort.text, cohort.gone, cohort.enclosed = "", [], []
        self.remove(cohort)
        return parts

    def copy(self, partner: Cohort, bound: Bindings) -> list[Cohort]:
        source, place = self._roles(partner)
        if source is place or source.form == START:
            return []
        new = self.firing.copy_of(source, bound)
        self._insert(new, place, after=bool(self.firing.rule.options & Option.AFTER))
        return [new]

    def move(self, partner: Cohort) -> bool:
        """<<< stays on the cohort that has it."""
        cohort, place = self._roles(partner)
        window = self.view.window_of(cohort)
        if cohort.form == START or place not in window:
            return False
        old = window.index(cohort)
        new = max(window.index(place) + bool(self.firing.rule.options & Option.AFTER), 1)
        if new in (old, old + 1):
            return False
        self._mark(cohort)
        window.insert(new - (new > old), window.pop(old))
        return True

    def switch(self, partner: Cohort) -> bool:
        cohort, window = self.firing.cohort, self.view.window_of(self.firing.cohort)
        if partner is cohort or partner not in window[1:]:
            return False
        self._mark(cohort)
        self._mark(partner)
        first, second = window.index(cohort), window.index(partner)
        window[first], window[second] = partner, cohort
        return True

    def delimit(self) -> None:
        """What is hidden after the target goes to the new window."""
        cohort, window, rest = self.firing.cohort, self.view.window, new_window()
        at = window.index(cohort) + 1
        rest[0].is_cut_off, rest[0].enclosed, cohort.enclosed = True, cohort.enclosed, []
        self.view.after.insert(0, rest + window[at:])
        del window[at:]
        cohort.end_window()

    def _roles(self, partner: Cohort) -> tuple[Cohort, Cohort]:
        """The cohort to move or copy, and the one beside which it goes."""
        target = self.firing.cohort
        return (partner, target) if self.firing.rule.options & Option.REVERSE else (target, partner)

    def _mark(self, cohort: Cohort) -> None:
        for reading in cohort.readings:
            replace(self.firing, cohort=cohort).mark(reading)

    def _insert(self, new: Cohort, place: Cohort, after: bool) -> bool:
        """Returns whether the new cohort is the last of its window."""
        window = self.view.window_of(place)
        window.insert(max(window.index(place) + after, 1), new)
        return new is window[-1]


def _take_spaces(cohort: Cohort, count: int) -> int:
    """Take spaces out of the text up to the next cohort written. Returns how many it lacked."""
    for each in (cohort, *cohort.gone):
        if each.is_ignored:
            break
        head, caret, rest = each.text.partition("^")
        each.text = head.replace(" ", "", count) + caret + rest
        count = max(count - head.count(" "), 0)
        if caret:
            break
    return count


def _bequeath(cohort: Cohort, before: Cohort) -> None:
    """A cohort has left its window, and all that follows it keeps its place in the stream."""
    heir = tail_of(before)
    heir.gone += [cohort, *cohort.gone]
    heir.enclosed, cohort.enclosed, cohort.gone = cohort.enclosed, [], []
