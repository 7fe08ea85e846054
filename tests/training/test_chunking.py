"""Learning another column, with words and tags as context. Example tags are model-labelled."""

import io
import json
from random import Random

import pytest
from harness import tagged
from hypothesis import given
from hypothesis import strategies as st
from nltk.chunk import ChunkScore, conlltags2tree

import tagloom
from tagloom.cli import main
from tagloom.training.evaluation.spans import are_chunk_tags, span_scores, spans

PHRASES = [
    "the DT B-NP,dog NN I-NP",
    "a DT B-NP,red JJ I-NP,car NN I-NP",
    "dog NN B-NP,food NN I-NP",
    "the DT B-NP,dog NN I-NP,today NN B-NP",
]
LINKS = ["sees VB O", "is VB O,red JJ O,in IN O", "in IN O"]


def corpus(count, seed=0):
    random = Random(seed)
    parts = ([random.choice(kind) for kind in (PHRASES, LINKS, PHRASES)] for _ in range(count))
    return "".join(",".join(part).replace(",", "\n") + "\n\n" for part in parts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("chunks")
    (place / "train.txt").write_text(corpus(150))
    assert main(["train", f"{place}/train.txt", "--column=3", "--given=2", f"-o{place}/m"]) == 0
    return place / "m"


@pytest.fixture(scope="module")
def chunker(folder):
    return tagloom.load(folder)


def test_rules_are_learned_over_words_and_tags(folder, write):
    result = tagloom.evaluate(folder, write("test.txt", corpus(50, seed=1)))
    assert (result["spans"]["f1"], list(result["spans"]["labels"])) == (1, ["NP"])
    assert result["baseline"]["accuracy"] < 0.95


def test_a_new_word_goes_by_its_tag(chunker):
    pairs = [("every", "DT"), ("big", "JJ"), ("cat", "NN"), ("sleeps", "VB"), ("?", "unseen")]
    assert [tag for *_, tag in chunker.tag(pairs)][:4] == ["B-NP", "I-NP", "I-NP", "O"]


@pytest.mark.parametrize(
    "options", [{"preset": "fast"}, {"decoder": "none"}, {"decoder": "posterior"}]
)
def test_each_chooser_reads_the_column(write, tmp_path, options):
    path = write("train.txt", corpus(100))
    tagloom.train(path, tmp_path / "m", column=3, given=2, **options)
    tagloom.compile(tmp_path / "m", tmp_path / "m.tlm")
    assert tagloom.evaluate(tmp_path / "m.tlm", path)["spans"]["f1"] == 1


@pytest.mark.parametrize(
    ("source", "text", "to", "wanted"),
    [
        ("tsv", "the\tDT\ndog\tNN\n", "tsv", "the\tDT\tB-NP\ndog\tNN\tI-NP\n\n"),
        ("tsv", "the  DT x \r\ndog NN y", "tsv", "the\tDT\tx\tB-NP\ndog\tNN\ty\tI-NP\n\n"),
        (
            "tsv",
            "<s>\nthe\tDT\nNew York\tNN\n</s>\n",
            "tsv",
            "<s>\nthe\tDT\tB-NP\nNew York\tNN\tI-NP\n</s>\n",
        ),
        ("tsv", "the\tDT\ndog\tNN\n", "slash", "the/DT/B-NP dog/NN/I-NP\n"),
        ("slash", "the/DT 1/2/NN\n", "tsv", "the\tDT\tB-NP\n1/2\tNN\tI-NP\n\n"),
        ("conllu", "1\tthe\t_\tDET\tDT\t_\t_\t_\t_\t_\n", "tsv", "the\tDT\tB-NP\n\n"),
    ],
)
def test_the_column_is_added_to_what_was_read(chunker, source, text, to, wanted):
    assert tagged(chunker, text, source, to, size=3) == wanted


def test_jsonl_and_another_place_for_the_column(chunker):
    line = tagged(chunker, 'the\tx\tDT\nin\tx\t"\n', "tsv", "jsonl", given=3, probabilities=True)
    first, second = json.loads(line)["tokens"]
    assert (first["given"], first["tag"], second["given"]) == ("DT", "B-NP", '"')
    assert first["probabilities"]["B-NP"] > 0.9


def test_threads_and_a_cache_that_starts_afresh_make_no_difference(chunker):
    text = "".join(f"the\tDT\nw{n}\tNN\nw{n}\tVB\n\n" for n in range(40_000))
    wanted = "".join(f"the/DT/B-NP w{n}/NN/I-NP w{n}/VB/O\n" for n in range(40_000))
    assert [tagged(chunker, text, "tsv", jobs=jobs) == wanted for jobs in (1, 2)] == [True, True]


def test_conllu_keeps_all_but_the_learned_column(write, tmp_path):
    line = "{}\t{}\t_\t{}\t{}\tA=b\t0\t_\t_\t_\n"
    text = (
        "# c\n" + line.format(1, "run", "VERB", "VB") + line.format(2, "run", "NOUN", "NN") + "\n"
    )
    tagloom.train(write("c.conllu", text * 20), tmp_path / "m", column="upos", given="xpos")
    blank = text.replace("VERB", "_").replace("NOUN", "X")
    assert tagged(tagloom.load(tmp_path / "m"), blank, "conllu", "conllu") == text


def test_features_are_learned_given_upos(write, tmp_path):
    text = "1\trun\t_\tVERB\t_\tA=b\t0\t_\t_\t_\n2\trun\t_\tNOUN\t_\tC=d\t0\t_\t_\t_\n\n"
    tagloom.train(write("c.conllu", text * 20), tmp_path / "m", column="feats", given="upos")
    assert tagloom.load(tmp_path / "m").tag([("run", "NOUN")]) == [("run", "NOUN", "NOUN|C=d")]


def test_hand_rules_of_every_kind_see_the_column(write, tmp_path):
    rules = [
        'REMOVE I-NP IF (0 JJ) (1 (NN "<car>")) ;',
        "LIST Verb = VB ;",
        "VP = Verb+",
        "O -> B-NP IF (0 IN) (-1 B-VP) ;",
    ]
    write("m/hand.rules", "\n".join(rules))
    tagloom.train(write("c", corpus(50)), tmp_path / "m", column=3, given=2, max_rules=0)
    text = "sees/VB in/IN\na/DT red/JJ car/NN\na/DT red/JJ dog/NN\n"
    lines = tagged(tagloom.load(tmp_path / "m"), text, "slash").splitlines()
    assert lines[0] == "sees/VB/B-VP in/IN/B-NP"
    assert ["red/JJ/I-NP" in line for line in lines[1:3]] == [False, True]
    write("m/hand.rules", "NP = DT NM")
    with pytest.raises(tagloom.TagloomError, match="no value NM"):
        tagloom.load(tmp_path / "m")


def test_another_tagset_gets_a_warning_and_a_spreadsheets_quotes_an_error(chunker, write):
    for tagger in (chunker, tagloom.load(write("np.rules", "NP = DT NN"))):
        with pytest.warns(UserWarning, match="few of the given tags, such as DET"):
            assert len(tagged(tagger, "the\tDET\ndog\tNOUN\n\n" * 30, "tsv", size=9).split()) == 60
        with pytest.raises(tagloom.TagloomError, match=r"1:7.*in quotes"):
            tagged(tagger, '"the"\t"DT"\n', "tsv")


def test_input_without_the_column_is_refused(chunker, folder, en):
    with pytest.raises(TypeError, match=r"\(word, tag\)"):
        chunker.tag(["to", "be"])
    with pytest.raises(tagloom.TagloomError, match="tag it first"):
        chunker.tag_text("The dog.")
    with pytest.raises(tagloom.TagloomError, match=r"2:4.*column 2"):
        tagged(chunker, "the\tDT\ndog\n", "tsv")
    with pytest.raises(tagloom.TagloomError, match="tagloom tag"):
        tagloom.apply(folder, io.BytesIO(b"a\tDT\n"), io.BytesIO(), input_format="tsv")
    with pytest.raises(ValueError, match="no place for the given column"):
        tagged(chunker, "the\tDT\n", "tsv", "cg")
    with pytest.raises(ValueError, match="use vertical"):
        tagged(en, "the\tDT\n", "tsv")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a DT B-NP\n", {"given": 2}, "both given and to be learned"),
        ("a DT B-NP\n", {"given": 4, "column": 3}, "expected it in column 4"),
        ("a\t\tB-NP\n", {"given": 2, "column": 3}, "expected it in column 2"),
        ("a DT B-NP\n", {"given": "upos", "column": 3}, "no column upos"),
        ("a/DT b/NN\n", {"given": 2}, "no column 2"),
    ],
)
def test_a_corpus_without_the_column_is_refused(write, tmp_path, text, options, message):
    with pytest.raises((tagloom.TagloomError, ValueError), match=message):
        tagloom.train(write("c", text), tmp_path / "m", **options)
    assert not (tmp_path / "m").exists()


def test_cross_validation_scores_spans(write):
    result = tagloom.cross_validate(write("c", corpus(60)), 2, column=3, given=2, max_rules=0)
    assert result["spans"]["spans"] == corpus(60).count("B-NP")


CHUNK_TAGS = st.sampled_from(["O", "B-NP", "I-NP", "B-VP", "I-VP"])


@given(st.lists(st.lists(st.tuples(CHUNK_TAGS, CHUNK_TAGS), min_size=1, max_size=8), min_size=1))
def test_span_scores_agree_with_nltk(sentences):
    gold, found = ([[pair[side] for pair in s] for s in sentences] for side in (0, 1))
    theirs = ChunkScore()
    for pair in zip(gold, found, strict=True):
        theirs.score(*(conlltags2tree([("w", "t", tag) for tag in tags]) for tags in pair))
    ours = span_scores(gold, found)
    assert [ours[key] or 0 for key in ("precision", "recall", "f1")] == pytest.approx(
        [theirs.precision(), theirs.recall(), theirs.f_measure()]
    )


def test_other_ways_to_mark_chunks():
    assert list(spans(["S-A", "B-A", "E-A", "I-A", "U-B"])) == [
        ("A", 0, 1),
        ("A", 1, 3),
        ("A", 3, 4),
        ("B", 4, 5),
    ]
    assert list(spans(["I", "I", "B", "O"])) == [("", 0, 2), ("", 2, 3)]
    assert are_chunk_tags({"I", "O", "B"})
    assert not any(map(are_chunk_tags, [{"O"}, {"B", "S"}, {"B-NP", "NN"}]))
