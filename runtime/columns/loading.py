"""A model's [columns], checked at first use, with the small tables that follow from its strings."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, chain, product
from typing import Any

from tagloom.runtime import modelfile
from tagloom.runtime.columns.analysis import (
    ANY,
    EDGE,
    FIELDS,
    REACH,
    SEARCH_LIMIT,
    SLOT_LIMIT,
    TEMPLATE_LIMIT,
    WORD_ATTRIBUTES,
    Analysis,
    Slot,
    bare_analysis,
)
from tagloom.runtime.columns.completer import Completer, TableCompleter
from tagloom.runtime.columns.words import SOURCES, ColumnTables
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import Model


def fields_of_model(model: Model) -> tuple[str, ...]:
    """Those that it can fill. This loads no table."""
    if (owner := _owner(model)) is None:
        return ()
    with _checked(model):
        return tuple(name for name in FIELDS if name not in owner.manifest["columns"]["lacks"])


def _owner(model: Model) -> Model | None:
    """A vote has the columns of its first voter that has any."""
    owners = (other for other in (model, *model.voters) if "columns" in other.manifest)
    return None if model.given_column else next(owners, None)


def completers(model: Model) -> Callable[[], Completer]:
    """Loads the tables, and returns what makes a completer of them for each thread."""
    if (owner := _owner(model)) is None:
        cause = "this model gives only its tags; for lemmas and other fields, "
        raise TagloomError(cause + "train one on CoNLL-U with --column all", Location(model.name))
    with _checked(model):
        return partial(TableCompleter, _load(owner, model.tags))


@contextmanager
def _checked(model: Model) -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise modelfile.damaged_by(error, Location(model.name)) from None


def _load(model: Model, model_tags: Sequence[str]) -> ColumnTables:
    entry, column = model.manifest["columns"], model.manifest["column"]
    if sum(model.arrays["columns.texts.ends"][-1:]) != len(model.arrays["columns.texts.text"]):
        raise ValueError("columns.texts is inconsistent")
    analyses = [Analysis(*text.split("\t")) for text in model.strings("columns.analyses")]
    tags = _numbers(model.strings("columns.tags"))
    bare = _numbers(tag for tag in model_tags if tag not in tags)
    numbers_of_bare = [len(analyses) + bare[tag] if tag in bare else 0 for tag in model_tags]
    analyses += [bare_analysis(tag, column) for tag in bare]
    if not 0 < len(analyses) <= 0xFFFF:
        raise ValueError("columns.analyses is inconsistent")
    parts, upos = _numbers(model.strings("columns.parts")), _numbers(a.upos for a in analyses)
    classes = _numbers(model.strings("columns.classes"))
    templates = [[Slot(n, at, tuple(among)) for n, at, among in t] for t in entry["templates"]]
    if len(templates) > TEMPLATE_LIMIT or not all(0 < len(t) <= SLOT_LIMIT for t in templates):
        raise ValueError("the templates of columns are inconsistent")
    slots = list(dict.fromkeys(chain.from_iterable(templates)))
    views = _numbers(s.name for s in slots if s.name not in ("word", "tag", *WORD_ATTRIBUTES))
    searches = _numbers(slot.among for slot in slots if slot.among)
    if len(searches) > SEARCH_LIMIT:
        raise ValueError("the templates of columns are inconsistent")
    seen = {name: [analysis.view(name) for analysis in analyses] for name in views}
    texts = [*model_tags, *(text for name in views for text in (*seen[name], EDGE))]
    behind = [slot for slot in slots if slot.offset < 0 and (slot.among or slot.name in views)]
    looks = [
        tuple(
            None if among and a.upos not in among else name in views and seen[name][n]
            for name, _, among in behind
        )
        for n, a in enumerate(analyses)
    ]
    own_parts = [[parts[part] for part in a.parts() if part in parts] for a in analyses]
    widest = max(map(len, own_parts))
    fitting = [_fitting(analysis, classes) for analysis in analyses]
    derived: dict[str, Sequence[int]] = {
        "tags": [tags.get(tag, -1) for tag in model_tags],
        "bare": numbers_of_bare,
        "tag_of": [tags.get(a.tag(column), -1) for a in analyses],
        "upos_of": [upos[a.upos] for a in analyses],
        "parts": [n for row in own_parts for n in row + [len(parts)] * (widest - len(row))],
        "classes.first": [0, *accumulate(map(len, fitting))],
        "classes": [*chain(*fitting)],
        "marks": [
            sum(1 << n for among, n in searches.items() if a.upos in among) for a in analyses
        ],
        "looks": [*map(_numbers(looks).__getitem__, looks)],
        "slots": [number for slot in slots for number in _described(slot, views, searches)],
        "templates": [n for t in templates for n in ([*map(slots.index, t), -1, -1])[:SLOT_LIMIT]],
    }
    arrays = {name: memoryview(array("i", numbers)) for name, numbers in derived.items()}
    lacks = tuple(name for name in FIELDS if name in entry["lacks"])
    return ColumnTables({**model.arrays, **arrays}, analyses, texts, lacks, model.lexicon)


def _numbers(keys: Iterable[object]) -> dict[Any, int]:
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


def _fitting(analysis: Analysis, classes: dict[str, int]) -> list[int]:
    upos, xpos, feats = analysis
    patterns = map("\t".join, product((upos, ANY), (xpos, ANY), (feats, ANY)))
    return sorted(map(classes.__getitem__, classes.keys() & patterns))


def _described(slot: Slot, views: dict[str, int], searches: dict[Any, int]) -> list[int]:
    """What it asks for, which view or attribute that is, its offset, and its search's mark or 0."""
    name, offset, among = slot
    is_own = name in WORD_ATTRIBUTES
    is_misplaced = (is_own and offset) or (name in views and not offset)
    if is_misplaced or abs(offset) > (1 if among else REACH) or (among and not offset):
        raise ValueError(f"the slot {slot} is inconsistent")
    source = SOURCES.index("own" if is_own else "view" if name in views else name)
    which = WORD_ATTRIBUTES.index(name) if is_own else views.get(name, 0)
    return [source, which, offset, 1 << searches[among] if among else 0]
