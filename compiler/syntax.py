"""Rule text to Lark trees, one for each statement, with syntax errors put in a linguist's words."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import resources

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from tagloom.compiler.problems import Problems
from tagloom.runtime.errors import TagloomError, suggest

_MAX_NESTING = 50
_KEYWORDS = ("LIST", "SET", "IF", "OR", "LINK", "NOT", "NEGATE", "IMMEDIATE")
_CONSTRAINT_GRAMMAR = re.compile(
    r"(SELECT|REMOVE|IFF|MAP|ADD|UNMAP|REPLACE|SUBSTITUTE|APPEND|DELIMIT|ADDCOHORT|REMCOHORT"
    r"|(SOFT-)?DELIMITERS|(BEFORE-|AFTER-|NULL-)?SECTIONS?|TEMPLATE|INCLUDE|SETS|CONSTRAINTS"
    r"|MAPPINGS|CORRECTIONS|C?BARRIER|MAPPING-PREFIX|SUBREADINGS|SETPARENT|SETCHILD)(:.*)?",
    re.IGNORECASE,
)
# In the order in which they are offered.
_EXPECTED = {
    "ARROW": "->",
    "_EQUALS": "=",
    "POSITION": "a position such as -1",
    "NAME": "a tag or a set",
    "_IF": "IF",
    "_CLOSE": "a closing bracket",
    "_OPEN": "an opening bracket",
    "_SEMICOLON": "a semicolon",
}
# Only for finding where statements end, so that one error does not hide the next.
_PIECES = re.compile(
    r'#[^\n]*|"(<(\\.|[^\\\n])*?>|(\\.|[^"\\\n])*)"[a-z]*(?![^\s();])|(\\.|[^\s();])+|[();]'
)


@cache
def grammar(name: str) -> Lark:
    text = resources.files("tagloom.grammars").joinpath(name).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", maybe_placeholders=False)


def statements(text: str, problems: Problems) -> Iterator[Tree[Token]]:
    for pieces in _split(text):
        with problems.noting():
            yield _parse(pieces, text, problems)


def _split(text: str) -> Iterator[list[Token]]:
    """The words and brackets of each statement."""
    pieces: list[Token] = []
    line, counted = 1, 0
    for match in _PIECES.finditer(text):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if not match[0].startswith("#"):
            column = counted - text.rfind("\n", 0, counted)
            pieces.append(Token("PIECE", match[0], counted, line, column))
        if match[0] == ";":
            if len(pieces) > 1:
                yield pieces
            pieces = []
    if pieces:
        yield pieces


def _parse(pieces: list[Token], text: str, problems: Problems) -> Tree[Token]:
    first, last = pieces[0], pieces[-1]
    line, column, start = first.line or 1, first.column or 1, first.start_pos or 0
    depth = 0
    for piece in pieces:
        depth += (piece == "(" or piece.upper() == "LINK") - (piece == ")")
        if depth > _MAX_NESTING:
            raise problems.error(f"tests are nested more than {_MAX_NESTING} deep", piece)
    # Indented as in the file, so that only line numbers need moving.
    source = " " * (column - 1) + text[start : (last.start_pos or 0) + len(last)]
    try:
        tree = grammar("rules.lark").parse(source).children[0]
    except UnexpectedInput as error:
        raise _explain(error, pieces, line - 1, problems) from None
    assert isinstance(tree, Tree)
    for token in tree.scan_values(lambda value: isinstance(value, Token)):
        assert token.line
        token.line += line - 1
    return tree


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
        if _CONSTRAINT_GRAMMAR.fullmatch(piece) and piece in (*seen[:2], found):
            keyword = piece.partition(":")[0].upper()
            cause = f"{keyword} belongs to Constraint Grammar, which is not supported"
            return problems.error(f"{cause}; a rule has the form A -> B IF (-1 C) ;", piece)
    if "_SEMICOLON" in expected and at_end:
        return problems.error("a semicolon is missing after this statement", found, after=True)
    if "_SEMICOLON" in expected and before and before[-1].line != found.line:
        return problems.error("a semicolon is missing after this statement", before[-1], after=True)
    if found[0] == '"' and found.count('"') == 1:
        return problems.error('this quote is not closed; write the tag " as \\"', found)
    if len(before) == 1 and suggest(before[0], ("LIST", "SET")) and "=" in pieces:
        return problems.error(
            f"unknown keyword {before[0]}{suggest(before[0], _KEYWORDS)}", before[0]
        )
    if "_CLOSE" in expected and (at_end or found == ";"):
        return problems.error("this bracket is not closed", _unclosed(seen))
    if found == ")" and sum((piece == "(") - (piece == ")") for piece in before) <= 0:
        return problems.error("this bracket closes nothing", found)

    if "NAME" in expected:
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
