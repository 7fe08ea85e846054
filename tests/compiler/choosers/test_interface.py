"""A chooser that the rest of Tagloom knows only by its row in the table."""

import sys
from dataclasses import dataclass, replace
from types import SimpleNamespace

import pytest

import tagloom
from tagloom.compiler.choosers.interface import ChooserCompiler
from tagloom.compiler.folder.settings import within
from tagloom.runtime.choosers import CHOOSERS, chooser_of
from tagloom.runtime.model import Model


@dataclass(frozen=True)
class Trial:
    file: str = "trial.txt"
    level: int = within(1, 0, 9)


def read(folder, source):
    return replace(source, chooser_data=(folder / source.chooser_settings.file).read_text())


def tables(source, tags, lexical):
    return {"trial": [source.chooser_settings.level, source.chooser_data]}, {}


@pytest.fixture
def folder(write, monkeypatch, tmp_path):
    module = SimpleNamespace(COMPILER=ChooserCompiler(Trial(), read, tables))
    monkeypatch.setitem(sys.modules, "tagloom.compiler.choosers.trial", module)
    monkeypatch.setitem(CHOOSERS, "trial", ("trial", "chooser"))
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path / "cache"))
    write("m/lexicon.tsv", "a\tX\t2\tY\t1\n")
    write("m/trial.txt", "first")
    return write("m/tagger.toml", 'chooser = "trial"\n').parent


def compiled(folder):
    tagloom.compile(folder, folder.parent / "m.tlm")
    return Model.open(folder.parent / "m.tlm")


def test_its_settings_and_its_files_reach_the_model_past_the_cache(folder, write):
    model = compiled(folder)
    assert (model.chooser, model.manifest["trial"]) == ("trial", [1, "first"])
    write("m/trial.txt", "second")
    assert compiled(folder).manifest["trial"] == [1, "second"]
    write("m/tagger.toml", 'chooser = "trial"\n[trial]\nlevel = 7\n')
    assert compiled(folder).manifest["trial"] == [7, "second"]
    assert tagloom.load(folder).tag(["a"]) == [("a", "X")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[trial]\nlevel = 10", "tagger.toml:3:1: level is from 0 to 9"),
        ("[trial]\nlevle = 1", "tagger.toml:3:1: .*did you mean level"),
        ("trial = 1", "tagger.toml:2:1: trial is a section"),
    ],
)
def test_its_section_is_checked(folder, write, text, message):
    write("m/tagger.toml", f'chooser = "trial"\n{text}\n')
    with pytest.raises(tagloom.TagloomError, match=message):
        compiled(folder)


def test_a_file_with_an_unknown_chooser_is_refused_by_name(folder, monkeypatch):
    compiled(folder)
    monkeypatch.delitem(CHOOSERS, "trial")
    with pytest.raises(tagloom.TagloomError, match="does not have the model's chooser, trial"):
        Model.open(folder.parent / "m.tlm")


def test_a_manifest_has_one_chooser():
    with pytest.raises(ValueError, match="hmm and memm"):
        chooser_of({"hmm": {}, "memm": {}})
