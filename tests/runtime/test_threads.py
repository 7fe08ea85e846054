import io
import threading
from contextlib import nullcontext
from random import Random

import pytest
from harness import Trickle, tagged

import tagloom
from tagloom.runtime.threads import OrderedPool

WORDS = ["the", "dog", "will", "back", "that", "bill", "naïve", "Xq", "isn’t", "U.S.", "3", "?"]


def sentences():
    """Many batches' worth, with two sentences that are too long for one."""
    random = Random(1)
    lengths = [random.randrange(1, 40) for _ in range(4000)]
    lengths[1000], lengths[3000] = 30_000, 17_000
    return [random.choices(WORDS[: -1 if n > 40 else None], k=n) for n in lengths]


def conllu_rows(words):
    return "".join(f"{n}\t{word}" + "\t_" * 8 + "\n" for n, word in enumerate(words, 1)) + "\n"


FORMS = {
    "text": lambda words: " ".join(words) + "\n\n",
    "tokens": lambda words: " ".join(words) + "\n",
    "vertical": lambda words: "\n".join(["<s>", *words, "<g/>", "</s>", "\n"]),
    "conllu": conllu_rows,
}


@pytest.mark.parametrize("to", ["slash", "tsv", "conllu", "jsonl", "cg"])
@pytest.mark.parametrize("source", FORMS)
def test_threads_write_the_same_bytes(en, source, to):
    text = "".join(map(FORMS[source], sentences()))
    alone = tagged(en, text, source, to)
    for jobs, size in ((2, 1 << 18), (5, 9001)):
        same = tagged(en, text, source, to, size, jobs=jobs) == alone
        assert same


def test_so_they_do_for_transformations(en):
    def run(jobs):
        out = io.BytesIO()
        tagloom.apply("en-fast", io.BytesIO(text), out, input_format="tsv", jobs=jobs)
        return out.getvalue()

    text = tagged(en, "".join(map(FORMS["vertical"], sentences())), "vertical", "tsv").encode()
    same = run(3) == run(1) != text
    assert same


def test_several_files_keep_their_order(en):
    def run(jobs):
        out, parts = io.BytesIO(), [f"file{n} it .\n" * 200 for n in range(50)]
        en.tag_files([io.BytesIO(part.encode()) for part in parts], out, jobs=jobs)
        return out.getvalue()

    assert run(3) == run(1)


def test_bad_input_leaves_the_same_output_and_the_same_error(en):
    def run(jobs):
        out = io.BytesIO()
        with pytest.raises(tagloom.TagloomError, match=":50001:2: byte 0xFF"):
            en.tag_files(Trickle(b"It is .\n" * 50_000 + b"a\xff", 30_000), out, jobs=jobs)
        return out.getvalue().count(b"It/PRP is/VBZ ./.\n")

    assert run(3) == run(1) == 50_000


def test_helpers_do_work_and_end_with_the_call(en):
    writers = set()

    class Out(io.BytesIO):
        def write(self, data):
            writers.add(threading.current_thread())
            return super().write(data)

    en.tag_files(io.BytesIO(b"It is .\n" * 1000), Out(), jobs=2)
    (helper,) = writers - {threading.current_thread()}
    assert not helper.is_alive()


@pytest.mark.parametrize("jobs", [0, -1, 257, 1.5])
def test_a_wrong_number_of_threads(en, jobs):
    with pytest.raises(ValueError, match="threads is from 1 to 256"):
        tagged(en, "it", jobs=jobs)


def test_a_slow_piece_holds_the_reader_back():
    out, go, made = io.BytesIO(), threading.Event(), []

    def slow(_):
        go.wait(0.3)
        return b"%d " % len(made)

    with OrderedPool(2, nullcontext, out) as pool:
        pool.hand(slow)
        for n in range(100):
            made.append(n)
            pool.put(b".")
        go.set()
    ahead, rest = out.getvalue().split()
    assert (int(ahead) <= 17, rest) == (True, b"." * 100)


def test_the_earliest_error_wins_and_nothing_after_it_is_written():
    def fail(_):
        raise KeyError("earlier")

    def run():
        with OrderedPool(3, nullcontext, out) as pool:
            pool.hand(lambda _: b"a")
            pool.hand(fail)
            pool.put(b"b")
            raise ValueError("later")

    out = io.BytesIO()
    with pytest.raises(KeyError, match="earlier"):
        run()
    assert out.getvalue() == b"a"
