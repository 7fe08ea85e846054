"""What each test of a word means, written out from the manual.

The compiler shares some of these meanings with the interpreter, so their agreement proves little.
"""

import pytest
from harness import applied, built

from tagloom.compiler.reference import transformations
from tagloom.compiler.rules import WordTest, WordTestKind, atoms
from tagloom.runtime.core.spelling import SHAPES

# A test, words that pass it, and words that do not.
SPELLING = [
    ('"<the>"', "the", "The then he"),
    ('"<café>"', "café cafe\u0301", "cafe CAFÉ"),
    ('"<cafe\u0301>"', "café cafe\u0301", "cafe"),
    ('"<Été>"i', "été ÉTÉ Été E\u0301te\u0301", "ete étés"),
    ('"<[0-9]+s>"r', "1990s 8s", "s 1990 a90s 90so 90S"),
    ('"<a|b.>"r', "a bé", "ab b béé"),
    ('"<é.*>"ri', "é École", "e aé"),
    ("<suffix:ing>", "ing sing singing", "ng SING ingot"),
    ("<suffix:é>", "café cafe\u0301", "cafe cafés"),
    ("<prefix:un>", "un undo", "u Undo run"),
    ("<contains:->", "- a-b -a a-", "ab a–b"),
    ("<shape:number>", "7 3.50 $5 1-2 ٣", "7a . ½"),
    ("<shape:symbol>", ". $ -- ½", "7 a. $5"),
    ("<shape:address>", "www.a.org a@b.c http://a1", "www. a@b @b.c a.org"),
    ("<shape:alphanumeric>", "B2B 1990s a1", "19 ab www.a1.org"),
    ("<shape:upper>", "A USA U.S. É", "Usa uSA A1 'S"),
    ("<shape:title>", "Ab McCoy Été O'Neil", "AB aB ab Ab1"),
    ("<shape:mixed>", "iPod eBay 'S", "Ipod ipod"),
    ("<shape:lower>", "a n't été 中", "A aB a1"),
]
LEXICON = {
    "can": {"A": 2, "B": 1},
    "Can": {"C": 1},
    "do": {"B": 1},
    "undo": {"B": 1},
    "quick": {"A": 1},
    "quickly": {"C": 1},
    "n't": {"C": 1},
    "'s": {"A": 1},
    "’s": {"B": 1},
}
LEXICAL = [
    ("<known>", "can Can n't n’t", "CAN cans"),
    ("<unknown>", "CAN cans", "can Can n’t"),
    ("<can:B>", "can CAN do Do ’s", "Can quick cans 's"),
    ("<class:A|B>", "can CAN", "Can do quick cans"),
    ("<class:B>", "do UNDO", "can cans"),
    ("<add-suffix:ly>", "quick", "quickly Quick can"),
    ("<add-prefix:un>", "do", "undo Do can"),
    ("<cut-suffix:s>", "cans Cans dos", "can s CANs cats"),
    ("<cut-prefix:un>", "undo uncan", "do un Undo uncat"),
    ('"<n\'t>"', "n't n’t", "nt N'T"),
    ('"<\'s>"', "'s", "’s"),
]


def check(test, passing, failing, lexicon):
    rules, result = built(f"A -> B IF (0 {test}) ;", lexicon)
    words = [*passing.split(), *failing.split()]
    expected = ["B"] * len(passing.split()) + ["A"] * len(failing.split())
    (compiled,) = applied(result.model, [[(word, "A") for word in words]])
    interpreted = transformations.apply(rules, words, ["A"] * len(words), lexicon)
    for tags in compiled, interpreted:
        assert dict(zip(words, tags, strict=True)) == dict(zip(words, expected, strict=True))


@pytest.mark.parametrize(("test", "passing", "failing"), SPELLING)
def test_spelling_whether_the_lexicon_lists_the_words_or_not(test, passing, failing):
    check(test, passing, failing, None)
    listed = [word for word in f"{passing} {failing}".split() if "\u0301" not in word]
    check(test, passing, failing, {word: {"A": 1, "B": 1} for word in listed})


@pytest.mark.parametrize(("test", "passing", "failing"), LEXICAL)
def test_what_asks_the_lexicon(test, passing, failing):
    check(test, passing, failing, LEXICON)


def test_every_kind_and_shape_has_a_row():
    rules, _ = built("".join(f"A -> B (0 {row[0]}) ;" for row in SPELLING + LEXICAL), LEXICON, 1)
    tests = [atom for rule in rules for atom in atoms(rule) if isinstance(atom, WordTest)]
    assert {test.kind for test in tests} == set(WordTestKind) - {WordTestKind.GIVEN}
    assert {test.text for test in tests if test.kind is WordTestKind.SHAPE} == set(SHAPES)
