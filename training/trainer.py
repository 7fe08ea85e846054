"""The steps of training in their order. Progress shows on a terminal only."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, islice
from typing import TypeVar

from tqdm import tqdm

from tagloom.compiler.build import build
from tagloom.compiler.folder.settings import Hmm
from tagloom.compiler.folder.source import ModelSource, with_rules
from tagloom.runtime.errors import TagloomError
from tagloom.training.corpus import Sentence
from tagloom.training.counting import (
    count_given,
    count_trigrams,
    count_words,
    estimate,
    tokenizer_of,
)
from tagloom.training.jackknife import FOLDS, Fold, held_out, jackknife, stretches
from tagloom.training.memm.events import lay_out
from tagloom.training.memm.fit import EPOCHS, Problem, restricted
from tagloom.training.recipe import Recipe
from tagloom.training.tbl.added_tags import MAX_RULES, learn_additions
from tagloom.training.tbl.learner import Learned, best_on_dev, learn
from tagloom.training.unsupervised.trainer import train_raw

_T = TypeVar("_T")
_MEMM_FOLDS = 5


def train(
    sentences: Sequence[Sentence], recipe: Recipe, dev: Sequence[Sentence] | None = None
) -> tuple[ModelSource, list[Learned]]:
    """A source with any hand rules in it, and the transformations to follow those."""
    if recipe.raw:
        return train_raw(sentences, recipe.raw, recipe, dev), []
    source = _counted(sentences, recipe)
    build(source)  # What cannot be compiled is refused before time is spent on it.
    unseen = progress(jackknife(sentences, source), "reading unseen text", FOLDS)
    if recipe.fitting is None:
        folds: Iterable[Fold] = (held_out(held, rest) for held, rest in unseen)
    else:
        tagset = sorted({tag for sentence in sentences for tag in sentence.tags})
        corpus = lay_out(((held, build(rest).model) for held, rest in unseen), tagset)
        problem = Problem(corpus, recipe.fitting)
        folds = _memm_folds(problem, sentences, source)
        with tqdm(desc="fitting weights", total=EPOCHS, disable=None, leave=False) as bar:
            source = replace(source, weights=restricted(problem.fit(bar.update), source.tagset()))
    if not recipe.max_rules and recipe.tags_a_word == 1:
        return source, []

    folds, learned = list(folds), []
    if recipe.max_rules:
        check = None if dev is None else held_out(dev, source)
        rules = learn(folds, recipe.min_score, recipe.templates, check)
        shown = progress(islice(rules, recipe.max_rules), "learning rules", recipe.max_rules)
        learned = list(shown) if check is None else best_on_dev(shown)
        del rules, shown  # Their scores are most of the memory in use.
    if recipe.tags_a_word > 1:
        more = learn_additions(
            folds, learned, recipe.tags_a_word, recipe.min_score, recipe.templates
        )
        learned = [*learned, *progress(more, "learning added tags", MAX_RULES)]
    return source, learned


def progress(items: Iterable[_T], what: str, total: int) -> Iterator[_T]:
    """The bar appears when the first item is asked for."""
    yield from tqdm(items, desc=what, total=total, disable=None, leave=False)


def _counted(sentences: Sequence[Sentence], recipe: Recipe) -> ModelSource:
    pairs = count_words(sentences)
    settings = replace(recipe.settings, tokenizer=tokenizer_of(pairs))
    tag_count = len({tag for _, tag in pairs})
    if tag_count > recipe.capitals_up_to:
        settings = replace(settings, hmm=replace(settings.hmm, capitals=False))
    if tag_count > recipe.hmm_up_to:
        settings = replace(settings, chooser="most-frequent", hmm=Hmm())
    source = estimate(pairs, count_trigrams(sentences, settings), settings)
    source = replace(source, given_counts=count_given(sentences))
    if not source.lexicon:
        raise TagloomError("the corpus holds only addresses and telephone numbers")
    source = with_rules(replace(source, outside=recipe.outside), recipe.hand_rules)
    if unused := [word for word in source.outside if word not in source.allowed]:
        example = f"{unused[0]} {' '.join(source.outside[unused[0]])}"
        cause = f"the corpus lacks their tags, and no shared word translates them (as in {example})"
        if not source.translations:
            raise TagloomError(f"no word of the outside lexicon can be used: {cause}")
        count = f"{len(unused):,} of the outside lexicon's {len(source.outside):,} words"
        warnings.warn(f"warning: {count} stay unknown: {cause}", stacklevel=2)
    return source


def _memm_folds(
    problem: Problem, sentences: Sequence[Sentence], source: ModelSource
) -> Iterator[Fold]:
    """Each tagged with weights, as well as a lexicon, that have not seen it."""
    parts = list(jackknife(sentences, source))
    starts = [0, *accumulate(sum(len(s.words) for s in held) for held, _ in parts)]
    for group in progress(stretches(len(parts), _MEMM_FOLDS), "tagging unseen text", _MEMM_FOLDS):
        weights = problem.fit(lambda: None, without=range(starts[group.start], starts[group.stop]))
        for held, rest in parts[group]:
            yield held_out(held, replace(rest, weights=restricted(weights, rest.tagset())))
