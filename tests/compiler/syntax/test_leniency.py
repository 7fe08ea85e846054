"""The slips that CG-3 reads past mean what they mean there, and each is a warning at its place."""

import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tagloom
from tagloom import TagloomError
from tagloom.compiler.syntax.parser import outline, parse

SETS = 'DELIMITERS = "<.>" ; LIST A = a ; LIST B = b ; LIST C = c ;\n'
STREAM = """\
"<x>"
\t"x" a
\t"x" b
\t"x" c)
"<y>"
\t"y" a b(c
\t"y" b
\t"y" c
"<;>"
\t";" a
\t";" c
"""

# A slip, the regular way to write what CG-3 makes of it, and the place and words of the warning.
SLIPS = [
    ("SELECT A (1 B)\nREMOVE C ;", "SELECT A (1 B) ; REMOVE C ;", "1:15", "semicolon is missing"),
    ("SELECT A", "SELECT A ;", "1:9", "semicolon is missing"),
    ('REMOVE B\n"<y>" REMOVE C ;', 'REMOVE B ; "<y>" REMOVE C ;', "1:9", "semicolon is missing"),
    ("REMOVE B\nSECTION\nREMOVE C ;", "REMOVE B ; SECTION\nREMOVE C ;", "1:9", "semicolon"),
    ("REMOVE B\nLIST D = c ; REMOVE D ;", "REMOVE B ; REMOVE C ;", "1:9", "semicolon"),
    ("REMOVE B\nEND\nREMOVE C ; junk ;", "REMOVE B ;", "1:9", "semicolon is missing"),
    ("REMOVE B REMOVE C ;", 'REMOVE B ; "" REMOVE C ;', "1:10", "takes REMOVE as its word form"),
    ("SELECT A (1 B LINK1 C) ;", "SELECT A (1 B LINK 1 C) ;", "1:15", "LINK touches"),
    ("SELECT A (NEGATENOT-1 B) ;", "SELECT A (NEGATE NOT -1 B) ;", "1:11", "NOT touches"),
    ("SELECT A (1* C BARRIERB) ;", "SELECT A (1* C BARRIER B) ;", "1:16", "BARRIER touches"),
    ("SELECTA (1 B) ;", "SELECT A (1 B) ;", "1:1", "SELECT touches"),
    ("SELECT TARGETA + B ;", "SELECT A + B ;", "1:8", "TARGET touches"),
    ("LISTD = a\n b ; SELECT D ;", "SELECT (a) OR (b) ;", "1:1", "LIST touches"),
    ("SELECT A OR B |;", "SELECT A OR B ;", "1:15", "no set follows this"),
    ("SELECT :name A ;", "SELECT:name A ;", "1:8", "the name of the rule"),
    ("LIST D = b c) ; SELECT D ;", r"SELECT (b) OR (c\)) ;", "1:13", "part of the tag"),
    ("LIST D = b(c c) ; SELECT D ;", r"SELECT (b\(c) OR (c\)) ;", "1:11", "part of the tag"),
    ("SELECT B (1 (b(c)) ;", r"SELECT B (1 (b\(c)) ;", "1:15", "part of the tag"),
    ('"<x>"\nSELECT A ;', "SELECT A ;", "1:1", "this has no effect"),
    ('"<x>" "<y>" SELECT A ;', '"<x>" SELECT A ;', "1:7", "this has no effect"),
    ('"x" "y" ; SELECT A ;', "SELECT A ;", "1:5", "this has no effect"),
    ('"<;>" SELECT A ;', '"" SELECT A ;', "1:1", "this rule never fires"),
    ("SET D = A ; SET D = B OR C ; SELECT D ;", "SELECT A ;", "1:17", "that definition stays"),
    ("SET D = (a) ; LIST D = b ; SELECT D ;", "SELECT A ;", "1:20", "that definition stays"),
    ("SET D = B OR C ; SET D = A ; SELECT D ;", "SELECT A ;", "1:22", "defined differently"),
    ("SET D = A ; UNDEF-SETS = D ; LIST D = b ; SELECT D ;", "SELECT A ;", "1:35", "stays"),
    ("SELECT A (0C1 B) ;", "SELECT A (1C B) ;", "1:11", "one number"),
    ("SELECT A (1/ B) ;", "SELECT A (1 B) ;", "1:11", "read as 0"),
    ('ADD ("n.*"r) A ;', 'ADD ("n.*") A ;', "1:6", "cannot be written as a tag"),
    (
        "MAPPING-PREFIX = §§ ; MAP (§x) A ;",
        "MAPPING-PREFIX = § ; MAP (§x) A ;",
        "1:18",
        "is §",
    ),
    ("SUBREADINGS = left ; SELECT A ;", "SUBREADINGS = LTR ; SELECT A ;", "1:15", "as LTR"),
    ("SELECT A (NOT (1 B) LINK 1 C) ;", "SELECT A ((1 B) LINK 1 C) ;", "1:11", "no effect here"),
    ("SELECT A (NOT (1 B)) ;", "SELECT A (((1 B)) OR (0 (*))) ;", "1:11", "always true"),
]
# These are as good as the regular way, so they get no warning.
VARIANTS = [
    ("SELECT A IF# why; not (\n(1 B) ;", "SELECT A (1 B) ;"),
    ("SELECT A (*1* B LINK 1 C) ;", "SELECT A (*1 B LINK 1 C) ;"),
    (r"SELECT (/^(a|b\)$/r) ;", r"SELECT (/^\(a|b\)$/r) ;"),
    (r"SELECT (/(a\ \)?b/l) ;", r"SELECT (/\(a\ \)?b/l) ;"),
    ('LIST "a" = b ; SELECT "a" ;', "SELECT B ;"),
    ("SELECT A (NOT [C, C]) ;", "SELECT A (NOT 1 C LINK 1 C) ;"),
    ("ADD BEFORE (n) (a) A ;", "ADD (n) BEFORE (a) A ;"),
]


@pytest.mark.parametrize(("slip", "regular", "place", "words"), SLIPS)
def test_a_slip_is_read_as_cg3_reads_it_with_a_warning(slip, regular, place, words):
    found = outline(SETS + slip, "g")
    assert not found.findings.errors
    assert found.rules == outline(SETS + regular, "g").rules
    warnings = found.findings.warnings
    assert place in [f"{at.line - 1}:{at.column}" for at, cause in warnings if words in cause]


@pytest.mark.parametrize(("variant", "regular"), VARIANTS)
def test_a_harmless_variant_gets_no_warning(variant, regular):
    found = outline(SETS + variant, "g")
    assert (found.findings.errors, found.findings.warnings) == ({}, {})
    assert found.rules == parse(SETS + regular, "g")


@pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs CG-3")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("text", [row[0] for row in SLIPS + VARIANTS])
def test_cg3_gives_the_same_output(write, text):
    grammar, stream = write("g.cg3", SETS + text + "\n"), write("in.cg", STREAM)
    command = ["vislcg3", "-g", grammar, "-I", stream]
    theirs = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    tagloom.apply(grammar, stream, ours := stream.with_name("out.cg"))
    assert ours.read_text("utf-8").split() == theirs.split()


@pytest.mark.parametrize("tagset", [None, ["A", "B"]])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A -> B IF (1 A LINK1 B) ;", "not LINK1; did you mean LINK?"),
        ("A -> B IF (NOT1 A) ;", "not NOT1; did you mean NOT?"),
        ("LIST X = A) ; X -> B ;", "this bracket closes nothing"),
        ("SET X = A ; SET X = A OR B ; X -> B ;", "already defined differently"),
    ],
)
def test_transformations_are_read_strictly(text, cause, tagset):
    with pytest.raises(TagloomError) as caught:
        parse(text, "f", tagset)
    assert cause in caught.value.cause


def test_a_file_of_sets_for_a_grammar_can_be_read_alone():
    found = outline('LIST Be = "be" ("do" v) ;', "sets.cg3")
    assert (found.findings.errors, [*found.scope.definitions]) == ({}, ["Be"])


def test_a_long_grammar_without_any_semicolon_keeps_every_rule():
    rules = [f'"<w{n}>" REMOVE A IF\n  ({n} B)' for n in range(300)]
    found = outline(SETS + "\n".join(rules), "g")
    assert found.rules == parse(SETS + " ;\n".join([*rules, ""]), "g")
    assert (found.findings.errors, len(found.findings.warnings)) == ({}, 300)


@given(st.lists(st.sampled_from([row[0] for row in SLIPS + VARIANTS]), max_size=3), st.data())
def test_whatever_is_said_of_a_damaged_grammar_is_said_at_a_real_place(slips, data):
    text = "\n".join([*slips, "WITH A { MOVE B AFTER (1 C) ; } ;"])
    for _ in range(3):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(st.sampled_from(["", *' ()";:{}#\\\n'])) + text[at + 1 :]
    findings, lines = outline(SETS + text, "g").findings, (SETS + text).split("\n")
    for place in [*findings.errors, *(place for place, _ in findings.warnings)]:
        assert 0 < place.column <= len(lines[place.line - 1]) + 1
