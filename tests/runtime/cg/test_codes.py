"""Cython needs its numbers as constants, so the .pxd files restate those of the Python modules."""

import re
from pathlib import Path

from tagloom.compiler.cg import regex_dfa
from tagloom.runtime.cg import codes, limits
from tagloom.runtime.cg.tag_patterns import Match

FOLDER = Path(__file__).parents[3] / "runtime" / "cg"


def enums(name):
    """The values of each `cdef enum` in a file."""
    for body in re.findall(r"cdef enum:\n((?: .*\n)+)", (FOLDER / name).read_text("utf-8")):
        values, value = {}, -1
        for key, given in re.findall(r"(\w+)(?: = ([^,\n]+))?", re.sub("#.*", "", body)):
            values[key] = value = eval(given, {}, values) if given else value + 1
        yield values


def numbers(kind, *but):
    return {name: int(value) for name, value in kind.__members__.items() if name not in but}


def test_a_program_has_the_numbers_that_the_compiler_stores():
    *stored, matches, views, others, _, magic, _ = enums("program.pxd")
    assert stored == [
        numbers(codes.Action),
        numbers(codes.Option, "NONE", "BEFORE", "LACKS_FORM"),
        numbers(codes.Modifier, "NONE"),
        numbers(codes.Node),
        numbers(codes.Test),
    ]
    assert {name.removeprefix("IN_"): value for name, value in matches.items()} == numbers(Match)
    assert magic == numbers(codes.Magic, *(f"C{n}" for n in range(2, 10)))
    assert others["CONTEXT_SHIFT"] == codes.CONTEXT_SHIFT
    assert views == numbers(codes.View)
    assert (others["ALL_LEVELS"], others["REACH"]) == (codes.ALL_LEVELS, codes.REACH)


def test_automata_are_read_as_they_are_written():
    [values] = enums("regex_dfa.pyx")
    for name in ("CHARACTERS", "ASK", "END"):
        assert values[name] == getattr(regex_dfa, name)


def test_the_cohort_builder_has_the_limits_of_the_interpreter():
    [values] = enums("cohort_builder.pxd")
    assert (values["MAX_READINGS"], values["MAX_TAGS"]) == (limits.MAX_READINGS, limits.MAX_TAGS)
