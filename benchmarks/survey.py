"""Published Constraint Grammars beside VISL CG-3: which load, the same output, and the speed.

DATA/cg-grammars.tsv lists the grammars, and GRAMMARS has a clone of each repository that it names.
Times are processor time. The grammars are compiled on all cores, and then run one at a time.
"""

import csv
import difflib
import os
import re
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import corpora
from benchmarks.harness.corpora import GRAMMARS, WORK
from benchmarks.harness.measure import TAGLOOM, megabytes, one_core, usage
from benchmarks.harness.pages import table

INSTALLED_VERSION = "1.3.9"
_FOLDER = WORK / "survey"
_PARSING = re.compile("dependenc|relation", re.I)
_SHORTEST = 0.01
"""Seconds. Less time than this is mostly the noise of starting, and counts as this much."""
_RUNS = 5
"""Of Tagloom before the run of vislcg3, and again after it."""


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

    @property
    def folder(self) -> Path:
        """For what is made of the grammar."""
        return _FOLDER / self.title

    def source(self, grammars: Path) -> Path:
        return grammars / self.repository.partition("/")[2] / self.path


class Compiled(NamedTuple):
    entry: Entry
    errors: list[str]
    seconds: float


class Times(NamedTuple):
    alone: float
    """Seconds for the stream, less those for an empty input."""
    whole: float


class Comparison(NamedTuple):
    cohorts: int
    differing: int
    ours: Times
    theirs: Times | None

    @property
    def ratios(self) -> Times | None:
        if not self.theirs:
            return None
        alone = self.theirs.alone / max(self.ours.alone, _SHORTEST)
        return Times(alone, self.theirs.whole / self.ours.whole)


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


def _compiled(entry: Entry, grammars: Path) -> Compiled:
    entry.folder.mkdir(parents=True, exist_ok=True)
    command = (TAGLOOM, "compile", entry.source(grammars), "-o", entry.folder / "g.tlm")
    try:
        with (entry.folder / "log").open("w") as log:
            return Compiled(entry, [], usage(*command, log=log)[0])
    except subprocess.CalledProcessError:
        printed = (entry.folder / "log").read_text("utf-8")
        messages = re.findall(r"(?m)^\S+:\d+:\d+: (?!warning)(.*)", printed)
        return Compiled(entry, messages or ["it failed"], 0)


def _compared(entry: Entry, data: Path, grammars: Path) -> Comparison:
    stream, output, binary = (entry.folder / name for name in ("in", "out", "g.bin"))
    stream.write_text(corpora.stream(data, entry.stream), "utf-8")

    def timed(*command: object) -> Times:
        with (entry.folder / "log").open("w") as log:
            empty, whole = (
                usage(*command, "-I", file, "-O", output, log=log)[0]
                for file in (os.devnull, stream)
            )
        return Times(whole - empty, whole)

    command = (TAGLOOM, "vislcg3", "--cg3-version", entry.cg3, "-g", entry.folder / "g.tlm")
    times = [timed(*command) for _ in range(_RUNS)]
    ours = cohorts(output.read_text("utf-8"))
    if entry.cg3 == INSTALLED_VERSION:
        run("cg-comp", entry.source(grammars), binary).check_returncode()
        peer = timed("vislcg3", "-g", binary)
        theirs = cohorts(output.read_text("utf-8"))
    else:
        peer, theirs = None, cohorts(corpora.stream(data, f"{entry.stream}-disamb"))
    times += [timed(*command) for _ in range(_RUNS)]
    medians = Times(*map(statistics.median, zip(*times, strict=True)))
    return Comparison(len(theirs), differing(ours, theirs), medians, peer)


def _row(compiled: Compiled, found: Comparison) -> list[object]:
    row = [compiled.entry.title, f"{compiled.seconds:.1f}", f"{found.cohorts:,}", found.differing]
    row.append(f"{found.ours.alone:.3f}")
    if not found.theirs or not found.ratios:
        return [*row, "", "", found.ours.whole, ""]
    ratio = "over " * (found.ours.alone < _SHORTEST) + f"{found.ratios.alone:.1f}"
    return [*row, found.theirs.alone, ratio, found.ours.whole, f"{found.ratios.whole:.1f}"]


def grammars(data: Path, folder: Path) -> None:
    with (data / "cg-grammars.tsv").open(encoding="utf-8") as file:
        entries = [Entry(**row) for row in csv.DictReader(file, delimiter="\t")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda entry: _compiled(entry, folder), entries))
    taggers, parsers = ([r for r in results if r.entry.needs == n] for n in ("tagger", "parser"))
    refused = [r for r in parsers if r.errors and all(map(_PARSING.search, r.errors))]
    for result in results:
        if result not in refused and (result.errors or result in parsers):
            print(f"{result.entry.title}: {'; '.join(result.errors[:3]) or 'it compiles'}\n")

    with_streams = [r for r in results if r.entry.stream != "-" and not r.errors]
    with one_core():
        runs = [_compared(r.entry, data, folder) for r in with_streams]
    heads = ["Grammar", "Compile, s", "Cohorts", "Differ", "Seconds", "`vislcg3`", "Times as fast"]
    table([*heads, "Whole process, s", "Times as fast"], map(_row, with_streams, runs))
    alone, whole = map(sorted, zip(*(r.ratios for r in runs if r.ratios), strict=True))
    total, differ = sum(r.cohorts for r in runs), sum(r.differing for r in runs)
    rows = [
        [
            "Grammars for tagging that compile",
            f"{sum(not r.errors for r in taggers)} of {len(taggers)}",
        ],
        [
            "Grammars for parsing that are refused for their dependencies or relations alone",
            f"{len(refused)} of {len(parsers)}",
        ],
        [f"Cohorts that differ from CG-3's, over {len(runs)} runs", f"{differ:,} of {total:,}"],
        ["Times as fast as `vislcg3`: the median grammar", f"{statistics.median(alone):.0f}"],
        ["The slowest grammar", f"{alone[0]:.0f}"],
        ["The median grammar, with both programs' start-up", f"{statistics.median(whole):.0f}"],
        ["Seconds to compile the largest", f"{max(r.seconds for r in results):.0f}"],
    ]
    table(["Published Constraint Grammars", "Measured"], rows)


def memory(data: Path, folder: Path) -> None:
    """In the second pair each form and base form gets a number, so that no cohort repeats."""
    rows, compiled, file = [], WORK / "grammar.tlm", WORK / "long.cg"
    for title, grammar in GRAMMARS.items():
        run(TAGLOOM, "compile", folder / grammar.path, "-o", compiled).check_returncode()
        once, peaks = cohorts(corpora.stream(data, grammar.stream)), []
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
