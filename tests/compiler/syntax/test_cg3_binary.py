"""A grammar that cg-comp has compiled does what its source does, or is refused."""

import io
import random
import shutil
import struct
import subprocess
import sys
from contextlib import suppress

import pytest
from random_actions import ActionMaker
from random_grammars import Maker, lines, vislcg3
from random_matching import MatchingMaker

import tagloom
from tagloom.compiler.syntax.cg3_binary.records import read_grammar
from tagloom.compiler.syntax.rule_file import read_rules

pytestmark = pytest.mark.skipif(not shutil.which("cg-comp"), reason="needs VISL CG-3")
STREAM = '"<Ab>"\n\t"a b" n (x) <W:5>\n\t"a\\"" v ^y\n\t\t"c" s\n"<.>"\n\t"." #z a;b\n'
# Each thing here is garbled when vislcg3 prints a grammar, or is stored in a way of its own.
AWKWARD = r"""DELIMITERS = "<.>" ;
MAPPING-PREFIX = § ;
STATIC-SETS = S1 ;
LIST S1 = n v ;
LIST Odd = \(x\) \^y \#z a\;b ;
LIST Most = n v ^s ^<W\>3> ;
SET Either = S1 OR Odd ;
TEMPLATE next = (1 Odd) OR (2 (*) LINK T:next) ;
ADD (odd) Odd ;
ADD (most) Most ;
ADD (blank) ("a b") ;
ADD (folded) ("<aB>"i) ;
ADD (within) (/W/r) ;
ADD (whole) (<W>r) ;
ADD (line) (/n.\\\(x/l) ;
ADD (static) (SET:S1) ;
ADD (below) (*) IF (0/1 (s)) (NOT 0/-1 (v)) ;
ADD SUB:-1 (last) (s) ;
ADD (template) (*) IF (NEGATE T:next LINK 0 (n)) ;
ADD (placed) (*) IF (1 T:next) ;
ADD (heavy) (*) IF (0f (n <W\>9>)) ;
ADD $$S1 $$S1 ;
ADD &&Either &&Either ;
ADD (<{$$S1}>v) $$S1 ;
ADD (VSTR:<%U$1> "\\*$1"v) ("<(.b)>"r) ;
"<.b>"r ADD (z y x z) BEFORE (n) (n) ;
MAP (§m) (v) ;
SECTION
SECTION
REMOVE:named UNMAPLAST (§m) ;
AFTER-SECTIONS
JUMP (on) (*) ;
ADD (skipped) (*) ;
ANCHOR on ;
ADD (after) (*) ;
NULL-SECTION
ADD (never) (*) ;
"""


@pytest.fixture
def compiled(write):
    """Gives the paths of a grammar's source and of what cg-comp makes of it."""

    def compiled(text):
        source = write("g.cg3", text)
        binary = source.with_name("my g.rlx.bin")
        subprocess.run(["cg-comp", source, binary], check=True, capture_output=True)
        return source, binary

    return compiled


def traced(grammar, text=STREAM, **options):
    out = io.BytesIO()
    try:
        tagloom.apply(grammar, io.BytesIO(text.encode()), out, trace=True, **options)
    except tagloom.TagloomError as error:
        if "changing a window" not in error.cause:
            raise
        return "endless"
    return out.getvalue().decode()


def test_what_vislcg3_cannot_print_is_read(compiled):
    """The file has each list in CG-3's own order, so even that comes out as in CG-3."""
    _, binary = compiled(AWKWARD)
    output = traced(binary)
    assert output == traced(binary, reference=True)
    assert lines(output) == lines(vislcg3(binary, STREAM, ["-t"]))
    assert {"odd", "blank", "line", "static", "below", "last", "<AB>", "after"} <= {*output.split()}
    assert not {"whole", "skipped", "never"} & {*output.split()}


@pytest.mark.parametrize(
    ("maker", "features"),
    [
        (Maker, "marking edges scans links negate absolute spans origins marks self templates"),
        (Maker, "sections iff options levels edits substitute mappings cohorts delimit patterns"),
        (ActionMaker, "attach hidden copy protect variables output jump beside"),
        (ActionMaker, "merge split move enclosures text reopen cohorts"),
        (MatchingMaker, "marking scans active removed delayed magic basic strings named meta bags"),
    ],
)
def test_random_grammars_do_what_their_sources_do(compiled, maker, features):
    changed = 0
    for seed in range(12):
        made = maker(random.Random(seed), features)
        (source, binary), text = compiled(made.grammar()), made.stream()
        output = traced(binary, text)
        assert output == traced(source, text), seed
        changed += ":" in output.replace("<W:", "")
    assert changed > 6


def test_included_rules_keep_their_order_and_their_lines(compiled, write):
    write("inner.cg3", "\nADD (second) (n) ;\n")
    source, binary = compiled("\n\nADD (first) (n) ;\nINCLUDE inner.cg3 ;\nADD (third) (n) ;\n")
    assert "first second third ADD:3 ADD:2 ADD:5" in traced(binary)
    assert traced(binary) == traced(source)


def test_an_older_revision_has_no_local_variables(compiled):
    """Some of Debian's pairs have it, and each of their tags has the bit that is now LVAR's."""
    _, binary = compiled('DELIMITERS = "<.>" ;\nSECTION\nSELECT (n) IF (0 ("<ab>"i)) ;')
    expected, data = traced(binary), bytearray(binary.read_bytes())
    for tag in (tag for tag in read_grammar(bytes(data)).tags if tag.kind):
        # A tag's hash and the hash of its plain text come before its kind.
        kind = data.index(struct.pack(">I", tag.kind), data.index(struct.pack(">I", tag.hash)) + 8)
        data[kind + 1] |= 0x40
    assert all(tag.kind >> 22 & 1 for tag in read_grammar(bytes(data)).tags if tag.kind)
    binary.write_bytes(data[:4] + struct.pack(">I", 13891) + data[8:])
    assert "SELECT:3" in expected
    assert traced(binary) == expected


def test_every_command_takes_one(compiled, cli, write):
    _, binary = compiled("SECTION\nREMOVE:nouns (n) ;\nREMOVE:again (n) ;\n")
    stream = write("in.cg", STREAM)
    assert cli("compile", binary, "-o", "g.tlm")[0] == cli("info", binary)[0] == 0
    assert "my g.rlx.bin:3" in cli("check", binary)[1]
    assert "REMOVE:nouns (n)" in cli("trace", "-g", binary, stream)[1]
    assert "REMOVE:nouns (n)" in cli("trace", "-g", "g.tlm", stream)[1]
    assert tagloom.Grammar(binary).apply(STREAM) == cli("apply", "-g", binary, stream)[1]


def test_a_second_start_does_not_import_the_compiler_and_a_new_file_is_read(compiled, write):
    stream = write("in.cg", STREAM)
    script = "import sys, tagloom.cli; tagloom.cli.main(); print('tagloom.compiler' in sys.modules)"

    def started(binary):
        command = [sys.executable, "-c", script, "vislcg3", "-g", binary, "-I", stream]
        return subprocess.check_output(command, text=True).split()

    _, binary = compiled("ADD (old) (n) ;")
    assert "old" in traced(binary)
    assert {"old", "False"} <= {*started(binary)}
    compiled("ADD (new) (n) ;")
    assert "new" in traced(binary)


def test_dependencies_are_refused_by_name_and_line(compiled):
    _, binary = compiled("\n\nSETPARENT (n) TO (1 (v)) ;\nSELECT (n) IF (p (v)) ;\n")
    with pytest.raises(tagloom.TagloomError) as caught:
        traced(binary)
    assert "g.rlx.bin:3:1: SETPARENT is not supported" in str(caught.value)
    assert "g.rlx.bin:4:16: the p in the position p is not supported" in str(caught.value)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-3], "it is cut short"),
        (lambda data: data + b"\0", "something follows its last rule"),
        (lambda data: data[:4] + struct.pack(">I", 20000) + data[8:], "its revision is 20000"),
        (lambda data: data[:8] + b"\1" + data[9:], "a field that Tagloom does not know"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(compiled, damage, cause):
    _, binary = compiled("SELECT (n) ;")
    binary.write_bytes(damage(binary.read_bytes()))
    with pytest.raises(tagloom.TagloomError, match=cause):
        traced(binary)


def test_no_altered_byte_gives_another_kind_of_error(compiled):
    _, binary = compiled(AWKWARD)
    whole, chance, read = binary.read_bytes(), random.Random(0), 0
    for _ in range(60):
        data = bytearray(whole)
        data[chance.randrange(5, len(data))] ^= 1 << chance.randrange(8)
        binary.write_bytes(data)
        with suppress(tagloom.TagloomError):
            read += bool(read_rules(binary).grammar)
    assert 0 < read < 60
