"""The steps of learning a model of readings, in their order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

from tqdm import tqdm

from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.folder.weight_files import SCALE
from tagloom.compiler.readings.build import build_readings, notation_of
from tagloom.compiler.readings.weights import is_writable
from tagloom.compiler.reference.readings import Notation, Template, View, Weights
from tagloom.runtime.cg.records import Cohort, Reading
from tagloom.runtime.core import spelling
from tagloom.runtime.readings.codes import LEXICAL, MAX_WEIGHT
from tagloom.runtime.readings.streams import Streams
from tagloom.training.corpus import Sentence
from tagloom.training.counting import is_private
from tagloom.training.jackknife import Fold, stretches
from tagloom.training.readings import context
from tagloom.training.readings.context import Contest
from tagloom.training.readings.corpus import Word, aligned, sentences_of
from tagloom.training.readings.prior import Logs, prior
from tagloom.training.readings.raw import guessed
from tagloom.training.readings.recipe import Recipe
from tagloom.training.tbl.learner import Learned, learn

# Pairs of readings take the square of this. Those with the fewest tags are kept.
_MOST_READINGS = 32
# What a guessed reading counts for beside a gold one.
_RAW_SHARE = 0.3
# A smaller weight is left out of the model.
_LEAST_WEIGHT = 4
_RULE_FOLDS = 5

Viewer = Callable[[Cohort], list[View]]


def train(
    words: Sequence[Word], raw: Sequence[Cohort], source: ModelSource, recipe: Recipe
) -> tuple[ModelSource, list[Learned]]:
    """`source` has the settings and the hand rules. It gets weights, and transformations follow."""
    notation = notation_of(source)
    if raw and source.grammar:
        grammar = Streams(build_readings(replace(source, rules=())).model).on_cohorts()
        raw = [cohort for window in grammar(raw) for cohort in window]
    sentences, unlabelled = sentences_of(words, notation), list(notation.sentences(raw))

    def weighed(part: Sequence[Sequence[Word]]) -> ModelSource:
        return replace(source, chooser_data=_weights(part, unlabelled, notation, recipe))

    learned: list[Learned] = []
    if recipe.max_rules and len(sentences) > 1:
        inputs, folds = _with_seen_readings(sentences), []
        for held in stretches(len(sentences), min(_RULE_FOLDS, len(sentences))):
            rest = weighed([*sentences[: held.start], *sentences[held.stop :]])
            folds.append(_fold(inputs[held], rest))
        learned = list(islice(learn(folds, recipe.min_score, recipe.templates), recipe.max_rules))
    return weighed(sentences), learned


def viewer(notation: Notation) -> Viewer:
    """A cohort's distinct views, worked out once."""
    return cache(lambda cohort: list(dict.fromkeys(notation.views(cohort))))


def _weights(
    sentences: Sequence[Sequence[Word]],
    raw: Sequence[Sequence[Cohort]],
    notation: Notation,
    recipe: Recipe,
) -> Weights:
    views = viewer(notation)
    texts = [*([word.gold for word in sentence] for sentence in sentences), *raw]
    options = [[_simplest(views(cohort)) for cohort in text] for text in texts]
    with tqdm(
        desc="fitting weights", total=recipe.iterations + context.STEPS, disable=None, leave=False
    ) as bar:
        if any(len(word) > 1 for sentence in options for word in sentence):
            right = guessed(options, recipe.iterations, bar.update)
        else:
            right = [[word[0] for word in sentence] for sentence in options]
        # Beside a gold stream, guesses only tell the prior of more lemmas.
        taught = right[: len(sentences)] or right
        counts: dict[View, float] = dict(Counter(view for text in taught for view in text))
        for view in (view for text in right[len(taught) :] for view in text):
            counts[view] = counts.get(view, 0) + _RAW_SHARE
        contests = list(_contests(taught, sentences, views))
        has_rivals = any(word.analysed for sentence in sentences for word in sentence)
        templates = (*recipe.features, *(recipe.rivals if has_rivals else ()))
        fitted = context.fit(contests, counts, templates, recipe.l2, bar.update)
    return _rounded([prior(counts), fitted])


def _simplest(views: list[View]) -> list[View]:
    if len(views) <= _MOST_READINGS:
        return views
    return sorted(views, key=lambda view: view.tags.count(".") + view.tags.count("+"))[
        :_MOST_READINGS
    ]


def _contests(
    right: Sequence[Sequence[View]], sentences: Sequence[Sequence[Word]], views: Viewer
) -> Iterator[list[Contest]]:
    """A word's rivals are the analyser's, or else the readings that it has elsewhere."""
    elsewhere: dict[str, dict[View, None]] = defaultdict(dict)
    for view in (view for text in right for view in text):
        elsewhere[view.word][view._replace(shape="")] = None

    @cache
    def contest(view: View, analysed: Cohort | None) -> Contest:
        seen = (other._replace(shape=view.shape) for other in elsewhere[view.word])
        others = views(analysed) if analysed else seen
        return Contest(view, _simplest([other for other in others if other != view]))

    for number, text in enumerate(right):
        cohorts = [word.analysed for word in sentences[number]] if sentences else [None] * len(text)
        yield list(map(contest, text, cohorts))


def _rounded(parts: Iterable[Logs]) -> Weights:
    sums: dict[Template, dict[tuple[str, ...], float]] = defaultdict(lambda: defaultdict(float))
    for part in parts:
        for template, features in part.items():
            for values, weight in features.items():
                sums[template][values] += weight * SCALE

    @cache
    def is_listable(name: str, value: str) -> bool:
        return is_writable(value) and not (name in LEXICAL and is_private(value))

    return {
        template: {
            values: max(-MAX_WEIGHT, min(round(weight), MAX_WEIGHT))
            for values, weight in features.items()
            if abs(weight) >= _LEAST_WEIGHT
            and all(map(is_listable, (name for name, _ in template), values))
        }
        for template, features in sums.items()
    }


def _with_seen_readings(sentences: Sequence[Sequence[Word]]) -> list[list[Word]]:
    """Where the analyser's readings are not known, those that the form has anywhere stand in."""
    seen: dict[str, dict[Reading, None]] = defaultdict(dict)
    for gold, _ in (word for sentence in sentences for word in sentence):
        seen[spelling.lower(gold.form)] |= dict.fromkeys(gold.readings)
    return [
        [
            Word(gold, analysed or gold._replace(readings=(*seen[spelling.lower(gold.form)],)))
            for gold, analysed in sentence
        ]
        for sentence in sentences
    ]


def _fold(sentences: Sequence[Sequence[Word]], source: ModelSource) -> Fold:
    """By the whole model, so hand rules have had their effect. Rules are learned for first tags."""
    run, views = Streams(build_readings(source).model).on_cohorts(), viewer(notation_of(source))

    def first_tag(cohort: Cohort) -> str:
        return views(cohort)[0].pos.partition("+")[0] or "+"

    golds, predicted = [], []
    for sentence in sentences:
        gold = [word.gold for word in sentence]
        chosen = [
            cohort for window in run(w.analysed or w.gold for w in sentence) for cohort in window
        ]
        places = aligned(gold, chosen)
        tags = [
            first_tag(g if at is None else chosen[at]) for g, at in zip(gold, places, strict=True)
        ]
        # A word whose right reading is not known gives no rule a reason.
        right = [first_tag(g) if len(views(g)) == 1 else t for g, t in zip(gold, tags, strict=True)]
        golds.append(Sentence([cohort.form for cohort in gold], right))
        predicted.append(tags)
    return Fold(golds, predicted, {})
