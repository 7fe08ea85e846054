import inspect
import io
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_actions import ActionMaker

import tagloom
from tagloom import Cohort, Grammar, Reading, TagloomError

RULES = 'DELIMITERS = "<.>" ;\nSELECT:noun (n) IF (-1 (det)) ;\n'
TEXT = '"<the>"\n\t"the" det\n"<can>"\n\t"can" v\n\t"can" n sg\n'
LEFT = '"<the>"\n\t"the" det\n"<can>"\n\t"can" n sg\n'
THE = Cohort("the", (Reading("the", ("det",)),))
VERB, NOUN = Reading("can", ("v",)), Reading("can", ("n", "sg"))
CAN = Cohort("can", (VERB, NOUN))


@pytest.fixture(scope="module")
def grammar():
    return Grammar.from_string(RULES)


def test_a_str_gives_a_str_and_cohorts_give_cohorts(grammar):
    assert grammar.apply(TEXT) == LEFT
    assert grammar.apply([THE, CAN]) == grammar.cohorts(TEXT) == [THE, Cohort("can", (NOUN,))]
    assert (grammar.apply(""), grammar.apply([]), grammar.cohorts("just text\n")) == ("", [], [])


def test_text_as_it_is_saved_on_windows(grammar):
    saved = Grammar.from_string("\ufeff" + RULES.replace("\n", "\r\n"))
    assert saved.apply("\ufeff" + TEXT.replace("\n", "\r\n")) == LEFT


def test_apertiums_format_with_sub_readings():
    grammar = Grammar.from_string("SELECT SUB:1 (vblex) ;", input_format="apertium")
    text = "[<b>]^dale/dar<vblex>+le<prn>/dale<ij>$ "
    assert grammar.apply(text) == "[<b>]^dale/dar<vblex>+le<prn>$ "
    left = [Cohort("dale", (Reading("le", ("prn",), Reading("dar", ("vblex",))),))]
    assert grammar.cohorts(text) == left
    assert grammar.apply([left[0]._replace(readings=(NOUN, *left[0].readings))]) == left


def test_cohorts_can_hold_what_no_format_can():
    odd = Cohort('a>"\n"<b', (Reading('" x', ("two words", "\ud800")),), static=("s",))
    grammar = Grammar.from_string("REMOVE (v) IF (-1 (s)) ;")
    assert grammar.apply(iter([odd, CAN, Cohort("unknown")])) == [
        odd,
        Cohort("can", (NOUN,)),
        Cohort("unknown"),
    ]


def test_a_trace_names_the_rules_and_keeps_what_they_removed():
    _, can = Grammar.from_string(RULES, trace=True).apply([THE, CAN])
    marked = [reading._replace(trace=("SELECT:2:noun",)) for reading in (NOUN, VERB)]
    assert can == Cohort("can", (marked[0],), removed=(marked[1],))


def test_it_takes_each_option_of_apply():
    keywords = [*inspect.signature(tagloom.apply).parameters.values()]
    keywords = keywords[[keyword.name for keyword in keywords].index("trace") :]
    assert Grammar.from_string(RULES, **{k.name: k.default for k in keywords}).apply(TEXT) == LEFT
    assert Grammar.from_string(RULES, like_cg3=True).apply(TEXT) == LEFT + "\n"
    two = "SECTION REMOVE (x) ;\nSECTION SELECT (n) ;"
    assert Grammar.from_string(two, sections=1).apply(TEXT) == TEXT


@pytest.mark.parametrize(
    "features",
    [
        "edits append mappings static levels hidden copy variables commands",
        "cohorts delimit spans ignore split merge move enclosures",
    ],
)
def test_every_way_in_gives_what_apply_gives_whatever_came_before(features, write):
    plain = Grammar.from_string("", split_mappings=True)

    @settings(max_examples=12)
    @given(st.integers())
    def holds(seed):
        maker = ActionMaker(Random(seed), features)
        rules = write("g.cg3", maker.grammar())
        options = {"split_mappings": True, "cg3_version": maker.pick("1.3.9", "1.6")}
        grammar = Grammar(rules, **options)
        for text in (maker.stream() for _ in range(3)):
            output = io.BytesIO()
            try:
                tagloom.apply(rules, io.BytesIO(text.encode()), output, **options)
            except TagloomError as error:
                with pytest.raises(TagloomError, match=re.escape(error.cause)):
                    grammar.apply(text)
                continue
            assert grammar.apply(text) == output.getvalue().decode()
            assert "".join(map(written, grammar.cohorts(text))) == "".join(
                line for line in grammar.apply(text).splitlines(True) if line[0] in '"\t'
            )
            cohorts = plain.cohorts(text)
            assert grammar.apply(cohorts) == grammar.cohorts("".join(map(written, cohorts)))

    holds()


def written(cohort):
    lines = [" ".join([f'"<{cohort.form}>"', *cohort.static])]
    for reading in cohort.readings:
        depth = 1
        while reading:
            lines.append("\t" * depth + " ".join([f'"{reading.lemma}"', *reading.tags]))
            reading, depth = reading.sub, depth + 1
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "earlier",
    [
        '"<the>"\n\t"the" det\n',
        '"<the>"\n\t"the" det\n"<.>"\n',
        '"<the>"\n\t"the" det\n<STREAMCMD:EXIT>\n"<the>"\n\t"the" det\n',
        "<STREAMCMD:IGNORE>\n",
    ],
)
def test_a_call_sees_nothing_of_the_one_before(earlier):
    grammar = Grammar.from_string('DELIMITERS = "<.>" ; SELECT (n) IF (-1*W (det)) ;')
    grammar.apply(earlier)
    assert grammar.apply(written(CAN) + written(THE) + written(CAN)) == written(CAN) + LEFT


def test_a_variable_lasts_for_one_call():
    grammar = Grammar.from_string("SETVARIABLE (seen) (*) (det) ; SELECT (n) IF (0 (VAR:seen)) ;")
    assert grammar.apply(TEXT) == LEFT
    for earlier in [THE, CAN], TEXT, "<STREAMCMD:SETVAR:seen>\n":
        grammar.apply(earlier)
        assert (grammar.apply([CAN]), grammar.apply(written(CAN))) == ([CAN], written(CAN))


def test_what_rules_ignore_is_returned():
    rules = 'REMOVE IGNORED (v) ; REMCOHORT IGNORED (det) ; SPLITCOHORT ("<a>" "a" "<b>" "b") (n) ;'
    grammar = Grammar.from_string(rules, cg3_version="1.6")
    forms = [cohort.form for cohort in grammar.apply([THE, CAN, THE, THE])]
    assert forms == ["the", "a", "b", "the", "the"]
    assert Grammar.from_string("REMOVE IGNORED (v) ; ADD (x) (*) ;").apply([CAN]) == [
        Cohort("can", (VERB, Reading("can", ("n", "sg", "x"))))
    ]


def test_an_error_has_its_place_and_spoils_no_later_call():
    grammar = Grammar.from_string(RULES, input_format="apertium")
    with pytest.raises(TagloomError, match=r"<text>:2:1: this \^ is not closed"):
        grammar.apply("^the/the<det>$\n^can")
    with pytest.raises(TypeError, match="cohort 2 must be a Cohort, not str"):
        grammar.apply([THE, "can"])
    with pytest.raises(TagloomError, match=r"<cohorts>:2:.*1,000 tags"):
        grammar.apply([THE, Cohort("x", (Reading("x", ("t",) * 2000),))])
    assert grammar.apply("^can/can<v>/can<n>$") == "^can/can<v>/can<n>$"
    assert grammar.apply([CAN]) == [CAN]


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (b"x", "a str or a list of cohorts, not bytes"),
        (THE, "a str or a list of cohorts, not Cohort"),
        ([Cohort("a", (Reading("a", "det"),))], "cohort 1 has the str 'det' for a tuple of tags"),
        ([Cohort("a", NOUN)], "a reading of cohort 1 must be a Reading, not str"),
        ([Cohort("a", (Reading("a", (1,)),))], "a tag of cohort 1 must be a str, not int"),
    ],
)
def test_what_is_not_a_stream(grammar, stream, message):
    with pytest.raises(TypeError, match=message):
        grammar.apply(stream)


def test_what_is_not_a_grammar_or_an_option():
    with pytest.raises(TagloomError, match=r"mine\.cg3:2:8: .*Missing"):
        Grammar.from_string("\nSELECT Missing ;", name="mine.cg3")
    with pytest.raises(TagloomError, match=r"this is a model.*tagloom\.load"):
        Grammar("en-fast")
    with pytest.raises(TagloomError, match="transformations, without any constraint"):
        Grammar.from_string("n -> v ;")
    with pytest.raises(TypeError, match="no option trase; did you mean trace"):
        Grammar.from_string(RULES, trase=True)
    with pytest.raises(ValueError, match="reads apertium or cg, not 'tsv'"):
        Grammar.from_string(RULES, input_format="tsv")


def test_transformations_run_after_the_constraints_on_a_str(write):
    rules, output = write("g.cg3", RULES + "det -> art ;"), io.BytesIO()
    grammar = Grammar(rules)
    tagloom.apply(rules, io.BytesIO(TEXT.encode()), output)
    assert grammar.apply(TEXT) == output.getvalue().decode()
    assert grammar.apply(TEXT).startswith(LEFT.replace("det", "art"))
    with pytest.raises(TagloomError, match="transformations run only from a str to a str"):
        grammar.apply([THE])


def test_threads_share_one(grammar):
    def run(number):
        text, cohorts = TEXT.replace("sg", f"t{number}") * 200, [THE, CAN] * 20
        return grammar.apply(text), grammar.apply(cohorts + [THE] * number)

    with ThreadPoolExecutor(6) as pool:
        for number, (text, cohorts) in enumerate(pool.map(run, range(60))):
            assert text == LEFT.replace("sg", f"t{number}") * 200
            assert cohorts == [THE, Cohort("can", (NOUN,))] * 20 + [THE] * number


def test_records_stay_right_when_the_engine_empties_its_store(grammar):
    readings = [Reading(f"{number:0>900}", (f"t{number}",)) for number in range(4000)]
    cohorts = [Cohort(r.lemma, (r,)) for r in readings]
    assert grammar.apply(cohorts) == cohorts


def test_a_pickle_and_a_compiled_file_need_only_the_runtime(write, tmp_path):
    tagloom.compile(write("g.cg3", RULES), tmp_path / "g.tlm")
    stored = pickle.dumps((Grammar(tmp_path / "g.cg3", show_end_tags=True), [THE, CAN]))
    assert b"tagloom.grammar" in stored
    assert b"tagloom.runtime.cg.records" in stored
    (tmp_path / "g.cg3").unlink()
    script = f"""
import pickle, sys, tagloom
grammar, cohorts = pickle.loads({stored!r})
print(grammar.apply(cohorts)[1].readings[0].tags, tagloom.Grammar(sys.argv[1]).apply({TEXT!r}))
print([name for name in sys.modules if name.startswith(("tagloom.compiler", "lark", "numpy"))])
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "g.tlm"], text=True)
    assert output == f"('n', 'sg', '<<<') {LEFT}\n[]\n"
