"""`tagloom cg-proc`, `vislcg3` and `cg-comp`, which take the arguments of CG-3's programs."""

import os
import stat
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from tagloom._api.apply import run_rules
from tagloom._api.output import refuse_to_replace
from tagloom._api.resolve import find_model, is_compiled
from tagloom._flags.command import Commands
from tagloom.cli.cg3_flags import CG_COMP, CG_PROC, VISLCG3, Program
from tagloom.cli.results import say
from tagloom.runtime.cg.options import CG3_VERSIONS, Options, chosen_sections
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import Model

_Given = dict[str, str]
_FORMATS = {"0": "cg", "1": "apertium"}
_WITHOUT_EFFECT = ("verbose", "codepage_")
_TEXT_DELIMITER = "/(^|\\n)</s/r"


def declare(commands: Commands) -> None:
    for name, program, run, summary in (
        ("cg-proc", CG_PROC, _cg_proc, "stand in for CG-3's cg-proc in an Apertium pipeline"),
        ("vislcg3", VISLCG3, _vislcg3, "stand in for CG-3's vislcg3"),
        ("cg-comp", CG_COMP, _cg_comp, "stand in for CG-3's cg-comp"),
    ):
        commands.verbatim(name, partial(_start, program, run), summary, program.usage)


def _start(program: Program, run: Callable[[_Given, list[str]], None], words: list[str]) -> None:
    given, files = program.parse(words)
    if "help" in given:
        say(program.help())
    elif "version" in given:
        from importlib.metadata import version

        imitated = given.get("cg3_version", CG3_VERSIONS[0])
        say(f"tagloom {version('tagloom')}, in place of VISL CG-3 version {imitated}")
    else:
        run(given, files)


def _cg_proc(given: _Given, files: list[str]) -> None:
    if not 1 <= len(files) <= 3:
        raise ValueError("name a grammar, and at most an input and an output after it")
    grammar, source, output = [*files, "-", "-"][:3]
    number = given.pop("stream_format", "1")
    if number not in _FORMATS:
        raise ValueError(f"-f {number} is not supported; 0 is CG's format, and 1 is Apertium's")
    given.pop("disambiguation", None)
    options = _options(given, _FORMATS[number])
    _run(_model(grammar, given), source, output, _FORMATS[number], options)


def _vislcg3(given: _Given, files: list[str]) -> None:
    if files:
        raise ValueError(f"{files[0]} follows no flag; name the input with -I")
    usual, forced = (
        VISLCG3.parse(os.environ.get(name, "").split())[0]
        for name in ("CG3_DEFAULT", "CG3_OVERRIDE")
    )
    given = usual | given | forced
    if "grammar" not in given:
        raise ValueError("name a grammar with -g")
    if "stderr" in given:
        log = given.pop("stderr")
        refuse_to_replace(log, given["grammar"], given.get("stdin"))
        # It stays open, because an error is printed after this function has ended.
        sys.stderr = open(log, "w", buffering=1, encoding="utf-8")  # noqa: SIM115
    if given.get("trace"):
        raise ValueError(f"--trace {given['trace']} is not supported (stopping at a rule)")
    runs = given.pop("max_runs", "0")
    if runs not in ("0", "1"):
        raise ValueError(f"--max-runs {runs} is not supported; 1 and 0 are")
    if runs == "1":
        given["single_run"] = ""
    if given.keys() & {"trace_name_only", "trace_no_removed", "trace_encl"}:
        given["trace"] = ""
    if given.get("text_delimit") == "":
        given["text_delimit"] = _TEXT_DELIMITER
    if given.pop("quiet", None) is not None or given.pop("verbose", None) == "0":
        warnings.simplefilter("ignore")
    given = {key: text for key, text in given.items() if not key.startswith(_WITHOUT_EFFECT)}

    grammar, saved = given.pop("grammar"), given.pop("grammar_bin", None)
    source, output = given.pop("stdin", "-"), given.pop("stdout", "-")
    only_compiles = given.pop("grammar_only", None) is not None
    options = _options(given, "cg")
    model = _model(grammar, given)
    if saved is not None:
        refuse_to_replace(saved, grammar)
        model.save(saved)
    if not only_compiles:
        _run(model, source, output, "cg", options)


def _cg_comp(_: _Given, files: list[str]) -> None:
    if len(files) != 2:
        raise ValueError("name a grammar and the file to write")
    refuse_to_replace(files[1], files[0])
    _model(files[0], {}).save(files[1])


def _options(given: _Given, format: str) -> Options:
    """Takes out of `given` the flags that say how a stream is run."""
    values: dict[str, Any] = {}
    for key, usual in Options()._asdict().items():
        if key not in given:
            continue
        text = given.pop(key)
        if key == "sections":
            values[key] = chosen_sections(text)
        elif type(usual) is int and not text.isdecimal():
            raise ValueError(f"--{key.replace('_', '-')} takes a number, not {text!r}")
        else:
            values[key] = True if isinstance(usual, bool) else type(usual)(text)
    return Options(**values).like_cg3(format)


def _require_grammar(path: str) -> None:
    """An empty file is what a failed build leaves. As a grammar it would pass every stream on."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise TagloomError(f"cannot be read: {error.strerror}", Location(path)) from None
    if stat.S_ISDIR(status.st_mode):
        raise TagloomError("this is a folder; name a grammar", Location(path))
    if stat.S_ISREG(status.st_mode) and not status.st_size:
        raise TagloomError("this grammar is empty", Location(path))


def _model(grammar: str, given: _Given) -> Model:
    """The flags that are still in `given` change the rules, which are then compiled anew."""
    _require_grammar(grammar)
    if not given:
        return find_model(grammar)
    from dataclasses import replace

    from tagloom.compiler.build import build
    from tagloom.compiler.cg.variation import Variation
    from tagloom.compiler.folder import provenance
    from tagloom.compiler.incremental import open_source

    values: dict[str, Any] = {
        key: True if getattr(Variation, key) is False else text for key, text in given.items()
    }
    variation = Variation(**values)
    if is_compiled(grammar):
        source = provenance.source_of(find_model(grammar))
    else:
        source = open_source(grammar)
    if source.grammar is None:
        raise TagloomError("this has no constraints for the flags to change", Location(grammar))
    return build(replace(source, grammar=variation.applied(source.grammar))).model


def _run(model: Model, source: str, output: str, format: str, options: Options) -> None:
    # Each stage of a pipeline would draw a bar of its own.
    run_rules(model, source, output, format, options, shows_progress=False)
