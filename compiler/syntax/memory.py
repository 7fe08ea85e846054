"""What the last reading of a large file learned, for the next reading of that file or its like.

All of it goes by content, and none by place. Another file's memory, or an old one, can therefore
be of little use, but it cannot be wrong. One is found by the longest lines of its file, so it
outlasts edits, copies and new names. It is kept in the process and in the cache.
"""

import io
import pickle
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import is_dataclass
from enum import Enum
from heapq import nlargest
from typing import Any

from tagloom.compiler import rules
from tagloom.compiler.syntax.lalr import Parsed, Parser
from tagloom.compiler.syntax.memo import VARIANT, Asked, Meanings
from tagloom.compiler.syntax.nodes import Form, Shapes
from tagloom.compiler.syntax.sets import Built
from tagloom.runtime.cache import Cache
from tagloom.runtime.cg.codes import Action, Magic, Modifier, Option
from tagloom.runtime.cg.tag_patterns import Match, Pattern

LARGE = 20_000
"""The characters from which a file is worth remembering."""
WORTH_SAVING = 2000
"""The fewest new tokens, shapes and meanings for which the cache is written."""
_PREFIX = "statements"
_LINES = 6
_KEPT = 2
_ENUMS = (Asked, Match, Action, Magic, Modifier, Option)
_recent: dict[str, "Memory"] = {}


class Memory:
    """`statements` have no fault, and are by whether they were read as CG-3 does and by text."""

    def __init__(
        self,
        forms: dict[int, Form] | None = None,
        unused: int = 0,
        statements: tuple[dict[str, Parsed], dict[str, Parsed]] | None = None,
        meanings: dict[tuple[int, ...], Meanings] | None = None,
    ) -> None:
        self.parser = Parser("rules.lark", Shapes(forms or {}, unused))
        self.statements, self.meanings = statements or ({}, {}), meanings or {}
        self.met: set[int | None] = set()
        """The shapes of the statements in the latest reading."""
        self.learned = 0
        """How many meanings have been worked out since it was saved."""
        self._saved = self._parsed()

    def _parsed(self) -> int:
        """The shapes that have been made and the tokens that are known, which only grow."""
        known = (parsed for statements in self.statements for parsed in statements.values())
        return self.parser.shapes.unused + sum([len(offsets) for _, offsets in known])

    def is_worth_saving(self) -> bool:
        """A few edits are read again in less time than it takes to save them."""
        new = self.learned + self._parsed() - self._saved
        return new > max(WORTH_SAVING, len(self.parser.shapes) // 4)

    def trimmed(self) -> tuple[Any, ...]:
        """The arguments for a memory of no more than the latest reading met.

        Only the meanings of whole statements are kept, as loading their parts' would not pay.
        """
        shapes = self.parser.shapes
        reached = {shape for shape in self.met if shape is not None}
        # A tree is numbered after its children, so going down the numbers reaches it before them.
        for shape, (_, content, _) in reversed(shapes.forms.items()):
            if shape in reached and type(content) is tuple:
                reached.update(content)
        return (
            {shape: form for shape, form in shapes.forms.items() if shape in reached},
            shapes.unused,
            tuple(
                {text: parsed for text, parsed in known.items() if self.met.issuperset(parsed[0])}
                for known in self.statements
            ),
            {
                mode: {key: known for key, known in meanings.items() if key % VARIANT in self.met}
                for mode, meanings in self.meanings.items()
                if reached.issuperset(mode)
            },
        )


@contextmanager
def remembering(text: str) -> Iterator[Memory]:
    """A memory has one reader at a time, because it is taken out of `_recent` while in use."""
    if len(text) < LARGE and "INCLUDE" not in text.upper():
        yield Memory()
        return
    lines = nlargest(_LINES, text.split("\n"), key=len)
    marks = (f"{zlib.crc32(ascii(line).encode()):08x}" for line in lines)
    name, cache = "-".join([_PREFIX, *marks]), Cache()
    memory = _recent.pop(_nearest(name, [*_recent]), None) or _loaded(name, cache) or Memory()
    memory.met.clear()
    yield memory
    if memory.is_worth_saving():
        parts = memory.trimmed()
        if cache.is_on:
            with suppress(RecursionError):
                cache.put(name, {}, {"pickle": _pickled(parts)})
        memory = Memory(*parts)
    _recent[name] = memory
    for old in [*_recent][:-_KEPT]:
        _recent.pop(old, None)


def _nearest(name: str, others: Iterable[str]) -> str:
    """The name that has the most lines in common with this one, if any has one."""
    marks = set(name.split("-")[1:])
    ours = (other for other in others if other.startswith(_PREFIX))
    shared, found = max(((len(marks.intersection(o.split("-"))), o) for o in ours), default=(0, ""))
    return found if shared else ""


def _pickled(parts: tuple[Any, ...]) -> memoryview:
    saved = io.BytesIO()
    pickler = pickle.Pickler(saved, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = dict.fromkeys(_ENUMS, _by_value)
    pickler.dump(parts)
    return saved.getbuffer()


def _by_value(member: Enum) -> tuple[Any, ...]:
    return type(member), (member.value,)


class _PlainData(pickle.Unpickler):
    """A pickle from the cache may name no code but the classes of rules."""

    def find_class(self, module: str, name: str) -> Any:
        for kind in (*filter(is_dataclass, vars(rules).values()), Built, Pattern, *_ENUMS):
            if isinstance(kind, type) and (module, name) == (kind.__module__, kind.__name__):
                return kind
        raise pickle.UnpicklingError(name)


def _loaded(name: str, cache: Cache) -> Memory | None:
    if (found := _nearest(name, cache.names())) and (piece := cache.get(found)):
        with suppress(Exception):  # A wrong pickle can raise nearly anything.
            return Memory(*_PlainData(io.BytesIO(piece[1]["pickle"])).load())
    return None
