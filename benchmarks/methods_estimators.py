"""Variable memory and Weischedel's guesser, beside the defaults."""

import shutil
from pathlib import Path

from corpora import WORK
from pages import table

import tagloom
from tagloom.compiler.source import read_source

ESTIMATORS = {
    "the defaults": {},
    "`--order 2`": {"order": 2},
    "`--memory 2`": {"memory": 2},
    "`--memory 4`": {"memory": 4},
    "`--guesser weischedel`": {"guesser": "weischedel"},
}


def estimators(data: Path, split: str) -> None:
    def trained(corpus: str, column: str, name: str, **options: object) -> Path:
        shutil.rmtree(WORK / name, ignore_errors=True)
        tagloom.train(data / corpus / "train.conllu.xz", WORK / name, column=column, **options)
        return WORK / name

    rows, gold = [], data / "ewt" / f"{split}.conllu.xz"
    usual = tagloom.load(trained("ewt", "xpos", "usual", max_rules=0))
    for title, options in ESTIMATORS.items():
        folder = trained("ewt", "xpos", "estimator", max_rules=0, **options)
        result, source = tagloom.evaluate(folder, gold, against=usual), read_source(folder)
        longest = source.settings.hmm.memory or source.settings.hmm.order - 1
        contexts = len({ngram[:-1][-longest:] for ngram in source.trigrams})
        chance = f"{p:.2f}" if (p := result["comparison"]["p"]) >= 0.01 else "< 0.01"
        row = [title, f"{contexts:,}", 100 * result["accuracy"]]
        row += [
            100 * result["unknown"]["accuracy"],
            chance * bool(options),
        ]
        folder = trained("imst", "upos", "estimator", max_rules=0, **options)
        turkish = tagloom.evaluate(folder, data / "imst" / f"{split}.conllu.xz")
        rows.append([*row, 100 * turkish["accuracy"]])
    table(["HMM with no rules", "Contexts", "EWT, %", "Unknown words", "p", "IMST, UPOS"], rows)
