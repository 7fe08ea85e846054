"""Which constraints acted on each cohort of a stream, from the compiled engine's own trace."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from tagloom.compiler.cg import program
from tagloom.compiler.rules import Constraint, ConstraintGrammar
from tagloom.runtime.cg.codes import Action
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.streams.run import Constrainer
from tagloom.workbench.inputs import Stream

_MARK = re.compile(r" [A-Z-]+:\d+:§(\d+)(?= |$)")
_COHORT = re.compile(r'^(; )?"<(.*?)>"(?:[ \t].*)?$', re.M)
_READING = re.compile(r'^(;?)([ \t]+)(".*)', re.M)


class Line(NamedTuple):
    """A reading, with its sub-readings after a +, and the numbers of the rules that marked it."""

    text: str
    rules: tuple[int, ...]
    is_removed: bool


class Marked(NamedTuple):
    form: str
    lines: tuple[Line, ...]
    is_last: bool
    is_removed: bool

    @property
    def readings(self) -> list[str]:
        return [line.text for line in self.lines if not line.is_removed]


def _constrainer(grammar: ConstraintGrammar, options: Options) -> Constrainer:
    rules = (replace(rule, name=f"§{number}") for number, rule in enumerate(grammar.constraints))
    entry, arrays = program.encode(replace(grammar, constraints=tuple(rules)))
    return Constrainer(Program(entry, arrays), "cg", options, None)


def constrained(grammar: ConstraintGrammar, stream: Stream, options: Options) -> bytes:
    return b"".join(_constrainer(grammar, options).run(stream.held()))


def around(grammar: ConstraintGrammar, stream: Stream, word: str) -> Stream:
    """Only as much of a stream as bears on a word's windows, and its end, which is unlike a cut."""
    constrainer, form = _constrainer(grammar, stream.options), f'"<{word}>"'.casefold()
    writers = (r for r in grammar.constraints if r.action is Action.ADDCOHORT or renames(r))
    if not constrainer.cutter or any(writers):
        return stream
    for _ in constrainer.run(stream.held()):  # A fault is told with its line in the whole.
        pass
    parts = constrainer.cutter.parts(stream.held().getvalue())
    *texts, last = (part.decode(errors="surrogatepass") for part in parts)
    return replace(stream, text="".join(text for text in texts if form in text.casefold()) + last)


def renames(rule: Constraint) -> bool:
    """Whether it may replace a cohort's form."""
    return rule.action is Action.SUBSTITUTE and '"<' in repr(rule.tags)


def marked(grammar: ConstraintGrammar, stream: Stream) -> list[Marked]:
    options = stream.options._replace(trace=True, show_end_tags=True, split_mappings=True)
    return cohorts(constrained(grammar, stream, options).decode())


def cohorts(text: str) -> list[Marked]:
    _, *fields = _COHORT.split(text)
    return list(map(_cohort, fields[1::3], fields[2::3], fields[::3]))


@lru_cache(maxsize=1 << 16)
def _cohort(form: str, body: str, is_gone: str | None) -> Marked:
    lines: list[Line] = []
    is_last, indent = False, 0
    for margin, blanks, text in _READING.findall(body):
        rules = tuple(map(int, _MARK.findall(text)))
        tags = _MARK.sub("", text).split()
        is_last |= "<<<" in tags and not margin
        text = " ".join(tag for tag in tags if tag != "<<<")
        if lines and len(blanks) > indent:
            main = lines.pop()
            lines.append(Line(f"{main.text} + {text}", main.rules + rules, main.is_removed))
        else:
            lines.append(Line(text, rules, bool(margin)))
            indent = len(blanks)
    return Marked(form, tuple(lines), is_last, bool(is_gone))
