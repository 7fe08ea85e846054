"""Brill's greedy learner: find the rule that mends most, apply it, and go on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import eq

import numpy as np

from tagloom.compiler import reference
from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.rules import AnyToken, Context, Set, Tag, Transformation
from tagloom.training.jackknife import Fold
from tagloom.training.scores import Scores
from tagloom.training.templates import FEATURES, TEMPLATES, Template

_OUTSIDE = 0


@dataclass(frozen=True)
class Learned:
    rule: Transformation
    mended: int
    broken: int


def learn(
    folds: Sequence[Fold], min_score: int, templates: Sequence[Template] = TEMPLATES
) -> Iterator[Learned]:
    """Rules in order, for as long as one mends at least `min_score` more tags than it breaks."""
    names = ["tag", *FEATURES]
    gap = max(max(-first, last) for template in templates for _, first, last in template)
    sets: dict[Set | None, int] = {None: -1, AnyToken(): _OUTSIDE}
    features, gold = _table(folds, gap, sets)
    meanings = list(sets)[1:]
    slots = [[(names.index(name), a, b) for name, a, b in template] for template in templates]
    scores = Scores(features, gold, slots)
    while (best := scores.best(min_score)) is not None:
        template, source, values, target, mended, broken = scores.apply(best)
        tests = []
        for (_, first, last), value in zip(templates[template], values, strict=True):
            if value == _OUTSIDE:
                # Some position of a range is outside the sentence if its furthest one is.
                furthest = first if first < 0 else last
                tests.append(Context(furthest, furthest, AnyToken(), absent=True))
            else:
                tests.append(Context(first, last, _some(meanings[value])))
        tag = meanings[target]
        assert isinstance(tag, Tag)
        yield Learned(
            Transformation(_some(meanings[source]), tag.name, tuple(tests)), mended, broken
        )


def gains(learned: Sequence[Learned], fold: Fold) -> Iterator[int]:
    """How many more tags are right after each rule in turn, by the reference interpreter."""
    tags = list(fold.guesses)
    for item in learned:
        gain = 0
        for index, sentence in enumerate(fold.sentences):
            before = tags[index]
            tags[index] = reference.apply([item.rule], sentence.words, before, fold.lexicon)
            if tags[index] != before:
                gain += sum(map(eq, tags[index], sentence.tags)) - sum(
                    map(eq, before, sentence.tags)
                )
        yield gain


def _some(meaning: Set | None) -> Set:
    assert meaning is not None
    return meaning


def _table(folds: Sequence[Fold], gap: int, sets: dict[Set | None, int]) -> tuple[Ints, Ints]:
    """Each position's features and gold tag, as numbers of `sets`, with gaps around sentences."""

    def number(meaning: Set | None) -> int:
        return sets.setdefault(meaning, len(sets) - 1)

    tagset = {tag for fold in folds for s in fold.sentences for tag in s.tags}
    tagset.update(tag for fold in folds for guesses in fold.guesses for tag in guesses)
    tags = {tag: number(Tag(tag)) for tag in sorted(tagset)}
    described = [[-1] * len(FEATURES)]
    rows, guessed, gold = [0] * gap, [_OUTSIDE] * gap, [-1] * gap
    for fold in folds:
        row_of = {}
        for word in dict.fromkeys(word for s in fold.sentences for word in s.words):
            row_of[word], seen = len(described), reference.spelled(word, fold.lexicon)
            described.append([number(feature(seen, fold.lexicon)) for feature in FEATURES.values()])
        for sentence, guesses in zip(fold.sentences, fold.guesses, strict=True):
            rows += [*map(row_of.__getitem__, sentence.words), *[0] * gap]
            guessed += [*map(tags.__getitem__, guesses), *[_OUTSIDE] * gap]
            gold += [*map(tags.__getitem__, sentence.tags), *[-1] * gap]
    return ints(np.column_stack([ints(guessed), ints(described)[rows]])), ints(gold)
