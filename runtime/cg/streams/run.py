"""Runs a compiled grammar over sources."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

from tagloom.runtime import files
from tagloom.runtime.cg.options import CG_PROC, Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.streams.cuts import Cutter
from tagloom.runtime.cg.streams.reader import Engine
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.threads import OrderedPool

_SMALL_PIECE = 1 << 15
"""One thread reads so little at a time that the text leaves its tables in the processor's cache."""


class Constrainer:
    """Its engine keeps what it has learned about cohorts from one source to the next."""

    def __init__(
        self,
        program: Program,
        format: str,
        options: Options,
        encoding: str | None,
        windows: Callable[..., object] | None = None,
    ) -> None:
        self.new_engine = partial(_engine_for(format, options), program, options, windows)
        self._chunks = partial(
            files.chunks,
            encoding=encoding,
            # CG-3's programs have no flag for an encoding.
            remedy="convert the input to UTF-8" if options.imitates else "",
            line_feeds=format == "cg",
            null_flush=options.null_flush,
        )
        # A cut could come between a word-bound blank and its word.
        is_whole = program.is_sequential or options.imitates == CG_PROC
        self.cutter = None if is_whole else Cutter(self.new_engine, format)

    @cached_property
    def engine(self) -> Engine:
        return self.new_engine()

    def run(self, source: files.Source, pool: OrderedPool[Engine] | None = None) -> Iterator[bytes]:
        """The output, in pieces, each as soon as it is known.

        Some is handed to the `pool` instead, so each piece must be put there before the next.
        """
        engine = self.engine
        engine.start(files.name_of(source))
        cutter = self.cutter if pool and pool.jobs > 1 else None
        if cutter:
            cutter.start()
        try:
            chunks = self._chunks(source, most=None if cutter else _SMALL_PIECE)
            for chunk in chunks if files.may_pause(source) else _without_pauses(chunks):
                if pool and cutter:
                    cutter.watch(chunk)
                    if pool.has_room and (span := cutter.span(chunk)):
                        first, end = span
                        yield engine.feed(chunk[:first], is_cut=True)
                        if engine.is_between_windows:
                            block = chunk[first:end]
                            pool.hand(partial(_run_block, block, engine.pass_over(block)))
                            first = end
                        chunk = chunk[first:]
                yield engine.feed(chunk)
                if engine.has_exited:
                    return
        except files.UndecodableError as error:
            raise TagloomError(str(error), engine.location()) from None
        yield engine.feed(b"", last=True)


def _without_pauses(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The engine takes a chunk that ends with an empty line for a pause, so line ends wait."""
    held = b""
    try:
        for chunk in chunks:
            chunk = held + chunk
            text = chunk.rstrip(b"\n") or chunk
            held = chunk[len(text) :]
            yield text
    except files.UndecodableError:
        yield held  # The error's line counts these.
        raise
    if held:
        yield held


def _engine_for(format: str, options: Options) -> Callable[..., Engine]:
    """Only the reader that is needed is imported."""
    if format == "cg":
        from tagloom.runtime.cg.streams.cg_reader import CgEngine

        return CgEngine
    if options.imitates:
        from tagloom.runtime.cg.streams.cg_proc_reader import CgProcEngine

        return CgProcEngine
    from tagloom.runtime.cg.streams.apertium_reader import ApertiumEngine

    return ApertiumEngine


def _run_block(block: bytes, place: Location, engine: Engine) -> bytes:
    engine.start(*place)
    output = engine.feed(block, is_cut=True)
    assert engine.is_between_windows
    return output
