"""Rule text to statements, each a list of its words and brackets, without parsing them."""

import re
from collections.abc import Container, Iterator

from tagloom.compiler.syntax import syntax_errors
from tagloom.compiler.syntax.nodes import Lines, Node, Token
from tagloom.compiler.syntax.syntax_errors import HEADING

# Only for finding where statements end, so that one error does not hide the next.
_WORD = r"""\#[^\n]*
    | (?i:IF|TARGET|LINK|C?BARRIER|SECTION)(?=\#)
    | (?:META:)?/(?:\\.|\([^\s();]*\)|[^\s);])+
    | (?:\^?"(?:\\.|[^"\\\n])*"|\\.|[^\s();])(?:[^\s();\\]+|\\.?)*"""
_PIECES = re.compile(rf"{_WORD} | [();]", re.X)
_GAP = re.compile(r"\s*(?:#[^\n]*\s*)*")
# The pieces up to a semicolon or a brace. Each turn of the loop starts where a piece can: it takes
# one word, or a run of them that has no sign of its own.
_STATEMENT = re.compile(rf"""(?: [^;\#"\\/{{}}]*[\s()] | (?![{{}}])(?:{_WORD}) )* (;)?""", re.X)
_GUESS = re.compile(r'[^;]*;(?=[^\n"]{0,200}\n)')
_ARROW = re.compile(r'\+>|(\\.|[^"<\\])*?->')
_OPERATORS = {"OR", "-"}
_LAST_WORD = re.compile(r"END(?![^\s;#])(?!\s*[-+]>|\s+(OR|[-+|])\s)", re.I)


class Splitter:
    """Gives the words and brackets up to each semicolon, as far as the keyword END.

    The braces of WITH end statements too, and the closing one is a statement of its own.
    """

    def __init__(self, lines: Lines, as_cg3: bool = False) -> None:
        self._lines, self._as_cg3, self._blocks, self._seen = lines, as_cg3, 0, 0
        self.at = 0
        """Where the next statement is sought."""

    def ahead(self, known: Container[str] = ()) -> tuple[int, str]:
        """The offset and the text of the pieces up to the next semicolon.

        The text is empty if a brace or the end comes first, or if it has been offered before.
        A text that is `known` to be one statement needs no second look, unless a later quote on its
        last line could make it go on.
        """
        if self.at < self._seen:
            return self.at, ""
        text = self._lines.text
        start = _GAP.match(text, self.at).end()  # type: ignore[union-attr]
        guess = _GUESS.match(text, start)
        if guess and guess[0] in known:
            end, source = guess.end(), guess[0]
        else:
            found = _STATEMENT.match(text, start)
            assert found
            end, source = found.end(), found[0] if found[1] else ""
        self._seen = end
        return start, source

    def pieces(self) -> list[Token]:
        """Those of the next statement, or none at the end."""
        pieces: list[Token] = []
        text, token, line_end = self._lines.text, self._lines.token, -1
        for match in _PIECES.finditer(text, self.at):
            word, start = match[0], match.start()
            if word[0] == "#":
                continue
            if start > line_end:
                line_end = text.find("\n", start) % (len(text) + 1)
                if pieces and _ends_pattern(pieces, word, self._as_cg3):
                    self.at = start
                    return pieces
            if (
                word[0] in "Ee"
                and _LAST_WORD.match(text, start)
                and all(map(HEADING.fullmatch, pieces))
            ):
                break
            if word[0] in "{}" and _is_brace(word[0], pieces, self._blocks):
                self.at = start
                if word[0] == "{" or not pieces:
                    pieces.append(token("PIECE", word[0], start))
                    self.at, self._blocks = start + 1, self._blocks + (1 if word[0] == "{" else -1)
                return pieces
            if word != ";" or pieces:
                pieces.append(token("PIECE", word, start))
                if word == ";":
                    self.at = start + 1
                    return pieces
        self.at = len(text)
        return pieces


def split(text: str) -> Iterator[list[Token]]:
    return iter(Splitter(Lines(text)).pieces, [])


def _is_brace(sign: str, pieces: list[Token], blocks: int) -> bool:
    """Whether a brace after these pieces opens or closes a block. Anywhere else it is a tag."""
    if pieces.count("(") > pieces.count(")"):  # type: ignore[arg-type]
        return False
    if sign == "}":
        return blocks > 0
    return any(piece.partition(":")[0].upper() == "WITH" for piece in pieces) and not any(
        piece in ("=", "+=") or _ARROW.match(piece) for piece in pieces
    )


def as_pattern(pieces: list[Token], as_cg3: bool) -> Node | None:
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
    rest = holder.part(holder[skipped:], skipped)
    name = first.part(label, kind="LABEL")
    return Node("pattern", [name, rest, *pieces[1 if sign else 2 :]])


def _ends_pattern(pieces: list[Token], following: str, as_cg3: bool) -> bool:
    """A pattern needs no semicolon: it ends with its line, unless it is plainly unfinished."""
    if not as_pattern(pieces, as_cg3):
        return False
    if following.startswith(("->", "+>")) or _OPERATORS & {pieces[-1].upper(), following.upper()}:
        return False
    is_open = sum((piece == "(") - (piece == ")") for piece in pieces) > 0
    return not (is_open or pieces[-1][-1] in "|=" or following[0] in "|;")
