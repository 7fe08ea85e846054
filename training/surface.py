"""How a treebank's sentences were written: their text, and where each token stands in it.

A *token* is a piece of the text, and a *word* is what gets a tag. They differ where CoNLL-U has a
range: the token "au" is the words "à" and "le". The compiled reader passes over ranges and
comments, so those are read here, from text that it has found sound.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from tagloom.training.text import lines_of

_BLANKS = " \t\v\f"
_TEXT = re.compile(r"#\s*text\s*=(.*)")
_PARAGRAPH = re.compile(r"#\s*new(par|doc)\b")


class SurfaceToken(NamedTuple):
    """`form` is the sentence's text[start:end], and may hold blanks, as "500 000" does."""

    form: str
    start: int
    end: int
    words: tuple[str, ...]


@dataclass(frozen=True)
class Surface:
    """One sentence. Without `space_after`, the next one touches it."""

    text: str
    tokens: list[SurfaceToken]
    space_after: bool = True
    opens_paragraph: bool = False


def read_surfaces(conllu: str) -> list[Surface] | None:
    """One for each sentence of sound CoNLL-U, or None if it does not say how it was written."""
    if "SpaceAfter=No" not in conllu and not re.search(r"(?m)#\s*text\s*=", conllu):
        return None
    # One object for each distinct form, which keeps a large corpus small.
    shared = cache(lambda *forms: forms)
    surfaces = []
    for comments, rows in _blocks(conllu):
        forms, words, spaces = [], [], []
        for form, parts, miscs in _tokens(rows):
            forms.append(shared(form)[0])
            words.append(shared(*parts))
            spaces.append("SpaceAfter=No" not in miscs)
        stated = next(filter(None, map(_TEXT.match, comments)), None)
        text = stated[1].strip() if stated else ""
        if (starts := _starts(text, forms)) is None:
            text, starts = _joined(forms, spaces)
        places = zip(forms, starts, words, strict=True)
        tokens = [SurfaceToken(form, at, at + len(form), parts) for form, at, parts in places]
        opens_paragraph = any(map(_PARAGRAPH.match, comments))
        surfaces.append(Surface(text, tokens, spaces[-1], opens_paragraph))
    return surfaces


def running_text(surfaces: Iterable[Surface]) -> tuple[str, list[int]]:
    """The sentences as prose, with an empty line between paragraphs; and where each begins."""
    pieces: list[str] = []
    starts, size, gap = [], 0, ""
    for surface in surfaces:
        gap = "\n\n" if surface.opens_paragraph and pieces else gap
        pieces += [gap, surface.text]
        starts.append(size + len(gap))
        size, gap = starts[-1] + len(surface.text), " " * surface.space_after
    return "".join(pieces), starts


def _blocks(conllu: str) -> Iterator[tuple[list[str], list[list[str]]]]:
    """The comments and the rows of each sentence, as the compiled reader divides them."""
    comments: list[str] = []
    rows: list[list[str]] = []
    for saved in [*lines_of(conllu), ""]:
        line = saved.lstrip("\ufeff").lstrip(_BLANKS)
        if line.startswith("#"):
            comments.append(line)
        elif line:
            rows.append(line.split("\t"))
        elif any(row[0].strip(_BLANKS).isdigit() for row in rows):
            yield comments, rows
            comments, rows = [], []
        else:
            rows = []


def _tokens(rows: Sequence[Sequence[str]]) -> list[tuple[str, list[str], str]]:
    """Each token's form, words and MISC. A range that has no words is passed over."""
    tokens: list[tuple[str, list[str], str]] = []
    last = 0
    for row in rows:
        number, form = row[0].strip(_BLANKS), row[1].strip(_BLANKS) or row[1]
        if "-" in number:
            last = int(number.partition("-")[2])
            tokens.append((form, [], row[9]))
        elif "." in number:
            continue
        elif last and int(number) <= last:
            tokens[-1][1].append(form)
        else:
            tokens.append((form, [form], row[9]))
    return [token for token in tokens if token[1]]


def _starts(text: str, forms: Sequence[str]) -> list[int] | None:
    """Where the forms stand, if the text is just those and blanks."""
    starts, at = [], 0
    for form in forms:
        while not text.startswith(form, at):
            if not text[at : at + 1].isspace():
                return None
            at += 1
        starts.append(at)
        at += len(form)
    return starts if at == len(text) else None


def _joined(forms: Sequence[str], spaces: Sequence[bool]) -> tuple[str, list[int]]:
    text, starts = "", []
    for form, has_space in zip(forms, [False, *spaces], strict=False):
        starts.append(len(text) + has_space)
        text += " " * has_space + form
    return text, starts
