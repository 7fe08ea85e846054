"""The rule language's trees to rule objects: names are resolved, and tags and positions checked."""

import re
from collections.abc import Collection
from typing import Any

from lark import Token, Tree

from tagloom.compiler import syntax
from tagloom.compiler.problems import Problems
from tagloom.compiler.rules import (
    MAX_DISTANCE,
    UNKNOWN,
    AllOf,
    AnyOf,
    AnyToken,
    Ask,
    Context,
    Edge,
    Either,
    Negate,
    Set,
    Tag,
    Test,
    Transformation,
    Without,
    Word,
)
from tagloom.runtime import spelling, wordtests
from tagloom.runtime.errors import suggest

SPECIAL: dict[str, Set] = {
    "*": AnyToken(),
    "<known>": Word(Ask.KNOWN),
    "<unknown>": UNKNOWN,
    **{edge.value: edge for edge in Edge},
}
_ASKS = {ask.value: ask for ask in Ask}
_NAMED_ASKS = [name for name in _ASKS if name not in ("form", "folded", "regex", "iregex", "known")]
_POSITION = re.compile(r"([-+]?\d{1,9})(?:\.\.([-+]?\d{1,9}))?C?")
_MAX_SET_DEPTH = 50
_MAX_SET_SIZE = 1_000_000

Node = Tree[Any]


def parse(text: str, file: str, tagset: Collection[str] | None = None) -> list[Transformation]:
    """Without a tagset, a name that is not a set is taken as a tag."""
    problems = Problems(file, text)
    trees = list(syntax.statements(text, problems))
    builder = _Builder(problems, tagset)
    definitions = [tree for tree in trees if tree.data != "transformation"]
    rules = []
    for tree in definitions:
        with problems.noting():
            builder.define(tree)
    for tree in trees:
        with problems.noting():
            if tree.data == "transformation":
                rules.append(builder.transformation(tree))
            else:
                builder.named(_token(tree))
    problems.check()
    return rules


def _token(tree: Node) -> Token:
    first: Token = next(tree.scan_values(lambda value: isinstance(value, Token)))
    return first


def _unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text)


def _one(kind: type[AnyOf] | type[AllOf], members: list[Set]) -> Set:
    return members[0] if len(members) == 1 else kind(tuple(members))


class _Builder:
    def __init__(self, problems: Problems, tagset: Collection[str] | None) -> None:
        self._error, self._place = problems.error, problems.place
        self._tagset = tagset
        self._definitions: dict[str, Node] = {}
        self._sets: dict[str, tuple[Set, int]] = {}
        self._resolving: list[str] = []
        self._size = 0

    def define(self, tree: Node) -> None:
        name = _token(tree)
        earlier = self._definitions.setdefault(name, tree)
        if earlier != tree:
            line = _token(earlier).line
            raise self._error(
                f"the set {name} is already defined differently, on line {line}", name
            )

    def named(self, name: Token) -> Set:
        if name in self._resolving:
            raise self._error(f"the set {name} is defined in terms of itself", name)
        if len(self._resolving) > _MAX_SET_DEPTH:
            raise self._error(f"sets are nested more than {_MAX_SET_DEPTH} deep", name)
        before = self._size
        if name not in self._sets:
            self._resolving.append(name)
            try:
                members = [self._set(item) for item in self._definitions[name].children[1:]]
            finally:
                self._resolving.pop()
            self._sets[name] = _one(AnyOf, members), self._size - before
        found, size = self._sets[name]
        # Counted as if written out, which is the work that each use of the set will cost.
        self._size = before + size
        if size > _MAX_SET_SIZE:
            raise self._error(f"written out, {name} has over {_MAX_SET_SIZE:,} members", name)
        return found

    def transformation(self, tree: Node) -> Transformation:
        tokens = {child.type: child for child in tree.children if isinstance(child, Token)}
        source, target, *tests = (child for child in tree.children if isinstance(child, Tree))
        members = [self._tag(c) if isinstance(c, Token) else self._set(c) for c in source.children]
        name = _token(target)
        tag = self.named(name) if name in self._definitions else self._tag(name)
        if not isinstance(tag, Tag):
            raise self._error(f"a rule gives one tag, and {name} is not a tag", name)
        return Transformation(
            _one(AllOf, members),
            tag.name,
            tuple(self._test(test, 0) for test in tests),
            immediate="IMMEDIATE" in tokens,
            name=tokens["ARROW"].partition(":")[2],
            location=self._place(_token(tree)),
        )

    def _test(self, tree: Node, reach: int) -> Test:
        """`reach` is how far from the target the tests before this LINK may have gone."""
        tokens = {child.type: child for child in tree.children if isinstance(child, Token)}
        trees = [child for child in tree.children if isinstance(child, Tree)]
        test: Test
        if tree.data == "chain":
            position = tokens["POSITION"]
            first, last = self._position(position)
            reach += max(-first, last)
            if reach > MAX_DISTANCE:
                raise self._error(f"a test may look {MAX_DISTANCE} tokens away at most", position)
            link = self._test(trees[1], reach) if len(trees) > 1 else None
            if link and "NOT" in tokens and first < last:
                raise self._error("after NOT and a range there is no place to LINK from", position)
            test = Context(first, last, self._set(trees[0]), "NOT" in tokens, link)
        else:
            options = tuple(self._test(option, reach) for option in trees)
            test = options[0] if len(options) == 1 else Either(options)
        return Negate(test) if "NEGATE" in tokens else test

    def _position(self, token: Token) -> tuple[int, int]:
        match = _POSITION.fullmatch(token)
        if not match and "*" in token and token != "*":
            cause = f"the scan {token} has no end, and is not supported in a transformation"
            raise self._error(f"{cause}; use a range such as 1..3", token)
        if not match:
            hint = suggest(token, ("NOT", "NEGATE"))
            raise self._error(f"expected a position such as -1 or 1..3, not {token}{hint}", token)
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise self._error(f"a range goes from left to right; write {last}..{first}", token)
        return first, last

    def _set(self, tree: Node | Token) -> Set:
        assert isinstance(tree, Tree)
        if tree.data == "name" and _token(tree) in self._definitions:
            return self.named(_token(tree))
        if tree.data in ("name", "tag"):
            return self._tag(_token(tree))
        if tree.data != "product":
            kind = AllOf if tree.data == "composite" else AnyOf
            return _one(kind, [self._set(child) for child in tree.children])
        # A token is in a chain of + and - if it is in each set added and in none taken away.
        signs = ["+", *tree.children[1::2]]
        terms = list(zip(signs, map(self._set, tree.children[::2]), strict=True))
        kept = _one(AllOf, [term for sign, term in terms if sign == "+"])
        removed = [term for sign, term in terms if sign == "-"]
        return Without(kept, _one(AnyOf, removed)) if removed else kept

    def _tag(self, token: Token) -> Set:
        self._size += 1
        found = self._quoted(token) if token.type == "QUOTED" else self._bare(token)
        needs_lexicon = found == UNKNOWN or (isinstance(found, Word) and found.ask.needs_lexicon)
        if needs_lexicon and self._tagset is None:
            raise self._error(f"{token} needs a lexicon; use this file in a model's folder", token)
        return found

    def _bare(self, token: Token) -> Set:
        if token in SPECIAL:
            return SPECIAL[token]
        if token[0] in "“”" and len(token) > 1:
            raise self._error('this is a curly quote; use a straight one (")', token)
        if re.fullmatch(r"(\$\$|&&|\^)\w.*|/.+/[riv]+|<.+>[riv]+", token):
            cause = "unification, fail-fast tags and patterns over tags are not supported"
            raise self._error(f"{cause}; if this is a tag, write \\{token}", token)
        match = re.fullmatch(r"<([a-z-]+):(.*)>", token)
        if not match:
            return Tag(self._in_tagset(_unescape(token), token))
        name, text = match[1], _unescape(match[2])
        if name not in _NAMED_ASKS:
            raise self._error(f"there is no word test {name}{suggest(name, _NAMED_ASKS)}", token)
        if not text:
            raise self._error(f"the {name} test needs something after its colon", token)
        if name == "shape" and text not in spelling.SHAPES:
            raise self._error(f"a shape is one of {', '.join(spelling.SHAPES)}", token)
        if name == "can":
            self._in_tagset(text, token)
        if name == "class":
            tags = {_unescape(tag) for tag in re.findall(r"(?:\\.|[^|\\])+", match[2])}
            text = " ".join(sorted(self._in_tagset(tag, token) for tag in tags))
        return Word(_ASKS[name], text)

    def _quoted(self, token: Token) -> Set:
        body, _, modifiers = token[1:].rpartition('"')
        if not (len(body) > 2 and body[0] == "<" and body[-1] == ">"):
            name = _unescape(body)
            is_tag = name in self._tagset if self._tagset is not None else name == name.upper()
            if modifiers or not name or (not is_tag and any(map(str.isalpha, name))):
                cause = f"{token} is a base form, which tagged text does not have"
                raise self._error(f'{cause}; for the word, write "<{body}>"', token)
            return Tag(self._in_tagset(name, token))
        if set(modifiers) - set("ri"):
            raise self._error("only r and i can follow a word form's quote", token)
        text = _unescape(body[1:-1])
        if "r" not in modifiers:
            return Word(Ask.FOLDED, spelling.lower(text)) if modifiers else Word(Ask.FORM, text)
        if re.search(r"(?<!\\)(\\\\)*\\[dDwWsSpPbB.]", body):
            cause = "a backslash in quotes only protects the next character"
            raise self._error(f"{cause}; double it for the regular expression, as in \\\\d", token)
        try:
            wordtests.pattern(text, "i" in modifiers)
        except ValueError as error:
            raise self._error(f"this is not a regular expression: {error}", token) from None
        return Word(Ask.IREGEX, text) if "i" in modifiers else _simplest(text)

    def _in_tagset(self, name: str, token: Token) -> str:
        if any(map(str.isspace, name)):
            raise self._error("a tag cannot hold a blank", token)
        if self._tagset is not None and name not in self._tagset:
            hint = suggest(name, [*self._tagset, *self._definitions, *SPECIAL])
            raise self._error(f"{name} is neither a set nor a tag of this model{hint}", token)
        return name


def _simplest(pattern: str) -> Word:
    """A pattern that only asks for an affix becomes that test, which runs without the GIL."""
    for ask, form in ((Ask.SUFFIX, r"\.\*(\w+)"), (Ask.PREFIX, r"(\w+)\.\*")):
        if match := re.fullmatch(form, pattern):
            return Word(ask, match[1])
    return Word(Ask.REGEX, pattern)
