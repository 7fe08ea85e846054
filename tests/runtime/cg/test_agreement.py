"""Random grammars and streams give the same output three ways: compiled, interpreted, vislcg3."""

import random
import shutil
import subprocess

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_grammars import Maker, applied, lines, to_apertium, vislcg3

needs_cg3 = pytest.mark.skipif(not shutil.which("vislcg3"), reason="needs VISL CG-3")
FLAGS = {
    "trace": "-t",
    "show_end_tags": "-e",
    "split_mappings": "--split-mappings",
    "unique_tags": "--unique-tags",
    "no_pass_origin": "--no-pass-origin",
    "soft_limit": "--soft-limit",
    "hard_limit": "--hard-limit",
    "sections": "--sections",
}
TRACE = {"trace": True, "show_end_tags": True}
# Features are mixed where docs/constraints.md lists no difference from CG-3 for the mix.
TOPICS = {
    "sets": ("marking edges operators patterns static far", {}),
    "scans": ("marking edges scans nearest links negate self", {}),
    "positions": ("marking absolute spans scans links", {}),
    "origins": ("marking scans links origins marks", {}),
    "no origin": ("marking scans links", {"no_pass_origin": True}),
    "templates": ("marking links alternatives negate templates", {}),
    "unification": ("marking unification links scans iff", {}),
    "pruning": ("sections iff edges scans links options empty", TRACE),
    "some sections": ("sections iff edits", {"sections": "2,1"}),
    "mapping": ("edits substitute mappings edges options", TRACE),
    "repeated edits": ("sections edits substitute", {"unique_tags": True}),
    "sub-readings": ("levels edits substitute", {"trace": True}),
    "cohorts": ("cohorts delimit edges spans", TRACE),
    "windows": ("sections edges", {"show_end_tags": True, "soft_limit": 3, "hard_limit": 5}),
}
EVERYTHING = " ".join(features for features, _ in TOPICS.values()) + " placed append merged"
EVERYTHING = EVERYTHING.replace("marking", "")


@needs_cg3
@pytest.mark.parametrize("topic", TOPICS)
def test_three_ways(write, topic):
    features, options = TOPICS[topic]
    flags = " ".join(f"{FLAGS[name]} {value}" for name, value in options.items())
    flags = flags.replace(" True", "").split()
    changed = 0
    for seed in range(settings().max_examples // 2):
        maker = Maker(random.Random(seed), features)
        path, text = write("g.cg3", maker.grammar()), maker.stream()
        compiled = applied(path, text, **options)
        assert compiled == applied(path, text, reference=True, **options), seed
        assert compiled == "endless" or lines(compiled) == lines(vislcg3(path, text, flags)), seed
        changed += compiled != applied(write("none.cg3", maker.head), text, **options)
    assert changed > 10


@pytest.mark.parametrize("format", ["cg", "apertium"])
@settings(max_examples=max(settings().max_examples, 75))
@given(
    seed=st.integers(0, 1 << 32),
    switches=st.sets(st.sampled_from(list(FLAGS)[:5])),
    limits=st.sampled_from([{}, {"soft_limit": 2, "hard_limit": 4}]),
)
def test_all_features_at_once_agree_with_the_interpreter(tmp_path, format, seed, switches, limits):
    maker = Maker(random.Random(seed), EVERYTHING)
    path, text = tmp_path / "g.cg3", maker.stream(15)
    path.write_text(maker.grammar(), "utf-8")
    options = dict.fromkeys(switches, True) | limits | {"input_format": format}
    text = to_apertium(text) if format == "apertium" else text
    compiled = applied(path, text, **options)
    assume(compiled != "endless" and len(compiled) < 20 * len(text))
    assert compiled == applied(path, text, reference=True, **options)


@pytest.mark.parametrize("features", ["iff sections static", "marking cohorts delimit far"])
@pytest.mark.parametrize("size", [62, 63, 64, 65, 127, 200])
def test_long_windows_agree_with_the_interpreter(write, features, size):
    for seed in range(8):
        maker = Maker(random.Random(seed), features)
        path, text = write("g.cg3", maker.grammar()), maker.stream(size).replace("<.>", "<u>")
        assert applied(path, text, **TRACE) == applied(path, text, reference=True, **TRACE), seed


@needs_cg3
@pytest.mark.parametrize("order", ["LTR", "RTL"])
def test_apertium_streams_come_out_as_from_cg_proc(write, tmp_path, order):
    for seed in range(30):
        maker = Maker(random.Random(seed), "sections iff scans links edges levels substitute")
        path = write("g.cg3", f"SUBREADINGS = {order} ;\n" + maker.grammar())
        text = to_apertium(maker.stream())
        subprocess.run(["cg-comp", path, tmp_path / "g.bin"], check=True, capture_output=True)
        done = subprocess.run(
            ["cg-proc", tmp_path / "g.bin"], input=text.encode(), capture_output=True
        )
        assert applied(path, text, input_format="apertium") == done.stdout.decode(), seed
