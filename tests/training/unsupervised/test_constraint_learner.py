from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource, joined
from tagloom.compiler.syntax.parser import parse
from tagloom.compiler.syntax.printer import constraint_text
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence
from tagloom.training.unsupervised.constraint_learner import ConstraintLearner
from tagloom.training.unsupervised.lattice import lattice_of, seeded

# The tags and words are ones that the rule language must escape.
A, B, C = "(", "OR", "*"
DICTIONARY = {"a": [A], '"': [B], "c": [C], "x": [A, B], "X": [B, C], "\\": [A, B, C]}
TEXTS = st.lists(st.text("".join(DICTIONARY), min_size=1, max_size=8), min_size=2, max_size=12)


def learned(text, hand="", held_out=()):
    seed = seeded(
        ModelSource(""), {word: dict.fromkeys(tags, 0) for word, tags in DICTIONARY.items()}
    )
    seed = joined(seed, [parse(hand, "hand.rules", seed.tagset())])
    sentences, held = ([Sentence(list(words), []) for words in part] for part in (text, held_out))
    lattice = lattice_of(seed, sentences, held)
    return lattice, list(ConstraintLearner(lattice).rules(1e-6))


def best_score(words, sets):
    """From the definition. A boundary has None for its word and its tag."""
    totals, sure, open_ = Counter(), Counter(), Counter()
    for at, tags in enumerate(sets):
        contexts = []
        for side in (-1, 1) if 0 < at < len(sets) - 1 else ():
            if words[at + side] is not None:
                contexts.append((side, "word", words[at + side].lower()))
            if len(sets[at + side]) == 1:
                contexts.append((side, "tag", sets[at + side]))
        if len(tags) == 1:
            totals.update(tags)
        (sure if len(tags) == 1 else open_).update((tags, context) for context in contexts)
    scores, decided = [0], totals.total() - 1
    for (tags, context), tokens in open_.items():
        chance = sum(count for (_, other), count in sure.items() if other == context) / decided
        *_, second, first = sorted(
            (sure[(t,), context] + 1) / (chance * totals[t] + 1) for t in tags
        )
        scores.append(tokens * (1 - second / first) ** 4)
    return max(scores)


@settings(max_examples=50)
@given(TEXTS)
def test_each_rule_is_the_best_by_a_fresh_count(text):
    lattice, rules = learned(text)
    words = [None, *(word for sentence in text for word in [*sentence, None])]
    sets = [tuple(DICTIONARY.get(word, [None])) for word in words]
    for item in rules:
        assert item.score == pytest.approx(best_score(words, sets))
        assert len(item.tokens)
        for at in item.tokens:
            sets[at] = (lattice.tags[item.tag],)
    assert best_score(words, sets) < 1e-6


@settings(max_examples=25)
@given(TEXTS, TEXTS, st.sampled_from(["", 'SECTION\nREMOVE \\* IF (1 "<a>") ;']))
def test_the_written_rules_compile_and_narrow_as_they_did_in_learning(text, held_out, hand):
    lattice, rules = learned(text, hand, held_out)
    assert [r.rule for r in rules] == [r.rule for r in learned(text, hand)[1]]
    sets = [
        {int(lattice.shares.tags[e]) for e in lattice.entries[start:end]} if word < 6 else None
        for word, start, end in zip(
            lattice.tokens, lattice.starts, lattice.starts[1:], strict=False
        )
    ]
    for item in rules:
        for at in item.tokens:
            sets[at] = {item.tag}
    lines = ["AFTER-SECTIONS", *(constraint_text(item.rule) for item in rules)]
    file = parse("\n".join(lines), "learned.rules", lattice.tags)
    model = build(joined(lattice.seed, [*lattice.seed.rule_files, file])).model
    found = cohorts(model, [Sentence(list(words), []) for words in [*text, *held_out]])
    left = [set(found.tags[found.owners() == at].tolist()) for at in range(len(found.counts))]
    assert left == [tags for tags in sets if tags]


def test_a_rule_reads_as_a_constraint():
    _, rules = learned(['c"', 'c"', "cx", "a", "aa"])
    assert [constraint_text(item.rule) for item in rules] == [
        "SELECT \\OR IF (0C \\( OR \\OR) (-1C \\*) ;"
    ]


def test_open_tokens_follow_the_decided_ones_of_their_word():
    lattice, _ = learned(['c"', 'c"', "cx", "cx", "a", "aa"])
    learner = ConstraintLearner(lattice)
    assert len(list(learner.rules(1e-6))) == 1
    source = replace(lattice.source(learner.counts()), grammar=None)
    assert list(source.lexicon["x"]) == [B, A]
    assert source.lexicon["x"][B] > 2
