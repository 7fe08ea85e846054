"""What users of version 0.1.0 pickled or saved, made by that version from format1/model.tlm.

The Brill taggers have the rules V -> N after D, and N -> V after "can". Their tags are
model-labelled. The pipeline was saved without spaCy's own tokenizer and vocabulary.
"""

import pickle
from pathlib import Path

import pytest

import tagloom
import tagloom.nltk

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"
TAGGED = [("the", "D"), ("bark", "N"), ("can", "M"), ("dog", "N")]


def unpickled(name):
    return pickle.loads((FORMAT_1 / "pickles" / f"{name}.pickle").read_bytes())


@pytest.fixture(autouse=True)
def away_from_the_model(tmp_path, monkeypatch):
    """Each names the file model.tlm, and must not need it."""
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "kind"), [("tagger", tagloom.Tagger), ("nltk", tagloom.nltk.Tagger)]
)
def test_a_pickled_tagger_still_tags(name, kind):
    tagger = unpickled(name)
    assert type(tagger) is kind
    assert tagger.tag([word for word, _ in TAGGED]) == TAGGED


def test_pickled_tokens_are_what_the_tagger_gives():
    (tokens,) = unpickled("tokens")
    assert [tokens] == unpickled("tagger").tag_text("the bark can dog")
    assert (tokens[1].text, tokens[1].tag, tokens[1].start, tokens[1].end) == ("bark", "N", 4, 8)


@pytest.mark.parametrize(
    ("name", "last_tags"),
    [("brill", ["M", "V"]), ("brill_untagged", ["M", None]), ("brill_bigram", ["N", None])],
)
def test_a_pickled_brill_tagger_gives_the_tags_that_nltk_gave(name, last_tags):
    tagged = unpickled(name).tag(["the", "bark", "can", "dog", "the", "can", "zzz"])
    assert [tag for _, tag in tagged] == ["D", "N", "M", "V", "D", *last_tags]


@pytest.mark.filterwarnings(r"ignore:\[W095\]")  # It was saved by another version of spaCy.
def test_a_saved_spacy_pipeline_still_tags():
    spacy = pytest.importorskip("spacy")
    nlp = spacy.load(FORMAT_1 / "spacy", exclude=["tokenizer", "vocab"])
    assert [(token.text, token.tag_) for token in nlp("the bark can dog")] == TAGGED
