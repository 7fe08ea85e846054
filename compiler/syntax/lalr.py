"""Runs Lark's tables on a text. It reads what Lark's own parser would, but makes shapes.

As in Lark's contextual lexer, only the terminals that a state can take are tried in it.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from tagloom.compiler.syntax import lark_tables
from tagloom.compiler.syntax.lark_tables import END
from tagloom.compiler.syntax.nodes import Shapes

Parsed = tuple[tuple[int, ...], tuple[int, ...]]
"""The shapes of a text's trees, and the offset of each of their tokens."""

_OPEN, _CLOSE = "_OPEN", "_CLOSE"
# A guess at the rest of a bracket. It counts only if just that text has been read as one before.
_REST = re.compile(r"[^()]*(?:\([^()]*(?:\([^()]*\)[^()]*)*\)[^()]*)*\)")


class _Lexers(dict[int, Callable[[str, int], Any]]):
    """Each state's terminals as one expression, compiled when the state is first reached.

    A grammar's first %ignore is its blanks, with which no other terminal begins.
    """

    def __init__(self, tables: lark_tables.Tables) -> None:
        self.tables = tables

    def __missing__(self, state: int) -> Callable[[str, int], Any]:
        terminals, (blanks, *ignored) = self.tables.terminals, self.tables.ignored
        tried = {*self.tables.actions[state], *ignored}
        options = [f"(?P<{name}>{form})" for name, form in terminals.items() if name in tried]
        options += [rf"(?P<{END}>\Z)", "(?P<NOTHING>)"]
        self[state] = re.compile(f"(?:{terminals[blanks]}|)(?:{'|'.join(options)})").match
        return self[state]


@cache
def _lexers(grammar: str) -> _Lexers:
    return _Lexers(lark_tables.tables(grammar))


class StuckError(Exception):
    """A text does not parse. `offset` is where reading stopped, or None at the end of the text.

    `read` is what had been read by then, and was not yet part of a larger tree.
    """

    def __init__(
        self, offset: int | None, read: Parsed, tables: lark_tables.Tables, states: Sequence[int]
    ) -> None:
        self.offset, self.read, self._tables, self._states = offset, read, tables, states

    def expected(self) -> set[str]:
        """The terminals that could have come next."""
        choices = self._tables.actions[self._states[-1]]
        return {name for name in choices if name.isupper() and self._takes(name)}

    def _takes(self, terminal: str) -> bool:
        states, actions = list(self._states), self._tables.actions
        while (action := actions[states[-1]].get(terminal)) is not None and action < 0:
            size, symbol, _, _ = self._tables.rules[~action]
            del states[len(states) - size :]
            states.append(actions[states[-1]][symbol])
        return action is not None or states[-1] == self._tables.end


class Parser:
    def __init__(self, grammar: str, shapes: Shapes) -> None:
        self._grammar, self.shapes = grammar, shapes
        self._brackets: dict[tuple[int, str], tuple[int, int, list[int], list[int]]] = {}
        """For the state after an opening bracket and the text up to its partner: the states before
        and after that partner, and the shapes and offsets in between."""

    def parse(self, text: str) -> Parsed:
        lexers, shapes, brackets = _lexers(self._grammar), self.shapes, self._brackets
        tables = lexers.tables
        actions, rules, dropped = tables.actions, tables.rules, set(tables.dropped)
        state, at = tables.start, 0
        # The symbol that led to states[n] stands for the shapes from values[marks[n]] up to those
        # of the next symbol. A rule that makes no node therefore leaves `values` as it is.
        states, marks = [state], [0]
        values: list[int] = []
        offsets: list[int] = []
        opened: list[tuple[int, int]] = []
        while True:
            found = lexers[state](text, at)
            kind, at = found.lastgroup, found.end()
            action = actions[state].get(kind)
            while action is not None and action < 0:
                size, symbol, name, inlines = rules[~action]
                if size > 1:
                    del states[1 - size :], marks[1 - size :]
                elif not size:
                    states.append(state)
                    marks.append(len(values))
                if name and not (inlines and len(values) - marks[-1] == 1):
                    mark = marks[-1]
                    values[mark:] = (shapes[name, tuple(values[mark:])],)
                state = states[-1] = actions[states[-2]][symbol]
                action = actions[state].get(kind)
            if action is None:
                if kind in tables.ignored:
                    continue
                if state == tables.end:
                    return shapes.forms[values[0]][1], tuple(offsets)
                stop = None if kind == END else found.start(kind)
                raise StuckError(stop, (tuple(values), tuple(offsets)), tables, states)
            states.append(state := action)
            marks.append(len(values))
            if kind not in dropped:
                word = found[kind]
                values.append(shapes[kind, word])
                offsets.append(at - len(word))
            elif kind == _OPEN:
                # One symbol stands between two brackets, and no terminal looks past the second.
                # What happens up to there thus depends only on this state and the text between.
                if (rest := _REST.match(text, at)) and (known := brackets.get((state, rest[0]))):
                    before, state, inner, steps = known
                    states += before, state
                    marks += len(values), len(values) + len(inner)
                    values += inner
                    for step in steps:
                        offsets.append(at + step)
                    at = rest.end()
                else:
                    opened.append((at, len(offsets)))
            elif kind == _CLOSE:
                start, first = opened.pop()
                steps = [offset - start for offset in offsets[first:]]
                brackets[states[-3], text[start:at]] = states[-2], state, values[marks[-2] :], steps
