import json
from dataclasses import replace
from random import Random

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

    def symbol(word, tag):
        at = classes["start"]
        while at in classes:
            node = classes[at]
            at = node["cases"].get({"word": word, "tag": tag}[node["test"]], node["else"])
        return inputs.find(at)

    sentences = random_sentences(Random(0), 200)
    for sentence, expected in zip(
        sentences, applied(built(RULES)[1].model, sentences), strict=True
    ):
        labels = verify._run(binary, [*(symbol(*token) for token in sentence), inputs.find("</s>")])
        names = zip(map(outputs.find, labels[:-1]), sentence, strict=True)
        assert [tag if name == "<keep>" else name for name, (_, tag) in names] == expected


def test_a_given_column_is_exported_by_its_values_and_patterns_are_not(write, tmp_path):
    rules = write("r", "NP = N+\nO -> B-PP IF (0 <given:IN>) (1 B-NP) ;")
    with pytest.warns(UserWarning, match="patterns are not exported"):
        tagloom.export(rules, tmp_path / "out")
    graph = json.loads((tmp_path / "out/stage01.json").read_text())
    assert (graph[graph["start"]]["test"], list(graph[graph["start"]]["cases"])) == (
        "given",
        ["IN"],
    )
