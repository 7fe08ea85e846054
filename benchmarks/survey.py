"""Published Constraint Grammars beside VISL CG-3: which load, the same output, and the speed.

DATA/cg-grammars.tsv lists the grammars, and GRAMMARS has a clone of each repository that it names.
Times are processor time, so that several grammars can be measured at once.
"""

import csv
import difflib
import os
import re
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import corpora
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, megabytes, usage
from benchmarks.harness.pages import table

INSTALLED_VERSION = "1.3.9"
_FOLDER = WORK / "survey"
_PARSING = re.compile("dependenc|relation", re.I)
_SHORTEST = 0.02
"""Seconds. A ratio of less time than this would be mostly the noise of starting."""


class Entry(NamedTuple):
    """A row of cg-grammars.tsv."""

    repository: str
    commit: str
    path: str
    needs: str
    cg3: str
    stream: str

    @property
    def title(self) -> str:
        repository, name = self.repository.partition("/")[2], Path(self.path).name
        return name if name.startswith(repository) else f"{repository} {name}"


@dataclass
class Result:
    entry: Entry
    errors: list[str]
    compiling: float
    cohorts: int = 0
    differing: int = 0
    ours: float = 0
    """Seconds for the stream, less those for an empty input."""
    theirs: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.theirs / self.ours if self.theirs and self.ours >= _SHORTEST else None


def run(*command: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8")


def lines(text: str) -> list[str]:
    return [line.rstrip() for line in text.split("\n") if line.strip()]


def cohorts(text: str) -> list[str]:
    return re.split(r'(?m)^(?="<)', "\n".join(lines(text)) + "\n")[1:]


def differing(ours: list[str], theirs: list[str]) -> int:
    if len(ours) == len(theirs):
        return sum(a != b for a, b in zip(ours, theirs, strict=True))
    edits = difflib.SequenceMatcher(None, ours, theirs).get_opcodes()
    return sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")


def surveyed(data: Path, grammars: Path, entry: Entry) -> Result:
    folder = _FOLDER / entry.title
    folder.mkdir(parents=True, exist_ok=True)
    grammar = grammars / entry.repository.partition("/")[2] / entry.path
    compiled, binary, stream, output = (folder / name for name in ("g.tlm", "g.bin", "in", "out"))
    try:
        with (folder / "log").open("w") as log:
            result = Result(
                entry, [], usage(TAGLOOM, "compile", grammar, "-o", compiled, log=log)[0]
            )
    except subprocess.CalledProcessError:
        messages = re.findall(
            r"(?m)^\S+:\d+:\d+: (?!warning)(.*)", (folder / "log").read_text("utf-8")
        )
        return Result(entry, messages or ["it failed"], 0)
    if entry.stream == "-":
        return result

    def seconds(command: tuple[object, ...], runs: int) -> float:
        """The last run leaves its output in the folder."""
        with (folder / "log").open("w") as log:
            empty, whole = (
                statistics.median(
                    usage(*command, "-I", file, "-O", output, log=log)[0] for _ in range(runs)
                )
                for file in (os.devnull, stream)
            )
        return whole - empty

    stream.write_text(corpora.stream(data, entry.stream), "utf-8")
    result.ours = seconds((TAGLOOM, "vislcg3", "--cg3-version", entry.cg3, "-g", compiled), 3)
    ours = cohorts(output.read_text("utf-8"))
    if entry.cg3 == INSTALLED_VERSION:
        run("cg-comp", grammar, binary).check_returncode()
        result.theirs = seconds(("vislcg3", "-g", binary), 1)
        theirs = cohorts(output.read_text("utf-8"))
    else:
        theirs = cohorts(corpora.stream(data, f"{entry.stream}-disamb"))
    result.cohorts, result.differing = len(theirs), differing(ours, theirs)
    return result


def grammars(data: Path, folder: Path) -> None:
    with (data / "cg-grammars.tsv").open(encoding="utf-8") as file:
        entries = [Entry(**row) for row in csv.DictReader(file, delimiter="\t")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda entry: surveyed(data, folder, entry), entries))
    taggers, parsers = ([r for r in results if r.entry.needs == n] for n in ("tagger", "parser"))
    refused = [r for r in parsers if r.errors and all(map(_PARSING.search, r.errors))]
    for result in results:
        if result not in refused and (result.errors or result in parsers):
            print(f"{result.entry.title}: {'; '.join(result.errors[:3]) or 'it compiles'}\n")

    streams = [result for result in results if result.cohorts]
    heads = ["Grammar", "Compile, s", "Cohorts", "Differ", "Seconds", "`vislcg3`", "Times as fast"]
    rows = [
        [
            r.entry.title,
            f"{r.compiling:.1f}",
            f"{r.cohorts:,}",
            r.differing,
            r.ours,
            r.theirs or "",
            f"{r.ratio:.1f}" if r.ratio else "",
        ]
        for r in streams
    ]
    table(heads, rows)
    ratios = sorted(r.ratio for r in streams if r.ratio)
    total, differ = sum(r.cohorts for r in streams), sum(r.differing for r in streams)
    rows = [
        [
            "Grammars for tagging that compile",
            f"{sum(not r.errors for r in taggers)} of {len(taggers)}",
        ],
        [
            "Grammars for parsing that are refused for their dependencies or relations alone",
            f"{len(refused)} of {len(parsers)}",
        ],
        [f"Cohorts that differ from CG-3's, over {len(streams)} runs", f"{differ:,} of {total:,}"],
        ["Times as fast as `vislcg3`: the median grammar", f"{statistics.median(ratios):.1f}"],
        ["The slowest grammar, and the fastest", f"{ratios[0]:.1f} and {ratios[-1]:.0f}"],
        ["Seconds to compile the largest", f"{max(r.compiling for r in results):.0f}"],
    ]
    table(["Published Constraint Grammars", "Measured"], rows)


def memory(data: Path, folder: Path) -> None:
    """In the second pair each form and base form gets a number, so that no cohort repeats."""
    rows, compiled, file = [], WORK / "grammar.tlm", WORK / "long.cg"
    for language, title in (("eng", "English"), ("spa", "Spanish")):
        grammar = next(folder.rglob(f"apertium-{language}.{language}.rlx"))
        run(TAGLOOM, "compile", grammar, "-o", compiled).check_returncode()
        once, peaks = cohorts(corpora.stream(data, language)), []
        for unique in (False, True):
            for times in (1, 10):
                with file.open("w", encoding="utf-8") as out:
                    for number, cohort in enumerate(once * times):
                        out.write(
                            re.sub(r'(?m)^("<|\t")(?=\w)', rf"\g<1>{number}", cohort)
                            if unique
                            else cohort
                        )
                peaks.append(f"{megabytes(TAGLOOM, 'apply', '-g', compiled, file):.0f}")
        rows.append([title, *peaks])
    table(["Peak memory, MB", "Once", "Ten times", "Once, no word repeated", "Ten times"], rows)


def test_folders(data: Path, folder: Path) -> None:
    """CG-3's own tests: those of 1.3.9, and the current ones if GRAMMARS has a clone of cg3."""
    rows = []
    for version, tests in (
        (INSTALLED_VERSION, (data / "cg-cases").iterdir()),
        ("1.6", folder.glob("cg3/test/T_*")),
    ):
        outcomes = {test.name: _outcome(test, version) for test in sorted(tests)}
        kinds = ("pass", "refused", "another tool", "wrong")
        rows.append([version, len(outcomes), *(list(outcomes.values()).count(k) for k in kinds)])
        for kind in kinds[1:]:
            print(f"{version}, {kind}:", *(name for name in outcomes if outcomes[name] == kind))
    print()
    heads = ["Pass", "Refused for dependencies, relations or EXTERNAL", "Test another tool", "Fail"]
    table(["CG-3's version", "Test folders", *heads], rows)


def _outcome(test: Path, version: str) -> str:
    script = (test / "run.pl").read_text("utf-8") if (test / "run.pl").exists() else ""
    if re.search("cg-relabel|cg-mwesplit", script):
        return "another tool"
    flags = (test / "args.txt").read_text().split() if (test / "args.txt").exists() else []
    if (test / "prefix.txt").exists():
        flags += ["--prefix", (test / "prefix.txt").read_text("utf-8").strip()]
    grammar, stream = test / "grammar.cg3", test / "input.txt"
    command = (
        ("cg-proc", grammar) if "cg-proc" in script else ("vislcg3", "-g", grammar, *flags, "-I")
    )
    done = run(TAGLOOM, *command, stream, "--cg3-version", version)
    if done.returncode:
        named = _PARSING.search(done.stderr.replace(str(test), "")) or "EXTERNAL" in done.stderr
        return "refused" if named and not done.stdout else "wrong"
    expected = (test / "expected.txt").read_text("utf-8-sig")
    return "pass" if lines(done.stdout) == lines(expected) else "wrong"
