"""Several models as one. Example tags are model-labelled."""

import pickle
import shutil
from collections import Counter
from random import Random

import pytest
from harness import tagged

import tagloom
from tagloom.cli import main

WORDS = [f"w{n}" for n in range(30)]


def voter(write, name, tags, rules=""):
    write(f"{name}/lexicon.tsv", "".join(f"{w}\t{t}\n" for w, t in zip(WORDS, tags, strict=False)))
    write(f"{name}/hand.rules", rules)
    return write(f"{name}/tagger.toml", 'rules = ["hand.rules"]').parent


def tags(model, words):
    return "".join(tag for _, tag in tagloom.load(model).tag(words))


@pytest.fixture
def three(write):
    return [voter(write, *pair) for pair in (("a", "AABB"), ("b", "BACC"), ("c", "BCDC"))]


def test_the_majority_wins_and_a_tie_goes_to_the_first(three, tmp_path):
    assert main(["train", "--vote", *map(str, three), "-o", str(tmp_path / "v")]) == 0
    assert tags(tmp_path / "v", WORDS[:4]) == "BABC"
    assert tagloom.load(tmp_path / "v").probabilities(["w0"]) == [{"B": 2 / 3, "A": 1 / 3}]
    assert tagloom.info(tmp_path / "v")["voters"] == ["a", "b", "c"]


def test_a_vote_equals_counting_its_voters_tags(write, tmp_path):
    random, voters = Random(0), []
    for n, tagset in enumerate(["ABC", "BCD", "ABCDE", "AC"]):
        rule = f"{tagset[0]} -> {tagset[1]} IMMEDIATE IF (-1 {tagset[0]}) (NOT 2 {tagset[1]}) ;"
        voters.append(voter(write, f"m{n}", random.choices(tagset, k=30), rule))
    tagloom.train([], tmp_path / "v", vote=voters)
    sentences = [random.choices(WORDS, k=size) for size in [0, 20_000, *range(200)]]
    each = [[t for s in tagloom.load(v).tag_sents(sentences) for _, t in s] for v in voters]
    wanted = [Counter(votes).most_common(1)[0][0] for votes in zip(*each, strict=True)]
    tagger, text = tagloom.load(tmp_path / "v"), "".join(" ".join(s) + "\n" for s in sentences)
    for jobs in (1, 2):
        assert [token[-1] for token in tagged(tagger, text, "tokens", jobs=jobs).split()] == wanted


def test_weights_from_dev_let_the_better_voter_outvote_two(three, write, tmp_path):
    dev = write("dev", "w0/A w1/A w2/B w3/B\n" * 30)
    tagloom.train([], tmp_path / "v", vote=[*three[1:], three[0]], dev=dev)
    assert tags(tmp_path / "v", WORDS[:4]) == "AABB"
    write("v/votes.tsv", "2\tC\t500\n")
    assert tags(tmp_path / "v", WORDS[:4]) == "BCCC"


def test_a_compiled_vote_needs_no_voter_and_its_rules_come_last(three, write, tmp_path):
    tagloom.compile(three[0], tmp_path / "a.tlm")
    rules = write("mine", "A -> D IF (0 <can:A>) (-1 B) ;")
    tagloom.train([], tmp_path / "v", vote=[tmp_path / "a.tlm", *three[1:]], rules=rules)
    tagloom.compile(tmp_path / "v", tmp_path / "v.tlm")
    for folder in three:
        shutil.rmtree(folder)
    tagger = pickle.loads(pickle.dumps(tagloom.load(tmp_path / "v.tlm")))
    assert tagged(tagger, "w0 w1 w2", "tokens") == "w0/B w1/D w2/B\n"
    with pytest.raises(tagloom.TagloomError, match=r"the voter \.\./b is no file"):
        tagloom.load(tmp_path / "v")


def test_an_edit_to_a_voter_shows(three, write, tmp_path):
    tagloom.train([], tmp_path / "v", vote=three)
    assert tags(tmp_path / "v", ["w0"]) == "B"
    write("b/hand.rules", "B -> A ;")
    assert tags(tmp_path / "v", ["w0"]) == "A"


def test_built_in_models_and_chunkers_vote(write, tmp_path):
    tagloom.train([], tmp_path / "v", vote=["en-fast", "en"])
    assert tagged(tagloom.load(tmp_path / "v"), "It isn't.") == "It/PRP is/VBZ n't/RB ./.\n"
    files = [write(f"{n}.rules", text) for n, text in enumerate(["X = D", "NP = D N", "NP = D N+"])]
    tagloom.train([], tmp_path / "c", vote=files)
    assert (
        tagged(tagloom.load(tmp_path / "c"), "a/D b/N c/N", "slash") == "a/D/B-NP b/N/I-NP c/N/O\n"
    )


def test_what_cannot_vote_is_refused(three, write, tmp_path):
    tagloom.train([], tmp_path / "v", vote=three)
    cases = {
        "from 2 to": [three[0]],
        "itself a vote": [three[0], tmp_path / "v"],
        "different columns": ["en", "en-upos"],
        "cannot vote": [three[0], write("r", "A -> B ;")],
        "reads a given column": [three[0], write("p", "NP = D")],
    }
    for message, voters in cases.items():
        with pytest.raises(tagloom.TagloomError, match=message):
            tagloom.train([], tmp_path / "w", vote=voters)
    with pytest.raises(tagloom.TagloomError, match="cannot replace one of its voters"):
        tagloom.train([], three[0], vote=three)
    with pytest.raises(tagloom.TagloomError, match="give them to its voters"):
        tagloom.train([], tmp_path / "w", vote=three, rules=write("cg", "REMOVE A ;"))
    with pytest.raises(ValueError, match="takes no --max-rules"):
        tagloom.train([], tmp_path / "w", vote=three, max_rules=3)
    assert not (tmp_path / "w").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1\tA", "expected a voter's number"),
        ("1\tA\t0.5", "a whole number"),
        ("4\tA\t1", "from 1 to 3"),
        ("1\tD\t1", "not a tag of this voter"),
        ("1\tA\t70000", "at most"),
        ("1\tB\t1", "already"),
    ],
)
def test_a_fault_in_the_weights_is_named(three, write, tmp_path, line, message):
    tagloom.train([], tmp_path / "v", vote=three, dev=write("dev", "w0/A w1/A"))
    write("v/votes.tsv", f"1 B 5\n{line}\n")
    with pytest.raises(tagloom.TagloomError, match=f"votes.tsv:2.*{message}"):
        tagloom.load(tmp_path / "v")
