"""Cuts cohorts into windows, and runs a grammar's sections on each."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from tagloom.compiler.reference.cg.actions import Firing
from tagloom.compiler.reference.cg.cohorts import END, Cohort, Reading, Window, new_window
from tagloom.compiler.reference.cg.contexts import ContextMatcher, TemplateLoopError, bag_of
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.scene import Scene
from tagloom.compiler.reference.cg.sets import Bindings, Seen, matches
from tagloom.compiler.rules import Constraint, ConstraintGrammar, Context, Set, WordTest, walk
from tagloom.runtime.cg import limits
from tagloom.runtime.cg.codes import Action, Modifier, Option, needs_a_choice
from tagloom.runtime.cg.options import VIEW, Options, schedule


class _DelimitedError(Exception):
    """The window was cut short, and its rules start again."""


@dataclass
class Interpreter:
    grammar: ConstraintGrammar
    options: Options
    answers: Callable[[WordTest, str], bool] = lambda test, word: False
    observer: Observer | None = None

    def run(self, cohorts: Iterable[Cohort]) -> Iterator[Window]:
        """Each window in turn, when the rules are done with it."""
        self._has_bags = any(
            isinstance(part, Context) and part.modifiers & Modifier.BAG
            for part in walk(self.grammar)
        )
        self._before: list[Window] = []
        self._after: list[Window] = []
        self._cut_off: set[Cohort] = set()
        for window, following in pairwise(chain(self._windows(cohorts), [None])):
            assert window
            window[-1].end_window()
            self._after.append(window)
            # Of the window after those in view, only its beginning can be seen.
            self._beyond = [new_window()] if following else []
            while following and len(self._after) > VIEW:
                yield self._next()
        while self._after:
            yield self._next()

    def _windows(self, cohorts: Iterable[Cohort]) -> Iterator[Window]:
        window, grammar = new_window(), self.grammar
        for cohort, following in pairwise(chain(cohorts, [None])):
            assert cohort
            window.append(cohort)
            if len(window) - 1 == self.options.soft_limit and following:
                soft = [
                    at
                    for at, c in enumerate(window[:-1])
                    if at and self._is(grammar.soft_delimiters, c)
                ]
                if soft:
                    yield window[: soft[-1] + 1]
                    window = new_window() + window[soft[-1] + 1 :]
            is_long = len(window) - 1 >= self.options.soft_limit
            if (
                self._is(grammar.delimiters, cohort)
                or (is_long and self._is(grammar.soft_delimiters, cohort))
                or len(window) - 1 >= self.options.hard_limit
            ):
                cohort.end_window(as_read=following is not None)
                yield window
                window = new_window()
        if len(window) > 1:
            yield window

    def _is(self, members: Set | None, cohort: Cohort) -> bool:
        views = (Seen(reading, cohort, self.answers) for reading in cohort.readings)
        return members is not None and any(matches(members, seen, Bindings()) for seen in views)

    def _next(self) -> Window:
        window = self._window = self._after.pop(0)
        # What DELIMIT has cut off shares the allowance of the window that it was part of.
        if window[0] in self._cut_off:
            self._cut_off.remove(window[0])
        else:
            self._spare_cohorts = limits.SPARE_COHORTS + limits.GROWTH * len(window)
        while True:
            try:
                self._sections()
                break
            except _DelimitedError:
                pass
        self._before = [*self._before, window][-VIEW:]
        return window

    def _sections(self) -> None:
        self._settled: set[int] = set()
        constraints: Sequence[Constraint] = self.grammar.constraints
        if self.observer:
            constraints = self.observer.rules_to_run(self._window, constraints)
        for sections, repeats in schedule(self.grammar.sections, self.options.sections):
            rules = [rule for rule in constraints if rule.section in sections]
            for _ in self._rounds():
                acted = [rule for rule in rules if self._rule(rule)]
                if not (repeats and any(rule.options & Option.ITERATE for rule in acted)):
                    break
            else:
                raise limits.endless([rule.location for rule in acted])

    def _rounds(self) -> Iterator[None]:
        spare, fewest = limits.SPARE_ROUNDS + len(self._window), math.inf
        while spare:
            yield
            readings = sum(len(cohort.readings) for cohort in self._window)
            spare, fewest = spare - (readings >= fewest), min(readings, fewest)

    def _rule(self, rule: Constraint) -> bool:
        for done, _ in enumerate(self._rounds()):
            if not self._sweep(rule):
                return done > 0
            if not rule.options & Option.REPEAT:
                return True
        raise limits.endless([rule.location])

    def _sweep(self, rule: Constraint) -> bool:
        """A rule that found nothing to do rests until a change. Not every REMCOHORT counts."""
        if id(rule) in self._settled:
            return False
        self._settled.add(id(rule))
        window, changed, position = self._window, False, 1
        while position < len(window):
            cohort = window[position]
            is_quiet = rule.action is Action.REMCOHORT and cohort is not window[-1]
            try:
                acted = self._attempt(rule, position)
            except TemplateLoopError:
                raise limits.template_loop(rule.location) from None
            if acted:
                changed = True
                if not is_quiet:
                    self._settled.clear()
                if self._spare_cohorts < 0 or _is_overgrown(cohort):
                    raise limits.endless([rule.location])
            if cohort in window[position : position + 2]:
                position = window.index(cohort, position) + 1
        return changed

    def _in_view(self) -> list[Window]:
        return [*self._before, self._window, *self._after, *self._beyond]

    def _attempt(self, rule: Constraint, position: int) -> bool:
        """Try a rule on a cohort, and let the observer see it."""
        if not self.observer:
            return self._try(rule, position)
        if not self.observer.begin_attempt(rule, self._window[position], self._in_view()):
            return False
        acted = True  # An action that ends the sweep does so by raising.
        try:
            acted = self._try(rule, position)
        finally:
            self.observer.end_attempt(acted, self._in_view())
        return acted

    def _try(self, rule: Constraint, position: int) -> bool:
        window = self._window
        cohort, action = window[position], rule.action
        if rule.word is not None:
            form = Seen(Reading([cohort.form]), cohort, self.answers)
            if not matches(rule.word, form, Bindings()):
                return False
        if len(cohort.readings) == 1 and needs_a_choice(action, rule.options):
            return False
        if action is Action.UNMAP and len(cohort.readings) > 1 and not rule.options & Option.UNSAFE:
            return False
        if action is Action.DELIMIT and position == len(window) - 1:
            return False

        targets, passed = self._matching(rule, position)
        if self._has_bags:
            window[0].bag = bag_of(window)
        firing = Firing(rule, cohort, self.grammar.mapping_prefix)
        if action is Action.IFF and targets and not passed:
            self._settled.clear()
            return firing.remove(targets)
        if not passed:
            return False
        readings = [reading for reading, _ in passed]
        if action in (Action.SELECT, Action.IFF):
            return firing.select(readings)
        if action is Action.REMOVE:
            return firing.remove(readings)
        if action is Action.APPEND:
            firing.new_readings(cohort, *passed[0])
        elif action is Action.ADDCOHORT:
            new, self._spare_cohorts = Cohort(""), self._spare_cohorts - 1
            firing.new_readings(new, *passed[0])
            firing.mark(readings[0])
            window.insert(position + bool(rule.options & Option.AFTER), new)
            if new is window[-1]:
                for reading in cohort.readings:
                    reading.tags = [tag for tag in reading.tags if tag != END]
                new.end_window()
        elif action is Action.REMCOHORT:
            for reading in cohort.readings:
                firing.mark(reading)
            window[position - 1].gone += [window.pop(position), *cohort.gone]
            if position == len(window):
                window[-1].end_window()
        elif action is Action.DELIMIT:
            self._after.insert(0, new_window() + window[position + 1 :])
            self._cut_off.add(self._after[0][0])
            del window[position + 1 :]
            cohort.end_window()
            raise _DelimitedError
        else:
            return any([firing.change(*pair) for pair in passed])  # noqa: C419 (every one must run)
        return True

    def _matching(
        self, rule: Constraint, position: int
    ) -> tuple[list[Reading], list[tuple[Reading, Bindings]]]:
        """The readings in the rule's target, and those of them that pass its tests."""
        windows = self._in_view()
        at = (len(self._before), position)
        shuns_mapped = rule.action in (Action.MAP, Action.ADD, Action.REPLACE)
        targets, passed = [], []
        cohort, scene = self._window[position], Scene(self._window[0].variables)
        origin = at if self.options.no_pass_origin else None
        for reading in cohort.readings:
            part = reading.at(rule.level)
            if part is None or (part.mapped and (shuns_mapped or rule.options & Option.NOMAPPED)):
                continue
            bound = Bindings(
                scene=scene.trying(cohort, reading, part), named=self.grammar.static_sets
            )
            if not matches(rule.target, Seen(part, cohort, self.answers, scene.variables), bound):
                continue
            matcher = self._matcher(windows, bound)
            targets.append(reading)
            if self.observer:
                self.observer.begin_reading()
            for test in rule.tests:
                if not matcher.run(test, at, origin, bool(rule.options & Option.REMEMBERX)):
                    break
            else:
                passed.append((reading, matcher.bound))
        if self.observer:
            self.observer.end_matching(bool(passed))
        return targets, passed

    def _matcher(self, windows: Sequence[Window], bound: Bindings) -> ContextMatcher:
        templates, is_newer = self.grammar.templates, self.options.is_newer
        return ContextMatcher(
            windows, templates, self.answers, bound, is_newer, observer=self.observer
        )


def _is_overgrown(cohort: Cohort) -> bool:
    lines = [part.tags for reading in cohort.readings for part in reading.levels()]
    return (
        len(cohort.readings) > limits.MAX_READINGS
        or any(len(tags) > limits.MAX_TAGS for tags in lines)
        or any(len(tag) > limits.MAX_TAG_LENGTH for tags in lines for tag in tags)
    )
