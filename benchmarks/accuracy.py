"""Each preset trained on each corpus: its accuracy, time and memory, beside the peers'."""

import argparse
import shutil
from pathlib import Path

import corpora
import peers
from corpora import WORK
from processes import TAGLOOM, usage

import tagloom

PRESETS = ("fast", "default", "accurate")
TREEBANKS = {
    "EWT, XPOS": ("ewt", "xpos", ("nltk-brill", "crfsuite")),
    "EWT, UPOS": ("ewt", "upos", ("crfsuite",)),
    "IMST, UPOS": ("imst", "upos", ("crfsuite",)),
    "IMST, UPOS and FEATS": ("imst", "feats", ()),
}


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def presets(train: Path, test: Path, *flags: str) -> tuple[list[str], list[tuple[float, float]]]:
    """The baseline's accuracy and each preset's; and each one's seconds and megabytes."""
    scores, costs = [], []
    for preset in PRESETS:
        folder = WORK / "model"
        shutil.rmtree(folder, ignore_errors=True)
        costs.append(usage(TAGLOOM, "train", train, "-o", folder, "--preset", preset, *flags))
        result = tagloom.evaluate(folder, test)
        scores.append(result["accuracy"])
    return [f"{100 * score:.2f}" for score in (result["baseline"]["accuracy"], *scores)], costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("--split", choices=("test", "dev"), default="test")
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)

    row("Corpus", "Most frequent", *PRESETS, "NLTK Brill", "CRFsuite")
    print("|---|" + "--:|" * 6)
    costs, peer_seconds = {}, {}
    for title, (folder, column, names) in TREEBANKS.items():
        train, test = (options.data / folder / f"{s}.conllu.xz" for s in ("train", options.split))
        scores, costs[title] = presets(train, test, "--column", column)
        theirs = dict.fromkeys(("nltk-brill", "crfsuite"), "")
        for name in names:
            path = WORK / f"{name}-again"
            peer_seconds[title, name] = peers.fit(name, corpora.treebank(train, column), path)
            theirs[name] = (
                f"{peers.accuracy(peers.load(name, path), corpora.treebank(test, column)):.2f}"
            )
        row(title, *scores, *theirs.values())

    # Brown has no splits, so the whole of it is trained on, for the cost alone.
    brown = options.data / "brown/brown.txt.xz"
    costs["Brown"] = []
    for preset in PRESETS:
        shutil.rmtree(WORK / "model")
        costs["Brown"].append(
            usage(TAGLOOM, "train", brown, "-o", WORK / "model", "--preset", preset)
        )

    print()
    row("Training", *PRESETS, "NLTK Brill", "CRFsuite")
    print("|---|" + "--:|" * 5)
    for title, used in costs.items():
        times = (peer_seconds.get((title, name)) for name in ("nltk-brill", "crfsuite"))
        ours = (f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in used)
        row(title, *ours, *(f"{seconds:.1f} s" if seconds else "" for seconds in times))


if __name__ == "__main__":
    main()
