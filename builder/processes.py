"""Tasks in forks of this process, so that each starts with all that it has loaded."""

import multiprocessing
import os
from collections.abc import Callable, Iterable
from multiprocessing.connection import wait

from setuptools.errors import CompileError

Task = Callable[[], None]


def processors() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(usable) or os.cpu_count() or 1


def run(tasks: Iterable[Task], jobs: int = 1) -> None:
    """In their order, `jobs` at a time. None is begun after one has failed."""
    waiting, running, has_failed = iter(tasks), {}, False
    while True:
        while len(running) < jobs and not has_failed and (task := next(waiting, None)):
            process = multiprocessing.get_context("fork").Process(target=task)
            process.start()
            running[process.sentinel] = process
        if not running:
            break
        for sentinel in wait(running):
            process = running.pop(sentinel)
            process.join()
            has_failed |= process.exitcode != 0
    if has_failed:
        raise CompileError("a step of the build failed; its message is above")
