"""The history of each window of a stream, by the quickest way that tells all of it.

The compiled engine says which rule acted where, but not what its tests saw. If they look at fixed
offsets, that is plain from the rule. Any other window is run again by the reference interpreter.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

from tagloom.compiler.reference.cg.cohorts import START
from tagloom.compiler.rules import Constraint, ConstraintGrammar, Context, Negate, Test, just_prunes
from tagloom.runtime.cg.codes import Action, Modifier
from tagloom.runtime.cg.records import Cohort
from tagloom.runtime.cg.streams.recorder import Recorder
from tagloom.runtime.cg.streams.run import Constrainer
from tagloom.workbench.inputs import Flow
from tagloom.workbench.runs.engine_trace import compiled, text_of
from tagloom.workbench.runs.history import CohortHistory, ContextView, TraceStep, Window
from tagloom.workbench.runs.reference_trace import Historian, Recorded

# Past so many bytes without a place to cut, the rest of a stream is followed as one.
_LONGEST_PART = 1 << 19
_REMEMBERED = 1 << 15
_MAKING = (Action.ADDCOHORT, Action.MERGECOHORTS, Action.SPLITCOHORT)
_START = CohortHistory(START, [], [], [])


def windows(
    grammar: ConstraintGrammar, flow: Flow, in_question: int | None, word: str | None = None
) -> Iterator[Window]:
    """`in_question` is a rule whose misses are wanted. Windows without `word` may be left out."""
    recording, removers = _Recording(grammar, flow), _removers(grammar)
    historian = Historian(grammar, flow, in_question, removers)
    pieces, rest = (piece.encode(errors="surrogatepass") for piece in flow.pieces), b""
    if cutter := recording.cutter:
        is_plain = in_question is None and _shows_all(grammar, flow)
        replay = _Replay(grammar, removers) if is_plain else None
        renames = word is None or any(map(_writes_forms, grammar.constraints))
        form = None if renames else f'"<{word}>"'.casefold()
        for piece in pieces:
            *parts, rest = cutter.parts(rest + piece)
            for part in map(recording.cut_off, parts):
                if form and form not in part.text.casefold():
                    continue
                if replay and replay.knows(part):
                    yield from replay.windows(part)
                else:
                    yield from historian.windows_before_a_cut(part)
            if len(rest) > _LONGEST_PART:
                break
    yield from historian.windows(recording.to_the_end(chain([rest], pieces)))


def _removers(grammar: ConstraintGrammar) -> set[int]:
    """The rules that do nothing but remove readings of their target, which the records show.

    After RESTORE, a cohort can lose a reading that is not written.
    """
    rules = grammar.constraints
    if any(rule.action is Action.RESTORE for rule in rules):
        return set()
    return {
        number
        for number, rule in enumerate(rules)
        if rule.action is not Action.IFF and just_prunes(rule, grammar)
    }


def _shows_all(grammar: ConstraintGrammar, flow: Flow) -> bool:
    """Whether the records have every tag, and a test sees the cohorts of a window as they do."""
    has_flags = grammar.arguments or grammar.overrides or flow.options.unique_tags
    return not (has_flags or grammar.parentheses or flow.options.imitates)


def _writes_forms(rule: Constraint) -> bool:
    return rule.action in _MAKING or '"<' in repr(rule.tags)


class _Recording:
    """The engine on a stream. It keeps no record that it has handed out."""

    def __init__(self, grammar: ConstraintGrammar, flow: Flow) -> None:
        options = flow.options._replace(trace=False, null_flush=False, split_mappings=True)
        constrainer = Constrainer(compiled(grammar), "cg", options, None)
        self.cutter, self._engine = constrainer.cutter, constrainer.engine
        self._recorder, self._count = Recorder(self._engine), 0
        self._engine.start(flow.name)

    def cut_off(self, part: bytes) -> Recorded:
        """`part` is whole windows, and more follow."""
        self._engine.feed(part, is_cut=True)
        return self._taken(part)

    def to_the_end(self, pieces: Iterator[bytes]) -> Iterator[Recorded]:
        for piece in pieces:
            self._engine.feed(piece)
            yield self._taken(piece)
            if self._engine.has_exited:
                return
        self._engine.feed(b"", last=True)
        yield self._taken(b"")

    def _taken(self, data: bytes) -> Recorded:
        recorder, text = self._recorder, data.decode(errors="surrogatepass")
        taken = Recorded(
            text, self._count, [*recorder.inputs], [*recorder.firings], [*recorder.numbers]
        )
        self._count += len(taken.inputs)
        for records in recorder.inputs, recorder.firings, recorder.numbers, recorder.windows:
            records.clear()
        return taken


class _Name(NamedTuple):
    form: str


class _Replay:
    """Tells a part's history from its records alone."""

    def __init__(self, grammar: ConstraintGrammar, removers: set[int]) -> None:
        self._removers = removers
        self._offsets = {number: _offsets(grammar.constraints[number]) for number in removers}
        self._untouched = lru_cache(_REMEMBERED)(_untouched)
        self._name = lru_cache(_REMEMBERED)(lambda word: _Name(f'"<{word}>"'))

    def knows(self, part: Recorded) -> bool:
        return all(
            firing.rule in self._removers
            and not (firing.changes and self._offsets[firing.rule] is None)
            for firing in part.firings
        )

    def windows(self, part: Recorded) -> Iterator[Window]:
        histories = [*map(self._untouched, part.inputs)]
        numbers = [window for window in part.windows if window]
        starts = [window[0] - part.first for window in numbers]
        # While the firings are gone through, `left` has each cohort's readings of the moment.
        for rule, target, changes, _ in part.firings:
            for _, _, after in changes:
                at, views = target - part.first, []
                start = starts[bisect_right(starts, at) - 1]
                for offset in self._offsets[rule] or ():
                    seen = histories[at + offset] if at + offset >= start else _START
                    views.append(ContextView(offset, self._name(seen.word), seen.left or []))
                assert after
                own, left = histories[at], self._untouched(after).initial
                step = TraceStep(rule, own.left or [], left, views)
                histories[at] = CohortHistory(own.word, own.initial, left, [*own.steps, step])
        return (histories[start:end] for start, end in pairwise([*starts, len(histories)]))


def _untouched(cohort: Cohort) -> CohortHistory:
    readings = [*map(text_of, cohort.readings)]
    return CohortHistory(cohort.form, readings, readings, [])


def _offsets(rule: Constraint) -> list[int] | None:
    """Where a rule's tests have matched whenever it acts, or None if that varies."""
    found = set()
    for first in rule.tests:
        test: Test | None = first
        at = 0
        # What is absent has no place.
        while test and not isinstance(test, Negate):
            if not isinstance(test, Context):
                return None
            if test.modifiers & ~Modifier.CAREFUL and (test.link or not test.negated):
                return None
            at += test.first
            if not test.negated:
                found.add(at)
            test = test.link
    return sorted(found)
