"""Lemmas and all tag columns: their accuracy, and the time and memory that they cost."""

from pathlib import Path

import tagloom
from benchmarks.harness import corpora, pages
from benchmarks.harness.measure import TAGLOOM, in_turns, megabytes, trained

BUILT_IN = ("en-fast", "en", "en-upos", "en-accurate")
TREEBANKS = {"French": "ud/fr-{}.conllu.xz", "Turkish": "imst/{}.conllu.xz"}
SCORES = ("lemma", "upos", "xpos", "feats", "all_tags")
RUNS = 7


def _scores(model: str | Path, gold: Path) -> list[object]:
    found = tagloom.evaluate(model, gold)["columns"]
    return [100 * (found[name]["accuracy"] or 0) if name in found else "" for name in SCORES]


def accuracy(data: Path, split: str) -> None:
    rows = [[f"`{m}` on EWT", *_scores(m, data / f"ewt/{split}.conllu.xz")] for m in BUILT_IN]
    for title, name in TREEBANKS.items():
        model = trained("model", data / name.format("train"), column="all", preset="accurate")
        rows.append([f"{title}, `accurate`", *_scores(model, data / name.format(split))])
    pages.table(["Model", "Lemma", "UPOS", "XPOS", "FEATS", "All tags"], rows)


def speed(data: Path) -> None:
    """Whole processes, on raw text that is read once. For memory, the same ten times over."""
    text = corpora.running_text_file(data)
    flags = {"`en`": (), "`en --fields all`": ("--fields", "all")}
    commands = {name: (TAGLOOM, "tag", *more, text) for name, more in flags.items()}
    times = in_turns(commands, RUNS)
    rows = [
        [name, times[name], times[name] / times["`en`"]]
        + [f"{megabytes(*command, *[text] * more):.0f}" for more in (0, 9)]
        for name, command in commands.items()
    ]
    pages.table(["Command", "Seconds", "Ratio", "Peak MB", "On ten times the text"], rows)
