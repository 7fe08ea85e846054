"""The tags of a grammar that stand for many: regular expressions, numbers and variable strings."""

import math
import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache, partial
from typing import Any, NamedTuple

_REMEMBERED = 10_000
_NUMERIC = re.compile(r"<([^<>=:!]+)(<=|>=|<>|!=|[<>=:])(-?\d+(?:\.\d*)?|-?\.\d+|MIN|MAX)>")


class PatternError(ValueError):
    pass


class Match(IntEnum):
    TAG = 0
    """A regular expression, sought in each tag."""
    FOLDED = 1
    NUMBER = 2
    BASE_FORM = 3
    WORD_FORM = 4
    LINE = 5
    """A regular expression, sought in a reading's tags with blanks between them."""
    TEXT = 6
    """A regular expression, sought in the text that follows a cohort."""


_ANY = {'".*"': Match.BASE_FORM, '"<.*>"': Match.WORD_FORM}


class Pattern(NamedTuple):
    match: Match
    text: str
    ignore_case: bool = False

    @property
    def is_number(self) -> bool:
        return self.match is Match.NUMBER


def is_word_form(tag: str) -> bool:
    return len(tag) > 3 and tag.startswith('"<') and tag.endswith('>"')


def is_base_form(tag: str) -> bool:
    return len(tag) > 1 and tag[0] == tag[-1] == '"' and not is_word_form(tag)


def pattern_of(text: str, modifiers: str) -> Pattern | None:
    """What a tag with the letters r, i or l after it stands for; None if just for itself."""
    folded, slashed = "i" in modifiers, text.startswith("/")
    body = text[1:-1] if slashed else text
    if "l" in modifiers:
        return Pattern(Match.LINE, body.replace("__", "(?:^|$| | .+? )"), folded)
    if "r" in modifiers and text in _ANY:
        return Pattern(_ANY[text], "")
    if "r" in modifiers:
        return Pattern(Match.TAG, body if slashed else f"^{body}$", folded)
    if folded:
        return Pattern(Match.FOLDED, body.casefold())
    return Pattern(Match.NUMBER, text) if _NUMERIC.fullmatch(text) else None


def is_among(text: str, modifiers: str, tags: Sequence[str]) -> bool:
    """For a variable string, once it is filled. If that makes a faulty pattern, it matches none."""
    pattern = pattern_of(text, modifiers)
    try:
        return any(map(matcher(pattern), tags)) if pattern else text in tags
    except PatternError:
        return False


@lru_cache(_REMEMBERED)
def matcher(pattern: Pattern) -> Callable[[str], Any]:
    """A function that is true of what matches. Raises PatternError if the pattern is at fault."""
    if pattern.match is Match.FOLDED:
        return lambda tag: tag.casefold() == pattern.text
    if pattern.match is Match.NUMBER:
        return _comparison(pattern.text)
    if pattern.match in (Match.BASE_FORM, Match.WORD_FORM):
        return is_base_form if pattern.match is Match.BASE_FORM else is_word_form
    # Giving up the GIL for so short a search only makes threads queue for it.
    return partial(expression(pattern).search, concurrent=False)


def groups(pattern: Pattern) -> int:
    is_expression = pattern.match in (Match.TAG, Match.LINE)
    return int(expression(pattern).groups) if is_expression else 0


def captured(pattern: Pattern, text: str) -> list[str]:
    if not groups(pattern):
        return []
    if not (found := expression(pattern).search(text)):
        raise PatternError("a regular expression disagrees with its automaton")
    return list(found.groups(""))


@lru_cache(_REMEMBERED)
def expression(pattern: Pattern) -> Any:
    """CG-3 uses ICU, whose \\Q...\\E and bare [:class:] the `regex` module lacks."""
    import regex

    def translate(match: re.Match[str]) -> str:
        if match[1] is not None:
            return regex.escape(match[1])
        return f"[{match[2]}]" if match[2] else match[0]

    pieces = r"\\Q(.*?)(?:\\E|$)|\\.|(\[:\w+:\])|\[(?:\\.|\[:\w+:\]|[^\]])*\]"
    source = re.sub(pieces, translate, pattern.text, flags=re.S)
    try:
        return regex.compile(source, regex.V1 | (regex.IGNORECASE if pattern.ignore_case else 0))
    except (regex.error, OverflowError, RecursionError) as error:
        raise PatternError(f"this is not a regular expression: {error}") from None


def _comparison(text: str) -> Callable[[str], bool]:
    """Two numeric tags match if some value satisfies both."""
    own = _NUMERIC.fullmatch(text)
    if not own or own[3] in ("MIN", "MAX"):
        raise PatternError("MIN and MAX in numeric tags are not supported")

    def matches(tag: str) -> bool:
        other = _NUMERIC.fullmatch(tag)
        if not other or other[1] != own[1] or other[3] in ("MIN", "MAX"):
            return False
        a, b = float(own[3]), float(other[3])
        if {own[2], other[2]} <= {"!=", "<>"}:
            return a == b
        trials = (-math.inf, a, (a + b) / 2, b, math.inf)
        return any(_satisfies(x, own[2], a) and _satisfies(x, other[2], b) for x in trials)

    return matches


def _satisfies(value: float, operator: str, bound: float) -> bool:
    relation = "<" if value < bound else ">" if value > bound else "="
    return relation in {"!=": "<>", ":": "="}.get(operator, operator)


def filled(template: str, captures: Sequence[str]) -> str:
    """$1 to $9 become the captures. %u and %l recase the next letter, and %U and %L the rest."""

    def capture(match: re.Match[str]) -> str:
        number = int(match[1])
        return captures[number - 1] if number <= len(captures) else match[0]

    first, *pieces = re.split(r"%([uUlL])", template)
    text = ""
    for case, piece in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
        text = re.sub(r"\$([1-9])", capture, piece) + text
        end = len(text) if case.isupper() else 1
        text = (text[:end].upper() if case in "uU" else text[:end].lower()) + text[end:]
    return re.sub(r"\\(.)", r"\1", re.sub(r"\$([1-9])", capture, first) + text)
