"""Magic sets, variables, MIN and MAX and the rarer positions: compiled, interpreted and vislcg3."""

import random
import shutil

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_grammars import applied, lines, vislcg3
from random_matching import FEATURES, MatchingMaker

# CG-3 1.3.9 judges the topics that it has, where docs/constraints.md lists no difference.
JUDGED = [
    "marking extremes links scans",
    "marking magic marks scans links",
    "marking removed delayed scans links negate",
    "marking bags",
    "marking attach negate",
    "marking quantifiers scans nearest negate edges",
    "marking strings pieces unification",
    "marking meta",
    "marking secondary links scans negate",
    "marking variables",
    "ordered edits",
]
UNJUDGED = [
    "marking active basic scans links negate static levels mappings",
    "marking formulas named levels",
    "marking attach jumps scans links alternatives",
    "marking variables local commands spans",
    "marking enclosures scans links",
    "marking blocks magic scans links",
]


@pytest.mark.parametrize("features", JUDGED + UNJUDGED)
def test_the_back_ends_agree(write, features):
    has_judge, changed = features in JUDGED and shutil.which("vislcg3"), 0
    for seed in range(12):
        maker = MatchingMaker(random.Random(seed), features)
        path, text = write("g.cg3", maker.grammar()), maker.stream(16)
        compiled = applied(path, text)
        assert compiled == applied(path, text, reference=True), seed
        assert not has_judge or lines(compiled) == lines(vislcg3(path, text)), seed
        changed += lines(compiled) != lines(text)
    assert changed > 6


@settings(max_examples=max(settings().max_examples, 60))
@given(seed=st.integers(0, 1 << 32), version=st.sampled_from(["1.3.9", "1.6"]), trace=st.booleans())
def test_any_mix_of_features_agrees_with_the_interpreter(tmp_path, seed, version, trace):
    chance = random.Random(seed)
    base = "sections iff edits scans nearest links negate alternatives spans unification levels"
    features = chance.sample(FEATURES.split(), 4) + chance.sample(base.split(), 6)
    maker = MatchingMaker(chance, " ".join(features))
    path, text = tmp_path / "g.cg3", maker.stream(12)
    path.write_text(maker.grammar(), "utf-8")
    compiled = applied(path, text, cg3_version=version, trace=trace)
    assume(compiled != "endless" and len(compiled) < 20 * len(text))
    assert compiled == applied(path, text, reference=True, cg3_version=version, trace=trace)


def test_what_rules_keep_of_a_window_outlives_a_renewal_of_the_store(write):
    """So many long base forms make the store start afresh while windows are still in view."""
    rules = r"""DELIMITERS = "<.>" ; REMOVE (b) ;
    ADD (VSTR:after-$1) (a) IF (-1 (>>>) LINK -1W (META:/^n\([0-9]+\)/r)) (B< (b)) ;
    SELECT (<W=MIN>) ;"""
    count, long = 3000, "w" * 2000
    text = "".join(
        f'"<.>"\n\t"{long}{n}" a <W:{n}>\n\t"w" c <W:{n}.5>\n'
        + '\t"w" b\n' * (n % 3 == 0)
        + f"n{n}\n"
        for n in range(count)
    )
    found = [line for line in applied(write("g", rules), text).splitlines() if line[0] == "\t"]
    assert found == [f'\t"{long}{n}" a <W:{n}>' + f" after-{n - 1}" * (n > 0) for n in range(count)]
