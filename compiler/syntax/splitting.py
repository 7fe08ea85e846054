"""Rule text to statements, each a list of its words and brackets, without parsing them."""

import re
from collections.abc import Iterator

from lark import Token, Tree

from tagloom.compiler.syntax import syntax_errors
from tagloom.compiler.syntax.syntax_errors import HEADING

# Only for finding where statements end, so that one error does not hide the next.
_PIECES = re.compile(
    r"""\#[^\n]*
    | (?i:IF|TARGET|LINK|C?BARRIER|SECTION)(?=\#)
    | (?:META:)?/(?:\\.|\([^\s();]*\)|[^\s);])+
    | (?:\^?"(?:\\.|[^"\\\n])*"|\\.|[^\s();])(?:[^\s();\\]+|\\.?)*
    | [();]""",
    re.X,
)
_ARROW = re.compile(r'\+>|(\\.|[^"<\\])*?->')
_OPERATORS = {"OR", "-"}
_LAST_WORD = re.compile(r"END(?![^\s;#])(?!\s*[-+]>|\s+(OR|[-+|])\s)", re.I)


def split(text: str, as_cg3: bool = False) -> Iterator[list[Token]]:
    """The words and brackets up to each semicolon, as far as the keyword END.

    The braces of WITH end statements too, and the closing one is a statement of its own.
    """
    pieces: list[Token] = []
    line, line_start, line_end, end, blocks = 0, 0, -1, 0, 0
    while match := _PIECES.search(text, end):
        word, (start, end) = match[0], match.span()
        if word[0] == "#":
            continue
        if start > line_end:
            line += text.count("\n", max(line_end, 0), start) + (not line)
            line_start, line_end = text.rfind("\n", 0, start), text.find("\n", start)
            line_end = line_end if line_end >= 0 else len(text)
            if pieces and _ends_pattern(pieces, word, as_cg3):
                yield pieces
                pieces = []
        if (
            word[0] in "Ee"
            and _LAST_WORD.match(text, start)
            and all(map(HEADING.fullmatch, pieces))
        ):
            break
        if word[0] in "{}" and _is_brace(word[0], pieces, blocks):
            brace, end = Token("PIECE", word[0], start, line, start - line_start), start + 1
            blocks += 1 if brace == "{" else -1
            yield from [[*pieces, brace]] if brace == "{" else filter(None, [pieces, [brace]])
            pieces = []
            continue
        pieces.append(Token("PIECE", word, start, line, start - line_start))
        if word == ";":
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


def as_pattern(pieces: list[Token], as_cg3: bool) -> Tree[Token] | None:
    """If a statement is a pattern: its label, and its pieces after the equals sign."""
    first = pieces[0]
    label, sign, _ = first.partition("=")
    if not (
        sign or (len(pieces) > 1 and pieces[1][0] == "=" and pieces[1] != "=>")
    ) or not syntax_errors.is_label(label):
        return None
    if as_cg3 and label.upper().startswith(("LIST", "SET", "TEMPLATE")):
        return None
    if any(map(_ARROW.match, pieces)):  # A transformation, from a tag such as Case=Nom.
        return None
    holder = first if sign else pieces[1]
    skipped = holder.index("=") + 1
    rest = Token("PIECE", holder[skipped:], None, holder.line, (holder.column or 1) + skipped)
    name = Token("LABEL", label, None, first.line, first.column)
    return Tree("pattern", [name, rest, *pieces[1 if sign else 2 :]])


def _ends_pattern(pieces: list[Token], following: str, as_cg3: bool) -> bool:
    """A pattern needs no semicolon: it ends with its line, unless it is plainly unfinished."""
    if not as_pattern(pieces, as_cg3):
        return False
    if following.startswith(("->", "+>")) or _OPERATORS & {pieces[-1].upper(), following.upper()}:
        return False
    is_open = sum((piece == "(") - (piece == ")") for piece in pieces) > 0
    return not (is_open or pieces[-1][-1] in "|=" or following[0] in "|;")
