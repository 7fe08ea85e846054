"""The reference interpreter for constraints, watched: what each rule saw, did, or failed at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading, Window
from tagloom.compiler.reference.cg.contexts import ContextMatcher, Place, Rest
from tagloom.compiler.reference.cg.formats import Cg
from tagloom.compiler.reference.cg.sets import Bindings, Seen, matches
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import Constraint, ConstraintGrammar, Context, Test
from tagloom.runtime.cg.codes import Action, Option, needs_a_choice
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

    given: list[str]
    steps: list[TraceStep] = field(default_factory=list)
    miss: TraceStep | None = None
    is_added: bool = False
    is_removed: bool = False


def readings_of(cohort: Cohort) -> list[str]:
    def text(part: Reading) -> str:
        return " ".join(tag for tag in part.tags if tag not in (cohort.form, END))

    ranked = sorted(cohort.readings, key=lambda reading: reading.rank)
    return [" + ".join(map(text, r.levels())) for r in ranked if not r.implied]


def watch(
    grammar: ConstraintGrammar, stream: Stream, in_question: int | None
) -> Iterator[list[tuple[Cohort, CohortHistory]]]:
    """Each window's cohorts, with those that were removed."""
    acted: dict[str, set[int]] = {}
    for cohort in engine_trace.marked(grammar, stream):
        acted.setdefault(f'"<{cohort.form}>"', set()).update(*(line.rules for line in cohort.lines))
    watcher = _Watcher(grammar, stream.options, acted=acted, in_question=in_question)
    cohorts: list[Cohort] = []
    for item in [*Cg(grammar, stream.options, stream.name).read(stream.text), ""]:
        if isinstance(item, Cohort):
            cohorts.append(item)
            watcher.stories[item] = CohortHistory(readings_of(item))
            continue
        for window in watcher.run(cohorts):
            every = [each for cohort in window for each in (cohort, *cohort.gone)]
            yield [(cohort, watcher.stories[cohort]) for cohort in every if cohort.form != START]
        cohorts = []


@dataclass
class _WatchedMatcher(ContextMatcher):
    """`outcomes` has whether each of the rule's own tests held, and `looked` is for the last."""

    outcomes: list[bool] = field(default_factory=list)
    matched: list[Place] = field(default_factory=list)
    looked: list[Place] = field(default_factory=list)
    nesting: int = 0

    def holds(self, test: Test, *rest: object, **named: object) -> bool:
        before = len(self.matched)
        if not self.nesting:
            self.looked = []
        self.nesting += 1
        holds = super().holds(test, *rest, **named)  # type: ignore[arg-type]
        self.nesting -= 1
        if not holds:
            del self.matched[before:]
        self.outcomes += [holds] * (not self.nesting)
        return holds

    def _step(
        self, test: Context, here: Place, origin: Place | None, then: Rest
    ) -> tuple[bool, bool]:
        self.looked.append(here)
        found, passes = super()._step(test, here, origin, then)
        self.matched += [here] * (passes and not test.negated)
        return found, passes

    def context_views(self, places: Sequence[Place], target: Place) -> list[ContextView]:
        offsets = {self._index(place) - self._index(target): self.cohort(place) for place in places}
        return [
            ContextView(at, cohort, readings_of(cohort)) for at, cohort in sorted(offsets.items())
        ]


@dataclass
class _Watcher(Interpreter):
    """For speed it tries a rule only on forms that the compiled engine saw it act on."""

    acted: dict[str, set[int]] = field(default_factory=dict)
    in_question: int | None = None
    stories: dict[Cohort, CohortHistory] = field(default_factory=dict)

    def __post_init__(self) -> None:
        rules = self.grammar.constraints
        self._numbers = {id(rule): number for number, rule in enumerate(rules)}
        # A DELIMIT leaves no mark, and a cohort's form can be replaced.
        renames = any(map(engine_trace.renames, rules))
        self._always = set().union(*self.acted.values()) if renames else set()
        self._always |= {n for n, rule in enumerate(rules) if rule.action is Action.DELIMIT}
        self._always |= {self.in_question} - {None}  # type: ignore[arg-type]
        self._added = {n for n, rule in enumerate(rules) if rule.action is Action.ADDCOHORT}
        self._whole = self.grammar
        self._matchers: list[_WatchedMatcher] = []
        self._context_views: list[ContextView] = []
        self._failed: int | None = None

    def _sections(self) -> None:
        forms = (self.acted.get(cohort.form, ()) for cohort in self._window)
        likely = self._always.union(*forms)
        likely = likely.union(*self.acted.values()) if likely & self._added else likely
        rules = tuple(self._whole.constraints[number] for number in sorted(likely))
        self.grammar = replace(self._whole, constraints=rules)
        super()._sections()

    def _matcher(self, windows: Sequence[Window], at: Place, bound: Bindings) -> ContextMatcher:
        matcher = _WatchedMatcher(windows, self.grammar.templates, self.answers, at, bound)
        self._matchers.append(matcher)
        return matcher

    def _matching(
        self, rule: Constraint, position: int
    ) -> tuple[list[Reading], list[tuple[Reading, Bindings]]]:
        targets, passed = super()._matching(rule, position)
        at = len(self._before), position
        if self._matchers:
            matcher = max(self._matchers, key=lambda matcher: sum(matcher.outcomes))
            self._failed = None if passed else len(matcher.outcomes) - 1
            self._context_views = matcher.context_views(
                matcher.matched if passed else matcher.looked, at
            )
        return targets, passed

    def _try(self, rule: Constraint, position: int) -> bool:
        number, window = self._numbers[id(rule)], self._window
        cohort, size = window[position], len(window)
        if number not in self._always and number not in self.acted.get(cohort.form, ()):
            return False
        self._matchers, self._context_views, self._failed = [], [], None
        history, before, acted = self.stories[cohort], readings_of(cohort), True
        try:
            acted = super()._try(rule, position)
        finally:  # A DELIMIT acts by raising.
            step = TraceStep(
                number, before, readings_of(cohort), self._context_views, test=self._failed
            )
            history.steps += [step] * acted
        if acted and len(window) > size:
            new = window[position + bool(rule.options & Option.AFTER)]
            self.stories[new] = CohortHistory(readings_of(new), is_added=True)
        history.is_removed = cohort not in window[position : position + 2]
        if not acted and number == self.in_question and (self._matchers or not history.miss):
            history.miss = replace(step, reason=self._reason(rule, cohort))
        return acted

    def _reason(self, rule: Constraint, cohort: Cohort) -> str:
        if self._failed is not None:
            return "test"
        if self._matchers:
            return "nothing to do"
        is_settled = len(cohort.readings) == 1 and needs_a_choice(rule.action, rule.options)
        views = (
            Seen(part, cohort, self.answers) for r in cohort.readings if (part := r.at(rule.level))
        )
        is_target = any(matches(rule.target, seen, Bindings()) for seen in views)
        return "one reading" if is_settled and is_target else "target"
