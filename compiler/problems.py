"""Gathers the faults of one rule file, so that a single run reports them all."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from lark import Token

from tagloom.runtime.errors import Location, TagloomError

_SHOWN = 20


class Problems:
    """The faults of an included file are gathered with those of the file it is `within`."""

    def __init__(self, file: str, text: str, within: "Problems | None" = None) -> None:
        self._file = file
        self._lines = text.split("\n")
        self._errors: dict[Location | None, TagloomError] = within._errors if within else {}

    def place(self, token: Token) -> Location:
        return Location(self._file, token.line or 1, token.column or 1)

    def error(self, cause: str, at: Token, after: bool = False) -> TagloomError:
        """An error that points at a token, or just past it."""
        place = self.place(at)
        if after:
            place = place._replace(column=place.column + len(at))
        return TagloomError(cause, place, self._lines[place.line - 1])

    def warn(self, cause: str, at: Token) -> None:
        warnings.warn(f"{self.place(at)}: warning: {cause}", stacklevel=2)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note an error from the block, and go on after it."""
        try:
            yield
        except TagloomError as error:
            self._errors.setdefault(error.location, error)

    def check(self) -> None:
        errors = sorted(self._errors.values(), key=lambda error: error.location or ())
        if errors:
            raise ManyErrors.of(errors)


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
