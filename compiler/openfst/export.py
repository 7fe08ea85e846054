"""Writes each stage for OpenFst, foma and HFST, with what its input symbols stand for."""

import json
import os
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

import pywrapfst as fst

from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Alphabet
from tagloom.compiler.fst.facets import ALLOWED, LISTED, SHAPE, STRING_TABLES
from tagloom.compiler.openfst.convert import subsequential
from tagloom.runtime.core.spelling import SHAPES
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, replacing
from tagloom.runtime.lexicon.facets import FACETS
from tagloom.runtime.model import Model

# foma and HFST know the empty string by this name only. OpenFst takes any name for label 0.
_EPSILON = "@0@"
# What one of the three would not read as a tag, and what looks like the encoding of that.
_MISREAD = re.compile(r"^(</s>|<keep>)$|@.+@|%[0-9A-F]{2}")


def export(model: Model, folder: Path) -> list[str]:
    for number, entry in enumerate(model.manifest["stages"], 1):
        if stage_tables.window_of(model, number):
            cause = f"stage {number} is not exported: this rule's transducer would be too large"
            remedy = "so it runs on a window around each token; use nearer positions"
            raise TagloomError(f"{cause}, {remedy}", Location(*entry["rules"][0]))
    os.makedirs(folder, exist_ok=True)
    tests = _tests(model)
    paths = []
    for number in range(1, len(model.manifest["stages"]) + 1):
        machine = stage_tables.decode(model, number)
        inputs = [
            _EPSILON,
            "</s>",
            *(f"s{n}" for n in range(1, machine.targets.shape[1])),
        ]
        outputs = [_EPSILON, "</s>", "<keep>", *map(_symbol_of, model.tags)]
        converted = subsequential(machine)
        converted.set_input_symbols(_symbols(inputs)).set_output_symbols(_symbols(outputs))
        files = {
            "fst": converted.write_to_string(),
            "att": converted.print().encode(),
            "isyms": _listing(inputs),
            "osyms": _listing(outputs),
            "json": json.dumps(_classes(machine.alphabet, model, tests)).encode(),
        }
        for suffix, data in files.items():
            paths.append(os.path.join(folder, f"stage{number:02}.{suffix}"))
            with replacing(paths[-1]) as stream:
                stream.write(data)
    return paths


def _symbol_of(tag: str) -> str:
    return quote(tag, safe="") if _MISREAD.search(tag) else tag


def _symbols(names: Iterable[str]) -> Any:
    table = fst.SymbolTable()
    for key, name in enumerate(names):
        table.add_symbol(name, key)
    return table


def _listing(names: Iterable[str]) -> bytes:
    return "".join(f"{name}\t{key}\n" for key, name in enumerate(names)).encode()


def _tests(model: Model) -> list[tuple[str, list[tuple[str, int]]]]:
    """Each facet's name, and the strings that select each of its values."""
    known = model.lexicon.strings()
    listed = known + model.strings("tests.forms")
    cases = {
        LISTED: list(zip(listed, model.arrays["tests.listed"], strict=True)),
        ALLOWED: list(zip(known, model.arrays["tests.allowed"], strict=True)),
        SHAPE: [(shape, value) for value, shape in enumerate(SHAPES)],
    }
    for facet, name in STRING_TABLES.items():
        cases[facet] = [(text, value) for value, text in enumerate(model.strings(name), 1)]
    probes = [(f"{kind}:{text}", [("yes", 1)]) for kind, text in model.manifest["tests"]["probes"]]
    if model.given_column:
        probes[-1] = "given", [(text, n) for n, text in enumerate(model.strings("tests.given"), 1)]
    return [(name, cases[facet]) for facet, name in enumerate(FACETS)] + probes


def _classes(
    alphabet: Alphabet, model: Model, tests: list[tuple[str, list[tuple[str, int]]]]
) -> dict[str, Any]:
    def name(child: int) -> str:
        return f"node{child}" if child >= 0 else f"class{~child}"

    graph: dict[str, Any] = {"start": name(alphabet.words.root)}
    for index, (facet, children) in enumerate(alphabet.words.nodes):
        test, cases = tests[facet]
        # A longer affix hides a shorter one, so none of those may be left to the default.
        every = test in ("suffix", "prefix")
        branches = {
            text: name(children[v]) for text, v in cases if every or children[v] != children[0]
        }
        graph[name(index)] = {"test": test, "cases": branches, "else": name(children[0])}
    for row, (*symbols, other) in enumerate(alphabet.table.tolist()):
        cases_ = {tag: f"s{s}" for tag, s in zip(model.tags, symbols, strict=True) if s != other}
        graph[name(~row)] = {"test": "tag", "cases": cases_, "else": f"s{other}"}
    return graph
