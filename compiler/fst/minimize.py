"""Step 5. Minimisation: merge the states that behave alike, and then the symbols that do."""

import numpy as np

from tagloom.compiler.arrays import distinct_rows, ints
from tagloom.compiler.fst.state_walks import split_blocks
from tagloom.compiler.fst.transducer import NONE, Transducer


def minimize(machine: Transducer) -> Transducer:
    """Moore's refinement. These machines forget quickly, so it takes only a few rounds."""
    first, blocks = distinct_rows(machine.outputs)
    split, count = np.empty_like(blocks), len(first)
    # After n rounds two states share a block if they write alike on all inputs of n + 1 symbols.
    # A round only splits blocks, so once their number stays the same they are final.
    while (more := split_blocks(ints(machine.targets), blocks, split)) > count:
        blocks, split, count = split, blocks, more
    first = ints(np.unique(blocks, return_index=True)[1])
    targets, outputs = blocks.take(machine.targets[first]), machine.outputs[first]

    # END stays a symbol of its own even if it acts like another.
    is_end = np.arange(targets.shape[1]) == 0
    narrow = np.min_scalar_type(max(count, len(machine.patches)))
    columns = np.concatenate([[is_end], targets, outputs], dtype=narrow, casting="unsafe").T
    kept, symbols = distinct_rows(columns)
    targets, outputs = targets.take(kept, axis=1), outputs.take(kept, axis=1)

    used = np.bincount(outputs.ravel(), minlength=len(machine.patches)) > 0
    used[0] = True
    patches = machine.patches[used]
    width = 1 + np.flatnonzero((patches != NONE).any(axis=0)).max(initial=0)
    outputs = ints(np.cumsum(used) - 1).take(outputs)
    return Transducer(
        machine.alphabet.map(symbols), ints(targets), ints(outputs), ints(patches[:, :width])
    )
