"""An analyser's stream in CG's format, whatever it came in, piece by piece."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice

from tagloom.compiler.reference.cg.formats import Apertium, Cg
from tagloom.compiler.rules import ConstraintGrammar
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.stream_text import Changes, commands_for, read_blank
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files.charsets import with_line_feeds
from tagloom.runtime.formats import registry
from tagloom.runtime.formats.detection import HEAD_SIZE

_REMEMBERED, _IN_A_PIECE = 1 << 15, 1 << 12


def detected(pieces: Iterable[bytes]) -> tuple[str | None, Iterator[bytes]]:
    """The format of a stream, if it is one, and all its pieces again. Only the first are read."""
    rest, head = iter(pieces), b""
    while len(head) < HEAD_SIZE and (piece := next(rest, None)) is not None:
        head += piece
    return registry.by_content(head[:HEAD_SIZE], registry.AMBIGUOUS), chain([head], rest)


def as_cg(
    name: str, pieces: Iterable[bytes], format: str | None, grammar: ConstraintGrammar
) -> Iterator[str]:
    """`pieces` have whole characters. Every line of the result ends in a line feed alone."""
    if not format:
        format, pieces = detected(pieces)
    if format == "apertium":
        lines = _from_apertium(name, map(bytes.decode, pieces), grammar)
        while some := [*islice(lines, _IN_A_PIECE)]:
            yield re.sub(r"\r\n?", "\n", "".join(some))
        return
    for text in map(bytes.decode, with_line_feeds(iter(pieces))):
        if format not in registry.AMBIGUOUS and text.strip():
            advice = "give a cg or apertium stream, or a model with -m"
            raise TagloomError(f"constraints choose among readings; {advice}", Location(name))
        yield text


def _from_apertium(name: str, pieces: Iterable[str], grammar: ConstraintGrammar) -> Iterator[str]:
    """What stood between cohorts is kept for META: tags, as a line that is not a cohort."""
    options = Options(split_mappings=True)
    reader, writer = Apertium(grammar, options, name), Cg(grammar, options, name)
    lines_of = lru_cache(_REMEMBERED)(lambda unit: writer.cohort(reader.cohort_of(unit), False))
    for number, (between, unit) in enumerate(reader.units(pieces)):
        if remark := " ".join(between.split()):
            yield _commands(between) + (f":{remark}\n" if number else "")
        if unit is not None:
            yield lines_of(unit)


def _commands(blank: str) -> str:
    """The lines that set variables as a blank of Apertium's format does."""
    changes: Changes = {}
    read_blank(blank, changes)
    return commands_for(changes, changes)
