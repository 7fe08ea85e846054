"""Constraint Grammar beside VISL CG-3: the same output, the speed, and the memory.

GRAMMARS is a folder that has apertium-eng.eng.rlx, apertium-spa.spa.rlx and apertium-rus.rus.rlx
somewhere below it. Without it, only CG-3's test cases and the rules of `en` are checked.
"""

import argparse
import lzma
import os
import re
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from corpora import WORK
from pages import table
from processes import TAGLOOM, megabytes, seconds

import tagloom

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from random_grammars import lines

LANGUAGES = ("eng", "spa", "rus")


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout.decode()


def units(text: str) -> list[str]:
    """An Apertium stream's units. cg-proc drops escapes, and moves a queue such as `# up`."""
    found = re.findall(r"\\.|\[(?:\\.|[^\]\\])*\]|\^((?:\\.|[^$\\])+)\$", text, re.S)
    return [
        re.sub(r"((?:<[^>]*>)+)(#[^/+]*)", r"\2\1", unit).replace("\\", "")
        for unit in found
        if unit
    ]


def cases(data: Path) -> bool:
    results: dict[str, list[str]] = {"pass": [], "are refused by name": [], "are wrong": []}
    for folder in sorted((data / "cg-cases").iterdir()):
        flags = (folder / "args.txt").read_text().split() if (folder / "args.txt").exists() else []
        command = [TAGLOOM, "apply", "-g", folder / "grammar.cg3", *flags, folder / "input.txt"]
        done = subprocess.run(command, capture_output=True, encoding="utf-8")
        passes = lines(done.stdout) == lines((folder / "expected.txt").read_text("utf-8-sig"))
        refused = done.returncode == 1 and "not supported" in done.stderr and not done.stdout
        results["pass" if passes else "are refused by name" if refused else "are wrong"].append(
            folder.name
        )
    for result, names in results.items():
        print(f"{len(names)} cases {result}: {', '.join(names)}")
    return not results["are wrong"]


def hand_rules(data: Path) -> bool:
    """How many more tokens of EWT dev `en` gets right with each hand rule than without it."""
    folder = WORK / "english"
    shutil.copytree(
        str(resources.files("tagloom.grammars") / "english"), folder, dirs_exist_ok=True
    )
    file = folder / "en/hand.rules"
    text = file.read_text("utf-8")

    def correct(rules: str) -> int:
        file.write_text(rules, "utf-8")
        return tagloom.evaluate(folder / "en", data / "ewt/dev.conllu.xz")["correct"]

    whole, gains = correct(text), {}
    for rule in re.finditer(r"^\S* ?(?:SELECT|REMOVE|IFF):(\S+)[^;]*;", text, re.M):
        gains[rule[1]] = whole - correct(text.replace(rule[0], ""))
    print(
        "Tokens gained on EWT dev:", ", ".join(f"{name} {gain:+}" for name, gain in gains.items())
    )
    return min(gains.values()) >= 0


class Speed(NamedTuple):
    """Each pair is Tagloom's figure and vislcg3's."""

    rates: tuple[float, ...]
    """Cohorts a second, with start-up subtracted."""
    whole: tuple[float, ...]
    """Seconds for the whole process."""
    compiling: float


def commands(language: str) -> tuple[tuple[object, ...], ...]:
    """How each side runs its compiled grammar on a CG stream."""
    return (
        (TAGLOOM, "apply", "-g", WORK / f"{language}.tlm"),
        ("vislcg3", "-g", WORK / f"{language}.bin", "-E", WORK / "log", "-I"),
    )


def unpacked(data: Path, name: str) -> Path:
    (WORK / name).write_bytes(lzma.decompress((data / f"streams/{name}.xz").read_bytes()))
    return WORK / name


def speed(data: Path, grammars: Path, language: str = "eng") -> Speed:
    """Compile a language's grammar for both sides, and time them on its stream, cold."""
    WORK.mkdir(parents=True, exist_ok=True)
    grammar = next(grammars.rglob(f"apertium-{language}.{language}.rlx"))
    compiling = seconds(TAGLOOM, "compile", grammar, "-o", WORK / f"{language}.tlm", runs=1)
    output("cg-comp", grammar, WORK / f"{language}.bin")
    stream, (ours, theirs) = unpacked(data, f"{language}.cg"), commands(language)
    (WORK / "empty").write_bytes(b"")
    whole = seconds(*ours, stream, runs=15), seconds(*theirs, stream, runs=3)
    start = [seconds(*command, WORK / "empty", runs=15) for command in (ours, theirs)]
    cohorts = len(re.findall(rb'^"<', stream.read_bytes(), re.M))
    rates = (cohorts / (total - empty) for total, empty in zip(whole, start, strict=True))
    return Speed(tuple(rates), whole, compiling)


def is_same(data: Path, language: str) -> bool:
    """Whether the grammars that `speed` has compiled give the same output."""
    stream, apertium = (unpacked(data, f"{language}.{end}") for end in ("cg", "apertium"))
    ours, theirs = commands(language)
    return all(
        lines(output(*ours, stream, *flags)) == lines(output(*theirs, stream, *flags))
        for flags in ([], ["-t"])
    ) and units(output(*ours, "--from", "apertium", apertium)) == units(
        output("cg-proc", WORK / f"{language}.bin", apertium)
    )


def compare(data: Path, grammars: Path) -> bool:
    rows, good = [], True
    for language in LANGUAGES:
        rates, whole, compiling = speed(data, grammars, language)
        same = is_same(data, language)
        figures = (f"{compiling:.1f}", *(f"{rate:,.0f}" for rate in rates))
        ratio = f"{rates[0] / rates[1]:.0f}"
        rows.append([language, "yes" if same else "NO", *figures, ratio, *whole])
        good &= same
    heads = ["Stream", "Same output", "Compile, s", "Cohorts a second", "vislcg3", "Ratio"]
    table([*heads, "Whole process, s", "vislcg3"], rows, labels=2)
    return good


def memory(language: str) -> None:
    """In the second pair each form and base form gets a number, so that no cohort repeats."""
    text, file = (WORK / f"{language}.cg").read_text("utf-8"), WORK / "long.cg"
    for unique in (False, True):
        peaks = []
        for times in (1, 10):
            with file.open("w", encoding="utf-8") as out:
                for number, cohort in enumerate(re.split(r'(?m)^(?="<)', text) * times):
                    out.write(
                        re.sub(r'(?m)^("<|\t")(?=\w)', rf"\g<1>{number}", cohort)
                        if unique
                        else cohort
                    )
            peaks.append(megabytes(TAGLOOM, "apply", "-g", WORK / f"{language}.tlm", file))
        what = "with no word repeated" if unique else "as it is"
        print(f"Peak MB, {language} {what}: {peaks[0]:.0f}; on ten times that: {peaks[1]:.0f}")


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("grammars", type=Path, nargs="?")
    options = parser.parse_args()
    os.environ["TAGLOOM_CACHE"] = ""
    WORK.mkdir(parents=True, exist_ok=True)
    good = cases(options.data) & hand_rules(options.data)
    if options.grammars:
        good &= compare(options.data, options.grammars)
        memory("eng")
        memory("spa")
    return good


if __name__ == "__main__":
    sys.exit(not main())
