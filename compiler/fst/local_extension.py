"""Step 2. The local extension: the rule applied at every place in a sentence at once.

As in Roche and Schabes, a state is a set of the rule transducer's states, one for each window
that is still open. At a window's centre the machine guesses whether the rule fires, writes the
tag at once, and the window then has to bear the guess out. Windows may overlap freely.
"""

import numpy as np

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.fst.alphabet import END
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.rule_transducer import ACCEPT, REJECT, RuleTransducer
from tagloom.compiler.fst.transducer import NONE, Extension

# The windows yet to reach their centre, nearest first; and those past it, each with its guess.
_State = tuple[tuple[int, ...], frozenset[tuple[int, int]]]


def local_extension(rule: RuleTransducer, limit: int, cumulative: bool = False) -> Extension:
    arcs = rule.arcs
    symbols = len(arcs[0])

    def advance(coming: tuple[int, ...], symbol: int) -> tuple[int, ...]:
        return (*(arcs[window][symbol] for window in coming[1:]), rule.start)

    def outcome_at_end(window: int) -> int:
        while window > ACCEPT:
            window = arcs[window][END]
        return window

    coming = (rule.start,) * (rule.behind + 1)
    for _ in range(rule.behind):
        coming = advance(coming, END)
    states: list[_State] = [(coming, frozenset())]
    numbers = {states[0]: 0}
    targets = []
    for coming, past in states:
        closes = all(outcome_at_end(window) == guess for window, guess in past)
        targets.append([0 if closes else NONE, NONE])
        for symbol in range(1, symbols):
            moved = [(arcs[window][symbol], guess) for window, guess in past]
            targets.append([NONE, NONE])
            for guess in (REJECT, ACCEPT):
                windows = {*moved, (arcs[coming[0]][symbol], guess)}
                if (REJECT, ACCEPT) in windows or (ACCEPT, REJECT) in windows:
                    continue
                seen = rule.seen[symbol][guess]
                state = advance(coming, seen), frozenset(w for w in windows if w[0] > ACCEPT)
                targets[-1][guess] = numbers.setdefault(state, len(states))
                if len(numbers) > len(states):
                    states.append(state)
        if len(states) * symbols > limit:
            raise TooLargeError
    table = _trimmed(ints(targets).reshape(-1, symbols, 2))
    return Extension(rule.alphabet, table, rule.outputs, rule.effects, cumulative)


def _trimmed(targets: Ints) -> Ints:
    """Cut the arcs to states whose guesses contradict each other, so that none is kept waiting."""
    # The extra last entry answers for NONE.
    alive = np.append(targets[:, END, 0] != NONE, False)
    while True:
        grown = alive[:-1] | alive[targets].any(axis=(1, 2))
        if (grown == alive[:-1]).all():
            return ints(np.where(alive[targets], targets, NONE))
        alive[:-1] = grown
