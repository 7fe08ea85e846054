"""Tagging, from Python."""

from collections.abc import Iterable
from typing import Any, BinaryIO, TypeVar, overload

from tagloom._api.output import streaming
from tagloom._api.resolve import find_model, one_or_more
from tagloom.runtime.core.request import OutputRequest
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source
from tagloom.runtime.formats import registry
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner, Token

_T = TypeVar("_T")
Words = Iterable[str] | Iterable[tuple[str, str]]


def load(model: Path = "en", *, decoder: str | None = None) -> "Tagger":
    """A tagger from a built-in name, a .tlm file or a model's folder.

    `decoder` replaces the model's own: "posterior" takes each word's likeliest tag, and "viterbi"
    an HMM's likeliest path.
    """
    return Tagger(model) if decoder is None else tagger_of(find_model(model).decoding(decoder))


class Tagger:
    """What `load` returns. One tagger may be used by several threads at once, and pickled."""

    def __init__(self, model: Path = "en") -> None:
        self._runner = Runner(_able_to_tag(find_model(model)))

    @property
    def tags(self) -> tuple[str, ...]:
        """Every tag that the model can give, in alphabetical order."""
        return self._runner.model.tags

    @overload
    def tag(self, words: Iterable[str]) -> list[tuple[str, str]]: ...
    @overload
    def tag(self, words: Iterable[tuple[str, str]]) -> list[tuple[str, str, str]]: ...
    def tag(self, words: Words) -> list[Any]:
        """(word, tag) for each word of one sentence.

        A model that reads a given column takes such pairs, and puts its own tag after each two.
        """
        return self._tagged([as_words(words)])[0]

    @overload
    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[list[tuple[str, str]]]: ...
    @overload
    def tag_sents(
        self, sentences: Iterable[Iterable[tuple[str, str]]]
    ) -> list[list[tuple[str, str, str]]]: ...
    def tag_sents(self, sentences: Iterable[Words]) -> list[list[Any]]:
        """The same for many sentences, and much faster than a call for each."""
        _refuse_text(sentences)
        return self._tagged([s if type(s) is list else as_words(s) for s in sentences])

    def _tagged(self, sentences: list[list[Any]]) -> list[list[Any]]:
        tagged = self._runner.tag_lists(sentences)
        if self._runner.model.given is None:
            return tagged
        return [[(*pair, tag) for pair, tag in tokens] for tokens in tagged]

    def probabilities(self, words: Words) -> list[dict[str, float]]:
        """For each word of one sentence, the chooser's probability of each tag, likeliest first."""
        return self._runner.probabilities([as_words(words)])[0]

    def best_tags(
        self, words: Words, *, threshold: float | None = None, added_tags: bool = False
    ) -> list[list[str]]:
        """For each word its tag, then those at least as likely as `threshold`, then added ones."""
        return self._runner.best_tags(
            [as_words(words)], OutputRequest(False, threshold, added_tags)
        )[0]

    def tag_text(self, text: str) -> list[list[Token]]:
        """Raw prose, split into sentences of tagged tokens with their character offsets."""
        if not isinstance(text, str):
            raise TypeError(f"tag_text takes a str, not {type(text).__name__}; for tokens use tag")
        return self._runner.tag_text(text)

    def tag_files(
        self,
        inputs: Source | Iterable[Source],
        output: Path | BinaryIO,
        *,
        input_format: str | None = None,
        output_format: str | None = None,
        encoding: str | None = None,
        jobs: int = 1,
        given: str | int | None = None,
        probabilities: bool = False,
        threshold: float | None = None,
        added_tags: bool = False,
    ) -> None:
        """What `tagloom tag` does. Each file is a path, a binary stream or "-".

        `jobs` is the number of threads, and makes no difference to the output. The last three
        add to it what the methods `probabilities` and `best_tags` give. `given` is the input's
        column for a model that reads one, if it is not where it was in training.
        """
        sources, model = one_or_more(inputs), self._runner.model
        formats = [input_format or registry.usual_input(source, model) for source in sources]
        request = OutputRequest(probabilities, threshold, added_tags)
        output_format = output_format or registry.usual_output(formats, model, request)
        with streaming(sources, output) as (watched, out):
            pairs = zip(watched, formats, strict=True)
            self._runner.tag_streams(pairs, out, output_format, encoding, jobs, request, given)

    def __repr__(self) -> str:
        return f"<Tagger {self._runner.model.name}>"


def as_tagger(model: Path | Tagger) -> Tagger:
    return model if isinstance(model, Tagger) else Tagger(model)


def tagger_of(model: Model) -> Tagger:
    tagger = Tagger.__new__(Tagger)
    tagger._runner = Runner(_able_to_tag(model))
    return tagger


def _able_to_tag(model: Model) -> Model:
    if not model.can_tag:
        cause = "these are rules without a lexicon; run them on tagged text with `tagloom apply`"
        raise TagloomError(cause, Location(model.name))
    return model


def _refuse_text(value: object) -> None:
    if isinstance(value, str | bytes):
        raise TypeError("expected a list of tokens, not a string; for raw text use tag_text")


def as_words(words: Iterable[_T]) -> list[_T]:
    _refuse_text(words)
    return list(words)
