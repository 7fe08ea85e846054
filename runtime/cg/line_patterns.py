"""Finds which of a grammar's /.../l tags match a reading, without trying them all.

A grammar can have thousands. Most spell out tags, and cannot match a reading that lacks one.
"""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from tagloom.runtime.cg.tag_patterns import Pattern, matcher

_REMEMBERED = 10_000
_FRAGMENT = re.compile(r"(?:^(?! )|(?= ))(?=( ?[^ ]+ ?))")
_TOKEN = re.compile(
    r"(?P<repeat>[*?]|\{[^}]*\})|(?P<literal>\\[^0-9A-Za-z]|[^\\\[\]().^$|+])"
    r"|\\[bdDsSwW]|\[\^?[^\\\[\]^][^\\\[\]]*\]|\((?:\?:|(?!\?))|[).^$|+]|(?P<unknown>.)",
    re.S,
)


def fragments(pattern: Pattern) -> set[str]:
    """Strings that every match has in it, with blanks only at their ends. There may be none."""
    found, depth = [""], 0
    for token in () if pattern.ignore_case else _TOKEN.finditer(pattern.text):
        if token.lastgroup == "unknown" or (token[0] == "|" and not depth):
            return set()
        if token.lastgroup == "literal":
            found[-1] += "" if depth else token[0][-1]
            continue
        if token.lastgroup == "repeat":
            found[-1] = found[-1][:-1]
        depth += (token[0][0] == "(") - (token[0] == ")")
        found.append("")
    return {piece for run in found for piece in _FRAGMENT.findall(run)}


class LinePatterns:
    """A line has a fragment only if one of its words does, with a blank on each side.

    A pattern is listed under the fragment of its own that the fewest patterns have, and is tried
    only on a line that has all of them.
    """

    def __init__(self, patterns: Sequence[tuple[Pattern, int]]) -> None:
        needs = [fragments(pattern) for pattern, _ in patterns]
        uses = Counter(fragment for own in needs for fragment in own)
        self._listed: dict[str, list[tuple[set[str], Pattern, int]]] = {}
        for (pattern, node), own in zip(patterns, needs, strict=True):
            rarest = min(own, key=uses.__getitem__, default="")
            self._listed.setdefault(rarest, []).append((own, pattern, node))
        self._by_start: dict[str, list[str]] = {}
        for fragment in uses:
            self._by_start.setdefault(fragment[:2], []).append(fragment)
        self._in_word = lru_cache(_REMEMBERED)(self._look_into)

    def _look_into(self, word: str) -> list[str]:
        """Only the fragments are sought whose first two characters the word has."""
        word = f" {word} "
        starts = {*word, *map(operator.add, word, word[1:])}
        return [
            fragment
            for start in starts & self._by_start.keys()
            for fragment in self._by_start[start]
            if fragment in word
        ]

    def matching(self, line: str) -> set[int]:
        """The nodes of the patterns that match."""
        present = {""}.union(*map(self._in_word, line.split(" ")))
        return {
            node
            for fragment in present & self._listed.keys()
            for needed, pattern, node in self._listed[fragment]
            if needed <= present and matcher(pattern)(line)
        }
