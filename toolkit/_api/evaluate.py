"""Measuring a model against a tagged corpus, or a way of training by cross-validation."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from tagloom._api.resolve import one_or_more
from tagloom.runtime.core.request import OutputRequest
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.files import Path
from tagloom.runtime.model import Model
from tagloom.tagger import Tagger


def evaluate(
    model: Path | Tagger,
    gold: Path | Iterable[Path],
    *,
    against: Path | Tagger | None = None,
    column: str | int | None = None,
    given: str | int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    decoder: str | None = None,
    threshold: float | None = None,
    added_tags: bool = False,
) -> dict[str, Any]:
    """Accuracy on a corpus's own tokens, as shares from 0 to 1, with the counts behind them.

    With a second model `against`, "comparison" has its score and tests the difference.
    `decoder` is for the first, as in `load`. With `threshold` or `added_tags`, "k_best" scores
    what `best_tags` gives.
    """
    from tagloom.training.corpus import Columns, foreign_tags
    from tagloom.training.evaluation import accuracy

    first, second = _model(model), None if against is None else _model(against)
    first = first.decoding(decoder) if decoder else first
    if second and (cause := first.unlike(second, bool(column))):
        raise TagloomError(f"the models cannot be compared: {cause}")
    sentences = Columns(column, given, input_format, encoding).read(one_or_more(gold), first)
    outcomes = accuracy.outcomes(first, sentences, OutputRequest(False, threshold, added_tags))
    report = accuracy.report(outcomes, sentences)
    if cause := foreign_tags(sentences, first.tags):
        warnings.warn(f"warning: {cause}", stacklevel=2)
    if second:
        others = accuracy.outcomes(second, sentences)
        name = second.name if isinstance(against, Tagger | None) else os.fspath(against)
        report["comparison"] = {"model": name, **accuracy.comparison(outcomes, others, sentences)}
    return report


def cross_validate(
    corpora: Path | Iterable[Path],
    folds: int = 10,
    *,
    preset: str = "default",
    column: str | int | None = None,
    given: str | int | None = None,
    dev: Path | None = None,
    lexicon: Path | None = None,
    rules: Path | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    threshold: float | None = None,
    **options: Any,
) -> dict[str, Any]:
    """What `evaluate` gives, when each of `folds` stretches is tagged by a model of the others.

    The models are trained as `train` would with the same arguments, and are not kept.
    """
    from dataclasses import replace

    from tagloom.training import folder
    from tagloom.training.corpus import read_corpus
    from tagloom.training.evaluation import accuracy
    from tagloom.training.recipe import recipe_of

    if folds < 2:
        raise ValueError("cross-validation takes 2 folds or more")
    recipe = replace(
        recipe_of(preset, column, dev is not None, given=given, **options),
        outside=folder.public(folder.read_outside(lexicon)) if lexicon else {},
        hand_rules=[rules] if rules else [],
        encoding=encoding,
    )
    sentences = read_corpus(one_or_more(corpora), column, input_format, encoding, given)
    if folds > len(sentences):
        raise TagloomError(f"{folds} folds need as many sentences, and there are {len(sentences)}")
    held_out = read_corpus([dev], column, input_format, encoding, given) if dev else None
    request = OutputRequest(False, threshold, recipe.tags_a_word > 1)
    return accuracy.cross_validation(sentences, recipe, folds, held_out, request)


def _model(model: Path | Tagger) -> Model:
    return (model if isinstance(model, Tagger) else Tagger(model))._runner.model
