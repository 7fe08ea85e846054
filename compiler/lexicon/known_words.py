"""Each word's marks and prepared readings, worked out by the runtime's own code and stored."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Tables, stored, stored_strings
from tagloom.compiler.folder.source import ModelSource
from tagloom.runtime.choosers import PREPARED_AHEAD, chooser_of
from tagloom.runtime.known_words import prepared
from tagloom.runtime.model import Model

# So many ranks lie between a count and its double.
_RANKS = 8


def known_tables(
    source: ModelSource, tags: Sequence[str], manifest: dict[str, Any], base: Tables
) -> tuple[dict[str, Any], Tables]:
    """The manifest's "known" and its arrays, for a base that can have them."""
    chooser, size = chooser_of(manifest), len(source.allowed)
    if chooser not in PREPARED_AHEAD or "given" in manifest or "guesser" not in manifest:
        return {}, {}
    counts = np.zeros(size)
    counts[: len(source.lexicon)] = [sum(row.values()) for row in source.lexicon.values()]
    # A model without rules is enough.
    nothing = stored(np.zeros(size))
    arrays = (
        base | stored_strings("tags", tags) | {"tests.listed": nothing, "tests.allowed": nothing}
    )
    for name in ("forms", "folded", "suffixes", "prefixes"):
        arrays |= stored_strings(f"tests.{name}", [])
    bare = {"column": "xpos", "tests": {"listed": 1, "allowed": 1, "probes": []}, "stages": []}
    model = Model("<words>", manifest | bare, arrays)
    order = np.argsort(-counts, kind="stable").tolist()
    words, marks, first_tags, lists = prepared(model.lexicon, model.new_chooser(), order)
    return {"known": chooser}, {
        "known.words": stored(np.frombuffer(words, np.int32)),
        "known.marks": stored(np.frombuffer(marks, np.uint8), "B"),
        "known.ranks": stored(np.minimum(_RANKS * np.log2(1 + counts), 254), "B"),
        "known.tags": stored(np.frombuffer(first_tags, np.uint16), "H"),
        "known.lists": stored(np.frombuffer(lists, np.int32)),
    }
