"""Runs a compiled grammar over sources."""

from collections.abc import Iterator
from functools import cached_property

from tagloom.runtime import files
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.readers import ApertiumEngine, CgEngine, Engine
from tagloom.runtime.errors import TagloomError


class Constrainer:
    """Its engine keeps what it has learned about cohorts from one source to the next."""

    def __init__(
        self, program: Program, format: str, options: Options, encoding: str | None
    ) -> None:
        self._program, self._format, self._options, self._encoding = (
            program,
            format,
            options,
            encoding,
        )

    @cached_property
    def _engine(self) -> Engine:
        return (CgEngine if self._format == "cg" else ApertiumEngine)(self._program, self._options)

    def run(self, source: files.Source) -> Iterator[bytes]:
        """The output, in pieces, each as soon as it is known."""
        engine = self._engine
        engine.start(files.name_of(source))
        try:
            for chunk in files.chunks(source, self._encoding):
                yield engine.feed(chunk)
                if engine.has_exited:
                    return
        except files.UndecodableError as error:
            raise TagloomError(str(error), engine.location()) from None
        yield engine.feed(b"", last=True)
