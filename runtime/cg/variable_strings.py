"""Tags such as "$1"v, which a rule fills in from what it has captured and unified."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from tagloom.runtime.cg.numeric_tags import agrees, extremes, numeric
from tagloom.runtime.cg.tag_patterns import (
    Match,
    Pattern,
    PatternError,
    captured,
    is_word_form,
    matcher,
    pattern_of,
)

_PREFIXES = ("VAR:", "LVAR:", "META:")
_MODIFIED = re.compile(r'(".*"|<.*>|/.*/)([ril]{1,3})', re.S)


class Surroundings(NamedTuple):
    """What a filled string can be sought in, beside a reading's tags."""

    cohort_tags: Iterable[str]
    """Those of the cohort's main readings, among which MIN and MAX are found."""
    remarks: str
    variables: Mapping[str, str]
    local_variables: Mapping[str, str]
    is_newer: bool
    """CG-3 1.6 works out <W<2*3>, which to 1.3.9 is an ordinary tag."""


def filled(
    template: str, modifiers: str, captures: Sequence[str], sets: Mapping[str, Sequence[str]]
) -> str:
    """$1 to $9 become the captures, and each key of `sets` its tags with _ between them.

    %u and %l recase the next letter, and %U and %L the rest. The result is unescaped, unless
    the string has the modifier p.
    """

    def value(match: re.Match[str]) -> str:
        if not match[1]:
            return "_".join(sets[match[0]]) if match[0] in sets else match[0]
        return captures[int(match[1]) - 1] if int(match[1]) <= len(captures) else match[0]

    marker = re.compile(r"\$([1-9])|\{[^\d{}][^{}]*\}" if sets else r"\$([1-9])")
    first, *pieces = re.split(r"%([uUlL])", template)
    text = ""
    for case, piece in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
        text = marker.sub(value, piece) + text
        end = len(text) if case.isupper() else 1
        text = (text[:end].upper() if case in "uU" else text[:end].lower()) + text[end:]
    text = marker.sub(value, first) + text
    return text if "p" in modifiers else re.sub(r"\\(.)", r"\1", text)


def is_simple(template: str, modifiers: str, sets: Sequence[str]) -> bool:
    """Whether `filled` only puts in the captures and unescapes, as the engine can by itself."""
    return not (modifiers or sets or "%" in template)


def is_plain(text: str, modifiers: str) -> bool:
    """Whether a filled string matches the tag that it spells, and nothing else."""
    return not (set(modifiers) - {"p"} or numeric(text) or text.startswith(("SET:", *_PREFIXES)))


def needs_surroundings(text: str) -> bool:
    return text.startswith(("<", *_PREFIXES))


def sought(
    text: str, modifiers: str, tags: Sequence[str], around: Surroundings | None
) -> list[str] | None:
    """What a filled string captures from a reading, or None if it does not match.

    `around` may be None unless the string `needs_surroundings`. A faulty pattern matches nothing.
    """
    kind, _, rest = text.partition(":")
    try:
        if around and kind in ("VAR", "LVAR"):
            name, has_value, value = rest.partition("=")
            variables = around.variables if kind == "VAR" else around.local_variables
            return in_variables(_read(name), _read(value) if has_value else None, variables)
        if around and kind == "META":
            wanted = _read(rest)
            if not (isinstance(wanted, Pattern) and wanted.match is Match.TAG and around.remarks):
                return None
            return _in_texts(wanted._replace(match=Match.TEXT), [around.remarks])
        own = None if set(modifiers) & set("ril") else numeric(text)
        if around and own and (own.is_plain or own.asks_the_cohort or around.is_newer):
            bounds = extremes(own.key, around.cohort_tags if own.asks_the_cohort else ())
            return [] if any(agrees(own, tag, *bounds) for tag in tags) else None
        pattern = pattern_of(text, modifiers)
        if pattern and pattern.match is Match.LINE:
            return _in_texts(pattern, [" ".join(tags)])
        return _in_texts(pattern or text, sorted(tags, key=is_word_form))
    except PatternError:
        return None


def in_variables(
    name: str | Pattern, value: str | Pattern | None, variables: Mapping[str, str]
) -> list[str] | None:
    """What VAR:name=value captures from the first variable that fits, or None if none does."""
    for own_name, own_value in variables.items():
        from_name = _in_texts(name, [own_name])
        from_value = [] if value is None or from_name is None else _in_texts(value, [own_value])
        if from_name is not None and from_value is not None:
            return from_name + from_value
    return None


def _read(text: str) -> str | Pattern:
    match = _MODIFIED.fullmatch(text)
    return (match and pattern_of(match[1], match[2])) or text


def _in_texts(wanted: str | Pattern, texts: Sequence[str]) -> list[str] | None:
    if isinstance(wanted, str):
        return [] if wanted in texts else None
    found = next(filter(matcher(wanted), texts), None)
    return None if found is None else captured(wanted, found)
