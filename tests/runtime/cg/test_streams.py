"""Constraints on streams, case by case. Each runs compiled and interpreted."""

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


@pytest.mark.parametrize(
    ("grammar", "before", "after"),
    [
        ("REMOVE (a) ;", "^w/l<a>/m<a>$", None),
        ("REMOVE UNSAFE (a) ;", "^w/l<a>/m<a>$", "^w$"),
        ("SELECT (a) (-2..-1 (x)) ;", "^v/l<x>$^v/l<y>$^w/l<a>/l<b>$", "^v/l<x>$^v/l<y>$^w/l<a>$"),
        ("select (a) if (not 1 (x)) ;", "^w/l<a>/l<b>$", "^w/l<a>$"),
        ('ADD (x) ("l"r) ;\nEND\nnot ( a rule', "^w/l$", "^w/l<x>$"),
        ("NULL-SECTION\nADD (x) (*) ;", "^w/l$", None),
        ("LIST A = a ; LIST A += b ; ADD (x) A ;", "^w/l<b>$", "^w/l<b><x>$"),
        ("LIST A = a ; UNDEF-SETS = A ; LIST A = b ; ADD (x) A ;", "^w/l<a>$", None),
        ("LIST-TAGS += a ; ADD (x) a ;", "^w/l<a>$", "^w/l<a><x>$"),
        ("LIST @->N = @->N ; REMOVE @->N ;", "^w/l<@-\\>N>/m$", "^w/m$"),
        ("ADD (x) BEFORE (b) (a) ;", "^w/l<a><b>$", "^w/l<a><x><b>$"),
        ('ADD (x) ("STRASSE"i) ;', "^w/straße$", "^w/straße<x>$"),
        ('ADD (x) ("ÉЖ"i) ;', "^w/éж$", "^w/éж<x>$"),
        ("ADD (x) (/__a\\ b__/l) ;", "^w/l<a><b>/l<b><a><c>$", "^w/l<a><b><x>/l<b><a><c>$"),
        ('SUBSTITUTE (".*"r) ("%U$1"v) ("<(.*)>"r) ;', "^ab/l<a>$", "^ab/AB<a>$"),
        ('APPEND ("$1y"v n) ("<(.*)ies>"r) ;', "^tries/l$", "^tries/l/try<n>$"),
        ('SELECT ("<(..).*>"r VSTR:"$1.*"r) ;', "^abc/abx/xbc$", "^abc/abx$"),
        ('SUBSTITUTE ("<w>") ("<a/b>") (*) ;', "^w/l$", "^a\\/b/l$"),
        ('LIST B = ".*"r ; SELECT $$B (1 $$B) ;', "^w/l/m$^w/m$", "^w/m$^w/m$"),
        ("LIST N = s p ; ADD $$N (a) (1 $$N) ;", "^w/l<a>$^w/m<p>$", "^w/l<a><p>$^w/m<p>$"),
        ("SUBSTITUTE REPEAT (a) (b) (a) (1 (b)) ;", "^w/<a>$^w/<a>$^w/<b>$", "^w/<b>$" * 3),
        ('ADDCOHORT ("<n>" "m" *) BEFORE (a) ;', "^w/l<a><b>$", "^n/m<a><b>$^w/l<a><b>$"),
        ("REMCOHORT (a) ;", "1^w/l<a>$2^w/l<b>$3", "12^w/l<b>$3"),
        ('SELECT ("get# up") ;', "^w/get<v># up/get<v>$", "^w/get<v># up$"),
        ('SELECT ("b") ;', "^w/a<x>+b<y>/b<x>+a<y>$", "^w/a<x>+b<y>$"),
        ('SUBREADINGS = LTR ; SELECT ("b") ;', "^w/a<x>+b<y>/b<x>+a<y>$", "^w/b<x>+a<y>$"),
        ("ADD (x) (z) (1 (a)) (1 (b)) (1 (c)) (1 (d)) (1 (e)) ;", "^w/<z>$^w/<a><b><c><d>$", None),
        ("ADD (x) (z) (4 (a)) ;", "^w/<z>$" * 5, None),
        ("ADD (x) (z) (NOT 1C (a)) ;", "^w/<z>$^w/<a>/<b>$", None),
        ("ADD (x) (z) (1C (a)) ;", "^w/<z>$^w/<a>/<b>$", None),
        ('SELECT ("a@b") ;', "^a\\@b/a\\@b<n>/<n>$", "^a\\@b/a\\@b<n>$"),
    ],
)
def test_a_construct(apertium, grammar, before, after):
    assert apertium(grammar, before) == (before if after is None else after)


@pytest.mark.parametrize("size", [1, 1000])
def test_apertium_text_and_escapes_pass_through(apertium, size):
    text = "\\^ [^a/b$\\]]\r\n^a\\@b/a\\@b<n>$\t^e/<n>$^u/*u$"
    text += " ^n$[[t:b:1]]^x\\$<s>/a\\/b<n># c$\\\\ é\\"
    assert apertium("REMOVE (none) ;", text, size=size) == text


@pytest.mark.parametrize("size", [1, 1000])
def test_cg_text_passes_through_after_its_cohort(run, size):
    before = 'a  \n\n"<w>"\n\t"" x\n<b> \n\t"l" y\n\t"open\n\n"<w\n"<a  b>"\n\t"a\\"b" x\nend'
    after = 'a  \n\n"<w>"\n\t"" x\n<b> \n\t"open\n\n"<w\n"<a  b>"\n\t"a\\"b" x\nend'
    assert run("REMOVE (y) ;", before, size) == after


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


def test_a_null_ends_the_window_and_all_that_could_be_seen(apertium):
    grammar = "ADD (x) (*) (NOT -1*W (a)) (0 (<<<)) ;"
    text = "^w/l<a>$ \0^w/l<b>$\0"
    assert apertium(grammar, text, null_flush=True) == "^w/l<a><x>$ \0^w/l<b><x>$\0"
    assert apertium(grammar, text) == text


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


def test_stream_commands(run):
    cohort, marked = '"<w>"\n\t"l" a\n', '"<w>"\n\t"l" a x\n'
    flush, ignore, resume, end = (
        f"<STREAMCMD:{c}>\n" for c in ("FLUSH", "IGNORE", "RESUME", "EXIT")
    )
    text = cohort + flush + ignore + cohort + resume + cohort + end
    expected = marked + flush + ignore + cohort + resume + marked + end
    assert run("ADD (x) (<<<) ;", text + cohort) == expected


@pytest.mark.parametrize(
    ("grammar", "message"),
    [
        ('\nADDCOHORT ("<n>" "n" a) AFTER (a) ;', "g.cg3:2: this rule keeps changing"),
        (
            'ADDCOHORT ("<n>" "n" a) AFTER (a) (NOT 1 (*)) ;\nDELIMIT (a) ;',
            "g.cg3:1: this rule keeps",
        ),
        (
            "SECTION\nSUBSTITUTE ITERATE (a) (b) (a) ;\nSUBSTITUTE (b) (a) (b) ;",
            "g.cg3:2: this rule and g.cg3:3 keep changing",
        ),
        ("SUBSTITUTE REPEAT (a) (a b a) (a) ;", "g.cg3:1: this rule keeps changing"),
        ('SUBSTITUTE REPEAT (".*"r) ("$1$1"v) ("([^<]*)"r) ;', "g.cg3:1: this rule keeps"),
        ('SECTION\nAPPEND ("n" b) (a) ;\nREMOVE (b) ;', "g.cg3:2: this rule and g.cg3:3 keep"),
        ("SECTION\nREMOVE UNSAFE (*) ;", "g.cg3:2: this rule keeps changing"),
        ("TEMPLATE T = T:T ;\nADD (x) (a) (T:T) ;", "g.cg3:2: this rule's templates use each"),
    ],
)
def test_every_run_ends(apertium, grammar, message):
    with pytest.raises(tagloom.TagloomError) as caught:
        apertium(grammar, "^w/l<a>$")
    assert message in str(caught.value).replace(str(caught.value.location.file), "g.cg3")


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("apertium", "\n^a/b<n>", ":2.*this \\^ is not closed"),
        ("apertium", "^a/b$\n\n[x", ":3.*this \\[ is not closed"),
        ("cg", '"<w>"\n\t"l"\n\t\t"a"\n\t\t"b"\n', ":4:3: a reading can have only one sub-reading"),
    ],
)
def test_a_broken_stream_gets_place_and_cause(run, format, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        run("SELECT (a) ;", text, input_format=format)


def test_transformations_follow_the_constraints_of_their_file(apertium):
    grammar = "N -> V IF (-1 TO) ;\nREMOVE (A) ;"
    assert apertium(grammar, "^to/to<TO>$ ^x/x<A>/x<N>$\n") == "^to/to<TO>$ ^x/x<V>$\n"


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
