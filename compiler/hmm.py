"""Tag trigram counts to transition costs, smoothed by deleted interpolation.

Brants' TnT has one set of weights. Here, as in Jelinek and Mercer, contexts of about the same
frequency share a set, so that a common context can all but rule out a tag that never followed it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import COST_SCALE, Floats, Ints, Tables, costs, ints, stored
from tagloom.compiler.counts import CAPITAL, Trigrams
from tagloom.compiler.readings import tag_counts
from tagloom.compiler.source import Source

MAX_STATES = 4096
_ROUNDS = 20
_TRIGRAM_CELLS = 2_000_000


def hmm_chooser(source: Source, tags: Mapping[str, int]) -> tuple[dict[str, Any], Tables]:
    """The manifest's "hmm", and its arrays."""
    settings, states = source.settings.hmm, dict(tags)
    if settings.capitals:
        states |= {tag + CAPITAL: len(tags) + number for tag, number in tags.items()}
        counts = np.zeros(len(states))
        for (_, _, state), count in source.trigrams.items():
            if state in states:
                counts[states[state]] += count
    else:
        counts = tag_counts(source, tags)
    beam = round(math.log(settings.beam) * COST_SCALE)
    manifest = {"order": settings.order, "beam": beam, "capitals": settings.capitals}
    return manifest, hmm_tables(*interpolated(source.trigrams, states, settings.order), counts)


def interpolated(trigrams: Trigrams, tags: Mapping[str, int], order: int) -> tuple[Ints, Floats]:
    """A row number for each pair of tags, and rows of probabilities of the tag that follows.

    The index after the last tag is the sentence boundary. Only the commonest pairs have a row of
    their own, within a budget. The rest, whose counts say least, share that of their second tag.
    """
    width = len(tags) + 1
    seen = {trigram: count for trigram, count in trigrams.items() if count}
    a, b, c = np.array([[tags.get(tag, len(tags)) for tag in trigram] for trigram in seen]).T
    counts = np.array(list(seen.values()), float)
    pairs, context = np.unique(a * width + b, return_inverse=True)
    unigrams = np.bincount(c, counts, width)
    bigrams = np.bincount(b * width + c, counts, width * width).reshape(width, width)
    # For each n-gram order: the count of each trigram's n-gram, and of that n-gram's context.
    evidence = [
        (unigrams[c], np.full(len(c), counts.sum())),
        (bigrams[b, c], bigrams.sum(axis=1)[b]),
        (counts, np.bincount(context, counts)[context]),
    ][:order]
    held_out = np.array([(part - 1) / np.maximum(whole - 1, 1) for part, whole in evidence])

    unigram = (unigrams + 0.01) / (unigrams + 0.01).sum()
    bigram = bigrams / np.maximum(bigrams.sum(axis=1, keepdims=True), 1)
    weights = _weights(held_out[:2], counts, np.zeros(len(c), int))
    rows = weights[0, 0] * unigram + weights[1, 0] * bigram
    contexts = np.tile(np.arange(width), width)
    if order == 3:
        # The more often a pair of tags was seen, the more its own counts can be trusted.
        totals = np.bincount(context, counts)
        buckets = np.log2(totals).astype(int)
        kept = np.sort(np.argsort(-totals, kind="stable")[: _TRIGRAM_CELLS // width])
        weights = _weights(held_out, counts, buckets[context])[:, buckets[kept], None]
        longer = weights[0] * unigram + weights[1] * bigram[pairs[kept] % width]
        own = np.isin(context, kept)
        row = np.searchsorted(kept, context[own])
        longer[row, c[own]] += weights[2, row, 0] * counts[own] / totals[context[own]]
        contexts[pairs[kept]] = width + np.arange(len(kept))
        rows = np.vstack([rows, longer])
    return ints(contexts), rows / rows.sum(axis=1, keepdims=True)


def _weights(held_out: Floats, counts: Floats, buckets: NDArray[np.intp]) -> Floats:
    """For each order and bucket, the weight that best predicts each trigram once it is deleted."""
    weights = np.ones((len(held_out), buckets.max() + 1))
    for _ in range(_ROUNDS):
        shares = weights[:, buckets] * held_out
        shares *= counts / np.maximum(shares.sum(axis=0), 1e-300)
        # The one extra count keeps every weight, and so every transition, above zero.
        weights = np.array([np.bincount(buckets, share) + 1 for share in shares])
        weights /= weights.sum(axis=0)
    return weights


def hmm_tables(contexts: Ints, transitions: Floats, tag_counts: Floats) -> Tables:
    priors = np.maximum(tag_counts, 0.5) / np.maximum(tag_counts, 0.5).sum()
    return {
        "hmm.priors": stored(costs(priors), "H"),
        "hmm.contexts": stored(contexts * transitions.shape[1]),
        "hmm.transitions": stored(costs(transitions), "H"),
    }
