"""A table of words and tags as people save it: its separator, its quotes, its title and header.

Corpora and lexicons share this. Any text may be a word or a tag, so each test here asks for
evidence that a plain table would not give, and what it finds is told to the user in a note.
"""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from tagloom.runtime.errors import Location

SAMPLE = 200
"""So many lines show whether a table is plain. Only quotes may first appear after them."""
TITLE_LINES = 10
# With so many rows, one tag that is spelled unlike all the others is a column's name.
_MANY_ROWS = 50

SEPARATORS = {",": "commas", ";": "semicolons"}
_NAMES = {
    "word": "word words token tokens form forms wordform text orth term wort wortform mot forme "
    "palabra forma parola palavra woord ord sana kelime sözcük słowo slovo слово 词 単語",
    "tag": "tag tags pos postag postags upos xpos upostag xpostag cpos cpostag partofspeech label "
    "labels class wordclass category gold goldtag chunk chunktag ner nertag nertags wortart "
    "étiquette catégorie etiqueta categoría categoria etichetta etiket ordklass тег частьречи 词性",
    "count": "count counts freq frequency anzahl häufigkeit fréquence frecuencia частота",
    "sentence": "sentence sent sentenceid sentid sentenceno sentno sentencenumber sentenceidx satz",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}

# A spreadsheet doubles a quote inside quotes. R puts a backslash before it.
_DOUBLED, _ESCAPED = r'"(?:[^"\t\n]|"")*"', r'"(?:[^"\t\n\\]|\\"|\\(?!"))*"'
_QUOTED = re.compile(f"{_DOUBLED}|{_ESCAPED}")
_QUOTED_CELL = re.compile(r'"(?<!\S")[^\t\r\n]+"(?!\S)')
_BLANKS = re.compile("[ \t\v\f]+")

Notes = list[tuple[int, str]]
"""Each has the number of its line, or 0 if it is about the whole file."""
QUOTES_NOTE = (0, "took off a spreadsheet's quotes")


class Row(NamedTuple):
    """A line that is not empty, with its number from 1."""

    number: int
    line: str
    cells: list[str]


class Heading(NamedTuple):
    """The rows above the first entry."""

    title: Sequence[Row] = ()
    header: Row | None = None

    @property
    def size(self) -> int:
        return len(self.title) + bool(self.header)

    def columns(self, kind: str) -> list[int]:
        """Those, from 0, that the header names as a "word", "tag", "count" or "sentence"."""
        cells = self.header.cells if self.header else []
        return [at for at, cell in enumerate(cells) if _kind(cell) == kind]

    def notes(self) -> Notes:
        rows = [("title", row) for row in self.title]
        rows += [("header", self.header)] if self.header else []
        return [(row.number, f"passed over the {what} {shown(row.line)}") for what, row in rows]


def tell(name: str, notes: Notes) -> None:
    for number, note in notes:
        warnings.warn(f"{Location(name, number)}: note: {note}", stacklevel=2)


def shown(line: str) -> str:
    line = " ".join(line.split())
    return repr(line if len(line) < 60 else f"{line[:60]}…")


def words_of(line: str) -> list[str]:
    """Split at ASCII blanks only, as the compiled readers split."""
    return [word for word in _BLANKS.split(line) if word]


def has_tab(line: str) -> bool:
    return "\t" in line.rstrip()


def separator_of(lines: Sequence[str]) -> str:
    """A tab, a space, a comma or a semicolon, from the first lines that are not empty."""
    if not lines or sum(map(has_tab, lines)) * 2 >= len(lines):
        return "\t"
    if declared := re.fullmatch(r'"?sep=([,;])"?\s*', lines[0]):
        return declared[1]
    fitting = {}
    for mark in SEPARATORS:
        rows = [split(line, mark) for line in lines if line.strip(f"{mark} ")]
        if any(_has_names(cells) for cells in rows[:TITLE_LINES]):
            return mark
        rows = [cells for cells in rows if len(cells) > 1]
        if len(rows) * 2 > sum(bool(line.strip(f"{mark} ")) for line in lines):
            fitting[mark] = rows
    # Tags may hold either mark in every row, and words do not, so the mark that comes first wins.
    for mark in sorted(fitting, key=lambda mark: sum(len(cells[0]) for cells in fitting[mark])):
        rows = [words for line in lines if (words := words_of(line))]
        spaced = [words for words in rows if len(words) > 1]
        after_mark = [words for words in spaced if words[0].endswith(mark) and words[0] != mark]
        if len(spaced) * 2 <= len(rows) or len(after_mark) > max(1, 0.8 * len(spaced)):
            return mark
    return " "


@cache
def _cell_pattern(mark: str) -> re.Pattern[str]:
    return re.compile(f"(?:^|{mark}) *((?:{_DOUBLED}|{_ESCAPED})(?= *(?:{mark}|$))|[^{mark}]*)")


def split(line: str, separator: str) -> list[str]:
    """A line's cells, with any quotes. A quote that nothing closes in its cell is a character."""
    if separator not in SEPARATORS:
        if has_tab(line):
            return [cell.strip(" ") for cell in line.split("\t")]
        if line.startswith('"') and all(map(_QUOTED.fullmatch, cells := _spaced(line))):
            return cells
        return words_of(line) or [line]
    if '"' not in line:
        return [cell.strip(" \t") for cell in line.split(separator)]
    # The blank keeps an empty first cell from being taken for the start of the second.
    return [cell.strip(" \t") for cell in _cell_pattern(separator).findall(f" {line}")]


def _spaced(line: str) -> list[str]:
    return re.findall(rf"(?:{_DOUBLED}|{_ESCAPED})(?!\S)|\S+", line)


def filled(cells: Sequence[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def usual_width(rows: Iterable[Row]) -> int:
    """The commonest number of cells. Of two as common, the later is less likely a title's."""
    widths = Counter(reversed([len(row.cells) for row in rows]))
    return widths.most_common(1)[0][0] if widths else 0


def unquoted(cell: str) -> str:
    if not cell.startswith('"') or not _QUOTED.fullmatch(cell):
        return cell
    escape = '""' if re.fullmatch(_DOUBLED, cell) else '\\"'
    return cell[1:-1].replace(escape, '"').strip(" ")


def quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def may_have_quotes(text: str) -> bool:
    """A quick test of a whole file, which nearly every plain one fails."""
    return '\n"\t' not in text and '\t"\t' not in text and bool(_QUOTED_CELL.search(text))


def has_quotes(rows: Sequence[Sequence[str]], separator: str = "\t") -> bool:
    """Whether the quotes around cells are a spreadsheet's, and no part of the words.

    A spreadsheet leaves no quote bare. It quotes every cell of text, or else every cell that holds
    a certain character. So "no" among bare words keeps its quotes, as does "," beside a
    bare comma.
    """
    if separator in SEPARATORS:
        return any(cell != unquoted(cell) for cells in rows for cell in cells)
    cells = {cell for cells in rows for cell in cells}
    inside = {cell for cell in cells if cell.startswith('"') and _QUOTED.fullmatch(cell)}
    bare = "".join(cells - inside)
    # Two quotes may be an empty cell, but they may also be a word or a tag.
    inside.discard('""')
    if not inside or '"' in bare:
        return False
    if sum(len(inside.intersection(cells[1:])) > 0 for cells in rows) * 2 > len(rows):
        return True
    marks = [mark for mark in '",;' if mark not in bare and separator == "\t"]
    return any(mark in cell[1:-1] for cell in inside for mark in marks)


def without_quotes(rows: Iterable[Row]) -> list[Row]:
    return [
        row._replace(cells=[*map(unquoted, row.cells)]) if '"' in row.line else row for row in rows
    ]


def _kind(cell: str) -> str | None:
    return _KINDS.get(re.sub(r"[\W_]", "", cell.lower())) if len(cell) < 30 else None


def _has_names(cells: Sequence[str]) -> bool:
    return {"word", "tag"} <= {*map(_kind, cells)}


def heading_of(
    rows: Sequence[Row], separator: str, tags_of: Callable[[Row], Sequence[str]]
) -> Heading:
    """A row is a title or a header only if no row below it has what would be its tags."""
    top = rows[:TITLE_LINES]
    named = next((at for at, row in enumerate(top) if _has_names(row.cells)), None)
    if named is not None:
        header = rows[named]
        tags = {tag for row in rows[named:] if row.cells != header.cells for tag in tags_of(row)}
        is_late = any(_is_entry(row, header, tags_of, tags) for row in top[:named])
        if not is_late and _is_header(header, rows[named + 1 :]):
            return Heading(top[:named], header)
    count = 0
    while count < min(TITLE_LINES, len(rows) - 1) and _is_title(rows, count, separator, tags_of):
        count += 1
    if len(rows) > count + _MANY_ROWS and _is_prose(rows[count], rows[count + 1 :], tags_of):
        return Heading(rows[:count], rows[count])
    return Heading(rows[:count])


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row that has the names of columns is not the word "word" with a tag."""

    def recurs(at: int) -> bool:
        # POS is also Penn's tag of the possessive, which the word "word" never has.
        cell, others = row.cells[at], (other.cells for other in below if other.cells != row.cells)
        return cell != "POS" and any(cells[at : at + 1] == [cell] for cells in others)

    if any(cell.isdecimal() for cell in row.cells) or (row.cells[1].isupper() and recurs(1)):
        return False
    return not all(map(recurs, Heading(header=row).columns("tag")))


def _is_entry(
    row: Row, header: Row, tags_of: Callable[[Row], Sequence[str]], tags: Collection[str]
) -> bool:
    """Whether a row above a header is a token after all."""
    is_alike = has_tab(row.line) == has_tab(header.line) and filled(row.cells) == len(header.cells)
    is_bare = has_tab(row.line) and " " not in row.line and not row.cells[0].endswith(":")
    return is_alike and (is_bare or any(tag in tags or tag.isupper() for tag in tags_of(row)))


def _is_title(
    rows: Sequence[Row], at: int, separator: str, tags_of: Callable[[Row], Sequence[str]]
) -> bool:
    row, below = rows[at], rows[at + 1 :]
    words = words_of(" ".join(row.cells))
    if len(words) < 2:
        # One word may be a token that lacks its tag, unless it stands apart.
        return below[0].number > row.number + 1 and filled(below[0].cells) > 1
    if separator == " ":
        is_wider = len(words) > 1 + max(len(other.cells) for other in below[-SAMPLE:])
        is_apart = _is_prose(row, below, lambda row: row.cells[1:])
        is_apart |= is_wider and len({len(other.cells) for other in below}) == 1 < len(below)
    elif separator == "\t":
        is_apart = not has_tab(row.line) and all(
            has_tab(other.line) for other in below[min(TITLE_LINES, len(below) - 1) :]
        )
    else:
        is_apart = filled(row.cells) == 1 or (
            f"{separator} " in row.line and f"{separator} " not in below[-1].line
        )
    if not is_apart:
        return False
    entries = [other for other in below if separator != "\t" or has_tab(other.line)]
    tags = {tag for other in entries for tag in tags_of(other)}
    # An entry that was typed with spaces has tags, or words that are spelled like them.
    is_spelled_so = all(word == word.upper() for word in words[1:]) and not words[0].isupper()
    is_spelled_so &= not words[1].isdecimal() or any(tag.isdecimal() for tag in tags)
    if is_spelled_so or (words[0].islower() and any(tag.islower() for tag in tags)):
        return False
    # A long title may well hold a word that is also a tag.
    suspects = words[1:2] if len(words) > usual_width(entries) + 1 else words[1:]
    return all(word.isdecimal() for word in tags.intersection(suspects))


def _is_prose(row: Row, below: Sequence[Row], tags_of: Callable[[Row], Sequence[str]]) -> bool:
    """Whether a row has a word in small letters for a tag, and all the other tags are capitals."""
    if not any(len(tag) > 3 and tag.isalpha() and tag != tag.upper() for tag in tags_of(row)):
        return False
    own = {tag for tag in tags_of(row) if not tag.isdecimal()}
    entries = [other for other in below if other.cells != row.cells]
    if len(entries) < 2 or any(own.intersection(tags_of(other)) for other in entries):
        return False
    # The first of them may be more of the title.
    tags = {tag for other in entries[min(2, len(entries) // 3) :] for tag in tags_of(other)}
    return any(map(str.isupper, tags)) and all(tag == tag.upper() for tag in tags)


def are_words(cells: Collection[str], beside: Collection[str]) -> bool | None:
    """Whether a column holds words, and the one `beside` it tags. None leaves that open."""
    own, other = {*cells}, {*beside}
    if len(own) == 1 or all(cell.isdecimal() for cell in other):
        return False
    own_small, other_small = (
        any(not c.isascii() or c != c.upper() for c in s) for s in (own, other)
    )
    if len(own) > len(other) or (own_small and not other_small):
        return own_small or (None if len(own) < _MANY_ROWS else True)
    return None if own_small else False
