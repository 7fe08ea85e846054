"""Step 5. Minimisation: merge the states that behave alike, and then the symbols that do."""

import numpy as np

from tagloom.compiler.arrays import distinct_rows, ints
from tagloom.compiler.fst.transducer import NONE, Transducer


def minimize(machine: Transducer) -> Transducer:
    """Moore's refinement. These machines forget quickly, so it takes only a few rounds."""
    first, by_output = distinct_rows(machine.outputs)
    blocks, count = by_output, 0
    # After n rounds two states share a block if they write alike on all inputs of n + 1 symbols.
    # A round only splits blocks, so once their number stays the same they are final.
    while len(first) > count:
        count = len(first)
        first, blocks = distinct_rows(np.column_stack([by_output, blocks[machine.targets]]))
    targets, outputs = blocks[machine.targets[first]], machine.outputs[first]

    # END stays a symbol of its own even if it acts like another.
    is_end = np.arange(targets.shape[1]) == 0
    kept, symbols = distinct_rows(np.vstack([is_end, targets, outputs]).T)
    targets, outputs = targets[:, kept], outputs[:, kept]

    used = np.bincount(outputs.ravel(), minlength=len(machine.patches)) > 0
    used[0] = True
    patches = machine.patches[used]
    width = 1 + np.flatnonzero((patches != NONE).any(axis=0)).max(initial=0)
    outputs = ints(np.cumsum(used) - 1)[outputs]
    return Transducer(
        machine.alphabet.map(symbols), ints(targets), ints(outputs), ints(patches[:, :width])
    )
