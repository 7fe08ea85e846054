"""Rule text to Lark trees, one for each statement."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from lark import Token, Tree, UnexpectedInput, UnexpectedToken

from tagloom.compiler.syntax import leniency, syntax_errors
from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.lark_tables import grammar
from tagloom.compiler.syntax.leniency import Mending
from tagloom.compiler.syntax.splitting import as_pattern, split

SWALLOWED = "this is read as a tag; is a semicolon missing before it?"
_MAX_NESTING = 50
_MAX_REPAIRS = 20
_LONG = 1000


class Manner(NamedTuple):
    """How slips of writing are taken."""

    as_cg3: bool = False
    """Those that CG-3 reads past are warnings."""
    ends_lists: bool = False
    """A list without its semicolon is an error. Else it takes in the next statement, as in CG-3."""


def statements(text: str, problems: Problems, manner: Manner) -> Iterator[Tree[Token]]:
    """A statement that does not parse comes as "broken", with its pieces."""
    for whole in split(text, manner.as_cg3):
        if pattern := as_pattern(whole, manner.as_cg3):
            yield pattern
            continue
        waiting, repairs = [whole], 0
        while waiting and repairs < _MAX_REPAIRS:
            pieces = waiting.pop()
            cut = _swallowed(pieces)
            if cut and not manner.ends_lists:
                problems.warn(SWALLOWED, pieces[cut])
                cut = None
            trees, is_read = list[Tree[Token]](), False
            if not cut:
                trees, cut = _parse(pieces, text, problems, as_cg3=manner.as_cg3)
                is_read = bool(trees)
            if cut and not is_read:
                problems.note(problems.error(syntax_errors.SEMICOLON, pieces[cut - 1], after=True))
                trees = _parse(pieces[:cut], text, problems, " ;")[0]
                repairs += 1
            if pieces is not whole and manner.as_cg3 and trees:
                _take_line_start(trees[0], whole, pieces[0], problems)
            yield from trees
            rest = pieces[cut:] if cut else []
            if is_read and rest and rest[0].upper() == "END":
                return
            if is_read and len(rest) > _LONG:  # Or each of many rules would read all the rest.
                waiting += reversed([*leniency.parted(rest)])
            elif rest:
                waiting.append(rest)


def _take_line_start(tree: Tree[Token], whole: list[Token], own: Token, problems: Problems) -> None:
    """Whatever begins a rule's line is its word form to CG-3, even a part of the rule before."""
    first = whole[bisect_left(whole, own.line or 0, key=lambda piece: piece.line or 0)]
    if tree.data == "constraint" and first is not own:
        problems.warn(f"with no semicolon before it, this rule takes {first} as its word form", own)
        word = Token("QUOTED", first if first[0] == '"' else '""', None, own.line, own.column)
        tree.children[: isinstance(tree.children[0], Token)] = [word]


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


def _parse(
    pieces: list[Token], text: str, problems: Problems, ending: str = "", as_cg3: bool = False
) -> tuple[list[Tree[Token]], int | None]:
    """The trees, and the piece before which a semicolon is missing, if one is.

    Where that is an error, there are no trees.
    """
    source = _Source(pieces, text, ending)
    mending = leniency.misread(pieces) if as_cg3 else Mending(())
    if deep := _too_deep(pieces):
        fault = problems.error(f"tests are nested more than {_MAX_NESTING} deep", deep)
    elif refusal := syntax_errors.refusal(pieces, problems):
        fault = refusal
    else:
        try:
            return source.trees(mending, problems), None
        except UnexpectedInput as error:
            stop = source.stop(error, mending)
            if as_cg3 and (found := leniency.mended(pieces, mending, stop, source.trial)):
                return source.trees(found, problems), found.cut
            place = source.place(stop)
            fault = syntax_errors.explain(error, pieces, place, source.line - 1, problems)
    if fault.cause == syntax_errors.SEMICOLON and fault.location and not ending:
        return [], sum(problems.place(piece) < fault.location for piece in pieces)
    problems.note(fault)
    return [Tree("broken", [*syntax_errors.opening(pieces)])], None


class _Source:
    """One statement's text. Lark sees it alone and perhaps edited, so places are counted back."""

    def __init__(self, pieces: list[Token], text: str, ending: str) -> None:
        self._pieces, self._text, self._ending = pieces, text, ending
        self.line, self._column = pieces[0].line or 1, pieces[0].column or 1
        self._start = leniency.start(pieces[0])

    def trees(self, mending: Mending, problems: Problems) -> list[Tree[Token]]:
        found = self._parsed(mending)
        for edit in mending.edits:
            if mending.cut is None or edit.start < leniency.end(self._pieces[mending.cut - 1]):
                problems.warn(edit.cause, edit.piece)
        if mending.cut:
            problems.warn(leniency.SEMICOLON, self._pieces[mending.cut - 1], after=True)
        if mending.edits:
            return [self._placed(tree, mending) for tree in found]
        return [_lowered(tree, self.line - 1) for tree in found]

    def trial(self, mending: Mending) -> int | None:
        try:
            self._parsed(mending)
        except UnexpectedInput as error:
            return self.stop(error, mending)
        return None

    def stop(self, error: UnexpectedInput, mending: Mending) -> int:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            return leniency.end(self._pieces[-1])
        return self._offset(error.pos_in_stream or 0, mending)

    def place(self, offset: int) -> tuple[int, int]:
        line = self.line + self._text.count("\n", self._start, offset)
        return line, offset - self._text.rfind("\n", 0, offset)

    def _parsed(self, mending: Mending) -> list[Tree[Token]]:
        last = leniency.end(self._pieces[(mending.cut or 0) - 1])
        source = leniency.edited(self._text, self._start, last, mending.edits)
        return _trees(source + (" ;" if mending.cut else self._ending), self._column)

    def _offset(self, parsed: int, mending: Mending) -> int:
        return leniency.unedited(self._start + parsed - (self._column - 1), mending.edits)

    def _placed(self, tree: Any, mending: Mending) -> Any:
        if isinstance(tree, Token):
            place = self.place(self._offset(tree.start_pos or 0, mending))
            return Token(tree.type, tree.value, None, *place)
        return Tree(tree.data, [self._placed(child, mending) for child in tree.children])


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
    first: Any = tree
    while isinstance(first, Tree):
        first = first.children[0]
    assert isinstance(first, Token)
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
