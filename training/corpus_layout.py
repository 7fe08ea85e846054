"""A tagged corpus as people save it, turned into text that the compiled readers take.

A plain corpus is passed on as it is, once its first lines and a search for quotes have shown that.
Any other is written anew in memory, and the user gets a note of each thing that was passed over.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice

from tagloom.compiler.folder import spreadsheet
from tagloom.compiler.folder.spreadsheet import (
    QUOTES_NOTE,
    SAMPLE,
    SEPARATORS,
    TITLE_LINES,
    Heading,
    Notes,
    Row,
)
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.formats import detection
from tagloom.runtime.formats.inputs import Column
from tagloom.training.corpus_table import Asked, is_content, is_markup, looks_plain, plain_lines
from tagloom.training.text import lines_of


@dataclass(frozen=True)
class Layout:
    """A corpus's text, and how to read it.

    Attributes:
        lines: If the text was written anew, the line of the file that each of its lines came from.
    """

    name: str
    data: bytes
    format: str
    column: Column = None
    given_column: Column = None
    lines: Sequence[int] = field(default=(), repr=False)

    @contextmanager
    def opened(self) -> Iterator[io.BytesIO]:
        """The text as a stream. An error in it is given its place in the file."""
        stream = io.BytesIO(self.data)
        stream.name = self.name
        try:
            yield stream
        except TagloomError as error:
            if not (self.lines and error.location):
                raise
            line = self.lines[min(error.location.line, len(self.lines)) - 1]
            raise TagloomError(error.cause, Location(self.name, line, 1)) from None


def plain(saved: Layout, word_column: int | None = None, is_format_named: bool = False) -> Layout:
    """The same corpus, with the words first and with nothing but tokens and markup."""
    if word_column is not None:
        _check_word_column(saved, word_column)
    if saved.format not in ("tsv", "slash", "conllu"):
        return saved
    head = lines_of(saved.data[: detection.HEAD_SIZE].decode(errors="ignore"))
    head = head[:-1] if len(saved.data) > detection.HEAD_SIZE and len(head) > 1 else head
    sample = [*islice(filter(is_content, head), SAMPLE)]
    notes: Notes = []
    is_table = is_format_named or word_column or isinstance(saved.column, int)
    if saved.format == "conllu":
        layout = _conllu(saved, head, notes)
    elif (saved.format == "slash" or not is_table) and _is_underscored(saved, sample):
        layout = _underscored(saved, notes)
    elif saved.format == "slash":
        layout = _without_title(saved, head, notes)
    else:
        layout = _table(saved, head, spreadsheet.separator_of(sample), word_column, notes)
    spreadsheet.tell(saved.name, notes)
    return layout


def _check_word_column(saved: Layout, word_column: int) -> None:
    if not isinstance(word_column, int) or word_column < 1:
        raise ValueError(f"the column of the words is a number from 1, not {word_column!r}")
    if saved.format == "conllu" and word_column != 2:
        raise ValueError("CoNLL-U has its words in column 2; for another column add --from tsv")
    if saved.format not in ("tsv", "conllu"):
        raise ValueError(f"the format {saved.format} has no columns to choose from")
    if saved.format == "tsv" and word_column == saved.column:
        raise ValueError(f"--word-column and --column both name column {word_column}")


def _rewritten(saved: Layout, lines: Sequence[tuple[int, str]], has_given: bool = False) -> Layout:
    data = "".join(f"{line}\n" for _, line in lines).encode()
    numbers = [number for number, _ in lines] or [1]
    return Layout(saved.name, data, "tsv", 2, 3 if has_given else None, numbers)


def _conllu(saved: Layout, head: Sequence[str], notes: Notes) -> Layout:
    """CoNLL-U that has been through a spreadsheet may have a title, a header and quotes."""
    rows = [Row(n, line, line.split("\t")) for n, line in enumerate(head[:TITLE_LINES], 1)]
    rows = [row for row in rows if row.line.strip()]
    count = next((at for at, row in enumerate(rows) if re.match(r'\s*"?[#\d]', row.line)), 0)
    heading = Heading(rows[: count - 1], rows[count - 1]) if count else Heading()
    if not (heading.columns("word") and heading.columns("tag")):
        heading = Heading(rows[:count])
    if any(spreadsheet.has_tab(row.line) for row in heading.title):
        heading = Heading()
    may_have_quotes = b'\t"\t' not in saved.data and (b'\t"' in saved.data or b'"#' in saved.data)
    if not (heading.size or may_have_quotes):
        return saved
    lines = lines_of(saved.data.decode())
    for row in rows[: heading.size]:
        lines[row.number - 1] = ""
    notes += heading.notes()
    if spreadsheet.has_quotes([line.split("\t") for line in lines if line and line[0] != "#"]):
        lines = ["\t".join(map(spreadsheet.unquoted, line.split("\t"))) for line in lines]
        notes.append(QUOTES_NOTE)
    return replace(saved, data="\n".join(lines).encode()) if notes else saved


def _title_line(lines: Sequence[str], mark: str, notes: Notes) -> int:
    """The number of a first line that has no tagged token, above a line that has; or 0."""
    content = [*islice((pair for pair in enumerate(lines, 1) if is_content(pair[1])), 2)]
    if len(content) < 2 or mark in content[0][1] or mark not in content[1][1]:
        return 0
    if "<" in content[0][1]:  # It may be several pieces of markup.
        return 0
    notes += Heading([Row(*content[0], [])]).notes()
    return content[0][0]


def _without_title(saved: Layout, head: Sequence[str], notes: Notes) -> Layout:
    if not (number := _title_line(head, "/", notes)):
        return saved
    lines = lines_of(saved.data.decode())
    lines[number - 1] = ""
    return replace(saved, data="\n".join(lines).encode())


def _is_underscored(saved: Layout, sample: Sequence[str]) -> bool:
    """Whether the tokens are word_TAG. The words and the tags of a table may hold _ as well."""
    if any(map(spreadsheet.has_tab, sample)) or detection.is_slash(
        saved.data[: detection.HEAD_SIZE]
    ):
        return False
    rows = [
        [token for token in spreadsheet.words_of(line) if not is_markup(token)] for line in sample
    ]
    rows = [row for row in rows[bool(sample and "_" not in sample[0]) :] if row]
    tokens = [token for row in rows for token in row]
    if min(_share_tagged(tokens), _share_tagged([row[0] for row in rows]) + 0.2) <= 0.75:
        return False
    width = {len(row) for row in rows}
    if width == {1} and spreadsheet.separator_of(sample) in SEPARATORS:
        return False
    if saved.format == "tsv" and len(width) == 1 and width != {1}:
        firsts = [row[0].rpartition("_")[2] for row in rows]
        others = [token.rpartition("_")[2] for row in rows for token in row[1:]]
        small = [any(tag != tag.upper() for tag in tags) for tags in (firsts, others)]
        if len(rows) < len(sample) - 1 or small == [True, False]:
            return False
        if small[0] and len({*firsts}) == len(firsts) and not {*firsts} & {*others}:
            cause = "this may be word_TAG, or columns whose words and tags hold _"
            raise TagloomError(f"{cause}; say --from slash or --from tsv", Location(saved.name))
    if sum(token[1:-1].count("_") > 1 for token in tokens) > 0.75 * len(tokens):
        cause = "most tokens hold several _, so it is not clear where their tags begin"
        raise TagloomError(f"{cause}; write them as word/TAG", Location(saved.name))
    return True


def _share_tagged(tokens: Sequence[str]) -> float:
    return sum("_" in token[1:-1] for token in tokens) / max(len(tokens), 1)


def _underscored(saved: Layout, notes: Notes) -> Layout:
    """The last underscore that leaves a tag divides a token, as the last slash does."""
    if isinstance(saved.column, int) or saved.given_column:
        raise ValueError("this is word_TAG, which has no columns to choose from")
    lines, mended = lines_of(saved.data.decode()), []
    title = _title_line(lines, "_", notes)
    for number, line in enumerate(lines, 1):
        is_skipped = is_markup(line) and ">_" not in line and line.count("<") == 1
        for token in [] if number == title or is_skipped else spreadsheet.words_of(line):
            if (at := token.rfind("_", 1, -1)) > 0:
                mended.append((number, f"{token[:at]}\t{token[at + 1 :]}"))
            elif not is_markup(token):
                place = Location(saved.name, number, f" {line} ".find(f" {token} ") + 1)
                raise TagloomError(f"expected word_TAG, not {spreadsheet.shown(token)}", place)
        mended.append((number, ""))
    notes.append((0, "read the tokens as word_TAG"))
    return _rewritten(saved, mended)


def _table(
    saved: Layout, head: Sequence[str], separator: str, word_column: int | None, notes: Notes
) -> Layout:
    asked = Asked(saved.name, word_column, saved.column, saved.given_column)
    text = saved.data.decode()
    if not spreadsheet.may_have_quotes(text) and looks_plain(asked, head[: 2 * SAMPLE], separator):
        return saved
    lines = plain_lines(asked, lines_of(text), separator, notes)
    return saved if lines is None else _rewritten(saved, lines, saved.given_column is not None)
