import pytest

import tagloom
from tagloom.compiler.folder.memm_weights import read_weights, weights_text

WEIGHTS = "trust\n1\t50\n\ntag@-1 word@0\n<s>\ta b\tY 300 X -20\n\noutside@1\n\tX 5\n"


def folder(write, weights):
    write("m/tagger.toml", 'chooser = "memm"\n')
    write("m/lexicon.tsv", "a b\tX\t2\na b\tY\t1\n")
    return write("m/weights.tsv", weights).parent


def test_weights_are_written_as_they_were_read(write):
    assert weights_text(read_weights(write("w", WEIGHTS), "XY")) == WEIGHTS


@pytest.mark.parametrize("text", [WEIGHTS, ";;; mine\n" + WEIGHTS.replace("\n", " \r\n")])
def test_a_weight_written_by_hand_decides(write, text):
    assert [tag for _, tag in tagloom.load(folder(write, text)).tag(["a b", "a b"])] == ["Y", "X"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", ": there are no weights"),
        ("a\tX 1", ":1:1: a template must come first"),
        ("wrod@0", ":1:1: a template cannot ask for wrod; did you mean word"),
        ("word@0 tag", ":1:8: expected a name and an offset"),
        ("word@0 tag@0", ":1:8: the tag at 0 is the one to be decided"),
        ("word@3", ":1:1: a feature takes one offset from -2 to 2"),
        ("word@0..1", ":1:1: a feature takes one offset"),
        ("word@0 word@1 word@2 tag@1", ":1:1: a feature's template has 3 slots at most"),
        ("word@0 word@1\na\tX 1", ":2:1: expected a value for each slot"),
        ("word@0\na\tX", ":2:1: expected a value for each slot"),
        ("word@0\na\tZ 1", ":2:1: Z is not a tag"),
        ("tag@1\n<s>\tX 1", ":2:1: <s> is not a tag"),
        ("word@0\na\tX 0.5", ":2:1: a weight is a whole number"),
        ("word@0\na\tX 1\na\tX 2", ":3:1: this feature has a weight for X already"),
        ("trust\noften\t1", ":2:1: trust is given for unknown, lower"),
    ],
)
def test_broken_weights_get_place_and_cause(write, text, message):
    with pytest.raises(tagloom.TagloomError, match="weights.tsv" + message):
        tagloom.load(folder(write, text))
