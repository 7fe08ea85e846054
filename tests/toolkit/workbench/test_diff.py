import pytest

import tagloom
from tagloom import TagloomError, workbench

GOLD = "to/TO race/VB ./.\nthe/DT race/NN ./.\nthe/DT can/NN\nto/TO run/NN\n"
STREAM = '"<the>"\n\t"the" det\n"<can>"\n\t"can" n\n\t"can" v\n"<fish>"\n\t"fish" n\n\t"fish" v\n'
RIGHT = '"<the>"\n\t"the" det\n"<can>"\n\t"can" n\n"<fish>"\n\t"fish" v\n'


def summary(result):
    return [
        (
            group["edit"],
            (group["new"] or group["old"] or {}).get("line"),
            [(t["kind"], t["word"], t["indirect"]) for t in group["tokens"]],
        )
        for group in result["rules"]
    ]


@pytest.fixture
def compared(model, write):
    return lambda old, new: workbench.diff(
        model(old, "old"), model(new, "new"), write("gold", GOLD)
    )


def test_an_added_rule_with_what_it_fixed_broke_and_changed(compared, tmp_path):
    result = compared("", "* -> VB IF (-1 TO OR DT) ;")
    tokens = [("fixed", "race", False), ("broken", "race", False), ("changed", "can", False)]
    assert summary(result) == [("added", 1, tokens)]
    assert [result[kind] for kind in ("fixed", "broken", "changed", "tokens")] == [1, 1, 1, 10]
    assert (
        result["accuracy"]["new"]
        == tagloom.evaluate(tmp_path / "new", tmp_path / "gold")["accuracy"]
    )
    first = result["rules"][0]["tokens"][0]
    assert (first["left"], first["right"], first["old"], first["new"]) == (
        ["to"],
        ["."],
        "NN",
        "VB",
    )


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("NN -> VB IF (-1 TO) ;", "", [("removed", 1, [("broken", "race", False)])]),
        (
            "NN -> VB IF (-1 MD) ;",
            "\nNN -> VB IF (-1 TO) ;",
            [("changed", 2, [("fixed", "race", False)])],
        ),
        ("NN -> VB IF (-1 TO) ;", "# moved down\nNN -> VB IF (-1 TO) ;", []),
        ("", "NN -> VB IF (-1 MD) ;", [("added", 1, [])]),
        ("", "REMOVE MD IF (-1 DT) ;", [("added", 1, [("fixed", "can", False)])]),
        (
            "LIST X = MD ;\nNN -> VB IF (-1 X) ;",
            "LIST X = MD TO ;\nNN -> VB IF (-1 X) ;",
            [("changed", 2, [("fixed", "race", False)])],
        ),
        (
            "DT -> TO IF (1 NN) (1 <<<) ;",
            "MD -> NN ;\nDT -> TO IF (1 NN) (1 <<<) ;",
            [("added", 1, [("broken", "the", True), ("fixed", "can", False)])],
        ),
        (
            "MD -> NN ;\nTO -> TO ;\nDT -> TO IF (1 MD) ;",
            "DT -> TO IF (1 MD) ;\nMD -> NN ;\nTO -> TO ;",
            [("moved", 1, [("broken", "the", False)])],
        ),
        ("", "NN +> VB IF (-1 TO) ;", [("added", 1, [("fixed", "race", False)])]),
    ],
)
def test_a_change_is_put_down_to_the_edit_behind_it(compared, old, new, expected):
    assert summary(compared(old, new)) == expected


def test_a_change_in_the_lexicon_is_put_down_to_no_rule(model, write):
    old, new = model("", "old", "race NN\nto TO VB"), model("", "new", "race VB\nto TO NN")
    result = workbench.diff(old, new, write("gold", "to/TO race/VB"))
    assert summary(result) == [("other", None, [("fixed", "race", False)])]


def test_grammars_on_a_stream_with_and_without_right_answers(write):
    old, new = write("old.cg3", "LIST N = n ;"), write("new.cg3", "SELECT (n) ;")
    stream, gold = write("in", STREAM), write("gold", RIGHT)
    kinds = [("fixed", "can", False), ("broken", "fish", False)]
    assert summary(workbench.diff(old, new, stream, gold=gold)) == [("added", 1, kinds)]
    assert workbench.diff(old, new, stream)["changed"] == 2
    with pytest.raises(TagloomError, match=r'gold: cohort 3 is "<fist>" here, and "<fish>" in'):
        workbench.diff(old, new, stream, gold=write("gold", RIGHT.replace("<fish>", "<fist>")))


def test_added_and_removed_cohorts_stay_in_line(write):
    new = write("new.cg3", 'ADDCOHORT ("<a>" "a" x) AFTER (det) ;\nREMCOHORT ("fish") ;')
    result = workbench.diff(write("old.cg3", "SECTION"), new, write("in", STREAM))
    assert [(t["word"], t["new"]) for group in result["rules"] for t in group["tokens"]] == [
        ("the", '"the" det ; "<a>" "a" x'),
        ("fish", "(removed)"),
    ]


def test_lists_alone_on_tagged_text(cli, write):
    write("old", "A B PREVTAG C\n"), write("new", "A -> B IF (-2..-1 C) ;")
    write("in", "c/C a/A a/A\n"), write("gold", "c/C a/B a/B\n")
    code, output = cli("diff", "old", "new", "in", "--gold", "gold")
    assert (code, output.split("\n")[:2]) == (
        0,
        ["changed new:1  A -> B IF (-2..-1 C) ;", "    was old:1  A B PREVTAG C"],
    )
    assert output.endswith("1 fixed, 0 broken, 0 changed of 3 tokens; accuracy 66.67% → 100.00%\n")


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (
            'A -> B IF (1 "<a>") ;\nA -> B IF (1 "<aa>") ;',
            "undecided: the search ran out of budget",
        ),
        (
            'A -> B IF (NEGATE NOT 1 "<aa?>"r) ;',
            "equivalent: they give the same tags on every input",
        ),
        (
            'A -> B IF (1 "<aa?>"r) (NOT -1 C) ;',
            "different: a shortest input is\n  input  x/C x/A a",
        ),
    ],
)
def test_lists_with_no_corpus(cli, write, monkeypatch, new, expected):
    monkeypatch.setattr("tagloom.compiler.proofs.equivalence._MAX_WIDTH", 4)
    write("old", 'A -> B IF (1 "<aa?>"r) ;'), write("new", new)
    code, output = cli("diff", "old", "new")
    assert (code, output[: len(expected)]) == (0, expected)


def test_a_chunker_is_not_compared_with_a_tagger(cli, write):
    write("chunks", "a DT B-NP\ndog NN I-NP\n\n" * 30)
    assert cli("train", "chunks", "--column=3", "--given=2", "-o", "chunker")[0] == 0
    for pair in (("en", "chunker"), ("chunker", "en")):
        code, output = cli("diff", *pair, "chunks", "--column=3")
        assert (code, "only one of them reads a given column" in output) == (1, True)


def test_what_needs_a_corpus_says_so(cli, model, write):
    model("REMOVE NN ;", "a"), model("", "b"), write("list", "A -> B ;"), write("raw", "Just text.")
    assert "constraints can only be compared on a text" in cli("diff", "a", "b")[1]
    assert "different columns, xpos and upos" in cli("diff", "en", "en-upos", "raw")[1]
    assert "compare two models, or two rule files" in cli("diff", "a", "list")[1]
    assert "text without tags, name its format with --from" in cli("diff", "a", "b", "raw")[1]
    assert cli("diff", "a", "b", "raw", "--from", "text")[0] == 0
