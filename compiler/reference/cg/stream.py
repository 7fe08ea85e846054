"""The reference interpreter over a whole stream, which it holds in memory up to each flush."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from tagloom.compiler.reference.cg.cg_proc import CgProc
from tagloom.compiler.reference.cg.cohorts import Cohort, Window
from tagloom.compiler.reference.cg.formats import Apertium, Cg
from tagloom.compiler.reference.cg.variables import Commands, uses_variables
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import ConstraintGrammar
from tagloom.runtime import files
from tagloom.runtime.cg.options import Options
from tagloom.runtime.errors import Location, TagloomError


def run(
    grammar: ConstraintGrammar,
    format: str,
    options: Options,
    encoding: str | None,
    source: files.Source,
) -> Iterator[bytes]:
    data, name = bytearray(), files.name_of(source)
    try:
        for chunk in files.chunks(
            source, encoding, line_feeds=format == "cg", null_flush=options.null_flush
        ):
            data += chunk
            if options.null_flush and b"\0" in chunk:
                whole, null, data = data.rpartition(b"\0")
                yield apply(grammar, (whole + null).decode(), format, options, name).encode()
    except files.UndecodableError as error:
        raise TagloomError(str(error), Location(name, data.count(b"\n") + 1)) from None
    yield apply(grammar, data.decode(), format, options, name).encode()


def apply(
    grammar: ConstraintGrammar, text: str, format: str, options: Options, name: str = "<stream>"
) -> str:
    if options.null_flush and "\0" in text:
        return "\0".join(apply(grammar, part, format, options, name) for part in text.split("\0"))
    options = options.with_arguments(grammar.arguments, grammar.overrides)
    dialect = Cg if format == "cg" else CgProc if options.imitates else Apertium
    stream = dialect(grammar, options, name)
    out: list[str] = []
    commands = Commands(uses_variables(grammar), is_cg=format == "cg")
    for item in results(Interpreter(grammar, options, commands=commands), stream.read(text)):
        if isinstance(item, str):
            out.append(item)
            continue
        out += map(stream.write, item)
        if options.breaks and (item[1:] or item[0].gone):
            out.append("\n")
    return "".join(out)


def results(interpreter: Interpreter, read: Iterable[Cohort | str]) -> Iterator[Window | str]:
    """Each window when the rules are done with it, and the text that is outside all windows."""
    commands = interpreter.commands
    assert commands
    for is_text, items in groupby(read, lambda item: isinstance(item, str)):
        if not is_text:
            yield from interpreter.run(item for item in items if isinstance(item, Cohort))
            continue
        for line in map(str, items):
            if line.strip() in ("<STREAMCMD:FLUSH>", "<STREAMCMD:EXIT>"):
                yield commands.flush()
            yield commands.read(line)
    yield commands.flush()
