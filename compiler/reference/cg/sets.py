"""Whether a reading is in a set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading
from tagloom.compiler.reference.cg.scene import Scene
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
)
from tagloom.compiler.syntax.sets import tags_of
from tagloom.runtime.cg.numeric_tags import agrees, extremes, numeric
from tagloom.runtime.cg.tag_patterns import (
    ANY_SECONDARY,
    Match,
    Pattern,
    captured,
    is_word_form,
    matcher,
)
from tagloom.runtime.cg.variable_strings import Surroundings, filled, in_variables, sought


@dataclass
class Bindings:
    """What unification and regular expressions have settled, while a rule tries one reading.

    Copies share the `scene`, which a reading that fails to match leaves as it was. `named` are the
    grammar's static sets.
    """

    members: dict[frozenset[Set], tuple[frozenset[Set], Set]] = field(default_factory=dict)
    sets: dict[SameSets, list[Set]] = field(default_factory=dict)
    captures: list[str] = field(default_factory=list)
    scene: Scene = field(default_factory=Scene)
    named: Mapping[str, Set] = field(default_factory=dict)

    def copy(self) -> "Bindings":
        return Bindings(
            dict(self.members), dict(self.sets), list(self.captures), self.scene, self.named
        )


@dataclass
class Seen:
    """A reading in its place, with its window's `variables`. `answers` tests a model's words."""

    reading: Reading
    cohort: Cohort
    answers: Callable[[WordTest, str], bool]
    variables: Mapping[str, str] = field(default_factory=dict)


def matches(members: Set, seen: Seen, bound: Bindings) -> bool:
    """What a set captures counts only if it matches. What it unifies counts in any case."""
    before = len(bound.captures)
    if _matches(members, seen, bound):
        return True
    del bound.captures[before:]
    return False


def _matches(members: Set, seen: Seen, bound: Bindings) -> bool:
    match members:
        case Tag():
            return members.name in seen.reading.tags
        case AnyOf():
            observer = bound.scene.observer
            tried = observer.shortlist(members, seen.reading.tags) if observer else members.members
            return any(matches(member, seen, bound) for member in tried)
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
        case Variable():
            return _variable_string(members, seen, bound)
        case StreamVariable(name, value, local):
            variables = seen.variables if local else bound.scene.variables
            found = in_variables(_wanted(name), _wanted(value) if value else None, variables)
            bound.captures += found or []
            return found is not None
        case MagicTag(kind):
            return bound.scene.shows(kind, seen.cohort, seen.reading)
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


def _wanted(side: Tag | Pattern) -> str | Pattern:
    return side.name if isinstance(side, Tag) else side


def _variable_string(variable: Variable, seen: Seen, bound: Bindings) -> bool:
    text = _filled(variable, bound)
    if text.startswith("SET:"):
        # The set is matched without the static sets, so that it cannot name itself for ever.
        members, named, bound.named = bound.named.get(text[4:]), bound.named, {}
        holds = members is not None and matches(members, seen, bound)
        bound.named = named
        return holds
    cohort, scene = seen.cohort, bound.scene
    around = Surroundings(
        _main_tags(cohort), cohort.remarks, scene.variables, seen.variables, scene.is_newer
    )
    found = sought(text, variable.modifiers, seen.reading.tags, around)
    bound.captures += found or []
    return found is not None


def _filled(variable: Variable, bound: Bindings) -> str:
    sets = {
        piece: [
            t.name if isinstance(t, Tag) else "*"
            for t in written(members, bound)
            if isinstance(t, Tag | AnyToken)
        ]
        for piece, members in variable.sets
    }
    return filled(variable.text, variable.modifiers, bound.captures, sets)


def _main_tags(cohort: Cohort) -> list[str]:
    return [tag for reading in cohort.readings for tag in reading.tags]


def first_match(pattern: Pattern, seen: Seen) -> str | None:
    """The word form is tried last, since "(.*)"r matches that too."""
    tags = seen.reading.tags
    texts = sorted(tags, key=is_word_form)
    if pattern.match is Match.BASE_FORM:
        return seen.reading.base
    if pattern.match is Match.WORD_FORM:
        return seen.cohort.form
    if pattern.match is Match.EXTREME and (own := numeric(pattern.text)):
        bounds = extremes(own.key, _main_tags(seen.cohort))
        return next((tag for tag in texts if agrees(own, tag, *bounds)), None)
    if pattern.match is Match.LINE:
        texts = [" ".join(tags)]
    elif pattern.match is Match.TEXT:
        texts = [seen.cohort.remarks] if seen.cohort.remarks else []
    return next(filter(matcher(pattern), texts), None)


def _same_member(members: SameMember, seen: Seen, bound: Bindings) -> bool:
    key = frozenset(members.members)
    for member in members.members:
        if matches(member, seen, bound):
            if isinstance(member, Pattern) and _is_wildcard(member):
                # The first tag that it finds holds for the whole try, whatever fails afterwards.
                tag = first_match(member, seen) or ""
                held = bound.scene.wildcards.setdefault(member, tag)
                if held != tag and not (member == ANY_SECONDARY and held in seen.reading.tags):
                    continue
                member = Tag(held)
            found = frozenset(tags_of(member))
            if bound.members.setdefault(key, (found, member))[0] == found:
                return True
    return False


def _is_wildcard(pattern: Pattern) -> bool:
    """Whether it unifies to the very tag that it finds."""
    return pattern == ANY_SECONDARY or pattern.match in (Match.BASE_FORM, Match.WORD_FORM)


def written(item: Set, bound: Bindings) -> list[Set]:
    """The tags that an item of a rule's list of tags stands for."""
    match item:
        case Variable():
            return [Tag(_filled(item, bound))]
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
