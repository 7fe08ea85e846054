"""Plain spellings, letter case, words alone and emoji. Example tags are model-labelled."""

import html
import io
import random
from dataclasses import replace
from pathlib import Path

import pytest
import regex
from harness import LEXICAL, SPELLING, TAGS, applied, rule_lists, tagged
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom import workbench
from tagloom.compiler.build import build
from tagloom.compiler.folder.settings import Guesser, LookUp, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.reference import transformations
from tagloom.compiler.reference.look_up import Spellings
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.core.request import OutputRequest
from tagloom.runtime.core.spelling import is_emoji, plain
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence
from tagloom.training.looked_up import as_looked_up

SCOTLAND = "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"
LEXICON = {
    "the": {"DT": 900},
    "The": {"DT": 100},
    "to": {"TO": 500},
    "we": {"PRP": 60},
    "We": {"PRP": 70},
    "I": {"PRP": 300},
    "i": {"PRP": 20},
    "us": {"PRP": 30},
    "US": {"NNP": 20},
    "plan": {"NN": 40, "VB": 20},
    "Plan": {"NNP": 6},
    "close": {"VB": 50, "JJ": 2},
    "bridge": {"NN": 30},
    "office": {"NN": 30},
    "Maria": {"NNP": 30},
    "Bush": {"NNP": 40},
    "bush": {"NN": 10},
    "McCoy": {"NNP": 3},
    "Straße": {"NNP": 3},
    "kadın": {"NN": 3},
    "n't": {"RB": 50},
    "l’": {"DT": 5},
    "[": {"LRB": 5},
    "-RSB-": {"RRB": 5},
    "]": {"NN": 5},
    "&": {"CC": 5},
    "👍": {"NN": 2},
    ":)": {"NFP": 5},
}
SETTINGS = Settings(guesser=Guesser(word_smoothing=0), lookup=LookUp(recase=True, emoji="NFP"))


def source_of(rules="", lexicon=LEXICON, settings=SETTINGS):
    source = ModelSource("test", settings, lexicon=lexicon)
    file = parse(rules, "test.rules", source.tagset())
    return replace(source, rules=file.transformations, additions=file.additions)


def seen(model, *sentences):
    corpus = [Sentence(sentence.split(" "), []) for sentence in sentences]
    return [" ".join(sentence.words) for sentence in as_looked_up(model, corpus)]


def tags(model, sentence):
    return " ".join(tag for _, tag in Runner(model).tag_lists([sentence.split(" ")])[0])


def readings(model, sentence):
    return {model.tags[tag] for tag in cohorts(model, [Sentence(sentence.split(), [])]).tags}


@pytest.fixture(scope="module")
def model():
    return build(source_of()).model


@pytest.mark.parametrize(
    ("word", "form"),
    [
        ("\ufeffWe\u200e", "We"),
        ("of\xadﬁce", "office"),
        ("n´t", "n't"),
        ("n`t", "n't"),
        ("non\u2011profit", "non-profit"),
        ("n&#39;t", "n't"),
        ("n&#x2019;t", "n't"),
        ("AT&amp;amp;T", "AT&T"),
        ("caf&eacute;", "café"),
        ("cafe\u200b\u0301", "café"),
        ("-LSB-", "["),
        ("-rcb-", "}"),
        ("Auf\u200clage", "Auflage"),
    ],
)
def test_the_plain_form(word, form):
    assert plain(word) == form


@pytest.mark.parametrize(
    "word", ["می\u200cروم", "അവന്\u200d", "👩\u200d🔬", "\u200b", "&nbsp;", "R&D;", "``", "–", "œuf"]
)
def test_what_is_plain_already_or_would_vanish(word):
    assert plain(word) == word


def test_emoji_are_those_of_unicode():
    chars = [*map(chr, range(0x80, 0x3300)), *map(chr, range(0x1F000, 0x1FB00))]
    assert all(map(is_emoji, regex.findall(r"\p{Emoji_Presentation}", "".join(chars))))
    assert all(is_emoji(c + "\ufe0f") for c in regex.findall(r"\p{Emoji}", "".join(chars)))
    assert all(map(is_emoji, ["❤", "1\ufe0f\u20e3", "👍🏽🎉", "👩\u200d🔬", "🇫🇷", SCOTLAND]))
    assert not any(map(is_emoji, ["", "©", "→", "★", "1", "#", "a🎉", "\u200d", "字"]))


def test_a_pasted_word_has_the_tag_of_its_plain_form_and_keeps_its_bytes(model):
    words = ["We\u200e", "ofﬁce", "n&#39;t", "&amp;", "-LSB-", "bri\xaddge"]
    expected = ["PRP", "NN", "RB", "CC", "LRB", "NN"]
    assert Runner(model).tag_lists([words]) == [[*zip(words, expected, strict=True)]]
    assert readings(model, "Maria unﬁxed bridge") == readings(model, "Maria unfixed bridge")


def test_a_spelling_that_the_lexicon_lists_wins(model):
    assert tags(model, "-RSB- ]") == "RRB NN"
    assert seen(model, "L’ office") == ["L’ office"]


@pytest.mark.parametrize("test", ['"<-LSB->"', '"<-lsb->"i', "<prefix:-LSB->", '"<-LSB->"r'])
def test_a_spelling_that_a_rule_names_wins_for_the_rules(test):
    model = build(source_of(f"LRB -> CC IF (0 {test}) ;")).model
    assert tags(model, "-LSB- [") == "CC LRB"


def test_rules_without_a_lexicon_see_words_as_they_are():
    rules = parse('A -> B IF (0 "<&>") ;', "test.rules").transformations
    model = build(ModelSource("test", rules=rules)).model
    assert applied(model, [[("&amp;", "A"), ("&", "A")]]) == [["A", "B"]]


@pytest.mark.parametrize(
    ("sentence", "ordinary"),
    [
        ("WE PLAN TO CLOSE THE BRIDGE", "We plan to close the bridge"),
        ("We Plan To Close The Bridge", "We plan to close the bridge"),
        ("We Plan to Close the US Bridge", "We plan to close the US bridge"),
        ("[ we , i , maria , mccoy , bush ]", "[ We , I , Maria , McCoy , Bush ]"),
        ("THE STRASSE , THE KADIN", "The Straße , the kadın"),
        ("MARIA", "MARIA"),
        ("US", "US"),
        ("CLOSE", "close"),
        ("Maria Bush", "Maria Bush"),
        ("The Office Plan fell to us", "The Office Plan fell to us"),
        ("We close The Bridge Plan", "We close The Bridge Plan"),
    ],
)
def test_a_sentence_is_seen_in_ordinary_case(model, sentence, ordinary):
    assert seen(model, sentence) == [ordinary]


def test_a_word_whose_case_says_nothing_has_the_readings_of_all_its_variants(model):
    assert readings(model, "The bush office") == {"DT", "NN"}
    assert readings(model, "THE BUSH") == {"DT", "NN", "NNP"}


def test_an_unknown_word_in_ordinary_text_leans_on_its_capitalised_form(model):
    assert tags(model, "We close maria") == "PRP VB NNP"
    assert tags(model, "We close zaria") != "PRP VB NNP"


def test_a_word_alone_keeps_its_likelier_readings(model):
    assert readings(model, "close close") == {"VB", "JJ"}
    assert readings(model, "close") == {"VB"}


def test_a_folder_without_the_settings_looks_case_up_as_it_stands():
    model = build(source_of(settings=Settings())).model
    assert seen(model, "THE BUSH", "the maria") == ["THE BUSH", "the maria"]
    assert tags(model, "👍") == "NN"
    assert not [name for name in model.arrays if name.startswith("variants")]


def test_an_emoji_has_one_tag_whatever_the_lexicon_and_the_rules_say():
    model = build(source_of("NFP -> VB ; * +> JJ ;")).model
    sentence = ["👍", SCOTLAND, "&#x1F389;", "🎉\u200b", ":)"]
    assert tags(model, " ".join(sentence)) == "NFP NFP NFP NFP VB"
    request = OutputRequest(added=True)
    assert Runner(model).best_tags([sentence], request) == [[["NFP"]] * 4 + [["VB", "JJ"]]]


def test_the_tag_of_emoji_must_be_one_of_the_model():
    with pytest.raises(tagloom.TagloomError, match="emoji is NPF, which is not a tag"):
        build(source_of(settings=Settings(lookup=LookUp(emoji="NPF"))))


SMALL = {"x": {"A": 90, "B": 9}, "X": {"C": 2}, "xs": {"B": 50}, "Ax": {"C": 9}, "n't": {"A": 5}}
SMALL |= {"é": {"B": 30}, "axxxxx": {"A": 7}, "aX": {"B": 1}, "ß": {"A": 1}, "&": {"B": 1}}
WORDS = [
    *SMALL,
    "n’t",
    "n&#39;t",
    "x\u200b",
    "ﬁ",
    "&amp;",
    "9",
    "a@b.c",
    "🎉",
    "zzzzz",
    "zzzz",
    "e\u0301",
]
PASTED = ['"<&amp;>"', "<suffix:ﬁ>", '"<n&#39;t>"i', '"<Ax>"', "<shape:upper>"]


def styled_sentences(random, count):
    styles = [
        str,
        str.upper,
        str.lower,
        str.capitalize,
        lambda w: w if len(w) % 3 == 1 else w.title(),
    ]
    return [
        [*map(random.choice(styles), random.choices(WORDS, k=random.choice([1, 2, 3, 5, 9, 20])))]
        for _ in range(count)
    ]


@settings(max_examples=settings().max_examples // 3)
@given(rule_lists([*SPELLING, *LEXICAL, *PASTED], most=3), st.integers(0, 1 << 16))
def test_the_runtime_agrees_with_the_reference(rules, seed):
    source = source_of(rules, SMALL, Settings(lookup=LookUp(recase=True, emoji="B")))
    model, picker = build(source).model, random.Random(seed)
    spellings = Spellings(SMALL, source.rules, model.manifest["guesser"], model.arrays)
    sentences = styled_sentences(picker, 30)
    forms = [*map(spellings.seen, sentences)]
    assert [s.words for s in as_looked_up(model, [Sentence(s, []) for s in sentences])] == forms
    first = [picker.choices(TAGS, k=len(words)) for words in sentences]
    pairs = [[*zip(*both, strict=True)] for both in zip(sentences, first, strict=True)]
    assert applied(model, pairs) == [
        transformations.apply(source.rules, words, tags, SMALL)
        for words, tags in zip(forms, first, strict=True)
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its rule shows which words are seen with a capital."""
    path = tmp_path_factory.mktemp("look_up")
    entries = (f"{w}\t{t}\t{n}\n" for w, tags in LEXICON.items() for t, n in tags.items())
    (path / "lexicon.tsv").write_text("".join(entries), "utf-8")
    (path / "hand.rules").write_text(
        '* -> JJ IF (0 <shape:title>) ; NFP -> VB ;\nLRB -> CC IF (0 "<-LSB->") ;'
    )
    text = 'rules = ["hand.rules"]\n[lookup]\nrecase = true\nemoji = "NFP"\n'
    (path / "tagger.toml").write_text(text)
    return path


def test_a_long_sentence_keeps_the_style_of_its_beginning(folder):
    text = "THE " * 300 + "The maria " * 20_000 + "\nThe maria bridge\n"
    long, short = tagged(tagloom.load(folder), text, "tokens").splitlines()
    assert set(long.split()[1:]) == {"THE/DT", "The/DT", "maria/JJ"}
    assert short.startswith("The/JJ")
    assert "maria/JJ" not in short


def test_tags_do_not_depend_on_batches_threads_or_the_cache(folder):
    picker, tagger = random.Random(1), tagloom.load(folder)
    styles = [str, str.upper, str.lower, str.title]
    lines = [picker.choice(styles)(" ".join(picker.choices([*LEXICON], k=6))) for _ in range(40)]
    alone = [tagged(tagloom.load(folder), line + "\n", "tokens") for line in lines[:1]]
    alone += [tagged(tagger, line + "\n", "tokens") for line in lines[1:]]
    # So many new words, each in two modes, empty the cache.
    filler = [" ".join(f"W{n}X{k}" for k in range(1000)) for n in range(40)]
    text = "".join(f"{line}\n{other}\n" for line, other in zip(lines, filler, strict=True))
    for options in ({"size": 1000}, {"jobs": 3}):
        assert tagged(tagger, text, "tokens", **options).splitlines(True)[::2] == alone


def test_the_reference_applies_a_models_rules_to_the_same_words(folder):
    text = b"THE/DT MARIA/NN -LSB-/LRB &lsqb;/LRB\n"
    for reference in (False, True):
        out = io.BytesIO()
        tagloom.apply(folder, io.BytesIO(text), out, input_format="slash", reference=reference)
        assert out.getvalue() == b"THE/JJ MARIA/JJ -LSB-/CC &lsqb;/LRB\n"


def test_a_trace_shows_what_was_looked_up(folder, cli, tmp_path):
    (tmp_path / "in.txt").write_text("THE MARIA OFﬁCE\nclose\nthe maria 🎉 -LSB-\n", "utf-8")
    trace = workbench.trace(tmp_path / "in.txt", model=folder, input_format="tokens")
    tokens = [token for sentence in trace["sentences"] for token in sentence]
    expected = tagged(tagloom.load(folder), (tmp_path / "in.txt").read_bytes(), "tokens").split()
    assert [f"{token['word']}/{token['tag']}" for token in tokens] == expected
    assert (tokens[5]["looked_up"], tokens[5]["modes"]) == ("Maria", ["blind"])
    assert (tokens[6]["origin"], tokens[6]["steps"][-1]["kind"]) == ("emoji", "emoji")
    printed = cli("trace", "-m", folder, "--from", "tokens", tmp_path / "in.txt")[1]
    assert "looked up as Maria, in any case" in printed
    assert "looked up as [" in printed


@pytest.mark.parametrize("name", ["look-up", "look-up.tlm"])
def test_format_2_still_opens(name):
    tagger = tagloom.load(Path(__file__).parents[2] / "fixtures/format2" / name)
    expected = "THE/DT BUSH/NNP PLANS/VBZ 🎉/NFP\nthe/DT mccoy/NNP ofﬁce/NN\n"
    assert tagged(tagger, "THE BUSH PLANS 🎉\nthe mccoy ofﬁce\n", "tokens") == expected


def test_a_numbered_entity_is_what_html_makes_of_it():
    for code in [*range(1, 0x200), *range(0xD7F0, 0xD810), 0xFDD0, 0x1F600, 0x110000]:
        expected = plain(f"a{html.unescape(f'&#{code};')}b")
        assert plain(f"a&#{code};b") == plain(f"a&#x{code:x};b") == expected
