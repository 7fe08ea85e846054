"""The three files of a model's [columns], read and written as text. Tabs divide their fields.

the table      WORD LEMMA UPOS XPOS FEATS [COUNT]
the rewrites   UPOS XPOS FEATS FROM TO [COUNT]
the weights    a template on a line of its own; then lines of its values, and parts with weights
"""

import os
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tagloom.compiler.folder import spreadsheet
from tagloom.compiler.folder.counts import is_comment
from tagloom.compiler.folder.settings import Columns
from tagloom.compiler.folder.weight_files import (
    WEIGHT_RANGE,
    Features,
    numbered_lines,
    read_weight,
    section_lines,
    split_feature,
)
from tagloom.runtime.columns.analysis import (
    ANY,
    BEGINNING,
    CASES,
    EMPTY,
    ENDING,
    LONGEST_AFFIX,
    REACH,
    SEARCH_LIMIT,
    SHAPE,
    SLOT_LIMIT,
    TEMPLATE_LIMIT,
    WORD_ATTRIBUTES,
    Analysis,
    Slot,
)
from tagloom.runtime.core.spelling import SHAPES, composed, lower
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path, name_of

COLUMN_FILES = Columns("analyses.tsv", "rewrites.tsv", "analysis-weights.tsv")
"""The names that training gives them."""
_VIEW = re.compile(r"(upos|xpos|feats|[A-Z][\w\[\]]*)(\+(upos|xpos|feats|[A-Z][\w\[\]]*))*")
_BLANK = re.compile(r"\s")

_TABLE_HEADER = """\
;;; A word, its lemma, UPOS, XPOS and FEATS, and how often training saw them together. A line
;;; without a count is final: under its tag, the word then has only its lines without a count.
"""
_REWRITES_HEADER = """\
;;; Lemmas of words that the table lacks. A line has a UPOS, XPOS and FEATS, where * is any; then
;;; an ending, a beginning or a shape, what that becomes, and the number of words that showed it.
;;; A line without a count is final.
"""
_WEIGHTS_HEADER = """\
;;; Weights that choose among a word's analyses. Under each template, a line has a value for each
;;; of its slots, and then parts of analyses, each with what it adds to their scores.
"""


class Entry(NamedTuple):
    """A line of the table. A count of 0 means that it gave none."""

    word: str
    lemma: str
    analysis: Analysis
    count: int = 0  # type: ignore[assignment]
    line: int = 0


class Rewrite(NamedTuple):
    """An ENDING or a BEGINNING `old` becomes `new`; or a word of the SHAPE `old` gets that case."""

    pattern: Analysis
    kind: int
    old: str
    new: str
    count: int = 0  # type: ignore[assignment]
    line: int = 0


Template = tuple[Slot, ...]
Weights = dict[Template, Features]
"""For each template, the values of its slots, with a weight for some parts."""


@dataclass(frozen=True)
class ColumnSource:
    """If it was read from files, `weight_lines` has the number of each line of the weights."""

    entries: list[Entry] = field(default_factory=list)
    rewrites: list[Rewrite] = field(default_factory=list)
    weights: Weights = field(default_factory=dict)
    weight_lines: dict[tuple[Template, tuple[str, ...]], int] = field(default_factory=dict)

    @property
    def has_lemmas(self) -> bool:
        return bool(self.rewrites) or any(entry.lemma != EMPTY for entry in self.entries)


def read_columns(folder: Path, settings: Columns) -> ColumnSource:
    entries = read_entries(os.path.join(folder, settings.table))
    rewrites = read_rewrites(os.path.join(folder, settings.rewrites)) if settings.rewrites else []
    if not settings.weights:
        return ColumnSource(entries, rewrites)
    parts = {part for analysis in {e.analysis for e in entries} for part in analysis.parts()}
    source = ColumnSource(entries, rewrites)
    _read_weights(os.path.join(folder, settings.weights), parts, source)
    return source


def columns_texts(source: ColumnSource, settings: Columns) -> dict[str, str]:
    """By the names of their files."""
    return {
        settings.table: entries_text(source.entries),
        settings.rewrites: rewrites_text(source.rewrites),
        settings.weights: weights_text(source.weights),
    }


def _rows(path: Path, form: str) -> Iterator[tuple[int, list[str], int]]:
    """The number of each line, its five fields and its count. A spreadsheet's quotes come off."""
    lines = list(numbered_lines(path))
    rows = [line.split("\t") for _, line in lines]
    with_quotes = [row for row, (_, line) in zip(rows, lines, strict=True) if '"' in line]
    if spreadsheet.has_quotes(with_quotes):
        rows = [[*map(spreadsheet.unquoted, row)] for row in rows]
        spreadsheet.tell(name_of(path), [spreadsheet.QUOTES_NOTE])
    for (number, line), row in zip(lines, rows, strict=True):
        if len(row) == 1 and is_comment(spreadsheet.unquoted(line)):
            continue
        count = row[5].strip(" ") if len(row) == 6 else "0"
        if len(row) not in (5, 6) or "" in row:
            cause = f"a line is {form} [COUNT], with a tab between them and _ for an empty one"
        elif not (count.isascii() and count.isdigit() and len(count) < 16):
            cause = f"a count is a whole number in digits 0 to 9, not {count}"
        else:
            yield number, row[:5], int(count)
            continue
        raise TagloomError(cause, Location(name_of(path), number, 1), line)


def analysis_fault(analysis: Analysis) -> str | None:
    faulty = next(filter(_BLANK.search, analysis), None)
    return faulty and f"a tag cannot hold a blank: {faulty!r}"


def read_entries(path: Path) -> list[Entry]:
    entries, analyses = [], dict[tuple[str, ...], Analysis]()
    for number, (word, lemma, *tags), count in _rows(path, "WORD LEMMA UPOS XPOS FEATS"):
        if (analysis := analyses.get(tuple(tags))) is None:
            analysis = analyses[tuple(tags)] = Analysis(*(tag.strip(" ") for tag in tags))
            if cause := analysis_fault(analysis):
                raise TagloomError(cause, Location(name_of(path), number))
        entries.append(Entry(composed(word), composed(lemma), analysis, count, number))
    if not entries:
        raise TagloomError("there are no words in this table", Location(name_of(path)))
    return entries


def entries_text(entries: list[Entry]) -> str:
    rows = [(entry.word, entry.lemma, *entry.analysis, entry.count) for entry in entries]
    return _TABLE_HEADER + _text(rows)


def _text(rows: list[tuple[str, str, str, str, str, int]]) -> str:
    """Fields that would be taken for a spreadsheet's quoting are quoted, and so read back whole."""
    lines = [[*row[:5], *[str(row[5])] * bool(row[5])] for row in rows]
    if spreadsheet.has_quotes([line for line in lines if '"' in "".join(line)]):
        lines = [[*map(spreadsheet.quoted, line)] for line in lines]
    return "".join("\t".join(line) + "\n" for line in lines)


def read_rewrites(path: Path) -> list[Rewrite]:
    rewrites = []
    for number, (*tags, old, new), count in _rows(path, "UPOS XPOS FEATS FROM TO"):
        pattern, old, new = Analysis(*tags), composed(old), composed(new)
        cause = analysis_fault(pattern)
        if old.startswith(ANY) and new.startswith(ANY):
            kind, old, new = ENDING, old[1:], new[1:]
        elif old.endswith(ANY) and new.endswith(ANY):
            kind, old, new = BEGINNING, old[:-1], new[:-1]
        else:
            kind = SHAPE
            if old not in SHAPES or new not in CASES:
                cause = "a rewrite is like *ies *y, or ge* *, or else a shape and one of "
                cause += f"{', '.join(CASES)}; the shapes are {', '.join(SHAPES)}"
        if kind != SHAPE and len(old) > LONGEST_AFFIX:
            cause = f"an ending or a beginning has {LONGEST_AFFIX} characters at most"
        if kind != SHAPE and old != lower(old):
            cause = f"a rewrite sees the word in lower case; write {lower(old)}"
        if cause:
            raise TagloomError(cause, Location(name_of(path), number))
        rewrites.append(Rewrite(pattern, kind, old, new, count, number))
    return rewrites


def rewrite_text(rewrite: Rewrite) -> tuple[str, str]:
    form = {ENDING: "*{}", BEGINNING: "{}*", SHAPE: "{}"}[rewrite.kind]
    return form.format(rewrite.old), form.format(rewrite.new)


def rewrites_text(rewrites: list[Rewrite]) -> str:
    return _REWRITES_HEADER + _text([(*r.pattern, *rewrite_text(r), r.count) for r in rewrites])


def parse_template(line: str, place: Location) -> Template:
    """Slots such as `tag@-1`, or `word@<AUX,VERB` for the nearest token with such a UPOS."""
    slots = []
    for found in re.finditer(r"\S+", line):
        match = re.fullmatch(r"([^@]+)@(?:([-+]?[0-9]{1,2})|([<>])([^,]+(?:,[^,]+)*))", found[0])
        cause = "expected a name and a place, as in tag@-1 or word@<AUX,VERB, not " + found[0]
        if match:
            name, offset, side, among = match.groups()
            offset = int(offset or (-1 if side == "<" else 1))
            slot = Slot(name, offset, tuple(among.split(",")) if among else ())
            if not (cause := _slot_fault(slot)):
                slots.append(slot)
                continue
        raise TagloomError(cause, place._replace(column=found.start() + 1), line)
    if len(slots) > SLOT_LIMIT:
        raise TagloomError(f"a template has {SLOT_LIMIT} slots at most", place, line)
    return tuple(slots)


def _slot_fault(slot: Slot) -> str:
    name, offset, _ = slot
    if abs(offset) > REACH:
        return f"an offset is from -{REACH} to {REACH}"
    if name in ("word", "tag"):
        return ""
    if name in WORD_ATTRIBUTES:
        return f"{name} is known only of the word itself; write {name}@0" if offset else ""
    if _VIEW.fullmatch(name):
        return "" if offset else f"{name} at 0 is to be decided; ask for it beside the word"
    names = ["word", "tag", *WORD_ATTRIBUTES, "upos", "xpos", "feats"]
    hint = suggest(name, names) or f"; the names are {', '.join(names)} and features such as Case"
    return f"a template cannot ask for {name}{hint}"


def _read_weights(path: Path, known_parts: Collection[str], into: ColumnSource) -> None:
    """A part that no analysis has only gets a warning, since its lines may have been removed."""
    weights = into.weights
    name, template, met = name_of(path), None, set(known_parts)
    for number, line in numbered_lines(path):
        if "\t" not in line:
            template = parse_template(line, Location(name, number, 1))
            rows = weights.setdefault(template, {})
            searches = {slot.among for slots in weights for slot in slots if slot.among}
            if len(weights) <= TEMPLATE_LIMIT and len(searches) <= SEARCH_LIMIT:
                continue
            cause = f"there may be {TEMPLATE_LIMIT} templates at most, "
            cause += f"and {SEARCH_LIMIT} different lists of UPOS after < or >"
        elif template is None:
            cause = "a template must come first, on a line of its own"
        elif not (feature := split_feature(line, len(template))):
            slots = " ".join(map(str, template))
            cause = f"expected a value for each slot of {slots}, then parts each with a weight"
        else:
            values, parts, numbers = feature
            try:
                row = dict(zip(parts, map(read_weight, numbers), strict=True))
            except ValueError:
                raise TagloomError(WEIGHT_RANGE, Location(name, number, 1), line) from None
            if values not in rows and len(row) == len(parts):
                rows[values], into.weight_lines[template, values] = row, number
                for part in () if met.issuperset(parts) else sorted(set(parts) - met):
                    met.add(part)
                    cause = f"no analysis of the table has {part}{suggest(part, [*known_parts])}"
                    warnings.warn(f"{Location(name, number)}: warning: {cause}", stacklevel=2)
                continue
            cause = "these values have a line already, or this line has a part twice"
        raise TagloomError(cause, Location(name, number, 1), line)


def weights_text(weights: Weights) -> str:
    return _WEIGHTS_HEADER + "\n".join(section_lines(weights.items())) + "\n"
