"""Reads the records of a compiled CG-3 grammar.

All numbers are big-endian, and 32 bits wide unless said. A text is its length and its UTF-8, and a
list is its length and its items. The file, and each record in it, begins with a mask that says
which fields follow. Sets and rules are named by their index, tests by a hash, and tags by either.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from tagloom.runtime.cg.binaries import MAGIC

OLDEST, NEWEST = 10373, 13898
"""The revisions that CG-3 1.6 itself reads. The last is the first to store CMDARGS."""
LAST_WITH_USED = 13891
"""Up to this revision every tag has a bit that says it is used. Later that bit means LVAR:."""
_USED = 1 << 22

_T = TypeVar("_T")


class UnreadableError(Exception):
    """The file holds something that is not known to mean anything."""


@dataclass(frozen=True)
class Branch:
    """A list is a trie of tags. Each path to a branch that `is_end` is one of its members."""

    tag: int
    is_end: bool
    branches: list["Branch"]


@dataclass(frozen=True)
class StoredTag:
    """`text` lacks any prefix and modifiers, which `kind` has as bits.

    A variable string names `sets`, at the places in its text that `set_names` has.
    """

    hash: int = 0
    kind: int = 0
    text: str = ""
    expression: str | None = None
    sets: list[int] = field(default_factory=list)
    set_names: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class StoredSet:
    """A list has `branches`. Any other set has `operands`, with an operator between each two."""

    kind: int = 0
    branches: list[Branch] = field(default_factory=list)
    operators: list[int] = field(default_factory=list)
    operands: list[int] = field(default_factory=list)
    name: str = ""


@dataclass(frozen=True)
class StoredTest:
    hash: int = 0
    position: int = 0
    offset: int = 0
    level: int = 0
    jump: int = 0
    template: int = 0
    target: int = 0
    relation: int = 0
    barrier: int = 0
    careful_barrier: int = 0
    options: list[int] = field(default_factory=list)
    link: int = 0


@dataclass(frozen=True)
class StoredRule:
    """`partners` are the tests after a word such as WITH or AFTER. Tests are in written order."""

    section: int = 0
    kind: int = 0
    line: int = 0
    flags: int = 0
    name: str = ""
    target: int = 0
    word: int = 0
    level: int = 0
    beside: int = 0
    partner_children: int = 0
    tags: int = 0
    old: int = 0
    partners: list[int] = field(default_factory=list)
    tests: list[int] = field(default_factory=list)
    block: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class StoredGrammar:
    """`anchors` pairs the hash of a name with the index of the rule that follows it."""

    prefix: str = "@"
    left_to_right: bool = False
    is_ordered: bool = False
    arguments: tuple[str, str] = ("", "")
    tags: list[StoredTag] = field(default_factory=list)
    reopened: list[int] = field(default_factory=list)
    parentheses: list[tuple[int, int]] = field(default_factory=list)
    anchors: list[tuple[int, int]] = field(default_factory=list)
    sets: list[StoredSet] = field(default_factory=list)
    delimiters: int = 0
    soft_delimiters: int = 0
    text_delimiters: int = 0
    tests: list[StoredTest] = field(default_factory=list)
    rules: list[StoredRule] = field(default_factory=list)


def read_grammar(data: bytes) -> StoredGrammar:
    """Raises UnreadableError, with the cause."""
    try:
        return _Cursor(data).grammar()
    except struct.error:
        raise UnreadableError("it is cut short") from None
    except UnicodeDecodeError:
        raise UnreadableError("a name in it is not UTF-8") from None


# A field's bit in the mask, or None if it is always there; its name, or "" if nothing needs it; and
# how to read it. The fields of a record are listed in the order of the file.
_Field = tuple[int | None, str, Callable[[], Any]]


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, len(MAGIC)

    def number(self, code: str = "I") -> int:
        value: int = struct.unpack_from(f">{code}", self._data, self._at)[0]
        self._at += struct.calcsize(f">{code}")
        return value

    def signed(self) -> int:
        return self.number("i")

    def pair(self) -> tuple[int, int]:
        return self.number(), self.number()

    def text(self) -> str:
        size = self.number()
        (text,) = struct.unpack_from(f"{size}s", self._data, self._at)
        self._at += size
        return str(text, "utf-8")

    def several(self, read: Callable[[], _T]) -> list[_T]:
        return [read() for _ in range(self.number())]

    def numbers(self) -> list[int]:
        return self.several(self.number)

    def fields(self, what: str, mask: int, layout: list[_Field]) -> dict[str, Any]:
        if mask & ~sum(1 << bit for bit, _, _ in layout if bit is not None):
            raise UnreadableError(f"{what} has a field that Tagloom does not know")
        found = {name: read() for bit, name, read in layout if bit is None or mask >> bit & 1}
        found.pop("", None)
        return found

    def grammar(self) -> StoredGrammar:
        revision = self.number()
        if not OLDEST <= revision <= NEWEST:
            cause = f"its revision is {revision}, and Tagloom reads those from {OLDEST} to {NEWEST}"
            raise UnreadableError(cause)
        arguments: list[_Field] = [(None, "arguments", lambda: (self.text(), self.text()))]
        layout: list[_Field] = [
            # These only say that dependencies, relations or bags of tags are used somewhere.
            *((bit, "", bool) for bit in (0, 13, 14, 17)),
            (2, "left_to_right", lambda: True),
            (15, "is_ordered", lambda: True),
            (1, "prefix", self.text),
            *(arguments if revision == NEWEST else ()),
            (3, "tags", lambda: self.several(lambda: self.tag(revision))),
            (4, "reopened", self.numbers),
            (5, "", self.numbers),  # PREFERRED-TARGETS, which change no output.
            (6, "parentheses", lambda: self.several(self.pair)),
            (7, "anchors", lambda: self.several(self.pair)),
            (8, "sets", lambda: self.several(self.set)),
            (9, "delimiters", self.number),
            (10, "soft_delimiters", self.number),
            (16, "text_delimiters", self.number),
            (11, "tests", lambda: self.several(self.test)),
            (12, "rules", lambda: self.several(self.rule)),
        ]
        grammar = StoredGrammar(**self.fields("the grammar", self.number(), layout))
        if self._at != len(self._data):
            raise UnreadableError("something follows its last rule")
        return grammar

    def tag(self, revision: int) -> StoredTag:
        ignored = _USED if revision <= LAST_WITH_USED else 0
        layout: list[_Field] = [
            (0, "", self.number),  # Its index.
            (1, "hash", self.number),
            (2, "", self.number),  # The rest that has no name is worked out from the text.
            (3, "", self.number),
            (4, "kind", lambda: self.number() & ~ignored),
            (5, "", self.number),
            (6, "", self.number),
            (12, "", lambda: (self.number("q"), self.number())),
            (8, "text", self.text),
            (9, "expression", self.text),
            (10, "sets", self.numbers),
            (11, "set_names", lambda: self.several(self.text)),
            (13, "", self.number),
            (14, "", self.number),
        ]
        return StoredTag(**self.fields("a tag", self.number(), layout))

    def branches(self) -> list[Branch]:
        return self.several(lambda: Branch(self.number(), bool(self.number("B")), self.branches()))

    def set(self) -> StoredSet:
        layout: list[_Field] = [
            (0, "", self.number),  # Its index.
            (1, "kind", self.number),
            (2, "kind", lambda: self.number("B")),
            (3, "branches", lambda: self.branches() + self.branches()),  # Plain tags, and patterns.
            (4, "operators", self.numbers),
            (5, "operands", self.numbers),
            (6, "name", self.text),
        ]
        return StoredSet(**self.fields("a set", self.number(), layout))

    def position(self) -> int:
        """The highest bit says that 32 more follow."""
        low = self.number()
        return low ^ 1 << 31 | self.number() << 32 if low >> 31 else low

    def test(self) -> StoredTest:
        layout: list[_Field] = [
            (0, "hash", self.number),
            (1, "position", self.position),
            (2, "offset", self.signed),
            (3, "template", self.number),
            (4, "target", self.number),
            (5, "", self.number),  # Its line.
            (6, "relation", self.number),
            (7, "barrier", self.number),
            (8, "careful_barrier", self.number),
            (9, "level", self.signed),
            (12, "jump", lambda: self.number("b")),
            (10, "options", self.numbers),
            (11, "link", self.number),
        ]
        return StoredTest(**self.fields("a test", self.number(), layout))

    def level(self) -> int:
        """A rule's sub-reading has a sign bit, where a test's is in two's complement."""
        value = self.number()
        return -(value ^ 1 << 31) if value >> 31 else value

    def partners(self) -> list[int]:
        first, others = self.number(), self.numbers()[::-1]
        return [first, *others] if first else others

    def rule(self) -> StoredRule:
        mask = self.number()
        layout: list[_Field] = [
            (0, "section", self.signed),
            (1, "kind", self.number),
            (2, "line", self.number),
            (16, "", bool),  # The flags are 64 bits wide.
            (3, "flags", lambda: self.number("Q" if mask >> 16 & 1 else "I")),
            (4, "name", self.text),
            (5, "target", self.number),
            (6, "word", self.number),
            (7, "", self.number),  # The program of an EXTERNAL.
            (9, "level", self.level),
            (10, "beside", self.number),
            (11, "partner_children", self.number),
            (12, "tags", self.number),
            (13, "old", self.number),
            (14, "", self.number),  # Its index.
            (None, "partners", self.partners),
            (None, "tests", lambda: self.numbers()[::-1]),
            (15, "block", self.numbers),
        ]
        return StoredRule(**self.fields("a rule", mask, layout))
