"""For those who write rules: a function for each of the commands from `check` to `init`.

The names in `__all__` are public, and docs/workbench.md gives the keys of what they return.

    subject, quoting, inputs      the rules, their text, and the text to run them on
    runs, tag_runs, stream_runs   what each rule did there          (replay, marks)
    tracing                       the same in full, token by token  (watching)
    checking, differences, testing (examples, cases), reporting (suggesting), drawing (labels),
    starting, server              a command each
    showing                       results as text
"""

import os
from collections.abc import Iterable
from pathlib import Path as Folder
from typing import Any

from tagloom._api.output import refuse_to_replace, write_text
from tagloom._api.resolve import one_or_more
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.files import Path, Source

__all__ = ["check", "diff", "draw", "init", "report", "run_tests", "trace"]


def check(rules: Path, *, model: Path | None = None) -> list[dict[str, Any]]:
    """The errors and warnings of a rule file or a model's folder, in the order of their places."""
    from tagloom.workbench.commands.check import Checker, merged

    checker = Checker(rules, model)
    lines = {file: ["", *text.split("\n")] for file, text in checker.texts.items()}
    return [
        {
            **found.location._asdict(),
            **{key: getattr(found, key) for key in ("severity", "kind", "message")},
            "excerpt": lines[found.location.file][found.location.line]
            if found.location.line
            else "",
        }
        for found in merged(checker.read(), [*checker.proved()])
    ]


def trace(
    sources: Source | Iterable[Source],
    *,
    model: Path | None = None,
    rules: Path | None = None,
    why_not: str | None = None,
    word: str | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """How each token got its tag or readings. `word` keeps the sentences that have it."""
    from tagloom.workbench import inputs
    from tagloom.workbench.commands.trace import narrowed, traced, with_word
    from tagloom.workbench.inputs import InputOptions
    from tagloom.workbench.ruleset import chosen

    ruleset = chosen(model, rules)
    asked = None if why_not is None else ruleset.find(str(why_not))
    sentences = []
    for source in one_or_more(sources):
        text = inputs.read(ruleset, source, InputOptions(input_format, column, encoding, "text"))
        found = traced(ruleset, text if word is None else narrowed(ruleset, text, word), asked)
        words = [[token["word"] for token in sentence] for sentence in found]
        sentences += found if word is None else [found[n] for n in with_word(words, word)]
    if word is not None and not sentences:
        raise TagloomError(f"the word {word} is not in this text")
    return {"sentences": sentences} | (
        {} if asked is None else {"why_not": ruleset.described(asked)}
    )


def run_tests(
    paths: Path | Iterable[Path], *, model: Path | None = None, rules: Path | None = None
) -> dict[str, Any]:
    """Run the #> examples and the folders of streams in rule files, models and folders."""
    from tagloom.workbench.commands import test

    return test.run(one_or_more(paths), model, rules)


def diff(
    old: Path,
    new: Path,
    corpus: Source | None = None,
    *,
    model: Path | None = None,
    gold: Source | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """What changes from one version to another on a corpus; or with none, whether anything can."""
    from tagloom.workbench import inputs
    from tagloom.workbench.commands import diff as differences
    from tagloom.workbench.inputs import InputOptions
    from tagloom.workbench.ruleset import open_ruleset
    from tagloom.workbench.runs.stream_run import run_of

    before, after = open_ruleset(old, model), open_ruleset(new, model)
    if before.is_tagger != after.is_tagger:
        cause = f"one of {old} and {new} is a model, and the other rules alone"
        raise TagloomError(f"{cause}; compare two models, or two rule files")
    input_options = InputOptions(input_format, column, encoding)
    if corpus is None:
        if gold is not None or input_options != InputOptions():
            raise ValueError("--gold, --from, --column and --encoding are for a CORPUS")
        return differences.on_every_input(before, after)
    if not after.is_tagger and (before.source.grammar or after.source.grammar):
        before, after = before.on_streams(), after.on_streams()
    after = after.beside(before)
    if after.is_tagger and (fault := before.chooser.unlike(after.chooser, column is not None)):
        raise TagloomError(f"the models cannot be compared: {fault}")
    text = inputs.read(after, corpus, input_options, gold)
    first = run_of(before, text)
    return differences.on_text(first, run_of(after, text, first))


def report(
    corpus: Source,
    output: Path,
    *,
    model: Path | None = None,
    rules: Path | None = None,
    gold: Source | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    encoding: str | None = None,
) -> None:
    """Write one HTML file about what each rule does on a corpus, and about the errors left."""
    from tagloom.workbench import inputs
    from tagloom.workbench.commands import report as reporting
    from tagloom.workbench.inputs import InputOptions
    from tagloom.workbench.ruleset import chosen
    from tagloom.workbench.runs.stream_run import run_of

    refuse_to_replace(output, corpus, gold, rules, model)
    ruleset = chosen(model, rules)
    text = inputs.read(ruleset, corpus, InputOptions(input_format, column, encoding), gold)
    page = reporting.page(reporting.data_of(run_of(ruleset, text), os.path.basename(text.name)))
    write_text(output, page)


def draw(
    rules: Path,
    *,
    model: Path | None = None,
    rule: str | None = None,
    extension: bool = False,
    stage: str | int | None = None,
    output_format: str = "dot",
) -> str:
    """A rule, its local `extension`, or a stage, as "dot" or "svg"."""
    from tagloom.workbench.commands import draw as drawing
    from tagloom.workbench.ruleset import open_ruleset

    if output_format not in ("dot", "svg"):
        raise ValueError(f"a drawing is dot or svg, not {output_format!r}")
    if stage is not None and (rule is not None or extension):
        raise ValueError("a stage is several rules; leave out --rule and --extension")
    ruleset = open_ruleset(rules, model)
    if stage is not None:
        graph = drawing.stage_graph(ruleset, str(stage))
    else:
        number = ruleset.only_rule(rules) if rule is None else ruleset.find(str(rule))
        graph = drawing.rule_graph(ruleset, number, extension)
    return str(graph.source) if output_format == "dot" else drawing.svg(graph)


def init(folder: Path, *, model: Path = "en") -> list[str]:
    """Copy a model's source into a new folder, to edit. Returns the paths of its files."""
    from tagloom.workbench.commands.init import start

    return start(Folder(folder), model)
