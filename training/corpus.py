"""Corpora, tagged or raw, read by the same readers that tag and apply use."""

import os
import pathlib
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

from tagloom.compiler.folder.counts import QUOTED, START, STOP, is_quoted
from tagloom.runtime.core.spelling import composed
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source, name_of
from tagloom.runtime.formats import python_objects, registry
from tagloom.runtime.formats.detection import HEAD_SIZE
from tagloom.runtime.formats.inputs import CONLLU_COLUMNS, column_of
from tagloom.runtime.model import Model
from tagloom.training import summary
from tagloom.training.corpus_columns import (
    ALL,
    Annotation,
    column_values,
    own_column,
    read_annotations,
)
from tagloom.training.corpus_layout import Layout, plain
from tagloom.training.options import TrainOptions
from tagloom.training.surface import Surface, read_surfaces
from tagloom.training.text import by_sentence, head_of, whole

_SAMPLE_TOKENS = 8


@dataclass(frozen=True)
class Sentence:
    """`given` is empty unless a second column was read. Only a treebank has a `surface`.

    `columns` are each word's lemma and analysis, if those were read.
    """

    words: list[str]
    tags: list[str]
    given: list[str] = field(default_factory=list)
    surface: Surface | None = field(default=None, compare=False, repr=False, kw_only=True)
    columns: Sequence[Annotation] = field(default=(), repr=False, kw_only=True)

    @property
    def inputs(self) -> list[Any]:
        """What a model is given: the words, or (word, value) with a given column."""
        return list(zip(self.words, self.given, strict=True)) if self.given else self.words


def read_corpus(
    paths: Iterable[Source],
    column: str | int | None = None,
    format: str | None = None,
    encoding: str | None = None,
    given_column: str | int | None = None,
    word_column: int | None = None,
    conllu_column: str | None = None,
    with_surface: bool = False,
    with_columns: bool = False,
) -> list[Sentence]:
    """`conllu_column` stands for a `column` that is not named, in CoNLL-U only.

    With ALL, the tags are those of the column that a tagger had best decide.
    """
    sentences, names = [], []
    for path in paths:
        named = format or registry.by_name(path)
        if not named:
            _refuse_pipe(path)
        data = whole(path, encoding)
        found = named or registry.by_content(data[:HEAD_SIZE], registry.CORPORA) or "tsv"
        tags = column or (conllu_column if found == "conllu" else None)
        saved = Layout(name_of(path), data, found, None if tags == ALL else tags, given_column)
        layout = plain(saved, word_column, bool(named))
        if tags == ALL:
            read = [Sentence(words, [], columns=c) for words, c in read_annotations(layout, True)]
        else:
            with layout.opened() as stream:
                read = _read(stream, layout.column, layout.format, layout.given_column)
            if with_columns and layout.format == "conllu":
                pairs = zip(read, read_annotations(layout, False), strict=True)
                read = [replace(sentence, columns=c) for sentence, (_, c) in pairs]
        sentences += _with_surfaces(read, layout) if with_surface else read
        names.append(saved.name)
    if column == ALL and sentences:
        sentences = with_tags(sentences, own_column(column_values(s.columns for s in sentences)))
    _summarise(names, sentences)
    return sentences


def with_tags(sentences: Iterable[Sentence], column: str) -> list[Sentence]:
    """From one of their `columns`."""
    return [replace(s, tags=[analysis.tag(column) for _, analysis in s.columns]) for s in sentences]


def read_for_training(paths: Iterable[Path], options: TrainOptions) -> list[Sentence]:
    reading = (options.input_format, options.encoding, options.given, options.word_column)
    return read_corpus(paths, options.column, *reading, with_surface=True)


def _with_surfaces(sentences: list[Sentence], layout: Layout) -> list[Sentence]:
    """A file begins a paragraph."""
    if layout.format != "conllu" or not (surfaces := read_surfaces(layout.data.decode())):
        return sentences
    surfaces[0] = replace(surfaces[0], opens_paragraph=True)
    return [replace(s, surface=surface) for s, surface in zip(sentences, surfaces, strict=True)]


def _summarise(names: Sequence[str], sentences: Sequence[Sentence]) -> None:
    if not (sentences and summary.is_wanted()):
        return
    tags, first = {tag for sentence in sentences for tag in sentence.tags}, sentences[0]
    counts = {"sentence": len(sentences), "token": sum(len(s.words) for s in sentences)}
    counts |= {"tag": len(tags)} if tags else {}
    *most, last = (f"{count:,} {what}{'s' * (count != 1)}" for what, count in counts.items())
    columns = filter(None, (first.words, first.given, first.tags))
    tokens = ["/".join(token) for token in zip(*columns, strict=True)]
    sample = " ".join(tokens[:_SAMPLE_TOKENS]) + " …" * (len(tokens) > _SAMPLE_TOKENS)
    source = names[0] if len(names) == 1 else f"{len(names):,} files"
    summary.note(f"read {', '.join(most)} and {last} from {source}: {sample}")


class Columns(NamedTuple):
    """How a corpus is read for a model. A column that is not named is where the model has it."""

    column: str | int | None
    given_column: str | int | None
    format: str | None
    encoding: str | None
    word_column: int | None = None
    with_columns: bool = False

    def read(
        self, paths: Iterable[Source], model: Model, with_surface: bool = False
    ) -> list[Sentence]:
        column, given_column = self.column, self.given_column
        if model.given_column:
            column = column or column_of(model.given_column.tags_column)
            given_column = given_column or column_of(model.given_column.column)
        elif given_column:
            raise ValueError("this model reads no given column; one trained with --given does")
        reading = (self.format, self.encoding, given_column, self.word_column)
        own = model.manifest["column"]
        if column == ALL:
            return with_tags(read_corpus(paths, ALL, *reading, own, with_surface), own)
        return read_corpus(paths, column, *reading, own, with_surface, self.with_columns)

    def read_with_text(self, paths: Iterable[Source], model: Model) -> list[Sentence]:
        """Each file has to say how its sentences were written."""
        sentences = []
        for path in paths:
            sentences += self.read([path], model, with_surface=True)
            if not sentences[-1].surface:
                cause = "--raw needs the corpus's text, which is CoNLL-U's # text or SpaceAfter=No"
                raise TagloomError(cause, Location(name_of(path)))
        return sentences


def foreign_tags(sentences: Iterable[Sentence], tagset: Iterable[str]) -> str | None:
    """What to tell the user, if most tokens have a tag that the model could never give."""
    known = set(tagset)
    if sum(1 if tag in known else -1 for sentence in sentences for tag in sentence.tags) < 0:
        return "most of the corpus's tags are not this model's; are they in another --column?"
    return None


def read_raw(
    paths: Iterable[Path], model: Model, format: str | None = None, encoding: str | None = None
) -> list[Sentence]:
    """Sentences with no tags. The model cuts the format "text" into tokens."""
    shared = cache(composed)  # One object for each distinct word keeps a large text small.
    sentences: list[Sentence] = []
    names = []
    for path in paths:
        names.append(name_of(path))
        reader = registry.untagged_reader(format or _raw_format(path, encoding), model)
        batches = map(python_objects.words, registry.batches(reader, path, encoding))
        found = [Sentence([*map(shared, words)], []) for words in by_sentence(batches)]
        if not found:
            raise TagloomError("there are no sentences in this text", reader.location())
        sentences += found
    _summarise(names, sentences)
    return sentences


def _raw_format(path: Path, encoding: str | None) -> str:
    """A sentence a line, unless the name or the content says otherwise."""
    named = registry.by_name(path)
    return named or registry.by_content(head_of(path, encoding), registry.UNTAGGED) or "tokens"


def _refuse_pipe(path: Source) -> None:
    if isinstance(path, str | os.PathLike) and (path == "-" or pathlib.Path(path).is_fifo()):
        name = "standard input" if path == "-" else f"the pipe {os.fspath(path)}"
        raise TagloomError(f"name the format of {name} with --from")


def _read(
    path: Source,
    column: str | int | None,
    format: str,
    given_column: str | int | None,
) -> list[Sentence]:
    with_feats = format == "conllu" and column == "feats"
    reader = registry.tagged_reader(format, "upos" if with_feats else column)
    sentences = [Sentence([], [])]
    # One object for each distinct string, which keeps a large corpus small.
    words: dict[str, str] = {}
    tags: dict[str, str] = {}
    widths = _Widths()
    values: dict[str, str] = {}
    given_at = 0 if given_column is None else _given_place(given_column, column, format, path)
    for batch in registry.batches(reader, path):
        begin, text = python_objects.covered(batch)
        text = text.replace(b"\r", b"\n")
        for token in python_objects.fields(batch):
            if token is None:
                if sentences[-1].words:
                    sentences.append(Sentence([], []))
                continue
            word, tag, offset = token
            if format == "tsv" and (fault := widths.fault(_line(text, offset - begin))):
                raise TagloomError(fault, reader.location(offset)._replace(column=1))
            if with_feats and tag not in ("", "_"):
                feats = _line(text, offset - begin).split(b"\t")[5].strip().decode()
                tag = tag if feats in ("", "_") else f"{tag}|{feats}"
            if tag not in tags and (fault := _fault(tag, format)):
                raise TagloomError(fault, reader.location(offset))
            sentences[-1].words.append(words.get(word) or words.setdefault(word, composed(word)))
            sentences[-1].tags.append(tags.setdefault(tag, tag))
            if given_at:
                value = _field(_line(text, offset - begin), given_at)
                if value not in values and (fault := _value_fault(value, given_at, format)):
                    raise TagloomError(fault, reader.location(offset)._replace(column=1))
                sentences[-1].given.append(values.setdefault(value, value))
    if len(sentences) == 1:
        raise TagloomError("there are no sentences in this corpus", reader.location())
    return sentences[:-1]


def _given_place(
    given_column: str | int, column: str | int | None, format: str, path: Source
) -> int:
    """The given column's number."""
    names = CONLLU_COLUMNS if format == "conllu" else {}
    if format == "slash" or (isinstance(given_column, str) and given_column not in names):
        raise TagloomError(
            f"this is {format}, which has no column {given_column}", Location(name_of(path))
        )
    place = given_column if isinstance(given_column, int) else names[given_column][0]
    # Of "feats" only the second column is new, so UPOS may be given.
    if place == (column if isinstance(column, int) else names.get(column or "xpos", (2,))[-1]):
        cause = f"column {given_column} is both given and to be learned"
        raise ValueError(f"{cause}; name that with --column")
    return place


def _field(line: bytes, number: int) -> str:
    fields = line.split(b"\t") if b"\t" in line.rstrip() else line.split()
    return fields[number - 1].strip().decode() if number <= len(fields) else ""


def _value_fault(value: str, number: int, format: str) -> str | None:
    if not value or (value == "_" and format == "conllu" and number in (4, 5)):
        return f"the given value is missing: expected it in column {number}"
    if is_quoted(value):
        return QUOTED
    return f"a given value cannot hold a blank: {value!r}" if any(map(str.isspace, value)) else None


def _line(text: bytes, offset: int) -> bytes:
    end = text.find(b"\n", offset)
    return text[text.rfind(b"\n", 0, offset) + 1 : end if end >= 0 else None]


class _Widths:
    """All lines have as many columns, or a missing one could pass its neighbour off as the tag."""

    def __init__(self) -> None:
        self._least, self._most = 0, sys.maxsize

    def fault(self, line: bytes) -> str | None:
        """Empty columns at the end of a line may count or not."""
        least, most = line.rstrip().count(b"\t") + 1, line.count(b"\t") + 1
        if least == 1:
            least = most = len(line.split())
        if least > self._most or most < self._least:
            return f"this line has {least} columns, and those before it have {self._least}"
        self._least, self._most = max(least, self._least), min(most, self._most)
        return None


def _fault(tag: str, format: str) -> str | None:
    if not tag or (tag == "_" and format == "conllu"):
        return "the tag is missing; if the tags are in another column, name it with --column"
    if is_quoted(tag):
        return QUOTED
    if any(map(str.isspace, tag)):
        return f"a tag cannot hold a blank: {tag!r}"
    return f"{tag} marks a sentence's edge, and cannot be a tag" if tag in (START, STOP) else None
