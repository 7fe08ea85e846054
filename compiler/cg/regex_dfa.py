"""A grammar's regular expressions as deterministic automata, so that a new tag needs no Python.

The `regex` module still says what each single character matches, and it keeps the expressions
that are not regular or not plain: those that look around, refer back or set flags.
"""

import re
import string
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from random import Random

from tagloom.compiler.tables import Numbering, Tables, stored_rows
from tagloom.runtime.cache import Cache, digest
from tagloom.runtime.cg.tag_patterns import Match, Pattern, expression

CHARACTERS = 1 << 16
ASK, END = 0, 1
"""The classes of a character that is left to the `regex` module, and of the end of the tag."""
DEAD, FOUND = 0, 1
_MAX_STATES = 1000
_MAX_CLASSES = 1000
_WORTH_CACHING = 20

_CHARACTER = r"""\[\^?(?:\\[^Q]|\[:\w+:\]|[^\[\]\\])+\] | \\[pP]\{[^}]*\} | \\u[0-9a-fA-F]{4}
    | \\[dDwWsSt] | \\[^0-9A-Za-z] | [^\\\[\](){}|*+?^$]"""
_TOKEN = re.compile(rf"({_CHARACTER}) | \((?:\?:)? | [)|^$]", re.X | re.S)
_LITERAL = re.compile(r"[^.]|\\[^0-9A-Za-z]", re.S)
_REPEAT = re.compile(r"([*+?]|\{(\d{1,3})(,(\d{0,3}))?\})\??")


class _UnsuitedError(Exception):
    pass


@dataclass
class _Graph:
    """Thompson's construction. An arc's label is a character's expression, ^, $ or empty."""

    text: str
    arcs: list[list[tuple[str, int]]] = field(default_factory=lambda: [[]])
    at: int = 0

    def _arc(self, source: int, label: str = "", target: int | None = None) -> int:
        if target is None:
            target = len(self.arcs)
            self.arcs.append([])
        if target > 10 * _MAX_STATES:
            raise _UnsuitedError
        self.arcs[source].append((label, target))
        return target

    def alternatives(self, start: int) -> int:
        ends = [start]
        while self.at < len(self.text) and self.text[self.at] != ")":
            if self.text[self.at] == "|":
                self.at += 1
                ends.append(start)
            else:
                ends[-1] = self._repeated(ends[-1])
        end = self._arc(ends[0])
        for other in ends[1:]:
            self._arc(other, "", end)
        return end

    def _repeated(self, start: int) -> int:
        first, entry = self.at, self._arc(start)
        end = self._item(entry)
        repeat = _REPEAT.match(self.text, self.at)
        if not repeat:
            return end
        if repeat[2] is None:
            least, most = int(repeat[1] == "+"), 1 if repeat[1] == "?" else None
        else:
            least = int(repeat[2])
            most = least if not repeat[3] else int(repeat[4]) if repeat[4] else None
        if most == 0:
            raise _UnsuitedError
        exits = [] if least else [start]
        for count in range(1, most or least):
            exits += [end] * (count >= least)
            self.at, entry = first, self._arc(end)
            end = self._item(entry)
        if most is None:
            self._arc(end, "", entry)
        self.at, end = repeat.end(), self._arc(end)
        for state in exits:
            self._arc(state, "", end)
        return end

    def _item(self, start: int) -> int:
        token = _TOKEN.match(self.text, self.at)
        if not token:
            raise _UnsuitedError
        self.at = token.end()
        if token[0][0] != "(":
            return self._arc(start, token[0])
        end = self.alternatives(start)
        self.at += 1
        return end

    def closure(self, states: set[int], passable: tuple[str, ...]) -> frozenset[int]:
        stack = list(states)
        while stack:
            for label, target in self.arcs[stack.pop()]:
                if label in passable and target not in states:
                    states.add(target)
                    stack.append(target)
        return frozenset(states)


def examples(text: str, count: int = 6) -> list[str]:
    """Some short strings that are likely to match a regular expression whole."""
    graph, random, found = _Graph(text), Random(0), set()
    with suppress(_UnsuitedError, RecursionError, ValueError):
        end = graph.alternatives(0)
        alphabet = dict.fromkeys(f"{string.ascii_letters}{string.digits}{text}{string.punctuation}")
        for _ in range(20 * count):
            state, word = 0, ""
            while graph.arcs[state] and len(word) < 100 and (state != end or random.random() < 0.3):
                label, state = random.choice(graph.arcs[state])
                if label not in ("", "^", "$"):
                    fits = expression(Pattern(Match.TAG, label)).fullmatch
                    word += random.choice([char for char in alphabet if fits(char)] or " ")
            found.add(word)
    return sorted(found, key=lambda word: (len(word), word))[:: max(1, len(found) // count)]


def automata(patterns: Sequence[Pattern]) -> tuple[list[int], int, Tables]:
    """Each pattern's start, or -1 if it has no automaton; the arcs in a row; and the arrays."""
    if len(patterns) < _WORTH_CACHING:
        return _automata(patterns)
    import regex

    store, key = Cache(), f"automata-{digest(regex.__version__, patterns)}"
    if found := store.get(key):
        return found[0]["starts"], found[0]["width"], dict(found[1])
    starts, width, arrays = _automata(patterns)
    store.put(key, {"starts": starts, "width": width}, arrays)
    return starts, width, arrays


def _automata(patterns: Sequence[Pattern]) -> tuple[list[int], int, Tables]:
    graphs: dict[Pattern, tuple[_Graph, int]] = {}
    for pattern in patterns:
        folds_plainly = not pattern.ignore_case or len(pattern.text.casefold()) == len(pattern.text)
        if pattern.match is Match.TAG and folds_plainly:
            with suppress(_UnsuitedError, RecursionError):
                graph = _Graph(pattern.text)
                graphs[pattern] = graph, graph.alternatives(0)
    labels = dict.fromkeys(
        (label, pattern.ignore_case)
        for pattern, (graph, _) in graphs.items()
        for arcs in graph.arcs
        for label, _ in arcs
        if label not in "^$"
    )
    runs, kinds, matched = _classes(list(labels)) if graphs else ([], 0, [])
    width = END + 1 + kinds
    classes: tuple[dict[str, int], dict[str, int]] = {}, {}
    for (label, ignores_case), mask in zip(labels, matched, strict=True):
        classes[ignores_case][label] = mask

    rows, starts = [[DEAD] * width, [FOUND] * width], dict.fromkeys(patterns, -1)
    for pattern, (graph, final) in graphs.items() if width <= _MAX_CLASSES else ():
        with suppress(_UnsuitedError):
            start, new = _determinized(graph, final, classes[pattern.ignore_case], width, len(rows))
            starts[pattern] = start * width
            rows += new
    targets = stored_rows([state * width for state in row] for row in rows)
    arrays = {"cg.characters": stored_rows(runs, "H"), "cg.arcs": targets}
    return list(starts.values()), width, arrays


def _classes(labels: list[tuple[str, bool]]) -> tuple[list[tuple[int, int]], int, list[int]]:
    """Sort the characters into classes, for labels that do or do not ignore case.

    Returns the first character and the class of each run, how many classes there are from the
    third on, and for each label a bit for each class that it matches.
    """
    text = bytes(stored_rows([range(CHARACTERS)])).decode("utf-32-le", "surrogatepass")
    asked = {ord("\n"), *(_folding_to_several(text) if any(folds for _, folds in labels) else ())}
    # For each character, a bit for each label that begins or ceases to match there.
    changes = defaultdict(int, {code + after: 0 for code in asked for after in (0, 1)} | {0: 0})
    for number, (label, ignores_case) in enumerate(labels):
        if not ignores_case and _LITERAL.fullmatch(label):
            spans = [(ord(label[-1]), ord(label[-1]) + 1)]
        else:
            repeated = expression(Pattern(Match.TAG, f"(?:{label})+", ignores_case))
            spans = [run.span() for run in repeated.finditer(text)]
        for span in spans:
            for code in span:
                changes[code] ^= 1 << number
    runs: list[tuple[int, int]] = []
    kinds, matching = Numbering[int](), 0
    for code in sorted(code for code in changes if code < CHARACTERS):
        matching ^= changes[code]
        kind = END + 1 + kinds[matching]
        kind = ASK if code in asked else kind
        if not runs or runs[-1][1] != kind:
            runs.append((code, kind))
    matched = [0] * len(labels)
    for matching, kind in kinds.items():
        for number in _bits(matching):
            matched[number] |= 1 << END + 1 + kind
    return runs, len(kinds), matched


def _folding_to_several(text: str) -> Iterator[int]:
    """The characters such as ß. Most blocks have none, and are passed over whole."""
    for start in range(0, len(text), 128):
        block = text[start : start + 128]
        if len(block.casefold()) > len(block):
            yield from (ord(char) for char in block if len(char.casefold()) > 1)


def _bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _determinized(
    graph: _Graph, final: int, classes: Mapping[str, int], width: int, offset: int
) -> tuple[int, list[list[int]]]:
    """The start and the rows, numbered from `offset`. A match may begin at any character.

    A state has a bit for each of the graph's that waits for a character or for the end.
    `classes` has the bits of the classes that each label matches.
    """
    states: list[int] = []
    numbers, accepting = {0: DEAD}, 1 << final
    waits = [any(label not in ("", "^") for label, _ in arcs) for arcs in graph.arcs]

    def waiting(reached: Iterable[int], passable: tuple[str, ...]) -> int:
        return sum(1 << s for s in graph.closure({*reached}, passable) if waits[s] or s == final)

    @cache
    def steps(source: int) -> tuple[list[tuple[int, int]], bool]:
        """Each arc's classes and where it leads, and whether the end of the tag is a match."""
        arcs = [arc for arc in graph.arcs[source] if arc[0] not in "^$"]
        ends = len(arcs) < len(graph.arcs[source]) and final in graph.closure({source}, ("", "$"))
        return [(classes[label], waiting([target], ("",))) for label, target in arcs], ends

    def number(state: int) -> int:
        if state & accepting:
            return FOUND
        if state not in numbers:
            numbers[state] = offset + len(states)
            states.append(state)
        return numbers[state]

    start, rows, anew = number(waiting([0], ("", "^"))), [], waiting([0], ("",))
    for state in states:
        if len(states) > _MAX_STATES:
            raise _UnsuitedError
        # Each arc splits the blocks of classes into those that take it and those that do not.
        blocks, at_end = [((1 << width) - (2 << END), anew)], DEAD
        for source in _bits(state):
            arcs, ends = steps(source)
            at_end = FOUND if ends else at_end
            for taking, target in arcs:
                blocks = [
                    *((kinds & ~taking, to) for kinds, to in blocks if kinds & ~taking),
                    *((kinds & taking, to | target) for kinds, to in blocks if kinds & taking),
                ]
        blocks.sort(key=lambda block: block[0] & -block[0])
        moves = [(kinds.bit_count(), kinds, number(to)) for kinds, to in blocks]
        _, _, usual = max(moves)
        row = [DEAD, at_end] + [usual] * (width - END - 1)
        for _, kinds, target in moves:
            for kind in _bits(kinds) if target != usual else ():
                row[kind] = target
        rows.append(row)
    return start, rows
