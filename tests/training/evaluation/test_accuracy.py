"""Example tags are model-labelled."""

import json
import math
from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nltk.metrics import ConfusionMatrix

import tagloom
from tagloom.cli import main, model_text
from tagloom.training.evaluation import significance
from tagloom.training.evaluation.significance import paired_p

GOLD = "to/T race/V\nthe/D race/N zork/V\nthe/D race/D\nthe/D race/N\n"


@pytest.fixture
def models(write):
    """Both give a word its commonest tag, and the first has a rule too."""
    for name, rules in (("a", "N -> V IF (-1 T) ;"), ("b", "")):
        write(f"{name}/tagger.toml", 'rules = ["r"]\n[guesser]\nword_smoothing = 0\nrare = 99')
        write(f"{name}/lexicon.tsv", "the D 9\nto T 5\nrace N 3 V 1\ndog N 1\n")
        folder = write(f"{name}/r", rules).parent
    return folder.with_name("a"), folder


def test_every_figure_of_a_small_corpus(write, models):
    result = tagloom.evaluate(models[0], write("g", GOLD))
    parts = [result, *(result[key] for key in ("known", "unknown", "ambiguous", "baseline"))]
    assert [(p["correct"], p["tokens"]) for p in parts] == [(7, 9), (7, 8), (0, 1), (3, 4), (6, 9)]
    assert result["sentences"] == {"sentences": 4, "correct": 2, "accuracy": 0.5}
    assert result["readings"] == {"recall": 8 / 9, "per_word": (4 + 4 * 2 + 4) / 9}
    assert result["confusion"]["D"] == {"D": 3, "N": 1}
    assert result["worst_words"][0] == {
        "word": "race",
        "tokens": 4,
        "errors": 1,
        "gold": "D",
        "given": "N",
    }


def test_precision_recall_and_confusion_are_nltk_s(write, models):
    random = Random(0)
    words, gold = random.choices(["the", "to", "race", "x"], k=300), random.choices("DTNV", k=300)
    text = " ".join(map("/".join, zip(words, gold, strict=True)))
    result = tagloom.evaluate(models[0], write("g", text))
    theirs = ConfusionMatrix(gold, [tag for _, tag in tagloom.load(models[0]).tag(words)])
    for tag in "DTNV":
        ours = [result["tags"][tag][key] for key in ("precision", "recall", "f1")]
        assert ours == pytest.approx(
            [theirs.precision(tag), theirs.recall(tag), theirs.f_measure(tag)]
        )
        assert all(result["confusion"][tag].get(other, 0) == theirs[tag, other] for other in "DTNV")


def test_two_models_compared(write, models):
    result = tagloom.evaluate(
        models[0], write("g", "to/T race/V to/T race/V\n" * 6), against=models[1]
    )
    other = result["comparison"]
    assert (other["only_first"], other["only_second"], other["difference"]) == (12, 0, 0.5)
    assert (other["p"], other["mcnemar_p"]) == (2 / 2**6, 2 / 2**12)
    assert "is significant at the 5% level" in model_text.evaluation_text(result)


@given(st.lists(st.integers(-4, 4), max_size=9))
def test_p_is_the_share_of_all_sign_changes_that_lead_as_far(differences):
    totals = [abs(sum(signed)) for signed in product(*((d, -d) for d in differences))]
    expected = sum(total >= abs(sum(differences)) for total in totals) / len(totals)
    assert paired_p(differences) == pytest.approx(expected)


def test_for_many_differences_the_normal_curve_is_close_to_the_count(monkeypatch):
    differences = [1] * 700 + [-1] * 640 + [2] * 110 + [-2] * 100
    exact = paired_p(differences)
    monkeypatch.setattr(significance, "_EXACT", 0)
    assert paired_p(differences) != exact
    assert math.isclose(paired_p(differences), exact, rel_tol=0.03)


def test_cross_validation_never_trains_on_what_it_measures(write):
    corpus = write("c", "".join(f"the/D w{n}/N\n" for n in range(9)) + "the/D odd/X\n")
    result = tagloom.cross_validate(corpus, 5, preset="fast")
    assert [fold["accuracy"] for fold in result["folds"]] == [1, 1, 1, 1, 0.75]
    assert (result["unknown"]["tokens"], result["accuracy"]) == (10, 0.95)
    assert (result["mean"], result["deviation"]) == pytest.approx((0.95, 0.0125**0.5))
    with pytest.raises(tagloom.TagloomError, match="11 folds need as many sentences"):
        tagloom.cross_validate(corpus, 11)


def test_tags_from_another_column_get_a_warning(write, models):
    with pytest.warns(UserWarning, match="another --column"):
        tagloom.evaluate(models[0], write("g", "the/DET race/NOUN"))


def test_the_command_prints_a_table_or_the_same_as_json(write, models, capfd):
    gold = write("g", GOLD)
    assert main(["eval", "-m", str(models[0]), str(gold), "--json"]) == 0
    assert json.loads(capfd.readouterr().out) == tagloom.evaluate(models[0], gold)
    assert main(["eval", "-m", str(models[0]), str(gold)]) == 0
    lines = [" ".join(line.split()) for line in capfd.readouterr().out.split("\n")]
    assert {"all tokens 9 7 77.78%", "D 4 3 100.00% 75.00% 85.71%", "race 4 1 D as N"} < set(lines)
    assert main(["eval", "--folds", "2", "--preset", "accurate", str(gold)]) == 0
    assert "fold 2" in capfd.readouterr().out


@pytest.mark.parametrize(
    "flags", [["--preset", "fast"], ["--folds", "2", "-m", "en"], ["--folds", "1"]]
)
def test_flags_that_do_not_go_together_are_wrong_usage(write, flags):
    with pytest.raises(SystemExit, match="2"):
        main(["eval", str(write("g", GOLD)), *flags])
