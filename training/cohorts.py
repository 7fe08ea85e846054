"""The readings that a model's lexicon and hand rules leave to its chooser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Ints
from tagloom.runtime import objects
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.training.corpus import Sentence

_PIECE = 1024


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
    pipeline, reader = Pipeline(model), objects.ListReader()
    counts, pairs = bytearray(), bytearray()
    reader.start("<tokens>")
    for first in range(0, len(sentences), _PIECE):
        reader.feed(objects.pack([s.words for s in sentences[first : first + _PIECE]]), last=True)
        while reader.advance():
            more_counts, more_pairs = pipeline.readings(reader.batch)
            counts += more_counts
            pairs += more_pairs
    readings = np.frombuffer(pairs, np.int32)
    return Cohorts(np.frombuffer(counts, np.int32), readings[::2], readings[1::2])
