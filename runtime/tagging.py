"""Runs a model over lists, strings and streams, from any number of threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

from tagloom.runtime import objects, stream, writers
from tagloom.runtime.batch import Batch
from tagloom.runtime.files import Source, write_all
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.runtime.reader import Reader

_PIECE = 1 << 18


class Token(NamedTuple):
    """A tagged token of raw text. `text` is the input from character `start` up to `end`."""

    text: str
    tag: str
    start: int
    end: int


class _Worker:
    """What one call needs to itself. It is kept for the next, with its cache of words warm."""

    def __init__(self, model: Model) -> None:
        self.pipeline = Pipeline(model)
        self.lists = objects.ListReader()
        self.text: Reader | None = None

    def tagged(self, reader: Reader) -> Iterator[Batch]:
        while reader.advance():
            self.pipeline.tag(reader.batch)
            yield reader.batch


class Runner:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._idle: list[_Worker] = []

    @contextmanager
    def _worker(self) -> Iterator[_Worker]:
        """After an error the worker is dropped, since its caches may be half written."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _Worker(self.model)
        yield worker
        self._idle.append(worker)

    def tag_lists(self, sentences: list[list[str]]) -> list[list[tuple[str, str]]]:
        tagged: list[list[tuple[str, str]]] = [[]]
        with self._worker() as worker:
            worker.lists.start("<tokens>")
            for first in range(0, len(sentences), 1024):
                worker.lists.feed(objects.pack(sentences[first : first + 1024]), last=True)
                for batch in worker.tagged(worker.lists):
                    objects.collect_pairs(batch, self.model.tags, sentences, tagged)
        return tagged[:-1]

    def tag_text(self, text: str) -> list[list[Token]]:
        tagged: list[list[Token]] = [[]]
        with self._worker() as worker:
            reader = worker.text = worker.text or stream.untagged_reader("text", self.model)
            reader.start("<text>")
            for first in range(0, len(text), _PIECE):
                piece = text[first : first + _PIECE].encode("utf-8", "surrogatepass")
                reader.feed(piece, last=first + _PIECE >= len(text))
                for batch in worker.tagged(reader):
                    objects.collect_tokens(batch, self.model.tags, Token, tagged)
        return tagged[:-1]

    def tag_stream(
        self, source: Source, out: BinaryIO, formats: tuple[str, str], encoding: str | None
    ) -> None:
        reader = stream.untagged_reader(formats[0], self.model)
        writer = stream.writer(formats[1], formats[0], self.model)
        with self._worker() as worker:
            for batch in stream.batches(reader, source, encoding):
                worker.pipeline.tag(batch)
                write_all(out, writer.write(batch))

    def apply_stream(
        self, source: Source, out: BinaryIO, reader: Reader, encoding: str | None
    ) -> None:
        writer = writers.InPlaceWriter(self.model.tags)
        with self._worker() as worker:
            for batch in stream.batches(reader, source, encoding):
                worker.pipeline.apply(batch)
                write_all(out, writer.write(batch))
