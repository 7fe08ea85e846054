"""A given column's counts as the runtime's arrays. `tagloom.runtime` describes the layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tagloom.compiler.arrays import COST_SCALE, Tables, costs, stored
from tagloom.compiler.folder.counts import shares
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.lexicon import readings
from tagloom.compiler.sparse import Sparse

# In nats: the most that a word, and a value, can count against a tag; and how much less likely than
# the best a reading may be.
_WORD_LIMIT, _VALUE_LIMIT, _MARGIN = 3.0, 8.0, 7.0


def given_tables(source: ModelSource, tags: Mapping[str, int]) -> tuple[dict[str, Any], Tables]:
    """The manifest's "given", and its arrays."""
    settings = source.settings.given
    entries = [
        (row, tags[tag], share * (1 - 1e-9 * place))
        for row, counts in enumerate(source.given_counts.values())
        for place, (tag, share) in enumerate(shares(counts).items())
    ]
    table = Sparse.of(len(source.given_counts), *np.array(entries).reshape(-1, 3).T)
    counts = np.maximum(readings.tag_counts(source, tags), 0.5)
    manifest = {
        "column": settings.column,
        "tags_column": settings.tags_column,
        "word_share": round(settings.word_weight * 256),
        "word_limit": round(_WORD_LIMIT * COST_SCALE),
        "value_limit": round(_VALUE_LIMIT * COST_SCALE),
        "margin": round(_MARGIN * COST_SCALE),
    }
    priors = {"given.priors": stored(costs(counts / counts.sum()), "H")}
    return manifest, readings.table("given", list(source.given_counts), table) | priors
