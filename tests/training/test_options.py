"""TrainOptions, and the keywords that stand for its fields. The tags are model-labelled."""

import argparse
from dataclasses import FrozenInstanceError, fields

import pytest

import tagloom
from tagloom import TrainOptions
from tagloom._flags.command import Commands
from tagloom.cli import train

CORPUS = "the/D can/N rusts/V\ndogs/N can/M run/V\nthe/D dog/N can/M bark/V\n"


def test_an_object_and_keywords_train_alike_and_a_keyword_wins(write, tmp_path):
    def trained(name, **keywords):
        tagloom.train(write("corpus", CORPUS), tmp_path / name, **keywords)
        return {file.name: file.read_bytes() for file in (tmp_path / name).iterdir()}

    options = TrainOptions(order=2, max_rules=0)
    bigram = trained("a", options=options)
    assert bigram == trained("b", order=2, max_rules=0)
    assert bigram != trained("c", options=options, order=3) == trained("d", max_rules=0)


def test_options_cannot_change():
    options = TrainOptions(raw=iter(["a", "b"]))
    assert options == TrainOptions(raw=["a", "b"])
    assert options.raw == ("a", "b")
    with pytest.raises(FrozenInstanceError):
        options.order = 2


def test_each_field_is_a_flag_and_each_flag_a_field():
    train.declare(Commands(parser := argparse.ArgumentParser()))
    actions = parser.parse_args(["train", "-o", "m"]).parser._actions
    flags = {action.dest for action in actions} - {"help", "corpora", "output", "vote"}
    assert flags == {field.name for field in fields(TrainOptions)}


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ordre": 2}, TypeError, "there is no training option 'ordre'"),
        ({"options": {"order": 2}}, TypeError, "options is a TrainOptions, not dict"),
        ({"options": TrainOptions(l1=0)}, ValueError, "l1 is an option of the MEMM"),
        ({"options": TrainOptions(capitals=False), "vote": ["en"]}, ValueError, "no --capitals"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, keywords, error, message):
    with pytest.raises(error, match=message):
        tagloom.train([], tmp_path / "m", **keywords)
