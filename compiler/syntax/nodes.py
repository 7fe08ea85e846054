"""Tokens and trees. What a tree says is kept apart from where it stands, so equal trees are one."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

Form = tuple[str, Any, int]
"""A kind; a token's text or the shapes of a node's children; and the number of tokens in all."""


class Lines:
    """A file's text, which says where an offset is."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]

    def place(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._starts, offset)
        return line, offset - self._starts[line - 1] + 1

    def line(self, number: int) -> str:
        return self.text[self._starts[number - 1] : self._starts[number] - 1]

    def token(self, kind: str, text: str, offset: int) -> "Token":
        token = Token(text)
        token.type, token.start_pos, token.lines = kind, offset, self
        return token


class Token(str):
    """A word of a file. Its line and column are worked out only if they are asked for."""

    __slots__ = ("lines", "start_pos", "type")
    type: str
    start_pos: int
    lines: Lines

    @property
    def line(self) -> int:
        return self.lines.place(self.start_pos)[0]

    @property
    def column(self) -> int:
        return self.lines.place(self.start_pos)[1]

    def part(self, text: str, skipped: int = 0, kind: str = "") -> "Token":
        """Another word, which stands so many characters into this one."""
        return self.lines.token(kind or self.type, text, self.start_pos + skipped)


class Shapes(dict[tuple[str, Any], int]):
    """Numbers each distinct token and tree. A number, its *shape*, is never given out twice."""

    def __init__(self, forms: dict[int, Form], unused: int = 0) -> None:
        super().__init__({form[:2]: shape for shape, form in forms.items()})
        self.forms, self.unused = forms, unused

    def __missing__(self, key: tuple[str, Any]) -> int:
        kind, content = key
        forms, size = self.forms, 1
        if type(content) is tuple:
            size = 0
            for child in content:
                size += forms[child][2]
        shape = self[key] = self.unused
        forms[shape] = kind, content, size
        self.unused = shape + 1
        return shape


class Node:
    """`data` is the name of a rule of the grammar. Trees of one `shape` mean the same."""

    __slots__ = ("_content", "data", "shape")

    def __init__(self, data: str, children: Sequence[Any], shape: int | None = None) -> None:
        self.data, self._content, self.shape = data, children, shape

    @property
    def children(self) -> list[Any]:
        """Tokens and nodes."""
        return list(self._content)

    def kind(self, index: int) -> str:
        """The `type` or the `data` of a child."""
        child = self._content[index]
        return str(child.type if isinstance(child, Token) else child.data)

    def token(self, index: int = 0) -> Token:
        """The first token of a child, before which there are only tokens."""
        child = self._content[index]
        return child if isinstance(child, Token) else child.token()


Origin = tuple[dict[int, Form], Sequence[int], int, Lines]
"""All forms; the offset of each token in one statement; that statement's own; and its file."""


class Placed(Node):
    """A shape at one place. Its children are made when asked for, which a known shape seldom is."""

    __slots__ = ("_first", "_origin")

    def __init__(self, data: str, content: Any, shape: int, origin: Origin, first: int) -> None:
        """`first` is the number of the statement's tokens that come before it."""
        self.data, self._content, self.shape = data, content, shape
        self._origin, self._first = origin, first

    @property
    def children(self) -> list[Any]:
        return placed(self._content, self._origin, self._first)

    def kind(self, index: int) -> str:
        return self._origin[0][self._content[index]][0]

    def token(self, index: int = 0) -> Token:
        forms, offsets, start, lines = self._origin
        kind, content, _ = forms[self._content[index]]
        while type(content) is tuple:
            kind, content, _ = forms[content[0]]
        return lines.token(kind, content, start + offsets[self._first + index])


def placed(shapes: Sequence[int], origin: Origin, first: int = 0) -> list[Any]:
    forms, offsets, start, lines = origin
    found: list[Any] = []
    for shape in shapes:
        kind, content, size = forms[shape]
        if type(content) is tuple:
            found.append(Placed(kind, content, shape, origin, first))
        else:
            found.append(lines.token(kind, content, start + offsets[first]))
        first += size
    return found
