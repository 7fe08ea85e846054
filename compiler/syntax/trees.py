"""Rule text to trees, one for each statement."""

import re
from bisect import bisect_left
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from tagloom.compiler.syntax import leniency, syntax_errors
from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.lalr import Parsed, Parser, StuckError
from tagloom.compiler.syntax.leniency import Mending
from tagloom.compiler.syntax.nodes import Node, Token, placed
from tagloom.compiler.syntax.splitting import Splitter, as_pattern
from tagloom.runtime.cg.codes import Action

SWALLOWED = "this is read as a tag; is a semicolon missing before it?"
_MAX_NESTING = 50
_MAX_REPAIRS = 20
_LONG = 1000
_RULE = rf'(?:"[^\s"\\]+"[a-z]*[ \t]+)?(?:{"|".join(Action.__members__)})[:\s(]'
_INNERMOST = re.compile(r'\([^()"#\\]*\)')
_PLAIN = re.compile(rf"{_RULE}|SET\s", re.I | re.A)


class Manner(NamedTuple):
    """How slips of writing are taken."""

    as_cg3: bool = False
    """Those that CG-3 reads past are warnings."""
    ends_lists: bool = False
    """A list without its semicolon is an error. Else it takes in the next statement, as in CG-3."""


def statements(
    problems: Problems, manner: Manner, parser: Parser, known: dict[str, Parsed]
) -> Iterator[Node]:
    """A statement that does not parse comes as "broken", with its pieces.

    `known` has the regular statements by their text, and gets those of this file.
    """
    lines, forms = problems.lines, parser.shapes.forms
    splitter = Splitter(lines, manner.as_cg3)
    while True:
        start, source = splitter.ahead(known)
        if not (parsed := known.get(source)) and _is_plain(source):
            parsed = _learned(source, parser, known)
        if not parsed:
            if not (whole := splitter.pieces()):
                return
            if pattern := as_pattern(whole, manner.as_cg3):
                yield pattern
                continue
            is_all = (whole[0].start_pos, splitter.at) == (start, start + len(source))
            is_regular = is_all and _is_regular(whole, problems, manner)
            if not (is_regular and (parsed := _learned(source, parser, known))):
                if (yield from _repaired(whole, problems, manner, parser)):
                    return
                continue
        splitter.at = start + len(source)
        yield from placed(parsed[0], (forms, parsed[1], start, lines))


def _is_regular(pieces: list[Token], problems: Problems, manner: Manner) -> bool:
    """Whether there is nothing to say about a statement, if it parses."""
    is_misread = manner.as_cg3 and leniency.misread(pieces).edits
    is_refused = _too_deep(pieces) or syntax_errors.refusal(pieces, problems)
    return not (is_misread or is_refused or _swallowed(pieces))


def _is_plain(source: str) -> bool:
    """Whether it is regular at a glance, as most rules and sets are, so needs no cutting up."""
    depth = source.count("(") + source.upper().count("LINK")
    if depth > _MAX_NESTING:  # Of the brackets that hold no others, only one is open at a time.
        depth -= len(_INNERMOST.findall(source)) - 1
    return depth <= _MAX_NESTING and bool(_PLAIN.match(source))


def _learned(source: str, parser: Parser, known: dict[str, Parsed]) -> Parsed | None:
    with suppress(StuckError):
        known[source] = parser.parse(source)
    return known.get(source)


def _repaired(
    whole: list[Token], problems: Problems, manner: Manner, parser: Parser
) -> Generator[Node, None, bool]:
    """What can be read of any other statement. Returns whether the keyword END came after it."""
    waiting, repairs = [whole], 0
    while waiting and repairs < _MAX_REPAIRS:
        pieces = waiting.pop()
        cut = _swallowed(pieces)
        if cut and not manner.ends_lists:
            problems.warn(SWALLOWED, pieces[cut])
            cut = None
        trees, is_read = list[Node](), False
        if not cut:
            trees, cut = _parse(pieces, parser, problems, as_cg3=manner.as_cg3)
            is_read = bool(trees)
        if cut and not is_read:
            problems.note(problems.error(syntax_errors.SEMICOLON, pieces[cut - 1], after=True))
            trees = _parse(pieces[:cut], parser, problems, " ;")[0]
            repairs += 1
        if pieces is not whole and manner.as_cg3 and trees:
            trees[0] = _with_line_start(trees[0], whole, pieces[0], problems)
        yield from trees
        rest = pieces[cut:] if cut else []
        if is_read and rest and rest[0].upper() == "END":
            return True
        if is_read and len(rest) > _LONG:  # Or each of many rules would read all the rest.
            waiting += reversed([*leniency.parted(rest)])
        elif rest:
            waiting.append(rest)
    return False


def _with_line_start(tree: Node, whole: list[Token], own: Token, problems: Problems) -> Node:
    """Whatever begins a rule's line is its word form to CG-3, even a part of the rule before."""
    first = whole[bisect_left(whole, own.line, key=lambda piece: piece.line)]
    if tree.data != "constraint" or first is own:
        return tree
    problems.warn(f"with no semicolon before it, this rule takes {first} as its word form", own)
    word = own.part(first if first[0] == '"' else '""', kind="QUOTED")
    return Node(tree.data, [word, *tree.children[tree.kind(0) == "QUOTED" :]])


def _swallowed(pieces: list[Token]) -> int | None:
    """Where a line of a list looks like the next statement."""
    if pieces[0].line == pieces[-1].line:
        return None
    keyword = syntax_errors.opening(pieces)[0]
    if not re.fullmatch("LIST|(SOFT-)?DELIMITERS", keyword, re.I):
        return None
    for at in range(1, len(pieces)):
        is_first = pieces[at].line != pieces[at - 1].line and pieces[at].line != keyword.line
        is_after = pieces[at].start_pos > keyword.start_pos
        if is_first and is_after and syntax_errors.begins_statement(pieces[at : at + 3]):
            return at
    return None


def _parse(
    pieces: list[Token], parser: Parser, problems: Problems, ending: str = "", as_cg3: bool = False
) -> tuple[list[Node], int | None]:
    """The trees, and the piece before which a semicolon is missing, if one is.

    Where that is an error, there are no trees.
    """
    source = _Source(pieces, parser, ending)
    mending = leniency.misread(pieces) if as_cg3 else Mending(())
    if deep := _too_deep(pieces):
        fault = problems.error(f"tests are nested more than {_MAX_NESTING} deep", deep)
    elif refusal := syntax_errors.refusal(pieces, problems):
        fault = refusal
    else:
        try:
            return source.trees(mending, problems), None
        except StuckError as error:
            stop = source.stop(error, mending)
            if as_cg3 and (found := leniency.mended(pieces, mending, stop, source.trial)):
                return source.trees(found, problems), found.cut
            pending = [part for part in source.placed(error.read, mending) if type(part) is Token]
            early = None if error.offset is None else stop
            fault = syntax_errors.explain(pieces, early, error.expected(), pending, problems)
    if fault.cause == syntax_errors.SEMICOLON and fault.location and not ending:
        return [], sum(problems.place(piece) < fault.location for piece in pieces)
    problems.note(fault)
    return [Node("broken", [*syntax_errors.opening(pieces)])], None


class _Source:
    """One statement's text. It is parsed alone and perhaps edited, so places are counted back."""

    def __init__(self, pieces: list[Token], parser: Parser, ending: str) -> None:
        self._pieces, self._parser, self._ending = pieces, parser, ending
        self._start, self._lines = pieces[0].start_pos, pieces[0].lines

    def trees(self, mending: Mending, problems: Problems) -> list[Node]:
        found = self._parsed(mending)
        for edit in mending.edits:
            if mending.cut is None or edit.start < leniency.end(self._pieces[mending.cut - 1]):
                problems.warn(edit.cause, edit.piece)
        if mending.cut:
            problems.warn(leniency.SEMICOLON, self._pieces[mending.cut - 1], after=True)
        return self.placed(found, mending)

    def trial(self, mending: Mending) -> int | None:
        try:
            self._parsed(mending)
        except StuckError as error:
            return self.stop(error, mending)
        return None

    def stop(self, error: StuckError, mending: Mending) -> int:
        if error.offset is None:
            return leniency.end(self._pieces[-1])
        return leniency.unedited(self._start + error.offset, mending.edits)

    def placed(self, parsed: Parsed, mending: Mending) -> list[Any]:
        offsets = [leniency.unedited(self._start + at, mending.edits) for at in parsed[1]]
        return placed(parsed[0], (self._parser.shapes.forms, offsets, 0, self._lines))

    def _parsed(self, mending: Mending) -> Parsed:
        last = leniency.end(self._pieces[(mending.cut or 0) - 1])
        source = leniency.edited(self._lines.text, self._start, last, mending.edits)
        return self._parser.parse(source + (" ;" if mending.cut else self._ending))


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


def children(tree: Node) -> tuple[dict[str, Token], list[Node]]:
    """A node's tokens by their type, and its subtrees."""
    tokens, trees = {}, []
    for child in tree.children:
        if type(child) is Token:
            tokens[child.type] = child
        else:
            trees.append(child)
    return tokens, trees


def unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else str(text)
