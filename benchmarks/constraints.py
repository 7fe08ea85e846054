"""Constraint Grammar beside VISL CG-3: the same output, the speed, and the memory.

GRAMMARS is a folder that has apertium-eng.eng.rlx, apertium-spa.spa.rlx and apertium-rus.rus.rlx
somewhere below it. Without it, only CG-3's test cases and the rules of `en` are checked.
"""

import argparse
import lzma
import re
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

from benchmark import TAGLOOM, megabytes, seconds
from corpora import WORK

import tagloom

LANGUAGES = ("eng", "spa", "rus")


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout.decode()


def lines(text: str) -> list[str]:
    return [line.rstrip() for line in text.split("\n") if line.strip()]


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


def compare(data: Path, grammar: Path, language: str) -> bool:
    stream, apertium, ours, theirs = (
        WORK / f"{language}.{end}" for end in ("cg", "apertium", "tlm", "bin")
    )
    for file in (stream, apertium):
        file.write_bytes(lzma.decompress((data / f"streams/{file.name}.xz").read_bytes()))
    compiling = seconds(TAGLOOM, "compile", grammar, "-o", ours, runs=1)
    output("cg-comp", grammar, theirs)
    tagloom, vislcg3 = (
        (TAGLOOM, "apply", "-g", ours),
        ("vislcg3", "-g", theirs, "-E", WORK / "log", "-I"),
    )

    same = all(
        lines(output(*tagloom, stream, *flags)) == lines(output(*vislcg3, stream, *flags))
        for flags in ([], ["-t"])
    )
    same &= units(output(*tagloom, "--from", "apertium", apertium)) == units(
        output("cg-proc", theirs, apertium)
    )
    (WORK / "empty").write_bytes(b"")
    whole = [seconds(*tagloom, stream, runs=15), seconds(*vislcg3, stream, runs=3)]
    start = [seconds(*command, WORK / "empty", runs=15) for command in (tagloom, vislcg3)]
    cohorts = len(re.findall(rb'^"<', stream.read_bytes(), re.M))
    rates = [cohorts / (total - empty) for total, empty in zip(whole, start, strict=True)]
    cells = [language, "yes" if same else "NO", f"{compiling:.1f}", *(f"{r:,.0f}" for r in rates)]
    cells += [f"{rates[0] / rates[1]:.0f}", *(f"{total:.2f}" for total in whole)]
    print("|", " | ".join(cells), "|", flush=True)
    return same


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
    WORK.mkdir(parents=True, exist_ok=True)
    good = cases(options.data) & hand_rules(options.data)
    if options.grammars:
        print("| Stream | Same output | Compile, s | Cohorts a second | vislcg3 | Ratio ", end="")
        print("| Whole process, s | vislcg3 |")
        print("|---" * 8 + "|")
        for name in LANGUAGES:
            good &= compare(
                options.data, next(options.grammars.rglob(f"apertium-{name}.{name}.rlx")), name
            )
        memory("eng")
        memory("spa")
    return good


if __name__ == "__main__":
    sys.exit(not main())
