"""Where a whole process spends its time, by Linux's `perf`, which samples the running code.

Each Cython module is a library of its own, so a sample's library says which step it belongs to.
"""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from benchmarks.harness import corpora
from benchmarks.harness.corpora import GRAMMARS, WORK
from benchmarks.harness.measure import TAGLOOM
from benchmarks.harness.pages import table

# A library belongs to the first step whose pattern its path holds.
TAGGING = {
    "Writing": r"runtime/formats/\w*writers",
    "Cutting the text": r"runtime/formats/",
    "Looking words up, and guessing": r"runtime/(word_cache|known_words|lexicon/|core/spelling)",
    "Constraints": r"runtime/cg/",
    "The chooser": r"runtime/choosers/",
    "Transformations": r"runtime/fst/",
}
CONSTRAINTS = {
    "Reading and writing": r"runtime/cg/streams/",
    "New tags, readings and cohorts": r"runtime/cg/(tags|classes|store|cohort_builder|regex_dfa)",
    "Matching sets": r"runtime/cg/sets",
    "Contextual tests": r"runtime/cg/contexts",
    "Changing cohorts": r"runtime/cg/(actions|effects|reshaping|enclosures|variables)",
    "Finding the rules to try": r"runtime/cg/",
}
SHARED = {
    "Hash tables, buffers and checks of tables": r"tagloom/runtime/",
    "The kernel: reading files, and new memory": r"^\[kernel",
    "Python and the C library: mostly start-up": r"",
}
RUNS = 3


def _shares(command: Iterable[object], steps: Mapping[str, str]) -> dict[str, float]:
    """Each step's share of the samples, in percent."""
    record, samples = WORK / "perf.data", Counter[str]()
    for _ in range(RUNS):
        sampled = ["perf", "record", "--event", "cpu-clock", "--no-buildid-cache", "-o", record]
        subprocess.run([*sampled, *map(str, command)], capture_output=True, check=True)
        listed = ["perf", "script", "--input", record, "--fields", "ip,dso"]
        samples.update(re.findall(r"(?m)\((.*)\)$", subprocess.check_output(listed, text=True)))
    shares = dict.fromkeys(steps, 0.0)
    for library, count in samples.items():
        step = next(step for step, pattern in steps.items() if re.search(pattern, library))
        shares[step] += 100 * count / samples.total()
    return shares


def _profile(commands: Mapping[str, Iterable[object]], steps: Mapping[str, str]) -> None:
    if not shutil.which("perf"):
        sys.exit("the profiles need Linux's perf, which Debian has in linux-perf")
    steps = {**steps, **SHARED}
    shares = [_shares(command, steps) for command in commands.values()]
    rows = [[step, *(f"{each[step]:.0f}" for each in shares)] for step in steps]
    table(["Share of the whole process, %", *commands], rows)


def tagging(data: Path) -> None:
    text, models = corpora.running_text_file(data), ("en-fast", "en", "en-accurate")
    _profile({f"`{m}`": (TAGLOOM, "tag", "-m", m, "-o", os.devnull, text) for m in models}, TAGGING)


def grammars(data: Path, folder: Path) -> None:
    commands = {}
    for language, (path, name) in GRAMMARS.items():
        compiled, stream = WORK / f"{name}.tlm", WORK / f"{name}.cg"
        command = [TAGLOOM, "compile", folder / path, "-o", compiled]
        subprocess.run(command, capture_output=True, check=True)
        stream.write_text(corpora.stream(data, name), "utf-8")
        commands[language] = (TAGLOOM, "vislcg3", "-g", compiled, "-I", stream, "-O", os.devnull)
    _profile(commands, CONSTRAINTS)
