"""Step 1. A rule as a small machine that reads one window of tokens and rewrites its centre."""

from dataclasses import dataclass

import numpy as np

from tagloom.compiler.alphabet import Alphabet, Universe, joint
from tagloom.compiler.arrays import Ints
from tagloom.compiler.condition import Formula, Literal, condition, literals, rewrite
from tagloom.compiler.diagram import TooLargeError
from tagloom.compiler.rules import Transformation

REJECT, ACCEPT = 0, 1


@dataclass(frozen=True)
class RuleTransducer:
    """From `start` it reads the `behind` tokens before the centre, the centre, and those after.

    It ends in ACCEPT if the centre is to get the tag `target`, else in REJECT; both states keep
    themselves. The END symbol stands for each position outside the sentence. `after_firing` is the
    symbol that later windows see at a token that was rewritten: its own, unless IMMEDIATE.
    """

    alphabet: Alphabet
    arcs: list[list[int]]
    start: int
    behind: int
    target: int
    after_firing: list[int]


def rule_transducer(rule: Transformation, universe: Universe, limit: int) -> RuleTransducer:
    when = condition(rule)
    target = universe.tags[rule.target]
    alphabet, truth = joint([universe.everything, *map(universe.members, when.sets)])
    # Each symbol before firing and after; the first of the two gives its truth values.
    if rule.immediate:
        alphabet, pairs = joint([alphabet, alphabet.retagged(target)])
        own, after = pairs.T
        after_firing = np.unique(own, return_index=True)[1][after].tolist()
        truth = truth[own]
    else:
        after_firing = list(range(len(truth)))
    behind = max([0, *(-literal.offset for literal in literals(when.formula))])
    arcs, start = _window_machine(when.formula, behind, truth[:, 1:], limit)
    return RuleTransducer(alphabet, arcs, start, behind, target, after_firing)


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
