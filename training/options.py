"""What a user may say about training. `recipe` checks it, and fills in the rest."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from tagloom.runtime.files import Path


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """How to train a model: a field for each flag that `tagloom train` and `eval --folds` share.

    The object is frozen, and `dataclasses.replace` makes a variant of it. A field that is None
    has the preset's value. Training refuses a value that is out of range, or that has no use
    with the others.

    Attributes:
        preset: "fast" for transducers alone, "default" for an HMM and rules, or "accurate" for a
            MEMM.
        column: The column of the tags: "upos", "xpos", "feats" or a number from 1. The default
            is "xpos" in CoNLL-U, and otherwise the column after the words. "all" learns the lemmas,
            UPOS, XPOS and FEATS of CoNLL-U.
        word_column: The column of the words in a table, from 1. By default it is the one that a
            header names, or the one after a column of token numbers, or else 1.
        given: A second column, which the model will read with each word: "upos", "xpos" or a
            number.
        input_format: The format of the corpora: "conllu", "tsv" or "slash". By default it is
            detected. With "apertium" or "cg" they are gold streams, for a model of readings.
        ambiguous: One or more streams with the analyser's readings for the text of the gold ones.
        analyser: A morphological analyser in AT&T text, to be the lexicon of a model of readings.
        encoding: The encoding of all text that is read, if it is not UTF-8.
        dev: A tagged corpus on which to choose the number of rules, the weight of gold text, the
            number of iterations or the weights of a vote.
        silver: One or more files of model-labelled text to learn from too. The corpora, which are
            then called gold, decide the tagset and the tokenizer.
        gold_weight: How many silver tokens a gold one counts for, from 1 to 100. By default it is
            chosen on `dev`, or else by the sizes of the two texts.
        lexicon: An outside lexicon with more words. With `raw` it is the dictionary.
        rules: A file of hand rules, which run before the learned ones.
        max_rules: The most rules to learn.
        min_score: The least that a rule must gain. The default is 3.
        templates: A file with the forms of rule to try.
        tags_a_word: If set, rules that add tags are learned too, until a word has so many tags on
            average.
        order: The order of the HMM, 2 or 3.
        capitals: Whether the HMM keeps the tags of capitalised words apart. By default it does,
            up to 512 tags.
        memory: In place of `order`, the most tags in a context of variable length.
        word_states: The most states that the HMM has for single words. By default it has them only
            with `silver`.
        guesser: The method for unknown words: "suffixes", the default, or "weischedel".
        decoder: For an HMM "viterbi", "posterior", "transducer" or "none". For a MEMM "beam",
            "greedy", "viterbi" or "posterior".
        features: A file with the forms of the MEMM's features.
        cutoff: How often a feature of the MEMM must occur. The default is 2.
        l1: The MEMM's L1 penalty. The default is 0.3.
        l2: The MEMM's L2 penalty. The default is 1.
        passes: The MEMM's passes over a sentence, 1 or 2. The default is 2.
        raw: One or more files of untagged text to learn from.
        raw_format: Their format: "tokens", "vertical", "conllu", "text" or "lines". By default one
            of the first three is detected. With "apertium" or "cg" they are ambiguous streams.
        learner: What is learned from raw text: an HMM with "baum-welch", the default, or
            constraints with "rules".
        iterations: The most iterations of Baum-Welch.
        start: Baum-Welch's first model, if there is no tagged corpus: "unambiguous", the
            default, "jelinek" or "uniform".
        classes: Baum-Welch pools the words that occur fewer times than this. The default is 10.
        keep: What Baum-Welch holds fixed: "tags" for each tag's share of the text, or "words" for
            the tags of frequent words.
    """

    preset: str = "default"
    column: str | int | None = None
    word_column: int | None = None
    given: str | int | None = None
    input_format: str | None = None
    ambiguous: Path | Iterable[Path] | None = None
    analyser: Path | None = None
    encoding: str | None = None
    dev: Path | None = None
    silver: Path | Iterable[Path] | None = None
    gold_weight: int | None = None
    lexicon: Path | None = None
    rules: Path | None = None

    max_rules: int | None = None
    min_score: int | None = None
    templates: Path | None = None
    tags_a_word: float | None = None

    order: int | None = None
    capitals: bool | None = None
    memory: int | None = None
    word_states: int | None = None
    guesser: str | None = None
    decoder: str | None = None

    features: Path | None = None
    cutoff: int | None = None
    l1: float | None = None
    l2: float | None = None
    passes: int | None = None

    raw: Path | Iterable[Path] | None = None
    raw_format: str | None = None
    learner: str | None = None
    iterations: int | None = None
    start: str | None = None
    classes: int | None = None
    keep: str | None = None

    def __post_init__(self) -> None:
        # A list could still change, and an iterator would serve only one training.
        for name in ("raw", "silver", "ambiguous"):
            paths = getattr(self, name)
            if isinstance(paths, Iterable) and not isinstance(paths, str | os.PathLike):
                object.__setattr__(self, name, tuple(paths))


_NAMES = tuple(field.name for field in fields(TrainOptions))
_MIN_SCORE = 3


def with_keywords(options: TrainOptions | None, keywords: Mapping[str, Any]) -> TrainOptions:
    """The options of a public function, which takes each field as a keyword too."""
    if not isinstance(options, TrainOptions | None):
        raise TypeError(f"options is a TrainOptions, not {type(options).__name__}")
    for name in keywords:
        if name not in _NAMES:
            raise TypeError(f"there is no training option {name!r}")
    return replace(options or TrainOptions(), **keywords)


def chosen(options: TrainOptions, names: Iterable[str]) -> list[str]:
    """Those of these options that the user has set."""
    return [name for name in names if getattr(options, name) != getattr(TrainOptions, name)]


def check_preset(options: TrainOptions) -> None:
    if options.preset not in ("fast", "default", "accurate"):
        raise ValueError(f"the preset is fast, default or accurate, not {options.preset!r}")


def min_score_of(options: TrainOptions) -> int:
    if options.min_score is not None and not 1 <= options.min_score <= 10**9:
        raise ValueError("the minimum score is from 1 to 1,000,000,000")
    return options.min_score or _MIN_SCORE


def paths_of(files: Path | Iterable[Path] | None) -> tuple[Path, ...]:
    return (files,) if isinstance(files, str | os.PathLike) else tuple(files or ())


def is_for_streams(options: TrainOptions) -> bool:
    """Whether they ask for a model of readings."""
    return bool(
        {options.input_format, options.raw_format} & {"apertium", "cg"}
        or options.ambiguous
        or options.analyser
    )


def flag_of(name: str) -> str:
    return "--raw-from" if name == "raw_format" else f"--{name.replace('_', '-')}"
