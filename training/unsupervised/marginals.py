"""Merialdo's constraint on tags: transitions that give each tag a fixed share of a text."""

import numpy as np

from tagloom.compiler.arrays import Floats, Ints
from tagloom.compiler.sparse import Indexes

_ROUNDS = 300
_TOLERANCE = 1e-4
_LEAST = 1e-9


def with_marginals(counts: Floats, contexts: Ints, last_states: Indexes, wanted: Floats) -> Floats:
    """Counts near these, from a chain that in the long run gives the states the `wanted` counts.

    Row r of `counts` is a context that ends in last_states[r], and contexts[a * width + b] is the
    row after two states. It is proportional fitting, in turn to the states' counts and to the
    rule that a row is left as often as it is reached.
    """
    width = counts.shape[1]
    # A tag that the iteration has all but given up must still have somewhere to come back.
    rows, states = np.nonzero(counts > _LEAST * np.minimum(counts.max(axis=0), 1))
    flow, targets = counts[rows, states], contexts[last_states[rows] * width + states]
    for _ in range(_ROUNDS):
        flow *= (wanted / np.maximum(np.bincount(states, flow, width), 1e-300))[states]
        left, reached = (np.bincount(ends, flow, len(counts)) for ends in (rows, targets))
        if np.abs(left - reached).sum() < _TOLERANCE * wanted.sum():
            break
        balance = np.sqrt((reached + _LEAST) / (left + _LEAST))
        flow *= np.sqrt(balance[rows] / balance[targets])
    fitted = np.zeros_like(counts)
    fitted[rows, states] = flow
    return fitted
