"""Runs a model of readings over streams, and with an analyser over lists, strings and files."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import cache, cached_property, partial
from typing import Any, BinaryIO, NamedTuple, NoReturn

from tagloom.runtime import files, modelfile
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.records import Cohort
from tagloom.runtime.cg.streams.in_memory import run_on
from tagloom.runtime.core.batch import Batch
from tagloom.runtime.core.request import BEST_ONLY, OutputRequest
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Source
from tagloom.runtime.formats import python_objects, registry
from tagloom.runtime.formats.writers import Writer
from tagloom.runtime.model import Model
from tagloom.runtime.readings.streams import Manner, Streams
from tagloom.runtime.readings.words import (
    Gatherer,
    LabelCompleter,
    Labeller,
    Lookup,
    WordEngine,
    relabel,
)
from tagloom.runtime.tagging import Inputs, Lists, Rows, Runner, Token, text_batches
from tagloom.runtime.threads import BatchPool, OrderedPool, Spares

_USUAL = Manner()


def _lookup_of(model: Model) -> Callable[[], Lookup] | None:
    """What makes a thread's look-up in the model's analyser, if it has one."""
    if "analyser" not in model.manifest:
        return None
    from tagloom.runtime.analyser import lookup

    return lookup.maker(model)


def _new_lookup(name: str, new: Callable[[], Lookup] | None) -> Lookup:
    if new is None:
        cause = "this model chooses among an analyser's readings, and has no analyser itself"
        remedy = "give it the analyser's stream, with --from apertium or cg"
        raise TagloomError(f"{cause}; {remedy}", Location(name))
    return new()


class _Output(NamedTuple):
    format: str
    request: OutputRequest
    manner: Manner


class _Tags(NamedTuple):
    """Stands in for the model when a writer is made. The tags are those met so far."""

    tags: tuple[str, ...]
    manifest: dict[str, Any]
    given_column: None = None


class _GrowingWriter:
    """A writer of a labeller's tokens, whose tags are not all known beforehand."""

    def __init__(self, model: Model, labeller: Labeller, format: str, output: _Output) -> None:
        completer = LabelCompleter(labeller)

        def new(tags: Any) -> Writer:
            return registry.writer(output.format, format, tags, output.request, completer)

        self._new = new
        self._labeller, self._tags = labeller, _Tags((), {**model.manifest, "column": "xpos"})
        self.writer = self._new(self._tags)

    def write(self, batch: Batch) -> bytes:
        if self._labeller.tags is not self._tags.tags:
            self._tags = self._tags._replace(tags=self._labeller.tags)
            relabel(self.writer, self._new(self._tags))
        return self.writer.write(batch)


class _Worker:
    """What one call needs to itself."""

    def __init__(self, streams: Streams, lookup: Lookup) -> None:
        self.lookup, self.lists = lookup, Lists(streams.model)
        self.reader = cache(partial(registry.untagged_reader, model=streams.model))
        self.labeller = Labeller(WordEngine(streams.program, Options(), streams.windows(), lookup))
        self.completer = LabelCompleter(self.labeller)
        self._tags, self._pairs = self.labeller.tags, python_objects.Pairs(())

    @property
    def pairs(self) -> python_objects.Pairs:
        if self._tags is not self.labeller.tags:
            self._tags, self._pairs = self.labeller.tags, python_objects.Pairs(self.labeller.tags)
        return self._pairs


class ReadingsRunner(Runner):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.streams, self._new_lookup = Streams(model), _lookup_of(model)
        streams = self.streams
        lookup = self._lookup = partial(_new_lookup, model.name, self._new_lookup)
        self._analysing = Spares(lambda: _Worker(streams, lookup())).borrowed
        self._on_cohorts = Spares(streams.on_cohorts)
        self._engines = cache(
            lambda format: Spares(lambda: streams.constrainer(format, _USUAL, None).engine)
        )

    @staticmethod
    def from_bytes(data: bytes, name: str) -> "ReadingsRunner":
        return ReadingsRunner(Model(name, *modelfile.decode(data, name)))

    def __reduce__(self) -> tuple[Callable[[bytes, str], Runner], tuple[bytes, str]]:
        return ReadingsRunner.from_bytes, (self.to_bytes(), self.model.name)

    @property
    def has_analyser(self) -> bool:
        return self._new_lookup is not None

    @cached_property
    def fields(self) -> tuple[str, ...]:
        return ("lemma", "xpos")

    def tag_lists(self, sentences: Inputs) -> list[list[tuple[Any, str]]]:
        return self._tag_lists(sentences, None)

    def complete_lists(self, sentences: Inputs) -> tuple[list[list[tuple[Any, str]]], Rows]:
        rows: Rows = [[]]
        return self._tag_lists(sentences, rows), rows[:-1]

    def _tag_lists(self, sentences: Inputs, rows: Rows | None) -> list[list[tuple[Any, str]]]:
        tagged: list[list[tuple[Any, str]]] = [[]]
        with self._analysing() as worker:
            for batch in worker.lists.batches(sentences):
                worker.labeller.tag(batch)
                worker.pairs.collect(batch, sentences, tagged)
                if rows is not None:
                    worker.completer.collect(batch, rows)
        return tagged[:-1]

    def _tag_text(self, text: str, lines: bool, rows: Rows | None) -> list[list[Token]]:
        tagged: list[list[Token]] = [[]]
        with self._analysing() as worker:
            for batch in text_batches(worker.reader("lines" if lines else "text"), text):
                worker.lookup.join(batch)
                worker.labeller.tag(batch)
                python_objects.collect_tokens(batch, worker.labeller.tags, Token, tagged)
                if rows is not None:
                    worker.completer.collect(batch, rows)
        return tagged[:-1]

    def probabilities(self, sentences: Inputs) -> NoReturn:
        raise ValueError("probabilities are not supported for a model of readings")

    def best_tags(self, sentences: Inputs, request: OutputRequest) -> list[list[list[str]]]:
        _refuse_request(request)
        return [[[tag] for _, tag in tokens] for tokens in self.tag_lists(sentences)]

    def tag_packed(self, data: bytes, is_text: bool, lines: bool = False) -> NoReturn:
        self.completer()

    def completer(self) -> NoReturn:
        raise ValueError("columns of Arrow or Spark are not supported for a model of readings")

    def analysed(self, sentences: Inputs, bare: Program) -> list[list[Cohort]]:
        """The analyser's cohorts for each sentence of words. `bare` is a grammar without rules."""
        from tagloom.runtime.cg.streams.recorder import Collector

        engine = WordEngine(bare, Options(), None, self._lookup())
        collector = Collector(engine)
        for batch in Lists(self.model).batches(sentences):
            engine.write(batch)
        cohorts = (cohort for window in collector.windows for cohort in window)
        return [[next(cohorts) for _ in words] for words in sentences]

    def choose_in_text(self, text: str, format: str) -> str:
        with self._engines(format).borrowed() as engine:
            return run_on(engine, "<text>", text, format).decode(errors="surrogatepass")

    def choose_in_cohorts(self, cohorts: Iterable[Cohort]) -> list[Cohort]:
        with self._on_cohorts.borrowed() as run:
            return [cohort for window in run(cohorts) for cohort in window]

    def tag_streams(
        self,
        sources: Iterable[tuple[Source, str]],
        out: BinaryIO,
        output_format: str,
        encoding: str | None,
        jobs: int = 1,
        request: OutputRequest = BEST_ONLY,
        given_column: str | int | None = None,
        manner: Manner = _USUAL,
    ) -> None:
        """The sources are either all streams of one format, or all text to be analysed."""
        _refuse_request(request)
        if given_column is not None:
            raise ValueError("a model of readings reads no given column")
        if request.fields and output_format in registry.AMBIGUOUS:
            raise ValueError(f"{output_format} has whole readings; for --fields use --to tsv")
        pairs, output = list(sources), _Output(output_format, request, manner)
        format, inputs = pairs[0][1] if pairs else output_format, [source for source, _ in pairs]
        if format not in registry.AMBIGUOUS:
            self._tag_words(pairs, out, output, encoding, jobs)
        elif output_format == format:
            self.streams.copy(inputs, out, format, manner, encoding, jobs)
        elif output_format in (*registry.AMBIGUOUS, "jsonl"):
            cause = f"a stream in {format} is not written as {output_format}"
            raise ValueError(f"{cause}; use --to {format}, slash, tsv or conllu")
        else:
            self._gather(inputs, out, format, output, encoding, jobs)

    def _gather(
        self,
        sources: list[Source],
        out: BinaryIO,
        format: str,
        output: _Output,
        encoding: str | None,
        jobs: int,
    ) -> None:
        """From streams to tokens. That takes one thread."""
        constrainer = self.streams.constrainer(format, output.manner, encoding)
        with OrderedPool(jobs, nullcontext, out) as pool:
            words = Gatherer(constrainer.engine, lambda batch: pool.put(writer.write(batch)))
            writer: _GrowingWriter = _GrowingWriter(self.model, words, "vertical", output)
            for source in sources:
                for _ in constrainer.run(source):
                    words.empty()

    def _tag_words(
        self,
        sources: list[tuple[Source, str]],
        out: BinaryIO,
        output: _Output,
        encoding: str | None,
        jobs: int,
    ) -> None:
        def new_step() -> _Step:
            return _Step(self.streams, self._lookup(), output)

        def run(name: str, format: str, batch: Batch, before: int, step: _Step) -> bytes:
            return step(batch, name, format, before)

        own, is_numbered = new_step(), output.format == "conllu"
        with BatchPool(jobs, lambda: nullcontext(new_step()), out, is_numbered) as pool:
            for source, format in sources:
                reader = registry.untagged_reader(format, self.model)
                keep_boms = not registry.is_in_place(format, output.format)
                batches = registry.batches(reader, source, encoding, keep_boms)
                pool.run(batches, partial(run, files.name_of(source), format), own)


class _Step:
    """From a batch of words to its output, in one thread."""

    def __init__(self, streams: Streams, lookup: Lookup, output: _Output) -> None:
        self._model, self._output = streams.model, output
        self._writers: dict[str, _GrowingWriter] = {}
        stream = output.format if output.format in registry.AMBIGUOUS else None
        options, windows = output.manner.options, streams.windows(output.manner)
        self._engine = WordEngine(streams.program, options, windows, lookup, stream)
        self._labeller = None if stream else Labeller(self._engine)

    def __call__(self, batch: Batch, name: str, format: str, sentences_before: int) -> bytes:
        try:
            if format in registry.RAW:
                self._engine.lookup.join(batch)
            if self._labeller is None:
                return self._engine.write(batch)
            self._labeller.tag(batch)
        except TagloomError as error:
            raise TagloomError(error.cause, error.location or Location(name)) from None
        if format not in self._writers:
            self._writers[format] = _GrowingWriter(
                self._model, self._labeller, format, self._output
            )
        self._writers[format].writer.sentences = sentences_before
        return self._writers[format].write(batch)


def _refuse_request(request: OutputRequest) -> None:
    if not request.has_one_tag:
        cause = "--probabilities, --threshold and --added-tags are not supported"
        raise ValueError(f"{cause} for a model of readings")
