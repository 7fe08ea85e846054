import io
import json

import pytest
from harness import rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

from tagloom import workbench
from tagloom.workbench.commands.check import Checker

# Each file has one fault. Those with Penn tags are checked against a model that has them.
BROKEN = [
    ("NN -> VB IF (-1 TO)", "1:20", "a semicolon is missing"),
    ("NN -> VB IF (-1 TO)\nVB -> NN ;", "1:20", "a semicolon is missing"),
    ("NN -> VB IF (-1 TO) VB -> NN ;", "1:20", "a semicolon is missing"),
    (
        "LIST Noun = NN\nLIST Verb = VB ;\nNoun -> VB IF (1 Verb) ;",
        "1:15",
        "a semicolon is missing",
    ),
    ("LIST Noun = NN\nNoun -> VB ;", "1:15", "a semicolon is missing"),
    ("SET Noun = NN OR VB\nREMOVE Noun ;", "1:20", "a semicolon is missing"),
    ("NN -> VB IF (-1 TO ;", "1:13", "this bracket is not closed; add a )"),
    ("NN -> VB IF (-1 TO (1 DT) ;", "1:13", "this bracket is not closed"),
    ("NN -> VB IF (-1 TO\nVB -> NN ;", "1:13", "this bracket is not closed"),
    ("NN -> VB IF (-1 TO)) ;", "1:20", "this bracket closes nothing"),
    ("NN -> VB IF -1 TO) ;", "1:13", "a test stands in brackets"),
    ("NN -> VB IF (TO) ;", "1:14", "expected a position such as -1"),
    ("NN -> VB IF (-1) ;", "1:16", "expected a tag or a set"),
    ("NN -> VB FI (-1 TO) ;", "1:10", "expected IF"),
    ("NN -> VB IFF (-1 TO) ;", "1:10", "did you mean IF?"),
    ("NN -> VB IF (NTO 1 TO) ;", "1:14", "did you mean NOT?"),
    ("NN -> VB IF (1 TO LNK 1 DT) ;", "1:19", "did you mean LINK?"),
    ("NN -> VB IMMEDATE IF (1 TO) ;", "1:10", "did you mean IMMEDIATE?"),
    ("REMOEV VB IF (-1 DT) ;", "1:1", "unknown keyword REMOEV; did you mean REMOVE?"),
    ("SELCT NN ;", "1:1", "did you mean SELECT?"),
    ("SECTON\nREMOVE VB ;", "1:1", "did you mean SECTION?"),
    ("LSIT Noun = NN VB ;\nNoun -> TO ;", "1:1", "did you mean LIST?"),
    ("LIST Noun NN ;\nNoun -> TO ;", "1:11", "expected ="),
    ("LIST Noun = ;\nNoun -> TO ;", "1:13", "expected a tag"),
    ("REMOVE VB IF (-1* DT BARIER NN) ;", "1:22", "did you mean BARRIER?"),
    ("LIST Noun = NN ;\nVB -> TO IF (1 Nuon) (2 Noun) ;", "2:16", "did you mean Noun?"),
    ("NN -> VBB ;", "1:7", "VBB is neither a set nor a tag of this model; did you mean VB?"),
    ("nn -> VB ;", "1:1", "did you mean NN?"),
    ("NN -> VB IF (-1 “<to>”) ;", "1:17", "curly quote; use a straight one"),
    ('NN -> VB IF (-1 "<to>”) ;', "1:17", "curly quote"),
    ("NN -> VB IF (-1 „<to>“) ;", "1:17", "curly quote"),
    ("NN -> VB IF (-1 ‘<to>’) ;", "1:17", "curly quote"),
    ("NN -> VB IF (–1 TO) ;", "1:14", "this is a dash"),
    ("NN → VB IF (-1 TO) ;", "1:4", "write the arrow as"),
    ("NN => VB IF (-1 TO) ;", "1:4", "write the arrow as"),
    ("NN --> VB IF (-1 TO) ;", "1:4", "write the arrow as"),
    ("NN -> VB IF (1…3 TO) ;", "1:14", "this is an ellipsis"),
    ('NN -> VB IF (-1 "<to>) ;', "1:17", "this quote is not closed"),
    ('NN -> VB IF (-1 "to") ;', "1:17", 'for the word, write "<to>"'),
    ("NN -> VB IF (0 <sufix:s>) ;", "1:16", "did you mean suffix?"),
    ('NN -> VB IF (0 "<[a>"r) ;', "1:16", "this is not a regular expression"),
    ("NN -> VB IF (3..1 TO) ;", "1:14", "write 1..3"),
    ("NN -> VB IF (-16..-1 TO LINK 16 DT) ;", "1:1", "this rule alone needs a transducer"),
    ("TEMPLATE Det = (-1 DT ;\nREMOVE VB IF (T:Det) ;", "1:16", "this bracket is not closed"),
    ("INCLUDE nowhere.rules ;", "1:9", "there is no file nowhere.rules"),
    ("SETPARENT NN TO (1 VB) ;", "1:1", "SETPARENT is not supported"),
    ("NN VB PREVTAG TO\nNN VB PREVTAGG TO", "2:7", "did you mean PREVTAG?"),
    ("NN VB PREVTAG TO\nNN VB SURROUNDTAG TO", "2:21", "the rule stops short"),
    ("NN -> VB IF " + "(" * 500 + "1 TO" + ")" * 500 + " ;", "1:63", "nested more than 50 deep"),
]


@pytest.mark.parametrize(("text", "place", "cause"), BROKEN, ids=range(len(BROKEN)))
def test_a_broken_file_gets_one_error_with_place_caret_and_cause(
    cli, write, model, monkeypatch, text, place, cause
):
    # To reach the real limit takes seconds, and test_limits.py does that.
    monkeypatch.setattr("tagloom.compiler.fst.cascade.RULE_LIMIT", 20_000)
    write("f.rules", text)
    code, output = cli("check", "f.rules", "-m", model(""))
    lines = output.split("\n")
    (at,) = (n for n, line in enumerate(lines) if ": error: " in line)
    assert (code, lines[at].partition(": error: ")[0]) == (1, f"f.rules:{place}")
    assert cause in lines[at]
    line, column = map(int, place.split(":"))
    marked = lines[at + 1].ljust(200)[lines[at + 2].index("^")]
    assert marked == text.split("\n")[line - 1].ljust(200)[column - 1]


def test_one_run_gives_every_error_and_the_warnings_too(cli, write, model):
    text = "LIST Idle = NN ;\nNNN -> VBB IF (1 TOO)\nREMOV VB ;\n" + "NN -> ;\n" * 30
    write("f.rules", text)
    found = json.loads(cli("check", "f.rules", "-m", model(""), "--json")[1])
    places = [(f["line"], f["column"], f["severity"][0]) for f in found]
    assert places[:6] == [
        (1, 6, "w"),
        (2, 1, "e"),
        (2, 8, "e"),
        (2, 18, "e"),
        (2, 22, "e"),
        (3, 1, "e"),
    ]
    assert len(places) == 36


@pytest.mark.parametrize(
    ("text", "place", "kind", "words"),
    [
        ("LIST Idle = a ;\nA -> B ;", (1, 6), "unused", "the set Idle is unused"),
        ("LIST X = a ;\nLIST X += b ;\nA -> B ;", (1, 6), "unused", "the set X is unused"),
        ("TEMPLATE X = (1 (a)) ;", (1, 10), "unused", "the template X is unused"),
        ("LIST X = A ;\nLIST X = A ;\nX -> B ;", (2, 6), "redefined", "defined on line 1"),
        ("A -> B IF (-1 B) ;\nA -> B IF (-1 B) ;", (2, 1), "duplicate", "of the one on line 1"),
        ("A -> B ;\nA -> B ;", (2, 1), "duplicate", "line 1, and can never fire"),
        (
            "SECTION\nREMOVE (a) (1C (b)) ;\nSECTION\nREMOVE (a) (1C (b)) ;",
            (4, 1),
            "duplicate",
            "2",
        ),
        ("A -> B IF (1 C) (NOT 1 C) ;", (1, 1), "contradictory", "its tests contradict"),
        ("A -> B IF (1 C) ;\nA -> D IF (1 C) (2 C) ;", (2, 1), "dead", "after the rule on line 1"),
        ("REMOVE (a) ;\nREMOVE (a) (1 (b)) ;", (2, 1), "dead", "after the rule on line 1"),
        (
            "A -> B IF (1 C) ;\nB -> A IF (1 C) ;",
            (1, 1),
            "undone",
            "line 2, which puts the old tag",
        ),
        ("LIST Verb = V ;\nVerb -> B IF (1 Vreb) ;", (2, 17), "unknown-set", "did you mean Verb?"),
        ("LIST X = a\nSELECT (b) ;\nREMOVE X ;", (2, 1), "reading", "is a semicolon missing"),
        ("SELECT (a) (1 (b))\nREMOVE (c) ;", (1, 19), "reading", "a semicolon is missing"),
        ("ANCHOR a ; ANCHOR b ; JUMP (b) (x) ;", (1, 8), "unused", "the anchor a is unused"),
        ("SELECT (a) (1 (b) LINK jC1 (c)) ;", (1, 1), "idle", "outside the block of a WITH"),
        ("SELECT ENCL_INNER (a) ;", (1, 1), "idle", "the grammar has no PARENTHESES"),
    ],
)
def test_a_warning_fails_only_with_strict(cli, write, text, place, kind, words):
    (found,) = workbench.check(write("f.rules", text))
    assert (found["severity"], found["line"], found["column"]) == ("warning", *place)
    assert (found["kind"], words in found["message"]) == (kind, True)
    assert (cli("check", "f.rules")[0], cli("check", "f.rules", "--strict")[0]) == (0, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SUBSTITUTE (*) (x) (a) ;", "SUBSTITUTE (*) does nothing in CG-3 1.3.9"),
        ("REMCOHORT IGNORED (a) ;", "only hides it in 1.6"),
        ("COPY (x) EXCEPT (/b|c/r) (a) - (x) ;", "a pattern after EXCEPT"),
        ("ADD (x) (a) (1CA (b)) ;", "the position A"),
        ("ADD (@x) (a) ; ADD (y) (a) ;", "goes after a mapping tag"),
    ],
)
def test_a_note_says_where_the_version_of_cg3_changes_the_output(cli, write, text, words):
    (found,) = workbench.check(write("g.cg3", text))
    assert (found["severity"], found["kind"], words in found["message"]) == (
        "note",
        "version",
        True,
    )
    code, output = cli("check", "g.cg3", "--strict")
    assert (code, output.split("\n")[-2]) == (0, "0 errors, 0 warnings, 1 note")
    write("in.cg", '"<1>"\n\t"1" a b c\n"<2>"\n\t"2" b\n\t"2" b c\n')
    older, newer = (
        cli("apply", "-g", "g.cg3", "--cg3-version", v, "in.cg") for v in ("1.3.9", "1.6")
    )
    assert older[0] == newer[0] == 0
    assert older[1] != newer[1]


def test_rules_that_depend_on_the_version_in_one_way_share_a_note(write):
    text = "".join(f"SUBSTITUTE (*) (x{n}) (a) ;\n" for n in range(9)) + "ADD (y) (a) (1A (b)) ;"
    (found,) = workbench.check(write("g.cg3", text))
    assert found["line"] == 1
    assert (
        "(also line 2 and line 3 and line 4 and line 5 and line 6 and 3 more)" in found["message"]
    )


def test_the_new_places_of_a_set_count_as_uses_and_blocks_hold_no_duplicates(write):
    text = """LIST A = a ; LIST B = b ; LIST C = c ; LIST D = d ; LIST E = e ; LIST F = f ;
    ADD (<{$$A}{$$B}>v) (x) ; RESTORE C (x) ; MOVE (x) AFTER (1 D) ; COPY (y) EXCEPT E (SET:F) ;
    WITH (x) { REMOVE (y) ; } ; WITH (x) { REMOVE (z) ; REMOVE (y) ; } ;"""
    assert [each["kind"] for each in workbench.check(write("g.cg3", text))] == ["version"]


def test_a_sound_file_passes_even_with_strict(cli, write):
    write("sets.cg3", "LIST Spare = x ;\nLIST Num = sg pl ;")
    write("g.cg3", "INCLUDE sets.cg3 ;\nLIST N = n ;\nSELECT N + $$Num IF (-1 $$Num) ;")
    assert cli("check", "g.cg3", "--strict") == (0, "0 errors, 0 warnings\n")


def test_a_rule_that_was_learned_twice_is_no_duplicate_but_a_copy_of_it_is(write):
    text = "".join(f"A -> B IF (-1 B) ; # score {score}\n" for score in (9, 4, 4))
    assert [(f["line"], f["kind"]) for f in workbench.check(write("f", text))] == [(3, "duplicate")]


def test_a_new_copy_of_en_passes_even_with_strict(cli):
    cli("init", "my")
    assert cli("check", "my", "--strict") == (0, "0 errors, 0 warnings\n")


def test_a_file_in_a_model_is_checked_after_the_models_other_files(write, model):
    folder = model("NN -> VB IF (-1 TO) ;")
    write("m/tagger.toml", 'rules = ["r.rules", "more.rules"]')
    more = write("m/more.rules", "NN -> MD IF (-1 TO) (0 <known>) ;")
    (found,) = workbench.check(more)
    assert f"after the rule on line 1 of {folder / 'r.rules'}" in found["message"]
    assert (workbench.check(folder), workbench.check(folder / "r.rules")) == ([found], [])


def test_brills_own_list_has_no_error_and_a_dead_rule(brill_files):
    found = workbench.check(brill_files / "en-context.txt")
    assert {each["severity"] for each in found} == {"warning"}
    assert [each["line"] for each in found if each["kind"] == "dead"] == [83]


@settings(max_examples=60)
@given(rule_lists(most=3), st.data())
def test_damaged_rules_get_findings_at_real_places_in_plain_words(tmp_path_factory, text, data):
    for _ in range(2):
        at = data.draw(st.integers(0, len(text)))
        junk = data.draw(
            st.sampled_from(["", *'()";\\#\n=“\0', " LIST ", " SELECT ", "\nSET x = "])
        )
        text = text[:at] + junk + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "damaged.rules"
    path.write_text(text, "utf-8")
    for found in workbench.check(path):
        assert 0 < found["column"] <= len(text.split("\n")[found["line"] - 1]) + 1
        assert not any(name in found["message"] for name in ("_OPEN", "_SEMI", "NAME", "Token"))


LATE = "REMOVE (a) (1 (b)) (NOT 1 (b)) ;\nREMOVE (c) ;\nREMOVE (c) ;\nLIST Spare = d ;\n"


def test_the_proofs_keep_to_a_budget_and_say_how_many_rules_they_left(cli, write):
    path = write("g.cg3", "".join(f"REMOVE (a{n}) (1 (b)) (NOT 1 (b)) ;\n" for n in range(40)))
    note, *proved = workbench.check(path, budget=0.002)
    assert (note["severity"], note["kind"], note["line"]) == ("note", "budget", 0)
    assert 0 < len(proved) == 40 - note["unreached"]
    assert [found["kind"] for found in workbench.check(path)] == ["contradictory"] * 40
    assert cli("check", "g.cg3", "--budget", "inf")[1].endswith("0 errors, 40 warnings\n")
    code, output = cli("check", "g.cg3", "--budget", "0", "--strict")
    assert (code, "g.cg3: note: the proofs did not reach 40 of 40 rules" in output) == (0, True)
    assert json.loads(cli("check", "g.cg3", "--budget", "0", "--json")[1])[0]["unreached"] == 40
    for budget in -1, float("nan"):
        with pytest.raises(ValueError, match="the budget is a number from 0 up"):
            workbench.check(path, budget=budget)


def test_what_reading_shows_comes_before_any_proof(write):
    tried = []
    batches = Checker(write("g.cg3", LATE)).batches(1, lambda *counts: tried.append(counts))
    assert [([found.kind for found in batch], len(tried)) for batch in batches] == [
        (["unused"], 0),
        (["duplicate"], 0),
        (["contradictory"], 3),
    ]
    assert tried == [(1, 3), (2, 3), (3, 3)]


def test_progress_is_shown_only_on_a_terminal_and_then_cleared(cli, write, monkeypatch):
    write("g.cg3", LATE)
    for is_terminal in False, True:
        errors = io.StringIO()
        errors.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr("sys.stderr", errors)
        assert "line 2, and can never fire" in cli("check", "g.cg3")[1]
        shown = errors.getvalue()
        assert ("proving rule 1 of 3" in shown, shown.endswith(" \r")) == (is_terminal,) * 2
