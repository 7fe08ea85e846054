"""Whether a reading is in a set."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading
from tagloom.compiler.rules import (
    AllOf,
    AnyOf,
    AnyToken,
    Edge,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    Tag,
    Variable,
    Without,
    WordTest,
)
from tagloom.compiler.syntax.sets import tags_of
from tagloom.runtime.cg.tag_patterns import (
    Match,
    Pattern,
    captured,
    filled,
    is_among,
    is_word_form,
    matcher,
)


@dataclass
class Bindings:
    """What unification and regular expressions have settled, while a rule tries one reading."""

    members: dict[frozenset[Set], tuple[frozenset[Set], Set]] = field(default_factory=dict)
    sets: dict[SameSets, list[Set]] = field(default_factory=dict)
    captures: list[str] = field(default_factory=list)

    def copy(self) -> "Bindings":
        return Bindings(dict(self.members), dict(self.sets), list(self.captures))


@dataclass
class Seen:
    """A reading in its place. `answers` is for a model's tests of the word."""

    reading: Reading
    cohort: Cohort
    answers: Callable[[WordTest, str], bool]


def matches(members: Set, seen: Seen, bound: Bindings) -> bool:
    """What a set captures counts only if it matches. What it unifies counts in any case."""
    before = len(bound.captures)
    if _matches(members, seen, bound):
        return True
    del bound.captures[before:]
    return False


def _matches(members: Set, seen: Seen, bound: Bindings) -> bool:
    match members:
        case Tag(name):
            return name in seen.reading.tags
        case AnyOf():
            return any(matches(member, seen, bound) for member in members.members)
        case AllOf():
            return all(matches(member, seen, bound) for member in members.members)
        case Without(kept, removed):
            return matches(kept, seen, bound) and not matches(removed, seen, bound)
        case AnyToken():
            return True
        case Pattern():
            text = first_match(members, seen)
            bound.captures += [] if text is None else captured(members, text)
            return text is not None
        case Variable(text, modifiers):
            return is_among(filled(text, bound.captures), modifiers, seen.reading.tags)
        case WordTest():
            return seen.cohort.form != START and seen.answers(members, seen.cohort.form[2:-2])
        case Edge():
            return {Edge.LAST: END}.get(members, START) in seen.reading.tags
        case SameMember():
            return _same_member(members, seen, bound)
        case SharedMember():
            if not matches(members.set, seen, bound):
                return False
            keys = [frozenset(one.members) for one in members.lists]
            for key in [key for key in keys if key in bound.members][:1]:
                bound.members |= dict.fromkeys(keys, bound.members[key])
            return True
        case SameSets():
            if bound.sets.get(members):
                return any(matches(member, seen, bound) for member in bound.sets[members])
            bound.sets[members] = [m for m in members.members if matches(m, seen, bound)]
            return bool(bound.sets[members])
    raise ValueError(f"{members} cannot be matched")


def first_match(pattern: Pattern, seen: Seen) -> str | None:
    """The word form is tried last, since "(.*)"r matches that too."""
    tags = seen.reading.tags
    texts = sorted(tags, key=is_word_form)
    if pattern.match is Match.BASE_FORM:
        return seen.reading.base
    if pattern.match is Match.WORD_FORM:
        return seen.cohort.form
    if pattern.match is Match.LINE:
        texts = [" ".join(tags)]
    elif pattern.match is Match.TEXT:
        texts = [seen.cohort.remarks] if seen.cohort.remarks else []
    return next(filter(matcher(pattern), texts), None)


def _same_member(members: SameMember, seen: Seen, bound: Bindings) -> bool:
    key = frozenset(members.members)
    for member in members.members:
        if matches(member, seen, bound):
            # Any base form, or any word form, unifies to the very one that was found.
            if isinstance(member, Pattern) and member.match in (Match.BASE_FORM, Match.WORD_FORM):
                member = Tag(first_match(member, seen) or "")
            found = frozenset(tags_of(member))
            if bound.members.setdefault(key, (found, member))[0] == found:
                return True
    return False


def written(item: Set, bound: Bindings) -> list[Set]:
    """The tags that an item of a rule's list of tags stands for."""
    match item:
        case Variable(text):
            return [Tag(filled(text, bound.captures))]
        case SameMember():
            found = bound.members.get(frozenset(item.members))
            return written(found[1], bound) if found else []
        case SharedMember():
            return written(item.lists[0], bound) if item.lists else []
        case SameSets():
            return [tag for member in bound.sets.get(item, ()) for tag in written(member, bound)]
        case AnyOf() | AllOf():
            return [tag for member in item.members for tag in written(member, bound)]
        case Without(kept):
            return written(kept, bound)
    return [item]
