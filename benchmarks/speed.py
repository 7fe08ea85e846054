"""Tagloom beside other taggers and wc -w: the same text, with start-up shown apart."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import constraints
import corpora
import peers
import rule_lists
from corpora import WORK
from measuring import brown_tokens
from pages import save, table
from processes import TAGLOOM, in_turns, megabytes, seconds

import tagloom

MODELS = ("en-fast", "en", "en-upos", "en-accurate")
RAW = {"en-fast, raw text": "en-fast", "en, raw text": "en"}
# So many seconds for a peer. Those that a target names read all of one copy.
PATIENCE = {"nltk-brill": 10, "nltk-tnt": 10, "nltk-perceptron": 10, "rustling": 0, "crfsuite": 0}


class Rates(NamedTuple):
    """Tokens a second on ten copies, start-up included, and on one, start-up subtracted."""

    repeated: float | None
    once: float
    start_up: float


def speed(data: Path, grammars: Path | None) -> None:
    train, test = corpora.ewt(data, "train"), corpora.ewt(data, "test")
    (once, count), (tenfold, _) = brown_tokens(data, 1), brown_tokens(data, 10)
    tiny = WORK / "sentence.txt"
    tiny.write_text("Janet will back the bill .\n")
    programs = {"wc -w": ("wc", "-w")}
    programs |= {name: (TAGLOOM, "tag", "-m", name, "--from", "tokens") for name in MODELS}
    programs |= {name: (TAGLOOM, "tag", "-m", model) for name, model in RAW.items()}
    long = in_turns({name: (*program, tenfold) for name, program in programs.items()}, 7)
    short = {(name, f): (*program, f) for name, program in programs.items() for f in (tiny, once)}
    short = in_turns({**short, "numpy": (sys.executable, "-c", "import numpy")}, 15)
    rates = {
        name: Rates(
            10 * count / long[name],
            count / (short[name, once] - short[name, tiny]),
            short[name, tiny],
        )
        for name in programs
    }
    gold = data / "ewt/test.conllu.xz"
    scores = {model: 100 * tagloom.evaluate(model, gold)["accuracy"] for model in MODELS}
    for name, patience in PATIENCE.items():
        peers.train(name, train)
        program = (sys.executable, peers.__file__, name)
        tokens, taken = subprocess.check_output([*program, once, str(patience)]).split()
        rates[name] = Rates(None, int(tokens) / float(taken), seconds(*program, tiny, 0, runs=3))
        scores[name] = peers.accuracy(peers.load(name), test)

    _targets(data, grammars, rates, short["numpy"])
    rows = [
        [
            peers.TITLES.get(name, name),
            *(f"{rate:,.0f}" if rate else "" for rate in each[:2]),
            f"{each.start_up:.3f}",
            scores.get(name, ""),
        ]
        for name, each in rates.items()
    ]
    table(["Tagger", "Tokens a second, ten copies", "One copy", "Start-up, s", "EWT test, %"], rows)
    _plot({name: (rates[name].once, score) for name, score in scores.items() if name != "en-upos"})


def _targets(data: Path, grammars: Path | None, rates: dict[str, Rates], numpy: float) -> None:
    def slower(name: str) -> list[float]:
        return [
            theirs / ours for theirs, ours in zip(rates["wc -w"][:2], rates[name], strict=False)
        ]

    def faster(name: str, peer: str) -> list[float]:
        return [ours / rates[peer].once for ours in rates[name][:2]]

    grammar = None
    if grammars:
        ours, theirs = constraints.speed(data, grammars).rates
        grammar = ours / theirs
    most = [
        ("`en-fast`, tokens to slash", 2.5, "`wc -w`'s time", slower("en-fast")),
        ("`en-fast`, raw text", 3.5, "`wc -w`'s time", slower("en-fast, raw text")),
        ("Start-up to first tag, `en`", 1.5, "`import numpy`", [rates["en"].start_up / numpy]),
    ]
    least = [
        ("`en`", 25, "rustling", faster("en", "rustling")),
        ("`en-accurate`", 15, "CRFsuite", faster("en-accurate", "crfsuite")),
        ("`tag_sents` on Python lists, `en`", 12, "rustling", _on_lists(data)),
        (
            "Cascade alone, Brill's 290 rules",
            6,
            "a rule-by-rule loop in C",
            [rule_lists.gain(data)],
        ),
        ("Constraint Grammar, the English stream", 30, "`vislcg3`", [grammar]),
    ]
    rows = []
    for bound, sign, targets in (("at most", 1, most), ("at least", -1, least)):
        for work, target, peer, (ratio, *once) in targets:
            verdict = "" if ratio is None else "yes" if sign * ratio <= sign * target else "**no**"
            figures = [f"{each:.1f}" for each in (ratio, *once) if each] or ["needs `GRAMMARS`"]
            rows.append([work, f"{bound} {target} times {peer}", verdict, *figures, ""][:5])
    table(["Work", "Target", "Met", "Measured", "On one copy"], rows, labels=3)


def _on_lists(data: Path) -> list[float]:
    """How many times as fast as rustling: in ten calls on one tagger, and in a new one's first."""
    sentences = corpora.brown_words(data)

    def timed(tag: Callable[[list[list[str]]], object]) -> float:
        start = time.perf_counter()
        tag(sentences)
        return time.perf_counter() - start

    theirs, tagger = timed(peers.load("rustling")), tagloom.load("en")
    repeated = statistics.fmean(timed(tagger.tag_sents) for _ in range(10))
    first = statistics.median(timed(tagloom.load("en").tag_sents) for _ in range(5))
    return [theirs / repeated, theirs / first]


def _plot(points: dict[str, tuple[float, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, point in points.items():
        colour = "#b3261e" if name in MODELS else "#44505e"
        axes.plot(*point, "o", color=colour)
        label = f"Tagloom {name}" if name in MODELS else peers.TITLES[name]
        axes.annotate(label, point, (0, 7), textcoords="offset points", ha="center", color=colour)
    axes.set(xscale="log", xlabel="Tokens a second on one core", ylabel="Accuracy on EWT test, %")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.14)
    axes.grid(alpha=0.3)
    save(figure, "accuracy-and-speed")


def memory(data: Path) -> None:
    texts, rows = [brown_tokens(data, copies) for copies in (10, 100)], []
    for model in MODELS:
        peaks = (megabytes(TAGLOOM, "tag", "-m", model, "--from", "tokens", f) for f, _ in texts)
        rows.append([model, *(f"{peak:.1f}" for peak in peaks)])
    table(["Peak memory, MB", *(f"{count / 1e6:.0f} million tokens" for _, count in texts)], rows)
    texts[1][0].unlink()
