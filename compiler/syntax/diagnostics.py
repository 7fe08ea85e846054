"""Gathers the faults of one rule file, so that a single run reports them all."""

import warnings

from tagloom.compiler.syntax.nodes import Lines, Token
from tagloom.runtime.errors import Location, TagloomError

_SHOWN = 20


class Findings:
    """What has come of reading a file and those that it includes, with their `texts` in order."""

    def __init__(self) -> None:
        self.errors: dict[Location | None, TagloomError] = {}
        self.warnings: dict[tuple[Location, str], None] = {}
        self.texts: list[tuple[str, str]] = []
        self.includes: dict[Location, str] = {}
        """Where each INCLUDE names a file, and that file's path."""

    def check(self) -> None:
        for place, cause in self.warnings:
            warnings.warn(f"{place}: warning: {cause}", stacklevel=2)
        errors = sorted(self.errors.values(), key=lambda error: error.location or ())
        if errors:
            raise ManyErrors.of(errors)


class Problems:
    """The way in which one file adds to the findings."""

    def __init__(self, file: str, text: str, findings: Findings) -> None:
        self._file, self.lines, self.findings = file, Lines(text), findings
        findings.texts.append((file, text))

    def place(self, token: Token, after: bool = False) -> Location:
        """Where a token begins, or just past it."""
        line, column = token.lines.place(token.start_pos)
        return Location(self._file, line, column + len(token) * after)

    def error(self, cause: str, at: Token, after: bool = False) -> TagloomError:
        place = self.place(at, after)
        return TagloomError(cause, place, at.lines.line(place.line))

    def warn(self, cause: str, at: Token, after: bool = False) -> None:
        self.findings.warnings[self.place(at, after), cause] = None

    def note(self, error: TagloomError) -> None:
        self.findings.errors.setdefault(error.location, error)

    def noting(self) -> "Problems":
        """For a `with`, which notes an error from the block, and goes on after it."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        if isinstance(error, TagloomError):
            self.note(error)
        return isinstance(error, TagloomError)


class ManyErrors(TagloomError):
    """Stands for the first error of a file, and prints the others too."""

    others: tuple[TagloomError, ...] = ()

    @classmethod
    def of(cls, errors: list[TagloomError]) -> TagloomError:
        first = cls(*errors[0].args)
        first.others = tuple(errors[1:])
        return first

    def __str__(self) -> str:
        lines = [super().__str__(), *map(str, self.others[: _SHOWN - 1])]
        if len(self.others) >= _SHOWN:
            lines.append(f"and {len(self.others) - _SHOWN + 1} more errors")
        return "\n".join(lines)
