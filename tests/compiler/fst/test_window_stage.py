"""Rules that look too far for a transducer, against the interpreter."""

import io
from dataclasses import replace
from random import Random

import pytest
from harness import LEXICAL, LEXICON, SPELLING, TAGS, WORDS, applied, built, rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom import workbench
from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource, joined
from tagloom.compiler.fst import cascade
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.reference import transformations
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.model import Model
from tagloom.tagger import tagger_of

FAR = """A -> B IF (-32 C) ;
B -> C IF (1 A) ;
A -> C IMMEDIATE IF (-17 C) (NOT 32 B) ;
* -> A IF ((32 <<<) OR (-32 >>>) OR (-30 "<x>" LINK 60 B)) ;
"""


@pytest.fixture
def small_limit(monkeypatch):
    """To reach the real one takes a second or two for each rule."""
    monkeypatch.setattr(cascade, "RULE_LIMIT", 3000)


def sentences_of(lengths, seed=0):
    random = Random(seed)
    return [[(random.choice(WORDS), random.choice(TAGS)) for _ in range(n)] for n in lengths]


def check(rules, model, sentences, lexicon=None):
    assert applied(model, sentences) == [
        transformations.apply(rules, [w for w, _ in s], [t for _, t in s], lexicon)
        for s in sentences
    ]


@pytest.mark.parametrize(("offset", "limit"), [(-17, cascade.RULE_LIMIT), (-32, 999), (32, 999)])
def test_a_far_test_compiles_and_the_cache_remembers_that_it_is_far(
    write, monkeypatch, offset, limit
):
    monkeypatch.setattr(cascade, "RULE_LIMIT", limit)
    rules, tags = write("r", f"NN -> VB IF ({offset} TO) ;"), ["NN"] * 70
    tags[34] = "TO"
    text = " ".join(f"w/{tag}" for tag in tags)
    tags[34 - offset] = "VB"
    for _ in range(2):
        out = io.BytesIO()
        tagloom.apply(rules, io.BytesIO(text.encode()), out, input_format="slash")
        assert out.getvalue().decode().split() == [f"w/{tag}" for tag in tags]
        monkeypatch.setattr(cascade, "local_extension", None)


@pytest.mark.parametrize("test", ["-33 C", "33 C", "-20 C LINK -13 C", "1..2 C LINK 31 C"])
def test_a_test_one_token_farther_is_refused(test):
    with pytest.raises(tagloom.TagloomError, match="may look 32 tokens away at most"):
        parse(f"A -> B IF ({test}) ;", "r")


def test_short_sentences_in_lanes_and_long_ones_in_pieces(small_limit):
    rules, result = built(FAR)
    assert [stage.window is not None for stage in result.stages] == [True, False, True, True]
    check(rules, result.model, sentences_of([*range(70), 1, 0, 33]))
    check(rules, result.model, sentences_of([5, 17_000, 40]))


@settings(max_examples=40)
@given(rule_lists(SPELLING + LEXICAL, 3), st.integers())
def test_any_rule_can_run_as_a_window_stage(text, seed):
    extend = cascade.local_extension

    def refuse(rule, *arguments):
        if len(rule.arcs) > 2:
            raise TooLargeError
        return extend(rule, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cascade, "local_extension", refuse)
        rules, result = built(text, LEXICON)
    check(rules, result.model, sentences_of([*range(9)] * 5, seed), LEXICON)


def test_a_far_rule_adds_a_tag(small_limit):
    text = "A +> B IF (-20 C) ;\nA +> C IF (1 A) ;\n* +> B IF (20 B) ;"
    source = joined(ModelSource("test", lexicon=LEXICON), [parse(text, "r", TAGS)])
    words = Random(0).choices(["x", "xs", "é"], k=200)
    found = tagger_of(build(source).model).best_tags(words, added_tags=True)
    tags = [first for first, *_ in found]
    expected = [{tag} for tag in tags]
    for rule, at in transformations.added(source.additions, words, tags, LEXICON):
        expected[at].add(rule.target)
    assert [*map(set, found)] == expected


def test_trace_draw_and_info_take_it(small_limit, write):
    rules = write("r", "A -> B IF (-20 C) ;")
    text = io.BytesIO(b"w/C" + b" w/A" * 21)
    (sentence,) = workbench.trace(text, rules=rules)["sentences"]
    assert [token["tag"] for token in sentence] == ["C", *"A" * 19, "B", "A"]
    assert workbench.draw(rules, stage=1) == workbench.draw(rules)
    assert tagloom.info(rules)["stages"][0]["states"] == 21


def test_it_is_verified_and_not_exported(small_limit, write, tmp_path):
    pytest.importorskip("pywrapfst")
    from tagloom.compiler.openfst.verify import verify

    right = built(FAR)[1]
    assert verify(right).count("by equivalence of its windows") == 3
    for old, new in ("-32 C", "-31 C"), ("NOT 32", "NOT 31"), ("IMMEDIATE", ""), ("> A", "> B"):
        with pytest.raises(tagloom.TagloomError, match="differs"):
            verify(replace(right, model=built(FAR.replace(old, new))[1].model))
    with pytest.raises(tagloom.TagloomError, match="r:2: stage 2 is not exported"):
        tagloom.export(write("r", "A -> C ;\nA -> B IF (-20 C) ;"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("behind", [-1, 33])
def test_a_window_that_begins_too_far_back_is_damage(small_limit, behind):
    model = built("A -> B IF (-20 C) ;")[1].model
    stages = [model.manifest["stages"][0] | {"behind": behind}]
    with pytest.raises(tagloom.TagloomError, match="damaged"):
        Model("m", model.manifest | {"stages": stages}, model.arrays)


def test_a_far_template_is_learned_and_compiled(small_limit, write, tmp_path):
    lines = [f"{first} {'x/X ' * 19}{last}\n" for first, last in [("c/C", "a/B"), ("d/D", "a/A")]]
    corpus, templates = write("c", lines[0] * 20 + lines[1] * 30), write("t", "tag@-20")
    tagloom.train(corpus, tmp_path / "m", preset="fast", templates=templates)
    assert "(-20 C)" in (tmp_path / "m/learned.rules").read_text()
    assert tagloom.evaluate(tmp_path / "m", corpus)["accuracy"] == 1
