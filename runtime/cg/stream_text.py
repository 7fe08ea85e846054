"""What a grammar reads in the text between cohorts: commands for variables, and text delimiters."""

import re
from collections.abc import Iterable, Mapping, Sequence

from tagloom.runtime.cg.tag_patterns import Pattern, matcher

NO_VALUE = "*"
PREFIX_VARIABLE = "_MPREFIX"
"""The variable that holds the mapping prefix."""
Changes = dict[str, str | None]
"""Variables with their new values. None is for one that is removed."""

_LINE = re.compile(r"^<STREAMCMD:(SET|REM)VAR:(.*)>[ \t\r]*(?:\n|\Z)", re.MULTILINE)
_BLANK = re.compile(r"\[<STREAMCMD:(SET|REM)VAR:([^\]]*)>\]")


def take_commands(text: str, changes: Changes) -> str:
    """Note the commands in some lines of CG's format, and return the other lines."""
    for command in _LINE.finditer(text):
        _note(command, changes)
    return _LINE.sub("", text)


def read_blank(text: str, changes: Changes) -> None:
    """Note a command in Apertium's format. As for cg-proc, it must begin the text."""
    if command := _BLANK.match(text):
        _note(command, changes)


def _note(command: re.Match[str], changes: Changes) -> None:
    for item in filter(None, command[2].split(",")):
        if command[1] == "REM":
            changes[item] = None
        else:
            name, _, value = item.partition("=")
            changes[name or NO_VALUE] = value or NO_VALUE


def commands_for(names: Iterable[str], values: Mapping[str, str | None]) -> str:
    """The lines that give these variables the same values further down a pipe."""
    lines = []
    for name in sorted(names):
        value = values.get(name)
        assignment = "" if value in (None, NO_VALUE) else f"={value}"
        lines.append(f"<STREAMCMD:{'REM' if value is None else 'SET'}VAR:{name}{assignment}>\n")
    return "".join(lines)


def before_delimiter(text: str, delimiters: Sequence[Pattern]) -> str:
    """The lines of a text up to the first that TEXT-DELIMITERS match."""
    for line in re.finditer(r".+\n?", text):
        if line[0].strip() and any(matcher(pattern)(line[0]) for pattern in delimiters):
            return text[: line.start()]
    return text
