import pickle
from pathlib import Path

import pytest
from cutting import cut, cut_from_pipe, cutting
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.folder.cuts import cut_text, parse_cuts
from tagloom.compiler.reference import cuts as reference
from tagloom.runtime.formats import registry
from tagloom.runtime.formats.cuts import BLANK, CUTS, ENDS, JOINS, split

PATTERNS = """\
<letters>'|<letters>   # An elision,
aujourd'hui            # and an exception.
<letters>|-t-il
<initial>|. || <capital>
M. <any>
<digits:1-2>.
<digits>_<digits:3>
np|. <any>
; || <any>
học_sinh
<letters>. <lower>
c'est-à-dire
\\#|<letters>
"""


@pytest.fixture(scope="module")
def tagger():
    return cutting(PATTERNS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L'eau d’ici, qu&#39;il l‘a", "L' eau d’ ici , qu&#39; il l‘ a"),
        ("Aujourd’hui AUJOURD'HUI au\xadjourd'hui", "Aujourd’hui AUJOURD'HUI au\xadjourd'hui"),
        ("Va‑t‑il ?", "Va ‑t‑il ?"),
        ("M. Roux a 5 m. Il", "M. Roux a 5 m . ¶ Il"),
        ("am 4. Mai 1994. Dann", "am 4. Mai 1994 . ¶ Dann"),
        ("1 000 000 1\xa0000 1  000 1\n000 1\t000", "1_000_000 1\xa0000 1 000 1 000 1 000"),
        ("np. Jan; Ola", "np . Jan ; ¶ Ola"),
        ("một học sinh Học Sinh học", "một học_sinh Học_Sinh học"),
        ("usw. und so.\nund M.\nRoux", "usw. und so . ¶ und M. Roux"),
        ("vitamine D.\n\nvitamine D. et", "vitamine D . ¶ vitamine D. et"),
        ("c'est-a\u0300-dire", "c'est-a\u0300-dire"),
        ("#tag http://a.fr/l'eau;b ;) a", "# tag http://a.fr/l'eau;b ;) a"),
    ],
)
def test_patterns_correct_the_tokenizer(tagger, text, expected):
    assert cut(tagger, text) == expected


def test_no_pattern_ends_a_sentence_inside_a_line_or_joins_two_lines(tagger):
    assert cut(tagger, "a; b D.\nM.\n1\n000", lines=True) == "a ; b D . ¶ M . ¶ 1 ¶ 000"


def test_a_sentence_that_ends_with_its_line_is_not_held_up(tagger):
    reader = registry.untagged_reader("text", tagger._runner.model)
    for line, is_answered in (("Il pleut.\n", True), ("Voici M.\n", False)):
        reader.start("<pipe>")
        reader.feed(line.encode())
        assert reader.advance() == is_answered


@pytest.mark.parametrize(
    ("piece", "names"),
    [
        ("élan", "letters lower"),
        ("Ée\u0301", "letters capital letters:2-3"),
        ("É", "letters capital initial letters:1"),
        ("ΗΠΑ", "letters capital upper letters:2-3"),
        ("ש", "letters letters:1"),
        ("٤٢", "digits digits:1-2"),
        ("123", "digits digits:3"),
        ("1234", "digits digits:4"),
        ("12345", "digits"),
        ("👍🏽", "symbol"),
        ("中文", ""),
    ],
)
def test_the_classes_of_a_piece(piece, names):
    bits = sum(reference.CLASS_BITS[f"<{name}>"] for name in ["any", *names.split()])
    assert split(piece) == [(piece, bits)]


TESTS = [
    *"aaé'-..;)",
    "A",
    "bc",
    "<any>",
    "<letters>",
    "<lower>",
    "<capital>",
    "<digits>",
    "<symbol>",
]
GAPS = [gap | blank for gap in (JOINS, CUTS, ENDS) for blank in (0, BLANK)]
PARTS = [*"aaAéÉ'’-..;)7     \n", "bc", "Bc", "a ", "A ", "bc ", "é ", "\n\n", "\u200e", "\xa0"]


def random_cuts(random):
    lines = []
    while len(lines) < 12:
        tests = random.choices(TESTS, k=random.choice([2, 2, 3, 4]))
        pattern = reference.Cut((*tests,), (*random.choices(GAPS, k=len(tests) - 1),))
        try:
            lines += [cut_text(pattern)] * (parse_cuts(cut_text(pattern), "") == [pattern])
        except tagloom.TagloomError:
            continue
    return "\n".join(lines)


@settings(max_examples=40)
@given(st.randoms(use_true_random=True))
def test_the_trie_does_what_the_reference_does_however_the_text_arrives(random):
    patterns = random_cuts(random) + "\n<some> = bc É\n<some> || <some>"
    tagger = cutting(patterns, split_hyphens=random.random() < 0.5)
    lists = tagger._runner.model.manifest["tokenizer"]
    for _ in range(8):
        text = "".join(random.choices(PARTS, k=random.randrange(30)))
        found = tagger.tag_text(text)
        expected = reference.sentences(text, lists, parse_cuts(patterns, ""))
        assert [[token.text for token in tokens] for tokens in found] == expected, (patterns, text)
        lines = random.random() < 0.3
        streamed = cut_from_pipe(tagger, text, random.randint(1, 5), lines)
        assert streamed == tagger.tag_text(text, lines=lines), (patterns, text)


@settings(max_examples=8)
@given(st.randoms(use_true_random=True))
def test_so_it_does_with_chunks_that_it_has_summarised(random):
    """The shortcut needs 64 bytes ahead, so the text is long, and mostly words with one space."""
    patterns = random_cuts(random) + "\n<some> = bc É\n<some> || <some>"
    tagger = cutting(patterns, split_hyphens=random.random() < 0.5)
    lists = tagger._runner.model.manifest["tokenizer"]
    words = ["a", "A", "bc", "Bc", "BC", "defg", "Defg", "é", "éfgh", "77"]
    words += ["".join(random.choices(PARTS, k=3)) for _ in range(5)]
    text = " ".join(random.choices(words, k=70))
    expected = reference.sentences(text, lists, parse_cuts(patterns, ""))
    assert [[token.text for token in tokens] for tokens in tagger.tag_text(text)] == expected


@pytest.mark.parametrize(
    "piece", ["1 000 ", "000 ", "l'a'", "l'eau M. Roux; ", "a-", "học sinh 4. "]
)
def test_long_chains_of_matches_lose_nothing_on_any_number_of_threads(tagger, piece):
    text = piece * 9000
    whole = cut_from_pipe(tagger, text, len(text) * 4)
    covers = "".join(token[0] for tokens in whole for token in tokens).replace(" ", "")
    same = covers == text.replace(" ", "") and cut_from_pipe(tagger, text, 4099, jobs=2) == whole
    assert same


@pytest.mark.parametrize("name", ["cuts", "cuts.tlm"])
def test_stored_patterns_open(name):
    stored = tagloom.load(Path(__file__).parents[2] / "fixtures/format2" / name)
    for tagger in (stored, pickle.loads(pickle.dumps(stored))):
        assert cut(tagger, "M. Roux l'a; 1 000") == "M. Roux l' a ; ¶ 1_000"


def test_a_vote_cuts_as_its_first_voter_does(tmp_path):
    voter = Path(__file__).parents[2] / "fixtures/format2/cuts.tlm"
    tagloom.train([], tmp_path / "vote", vote=[voter, voter])
    assert cut(tagloom.load(tmp_path / "vote"), "l'a") == "l' a"
