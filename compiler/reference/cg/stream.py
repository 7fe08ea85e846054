"""The reference interpreter over a whole stream, which it holds in memory up to each flush."""

from collections.abc import Iterator
from itertools import groupby

from tagloom.compiler.reference.cg.cg_proc import CgProc
from tagloom.compiler.reference.cg.cohorts import Cohort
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
        for chunk in files.chunks(source, encoding, line_feeds=format == "cg"):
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
    commands = Commands(uses_variables(grammar), is_cg=format == "cg")
    out: list[str] = []
    for is_text, items in groupby(stream.read(text), lambda item: isinstance(item, str)):
        if is_text:
            for line in map(str, items):
                flushes = line.strip() in ("<STREAMCMD:FLUSH>", "<STREAMCMD:EXIT>")
                out += (commands.flush() if flushes else "", commands.read(line))
            continue
        cohorts = (item for item in items if isinstance(item, Cohort))
        for window in Interpreter(grammar, options, commands=commands).run(cohorts):
            out += map(stream.write, window)
            if options.breaks and (window[1:] or window[0].gone):
                out.append("\n")
    return "".join(out) + commands.flush()
