"""The presets of a model of readings, and a user's options on top of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

from tagloom.compiler.folder import templates as notation
from tagloom.compiler.readings.weights import feature_template
from tagloom.compiler.reference.readings import Template
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, name_of
from tagloom.runtime.formats.registry import AMBIGUOUS
from tagloom.training.options import TrainOptions, check_preset, chosen, flag_of, min_score_of
from tagloom.training.readings.raw import ITERATIONS
from tagloom.training.templates import read_templates, rule_templates

_FAST = ("pos@-1 pos@0", "tags@-1 tags@0", "part@-1 part@0")
_DEFAULT = (
    *_FAST,
    "kind@-1 kind@0",
    "lemma@-1 pos@-1 kind@0",
    "kind@-1 lemma@0 pos@0",
    "pos@-1 shape@0 pos@0",
    "pos@-2 pos@-1 pos@0",
)
_ACCURATE = (
    *_DEFAULT,
    "word@-1 tags@0",
    "tags@-1 word@0",
    "kind@-2 kind@-1 kind@0",
    "pos@-2 lemma@-1 pos@-1 pos@0",
)
_PRESETS = {"fast": _FAST, "default": _DEFAULT, "accurate": _ACCURATE}
# Only the analyser's own rivals can show where the prior is wrong.
_WITH_RIVALS = (
    *("tags@0", "pos@0 part@0", "shape@0 kind@0"),
    *("lemma@0 pos@0", "suffix2@0 tags@0", "word@0 tags@0"),
)
_MOST_FEATURES = 50
_USED = (
    *("preset", "input_format", "encoding", "rules", "ambiguous", "raw", "raw_format"),
    *("iterations", "features", "l2", "max_rules", "min_score", "templates", "analyser"),
)
# What a rule's template can ask without a lexicon.
_NEEDS_LEXICON = ("class", "can", "unknown", "cut-suffix", "cut-prefix", "add-suffix", "add-prefix")
_MAX_RULES, _L2 = 100, 2.0


@dataclass(frozen=True)
class Recipe:
    """`rivals` are the further features that are learned if the analyser's readings are known."""

    format: str
    features: tuple[Template, ...]
    rivals: tuple[Template, ...]
    l2: float
    iterations: int
    max_rules: int
    min_score: int
    templates: tuple[notation.Template, ...]


def recipe_of(options: TrainOptions) -> Recipe:
    """Raises ValueError for an option that is out of range, or that has no use on streams."""
    formats = {options.input_format, options.raw_format} - {None}
    if len(formats) != 1 or (format := formats.pop()) not in AMBIGUOUS:
        raise ValueError("the streams have one format; name it with --from apertium or --from cg")
    for name in chosen(options, (f.name for f in fields(options) if f.name not in _USED)):
        raise ValueError(f"{flag_of(name)} is not supported in learning from an analyser's stream")
    check_preset(options)
    if not options.raw and (names := chosen(options, ("iterations", "raw_format"))):
        raise ValueError(f"{flag_of(names[0])} is for an ambiguous stream; name that with --raw")
    l2 = _L2 if options.l2 is None else options.l2
    if min(options.iterations or 0, options.max_rules or 0, l2) < 0 or not math.isfinite(l2):
        raise ValueError("--iterations, --max-rules and --l2 are 0 or more")
    min_score = min_score_of(options)

    features, rivals = _parsed(_PRESETS[options.preset]), _parsed(_WITH_RIVALS)
    if options.features:
        features, rivals = read_templates(options.features, feature_template), ()
        if len(features) > _MOST_FEATURES:
            cause = f"a model of readings learns {_MOST_FEATURES} templates at most"
            raise TagloomError(cause, Location(name_of(options.features)))
    most = _MAX_RULES if options.templates or options.min_score else 0
    return Recipe(
        str(format),
        features,
        rivals,
        l2,
        ITERATIONS if options.iterations is None else options.iterations,
        most if options.max_rules is None else options.max_rules,
        min_score,
        _without_lexicon(options.templates),
    )


def _parsed(lines: Iterable[str]) -> tuple[Template, ...]:
    return tuple(feature_template(line, Location("<preset>")) for line in lines)


def _without_lexicon(path: Path | None) -> tuple[notation.Template, ...]:
    templates = rule_templates(path)
    kept = tuple(t for t in templates if not any(slot.name in _NEEDS_LEXICON for slot in t))
    if path and kept != templates:
        text = notation.template_text(next(t for t in templates if t not in kept))
        cause = f"{text} needs a lexicon of counts, which a model of readings does not have"
        raise TagloomError(cause, Location(name_of(path)))
    return kept
