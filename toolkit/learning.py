"""Training a model on a tagged corpus, and measuring one against another."""

from collections.abc import Iterable
from typing import Any

from tagloom.finding import one_or_more
from tagloom.runtime.files import Path
from tagloom.tagger import Tagger

PRESETS = ("fast", "default")


def train(
    corpora: Path | Iterable[Path],
    output: Path,
    *,
    preset: str = "default",
    column: str | int | None = None,
    dev: Path | None = None,
    order: int = 3,
    max_rules: int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
) -> None:
    """Write a model's folder. With `dev`, the rules are cut off where they do best on it.

    `column` is "upos", "xpos" or a number from 1; `order` is 3 for a trigram HMM, 2 for a bigram.
    """
    from tagloom.training import folder, trainer
    from tagloom.training.corpus import read_corpus

    if preset not in PRESETS:
        raise ValueError(f"the preset is {' or '.join(PRESETS)}, not {preset!r}")
    if order not in (2, 3) or (max_rules or 0) < 0:
        raise ValueError("the order is 2 or 3, and the number of rules 0 or more")
    folder.check_replaceable(output)
    paths: list[Path] = one_or_more(corpora)
    sentences = read_corpus(paths, column, input_format, encoding)
    held_out = read_corpus([dev], column, input_format, encoding) if dev else None
    settings = trainer.settings_for(preset, "upos" if column in ("upos", 4) else "xpos", order)
    folder.write(output, *trainer.train(sentences, settings, held_out, max_rules))


def evaluate(
    model: Path | Tagger,
    gold: Path | Iterable[Path],
    *,
    column: str | int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Accuracy on a corpus's own tokens, as a share from 0 to 1, with the counts behind it."""
    from tagloom.training import evaluation
    from tagloom.training.corpus import read_corpus

    runner = (model if isinstance(model, Tagger) else Tagger(model))._runner
    paths: list[Path] = one_or_more(gold)
    sentences = read_corpus(
        paths, column or runner.model.manifest["column"], input_format, encoding
    )
    return evaluation.evaluate(runner, sentences)
