"""How long a rule's author waits, on a copy of `en` and EWT dev."""

import os
import shutil
import statistics
from pathlib import Path

from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, empty_cache, seconds
from benchmarks.harness.pages import table

# Each edit names a new word, so that nothing that it touches is in the cache.
EDITS = {
    "a transformation added": (
        "corrections.rules",
        "\n\n",
        '\n\nIN -> RB (0 "<so>" OR "<{}>") ;\n',
    ),
    "a learned one changed": ("learned.rules", '(1 "<of>"i)', '(1 "<to>"i OR "<{}>")'),
    "a constraint changed": ("hand.rules", "(-1 Not) (-2 Do)", '(-1 Not OR "<{}>")'),
}


def loop(data: Path) -> None:
    model, dev, rows = WORK / "edited", data / "ewt/dev.conllu.xz", []
    shutil.rmtree(model, ignore_errors=True)
    commands = [("diff", "en", model, dev), ("test", model), ("compile", model, "-o", os.devnull)]
    with empty_cache():
        once = [seconds(TAGLOOM, "init", model, runs=1), seconds(TAGLOOM, "check", model, runs=1)]
        once.append(seconds(TAGLOOM, "report", "-m", model, dev, "-o", os.devnull, runs=1))
        for title, (name, old, new) in EDITS.items():
            text, times = (model / name).read_text("utf-8"), []
            if old not in text:
                raise SystemExit(f"{name} no longer has {old}")
            for number in range(5):
                edited = text.replace(old, new.format(f"new{number}"), 1)
                (model / name).write_text(edited, "utf-8")
                times.append([seconds(TAGLOOM, *command, runs=1) for command in commands])
            (model / name).write_text(text, "utf-8")
            rows.append([title, *map(statistics.median, zip(*times, strict=True))])
    table(["Seconds after saving", "`diff`", "`test`", "`compile`"], rows)
    table(["`init`, with an empty cache", "`check`", "`report`"], [once], labels=0)
