"""The reference interpreter for constraints, observed: what each rule saw, did, or failed at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading, Window
from tagloom.compiler.reference.cg.formats import Cg
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.sets import Bindings, Seen, matches
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import Constraint, ConstraintGrammar, Context, Test
from tagloom.runtime.cg.codes import needs_a_choice
from tagloom.workbench.inputs import Stream
from tagloom.workbench.runs import engine_trace


@dataclass(frozen=True)
class ContextView:
    """A cohort as a test saw it, so many places from the target."""

    offset: int
    cohort: Cohort
    readings: list[str]


@dataclass(frozen=True)
class TraceStep:
    """A rule at a cohort. If it did not act there is a `reason`, and perhaps a `test` that failed.

    `context_views` are the cohorts that matched, or those that the failing test looked at.
    """

    rule: int
    before: list[str]
    after: list[str]
    context_views: list[ContextView]
    reason: str = ""
    test: int | None = None


@dataclass
class CohortHistory:
    """`miss` is the last time that the rule in question came near to acting."""

    initial: list[str]
    steps: list[TraceStep] = field(default_factory=list)
    miss: TraceStep | None = None
    is_added: bool = False
    is_removed: bool = False


def readings_of(cohort: Cohort) -> list[str]:
    def text(part: Reading) -> str:
        return " ".join(tag for tag in part.tags if tag not in (cohort.form, END))

    ranked = sorted(cohort.readings, key=lambda reading: reading.rank)
    return [" + ".join(map(text, r.levels())) for r in ranked if not r.implied]


def histories(
    grammar: ConstraintGrammar, stream: Stream, in_question: int | None
) -> Iterator[list[tuple[Cohort, CohortHistory]]]:
    """Each window's cohorts, with those that were removed."""
    historian = _Historian(grammar, engine_trace.traced(grammar, stream).rules_at(), in_question)
    interpreter = Interpreter(grammar, stream.options, observer=historian)
    cohorts: list[Cohort] = []
    for item in [*Cg(grammar, stream.options, stream.name).read(stream.text), ""]:
        if isinstance(item, Cohort):
            cohorts.append(item)
            historian.read(item)
            continue
        for window in interpreter.run(cohorts):
            every = [each for cohort in window for each in (cohort, *cohort.gone)]
            yield [(c, historian.histories[c]) for c in every if c.form != START]
        cohorts = []


@dataclass
class _Tests:
    """A rule's tests on one reading.

    `outcomes` has whether each held, and `looked` is for the last. For each test that is under
    way, `begun` has how many cohorts had `matched` before it.
    """

    outcomes: list[bool] = field(default_factory=list)
    matched: list[Cohort] = field(default_factory=list)
    looked: list[Cohort] = field(default_factory=list)
    begun: list[int] = field(default_factory=list)


@dataclass
class _Attempt:
    """A rule at a cohort, with the cohorts that were in view."""

    step: TraceStep
    cohort: Cohort
    in_view: list[Cohort]
    readings: list[_Tests] = field(default_factory=list)


class _Historian(Observer):
    """For speed it lets a rule be tried only where the compiled engine saw it match."""

    def __init__(
        self, grammar: ConstraintGrammar, rules_at: dict[int, set[int]], in_question: int | None
    ) -> None:
        self.histories: dict[Cohort, CohortHistory] = {}
        self._rules, self._rules_at, self._in_question = grammar.constraints, rules_at, in_question
        self._numbers = {id(rule): number for number, rule in enumerate(self._rules)}
        self._inputs: dict[Cohort, int] = {}
        self._attempts: list[_Attempt] = []

    def read(self, cohort: Cohort) -> None:
        self._inputs[cohort] = len(self._inputs)
        self.histories[cohort] = CohortHistory(readings_of(cohort))

    def _matching_rules(self, cohort: Cohort) -> set[int]:
        return self._rules_at.get(self._inputs.get(cohort, -1), set())

    def rules_to_run(self, window: Window, rules: Sequence[Constraint]) -> Sequence[Constraint]:
        # The window's invisible first cohort brings in the rules for cohorts that are yet to come.
        likely = set().union(*map(self._matching_rules, window))
        likely |= set() if self._in_question is None else {self._in_question}
        return [self._rules[number] for number in sorted(likely)]

    def begin_attempt(self, rule: Constraint, cohort: Cohort, windows: Sequence[Window]) -> bool:
        number = self._numbers[id(rule)]
        if number != self._in_question and number not in self._matching_rules(cohort):
            return False
        step = TraceStep(number, readings_of(cohort), [], [])
        self._attempts.append(_Attempt(step, cohort, [*chain(*windows)]))
        return True

    def begin_reading(self) -> None:
        self._attempts[-1].readings.append(_Tests())

    def begin_test(self, test: Test) -> None:
        tests = self._attempts[-1].readings[-1]
        if not tests.begun:
            tests.looked = []
        tests.begun.append(len(tests.matched))

    def looked(self, test: Context, cohort: Cohort, passes: bool) -> None:
        tests = self._attempts[-1].readings[-1]
        tests.looked.append(cohort)
        if passes and not test.negated:
            tests.matched.append(cohort)

    def end_test(self, holds: bool) -> None:
        tests = self._attempts[-1].readings[-1]
        before = tests.begun.pop()
        if not holds:
            del tests.matched[before:]
        if not tests.begun:
            tests.outcomes.append(holds)

    def end_matching(self, passes: bool) -> None:
        """The reading that came furthest stands for all."""
        attempt = self._attempts[-1]
        if not attempt.readings:
            return
        tests = max(attempt.readings, key=lambda tests: sum(tests.outcomes))
        seen, target = (
            set(tests.matched if passes else tests.looked),
            attempt.in_view.index(attempt.cohort),
        )
        views = [
            ContextView(at - target, cohort, readings_of(cohort))
            for at, cohort in enumerate(attempt.in_view)
            if cohort in seen
        ]
        failed = None if passes else len(tests.outcomes) - 1
        attempt.step = replace(attempt.step, context_views=views, test=failed)

    def end_attempt(self, acted: bool, windows: Sequence[Window]) -> None:
        attempt = self._attempts.pop()
        history = self.histories[attempt.cohort]
        step = replace(attempt.step, after=readings_of(attempt.cohort))
        if acted:
            history.steps.append(step)
            in_view = [cohort for window in windows for cohort in window[1:]]
            for cohort in in_view:
                if cohort not in self.histories:
                    self.histories[cohort] = CohortHistory(readings_of(cohort), is_added=True)
            history.is_removed = attempt.cohort not in in_view
        elif step.rule == self._in_question and (attempt.readings or not history.miss):
            history.miss = replace(step, reason=self._reason(attempt))

    def _reason(self, attempt: _Attempt) -> str:
        if attempt.step.test is not None:
            return "test"
        if attempt.readings:
            return "nothing to do"
        rule, cohort = self._rules[attempt.step.rule], attempt.cohort
        is_settled = len(cohort.readings) == 1 and needs_a_choice(rule.action, rule.options)
        views = (
            Seen(part, cohort, lambda test, word: False)
            for reading in cohort.readings
            if (part := reading.at(rule.level))
        )
        is_target = any(matches(rule.target, seen, Bindings()) for seen in views)
        return "one reading" if is_settled and is_target else "target"
