"""What a tag in a rule means where tokens have one tag each: a tag, or a test of the word."""

import re
from collections.abc import Collection

from tagloom.compiler.rules import UNKNOWN, AnyToken, Edge, Set, Tag, WordTest, WordTestKind
from tagloom.compiler.syntax.nodes import Token
from tagloom.compiler.syntax.reading_tags import STREAM_TAG
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.trees import unescape
from tagloom.runtime.core import spelling
from tagloom.runtime.errors import suggest
from tagloom.runtime.lexicon import facets

SPECIAL: dict[str, Set] = {
    "*": AnyToken(),
    "<known>": WordTest(WordTestKind.KNOWN),
    "<unknown>": UNKNOWN,
    **{edge.value: edge for edge in Edge},
}
_ASKS = {kind.value: kind for kind in WordTestKind}
NAMED_ASKS = [name for name in _ASKS if name not in ("form", "folded", "regex", "iregex", "known")]


NO_COLUMN = "this model reads no given column; train it with --given"


class Tagset(set[str]):
    """A model's tags. If it reads a column, `given` has the values that it knows there.

    Reading a file adds its patterns' tags, which that file and later ones may then name.
    """

    given: Collection[str] | None = None


def given_of(tagset: Collection[str] | None) -> Collection[str] | None:
    """Rules alone have a given column if they ask for one, and know none of its values."""
    return () if tagset is None else tagset.given if isinstance(tagset, Tagset) else None


class Tags:
    """Without a tagset, any name is taken as a tag. One that only a given column has is its."""

    def __init__(self, scope: Scope, tagset: Collection[str] | None) -> None:
        self._scope, self._tagset = scope, tagset
        self._given = given_of(tagset)

    def name(self, token: Token) -> Set:
        """A name that stands where a set should, and is not one."""
        return self.read(token)

    def read(self, token: Token) -> Set:
        found = self._quoted(token) if token.type == "QUOTED" else self._bare(token)
        needs_lexicon = found == UNKNOWN or (
            isinstance(found, WordTest) and found.kind.needs_lexicon
        )
        if needs_lexicon and self._tagset is None:
            raise self._scope.error(
                f"{token} needs a lexicon; use this file in a model's folder", token
            )
        return found

    def _bare(self, token: Token) -> Set:
        if token in SPECIAL:
            return SPECIAL[token]
        if token[0] in "“”" and len(token) > 1:
            raise self._scope.error('this is a curly quote; use a straight one (")', token)
        if re.fullmatch(r"(\$\$|&&|\^)\w.*|/.+/[riv]+|<.+>[riv]+", token):
            cause = "unification, fail-fast tags and patterns over tags are not supported here"
            raise self._scope.error(f"{cause}; if this is a tag, write \\{token}", token)
        if STREAM_TAG.fullmatch(token) and self._tagset is not None and not self._is_tag(token):
            self._scope.needs_stream(token, token)
        match = re.fullmatch(r"<([a-z-]+):(.*)>", token)
        if not match:
            return self._tag(unescape(token), token)
        name, text = match[1], unescape(match[2])
        if name not in NAMED_ASKS:
            raise self._scope.error(
                f"there is no word test {name}{suggest(name, NAMED_ASKS)}", token
            )
        if not text:
            raise self._scope.error(f"the {name} test needs something after its colon", token)
        if name == "shape" and text not in spelling.SHAPES:
            raise self._scope.error(f"a shape is one of {', '.join(spelling.SHAPES)}", token)
        if name == "given":
            return self._value(text, token)
        if name == "can":
            self._in_tagset(text, token)
        if name == "class":
            tags = {unescape(tag) for tag in re.findall(r"(?:\\.|[^|\\])+", match[2])}
            text = " ".join(sorted(self._in_tagset(tag, token) for tag in tags))
        return WordTest(_ASKS[name], text)

    def _is_tag(self, name: str) -> bool:
        return name in (self._tagset or ()) or name in (self._given or ())

    def _quoted(self, token: Token) -> Set:
        if token[0] == "^":
            raise self._scope.error("a fail-fast tag can only stand in a LIST", token)
        body, _, modifiers = token[1:].rpartition('"')
        if not (len(body) > 2 and body[0] == "<" and body[-1] == ">"):
            name = unescape(body)
            is_tag = name in self._tagset if self._tagset is not None else name == name.upper()
            is_tag = is_tag or name in (self._given or ())
            if modifiers or not name or (not is_tag and any(map(str.isalpha, name))):
                cause = f"{token} is a base form, which tagged text does not have"
                raise self._scope.error(f'{cause}; for the word, write "<{body}>"', token)
            return self._tag(name, token)
        if set(modifiers) - set("ri"):
            raise self._scope.error("only r and i can follow a word form's quote", token)
        text = unescape(body[1:-1])
        if "r" not in modifiers:
            return (
                WordTest(WordTestKind.FOLDED, spelling.lower(text))
                if modifiers
                else WordTest(WordTestKind.FORM, text)
            )
        if re.search(r"(?<!\\)(\\\\)*\\[dDwWsSpPbB.]", body):
            cause = "a backslash in quotes only protects the next character"
            raise self._scope.error(
                f"{cause}; double it for the regular expression, as in \\\\d", token
            )
        try:
            facets.pattern(text, "i" in modifiers)
        except ValueError as error:
            raise self._scope.error(f"this is not a regular expression: {error}", token) from None
        return WordTest(WordTestKind.IREGEX, text) if "i" in modifiers else _simplest(text)

    def _tag(self, name: str, token: Token) -> Set:
        if name in (self._given or ()) and name not in (self._tagset or ()):
            return self._value(name, token)
        return Tag(self._in_tagset(name, token))

    def _value(self, name: str, token: Token) -> Set:
        if self._given is None:
            raise self._scope.error(NO_COLUMN, token)
        if self._given and name not in self._given:
            hint = suggest(name, [*self._given, *self._scope.definitions])
            raise self._scope.error(f"the given column has no value {name}{hint}", token)
        return WordTest(WordTestKind.GIVEN, name)

    def _in_tagset(self, name: str, token: Token) -> str:
        if any(map(str.isspace, name)):
            raise self._scope.error("a tag cannot hold a blank", token)
        if self._tagset is not None and name not in self._tagset:
            hint = suggest(name, [*self._tagset, *self._scope.definitions, *SPECIAL])
            raise self._scope.error(f"{name} is neither a set nor a tag of this model{hint}", token)
        return name


class Values(Tags):
    """In a pattern, every tag is one of the given column."""

    def _tag(self, name: str, token: Token) -> Set:
        return self._value(name, token)


def _simplest(pattern: str) -> WordTest:
    """A pattern that only asks for an affix becomes that test, which runs without the GIL."""
    for kind, form in ((WordTestKind.SUFFIX, r"\.\*(\w+)"), (WordTestKind.PREFIX, r"(\w+)\.\*")):
        if match := re.fullmatch(form, pattern):
            return WordTest(kind, match[1])
    return WordTest(WordTestKind.REGEX, pattern)
