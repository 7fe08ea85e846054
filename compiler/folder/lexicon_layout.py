"""A lexicon as people save it, turned into lines of a word, its tags and their counts."""

import re
from collections.abc import Sequence

from tagloom.compiler.folder import spreadsheet
from tagloom.compiler.folder.spreadsheet import SAMPLE, SEPARATORS, Heading, Row
from tagloom.runtime.errors import Location, TagloomError

Lines = list[tuple[int, str]]
"""Each with its number in the file."""


def plain_lines(name: str, lines: Lines, text: str) -> Lines:
    """The `lines` of a `text` that are neither empty nor comments, as a plain lexicon has them."""
    separator = spreadsheet.separator_of([line for _, line in lines[:SAMPLE]])
    if not spreadsheet.may_have_quotes(text) and not _mended(name, lines[:SAMPLE], separator)[1]:
        return lines
    mended, notes = _mended(name, lines, separator)
    spreadsheet.tell(name, notes)
    return mended if notes else lines


def _mended(name: str, lines: Lines, separator: str) -> tuple[Lines, spreadsheet.Notes]:
    if _is_underscored([line for _, line in lines[:SAMPLE]]):
        entries = [(number, re.sub(r"^(\S+)_(?=\S)", "\\1\t", line)) for number, line in lines]
        return entries, [(0, "read each line as word_TAG")]
    rows = [Row(number, line, spreadsheet.split(line, separator)) for number, line in lines]
    notes = (
        [(0, f"split the columns at {SEPARATORS[separator]}")] if separator in SEPARATORS else []
    )
    if spreadsheet.has_quotes([row.cells for row in rows], separator):
        rows = spreadsheet.without_quotes(rows)
        notes.append(spreadsheet.QUOTES_NOTE)
    if notes:
        rows = [row for row in rows if _is_entry(row, separator)]
    heading = spreadsheet.heading_of(rows, separator, _tags)
    # A row with a count is an entry, however odd its tag.
    top = rows[: heading.size]
    if (counted := next((at for at, row in enumerate(top) if _has_count(row)), None)) is not None:
        heading = Heading(top[:counted])
    notes += heading.notes()
    rows = rows[heading.size :]
    if heading.header:
        rows = [row for row in rows if row.cells != heading.header.cells]
    _check_counts(name, heading, rows)
    if columns := _named_columns(heading):
        notes.append((0, f"read only the columns {', '.join(str(at + 1) for at in columns)}"))
        rows = [
            row._replace(cells=[row.cells[at] if at < len(row.cells) else "" for at in columns])
            for row in rows
        ]
    elif not heading.columns("word") and _is_numbered(rows):
        notes.append((0, "passed over the numbers in column 1"))
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return [(row.number, _line(name, row, separator)) for row in rows] if notes else lines, notes


def _tags(row: Row) -> list[str]:
    return [tag for cell in row.cells[1:] for tag in cell.split() if not tag.isdecimal()]


def _has_count(row: Row) -> bool:
    """A year at the end of a title is no count."""
    if len(row.cells) != 3 or not re.fullmatch(r"[0-9.]+", row.cells[2]):
        return False
    return spreadsheet.has_tab(row.line) or len(row.cells[2]) != 4


def _is_entry(row: Row, separator: str) -> bool:
    """A spreadsheet also writes empty rows, and quotes comments."""
    count = spreadsheet.filled(row.cells)
    if count == 1 and row.cells[0].startswith(";;;"):
        return False
    # Three commas in a row may be the word and the tag ",".
    return count > 0 or (separator == "," and len(row.cells) == 4)


def _is_underscored(lines: Sequence[str]) -> bool:
    """Each line is word_TAG, with or without a count."""
    pattern = re.compile(r"[^\s,;]+_[^\s\d_][^\s,;_]*([ \t]+\d+)?")
    fitting = [line for line in lines if pattern.fullmatch(line)]
    return len(fitting) > 0.8 * len(lines)


def _check_counts(name: str, heading: Heading, rows: Sequence[Row]) -> None:
    """Text in a column that the header calls the count would be taken for one more tag."""
    for at in heading.columns("count")[:1]:
        for row in rows:
            if not re.fullmatch(r"[-+.,\d\s]*([eE][-+]?\d+)?", cell := "".join(row.cells[at:][:1])):
                place = Location(name, row.number, row.line.rfind(cell) + 1)
                raise TagloomError(f"a count is a number, not {cell}", place, row.line)


def _named_columns(heading: Heading) -> list[int]:
    """The word, the tags and the count, unless the header has just those and in that order."""
    words, tags, counts = map(heading.columns, ("word", "tag", "count"))
    if not (heading.header and words and tags):
        return []
    if words[0] == 0 and tags[0] == 1 and not (counts and counts[0] > 2):
        named = spreadsheet.filled(heading.header.cells)
        if named <= 3 or not counts:
            return []
    return [words[0], tags[0], *counts[:1]]


def _is_numbered(rows: Sequence[Row]) -> bool:
    if len(rows) < 2 or rows[0].cells[0] not in ("0", "1"):
        return False
    numbers = enumerate(rows, int(rows[0].cells[0]))
    if not all(len(row.cells) > 2 and row.cells[0] == str(number) for number, row in numbers):
        return False
    return bool(
        spreadsheet.are_words([row.cells[1] for row in rows], [row.cells[2] for row in rows])
    )


def _line(name: str, row: Row, separator: str) -> str:
    if not row.cells[0]:
        cause = "the word is missing"
        if separator in SEPARATORS:
            cause += f'; if it is {separator} write it in quotes, as "{separator}"'
        raise TagloomError(cause, Location(name, row.number, 1), row.line)
    cells = row.cells[: spreadsheet.filled(row.cells)]
    if len(cells) == 1:
        cause = f"{cells[0]} has no tag; a line is WORD TAG [COUNT]"
        raise TagloomError(cause, Location(name, row.number, 1), row.line)
    # A line that was split at spaces keeps them, so that 1 200 is not taken for two columns.
    between = "\t" if separator in SEPARATORS or spreadsheet.has_tab(row.line) else " "
    return f"{cells[0]}\t{between.join(cells[1:])}"
