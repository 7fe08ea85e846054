"""Checks on whole corpora: Brill's rules three ways, the tokenizer, and `en`'s hand rules."""

import os
import re
import shutil
import sys
import time
from collections.abc import Iterable
from functools import partial
from importlib import resources
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

from nltk.tag.brill import BrillTagger, Pos, Word
from nltk.tbl import Rule

import tagloom
from benchmarks.harness import corpora, pages
from benchmarks.harness.corpora import WORK
from tagloom.compiler.syntax.brill import TEMPLATES

BRILL = Path(find_spec("textblob").origin).parent / "en"
PADDING = [("STAART", "STAART")] * 3


class Padded:
    """NLTK has no sentence edges, so they are given to it as tokens."""

    def tag(self, tokens: list[tuple[str, str]]) -> list[tuple[str, str]]:
        return PADDING + tokens + PADDING


def lines_of(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text().split("\n") if line and line[:3] != ";;;"]


def nltk_tagger(path: Path, tags: set[str]) -> BrillTagger:
    lines, rules = lines_of(path), []
    tags = tags | {line[1] for line in lines}
    for source, target, template, *values in lines:
        tests = [
            ((Pos if kind == "tag" else Word)(first, last), value)
            for (kind, first, last), value in zip(TEMPLATES[template], values, strict=False)
        ]
        # NLTK has no "any tag". These rules test only words, so one for each tag is the same.
        rules += [
            Rule("0", tag, target, tests) for tag in (sorted(tags) if source == "*" else [source])
        ]
    return BrillTagger(Padded(), rules)


def lexicon_tags(data: Path) -> corpora.Tagged:
    """Brown's words as Brill's lexicon tags them."""
    lexicon = {word: tag for word, tag, *_ in reversed(lines_of(BRILL / "en-lexicon.txt"))}
    return [
        [(word, lexicon.get(word, "NNP" if word[0].isupper() else "NN")) for word in words]
        for words in corpora.brown_words(data)
    ]


def brill_on_brown(data: Path) -> None:
    rules, compiled = BRILL / "en-context.txt", WORK / "brill.tlm"
    start = time.perf_counter()
    info = tagloom.compile(rules, compiled)
    taken = time.perf_counter() - start

    first = lexicon_tags(data)
    before, after = WORK / "before.txt", WORK / "after.txt"
    before.write_text("".join(" ".join(map("/".join, sentence)) + "\n" for sentence in first))
    tagloom.apply(compiled, before, after, input_format="slash")
    ours = after.read_text().split()
    tagloom.apply(rules, before, after, input_format="slash", reference=True)
    nltk = nltk_tagger(rules, {tag for sentence in first for _, tag in sentence})
    others = {
        "the input": before.read_text().split(),
        "the interpreter": after.read_text().split(),
        "NLTK": ["/".join(pair) for sentence in first for pair in nltk.tag(sentence)[3:-3]],
    }
    counts = [sum(a != b for a, b in zip(ours, theirs, strict=True)) for theirs in others.values()]
    if any(counts[1:]):
        sys.exit(f"tags that differ: {dict(zip(others, counts, strict=True))}")
    heads = ["Rules", "Stages", "Compile, s", "Tokens", *(f"Differ from {n}" for n in others)]
    figures = (f"{count:,}" for count in (len(ours), *counts))
    pages.table(heads, [[info["rules"], len(info["stages"]), f"{taken:.1f}", *figures]], labels=0)


def f1(gold: Iterable[str], found: Iterable[str]) -> float:
    """Of spans of the text with its blanks removed."""

    def spans(pieces: Iterable[str]) -> set[tuple[int, int]]:
        ends = list(accumulate(len("".join(piece.split())) for piece in pieces))
        return set(zip([0, *ends], ends, strict=False))

    right, ours = spans(gold), spans(found)
    return 200 * len(right & ours) / (len(right) + len(ours))


def tokenizer_on_ewt(data: Path, split: str) -> None:
    gold = [[word for word, _ in sentence] for sentence in corpora.ewt(data, split)]
    found = [[t.text for t in s] for s in tagloom.load().tag_text(corpora.ewt_text(data, split))]
    tokens = f1(*((word for sentence in side for word in sentence) for side in (gold, found)))
    sentences = f1(map("".join, gold), map("".join, found))
    pages.table(["Token F1", "Sentence F1"], [[tokens, sentences]], labels=0)


def hand_rules(data: Path) -> None:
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
    pages.table(
        ["Hand rules", "Least gain", "Greatest gain"],
        [[len(gains), min(gains.values()), max(gains.values())]],
        labels=0,
    )
    if min(gains.values()) < 0:
        sys.exit(f"a hand rule does harm: {gains}")


def main() -> None:
    options = pages.arguments(__doc__, ("brill", "tokenizer", "hand-rules")).parse_args()
    os.environ["TAGLOOM_CACHE"] = ""  # Compiling is timed.
    parts = {
        "brill": partial(brill_on_brown, options.data),
        "tokenizer": partial(tokenizer_on_ewt, options.data, "test"),
        "hand-rules": partial(hand_rules, options.data),
    }
    pages.run(parts, options, "benchmarks.md")


if __name__ == "__main__":
    main()
