"""Which statement is being read, and which definition each name has there."""

from collections.abc import Sequence
from dataclasses import dataclass

from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.memo import Asked, Trail
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.syntax_errors import retyped
from tagloom.runtime.errors import Location, TagloomError

NOT_IN_MODEL = "is not supported in a model, where a reading is one tag"


@dataclass(frozen=True, eq=False)
class Statement:
    """`number` gives the order, with included files in their places."""

    tree: Node
    problems: Problems
    number: int


class Scope:
    """A name means its latest definition so far, or else its first.

    `used` has the names of the sets that are used, and those of the templates after T:.
    `strangers` are the names that were taken as tags with no tagset to check them against.
    `anchors` are those of ANCHOR statements.
    """

    def __init__(self, statements: Sequence[Statement] = (), in_model: bool = False) -> None:
        self.statements, self.in_model = statements, in_model
        self.definitions: dict[str, list[Statement]] = {}
        self.templates: dict[str, Statement] = {}
        self.anchors: dict[str, Location] = {}
        self.used: set[str] = set()
        self.strangers: dict[Location, str] = {}
        self.trail = Trail()
        self._stack: list[Statement] = []
        self._marks: list[int] = []

    @property
    def statement(self) -> Statement:
        return self._stack[-1]

    @property
    def depth(self) -> int:
        return len(self._stack)

    def reading(self, statement: Statement) -> "Scope":
        """For a `with`. What is consulted inside it is no concern of the statement outside."""
        self._stack.append(statement)
        self._marks.append(len(self.trail))
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._stack.pop()
        del self.trail[self._marks.pop() :]

    def is_reading(self, statement: Statement) -> bool:
        return statement in self._stack

    def definition(self, name: str, number: int | None = None) -> Statement | None:
        """In the statement of that number, or else in the one that is being read."""
        found = self.definitions.get(name)
        if found and len(found) == 1:
            return found[0]
        number = self.statement.number if number is None else number
        earlier = [one for one in found or () if one.number < number]
        return earlier[-1] if earlier else found[0] if found else None

    def uses_template(self, name: str) -> bool:
        """False if there is none of that name."""
        if name in self.templates:
            self.used.add(f"T:{name}")
            self.trail.note((Asked.TEMPLATE, name, None))
        return name in self.templates

    def error(self, cause: str, at: Token) -> TagloomError:
        """If a word processor has been at the token, that is the cause."""
        return self.statement.problems.error(retyped(at) or cause, at)

    def needs_stream(self, construct: str, at: Token) -> None:
        """Refuse, in a model, a construct that has a meaning only on an analyser's stream."""
        if self.in_model:
            raise self.error(f"{construct} {NOT_IN_MODEL}", at)

    def warn(self, cause: str, at: Token) -> None:
        self.trail.spoil()
        self.statement.problems.warn(cause, at)

    def place(self, token: Token) -> Location:
        return self.statement.problems.place(token)
