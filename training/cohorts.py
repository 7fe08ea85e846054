"""The readings that a model's lexicon and hand rules leave to its chooser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.runtime.tagging import Lists
from tagloom.training.corpus import Sentence


@dataclass(frozen=True)
class Cohorts:
    """How many readings each token has; then the tags and costs of all readings, in order."""

    counts: Ints
    tags: Ints
    costs: Ints

    def owners(self) -> NDArray[np.intp]:
        """Each reading's token."""
        return np.repeat(np.arange(len(self.counts)), self.counts)


def cohorts(model: Model, sentences: Sequence[Sentence]) -> Cohorts:
    pipeline, counts, pairs = Pipeline(model), bytearray(), bytearray()
    for batch in Lists(model).batches([sentence.inputs for sentence in sentences]):
        more_counts, more_pairs = pipeline.readings(batch)
        counts += more_counts
        pairs += more_pairs
    readings = np.frombuffer(pairs, np.int32)
    return Cohorts(np.frombuffer(counts, np.int32), readings[::2], readings[1::2])
