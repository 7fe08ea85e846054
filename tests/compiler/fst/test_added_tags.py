"""Rules that add a tag: compiled against the interpreter, and learned. Tags are model-labelled."""

import re
from random import Random

import pytest
from harness import LEXICAL, LEXICON, SPELLING, TAGS, WORDS, rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource, joined
from tagloom.compiler.reference import transformations
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.core.request import OutputRequest
from tagloom.runtime.tagging import Runner


def check(text, sentences, budget=None):
    source = joined(ModelSource("test", lexicon=LEXICON), [parse(text, "test.rules", TAGS)])
    runner = Runner(build(source, budget).model)
    found = runner.best_tags(sentences, OutputRequest(added=True))
    for words, tokens, best in zip(sentences, runner.tag_lists(sentences), found, strict=True):
        tags, more = [tag for _, tag in tokens], [set() for _ in words]
        for rule, at in transformations.added(source.additions, words, tags, LEXICON):
            more[at].add(rule.target)
        assert best == [[tag, *sorted(others)] for tag, others in zip(tags, more, strict=True)]
    return found


@settings(max_examples=60)
@given(rule_lists([*SPELLING, *LEXICAL], 4), st.sampled_from([1, None]), st.integers())
def test_compiled_additions_agree_with_the_interpreter(rules, budget, seed):
    random = Random(seed)
    sentences = [random.choices(WORDS, k=random.randrange(8)) for _ in range(40)]
    text = rules.replace(" -> ", " +> ").replace("IMMEDIATE", "")
    check(text + "\nA -> C IF (-1 B) ;", sentences, budget)


def test_more_rules_than_a_patch_has_bits_for():
    text = "".join(f'* +> {TAGS[n % 3]} IF (-1 "<w{n}>") ;\n' for n in range(40))
    (found,) = check(text, [[f"w{n}" for n in range(41)]])
    assert sum(map(len, found)) > 60


def test_a_sentence_longer_than_a_batch():
    (found,) = check("A +> B IF (-2 A) (2 A) ;", [["x"] * 17_000])
    assert sum(map(len, found)) == 2 * 17_000 - 4


def test_what_cannot_work_is_refused(write, en):
    with pytest.raises(tagloom.TagloomError, match="IMMEDIATE would make no difference"):
        parse("A +> B IMMEDIATE IF (-1 A) ;", "f")
    with pytest.raises(tagloom.TagloomError, match="needs a model"):
        tagloom.info(write("alone.rules", "A +> B ;"))
    with pytest.raises(ValueError, match="no rules that add tags"):
        en.best_tags(["a"], added_tags=True)


@pytest.mark.parametrize("preset", ["fast", "default", "accurate"])
def test_the_learner_adds_the_tag_where_the_doubt_is_and_keeps_to_its_budget(
    write, tmp_path, preset
):
    # Nothing tells the two kinds of "that" after "so" apart.
    random = Random(1)
    lines = (f"so/S that/{random.choice('DDI')}\n" + "see/V that/D dog/N\n" * 3 for _ in range(120))
    corpus = write("c", "".join(lines))
    tagloom.train(corpus, tmp_path / "m", preset=preset, tags_a_word=1.12, min_score=10)
    result = tagloom.evaluate(tmp_path / "m", corpus, added_tags=True)
    assert result["accuracy"] < 0.99
    assert result["k_best"] == {"recall": 1, "per_word": pytest.approx(12 / 11)}
    rules = (tmp_path / "m/learned.rules").read_text()
    assert sum(int(size) for size in re.findall(r"\+>.*right for \d+ of (\d+)", rules)) == 120
