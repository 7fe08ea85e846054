"""The notation for the forms of rules and of features: `tag@-1 suffix2@0`, `word@1..3`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tagloom.runtime.errors import Location, TagloomError, suggest


class Slot(NamedTuple):
    """Something about the token at some offset from `first` to `last`."""

    name: str
    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.name}@{self.first}" + f"..{self.last}" * (self.last != self.first)


Template = tuple[Slot, ...]


def parse_template(line: str, place: Location, names: Sequence[str]) -> Template:
    """Slots with blanks between them. What they may ask is among `names`."""
    slots: list[Slot] = []
    for field in re.finditer(r"\S+", line):
        match = re.fullmatch(r"([^@]+)@([-+]?[0-9]{1,9})(?:\.\.([-+]?[0-9]{1,9}))?", field[0])
        if not match:
            cause = f"expected a name and an offset, as in tag@-1, not {field[0]}"
        elif match[1] not in names:
            hint = suggest(match[1], list(names)) or f"; the names are {', '.join(names)}"
            cause = f"a template cannot ask for {match[1]}{hint}"
        elif (slot := Slot(match[1], int(match[2]), int(match[3] or match[2]))) in slots:
            cause = f"this template has {slot} already"
        elif slot.first > slot.last:
            cause = f"a range goes from left to right; write {slot.last}..{slot.first}"
        elif slot.name == "tag" and slot.first <= 0 <= slot.last:
            cause = "the tag at 0 is the one to be decided; ask for tags beside it"
        else:
            slots.append(slot)
            continue
        raise TagloomError(cause, place._replace(column=field.start() + 1), line)
    return tuple(slots)


def template_text(template: Template) -> str:
    return " ".join(map(str, template))
