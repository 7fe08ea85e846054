import re
import shutil
from random import Random
from xml.etree import ElementTree

import pytest
from random_actions import ActionMaker
from random_matching import FEATURES, MatchingMaker

from tagloom import TagloomError, workbench
from tagloom.workbench.commands.draw import rule_graph
from tagloom.workbench.ruleset import open_ruleset

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


def arrows(dot):
    found = re.findall(r'^\t(\d+) -> (\d+) \[label=("(?:\\.|[^"\\])*"|\w+)', dot, re.M)
    return {(int(a), int(b), label.strip('"').replace("\\n", " ")) for a, b, label in found}


def test_a_rule_is_its_window(write):
    dot = workbench.draw(write("r", "A -> B IF (-1 C) (NOT 1 C) ;"))
    assert arrows(dot) == {(2, 3, "C"), (3, 4, "A"), (4, 1, "not C (edge)")}
    assert re.findall(r'^\t\d \[label=("[^"]*"|[-\d]+)', dot, re.M) == ["-1", "0", '"+1"', '"→ B"']


def test_its_local_extension_guesses(write):
    found = arrows(workbench.draw(write("r", "A -> B IF (1 C) ;"), extension=True))
    assert {arrow for arrow in found if arrow[0] == 0} == {
        (0, 0, "not A"),
        (0, 1, "A"),
        (0, 2, "A [→ B]"),
    }
    assert {arrow for arrow in found if arrow[0] == 2} == {(2, 0, "C")}


def test_a_stage_writes_once_it_knows(write):
    found = arrows(workbench.draw(write("r", "A -> B IF (1 C) ;\nB -> D IF (-1 A) ;"), stage=1))
    assert {(1, 0, "C [-1 → B]"), (2, 0, "C [-1 → D]"), (1, 0, "B [this → D]")} <= found


def test_constraints_in_a_model_and_on_a_stream(model, write):
    folder = model('LIST A = "<a>" "<b>" "<c>" ;\nREMOVE VB IF (-1 A) ;\nREMOVE NN (-1* TO) ;')
    labels = {label for _, _, label in arrows(workbench.draw(folder, rule="2"))}
    assert labels == {r"\"<a>\"|\"<b>\"|…", "has other tag, has VB"}
    assert "[this → line 2]" in workbench.draw(folder, stage="c1")
    for dot in (
        workbench.draw(folder, rule="3"),
        workbench.draw(write("g", "REMOVE (n) (-1* (a)) ;")),
    ):
        assert "not yet: next cohort" in dot
    with pytest.raises(TagloomError, match="has no local extension"):
        workbench.draw(folder, rule="3", extension=True)


@needs_dot
@pytest.mark.parametrize("word", ["<script>", '\\"', "\\\\", "&lt;", "a\\\\n", "<b>x</b>"])
def test_awkward_words_stay_text(cli, write, tmp_path, word):
    write("r", f'A -> B IF (1 "<{word}>") ;')
    assert cli("draw", "r", "-o", "r.svg") == (0, "")
    texts = [node.text for node in ElementTree.parse(tmp_path / "r.svg").iterfind(".//{*}text")]
    assert f'"<{word}>"' in texts


@needs_dot
def test_a_tag_in_angle_brackets_is_not_markup(write):
    picture = workbench.draw(write("r", "\\<b> -> A ;"), output_format="svg")
    assert "\\<b>" in [node.text for node in ElementTree.fromstring(picture).iterfind(".//{*}text")]


def test_what_cannot_be_drawn_says_why(cli, write, monkeypatch):
    write("r", "A -> B IF (-4 C) (4 C) ;\nB -> A IF (-3..3 D) ;")
    assert "there are 2 rules; choose one with --rule" in cli("draw", "r")[1]
    assert "there is no stage 9; there are 1" in cli("draw", "r", "--stage", "9")[1]
    assert "arrows, and 600 are the most" in cli("draw", "r", "--stage", "1")[1]
    monkeypatch.setenv("PATH", "")
    assert "SVG needs the program dot" in cli("draw", "r", "--rule", "2", "--to", "svg")[1]


def boxes(dot):
    return re.findall(r'^\t"?(?:block|test[\d.]+)"? \[label="(.*?)" shape', dot, re.M)


def test_a_rule_is_drawn_with_its_block_and_the_tests_that_find_another_cohort(write):
    rules = write("g.cg3", "WITH (a) (1 (b)) {\nMOVE (c) (-1 (d)) AFTER (1* (e)) (1 (f)) ;\n} ;")
    assert boxes(workbench.draw(rules, rule="1")) == ["1 (b)"]
    assert boxes(workbench.draw(rules, rule="2")) == [
        "WITH (a) (1 (b))",
        "-1 (d)",
        "1* (e)",
        "1 (f)",
    ]


@pytest.mark.parametrize(
    ("kind", "features"),
    [
        (ActionMaker, "attach hidden variables blocks copy jump protect beside star links"),
        (ActionMaker, "enclosures parentheses move clone merge split text reopen blocks"),
        (MatchingMaker, f"{FEATURES} links"),
    ],
)
def test_every_construct_is_checked_and_drawn_with_its_own_tests(write, kind, features):
    for seed in range(8):
        rules = write("g.cg3", kind(Random(seed), features).grammar())
        assert [found for found in workbench.check(rules) if found["severity"] == "error"] == []
        ruleset = open_ruleset(rules)
        for number, rule in enumerate(ruleset.constraints):
            dot = rule_graph(ruleset, number, extended=False).source
            drawn = set(re.findall(r"test(\d+)\.0", dot))
            assert len(drawn) == len(rule.tests) + len(rule.partners), (seed, number)
