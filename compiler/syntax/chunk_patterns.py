"""The words of a pattern, such as `NP = DT? JJ* NN+`, to its rule object."""

import re
from collections.abc import Iterator

from tagloom.compiler.rules import Choice, ChunkPattern, Edge, Phrase, Repeat, Series, atoms
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.sets import Sets

_MAX_NESTING = 50
_MAX_PARTS = 1000
_WORDS = re.compile(
    r'(?P<QUOTED>"(\\.|[^"\\])*"[a-z]*)'
    r"|(?P<SIGN>[?*+|();])"
    r"|(?P<NAME><[a-z-]+:(\\.|[^\\>])*>|(\\.|[^?*+|();])+)"
)


def read_pattern(tree: Node, scope: Scope, sets: Sets) -> ChunkPattern:
    """The tree's children are the label, and then the pieces after the equals sign."""
    label, *pieces = tree.children
    words = [word for piece in pieces for word in _words(piece) if word != ";"]
    if len(words) > _MAX_PARTS:
        raise scope.error(f"a pattern has {_MAX_PARTS:,} parts at most; use sets", label)
    parser = _Parser(words, label, scope, sets)
    phrase = parser.choice(0)
    if parser.words:
        raise scope.error("this bracket closes nothing; remove it, or add a (", parser.words[-1])
    return ChunkPattern(str(label), phrase, scope.place(label))


def _words(piece: Token) -> Iterator[Token]:
    for match in _WORDS.finditer(piece):
        yield piece.part(match[0], match.start(), match.lastgroup or "")


class _Parser:
    """`words` are those still to read, the next one last."""

    def __init__(self, words: list[Token], label: Token, scope: Scope, sets: Sets) -> None:
        self.words, self._last, self._scope, self._sets = words[::-1], label, scope, sets

    def _takes(self, signs: str) -> bool:
        if found := bool(self.words) and self.words[-1].type == "SIGN" and self.words[-1] in signs:
            self._last = self.words.pop()
        return found

    def choice(self, depth: int) -> Phrase:
        options = [self._series(depth)]
        while self._takes("|"):
            options.append(self._series(depth))
        return options[0] if len(options) == 1 else Choice(tuple(options))

    def _series(self, depth: int) -> Phrase:
        parts: list[Phrase] = []
        while not parts or (self.words and self.words[-1] not in ("|", ")")):
            part = self._operand(depth)
            if self._takes("?*+"):
                part = Repeat(part, optional=self._last != "+", many=self._last != "?")
            parts.append(part)
        return parts[0] if len(parts) == 1 else Series(tuple(parts))

    def _operand(self, depth: int) -> Phrase:
        error = self._scope.error
        if self._takes("("):
            bracket = self._last
            if depth == _MAX_NESTING:
                raise error(f"brackets are nested more than {_MAX_NESTING} deep", bracket)
            inner = self.choice(depth + 1)
            if not self._takes(")"):
                raise error("this bracket is not closed; add a )", bracket)
            return inner
        if not self.words:
            raise error("the pattern ends where a tag or a set should follow", self._last)
        word = self._last = self.words.pop()
        if word.type == "SIGN":
            hint = f"; if it is part of a tag, write \\{word}" * (word in "?*+")
            raise error(f"expected a tag or a set, not {word}{hint}", word)
        if re.match(r"{?<[A-Z]|.*{\d*,?\d*}$|.*{\d+,", word) or word == "=":
            form = "a pattern has tags without < >, and ?, *, +, | and brackets"
            raise error(f"{form}, as in NP = DT? JJ* (NN|NNS)+", word)
        if word[0] == '"' and word.type != "QUOTED":
            raise error('this quote is not closed; write the tag " as \\"', word)
        members = self._sets.set(Node("tag" if word.type == "QUOTED" else "name", [word]))
        if any(isinstance(atom, Edge) for atom in atoms(members)):
            raise error("a pattern cannot test for the sentence's edge", word)
        return members
