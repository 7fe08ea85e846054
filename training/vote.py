"""The weights of several models' votes, fitted on a corpus that none of them was trained on.

A tag's score at a token is the sum of its voters' weights. They are fitted as a logistic regression
among the tags proposed, at the tokens where the voters differ. So two models that make the same
errors do not count twice, as they would if each were weighted by its own accuracy.
"""

from collections.abc import Sequence

import numpy as np

from tagloom.compiler.arrays import Floats, ints
from tagloom.compiler.choosers.vote import MAX_WEIGHT, USUAL_WEIGHT, Votes
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.corpus import Sentence, foreign_tags

_STEPS = 300
# The penalty on a tag's departure from its voter's weight, and on that weight's from 1.
_TAG_L2, _VOTER_L2 = 8.0, 0.5


def fit_votes(voters: Sequence[Model], sentences: Sequence[Sentence]) -> Votes:
    numbers = {t: n for n, t in enumerate(sorted({tag for voter in voters for tag in voter.tags}))}
    if cause := foreign_tags(sentences, numbers):
        raise TagloomError(cause)
    gold = ints([numbers.get(tag, -1) for sentence in sentences for tag in sentence.tags])
    tagged = (Runner(voter).tag_lists([s.inputs for s in sentences]) for voter in voters)
    said = ints([[numbers[token[-1]] for tokens in one for token in tokens] for one in tagged]).T
    is_right = said == gold[:, None]
    telling = is_right.any(axis=1) & ~is_right.all(axis=1)
    said, is_right = said[telling], is_right[telling]
    agree = (said[:, :, None] == said[:, None, :]).astype(float)
    cells = said + np.arange(len(voters)) * len(numbers)

    def summed(values: Floats) -> Floats:
        sums = np.bincount(cells.ravel(), values.ravel(), len(voters) * len(numbers))
        return sums.astype(float).reshape(len(voters), -1)

    # Each step is divided by a bound on the curvature, so no rate needs choosing.
    bounds = summed(np.ones(said.shape)) * len(voters) / 2
    own, by_tag = np.ones((len(voters), 1)), np.zeros(bounds.shape)
    for _ in range(_STEPS):
        odds = np.exp(np.einsum("tab,tb->ta", agree, (own + by_tag).ravel()[cells]))
        total = (odds / agree.sum(axis=2)).sum(axis=1, keepdims=True)
        slopes = summed(is_right - odds / total)
        by_tag += (slopes - _TAG_L2 * by_tag) / (bounds + _TAG_L2)
        slope = slopes.sum(axis=1, keepdims=True) - _VOTER_L2 * (own - 1)
        own += slope / (bounds.sum(axis=1, keepdims=True) + _VOTER_L2)
    weights = np.clip(np.rint((own + by_tag) * USUAL_WEIGHT), 0, MAX_WEIGHT).astype(int)
    return [
        {tag: int(row[numbers[tag]]) for tag in voter.tags}
        for voter, row in zip(voters, weights, strict=True)
    ]
