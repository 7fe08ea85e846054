"""Rules and their tests as their author wrote them."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cache
from itertools import dropwhile, pairwise

from tagloom.compiler.rules import ChunkPattern, Constraint, Transformation
from tagloom.compiler.syntax import leniency, printer
from tagloom.compiler.syntax.nodes import Token
from tagloom.compiler.syntax.rule_file import Format, format_of
from tagloom.compiler.syntax.splitting import split
from tagloom.compiler.syntax.syntax_errors import HEADING
from tagloom.runtime.errors import Location

Rule = Constraint | ChunkPattern | Transformation


class Quoter:
    def __init__(self, texts: Iterable[tuple[str, str]]) -> None:
        self.texts = dict(texts)
        self._split = cache(self._statements)
        self._lines = cache(lambda file: self.texts[file].split("\n"))

    def rule(self, rule: Rule) -> str:
        return self.statement(rule.location)

    def statement(self, place: Location) -> str:
        """On one line, without comments."""
        found = self._found(place)
        return " ".join(found.split()) if isinstance(found, str) else _joined(found)

    def lines(self, rule: Rule) -> range:
        found, line = self._found(rule.location), rule.location.line
        if isinstance(found, str):
            return range(line, line + 1)
        return range(found[0].line, found[-1].line + 1)

    def tests(self, rule: Constraint | Transformation) -> list[str]:
        found = self._found(rule.location)
        if isinstance(found, str):
            return [f"({printer.test_text(test)})" for test in rule.tests]
        partners = rule.partners if isinstance(rule, Constraint) else ()
        return self._last_brackets(found, len(rule.tests) + len(partners))[: len(rule.tests)]

    def partners(self, rule: Constraint) -> list[str]:
        """The tests that find the other cohorts of MOVE and its like."""
        found = self._found(rule.location)
        return [] if isinstance(found, str) else self._last_brackets(found, len(rule.partners))

    @staticmethod
    def _last_brackets(found: list[Token], count: int) -> list[str]:
        groups, depth = [], 0
        for at, piece in enumerate(found):
            if piece == "(" and not depth:
                start = at
            depth += (piece == "(") - (piece == ")")
            if piece == ")" and not depth:
                groups.append(_joined(found[start : at + 1]))
        if len(groups) < count:  # A bracket inside a tag has hidden some.
            return [_joined(found)] * count
        return groups[len(groups) - count :]

    def _found(self, place: Location) -> list[Token] | str:
        """The pieces of a statement, or a line of one of Brill's files."""
        statements = self._split(place.file)
        if statements is None:
            return self._lines(place.file)[place.line - 1]
        pieces = statements[bisect_right(statements, place[1:], key=lambda s: _place(s[0])) - 1]
        return [*dropwhile(lambda p: _place(p) < place[1:] and HEADING.fullmatch(p), pieces)]

    def _statements(self, file: str) -> list[list[Token]] | None:
        is_ours = format_of(self.texts[file]) is Format.LANGUAGE
        wholes = split(self.texts[file])
        return [part for whole in wholes for part in leniency.parted(whole)] if is_ours else None


def _place(piece: Token) -> tuple[int, int]:
    return piece.lines.place(piece.start_pos)


def _joined(pieces: list[Token]) -> str:
    gaps = (" " * (b.start_pos != a.start_pos + len(a)) for a, b in pairwise(pieces))
    return "".join(gap + piece for gap, piece in zip(["", *gaps], pieces, strict=True))
