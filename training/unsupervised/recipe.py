"""A user's options for learning from raw text, checked."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from tagloom.runtime.files import Path
from tagloom.runtime.formats.registry import UNTAGGED
from tagloom.training.unsupervised.baum_welch import Options

MAX_CONSTRAINTS = 500
_CHOICES = {
    "raw_format": UNTAGGED,
    "learner": ("baum-welch", "rules"),
    "start": ("unambiguous", "jelinek", "uniform"),
    "keep": ("tags", "words"),
}
_HMM_OPTIONS = ("iterations", *(field.name for field in fields(Options)))
RAW_OPTIONS = ("raw", "raw_format", "learner", *_HMM_OPTIONS)
_UNUSED = {
    "baum-welch": ("max_rules", "min_score"),
    "rules": (*_HMM_OPTIONS, "order", "capitals", "decoder"),
}


@dataclass(frozen=True)
class RawRecipe:
    """`hmm` is None if constraints are to be learned instead."""

    paths: tuple[Path, ...]
    format: str | None
    hmm: Options | None
    iterations: int | None


def raw_recipe(
    others: Mapping[str, object],
    raw: Path | Iterable[Path] | None = None,
    raw_format: str | None = None,
    learner: str | None = None,
    iterations: int | None = None,
    start: str | None = None,
    classes: int | None = None,
    keep: str | None = None,
) -> RawRecipe | None:
    """None without raw text. `others` are the rest of training's options, None if not given."""
    values = raw, raw_format, learner, iterations, start, classes, keep
    options = {**dict(zip(RAW_OPTIONS, values, strict=True)), **others}
    given = [name for name, value in options.items() if value is not None]
    paths = (raw,) if isinstance(raw, str | os.PathLike) else tuple(raw or ())
    if not paths:
        if name := next((name for name in given if name in RAW_OPTIONS[1:]), None):
            raise ValueError(f"{flag_of(name)} is for learning from raw text; name that with --raw")
        return None
    for name, choices in _CHOICES.items():
        if options[name] not in (None, *choices):
            raise ValueError(
                f"{flag_of(name)} is one of {', '.join(choices)}, not {options[name]!r}"
            )
    if (iterations or 0) < 0 or (classes is not None and classes < 1):
        raise ValueError("--iterations is 0 or more, and --classes 1 or more")
    learner = learner or "baum-welch"
    for name in given:
        if name in ("preset", "given", "tags_a_word", "memory", "templates"):
            raise ValueError(f"{flag_of(name)} cannot be used with --raw")
        if name in _UNUSED[learner]:
            raise ValueError(f"--learner {learner} has no use for {flag_of(name)}")
    if learner == "baum-welch" and options.get("decoder") == "none":
        raise ValueError("--learner baum-welch needs a decoder")
    hmm = None if learner == "rules" else Options(start, classes or Options.classes, keep)
    return RawRecipe(paths, raw_format, hmm, iterations)


def flag_of(name: str) -> str:
    return "--raw-from" if name == "raw_format" else f"--{name.replace('_', '-')}"
