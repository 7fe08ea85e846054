"""The three English models as one, by majority and with weights from the dev split."""

from pathlib import Path

import tagloom
from benchmarks.harness.measure import brown_tokens, rates, trained
from benchmarks.harness.pages import table

VOTERS = ("en-accurate", "en", "en-fast")


def voting(data: Path, split: str) -> None:
    dev, test = (data / f"ewt/{name}.conllu.xz" for name in ("dev", split))
    taggers = {f"`{name}`": tagloom.load(name) for name in VOTERS}
    taggers["Majority"] = tagloom.load(trained("majority", [], vote=VOTERS))
    taggers["Weighted on dev"] = tagloom.load(trained("weighted", [], vote=VOTERS, dev=dev))
    speeds = rates({name: (t, {}) for name, t in taggers.items()}, brown_tokens(data, 1), rounds=2)
    best, rows = taggers["`en-accurate`"], []
    for name, tagger in taggers.items():
        result = tagloom.evaluate(tagger, test, against=best)
        difference, p = (result["comparison"][key] for key in ("difference", "p"))
        lead = [f"{100 * difference:+.2f}", f"{p:.2f}" if p >= 0.01 else "< 0.01"]
        lead = ["", ""] if tagger is best else lead
        rows.append([name, 100 * result["accuracy"], *lead, f"{speeds[name]:.1f}"])
    table(["Tagger", "EWT, %", "Against `en-accurate`", "p", "Million tokens a second"], rows)
