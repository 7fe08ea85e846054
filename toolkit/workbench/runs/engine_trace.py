"""Which constraints acted on each cohort of a stream, from the compiled engine's records."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from tagloom.compiler.cg import program
from tagloom.compiler.reference.cg.cohorts import END
from tagloom.compiler.rules import Constraint, ConstraintGrammar
from tagloom.runtime.cg.codes import Action, Option
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.records import Cohort, Firing, Reading
from tagloom.runtime.cg.streams.cg_reader import CgEngine
from tagloom.runtime.cg.streams.in_memory import run_on
from tagloom.runtime.cg.streams.recorder import Collector, Recorder
from tagloom.runtime.cg.streams.run import Constrainer
from tagloom.workbench.inputs import Stream

# No tag begins with a line feed, so with this prefix none is a mapping, and all keep their places.
_NO_MAPPINGS = "\n"


class Line(NamedTuple):
    """A reading as `text_of` gives it, and the numbers of the rules that marked it."""

    text: str
    rules: tuple[int, ...]
    is_removed: bool


class Marked(NamedTuple):
    """A cohort as the rules left it, or as it was when one of them removed it."""

    form: str
    lines: tuple[Line, ...]
    is_removed: bool

    @property
    def readings(self) -> list[str]:
        return [line.text for line in self.lines if not line.is_removed]


@dataclass(frozen=True)
class Trace:
    """A run on a stream. Cohorts go by their numbers in `runtime.cg.records`.

    `windows` has those that are left, in their order, and `written` their records. `owners` has
    for every cohort the one of the input that it is shown with: itself, or if a rule made it, the
    nearest to its origin.
    """

    inputs: list[Cohort]
    firings: list[Firing]
    windows: list[list[int]]
    cohorts: dict[int, Marked]
    owners: dict[int, int]
    written: list[list[Cohort]]


def text_of(reading: Reading) -> str:
    """As CG's format has it, with each sub-reading after a +."""
    tags = [tag for tag in reading.tags if tag != END] if END in reading.tags else reading.tags
    text = " ".join((reading.lemma, *tags))
    return f"{text} + {text_of(reading.sub)}" if reading.sub else text


def _marks_of(reading: Reading) -> tuple[str, ...]:
    return reading.trace + _marks_of(reading.sub) if reading.sub else reading.trace


def compiled(grammar: ConstraintGrammar) -> Program:
    """Each rule is named for its number, so that no two have the same trace mark."""
    rules = (replace(rule, name=str(number)) for number, rule in enumerate(grammar.constraints))
    return Program(*program.encode(replace(grammar, constraints=tuple(rules))))


def traced(grammar: ConstraintGrammar, stream: Stream) -> Trace:
    engine = CgEngine(compiled(grammar), stream.options._replace(trace=True, split_mappings=True))
    recorder = Recorder(engine)
    run_on(engine, stream.name, stream.text, "cg")
    numbers = {mark: number for number, mark in enumerate(recorder.marks)}

    @cache
    def marked(cohort: Cohort, remover: int | None = None) -> Marked:
        def line(reading: Reading, is_removed: bool) -> Line:
            rules = [numbers[mark] for mark in _marks_of(reading)]
            if remover is not None and not is_removed:
                rules.append(remover)
            return Line(text_of(reading), tuple(rules), is_removed or remover is not None)

        lines = [line(r, False) for r in cohort.readings] + [line(r, True) for r in cohort.removed]
        return Marked(cohort.form, tuple(lines), remover is not None)

    cohorts: dict[int, Marked] = {}
    owners = {number: number for number in range(len(recorder.inputs))}
    for firing in recorder.firings:
        for number, before, after in firing.changes:
            if before is None:
                owners[number] = _owner(grammar.constraints[firing.rule], firing.target, owners)
            elif after is None:
                cohorts[number] = marked(before, firing.rule)
    for numbered, window in zip(recorder.numbers, recorder.windows, strict=True):
        cohorts.update(zip(numbered, map(marked, window), strict=True))
    return Trace(
        recorder.inputs, recorder.firings, recorder.numbers, cohorts, owners, recorder.windows
    )


def _owner(rule: Constraint, target: int, owners: dict[int, int]) -> int:
    """What ADDCOHORT makes goes with the cohort before it."""
    is_before = rule.action is Action.ADDCOHORT and not rule.options & Option.AFTER
    return target - 1 if is_before and target > 0 else owners.get(target, 0)


def cohorts_of(stream: Stream) -> list[Cohort]:
    """With the readings and their tags as they are written."""
    grammar = ConstraintGrammar(mapping_prefix=_NO_MAPPINGS)
    engine = CgEngine(compiled(grammar), Options(split_mappings=True))
    collector = Collector(engine, keeps_quotes=True)
    run_on(engine, stream.name, stream.text, "cg")
    return [cohort for window in collector.windows for cohort in window]


def constrained(grammar: ConstraintGrammar, stream: Stream) -> bytes:
    """What `apply` writes, for other rules to read."""
    return b"".join(Constrainer(compiled(grammar), "cg", stream.options, None).run(stream.held()))
