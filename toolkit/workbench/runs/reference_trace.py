"""The reference interpreter for constraints, observed: what each rule saw, did, or failed at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading, Window
from tagloom.compiler.reference.cg.formats import Cg
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.stream import results
from tagloom.compiler.rules import Constraint, ConstraintGrammar, Context, Test, attaches
from tagloom.runtime.cg.codes import PRUNING, Action, Option
from tagloom.runtime.cg.records import moved
from tagloom.workbench.inputs import Stream
from tagloom.workbench.runs import engine_trace

_PROTECTING = {Action.PROTECT: "protected", Action.UNPROTECT: "unprotected"}
# These act whenever their tests hold, though for the interpreter that is no change.
_QUIET = (*_PROTECTING, Action.SETVARIABLE, Action.REMVARIABLE, Action.JUMP)


@dataclass(frozen=True)
class ContextView:
    """A cohort as a test saw it, so many places from the cohort whose step it is."""

    offset: int
    cohort: Cohort
    readings: list[str]


@dataclass(frozen=True)
class TraceStep:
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


@dataclass
class CohortHistory:
    """`miss` is the last time that the rule in question came near to acting.

    `left` are its last readings, or None if it was removed.
    """

    initial: list[str]
    steps: list[TraceStep] = field(default_factory=list)
    miss: TraceStep | None = None
    is_added: bool = False
    left: list[str] | None = None


def word_of(cohort: Cohort) -> str:
    return cohort.form.removeprefix('"<').removesuffix('>"')


def histories(
    grammar: ConstraintGrammar, stream: Stream, in_question: int | None
) -> Iterator[list[tuple[Cohort, CohortHistory]]]:
    """Each window's cohorts, with those that were removed."""
    historian = _Historian(grammar, stream, in_question)
    read = map(historian.read, Cg(grammar, stream.options, stream.name).read(stream.text))
    for window in results(grammar, read, stream.options, is_cg=True, observer=historian):
        if not isinstance(window, str) and (found := historian.finish(window)):
            yield found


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
    """A rule at a cohort, with the cohorts that were in view.

    Once its tests have held, `before` has the readings of each cohort that it may act on.
    """

    step: TraceStep
    cohort: Cohort
    in_view: list[Cohort]
    readings: list[_Tests] = field(default_factory=list)
    passes: bool = False
    before: dict[Cohort, list[str]] = field(default_factory=dict)
    protected: set[Reading] = field(default_factory=set)


class _Historian(Observer):
    """For speed it lets a rule be tried only where the compiled engine saw it match."""

    def __init__(self, grammar: ConstraintGrammar, stream: Stream, in_question: int | None) -> None:
        self._rules, self._in_question = grammar.constraints, in_question
        self._rules_at = engine_trace.traced(grammar, stream).rules_at()
        self._numbers = {id(rule): number for number, rule in enumerate(self._rules)}
        self._attaching = {n for n, rule in enumerate(self._rules) if attaches(rule, grammar)}
        self._last_prefix = grammar.mapping_prefix if stream.options.is_newer else None
        self._histories: dict[Cohort, CohortHistory] = {}
        self._inputs: dict[Cohort, int] = {}
        self._attempts: list[_Attempt] = []

    def read(self, item: Cohort | str) -> Cohort | str:
        if isinstance(item, Cohort):
            self._inputs[item] = len(self._inputs)
            self._histories[item] = CohortHistory(self._readings(item))
        return item

    def finish(self, window: Window) -> list[tuple[Cohort, CohortHistory]]:
        found = []
        for cohort in window:
            for each in (c for c in (cohort, *cohort.gone) if c.form != START):
                history = self._histories[each]
                history.left = self._readings(each) if each is cohort or each.is_ignored else None
                found.append((each, history))
        return found

    def _readings(self, cohort: Cohort, some: Sequence[Reading] | None = None) -> list[str]:
        """As they are written. CG-3 1.6 puts the mapping tags last."""

        def text(part: Reading) -> str:
            tags = [tag for tag in part.tags if tag not in (cohort.form, part.base, END)]
            if prefix := self._last_prefix:
                tags.sort(key=lambda tag: tag.startswith(prefix))
            return " ".join([part.base, *tags] if part.base and part.base != START else tags)

        ranked = sorted(cohort.readings if some is None else some, key=lambda r: r.rank)
        return [" + ".join(map(text, r.levels())) for r in ranked if not r.implied]

    def _matching_rules(self, cohort: Cohort) -> set[int]:
        return self._rules_at.get(self._inputs.get(cohort, -1), set())

    def rules_to_run(self, window: Window, rules: Sequence[Constraint]) -> Sequence[Constraint]:
        # The window's invisible first cohort brings in the rules for cohorts that are yet to come.
        likely = {self._in_question}.union(*map(self._matching_rules, window))
        return [rule for rule in rules if self._numbers[id(rule)] in likely]

    def begin_attempt(self, rule: Constraint, cohort: Cohort, windows: Sequence[Window]) -> bool:
        number = self._numbers[id(rule)]
        if number != self._in_question and number not in self._matching_rules(cohort):
            return False
        step = TraceStep(number, self._readings(cohort), [], [])
        self._attempts.append(_Attempt(step, cohort, [*chain(*windows)]))
        return True

    def passed_over(self, reason: str) -> None:
        attempt = self._attempts[-1]
        attempt.step = replace(attempt.step, reason=reason)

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
        seen = set(tests.matched if passes else tests.looked)
        target = attempt.in_view.index(attempt.cohort)
        views = [
            ContextView(at - target, cohort, self._readings(cohort))
            for at, cohort in enumerate(attempt.in_view)
            if cohort in seen
        ]
        failed = None if passes else len(tests.outcomes) - 1
        attempt.step = step = replace(attempt.step, context_views=views, test=failed)
        attempt.passes, action = passes, self._rules[step.rule].action
        if passes and step.rule in self._attaching:
            attempt.before = {cohort: self._readings(cohort) for cohort in attempt.in_view}
        if passes and action in _PROTECTING:
            attempt.protected = _protected(attempt.in_view)
        if passes and action is Action.WITH:  # It comes before the steps of the rules inside it.
            self._histories[attempt.cohort].steps.append(replace(step, after=step.before))

    def end_attempt(self, acted: bool, windows: Sequence[Window]) -> None:
        attempt = self._attempts.pop()
        step, rule = attempt.step, self._rules[attempt.step.rule]
        history = self._histories[attempt.cohort]
        if attempt.passes and rule.action is Action.WITH:
            return
        if rule.action is Action.RESTORE:  # Under CG-3 1.6 this does not count as a change.
            acted |= step.before != self._readings(attempt.cohort) or bool(self._changed(attempt))
        if acted or (attempt.passes and rule.action in _QUIET):
            self._note_action(attempt, [*chain(*windows)])
        elif step.rule == self._in_question and (attempt.readings or not history.miss):
            if attempt.passes:
                reason = "no partner" if rule.partners else "nothing to do"
            else:
                reason = "test" if attempt.readings else step.reason or "target"
            history.miss = replace(step, reason=reason)

    def _note_action(self, attempt: _Attempt, in_view: list[Cohort]) -> None:
        """The target gets a step, and so does each other cohort that the rule has changed."""
        target, step = attempt.cohort, replace(attempt.step, reason="")
        for cohort in in_view:
            if cohort not in self._histories and cohort.form != START:
                self._histories[cohort] = CohortHistory(self._readings(cohort), is_added=True)
        effects = self._effects(attempt, in_view)
        others = [c for c in dict.fromkeys([*self._changed(attempt), *effects]) if c is not target]
        origin = attempt.in_view.index(target)
        views = {view.cohort: view for view in step.context_views}
        views.setdefault(target, ContextView(0, target, step.before))
        names = []
        for cohort in (c for c in others if c.form != START):
            offset, after = attempt.in_view.index(cohort) - origin, self._readings(cohort)
            shifted = [replace(view, offset=view.offset - offset) for view in views.values()]
            shifted.sort(key=lambda view: view.offset)
            before, effect = attempt.before.get(cohort, after), effects.get(cohort, "")
            own = TraceStep(step.rule, before, after, shifted, effect=effect)
            self._histories[cohort].steps.append(own)
            names.append(f"{offset:+} {word_of(cohort)}")
        effect = effects.get(target, f"acted on {', '.join(names)}" if names else "")
        self._histories[target].steps.append(
            replace(step, after=self._readings(target), effect=effect)
        )

    def _changed(self, attempt: _Attempt) -> list[Cohort]:
        return [c for c, before in attempt.before.items() if self._readings(c) != before]

    def _effects(self, attempt: _Attempt, in_view: list[Cohort]) -> dict[Cohort, str]:
        """What a rule has done to each cohort, other than to change its readings."""
        rule, target, old = self._rules[attempt.step.rule], attempt.cohort, set(attempt.in_view)
        if rule.action in _PROTECTING:
            turned = _protected(in_view) ^ attempt.protected
            pairs = ((c, [r for r in c.readings if r in turned]) for c in in_view)
            verb = _PROTECTING[rule.action]
            return {c: f"{verb} {' | '.join(self._readings(c, some))}" for c, some in pairs if some}
        if rule.action in (Action.MOVE, Action.SWITCH):
            places = map(in_view.index, moved(attempt.in_view, in_view, target))
            return {in_view[at]: f"moved {_after(in_view[at - 1])}" for at in places}
        if rule.action in PRUNING and rule.options & Option.IGNORED:
            changed = self._changed(attempt)
            return dict.fromkeys(changed or [target], "ignored until the end")
        if old == set(in_view):
            return {}
        new = [cohort for cohort in in_view if cohort not in old]
        gone = [cohort for cohort in attempt.in_view if cohort not in in_view]
        words = " ".join(map(word_of, new))
        if rule.action is Action.MERGECOHORTS:
            return dict.fromkeys(gone, f"merged into {words}")
        if rule.action is Action.SPLITCOHORT:
            return dict.fromkeys(gone, f"split into {words}")
        if rule.action is Action.COPYCOHORT:
            return {target: f"put a copy of {words} {_after(in_view[in_view.index(new[0]) - 1])}"}
        ignored = {cohort: "hidden from later rules" for cohort in gone if cohort.is_ignored}
        return {cohort: "" for cohort in gone if cohort is not target} | ignored


def _protected(cohorts: Sequence[Cohort]) -> set[Reading]:
    readings = (reading for cohort in cohorts for reading in cohort.readings)
    return {reading for reading in readings if any(part.protected for part in reading.levels())}


def _after(cohort: Cohort) -> str:
    return "to the start" if cohort.form == START else f"after {word_of(cohort)}"
