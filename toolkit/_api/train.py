"""Training a model: on a tagged corpus, on raw text, or as a vote of others."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from tagloom._api.resolve import one_or_more
from tagloom.runtime.files import Path

if TYPE_CHECKING:
    from tagloom.training.corpus import Columns

PRESETS = ("fast", "default", "accurate")


def train(
    corpora: Path | Iterable[Path],
    output: Path,
    *,
    preset: str = "default",
    column: str | int | None = None,
    given: str | int | None = None,
    dev: Path | None = None,
    lexicon: Path | None = None,
    rules: Path | None = None,
    vote: Iterable[Path] | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> None:
    """Write a model's folder. With `dev`, the rules are cut off where they do best on it.

    `column` is "upos", "xpos", "feats" or a number from 1. `lexicon` is an outside lexicon, and
    `rules` a file of hand rules to learn on top of. The `options` are the command's other flags:
    for the rules `max_rules`, `min_score`, `templates` and `tags_a_word`; for the HMM `order`,
    `memory` and `capitals`; for the MEMM `features`, `cutoff`, `l1`, `l2` and `passes`; for either,
    `decoder`; and `guesser`.

    With `raw`, one or more files of untagged text, `lexicon` is the dictionary and the corpora may
    be []. Its options are `raw_format`, `learner`, `iterations`, `start`, `classes` and `keep`.

    `given` is a second column, which the model will read with each word. `vote` takes the place of
    the corpora: those models vote, by majority, or with weights that are fitted on `dev`.
    """
    from dataclasses import replace

    from tagloom.training import trainer
    from tagloom.training.corpus import Columns, read_corpus
    from tagloom.training.folder import Folder
    from tagloom.training.recipe import recipe_of
    from tagloom.training.unsupervised.recipe import flag_of

    paths = one_or_more(corpora)
    if vote is not None:
        others = {"CORPUS": paths, "--lexicon": lexicon, "--preset": preset != "default"}
        others |= {flag_of(name): value is not None for name, value in options.items()}
        if name := next(filter(others.get, others), None):
            cause = "its voters are trained, and --dev weighs them"
            raise ValueError(f"--vote takes no {name}: {cause}")
        reading = Columns(column, given, input_format, encoding)
        return _vote(one_or_more(vote), output, rules, dev, reading)
    recipe = recipe_of(preset, column, dev is not None, given=given, **options)
    if not paths and not recipe.raw:
        raise ValueError("name a CORPUS to learn from, or --raw text and a --lexicon")
    if input_format and not paths and not dev:
        raise ValueError("--from is for a tagged corpus; for the raw text use --raw-from")
    folder = Folder(output, rules, lexicon, recipe.raw is not None)
    recipe = replace(
        recipe, outside=folder.outside, hand_rules=folder.hand_rules, encoding=encoding
    )
    sentences = read_corpus(paths, column, input_format, encoding, given)
    held_out = read_corpus([dev], column, input_format, encoding, given) if dev else None
    folder.write(*trainer.train(sentences, recipe, held_out))


def _vote(
    models: list[Path], output: Path, rules: Path | None, dev: Path | None, reading: "Columns"
) -> None:
    import pathlib

    from tagloom.compiler.choosers.vote import open_voters
    from tagloom.training.folder import Folder
    from tagloom.training.vote import fit_votes

    if dev is None and any(reading):
        raise ValueError("--column, --given, --from and --encoding are for --dev, which is missing")
    names = [os.fspath(model) for model in models]
    folder, voters = Folder(output, rules, None), open_voters(names, pathlib.Path(), None)
    votes = fit_votes(voters, reading.read([dev], voters[0])) if dev else [{} for _ in voters]
    folder.write_vote(names, voters, votes)
