"""Tagging, from Python."""

from collections.abc import Iterable
from typing import BinaryIO

from tagloom.finding import find_model, one_or_more
from tagloom.runtime import stream
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner, Token
from tagloom.streaming import streaming


def load(model: Path = "en") -> "Tagger":
    """A tagger from a built-in name, a .tlm file or a model's folder."""
    return Tagger(model)


class Tagger:
    """What `load` returns. One tagger may be used by several threads at once, and pickled."""

    def __init__(self, model: Path = "en") -> None:
        self._runner = Runner(_able_to_tag(find_model(model)))

    @property
    def tags(self) -> tuple[str, ...]:
        """Every tag that the model can give, in alphabetical order."""
        return self._runner.model.tags

    def tag(self, words: Iterable[str]) -> list[tuple[str, str]]:
        """(word, tag) for each word of one sentence."""
        return self._runner.tag_lists([as_words(words)])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[list[tuple[str, str]]]:
        """The same for many sentences, and much faster than a call for each."""
        _refuse_text(sentences)
        return self._runner.tag_lists([s if type(s) is list else as_words(s) for s in sentences])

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
    ) -> None:
        """What `tagloom tag` does. Each file is a path, a binary stream or "-".

        `jobs` is the number of threads, and makes no difference to the output.
        """
        sources: list[Source] = one_or_more(inputs)
        formats = [input_format or ("conllu" if stream.is_conllu(s) else "text") for s in sources]
        output_format = output_format or ("conllu" if set(formats) == {"conllu"} else "slash")
        with streaming(sources, output) as (watched, out):
            pairs = zip(watched, formats, strict=True)
            self._runner.tag_streams(pairs, out, output_format, encoding, jobs)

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


def as_words(words: Iterable[str]) -> list[str]:
    _refuse_text(words)
    return list(words)
