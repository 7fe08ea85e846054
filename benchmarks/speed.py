"""Tagloom beside other taggers and wc -w, on the same text, which each process reads once."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import tagloom
from benchmarks.harness import corpora, peers
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, in_turns, megabytes, seconds
from benchmarks.harness.pages import save, table

MODELS = ("en-fast", "en", "en-upos", "en-accurate")
# A peer stops after so many seconds. Those that the README has ratios to read the whole text.
TIME_LIMITS = {
    "nltk-brill": 10,
    "nltk-tnt": 10,
    "nltk-perceptron": 10,
    "rustling": 0,
    "crfsuite": 0,
    "udpipe": 30,
    "teacher": 30,
}
RUNS = 9

Sentences = list[list[str]]


def _texts(data: Path) -> tuple[Path, Path, Sentences]:
    """The raw text; the same cut into tokens, a sentence a line; and those as lists."""
    raw, tokens = corpora.running_text_file(data), WORK / "tokens.txt"
    tagged = subprocess.check_output([TAGLOOM, "tag", "--to", "tsv", raw]).decode()
    blocks = (block.split("\n") for block in tagged.strip().split("\n\n"))
    sentences = [[line.partition("\t")[0] for line in block] for block in blocks]
    tokens.write_text("".join(" ".join(words) + "\n" for words in sentences), "utf-8")
    return raw, tokens, sentences


def _absent_peers() -> list[str]:
    """Says why each is left out, or stops if the README has a ratio to it."""
    absent = {name: cause for name in TIME_LIMITS if (cause := peers.absence(name))}
    for name, cause in absent.items():
        if not TIME_LIMITS[name]:
            sys.exit(f"{peers.TITLES[name]} cannot be measured: {cause}")
        print(f"{peers.TITLES[name]} is left out: {cause}", file=sys.stderr)
    return list(absent)


def speed(data: Path, encoder: str | None = None) -> None:
    absent = _absent_peers()
    train, dev, test = (corpora.ewt(data, split) for split in ("train", "dev", "test"))
    raw, tokens, sentences = _texts(data)
    count, tiny = sum(map(len, sentences)), WORK / "sentence.txt"
    tiny.write_text("Janet will back the bill .\n")
    commands = {}
    for name in ("wc -w", *MODELS):
        program = (TAGLOOM, "tag", "-m", name) if name in MODELS else ("wc", "-w")
        commands[name, "start"], commands[name, "raw"] = (*program, tiny), (*program, raw)
        commands[name, "tokens"] = (*program, *["--from=tokens"] * (name in MODELS), tokens)
    taken = in_turns(commands, RUNS, quiet=True)
    starts = {name: taken[name, "start"] for name in ("wc -w", *MODELS)}
    rates = {name: count / (taken[name, "tokens"] - start) for name, start in starts.items()}
    raw_rates = {name: count / (taken[name, "raw"] - start) for name, start in starts.items()}
    peaks = {model: f"{megabytes(*commands[model, 'raw']):.0f}" for model in MODELS}
    gold = data / "ewt/test.conllu.xz"
    scores = {model: 100 * tagloom.evaluate(model, gold)["accuracy"] for model in MODELS}
    for name, limit in TIME_LIMITS.items():
        if name in absent:
            continue
        if name == "teacher":  # Loading it reads EWT train, so its start-up would mean nothing.
            tag = peers.teacher(data, encoder)
            rates[name] = peers.rate(tag, tokens, limit)
        else:
            peers.train(name, train, dev)
            program, tag = (sys.executable, "-m", peers.__name__, name), peers.load(name)
            rates[name] = float(subprocess.check_output([*program, tokens, str(limit)]))
            starts[name] = seconds(*program, tiny, 0, runs=3)
        scores[name] = peers.accuracy(tag, test)

    def title(name: str) -> str:
        return peers.TITLES.get(name, f"`{name}`")

    heads = ["Tagger", "EWT test, %", "Tokens a second", "From raw text", "Start-up, s", "Peak MB"]
    rows = [
        [
            title(name),
            scores.get(name, ""),
            f"{round(rate, -3 if rate > 10_000 else -2):,.0f}",
            f"{round(raw_rates[name], -3):,.0f}" if name in raw_rates else "",
            f"{starts[name]:.3f}" if name in starts else "",
            peaks.get(name, ""),
        ]
        for name, rate in rates.items()
    ]
    table(heads, [*rows, *([title(name), "not measured", "", "", "", ""] for name in absent)])
    whole = {name: taken[name, "raw"] for name in raw_rates}
    alone = {name: whole[name] - starts[name] for name in whole}
    rows = [[title(name), *_beside_wc(alone, name), *_beside_wc(whole, name)] for name in raw_rates]
    table(["Raw text", "Seconds", "Times `wc -w`'s", "Whole process, s", "Times `wc -w`'s"], rows)
    rows = [
        ["Tokens in the text", f"{count:,}"],
        [
            "`tag_sents` on lists with `en`, times as fast as rustling",
            f"{_on_lists(sentences):.0f}",
        ],
    ]
    table(["In the same run", "Measured"], rows)
    _plot({name: (rates[name], score) for name, score in scores.items() if name != "en-upos"})

    heads = ["Tagger", "Accuracy", "Million tokens a second", "Times rustling", "Times CRFsuite"]
    rows = [
        [
            title(name),
            f"{scores[name]:.2f}%",
            f"{rates[name] / 1e6:.2g}",
            *(
                f"{rates[name] / rates[peer]:.0f}" * (name in MODELS)
                for peer in ("rustling", "crfsuite")
            ),
            *(_beside_wc(times, name)[1] if name in MODELS else "" for times in (alone, whole)),
        ]
        for name in ("en-fast", "en", "en-accurate", "rustling", "crfsuite")
    ]
    table([*heads, "Time on raw text, times `wc -w`'s", "With start-up"], rows)


def _beside_wc(times: dict[str, float], name: str) -> tuple[str, str]:
    return f"{times[name]:.3f}", f"{times[name] / times['wc -w']:.1f}"


def _on_lists(sentences: Sentences) -> float:
    """How many times as fast as rustling a new tagger's first call is."""

    def timed(tag: Callable[[Sentences], object]) -> float:
        start = time.perf_counter()
        tag(sentences)
        return time.perf_counter() - start

    ours = statistics.median(timed(tagloom.load("en").tag_sents) for _ in range(3))
    return timed(peers.load("rustling")) / ours


def _plot(points: dict[str, tuple[float, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, point in points.items():
        colour = "#b3261e" if name in MODELS else "#44505e"
        axes.plot(*point, "o", color=colour)
        label = f"Tagloom {name}" if name in MODELS else peers.TITLES[name]
        # The points lie close together, so the labels go on different sides.
        shift, side = ((-8, -4), "right") if name in (*MODELS, "nltk-tnt") else ((0, 7), "center")
        shift = (0, -15) if name == "udpipe" else shift
        axes.annotate(label, point, shift, textcoords="offset points", ha=side, color=colour)
    axes.set(xscale="log", xlabel="Tokens a second on one core", ylabel="Accuracy on EWT test, %")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.14)
    axes.grid(alpha=0.3)
    save(figure, "accuracy-and-speed")
