"""Step 3. Composition: a local extension, then the machine of the rules that follow it."""

import numpy as np

from tagloom.compiler.alphabet import Universe, joint
from tagloom.compiler.arrays import ints
from tagloom.compiler.diagram import TooLargeError
from tagloom.compiler.transducer import NONE, Guessing, Transducer

_MAX_PAIRS = 1 << 26


def identity(universe: Universe) -> Transducer:
    """The machine of no rules."""
    nothing = np.zeros((1, 2), np.int32)
    return Transducer(universe.everything, nothing, nothing, ints([[NONE]]))


def compose(first: Guessing, then: Transducer, limit: int, diagram_limit: int) -> Guessing:
    """A state is a pair of theirs. Where `first` fires, `then` reads the token with its new tag."""
    tag = int(first.patches[1, 0])
    views = [then.alphabet, then.alphabet.retagged(tag), first.alphabet]
    alphabet, symbols = joint(views, diagram_limit)
    theirs, ours = symbols[:, :2], symbols[:, 2]

    # The second half of the patches is for the firing guess. A later rule's tag still wins.
    fired = then.patches.copy()
    fired[fired[:, 0] == NONE, 0] = tag
    half = np.array([0, len(fired)])

    width = len(then.targets)
    if len(first.targets) * width > _MAX_PAIRS:
        raise TooLargeError
    # Each pair's number + 1, or 0 until it is reached.
    numbers = np.zeros(len(first.targets) * width, np.int32)
    numbers[0] = count = 1
    frontier = np.zeros(1, np.int32)
    targets, outputs = [], []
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
        outputs.append(then.outputs[right][:, theirs] + half)
    patches = ints(np.vstack([then.patches, fired]))
    return Guessing(alphabet, ints(np.concatenate(targets)), ints(np.concatenate(outputs)), patches)
