"""The reference interpreter for constraints, observed: what each rule saw, did, or failed at."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading, Window
from tagloom.compiler.reference.cg.formats import Cg
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.stream import results
from tagloom.compiler.reference.cg.variables import Commands, uses_variables
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import AnyOf, Constraint, ConstraintGrammar, Context, Set, Test
from tagloom.runtime.cg import records
from tagloom.runtime.cg.codes import PRUNING, Action, Option
from tagloom.workbench.inputs import Flow
from tagloom.workbench.runs import history
from tagloom.workbench.runs.history import CohortHistory, ContextView, TraceStep, word_of
from tagloom.workbench.runs.shortlists import Shortlist

_PROTECTING = {Action.PROTECT: "protected", Action.UNPROTECT: "unprotected"}
# These act whenever their tests hold, though for the interpreter that is no change.
_QUIET = (*_PROTECTING, Action.SETVARIABLE, Action.REMVARIABLE, Action.JUMP)
_RANK = attrgetter("rank")


class Recorded(NamedTuple):
    """A piece of a stream, and what the compiled engine did when it got that.

    `inputs` are the cohorts that it read, numbered from `first`. `windows` has the numbers of those
    that it finished.
    """

    text: str
    first: int
    inputs: list[records.Cohort]
    firings: list[records.Firing]
    windows: list[list[int]]


class _Guide:
    """What the engine did to the cohorts that the interpreter has read, and keeps ahead of it.

    `rules_at` has the rules that matched at each cohort of the input, and under -1 at any other.
    `turns` has the rule and the target of each removal that is yet to come, in their order.
    """

    def __init__(self, recorded: Iterator[Recorded], removers: set[int]) -> None:
        self._recorded, self._removers = recorded, removers
        self.rules_at: dict[int, set[int]] = {-1: set()}
        self.turns: deque[tuple[int, int]] = deque()
        self._texts: deque[str] = deque()
        self._next, self._finished = -1, 0

    def texts(self) -> Iterator[str]:
        while self._texts or self._advance():
            yield self._texts.popleft()

    def next_number(self) -> int:
        """Of the cohort that the interpreter has just read. The engine gets to finish that."""
        while self._finished <= self._next and self._advance():
            pass
        self._next += 1
        return self._next - 1

    def _advance(self) -> bool:
        if (piece := next(self._recorded, None)) is None:
            return False
        self._texts.append(piece.text)
        if self._next < 0:
            self._next = piece.first
        self._finished = max([self._finished, *(number + 1 for number in chain(*piece.windows))])
        for rule, target, changes, _ in piece.firings:
            is_removal = rule in self._removers and target >= 0
            if changes or not is_removal:
                self.rules_at.setdefault(max(target, -1), set()).add(rule)
            if changes and is_removal:
                self.turns.append((rule, target))
        return True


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


class Historian(Observer):
    """For speed it lets a rule be tried only where the compiled engine saw it match.

    One of the `removers` is tried only when its turn has come, too.
    """

    def __init__(
        self, grammar: ConstraintGrammar, flow: Flow, in_question: int | None, removers: set[int]
    ) -> None:
        self._rules, self._in_question = grammar.constraints, in_question
        self._reader, self._removers = Cg(grammar, flow.options, flow.name), removers
        commands = Commands(uses_variables(grammar))
        self._interpreter = Interpreter(grammar, flow.options, observer=self, commands=commands)
        self._numbers = self._interpreter.survey.numbers
        self._last_prefix = grammar.mapping_prefix if flow.options.is_newer else None
        self._histories: dict[Cohort, CohortHistory] = {}
        self._inputs: dict[Cohort, int] = {}
        self._attempts: list[_Attempt] = []
        self._shortlists: dict[int, Shortlist] = {}
        self._stand_in: Cohort | None = None

    def windows(self, recorded: Iterator[Recorded]) -> Iterator[history.Window]:
        self._guide = _Guide(recorded, self._removers)
        read = map(self._read, self._reader.read_pieces(self._guide.texts()))
        return self._run(read)

    def windows_before_a_cut(self, part: Recorded) -> Iterator[history.Window]:
        """A window that ends a stream is not quite like another, so one more cohort follows."""
        self._guide = _Guide(iter([part]), self._removers)
        read = map(self._read, self._reader.read_pieces(self._guide.texts()))
        self._stand_in = Cohort('"<>"', [Reading([])])
        return self._run(chain((item for item in read if item), [self._stand_in]))

    def _run(self, read: Iterator[Cohort | str]) -> Iterator[history.Window]:
        for window in results(self._interpreter, read):
            if isinstance(window, str) or window[-1] is self._stand_in:
                continue
            if found := self._finish(window):
                yield found
        assert not self._guide.turns, "the interpreter has not done all that the engine did"

    def _read(self, item: Cohort | str) -> Cohort | str:
        if isinstance(item, Cohort):
            self._inputs[item] = self._guide.next_number()
            self._histories[item] = CohortHistory("", self._readings(item), None, [])
        return item

    def _finish(self, window: Window) -> history.Window:
        found: history.Window = []
        for cohort in window:
            for each in (c for c in (cohort, *cohort.gone) if c.form != START):
                own = self._histories.pop(each)
                own.word = word_of(each)
                own.left = self._readings(each) if each is cohort or each.is_ignored else None
                found.append(own)
                if each in self._inputs:
                    self._guide.rules_at.pop(self._inputs.pop(each), None)
        return found

    def _readings(self, cohort: Cohort, some: Sequence[Reading] | None = None) -> list[str]:
        """As they are written. CG-3 1.6 puts the mapping tags last."""

        readings = cohort.readings if some is None else some
        ranked = sorted(readings, key=_RANK) if len(readings) > 1 else readings
        return [self._text(reading, cohort.form) for reading in ranked if not reading.implied]

    def _text(self, part: Reading, form: str) -> str:
        hidden = form, part.base, END
        tags = [tag for tag in part.tags if tag not in hidden]
        if prefix := self._last_prefix:
            tags.sort(key=lambda tag: tag.startswith(prefix))
        text = " ".join([part.base, *tags] if part.base and part.base != START else tags)
        return f"{text} + {self._text(part.sub, form)}" if part.sub else text

    def _matching_rules(self, cohort: Cohort) -> Collection[int]:
        return self._guide.rules_at.get(self._inputs.get(cohort, -1), ())

    def rules_to_run(self, window: Window, rules: Sequence[Constraint]) -> Sequence[Constraint]:
        if window[-1] is self._stand_in:
            return []
        # The window's invisible first cohort brings in the rules for cohorts that are yet to come.
        likely = {self._in_question}.union(*map(self._matching_rules, window))
        ids = {id(self._rules[number]) for number in likely if number is not None}
        return [rule for rule in rules if id(rule) in ids]

    def is_idle(self, rule: Constraint) -> bool:
        number, guide = self._numbers[id(rule)], self._guide
        if number not in self._removers or number == self._in_question:
            return False
        return not ((guide.turns and guide.turns[0][0] == number) or number in guide.rules_at[-1])

    def shortlist(self, union: AnyOf, tags: list[str]) -> Sequence[Set]:
        if (known := self._shortlists.get(id(union))) is None:
            known = self._shortlists[id(union)] = Shortlist(union)
        return known.of(tags)

    def _has_its_turn(self, rule: int, cohort: Cohort) -> bool:
        turns = self._guide.turns
        return bool(turns) and turns[0] == (rule, self._inputs.get(cohort))

    def begin_attempt(self, rule: Constraint, cohort: Cohort, windows: Sequence[Window]) -> bool:
        number = self._numbers[id(rule)]
        if number != self._in_question:
            if number not in self._matching_rules(cohort):
                return False
            waits = number in self._removers and cohort in self._inputs
            if waits and not self._has_its_turn(number, cohort):
                return False
        step = TraceStep(number, self._readings(cohort), [], [])
        self._attempts.append(_Attempt(step, cohort, [*chain(*windows)]))
        return True

    def passed_over(self, reason: str) -> None:
        attempt = self._attempts[-1]
        attempt.step = attempt.step._replace(reason=reason)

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
        attempt.step = step = attempt.step._replace(context_views=views, test=failed)
        attempt.passes, action = passes, self._rules[step.rule].action
        if passes and id(self._rules[step.rule]) in self._interpreter.survey.attaching:
            attempt.before = {cohort: self._readings(cohort) for cohort in attempt.in_view}
        if passes and action in _PROTECTING:
            attempt.protected = _protected(attempt.in_view)
        if passes and action is Action.WITH:  # It comes before the steps of the rules inside it.
            self._histories[attempt.cohort].steps.append(step._replace(after=step.before))

    def end_attempt(self, acted: bool, windows: Sequence[Window]) -> None:
        attempt = self._attempts.pop()
        step, rule = attempt.step, self._rules[attempt.step.rule]
        own = self._histories[attempt.cohort]
        if acted and self._has_its_turn(step.rule, attempt.cohort):
            self._guide.turns.popleft()
        if attempt.passes and rule.action is Action.WITH:
            return
        if rule.action is Action.RESTORE:  # Under CG-3 1.6 this does not count as a change.
            acted |= step.before != self._readings(attempt.cohort) or bool(self._changed(attempt))
        if acted or (attempt.passes and rule.action in _QUIET):
            self._note_action(attempt, [*chain(*windows)])
        elif step.rule == self._in_question and (attempt.readings or not own.miss):
            if attempt.passes:
                reason = "no partner" if rule.partners else "nothing to do"
            else:
                reason = "test" if attempt.readings else step.reason or "target"
            own.miss = step._replace(reason=reason)

    def _note_action(self, attempt: _Attempt, in_view: list[Cohort]) -> None:
        """The target gets a step, and so does each other cohort that the rule has changed."""
        target, step = attempt.cohort, attempt.step._replace(reason="")
        if step.rule in self._removers:
            self._histories[target].steps.append(step._replace(after=self._readings(target)))
            return
        for cohort in in_view:
            if cohort not in self._histories and cohort.form != START:
                readings = self._readings(cohort)
                self._histories[cohort] = CohortHistory("", readings, None, [], None, True)
        effects = self._effects(attempt, in_view)
        others = [c for c in dict.fromkeys([*self._changed(attempt), *effects]) if c is not target]
        origin = attempt.in_view.index(target)
        views = {view.cohort: view for view in step.context_views}
        views.setdefault(target, ContextView(0, target, step.before))
        names = []
        for cohort in (c for c in others if c.form != START):
            offset, after = attempt.in_view.index(cohort) - origin, self._readings(cohort)
            shifted = [view._replace(offset=view.offset - offset) for view in views.values()]
            shifted.sort(key=lambda view: view.offset)
            before, effect = attempt.before.get(cohort, after), effects.get(cohort, "")
            own = TraceStep(step.rule, before, after, shifted, effect=effect)
            self._histories[cohort].steps.append(own)
            names.append(f"{offset:+} {word_of(cohort)}")
        effect = effects.get(target, f"acted on {', '.join(names)}" if names else "")
        self._histories[target].steps.append(
            step._replace(after=self._readings(target), effect=effect)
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
            places = map(in_view.index, records.moved(attempt.in_view, in_view, target))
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
