"""Finds which of a grammar's /.../l tags match a reading, without trying them all.

A grammar can have thousands. Most spell out tags, and cannot match a reading that lacks one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from tagloom.runtime.cg.tag_patterns import Pattern, matcher

_REMEMBERED = 10_000
_START = 3
"""A word is searched only for the fragments of which it has so many first characters."""
_TOKEN = re.compile(
    r"(?P<repeat>[*?]|\{[^}]*\})|(?P<literal>\\[^0-9A-Za-z]|[^\\\[\]().^$|+])"
    r"|\\[bdDsSwW]|\[\^?[^\\\[\]^][^\\\[\]]*\]|\((?:\?:|(?!\?))|[).^$|+]|(?P<unknown>.)",
    re.S,
)


def fragments(pattern: Pattern) -> set[str]:
    """Some strings without a blank that every match has in it. There may be none."""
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
    return {piece for run in found for piece in run.split(" ") if piece}


class LinePatterns:
    """A fragment has no blank, so a line has it only if one of its words does.

    Each fragment has a bit. A pattern is listed under the fragment of its own that the fewest
    patterns have, and is tried only on a line that has all of them.
    """

    def __init__(self, patterns: Sequence[tuple[Pattern, int]]) -> None:
        needs = [fragments(pattern) for pattern, _ in patterns]
        uses = Counter(fragment for own in needs for fragment in own)
        self._bits = {fragment: 1 << number for number, fragment in enumerate(uses)}
        self._listed: dict[str, list[tuple[int, Pattern, int]]] = {}
        for (pattern, node), own in zip(patterns, needs, strict=True):
            rarest = min(own, key=uses.__getitem__, default="")
            bits = sum(self._bits[fragment] for fragment in own)
            self._listed.setdefault(rarest, []).append((bits, pattern, node))
        self._by_start: dict[str, list[str]] = {}
        for fragment in uses:
            self._by_start.setdefault(fragment[:_START], []).append(fragment)
        self._of_word = lru_cache(_REMEMBERED)(self._look_into)

    def _look_into(self, word: str) -> tuple[int, list[tuple[int, Pattern, int]]]:
        starts = {word[at : at + size] for at in range(len(word)) for size in range(1, _START + 1)}
        found = [
            fragment
            for start in starts & self._by_start.keys()
            for fragment in self._by_start[start]
            if fragment in word
        ]
        listed = [one for fragment in found for one in self._listed.get(fragment, ())]
        return sum(self._bits[fragment] for fragment in found), listed

    def matching(self, line: str) -> set[int]:
        """The nodes of the patterns that match."""
        present, candidates = 0, list(self._listed.get("", ()))
        for word in set(line.split(" ")):
            bits, listed = self._of_word(word)
            present |= bits
            candidates += listed
        return {
            node
            for bits, pattern, node in candidates
            if bits & present == bits and matcher(pattern)(line)
        }
