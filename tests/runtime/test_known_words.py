"""The stored table, and analysing new words in groups, only save time. Tags are model-labelled."""

from random import Random
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.arrays import stored
from tagloom.runtime import word_cache
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.runtime.tagging import Lists, Runner

STEMS = ["a", "ab", "Ab", "AB", "é", "λό", "x'y", "ﬁ", "🙂", "1", ".", "abcdefghijklm", "\0"]
RULES = 'REMOVE A IF (-1 "<ab>"i) ;\nB -> C IF (1 "<a>") ;\nC -> A IF (0 "<abs>") ;\n'
SETTINGS = {
    "most-frequent": "",
    "hmm": 'chooser = "hmm"\n',
    "transducer": 'chooser = "hmm"\n[hmm]\norder = 2\ndecoder = "transducer"\n',
}


def word(random, unknown=()):
    return random.choice([*STEMS, *unknown]) + "".join(random.choices("sy", k=random.randrange(5)))


@pytest.fixture(scope="module", params=SETTINGS)
def known(request, tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("known"), Random(0)
    words = dict.fromkeys(["a", "ab", "abs", *(word(random) for _ in range(300))])
    lines = (
        f"{form}\t{tag}\t{random.randint(1, 99)}\n"
        for form in words
        if "\0" not in form
        for tag in random.sample("ABCD", random.randint(1, 4))
    )
    trigrams = (
        f"{a}\t{b}\t{c}\t{random.randint(1, 50)}\n" for a in "AB" for b in "BC" for c in "AD"
    )
    (folder / "lexicon.tsv").write_text("".join(lines), "utf-8")
    (folder / "trigrams.tsv").write_text("".join(trigrams))
    (folder / "r.rules").write_text(RULES)
    (folder / "tagger.toml").write_text(
        f'rules = ["r.rules"]\n{SETTINGS[request.param]}[lookup]\nrecase = true\nemoji = "D"\n'
    )
    tagloom.compile(folder, folder / "m.tlm")
    model = Model.open(folder / "m.tlm")
    assert model.manifest["known"] == request.param
    return model


def without_table(model):
    return Model("", {k: v for k, v in model.manifest.items() if k != "known"}, model.arrays)


def readings(model, sentences):
    pipeline = Pipeline(model)
    parts = [pipeline.readings(batch) for batch in Lists(model).batches(sentences)]
    return [b"".join(part) for part in zip(*parts, strict=True)]


@settings(max_examples=10)
@given(seed=st.integers())
def test_many_sentences_with_the_table_are_as_each_alone_without_it(known, seed):
    random, plain = Random(seed), without_table(known)
    styles = [str, str, str, str.upper, str.lower, str.title]
    sentences = [
        [style(word(random, ["q", "Zed", "x’y", ""])) for _ in range(random.randint(1, 9))]
        for style in random.choices(styles, k=60)
    ]
    alone = Runner(plain)
    assert Runner(known).tag_lists(sentences) == [alone.tag_lists([s])[0] for s in sentences]
    assert readings(known, sentences) == readings(plain, sentences)


@pytest.mark.parametrize("wide", {False, word_cache.WIDE})
@settings(max_examples=5)
@given(seed=st.integers())
def test_the_probe_tells_words_of_every_size_apart(known, wide, seed):
    """A short batch is probed singly. In the second long one, the cache has met every word."""
    random = Random(seed)
    words = ["abcdefghijklmsyss"[:size] + end for size in range(18) for end in ("", "\0", "y")]
    words += [word(random) for _ in range(50)]
    sentences = [random.choices(words, k=random.randint(1, 9)) for _ in range(100)]
    alone = Runner(without_table(known))
    expected = [alone.tag_lists([sentence])[0] for sentence in sentences]
    with patch.object(word_cache, "WIDE", wide):
        for runner in map(Runner, (known, without_table(known))):
            assert runner.tag_lists(sentences) == runner.tag_lists(sentences) == expected


def test_the_table_is_what_answers(known):
    """And it still does after the cache has started afresh."""
    arrays = {**known.arrays, "known.words": stored([0] * len(known.lexicon))}
    pipeline, lists = Pipeline(Model("", known.manifest, arrays)), Lists(known)

    def list_of_a():
        (counts, pairs), *_ = (
            pipeline.readings(batch) for batch in lists.batches([["a", "Qqqq", "qqqqq"]])
        )
        return bytes(pairs[: 8 * counts[0]])

    first = known.arrays["known.lists"]
    assert list_of_a() == bytes(first[2 : 2 + 2 * first[0]]) != readings(known, [["a"]])[1]
    for batch in lists.batches([[f"Q{n}{m}q" for m in range(1000, 1100)] for n in range(1000)]):
        pipeline.tag(batch)
    assert list_of_a() == bytes(first[2 : 2 + 2 * first[0]])


def test_another_chooser_does_not_use_the_table(known):
    sentences = [["a", "ab", "abs", "a"]]
    manifest = {k: v for k, v in known.manifest.items() if k not in ("hmm", "decoder")}
    other = Model("", manifest, known.arrays)
    assert readings(other, sentences) == readings(without_table(other), sentences)


@pytest.mark.parametrize(
    ("name", "at", "value"),
    [
        ("lists", 0, 0),
        ("lists", 0, 1 << 20),
        ("lists", 1, 1 << 20),
        ("lists", 2, 4),
        ("lists", 3, 1 << 20),
        ("tags", 0, 5),
        ("tags", 0, 60000),
        ("words", 0, 60000),
        ("marks", 0, 1),
    ],
)
def test_a_damaged_table_is_refused(known, name, at, value):
    array = known.arrays[f"known.{name}"]
    values = array.tolist()
    values[at] = value
    with pytest.raises(tagloom.TagloomError, match=r"damaged \(known\."):
        Model("m", known.manifest, {**known.arrays, f"known.{name}": stored(values, array.format)})
