"""Models that have not seen the text that they are asked about.

On its own training text a lexicon knows every word and makes few errors, and rules or weights
learned there mend the wrong things. So each tenth of the corpus is read by a model of the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from tagloom.compiler.build import build
from tagloom.compiler.folder.counts import Lexicon
from tagloom.compiler.folder.source import ModelSource
from tagloom.runtime.tagging import Runner
from tagloom.training.corpus import Sentence
from tagloom.training.counting import count_trigrams, count_words, estimate, given_without

FOLDS = 10


@dataclass(frozen=True)
class Fold:
    """Some sentences, their predicted tags, and the lexicon of the model that predicted them."""

    sentences: Sequence[Sentence]
    predicted: list[list[str]]
    lexicon: Lexicon


def stretches(count: int, parts: int) -> list[slice]:
    """Each is in one piece, so that it has new topics and words, as new text does."""
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def jackknife(
    sentences: Sequence[Sentence], whole: ModelSource
) -> Iterator[tuple[Sequence[Sentence], ModelSource]]:
    """Each stretch of the corpus, and `whole` as it would be without that stretch's counts."""
    pairs, settings = count_words(sentences), whole.settings
    trigrams = count_trigrams(sentences, settings)
    for stretch in stretches(len(sentences), FOLDS):
        held = sentences[stretch]
        rest = estimate(
            pairs - count_words(held), trigrams - count_trigrams(held, settings), settings
        )
        if held and rest.lexicon:
            yield (
                held,
                replace(
                    whole,
                    lexicon=rest.lexicon,
                    unlisted=rest.unlisted,
                    trigrams=rest.trigrams,
                    given_counts=given_without(whole.given_counts, held),
                ),
            )


def held_out(sentences: Sequence[Sentence], source: ModelSource) -> Fold:
    """By the real pipeline, so hand rules of any kind have had their effect."""
    tagged = Runner(build(source).model).tag_lists([sentence.inputs for sentence in sentences])
    return Fold(sentences, [[tag for _, tag in tokens] for tokens in tagged], source.allowed)
