"""The steps of training in their order. Progress shows on a terminal only."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice
from operator import eq
from typing import TypeVar

from tqdm import tqdm

from tagloom.compiler.build import build
from tagloom.compiler.choosers.hmm import MAX_STATES
from tagloom.compiler.folder.settings import Hmm, Settings
from tagloom.compiler.folder.source import ModelSource, with_rules
from tagloom.runtime.errors import TagloomError
from tagloom.training import summary
from tagloom.training.corpus import Sentence
from tagloom.training.counting import count_words
from tagloom.training.jackknife import Fold, Jackknife, for_rules, held_out, stretches
from tagloom.training.looked_up import with_lookup
from tagloom.training.memm.events import lay_out
from tagloom.training.memm.fit import EPOCHS, Problem, restricted
from tagloom.training.multiwords.learner import with_multiwords
from tagloom.training.recipe import Recipe, for_bulk
from tagloom.training.segmenter import with_segmenter
from tagloom.training.silver import best_weight, bulk, usual_weight
from tagloom.training.tbl.added_tags import MAX_RULES, learn_additions
from tagloom.training.tbl.learner import Learned, best_on_dev, learn
from tagloom.training.tokenizer.trainer import with_tokenizer
from tagloom.training.unsupervised.trainer import train_raw

_T = TypeVar("_T")
_MEMM_FOLDS = 5


def train(
    sentences: Sequence[Sentence], recipe: Recipe, dev: Sequence[Sentence] | None = None
) -> tuple[ModelSource, list[Learned]]:
    """A source with any hand rules in it, and the transformations to follow those."""
    source, learned = _tagger(sentences, recipe, dev)
    # Raw text shows more of its words than a few tagged sentences do, unless those come with text.
    if not recipe.raw or any(sentence.surface for sentence in sentences):
        source = with_tokenizer(source, sentences)
    return with_multiwords(with_segmenter(source, sentences), sentences), learned


def _tagger(
    sentences: Sequence[Sentence], recipe: Recipe, dev: Sequence[Sentence] | None
) -> tuple[ModelSource, list[Learned]]:
    """All that works on words."""
    if recipe.raw:
        source = train_raw(sentences, recipe.raw, recipe, dev)
        listed = {(w, tag): n or 1 for w, tags in source.lexicon.items() for tag, n in tags.items()}
        return replace(source, settings=with_lookup(source.settings, listed)), []
    silver = recipe.silver.sentences(sentences) if recipe.silver else []
    recipe = for_bulk(recipe, bulk(silver))
    source, jackknife = _counted(sentences, silver, recipe, dev)
    unseen = progress(jackknife, "reading unseen text", jackknife.folds)
    if recipe.fitting is None:
        folds: Iterable[Fold] = (fold for held, rest in unseen for fold in for_rules(held, rest))
    else:
        tagset = sorted({tag for sentence in sentences for tag in sentence.tags})
        corpus = lay_out(((held, build(rest).model) for held, rest in unseen), tagset)
        problem = Problem(corpus, recipe.fitting)
        folds = _memm_folds(problem, jackknife)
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


def _settings(gold: Sequence[Sentence], recipe: Recipe) -> Settings:
    """The recipe's, as far as they suit the corpus."""
    pairs, hmm = count_words(gold), recipe.settings.hmm
    settings = with_lookup(recipe.settings, pairs)
    tag_count = len({tag for _, tag in pairs})
    if tag_count > recipe.hmm_up_to:
        return replace(settings, chooser="most-frequent", hmm=Hmm())
    capitals = hmm.capitals and tag_count <= recipe.capitals_up_to
    word_states = recipe.word_states > 0 and tag_count <= recipe.word_states_up_to
    return replace(settings, hmm=replace(hmm, capitals=capitals, word_states=word_states))


def _counted(
    gold: Sequence[Sentence],
    silver: Sequence[Sentence],
    recipe: Recipe,
    dev: Sequence[Sentence] | None,
) -> tuple[ModelSource, Jackknife]:
    """The model as far as counting makes it, and the same without each stretch of the text."""
    weight = recipe.gold_weight or usual_weight(gold, silver)
    base = ModelSource("", _settings(gold, recipe), outside=recipe.outside)
    with tqdm(desc="counting", bar_format="{desc}", disable=None, leave=False):
        jackknife = Jackknife(base, gold, silver, weight, recipe.word_states)
        source = jackknife.source()
    if not source.lexicon:
        raise TagloomError("the corpus holds only addresses and telephone numbers")
    jackknife.base = source = with_rules(source, recipe.hand_rules)
    _check_outside(source)
    build(source)  # What cannot be compiled is refused before time is spent on it.
    if silver and dev and not recipe.gold_weight:
        jackknife.weight = _weight_on_dev(jackknife, gold, silver, dev)
        source = jackknife.source()
    if silver:
        summary.note(f"a gold token counts for {jackknife.weight} of the silver text")
    return source, jackknife


def _weight_on_dev(
    jackknife: Jackknife,
    gold: Sequence[Sentence],
    silver: Sequence[Sentence],
    dev: Sequence[Sentence],
) -> int:
    """The chooser alone is the judge. An HMM stands in for a MEMM, which is slow to fit."""
    base = jackknife.base
    if base.settings.chooser == "memm":
        chooser = "hmm" if len(base.tagset()) <= MAX_STATES else "most-frequent"
        base = replace(base, settings=replace(base.settings, chooser=chooser))
        jackknife = Jackknife(base, gold, silver, jackknife.weight)
    with tqdm(desc="weighing gold text", disable=None, leave=False) as bar:

        def right(weight: int) -> int:
            jackknife.weight = weight
            predicted = chain.from_iterable(held_out(dev, jackknife.source()).predicted)
            bar.update()
            return sum(map(eq, predicted, chain.from_iterable(s.tags for s in dev)))

        return best_weight(jackknife.weight, right)


def _check_outside(source: ModelSource) -> None:
    if unused := [word for word in source.outside if word not in source.allowed]:
        example = f"{unused[0]} {' '.join(source.outside[unused[0]])}"
        cause = f"the corpus lacks their tags, and no shared word translates them (as in {example})"
        if not source.translations:
            raise TagloomError(f"no word of the outside lexicon can be used: {cause}")
        count = f"{len(unused):,} of the outside lexicon's {len(source.outside):,} words"
        warnings.warn(f"warning: {count} stay unknown: {cause}", stacklevel=2)


def _memm_folds(problem: Problem, jackknife: Jackknife) -> Iterator[Fold]:
    """Each tagged with weights, as well as a lexicon, that have not seen it."""
    parts = list(jackknife)
    sizes = (sum(len(s.words) for part in held for s in part.sentences) for held, _ in parts)
    starts = [0, *accumulate(sizes)]
    for group in progress(stretches(len(parts), _MEMM_FOLDS), "tagging unseen text", _MEMM_FOLDS):
        weights = problem.fit(lambda: None, without=range(starts[group.start], starts[group.stop]))
        for held, rest in parts[group]:
            yield from for_rules(held, replace(rest, weights=restricted(weights, rest.tagset())))
