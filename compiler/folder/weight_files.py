"""What the files of weights share.

In each, a line without a tab is a template. The lines after it are its features: a value for each
slot and then the weights, with tabs between the fields.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from tagloom.compiler.folder.counts import is_comment
from tagloom.runtime.files import Path, read_text

SCALE = 100
"""A weight is in hundredths of a natural logarithm."""
MAX_WEIGHT = 9999
WEIGHT_RANGE = f"a weight is a whole number from -{MAX_WEIGHT} to {MAX_WEIGHT}"

Features = dict[tuple[str, ...], dict[str, int]]
"""The values of a template's slots, each with a weight for some names."""


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Those that are neither empty nor comments, without the blanks at their ends."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if (line := line.rstrip(" \t")) and not is_comment(line):
            yield number, line


@cache
def read_weight(text: str) -> int:
    """Raises ValueError. Few texts are weights, and files repeat them, so each is read once."""
    digits = text[1:] if text.startswith(("-", "+")) else text
    if not (digits.isascii() and digits.isdigit() and len(digits) <= len(str(MAX_WEIGHT))):
        raise ValueError(f"{WEIGHT_RANGE}: {text!r}")
    return int(text)


def split_feature(line: str, slots: int) -> tuple[tuple[str, ...], list[str], list[str]] | None:
    """Its values, the names that have weights, and those weights. None if any is missing."""
    *values, rest = line.split("\t", slots)
    fields = rest.split()
    if len(values) < slots or len(fields) % 2:
        return None
    return tuple(values), fields[::2], fields[1::2]


def feature_line(values: Iterable[str], weights: Iterable[tuple[str, int]]) -> str:
    return "\t".join([*values, " ".join(f"{name} {weight}" for name, weight in weights)])


def section_lines(sections: Iterable[tuple[Iterable[object], Features]]) -> Iterator[str]:
    """Each template after an empty line, and its features with their highest weights first."""
    for template, features in sections:
        yield from ("", " ".join(map(str, template)))
        for values, row in sorted(features.items()):
            yield feature_line(values, sorted(row.items(), key=lambda pair: (-pair[1], pair[0])))
