"""The one exception for bad input, and the place it points at."""

from typing import NamedTuple


class Location(NamedTuple):
    """A place in a file. Lines and columns count from 1, in characters; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class TagloomError(Exception):
    """A file, rule or model is at fault. `str()` gives the place, the cause and a way out.

    Args:
        cause: What is wrong, and what to do about it.
        location: Where it is wrong, if that is known.
        excerpt: The text of that line, which the message shows.

    Attributes:
        cause: The message without its place.
        location: A named tuple of `file`, `line` and `column`, or None. Lines and columns count
            from 1, and are 0 if unknown.
    """

    cause: str
    location: Location | None

    def __init__(self, cause: str, location: Location | None = None, excerpt: str = "") -> None:
        super().__init__(cause, location, excerpt)
        self.cause = cause
        self.location = location
        self._excerpt = excerpt

    def __str__(self) -> str:
        if self.location is None:
            return self.cause
        message = f"{self.location}: {self.cause}"
        if self._excerpt and self.location.column:
            column = self.location.column - 1
            start = max(0, column - 60)
            line = self._excerpt.replace("\t", " ")[start : start + 100]
            message += f"\n    {line}\n    {' ' * (column - start)}^"
        return message


def suggest(name: str, known: "list[str] | tuple[str, ...]") -> str:
    """The end of a message about a misspelt name: "; did you mean X?", or nothing."""
    import difflib

    folded = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), folded, n=1, cutoff=0.5)
    return f"; did you mean {folded[close[0]]}?" if close else ""
