"""Step 3. Composition: a local extension, then the machine of the rules that follow it."""

import numpy as np

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.fst.alphabet import Alphabet, joint
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.transducer import NONE, Extension, NondeterministicTransducer, Transducer

_MAX_PAIRS = 1 << 26


def identity(everything: Alphabet) -> Transducer:
    """The machine of no rules."""
    nothing = np.zeros((1, 2), np.int32)
    return Transducer(everything, nothing, nothing, ints([[NONE]]))


def _patches(first: Extension, later: Ints) -> list[Ints]:
    """The later rules' patches as they are with no effect before them, and with each effect."""
    if first.cumulative:
        if later.max() >= 1 << 28:
            raise TooLargeError
        later = np.where(later == NONE, NONE, later << 2)
    blocks = [later]
    for effect in first.effects:
        # A later rule's tag still wins.
        both = later[:, 0] | effect.value * first.cumulative
        blocks.append(
            np.column_stack([np.where(later[:, 0] == NONE, effect.value, both), later[:, 1:]])
        )
    return blocks


def compose(
    first: Extension, then: Transducer, limit: int, diagram_limit: int
) -> NondeterministicTransducer:
    """A state is a pair of theirs. Where `first` fires, `then` reads the token as it is left."""
    views = [then.alphabet, *(effect.rewrite(then.alphabet) for effect in first.effects)]
    alphabet, symbols = joint([*views, first.alphabet], diagram_limit)
    ours = symbols[:, -1]
    effects = first.outputs[ours]
    theirs = np.take_along_axis(symbols, effects, axis=1)
    patches, blocks = ints(np.vstack(_patches(first, then.patches))), effects * len(then.patches)

    width = len(then.targets)
    if len(first.targets) * width > _MAX_PAIRS:
        raise TooLargeError
    # Each pair's number + 1, or 0 until it is reached.
    numbers = np.zeros(len(first.targets) * width, np.int32)
    numbers[0] = count = 1
    frontier = np.zeros(1, np.int32)
    targets, outputs = [], []
    # Breadth first, and pairs are numbered in the order of the frontiers, so the rows of arcs come
    # out in the order of their states.
    while len(frontier):
        if count * len(symbols) > limit:
            raise TooLargeError
        left, right = np.divmod(frontier, width)
        guessed = first.targets[left][:, ours]
        pairs = np.where(guessed == NONE, 0, guessed * width + then.targets[right][:, theirs])
        frontier = np.unique(pairs[numbers[pairs] == 0])
        numbers[frontier] = np.arange(count + 1, count + 1 + len(frontier))
        count += len(frontier)
        targets.append(np.where(guessed == NONE, NONE, numbers[pairs] - 1))
        outputs.append(then.outputs[right][:, theirs] + blocks)
    arcs = ints(np.concatenate(targets)), ints(np.concatenate(outputs))
    return NondeterministicTransducer(alphabet, *arcs, patches, first.cumulative)
