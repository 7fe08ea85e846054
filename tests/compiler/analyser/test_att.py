"""AT&T text as the tools write it, as people save it, and with faults."""

import gzip
from random import Random

import numpy as np
import pytest
from random_analysers import att_text, listing, lookup_of, random_section

from tagloom import TagloomError
from tagloom.compiler.analyser import att

TEXT = "0\t1\té\té\t0.5\n1\t2\t@_SPACE_@\t@0@\t0\n2\t3\tb\t<n>\t1\n3\t0.25\n--\n0\t1\tc\t<v>\n1\n"
SAVED = {
    "plain": TEXT,
    "bom and crlf": "\ufeff" + TEXT.replace("\n", "\r\n"),
    "utf-16": TEXT.encode("utf-16"),
    "gzip": gzip.compress(TEXT.encode()),
    "no last line end": TEXT.rstrip(),
    "empty lines and sections": "--\n\n" + TEXT.replace("\n", "\n\n") + "--\n",
    "blanks for tabs": TEXT.replace("\t", "  "),
    "tabs at the ends": TEXT.replace("\n", "\t\n"),
    "indented": TEXT.replace("\n", "\n  "),
    "decimal commas": TEXT.replace(".", ","),
    "a plain blank": TEXT.replace("@_SPACE_@", " "),
    "lt-print's epsilon": TEXT.replace("@0@", "ε"),
    "hfst's epsilon": TEXT.replace("@0@", "@_EPSILON_SYMBOL_@"),
    "openfst's epsilon": TEXT.replace("@0@", "<eps>"),
    "one symbol for both": TEXT.replace("é\té\t0.5", "é").replace("0.25", "0.75"),
    "far states": TEXT.replace("3\t", "999999999\t"),
    "no state 0": TEXT.replace("0\t1\t", "7\t1\t"),
    "infinite weights": TEXT.replace("--", "1\tInfinity\n0\t3\tc\t<x>\tinf\n--"),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_each_way_of_saving_gives_the_same(write, text):
    lookup = lookup_of(write("a.att", text), weight_tags=True)
    found = [lookup.readings(word) for word in ("é b", "c", "é")]
    assert found == ["/é<n><\\<W:1.75\\>>", "/<v><\\<W:0\\>>", ""]


def test_a_tab_can_be_a_symbol(write):
    lookup = lookup_of(write("a.att", "0\t1\t\t\t\t\n1\t2\t@_TAB_@\t<n>\n2\n"))
    assert lookup.readings("\t\t") == "/\t<n>"


def test_epsilon_is_a_letter_beside_another_empty_symbol(write):
    section = listing(("ένα", "έ|ν|α|<num>"), ("δεν", "δ|ε|ν|<adv>"))
    assert lookup_of(write("a.att", att_text([section]))).readings("δεν") == "/δεν<adv>"
    with pytest.raises(TagloomError, match="lt-print -H"):
        lookup_of(write("a.att", att_text([section], "lt-print")))


@pytest.mark.parametrize("multiplier", [att._MULTIPLIER, np.uint64(0)], ids=["hashed", "colliding"])
def test_arrays_hold_what_each_line_says(write, monkeypatch, multiplier):
    monkeypatch.setattr(att, "_MULTIPLIER", multiplier)
    monkeypatch.setattr(att, "_BLOCK", 1)
    monkeypatch.setattr(att.compression, "PIECE", 1000)
    random, letters = Random(0), ["a", "é", "long" * 5, "long" * 5 + "er", "longest" * 20]
    text = att_text([random_section(random, letters=letters) for _ in range(30)])
    found, lines = att.read(write("a.att", text)), ["", *text.split("\n")]
    assert len(found.lines) == text.count("\n") - 29
    for arc, number in enumerate(found.lines):
        first, label = found.starts[found.sections[arc]], found.labels[found.arc_labels[arc]]
        row = [found.sources[arc] - first, found.targets[arc] - first, *label[:2], f"{label[2]:f}"]
        assert "\t".join(map(str, row[::4] if label.left == att.END else row)) == lines[number]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no final state"),
        ("0\t1\ta\tb\n", "cut short"),
        ("0\t1\ta\tb\n1\tx\ta\tb\n1\n", "a.att:2:3: in AT&T text a state is a number"),
        ("0\t12345678901\ta\tb\n", "a.att:1:3: .* at most 9 digits"),
        ("0\t1\ta\tb\n1\t2\ta\tb\theavy\n", "a.att:2:9: a weight is a number"),
        ("0\tnan\n", "a.att:1:3: a weight"),
        ("0\t1\t\tb\t0\n1\n", "a.att:1:5: a symbol is missing"),
        ("0\t1\ta\tb\t0\t0\n1\n", "a.att:1:11: .* this is more"),
        (b"0\t1\ta\tb\n1\t2\t\xe9\tb\n2\n", "a.att:2: .*UTF-8"),
        (b"LTTB\0\0\xff", "lt-print -H"),
        (b"HFST\0\xff", "hfst-fst2txt"),
        (gzip.compress(b"##foma-net 1.0##\n", mtime=0), "write att"),
        ("! words\nLEXICON Root\na # ;\n", "read lexc"),
        ('<?xml version="1.0"?>\n<dictionary>', "lt-comp"),
        (
            "0\t1\ta\ta\n1\t2\t@0@\t@0@\n2\t1\t@0@\t<n>\n1\n",
            "a.att:3: this arc writes in an endless",
        ),
        ("0\t0\tε\tx\t0\t\n0\t0\n", "a.att:1: .* endless loop of empty input"),
    ],
)
def test_a_fault_is_named_with_its_place(write, text, message):
    with pytest.raises(TagloomError, match=message):
        lookup_of(write("a.att", text))


@pytest.mark.parametrize(
    "arcs",
    [
        "1\t5\t@0@\tx\n5\t5\t@0@\tx\n",
        "5\t5\t@0@\tx\n5\t1\t@0@\tx\n",
        "0\t0\t@0@\t@0@\n1\t1\t@0@\t@0@\n",
        "0\t0\t@0@\t@0@\n0\t5\t@0@\tx\n5\t5\t@0@\t@0@\n5\t1\tb\tb\n",
    ],
    ids=["leads nowhere", "is not reached", "writes nothing", "writes between loops"],
)
def test_a_harmless_loop_is_accepted(write, arcs):
    assert lookup_of(write("a.att", f"0\t1\ta\t<n>\n{arcs}1\n")).readings("a") == "/<n>"


def test_compounds_need_their_tags(write):
    with pytest.raises(TagloomError, match="needs the tags <compound-only-L>"):
        lookup_of(write("a.att", TEXT), compounds=True)
