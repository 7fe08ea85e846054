"""The spaCy component "tagloom", which spaCy finds by its entry point. Needs the extra `spacy`."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from tagloom._integrations.extras import needing

with needing("spacy"):
    from spacy.language import Language
    from spacy.parts_of_speech import IDS as PARTS_OF_SPEECH  # type: ignore[import-not-found]
    from spacy.scorer import Scorer
    from spacy.tokens import Doc, Token
    from spacy.training import Example
    from spacy.util import minibatch

from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.tagging import Runner
from tagloom.tagger import Tagger, tagger_of

__all__ = ["Component"]

_FILE = "model.tlm"
_STOPS = ".!?…。！？؟।"
_CLOSERS = ")]}\"'’”»"


@Language.factory(
    "tagloom",
    default_config={"model": "en"},
    assigns=["token.tag", "token.pos", "token.morph"],
    default_score_weights={"tag_acc": 1.0},
)
def make(nlp: Language, name: str, model: str) -> "Component":
    return Component(model)


class Component:
    """Tags spaCy's own tokens. The model is saved with the pipeline.

    `nlp.add_pipe("tagloom", config={"model": "en"})` makes one. It sets `tag_`. A model of UPOS
    also sets `pos_`, and `morph` if its tags have features.

    Args:
        model: A built-in name, a .tlm file or a model's folder. It is loaded at first use.
    """

    def __init__(self, model: str = "en") -> None:
        self._model = model

    @cached_property
    def tagger(self) -> Tagger:
        """The `tagloom.Tagger` that does the work."""
        # It is loaded at first use: a saved pipeline still names the path that it came from.
        return Tagger(self._model)

    @property
    def labels(self) -> tuple[str, ...]:
        """The model's tags, or none if the model cannot be loaded."""
        # spaCy asks while it loads a pipeline, before the saved model has been read.
        try:
            return self.tagger.tags
        except TagloomError:
            return ()

    def __call__(self, doc: Doc) -> Doc:
        """Tag one document, in place.

        Args:
            doc: The document. If it has no sentence boundaries, full stops and empty lines serve.

        Returns:
            The same document.

        Raises:
            TagloomError: The model cannot be loaded, or is of UPOS and gives another tag.
        """
        self._annotate([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        """Tag many documents, in place.

        Args:
            docs: The documents.
            batch_size: How many are tagged at a time.

        Returns:
            The same documents, in order.

        Raises:
            TagloomError: The model cannot be loaded, or is of UPOS and gives another tag.
        """
        for batch in minibatch(docs, batch_size):  # type: ignore[no-untyped-call]
            self._annotate(batch)
            yield from batch

    def score(self, examples: Iterable[Example], **_: Any) -> dict[str, Any]:
        """Score tagged documents, for `nlp.evaluate`.

        Args:
            examples: Each predicted document with its reference.
            **_: spaCy's other settings for scorers, none of which applies.

        Returns:
            spaCy's own dict of scores, with the accuracy under "tag_acc".
        """
        return Scorer.score_token_attr(examples, "tag")

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        """Serialise the model.

        Args:
            exclude: Part of spaCy's interface. The model is one piece, so nothing is left out.

        Returns:
            The bytes of its .tlm file.

        Raises:
            TagloomError: The model cannot be loaded.
        """
        return self.tagger._runner.to_bytes()

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "Component":
        """Replace the model with a serialised one.

        Args:
            data: What `to_bytes` gave.
            exclude: Part of spaCy's interface. The model is one piece, so nothing is left out.

        Returns:
            This component.

        Raises:
            TagloomError: The bytes are not a sound model.
        """
        self.tagger = tagger_of(Runner.from_bytes(data, self._model).model)
        return self

    def to_disk(self, path: files.Path, *, exclude: Iterable[str] = ()) -> None:
        """Save the model as model.tlm in a folder.

        Args:
            path: The folder, which is made if it is missing.
            exclude: Part of spaCy's interface. The model is one piece, so nothing is left out.

        Raises:
            TagloomError: The model cannot be loaded, or the file cannot be written.
        """
        data = self.to_bytes()
        os.makedirs(path, exist_ok=True)
        with files.replacing(os.path.join(path, _FILE)) as out:
            out.write(data)

    def from_disk(self, path: files.Path, *, exclude: Iterable[str] = ()) -> "Component":
        """Replace the model with a saved one.

        Args:
            path: The folder that `to_disk` wrote.
            exclude: Part of spaCy's interface. The model is one piece, so nothing is left out.

        Returns:
            This component.

        Raises:
            TagloomError: The file is missing or faulty.
        """
        self.tagger = Tagger(os.path.join(path, _FILE))
        return self

    def _annotate(self, docs: list[Doc]) -> None:
        column = self.tagger._runner.model.manifest["column"]
        sentences = [sentence for doc in docs for sentence in _sentences(doc)]
        tagged = self.tagger.tag_sents(
            [token.text for token in sentence if not token.is_space] for sentence in sentences
        )
        for sentence, pairs in zip(sentences, tagged, strict=True):
            tags = (tag for _, tag in pairs)
            for token in sentence:
                # Blanks get what spaCy's own pipelines give them.
                token.tag_ = tag = "_SP" if token.is_space else next(tags)
                if column != "xpos":
                    self._set_universal(token, "SPACE" if token.is_space else tag, column)

    def _set_universal(self, token: Token, tag: str, column: str) -> None:
        part, _, features = tag.partition("|")
        if part not in PARTS_OF_SPEECH:
            cause = f'{part} is not a universal tag; give the model column = "xpos"'
            raise TagloomError(cause, Location(self._model))
        token.pos_ = part
        if column == "feats":
            token.set_morph(features)  # type: ignore[attr-defined]


def _sentences(doc: Doc) -> Iterator[list[Token]]:
    """The Doc's own, or else what full stops and empty lines divide. The Doc is not changed."""
    if doc.has_annotation("SENT_START"):
        yield from map(list, doc.sents)
        return
    sentence: list[Token] = []
    ended = False
    for token in doc:
        text = token.text
        if ended and not (text[0] in _CLOSERS + _STOPS and not sentence[-1].whitespace_):
            yield sentence
            sentence, ended = [], False
        sentence.append(token)
        ended |= (not text.strip(_STOPS) and text[:2] != "..") or text.count("\n") > 1
    yield sentence
