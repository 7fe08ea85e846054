"""Rules alone, run on text that already has tags."""

from collections.abc import Iterable
from typing import BinaryIO

from tagloom.finding import find_model, find_source, one_or_more, opened
from tagloom.runtime import stream
from tagloom.runtime.files import Path, Source
from tagloom.runtime.tagging import Runner


def apply(
    rules: Path,
    inputs: Source | Iterable[Source],
    output: Path | BinaryIO,
    *,
    input_format: str = "cg",
    column: str | int | None = None,
    reference: bool = False,
    encoding: str | None = None,
) -> None:
    """Write the input again with the tags that the rules change, and every other byte as it was.

    `rules` is a rule file, a .tlm file or a model. With `reference` they are interpreted, slowly.
    """
    reader = stream.tagged_reader(input_format, column)
    if reference:
        from tagloom.compiler.reference_stream import Interpreter
        from tagloom.compiler.source import read_source

        run = Interpreter(read_source(find_source(rules))).apply_stream
    else:
        run = Runner(find_model(rules)).apply_stream
    sources: list[Source] = one_or_more(inputs)
    with opened(output) as out:
        for source in sources:
            run(source, out, reader, encoding)
