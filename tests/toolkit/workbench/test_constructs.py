"""The workbench on rules that do more than prune or tag their target."""

import io
import json
import re
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_actions import ActionMaker

from tagloom import Grammar, TagloomError, workbench
from tagloom.workbench.runs.engine_trace import text_of

STREAM = "^the/the<det>$ ^old/old<adj>/old<n>$ ^can/can<n>/can<v>$"
GOLD = "^the/the<det>$ ^old/old<adj>$ ^can/can<n>$"


@pytest.fixture
def trace(write):
    def run(rules, text=STREAM, **options):
        source = io.BytesIO(text.encode())
        return workbench.trace(source, rules=write("g.cg3", rules), **options)["sentences"]

    return run


def story(tokens):
    """Each token's word, its steps, and what is left of it."""

    def told(step):
        changes = [f"-{r}" for r in step["removed"]] + [f"+{r}" for r in step["added"]]
        return " ".join([step["action"], *changes, *filter(None, [step.get("effect")])])

    return [(t["word"], *map(told, t["steps"]), t["left"] and len(t["left"])) for t in tokens]


THE, OLD, CAN = ("the", 1), ("old", 2), ("can", 2)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("COPY (x) (v) ;", [THE, OLD, ("can", 'COPY +"can" v x', 3)]),
        ("PROTECT (v) ; REMOVE (v) ;", [THE, OLD, ("can", 'PROTECT protected "can" v', 2)]),
        (
            "REMOVE DELAYED (v) ; RESTORE DELAYED (v) (n) ;",
            [THE, OLD, ("can", 'REMOVE -"can" v', 'RESTORE +"can" v', 2)],
        ),
        ("REMOVE IGNORED (v) ;", [THE, OLD, ("can", 'REMOVE -"can" v ignored until the end', 2)]),
        (
            "SETVARIABLE (x) (*) (det) ; SELECT (v) (0 (VAR:x)) ;",
            [("the", "SETVARIABLE", 1), OLD, ("can", 'SELECT -"can" n', 1)],
        ),
        ("JUMP (on) (det) ; REMOVE (v) ; ADD:on (x) (x) ;", [("the", "JUMP", 1), OLD, CAN]),
        (
            "REMOVE (det) (2A (v)) ; ADD (x) (det) (2A (v)) ;",
            [("the", "ADD acted on +2 can", 1), OLD, ("can", 'ADD -"can" v +"can" v x', 2)],
        ),
        (
            "WITH (det) (1 (adj)) { ADD (x) (*) ; SELECT _C1_ + (adj) ; } ;",
            [("the", "WITH", 'ADD -"the" det +"the" det x', 1), ("old", 'SELECT -"old" n', 1), CAN],
        ),
        (
            'MERGECOHORTS ("<x>" "x" y) (adj) WITH (1 (v)) ;',
            [
                THE,
                ("old", "MERGECOHORTS merged into x", None),
                ("x", 1),
                ("can", "MERGECOHORTS merged into x", None),
            ],
        ),
        (
            'SPLITCOHORT ("<a>" "a" x "<b>" "b" y) (adj) ;',
            [THE, ("old", "SPLITCOHORT split into a b", None), ("a", 1), ("b", 1), CAN],
        ),
        (
            "COPYCOHORT (x) (det) - (x) TO AFTER (1 (adj)) ;",
            [("the", "COPYCOHORT put a copy of the after old", 1), OLD, THE, CAN],
        ),
        ("MOVE (det) AFTER (2 (v)) ;", [OLD, CAN, ("the", "MOVE moved after can", 1)]),
        (
            "SWITCH (det) WITH (2 (v)) ;",
            [("can", "SWITCH moved to the start", 2), OLD, ("the", "SWITCH moved after old", 1)],
        ),
        (
            'PARENTHESES = ("<old>" "<old>") ; SELECT (n) (-1 (det)) (0 (v)) ;',
            [THE, OLD, ("can", 'SELECT -"can" v', 1)],
        ),
    ],
)
def test_the_steps_of_each_kind_of_rule(trace, rules, expected):
    (tokens,) = trace(rules)
    assert story(tokens) == expected


def test_a_cohort_that_is_acted_on_from_afar_shows_the_target(trace):
    ((_, _, can),) = trace("ADD (x) (det) (1 (adj) LINK 1A (v)) ;")
    context = [(seen["offset"], seen["word"]) for seen in can["steps"][0]["context"]]
    assert context == [(-2, "the"), (-1, "old"), (0, "can")]


@pytest.mark.parametrize(
    ("rules", "reason", "test"),
    [
        ("PROTECT (v) ; REMOVE:it (v) ;", "protected", None),
        ("REMOVE:it ENCL_INNER (v) ;", "enclosure", None),
        ("JUMP (on) (det) ; REMOVE:it (v) ; ADD:on (x) (x) ;", "not reached", None),
        ("WITH (x) { REMOVE:it (v) ; } ;", "block", None),
        ("WITH (v) { REMOVE:it (v) (-1 (x)) ; } ;", "test", "(-1 (x))"),
        ("WITH:it (v) (-1 (x)) { REMOVE (v) ; } ;", "test", "(-1 (x))"),
        ("MOVE:it (v) (-1 (x)) AFTER (-2 (det)) ;", "test", "(-1 (x))"),
        ("MOVE:it (v) (-1 (adj)) AFTER (-2 (x)) ;", "no partner", None),
        ("REMOVE:it (v) (0 (VAR:x)) ;", "test", "(0 (VAR:x))"),
        ("REMOVE:it (v) (0t (v)) ;", "test", "(0t (v))"),
        ("RESTORE:it (x) (v) ;", "nothing to do", None),
    ],
)
def test_why_not(trace, cli, write, rules, reason, test):
    miss = trace(rules, why_not="it")[0][2]["why_not"]
    assert (miss["reason"], miss.get("test")) == (reason, test)
    write("in", STREAM)
    assert "    why not: " in cli("trace", "-g", "g.cg3", "in", "--why-not", "it")[1]


@pytest.mark.parametrize(
    "text",
    [
        "[<STREAMCMD:SETVAR:x>]^can/can<n>/can<v>$",
        '<STREAMCMD:SETVAR:x>\n"<can>"\n\t"can" n\n\t"can" v\n',
    ],
)
def test_a_variable_from_the_stream(trace, text):
    assert trace("SELECT (n) (0 (VAR:x)) ;", text)[0][0]["left"] == ['"can" n']


def test_a_word_keeps_the_variables_and_forms_that_other_windows_give_it(trace):
    text = "^the/the<det>$^./.<sent>$ ^a/a<x>$^./.<sent>$ ^can/can<n>/can<v>$^./.<sent>$ ^b/b<x>$"
    head = 'DELIMITERS = "<.>" ;'
    rules = head + "SETVARIABLE (x) (*) (det) ; SELECT (n) (0 (VAR:x)) ;"
    assert trace(rules, text, word="can")[0][0]["left"] == ['"can" n']
    rules = head + 'SPLITCOHORT ("<th>" "th" y "<e>" "e" y) (det) ;'
    assert [t["word"] for t in trace(rules, text, word="e")[0]] == ["the", "th", "e", "."]


@pytest.mark.parametrize(
    "features",
    [
        "copy protect hidden iff attach edits mappings star beside sections",
        "variables commands flush jump blocks text arguments output",
        "merge split clone move cohorts ignore enclosures delimit reaching attach",
    ],
)
def test_a_trace_and_a_report_end_on_what_the_grammar_gives(features, write, trace):
    compared = []

    @settings(max_examples=20)
    @given(st.integers())
    def holds(seed):
        maker = ActionMaker(Random(seed), features)
        rules, text, version = maker.grammar(4), maker.stream(16), maker.pick("1.3.9", "1.6")
        grammar = Grammar.from_string(rules, split_mappings=True, cg3_version=version)
        try:
            cohorts = grammar.cohorts(text)
        except TagloomError as error:
            if "never" not in str(error):
                raise
            return
        tokens = [token for window in trace(rules, text, cg3_version=version) for token in window]
        assert [
            (t["word"], sorted(re.sub('"', "", left) for left in t["left"]))
            for t in tokens
            if t["left"] is not None
        ] == [(cohort.form, sorted(map(text_of, cohort.readings))) for cohort in cohorts]
        acted = {step["rule"]["line"] for token in tokens for step in token["steps"]}
        counted = reported(write, rules, text, None, cg3_version=version)
        assert {r["line"] for r in counted if r["fired"]} <= acted
        compared.append(acted)

    holds()
    assert sum(map(bool, compared)) >= 10


def test_a_restored_reading_has_its_step_under_either_version(trace):
    for version in ("1.3.9", "1.6"):
        tokens = trace("REMOVE (adj) ; RESTORE (adj) (n) ;", cg3_version=version)[0]
        assert [step["action"] for step in tokens[1]["steps"]] == ["REMOVE", "RESTORE"]


def reported(write, rules, text=STREAM, gold=GOLD, **options):
    page, gold = write("r.html", ""), gold and io.BytesIO(gold.encode())
    rules = write("g.cg3", rules)
    workbench.report(io.BytesIO(text.encode()), page, rules=rules, gold=gold, **options)
    return json.loads(re.search(r'\{"subject".*\}', page.read_text("utf-8"))[0])["rules"]


@pytest.mark.parametrize(
    ("rules", "counts"),
    [
        ("COPY (x) (det) ;", [(1, 0, 1)]),
        ("PROTECT (n) ; REMOVE (n) ; UNPROTECT (n) ;", [(2, 0, 0), (0, 0, 0), (2, 0, 0)]),
        ("REMOVE (adj) ; RESTORE (adj) (n) ;", [(1, 0, 0), (1, 1, 0)]),
        ("REMOVE IGNORED (v) ; REMOVE DELAYED (adj) ;", [(1, 0, 0), (1, 0, 1)]),
        (
            "SELECT (n) ; SETVARIABLE (x) (*) (n) ; JUMP (END) (n) ;",
            [(2, 1, 1), (2, 0, 0), (2, 0, 0)],
        ),
        ("WITH (det) (2 (v)) { REMOVE _C1_ + (v) ; } ;", [(1, 0, 0), (1, 1, 0)]),
        ('MERGECOHORTS ("<x>" "x" y) (adj) WITH (1 (v)) ;', [(2, 0, 2)]),
        ('SPLITCOHORT ("<a>" "a" x "<b>" "b" y) (adj) ;', [(1, 0, 1)]),
        (
            'REMOVE (v) ; COPYCOHORT (x) (n) - (x) (0 ("can")) TO BEFORE (-1 (*)) ;',
            [(1, 1, 0), (1, 0, 0)],
        ),
        ("SWITCH (det) WITH (2 (v)) ; REMOVE (v) ;", [(2, 0, 0), (1, 1, 0)]),
    ],
)
def test_what_a_report_counts(write, rules, counts):
    assert [(r["fired"], r["fixed"], r["broke"]) for r in reported(write, rules)] == counts


def differences(write, old, new):
    result = workbench.diff(write("a.cg3", old), write("b.cg3", new), io.BytesIO(STREAM.encode()))
    return [
        (
            group["edit"],
            (group["new"] or group["old"])["text"].split()[0],
            *tuple((token["word"], token["new"]) for token in group["tokens"]),
        )
        for group in result["rules"]
    ]


def test_a_diff_shows_a_move(write, cli):
    moved = ("the", '"the" det ; moved after can')
    assert differences(write, "", "MOVE (det) AFTER (2 (v)) ;") == [("added", "MOVE", moved)]
    write("in", STREAM)
    assert re.search(r"\[the\].* moved after can\n", cli("diff", "a.cg3", "b.cg3", "in")[1])
    assert re.search(r"\[the\].* no longer moved\n", cli("diff", "b.cg3", "a.cg3", "in")[1])


def test_a_diff_blames_the_rule_that_was_edited(write):
    block, can = "WITH (v) {{ ADD (x) (det) ; {} }} ;".format, ("can", '"can" n')
    assert differences(write, block(""), block("REMOVE (v) ;")) == [("added", "REMOVE", can)]
    both = differences(write, "", "PROTECT (n) (0 (v)) ; COPY (x) (v) ;")
    assert both == [
        ("added", "COPY", ("can", '"can" n | "can" v | "can" v x')),
        ("added", "PROTECT"),
    ]
    rest = "REMOVE (v) ; ADD:on (x) (x) ;"
    for guard in "PROTECT (v) ;", "JUMP (on) (det) ;":
        found = differences(write, guard + rest, rest)
        assert found == [("removed", guard.split()[0], can)]


def test_examples_name_the_words_that_rules_leave(write):
    rules = f"""MOVE (det) AFTER (1 (adj)) ; SPLITCOHORT ("<a>" "a" x "<b>" "b" y) (v) ;
#> {STREAM} => old the/det a/x b/y
#> {STREAM} => old the a/y b
#> {STREAM} => the/det old can
#> {STREAM} => the/det old a b
"""
    result = workbench.run_tests(write("g.cg3", rules))
    assert [(failure["line"], failure["message"]) for failure in result["failures"]] == [
        (3, 'a is "a" x, and should be y'),
        (
            5,
            "the words after => should be those before it: the old can; "
            "or those that the rules leave: old the a b",
        ),
    ]


def test_each_command_takes_the_version_of_cg3(write, cli, model):
    write("g.cg3", "SUBSTITUTE (*) (x) (det) ;\n#> ^a/a<det>$ => a/x\n")
    write("none.cg3", ""), write("in", STREAM)
    write("case/input.txt", "^a/a<det>$"), write("case/expected.txt", "^a/a<det><x>$")
    for flags, is_newer in ([], False), (["--cg3-version", "1.6"], True):
        assert ('"the" det x' in cli("trace", "-g", "g.cg3", "in", *flags)[1]) == is_newer
        assert ("1 changed" in cli("diff", "none.cg3", "g.cg3", "in", *flags)[1]) == is_newer
        assert ('"fired":1' in cli("report", "-g", "g.cg3", "in", "-o", "-", *flags)[1]) == is_newer
        passed = cli("test", "g.cg3", "case", "-g", "g.cg3", *flags)[1]
        assert passed.endswith("2 passed, 0 failed\n" if is_newer else "0 passed, 2 failed\n")
    with pytest.raises(TagloomError, match="--cg3-version is for Constraint Grammar on a stream"):
        workbench.trace(io.BytesIO(b"to"), model=model(""), cg3_version="1.6")
