import pytest

import tagloom

FILES = {
    "tagger.toml": 'rules = ["r"]\n',
    "lexicon.tsv": "a\tX\t2\nb c\tY\n",
    "r": "X -> Y IF (-1 Y) ;\n",
}


def folder(write, **changed):
    paths = [write(f"m/{name}", text) for name, text in (FILES | changed).items()]
    return paths[0].parent


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("tagger.toml", 'choser = "hmm"', "tagger.toml:1:1: .*did you mean chooser"),
        ("tagger.toml", "[hmm]\norder = 4", "tagger.toml:2:1: order is 3 or 2"),
        ("tagger.toml", "rules = r", "tagger.toml:1:9: not TOML"),
        ("tagger.toml", "format = 2", "format 2, and this Tagloom reads format 1"),
        ("tagger.toml", 'chooser = "hmm"', "trigrams.tsv: cannot be read"),
        ("lexicon.tsv", "a\tX\nb\n", "lexicon.tsv:2:1: b has no tag"),
        ("lexicon.tsv", "a\tX\t-2\n", "lexicon.tsv:1:5: a count is a whole number"),
        ("lexicon.tsv", "a\tX\t3E+00\n", "lexicon.tsv:1:5: a count is a whole number"),
        ("lexicon.tsv", "a\tX\t３\n", "lexicon.tsv:1:5: a count is a whole number"),
        ("lexicon.tsv", b"a\tX\ncaf\xe9\tY", "lexicon.tsv:2:4: byte 0xE9 is not UTF-8"),
        ("lexicon.tsv", '"a"\t"X"\n"\tY\n', "lexicon.tsv:1:5: this tag is in quotes"),
        ("lexicon.tsv", "a\t\t3\n", "lexicon.tsv:1:1: a column is empty"),
        ("r", "X -> Z ;", "r:1:6: Z is neither a set nor a tag"),
    ],
)
def test_a_broken_folder_gets_place_and_cause(write, name, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        tagloom.load(folder(write, **{name: text}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(write, encoding):
    saved = {name: text.replace("\n", " \r\n").encode(encoding) for name, text in FILES.items()}
    assert [t for _, t in tagloom.load(folder(write, **saved)).tag(["a", "b c", "a"])] == list(
        "XYY"
    )


def test_decomposed_accents_in_the_lexicon_a_rule_or_the_text(write):
    files = {"lexicon.tsv": "e\u0301\tX\t99\nb\tY\n", "r": 'Y -> X IF (0 "<a\u0301>") ;'}
    words = ["é", "e\u0301", "á", "a\u0301", "ó"]
    assert tagloom.load(folder(write, **files)).tag(words) == list(zip(words, "XXXXY", strict=True))
