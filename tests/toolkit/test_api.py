import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tagloom


def test_lists_generators_and_empty_things(en):
    assert en.tag_sents(iter([[], iter(["the"])])) == [[], [("the", "DT")]]
    assert [word for word, _ in en.tag(["", "a b", "\ud800"])] == ["", "a b", "\ud800"]


@given(st.lists(st.lists(st.text("a\0é", max_size=3).map("abcdefghijkl".__add__) | st.text("a\0"))))
def test_a_pair_that_is_used_again_has_the_same_word(en, sentences):
    assert [[word for word, _ in pairs] for pairs in en.tag_sents(sentences)] == sentences


def test_a_word_keeps_its_class_and_takes_the_tag_of_its_place(en):
    class Marked(str):
        pass

    sentences = [["We", "can"], ["the", "can"], ["the", Marked("can")], ["the", "can"]]
    found = [(type(pairs[1][0]), pairs[1][1]) for pairs in en.tag_sents(sentences)]
    assert found == [(str, "MD"), (str, "NN"), (Marked, "NN"), (str, "NN")]


def test_a_tagger_lets_go_of_its_words():
    word, tagger = "".join(["un", "usual"]), tagloom.load()
    before = sys.getrefcount(word)
    tagger.tag([word])
    del tagger
    assert sys.getrefcount(word) == before


def test_a_string_is_not_a_list_of_tokens(en):
    for call in (lambda: en.tag("raw text"), lambda: en.tag_sents(["raw", "text"])):
        with pytest.raises(TypeError, match="tag_text"):
            call()


def test_a_curly_apostrophe_finds_its_entry(en):
    assert en.tag(["we", "’ve", "won"])[1] == ("’ve", "VBP")


def test_threads_and_copies_agree(en):
    sentences = [[f"word{n}", "will", "back", "it"] for n in range(5000)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(en.tag_sents, [sentences] * 8))
    assert results == [pickle.loads(pickle.dumps(en)).tag_sents(sentences)] * 8


@pytest.mark.parametrize("name", ["en", "en-fast", "en-accurate", "en-upos"])
def test_a_built_in_model_carries_its_credit(name):
    info = tagloom.info(name)
    assert "Brill" in info["credit"]
    assert ("English-EWT" in info["credit"], info["license"]) == (True, "CC BY-SA 4.0")


def test_tagging_imports_neither_the_compiler_nor_its_libraries():
    program = "import sys, tagloom.cli; tagloom.load().tag_text('a'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "tagloom.runtime.pipeline" in modules
    assert not {"lark", "numpy", "tagloom.compiler", "tagloom.training"} & set(modules)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_tagger_is_sent_to_worker_processes(en, method):
    sentences = [["We", "can"], [], ["the", "can"]]
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.map(en.tag, sentences, chunksize=3) == en.tag_sents(sentences)


@pytest.mark.parametrize(
    ("extra", "library"), [("nltk", "nltk"), ("spacy", "spacy"), ("spark", "pyarrow")]
)
def test_a_missing_extra_is_named(extra, library):
    program = f"import sys; sys.modules[{library!r}] = None; import tagloom.{extra}"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.endswith(f"as tagloom[{extra}]\n")
