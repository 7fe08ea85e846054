"""A MEMM's weights as the runtime's arrays. `tagloom.runtime` describes the layout."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Numbering, Tables, stored, stored_strings
from tagloom.compiler.choosers.interface import ChooserCompiler, Compiled
from tagloom.compiler.folder.memm_weights import SCALE, Weights, read_weights
from tagloom.compiler.folder.settings import Memm
from tagloom.compiler.folder.source import ModelSource
from tagloom.runtime.choosers.memm import PATH_LIMIT, SLOT_LIMIT
from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES, LEVELS

_NO_LIMIT = 1 << 28
# Earlier releases read so many weights of a row without asking how many it has.
_SHORT_ROW = 4


def _read(folder: Path, source: ModelSource) -> ModelSource:
    path = folder / source.settings.memm.weights
    return replace(source, weights=read_weights(path, source.tagset()))


def _tables(source: ModelSource, tags: Mapping[str, int], lexical: Tables) -> Compiled:
    weights, settings = source.weights, source.settings.memm
    gaps = np.arange(6 * SCALE) / SCALE
    tables = {
        "memm.trust": stored([weights.trust.get(level, SCALE) for level in LEVELS]),
        "memm.log_sums": stored(np.rint(SCALE * np.log1p(np.exp(-gaps))), "H"),
        **_word_tables(source),
        **_feature_tables(weights, tags),
    }
    templates = [[[slot.name, slot.first] for slot in template] for template in weights.features]
    manifest: dict[str, Any] = {"memm": {**_search(settings), "templates": templates}}
    if settings.decoder == "posterior":
        manifest["decoder"] = settings.decoder
    return manifest, tables


COMPILER = ChooserCompiler(read=_read, tables=_tables)


def _search(settings: Memm) -> dict[str, Any]:
    ratios = settings.beam, settings.word_margin, settings.context_margin
    beam, *margins = (round(math.log(ratio) * SCALE) for ratio in ratios)
    paths = 1 if settings.decoder == "greedy" else settings.paths
    if settings.decoder == "viterbi":
        beam, margins, paths = _NO_LIMIT, [_NO_LIMIT] * 2, PATH_LIMIT
    return {"passes": settings.passes, "beam": beam, "paths": paths, "margins": margins}


def _word_tables(source: ModelSource) -> Tables:
    counts = [sum(tags.values()) or 1 for tags in source.lexicon.values()]
    counts += [0] * (len(source.allowed) - len(counts))
    numbers = Numbering[str]()
    outside = [
        numbers[" ".join(tags)] if tags else -1 for tags in map(source.outside.get, source.allowed)
    ]
    return {
        "memm.counts": stored(np.minimum(counts, 0xFFFF), "H"),
        "memm.outside": stored(outside),
        **stored_strings("memm.outside_tags", numbers),
    }


def _feature_tables(weights: Weights, tags: Mapping[str, int]) -> Tables:
    numbers: dict[str, int] = {}
    keys: list[int] = []
    pairs: list[int] = []
    first = [0]
    for index, (template, features) in enumerate(weights.features.items()):
        prefixes = [chr(ATTRIBUTES.index(slot.name)) * (slot.name != "tag") for slot in template]
        for values, row in features.items():
            keys.append(index)
            keys += [
                numbers.setdefault(prefix + value, len(numbers))
                if prefix
                else tags.get(value, len(tags))
                for prefix, value in zip(prefixes, values, strict=True)
            ]
            keys += [0] * (SLOT_LIMIT - len(template))
            # A long row gets a weight for every tag, which earlier releases read faster.
            dense = len(row) > max(_SHORT_ROW, len(tags) // 16) or len(row) == len(tags)
            for tag in tags if dense else sorted(row):
                pairs += tags[tag], row.get(tag, 0)
            first.append(len(pairs) // 2)
    return {
        **stored_strings("memm.values", numbers),
        "memm.keys": stored(keys),
        "memm.first": stored(first),
        "memm.weights": stored(np.array(pairs + [0, 0] * _SHORT_ROW) & 0xFFFF, "H"),
    }
