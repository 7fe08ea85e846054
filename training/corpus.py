"""Tagged corpora, read by the same readers that tag and apply use."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass

from tagloom.compiler.counts import QUOTED, START, STOP, is_quoted
from tagloom.runtime import objects, stream
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.files import Path, UndecodableError, chunks
from tagloom.runtime.spelling import composed


@dataclass(frozen=True)
class Sentence:
    words: list[str]
    tags: list[str]


def read_corpus(
    paths: Iterable[Path],
    column: str | int | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> list[Sentence]:
    return [
        s
        for path in paths
        for s in _read(path, column, format or _format(path, encoding), encoding)
    ]


def _format(path: Path, encoding: str | None) -> str:
    """By name, or else by what most of the first lines look like."""
    if stream.is_conllu(path):
        return "conllu"
    if path == "-":
        raise TagloomError("name the format of standard input with --from")
    head = b""
    try:
        for chunk in chunks(path, encoding):
            head += chunk
            if len(head) > 1 << 16:
                break
    except UndecodableError:
        pass  # The reader meets it again, and knows the line.
    lines = [line for line in head.splitlines()[:200] if line.strip()]
    if any(line.count(b"\t") >= 9 and line[:1].isdigit() for line in lines):
        return "conllu"
    # The first tokens alone still tell, where many tags are missing.
    every = [token for line in lines for token in line.split()]
    first = [line.split()[0] for line in lines if b"\t" not in line.strip()]
    for tokens, total in ((every, len(every)), (first, len(lines))):
        if sum(b"/" in token[1:] for token in tokens) > total / 2:
            return "slash"
    return "tsv"


def _read(
    path: Path, column: str | int | None, format: str, encoding: str | None
) -> list[Sentence]:
    with_feats = format == "conllu" and column == "feats"
    reader = stream.tagged_reader(format, "upos" if with_feats else column)
    sentences = [Sentence([], [])]
    # One object for each distinct string, which keeps a large corpus small.
    words: dict[str, str] = {}
    tags: dict[str, str] = {}
    widths = _Widths()
    for batch in stream.batches(reader, path, encoding):
        begin, text = objects.covered(batch)
        text = text.replace(b"\r", b"\n")
        for token in objects.fields(batch):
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
    if len(sentences) == 1:
        raise TagloomError("there are no sentences in this corpus", reader.location())
    return sentences[:-1]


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
