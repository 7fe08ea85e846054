"""Cuts cohorts into windows, and has the sections run on each when its neighbours are in view."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

from tagloom.compiler.reference.cg.cohorts import Cohort, Window, new_window
from tagloom.compiler.reference.cg.effects import Effects, Survey
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.sections import run_window
from tagloom.compiler.reference.cg.variables import Commands, uses_variables
from tagloom.compiler.rules import ConstraintGrammar, WordTest
from tagloom.runtime.cg import limits
from tagloom.runtime.cg.options import CG_PROC, Options
from tagloom.runtime.cg.stream_text import before_delimiter


@dataclass
class Interpreter:
    """`commands` is for a caller that has read some text before the first cohort."""

    grammar: ConstraintGrammar
    options: Options
    answers: Callable[[WordTest, str], bool] = lambda test, word: False
    observer: Observer | None = None
    commands: Commands | None = None

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.grammar)

    def run(self, cohorts: Iterable[Cohort]) -> Iterator[Window]:
        """Each window in turn, when no rule can change it any more. The last may be only text."""
        options = self.options.with_arguments(self.grammar.arguments, self.grammar.overrides)
        self._commands = self.commands or Commands(uses_variables(self.grammar))
        self._effects = Effects(
            self.grammar, self.survey, options, self.answers, self.observer, self._commands.is_cg
        )
        view = self._effects.view
        for window, following in pairwise(chain(self._windows(cohorts), [None])):
            assert window
            window[-1].end_window()
            view.after.append(window)
            view.beyond = [new_window()] if following else []
            while following and len(view.after) > options.num_windows:
                yield from self._next()
        while view.after:
            yield from self._next()
        yield from map(_finished, view.before)
        if self._open[0].text:
            yield self._open

    def _windows(self, cohorts: Iterable[Cohort]) -> Iterator[Window]:
        grammar, options, is_in = self.grammar, self._effects.options, self._effects.is_in
        soft_limit, hard_limit = options.window_limits
        window = self._open = new_window()
        for cohort, following in pairwise(chain(cohorts, [None])):
            assert cohort
            window.append(cohort)
            if len(window) == 2:
                window[0].commands = commands = self._commands.take()
                window[0].variables = {k: v for k, v in commands.items() if v is not None}
            rest = self._read(cohort)
            if len(window) - 1 == soft_limit and following and options.imitates != CG_PROC:
                soft = [c for c in window[1:-1] if is_in(grammar.soft_delimiters, c)]
                if soft:
                    end = window.index(soft[-1]) + 1
                    window, whole = new_window() + window[end:], window[:end]
                    yield whole
            is_long = len(window) - 1 >= soft_limit
            if (
                rest
                or is_in(grammar.delimiters, cohort)
                or (is_long and is_in(grammar.soft_delimiters, cohort))
                or len(window) - 1 >= hard_limit
            ):
                cohort.end_window(as_read=following is not None)
                if options.breaks:  # vislcg3's empty line comes after a text delimiter.
                    cohort.text, rest = cohort.text + rest, ""
                yield window
                window = self._open = new_window()
                window[0].text = rest
        if len(window) > 1:
            self._open = new_window()
            yield window

    def _read(self, cohort: Cohort) -> str:
        """Take in a cohort of the stream. Returns its text from a text delimiter on."""
        for reading in cohort.readings:
            reading.mapped &= reading.mapping not in self.grammar.reopened
        whole = self._commands.read(cohort.text)
        own = (
            before_delimiter(whole, self.grammar.text_delimiters) if self._commands.is_cg else whole
        )
        if own != cohort.text:
            cohort.text, cohort.remarks = own, re.sub(r"(?m)^[ \t\r\v\f]*(\n|\Z)", "", own)
        return whole[len(own) :]

    def _next(self) -> Iterator[Window]:
        """Run the next window, and give any that then leaves the view."""
        effects, view = self._effects, self._effects.view
        window = view.window = view.after.pop(0)
        # What DELIMIT has cut off shares the allowance of the window that it was part of.
        if not window[0].is_cut_off:
            # Cohorts that earlier windows have added earn none, or they could double in each.
            cohorts = min(len(window), effects.options.window_limits[1] + 1)
            effects.spare_cohorts = limits.SPARE_COHORTS + limits.GROWTH * cohorts
        effects.variables.begin(window)
        run_window(effects)
        commands = effects.variables.end(window)
        window[0].text = (commands if self._commands.is_cg else "") + window[0].text
        view.before.append(window)
        if len(view.before) > effects.options.num_windows:
            yield _finished(view.before.pop(0))


def _finished(window: Window) -> Window:
    for cohort in window:
        for each in (cohort, *cohort.gone):
            each.finish()
    return window
