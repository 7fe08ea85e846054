"""For those who write rules: a function for each of the commands from `check` to `init`.

The names in `__all__` are public, and so are the types of their results.

    results    those types
    defaults   the values that they share with the commands
    ruleset    the rules to work on, with or without a model
    quoting    their text, as the author wrote it
    inputs     the text to run them on
    streams    an analyser's stream, in CG's format
    analysis   a text through a model's own analyser
    runs/      what each rule did there
    commands/  a module for each command, and its parts
"""

import os
from collections.abc import Iterable
from itertools import chain
from pathlib import Path as Folder
from typing import cast, overload

from tagloom._api.output import refuse_to_replace, write_text
from tagloom._api.resolve import one_or_more
from tagloom.runtime.cg.options import CG3_VERSIONS
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.files import Path, Source
from tagloom.workbench.defaults import BUDGET
from tagloom.workbench.results import Equivalence, Finding, TestSummary, TextDiff, Trace

__all__ = ["check", "diff", "draw", "init", "report", "run_tests", "trace"]

_VERSION = CG3_VERSIONS[0]


def check(rules: Path, *, model: Path | None = None, budget: float = BUDGET) -> list[Finding]:
    """Find the errors and the likely mistakes in some rules, as `tagloom check` does.

    Args:
        rules: A rule file or a model's folder.
        model: The model that a rule file is for. The default is the folder that lists the file,
            if one does.
        budget: The work that the proofs may do, or `math.inf` for no limit. A unit takes about a
            second on a slow machine, and proves the same on every machine.

    Returns:
        The errors and warnings, in the order of their places. A fault in the rules is returned,
        and not raised. If the budget ran out, a note of the kind "budget" says how many rules the
        proofs did not reach.

    Raises:
        TagloomError: The rules or the model cannot be opened.
        ValueError: The budget is negative.
    """
    from tagloom.workbench.commands.check import Checker

    checker = Checker(rules, model)
    return [*map(checker.result, sorted(chain(*checker.batches(budget))))]


def trace(
    sources: Source | Iterable[Source],
    *,
    model: Path | None = None,
    rules: Path | None = None,
    why_not: str | None = None,
    word: str | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    word_column: int | None = None,
    encoding: str | None = None,
    cg3_version: str = _VERSION,
    fields: str | Iterable[str] | None = None,
) -> Trace:
    """Show how each token gets its tag or readings, as `tagloom trace` does.

    Args:
        sources: One or more paths or binary streams. "-" is standard input.
        model: A built-in name, a .tlm file or a model's folder. Without `rules` the default is
            "en".
        rules: A rule file, which runs alone, or after the rules of `model`.
        why_not: A rule's name, its place as "FILE:LINE", or its line. Each token that the rule
            left alone then says why.
        word: If set, only the sentences with this word are kept. Letter case is ignored.
        input_format: The format of the text. The default is "text" for a model, and is otherwise
            detected.
        column: The column of the tags, in a format that has columns.
        word_column: The column of the words in a table, from 1. By default it is detected.
        encoding: The encoding of the text, if it is not UTF-8.
        cg3_version: The version of CG-3 to behave as on a stream: "1.3.9" or "1.6".
        fields: If set, as for `Tagger.tag`. Each token then also has the lines that gave it those.
            The model has to be built in, or a folder.

    Returns:
        The tokens of each sentence, with the steps that led to their tags.

    Raises:
        TagloomError: The rules or the text are faulty, or `why_not` or `word` is not found.
        ValueError: The format or the column is unknown, or does not fit the text.
    """
    from tagloom.workbench.commands.trace import Tracing

    reading = input_format, column, word_column, encoding, cg3_version
    tracing = Tracing(sources, model, rules, why_not, word, *reading, fields)
    in_question = {"why_not": tracing.why_not} if tracing.why_not else {}
    return cast(Trace, {"sentences": [*tracing.sentences], **in_question})


def run_tests(
    paths: Path | Iterable[Path],
    *,
    model: Path | None = None,
    rules: Path | None = None,
    cg3_version: str = _VERSION,
) -> TestSummary:
    """Run the `#>` examples of rule files and the test folders, as `tagloom test` does.

    Args:
        paths: One or more rule files, models, or folders to search.
        model: The model for rule files and test folders that have none of their own.
        rules: The rule file for test folders that have none of their own.
        cg3_version: The version of CG-3 to behave as on a stream: "1.3.9" or "1.6". A test
            folder's own flags come first.

    Returns:
        How many tests passed and failed, and each failure with its trace.

    Raises:
        TagloomError: There is nothing to test, or the rules of an example are faulty.
        ValueError: The version is unknown.
    """
    from tagloom.workbench.commands import test

    return cast(TestSummary, test.run(one_or_more(paths), model, rules, cg3_version))


@overload
def diff(
    old: Path, new: Path, corpus: None = None, *, model: Path | None = None
) -> Equivalence: ...
@overload
def diff(
    old: Path,
    new: Path,
    corpus: Source,
    *,
    model: Path | None = None,
    gold: Source | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    word_column: int | None = None,
    encoding: str | None = None,
    cg3_version: str = _VERSION,
) -> TextDiff: ...
def diff(
    old: Path,
    new: Path,
    corpus: Source | None = None,
    *,
    model: Path | None = None,
    gold: Source | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    word_column: int | None = None,
    encoding: str | None = None,
    cg3_version: str = _VERSION,
) -> TextDiff | Equivalence:
    """Compare two versions of some rules, on a text or on every input, as `tagloom diff` does.

    Args:
        old: The earlier rule file or model.
        new: The later one.
        corpus: The text to compare them on, as a path or a binary stream. Without it, two lists of
            transformations are compared on every input.
        model: The model that two rule files are for.
        gold: The same text with the right answers, for rules alone or a model of readings.
        input_format: The format of the text. By default it is detected.
        column: The column of the tags, in a format that has columns.
        word_column: The column of the words in a table, from 1. By default it is detected.
        encoding: The encoding of the text, if it is not UTF-8.
        cg3_version: The version of CG-3 to behave as on a stream: "1.3.9" or "1.6".

    Returns:
        With a corpus, a `TextDiff` of the tokens that each edit changed. Without one, an
        `Equivalence`.

    Raises:
        TagloomError: A file is faulty, the versions cannot be compared, or they need a corpus.
        ValueError: An argument does not fit the text, or is for a corpus and there is none.
    """
    from tagloom.workbench import inputs
    from tagloom.workbench.commands import diff as differences
    from tagloom.workbench.inputs import InputOptions
    from tagloom.workbench.ruleset import open_ruleset
    from tagloom.workbench.runs.choice_run import run_of

    before, after = open_ruleset(old, model), open_ruleset(new, model)
    if before.is_tagger != after.is_tagger:
        cause = f"one of {old} and {new} is a model, and the other rules alone"
        raise TagloomError(f"{cause}; compare two models, or two rule files")
    input_options = InputOptions(input_format, column, encoding, None, cg3_version, word_column)
    if corpus is None:
        if cg3_version != _VERSION:
            raise ValueError("--cg3-version is for a CORPUS")
        if gold is not None or input_options != InputOptions():
            flags = "--word-column, --gold, --from, --column and --encoding"
            raise ValueError(f"{flags} are for a CORPUS")
        return cast(Equivalence, differences.on_every_input(before, after))
    if not after.is_tagger and (before.source.grammar or after.source.grammar):
        before, after = before.on_streams(), after.on_streams()
    after = after.beside(before)
    if after.is_tagger and (fault := before.chooser.unlike(after.chooser, column is not None)):
        raise TagloomError(f"the models cannot be compared: {fault}")
    text = inputs.read(after, corpus, input_options, gold)
    first = run_of(before, inputs.for_other(before, text))
    return cast(TextDiff, differences.on_text(first, run_of(after, text, first)))


def report(
    corpus: Source,
    output: Path,
    *,
    model: Path | None = None,
    rules: Path | None = None,
    gold: Source | None = None,
    input_format: str | None = None,
    column: str | int | None = None,
    word_column: int | None = None,
    encoding: str | None = None,
    cg3_version: str = _VERSION,
) -> None:
    """Write a page on what each rule does and on the errors left, as `tagloom report` does.

    Args:
        corpus: The text to run the rules on, as a path or a binary stream.
        output: The HTML file to write, or "-". The page needs no other file and no network.
        model: A built-in name, a .tlm file or a model's folder. Without `rules` the default is
            "en".
        rules: A rule file, which runs alone, or after the rules of `model`.
        gold: The same text with the right answers, for rules alone or a model of readings.
        input_format: The format of the text. By default it is detected.
        column: The column of the tags, in a format that has columns.
        word_column: The column of the words in a table, from 1. By default it is detected.
        encoding: The encoding of the text, if it is not UTF-8.
        cg3_version: The version of CG-3 to behave as on a stream: "1.3.9" or "1.6".

    Raises:
        TagloomError: The rules or the text are faulty, or the output cannot be written.
        ValueError: An argument does not fit the text or the model.
    """
    from tagloom.workbench import inputs
    from tagloom.workbench.commands import report as reporting
    from tagloom.workbench.inputs import InputOptions
    from tagloom.workbench.ruleset import chosen
    from tagloom.workbench.runs.choice_run import run_of

    refuse_to_replace(output, corpus, gold, rules, model)
    ruleset = chosen(model, rules)
    input_options = InputOptions(input_format, column, encoding, None, cg3_version, word_column)
    text = inputs.read(ruleset, corpus, input_options, gold)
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
    """Draw the transducer of a rule or of a stage, as `tagloom draw` does.

    Args:
        rules: A rule file or a model.
        model: The model that a rule file is for.
        rule: A rule's name, its place as "FILE:LINE", or its line. It may be left out if there is
            only one rule.
        extension: Whether to draw the rule's local extension, which runs it at every position.
        stage: In place of a rule, a stage as `tagloom info` numbers them.
        output_format: "dot", or "svg", which needs Graphviz's program `dot`.

    Returns:
        The text of the drawing.

    Raises:
        TagloomError: The rules are faulty, the rule or stage is missing or too large to draw, or
            `dot` is needed and not installed.
        ValueError: The format is unknown, or `stage` is used with `rule` or `extension`.
    """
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


def init(folder: Path, *, model: Path | None = None, analyser: Path | None = None) -> list[str]:
    """Copy a model's source into a folder where it can be edited, as `tagloom init` does.

    Args:
        folder: A new or empty folder.
        model: A built-in name or a model's folder. Without `analyser` the default is "en".
        analyser: A morphological analyser in AT&T text, to be the lexicon of a new model that has
            no counts, or of the copy of a model of readings.

    Returns:
        The paths of the folder's files.

    Raises:
        TagloomError: The model has no source, the analyser is faulty, or the folder is not empty
            or cannot be written.
    """
    from tagloom.workbench.commands.init import start

    return start(Folder(folder), model, analyser)
