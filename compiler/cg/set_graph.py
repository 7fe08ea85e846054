"""A grammar's sets as one graph, in which a set that is written twice is one node."""

from collections.abc import Hashable

from tagloom.compiler.rules import (
    AllOf,
    AnyOf,
    AnyToken,
    Edge,
    MagicTag,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    StreamVariable,
    Tag,
    Variable,
    Without,
    WordTest,
    parts,
)
from tagloom.compiler.tables import Numbering
from tagloom.runtime.cg.codes import Magic, Node
from tagloom.runtime.cg.tag_patterns import Pattern

_KINDS = {
    AnyToken: Node.ANY,
    AnyOf: Node.ANY_OF,
    AllOf: Node.ALL_OF,
    Without: Node.WITHOUT,
    SameMember: Node.SAME_MEMBER,
    SharedMember: Node.SHARED_MEMBER,
    SameSets: Node.SAME_SETS,
}
_OPEN = (Node.SAME_MEMBER, Node.SHARED_MEMBER, Node.SAME_SETS, Node.VARIABLE)
_BY_READING = (Magic.MARK, Magic.ATTACHTO, Magic.SAME_BASIC)


class Nodes:
    """A node is (kind, value, children), and comes after its children.

    A node is *open* if what it matches depends on the reading that the rule is trying: on what that
    has unified, captured or marked, or on its tags.
    """

    def __init__(self) -> None:
        self.rows: list[tuple[Node, int, tuple[int, ...]]] = []
        self.is_open: list[bool] = []
        self.tags, self.variables = Numbering[str](), Numbering[tuple[str, ...]]()
        self.patterns, self.words = Numbering[Pattern](), Numbering[WordTest]()
        self._keys = Numbering[Hashable]()
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[int, tuple[Set, int]] = {}
        for edge in (Edge.START, Edge.LAST):
            self.number(edge)

    def number(self, members: Set | None) -> int:
        if members is None:
            return -1
        known = self._known.get(id(members))
        if known is None:
            new = self._tag(members.name) if type(members) is Tag else self._new(members)
            known = self._known[id(members)] = members, new
        return known[1]

    def _tag(self, name: str) -> int:
        row = Node.TAG, self.tags[name], ()
        number = self._numbers.setdefault(row, len(self.rows))
        if number == len(self.rows):
            self.rows.append(row)
            self.is_open.append(False)
        return number

    def _new(self, members: Set) -> int:
        children = tuple(map(self.number, parts(members)))  # type: ignore[arg-type]
        kind, value = _KINDS.get(type(members), Node.TAG), 0
        match members:
            case AnyOf() | AllOf() | Without():
                pass
            case Edge():
                value = self.tags["<<<" if members is Edge.LAST else ">>>"]
            case WordTest():
                value = self.tags[word_tag(self.words[members])]
            case Pattern():
                kind, value = Node.PATTERN, self.patterns[members]
            case Variable(text, modifiers, sets):
                pieces = (piece for piece, _ in sets)
                kind, value = Node.VARIABLE, self.variables[(text, modifiers, *pieces)]
            case MagicTag(magic):
                kind, value = Node.MAGIC, int(magic)
            case StreamVariable():
                kind, value = Node.STREAM_VARIABLE, int(members.local)
                children = tuple(self.number(s) for s in (members.name, members.value) if s)
            case SameMember():
                value = self._keys[frozenset(members.members)]
            case SameSets():
                value = self._keys[members.name, children]
            case SharedMember():
                children += tuple(map(self.number, members.lists))
        row = kind, value, children
        number = self._numbers.setdefault(row, len(self.rows))
        if number == len(self.rows):
            self.rows.append(row)
            is_open = kind in _OPEN or (kind is Node.MAGIC and value in _BY_READING)
            self.is_open.append(is_open or any(map(self.is_open.__getitem__, children)))
        return number


def word_tag(number: int) -> str:
    """In a model, the tag of readings whose word passes a test. No real tag has a blank."""
    return f"word {number}"
