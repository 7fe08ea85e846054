"""The public corpora that the measurements use, read without Tagloom."""

import lzma
import re
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

WORK = Path(__file__).parents[2] / "build" / "benchmarks"

Tagged = list[list[tuple[str, str]]]


class Grammar(NamedTuple):
    path: str
    """Below the folder of clones."""
    stream: str


GRAMMARS = {
    "English": Grammar("apertium-eng/apertium-eng.eng.rlx", "eng"),
    "Spanish": Grammar("apertium-spa/apertium-spa.spa.rlx", "spa"),
    "Nynorsk": Grammar("apertium-nno/apertium-nno.nno.rlx", "nno"),
    "North Sámi": Grammar("lang-sme/src/cg3/disambiguator.cg3", "sme"),
    "Finnish": Grammar("lang-fin/src/cg3/disambiguator.cg3", "fin"),
}


def unpacked(path: Path) -> str:
    return lzma.decompress(path.read_bytes()).decode()


def stream(data: Path, name: str) -> str:
    """An analyser's output, in CG's format."""
    return unpacked(data / f"streams/{name}.cg.xz")


def ewt(data: Path, split: str) -> Tagged:
    return treebank(data / f"ewt/{split}.conllu.xz", "xpos")


def treebank(path: Path, column: str) -> Tagged:
    blocks, at = unpacked(path).strip().split("\n\n"), {"upos": 3, "xpos": 4}[column]
    rows = ([line.split("\t") for line in block.split("\n")] for block in blocks)
    return [[(row[1], row[at]) for row in sentence if row[0].isdigit()] for sentence in rows]


def ewt_text(data: Path, split: str) -> str:
    """The sentences as running prose, with an empty line between paragraphs."""
    pieces = []
    for line in unpacked(data / f"ewt/{split}.conllu.xz").split("\n"):
        if line.startswith(("# newpar", "# newdoc")):
            pieces.append("\n\n")
        elif line.startswith("# text = "):
            pieces.append(line.removeprefix("# text = ") + " ")
    return "".join(pieces)


def _brown(data: Path) -> Iterator[list[tuple[str, str, str]]]:
    lines = map(str.split, unpacked(data / "brown/brown.txt.xz").split("\n"))
    return ([token.rpartition("/") for token in line] for line in lines if line)


def brown(data: Path) -> Tagged:
    """With tags that have lost their marks for titles, headlines, cited and foreign words."""
    marks = cache(partial(re.compile(r"-(tl|hl|nc)\b|\bfw-").sub, ""))
    return [[(word, marks(tag)) for word, _, tag in sentence] for sentence in _brown(data)]


def running_text(data: Path) -> str:
    """Every file of raw/ and then Brown's words, each once."""
    passages = [unpacked(path) for path in sorted(data.glob("raw/*.txt.xz"))]
    return "\n".join([*passages, *(" ".join(words) for words in brown_words(data)), ""])


@cache
def running_text_file(data: Path, copies: int = 1) -> Path:
    path = WORK / f"raw-{copies}.txt"
    with path.open("w", encoding="utf-8") as out:
        out.writelines([running_text(data)] * copies)
    return path


def brown_words(data: Path) -> list[list[str]]:
    return [[word for word, _, _ in sentence] for sentence in _brown(data)]
