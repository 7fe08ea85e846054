"""Outside lexicons, and the guesser's prefixes. Example tags are model-labelled."""

from dataclasses import replace

import pytest
from harness import transformations

from tagloom.compiler.build import build
from tagloom.compiler.folder.settings import Guesser, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence

LEXICON = {"cat": {"N": 2}, "dog": {"N": 2}, "cow": {"N": 2}, "run": {"V": 2}, "the": {"D": 9000}}


def source(outside, lexicon=LEXICON, **guesser):
    return ModelSource("", Settings(guesser=Guesser(**guesser)), lexicon=lexicon, outside=outside)


def tag(source, word):
    return Runner(build(source).model).tag_lists([[word]])[0][0][1]


def readings(source, word):
    model = build(source).model
    return [model.tags[tag] for tag in cohorts(model, [Sentence([word], [])]).tags]


def test_a_new_word_gets_its_tags():
    assert (tag(source({}), "zap"), tag(source({"zap": {"V": 0}}), "zap")) == ("N", "V")


@pytest.mark.parametrize(("tags", "first"), [({"V": 0, "N": 0}, "V"), ({"V": 1, "N": 9}, "N")])
def test_counts_decide_or_else_the_order(tags, first):
    assert tag(source({"zap": tags}), "zap") == first


def test_a_common_word_gains_a_reading_and_keeps_its_tag():
    assert readings(source({}), "the") == ["D"]
    assert readings(source({"the": {"V": 0}}), "the") == ["D", "V"]


def test_foreign_tags_are_translated_by_the_shared_words():
    foreign = source({"run": {"verb": 0}, "zap": {"verb": 0}, "um": {"other": 0}})
    assert (tag(foreign, "zap"), build(foreign).model.tags) == ("V", ("D", "N", "V"))
    assert (list(foreign.allowed["zap"]), "um" in foreign.allowed) == (["V"], False)


def test_the_guesser_learns_suffixes_from_outside_words():
    outside = {f"{a}{b}ize": {"V": 0} for a in "abcdefghij" for b in "klmnopqrst"}
    assert (tag(source({}), "realize"), tag(source(outside), "realize")) == ("N", "V")


def test_rules_see_outside_words_as_known():
    rules = tuple(transformations("* -> D IF (0 <known>) (0 <can:V>) ;", "r", "DNV"))
    ruled = replace(source({"zap": {"V": 0}, "cat": {"V": 0}}), rules=rules)
    assert [tag(ruled, word) for word in ("zap", "cat", "dog", "zip")] == ["D", "D", "N", "N"]


@pytest.mark.parametrize(("longest", "tags"), [(0, ["N", "N"]), (6, ["V", "N"])])
def test_an_unknown_word_leans_to_the_tags_of_its_prefix(longest, tags):
    lexicon = LEXICON | {"görd": {"V": 1}, "görm": {"V": 1}, "eve": {"N": 1}, "evi": {"N": 1}}
    model = source({}, lexicon, longest_prefix=longest)
    assert [tag(model, "görüş"), tag(model, "gözüş")] == tags
