"""`tagloom train` and `eval`."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

import tagloom
from tagloom._flags.command import MODEL, Command, Commands
from tagloom.cli import model_text
from tagloom.cli.results import show
from tagloom.runtime.formats import registry

if TYPE_CHECKING:
    from tagloom.results import Evaluation

_EVALUATING = ("ambiguous", "column", "word_column", "input_format", "encoding", "given", "decoder")
_FILES = {"nargs": "+", "action": "extend", "metavar": "FILE"}


def _train(**keywords: Any) -> None:
    from tagloom.training import summary

    with summary.collected() as lines:
        tagloom.train(**keywords)
    for line in lines:
        print(line, file=sys.stderr)


def _eval(
    gold: list[str],
    model: str | None,
    against: str | None,
    folds: int | None,
    as_json: bool,
    threshold: float | None,
    added_tags: bool,
    **options: Any,
) -> None:
    result: Evaluation
    # With --folds, --raw names text to learn from. Otherwise what follows it is a corpus.
    raw = options.get("raw", []) if folds is not None else options.pop("raw", [])
    gold = gold if folds is not None else [*gold, *filter(None, raw)]
    if folds is not None and None in raw:
        raise ValueError("with --folds, --raw names untagged text to learn from")
    if not gold:
        raise ValueError("the following arguments are required: GOLD")
    if folds is not None:
        if model or against:
            raise ValueError("--folds trains its own models; describe them as for `tagloom train`")
        if added_tags and "tags_a_word" not in options:
            raise ValueError("--added-tags needs rules that add them; give --tags-a-word")
        result = tagloom.cross_validate(gold, folds, threshold=threshold, **options)
    elif training := [name for name in options if name not in _EVALUATING]:
        from tagloom.training.options import flag_of

        raise ValueError(f"{flag_of(training[0])} is for training, and needs --folds")
    else:
        result = tagloom.evaluate(
            model or "en",
            gold,
            against=against,
            threshold=threshold,
            added_tags=added_tags,
            raw=bool(raw),
            **options,
        )
    show(result, model_text.evaluation_text, as_json)


def _training_flags(command: Command, raw_help: str, **raw_details: Any) -> None:
    """One that is not given is not passed on, so each default stands in one place."""

    def add(flag: str, help: str, **details: Any) -> None:
        command.add(flag, help=help, default=argparse.SUPPRESS, **details)

    add(
        "--preset",
        "fast: transducers alone; default: HMM and rules; accurate: MEMM",
        choices=("fast", "default", "accurate"),
    )
    add(
        "--ambiguous",
        "the analyser's stream for the text of a gold stream; may be repeated",
        action="append",
        metavar="STREAM",
    )
    add("--analyser", "a morphological analyser in AT&T text, as the lexicon", metavar="FILE")
    add("--lexicon", "more words with their tags, with or without counts", metavar="FILE")
    add("--rules", "hand rules to learn on top of", metavar="FILE")
    add("--dev", "a corpus on which to choose --max-rules and --gold-weight", metavar="FILE")
    add("--silver", "model-labelled text to learn from too", **_FILES)
    add("--gold-weight", "how many silver tokens a gold one counts for", type=int, metavar="N")
    add("--max-rules", "the most transformations to learn", type=int, metavar="N")
    add("--min-score", "the least that a rule must gain (default: 3)", type=int, metavar="N")
    add("--templates", "the forms of rule to try", metavar="FILE")
    add("--tags-a-word", "learn rules that add tags, up to so many", type=float, metavar="X")
    add("--order", "of the HMM (default: 3)", type=int, choices=(2, 3))
    add(
        "--capitals",
        "in the HMM's states (default: up to 512 tags)",
        action=argparse.BooleanOptionalAction,
    )
    add("--memory", "in place of --order, contexts of up to so many tags", type=int, metavar="N")
    add("--word-states", "the most states of the HMM for single words", type=int, metavar="N")
    add("--guesser", "for unknown words (default: suffixes)", choices=("suffixes", "weischedel"))
    add("--features", "the forms of the MEMM's features", metavar="FILE")
    add("--cutoff", "how often a feature must occur (default: 2)", type=int, metavar="N")
    add("--l1", "the MEMM's L1 penalty (default: 0.3)", type=float, metavar="X")
    add("--l2", "the MEMM's L2 penalty (default: 1)", type=float, metavar="X")
    add(
        "--decoder",
        "default: the preset's; none gives each word its most frequent tag",
        choices=("viterbi", "posterior", "transducer", "none", "greedy", "beam"),
    )
    add("--passes", "of the MEMM (default: 2)", type=int, choices=(1, 2))
    add("--raw", raw_help, action="append", metavar="TOKENS", **raw_details)
    add(
        "--raw-from",
        "default: known by content",
        dest="raw_format",
        choices=(*registry.UNTAGGED, *registry.AMBIGUOUS),
    )
    add("--learner", "from raw text (default: baum-welch)", choices=("baum-welch", "rules"))
    add("--iterations", "the most of Baum-Welch", type=int, metavar="N")
    add(
        "--start",
        "of Baum-Welch with no CORPUS (default: unambiguous)",
        choices=("unambiguous", "jelinek", "uniform"),
    )
    add("--classes", "pool words seen under N times (default: 10)", type=int, metavar="N")
    add("--keep", "fix the shares of all tags, or of frequent words'", choices=("tags", "words"))


def declare(commands: Commands) -> None:
    command = commands.new("train", _train, "learn a model from tagged or raw text")
    command.add("corpora", nargs="*", metavar="CORPUS")
    command.add("-o", "--output", required=True, metavar="DIR")
    command.column("xpos in CoNLL-U, else the one after the words", takes_all=True)
    command.word_column()
    command.given("none")
    command.add(
        "--vote",
        nargs="+",
        metavar="MODEL",
        help="combine models, by majority or weighted on --dev",
    )
    command.reads(registry.TAGGED, "known by content, but for apertium and cg")
    _training_flags(
        command, "untagged text to learn from, with --lexicon as its dictionary; may be repeated"
    )

    command = commands.new("eval", _eval, "measure a model against a tagged corpus")
    command.add("-m", "--model", help=MODEL)
    command.add("gold", nargs="*", metavar="GOLD")
    command.add("--against", metavar="MODEL", help="a second model, to test the difference")
    command.column("the model's in CoNLL-U, else the one after the words", takes_all=True)
    command.word_column()
    command.given("the model's")
    command.several_tags()
    command.json()
    command.reads(registry.TAGGED, "known by content, but for apertium and cg")
    command.add(
        "--folds", type=int, metavar="K", help="cross-validate, training by the flags below"
    )
    _training_flags(
        command,
        "also score what the model makes of GOLD's own text; with --folds, as for train",
        nargs="?",
    )
