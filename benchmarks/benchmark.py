"""Tagloom beside other taggers and wc -w: the same text, one core, start-up shown apart."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import corpora
import peers
from corpora import WORK

import tagloom

TAGLOOM = str(Path(sys.executable).with_name("tagloom"))
MODELS = ("en-fast", "en", "en-upos", "en-accurate")
# A child's peak memory starts from its parent's, so a small process stands between.
PEAK = """import os, sys
out = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=out)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)"""


def seconds(*command: object, runs: int = 5) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def usage(*command: object) -> tuple[float, float]:
    """A command's processor time, and its peak memory in megabytes."""
    printed = subprocess.check_output([sys.executable, "-S", "-c", PEAK, *map(str, command)])
    taken, peak = map(float, printed.split())
    return taken, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def megabytes(*command: object) -> float:
    return usage(*command)[1]


def accuracy(tag: peers.Tagger, gold: corpora.Tagged) -> float:
    guessed = tag([[word for word, _ in sentence] for sentence in gold])
    pairs = (zip(s, tags, strict=True) for s, tags in zip(gold, guessed, strict=True))
    return 100 * statistics.fmean(right == tag for tokens in pairs for (_, right), tag in tokens)


def row(name: str, tokens: int, taken: float, start_up: float, wc_rate: float, score: str) -> None:
    rate = tokens / taken
    print(
        f"| {name} | {tokens:,} | {rate:,.0f} | {wc_rate / rate:,.1f} | {start_up:.3f} | {score} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument(
        "--seconds", default="10", help="stop each peer after so long (default: 10)"
    )
    parser.add_argument("--whole", nargs="*", default=[], choices=peers.NAMES, help="but not these")
    options = parser.parse_args()

    WORK.mkdir(parents=True, exist_ok=True)
    train, test = corpora.ewt(options.data, "train"), corpora.ewt(options.data, "test")
    for name in peers.NAMES:
        peers.train(name, train)
    brown = corpora.brown_words(options.data)
    text, count = "".join(" ".join(words) + "\n" for words in brown), sum(map(len, brown))
    tiny, once, tenfold, hundredfold = (WORK / f"brown{n}.txt" for n in (0, 1, 10, 100))
    tiny.write_text("Janet will back the bill .\n")
    once.write_text(text)
    tenfold.write_text(text * 10)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    print("| Tagger | Tokens | Tokens a second | Time / wc -w | Start-up, s | EWT test, % |")
    print("|---|--:|--:|--:|--:|--:|")
    wc = seconds("wc", "-w", tenfold)
    wc_rate = 10 * count / wc
    row("wc -w", 10 * count, wc, seconds("wc", "-w", tiny), wc_rate, "")
    for model in MODELS:
        command = (TAGLOOM, "tag", "-m", model, "--from")
        start_up = seconds(*command, "tokens", tiny, runs=15)
        score = 100 * tagloom.evaluate(model, options.data / "ewt/test.conllu.xz")["accuracy"]
        taken = seconds(*command, "tokens", tenfold)
        row(model, 10 * count, taken, start_up, wc_rate, f"{score:.2f}")
        if model in ("en-fast", "en"):
            taken = seconds(*command, "text", tenfold)
            row(f"{model}, as raw text", 10 * count, taken, start_up, wc_rate, "")
        cold = seconds(*command, "tokens", once, runs=15) - start_up
        row(f"{model}, Brown once", count, cold, start_up, wc_rate, "")
    for name in peers.NAMES:
        run = [sys.executable, str(Path(__file__).with_name("peers.py")), name]
        limit = "0" if name in options.whole else options.seconds
        tokens, taken = subprocess.check_output([*run, str(tenfold), limit]).split()
        score = accuracy(peers.load(name), test)
        row(
            name, int(tokens), float(taken), seconds(*run, tiny, 0, runs=3), wc_rate, f"{score:.2f}"
        )

    print(f"\nimport numpy: {seconds(sys.executable, '-c', 'import numpy', runs=15):.3f} s")
    with hundredfold.open("w") as out:
        out.writelines([text] * 100)
    for model in MODELS:
        peaks = [
            megabytes(TAGLOOM, "tag", "-m", model, "--from", "tokens", f)
            for f in (tenfold, hundredfold)
        ]
        print(f"{model} peak memory: {peaks[0]:.1f} MB; on ten times the input, {peaks[1]:.1f} MB")
    hundredfold.unlink()


if __name__ == "__main__":
    main()
