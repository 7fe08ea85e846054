"""Threads, memory on a long stream, and Spark, each beside one thread of the command line."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import corpora, pages
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import TAGLOOM, in_turns, megabytes, seconds
from tagloom.runtime import built_in

MODELS = ("en-fast", "en", "en-accurate")
RUNS = 3
SPARK_CORES = 2
CORE_HOUR = 0.05  # Dollars, as an example.


def threads(data: Path, models: Sequence[str] = MODELS, runs: int = RUNS) -> None:
    rows = []
    for model in models:
        command = [TAGLOOM, "tag", "-m", model, corpora.running_text_file(data, 10)]
        commands = {jobs: (*command, "-j", jobs) for jobs in (1, 2)}
        both = ("sh", "-c", '"$@" & "$@"; wait', "sh", *command)
        one, two, pair = in_turns({**commands, "both": both}, runs, quiet=True).values()
        rows.append([f"`{model}`", one, two, one / two, 2 * one / pair])
    pages.table(["Model", "`-j 1`, s", "`-j 2`, s", "Speed-up", "Two processes"], rows)


def memory(data: Path, models: Sequence[str] = MODELS) -> None:
    paths, rows = [corpora.running_text_file(data, copies) for copies in (1, 10)], []
    for model in models:
        for jobs in (1, 2):
            small, large = (megabytes(TAGLOOM, "tag", "-m", model, "-j", jobs, p) for p in paths)
            rows.append([f"`{model} -j {jobs}`", f"{small:.1f}", f"{large:.1f}", large / small])
    pages.table(["Peak memory, MB", "Once", "Ten times", "Ratio"], rows)


def spark(data: Path, models: Sequence[str], runs: int) -> None:
    """Rows of 50 of Brown's lines, from Parquet. The job reads, tags, and counts the tags."""
    from pyspark.sql import functions

    from tagloom.spark import tag
    from tests.cluster import local_cluster

    lines = [" ".join(words) for words in corpora.brown_words(data)]
    rows = ["\n".join(lines[first : first + 50]) for first in range(0, len(lines), 50)]
    text, copies = "\n\n".join(rows) + "\n\n", 32
    path = WORK / "rows.txt"
    path.write_text(text * copies, "utf-8")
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
    parser.add_argument("--models", nargs="+", choices=built_in.names())
    parser.add_argument("--runs", type=int, default=RUNS)
    options = parser.parse_args()
    data, models, runs = options.data, options.models, options.runs
    parts = {
        "threads": lambda: threads(data, models or MODELS, runs),
        "memory": lambda: memory(data, models or MODELS),
        "spark": lambda: spark(data, models or MODELS[:2], runs),
    }
    pages.run(parts, options, "benchmarks.md")


if __name__ == "__main__":
    main()
