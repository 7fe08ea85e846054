import json
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "tagloom"]


def run(*arguments, text=""):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], input=text, capture_output=True, text=True
    )


def test_tag():
    done = run("tag", text="Janet will back the bill.\n")
    assert (done.stdout, done.stderr) == ("Janet/NNP will/MD back/VB the/DT bill/NN ./.\n", "")


def test_compile_info_and_apply(write, tmp_path):
    compiled = tmp_path / "r.tlm"
    assert run("compile", write("r", "A B PREVTAG A\n"), "-o", compiled).returncode == 0
    assert "stage  rules  states  symbols  arcs  bytes" in run("info", compiled).stdout
    assert run("apply", "-g", compiled, "--from", "slash", text="a/A b/A").stdout == "a/A b/B\n"
    assert "tagloom apply" in run("tag", "-m", compiled).stderr


def test_train_and_eval(write, tmp_path):
    corpus = write("c", "a X Y\nb X Z\n\n")
    assert run("train", corpus, "--column", "3", "-o", tmp_path / "m").returncode == 0
    assert (
        json.loads(run("eval", "-m", tmp_path / "m", corpus, "--column", "3", "--json").stdout)[
            "correct"
        ]
        == 2
    )


@pytest.mark.parametrize("command", [["compile"], ["apply", "-g"]])
def test_a_broken_rule_file_leaves_the_output_untouched(write, command):
    rules, output = write("r", "A -> B ;\nA -> B IF (-1 C ;"), write("out", "old")
    done = run(*command, rules, "-o", output)
    assert (done.returncode, output.read_text()) == (1, "old")
    assert done.stderr.startswith(f"{rules}:2:11: this bracket is not closed")


def test_the_output_is_replaced_only_on_success_even_if_it_is_the_input(write):
    file = write("f", "it")
    assert (run("tag", file, "missing", "-o", file).returncode, file.read_text()) == (1, "it")
    assert (run("tag", file, "-o", file).returncode, file.read_text()) == (0, "it/PRP\n")
    assert [path.name for path in file.parent.iterdir()] == ["f"]


@pytest.mark.parametrize(
    ("arguments", "code"), [(["tag", "--to", "x"], 2), (["tag", "-m", "nowhere"], 1), ([], 2)]
)
def test_exit_code_without_a_traceback(arguments, code):
    done = run(*arguments)
    assert (done.returncode, "Traceback" in done.stderr) == (code, False)
