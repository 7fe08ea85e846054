"""Random streams come out byte for byte as from cg-proc and vislcg3, compiled and interpreted."""

import io
import random
import shutil
import subprocess

import pytest
from harness import Trickle
from hypothesis import given
from hypothesis import strategies as st

from tagloom._api.apply import run_rules
from tagloom._api.resolve import find_model
from tagloom.runtime.cg.options import Options
from tagloom.runtime.errors import TagloomError

needs_cg3 = pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs VISL CG-3")
GRAMMAR = """DELIMITERS = "<.>" ;
SOFT-DELIMITERS = "<,>" ;
ADD SUB:1 (sub) (n) ;
ADD (last) (<<<) ;
SUBSTITUTE ("<up>") ("<Up>") (v) ;
ADD (+joined &error "base" kept) (j) ;
SECTION
REMOVE:named (v) IF (-1 (n)) ;
REMOVE UNSAFE (gone) ;
SELECT ("give# up") OR ("a/b") ;
REMCOHORT (x) ;
AFTER-SECTIONS
ADDCOHORT ("<New>" "new" n) BEFORE (new) ;
"""
FORMS = ["a", "A", "Ab", "AB", "McCoy", "A1", "1A", "A B", "Éß", "ÆØ", "A中B", "𐐀𐐀", "ǅa"]
FORMS += ["up", ".", "aaB"]
FORMS += ["@a", "\\@A@", "a\\/b", "\\<", "\\$\\^\\\\", "a{]", "*a", "a<s>", "Ab<s>+c<t>", "a<s># b"]
BASES = ["a", "give", "ß", "ŉa", "éa b", "𐐨a", "1a", "", "@a", "\\@a@", "*a", "a\\/b", "c\\+\\+"]
BASES += ["#a", "a\\<n\\>", "\\[{\\\\", "a>", "a<b"]
TAGS = ["<n>"] * 4 + ["<v>"] * 3 + ["<j>", "<x>", "<gone>", "<new>", "<a+b>", "<a\\/b>"]
BLANKS = [" "] * 6 + ["", "\n", "[^a/b$]", "[][\n]", "\\^\\[ ", "[a[b]^c$]", "\0", " \0\0"]
CG_PROC = {"w": "surface_case", "n": "no_word_forms", "1": "first_reading", "g": "generation"}
CG_PROC |= {"t": "trace", "z": "null_flush"}

HEADS = ['"<a>"', '"<a>"', '"<.>"', '"<.>"', '"<a  b\xa0c>"', '"<a\tb>"  s \tt', '"<up>" ']
READINGS = [f'\t"a" {tag}' for tag in ("n", "v", "x", "new", "gone")]
READINGS += ['  "a\u2003 b"  n\xa0m\u202fk ']
TEXTS = ["", "", " \t", "\xa0", "text  and\xa0more ", "<p>", "<STREAMCMD:FLUSH>"]
VISLCG3 = ["trace", "trace_name_only", "trace_no_removed", "no_break", "show_end_tags"]


def apertium_stream(chance, size):
    def part():
        tags = "".join(chance.choices(TAGS, k=chance.randrange(3)))
        return chance.choice(BASES) + tags + chance.choice(["", "", "", "# up"])

    def unit():
        counts = chance.choices([1, 1, 1, 2], k=chance.randint(1, 3))
        readings = ["+".join(part() for _ in range(count)) for count in counts]
        bound = chance.choice(["", "", "", "[[t:b:1]]", "[[a]] [[b\\]]]"])
        return f"{chance.choice(BLANKS)}{bound}^{'/'.join([chance.choice(FORMS), *readings])}$"

    return "".join(unit() for _ in range(size)) + chance.choice(
        [*BLANKS, "[open", "[[t]]", "[[/]]"]
    )


def cg_stream(chance, size):
    def texts():
        return chance.choices(TEXTS, k=chance.choice([0, 0, 1, 3]))

    lines = texts()
    for _ in range(size):
        first, *others = chance.sample(READINGS, k=chance.randint(1, 3))
        lines += [chance.choice(HEADS), first, *(f"\t{line.lstrip()}" for line in others), *texts()]
    return "".join(f"{line}\n" for line in lines)


@pytest.fixture(scope="module")
def grammars(tmp_path_factory):
    """By the order of sub-readings: the path of the source, and the compiled model."""
    found = {}
    for order in ("RTL", "LTR"):
        path = tmp_path_factory.mktemp("grammar") / "g.cg3"
        path.write_text(f"SUBREADINGS = {order} ;\n{GRAMMAR}", "utf-8")
        found[order] = path, find_model(path)
    return found


def both_ways(grammar, text, format, options, piece):
    """The engine, which gets the text in pieces, must agree with the interpreter."""
    results = []
    for rules, reference in zip(grammar, (True, False), strict=True):
        source, out = Trickle(text.encode(), piece), io.BytesIO()
        try:
            run_rules(rules, source, out, format, options.like_cg3(format), reference=reference)
            results.append(out.getvalue().decode())
        except TagloomError as error:
            results.append(error.cause)
    assert results[0] == results[1]
    return results[0]


def output(command, text):
    done = subprocess.run(command, input=text.encode(), capture_output=True, check=True, timeout=60)
    return done.stdout.decode()


@needs_cg3
@pytest.mark.parametrize("order", ["RTL", "LTR"])
def test_the_bytes_of_cg_proc(grammars, order, tmp_path):
    output(["cg-comp", grammars[order][0], tmp_path / "g.bin"], "")
    for seed in range(30):
        chance = random.Random(seed)
        letters = [letter for letter in CG_PROC if chance.random() < 0.4]
        options = Options(**{CG_PROC[letter]: True for letter in letters})
        text = apertium_stream(chance, 12)
        ours = both_ways(grammars[order], text, "apertium", options, chance.choice([1, 7, 9999]))
        assert ours == output(["cg-proc", f"-d{''.join(letters)}", tmp_path / "g.bin"], text), seed


@needs_cg3
def test_cg_proc_cuts_long_windows_sooner_and_does_not_look_back(grammars, tmp_path):
    output(["cg-comp", grammars["RTL"][0], tmp_path / "g.bin"], "")
    text = "".join("^,/,<c>$ " if n in (200, 298, 299, 590) else "^a/a<n>$ " for n in range(1, 900))
    ours = both_ways(grammars["RTL"], text, "apertium", Options(), 9999)
    assert [n for n, unit in enumerate(ours.split(), 1) if "last" in unit] == [299, 798, 899]
    assert ours == output(["cg-proc", tmp_path / "g.bin"], text)


@needs_cg3
def test_the_bytes_of_vislcg3(grammars):
    for seed in range(50):
        chance = random.Random(seed)
        names = [name for name in VISLCG3 if chance.random() < 0.25]
        options = Options(**dict.fromkeys(names, True))
        options = options._replace(trace=any(name.startswith("trace") for name in names))
        text = cg_stream(chance, chance.randrange(8))
        ours = both_ways(grammars["RTL"], text, "cg", options, chance.choice([1, 7, 9999]))
        flags = [f"--{name.replace('_', '-')}" for name in names]
        assert ours == output(["vislcg3", *flags, "-g", grammars["RTL"][0]], text), seed


@given(
    pieces=st.lists(
        st.sampled_from([*"^$/<>\\[]+#@aAßÉ \0", "^A/", "$^", "<n>", "<x>", "[[", "]]"])
    ),
    switches=st.sets(st.sampled_from(list(CG_PROC.values()))),
    version=st.sampled_from(["1.3.9", "1.6"]),
    piece=st.integers(1, 9),
)
def test_any_text_is_read_as_the_interpreter_reads_it(grammars, pieces, switches, version, piece):
    options = Options(cg3_version=version, **dict.fromkeys(switches, True))
    both_ways(grammars["RTL"], f"^a/a<n>{''.join(pieces)} $", "apertium", options, piece)


@pytest.mark.parametrize(
    ("version", "wanted"),
    [("1.3.9", "^McCoy/Mccoy<np>$ ^a/$"), ("1.6", "^McCoy/mccoy<np>$ ^a$")],
)
def test_the_versions_of_cg_proc_differ(grammars, version, wanted):
    options = Options(surface_case=True, cg3_version=version)
    ours = both_ways(grammars["RTL"], "^McCoy/mccoy<np>$ ^a/a<gone>$^./.$", "apertium", options, 99)
    assert ours == wanted + "^./.<last>$"


def test_version_1_6_of_vislcg3_keeps_empty_lines_and_adds_none(grammars):
    text = '\n"<a>"\n\t"a" n\n\n"<.>"\n\t"." s last\n'
    ours = both_ways(
        grammars["RTL"], text.replace(" last", ""), "cg", Options(cg3_version="1.6"), 99
    )
    assert ours == text
