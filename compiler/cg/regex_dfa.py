"""A grammar's regular expressions as deterministic automata, so that a new tag needs no Python.

The `regex` module still says what each single character matches, and it keeps the expressions
that are not regular or not plain: those that look around, refer back or set flags.
"""

import re
import string
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random

import numpy as np

from tagloom.compiler.arrays import Tables, distinct_rows, stored
from tagloom.runtime.cg.tag_patterns import Match, Pattern, expression

CHARACTERS = 1 << 16
ASK, END = 0, 1
"""The classes of a character that is left to the `regex` module, and of the end of the tag."""
DEAD, FOUND = 0, 1
_MAX_STATES = 1000
_MAX_CLASSES = 1000

_CHARACTER = r"""\[\^?(?:\\[^Q]|\[:\w+:\]|[^\[\]\\])+\] | \\[pP]\{[^}]*\} | \\u[0-9a-fA-F]{4}
    | \\[dDwWsSt] | \\[^0-9A-Za-z] | [^\\\[\](){}|*+?^$]"""
_TOKEN = re.compile(rf"({_CHARACTER}) | \((?:\?:)? | [)|^$]", re.X | re.S)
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
    graphs: dict[Pattern, tuple[_Graph, int]] = {}
    for pattern in patterns:
        folds_plainly = not pattern.ignore_case or len(pattern.text.casefold()) == len(pattern.text)
        if pattern.match is Match.TAG and folds_plainly:
            with suppress(_UnsuitedError, RecursionError):
                graph = _Graph(pattern.text)
                graphs[pattern] = graph, graph.alternatives(0)
    used = (
        pattern._replace(text=label)
        for pattern, (graph, _) in graphs.items()
        for arcs in graph.arcs
        for label, _ in arcs
        if label not in "^$"
    )
    labels = {label: column for column, label in enumerate(dict.fromkeys(used))}
    classes, members = _classes(list(labels)) if graphs else ([], [])
    width = END + 1 + len(members)

    rows, starts = [[DEAD] * width, [FOUND] * width], dict.fromkeys(patterns, -1)
    for pattern, (graph, final) in graphs.items() if width <= _MAX_CLASSES else ():

        def matches(label: str, kind: int, pattern: Pattern = pattern) -> bool:
            return label not in "^$" and members[kind][labels[pattern._replace(text=label)]]

        with suppress(_UnsuitedError):
            start, new = _determinized(graph, final, matches, len(members), len(rows))
            starts[pattern] = start * width
            rows += new
    runs = [
        (code, kind) for code, kind in enumerate(classes) if not code or kind != classes[code - 1]
    ]
    arrays = {"cg.characters": stored(runs, "H"), "cg.arcs": stored(np.array(rows) * width)}
    return list(starts.values()), width, arrays


def _classes(labels: list[Pattern]) -> tuple[list[int], list[list[bool]]]:
    """Each character's class, and for each class from the third which labels match it."""
    text = "".join(map(chr, range(CHARACTERS)))
    table = np.zeros((CHARACTERS, len(labels) + 1), bool)
    for column, label in enumerate(labels):
        for run in expression(label._replace(text=f"(?:{label.text})+")).finditer(text):
            table[run.start() : run.end(), column] = True
    first, classes = distinct_rows(np.packbits(table, axis=1))
    classes += END + 1
    classes[ord("\n")] = ASK
    if any(label.ignore_case for label in labels):
        classes[[ord(char) for char in text if len(char.casefold()) > 1]] = ASK
    return classes.tolist(), table[first].tolist()


def _determinized(
    graph: _Graph, final: int, matches: Callable[[str, int], bool], kinds: int, offset: int
) -> tuple[int, list[list[int]]]:
    """The start and the rows, numbered from `offset`. A match may begin at any character."""
    states: list[frozenset[int]] = []
    numbers: dict[frozenset[int], int] = {}

    def number(reached: set[int], passable: tuple[str, ...]) -> int:
        closure = graph.closure({0, *reached}, passable)
        waiting = frozenset(
            s for s in closure if any(arc[0] not in ("", "^") for arc in graph.arcs[s])
        )
        if final in closure or not waiting:
            return FOUND if final in closure else DEAD
        if waiting not in numbers:
            numbers[waiting] = offset + len(states)
            states.append(waiting)
        return numbers[waiting]

    start, rows = number(set(), ("", "^")), []
    for state in states:
        if len(states) > _MAX_STATES:
            raise _UnsuitedError
        arcs = [arc for source in state for arc in graph.arcs[source]]
        moves = [frozenset(t for label, t in arcs if matches(label, kind)) for kind in range(kinds)]
        targets = {move: number(set(move), ("",)) for move in dict.fromkeys(moves)}
        at_end = FOUND if final in graph.closure(set(state), ("", "$")) else DEAD
        rows.append([DEAD, at_end, *map(targets.__getitem__, moves)])
    return start, rows
