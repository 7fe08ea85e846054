"""What a tag in a rule means on an analyser's stream, where word and base forms are tags too."""

import re
import sys
from collections.abc import Callable

from tagloom.compiler.rules import AnyOf, AnyToken, MagicTag, Set, StreamVariable, Tag, Variable
from tagloom.compiler.syntax.memo import Asked
from tagloom.compiler.syntax.nodes import Token
from tagloom.compiler.syntax.scope import Scope
from tagloom.runtime.cg.codes import Magic
from tagloom.runtime.cg.tag_patterns import WILDCARDS, Match, Pattern, matcher, pattern_of
from tagloom.runtime.errors import suggest

_MAGIC = {f"_{kind.name}_": MagicTag(kind) for kind in Magic}
_PREFIX = re.compile(r"^(?:[VP]STR|META|L?VAR|SET):(?=.)", re.S)
_MODIFIED = re.compile(r'(".*"|<.*>|/.*/)([rivlp]{1,4})', re.S)
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|u\{([0-9a-fA-F]{1,8})\}|.)")
STREAM_TAG = re.compile("|".join([*_MAGIC, "_PAREN_", "(?:[VP]STR|META|L?VAR|SET):.+"]))
"""The tags that mean something special on a stream, and nothing in a model."""


def is_situated(tag: Set) -> bool:
    """Whether a tag depends on where a reading stands, or on the other readings of its cohort."""
    is_extreme = isinstance(tag, Pattern) and tag.match is Match.EXTREME
    return is_extreme or isinstance(tag, MagicTag | StreamVariable)


def _unescaped(token: Token) -> str:
    """A backslash protects the next character, but \\u00e5 and \\u{e5} are code points."""

    def character(escape: re.Match[str]) -> str:
        code = int(escape[1] or escape[2] or "0", 16)
        is_valid = 0 < code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF
        return chr(code) if is_valid else escape[0][1:]

    return _ESCAPE.sub(character, token) if "\\" in token else str(token)


def _is_like_a_wildcard(tag: Set) -> bool:
    """What such a tag means, and whether it draws a warning, depends on the tags before it."""
    if type(tag) is Tag:
        return tag.name in WILDCARDS
    return type(tag) is Pattern and tag.match is Match.FOLDED and tag.text in WILDCARDS


class ReadingTags:
    """`allowed` are the STRICT-TAGS so far, and `strict` the OPTIONS that extend them.

    `named` gives the set of a name, for the tags that hold one.
    """

    def __init__(self, scope: Scope, named: Callable[[Token], Set]) -> None:
        self._scope, self._named = scope, named
        self.fills_set_names = self.matches_lines = False
        self.allowed: set[str] = set()
        self.strict: set[str] = set()
        self.spellings: dict[Set, str] = {}
        """For each tag that stands for others, what a rule writes if it is told to write it."""
        self._known: dict[str, Set] = {}

    def name(self, token: Token) -> Set:
        if token in ("*", "_S_DELIMITERS_", "_S_SOFT_DELIMITERS_") or token in _MAGIC:
            return self.read(token)
        if token == "_PAREN_":
            return AnyOf(tuple(self.read(token.part(n)) for n in ("_LEFT_", "_RIGHT_")))
        hint = suggest(token, list(self._scope.definitions))
        advice = hint or f"; for the tag, write ({token}), or use the rules with a model"
        raise self._scope.error(f"there is no set {token}{advice}", token)

    def read(self, token: Token) -> Set:
        found = (not self.allowed and self._known.get(token)) or self._new(token)
        if _is_like_a_wildcard(found):
            self._scope.trail.spoil()
        elif type(found) is not Tag:
            # Reading it again could change its entry in `spellings`, unless it is now known.
            is_settled = not (self.allowed or isinstance(found, StreamVariable))
            self._scope.trail.note((Asked.TAG, str(token), None), is_settled)
        return found

    def _new(self, token: Token) -> Set:
        error, text = self._scope.error, _unescaped(token)
        if text in _MAGIC:
            self.spellings[_MAGIC[text]] = text
            return _MAGIC[text]
        if text in WILDCARDS and (known := self._known.get(text + "r")):
            self._scope.warn(f"CG-3 takes this for the {text}r before it; add the r", token)
            return known
        found = self._meaning(text, token)
        if isinstance(found, Pattern) and _is_like_a_wildcard(found):
            self._scope.warn(f"in CG-3 this is no regular expression; write {found.text}r", token)
        if isinstance(found, Pattern):
            self._check_pattern(found, token)
            self.matches_lines |= found.match is Match.LINE
        if self.allowed and text not in self.allowed and self._is_checked(text, found):
            hint = suggest(text, list(self.allowed))
            raise error(f"{text} is not among the STRICT-TAGS{hint}", token)
        if text[0] in "“”" and len(text) > 1:
            self._scope.warn('this is a curly quote; use a straight one (")', token)
        elif isinstance(found, Tag | Pattern) and not text.startswith("SET:"):
            self._known[str(token)] = found
        if isinstance(found, Pattern | StreamVariable):
            bare = _PREFIX.sub("", text, 1)
            body = match[1] if (match := _MODIFIED.fullmatch(bare)) else bare
            self.spellings[found] = body[1:-1] if match and body[0] == "/" else body
        return found

    def _inner_set(self, token: Token, name: str) -> Set:
        """A set whose name stands inside a tag."""
        self._scope.trail.spoil()
        return self._named(token.part(name, max(token.rfind(name), 0), "NAME"))

    def _check_pattern(self, pattern: Pattern, token: Token) -> None:
        try:
            matcher(pattern)
        except ValueError as fault:
            raise self._scope.error(str(fault), token) from None

    def _meaning(self, text: str, token: Token) -> Set:
        if text == "*":
            return AnyToken()
        prefix = found[0] if (found := _PREFIX.match(text)) else ""
        if prefix == "SET:":
            return self._inner_set(token, text[4:])
        if prefix in ("VAR:", "LVAR:"):
            return self._stream_variable(prefix, text.removeprefix(prefix), token)
        match = _MODIFIED.fullmatch(text.removeprefix(prefix))
        body, modifiers = match.groups() if match else (text.removeprefix(prefix), "")
        if prefix in ("VSTR:", "PSTR:") or "v" in modifiers or "p" in modifiers:
            modifiers += "p" if prefix == "PSTR:" else ""
            if prefix and "p" not in modifiers:
                # A string is unescaped again once it is filled, so "\\*$1"v writes "*word".
                # After VSTR: CG-3 does that only once.
                body = body.replace("\\", "\\\\")
            return self._variable_string(body, modifiers.replace("v", ""), token)
        if not prefix:
            return pattern_of(body, modifiers) or Tag(text)
        if not match and body.endswith('"r'):
            # How CG-3 itself writes META:/"/r when it prints a grammar.
            body, modifiers = f"/{body[:-1]}/", "r"
        if "r" not in modifiers or body[0] != "/":
            raise self._scope.error("META: takes a regular expression, as in META:/<p>/r", token)
        return Pattern(Match.TEXT, body[1:-1], "i" in modifiers)

    def _stream_variable(self, prefix: str, text: str, token: Token) -> Set:
        def side(written: str) -> Tag | Pattern:
            match = _MODIFIED.fullmatch(written)
            if not (match and (pattern := pattern_of(match[1], match[2]))):
                return Tag(written)
            self._check_pattern(pattern, token)
            return pattern

        name, sign, value = text.partition("=")
        return StreamVariable(side(name), side(value) if sign else None, prefix == "LVAR:")

    def _variable_string(self, text: str, modifiers: str, token: Token) -> Set:
        self.fills_set_names |= text.startswith("SET:")
        pieces = re.finditer(r"\{([^\d{}][^{}]*)\}", text)
        sets = {piece[0]: self._inner_set(token, piece[1]) for piece in pieces}
        return Variable(text, modifiers, tuple(sets.items()))

    def _is_checked(self, text: str, found: Set) -> bool:
        if not isinstance(found, Tag | Pattern) or text in (">>>", "<<<"):
            return False
        if isinstance(found, Pattern) and not found.is_number:
            return (
                "strict-icase" if found.match is Match.FOLDED else "strict-regex"
            ) in self.strict
        for start, option in (('"<', "wordforms"), ('"', "baseforms"), ("<", "secondary")):
            if text.startswith(start) and text[-1] in '">':
                return f"strict-{option}" in self.strict
        return True
