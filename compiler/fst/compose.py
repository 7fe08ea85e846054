"""Step 3. Composition: a local extension, then the machine of the rules that follow it."""

import numpy as np

from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.fst.alphabet import Alphabet, joint
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.state_walks import follow_pairs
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

    if (pairs := len(first.targets) * len(then.targets)) > _MAX_PAIRS:
        raise TooLargeError
    guesses = first.targets.take(ours, axis=1).reshape(len(first.targets), -1)
    arcs = np.empty((2, min(pairs, limit // len(symbols)), 2 * len(symbols)), np.int32)
    columns = ints(theirs.ravel()), ints(blocks.ravel())
    count = follow_pairs(ints(guesses), ints(then.targets), ints(then.outputs), *columns, *arcs)
    if not count:
        raise TooLargeError
    targets, outputs = arcs[:, :count].reshape(2, count, -1, 2)
    return NondeterministicTransducer(alphabet, targets, outputs, patches, first.cumulative)
