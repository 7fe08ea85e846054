"""The tags of a grammar that stand for many: regular expressions, folded strings, numbers."""

import re
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from functools import lru_cache, partial
from typing import Any, NamedTuple

from tagloom.runtime.cg.numeric_tags import agrees, numeric, stated

_REMEMBERED = 10_000
_CHARACTER = r"(?:[^][\\(){}|*+?^$.]|\\[^0-9A-Za-z])"
_ONE_GROUP = rf"\^({_CHARACTER}*)\(\.[*+]\)({_CHARACTER}*)\$"
_SIMPLE = rf"\^?(?:(?:{_CHARACTER}|\.)[*+?]?)*\$?"
"""Such an expression cannot be at fault, and has no groups."""
_SET = r"\[\^?(?:[^][\\&^:-]|\\[^0-9A-Za-z]|-(?!-))+\]"
_PORTABLE = rf"(?:(?:{_CHARACTER}|\.|{_SET})(?:[*+?]\??)?|[()|^$])*"
"""`re` reads such an expression as `regex` does, compiles it sooner, and needs no importing."""
_OPERATORS = frozenset("[]\\(){}|*+?^$.")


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
    EXTREME = 7
    """A numeric tag with MIN or MAX. Without the cohort, any numeric tag of its key may match."""


_ANY = {'".*"': Match.BASE_FORM, '"<.*>"': Match.WORD_FORM}
WILDCARDS = (*_ANY, "<.*>")
"""With r, CG-3 takes these for any tag of their kind. With ri it takes them literally."""


class Pattern(NamedTuple):
    match: Match
    text: str
    ignore_case: bool = False

    @property
    def is_number(self) -> bool:
        return self.match in (Match.NUMBER, Match.EXTREME)


ANY_SECONDARY = Pattern(Match.TAG, "^<.*>$")
"""<.*>r, which unifies to the very tag that it found, as any base form and any word form do."""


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
    if "r" in modifiers and text in WILDCARDS and folded:
        return Pattern(Match.FOLDED, text)
    if "r" in modifiers and text in _ANY:
        return Pattern(_ANY[text], "")
    if "r" in modifiers:
        return Pattern(Match.TAG, body if slashed else f"^{body}$", folded)
    if folded:
        return Pattern(Match.FOLDED, body.casefold())
    number = numeric(text)
    if number and number.asks_the_cohort:
        return Pattern(Match.EXTREME, text)
    return Pattern(Match.NUMBER, text) if number and number.is_plain else None


@lru_cache(_REMEMBERED)
def matcher(pattern: Pattern) -> Callable[[str], Any]:
    """A function that is true of what matches. Raises PatternError if the pattern is at fault."""
    if pattern.match is Match.FOLDED:
        return lambda tag: tag.casefold() == pattern.text
    if pattern.is_number:
        if not (own := numeric(pattern.text)):
            raise PatternError("this is not a numeric tag")
        if pattern.match is Match.NUMBER:
            return partial(agrees, own)
        return lambda tag: (found := stated(tag)) and found[0].key == own.key
    if pattern.match in (Match.BASE_FORM, Match.WORD_FORM):
        return is_base_form if pattern.match is Match.BASE_FORM else is_word_form
    if not pattern.ignore_case and _OPERATORS.isdisjoint(pattern.text):
        return lambda text: pattern.text in text
    if re.fullmatch(_SIMPLE, pattern.text):
        # Compiling is slow, and an automaton will probably do all the work.
        return lambda text: expression(pattern).search(text)
    if isinstance(compiled := expression(pattern), re.Pattern):
        return compiled.search
    # Giving up the GIL for so short a search only makes threads queue for it.
    return partial(compiled.search, concurrent=False)


def groups(pattern: Pattern) -> int:
    is_expression = pattern.match in (Match.TAG, Match.LINE, Match.TEXT)
    return int(expression(pattern).groups) if is_expression and "(" in pattern.text else 0


def margins(pattern: Pattern) -> list[str] | None:
    """The strings a and b, if the pattern is ^a(.*)b$ or ^a(.+)b$."""
    if pattern.match is not Match.TAG or pattern.ignore_case:
        return None
    found = re.fullmatch(_ONE_GROUP, pattern.text)
    return [re.sub(r"(?s)\\(.)", r"\1", side) for side in found.groups()] if found else None


def captured(pattern: Pattern, text: str) -> list[str]:
    if not groups(pattern):
        return []
    if not (found := expression(pattern).search(text)):
        raise PatternError("a regular expression disagrees with its automaton")
    return list(found.groups(""))


@lru_cache(_REMEMBERED)
def expression(pattern: Pattern) -> Any:
    from tagloom.runtime.cg.icu_regex import translated

    has_lines = pattern.match is Match.TEXT
    if not pattern.ignore_case and re.fullmatch(_PORTABLE, pattern.text):
        with suppress(re.error, ValueError, RecursionError):
            return re.compile(translated(pattern.text, has_lines))
    import regex

    try:
        source = translated(pattern.text, has_lines)
        return regex.compile(source, regex.V1 | (regex.IGNORECASE if pattern.ignore_case else 0))
    except (regex.error, ValueError, OverflowError, RecursionError) as error:
        raise PatternError(f"this is not a regular expression: {error}") from None
