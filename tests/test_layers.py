"""Imports run one way. Lazy imports, imports for type checking and cimports all count."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from tagloom.runtime.choosers import CHOOSERS

ROOT = Path(__file__).parents[1]
# From the bottom up. A module has the place of its longest prefix here, and imports nothing from a
# later place. A name that ends in `__init__` is a package's own file, and not what it holds.
LAYERS = {
    "runtime": """errors core files modelfile cache built_in lexicon choosers known_words
        probe word_cache fst
        cg cg.in_model model cg.binaries pipeline columns threads formats cg.streams readings
        analyser tagging readings.runner""",
    "compiler": """tables arrays sparse multiwords rules syntax reference reference.cg fst cg
        proofs folder segmenter lexicon choosers columns analyser build readings incremental
        from_path openfst""",
    "training": """options summary text
        corpus_table corpus_layout corpus_columns surface corpus cohorts
        looked_up suffix_tree counting word_states silver jackknife tbl templates memm segmenter
        tokenizer multiwords folder vote unsupervised recipe unsupervised.trainer columns trainer
        analyser readings evaluation""",
    "toolkit": """results _api tagger _api.evaluate grammar __init__ _integrations
        nltk spacy spark _flags workbench.runs.replay
        workbench workbench.runs workbench.commands workbench.__init__
        cli __main__""",
}
ORDER = [f"{layer}.{part}" for layer, parts in LAYERS.items() for part in parts.split()]
STATEMENT = re.compile(r"^[ \t]*(?:from[ \t]+(\S+)[ \t]+)?c?import[ \t]+(\([^)]*\)|.*)", re.M)


def sources():
    """Each module's text; that of a Cython module is its .pyx with its .pxd."""
    texts = {}
    for layer in LAYERS:
        for file in (ROOT / layer).rglob("*.p*"):
            if file.suffix in (".py", ".pyx", ".pxd"):
                name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
                texts[name] = texts.get(name, "") + file.read_text(encoding="utf-8")
    return texts


def imports_of(texts):
    def module_of(dotted):
        parts = dotted.split(".")[1:]
        parts = parts if parts and parts[0] in LAYERS else ["toolkit", *parts]
        while not (found := {".".join(parts), ".".join([*parts, "__init__"])} & texts.keys()):
            parts.pop()
        return found.pop()

    graph = {name: set() for name in texts}
    for name, text in texts.items():
        for package, names in STATEMENT.findall(text):
            assert not package.startswith("."), f"{name} has a relative import"
            for item in re.findall(r"([\w.]+)(?: as \w+)?", re.sub("#.*", "", names)):
                dotted = f"{package}.{item}" if package else item
                if dotted.split(".")[0] == "tagloom":
                    graph[name].add(module_of(dotted))
    # These are imported by their names in a table.
    for compiler, runtime in CHOOSERS.values():
        graph["runtime.model"].add(f"runtime.choosers.{runtime}")
        if compiler:
            graph["compiler.build"].add(f"compiler.choosers.{compiler}")
    return graph


def place_of(module):
    prefixes = [part for part in ORDER if f"{module}.".startswith(f"{part}.")]
    assert prefixes, f"{module} needs a place in LAYERS"
    return ORDER.index(max(prefixes, key=len))


def is_bare(module):
    """The lower layers' own files are maps: they import nothing, and have no place."""
    return module in ("runtime.__init__", "compiler.__init__", "training.__init__")


def upward(graph):
    return sorted(
        (name, other)
        for name, others in graph.items()
        for other in others
        if place_of(other) > place_of(name)
    )


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


SOURCES = sources()


def test_no_module_imports_from_a_later_place():
    assert upward(imports_of(SOURCES)) == []


def test_there_is_no_cycle():
    assert cycle_in(imports_of(SOURCES)) == []


def test_only_the_entry_point_imports_the_command_line():
    graph = imports_of(SOURCES)
    inside = {name for name in graph if name.startswith("toolkit.cli.")}
    assert {name for name in graph.keys() - inside if graph[name] & inside} == {"toolkit.__main__"}


def test_every_module_has_a_place_and_every_place_a_module():
    assert {ORDER[place_of(name)] for name in SOURCES if not is_bare(name)} == set(ORDER)


def with_line(module, line):
    return imports_of(SOURCES | {module: f"{SOURCES[module]}\n{line}\n"})


@pytest.mark.parametrize(
    ("module", "line", "imported"),
    [
        ("runtime.model", "    from tagloom.compiler import build", "compiler.build"),
        ("runtime.core.batch", "from tagloom.runtime.model cimport Model", "runtime.model"),
        ("compiler.rules", "from tagloom.compiler import (\n  build as b,\n)", "compiler.build"),
        ("training.corpus", "import os, tagloom", "toolkit.__init__"),
        ("toolkit.workbench.ruleset", "from tagloom.cli import main", "toolkit.cli.__init__"),
    ],
)
def test_an_import_from_above_is_found(module, line, imported):
    assert upward(with_line(module, line)) == [(module, imported)]


def test_a_cycle_within_a_package_is_found():
    graph = with_line("runtime.choosers.hmm", "    from tagloom.runtime.choosers import viterbi")
    assert upward(graph) == []
    assert set(cycle_in(graph)) == {"runtime.choosers.hmm", "runtime.choosers.viterbi"}
