"""Random grammars of the rules that do more than prune or tag: compiled, interpreted, vislcg3."""

import io
import random
import shutil

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_actions import ActionMaker, without_hash_order
from random_grammars import applied, to_apertium, vislcg3

import tagloom

# Features are mixed where docs/constraints.md lists no difference from CG-3 for the mix.
TOPICS = {
    "copy": ("copy sections mappings edits beside", False),
    "protect": ("protect sections unsafe edits", True),
    "removed readings": ("hidden sections iff unsafe empty", True),
    "variables": ("variables commands output sections", True),
    "jump": ("jump back", True),
    "merge": ("merge edges", False),
    "split": ("split edges", False),
    "move": ("move edges", True),
    "position A": ("attach edits copy", False),
    "enclosures": ("enclosures parentheses sections edges", True),
    "settings": ("reopen mappings edits text", True),
}


@pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs VISL CG-3")
@pytest.mark.parametrize("topic", TOPICS)
def test_three_ways(write, topic):
    features, trace = TOPICS[topic]
    changed = 0
    for seed in range(12):
        maker = ActionMaker(random.Random(seed), features)
        path, text = write("g.cg3", maker.grammar()), maker.stream(20)
        compiled = applied(path, text, trace=trace)
        assert compiled == applied(path, text, reference=True, trace=trace), seed
        if compiled != "endless":
            theirs = vislcg3(path, text, ["-t"] * trace)
            assert without_hash_order(compiled) == without_hash_order(theirs), seed
        changed += compiled != applied(write("none.cg3", maker.head), text)
    assert changed > 6


@settings(max_examples=max(settings().max_examples, 100))
@given(
    seed=st.integers(0, 1 << 32),
    format=st.sampled_from(["cg", "cg", "apertium"]),
    version=st.sampled_from(["1.3.9", "1.6"]),
    switches=st.sets(st.sampled_from(["trace", "show_end_tags", "no_pass_origin"])),
    limits=st.sampled_from([{}, {"soft_limit": 2, "hard_limit": 4}]),
)
def test_any_mix_agrees_with_the_interpreter(tmp_path, seed, format, version, switches, limits):
    maker = ActionMaker.with_any_features(random.Random(seed))
    path, text = tmp_path / "g.cg3", maker.stream(15)
    path.write_text(maker.grammar(), "utf-8")
    options = dict.fromkeys(switches, True) | limits
    options |= {"input_format": format, "cg3_version": version}
    if format == "apertium":
        text = to_apertium(text.replace('"<[', '"<u').replace('"<]', '"<u')).replace("$", "$ ")
    compiled = applied(path, text, **options)
    assume(compiled != "endless" and len(compiled) < 20 * len(text))
    assert compiled == applied(path, text, reference=True, **options)


def test_variables_outlast_the_caches_and_do_not_depend_on_threads(write):
    """So many different words make the engine start its store afresh more than once."""
    grammar = write(
        "g.cg3",
        'DELIMITERS = "<.>" ;\n'
        "ADD (now) (end) IF (0 (VAR:given=1 VAR:made)) ;\n"
        "ADD (before) (end) IF (-1*W (end LVAR:made)) ;\n"
        "SETVARIABLE (made) (*) (end) ;\n",
    )
    sentences = 300
    text = "<STREAMCMD:SETVAR:given=1>\n" + "".join(
        "".join(f'"<w{s}.{w}>"\n\t"b{s}.{w}" n\n' for w in range(100)) + '"<.>"\n\t"." end\n'
        for s in range(sentences)
    )
    out = io.BytesIO()
    tagloom.apply(grammar, io.BytesIO(text.encode()), out, jobs=2)
    assert out.getvalue().count(b'"." end now before\n') == sentences - 1
    assert out.getvalue().decode() == applied(grammar, text)
