"""The command in the middle of a pipeline. A time limit here only turns a hang into a failure."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios
import time
import zlib
from contextlib import contextmanager, suppress
from functools import partial

import pytest

COMMAND = [sys.executable, "-m", "tagloom"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
MUCH = b"It is .\n" * 100_000
JOBS = pytest.mark.parametrize("jobs", ["1", "2"])


@contextmanager
def started(*arguments, **streams):
    # A shell has its background jobs ignore Ctrl-C, and the tests may be one.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, bufsize=0, preexec_fn=heed, **PIPES | streams) as process:
        try:
            yield process
        finally:
            process.kill()


def receive(stream, size):
    data = b""
    while len(data) < size and select.select([stream], [], [], 30)[0]:
        if not (more := os.read(stream.fileno(), size - len(data))):
            break
        data += more
    return data


def shell(line):
    done = subprocess.run(
        ["bash", "-c", f'tagloom() {{ "$0" -m tagloom "$@"; }}; {line}', sys.executable],
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.returncode, done.stdout, done.stderr


ROW = "1\tit\t_\t_\t{}\t_\t_\t_\t_\t_\n\n"
GRAMMAR = 'DELIMITERS = "<.>" ; REMOVE (A) ;'
DIALOGUES = {
    "text": {
        "It is.\n": "It/PRP is/VBZ ./.\n",
        "it is\n\n": "it/PRP is/VBZ\n",
        "it, etc.\n\n": "it/PRP ,/, etc./FW\n",
        "it is!\r\n": "it/PRP is/VBZ !/.\n",
    },
    "tokens": {"it is\n": "it/PRP is/VBZ\n", "\n": "\n", "it\r\n": "it/PRP\n"},
    "vertical": {"it\n\n": "it/PRP\n", "<s>\nit\n</s>\n": "<s>\nit/PRP\n</s>\n"},
    "conllu": {ROW.format("_"): ROW.format("PRP")},
}


@JOBS
@pytest.mark.parametrize("source", DIALOGUES)
def test_a_program_can_hold_both_pipes_open_and_talk(source, jobs):
    with started("tag", "--from", source, "-j", jobs) as process:
        for question, answer in [*DIALOGUES[source].items()] * 2:
            for times in (1, 400):
                process.stdin.write(question.encode() * times)
                assert receive(process.stdout, len(answer) * times).decode() == answer * times
        assert process.communicate(timeout=30) == (b"", b"")


@JOBS
@pytest.mark.parametrize(
    ("rules", "source", "question", "answer"),
    [
        ("A -> B ;", "slash", "x/A\n", "x/B\n"),
        ("A -> B ;", "cg", '"<x>"\n\t"x" A\n\n', '"<x>"\n\t"x" B\n\n'),
        (GRAMMAR, "cg", '"<.>"\n\t"." A\n\t"." B\n\n', '"<.>"\n\t"." B\n\n'),
        (GRAMMAR, "apertium", "^./.<A>/.<B>$\n", "^./.<B>$\n"),
    ],
    ids=["slash", "cg", "constraints-cg", "constraints-apertium"],
)
def test_so_it_can_to_apply(write, rules, source, question, answer, jobs):
    with started("apply", "-g", write("r", rules), "--from", source, "-j", jobs) as process:
        for times in (1, 2000, 1):
            process.stdin.write(question.encode() * times)
            assert receive(process.stdout, len(answer) * times).decode() == answer * times


def test_also_through_gzip():
    packer = zlib.compressobj(wbits=31)
    with started("tag") as process:
        process.stdin.write(packer.compress(b"It is.\n") + packer.flush(zlib.Z_SYNC_FLUSH))
        assert receive(process.stdout, 18) == b"It/PRP is/VBZ ./.\n"


def test_pipes_that_do_not_block_lose_nothing():
    (source, feed), (drain, sink) = os.pipe(), os.pipe()
    os.set_blocking(source, False)
    os.set_blocking(sink, False)
    with (
        started("tag", stdin=source, stdout=sink) as process,
        open(feed, "wb", 0) as questions,
        open(drain, "rb", 0) as answers,
    ):
        os.close(source)
        os.close(sink)
        # 7,000 answers are more than a pipe holds.
        for times in (1, 7000):
            questions.write(b"It is.\n" * times)
            time.sleep(0.2)
            assert receive(answers, 18 * times).count(b"It/PRP is/VBZ ./.\n") == times
        questions.close()
        assert (process.wait(30), answers.read()) == (0, b"")


@JOBS
def test_a_closed_pipe_ends_it_quietly(jobs):
    line = f"yes 'It is .' 2>&- | tagloom tag -j {jobs} | head -1; exit ${{PIPESTATUS[1]}}"
    assert shell(line) == (0, "It/PRP is/VBZ ./.\n", "")


@JOBS
@pytest.mark.parametrize("stalled", ["input", "output"])
def test_ctrl_c_ends_it_at_once(write, stalled, jobs):
    with started("tag", "-j", jobs, write("f", MUCH) if stalled == "output" else "-") as process:
        process.stdin.write(MUCH[:8000])
        assert receive(process.stdout, 6) == b"It/PRP"
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (-signal.SIGINT, b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_output_as_it_was(write, tmp_path, number):
    with started("tag", "-j", 2, "-o", write("out", "old")) as process:
        process.stdin.write(MUCH)
        process.send_signal(number)
        assert process.wait(30) == -number
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "old")]


@JOBS
@pytest.mark.parametrize(("target", "name"), [("> /dev/full", "<stdout>"), ("-o /dev/full", None)])
def test_a_full_disk_is_an_error(write, target, name, jobs):
    message = f"{name or '/dev/full'}: cannot be written: No space left on device\n"
    assert shell(f"tagloom tag -j {jobs} {write('f', MUCH)} {target}") == (1, "", message)


def test_a_disk_that_fills_leaves_the_input_as_it_was(write, tmp_path):
    file = write("f", MUCH)
    code, _, message = shell(f"ulimit -f 100; tagloom tag {file} -o {file}")
    assert (code, message) == (1, f"{file}: cannot be written: File too large\n")
    assert (list(tmp_path.iterdir()), file.read_bytes() == MUCH) == ([file], True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tagloom tag <&-", "<stdin>: cannot be read"),
        ("tagloom tag {0} >&-", "<stdout>: cannot be written"),
        ("ulimit -f 100; tagloom tag {0} >> {0}", "also where the output goes"),
        ("tagloom tag $(dirname {0})", "cannot be read: Is a directory"),
    ],
)
def test_streams_that_cannot_work(write, line, message):
    code, _, error = shell(line.format(write("f", "It is.\n")))
    assert (code, message in error, error.count("\n")) == (1, True, 1)


def test_a_name_for_standard_output_is_not_replaced(write):
    file = write("f", "before\n")
    shell(f"echo it | tagloom tag -o /dev/stdout >> {file}")
    assert file.read_text() == "before\nit/PRP\n"


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_long_run_has_a_progress_bar_on_a_terminal_only(on_terminal):
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    if on_terminal:
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with started("tag", stderr=theirs) as process, open(ours, "rb", 0) as screen:
        os.close(theirs)
        for pause in (1.1, 0):
            process.stdin.write(b"It is.\n")
            assert receive(process.stdout, 18) == b"It/PRP is/VBZ ./.\n"
            time.sleep(pause)
        process.communicate(timeout=30)
        shown = b""
        with suppress(OSError):
            shown = screen.read(1000)
    assert (b"14.0B" in shown, bool(shown)) == (on_terminal, on_terminal)


def test_cg_proc_answers_a_nul_while_the_pipe_stays_open(write):
    """This grammar looks ahead across windows, so only the NUL can bring the answer."""
    grammar = write("g.cg3", 'DELIMITERS = "<.>" ;\nREMOVE (v) IF (NOT 1*W (v)) ;')
    with started("-z", "cg-proc", "-w", grammar) as process:
        for asked, wanted in [
            (b"\0", b"\0"),
            (b"[[b]]^A/a<n>/a<v>$[open\0", b"[[b]]^A/A<n>$[open\0"),
            (b"^./.<s>$[[b]]\0", b"^./.<s>$[[b]]\0"),
        ]:
            process.stdin.write(asked)
            assert receive(process.stdout, len(wanted)) == wanted
