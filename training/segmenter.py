"""Learns word boundaries, if a corpus is in scripts that put no blanks between words.

Each unit of the text is tagged by its place in its word (Xue 2003), and the MEMM's optimiser fits
the weights. No feature sees a tag, so a path's normalising terms are those of any other path, and
the runtime only has to add weights.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tagloom.compiler.arrays import Ints, distinct_rows, ints
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.folder.weight_files import MAX_WEIGHT, SCALE
from tagloom.compiler.reference.segmenter import (
    LISTED,
    PLACES,
    TAGS,
    Row,
    Segmentation,
    Stretch,
    Unit,
    Window,
    kind_in,
    listed_places,
    listed_words,
    spelled,
    stretch_at,
)
from tagloom.runtime.formats.segmenter import (
    CONNECTORS,
    EDGE,
    KINDS,
    REACH_LIMIT,
    SCRIPTS,
    SIGN_LIMIT,
    kind_of,
)
from tagloom.training.corpus import Sentence
from tagloom.training.jackknife import FOLDS, stretches
from tagloom.training.memm.ftrl import Maxent

SEGMENTER_FILE = "segmenter.tsv"
# These were chosen on held-out parts of Chinese, Japanese and Thai treebanks.
WINDOWS = (
    *(Window("kind", offset, size) for offset, size in ((0, 1), (-1, 3))),
    *(Window("char", offset, 1) for offset in (-1, 0, 1)),
    *(Window("char", offset, 2) for offset in (-2, -1, 0, 1)),
)
_EPOCHS, _RATE, _L1, _L2 = 5, 0.4, 0.05, 0.1
# Smaller weights, in hundredths, change next to nothing.
_LEAST_WEIGHT = 5
# The least share of a corpus's letters that are in such scripts, and of those that are in each.
_UNSPACED_SHARE, _SCRIPT_SHARE = 0.1, 0.005
# A sign may go on a word if it does so in this share of the places where it could.
_SIGN_SHARE = 0.1


@dataclass(frozen=True)
class _Written:
    """A sentence's text, and the spans of its tokens."""

    text: str
    spans: list[tuple[int, int]]


def with_segmenter(source: ModelSource, sentences: Sequence[Sentence]) -> ModelSource:
    """The same source, if the corpus has blanks between its words."""
    if not (scripts := _scripts(sentences)):
        return source
    written = _as_written(sentences, scripts)
    model = Segmentation(scripts, _signs(written, scripts))
    if not any((model := _fitted(model, written, source)).features.values()):
        return source
    settings = replace(source.settings, segmenter=SEGMENTER_FILE)
    return replace(source, settings=settings, segmentation=model)


def _scripts(sentences: Sequence[Sentence]) -> tuple[str, ...]:
    kinds = Counter[str]()
    for character, count in Counter("".join("".join(s.words) for s in sentences)).items():
        kinds[kind_of(character)] += count
    unspaced = sum(kinds[script] for script in SCRIPTS)
    if unspaced <= _UNSPACED_SHARE * (unspaced + kinds["letters"]):
        return ()
    return tuple(script for script in SCRIPTS if kinds[script] > _SCRIPT_SHARE * unspaced)


def _as_written(sentences: Sequence[Sentence], scripts: tuple[str, ...]) -> list[_Written]:
    """A corpus that has a blank after every word does not show how its language is written."""
    shown = [
        _Written(surface.text, [(t.start, t.end) for t in surface.tokens]) if surface else None
        for surface in (sentence.surface for sentence in sentences)
    ]
    touching = (
        end == start and all(kind_of(c) in scripts for c in one.text[end - 1 : end + 1])
        for one in filter(None, shown)
        for (_, end), (start, _) in pairwise(one.spans)
    )
    is_true = any(touching)
    return [
        one if one and is_true else _run_together(sentence.words, scripts)
        for one, sentence in zip(shown, sentences, strict=True)
    ]


def _run_together(words: Sequence[str], scripts: tuple[str, ...]) -> _Written:
    """With a blank only between digits or letters of other scripts."""
    text, spans = "", []
    for word in words:
        if text and {kind_in(scripts, c) for c in text[-1] + word[:1]} <= {"digits", "letters"}:
            text += " "
        spans.append((len(text), len(text) + len(word)))
        text += word
    return _Written(text, spans)


def _signs(written: Sequence[_Written], scripts: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    inside, seen = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for one in written:
        starts, base = {start for start, _ in one.spans}, "blank"
        kinds = [*(kind_in(scripts, character) for character in one.text), "blank"]
        for at, (kind, after) in enumerate(pairwise(kinds)):
            if kind == "sign" and base not in ("blank", "sign"):
                sign = one.text[at]
                if not (sign in CONNECTORS and {base, after} <= {"digits", "letters"}):
                    seen[base, sign] += 1
                    inside[base, sign] += at not in starts
            base = base if kind in ("mark", "invisible") else kind
    usual = [pair for pair, count in inside.most_common() if count >= _SIGN_SHARE * seen[pair]]
    return tuple(sorted(usual[:SIGN_LIMIT]))


def _tagged(one: _Written, model: Segmentation) -> Iterator[tuple[Stretch, list[int]]]:
    """The stretches that the segmenter would be given, each with its units' tags."""
    starts, done = {start for start, _ in one.spans}, 0
    for start, _ in one.spans:
        if start >= done and (stretch := stretch_at(one.text, start, model)).is_ours:
            begins = [unit.start in starts and not unit.is_tied for unit in stretch.units]
            tags = ("MEBS"[2 * first + last] for first, last in pairwise([*begins, True]))
            yield stretch, [*map(TAGS.index, tags)]
            done = stretch.end


def _listed_counts(
    model: Segmentation,
    parts: Sequence[Sequence[_Written]],
    found: Sequence[Sequence[Stretch]],
    source: ModelSource,
) -> Ints:
    """How often each unit has each of PLACES, in a lexicon that has not seen its part.

    The whole lexicon has every word of the corpus, and the weights would trust it blindly.
    """
    homes: dict[str, set[int]] = defaultdict(set)
    for number, part in enumerate(parts):
        for form in {one.text[start:end] for one in part for start, end in one.spans}:
            homes[spelled(form, model)].add(number)
    for word in listed_words(source.outside, model):
        homes.pop(word, None)
    listed, cells, at = listed_words(source.allowed, model), [], 0
    for number, its_stretches in enumerate(found):
        known = {word for word in listed if homes.get(word) != {number}}
        for stretch in its_stretches:
            places = listed_places(stretch.symbols, known)
            cells += [(at + unit) * len(PLACES) + PLACES.index(place) for unit, place in places]
            at += len(stretch.units)
    return ints(np.bincount(ints(cells), minlength=at * len(PLACES)).reshape(at, len(PLACES)))


def _columns(
    model: Segmentation, found: Sequence[Stretch], listed: Ints
) -> tuple[Ints, list[tuple[Window, tuple[str, ...]]]]:
    """The numbers of each unit's features, filled with -1, and what each number stands for."""
    edges, kinds = [Unit(-1, EDGE, "edge")] * REACH_LIMIT, [*KINDS, *model.scripts]
    units = [*edges, *(unit for stretch in found for unit in [*stretch.units, *edges])]
    real = np.flatnonzero([unit.start >= 0 for unit in units])
    codes = {
        "char": ints([ord(unit.symbol) for unit in units]),
        "kind": ints([kinds.index(unit.kind) for unit in units]),
    }
    features: list[tuple[Window, tuple[str, ...]]] = [(LISTED, (place,)) for place in PLACES]
    columns = [
        ints(np.where(counts > times, place, -1))
        for place, counts in enumerate(listed.T)
        for times in range(counts.max())
    ]
    for window in WINDOWS:
        seen = codes[window.name][real[:, None] + window.offset + np.arange(window.size)]
        firsts, numbers = distinct_rows(seen)
        columns.append(numbers + len(features))
        text = chr if window.name == "char" else kinds.__getitem__
        features += [(window, tuple(map(text, values))) for values in seen[firsts].tolist()]
    return ints(np.column_stack(columns)), features


def _fitted(model: Segmentation, written: Sequence[_Written], source: ModelSource) -> Segmentation:
    parts = [written[part] for part in stretches(len(written), FOLDS)]
    tagged = [[pair for one in part for pair in _tagged(one, model)] for part in parts]
    found = [[stretch for stretch, _ in part] for part in tagged]
    if not (gold := [tag for part in tagged for _, tags in part for tag in tags]):
        return model
    listed = _listed_counts(model, parts, found, source)
    columns, features = _columns(model, [stretch for part in found for stretch in part], listed)
    weights: dict[Window, dict[tuple[str, ...], Row]] = {w: {} for w in (LISTED, *WINDOWS)}
    rows = _weights(columns, ints(gold), len(features))
    for (window, values), row in zip(features, rows.tolist(), strict=True):
        if any(row):
            weights[window][values] = tuple(row)
    return replace(model, features=weights)


def _weights(columns: Ints, gold: Ints, features: int) -> Ints:
    """A row for each feature. Every unit may have every tag, and no lexicon favours one."""

    def every_tag(count: int) -> tuple[Ints, Ints]:
        return ints(np.arange(count + 1) * len(TAGS)), ints(np.tile(range(len(TAGS)), count))

    priors, levels = np.zeros(len(TAGS) * len(gold), np.float32), np.zeros_like(gold)
    maxent = Maxent(
        columns,
        columns.shape[1],
        *every_tag(len(gold)),
        priors,
        levels,
        gold,
        *every_tag(features),
        1,
    )
    random = np.random.RandomState(0)
    for done in range(1, _EPOCHS + 1):
        maxent.epoch(ints(random.permutation(len(gold))), _RATE, done * _L1, done * _L2)
    rows = np.clip(np.rint(maxent.weights * SCALE), -MAX_WEIGHT, MAX_WEIGHT).reshape(-1, len(TAGS))
    return ints(np.where(abs(rows) >= _LEAST_WEIGHT, rows, 0))
