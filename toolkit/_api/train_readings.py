"""Training and measuring a model of readings, on an analyser's streams."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from tagloom.compiler.folder.settings import Analyser, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.readings import build
from tagloom.compiler.readings.weights import Readings
from tagloom.compiler.reference.readings import Notation
from tagloom.results import CrossValidation, Evaluation
from tagloom.runtime.cg.records import Cohort
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, name_of
from tagloom.runtime.formats.registry import AMBIGUOUS
from tagloom.runtime.model import Model
from tagloom.runtime.readings.codes import takes_readings
from tagloom.runtime.readings.runner import ReadingsRunner
from tagloom.training import summary
from tagloom.training.corpus import Sentence
from tagloom.training.evaluation import accuracy, readings
from tagloom.training.options import TrainOptions, flag_of, paths_of
from tagloom.training.readings import corpus, trainer
from tagloom.training.readings.corpus import Word
from tagloom.training.readings.folder import ReadingsFolder
from tagloom.training.readings.recipe import Recipe, recipe_of

_NEEDS_READINGS = "name the analyser's stream for the same text with --ambiguous"


def train(paths: Sequence[Path], output: Path, options: TrainOptions) -> None:
    recipe = recipe_of(options)
    if not paths and (not options.raw or options.ambiguous or recipe.max_rules):
        cause = "name a GOLD stream to learn from, or an ambiguous one with --raw"
        raise ValueError(f"{cause}; --ambiguous and learned rules need a GOLD stream")
    folder = ReadingsFolder(output, options.rules, recipe.format, options.analyser)
    words, raw = _for_training(paths, options, recipe, folder.source)
    cohorts = [*(word.gold for word in words), *raw]
    folder.write(*trainer.train(words, raw, folder.source, recipe), cohorts)


def _for_training(
    paths: Sequence[Path], options: TrainOptions, recipe: Recipe, source: ModelSource
) -> tuple[list[Word], list[Cohort]]:
    """The gold words, and the cohorts of any other text."""
    reading = recipe.format, options.encoding, build.notation_of(source)
    gold, raw = (corpus.read_cohorts(found, *reading) for found in (paths, paths_of(options.raw)))
    ambiguous = paths_of(options.ambiguous)
    if gold and raw and not ambiguous and corpus.is_same_text(corpus.aligned(gold, raw)):
        words, raw = corpus.side_by_side(gold, raw, name_of(paths_of(options.raw)[0])), []
    else:
        words = _words(gold, ambiguous, *reading, source if source.settings.analyser.file else None)
    views = trainer.viewer(reading[-1])
    if open_words := [cohort for cohort in gold if len(views(cohort)) > 1]:
        cause = f"{len(open_words):,} of the {len(gold):,} gold words have several readings"
        cause += f" (the first is {open_words[0].form!r}), so training has to guess the right one"
        warnings.warn(f"warning: {cause}", stacklevel=3)
    for kind, cohorts in (("gold", gold), ("raw", raw)):
        if cohorts:
            tags = {view.tags for cohort in cohorts for view in views(cohort)}
            summary.note(f"read {len(cohorts):,} {kind} words, with {len(tags):,} sets of tags")
    return words, raw


def _words(
    gold: list[Cohort],
    ambiguous: Sequence[Path],
    format: str,
    encoding: str | None,
    notation: Notation,
    with_analyser: Model | ModelSource | None,
) -> list[Word]:
    """Their readings are those of the ambiguous streams, or else those of a model's analyser."""
    if ambiguous:
        analysed = corpus.read_cohorts(ambiguous, format, encoding, notation)
        return corpus.side_by_side(gold, analysed, ", ".join(map(name_of, ambiguous)))
    if with_analyser is None or not gold:
        return [Word(cohort) for cohort in gold]
    if isinstance(with_analyser, ModelSource):
        with_analyser = build.build_readings(replace(with_analyser, rules=(), grammar=None)).model
    forms = [[cohort.form for cohort in gold]]
    [analysed] = ReadingsRunner(with_analyser).analysed(forms, build.bare_program(notation))
    return list(map(Word, gold, analysed))


def evaluate(
    first: Model,
    second: Model | None,
    gold: Sequence[Path],
    ambiguous: Path | Iterable[Path] | None,
    format: str | None,
    encoding: str | None,
    unused: Mapping[str, object],
) -> Evaluation:
    runners = [_able_to_choose(model) for model in (first, second) if model]
    _refuse(unused)
    format = format or runners[0].streams.format
    if format not in AMBIGUOUS:
        raise ValueError("a model of readings is measured on a stream; use --from apertium or cg")
    if not ambiguous and not all(runner.has_analyser for runner in runners):
        raise ValueError(f"this model needs readings to choose from; {_NEEDS_READINGS}")
    choosings = [build.choosing_of(runner.model) for runner in runners]
    reading = format, encoding, choosings[0].notation
    cohorts = corpus.read_cohorts(gold, *reading)
    results: list[tuple[accuracy.Outcomes, list[Sentence]]] = []
    for runner, choosing in zip(runners, choosings, strict=True):
        if not (results and ambiguous):
            words = _words(cohorts, paths_of(ambiguous), *reading, runner.model)
        sentences = corpus.sentences_of(words, choosings[0].notation)
        results.append(readings.outcomes(runner.model, choosing, sentences))
    report = accuracy.report(*results[0])
    if second:
        ours, golds = results[0]
        report["comparison"] = accuracy.comparison(ours, results[1][0], golds, second.name)
    return report


def _refuse(unused: Mapping[str, object]) -> None:
    for name in (name for name, value in unused.items() if value):
        raise ValueError(f"{flag_of(name)} is not supported for a model of readings")


def _able_to_choose(model: Model) -> ReadingsRunner:
    if not takes_readings(model.manifest):
        cause = "this model does not choose among an analyser's readings"
        raise TagloomError(f"{cause}; train one with --from apertium or cg", Location(model.name))
    runner = ReadingsRunner(model)
    if runner.streams.weights is None:
        cause = "this model has no weights, and so chooses nothing; train it first"
        raise TagloomError(cause, Location(model.name))
    return runner


def cross_validate(
    paths: Sequence[Path], folds: int, options: TrainOptions, threshold: float | None
) -> CrossValidation:
    _refuse({"threshold": threshold})
    recipe, settings = recipe_of(options), Settings(chooser=build.CHOOSER)
    settings = replace(settings, analyser=Analyser(os.fspath(options.analyser or "")))
    source = ModelSource(os.curdir, settings, chooser_settings=Readings(recipe.format))
    source = build.with_stream_rules(source, paths_of(options.rules))
    words, raw = _for_training(paths, options, recipe, source)
    if not any(word.analysed for word in words):
        raise ValueError(f"each fold needs readings to choose from; {_NEEDS_READINGS}")
    sentences = corpus.sentences_of(words, build.notation_of(source))
    if folds > len(sentences):
        raise TagloomError(f"{folds} folds need as many sentences, and there are {len(sentences)}")
    return readings.cross_validation(sentences, raw, source, recipe, folds)
