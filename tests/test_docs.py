import re
from dataclasses import asdict
from pathlib import Path

import pytest
from harness import transformations

import tagloom
from tagloom.compiler.parser import parse
from tagloom.compiler.settings import Settings

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    assert found
    return found


@pytest.mark.parametrize(
    "page", ["README.md", "docs/usage.md", "docs/doubt.md", "docs/chunking.md"]
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        exec(block, {})


@pytest.mark.parametrize("page", ["docs/streams.md", "docs/integrations.md"])
def test_examples_of_streams_and_integrations_run(page):
    for block in blocks(page, "python"):
        if "import spacy" in block:
            pytest.importorskip("spacy")
        # Spark's example needs its files and a cluster.
        if "pyspark" not in block:
            exec(block, {})


def test_rule_examples_parse():
    assert parse(*blocks("docs/doubt.md", "cg3"), "doubt.md").additions
    assert transformations(*blocks("docs/chunking.md", "cg3"), "chunking.md")
    assert all(transformations(block, "rules.md") for block in blocks("docs/rules.md", "cg3"))


def test_the_example_of_constraints_gives_the_output_shown(write):
    page = "docs/constraints.md"
    before, after = blocks(page, "text")
    grammar, stream = write("nouns.cg3", blocks(page, "cg3")[0]), write("in", before)
    tagloom.apply(grammar, stream, stream, trace=True)
    assert stream.read_text("utf-8") == after


def test_the_examples_in_the_hand_rules_of_en_hold(en):
    rules = (ROOT / "grammars/english/en/hand.rules").read_text("utf-8")
    examples = [line.split() for line in re.findall(r"^#> (.*)", rules, re.M)]
    assert len(examples) > 10
    for example in examples:
        words, _, wanted = zip(*(token.partition("/") for token in example), strict=True)
        for (_, tag), want in zip(en.tag(words), wanted, strict=True):
            assert not want or (tag == want.lstrip("!")) != want.startswith("!"), example


def test_every_setting_is_documented():
    page = (ROOT / "docs/models.md").read_text("utf-8")
    for key, value in asdict(Settings()).items():
        for name in [f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key]:
            assert f"`{name}`" in page
