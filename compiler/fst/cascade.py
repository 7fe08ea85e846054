"""A list of rules as a few stages, each as large as the budget allows.

One machine for a whole list would be astronomically large, because it has to follow every rule's
half-matched context at once. So rules are composed from the last one backwards, and when the next
would take the machine past the budget, a new stage is begun in front. A rule that is too large
even alone becomes a `window_stage`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tagloom.compiler.fst.alphabet import MAX_DIAGRAM, Alphabet, Universe
from tagloom.compiler.fst.compose import compose, identity
from tagloom.compiler.fst.determinize import determinize
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.local_extension import local_extension
from tagloom.compiler.fst.minimize import minimize
from tagloom.compiler.fst.rule_transducer import RuleTransducer, rule_transducer
from tagloom.compiler.fst.stage_cache import CachedStages, StageCache
from tagloom.compiler.fst.transducer import Extension, Transducer
from tagloom.compiler.fst.window_stage import Window, window_table
from tagloom.compiler.rules import Transformation
from tagloom.runtime.errors import Location, TagloomError

BUDGET = 130_000
MAX_BUDGET = 20_000_000
RULE_LIMIT = 300_000
_ALONE = RULE_LIMIT, MAX_DIAGRAM
_DIAGRAM_BUDGET = 3_000
_MAX_SYMBOLS = 1 << 16
# How much larger than the budget a machine may be before it is minimised.
_HEADROOM = 6


@dataclass(frozen=True)
class Stage:
    """With a `window`, the machine is a `window_table`."""

    rules: tuple[Transformation, ...]
    machine: Transducer
    window: Window | None = None


class Span(NamedTuple):
    """The rules from `first` up to `end`. One that is too large by itself has no machine."""

    first: int
    end: int
    machine: Transducer | None


def cascade(
    rules: Sequence[Transformation],
    universe: Universe,
    budget: int = BUDGET,
    store: StageCache | None = None,
) -> list[Stage]:
    """`budget` counts arcs. A single rule that needs more gets a stage to itself."""

    def transducer_of(rule: Transformation) -> RuleTransducer:
        return rule_transducer(rule, universe, RULE_LIMIT)

    cached = CachedStages(store, rules, universe, budget) if store else None
    return staged(rules, transducer_of, universe, budget, cached)


def staged(
    rules: Sequence[Transformation],
    transducer_of: Callable[[Transformation], RuleTransducer],
    universe: Universe,
    budget: int,
    cached: CachedStages | None,
    cumulative: bool = False,
) -> list[Stage]:
    def extension(number: int) -> Extension:
        return local_extension(transducer_of(rules[number]), RULE_LIMIT, cumulative)

    def by_windows(rule: Transformation) -> Stage:
        with suppress(TooLargeError):
            if len((machine := transducer_of(rule)).arcs[0]) <= _MAX_SYMBOLS:
                return Stage((rule,), window_table(machine), Window(machine.behind, rule.immediate))
        raise too_large(rule.location)

    spans = packed(range(len(rules)), extension, universe.everything, budget, cached)
    return [
        Stage(tuple(rules[first:end]), machine) if machine else by_windows(rules[first])
        for first, end, machine in spans
    ][::-1]


def too_large(place: Location) -> TagloomError:
    cause = f"this rule alone needs a transducer of over {RULE_LIMIT:,} arcs"
    return TagloomError(f"{cause}; use shorter ranges or fewer tests, or split it", place)


def packed(
    rules: range,
    extension: Callable[[int], Extension],
    everything: Alphabet,
    budget: int,
    cached: CachedStages | None,
) -> Iterator[Span]:
    """The stages, from the last to the first. `extension` may raise TooLargeError."""

    @lru_cache(maxsize=1)
    def attempt(number: int) -> Extension | None:
        with suppress(TooLargeError):
            return extension(number)
        return None

    end = rules.stop
    while end > rules.start:
        first, machine = cached.longest(rules.start, end) if cached else (end, None)
        found = first
        while first > rules.start and not (machine and cached and cached.ends(first, end)):
            try:
                # To find that a rule is too large takes seconds, so that is remembered too.
                is_known = machine is None and cached and cached.is_too_large(first - 1)
                if is_known or (earlier := attempt(first - 1)) is None:
                    raise TooLargeError
                if machine is None:
                    machine = _before(earlier, identity(everything), *_ALONE)
                else:
                    machine = _within(earlier, machine, budget)
            except TooLargeError:
                if cached:
                    cached.note_full(first, end)
                break
            first -= 1
        if machine is None:
            first -= 1
        elif cached and first < found:
            machine = cached.keep(first, end, machine)
        yield Span(first, end, machine)
        end = first


def _before(extension: Extension, then: Transducer, limit: int, diagram_limit: int) -> Transducer:
    machine = minimize(determinize(compose(extension, then, limit, diagram_limit), limit))
    if machine.targets.shape[1] > _MAX_SYMBOLS:
        raise TooLargeError
    return machine


def _within(extension: Extension, then: Transducer, budget: int) -> Transducer:
    machine = _before(extension, then, _HEADROOM * budget, _DIAGRAM_BUDGET)
    if machine.targets.size > budget:
        raise TooLargeError
    return machine
