"""Rule text to Lark trees, one for each statement."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from lark import Token, Tree, UnexpectedInput

from tagloom.compiler.syntax import syntax_errors
from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.lark_tables import grammar

_MAX_NESTING = 50
_MAX_REPAIRS = 20
# Only for finding where statements end, so that one error does not hide the next.
_PIECES = re.compile(r'#[^\n]*|(\^?"(\\.|[^"\\\n])*"|\\.|[^\s();])(\\.|[^\s();])*|[();]')
_ARROW = re.compile(r'\+>|(\\.|[^"<\\])*?->')
_OPERATORS = {"OR", "-"}
_LAST_WORD = re.compile(r"END(?![^\s;])(?!\s*[-+]>|\s+(OR|[-+|])\s)", re.I)


def statements(text: str, problems: Problems, strict: bool = False) -> Iterator[Tree[Token]]:
    """A statement that does not parse comes as "broken", with its pieces.

    A list without its semicolon takes in the next statement as tags, in CG-3 too. That is a
    warning, unless `strict`.
    """
    for whole in split(text):
        if pattern := _pattern(whole):
            yield pattern
            continue
        waiting, repairs = [whole], 0
        while waiting:
            pieces = waiting.pop()
            cut = _swallowed(pieces)
            if cut and not strict:
                problems.warn(
                    "this is read as a tag; is a semicolon missing before it?", pieces[cut]
                )
                cut = None
            if not cut:
                trees, cut = _parse(pieces, text, problems)
                yield from trees
            if cut:
                problems.note(problems.error(syntax_errors.SEMICOLON, pieces[cut - 1], after=True))
                yield from _parse(pieces[:cut], text, problems, " ;")[0]
                repairs += 1
                waiting += [pieces[cut:]] * (cut < len(pieces) and repairs < _MAX_REPAIRS)


def _pattern(pieces: list[Token]) -> Tree[Token] | None:
    """If a statement is a pattern: its label, and its pieces after the equals sign."""
    first = pieces[0]
    label, sign, _ = first.partition("=")
    if not (
        sign or (len(pieces) > 1 and pieces[1][0] == "=" and pieces[1] != "=>")
    ) or not syntax_errors.is_label(label):
        return None
    if any(map(_ARROW.match, pieces)):  # A transformation, from a tag such as Case=Nom.
        return None
    holder = first if sign else pieces[1]
    skipped = holder.index("=") + 1
    rest = Token("PIECE", holder[skipped:], None, holder.line, (holder.column or 1) + skipped)
    name = Token("LABEL", label, None, first.line, first.column)
    return Tree("pattern", [name, rest, *pieces[1 if sign else 2 :]])


def _ends_pattern(pieces: list[Token], line: int, following: str) -> bool:
    """A pattern needs no semicolon: it ends with its line, unless it is plainly unfinished."""
    if not pieces or pieces[-1].line == line or not _pattern(pieces):
        return False
    if following.startswith(("->", "+>")) or _OPERATORS & {pieces[-1].upper(), following.upper()}:
        return False
    is_open = sum((piece == "(") - (piece == ")") for piece in pieces) > 0
    return not (is_open or pieces[-1][-1] in "|=" or following[0] in "|;")


def _swallowed(pieces: list[Token]) -> int | None:
    """Where a line of a list looks like the next statement."""
    if pieces[0].line == pieces[-1].line:
        return None
    keyword = syntax_errors.opening(pieces)[0]
    if not re.fullmatch("LIST|(SOFT-)?DELIMITERS", keyword, re.I):
        return None
    for at in range(1, len(pieces)):
        is_first = pieces[at].line != pieces[at - 1].line and pieces[at].line != keyword.line
        is_after = (pieces[at].start_pos or 0) > (keyword.start_pos or 0)
        if is_first and is_after and syntax_errors.begins_statement(pieces[at : at + 3]):
            return at
    return None


def split(text: str) -> Iterator[list[Token]]:
    """The words and brackets up to each semicolon, as far as the keyword END.

    The braces of WITH end statements too, and the closing one is a statement of its own.
    """
    pieces: list[Token] = []
    line, counted, end, blocks = 1, 0, 0, 0
    while match := _PIECES.search(text, end):
        end = match.end()
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if match[0][0] != "#" and _ends_pattern(pieces, line, match[0]):
            yield pieces
            pieces = []
        if _LAST_WORD.match(text, counted) and all(map(syntax_errors.HEADING.fullmatch, pieces)):
            break
        column = counted - text.rfind("\n", 0, counted)
        if match[0][0] in "{}" and _is_brace(match[0][0], pieces, blocks):
            brace, end = Token("PIECE", match[0][0], counted, line, column), counted + 1
            blocks += 1 if brace == "{" else -1
            yield from [[*pieces, brace]] if brace == "{" else filter(None, [pieces, [brace]])
            pieces = []
        elif not match[0].startswith("#"):
            pieces.append(Token("PIECE", match[0], counted, line, column))
        if match[0] == ";":
            if len(pieces) > 1:
                yield pieces
            pieces = []
    if pieces:
        yield pieces


def _is_brace(sign: str, pieces: list[Token], blocks: int) -> bool:
    """Whether a brace after these pieces opens or closes a block. Anywhere else it is a tag."""
    if pieces.count("(") > pieces.count(")"):  # type: ignore[arg-type]
        return False
    if sign == "}":
        return blocks > 0
    return any(piece.partition(":")[0].upper() == "WITH" for piece in pieces) and not any(
        piece in ("=", "+=") or _ARROW.match(piece) for piece in pieces
    )


def _parse(
    pieces: list[Token], text: str, problems: Problems, ending: str = ""
) -> tuple[list[Tree[Token]], int | None]:
    """The trees; or if only a semicolon is missing, the piece that it belongs before."""
    first, last = pieces[0], pieces[-1]
    line, column, start = first.line or 1, first.column or 1, first.start_pos or 0
    source = text[start : (last.start_pos or 0) + len(last)] + ending
    if deep := _too_deep(pieces):
        fault = problems.error(f"tests are nested more than {_MAX_NESTING} deep", deep)
    else:
        try:
            return [_lowered(tree, line - 1) for tree in _trees(source, column)], None
        except UnexpectedInput as error:
            fault = syntax_errors.explain(error, pieces, line - 1, problems)
    if fault.cause == syntax_errors.SEMICOLON and fault.location and not ending:
        return [], sum(problems.place(piece) < fault.location for piece in pieces)
    problems.note(fault)
    return [Tree("broken", [*syntax_errors.opening(pieces)])], None


@lru_cache(maxsize=1 << 13)
def _trees(source: str, column: int) -> list[Tree[Token]]:
    """Kept, because an edit leaves most statements as they were, if on other lines."""
    tree = grammar("rules.lark").parse(" " * (column - 1) + source)
    return [child for child in tree.children if isinstance(child, Tree)]


def _lowered(tree: Any, lines: int) -> Any:
    if isinstance(tree, Token):
        return Token(tree.type, tree.value, None, (tree.line or 1) + lines, tree.column)
    return Tree(tree.data, [_lowered(child, lines) for child in tree.children])


def _too_deep(pieces: list[Token]) -> Token | None:
    depths = [0]
    for piece in pieces if len(pieces) > _MAX_NESTING else ():
        if piece == "(":
            depths.append(depths[-1] + 1)
        elif piece == ")" and len(depths) > 1:
            depths.pop()
        depths[-1] += piece.upper() == "LINK"
        if depths[-1] > _MAX_NESTING:
            return piece
    return None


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
