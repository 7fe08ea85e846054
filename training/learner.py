"""Brill's greedy learner: find the rule that mends most, apply it, and go on."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, starmap

import numpy as np

from tagloom.compiler import reference
from tagloom.compiler.arrays import Ints, ints
from tagloom.compiler.rules import AnyToken, Context, Tag, Transformation
from tagloom.compiler.templates import Slot, Template
from tagloom.training.jackknife import Fold
from tagloom.training.scores import Scores
from tagloom.training.triggers import MAX_ANSWERS, meaning, trigger

_OUTSIDE = 0
_PATIENCE = 200


@dataclass(frozen=True)
class Learned:
    """`dev_gain` is how many more tags of the dev corpus it makes right."""

    rule: Transformation
    mended: int
    broken: int
    dev_gain: int = 0


@dataclass(frozen=True)
class _Answers:
    """A row of numbers of `texts` for each word, filled up with -1. Row 0 is for no word."""

    texts: list[str]
    rows: Ints


def learn(
    folds: Sequence[Fold], min_score: int, templates: Sequence[Template], dev: Fold | None = None
) -> Iterator[Learned]:
    """Rules in order, for as long as one mends at least `min_score` more tags than it breaks.

    `dev` is retagged along with the folds, and has no say in the choice.
    """
    if not folds:
        return
    every = [*folds, dev] if dev else folds
    slots = [slot for template in templates for slot in template]
    gap = max(1, *(max(-slot.first, slot.last) for slot in slots))
    tags = ["", *sorted(_tagset(every))]
    words, guessed, gold, ends = _positions(every, gap, tags)
    asked = _asked(every, [name for name in dict.fromkeys(s.name for s in slots) if name != "tag"])

    columns = {"tag": (0, 1)}
    features = np.empty((len(gold), 1 + sum(t.rows.shape[1] for t in asked.values())), np.int32)
    features[:, 0], end = guessed, 1
    for name, answers in asked.items():
        columns[name] = end, answers.rows.shape[1]
        end += answers.rows.shape[1]
        features[:, columns[name][0] : end] = answers.rows[words]
    forms = [[(*columns[name], first, last) for name, first, last in t] for t in templates]
    scores = Scores(features, gold, ends[len(folds) - 1], forms)

    def test(slot: Slot, value: int) -> Context:
        if slot.name != "tag":
            return Context(slot.first, slot.last, meaning(slot.name, asked[slot.name].texts[value]))
        if value != _OUTSIDE:
            return Context(slot.first, slot.last, Tag(tags[value]))
        # Some position of a range is outside the sentence if its furthest one is.
        furthest = slot.first if slot.first < 0 else slot.last
        return Context(furthest, furthest, AnyToken(), absent=True)

    while (best := scores.best(min_score)) is not None:
        template, source, values, target, mended, broken, dev_gain = scores.apply(best)
        tests = tuple(map(test, templates[template], values))
        rule = Transformation(Tag(tags[source]), tags[target], tests)
        yield Learned(rule, mended, broken, dev_gain)


def best_on_dev(rules: Iterable[Learned]) -> list[Learned]:
    """The list up to where it does best. It is not read much further than that."""
    learned: list[Learned] = []
    total = best = kept = 0
    for item in rules:
        learned.append(item)
        total += item.dev_gain
        if total > best:
            best, kept = total, len(learned)
        elif len(learned) >= kept + _PATIENCE:
            break
    return learned[:kept]


def _tagset(folds: Sequence[Fold]) -> set[str]:
    gold = (sentence.tags for fold in folds for sentence in fold.sentences)
    return set(chain.from_iterable(chain(gold, *(fold.guesses for fold in folds))))


def _distinct_words(fold: Fold) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(s.words for s in fold.sentences)))


def _positions(
    folds: Sequence[Fold], gap: int, tags: Sequence[str]
) -> tuple[Ints, Ints, Ints, list[int]]:
    """Each one's word, tag and right tag, with gaps around sentences; and where each fold ends."""
    number = {tag: number for number, tag in enumerate(tags)}.__getitem__
    no_word, no_tag, no_gold = [0] * gap, [_OUTSIDE] * gap, [-1] * gap
    words, guessed, gold = no_word.copy(), no_tag.copy(), no_gold.copy()
    ends, first_row = [], 1
    for fold in folds:
        rows = {word: row for row, word in enumerate(_distinct_words(fold), first_row)}
        first_row += len(rows)
        for sentence, guesses in zip(fold.sentences, fold.guesses, strict=True):
            words += [*map(rows.__getitem__, sentence.words), *no_word]
            guessed += [*map(number, guesses), *no_tag]
            gold += [*map(number, sentence.tags), *no_gold]
        ends.append(len(gold))
    return ints(words), ints(guessed), ints(gold), ends


def _asked(folds: Sequence[Fold], names: Sequence[str]) -> dict[str, _Answers]:
    words = [
        (reference.spelled(word, fold.lexicon), fold.lexicon)
        for fold in folds
        for word in _distinct_words(fold)
    ]
    triggers = {name: trigger(name, folds[0].lexicon) for name in names}
    return {name: _numbered([[], *starmap(ask, words)]) for name, ask in triggers.items()}


def _numbered(answers: list[list[str]]) -> _Answers:
    """If a word has too many, the rarest answers are dropped for all words: counts stay exact."""
    flat = list(chain.from_iterable(answers))
    ranked = [answer for answer, _ in Counter(flat).most_common()]
    numbers = {answer: number for number, answer in enumerate(ranked)}
    sizes = np.fromiter(map(len, answers), int)
    owners, found = np.repeat(np.arange(len(sizes)), sizes), ints([numbers[a] for a in flat])
    found = found[np.lexsort((found, owners))]
    places = np.arange(len(flat)) - (np.cumsum(sizes) - sizes)[owners]
    kept = found < found[places == MAX_ANSWERS].min(initial=len(ranked))
    rows = np.full((len(sizes), places[kept].max(initial=0) + 1), -1, np.int32)
    rows[owners[kept], places[kept]] = found[kept]
    return _Answers(ranked, rows)
