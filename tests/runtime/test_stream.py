import bz2
import gzip
import io
import lzma

import conllu
import pytest
from harness import Trickle, tagged

import tagloom

SLASH = "the/DT dog/NN\nit/PRP\n"
CONLLU = (
    "# c\n1-2\tIt's" + "\t_" * 8 + "\n1\tIt\tl\tU\t{}\t_\t0\tr\t_\t_\n1.1\te" + "\t_" * 8 + "\n\n"
)
INPUTS = {"text": "the dog\n\nit\n", "tokens": "the dog\nit\n", "vertical": "the\ndog\n\nit\n\n"}
SAVED = {
    "crlf": lambda text: text.replace("\n", " \r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: ("\ufeff" + text.replace("it", "\ufeffit")).encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "unended": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("source", INPUTS)
def test_input_as_people_save_it(en, source, saved, size):
    assert tagged(en, SAVED[saved](INPUTS[source]), source, size=size) == SLASH


@pytest.mark.parametrize(
    ("to", "expected"),
    [
        ("tsv", "the\tDT\n\n"),
        ("cg", '"<the>"\n\t"the" DT\n\n'),
        ("conllu", "1\tthe\t_\t_\tDT\t_\t_\t_\t_\t_\n\n"),
        ("jsonl", '{"tokens":[{"text":"the","tag":"DT","start":1,"end":4}]}\n'),
    ],
)
def test_writer(en, to, expected):
    assert tagged(en, " the", "tokens", to) == expected


def test_conllu_changes_in_its_tag_column_alone(en):
    assert tagged(en, CONLLU.format("_"), "conllu", "conllu", 3) == CONLLU.format("PRP")


def test_conllu_from_raw_text_is_read_by_the_conllu_package(en):
    (sentence,) = conllu.parse(tagged(en, "Café's\n shut.", to="conllu"))
    assert sentence.metadata["text"] == "Café's shut."
    assert sentence[1]["misc"] == {"TokenRange": "4:6"}


def test_an_empty_line_of_tokens_keeps_its_place(en):
    assert tagged(en, "it\n\nit\n", "tokens") == "it/PRP\n\nit/PRP\n"


@pytest.mark.parametrize("source", INPUTS)
def test_more_words_than_the_cache_holds_and_no_sentence_end(en, source):
    words = [f"w{'x' * (n % 20)}{n}" for n in range(150_000)]
    (line,) = tagged(en, ("\n" if source == "vertical" else " ").join(words), source).splitlines()
    assert [tuple(token.rsplit("/", 1)) for token in line.split(" ")] == en.tag(words)


def test_bytes_that_are_not_utf8(en):
    with pytest.raises(tagloom.TagloomError, match=r":2:4: byte 0xE9 is not UTF-8.*--encoding"):
        tagged(en, b"ok\ncaf\xe9 x")
    assert tagged(en, b"caf\xe9", encoding="latin-1").startswith("café/")


TAGGED = {
    "slash": "\t1/2/A  b/{}\r\n\nc/A d/Z\n",
    "tsv": "a\tA\textra\nb\t{}\t\n\n\nc A\n\n",
    "cg": '<p>\n"<a>"\n\t"a" A x\n"<b b>"\n\t"b b" {} y\n\n"<c>"\n\t"c" A\n\n',
    "apertium": "[^x$]^a\\/b/a<A>$ ^b/b<{}><pl>$\n^c/c<A>$\n",
}


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("source", TAGGED)
def test_apply_changes_tags_and_no_other_byte(write, source, size, reference):
    out, text = io.BytesIO(), Trickle(TAGGED[source].format("A").encode(), size)
    tagloom.apply(
        write("r", "A -> LONG IF (-1 *) ;"), text, out, input_format=source, reference=reference
    )
    assert out.getvalue().decode() == TAGGED[source].format("LONG")


@pytest.mark.parametrize(
    ("source", "text", "message"),
    [
        ("slash", "a/A\né/A b", "in:2:5: expected word/TAG, not 'b'"),
        ("tsv", "a\tA\nb\n", "in:2:2: the tag is missing"),
        ("conllu", "1\ta\tb\n", "in:1:1: CoNLL-U has 10 columns"),
        ("cg", '"<a>"\n\t"a" A\n\t"a" B\n', "in:3:2: transformations need one reading"),
        ("cg", "a/A b/B\n", "in:1:1: .*--from"),
        ("apertium", "^a/a<A>", "in:1:1: expected"),
    ],
)
def test_bad_input_gets_place_and_cause(write, source, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        tagloom.apply(write("r", "A -> B ;"), write("in", text), io.BytesIO(), input_format=source)
