"""A rule whose transducer would be too large, as a stage that reads a window around each token.

To know whether the token 20 places back was TO, a machine that reads each token once must remember
that of all 20, in a million states. The machine of step 1 reads one window, and needs about 20.
So the runtime runs that machine afresh at every token, which is slower, and has no such growth.
"""

from dataclasses import dataclass

import numpy as np

from tagloom.compiler.arrays import ints
from tagloom.compiler.fst.rule_transducer import ACCEPT, RuleTransducer
from tagloom.compiler.fst.transducer import NONE, Transducer

REJECTS, ACCEPTS = 1, 2
"""The outputs of the arcs that end a window. Any other arc has 0."""


@dataclass(frozen=True)
class Window:
    """It begins so many tokens `behind` its centre. If `immediate`, it shows earlier changes."""

    behind: int
    immediate: bool


def window_table(rule: RuleTransducer) -> Transducer:
    """In the shape of a stage. The patch of ACCEPTS is for the centre, and REJECTS has none."""
    assert rule.start == ACCEPT + 1, "a rule that asks nothing has a small transducer"
    arcs = ints(rule.arcs[rule.start :])
    outputs = np.where(arcs > ACCEPT, 0, np.where(arcs == ACCEPT, ACCEPTS, REJECTS))
    patches = ints([[NONE], [NONE], [rule.effects[0].value]])
    return Transducer(rule.alphabet, ints(np.maximum(arcs - rule.start, 0)), ints(outputs), patches)
