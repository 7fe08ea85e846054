"""Whether one tagger's lead over another could be chance."""

import math

import numpy as np
from numpy.typing import ArrayLike

# Beyond so many steps of the exact count, the normal curve is as good.
_EXACT = 200_000_000


def paired_p(differences: ArrayLike) -> float:
    """The probability of a total this far from 0 or further, if each difference had a random sign.

    That is the two-sided paired permutation test. On differences of 1 and -1 it is McNemar's.
    """
    signed = np.asarray(differences, np.int64)
    sizes, lead = abs(signed[signed != 0]), abs(int(signed.sum()))
    total = int(sizes.sum())
    if not lead:
        return 1.0
    if total * len(sizes) > _EXACT:
        return math.erfc((lead - np.gcd.reduce(sizes)) / math.sqrt(2 * (sizes**2).sum()))
    # probabilities[n] is that of the losing side's differences adding up to n.
    probabilities = np.zeros((total - lead) // 2 + 1)
    probabilities[0] = 1
    for size in sizes.tolist():
        probabilities[size:] += probabilities[:-size].copy()
        probabilities /= 2
    return min(1.0, 2 * float(probabilities.sum()))
