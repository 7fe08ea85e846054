"""A MEMM's weights as the runtime's arrays. `tagloom.runtime` describes the layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Numbering, Tables, stored, stored_strings
from tagloom.compiler.choosers.interface import ChooserCompiler, Compiled
from tagloom.compiler.folder.memm_weights import Weights, read_weights
from tagloom.compiler.folder.settings import Memm
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.folder.weight_files import SCALE
from tagloom.runtime.choosers.memm import PATH_LIMIT, SLOT_LIMIT
from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES, LEVELS

_NO_LIMIT = 1 << 28
# Earlier releases read so many weights of a row without asking how many it has, and read
# a long row faster if it has every tag.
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
    for index, (template, features) in enumerate(weights.features.items()):
        prefixes = [chr(ATTRIBUTES.index(slot.name)) * (slot.name != "tag") for slot in template]
        slots, filling = list(enumerate(prefixes)), [0] * (SLOT_LIMIT - len(template))
        for values in features:
            keys.append(index)
            for at, prefix in slots:
                if prefix:
                    keys.append(numbers.setdefault(prefix + values[at], len(numbers)))
                else:
                    keys.append(tags.get(values[at], len(tags)))
            keys += filling
    rows = [row for features in weights.features.values() for row in features.values()]
    return {
        **stored_strings("memm.values", numbers),
        "memm.keys": stored(keys),
        **_row_tables(rows, tags),
    }


def _row_tables(rows: Sequence[Mapping[str, int]], tags: Mapping[str, int]) -> Tables:
    """A short row is in the order of its tags' names. A long one has a weight for every tag."""
    counts = np.fromiter(map(len, rows), int)
    own_tags = np.fromiter(map(tags.__getitem__, chain.from_iterable(rows)), int)
    values = np.fromiter(chain.from_iterable(row.values() for row in rows), int)
    is_long = (counts > max(_SHORT_ROW, len(tags) // 16)) | (counts == len(tags))
    first = np.r_[0, np.cumsum(np.where(is_long, len(tags), counts))]
    owners = np.repeat(np.arange(len(rows)), counts)
    by_name = np.argsort([tags[tag] for tag in sorted(tags)])
    order = np.argsort(owners * len(tags) + by_name[own_tags])
    own_tags, values = own_tags[order], values[order]
    in_row = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    pairs = np.zeros((first[-1] + _SHORT_ROW, 2), np.int32)
    pairs[first[:-1][is_long, None] + np.arange(len(tags)), 0] = np.arange(len(tags))
    places = first[owners] + np.where(is_long[owners], own_tags, in_row)
    pairs[places, 0], pairs[places, 1] = own_tags, values & 0xFFFF
    return {"memm.first": stored(first), "memm.weights": stored(pairs.ravel(), "H")}
