"""`tagloom cg-proc`, `vislcg3` and `cg-comp` in the places of CG-3's programs."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tagloom.cli.cg3_flags import CG_PROC, VISLCG3

needs_cg3 = pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs VISL CG-3")
MODE = Path("/usr/share/apertium/modes/eng-cat.mode")
GRAMMAR = """DELIMITERS = "<.>" ;
ADD:early (before) (n) ;
SECTION
REMOVE (x) IF (1C (n)) ; REMOVE:verb (v) IF (-1C (n)) ;
REMOVE (v) IF (0 (n)) (NOT 1 (n) LINK 1 (s)) ;
REMOVE (alone) ;
SECTION
SUBSTITUTE:fix (adj) (a) (adj) ;
MAP (%far @far) (n) IF (1* (far)) ;
AFTER-SECTIONS
ADD:late (after) (s) ;
"""
STREAM = """"<a>"\n\t"a" n\n\t"a" v\n"<b>"\n\t"b" v\n\t"b" adj\n\t"b" x\n"<c>"\n\t"c" n\n\t"c" v
</s>\n"<d>"\n\t"d" alone\n"<.>"\n\t"." s\n"<e>"\n\t"e" far\n"""
UNITS = "^Dogs/dog<n>$ ^Bark/bark<v>/bark<adj>/bay<adj>$"
TEXT = """The old dogs bark at night, and they can't sleep.
LOUD MUSIC PLAYS IN THE PARK!
She gave up her seat to Mr. McAllister at 5:30/6:00 [sic] for $3.
Did the qwertz fly? Time flies; fruit flies like a banana.
"""


@pytest.fixture
def run(cli, write):
    """Runs a command beside g.cg3, in.cg and in.txt."""
    write("g.cg3", GRAMMAR), write("in.cg", STREAM), write("in.txt", UNITS)
    return lambda command: cli(*shlex.split(command))


@pytest.mark.parametrize(
    ("command", "wanted"),
    [
        ("cg-proc g.cg3 in.txt", "^Dogs/dog<n><before>$ ^Bark/bark<a>/bay<a>$"),
        ("cg-proc -1nw g.cg3 in.txt", "^Dog<n><before>$ ^Bark<a>$"),
        ("cg-proc g.cg3 in.txt -n -s1", "^dog<n><before>$ ^bark<adj>/bay<adj>$"),
        ("cg-proc -ns 1 -dzf1 -- g.cg3 in.txt", "^dog<n><before>$ ^bark<adj>/bay<adj>$"),
        ("cg-proc -n --rule=verb g.cg3 in.txt", "^dog<n>$ ^bark<adj>/bay<adj>$"),
        ("-z cg-proc -1 -n -g g.cg3 in.txt", "dog bark"),
        ("apply --from apertium --no-word-forms --generation -g g.cg3 in.txt", "dog bark/bay"),
    ],
)
def test_flags_are_read_as_getopt_reads_them(run, command, wanted):
    assert run(command) == (0, wanted)


@needs_cg3
@pytest.mark.parametrize(
    "flags",
    [
        *("-et", "-s 1", "--trace-name-only", "--trace-no-removed", "-B", "--hard-limit 2", "-u"),
        *("--no-mappings", "--no-corrections", "--no-sections", "--no-before-sections"),
        *(
            "--no-after-sections",
            "--always-span",
            "-p % --always-span",
            "-T",
            "-T /<.s/r",
            "--rules 2-3",
        ),
        *("-2 -t", "--single-run -s 1", "--max-runs 1 -s 1"),
    ],
)
def test_each_flag_of_vislcg3_does_what_it_does_there(run, flags):
    """The other flags only make the first one's effect show."""
    arguments, others = f"{flags} -g g.cg3 -I in.cg", re.split(" (?=-)", flags)[1:]
    wanted = subprocess.check_output(["vislcg3", *shlex.split(arguments)], text=True)
    assert run(f"vislcg3 {arguments}") == (0, wanted)
    assert wanted != run(f"vislcg3 -g g.cg3 -I in.cg {' '.join(others)}")[1]


def test_rules_are_chosen_by_name_also_in_a_compiled_grammar(run):
    def marks(flags):
        return set(re.findall(r"[A-Z]+:\d+", run(f"vislcg3 -g g.bin -I in.cg -t {flags}")[1]))

    run("cg-comp g.cg3 g.bin")
    assert marks("--nrules ^[el]") == {"ADD:2", "ADD:11"}
    assert marks("--nrules . --nrules-v 'ear|verb'") == {"SUBSTITUTE:8", "ADD:11"}
    assert marks("--rule 8") == marks("--rule fix") == {"SUBSTITUTE:8"}


def test_the_environment_gives_flags_below_and_above_those_given(run, monkeypatch):
    wanted = run("vislcg3 -g g.cg3 -I in.cg -t -s 1 --hard-limit 2")
    monkeypatch.setenv("CG3_DEFAULT", "-t -s 2")
    monkeypatch.setenv("CG3_OVERRIDE", "--hard-limit 2")
    assert run("vislcg3 -g g.cg3 -I in.cg -s 1 --hard-limit 9") == wanted


@pytest.mark.parametrize(
    "command", ["cg-comp g.cg3 {}", "vislcg3 --grammar-only -g g.cg3 --grammar-bin {}"]
)
@pytest.mark.parametrize("name", ["g.rlx.bin", "g.gz"])
def test_what_is_compiled_runs_whatever_it_is_called(run, command, name, tmp_path):
    assert run(command.format(name)) == run(f"cg-proc {name} in.txt out") == (0, "")
    assert (tmp_path / "out").read_text() == run("cg-proc g.cg3 in.txt")[1]


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("cg-proc -wx g.cg3", 2, "there is no flag -x"),
        ("cg-proc -f 2 g.cg3", 2, "-f 2 is not supported"),
        ("cg-proc -f0 -w g.cg3 in.cg", 2, "--surface-case is for Apertium's format"),
        ("cg-proc g.cg3 -s", 2, "-s needs a value"),
        ("cg-proc -w", 2, "name a grammar"),
        ("cg-proc -r nobody g.cg3", 2, "no rule has the name or the line nobody"),
        ("cg-proc en.rules in.txt", 1, "is for Constraint Grammar on a stream"),
        ("cg-proc en in.txt", 1, "en: cannot be read: No such file"),
        ("cg-comp . g.bin", 1, "this is a folder"),
        ("vislcg3 -g empty.bin", 1, "empty.bin: this grammar is empty"),
        ("cg-proc g.cg3 latin.txt", 1, "is not UTF-8; convert the input to UTF-8"),
        ("vislcg3 -g g.cg3 -D", 2, "-D is not supported (dependencies)"),
        ("vislcg3 -g g.cg3 -t 5", 2, "--trace 5 is not supported"),
        ("vislcg3 -g g.cg3 --max-runs 3", 2, "--max-runs 3 is not supported"),
        ("vislcg3 -g g.cg3 --soft-limit x", 2, "--soft-limit takes a number"),
        ("vislcg3 -g g.cg3 --nrules '('", 2, "not a regular expression"),
        ("vislcg3 -g g.cg3 --unsafe=no", 2, "--unsafe takes no value"),
        ("vislcg3 -g g.cg3 in.cg", 2, "name the input with -I"),
        ("cg-comp g.cg3 g.cg3", 1, "would replace its own source"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(run, write, command, code, message):
    write("en.rules", "A -> B ;")
    write("empty.bin", "").with_name("latin.txt").write_bytes(b"^\xe9/e<n>$")
    result = run(command)
    assert result[0] == code
    assert message in result[1].splitlines()[-1]


@pytest.mark.parametrize("flag", ["-C UTF-8", "--codepage-input=UTF-8"])
def test_the_flags_for_code_pages_that_cg3_passes_over_have_no_effect(run, flag):
    assert run(f"vislcg3 {flag} -g g.cg3 -I in.cg") == run("vislcg3 -g g.cg3 -I in.cg")


@needs_cg3
@pytest.mark.parametrize(("name", "program"), [("cg-proc", CG_PROC), ("vislcg3", VISLCG3)])
def test_each_flag_of_cg3_is_known_and_each_of_ours_is_in_the_docs(run, name, program):
    theirs = subprocess.run([name, "-h"], capture_output=True, text=True).stdout
    named = set(re.findall(r"(?m)(?:^\s+|, )(--?[\w?][\w-]*)", theirs))
    ours = {name for flag in program.flags for name in flag.names.split()}
    assert len(named) > 10
    assert named <= ours | {*" ".join(program.refused.values()).split()}
    page = (Path(__file__).parents[2] / "docs/apertium.md").read_text("utf-8")
    assert ours - {"-?", "--?"} <= set(re.findall(r"`(--?[\w-]+)", page))
    assert ours <= {*run(f"{name} -h")[1].replace(",", "").split()}


@pytest.mark.skipif(not MODE.exists(), reason="needs the package apertium-eng-cat")
def test_a_language_pair_translates_as_it_does_with_cg3(write, tmp_path):
    def translated(mode, *flags):
        write("modes/eng-cat.mode", mode)
        command = ["apertium", *flags, "-d", tmp_path, "eng-cat"]
        return subprocess.check_output(command, input=TEXT.encode(), timeout=120).decode()

    mode, program = MODE.read_text(), Path(sys.executable).with_name("tagloom")
    assert "cg-proc -w" in mode
    ours = translated(mode.replace("cg-proc", f"{program} cg-proc"), "-z")
    assert ours == translated(mode, "-z")
    assert "MÚSICA" in ours


ENDLESS = """DELIMITERS = "<.>" ;
SECTION
SUBSTITUTE ITERATE (a) (b) (a) ;
SUBSTITUTE ITERATE (b) (a) (b) ;
SECTION
ADD (skipped) (a) ;
AFTER-SECTIONS
ADD (last) (a) OR (c) ;
"""


@pytest.mark.parametrize("command", ["cg-proc", "apply --from apertium --like-cg3 --reference -g"])
@pytest.mark.filterwarnings("default")
def test_a_pipeline_goes_on_after_a_section_that_never_settles(run, write, command):
    write("g.cg3", ENDLESS), write("in.txt", "^w/w<a>$^./.<s>$ ^v/v<c>$\n")
    code, printed = run(f"{command} g.cg3 in.txt")
    output, warning = printed.splitlines()
    assert (code, output) == (0, "^w/w<a><last>$^./.<s>$ ^v/v<c><last>$")
    assert warning.startswith("g.cg3:3: warning: this rule and g.cg3:4 keep changing")


def test_messages_go_to_the_file_that_is_named_for_them(write):
    grammar = write("g.cg3", "SELECT Missing ;\n")
    log = grammar.with_name("log")
    command = [sys.executable, "-m", "tagloom", "vislcg3", "-g", grammar, "-E", log]
    done = subprocess.run(command, input=b"", capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")
    assert "g.cg3:1:8" in log.read_text()
