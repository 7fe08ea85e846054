"""Rules as data. Every rule format is read into these objects.

A *set* is true or false of a position in a sentence. A *test* asks that of a position near the
token that a rule is considering. `reference.py` defines exactly what each one means.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from tagloom.runtime.errors import Location
from tagloom.runtime.spelling import composed

MAX_DISTANCE = 32


@dataclass(frozen=True)
class Tag:
    name: str


class Ask(Enum):
    """What a `Word` asks of the token's word."""

    FORM = "form"
    FOLDED = "folded"
    REGEX = "regex"
    IREGEX = "iregex"
    SUFFIX = "suffix"
    PREFIX = "prefix"
    CONTAINS = "contains"
    SHAPE = "shape"
    KNOWN = "known"
    CAN = "can"
    CLASS = "class"
    ADD_SUFFIX = "add-suffix"
    ADD_PREFIX = "add-prefix"
    CUT_SUFFIX = "cut-suffix"
    CUT_PREFIX = "cut-prefix"

    @property
    def needs_lexicon(self) -> bool:
        return self.value in ("known", "can", "class") or self.value.startswith(("add-", "cut-"))


@dataclass(frozen=True)
class Word:
    ask: Ask
    text: str = ""

    def __post_init__(self) -> None:
        if self.ask not in (Ask.CAN, Ask.CLASS):
            object.__setattr__(self, "text", composed(self.text))


@dataclass(frozen=True)
class AnyToken:
    """Every token, and no position outside the sentence."""


class Edge(Enum):
    START = ">>>"
    """The position just before the first token."""
    LAST = "<<<"
    """The last token."""
    BEYOND = "STAART"
    """Every position outside the sentence."""


@dataclass(frozen=True)
class AnyOf:
    members: tuple[Set, ...]


@dataclass(frozen=True)
class AllOf:
    members: tuple[Set, ...]


@dataclass(frozen=True)
class Without:
    kept: Set
    removed: Set


Atom = Tag | Word | AnyToken | Edge
Set = Atom | AnyOf | AllOf | Without

UNKNOWN = Without(AnyToken(), Word(Ask.KNOWN))


@dataclass(frozen=True)
class Context:
    """Some position from `first` to `last` is in the set, and passes `link` counted from there.

    With `absent`, none of those positions is in the set; `link` then counts from `first`.
    """

    first: int
    last: int
    set: Set
    absent: bool = False
    link: Test | None = None


@dataclass(frozen=True)
class Either:
    options: tuple[Test, ...]


@dataclass(frozen=True)
class Negate:
    test: Test


Test = Context | Either | Negate


@dataclass(frozen=True)
class Transformation:
    """Give a token of the `source` set the tag `target` if all its tests hold."""

    source: Set
    target: str
    tests: tuple[Test, ...] = ()
    immediate: bool = False
    name: str = field(default="", compare=False)
    location: Location = field(default=Location("<rule>"), compare=False)


def atoms(item: Transformation | Test | Set) -> Iterator[Atom]:
    """The tags, word tests and edges that something is made of, in order."""
    parts: tuple[Test | Set | None, ...]
    match item:
        case Transformation():
            parts = (item.source, Tag(item.target), *item.tests)
        case Context():
            parts = (item.set, item.link)
        case Negate(test):
            parts = (test,)
        case Either(members) | AnyOf(members) | AllOf(members):
            parts = members
        case Without(kept, removed):
            parts = (kept, removed)
        case _:
            yield item
            return
    for part in parts:
        if part is not None:
            yield from atoms(part)
