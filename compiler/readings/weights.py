"""The settings and the weights of a model of readings.

The file is laid out as `folder.weight_files` says, and each feature has one weight.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Numbering, Tables, stored, stored_strings, strings_of
from tagloom.compiler.folder.settings import one_of
from tagloom.compiler.folder.templates import parse_template
from tagloom.compiler.folder.weight_files import WEIGHT_RANGE, numbered_lines, read_weight
from tagloom.compiler.reference.readings import Template, Weights
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, name_of
from tagloom.runtime.model import Model
from tagloom.runtime.readings import codes

_HEADER = """\
;;; Each template is followed by its features: their values, and a weight in hundredths of a
;;; natural logarithm. The chooser takes the readings whose features have the greatest sum.
"""


@dataclass(frozen=True)
class Readings:
    """With no `weights` the model chooses nothing. `delimiters` are forms that end a sentence."""

    format: str = one_of("apertium", "cg")
    weights: str = ""
    delimiters: tuple[str, ...] = ("...", *".!?…。！？؟۔।։።")


def feature_template(line: str, place: Location) -> Template:
    slots = parse_template(line, place, codes.ATTRIBUTES)
    if len(slots) > codes.MAX_SLOTS:
        cause = f"a feature's template has {codes.MAX_SLOTS} slots at most"
    elif any(slot.first != slot.last or not -codes.MAX_BACK <= slot.first <= 0 for slot in slots):
        cause = "each slot has one offset from -2 to 0; for word@0 pos@1, write word@-1 pos@0"
    elif all(slot.first for slot in slots):
        cause = "a template needs a slot at the offset 0"
    elif sum(slot.name in codes.MANIFOLD for slot in slots) > codes.MAX_MANIFOLD:
        cause = f"{codes.MAX_MANIFOLD} slots at most may ask for {' or '.join(codes.MANIFOLD)}"
    else:
        return tuple((slot.name, slot.first) for slot in slots)
    raise TagloomError(cause, place, line)


def read_weights(path: Path) -> Weights:
    weights: dict[Template, dict[tuple[str, ...], int]] = {}
    template: Template = ()
    for number, line in numbered_lines(path):
        *values, weight = line.split("\t")
        if not values:
            template = feature_template(line, Location(name_of(path), number, 1))
            weights.setdefault(template, {})
            if len(weights) <= codes.MAX_TEMPLATES:
                continue
            cause = f"a model has {codes.MAX_TEMPLATES} templates at most"
        elif not template:
            cause = "a template, such as pos@-1 pos@0, must come before the first feature"
        elif len(values) != len(template):
            cause = f"expected a value for each of {_text(template)} and a weight, between tabs"
        elif (value := _weight(weight)) is None:
            cause = f"{WEIGHT_RANGE}, not {weight}"
        elif tuple(values) in weights[template]:
            cause = "this feature already has a weight; remove one of its lines"
        else:
            weights[template][tuple(values)] = value
            continue
        raise TagloomError(cause, Location(name_of(path), number, 1), line)
    return weights


def _weight(text: str) -> int | None:
    try:
        return read_weight(text.lstrip(" "))
    except ValueError:
        return None


def is_writable(value: str) -> bool:
    """Whether a value comes back from the file as it was."""
    return not re.search("[\t\n\r\ufeff\0]", value)


def weights_text(weights: Weights) -> str:
    lines = [_HEADER]
    for template, features in weights.items():
        lines.append(f"\n{_text(template)}\n")
        lines += ("\t".join([*values, f"{features[values]}\n"]) for values in sorted(features))
    return "".join(lines)


def _text(template: Template) -> str:
    return " ".join(f"{name}@{offset}" for name, offset in template)


def encode(weights: Weights) -> tuple[list[Any], Tables]:
    """The manifest's templates, and the arrays."""
    values, rows = Numbering[str](), []
    for number, (template, features) in enumerate(weights.items()):
        filling = [-1] * (codes.MAX_SLOTS - len(template))
        rows += [[number, *map(values.__getitem__, feature), *filling] for feature in features]
    return [[list(slot) for slot in template] for template in weights], {
        **stored_strings("readings.values", values),
        "readings.features": stored(rows),
        "readings.weights": stored([w for features in weights.values() for w in features.values()]),
    }


def decode(model: Model) -> Weights:
    """Of a model whose tables the runtime has checked."""
    templates = [tuple(map(tuple, slots)) for slots in model.manifest["readings"]["templates"]]
    values = strings_of(model.arrays, "readings.values")
    rows = np.reshape(model.arrays["readings.features"], (-1, 1 + codes.MAX_SLOTS)).tolist()
    weights: dict[Template, dict[tuple[str, ...], int]] = {template: {} for template in templates}
    for (number, *key), weight in zip(rows, model.arrays["readings.weights"], strict=True):
        template = templates[number]
        weights[template][tuple(values[value] for value in key[: len(template)])] = weight
    return weights
