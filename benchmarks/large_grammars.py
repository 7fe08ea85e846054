"""How long the author of a large published grammar waits: to compile, check, edit and trace."""

import os
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import corpora
from benchmarks.harness.corpora import GRAMMARS, WORK
from benchmarks.harness.editor import editing
from benchmarks.harness.measure import TAGLOOM, empty_cache, seconds
from benchmarks.harness.pages import table

LARGEST = ("Nynorsk", "North Sámi")
RUNS = 3


def _edits(text: str, test: str) -> Iterator[tuple[int, str, str]]:
    """A rule is added at each of five places: its line, its number, and the grammar with it.

    Each names a word that no cache has seen, and moves all the lines after it.
    """
    lines = text.split("\n")
    starts = [at for at, line in enumerate(lines) if re.match(r"SELECT\b.*;", line)]
    for number in range(5):
        at = starts[len(starts) * (2 * number + 1) // 10]
        rule = f'REMOVE ("new{number}") IF (1 {test.format(number)}) ;'
        yield at, rule, "\n".join([*lines[:at], rule, *lines[at:]])


def _compiling(grammar: Path, scratch: Path) -> list[object]:
    """It edits a copy, which has the files beside the grammar for its INCLUDEs."""
    for file in grammar.parent.glob(f"*{grammar.suffix}"):
        shutil.copy(file, scratch)
    copy, compiled = scratch / grammar.name, scratch / "g.tlm"
    ours, theirs = [], []
    for _ in range(RUNS):
        theirs.append(seconds("cg-comp", copy, scratch / "g.bin", runs=3, quiet=True))
        with empty_cache():
            ours.append(seconds(TAGLOOM, "compile", copy, "-o", compiled, runs=1, quiet=True))
    edited = []
    with empty_cache():
        seconds(TAGLOOM, "compile", copy, "-o", compiled, runs=1, quiet=True)
        for _, _, text in _edits(grammar.read_text("utf-8"), '("other{}")'):
            copy.write_text(text, "utf-8")
            edited.append(seconds(TAGLOOM, "compile", copy, "-o", compiled, runs=1, quiet=True))
    cold, peer, warm = map(statistics.median, (ours, theirs, edited))
    return [cold, peer, f"{cold / peer:.1f}", warm]


def _checking(grammar: Path) -> list[object]:
    with empty_cache():
        start = time.perf_counter()
        done = subprocess.run([TAGLOOM, "check", grammar], capture_output=True, encoding="utf-8")
        taken = time.perf_counter() - start
    done.check_returncode()
    print(f"{grammar.name}: {done.stdout.splitlines()[-1]}\n")
    return [f"{taken:.1f}"]


def _editing(grammar: Path) -> list[float]:
    """Each edit names a set that does not exist, and asks for the sets that begin as it does."""
    times = []
    with empty_cache(), editing(grammar) as editor:
        for line, rule, text in _edits(grammar.read_text("utf-8"), "Absent{}"):
            start = time.perf_counter()
            editor.change(text)
            if not editor.complete(line, rule.index("Absent") + 1):
                raise SystemExit(f"the editor completes nothing in {rule}")
            completed = time.perf_counter() - start
            editor.await_diagnostic(rule[rule.index("Absent") : rule.rindex(")")])
            times.append((completed, time.perf_counter() - start))
    return [statistics.median(each) for each in zip(*times, strict=True)]


def waits(data: Path, folder: Path) -> None:
    rows = []
    for language in LARGEST:
        grammar = folder / GRAMMARS[language].path
        with tempfile.TemporaryDirectory() as scratch:
            rows.append([language, *_compiling(grammar, Path(scratch)), *_checking(grammar)])
    heads = ["Seconds", "`compile`", "`cg-comp`", "Ratio", "`compile` after an edit", "`check`"]
    table(heads, rows)

    rows = [
        [language, *(f"{each:.3f}" for each in _editing(folder / GRAMMARS[language].path))]
        for language in ("Spanish", "Nynorsk")
    ]
    table(["Seconds after an edit in the editor", "Completion", "Diagnostics"], rows)

    english, stream = GRAMMARS["English"], WORK / "traced.cg"
    stream.write_text(corpora.stream(data, english.stream), "utf-8")
    grammar = folder / english.path
    commands = {
        "`tagloom trace`": (TAGLOOM, "trace", "-g", grammar, stream),
        "`tagloom apply -t`": (TAGLOOM, "apply", "-t", "-g", grammar, stream),
        "`vislcg3 -t`": ("vislcg3", "-t", "-g", grammar, "-I", stream, "-O", os.devnull),
    }
    rows = [[name, seconds(*command, runs=1, quiet=True)] for name, command in commands.items()]
    table(["Tracing the whole English stream", "Seconds"], rows)
