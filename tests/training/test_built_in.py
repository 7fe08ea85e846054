"""The English models that the package carries. Example tags are model-labelled."""

import pytest

import tagloom

SENTENCE = ["The", "committee", "will", "not", "approve", "these", "bouquets", "."]
PENN = "DT NN MD RB VB DT NNS ."


@pytest.mark.parametrize(
    ("name", "chooser", "tags"),
    [
        ("en-fast", "transducer", PENN),
        ("en", "hmm", PENN),
        ("en-accurate", "memm", PENN),
        ("en-upos", "hmm", "DET NOUN AUX PART VERB DET NOUN PUNCT"),
    ],
)
def test_each_has_its_chooser_its_tags_and_the_outside_words(name, chooser, tags):
    info = tagloom.info(name)
    assert (info["chooser"], info["words"] > 90_000) == (chooser, True)
    assert " ".join(tag for _, tag in tagloom.load(name).tag(SENTENCE)) == tags
