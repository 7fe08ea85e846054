"""A MEMM's weights in a model's folder, read and written as text.

It is laid out as `weight_files` says, with weights for tags. The section `trust` has no template.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

from tagloom.compiler.folder.counts import START, STOP
from tagloom.compiler.folder.templates import Template, parse_template, template_text
from tagloom.compiler.folder.weight_files import (
    Features,
    numbered_lines,
    read_weight,
    section_lines,
    split_feature,
)
from tagloom.runtime.choosers.memm import REACH_LIMIT, SLOT_LIMIT, TEMPLATE_LIMIT
from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES, LEVELS
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path, name_of

_TRUST = "trust"


@dataclass(frozen=True)
class Weights:
    """`trust` scales the lexicon's log probabilities, for each value of `seen`; 1 if not given."""

    trust: dict[str, int] = field(default_factory=dict)
    features: dict[Template, Features] = field(default_factory=dict)


def feature_template(line: str, place: Location) -> Template:
    """A template within the decoder's limits."""
    template = parse_template(line, place, ATTRIBUTES)
    if len(template) > SLOT_LIMIT:
        raise TagloomError(f"a feature's template has {SLOT_LIMIT} slots at most", place, line)
    for slot in template:
        if slot.first != slot.last or abs(slot.first) > REACH_LIMIT:
            cause = (
                f"a feature takes one offset from -{REACH_LIMIT} to {REACH_LIMIT}, unlike {slot}"
            )
            raise TagloomError(cause, place, line)
    return template


def read_weights(path: Path, tagset: Collection[str]) -> Weights:
    weights, name = Weights(), name_of(path)
    read_line: Callable[[str], None] | None = None
    for number, line in numbered_lines(path):
        if "\t" in line:
            try:
                if read_line is None:
                    raise ValueError("a template must come first, on a line of its own")
                read_line(line)
            except ValueError as error:
                raise TagloomError(str(error), Location(name, number, 1), line) from None
        elif line.strip() == _TRUST:
            read_line = partial(_read_trust, weights.trust)
        else:
            template = feature_template(line, place := Location(name, number, 1))
            read_line = _reader(template, weights.features.setdefault(template, {}), tagset)
            if len(weights.features) > TEMPLATE_LIMIT:
                raise TagloomError(f"a MEMM has {TEMPLATE_LIMIT} templates at most", place)
    if read_line is None:
        raise TagloomError("there are no weights in this file", Location(name))
    return weights


def _read_trust(trust: dict[str, int], line: str) -> None:
    level, _, weight = line.partition("\t")
    if level not in LEVELS:
        raise ValueError(f"trust is given for {', '.join(LEVELS)}, not for {level}")
    trust[level] = read_weight(weight.strip())


def _reader(template: Template, into: Features, tagset: Collection[str]) -> Callable[[str], None]:
    """What reads a line of the template's section."""
    known, size = frozenset(tagset), len(template)
    edges = [
        (at, START if s.first < 0 else STOP) for at, s in enumerate(template) if s.name == "tag"
    ]

    def read_line(line: str) -> None:
        if not (parts := split_feature(line, size)):
            slots = template_text(template)
            raise ValueError(
                f"expected a value for each slot of {slots}, then tags each with a weight"
            )
        values, tags, numbers = parts
        named = tags + [values[at] for at, edge in edges if values[at] != edge] if edges else tags
        if not known.issuperset(named):
            tag = next(tag for tag in named if tag not in known)
            raise ValueError(f"{tag} is not a tag of the lexicon{suggest(tag, list(tagset))}")
        row = into.setdefault(values, {})
        for at, tag in enumerate(tags):
            if tag in row:
                raise ValueError(f"this feature has a weight for {tag} already")
            row[tag] = read_weight(numbers[at])

    return read_line


def weights_text(weights: Weights) -> str:
    trust = [f"{level}\t{weight}" for level, weight in weights.trust.items()]
    return "\n".join([_TRUST, *trust, *section_lines(weights.features.items())]) + "\n"
