"""The few members of a long list that a reading could match, found by its tags."""

from collections.abc import Iterator, Sequence

from tagloom.compiler.rules import AllOf, AnyOf, Set, Tag
from tagloom.runtime.cg.tag_patterns import Match, Pattern


class Shortlist:
    """Each member is filed under a tag that it needs, if it plainly needs one.

    Such a member has only tags and patterns, so trying it in vain would unify nothing.
    """

    def __init__(self, union: AnyOf) -> None:
        self._members = [*_flattened(union)]
        self._by_tag: dict[str, list[int]] = {}
        self._by_folded: dict[str, list[int]] = {}
        self._others: list[int] = []
        for place, member in enumerate(self._members):
            needs = member.members if isinstance(member, AllOf) else (member,)
            if not all(isinstance(need, Tag | Pattern) for need in needs):
                needs = ()
            folded = [n.text for n in needs if isinstance(n, Pattern) and n.match is Match.FOLDED]
            if folded:
                self._by_folded.setdefault(folded[0], []).append(place)
            elif names := [need.name for need in needs if isinstance(need, Tag)]:
                # The longest is likely to be the rarest.
                self._by_tag.setdefault(max(names, key=len), []).append(place)
            else:
                self._others.append(place)

    def of(self, tags: list[str]) -> Sequence[Set]:
        places = [*self._others]
        for tag in self._by_tag.keys() & tags:
            places += self._by_tag[tag]
        for text in self._by_folded.keys() & map(str.casefold, tags) if self._by_folded else ():
            places += self._by_folded[text]
        return [self._members[place] for place in sorted(places)] if places else ()


def _flattened(members: Set) -> Iterator[Set]:
    if isinstance(members, AnyOf):
        for member in members.members:
            yield from _flattened(member)
    else:
        yield members
