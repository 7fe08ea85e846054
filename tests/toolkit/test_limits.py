"""The stated limits, and input of any size, under a cap on memory and on processor time."""

import os
import resource
import subprocess
import sys
import zlib

import pytest

import tagloom

MEGABYTE = 1 << 20


def capped(*arguments, megabytes, seconds=30):
    """The exit code, the message, and the output's size and checksum."""

    def cap():
        # AddressSanitizer reserves terabytes of addresses, and is slow.
        if "ASAN_OPTIONS" not in os.environ:
            resource.setrlimit(resource.RLIMIT_DATA, (megabytes * MEGABYTE,) * 2)
            resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    command = [sys.executable, "-m", "tagloom", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, preexec_fn=cap, env=env, **pipes) as process:
        output = digest(iter(lambda: process.stdout.read(MEGABYTE), b""))
        return process.wait(), process.stderr.read().decode(), output


def digest(pieces):
    size = checksum = 0
    for piece in pieces:
        size, checksum = size + len(piece), zlib.crc32(piece, checksum)
    return size, checksum


@pytest.fixture
def large(tmp_path):
    """A file of one piece again and again; also how many times that is."""

    def large(piece, megabytes, before=""):
        times = MEGABYTE // len(piece.encode())
        with open(tmp_path / "large", "wb") as file:
            file.writelines([before.encode(), *[piece.encode() * times] * megabytes])
        return tmp_path / "large", times

    yield large
    (tmp_path / "large").unlink()


@pytest.fixture
def one_tag(write, tmp_path):
    write("m/lexicon.tsv", "a\tX\n")
    tagloom.compile(write("m/tagger.toml", "").parent, tmp_path / "m.tlm")
    return tmp_path / "m.tlm"


WORD = "unending" * 8


@pytest.mark.parametrize(
    ("source", "piece", "written"),
    [
        ("tokens", f"{WORD} ", f"{WORD}\tX\n"),
        ("text", f"{WORD};", f"{WORD}\tX\n;\tX\n"),
        ("text", f"{WORD * 80} ", f"{WORD * 80}\tX\n"),
        ("vertical", f"{WORD}\n<g/>\n", f"{WORD}\tX\n<g/>\n"),
    ],
    ids=["line", "no-blank", "long-tokens", "vertical"],
)
def test_100_mb_with_no_sentence_end_keep_every_token(large, one_tag, source, piece, written):
    file, times = large(piece, 100)
    options = ("-m", one_tag, "--from", source, "--to", "tsv", "-j", 2)
    expected = digest([*[written.encode() * times] * 100, b"\n"])
    assert capped("tag", file, *options, megabytes=112) == (0, "", expected)


@pytest.mark.parametrize(
    ("source", "piece"),
    [("slash", WORD + "/{} "), ("apertium", "^" + WORD + "/x<{}>$ ")],
    ids=["slash", "apertium"],
)
def test_so_does_a_line_for_apply(large, write, tmp_path, source, piece):
    tagloom.compile(write("rules", "A -> B ;"), tmp_path / "r.tlm")
    file, times = large(piece.format("A"), 100)
    end = b"\n" if source == "slash" else b""
    expected = digest([*[piece.format("B").encode() * times] * 100, end])
    options = ("-g", tmp_path / "r.tlm", "--from", source)
    assert capped("apply", file, *options, megabytes=112) == (0, "", expected)


def test_threads_hold_little_of_a_large_file(large, one_tag):
    file, times = large(f"{WORD} {WORD}\n", 200)
    expected = digest([f"{WORD}/X {WORD}/X\n".encode() * times] * 200)
    options = ("-m", one_tag, "--from", "tokens", "-j", 3)
    assert capped("tag", file, *options, megabytes=128) == (0, "", expected)


def test_blanks_without_end(large, one_tag):
    file, _ = large(" ", 100, before="it... ")
    assert capped("tag", "-m", one_tag, file, megabytes=96) == (0, "", digest([b"it/X .../X\n"]))


def test_a_tower_of_accents_takes_no_quadratic_time(large, one_tag):
    file, times = large("\u0301\u0323", 4, before="a")
    expected = digest([b"a", "\u0301\u0323".encode() * times * 4, b"/X\n"])
    assert capped("tag", "-m", one_tag, file, megabytes=256) == (0, "", expected)


@pytest.mark.parametrize(
    ("source", "unit"), [("text", "token"), ("tokens", "token"), ("conllu", "line")]
)
def test_a_token_or_line_over_the_limit(large, one_tag, source, unit):
    file, _ = large("x", 100, before="\n\n")
    code, message, _ = capped("tag", "-m", one_tag, "--from", source, file, megabytes=96)
    assert (code, message.split(";")[0]) == (1, f"{file}:3:1: this {unit} is over 16 MB long")


def test_a_token_within_the_limit(large, one_tag):
    file, _ = large("x", 15)
    expected = digest([b"x" * 15 * MEGABYTE, b"/X\n"])
    assert capped("tag", "-m", one_tag, file, megabytes=256) == (0, "", expected)


RULES = {
    "32 tokens away": "A -> B IF (33 C) ;",
    "nested": "A -> B IF " + "(" * 100_000 + "1 C" + ")" * 100_000 + " ;",
    "50": "LIST S0 = A ;"
    + "".join(f"SET S{n + 1} = S{n} - C OR S{n} + D ;" for n in range(99))
    + "S99 -> B ;",
    "arcs": "A -> B IF (-32..-17 C LINK 32 D) ;",
}


@pytest.mark.parametrize("cause", RULES)
def test_a_rule_over_a_limit(write, tmp_path, cause):
    file = write("rules", RULES[cause])
    code, message, _ = capped("compile", file, "-o", tmp_path / "r.tlm", megabytes=1024)
    assert (code, message.startswith(f"{file}:1:"), cause in message) == (1, True, True), message


def test_includes_over_the_limit(write, tmp_path):
    for depth in range(30):
        write(f"g{depth}", f"INCLUDE g{depth + 1} ;\nINCLUDE g{depth + 1} ;")
    code, message, _ = capped("compile", tmp_path / "g0", "-o", tmp_path / "g.tlm", megabytes=1024)
    assert (code, "20 deep" in message) == (1, True), message


@pytest.fixture
def grammar(write, tmp_path):
    tagloom.compile(write("grammar", "REMOVE (a) ;"), tmp_path / "g.tlm")
    return tmp_path / "g.tlm"


def test_readings_over_the_limit(write, grammar):
    file = write("in", '"<x>"\n' + "".join(f'\t"x" t{n}\n' for n in range(500_000)))
    code, message, _ = capped("apply", "-g", grammar, file, megabytes=256)
    assert (code, message.startswith(f"{file}:1:1: a cohort has 10,000 readings")) == (1, True)


def test_constraints_on_100_mb_with_no_delimiter(large, grammar):
    file, times = large(f"^{WORD}/x<a>/x<b>$ ", 100)
    expected = digest([f"^{WORD}/x<b>$ ".encode() * times] * 100)
    options = ("-g", grammar, "--from", "apertium", "-j", 2)
    assert capped("apply", file, *options, megabytes=128) == (0, "", expected)
