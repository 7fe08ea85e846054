import json

import pytest
from harness import tagged
from hypothesis import given
from hypothesis import strategies as st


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
        (" \n", ""),
    ],
)
def test_tokens_and_sentences(en, text, expected):
    assert "|".join(" ".join(t.text for t in s) for s in en.tag_text(text)) == expected


PIECES = st.sampled_from(
    [*"aI. \n\r'’\"-@:/5é…)!", "Mr", "No", "n't", "The", "http://", "etc", "w"]
)
TEXTS = st.lists(PIECES | st.characters(codec="utf-8", exclude_characters="\0\ufeff"), max_size=40)


@given(TEXTS.map("".join))
def test_tokens_are_the_input_at_their_offsets_and_cover_it(en, text):
    tokens = [token for sentence in en.tag_text(text) for token in sentence]
    assert all(token.text and text[token.start : token.end] == token.text for token in tokens)
    assert "".join(token.text for token in tokens) == "".join(text.split())


@given(TEXTS.map("".join), st.integers(1, 7))
def test_the_result_does_not_depend_on_how_input_arrives(en, text, size):
    lines = tagged(en, text, to="jsonl", size=size).split("\n")[:-1]
    streamed = [[tuple(token.values()) for token in json.loads(line)["tokens"]] for line in lines]
    assert streamed == en.tag_text(text)
