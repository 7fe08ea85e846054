"""Tags for every training sentence from a first stage that has not seen it.

On its own training text the first stage knows every word and makes few errors, and rules learned
there mend the wrong things. So each tenth of the corpus is tagged by a model of the other nine.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from tagloom.compiler.build import build
from tagloom.compiler.counts import Lexicon
from tagloom.compiler.settings import Settings
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.corpus import Sentence
from tagloom.training.estimate import count_trigrams, count_words, estimate

FOLDS = 10


@dataclass(frozen=True)
class Fold:
    """Some sentences, the tags they were given, and the lexicon of the model that gave them."""

    sentences: Sequence[Sentence]
    guesses: list[list[str]]
    lexicon: Lexicon


def jackknife(
    sentences: Sequence[Sentence], settings: Settings, tick: Callable[[], object]
) -> Iterator[Fold]:
    """A fold is one stretch of the corpus, so it has new topics and words, as new text does."""
    pairs, trigrams = count_words(sentences), count_trigrams(sentences)
    for fold in range(FOLDS):
        held = sentences[len(sentences) * fold // FOLDS : len(sentences) * (fold + 1) // FOLDS]
        source = estimate(pairs - count_words(held), trigrams - count_trigrams(held), settings)
        if held and source.lexicon:
            yield held_out(held, build(source).model, source.lexicon)
        tick()


def held_out(sentences: Sequence[Sentence], model: Model, lexicon: Lexicon) -> Fold:
    tagged = Runner(model).tag_lists([sentence.words for sentence in sentences])
    return Fold(sentences, [[tag for _, tag in tokens] for tokens in tagged], lexicon)
