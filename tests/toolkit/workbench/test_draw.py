import re
import shutil
from xml.etree import ElementTree

import pytest

from tagloom import TagloomError, workbench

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
