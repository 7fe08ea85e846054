"""Time and memory, of whole processes and of taggers in this one, and models to measure."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import tagloom
from benchmarks.harness import corpora
from benchmarks.harness.corpora import WORK

TAGLOOM = str(Path(sys.executable).with_name("tagloom"))
BRILL_LEXICON = Path(__file__).parents[2] / "grammars/english/brill-lexicon.tsv"
# A child's peak memory starts from its parent's, so a small process stands between.
_PEAK = """import os, sys
out = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=out)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)"""
_Key = TypeVar("_Key", bound=Hashable)


@contextmanager
def one_core() -> Iterator[None]:
    """This process and its children keep to one core, where the system lets them."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def empty_cache() -> Iterator[None]:
    """Tagloom's processes get a new cache, as a new user's do. Afterwards they have none."""
    with tempfile.TemporaryDirectory() as os.environ["TAGLOOM_CACHE"]:
        yield
    os.environ["TAGLOOM_CACHE"] = ""


def in_turns(
    commands: Mapping[_Key, Iterable[object]], runs: int, quiet: bool = False
) -> dict[_Key, float]:
    """Each command's median time. They take turns, so that a slow spell falls on all alike."""
    times: dict[_Key, list[float]] = {key: [] for key in commands}
    for _ in range(runs):
        for key, command in commands.items():
            start = time.perf_counter()
            subprocess.run(
                list(map(str, command)),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL if quiet else None,
                check=True,
            )
            times[key].append(time.perf_counter() - start)
    return {key: statistics.median(each) for key, each in times.items()}


def seconds(*command: object, runs: int = 5, quiet: bool = False) -> float:
    return in_turns({"": command}, runs, quiet)[""]


def usage(*command: object, log: IO[str] | None = None) -> tuple[float, float]:
    """A command's processor time, and its peak memory in megabytes."""
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", _PEAK, *map(str, command)], stderr=log
    )
    taken, peak = map(float, printed.split())
    return taken, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def megabytes(*command: object) -> float:
    with open(os.devnull, "w") as log:
        return usage(*command, log=log)[1]


def trained(name: str, corpus: Path | list[Path], **options: Any) -> Path:
    folder = WORK / name
    shutil.rmtree(folder, ignore_errors=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a few outside words have no tag of the corpus.
        tagloom.train(corpus, folder, **options)
    return folder


def brown_tokens(data: Path, copies: int) -> tuple[Path, int]:
    """A file of Brown's words, a sentence a line, and how many it holds."""
    sentences = corpora.brown_words(data)
    WORK.mkdir(parents=True, exist_ok=True)
    path = WORK / f"brown{copies}.txt"
    path.write_text("".join(" ".join(words) + "\n" for words in sentences) * copies)
    return path, copies * sum(map(len, sentences))


def rates(
    runs: Mapping[str, tuple[tagloom.Tagger, dict[str, Any]]],
    text: tuple[Path, int],
    format: str = "tokens",
    rounds: int = 3,
) -> dict[str, float]:
    """Millions of tokens a second from file to file: each one's best, as they take turns."""
    best = dict.fromkeys(runs, 0.0)
    for _ in range(rounds):
        for name, (tagger, options) in runs.items():
            with open(os.devnull, "wb") as out:
                start = time.process_time()
                tagger.tag_files(text[0], out, input_format=format, **options)
                best[name] = max(best[name], text[1] / (time.process_time() - start) / 1e6)
    return best
