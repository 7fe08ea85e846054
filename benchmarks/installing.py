"""The time of a new user's first install, from a clone of the last commit, on all cores."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness.measure import seconds
from benchmarks.harness.pages import table


def first_install() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        clone, venv = Path(scratch, "tagloom"), Path(scratch, "venv")
        subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], clone], check=True)
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        taken = seconds(venv / "bin/pip", "install", clone, runs=1)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([venv / "bin/tagloom", "tag"], input=b"Hi", capture_output=True, check=True)
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    heads = ["Command", "Seconds", "Processor seconds"]
    table(heads, [["`pip install .`", f"{taken:.0f}", f"{used:.0f}"]])
