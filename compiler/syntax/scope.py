"""Which statement is being read, and which definition each name has there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from lark import Token, Tree

from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.syntax_errors import retyped
from tagloom.runtime.errors import Location, TagloomError

NOT_IN_MODEL = "is not supported in a model, where a reading is one tag"


@dataclass(frozen=True, eq=False)
class Statement:
    """`number` gives the order, with included files in their places."""

    tree: Tree[Any]
    problems: Problems
    number: int


class Scope:
    """A name means its latest definition so far, or else its first.

    `uses` has each place that names a definition, and `strangers` the names taken as tags.
    `anchors` are those of ANCHOR statements.
    """

    def __init__(self, in_model: bool = False) -> None:
        self.in_model = in_model
        self.definitions: dict[str, list[Statement]] = {}
        self.templates: dict[str, Statement] = {}
        self.anchors: dict[str, Location] = {}
        self.uses: dict[Location, tuple[str, Statement]] = {}
        self.strangers: dict[Location, str] = {}
        self._stack: list[Statement] = []

    @property
    def statement(self) -> Statement:
        return self._stack[-1]

    @property
    def depth(self) -> int:
        return len(self._stack)

    @contextmanager
    def reading(self, statement: Statement) -> Iterator[None]:
        self._stack.append(statement)
        try:
            yield
        finally:
            self._stack.pop()

    def is_reading(self, statement: Statement) -> bool:
        return statement in self._stack

    def definition(self, name: str) -> Statement | None:
        found = self.definitions.get(name)
        if found and len(found) == 1:
            return found[0]
        earlier = [one for one in found or () if one.number < self.statement.number]
        return earlier[-1] if earlier else found[0] if found else None

    def use(self, name: Token, definition: Statement) -> None:
        self.uses[self.place(name)] = str(name), definition

    def error(self, cause: str, at: Token) -> TagloomError:
        """If a word processor has been at the token, that is the cause."""
        return self.statement.problems.error(retyped(at) or cause, at)

    def needs_stream(self, construct: str, at: Token) -> None:
        """Refuse, in a model, a construct that has a meaning only on an analyser's stream."""
        if self.in_model:
            raise self.error(f"{construct} {NOT_IN_MODEL}", at)

    def warn(self, cause: str, at: Token) -> None:
        self.statement.problems.warn(cause, at)

    def place(self, token: Token) -> Location:
        return self.statement.problems.place(token)
