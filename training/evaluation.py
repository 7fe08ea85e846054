"""Accuracy against a tagged corpus, on the corpus's own tokens."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from tagloom.runtime.tagging import Runner
from tagloom.training.corpus import Sentence


def evaluate(runner: Runner, sentences: Sequence[Sentence]) -> dict[str, Any]:
    is_known = cache(runner.model.lexicon.__contains__)
    outcomes = Counter(
        (is_known(word), tag == gold)
        for sentence, tagged in zip(
            sentences, runner.tag_lists([s.words for s in sentences]), strict=True
        )
        for (word, tag), gold in zip(tagged, sentence.tags, strict=True)
    )

    def score(*known: bool) -> dict[str, Any]:
        correct, wrong = (sum(outcomes[k, right] for k in known) for right in (True, False))
        tokens = correct + wrong
        return {
            "tokens": tokens,
            "correct": correct,
            "accuracy": correct / tokens if tokens else None,
        }

    return {**score(True, False), "known": score(True), "unknown": score(False)}
