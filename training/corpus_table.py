"""A corpus in columns: which rows are tokens, and which columns hold the words and the tags."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from tagloom.compiler.folder import spreadsheet
from tagloom.compiler.folder.spreadsheet import QUOTES_NOTE, SAMPLE, SEPARATORS, Heading, Notes, Row
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.formats.inputs import Column

_MARKUP = re.compile(r"<(!--|[/?!]?[^\W\d][-\w.:]*(?=[ >]|/>))((?!>\t).)*(?<=>)")
_NUMBER = re.compile(r"[0-9]{1,9}")
_RANGE = re.compile(r"[0-9]+[-.][0-9]+")


class Asked(NamedTuple):
    """A file's name, and the columns that the user has named."""

    name: str
    word_column: int | None
    column: Column
    given_column: Column


def is_markup(line: str) -> bool:
    return "<" in line and bool(_MARKUP.fullmatch(line.strip(" \t")))


def is_content(line: str) -> bool:
    return bool(line.strip(" \t\v\f")) and not is_markup(line)


@dataclass(frozen=True)
class _Table:
    """Its columns count from 0."""

    rows: Sequence[Row]
    markup: Sequence[Row]
    skipped: frozenset[int]
    word: int
    tag: int
    sentence: int | None
    is_numbered: bool
    notes: Notes

    @property
    def is_plain(self) -> bool:
        return not self.notes and self.word == 0


def looks_plain(asked: Asked, head: Sequence[str], separator: str) -> bool:
    """Whether the first lines leave nothing to mend, and nothing for the rest to settle."""
    try:
        return _examined(asked, head, separator).is_plain
    except TagloomError:
        return False


def plain_lines(
    asked: Asked, lines: Sequence[str], separator: str, notes: Notes
) -> list[tuple[int, str]] | None:
    """The lines of a plain table, each with its number in the file; None if these are plain."""
    table = _examined(asked, lines, separator)
    notes += table.notes
    return None if table.is_plain else [*_plain_lines(asked, table, separator)]


def _examined(asked: Asked, lines: Sequence[str], separator: str) -> _Table:
    notes: Notes = []
    rows, markup = _rows(lines, separator, notes)
    numbers = {row.number for row in rows}
    heading, rows = _below_heading(asked, rows, separator, notes)
    word = _word_column(asked, heading, rows)
    tag = _tag_column(asked, heading, rows, word)
    sentence = next((at for at in heading.columns("sentence") if at not in (word, tag)), None)
    is_numbered = word > 0 and tag > 0 and sentence != 0 and _counts(rows)
    if asked.word_column is None and (word, tag) != (0, _named_column(asked, 2) - 1):
        found = f"read the words from column {word + 1} and the tags from column {tag + 1}"
        notes.append((0, f"passed over the token numbers, and {found}" if is_numbered else found))
    if sentence is not None:
        notes.append((0, f"began a sentence at each new value in column {sentence + 1}"))
    if is_numbered and (ranges := sum(bool(_RANGE.fullmatch(row.cells[0])) for row in rows)):
        notes.append((0, f"passed over multiword ranges and empty nodes ({ranges:,})"))
        rows = [row for row in rows if not _RANGE.fullmatch(row.cells[0])]
    skipped = frozenset(numbers.difference(row.number for row in rows))
    return _Table(rows, markup, skipped, word, tag, sentence, is_numbered, notes)


def _below_heading(
    asked: Asked, rows: list[Row], separator: str, notes: Notes
) -> tuple[Heading, list[Row]]:
    """A table with token numbers may also have comments, as CoNLL-U has."""
    first = (asked.word_column or 1) if asked.column != 1 else 0

    def tags_of(row: Row) -> Sequence[str]:
        return row.cells[first:]

    others = [
        row for row in rows if not row.cells[0].startswith("#") or spreadsheet.has_tab(row.line)
    ]
    if len(others) < len(rows) and _counts(others[1:]):
        heading = spreadsheet.heading_of(others, separator, tags_of)
        if _word_column(asked, heading, others[heading.size :]) > 0:
            notes.append((0, f"passed over comments ({len(rows) - len(others):,})"))
            rows = others
    heading = spreadsheet.heading_of(rows, separator, tags_of)
    notes += heading.notes()
    rows = rows[heading.size :]
    if heading.header and (again := [r.number for r in rows if r.cells == heading.header.cells]):
        notes.append((again[0], f"passed over repeats of the header ({len(again):,})"))
        rows = [row for row in rows if row.cells != heading.header.cells]
    if (
        rows
        and not heading.header
        and spreadsheet.filled(rows[0].cells) == 1 < spreadsheet.usual_width(rows)
    ):
        cause = "the tag is missing; if this line is a title, put an empty line after it"
        raise TagloomError(cause, Location(asked.name, rows[0].number, len(rows[0].cells[0]) + 1))
    return heading, rows


def _word_column(asked: Asked, heading: Heading, rows: Sequence[Row]) -> int:
    if asked.word_column:
        return asked.word_column - 1
    named = heading.columns("word")
    if not (named and heading.header):
        return _first_words(asked, rows)
    # A column called "text" may hold the whole sentence, beside one called "word".
    cells = heading.header.cells
    return min(named, key=lambda at: cells[at].lower() == "text")


def _rows(lines: Sequence[str], separator: str, notes: Notes) -> tuple[list[Row], list[Row]]:
    """The rows that have cells, without any quotes of a spreadsheet, and the lines of markup."""
    rows, markup = [], []
    for number, line in enumerate(lines, 1):
        if is_markup(bare := line.rstrip(separator)):
            markup.append(Row(number, bare, []))
        elif line.strip(" \t\v\f"):
            rows.append(Row(number, line, spreadsheet.split(line, separator)))
    if separator in SEPARATORS:
        notes.append((0, f"split the columns at {SEPARATORS[separator]}"))
        rows = [row for row in rows if row.number > 1 or not re.match('"?sep=', row.line)]
        width = spreadsheet.usual_width(row for row in rows if any(row.cells))
        # A spreadsheet writes an empty row as its separators alone.
        rows = [row for row in rows if any(row.cells) or len(row.cells) > width]
        rows = [_with_bare_separator(row, separator, width) for row in rows]
    if spreadsheet.has_quotes([row.cells for row in rows], separator):
        notes.append(QUOTES_NOTE)
        rows = [
            row for row in spreadsheet.without_quotes(rows) if any(row.cells) or '"' not in row.line
        ]
        alone = [r for r in rows if spreadsheet.filled(r.cells) == 1 and is_markup(r.cells[0])]
        markup += [Row(row.number, row.cells[0], []) for row in alone]
        numbers = {row.number for row in alone}
        rows = [row for row in rows if row.number not in numbers]
    return rows, markup


def _with_bare_separator(row: Row, separator: str, width: int) -> Row:
    """A bare comma as a cell leaves two empty cells, in a row that is too wide."""
    if len(row.cells) <= width:
        return row
    cells: list[str] = []
    for cell in row.cells:
        if not cell and cells and not cells[-1]:
            cells[-1] = separator
        else:
            cells.append(cell)
    return row._replace(cells=cells) if len(cells) == width and all(cells) else row


def _counts(rows: Sequence[Row]) -> bool:
    """Whether the first column counts the tokens, in each sentence or through the file."""
    cells = [row.cells[0] for row in rows if not _RANGE.fullmatch(row.cells[0])]
    if len(cells) < 2 or not all(map(_NUMBER.fullmatch, cells)):
        return False
    steps = [*pairwise(map(int, cells))]
    rises = sum(after == before + 1 for before, after in steps)
    restarts = sum(after <= min(before, 1) for before, after in steps)
    # A few rows may have been deleted.
    return rises > 0 and rises + restarts >= 0.95 * len(steps)


def _first_words(asked: Asked, rows: Sequence[Row]) -> int:
    """Column 0, unless that holds the numbers of tokens. Numbers may be words too."""
    if 2 in (asked.column, asked.given_column) or spreadsheet.usual_width(rows) < 3:
        return 0
    full = [row.cells for row in rows if len(row.cells) > 2]
    if not all(_NUMBER.fullmatch(cells[0]) or _RANGE.fullmatch(cells[0]) for cells in full):
        return 0
    tag = _named_column(asked, 3) - 1
    tags = [cells[tag] for cells in full if tag < len(cells)]
    if not isinstance(asked.column, int):
        # Column 3 may hold lemmas, so the words are compared with the column that varies least.
        others = ([c[at] for c in full if at < len(c)] for at in range(2, len(full[0])))
        varied = [cells for cells in others if not all(map(str.isdecimal, cells))]
        tags = min(varied, key=lambda cells: len({*cells}), default=tags)
    are_words = spreadsheet.are_words([cells[1] for cells in full], tags)
    if are_words is False:
        return 0
    if not _counts(rows):
        numbers = [int(cells[0]) for cells in full if cells[0].isdecimal()]
        steps = [after - before for before, after in pairwise(numbers)]
        if not (are_words and steps and sum(step in (0, 1) for step in steps) >= 0.7 * len(steps)):
            return 0
    elif are_words:
        return 1
    cause = "column 1 holds only numbers, which may be the words or may count them"
    remedy = "say where the words are with --word-column 1 or --word-column 2"
    raise TagloomError(f"{cause}; {remedy}", Location(asked.name, rows[0].number, 1))


def _named_column(asked: Asked, otherwise: int) -> int:
    return asked.column if isinstance(asked.column, int) else otherwise


def _tag_column(asked: Asked, heading: Heading, rows: Sequence[Row], word: int) -> int:
    """The one that the user or the header names, or else the one after the words."""
    if isinstance(asked.column, int):
        return asked.column - 1
    names = [cell.lower() for cell in heading.header.cells] if heading.header else []
    if asked.column in names:
        return names.index(asked.column)
    named = heading.columns("tag")
    if len(named) == 1 or word + 1 in named:
        return word + 1 if word + 1 in named else named[0]
    width = max((spreadsheet.filled(row.cells) for row in rows[:SAMPLE]), default=0)
    is_guessed = word > 0 and asked.word_column is None
    if named or (is_guessed and width > word + 2) or 0 < word == width - 1:
        cause = f"the words are in column {word + 1}, and it is not clear which column has the tags"
        raise TagloomError(f"{cause}; name it with --column", Location(asked.name))
    return word + 1


def _plain_lines(asked: Asked, table: _Table, separator: str) -> Iterator[tuple[int, str]]:
    """The word, the tag and any given value of each row, with the markup and the empty lines."""
    wanted = {"word": table.word, "tag": table.tag}
    if table.tag < 0:
        raise ValueError("the column of the tags is a number from 1")
    if table.word + 1 in (asked.column, asked.given_column):
        cause = f"column {table.word + 1} has the words, so it cannot have the tags or be given"
        raise ValueError(f"{cause}; name their columns with --word-column and --column")
    if isinstance(asked.given_column, str):
        cause = f"this is tsv, which has no column {asked.given_column}"
        raise TagloomError(cause, Location(asked.name))
    if asked.given_column == table.tag + 1:
        cause = f"column {asked.given_column} is both given and to be learned"
        raise ValueError(f"{cause}; name that with --column")
    if asked.given_column:
        wanted["given value"] = asked.given_column - 1
    width = spreadsheet.usual_width(table.rows)
    least = min(width, spreadsheet.usual_width(_trimmed(row) for row in table.rows[:SAMPLE]))
    last, sentence, count = 0, "", -1
    for row in sorted([*table.rows, *table.markup]):
        cells, place = row.cells, Location(asked.name, row.number, 1)
        is_new = any(number not in table.skipped for number in range(last + 1, row.number))
        last = row.number
        if (cells and (spreadsheet.filled(cells) or len(cells)) > width) or 0 < len(cells) < least:
            cause = f"this line has {len(cells)} columns, and most have {width}"
            if separator in SEPARATORS and len(cells) > width:
                cause += f'; write a word that holds {separator} in quotes, as "{separator}"'
            raise TagloomError(cause, place)
        for what, at in wanted.items() if cells else ():
            if at >= len(cells) or not cells[at]:
                raise TagloomError(f"the {what} is missing: expected it in column {at + 1}", place)
            if "\t" in cells[at]:
                raise TagloomError(f"a {what} cannot hold a tab", place)
        if cells and table.sentence is not None:
            value = "".join(cells[table.sentence : table.sentence + 1]) or sentence
            is_new, sentence = is_new or value != sentence, value
        elif cells and table.is_numbered:
            is_new, count = is_new or int(cells[0]) <= min(count, 1), int(cells[0])
        if is_new:
            yield row.number, ""
        yield row.number, "\t".join(cells[at] for at in wanted.values()) if cells else row.line


def _trimmed(row: Row) -> Row:
    return row._replace(cells=row.cells[: spreadsheet.filled(row.cells)])
