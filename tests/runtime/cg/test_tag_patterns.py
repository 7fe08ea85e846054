"""Regular expressions mean what they mean to ICU, and the index of /.../l tags loses none."""

import random
import re
import shutil

import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st
from random_grammars import lines, vislcg3

import tagloom
from tagloom.runtime.cg.icu_regex import translated
from tagloom.runtime.cg.line_patterns import LinePatterns, fragments
from tagloom.runtime.cg.tag_patterns import Match, Pattern, PatternError, expression, matcher

TAGS = [*"abBzéЖ-1|٣$y]&:~[^_+{.", "bb"]
EXPRESSIONS = r"""
    \p{Letter} \p{Lower} \p{script=Cyrillic} \P{L} \w \d \H \V \x{e9} \x62 \0142 \y b\Q\E|\Q.\E
    [:^lower:] [[:punct:]] [[:digit:]] [[:alnum:]] [^[:alpha:]] [a||b] [b~~b] [a&b] []b] [a-] [\w-b]
    [a-z&&[^b]] [a-z--b] [\p{L}-[b]] [[a-z]&[b]] [a-z-[b]] [a-z--b&&a-b] [\Qb-\E] [\b] [+-1] [^^]
    (?<n>b)\k<n> (b)\1 b\z b\Z (?i)b
""".split()  # noqa: SIM905 (a list would need quotes round each)


@pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs VISL CG-3")
def test_expressions_match_what_they_do_in_cg3(write):
    escaped = (re.sub(r"[\\()]", r"\\\g<0>", f"^{text}$") for text in EXPRESSIONS)
    path = write("g", "".join(f"ADD (hit{n}) (/{text}/r) ;\n" for n, text in enumerate(escaped)))
    text = "".join(f'"<word>"\n\t"word" {tag}\n' for tag in TAGS)
    theirs = vislcg3(path, text)
    assert lines(tagloom.Grammar(path).apply(text)) == lines(theirs)
    assert len(set(re.findall(r"hit\d+", theirs))) == len(EXPRESSIONS)


def test_in_text_a_dot_and_a_dollar_know_every_line_end():
    assert matcher(Pattern(Match.TEXT, "<p>$"))("<p>\r\n")
    assert not matcher(Pattern(Match.TEXT, "a.b"))("a\rb")


@pytest.mark.parametrize("text", ["[a", "[^", "(?R)", "(a)(?1)", r"\x{110000}", "[z-a]"])
def test_what_is_no_expression_is_refused(text):
    with pytest.raises(PatternError, match="not a regular expression"):
        matcher(Pattern(Match.TAG, text))


PIECES = [*"ab ", r"\.", "[ab]", "[^]a]", ".", "(a|b )", "(?:ab)", "(?i)", "(?!b)", r"\x61", *"|^$"]
REPEATED = st.builds(
    "{}{}".format, st.sampled_from(PIECES[:9]), st.sampled_from(["?", "*", "+", "{0,2}"])
)


@given(
    st.lists(st.lists(st.sampled_from(PIECES) | REPEATED, max_size=5).map("".join), max_size=8),
    st.lists(st.text("aabA .", max_size=8), min_size=10, max_size=10),
)
def test_the_index_of_line_patterns_passes_over_no_match(texts, readings):
    patterns = [(Pattern(Match.LINE, text), node) for node, text in enumerate(texts)]
    index = LinePatterns(patterns)
    for line in readings:
        assert index.matching(line) == {node for one, node in patterns if matcher(one)(line)}


def test_a_line_pattern_needs_what_it_spells_outside_groups():
    pattern = Pattern(Match.LINE, r'"walk" V (Past )?Sgs? \d+x')
    assert fragments(pattern) == {'"walk" ', " V ", "Sg", "x"}


def test_what_is_left_to_re_matches_as_the_regex_module_would():
    chance, tried = random.Random(0), 0
    pieces = [*"abé.*+?()()|^$[]- ", "[a-b]", "[^a]", r"\.", r"\-"]
    for _ in range(600):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 6)))
        pattern = Pattern(chance.choice([Match.TAG, Match.TEXT]), text)
        try:
            theirs = regex.compile(translated(text, pattern.match is Match.TEXT), regex.V1)
        except (regex.error, ValueError):
            with pytest.raises(PatternError):
                matcher(pattern)
            continue
        tried += isinstance(expression(pattern), re.Pattern)
        for _ in range(8):
            tag = "".join(chance.choices("aabé.- \n", k=chance.randint(0, 5)))
            own, wanted = expression(pattern).search(tag), theirs.search(tag)
            assert (own and own.groups()) == (wanted and wanted.groups()), (text, tag)
            assert bool(matcher(pattern)(tag)) == bool(wanted), (text, tag)
    assert tried > 100
