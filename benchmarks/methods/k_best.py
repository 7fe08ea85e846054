"""Several tags a word on EWT, by a threshold and by rules, and what probabilities cost."""

from pathlib import Path
from typing import Any

import tagloom
from benchmarks.harness.measure import BRILL_LEXICON, brown_tokens, rates, trained
from benchmarks.harness.pages import table

THRESHOLDS = (0.3, 0.2, 0.1, 0.07, 0.05, 0.04, 0.03, 0.02, 0.01)
TAGS_A_WORD = 1.3


def threshold_for(tagger: tagloom.Tagger, dev: Path, most: float) -> float:
    """The lowest that keeps within so many tags a word on the dev split."""
    results = {t: tagloom.evaluate(tagger, dev, threshold=t)["k_best"] for t in THRESHOLDS}
    return min(t for t, result in results.items() if result["per_word"] <= most)


def several_tags(data: Path, split: str) -> None:
    train, dev, test = (data / f"ewt/{name}.conllu.xz" for name in ("train", "dev", split))
    taggers = {name: tagloom.load(name) for name in ("en", "en-fast", "en-accurate")}
    runs: dict[str, tuple[tagloom.Tagger, dict[str, Any]]] = {"`en`, one tag": (taggers["en"], {})}
    runs["`en`, one tag, `--decoder posterior`"] = tagloom.load("en", decoder="posterior"), {}
    for name, most in [("en", 1.1), *((name, TAGS_A_WORD) for name in taggers)]:
        threshold = threshold_for(taggers[name], dev, most)
        runs[f"`{name}`, `--threshold {threshold}`"] = taggers[name], {"threshold": threshold}
    adder = trained("added", train, preset="fast", lexicon=BRILL_LEXICON, tags_a_word=1.25)
    runs["preset `fast`, `--tags-a-word 1.25`"] = tagloom.load(adder), {"added_tags": True}

    speeds = rates(runs, brown_tokens(data, 1))
    rows = []
    for name, (tagger, options) in runs.items():
        result = tagloom.evaluate(tagger, test, **options)
        best = result.get("k_best", {"recall": result["accuracy"], "per_word": 1})
        rows.append(
            [name, 100.0 * best["recall"], f"{best['per_word']:.3f}", f"{speeds[name]:.1f}"]
        )
    table(["Tagger", "Right tag kept, %", "Tags a word", "Million tokens a second"], rows)
