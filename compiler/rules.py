"""Rules as data. Every rule format is read into these objects.

A *set* is true or false of a tagged token, or of one reading of a cohort. A *test* asks that of a
position near the one that a rule is considering. The interpreters in `reference` define exactly
what each rule means.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from tagloom.runtime.cg.codes import BEFORE_SECTIONS, PRUNING, Action, Magic, Modifier, Option
from tagloom.runtime.cg.tag_patterns import Pattern
from tagloom.runtime.core.spelling import composed
from tagloom.runtime.errors import Location

MAX_DISTANCE = 32
_UNPLAIN_OPTIONS = ~(Option.ITERATE | Option.REPEAT | Option.SAFE)


@dataclass(frozen=True)
class Tag:
    name: str


class WordTestKind(Enum):
    """What a `WordTest` asks of the token's word, or of its value in the given column."""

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
    GIVEN = "given"

    @property
    def needs_lexicon(self) -> bool:
        return self.value in ("known", "can", "class") or self.value.startswith(("add-", "cut-"))


@dataclass(frozen=True)
class WordTest:
    kind: WordTestKind
    text: str = ""

    def __post_init__(self) -> None:
        if self.kind not in (WordTestKind.CAN, WordTestKind.CLASS, WordTestKind.GIVEN):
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


class _Compound:
    """A set of sets may be huge and much used, so its hash is kept, though not in a pickle."""

    __slots__ = ("_hash",)
    _hash: int

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            object.__setattr__(self, "_hash", hash((type(self), *vars(self).values())))
            return self._hash

    def __getstate__(self) -> dict[str, object]:
        return vars(self)


@dataclass(frozen=True)
class AnyOf(_Compound):
    members: tuple[Set, ...]
    __hash__ = _Compound.__hash__


@dataclass(frozen=True)
class AllOf(_Compound):
    members: tuple[Set, ...]
    __hash__ = _Compound.__hash__


@dataclass(frozen=True)
class Without(_Compound):
    kept: Set
    removed: Set
    __hash__ = _Compound.__hash__


@dataclass(frozen=True)
class Variable:
    """A tag in which $1 to $9 stand for what the rule's regular expressions have captured.

    With the `modifiers` r, i or l it is then a pattern, as "..."r is, and with p its backslashes
    stay. `sets` has each piece of the text such as {$$Case}, with the set whose tags replace it.
    A text that begins with VAR:, LVAR: or SET: is, once it is filled, a tag of that kind.
    """

    text: str
    modifiers: str = ""
    sets: tuple[tuple[str, Set], ...] = ()


@dataclass(frozen=True)
class StreamVariable:
    """VAR:name or VAR:name=value: the variable is set. LVAR:, which is `local`, asks a window."""

    name: Tag | Pattern
    value: Tag | Pattern | None = None
    local: bool = False


@dataclass(frozen=True)
class MagicTag:
    kind: Magic


@dataclass(frozen=True)
class SameMember:
    """$$List: the first member to match is the only one that matches in the rest of the rule."""

    members: tuple[Set, ...]


@dataclass(frozen=True)
class SharedMember:
    """$$Set: once `set` has matched, all its `lists` take the member that one of them took."""

    set: Set
    lists: tuple[SameMember, ...]


@dataclass(frozen=True)
class SameSets:
    """&&Set: only the members that match the first time can match in the rest of the rule."""

    name: str
    members: tuple[Set, ...]


Atom = Tag | WordTest | Pattern | Variable | StreamVariable | MagicTag | AnyToken | Edge
Set = Atom | AnyOf | AllOf | Without | SameMember | SharedMember | SameSets

UNKNOWN = Without(AnyToken(), WordTest(WordTestKind.KNOWN))


@dataclass(frozen=True)
class Context:
    """Some position from `first` to `last` is in the set, and passes `link` counted from there.

    With `negated`, none of those positions is in the set; `link` then counts from `first`. The
    fields after `link` are for constraints, in which `first` and `last` are equal.
    """

    first: int
    last: int
    set: Set
    negated: bool = False
    link: Test | None = None
    modifiers: Modifier = Modifier.NONE
    level: int | None = 0
    """Which sub-reading to look at. None is all of them as one."""
    barrier: Set | None = None
    careful_barrier: Set | None = None


@dataclass(frozen=True)
class Alternatives:
    """With `place`, the option that holds must have its near edge at that position."""

    options: tuple[Test, ...]
    link: Test | None = None
    place: Context | None = None


@dataclass(frozen=True)
class Negate:
    test: Test


@dataclass(frozen=True)
class TemplateRef:
    """The grammar's template of this name, which may use itself."""

    name: str


Test = Context | Alternatives | Negate | TemplateRef


@dataclass(frozen=True)
class Transformation:
    """Give a token of the `source` set the tag `target` if all its tests hold."""

    source: Set
    target: str
    tests: tuple[Test, ...] = ()
    immediate: bool = False
    name: str = field(default="", compare=False)
    location: Location = field(default=Location("<rule>"), compare=False)


@dataclass(frozen=True)
class Series:
    parts: tuple[Phrase, ...]


@dataclass(frozen=True)
class Choice:
    options: tuple[Phrase, ...]


@dataclass(frozen=True)
class Repeat:
    """? is `optional`, + is `many`, and * is both."""

    part: Phrase
    optional: bool
    many: bool


Phrase = Set | Series | Choice | Repeat
"""A regular expression over tokens. Its sets do not depend on the tags that are being decided."""


@dataclass(frozen=True)
class ChunkPattern:
    """Each leftmost longest match among the tokens that no earlier pattern took is a chunk."""

    label: str
    phrase: Phrase
    location: Location = field(default=Location("<rule>"), compare=False)

    @property
    def tags(self) -> tuple[str, str]:
        return chunk_tags(self.label)


def chunk_tags(label: str) -> tuple[str, str]:
    """For a chunk's first token, and for its others."""
    return f"B-{label}", f"I-{label}"


@dataclass(frozen=True)
class Constraint:
    """Do `action` to the readings in `target` if all the tests hold.

    `tags` are those to write, `old` those to take out, and `beside` those to write next to.
    `section` counts from 1, or is BEFORE_SECTIONS or AFTER_SECTIONS. The `tags` of JUMP are its
    anchor, and those of SETVARIABLE and REMVARIABLE the variable's name.
    """

    action: Action
    target: Set
    tests: tuple[Test, ...] = ()
    section: int = BEFORE_SECTIONS
    word: Set | None = None
    level: int | None = 0
    options: Option = Option.NONE
    tags: tuple[Set, ...] = ()
    old: tuple[Set, ...] = ()
    beside: tuple[Set, ...] = ()
    name: str = field(default="", compare=False)
    location: Location = field(default=Location("<rule>"), compare=False)
    excepted: tuple[Set, ...] = ()
    """The tags after EXCEPT, in COPY, COPYCOHORT and REPLACE."""
    value: tuple[Set, ...] = ()
    """What SETVARIABLE sets."""
    restored: Set | None = None
    """The readings that RESTORE brings back."""
    partners: tuple[Test, ...] = ()
    """The tests that find the other cohorts. Each finds one for MERGECOHORTS. For MOVE, SWITCH and
    COPYCOHORT the first finds it, and the rest are counted from there."""
    body: int = 0
    """How many of the rules that follow a WITH are inside its braces, at any depth."""
    depth: int = 0
    """How many WITH blocks it stands in."""
    order: int = field(default=0, compare=False)
    """Its number among the rules as they are written, whatever their sections."""


@dataclass(frozen=True)
class ConstraintGrammar:
    constraints: tuple[Constraint, ...] = ()
    templates: Mapping[str, Test] = field(default_factory=dict)
    sections: int = 0
    delimiters: Set | None = None
    soft_delimiters: Set | None = None
    mapping_prefix: str = "@"
    left_to_right: bool = False
    """Whether the first part of a+b is the main reading in Apertium's format."""
    anchors: Mapping[str, int] = field(default_factory=dict)
    """JUMP goes on at the first running rule whose `order` is at least this. Empty without JUMP."""
    parentheses: tuple[tuple[Set, Set], ...] = ()
    """The tags that open and close each kind of enclosure."""
    text_delimiters: tuple[Pattern, ...] = ()
    reopened: tuple[str, ...] = ()
    """REOPEN-MAPPINGS: these tags do not make a reading of the input count as mapped."""
    arguments: tuple[str, ...] = ()
    """CMDARGS: flags of vislcg3, which those of the command line override."""
    overrides: tuple[str, ...] = ()
    """CMDARGS-OVERRIDE: flags of vislcg3, which override those of the command line."""
    ordered: bool = False
    """Whether readings that differ only in the order of their tags are different."""
    static_sets: Mapping[str, Set] = field(default_factory=dict)
    """What VSTR:SET: can name. Empty if no variable string does."""


@dataclass(frozen=True)
class RuleFile:
    """`grammar` is None if the file has nothing of Constraint Grammar but sets.

    `texts` has the name and text of the file and of each that it includes, as they were read.
    `additions` are written with +>, and give their tag beside the token's own.
    """

    transformations: tuple[Transformation, ...] = ()
    grammar: ConstraintGrammar | None = None
    texts: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    patterns: tuple[ChunkPattern, ...] = ()
    additions: tuple[Transformation, ...] = ()


Part = ConstraintGrammar | Constraint | Transformation | ChunkPattern | Test | Phrase


_PARTS: dict[type, Callable[[Any], Iterable[Part | None]]] = {
    Transformation: lambda rule: (rule.source, Tag(rule.target), *rule.tests),
    ChunkPattern: lambda rule: (rule.phrase, *map(Tag, rule.tags)),
    Series: lambda series: series.parts,
    Choice: lambda choice: choice.options,
    Repeat: lambda repeat: (repeat.part,),
    ConstraintGrammar: lambda grammar: (
        *(grammar.delimiters, grammar.soft_delimiters, *grammar.templates.values()),
        *(*grammar.static_sets.values(), *grammar.text_delimiters),
        *(*(tag for pair in grammar.parentheses for tag in pair), *grammar.constraints),
    ),
    Constraint: lambda rule: (
        *(rule.word, rule.target, *rule.tests, *rule.old, *rule.beside, *rule.tags),
        *(*rule.excepted, *rule.value, rule.restored, *rule.partners),
    ),
    Context: lambda test: (test.set, test.barrier, test.careful_barrier, test.link),
    Alternatives: lambda test: (*test.options, test.link, test.place),
    Negate: lambda test: (test.test,),
    SharedMember: lambda shared: (shared.set,),
    **dict.fromkeys((AnyOf, AllOf, SameMember, SameSets), operator.attrgetter("members")),
    Without: lambda without: (without.kept, without.removed),
    Variable: lambda variable: (members for _, members in variable.sets),
}


def parts(item: Part) -> list[Part]:
    """What something is directly made of, in order."""
    found = _PARTS.get(type(item))
    return [part for part in found(item) if part is not None] if found else []


def walk(item: Part) -> Iterator[Part]:
    """Something and all that it is made of, in order. A part that is shared comes once."""
    seen: dict[int, Part] = {}
    stack = [item]
    while stack:
        part = stack.pop()
        if id(part) not in seen:
            seen[id(part)] = part
            yield part
            stack += reversed(parts(part))


def atoms(item: Part) -> Iterator[Atom]:
    """The tags, word tests and edges that something is made of, in order."""
    return (part for part in walk(item) if isinstance(part, Atom))


def attaches(rule: Constraint, grammar: ConstraintGrammar) -> bool:
    """Whether a rule's own tests have the position A, which names a cohort to act on instead."""
    found: list[Part] = list(rule.tests)
    used = set()
    for part in found:
        if isinstance(part, Context) and part.modifiers & Modifier.SET_ATTACH:
            return True
        if isinstance(part, TemplateRef) and part.name not in used:
            used.add(part.name)
            found.append(grammar.templates[part.name])
        found += (inner for inner in parts(part) if isinstance(inner, Test))
    return False


def just_prunes(rule: Constraint, grammar: ConstraintGrammar) -> bool:
    """Whether it stands in no block, and does nothing but remove some of its target's readings."""
    is_plain = not (rule.options & _UNPLAIN_OPTIONS or rule.depth)
    return rule.action in PRUNING and is_plain and not attaches(rule, grammar)


def named_contexts(rule: Constraint) -> set[int]:
    """The numbers of _C1_ to _C9_ in a rule's target. Inside WITH it is tried on those cohorts."""
    tags = (atom for atom in atoms(rule.target) if isinstance(atom, MagicTag))
    return {int(tag.kind) for tag in tags if tag.kind.name.startswith("C")}


def mentioned(members: Set) -> Set:
    """The readings with any tag that a set names. With a pattern or the like, that is all."""
    if isinstance(members, Atom):
        return members if isinstance(members, Tag | Edge) else AnyToken()
    own = [part for part in parts(members) if isinstance(part, Set)]
    inner = tuple(map(mentioned, own))
    if AnyToken() in inner:
        return AnyToken()
    # A list stays the same object, so that it is compiled once.
    is_list = isinstance(members, AnyOf) and all(map(operator.is_, inner, own))
    return members if is_list else AnyOf(inner)
