"""Threads, memory on a long stream, and Spark, each beside one thread of the command line."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import corpora
from corpora import WORK
from processes import TAGLOOM, megabytes, seconds

from tagloom.finding import built_in

SPARK_CORES = 2


def repeated(text: str, size: float) -> tuple[Path, int]:
    """A file of about so many bytes, and how many copies of the text it holds."""
    copies = round(size / len(text.encode()))
    path = WORK / f"brown-{copies}.txt"
    with path.open("w", encoding="utf-8") as out:
        out.writelines([text] * copies)
    return path, copies


def threads(text: str, tokens: int, models: list[str], runs: int) -> None:
    print("| Model | Input, MB | `-j 1`, tokens a second | `-j 2` | Speed-up | Two processes |")
    print("|---|--:|--:|--:|--:|--:|")
    for size in (62e6, 310e6):
        path, copies = repeated(text, size)
        for model in models:
            command = [TAGLOOM, "tag", "-m", model, "--from", "tokens", str(path)]
            both = ("sh", "-c", '"$@" & "$@"; wait', "sh", *command)
            commands = [(*command, "-j", 1), (*command, "-j", 2), both]
            # In turns, so that a slow minute falls on all alike.
            times = [[seconds(*c, runs=1) for c in commands] for _ in range(runs)]
            one, two, pair = map(statistics.median, zip(*times, strict=True))
            rates = f"{tokens * copies / one:,.0f} | {tokens * copies / two:,.0f}"
            ratios = f"{one / two:.2f} | {2 * one / pair:.2f}"
            print(f"| {model} | {size / 1e6:.0f} | {rates} | {ratios} |", flush=True)
        path.unlink()


def memory(text: str, models: list[str]) -> None:
    paths = [repeated(text, size)[0] for size in (1e8, 1e9)]
    print("| Peak memory, MB | 100 MB | 1 GB | Ratio |\n|---|--:|--:|--:|")
    for model in models:
        for jobs in (1, 2):
            small, large = (megabytes(TAGLOOM, "tag", "-m", model, "-j", jobs, p) for p in paths)
            row = f"{small:.1f} | {large:.1f} | {large / small:.2f}"
            print(f"| `{model} -j {jobs}` | {row} |", flush=True)
    for path in paths:
        path.unlink()


def spark(lines: list[str], models: list[str], runs: int) -> None:
    """Rows of 50 of Brown's lines, from Parquet. The job reads, tags, and counts the tags."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from cluster import local_cluster
    from pyspark.sql import functions

    from tagloom.spark import tag

    rows = ["\n".join(lines[first : first + 50]) for first in range(0, len(lines), 50)]
    text, copies = "\n\n".join(rows) + "\n\n", 32
    path, _ = repeated(text, copies * len(text.encode()))
    print("| Model | Rows that differ | Command line, tokens a second | Spark, a core | Ratio |")
    print("|---|--:|--:|--:|--:|")
    with (
        tempfile.TemporaryDirectory() as scratch,
        local_cluster(Path(scratch), SPARK_CORES) as session,
    ):
        once = session.createDataFrame([[row] for row in rows], "text string")
        many = session.range(copies, numPartitions=8).crossJoin(functions.broadcast(once))
        many.select("text").write.parquet(f"{scratch}/in")
        frame = session.read.parquet(f"{scratch}/in")
        for model in models:
            command = [TAGLOOM, "tag", "-m", model]
            expected = subprocess.check_output([*command, "--to", "tsv"], input=text.encode())
            theirs = iter(filter(None, expected.decode().split("\n")))
            differ = sum(
                [f"{word}\t{tag}" for word, tag in zip(row.tokens, row.tags, strict=True)]
                != [next(theirs) for _ in row.tags]
                for row in tag(once, model=model).collect()
            )
            assert next(theirs, None) is None
            times = []
            for _ in range(1 + runs):
                start = time.perf_counter()
                count = functions.sum(functions.size("tags"))
                ((tokens,),) = tag(frame, model=model).select(count).collect()
                times.append(time.perf_counter() - start)
            rate = tokens / statistics.median(times[1:]) / SPARK_CORES
            alone = tokens / seconds(*command, path, runs=runs)
            print(f"| {model} | {differ} | {alone:,.0f} | {rate:,.0f} | {rate / alone:.2f} |")
            cost = f"{1e9 / rate / 60:.1f} core-minutes; a trillion, {1e12 / rate / 3600:,.0f}"
            print(f"({tokens:,} tokens. A billion take {cost} core-hours.)", file=sys.stderr)
    path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("--only", choices=("threads", "memory", "spark"))
    parser.add_argument("--models", nargs="+", default=["en-fast", "en"], choices=built_in())
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    brown = corpora.brown_words(options.data)
    lines = [" ".join(words) for words in brown]
    text = "\n".join(lines) + "\n"
    parts = {
        "threads": lambda: threads(text, sum(map(len, brown)), options.models, options.runs),
        "memory": lambda: memory(text, options.models),
        "spark": lambda: spark(lines, options.models, options.runs),
    }
    for name in [options.only] if options.only else parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
