"""Step 1. A rule as a small machine that reads one window of tokens and rewrites its centre."""

from dataclasses import dataclass

import numpy as np

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.fst.alphabet import Alphabet, Universe, joint
from tagloom.compiler.fst.condition import Formula, Literal, condition, literals, rewrite
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.transducer import Effect
from tagloom.compiler.rules import Transformation

REJECT, ACCEPT = 0, 1


@dataclass(frozen=True)
class RuleTransducer:
    """From `start` it reads the `behind` tokens before the centre, the centre, and those after.

    It ends in ACCEPT if the rule's tests hold at the centre, else in REJECT; both states keep
    themselves. The END symbol stands for each position outside the sentence. outputs[symbol, end]
    is the effect on the centre, counted from 1, and seen[symbol][end] the symbol that later
    windows see there: its own, unless the effect is immediate.
    """

    alphabet: Alphabet
    arcs: list[list[int]]
    start: int
    behind: int
    effects: tuple[Effect, ...]
    outputs: Ints
    seen: list[list[int]]


def rule_transducer(rule: Transformation, universe: Universe, limit: int) -> RuleTransducer:
    when, target = condition(rule), universe.tags[rule.target]
    sets = [universe.everything, *map(universe.members, when.sets)]
    effect = Effect(target, lambda alphabet: alphabet.retagged(target))
    return acting(when.formula, sets, (effect,), rule.immediate, limit)


def acting(
    formula: Formula, sets: list[Alphabet], effects: tuple[Effect, ...], immediate: bool, limit: int
) -> RuleTransducer:
    """The first effect is for where the formula holds. Its literals index `sets` from the second.

    A second effect is for where it does not hold, on the tokens of the first set.
    """
    alphabet, truth = joint(sets)
    after = np.repeat(np.arange(len(truth))[:, None], 1 + len(effects), axis=1)
    if immediate:
        # Each symbol before any effect and after each; the first gives its truth values.
        alphabet, views = joint([alphabet, *(effect.rewrite(alphabet) for effect in effects)])
        after = np.unique(views[:, 0], return_index=True)[1][views]
        truth = truth[views[:, 0]]
    outputs = ints(np.column_stack([2 * truth[:, 0] * (len(effects) > 1), np.ones(len(truth))]))
    behind = max([0, *(-literal.offset for literal in literals(formula))])
    arcs, start = _window_machine(formula, behind, truth[:, 1:], limit)
    seen = np.take_along_axis(after, outputs, axis=1).tolist()
    return RuleTransducer(alphabet, arcs, start, behind, effects, outputs, seen)


def _window_machine(
    formula: Formula, behind: int, truth: Ints, limit: int
) -> tuple[list[list[int]], int]:
    """A state is an offset in the window, and what remains of the formula on reaching it."""
    states: list[tuple[int, Formula]] = [(0, False), (0, True)]
    numbers = {state: number for number, state in enumerate(states)}

    def number(offset: int, rest: Formula) -> int:
        state = (0 if isinstance(rest, bool) else offset, rest)
        if state not in numbers:
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    def read(rest: Formula, offset: int, values: list[int]) -> Formula:
        def value(literal: Literal) -> Formula:
            return values[literal.set] == literal.positive if literal.offset == offset else literal

        return rewrite(rest, value)

    start, symbols = number(-behind, formula), truth.tolist()
    arcs = []
    for offset, rest in states:
        arcs.append([number(offset + 1, read(rest, offset, values)) for values in symbols])
        if len(states) * len(symbols) > limit:
            raise TooLargeError
    return arcs, start
