import shutil

import tagloom


def test_a_copy_needs_nothing_outside_itself(cli, model, write, tmp_path):
    model("NN -> VB IF (-1 TO) ;", "models/m"), write("models/more.tsv", "walk VB\n")
    write("models/m/tagger.toml", 'rules = ["r.rules"]\n[outside]\nlexicon = "../more.tsv"')
    write("models/CREDITS.md", "Credit")
    expected = tagloom.load("models/m").tag(["to", "race", "walk"])
    assert cli("init", "new/copy", "--from", "models/m")[0] == 0
    shutil.rmtree(tmp_path / "models")
    assert tagloom.load("new/copy").tag(["to", "race", "walk"]) == expected
    assert (tmp_path / "new/copy/CREDITS.md").read_text() == "Credit"
    write("new/copy/corrections.rules", "VB -> MD ;")
    assert tagloom.load("new/copy").tag(["to", "race"])[1] == ("race", "MD")


def test_nothing_is_replaced_and_a_failure_leaves_nothing(cli, model, write, tmp_path):
    model("NN -> ;"), write("taken/notes", "mine")
    assert cli("init", "taken") == (1, "taken: this exists; name a new or empty folder\n")
    assert cli("init", "copy", "--from", "m")[1].startswith("m/r.rules:1:7: ")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m", "taken"]
