"""Tagloom as one of NLTK's taggers, and NLTK's Brill taggers in Tagloom. Needs the extra `nltk`."""

import io
from collections.abc import Iterable
from typing import Any

from tagloom._integrations.extras import needing

with needing("nltk"):
    from nltk.tag.api import TaggerI
    from nltk.tag.brill import BrillTagger

from tagloom import tagger
from tagloom.runtime.files import Path
from tagloom.runtime.formats import registry
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner

__all__ = ["Tagger", "from_brill"]

_Tagged = list[tuple[str, Any]]


class Tagger(TaggerI):  # type: ignore[misc]
    """A model with NLTK's interface, and so with `accuracy`, `confusion` and the rest.

    Args:
        model: A `tagloom.Tagger`, a built-in name, a .tlm file or a model's folder.

    Raises:
        TagloomError: The model is missing or faulty, or is rules without a lexicon.
    """

    def __init__(self, model: Path | tagger.Tagger = "en") -> None:
        self._tagger = tagger.as_tagger(model)

    def tag(self, tokens: Iterable[str]) -> list[tuple[str, Any]]:
        """Tag one sentence.

        Args:
            tokens: Its words.

        Returns:
            (word, tag) for each word.

        Raises:
            TypeError: `tokens` is a string, or a token is not one.
        """
        return self.tag_sents([tokens])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[list[tuple[str, Any]]]:
        """Tag many sentences. This is much faster than a call of `tag` for each.

        Args:
            sentences: The words of each sentence.

        Returns:
            For each sentence, what `tag` would give.

        Raises:
            TypeError: A sentence is a string, or a token is not one.
        """
        return self._tagger.tag_sents(sentences)


def from_brill(brill: BrillTagger, output: Path | None = None) -> TaggerI:
    """Compile the rules of one of NLTK's trained Brill taggers.

    An initial tagger that looks at one word at a time is compiled too. Any other kind still runs
    in NLTK, before the compiled rules.

    Args:
        brill: The trained tagger. Its rules may use the features `Word` and `Pos`.
        output: If set, a .tlm file in which to save the whole model.

    Returns:
        One of NLTK's taggers, which gives the same tags as `brill`.

    Raises:
        TagloomError: A rule cannot be compiled, or `output` is set and the initial tagger cannot.
        TypeError: `brill` is not a `BrillTagger`.
    """
    from tagloom._integrations import nltk_brill
    from tagloom.compiler.build import build

    if not isinstance(brill, BrillTagger):
        raise TypeError(f"expected a BrillTagger, not {type(brill).__name__}")
    try:
        source, untagged = nltk_brill.whole(brill)
    except nltk_brill.NeedsNltkError:
        if output is not None:
            raise
        source, words, tags = nltk_brill.coded_rules(brill)
        return _Corrected(brill._initial_tagger, build(source).model, words, tags)
    model = build(source).model
    if output is not None:
        model.save(output)
    compiled = tagger.tagger_of(model)
    return _Partial(compiled, untagged) if untagged in model.tags else Tagger(compiled)


# Users' pickles hold the names of these classes and of their attributes, so those stay.
class _Partial(Tagger):
    """A model with a tag that stands for NLTK's None."""

    def __init__(self, model: tagger.Tagger, untagged: str) -> None:
        super().__init__(model)
        self._untagged = untagged

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[_Tagged]:
        return [
            [(word, None if tag == self._untagged else tag) for word, tag in sentence]
            for sentence in super().tag_sents(sentences)
        ]


class _Corrected(TaggerI):  # type: ignore[misc]
    """One of NLTK's taggers, and then compiled rules. They know words and tags by codes."""

    def __init__(
        self, initial: TaggerI, rules: Model, words: dict[Any, str], tags: dict[Any, str]
    ) -> None:
        self._initial, self._runner, self._words, self._tags = initial, Runner(rules), words, tags
        self._named = {code: tag for tag, code in tags.items()}

    def tag(self, tokens: Iterable[str]) -> _Tagged:
        return self.tag_sents([tokens])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[_Tagged]:
        first = [self._initial.tag(tagger.as_words(sentence)) for sentence in sentences]
        word_code, tag_code = self._words.get, self._tags.get
        text = "".join(
            " ".join([f"{word_code(word, '_')}/{tag_code(tag, '_')}" for word, tag in pairs]) + "\n"
            for pairs in first
        )
        out = io.BytesIO()
        self._runner.apply_stream(
            io.BytesIO(text.encode()), out, registry.tagged_reader("slash"), None
        )
        codes = iter(out.getvalue().decode().replace("/", " ").split()[1::2])
        return [[(word, self._named.get(next(codes), tag)) for word, tag in s] for s in first]
