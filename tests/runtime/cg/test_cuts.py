"""Threads divide a stream between windows, and make no difference to the output."""

import io
from random import Random

import pytest
from harness import Trickle
from hypothesis import given
from hypothesis import strategies as st
from random_grammars import Maker

import tagloom
from tagloom.runtime.cg.streams import cuts
from tagloom.runtime.cg.streams import run as stream

STOP = {"cg": '"<.>"\n\t"." a\n', "apertium": "^./.<a>$ "}
PIECES = {
    "cg": [
        *['"<u>"\n\t"p" a\n\t"q" b\n', '"<v>" b\n\t"p" c\n\t"q" a d\n', '"<,>"\n\t"," b\n'] * 4,
        *[STOP["cg"]] * 6,
        *['"<.> text\n\t"p" d\n', "a note\n", "<STREAMCMD:FLUSH>\n", "\0"],
    ],
    "apertium": [
        *["^u/p<a>/q<b>$ ", "^v/p<c>/q<a><d>$", "^,/,<b>$\n"] * 4,
        *[STOP["apertium"]] * 6,
        *["[^./.<a>$ ^./.<a>$ ^u/p<a>/q<b>$]", "\\^./.<a>$ ", "^u ^./.<a>$", "\\[", "\\\\", "\0"],
    ],
}
GRAMMAR = 'DELIMITERS = "<.>" ; REMOVE (a) IF (-1 (*)) ;'


@pytest.fixture(scope="module", autouse=True)
def blocks():
    """Small pieces are divided too. The list gets each block that another thread runs."""
    blocks, run = [], stream._run_block
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuts, "_LEAST_BYTES", 0)
        patch.setattr(cuts, "_REST", 0)
        patch.setattr(stream, "_run_block", lambda *given: blocks.append(given[0]) or run(*given))
        yield blocks


def applied(grammar, text, size, **options):
    out = io.BytesIO()
    try:
        tagloom.apply(grammar, Trickle(text.encode(), size), out, **options)
    except tagloom.TagloomError as error:
        return str(error)
    return out.getvalue().decode()


@pytest.mark.parametrize("source", PIECES)
def test_threads_write_the_same_bytes(tmp_path, blocks, source):
    @given(st.integers(), st.sampled_from([150, 400, 5000]), st.booleans(), st.booleans())
    def check(seed, size, marked, null_flush):
        random = Random(seed)
        features = "edges scans edits " + random.choice(["cohorts", "delimit", "spans"])
        (tmp_path / "g").write_text(Maker(random, features).grammar(3))
        text = "".join(random.choices(PIECES[source], k=150))
        options = {"input_format": source, "soft_limit": 3, "null_flush": null_flush}
        options |= {"trace": marked, "show_end_tags": marked}
        alone = applied(tmp_path / "g", text, size, **options)
        assert applied(tmp_path / "g", text, size, jobs=3, **options) == alone

    blocks.clear()
    check()
    assert len(blocks) > 100


@pytest.mark.parametrize("command", ["IGNORE", "EXIT"])
@pytest.mark.parametrize("size", [7, 101, 10_000])
def test_a_command_holds_for_all_that_follows(write, command, size):
    window = PIECES["cg"][0] * 2 + STOP["cg"]
    text, grammar = window * 5 + f"<STREAMCMD:{command}>\n" + window * 50, write("g", GRAMMAR)
    assert applied(grammar, text, size, jobs=2) == applied(grammar, text, size)


@pytest.mark.parametrize(
    ("source", "fault", "place"),
    [
        ("cg", '"<x>"\n\t"x" a\n\t\t"y" a\n\t\t"z" a\n', ":404:3: a reading can have"),
        ("apertium", "^x/x" + "+x" * 200 + "$", ":1:"),
    ],
)
def test_an_error_in_a_block_has_its_place(write, blocks, source, fault, place):
    text, grammar = STOP[source] * 200 + fault + STOP[source] * 200, write("g", GRAMMAR)
    message = applied(grammar, text, 1 << 18, input_format=source, jobs=2)
    assert message == applied(grammar, text, 1 << 18, input_format=source)
    assert (place in message, fault.encode() in blocks[-1]) == (True, True)


def test_a_reading_after_a_released_cohort_is_never_taken_for_text(write):
    text, grammar = STOP["cg"] + '\n\t"." b\n', write("g", GRAMMAR)
    assert applied(grammar, text, 1000) == '"<.>"\n\t"." b\n\n'
    assert ":4:1: an empty line parts this reading" in applied(grammar, text, 1)


@pytest.mark.parametrize("size", range(1, 12))
def test_the_end_of_a_read_from_a_file_is_no_pause(write, monkeypatch, size):
    monkeypatch.setattr("tagloom.runtime.cg.streams.run._SMALL_PIECE", len(STOP["cg"]) + size - 6)
    text, out = STOP["cg"] + '\n\t"." b\n', io.BytesIO()
    tagloom.apply(write("g", GRAMMAR), write("in.cg", text), out)
    assert out.getvalue() == b'"<.>"\n\t"." b\n\n'


def test_the_interpreter_has_one_thread(write):
    with pytest.raises(ValueError, match="one thread"):
        applied(write("g", GRAMMAR), "", 1, reference=True, jobs=2)
