import unicodedata
from itertools import accumulate
from pathlib import Path

import make_unicode_ranges
import pytest
import regex
from cutting import cut, cut_from_pipe, cutting
from harness import tagged
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tagloom.runtime.formats import characters, tokenizer

RANGES = Path(characters.__file__).with_name("unicode_ranges.py")
ASSIGNED = "".join(c for c in map(chr, range(0x20000)) if unicodedata.category(c) != "Cn")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I can't, she's won't. Cannot", "I ca n't , she 's wo n't .|Can not"),
        ("“It isn’t Jo’s.” He left", "“ It is n’t Jo ’s . ”|He left"),
        ("Dr. J. Lee of the U.S. Army, etc. The end", "Dr. J. Lee of the U.S. Army , etc.|The end"),
        ("Acme Inc.. Or etc.? A... b", "Acme Inc. .|Or etc. ?|A ... b"),
        ("No. 5 said no. Then", "No. 5 said no .|Then"),
        ("$1,200.50 (3%) at 5pm, 10:30 on 1/2/03", "$ 1,200.50 ( 3 % ) at 5 pm , 10:30 on 1/2/03"),
        ("See http://example.com/a_(b)?c=1, now", "See http://example.com/a_(b)?c=1 , now"),
        ("Mail a.b-c@example.org.", "Mail a.b-c@example.org ."),
        ("a well-known e-mail -- really... yes :)", "a well - known e-mail -- really ... yes :)"),
        ('"Why?" she asked! ok', '" Why ? " she asked !|ok'),
        ("one\ntwo\r\n\r\nthree", "one two|three"),
        ("the boys' AT&T 'em 👩‍🔬 cafe\u0301", "the boys ' AT&T 'em 👩‍🔬 cafe\u0301"),
        ("No.\n\n5 etc.\n\nand... \n\nso", "No .|5 etc.|and ...|so"),
        ("one" + " " * 5000 + "two", "one|two"),
        (" \n", ""),
    ],
)
def test_tokens_and_sentences(en, text, expected):
    assert "|".join(" ".join(t.text for t in s) for s in en.tag_text(text)) == expected


@pytest.fixture(scope="module")
def english():
    return cutting(conventions="english", split_hyphens=True)


SCOTLAND = "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"
ANY_LANGUAGE = {
    "The mill burned.[2] Nobody was hurt.": "The mill burned . [ 2 ] ¶ Nobody was hurt .",
    "So.[1][citation needed]:12 It": "So . [ 1 ] [ citation needed ] : 12 ¶ It",
    "So. [3] Then. [4] said": "So . [ 3 ] ¶ Then . ¶ [ 4 ] said",
    "So.(1) Then.¹,² Yes.† No": "So . ( 1 ) ¶ Then . ¹ , ² ¶ Yes . † ¶ No",
    "It was shown before.12 Later work agreed.": "It was shown before . 12 ¶ Later work agreed .",
    "(agreed).3,4–6 “So.”5 Next": "( agreed ) . 3 , 4 – 6 ¶ “ So . ” 5 ¶ Next",
    "Fig.12 Shows v2.1 And syslog.1 here": "Fig.12 Shows v2.1 And syslog.1 here",
    "**Close the lid.** Then wait.": "** Close the lid . ** ¶ Then wait .",
    "_So._ Use `a.` then [it.](http://a.b) No": (
        "_ So . _ ¶ Use ` a . ` then [ it . ] ( http://a.b ) ¶ No"
    ),
    "Well done!🎉 We are finished.": "Well done ! 🎉 ¶ We are finished .",
    "Yes. 🎉👍🏽 we won!❤️So. :) Ok. © Me": "Yes . 🎉 👍🏽 ¶ we won ! ❤️ ¶ So . :) ¶ Ok . ¶ © Me",
    "Yes.\n🎉 No": "Yes . ¶ 🎉 No",
    "<p>It rained.</p> <p>We left.</p>": "< p > It rained . < / p > ¶ < p > We left . < / p >",
    "So.</b></p><p>Go.<br/>No.&nbsp;Yes": (
        "So . < / b > < / p > ¶ < p > Go . < br / > ¶ No . &nbsp; ¶ Yes"
    ),
    "So.<sup>2</sup> &quot;Go.&quot; No": "So . < sup > 2 < / sup > ¶ &quot; Go . &quot; ¶ No",
    "So.\u200e \u200fThen.\u200bNo": "So .\u200e ¶ \u200fThen . ¶ No",
    "She ran . . . and fell.": "She ran . . . and fell .",
    "She ran. . . . Then": "She ran . . . . ¶ Then",
    "1. Open the lid.\n2. Pour the water.": "1 . Open the lid . ¶ 2 . Pour the water .",
    "Do so:\n1. Open\n 2.1. Pour": "Do so : ¶ 1 . Open ¶ 2.1 . Pour",
    "## 1. Aims\n\niv. Ends\n\nb. More": "## 1 . Aims ¶ iv . Ends ¶ b . More",
    "He was\n42. Then": "He was 42 . ¶ Then",
    "I use .NET daily.": "I use .NET daily .",
    "(.gitignore) ends .Then": "( .gitignore ) ends . ¶ Then",
    "I use C++ and C# in /srv/www/site today.": "I use C++ and C# in /srv/www/site today .",
    "C/C++11, F#. a++b": "C / C++11 , F# . ¶ a ++ b",
    "~/a, ../a/b ./run (/etc/) my-src/a.py.": "~/a , ../a/b ./run ( /etc/ ) my-src/a.py .",
    "C:\\Users\\me. \\\\host\\a example.org/a": "C:\\Users\\me . ¶ \\\\host\\a example.org/a",
    "and/or/but km/h so /or": "and / or / but km / h so / or",
    "AT&amp;T &Eacute;t&#xe9; &amp; &no; &#0;": "AT&amp;T &Eacute;t&#xe9; &amp; & no ; & # 0 ;",
    f"Fun :-* ;P {SCOTLAND}🇫🇷🇩🇪": f"Fun :-* ;P {SCOTLAND} 🇫🇷 🇩🇪",
    ">:( :))) -_- ¯\\_(ツ)_/¯ key:O": ">:( :))) -_- ¯\\_(ツ)_/¯ key : O",
    "-LSB- sic -RSB-": "-LSB- sic -RSB-",
    "We\u200bwent \u200e home co\xadop\u2060.": "We went home co\xadop\u2060 .",
    "one\n\u200f\ntwo": "one ¶ two",
    "میں گھر گیا۔ وہ آئی۔": "میں گھر گیا ۔ ¶ وہ آئی ۔",
    "Ես տանն եմ։ Նա եկավ։": "Ես տանն եմ ։ ¶ Նա եկավ ։",
    "« Il pleut. » Elle sort.": "« Il pleut . » ¶ Elle sort .",
    "«\xa0Viens\u202f!\xa0» dit-il. Oui": "« Viens ! » dit - il . ¶ Oui",
    "»Es regnet.« Sie ging. „Gut.“ Er blieb.": (
        "» Es regnet . « ¶ Sie ging . ¶ „ Gut . “ ¶ Er blieb ."
    ),
    "Sie ging. »Gut«": "Sie ging . ¶ » Gut «",
    "他：“好。”她。「好！」他。“好": "他 ： “ 好 。 ” ¶ 她 。 ¶ 「 好 ！ 」 ¶ 他 。 ¶ “ 好",
    "３．５ a": "３．５ a",
    "It works.It failed!Stop.": "It works . ¶ It failed ! ¶ Stop .",
}
ENGLISH = {
    "See Eq. 2 for Carex sp. in ponds.": "See Eq. 2 for Carex sp. in ponds .",
    "See Tab. 3. Close the tab. Then": "See Tab. 3 . ¶ Close the tab . ¶ Then",
    "In the U.S.[2] The end, etc.</p><p>So": (
        "In the U.S. [ 2 ] ¶ The end , etc. < / p > ¶ < p > So"
    ),
    "Tom &amp; Ann don&#39;t agree.": "Tom &amp; Ann do n&#39;t agree .",
    "I don´t mind the non‑profit.": "I do n´t mind the non‑profit .",
    "Jo‘s can`t Jo&rsquo;s well‑known 555‐1234": "Jo ‘s ca n`t Jo &rsquo;s well ‑ known 555‐1234",
    "Mr.\u200e Lee is\xadn't": "Mr.\u200e Lee is\xad n't",
}


@pytest.mark.parametrize("text", [*ANY_LANGUAGE, *ENGLISH])
def test_pasted_text(english, text):
    assert cut(english, text) == (ANY_LANGUAGE | ENGLISH)[text]
    assert cut_from_pipe(english, text, 1) == english.tag_text(text)
    if text in ANY_LANGUAGE:
        assert cut(cutting(split_hyphens=True), text) == ANY_LANGUAGE[text]


def test_every_terminator_of_unicode_ends_a_sentence(english):
    stops = [c for c in regex.findall(r"\p{STerm}", ASSIGNED) if c not in ".!?"]
    assert len(stops) > 100
    assert len(english.tag_text("".join(f"go{stop} " for stop in stops))) == len(stops)


def test_a_sentence_ends_after_more_trailers_than_a_batch_has_room_for(english):
    first, rest = english.tag_text("a " * 16_380 + "so!" + "🎉" * 200)
    assert len(first) + len(rest) == 16_582


# One of each kind that annex 29 tells apart.
CLUSTERED = st.lists(
    st.sampled_from(
        "a1.!)'-#\x01\u200e\u0301\u200d\u200c\u0903\u0600\u0d4e🎉ℹ‼\ufe0f🏽🇫🇷क\u094d\u1100\u1161\u11a8가각"
    ),
    max_size=12,
).map("".join)


def clusters_of(text):
    """Unicode 18 lets a linker join a consonant to anything before it, and not just a consonant."""
    assume(not regex.search(r"(?<!क[\p{InCB=Extend}\u094d]*)\u094d", text))
    return regex.findall(r"\X", text)


@settings(max_examples=300)
@given(CLUSTERED)
def test_grapheme_clusters_are_those_of_the_regex_package_and_no_token_ends_inside_one(
    english, text
):
    expected = clusters_of(text)
    assert characters.clusters(text) == expected
    ends = {token.end for sentence in english.tag_text(text) for token in sentence}
    assert ends <= set(accumulate(map(len, expected)))


@pytest.mark.parametrize("around", ["a{}a", "🎉\u200d{}\u0301"])
def test_so_they_are_for_the_characters_of_every_script(around):
    """A few differ whenever the two follow different versions of Unicode."""
    rare = regex.findall(
        r"[^\p{GCB=Other}\p{GCB=LVT}\p{Cs}\s\x1c-\x1f\ufeff\u200b]|\p{ExtPict}", ASSIGNED
    )
    texts = [around.format(char) for char in rare]
    unlike = sum(characters.clusters(text) != regex.findall(r"\X", text) for text in texts)
    assert len(texts) > 3000
    assert unlike <= (0 if make_unicode_ranges.source() == RANGES.read_text("utf-8") else 800)


def test_each_line_is_one_sentence(english):
    text = "Dr. Lee left. He ran!\nno stop\r\n\n \u200e\nNo.\r5 a\fb etc.\nThe end"
    expected = "Dr. Lee left . He ran ! ¶ no stop ¶  ¶  ¶ No . ¶ 5 a b etc. ¶ The end"
    assert cut(english, text, lines=True) == expected


def test_lines_from_the_command_line(cli, write):
    code, output = cli("tag", "--from", "lines", write("in", "It is. It is\n\nit is\n"))
    assert (code, regex.sub(r"/\S+", "", output)) == (0, "It is . It is\n\nit is\n")


MARKED = [*"[]<>*»🎉&;#+\\\u200e\u200b\xad。", ". ", "</p>", "&#39;", "1. ", "\n\n"]
PIECES = st.sampled_from(
    [*"aI. \n\r'’\"-@:/5é…)!", "Mr", "No", "n't", "The", "http://", "etc", "w", *MARKED]
)
TEXTS = st.lists(PIECES | st.characters(codec="utf-8", exclude_characters="\0\ufeff"), max_size=40)
ANY_TEXT = st.lists(PIECES | st.sampled_from("\0\ufeff\u200d\u0301\ud800") | st.characters())
BLANKS = r"\s\x1c-\x1f\ufeff\u200b"
BLANK = regex.compile(f"[{BLANKS}]")
INVISIBLE = r"(?:(?![\ufeff\u200b])(?=\p{GCB=Control})\p{Cf})"


def assert_covers(tokens, text):
    """Only blanks lie between tokens, and invisible characters that stand among blanks."""
    assert all(token.text and text[token.start : token.end] == token.text for token in tokens)
    edges = [0, *(edge for token in tokens for edge in (token.start, token.end)), len(text)]
    assert edges == sorted(edges)
    assert not any(BLANK.search(token.text) for token in tokens)
    left_out = regex.sub(f"(?<![^{BLANKS}]){INVISIBLE}++(?![^{BLANKS}])", "", text)
    covered = "".join(token.text for token in tokens) == BLANK.sub("", left_out)
    assert covered


@settings(max_examples=1000)
@given(ANY_TEXT.map("".join) | st.text())
def test_tokens_are_the_input_at_their_offsets_and_cover_it(en, text):
    assert_covers([token for sentence in en.tag_text(text) for token in sentence], text)


def test_so_they_do_for_every_character_of_the_first_two_planes(en):
    text = "a".join(map(chr, range(0x20000)))
    assert_covers([token for sentence in en.tag_text(text) for token in sentence], text)


@pytest.mark.parametrize(
    "piece", ["你好，世界。", "it's,U.S.,3.5;a@b.cd(", "the\xa0dog\u3000etc.\xa0"]
)
def test_text_without_an_ascii_blank_is_cut_as_if_it_came_whole(en, piece):
    text = piece * 30_000
    whole = tagged(en, text + " ", to="jsonl", size=len(text) * 4)
    same = tagged(en, text, to="jsonl", size=10_007) == whole
    assert same


@settings(max_examples=300)
@given(TEXTS.map("".join), st.integers(1, 7), st.booleans())
def test_the_result_does_not_depend_on_how_input_arrives(english, text, size, lines):
    found = english.tag_text(text, lines=lines)
    assert cut_from_pipe(english, text, size, lines) == found
    if lines:
        assert len(found) >= text.count("\n")
        assert_covers([token for sentence in found for token in sentence], text)


WORDS = [
    "the",
    "A",
    "I",
    "Word",
    "x",
    "iv",
    "No",
    "etc",
    "Mr",
    "cannot",
    "Gonna",
    "im",
    "w",
    "C",
    "km",
    "1",
    "25",
    "été",
    "Ж",
    "हिंदी",
    "é",
    "n't",
    "'s",
]
SIGNS = [*',,,...?!()"":;\'-/#&“’\u0301\u200e\u0600中', "w" * 70, "", "", ""]
GAPS = [*"       \n\n\t\xa0", "", "", "  ", "\r\n", "\n\n", " \n", " " * 70]


@pytest.mark.parametrize("wide", {False, tokenizer.WIDE})
@settings(max_examples=40)
@given(random=st.randoms(use_true_random=True), lines=st.booleans())
def test_the_shortcuts_for_plain_text_take_what_the_steps_do(english, wide, random, lines):
    """They need some text ahead, so input that arrives a few bytes at a time takes only steps."""
    parts = (
        random.choice(WORDS) + random.choice(SIGNS) * (random.random() < 0.4) for _ in range(150)
    )
    text = "".join(part + random.choice(GAPS) for part in parts)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tokenizer, "WIDE", wide)
        assert cut_from_pipe(english, text, 1 << 18, lines) == cut_from_pipe(
            english, text, 9, lines
        )
