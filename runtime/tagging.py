"""Runs a model over lists, strings and streams, from any number of threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from tagloom.runtime import modelfile
from tagloom.runtime.core.batch import Batch
from tagloom.runtime.core.request import BEST_ONLY, OutputRequest
from tagloom.runtime.files import Source
from tagloom.runtime.formats import python_objects, registry, writers
from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.formats.tokenizer import TextReader
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.runtime.threads import BatchPool, Spares

if TYPE_CHECKING:
    from tagloom.runtime.columns.completer import Completer

_PIECE = 1 << 18


class Token(NamedTuple):
    """A tagged token of raw text, as a named tuple.

    A multiword token, such as French "au", gives one for each of its words. They all have the
    offsets of the whole token.

    Attributes:
        text: The token, exactly as the input has it, or a word of a multiword token.
        tag: Its tag.
        start: The offset of its first character in the input.
        end: The offset after its last character.
    """

    text: str
    tag: str
    start: int
    end: int

    @property
    def surface(self) -> str:
        """The input from `start` to `end`. It differs from `text` only in a multiword token."""
        return self.text

    def _within(self, surface: str) -> "Token":
        part = Part(*self)
        part.surface = surface
        return part


class Part(Token):
    """A word of a multiword token. Pickles name this class."""

    @cached_property
    def surface(self) -> str:
        return self.text

    def _replace(self, **fields: Any) -> Token:  # type: ignore[override]
        return Token(*self)._replace(**fields)._within(self.surface)


class AnalysedToken(Part):
    """A `Token` with the fields that were asked for. As a tuple it still has four items.

    Attributes:
        lemma: Its lemma. Each of these is None if it was not asked for, and "_" if it is empty.
        upos: Its universal part of speech.
        xpos: Its tag in the language's own tagset.
        feats: Its features, as in CoNLL-U.
    """

    lemma: str | None = None
    upos: str | None = None
    xpos: str | None = None
    feats: str | None = None

    def _replace(self, **fields: Any) -> Token:  # type: ignore[override]
        return _analysed(Token(*self)._replace(**fields), vars(self))

    def __repr__(self) -> str:
        more = (f", {name}={value!r}" for name, value in vars(self).items() if name != "surface")
        return f"{super().__repr__()[:-1]}{''.join(more)})"


def _analysed(token: Token, fields: dict[str, str]) -> AnalysedToken:
    analysed = tuple.__new__(AnalysedToken, token)
    vars(analysed).update(getattr(token, "__dict__", ()), **fields)
    return analysed


Rows = list[list[tuple[str, str, str, str]]]
"""Each token's lemma, UPOS, XPOS and FEATS, by sentences."""
Inputs = list[list[Any]]
"""Sentences of words; or for a model that reads a given column, of (word, value)."""


class Lists:
    """Reads lists as a model needs them."""

    def __init__(self, model: Model) -> None:
        self._has_given = bool(model.given_column)
        self.reader = (
            python_objects.PairReader() if model.given_column else python_objects.ListReader()
        )

    def batches(self, sentences: Inputs) -> Iterator[Batch]:
        self.reader.start("<tokens>")
        for first in range(0, len(sentences), 1024):
            piece = sentences[first : first + 1024]
            self.reader.feed(
                python_objects.pack([*map(_flat, piece)] if self._has_given else piece), last=True
            )
            while self.reader.advance():
                yield self.reader.batch


def text_batches(reader: Reader, text: str) -> Iterator[Batch]:
    reader.start("<text>")
    for first in range(0, len(text), _PIECE):
        piece = text[first : first + _PIECE].encode("utf-8", "surrogatepass")
        reader.feed(piece, last=first + _PIECE >= len(text))
        while reader.advance():
            yield reader.batch


def _flat(pairs: Sequence[Any]) -> list[str]:
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(
                f"this model reads a given column: a token is (word, tag), not {pair!r}"
            )
    return [text for pair in pairs for text in pair]


class _Worker:
    """What one call needs to itself."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.pipeline = Pipeline(model)
        self.lists = Lists(model)
        self.completer: Completer | None = None

    @cached_property
    def pairs(self) -> python_objects.Pairs:
        return python_objects.Pairs(self.model.tags)

    @cached_property
    def text(self) -> Reader:
        return registry.untagged_reader("text", self.model)

    @cached_property
    def lines(self) -> Reader:
        return registry.untagged_reader("lines", self.model)

    @cached_property
    def rows_of_lines(self) -> Reader:
        reader = registry.untagged_reader("lines", self.model)
        assert isinstance(reader, TextReader)
        reader.read_rows()
        return reader

    def tagged(self, reader: Reader) -> Iterator[Batch]:
        while reader.advance():
            self.pipeline.tag(reader.batch)
            yield reader.batch


class Runner:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._worker = Spares(partial(_Worker, model)).borrowed

    @staticmethod
    def from_bytes(data: bytes, name: str) -> "Runner":
        return Runner(Model(name, *modelfile.decode(data, name)))

    def to_bytes(self) -> bytes:
        """The model's .tlm file."""
        return modelfile.encode(self.model.manifest, self.model.arrays)

    def __reduce__(self) -> tuple[Callable[[bytes, str], "Runner"], tuple[bytes, str]]:
        """The tables themselves, so that the receiving process needs no file."""
        return Runner.from_bytes, (self.to_bytes(), self.model.name)

    @cached_property
    def _completers(self) -> "Callable[[], Completer]":
        from tagloom.runtime.columns.loading import completers

        return completers(self.model)

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """Those that a completer can fill. This loads no table."""
        from tagloom.runtime.columns.loading import fields_of_model

        return fields_of_model(self.model)

    def completer(self) -> "Completer":
        """A new one, for one thread. The first loads the tables of lemmas and analyses."""
        return self._completers()

    def complete_lists(self, sentences: Inputs) -> tuple[list[list[tuple[Any, str]]], Rows]:
        tagged: list[list[tuple[Any, str]]] = [[]]
        rows: Rows = [[]]
        with self._worker() as worker:
            completer = worker.completer = worker.completer or self.completer()
            for batch in worker.lists.batches(sentences):
                worker.pipeline.tag(batch)
                worker.pairs.collect(batch, sentences, tagged)
                completer.collect(batch, rows)
        return tagged[:-1], rows[:-1]

    def complete_text(
        self, text: str, lines: bool, fields: Sequence[str]
    ) -> list[list[AnalysedToken]]:
        from tagloom.runtime.columns.analysis import FIELDS

        rows: Rows = [[]]
        places = [(name, FIELDS.index(name)) for name in fields]
        return [
            [_analysed(t, {f: row[at] for f, at in places}) for t, row in zip(*pair, strict=True)]
            for pair in zip(self._tag_text(text, lines, rows), rows, strict=False)
        ]

    def tag_lists(self, sentences: Inputs) -> list[list[tuple[Any, str]]]:
        tagged: list[list[tuple[Any, str]]] = [[]]
        with self._worker() as worker:
            for batch in worker.lists.batches(sentences):
                worker.pipeline.tag(batch)
                worker.pairs.collect(batch, sentences, tagged)
        return tagged[:-1]

    def probabilities(self, sentences: Inputs) -> list[list[dict[str, float]]]:
        found: list[list[dict[str, float]]] = [[]]
        with self._worker() as worker:
            for batch in worker.lists.batches(sentences):
                worker.pipeline.tag_with(batch, True, None, False)
                python_objects.collect_posteriors(batch, self.model.tags, found)
        return found[:-1]

    def best_tags(self, sentences: Inputs, request: OutputRequest) -> list[list[list[str]]]:
        request.check(self.model.additions is not None)
        found: list[list[list[str]]] = [[]]
        with self._worker() as worker:
            for batch in worker.lists.batches(sentences):
                worker.pipeline.tag_with(batch, *request.of_pipeline)
                python_objects.collect_best(batch, self.model.tags, found)
        return found[:-1]

    def tag_text(self, text: str, lines: bool = False) -> list[list[Token]]:
        return self._tag_text(text, lines, None)

    def _tag_text(self, text: str, lines: bool, rows: Rows | None) -> list[list[Token]]:
        """Any `rows` are filled too."""
        tagged: list[list[Token]] = [[]]
        with self._worker() as worker:
            if rows is not None:
                worker.completer = worker.completer or self.completer()
            reader = worker.lines if lines else worker.text
            for batch in text_batches(reader, text):
                worker.pipeline.tag(batch)
                python_objects.collect_tokens(batch, self.model.tags, Token, tagged)
                if rows is not None and worker.completer:
                    worker.completer.collect(batch, rows)
        return tagged[:-1]

    def tag_packed(self, data: bytes, is_text: bool, lines: bool = False) -> Iterator[Batch]:
        """Raw text or packed lists, in one piece: the batches' spans are offsets into `data`."""
        with self._worker() as worker:
            registry.check_input("text" if is_text else "tokens", self.model)
            reader: Reader = worker.lists.reader
            if is_text:
                reader = worker.rows_of_lines if lines else worker.text
            reader.start("<column>")
            reader.feed(data, last=True)
            yield from worker.tagged(reader)

    def tag_streams(
        self,
        sources: Iterable[tuple[Source, str]],
        out: BinaryIO,
        output_format: str,
        encoding: str | None,
        jobs: int = 1,
        request: OutputRequest = BEST_ONLY,
        given_column: str | int | None = None,
    ) -> None:
        """Each source comes with its format. `given_column` overrides the model's own."""
        request.check(self.model.additions is not None)
        readers = cache(
            partial(registry.untagged_reader, model=self.model, given_column=given_column)
        )

        def tag_as_requested(pipeline: Pipeline, batch: Batch) -> None:
            pipeline.tag_with(batch, *request.of_pipeline)

        def new_writer(format: str) -> writers.Writer:
            completer = self.completer() if request.fields else None
            return registry.writer(output_format, format, self.model, request, completer)

        @cache
        def step(format: str) -> _Step:
            writer = partial(new_writer, format)
            is_plain = request.has_one_tag and not self.model.given_column
            tag = Pipeline.tag if is_plain else tag_as_requested
            return _Step(tag, writer)

        with self._running(out, jobs, output_format == "conllu") as run:
            for source, format in sources:
                # Offsets count a byte-order mark in mid-file; a copy of the input leaves it out.
                keep_boms = not registry.is_in_place(format, output_format)
                batches = registry.batches(readers(format), source, encoding, keep_boms)
                if self.model.given_column:
                    from tagloom.runtime.formats.given_check import checked

                    batches = checked(batches, readers(format), self.model)
                run(batches, step(format))

    def apply_stream(
        self, source: Source, out: BinaryIO, reader: Reader, encoding: str | None, jobs: int = 1
    ) -> None:
        step = _Step(Pipeline.apply, partial(writers.InPlaceWriter, self.model.tags))
        with self._running(out, jobs) as run:
            run(registry.batches(reader, source, encoding), step)

    @contextmanager
    def _running(
        self, out: BinaryIO, jobs: int, is_numbered: bool = False
    ) -> Iterator[Callable[[Iterable[Batch], "_Step"], None]]:
        def run(batches: Iterable[Batch], step: _Step) -> None:
            step.writer(worker)
            pool.run(batches, step, worker)

        with self._worker() as worker, BatchPool(jobs, self._worker, out, is_numbered) as pool:
            yield run


class _Step:
    """From a batch to its output. Each worker gets a writer of its own."""

    def __init__(
        self, run: Callable[[Pipeline, Batch], None], writer: Callable[[], writers.Writer]
    ) -> None:
        self._run = run
        self.writer: Callable[[_Worker], writers.Writer] = cache(lambda _: writer())

    def __call__(self, batch: Batch, sentences_before: int, worker: _Worker) -> bytes:
        self._run(worker.pipeline, batch)
        writer = self.writer(worker)
        writer.sentences = sentences_before
        return writer.write(batch)
