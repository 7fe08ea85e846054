"""`tagloom check`, `trace`, `test`, `diff`, `report`, `draw`, `lsp` and `init`."""

import gc
import json
import os
import sys
from typing import Any

from tagloom import TagloomError, workbench
from tagloom._api.output import refuse_to_replace, write_text
from tagloom._flags.apply import declare_cg3_version
from tagloom._flags.command import MODEL, Command, Commands
from tagloom.cli.results import FailedError, ProgressLine, say, say_whole, show
from tagloom.cli.trace_json import trace_json
from tagloom.cli.workbench_text import check_summary, diff_text, finding_text, test_text, trace_text
from tagloom.runtime.formats import registry
from tagloom.workbench.defaults import BUDGET
from tagloom.workbench.results import Finding

_BESIDE = "the model that the rules are for (default: the folder that lists them, if one does)"
_LINES = 10
_YOUNG_OBJECTS = 50_000


def _check(rules: list[str], model: str | None, budget: float, strict: bool, as_json: bool) -> None:
    from tagloom.workbench.commands.check import Checker

    findings: list[Finding] = []
    for name in rules:
        checker, own = Checker(name, model), []
        with ProgressLine("proving rule {:,} of {:,}") as progress:
            for batch in checker.batches(budget, progress.show):
                own += batch
                if batch and not as_json:
                    progress.clear()
                    say("\n".join(finding_text(checker.result(found)) for found in batch))
                    sys.stdout.flush()
        findings += map(checker.result, sorted(own))
    say(json.dumps(findings, indent=2) if as_json else check_summary(findings))
    failing = ("error", "warning") if strict else ("error",)
    if any(found["severity"] in failing for found in findings):
        raise FailedError


def _trace(as_json: bool, **options: Any) -> None:
    from tagloom.workbench.commands.trace import Tracing

    # Most of what lives long is in caches, which the collector would walk again and again.
    usual = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        tracing = Tracing(**options)
        if as_json:
            say_whole(trace_json(tracing.sentences, tracing.why_not))
        else:
            say_whole(trace_text(tracing.sentences, tracing.why_not, options["word"]))
    finally:
        gc.set_threshold(*usual)


def _test(
    paths: list[str],
    model: str | None,
    rules: str | None,
    cg3_version: str,
    watch: bool,
    as_json: bool,
) -> None:
    if not paths:
        paths, model, rules = [rules or model or "."], rules and model, None

    def has_passed() -> bool:
        result = workbench.run_tests(paths, model=model, rules=rules, cg3_version=cg3_version)
        show(result, test_text, as_json)
        return not result["failed"]

    if watch:
        from tagloom.workbench.commands.test import changes

        for _ in changes([*paths, *filter(None, (model, rules))]):
            try:
                has_passed()
            except TagloomError as error:
                print(error, file=sys.stderr)
            print("watching for changes; Ctrl-C stops\n", file=sys.stderr, flush=True)
    if not has_passed():
        raise FailedError


def _diff(everything: bool, as_json: bool, **options: Any) -> None:
    most = None if everything else _LINES
    show(workbench.diff(**options), lambda result: diff_text(result, most), as_json)


def _report(**options: Any) -> None:
    workbench.report(**options)
    if options["output"] != "-":
        say(options["output"])


def _draw(
    output: str, output_format: str | None, rules: str | None, model: str | None, **options: Any
) -> None:
    suffix = os.path.splitext(output)[1].lower()
    if suffix in (".png", ".pdf", ".jpg") and not output_format:
        raise ValueError(f"a drawing is DOT or SVG; Graphviz's dot makes {suffix} of the first")
    output_format = output_format or ("svg" if suffix == ".svg" else "dot")
    refuse_to_replace(output, rules, model)
    name, model = (rules, model) if rules else (model or "en", None)
    write_text(output, workbench.draw(name, model=model, output_format=output_format, **options))


def _lsp(model: str | None, stdio: bool) -> None:
    try:
        from tagloom.workbench.commands.lsp import Server
    except ModuleNotFoundError as error:
        raise TagloomError(str(error)) from None
    if not Server(model).serve():
        raise FailedError


def _init(**options: Any) -> None:
    say("\n".join(workbench.init(**options)))


def _ruleset(command: Command) -> None:
    command.add("-m", "--model", help=MODEL)
    command.add(
        "-g",
        "--grammar",
        dest="rules",
        metavar="RULES",
        help="rules alone, or with -m after the model's",
    )


def _text(command: Command, usual: str) -> None:
    command.reads(registry.INPUTS, usual)
    command.column("the model's in CoNLL-U, else the one after the words")
    command.word_column()
    declare_cg3_version(command)


def _corpus(command: Command) -> None:
    _text(command, "known by content")
    command.add(
        "--gold", metavar="FILE", help="the right answers, for rules alone or a model of readings"
    )


def declare(commands: Commands) -> None:
    command = commands.new("init", _init, "copy a model into a folder, to edit")
    command.add("folder", metavar="DIR")
    command.add("--from", dest="model", metavar="MODEL", help="default: en")
    command.add("--analyser", metavar="FILE", help="start from this analyser in AT&T text")

    command = commands.new("check", _check, "find what is wrong with rules, without running them")
    command.add("rules", nargs="+", metavar="RULES", help="a rule file, or a model's folder")
    command.add("-m", "--model", help=_BESIDE)
    command.add(
        "--budget",
        type=float,
        default=BUDGET,
        metavar="N|inf",
        help=f"of work for proofs, in about a slow machine's seconds (default: {BUDGET})",
    )
    command.add("--strict", action="store_true", help="fail on warnings too")
    command.json()

    command = commands.new("trace", _trace, "show how each token gets its tag")
    command.add("sources", nargs="*", default=["-"], metavar="FILE", help="default: standard input")
    _ruleset(command)
    command.add(
        "--why-not", metavar="RULE", help="say why a rule did not fire: a name or FILE:LINE"
    )
    command.add("--word", help="only this word's tokens, in any letter case")
    command.fields("also show the lines that give these")
    _text(command, "text for a model; for rules alone, known by content")
    command.json()

    command = commands.new("test", _test, "run the #> examples, and folders of streams")
    command.add(
        "paths", nargs="*", metavar="PATH", help="rule files, models and folders (default: .)"
    )
    command.add("-m", "--model", help=_BESIDE)
    command.add("-g", "--grammar", dest="rules", metavar="RULES", help="for folders that have none")
    declare_cg3_version(command)
    command.add("--watch", action="store_true", help="run again whenever a file is saved")
    command.json()

    command = commands.new("diff", _diff, "show what an edit fixed and broke")
    command.add("old", metavar="OLD", help="a model or a rule file")
    command.add("new", metavar="NEW")
    command.add(
        "corpus", nargs="?", metavar="CORPUS", help="with none, compare them on every input"
    )
    command.add("-m", "--model", help="run two rule files after this model's rules")
    _corpus(command)
    command.add(
        "--all", dest="everything", action="store_true", help=f"not just {_LINES} lines of a kind"
    )
    command.json()

    command = commands.new(
        "report", _report, "write an HTML page about each rule and the errors left"
    )
    command.add("corpus", metavar="CORPUS")
    _ruleset(command)
    command.add("-o", "--output", default="report.html", metavar="OUT", help="default: report.html")
    _corpus(command)

    command = commands.new("draw", _draw, "draw a rule, its local extension or a small stage")
    command.add("rules", nargs="?", metavar="RULES", help="a rule file or a model")
    command.add("-m", "--model", help=_BESIDE)
    command.add("--rule", help="a name or FILE:LINE (default: the only one)")
    command.add("--extension", action="store_true", help="the rule at every place in a sentence")
    command.add("--stage", metavar="N", help="as `tagloom info` numbers them")
    command.add(
        "--to", dest="output_format", choices=("dot", "svg"), help="default: as OUT is named"
    )
    command.add("-o", "--output", default="-", metavar="OUT")

    command = commands.new("lsp", _lsp, "serve an editor over standard input and output")
    command.add("-m", "--model", help="for rule files that no model's folder lists")
    command.add("--stdio", action="store_true", help="what some editors add; it is the only way")
