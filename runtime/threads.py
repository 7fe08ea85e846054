"""Spreads the pieces of a stream over threads, and writes their results in order.

The calling thread does all the reading, so a helper never waits for input. It hands a piece to the
helpers while they have room, and otherwise does that piece itself. Whichever thread finishes the
oldest piece writes it, so results leave even while the caller waits on a quiet pipe.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, TypeVar

from tagloom.runtime.core.batch import Batch
from tagloom.runtime.files import write_all

if TYPE_CHECKING:
    from queue import SimpleQueue
    from threading import Thread

MAX_JOBS = 256
# Pieces that may wait for each helper, and results that may wait for each thread.
_QUEUED, _HELD = 3, 8

_Tools = TypeVar("_Tools")
_Pool = TypeVar("_Pool", bound="OrderedPool[Any]")


class Spares(Generic[_Tools]):
    """Tools that serve one thread at a time. They are kept for the next, with their caches warm."""

    def __init__(self, new: Callable[[], _Tools]) -> None:
        self._new = new
        self._idle: list[_Tools] = []

    @contextmanager
    def borrowed(self) -> Iterator[_Tools]:
        """After an error the tools are dropped, since their caches may be half written."""
        try:
            tools = self._idle.pop()
        except IndexError:
            tools = self._new()
        yield tools
        self._idle.append(tools)


class _Result:
    value: bytes | BaseException | None = None


class OrderedPool(Generic[_Tools]):
    """`jobs` threads, the caller's among them. Each helper gets what it works with from `tools`.

    Leaving the `with` block waits for all results. After an error the output holds just what one
    thread would have written, and the earliest error in the stream is the one raised.
    """

    def __init__(
        self, jobs: int, tools: Callable[[], AbstractContextManager[_Tools]], out: BinaryIO
    ) -> None:
        if not isinstance(jobs, int) or not 1 <= jobs <= MAX_JOBS:
            raise ValueError(f"the number of threads is from 1 to {MAX_JOBS}, not {jobs!r}")
        self.jobs, self._tools, self._out = jobs, tools, out
        self._helpers: list[Thread] = []
        self._results: deque[_Result] = deque()
        self._writing = self._waiting = False
        self._error: BaseException | None = None

    @property
    def has_room(self) -> bool:
        waiting = self._queue.qsize() if self._helpers else 0
        return waiting < _QUEUED * (self.jobs - 1)

    def hand(self, work: Callable[[_Tools], bytes]) -> None:
        """Have a helper make the next piece of output."""
        if not self._helpers or len(self._helpers) < min(self.jobs - 1, self._queue.qsize() + 1):
            self._start_helper()
        self._queue.put((work, self._next_result()))

    def put(self, data: bytes) -> None:
        """The next piece of output, which the caller has made."""
        if not self._helpers:
            write_all(self._out, data)
            return
        self._finish(self._next_result(), data)
        self._wait_for(_HELD * self.jobs)

    def __enter__(self: _Pool) -> _Pool:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        for _ in self._helpers:
            self._queue.put(None)
        try:
            # An interrupt waits for nothing: a helper may be stuck on a pipe that nobody reads.
            if self._helpers and (error is None or isinstance(error, Exception)):
                for helper in self._helpers:
                    helper.join()
                self._wait_for(0)
        finally:
            self._error = self._error or InterruptedError()

    def _start_helper(self) -> None:
        # Imported here, so that one thread starts no slower for what it does not use.
        import queue
        import threading

        if not self._helpers:
            self._queue: SimpleQueue[tuple[Callable[[_Tools], bytes], _Result] | None]
            self._queue, self._lock = queue.SimpleQueue(), threading.Lock()
            self._changed = threading.Condition(self._lock)
        helper = threading.Thread(target=self._help, name="tagloom", daemon=True)
        try:
            helper.start()
        except RuntimeError:
            raise MemoryError("the system has no room for another thread") from None
        self._helpers.append(helper)

    def _next_result(self) -> _Result:
        self._wait_for(_HELD * self.jobs)
        self._results.append(result := _Result())
        return result

    def _wait_for(self, most: int) -> None:
        # Only the caller adds results, so it can see without the lock that they are few.
        if len(self._results) > most:
            with self._lock:
                self._waiting = True
                self._changed.wait_for(lambda: len(self._results) <= most or self._error)
                self._waiting = False
        if self._error is not None:
            raise self._error

    def _help(self) -> None:
        result = None
        try:
            with self._tools() as tools:
                while (task := self._queue.get()) and self._error is None:
                    work, result = task
                    self._finish(result, work(tools))
                    result = None
        except BaseException as error:
            if result is None:
                self._fail(error)
            else:
                self._finish(result, error)

    def _finish(self, result: _Result, value: bytes | BaseException) -> None:
        """Write every result whose turn has come, unless another thread is doing that."""
        with self._lock:
            result.value = value
            if self._writing or self._results[0].value is None:
                return
            self._writing = True
        while True:
            with self._lock:
                ready = self._results[0].value if self._results and not self._error else None
                if ready is None:
                    self._writing = False
                    return
                self._results.popleft()
                if self._waiting:
                    self._changed.notify()
            if isinstance(ready, BaseException):
                self._fail(ready)
                continue
            try:
                write_all(self._out, ready)
            except Exception as error:
                self._fail(error)

    def _fail(self, error: BaseException) -> None:
        with self._lock:
            self._error = self._error or error
            self._changed.notify()


Step = Callable[[Batch, int, _Tools], bytes]
"""From a batch, and the number of sentences before it, to its output."""


class BatchPool(OrderedPool[_Tools]):
    """A pool whose pieces are a reader's batches. Sentences are counted only if `is_numbered`."""

    def __init__(
        self,
        jobs: int,
        tools: Callable[[], AbstractContextManager[_Tools]],
        out: BinaryIO,
        is_numbered: bool,
    ) -> None:
        super().__init__(jobs, tools, out)
        self._is_numbered, self._sentences = is_numbered, 0
        self._spare: list[Batch] = []

    def run(self, batches: Iterable[Batch], step: Step[_Tools], own: _Tools) -> None:
        """The caller works with its `own` tools."""
        is_shared = self.jobs > 1
        for batch in batches:
            before = self._sentences
            if self._is_numbered:
                self._sentences += batch.sentences
            if is_shared and self.has_room and batch.can_move:
                moved = self._spare.pop() if self._spare else Batch()
                moved.take(batch)
                self.hand(partial(self._elsewhere, step, moved, before))
            else:
                self.put(step(batch, before, own))

    def _elsewhere(self, step: Step[_Tools], batch: Batch, before: int, tools: _Tools) -> bytes:
        data = step(batch, before, tools)
        self._spare.append(batch)
        return data
