import json
import shutil
import subprocess
from dataclasses import replace
from random import Random
from urllib.parse import unquote

import pytest
from harness import applied, built, random_sentences, rule_lists
from hypothesis import given, settings

import tagloom

fst = pytest.importorskip("pywrapfst", reason="needs OpenFst: install the openfst extra")
verify = pytest.importorskip("tagloom.compiler.openfst.verify")

RULES = 'A -> B IF (-1 A) ; B -> C IMMEDIATE IF (1..2 "<x>") (NOT -1 C) ; C -> A IF (2 B) ;'
METHODS = [(10**6, "by equivalence"), (0, "on 2,000 generated sentences")]


@settings(max_examples=25)
@given(rule_lists(most=3))
def test_random_rules_equal_the_textbook_transducers(text):
    result = built(text, budget=5000)[1]
    assert len(verify.verify(result)) == len(result.stages)


@pytest.mark.parametrize(("limit", "method"), METHODS)
def test_verification_says_how_and_notices_a_wrong_stage(monkeypatch, limit, method):
    monkeypatch.setattr(verify, "MAX_ARCS", limit)
    right, wrong = built(RULES)[1], built(RULES.replace("IMMEDIATE", ""))[1]
    assert verify.verify(right) == [method]
    with pytest.raises(tagloom.TagloomError, match=f"differs.*{method}"):
        verify.verify(replace(right, model=wrong.model))


def symbols_of(sentence, classes):
    def symbol(word, tag):
        at = classes["start"]
        while at in classes:
            node = classes[at]
            at = node["cases"].get({"word": word, "tag": tag}[node["test"]], node["else"])
        return at

    return [*(symbol(*token) for token in sentence), "</s>"]


def test_exported_stages_tag_as_the_runtime_does(write, tmp_path):
    tagloom.export(write("r", RULES), tmp_path)
    stage = tmp_path / "stage01"
    binary, classes = (
        fst.Fst.read(f"{stage}.fst"),
        json.loads(stage.with_suffix(".json").read_text()),
    )
    inputs, outputs = (fst.SymbolTable.read_text(f"{stage}.{side}syms") for side in "io")
    compiler = fst.Compiler(isymbols=inputs, osymbols=outputs, keep_state_numbering=True)
    compiler.write(stage.with_suffix(".att").read_text())
    assert fst.equal(compiler.compile(), binary)

    sentences = random_sentences(Random(0), 200)
    for sentence, expected in zip(
        sentences, applied(built(RULES)[1].model, sentences), strict=True
    ):
        labels = verify._run(binary, [*map(inputs.find, symbols_of(sentence, classes))])
        names = zip(map(outputs.find, labels[:-1]), sentence, strict=True)
        assert [tag if name == "<keep>" else name for name, (_, tag) in names] == expected


def by_openfst(stage, sentences):
    inputs, outputs = (fst.SymbolTable.read_text(f"{stage}.{side}syms") for side in "io")
    compiler = fst.Compiler(isymbols=inputs, osymbols=outputs)
    compiler.write(stage.with_suffix(".att").read_text())
    machine = compiler.compile()
    labels = (verify._run(machine, [*map(inputs.find, symbols)]) for symbols in sentences)
    return ["".join(map(outputs.find, written)) for written in labels]


def by_foma(stage, sentences):
    run("foma", "-e", f"read att {stage}.att", "-e", f"save stack {stage}.foma", "-s")
    return run("flookup", "-i", "-x", f"{stage}.foma", lines=sentences).split()


def by_hfst(stage, sentences):
    run("hfst-txt2fst", f"{stage}.att", "-o", f"{stage}.hfst")
    return run("hfst-lookup", "-q", f"{stage}.hfst", lines=sentences).split()[1::3]


def run(*command, lines=()):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    text = "".join("".join(symbols) + "\n" for symbols in lines)
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("reader", [by_openfst, by_foma, by_hfst])
def test_three_toolkits_read_the_text_alike_whatever_the_tags_are(write, tmp_path, reader):
    tags = ["0", "?", ":", "@", "é", "@0@", "@U.a.b@", "<eps>", "<keep>", "</s>", "%400%40"]
    escaped = ["".join(f"\\{letter}" for letter in tag) for tag in tags]
    text = "".join(f"T{n} -> {tag} IF (1 Z) ;\n" for n, tag in enumerate(escaped))
    tagloom.export(write("r", text), tmp_path)
    classes = json.loads((tmp_path / "stage01.json").read_text())
    sentences = [[("w", f"T{n}"), ("w", "Z"), ("w", f"T{n}")] for n in range(len(tags))]
    written = reader(tmp_path / "stage01", [symbols_of(each, classes) for each in sentences])
    assert [unquote(line) for line in written] == [f"{tag}<keep><keep></s>" for tag in tags]
    assert not any(line.startswith(("<keep>", "</s>")) for line in written)


def test_a_given_column_is_exported_by_its_values_and_patterns_are_not(write, tmp_path):
    rules = write("r", "NP = N+\nO -> B-PP IF (0 <given:IN>) (1 B-NP) ;")
    with pytest.warns(UserWarning, match="patterns are not exported"):
        tagloom.export(rules, tmp_path / "out")
    graph = json.loads((tmp_path / "out/stage01.json").read_text())
    assert (graph[graph["start"]]["test"], list(graph[graph["start"]]["cases"])) == (
        "given",
        ["IN"],
    )
