"""The slips of writing that CG-3 reads past, each as an edit that makes the statement regular.

The grammar in `rules.lark` stays strict. A statement that CG-3 would read in spite of it is
edited until it says plainly what CG-3 takes it to say, and each edit is a warning. These were
found by running CG-3; none is in its manual.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from tagloom.compiler.syntax.nodes import Token
from tagloom.compiler.syntax.syntax_errors import HEADING, SETTINGS, STATEMENTS, is_refused
from tagloom.runtime.cg.codes import Action

_MAX_EDITS = 20
_INNER = ["TARGET", "IF", "NOT", "NEGATE", "LINK", "BARRIER", "CBARRIER", "BEFORE", "AFTER"]
_INNER += ["EXCEPT", "TO", "FROM", "WITH", "ALL", "NONE"]
_OPENING = "|".join(sorted({*STATEMENTS, *SETTINGS}, key=len, reverse=True))
# Most files need none of these patterns, so they are compiled only when used.
_STATEMENT = f"(?i:{HEADING.pattern}|{_OPENING})"
_KEYWORD = f"{_STATEMENT}|(?i:{'|'.join(_INNER)})"
_RULE = f"(?i:{'|'.join(Action.__members__)})(:.*)?"
_OF_TAGS = {"LIST", "OLIST", *SETTINGS}
_TAKES_A_BRACKET = r"(?i)NOT|NEGATE|LINK|OR|C?BARRIER|[-+|^\\∆∩]|[-*\d]+C?|\[|.*,"
_IN_TAG = "this bracket touches a tag, so it is read as part of the tag"
TOUCHES = "{} touches what follows it; it is read as if there were a blank"
SEMICOLON = "a semicolon is missing after this rule"


@dataclass(frozen=True)
class Edit:
    """Put `text` in place of `length` characters at `start`. `cause` is the warning, at `piece`."""

    start: int
    length: int
    text: str
    piece: Token
    cause: str


@dataclass(frozen=True)
class Mending:
    """With a `cut`, the edits are for the pieces before it, which lack their semicolon."""

    edits: tuple[Edit, ...]
    cut: int | None = None


Trial = Callable[[Mending], int | None]
"""Where in the file's text a statement stops parsing once it is mended, or None if it parses."""


def start(piece: Token) -> int:
    return piece.start_pos


def end(piece: Token) -> int:
    return start(piece) + len(piece)


def edited(text: str, first: int, last: int, edits: Sequence[Edit]) -> str:
    parts = []
    for edit in sorted(edits, key=lambda edit: edit.start):
        if edit.start < last:
            parts += [text[first : edit.start], edit.text]
            first = edit.start + edit.length
    return "".join([*parts, text[first:last]])


def unedited(offset: int, edits: Sequence[Edit]) -> int:
    """Where a character of the edited text stands in the file's own."""
    for edit in sorted(edits, key=lambda edit: edit.start):
        if len(edit.text) > edit.length and edit.start < offset:
            offset -= 1
    return offset


def misread(pieces: list[Token]) -> Mending:
    """What has to be edited even if the statement parses, because CG-3 reads it otherwise."""
    at = _keyword_at(pieces)
    edits = [*_strays(pieces, at)] if at else []
    if at < len(pieces) and pieces[at].upper() in _OF_TAGS:
        edits += _brackets_in_a_list(pieces[at + 1 :])
    return Mending(tuple(edits))


def mended(pieces: list[Token], mending: Mending, stop: int, trial: Trial) -> Mending | None:
    """Edits with which a statement that stops parsing at `stop` gets through, if CG-3's would."""
    at = _keyword_at(pieces)
    if at == len(pieces) or not re.match(_STATEMENT, pieces[at]):
        return None
    for _ in range(_MAX_EDITS):
        for guess in _guesses(pieces, at, mending, stop):
            reached = trial(guess)
            if reached is None:
                return guess
            if reached > stop and guess.cut is None:
                mending, stop = guess, reached
                break
        else:
            break
    return None


def parted(pieces: list[Token]) -> Iterator[list[Token]]:
    """For quoting: the statements that run on without a semicolon, where each begins a line."""
    first, keyword, depth = 0, "", 0
    for at, piece in enumerate(pieces):
        if not depth and (at == 0 or pieces[at - 1].line != piece.line):
            word = pieces[min(at + (piece[0] == '"'), len(pieces) - 1)].partition(":")[0].upper()
            is_partner = word == "WITH" and keyword in ("SWITCH", "MERGECOHORTS")
            if re.fullmatch(_STATEMENT, word) and not is_partner:
                if re.fullmatch(_RULE, keyword):
                    yield pieces[first:at]
                    first = at
                elif keyword in _OF_TAGS:
                    break
                keyword = word
        depth += (piece == "(") - (piece == ")")
    yield pieces[first:]


def _keyword_at(pieces: list[Token]) -> int:
    """The first piece that is no heading, no quoted tag, and no part of one."""
    for at, piece in enumerate(pieces):
        goes_on = at and piece != ";" and start(piece) == end(pieces[at - 1])
        if not (piece[0] == '"' or HEADING.fullmatch(piece) or (goes_on and pieces[0][0] == '"')):
            return at
    return len(pieces)


def _strays(pieces: list[Token], at: int) -> Iterator[Edit]:
    """Quoted tags between statements are passed over, but the first on a rule's own line."""
    keyword = pieces[min(at, len(pieces) - 1)]
    is_last = at == len(pieces) or keyword == ";"
    if not (is_last or re.match(_STATEMENT, keyword)) or "->" in "".join(pieces[at : at + 2]):
        return
    quoted = [p for p in pieces[:at] if not HEADING.fullmatch(p) and p.count('"') != 1]
    own = [p for p in quoted if p.line == keyword.line and not is_last and re.match(_RULE, keyword)]
    for piece in quoted:
        if not own or piece is not own[0]:
            cause = "this has no effect; a rule's word form comes first on the line of its keyword"
            yield Edit(start(piece), len(piece), " " * len(piece), piece, cause)


def _escape(bracket: Token) -> Edit:
    return Edit(start(bracket), 0, "\\", bracket, _IN_TAG)


def _brackets_in_a_list(pieces: list[Token]) -> Iterator[Edit]:
    """Outside a composite, only a blank or a semicolon ends a tag."""
    depth, tag_end, in_tag = 0, -1, list[Token]()
    for piece in pieces:
        touches = not depth and start(piece) == tag_end
        if piece in ("(", ")") and touches:
            in_tag.append(piece)
        elif piece in ("(", ")"):
            depth, tag_end = max(0, depth + (1 if piece == "(" else -1)), -1
            continue
        tag_end = -1 if piece in ("=", "+=") else end(piece)
    return map(_escape, in_tag)


def _brackets_in_tests(pieces: list[Token]) -> Iterator[Edit]:
    """In a composite, an opening bracket does not end a tag."""
    depth, tag_end = 0, -1
    for piece in pieces:
        if piece == "(" and depth and start(piece) == tag_end:
            yield _escape(piece)
            tag_end += 1
        elif piece in ("(", ")"):
            depth, tag_end = depth + (1 if piece == "(" else -1), -1
        else:
            is_keyword = start(piece) != tag_end and re.fullmatch(_TAKES_A_BRACKET, piece)
            tag_end = -1 if is_keyword else end(piece)


def _guesses(pieces: list[Token], at: int, mending: Mending, stop: int) -> Iterator[Mending]:
    """`at` is the statement's keyword."""
    seen = [*takewhile(lambda piece: start(piece) <= stop, pieces)]
    done = {edit.start for edit in mending.edits}
    if re.match(_RULE, pieces[at]):
        yield from (Mending(mending.edits, cut) for cut in _rule_ends(pieces, at, len(seen), stop))
    guesses = [[edit] for edit in _blanks([*reversed(seen[-4:]), *seen[at : at + 1]], done)]
    guesses += [[*_rule_name(pieces[at : at + 2])], [*_brackets_in_tests(pieces[at:])]]
    guesses += [[*_last_sign(pieces)]]
    for edits in guesses:
        if new := [edit for edit in edits if edit.start not in done]:
            yield Mending((*mending.edits, *new))


def _rule_ends(pieces: list[Token], at: int, seen: int, stop: int) -> Iterator[int]:
    """A rule ends where the next statement begins. WITH may have been taken for part of MOVE."""
    if pieces[-1] not in (";", "{") and stop >= end(pieces[-1]):
        yield len(pieces)
    for cut in range(seen - 1, at + 1, -1):
        word = pieces[cut].partition(":")[0].upper()
        is_keyword = word == "END" or re.fullmatch(_STATEMENT, word) or is_refused(word)
        if word == "WITH" or (cut == seen - 1 and (is_keyword or word[:1] == '"')):
            yield cut


def _blanks(pieces: list[Token], done: set[int]) -> Iterator[Edit]:
    """A keyword needs no blank after it. `done` are the places that have one by now."""
    for piece in pieces:
        skipped = max((n - start(piece) for n in done if start(piece) < n < end(piece)), default=0)
        word = re.compile(_KEYWORD).match(piece, skipped)
        if word and piece[word.end() : word.end() + 1] not in ("", ":"):
            yield Edit(start(piece) + word.end(), 0, " ", piece, TOUCHES.format(word[0]))


def _last_sign(pieces: list[Token]) -> Iterator[Edit]:
    """A set may end in an operator if that touches the semicolon."""
    for sign, last in pairwise(pieces[-2:]):
        if last == ";" and end(sign) == start(last) and sign.upper() in ("OR", *"|+-^"):
            yield Edit(start(sign), len(sign), " " * len(sign), sign, "no set follows this")


def _rule_name(pieces: list[Token]) -> Iterator[Edit]:
    """A blank may stand between a rule's keyword and its name."""
    keyword, name = pieces[0], pieces[-1]
    if re.fullmatch(_RULE, keyword) and name[0] == ":" and name.line == keyword.line:
        length, cause = end(name) - end(keyword), "this is read as the name of the rule"
        yield Edit(end(keyword), length, name.ljust(length), name, cause)
