from operator import eq
from random import Random

import pytest

import tagloom
from tagloom.compiler import reference
from tagloom.compiler.counts import read_lexicon
from tagloom.compiler.settings import Settings
from tagloom.training.corpus import Sentence
from tagloom.training.jackknife import Fold, jackknife
from tagloom.training.learner import gains, learn

CORPUS = "we/P want/V to/T race/V\nthe/D race/N ends/V\nthe/D race/N\n" * 20


@pytest.mark.parametrize("seed", range(3))
def test_each_score_is_the_gain_that_the_interpreter_measures(seed):
    random, lexicon = Random(seed), {"ab": {"A": 1, "B": 1}, "c": {"C": 1}}
    lengths = [random.randrange(1, 7) for _ in range(60)]
    sentences = [
        Sentence(random.choices(["ab", "Ab", "c", "dab"], k=n), random.choices("ABC", k=n))
        for n in lengths
    ]
    fold = Fold(sentences, [random.choices("ABC", k=n) for n in lengths], lexicon)
    learned = list(learn([fold], 2))
    assert len(learned) > 10
    assert [item.mended - item.broken for item in learned] == list(gains(learned, fold))
    rules = [item.rule for item in learned]
    pairs = list(zip(sentences, fold.guesses, strict=True))
    after = sum(sum(map(eq, reference.apply(rules, s.words, g, lexicon), s.tags)) for s, g in pairs)
    assert after == sum(sum(map(eq, g, s.tags)) for s, g in pairs) + sum(gains(learned, fold))


def test_no_fold_is_tagged_by_a_model_that_saw_it():
    sentences = [Sentence([f"w{n}"], ["A"]) for n in range(20)]
    folds = list(jackknife(sentences, Settings(), lambda: None))
    assert [s for fold in folds for s in fold.sentences] == sentences
    assert not any(s.words[0] in fold.lexicon for fold in folds for s in fold.sentences)


@pytest.mark.parametrize(("preset", "order"), [("fast", 3), ("default", 3), ("default", 2)])
def test_a_trained_model_tells_readings_apart_by_context(write, tmp_path, preset, order):
    corpus = write("c", CORPUS)
    tagloom.train(corpus, tmp_path / "m", preset=preset, order=order, dev=corpus)
    result = tagloom.evaluate(tmp_path / "m", write("g", "to/T race/V\nthe/D race/N zork/Q\n"))
    assert (result["known"]["accuracy"], result["unknown"]["tokens"], result["accuracy"]) == (
        1,
        1,
        0.8,
    )


def test_the_lexicon_lists_no_address_or_telephone_number(write, tmp_path):
    private = "a@example.com/X http://example.com/a/X example.org/X 713-555-0100/X 555-0100/X\n"
    tagloom.train(write("c", private + "1,000,000/N @/S\n"), tmp_path / "m")
    assert list(read_lexicon(tmp_path / "m/lexicon.tsv")) == ["1,000,000", "@"]


def test_training_again_gives_the_same_bytes_and_keeps_other_files(write, tmp_path):
    corpus, mine = write("c", CORPUS), write("m/hand.rules", "# mine")
    versions = []
    for _ in range(2):
        tagloom.train(corpus, mine.parent, preset="fast")
        versions.append({file.name: file.read_bytes() for file in mine.parent.iterdir()})
    assert versions[0] == versions[1]
    assert versions[1]["hand.rules"] == b"# mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [("\n", "c: there are no sentences"), ("1\ta" + "\t_" * 8, "c:1:9: the tag is missing")],
)
def test_a_bad_corpus_gets_place_and_cause(write, tmp_path, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        tagloom.train(write("c", text), tmp_path / "m")
    assert not (tmp_path / "m").exists()
