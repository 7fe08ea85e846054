"""A path to its model. A grammar for streams needs little of the compiler, and imports no more."""

import os
from collections.abc import Iterable
from dataclasses import replace

from tagloom.compiler.cg import program
from tagloom.compiler.rules import RuleFile
from tagloom.compiler.syntax.parser import no_collections
from tagloom.compiler.syntax.rule_file import read_rules
from tagloom.compiler.tables import Tables, stored_rows, stored_strings
from tagloom.runtime import files
from tagloom.runtime.model import Model


def model_of(
    path: files.Path, models: Iterable[str] = (), budget: int | None = None, tight: bool = True
) -> Model:
    """The model that `incremental.compiled` gives for these arguments."""
    name, rules = files.name_of(path), None
    if not os.path.isdir(path):
        with no_collections():
            rules = read_rules(path)
            if rules.grammar and replace(rules, grammar=None) == RuleFile():
                return _grammar_alone(name, rules)
    from tagloom.compiler.incremental import built_from, open_source, rules_alone

    source = rules_alone(name, rules) if rules else open_source(path, models)
    return built_from(source, budget, tight).model


def _grammar_alone(name: str, rules: RuleFile) -> Model:
    assert rules.grammar
    constraints, tables = program.encode(rules.grammar)
    manifest = {
        **{"description": "", "credit": "", "license": "", "column": "xpos"},
        "tests": {"listed": 1, "allowed": 1, "probes": []},
        "stages": [],
        "constraints": constraints,
        "source": {"files": [[os.path.basename(rules.texts[0][0]), len(rules.texts)]]},
    }
    texts = stored_strings("source.texts", (text for _, text in rules.texts))
    return Model(name, manifest, _no_words() | tables | texts)


def _no_words() -> Tables:
    """An empty lexicon, no tags, and no word tests."""
    tables = stored_strings("lexicon", ()) | {"lexicon.first": stored_rows([[0]])}
    tables |= dict.fromkeys(("lexicon.tags", "lexicon.costs"), stored_rows((), "H"))
    tables |= stored_strings("tags", ())
    tables |= dict.fromkeys(("tests.allowed", "tests.listed"), stored_rows(()))
    for kind in ("forms", "folded", "suffixes", "prefixes"):
        tables |= stored_strings(f"tests.{kind}", ())
    return tables
