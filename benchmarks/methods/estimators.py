"""Variable memory and Weischedel's guesser, beside the defaults."""

from pathlib import Path

import tagloom
from benchmarks.harness.measure import trained
from benchmarks.harness.pages import table
from tagloom.compiler.incremental import read_source

ESTIMATORS = {
    "the defaults": {},
    "`--order 2`": {"order": 2},
    "`--memory 2`": {"memory": 2},
    "`--memory 4`": {"memory": 4},
    "`--guesser weischedel`": {"guesser": "weischedel"},
}


def estimators(data: Path, split: str) -> None:
    english, turkish = (data / corpus / "train.conllu.xz" for corpus in ("ewt", "imst"))
    rows, gold = [], data / "ewt" / f"{split}.conllu.xz"
    usual = tagloom.load(trained("usual", english, column="xpos", max_rules=0))
    for title, options in ESTIMATORS.items():
        folder = trained("estimator", english, column="xpos", max_rules=0, **options)
        result, source = tagloom.evaluate(folder, gold, against=usual), read_source(folder)
        longest = source.settings.hmm.memory or source.settings.hmm.order - 1
        contexts = len({ngram[:-1][-longest:] for ngram in source.trigrams})
        chance = f"{p:.2f}" if (p := result["comparison"]["p"]) >= 0.01 else "< 0.01"
        row = [title, f"{contexts:,}", 100 * result["accuracy"]]
        row += [100 * result["unknown"]["accuracy"], chance * bool(options)]
        folder = trained("estimator", turkish, column="upos", max_rules=0, **options)
        result = tagloom.evaluate(folder, data / "imst" / f"{split}.conllu.xz")
        rows.append([*row, 100 * result["accuracy"]])
    table(["HMM with no rules", "Contexts", "EWT, %", "Unknown words", "p", "IMST, UPOS"], rows)
