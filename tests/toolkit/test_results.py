"""Real results against their declared types. The example tags are model-labelled."""

import io
import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import UnionType
from typing import get_args, get_origin, get_type_hints, is_typeddict

import pytest
from annotated import conllu, small_model

import tagloom
from tagloom import results, workbench
from tagloom.workbench import results as workbench_results

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"
CORPUS = "the/D can/N rusts/V\ndogs/N can/M run/N\nthe/D cat/N can/M bark/V\n"
CHUNKS = "the D B-NP\ndog N I-NP\nsees V B-VP\ndog N B-NP\n"
TREEBANK = "# text = can\n1\tcan\t_\t_\tNN\t_\t_\t_\t_\t_\n"
STREAM = b"^The/the<det><sg>$ ^can/can<n><sg>/can<n><pl>/can<v>$"


def fits(value, kind, seen):
    """Whether a value is exactly of a type. `seen` collects the declared keys that it has."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(fits(value, part, seen) for part in parts)
    if type(value) is not (dict if is_typeddict(kind) else origin or kind):
        return False
    if is_typeddict(kind):
        hints = get_type_hints(kind)
        if not kind.__required_keys__ <= value.keys() <= hints.keys():
            return False
        seen.update((kind.__name__, key) for key in value)
        return all(fits(item, hints[key], seen) for key, item in value.items())
    if origin is dict:
        return all(fits(pair, tuple[parts], seen) for pair in value.items())
    if origin is tuple:
        return len(value) == len(parts) and all(map(fits, value, parts, [seen] * len(parts)))
    return origin is None or all(fits(item, parts[0], seen) for item in value)


def keys_in(calls):
    seen = set()
    for function, arguments, keywords in calls:
        result = function(*arguments, **keywords)
        assert fits(result, get_type_hints(function)["return"], seen), result
        json.dumps(result, allow_nan=False)
    return seen


def declared(module):
    return {(name, key) for name in module.__all__ for key in get_type_hints(getattr(module, name))}


def call(function, *arguments, **keywords):
    return function, arguments, keywords


@pytest.mark.parametrize(
    "value",
    [{"recall": 1.0}, {"recall": 1.0, "per_word": "1"}, {"recall": 1.0, "per_word": 1.0, "x": 1}],
)
def test_a_missing_key_a_wrong_type_and_an_undeclared_key_are_noticed(value):
    assert fits([{"recall": 1.0, "per_word": 1.0}], list[results.Coverage], set())
    assert not fits([value], list[results.Coverage], set())


def test_the_results_of_tagloom_have_the_declared_keys(write, tmp_path):
    corpus, chunks, chunker = write("c", CORPUS), write("chunks", CHUNKS), FORMAT_1 / "chunker.tlm"
    small, treebank = (
        small_model(write),
        write("all.conllu", conllu([[("we", "we", "PRON", "PRP", "_")]])),
    )
    can_verify = find_spec("pywrapfst") is not None
    seen = keys_in(
        [
            *(call(tagloom.info, file) for file in sorted(FORMAT_1.parent.glob("*/*.tlm"))),
            call(tagloom.compile, write("r", "A -> B ;"), tmp_path / "r.tlm", verify=can_verify),
            call(tagloom.evaluate, FORMAT_1 / "model.tlm", corpus, threshold=0.1),
            call(tagloom.evaluate, chunker, chunks, against=chunker, column=3, given=2),
            call(tagloom.evaluate, "en", write("t.conllu", TREEBANK), against="en", raw=True),
            call(tagloom.evaluate, small, treebank, against=small),
            call(tagloom.cross_validate, corpus, 2, max_rules=0),
        ]
    )
    # Retrieval is only a base, and CrossValidation inherits its optional keys.
    unseen = {pair for pair in declared(results) - seen if pair[0] != "Retrieval"}
    inherited = {("CrossValidation", key) for key in results.Evaluation.__optional_keys__}
    assert unseen - inherited == (set() if can_verify else {("StageInfo", "verified")})


def test_the_results_of_the_workbench_have_the_declared_keys(write):
    old = write("old.rules", "LIST Unused = X ;\nN -> V IF (-1 M) ;\n#> a/M b/N => a b/N\n")
    new = write("new.rules", "N -> V IF (-1 D) ;\n")
    corpus, chunks, grammar = write("c", CORPUS), write("chunks", CHUNKS), FORMAT_1 / "grammar.cg3"
    retag, other = write("retag.rules", "I-NP -> B-NP ;"), write("other.rules", "B-NP -> I-NP ;")
    seen = keys_in(
        [
            call(workbench.check, old),
            call(workbench.check, old, budget=0),
            call(workbench.trace, corpus, rules=old, why_not="2"),
            call(workbench.trace, corpus, model=FORMAT_1 / "vote", input_format="slash"),
            call(workbench.trace, io.BytesIO(b"the can"), model=FORMAT_1 / "hand"),
            call(workbench.trace, chunks, model=FORMAT_1 / "chunker", column=3),
            call(workbench.trace, io.BytesIO(STREAM), rules=grammar),
            call(workbench.trace, io.BytesIO(STREAM), rules=write("g", "IFF (v) IF (-1 (n)) ;")),
            call(workbench.trace, io.BytesIO(STREAM), rules=write("h", "PROTECT (v) ;")),
            call(workbench.trace, io.BytesIO(b"mice"), model=small_model(write), fields="all"),
            call(
                workbench.trace,
                io.BytesIO(b"THE BUSH"),
                model=FORMAT_1.with_name("format2") / "look-up",
            ),
            call(workbench.run_tests, old),
            call(workbench.diff, old, new, corpus, gold=corpus),
            call(workbench.diff, old, new, corpus),
            call(workbench.diff, retag, other, model=FORMAT_1 / "chunker"),
        ]
    )
    assert declared(workbench_results) - seen == set()


def test_tagging_loads_neither_the_types_nor_the_options():
    program = "import sys, tagloom.cli; tagloom.load().tag(['a']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "tagloom.tagger" in modules
    assert not {"tagloom.results", "tagloom.training.options", "dataclasses"} & set(modules)
