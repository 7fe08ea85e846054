"""Apertium's language pairs, with `tagloom cg-proc` in place of CG-3's cg-proc.

Each mode translates a text twice, through Apertium's own `apertium` command, and the translations
are compared line by line. Then each cg-proc stage is run alone on the input that it had, for its
processor time. The pairs are Debian's packages; those that are not installed are left out.
"""

import os
import re
import shlex
import subprocess
import sys
from functools import partial
from itertools import count, islice, zip_longest
from pathlib import Path

from benchmarks.harness import corpora, pages
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, usage

MODES = (
    *("nob-nno", "nno-nob", "dan-nob", "dan-nno", "nob-dan", "nno-dan"),
    *("eng-cat", "cat-eng", "spa-cat", "cat-spa", "cat-ita", "ita-cat", "dan-swe", "rus-ukr"),
)
_FOLDER = WORK / "pairs"
_STAGE = re.compile(r"(?<![\w-])cg-proc [^|\n]*")


def text_in(language: str, data: Path, lines: int) -> str:
    """A sentence a line. Where only an analyser's stream is at hand, its word forms serve."""
    plain = data / f"streams/{language}.txt.xz"
    if language == "eng":
        found = [" ".join(word for word, _ in words) for words in corpora.ewt(data, "test")]
    elif plain.exists():
        found = corpora.unpacked(plain).splitlines()
    else:
        stream = corpora.stream(data, language)
        words = " ".join(re.findall(r'(?m)^"<(.*)>"', stream))
        found = re.split(r"(?<=[.!?]) ", re.sub(r" (?=[.,:;!?])", "", words))
    return "".join(f"{line}\n" for line in islice(found, lines))


def translated(mode: str, pipeline: str, text: str) -> list[str]:
    (_FOLDER / "modes" / f"{mode}.mode").write_text(pipeline)
    command = ["apertium", "-d", str(_FOLDER), mode]
    return subprocess.check_output(command, input=text.encode()).decode().splitlines()


def measured(path: Path, text: str) -> list[object]:
    mode, pipeline, numbers = path.stem, path.read_text(), count()
    stages = [shlex.split(stage) for stage in _STAGE.findall(pipeline)]
    inputs = [_FOLDER / f"{mode}.{number}" for number in range(len(stages))]
    keeping = _STAGE.sub(
        lambda stage: f"tee {shlex.quote(str(inputs[next(numbers)]))} | {stage[0]}", pipeline
    )
    theirs = translated(mode, keeping, text)
    # This run also puts the grammars into the cache.
    ours = translated(mode, _STAGE.sub(lambda stage: f"{TAGLOOM} {stage[0]}", pipeline), text)
    same = sum(mine == other for mine, other in zip_longest(ours, theirs))
    seconds = [
        sum(usage(*prefix, *stage, file)[0] for stage, file in zip(stages, inputs, strict=True))
        for prefix in ([], [TAGLOOM])
    ]
    return [mode, len(stages), f"{len(theirs):,}", f"{same:,}", *seconds]


def pairs(data: Path, folder: Path, modes: list[str], lines: int) -> None:
    (_FOLDER / "modes").mkdir(parents=True, exist_ok=True)
    paths = [path for mode in modes if (path := folder / f"{mode}.mode").exists()]
    if not paths:
        sys.exit(f"{folder} has none of the modes {', '.join(modes)}")
    rows = [measured(path, text_in(path.stem[:3], data, lines)) for path in paths]
    pages.table(["Mode", "Grammars", "Lines", "The same", "CG-3, s", "Tagloom, s"], rows)


def main() -> None:
    parser = pages.arguments(__doc__, ("pairs",))
    parser.add_argument("--folder", type=Path, default="/usr/share/apertium/modes")
    parser.add_argument("--modes", nargs="+", default=MODES)
    parser.add_argument("--lines", type=int, default=1000, help="of each text at most")
    options = parser.parse_args()
    os.environ["TAGLOOM_CACHE"] = str(_FOLDER / "cache")
    table = partial(pairs, options.data, options.folder, options.modes, options.lines)
    pages.run({"pairs": table}, options, "apertium.md")


if __name__ == "__main__":
    main()
