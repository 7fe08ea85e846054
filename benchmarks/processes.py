"""The time and memory of whole processes."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

TAGLOOM = str(Path(sys.executable).with_name("tagloom"))
# A child's peak memory starts from its parent's, so a small process stands between.
_PEAK = """import os, sys
out = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=out)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)"""
_Key = TypeVar("_Key", bound=Hashable)


def use_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def in_turns(commands: Mapping[_Key, Iterable[object]], runs: int) -> dict[_Key, float]:
    """Each command's median time. They take turns, so that a slow spell falls on all alike."""
    times: dict[_Key, list[float]] = {key: [] for key in commands}
    for _ in range(runs):
        for key, command in commands.items():
            start = time.perf_counter()
            subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
            times[key].append(time.perf_counter() - start)
    return {key: statistics.median(each) for key, each in times.items()}


def seconds(*command: object, runs: int = 5) -> float:
    return in_turns({"": command}, runs)[""]


def usage(*command: object) -> tuple[float, float]:
    """A command's processor time, and its peak memory in megabytes."""
    printed = subprocess.check_output([sys.executable, "-S", "-c", _PEAK, *map(str, command)])
    taken, peak = map(float, printed.split())
    return taken, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def megabytes(*command: object) -> float:
    return usage(*command)[1]
