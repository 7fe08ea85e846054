"""A stage as a textbook subsequential transducer, whose output is delayed instead of patched.

Input label s + 1 is symbol s, so 1 is the end of the sentence. Each token has one output label:
KEEP if no rule changed its tag, else FIRST_TAG + the number of its last new tag.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pywrapfst as fst

from tagloom.compiler.fst.alphabet import END
from tagloom.compiler.fst.transducer import Transducer

Fst = Any
EPSILON, END_LABEL, KEEP, FIRST_TAG = range(4)


def machine_of(arcs: Iterable[tuple[int, int, int, int]], finals: Iterable[int]) -> Fst:
    """From (state, input, output, next state). State 0 is the start."""
    machine = fst.VectorFst()
    machine.set_start(machine.add_state())
    one, size = fst.Weight.one("tropical"), 1
    for state, read, written, target in arcs:
        while size <= max(state, target):
            size = machine.add_state() + 1
        machine.add_arc(state, fst.Arc(read, written, one, target))
    for state in finals:
        while size <= state:
            size = machine.add_state() + 1
        machine.set_final(state)
    return machine


def subsequential(machine: Transducer) -> Fst:
    """A state is one of ours with the outputs that a later patch could still change."""
    patches = machine.writes()
    backs = np.array([max((back for back, _ in patch), default=0) for patch in patches])
    open_tokens = backs[machine.outputs].max(axis=1)
    for _ in range(machine.patches.shape[1]):
        open_tokens = np.maximum(open_tokens, open_tokens[machine.targets[:, 1:]].max(axis=1) - 1)
    delays, targets, outputs = (
        open_tokens.tolist(),
        machine.targets.tolist(),
        machine.outputs.tolist(),
    )

    # A key is (state, held outputs, outputs to write first). State -1 is the final one.
    Key = tuple[int, tuple[int, ...], tuple[int, ...]]
    keys: list[Key] = [(0, (), ()), (-1, (), ())]
    numbers = {key: number for number, key in enumerate(keys)}
    arcs = []

    def arc(
        source: int, read: int, state: int, held: tuple[int, ...], due: tuple[int, ...]
    ) -> None:
        key = (state, held, due[1:])
        if numbers.setdefault(key, len(keys)) == len(keys):
            keys.append(key)
        arcs.append((source, read, due[0] if due else EPSILON, numbers[key]))

    for source, (state, held, due) in enumerate(keys):
        if due:
            arc(source, EPSILON, state, held, due)
        elif state >= 0:
            for symbol, (target, output) in enumerate(
                zip(targets[state], outputs[state], strict=True)
            ):
                labels = [*held, END_LABEL if symbol == END else KEEP]
                for back, tag in patches[output]:
                    labels[-1 - back] = FIRST_TAG + tag
                done = len(labels) if symbol == END else max(len(labels) - delays[target], 0)
                after = -1 if symbol == END else target
                arc(source, symbol + 1, after, tuple(labels[done:]), tuple(labels[:done]))
    return machine_of(arcs, [1])
