"""The text that rules are tried on, and its right answers if it has any."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import ConstraintGrammar
from tagloom.runtime import files
from tagloom.runtime.cg.options import CG3_VERSIONS, Options
from tagloom.runtime.core.batch import Batch
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.formats import python_objects, registry
from tagloom.runtime.formats.detection import HEAD_SIZE
from tagloom.runtime.formats.inputs import one_of
from tagloom.runtime.formats.reader import Reader
from tagloom.training.corpus import Columns, Sentence, foreign_tags
from tagloom.training.corpus_layout import Layout, plain
from tagloom.training.readings.corpus import read_cohorts
from tagloom.training.text import by_sentence, text_pieces, whole
from tagloom.workbench import streams
from tagloom.workbench.analysis import Analysis
from tagloom.workbench.ruleset import RuleSet
from tagloom.workbench.runs.replay import Tokens

_T = TypeVar("_T")

_FIELDS = ("words", "tags", "given")
_PIECE = 1 << 16


@dataclass(frozen=True)
class Sentences:
    """`tags` are those that rules without a model start from."""

    name: str
    words: list[list[str]]
    tags: list[list[str]] | None = None
    gold: list[list[str]] | None = None
    given: list[list[str]] | None = None
    _tokens: list[Tokens] = field(default_factory=list, init=False, compare=False)

    @cached_property
    def corpus(self) -> list[Sentence]:
        none: list[list[str]] = [[]] * len(self.words)
        return [*map(Sentence, self.words, self.gold or none, self.given or none)]

    def tokens(self, lexicon: Allowed, seen: list[list[str]]) -> Tokens:
        """Two versions of a model mostly see the same words, and so share those words' answers."""
        last = self._tokens[0] if self._tokens else None
        if not (last and last.lexicon is lexicon and last.sentences == seen):
            self._tokens[:] = [Tokens(seen, lexicon, self.given)]
        return self._tokens[0]

    def some(self, numbers: Sequence[int]) -> "Sentences":
        lists = (self.words, self.tags, self.gold, self.given)
        words, *others = (each and [each[n] for n in numbers] for each in lists)
        return Sentences(self.name, words or [], *others)


class Flow(NamedTuple):
    """A stream in CG's format that is read only once, and need not be held in memory."""

    name: str
    pieces: Iterable[str]
    options: Options


@dataclass(frozen=True)
class Stream:
    """An analyser's output, in CG format whatever it came in.

    If that was a model's own analyser, `words` are the sentences that it got.
    """

    name: str
    text: str
    gold: "Stream | None" = None
    options: Options = field(default_factory=Options)
    words: list[list[str]] | None = None

    def held(self) -> "Held":
        return Held(self.name, self.text.encode(errors="surrogatepass"))

    def flow(self) -> Flow:
        starts = range(0, len(self.text), _PIECE)
        return Flow(self.name, (self.text[at : at + _PIECE] for at in starts), self.options)


Text = Sentences | Stream


@dataclass(frozen=True)
class InputOptions:
    """How to read a file. Without a `format`, what is not clearly tagged is `usual`."""

    format: str | None = None
    column: str | int | None = None
    encoding: str | None = None
    usual: str | None = None
    cg3_version: str = CG3_VERSIONS[0]
    word_column: int | None = None

    @property
    def names_a_column(self) -> bool:
        return self.column is not None or self.word_column is not None


class Held(io.BytesIO):
    """A source's text, which can be read again."""

    def __init__(self, name: str, data: bytes) -> None:
        super().__init__(data)
        self.name = name

    def again(self) -> "Held":
        return Held(self.name, self.getvalue())

    def head(self) -> bytes:
        return self.getvalue()[:HEAD_SIZE]


def read(
    ruleset: RuleSet,
    source: files.Source,
    input_options: InputOptions,
    gold: files.Source | None = None,
) -> Text:
    options = _options(ruleset, input_options)
    held = _held(source, input_options.encoding)
    if ruleset.is_tagger:
        if gold is not None:
            raise ValueError("a model's corpus holds its own right tags, so there is no --gold")
        return _for_tagger(ruleset, held, input_options)
    answers = None if gold is None else _held(gold, input_options.encoding)
    if grammar := ruleset.source.grammar:
        if ruleset.has_analyser:
            return replace(_for_analyser(ruleset, held, input_options, answers), options=options)
        if (
            ruleset.base
            and not (input_options.format or _stream_format(held))
            and held.getvalue().strip()
        ):
            cause = "this model has no analyser of its own; give it a cg or apertium stream"
            raise TagloomError(cause, Location(held.name))
        text = _stream(held, input_options.format, grammar)
        right = _stream(answers, input_options.format, grammar) if answers else None
        return replace(text, gold=right, options=options)
    start = tagged(held, input_options)
    return (
        replace(start, gold=_aligned(tagged(answers, input_options), start)) if answers else start
    )


def flow(ruleset: RuleSet, source: files.Source, input_options: InputOptions) -> Flow:
    """For a grammar that is in no model."""
    options, grammar = _options(ruleset, input_options), ruleset.source.grammar
    assert grammar
    name, pieces = files.name_of(source), text_pieces(source, input_options.encoding)
    return Flow(name, streams.as_cg(name, pieces, input_options.format, grammar), options)


def _options(ruleset: RuleSet, input_options: InputOptions) -> Options:
    if input_options.format is not None:
        one_of(input_options.format, registry.INPUTS)
    options = Options(cg3_version=input_options.cg3_version)
    options.check()
    is_stream = ruleset.source.grammar is not None and not ruleset.is_tagger
    if options.is_newer and not is_stream:
        cause = "--cg3-version is for Constraint Grammar on a stream, and this is not one"
        raise TagloomError(cause, Location(ruleset.name))
    if is_stream and input_options.names_a_column:
        raise ValueError("a stream has no columns to choose from")
    return options


def _held(source: files.Source, encoding: str | None) -> Held:
    return Held(files.name_of(source), whole(source, encoding))


def format_in(path: files.Path) -> str:
    return _tagged_format(_held(path, None))


def _tagged_format(held: Held) -> str:
    return registry.by_name(held) or registry.by_content(held.head(), registry.TAGGED) or "tsv"


def _for_tagger(ruleset: RuleSet, held: Held, input_options: InputOptions) -> Sentences:
    """With a `usual` format, a corpus may lack its right tags."""
    model = ruleset.chooser
    usual = None if model.given_column or registry.by_name(held) else input_options.usual
    format = input_options.format or usual or _tagged_format(held)
    if format in registry.AMBIGUOUS:
        cause = f"a model finds its own readings, so it does not read {format}; give it a corpus"
        raise TagloomError(cause, Location(held.name))
    if format not in registry.CORPORA and input_options.names_a_column:
        raise ValueError(f"the format {format} has no columns to choose from")
    if format in registry.CORPORA:
        try:
            named = input_options.format or usual
            columns = Columns(input_options.column, None, named, None, input_options.word_column)
            corpus = columns.read([held.again()], model)
            if fault := foreign_tags(corpus, model.tags):
                raise TagloomError(fault, Location(held.name))
            words, gold, given = ([getattr(s, key) for s in corpus] for key in _FIELDS)
            return Sentences(held.name, words, None, gold, given if model.given_column else None)
        except (TagloomError, ValueError) as error:
            if not (input_options.usual and (model.given_column or format == "conllu")):
                if input_options.format or not isinstance(error, TagloomError):
                    raise
                advice = "for text without tags, name its format with --from"
                cause = error.cause + (
                    f" {advice.capitalize()}" if error.cause[-1] == "?" else f"; {advice}"
                )
                raise TagloomError(cause, *error.args[1:]) from None
    reader = registry.untagged_reader(format, model)
    if not model.given_column:
        return Sentences(held.name, _by_sentence(python_objects.words, reader, held))
    words, values = _fields(reader, held)
    return Sentences(held.name, words, given=values)


def _for_analyser(
    ruleset: RuleSet, held: Held, input_options: InputOptions, answers: Held | None
) -> Stream:
    """Without a `usual` format, a stream with one reading on each word is its own right answers."""
    grammar, usual = ruleset.source.grammar, input_options.usual
    assert grammar
    format = (
        input_options.format or registry.by_name(held) or usual or _stream_format(held) or "text"
    )
    right = _stream(answers, None, grammar) if answers else None
    if format not in registry.AMBIGUOUS:
        if format not in registry.UNTAGGED:
            cause = f"a model with an analyser reads text or a stream, and not {format}"
            raise TagloomError(cause, Location(held.name))
        return replace(
            analysed(ruleset, held.name, Analysis(ruleset).words(held, format)), gold=right
        )
    text = _stream(held, format, grammar)
    if not (usual or right):
        cohorts = read_cohorts([text.held()], "cg", None, ruleset.notation)
        if all(len(cohort.readings) <= 1 for cohort in cohorts):
            words = [
                [cohort.form for cohort in each] for each in ruleset.notation.sentences(cohorts)
            ]
            text, right = analysed(ruleset, held.name, words), text
    return replace(text, gold=right)


def analysed(ruleset: RuleSet, name: str, words: list[list[str]]) -> Stream:
    return Stream(name, Analysis(ruleset).stream(words, name), words=words)


def for_other(ruleset: RuleSet, text: Text) -> Text:
    """The same words for another version of a model, which may have another analyser."""
    if not (isinstance(text, Stream) and text.words and ruleset.has_analyser):
        return text
    return replace(text, text=analysed(ruleset, text.name, text.words).text)


def tagged(held: Held, input_options: InputOptions) -> Sentences:
    """As `apply` reads it, once it has been made plain as any corpus is."""
    format = input_options.format or _tagged_format(held)
    if format not in registry.TAGGED:
        cause = f"these rules have no lexicon, and {format} has no tags; name a model with -m"
        raise TagloomError(cause, Location(held.name))
    saved = Layout(held.name, held.getvalue(), format, input_options.column)
    layout = plain(saved, input_options.word_column, bool(input_options.format))
    with layout.opened() as stream:
        reader = registry.tagged_reader(layout.format, layout.column)
        return Sentences(held.name, *_fields(reader, stream))


def _fields(reader: Reader, source: files.Source) -> tuple[list[list[str]], list[list[str]]]:
    """Each sentence's words, and what the format has with each."""
    rows = _by_sentence(python_objects.fields, reader, source)
    return [[t[0] for t in row] for row in rows], [[t[1] for t in row] for row in rows]


def _by_sentence(
    tokens: Callable[[Batch], list[_T | None]], reader: Reader, source: files.Source
) -> list[list[_T]]:
    return [*by_sentence(map(tokens, registry.batches(reader, source)))]


def _aligned(gold: Sentences, start: Sentences) -> list[list[str]] | None:
    for number, (ours, theirs) in enumerate(
        zip([*start.words, []], [*gold.words, []], strict=False)
    ):
        if ours != theirs:
            cause = f"sentence {number + 1} does not have the words of that in {start.name}"
            raise TagloomError(cause, Location(gold.name))
    return gold.tags


def _stream_format(held: Held) -> str | None:
    return streams.detected([held.head()])[0]


def _stream(held: Held, format: str | None, grammar: ConstraintGrammar) -> Stream:
    return Stream(held.name, "".join(streams.as_cg(held.name, [held.getvalue()], format, grammar)))
