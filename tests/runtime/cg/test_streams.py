"""Constraints on streams that take a program to make. Worked cases are in tests/cases."""

import io
import random
import subprocess
import sys

import pytest
from harness import Trickle
from random_grammars import Maker

import tagloom
from tagloom.runtime import modelfile


@pytest.fixture(params=["compiled", "interpreted"])
def run(request, write):
    def run(grammar, text, size=1 << 18, **options):
        out, reference = io.BytesIO(), request.param == "interpreted"
        source = Trickle(text.encode(), size)
        tagloom.apply(write("g.cg3", grammar), source, out, reference=reference, **options)
        return out.getvalue().decode()

    return run


@pytest.fixture
def apertium(run):
    return lambda grammar, text, **options: run(grammar, text, input_format="apertium", **options)


@pytest.mark.parametrize("between", ['"quoted" text\n', '"<w\n', '\t"open\n', " \n"])
def test_text_between_known_cohorts_of_any_length_passes_through(run, between):
    cohorts = [f'"<w>"\n\t"{"l" * size}" x\n\t"l" y\n' for size in range(120)]
    text = "".join(cohort * 3 + between for cohort in cohorts) * 2
    assert run("REMOVE (y) ;", text) == text.replace('\t"l" y\n', "")


def test_the_pieces_in_which_a_stream_arrives_do_not_matter(run):
    for seed in range(10):
        maker = Maker(random.Random(seed), "patterns spans scans cohorts edges")
        grammar, text = maker.grammar(3), maker.stream()
        assert run(grammar, text, 3, trace=True) == run(grammar, text, trace=True)


@pytest.mark.parametrize(
    ("format", "question", "answer"),
    [
        ("apertium", "^w/l<a>/l<b>$", "^w/l<a>$"),
        ("cg", '"<w>"\n\t"l" a\n\t"l" b\n', '"<w>"\n\t"l" a\n'),
    ],
)
def test_a_null_flushes_a_pipe(write, format, question, answer):
    command = ["-m", "tagloom", "apply", "-z", "--from", format, "-g", write("g", "SELECT (a) ;")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *command], **pipes) as process:
        for _ in range(2):
            process.stdin.write(f"{question}\0".encode())
            process.stdin.flush()
            assert process.stdout.read(len(answer) + 1).decode() == f"{answer}\0"


def test_what_does_not_fit_the_rules_is_refused(run):
    with pytest.raises(tagloom.TagloomError, match="readings, which slash does not have"):
        run("SELECT (a) ;", "a/b", input_format="slash")
    with pytest.raises(tagloom.TagloomError, match="--trace is for Constraint Grammar"):
        run("A -> B ;", "", trace=True)
    with pytest.raises(ValueError, match="the sections are a number"):
        run("SELECT (a) ;", "", sections="x")


def test_the_caches_start_afresh_without_changing_the_output(write):
    """Each cohort is new, and large enough that the store is emptied several times."""
    grammar = 'DELIMITERS = "<.>" ; SELECT (a) (-1*W (META:/n/r)) (1*W ("<.>")) ; MAP (@m) (a) ;'
    forms = [f"{number:01000}" for number in range(30_000)]
    before = "^./.$n" + "".join(f"^{f}/{f}<a>+s<a>/{f}<b>$^./.$n" for f in forms)
    out = io.BytesIO()
    tagloom.apply(write("g", grammar), io.BytesIO(before.encode()), out, input_format="apertium")
    assert out.getvalue().decode() == "^./.$n" + "".join(
        f"^{f}/{f}<a>+s<a><@m>$^./.$n" for f in forms
    )


def test_cohorts_that_were_looked_up_ahead_survive_a_fresh_start(write):
    """The store is emptied between the look-up of a block of cohorts and their turn."""
    cohort = '"<{0}>"\n\t"{0}" a\n{1}"<w>"\n\t"w" a\n{1}"<.>"\n\t"." s\n'.format
    before, after = (
        "".join(cohort(f"{number:01000}", other) for number in range(8000))
        for other in ('\t"x" b\n', "")
    )
    out = io.BytesIO()
    tagloom.apply(write("g", 'DELIMITERS = "<.>" ; SELECT (a) ;'), io.BytesIO(before.encode()), out)
    assert out.getvalue().decode() == after


@pytest.mark.parametrize("kept", [0, 30, 31, 32, 39])
def test_a_recurring_cohort_of_many_readings_is_pruned_by_its_context(apertium, kept):
    many = "^w" + "".join(f"/l<t{number}>" for number in range(40)) + "$"
    tags = " ".join(f"t{number}" for number in range(40))
    text = "".join(f"^v/v<t{number}>${many}" for number in (35, kept, 35, kept))
    after = "".join(f"^v/v<t{number}>$^w/l<t{number}>$" for number in (35, kept, 35, kept))
    assert apertium(f"LIST T = {tags} ; SELECT $$T (-1C $$T) ;", text) == after


@pytest.mark.parametrize("grammar", ["", "# nothing yet", "LIST A = a ; SET B = A OR (b) ;"])
def test_a_file_without_rules_passes_a_stream_through(run, apertium, grammar):
    text = '"<w>"\n\t"l" a\n\t"m" b\ntext\n'
    assert run(grammar, text) == run(grammar, text, trace=True) == text
    assert apertium(grammar, "^w/l<a>/m<b>$ text") == "^w/l<a>/m<b>$ text"
    assert run(grammar, "w/a\n", input_format="slash") == "w/a\n"


@pytest.mark.parametrize("text", ['^"<(.*>"$', '^"<(x*)>"$'])
def test_a_stored_expression_that_is_at_fault_is_called_damage(write, tmp_path, text):
    path = tmp_path / "g.tlm"
    tagloom.compile(write("g", 'APPEND ("$1"v n) ("<(.*)>"r) ;'), path)
    manifest, arrays = modelfile.read(path)
    manifest["constraints"]["patterns"][0][1] = text
    modelfile.write(path, manifest, arrays)
    with pytest.raises(tagloom.TagloomError, match=r"g\.tlm: .*the model is damaged"):
        tagloom.apply(path, io.BytesIO(b"^w/l$"), io.BytesIO(), input_format="apertium")
