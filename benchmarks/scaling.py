"""Threads, memory on a long stream, and Spark, each beside one thread of the command line."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.harness import corpora, pages
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, in_turns, megabytes, seconds
from tagloom.runtime import built_in

SPARK_CORES = 2
CORE_HOUR = 0.05  # Dollars, as an example.


def repeated(text: str, size: float) -> tuple[Path, int]:
    """A file of about so many bytes, and how many copies of the text it holds."""
    copies = round(size / len(text.encode()))
    path = WORK / f"brown-{copies}.txt"
    with path.open("w", encoding="utf-8") as out:
        out.writelines([text] * copies)
    return path, copies


def threads(text: str, tokens: int, models: list[str], runs: int) -> None:
    rows = []
    for size in (62e6, 310e6):
        path, copies = repeated(text, size)
        for model in models:
            command = [TAGLOOM, "tag", "-m", model, "--from", "tokens", str(path)]
            commands = {jobs: (*command, "-j", jobs) for jobs in (1, 2)}
            both = ("sh", "-c", '"$@" & "$@"; wait', "sh", *command)
            one, two, pair = in_turns({**commands, "both": both}, runs).values()
            rates = (f"{tokens * copies / taken:,.0f}" for taken in (one, two))
            rows.append([model, f"{size / 1e6:.0f}", *rates, one / two, 2 * one / pair])
        path.unlink()
    heads = ["Model", "Input, MB", "`-j 1`, tokens a second", "`-j 2`", "Speed-up", "Two processes"]
    pages.table(heads, rows)


def memory(text: str, models: list[str]) -> None:
    paths, rows = [repeated(text, size)[0] for size in (1e8, 1e9)], []
    for model in models:
        for jobs in (1, 2):
            small, large = (megabytes(TAGLOOM, "tag", "-m", model, "-j", jobs, p) for p in paths)
            rows.append([f"`{model} -j {jobs}`", f"{small:.1f}", f"{large:.1f}", large / small])
    for path in paths:
        path.unlink()
    pages.table(["Peak memory, MB", "100 MB", "1 GB", "Ratio"], rows)


def spark(lines: list[str], models: list[str], runs: int) -> None:
    """Rows of 50 of Brown's lines, from Parquet. The job reads, tags, and counts the tags."""
    from pyspark.sql import functions

    from tagloom.spark import tag
    from tests.cluster import local_cluster

    rows = ["\n".join(lines[first : first + 50]) for first in range(0, len(lines), 50)]
    text, copies = "\n\n".join(rows) + "\n\n", 32
    path, _ = repeated(text, copies * len(text.encode()))
    speeds, costs = [], []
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
            speeds.append([model, differ, f"{alone:,.0f}", f"{rate:,.0f}", rate / alone])
            hours = 1e12 / rate / 3600
            price = f"${hours * CORE_HOUR:.2f}"
            costs.append([model, f"{1e9 / rate / 60:.1f}", f"{hours:,.0f}", price])
    path.unlink()
    heads = ["Model", "Rows that differ", "Command line, tokens a second", "Spark, a core", "Ratio"]
    pages.table(heads, speeds)
    pages.table(
        ["Model", "A billion tokens, core-minutes", "A trillion, core-hours", "Their price"], costs
    )


def main() -> None:
    parser = pages.arguments(__doc__, ("threads", "memory", "spark"))
    parser.add_argument("--models", nargs="+", default=["en-fast", "en"], choices=built_in.names())
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    brown = corpora.brown_words(options.data)
    lines = [" ".join(words) for words in brown]
    text = "\n".join(lines) + "\n"
    parts = {
        "threads": lambda: threads(text, sum(map(len, brown)), options.models, options.runs),
        "memory": lambda: memory(text, options.models),
        "spark": lambda: spark(lines, options.models, options.runs),
    }
    pages.run(parts, options, "benchmarks.md")


if __name__ == "__main__":
    main()
