"""The presets, and the steps of training in their order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from tqdm import tqdm

from tagloom.compiler.build import build
from tagloom.compiler.settings import Hmm, Settings
from tagloom.compiler.source import Source
from tagloom.runtime.errors import TagloomError
from tagloom.training.corpus import Sentence
from tagloom.training.estimate import count_trigrams, count_words, estimate, tokenizer_of
from tagloom.training.jackknife import FOLDS, held_out, jackknife
from tagloom.training.learner import Learned, gains, learn

MIN_SCORE = 3
MAX_RULES = {"most-frequent": 400, "hmm": 300}


def settings_for(preset: str, column: str, order: int) -> Settings:
    chooser = "most-frequent" if preset == "fast" else "hmm"
    return Settings(column=column, chooser=chooser, hmm=Hmm(order=order))


def train(
    sentences: Sequence[Sentence],
    settings: Settings,
    dev: Sequence[Sentence] | None = None,
    max_rules: int | None = None,
) -> tuple[Source, list[Learned]]:
    """The first stage, and the transformations to follow it. Progress shows on a terminal only."""
    pairs = count_words(sentences)
    settings = replace(settings, tokenizer=tokenizer_of(pairs))
    source = estimate(pairs, count_trigrams(sentences), settings)
    if not source.lexicon:
        raise TagloomError("the corpus holds only addresses and telephone numbers")
    first_stage = build(source).model
    most = MAX_RULES[settings.chooser] if max_rules is None else max_rules
    if not most:
        return source, []
    with tqdm(desc="tagging unseen text", total=FOLDS, disable=None, leave=False) as bar:
        folds = list(jackknife(sentences, settings, bar.update))
    rules = islice(learn(folds, MIN_SCORE), most)
    learned = list(tqdm(rules, desc="learning rules", total=most, disable=None, leave=False))
    if dev is not None:
        gained = np.cumsum([0, *gains(learned, held_out(dev, first_stage, source.lexicon))])
        learned = learned[: gained.argmax()]
    return source, learned
