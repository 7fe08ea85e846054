"""Rule text to Lark trees, one for each statement, with syntax errors put in a linguist's words."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import resources
from itertools import pairwise
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from tagloom.compiler.problems import Problems
from tagloom.runtime.cg.codes import Action
from tagloom.runtime.errors import TagloomError, suggest

_MAX_NESTING = 50
_KEYWORDS = ("IF", "OR", "LINK", "NOT", "NEGATE", "IMMEDIATE", "BARRIER", "TARGET")
_STATEMENTS = ["LIST", "SET", "TEMPLATE", "INCLUDE", "SECTION", "DELIMITERS", "SOFT-DELIMITERS"]
_STATEMENTS += Action.__members__
_HEADING = re.compile(
    r"(BEFORE-|AFTER-|NULL-)?SECTIONS?|SETS|MAPPINGS|CORRECTIONS|CONSTRAINTS", re.I
)
_REFUSED = {
    "SETPARENT|SETCHILD|REMPARENT|SWITCHPARENT": "dependencies",
    "(ADD|SET|REM)RELATIONS?": "relations",
    "MOVE|SWITCH|SPLITCOHORT|MERGECOHORTS|COPYCOHORT": "moving, splitting and merging cohorts",
    "(SET|REM)VARIABLE": "variables",
    "EXTERNAL": "external programs",
    "JUMP|ANCHOR|EXECUTE|WITH|MATCH": "flow control",
    "COPY|RESTORE|(UN)?PROTECT": "copying, restoring and protecting readings",
    "PARENTHESES": "enclosures",
    "REOPEN-MAPPINGS|TEXT-DELIMITERS|CMDARGS(-OVERRIDE)?": "changing how the stream is read",
}
# In the order in which they are offered.
_EXPECTED = {
    "ARROW": "->",
    "_EQUALS": "=",
    "POSITION": "a position such as -1",
    "NAME": "a tag or a set",
    "SOURCE_NAME": "a rule",
    "ITEM_NAME": "a set",
    "TAG": "a tag",
    "PATH": "a file's name",
    "SIDE": "BEFORE or AFTER",
    "_IF": "IF",
    "COMMA": "a comma",
    "RSQB": "]",
    "_CLOSE": "a closing bracket",
    "_OPEN": "an opening bracket",
    "_SEMICOLON": "a semicolon",
}
# Only for finding where statements end, so that one error does not hide the next.
_PIECES = re.compile(r'#[^\n]*|(\^?"(\\.|[^"\\\n])*"|\\.|[^\s();])(\\.|[^\s();])*|[();]')
_LAST_WORD = re.compile(r"END(?![^\s;])(?!\s*->|\s+(OR|[-+|])\s)", re.I)


@cache
def grammar(name: str) -> Lark:
    text = resources.files("tagloom.grammars").joinpath(name).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", maybe_placeholders=False)


def statements(text: str, problems: Problems) -> Iterator[Tree[Token]]:
    for pieces in _split(text):
        with problems.noting():
            yield from _parse(pieces, text, problems)


def _split(text: str) -> Iterator[list[Token]]:
    """The words and brackets up to each semicolon, as far as the keyword END."""
    pieces: list[Token] = []
    line, counted = 1, 0
    for match in _PIECES.finditer(text):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if _LAST_WORD.match(text, counted) and all(map(_HEADING.fullmatch, pieces)):
            break
        if not match[0].startswith("#"):
            column = counted - text.rfind("\n", 0, counted)
            pieces.append(Token("PIECE", match[0], counted, line, column))
        if match[0] == ";":
            if len(pieces) > 1:
                yield pieces
            pieces = []
    if pieces:
        yield pieces


def _parse(pieces: list[Token], text: str, problems: Problems) -> list[Tree[Token]]:
    first, last = pieces[0], pieces[-1]
    line, column, start = first.line or 1, first.column or 1, first.start_pos or 0
    depths = [0]
    for piece in pieces:
        if piece == "(":
            depths.append(depths[-1] + 1)
        elif piece == ")" and len(depths) > 1:
            depths.pop()
        depths[-1] += piece.upper() == "LINK"
        if depths[-1] > _MAX_NESTING:
            raise problems.error(f"tests are nested more than {_MAX_NESTING} deep", piece)
    # Indented as in the file, so that only line numbers need moving.
    source = " " * (column - 1) + text[start : (last.start_pos or 0) + len(last)]
    try:
        tree = grammar("rules.lark").parse(source)
    except UnexpectedInput as error:
        raise _explain(error, pieces, line - 1, problems) from None
    for token in tree.scan_values(lambda value: isinstance(value, Token)):
        assert token.line
        token.line += line - 1
    return [child for child in tree.children if isinstance(child, Tree)]


def _explain(
    error: UnexpectedInput, pieces: list[Token], lines_before: int, problems: Problems
) -> TagloomError:
    assert isinstance(error, UnexpectedToken | UnexpectedCharacters)
    expected = error.interactive_parser.accepts()  # type: ignore[no-untyped-call]
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    place = (error.line + lines_before, error.column)
    seen = [piece for piece in pieces if at_end or (piece.line or 0, piece.column or 0) <= place]
    found, before = seen[-1], seen[:-1]

    for piece in seen:
        if piece[0] in "“”":
            return problems.error('this is a curly quote; use a straight one (")', piece)
    for before_it, piece in pairwise(seen):
        if piece.upper() in ("ALL", "NONE") and before_it.upper() in ("(", "LINK", "NEGATE"):
            return problems.error(f"{piece.upper()} is not supported (dependencies)", piece)
    opening = next((p for p in seen if p[0] != '"' and not _HEADING.fullmatch(p)), found)
    keyword = opening.partition(":")[0].upper()
    is_transformation = any("->" in piece[:2] for piece in pieces)
    for pattern, topic in _REFUSED.items():
        if re.fullmatch(pattern, keyword) and not is_transformation:
            return problems.error(f"{keyword} is not supported ({topic})", opening)
    if keyword not in _STATEMENTS and "ARROW" in expected and not is_transformation:
        hint = suggest(keyword, _STATEMENTS)
        if hint and len(keyword) > 2 and (len(keyword) > 3 or "=" in pieces):
            return problems.error(f"unknown keyword {opening}{hint}", opening)
    if "_SEMICOLON" in expected and at_end:
        return problems.error("a semicolon is missing after this statement", found, after=True)
    if "_SEMICOLON" in expected and before and before[-1].line != found.line:
        return problems.error("a semicolon is missing after this statement", before[-1], after=True)
    if found[0] == '"' and found.count('"') == 1:
        return problems.error('this quote is not closed; write the tag " as \\"', found)
    if "_CLOSE" in expected and (at_end or found == ";"):
        return problems.error("this bracket is not closed", _unclosed(seen))
    if found == ")" and sum((piece == "(") - (piece == ")") for piece in before) <= 0:
        return problems.error("this bracket closes nothing", found)

    if expected & {"NAME", "SOURCE_NAME", "TAG"}:
        expected.discard("_OPEN")
    wanted = " or ".join(words for name, words in _EXPECTED.items() if name in expected)
    if at_end:
        return problems.error(f"the file ends where {wanted} should follow", found, after=True)
    keywords = [word for word in _KEYWORDS if word in expected or f"_{word}" in expected]
    return problems.error(f"expected {wanted}, not {found}{suggest(found, keywords)}", found)


def _unclosed(pieces: list[Token]) -> Token:
    opened = []
    for piece in pieces:
        if piece == "(":
            opened.append(piece)
        elif piece == ")":
            opened.pop()
    return opened[-1]


def first_token(tree: Tree[Any]) -> Token:
    first: Token = next(tree.scan_values(lambda value: isinstance(value, Token)))
    return first


def items(tree: Tree[Any]) -> list[Any]:
    """A node's tokens and subtrees in their order, for a caller that knows which is which."""
    return tree.children


def children(tree: Tree[Any]) -> tuple[dict[str, Token], list[Tree[Any]]]:
    """A node's tokens by their type, and its subtrees."""
    tokens = {child.type: child for child in tree.children if isinstance(child, Token)}
    return tokens, [child for child in tree.children if isinstance(child, Tree)]


def unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else str(text)
