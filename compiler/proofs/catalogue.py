"""A number for each distinct set and test of a grammar, and what the proofs need to know of it.

Thousands of rules may share a list of thousands of words. Here it is read once, and not for each.
"""

from collections.abc import Hashable

from tagloom.compiler.rules import (
    AllOf,
    Alternatives,
    AnyOf,
    Context,
    MagicTag,
    Negate,
    Part,
    SameMember,
    SameSets,
    SharedMember,
    StreamVariable,
    Tag,
    TemplateRef,
    Variable,
    Without,
    parts,
)
from tagloom.runtime.cg.codes import Modifier
from tagloom.runtime.cg.tag_patterns import Match, Pattern

# The traits of a part. It also has those of all that it is made of.
OPEN = 1
"""What it matches depends on more than the reading that is asked."""
USES_TEMPLATE = 2
UNSTEADY = 4
"""Its answer may depend on its place in a rule, or on the reading that is tried."""
PER_READING = 8
"""It may hold for one reading in a rule's target, and not for another."""

_TRAITS: dict[type, int] = {
    **dict.fromkeys((SameMember, SameSets, SharedMember, StreamVariable), OPEN),
    **dict.fromkeys((Variable, MagicTag), OPEN | PER_READING),
    TemplateRef: USES_TEMPLATE,
}
# With only these, a test has one answer for all readings of its target, wherever it is in a rule.
_STEADY = int(
    Modifier.CAREFUL
    | Modifier.SCAN_FIRST
    | Modifier.SCAN_ALL
    | Modifier.ABSOLUTE
    | Modifier.SPAN_LEFT
    | Modifier.SPAN_RIGHT
    | Modifier.SELF
    | Modifier.NO_BARRIER
    | Modifier.SET_ORIGIN
    | Modifier.PASS_ORIGIN
    | Modifier.SET_MARK
)
_FROM_MARK = int(Modifier.FROM_MARK)


class Catalogue:
    """Equal parts have one number, which is higher than those of their `members`."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.members: list[tuple[int, ...]] = []
        self.traits: list[int] = []
        self._by_key: dict[object, int] = {}
        self._by_id: dict[int, int] = {}
        self._kept: list[Part] = []  # An id must not pass to another object.

    def number(self, part: Part) -> int:
        number = self._by_id.get(id(part))
        if number is None:
            members = () if type(part) is Tag else tuple(map(self.number, parts(part)))
            key: object = (
                part.name if type(part) is Tag else (type(part), members, self._rest(part))
            )
            number = self._by_id[id(part)] = self._by_key.setdefault(key, len(self.parts))
            self._kept.append(part)
            if number == len(self.parts):
                traits = _own_traits(part)
                for member in members:
                    traits |= self.traits[member]
                self.parts.append(part)
                self.members.append(members)
                self.traits.append(traits)
        return number

    def _rest(self, part: Part) -> Hashable:
        """What tells a part from others of its kind that have the same members."""
        if isinstance(part, Context):
            barriers = part.barrier is None, part.careful_barrier is None
            return part.first, part.last, part.negated, part.modifiers, part.level, barriers
        if isinstance(part, AnyOf | AllOf | Without | Negate | SameMember):
            return None
        if isinstance(part, Alternatives):
            return part.link is None, part.place is None
        if isinstance(part, SharedMember):
            return tuple(map(self.number, part.lists))
        return part.name if isinstance(part, SameSets) else part


def _own_traits(part: Part) -> int:
    if isinstance(part, Context):
        unsteady = int(part.modifiers) & ~_STEADY
        return (UNSTEADY if unsteady else 0) | (PER_READING if unsteady & ~_FROM_MARK else 0)
    if isinstance(part, Pattern):
        return OPEN if part.match is Match.EXTREME else 0
    return _TRAITS.get(type(part), 0)
