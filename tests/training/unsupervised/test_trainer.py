"""Training on raw text, from the front door. The example tags are model-labelled."""

import random
import re
from pathlib import Path

import pytest

import tagloom
from tagloom import TagloomError
from tagloom.cli import main
from tagloom.compiler.incremental import read_source
from tagloom.training import trainer
from tagloom.training.recipe import recipe_of

WORDS = {
    "D": ["the", "a"],
    "N": ["dog", "cat", "bird", "fish", "walk", "watch"],
    "V": ["see", "eat", "hear", "fish", "walk", "watch"],
    "P": ["we", "they", "I"],
    ".": ["."],
}
DICTIONARY = "".join(f"{word}\t{tag}\n" for tag, words in WORDS.items() for word in words)
EXAMPLE = ["we", "watch", "the", "fish", "."]


def sentences(count, seed=0):
    choice = random.Random(seed).choice
    forms = (choice(["PV.", "PVDN.", "DNVDN."]) for _ in range(count))
    return [[(choice(WORDS[tag]), tag) for tag in form] for form in forms]


def slashed(tagged):
    return "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in tagged)


@pytest.fixture
def files(write):
    text = "".join(" ".join(word for word, _ in sentence) + "\n" for sentence in sentences(200))
    return {"raw": write("raw.txt", text), "lexicon": write("dictionary.tsv", DICTIONARY)}


@pytest.fixture
def train(tmp_path, files):
    def train(corpora=(), name="model", **options):
        tagloom.train(corpora, tmp_path / name, **{**files, **options})
        return tmp_path / name

    return train


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def tags(model, words=EXAMPLE):
    return "".join(tag for _, tag in tagloom.load(model).tag(words))


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--learner rules",
        "--order 2 --start jelinek --classes 1",
        "--start uniform --no-capitals --iterations 8",
        "--keep tags",
        "--keep words --guesser weischedel",
        "--decoder posterior",
        "--decoder transducer",
    ],
)
def test_a_dictionary_and_raw_text_give_a_model_that_saves_and_loads(flags, files, tmp_path, write):
    folder, compiled = tmp_path / "model", tmp_path / "model.tlm"
    inputs = ["--raw", str(files["raw"]), "--lexicon", str(files["lexicon"])]
    assert not main(["train", *inputs, "-o", str(folder), *flags.split()])
    tagloom.compile(folder, compiled)
    gold = write("gold.txt", slashed(sentences(100, 1)))
    assert tagloom.evaluate(compiled, gold)["accuracy"] > 0.98
    assert tags(folder) == "PVDN."


@pytest.mark.parametrize("learner", ["baum-welch", "rules"])
def test_the_folder_holds_exactly_what_was_learned_and_the_same_each_time(learner, train, files):
    folder = train(learner=learner)
    assert contents(folder) == contents(train(name="again", learner=learner))
    recipe = recipe_of(tagloom.TrainOptions(raw=files["raw"], learner=learner))
    recipe.outside.update(
        {w: {t: 0 for t in WORDS if w in WORDS[t]} for w in DICTIONARY.split()[::2]}
    )
    source, read = trainer.train([], recipe)[0], read_source(folder)
    for part in ("lexicon", "trigrams", "grammar"):
        assert getattr(read, part) == getattr(source, part)


def test_a_small_corpus_needs_no_dictionary_and_new_words_are_learned(train, write):
    corpus = write("small.txt", "we/P see/V the/D dog/N ./.\nthey/P eat/V a/D cat/N ./.\n" * 3)
    assert "bird" not in corpus.read_text()
    lexicon = read_source(train(corpus, lexicon=None)).lexicon
    assert [next(iter(lexicon[word])) for word in ("bird", "hear")] == ["N", "V"]


def test_it_stops_when_accuracy_on_dev_falls_and_keeps_the_model_before(train, write):
    # The tagged text has this word as a noun in a place where the raw text has only verbs.
    tagged = "we/P fish/N ./.\nwe/P see/V ./.\nthe/D dog/N ./.\n"
    corpus = write("small.txt", tagged)
    folder = train(corpus, dev=write("dev.txt", "we/P fish/N ./.\n"))
    record = (folder / "learned.rules").read_text()
    last = int(re.search(r"iteration (\d+):.* 66.67%; undone\n$", record)[1])
    assert tags(folder, ["we", "fish", "."]) == "PN."
    assert tags(train(corpus, "on", iterations=last), ["we", "fish", "."]) == "PV."
    before = train(corpus, "before", iterations=last - 1)
    assert contents(folder)["trigrams.tsv"] == contents(before)["trigrams.tsv"]

    alone = train(write("larger.txt", tagged * 6 + "we/P fish/N ./.\n" * 5), "alone")
    assert "undone" in (alone / "learned.rules").read_text()
    assert tags(alone, ["we", "fish", "."]) == "PN."


def test_it_stops_when_accuracy_on_dev_stays_level(train, write):
    record = (train(dev=write("dev.txt", "we/P see/V\n")) / "learned.rules").read_text()
    assert re.search(r"iteration 5:.* 100.00%; undone\n$", record)


def test_a_hand_rule_may_name_a_tag_that_only_the_held_out_part_has(train, write):
    corpus = write("small.txt", "oh/UH\n" + slashed(sentences(24)))
    rules = write("my.rules", "REMOVE UH IF (-1C D) ;\nUH -> N IF (-1 D) ;")
    assert tags(train(corpus, rules=rules), ["oh", *EXAMPLE]) == "UHPVDN."


@pytest.mark.parametrize("learner", ["baum-welch", "rules"])
def test_hand_rules_have_the_last_word_and_teach_the_learner(learner, train, write):
    rules = write("my.rules", 'DELIMITERS = "<.>" ;\nSECTION\nSELECT V IF (0 "<fish>") ;\n')
    folder = train(rules=rules, learner=learner, **({"classes": 1} if learner != "rules" else {}))
    assert tags(folder) == "PVDV."
    counts = read_source(folder).lexicon["fish"]
    assert counts["V"] > 50 * counts["N"]


def test_constraints_are_cut_where_they_do_best_on_dev(train, write):
    def count(**options):
        return len(read_source(train(learner="rules", **options)).grammar.constraints)

    assert count() > count(max_rules=1) == 1
    folder = train(learner="rules", dev=write("dev.txt", "the/D dog/N\n"))
    assert "SELECT" not in (folder / "learned.rules").read_text()
    dev = write("dev.txt", slashed(sentences(50, 2)))
    assert tagloom.evaluate(train(learner="rules", dev=dev), dev)["accuracy"] > 0.98


def test_a_tag_that_no_word_has_alone_is_chosen_where_its_rival_is_out_of_place(train, write):
    lexicon = write("words", DICTIONARY + "to\tTO\nto\tIN\nat\tIN\n")
    raw = write("more", "we eat to see .\na cat at the dog .\na cat to the dog .\n" * 20)
    folder = train(raw=raw, lexicon=lexicon, learner="rules")
    assert tags(folder, ["eat", "to", "see"]) == "VTOV"
    assert tags(folder, ["cat", "to", "the", "dog"]) == "NINDN"


def test_a_tagged_corpus_is_sure_evidence_for_the_constraints(train, write):
    corpus = write("small.txt", "oh/UH walk/N\n" * 30)
    folder = train(corpus, raw=write("more", "oh fish\nfish\nsee\ndog\n" * 30), learner="rules")
    assert "SELECT N IF (0C N OR V) (-1C UH) ;" in (folder / "learned.rules").read_text()


def test_a_hand_rule_may_name_a_tag_that_only_one_fold_has(write, tmp_path):
    corpus = write("small.txt", "oh/UH\n" + slashed(sentences(24)))
    tagloom.train(corpus, tmp_path / "model", rules=write("my.rules", "REMOVE UH IF (-1C D) ;"))
    assert tags(tmp_path / "model", ["oh", *EXAMPLE]) == "UHPVDN."


def test_raw_text_is_the_same_in_any_format(train, write):
    text = [[word for word, _ in sentence] for sentence in sentences(200)]
    rows = (
        f"{n}\t{word}" + "\t_" * 8 if word else ""
        for s in text
        for n, word in enumerate([*s, ""], 1)
    )
    prose = "\n\n".join(" ".join(s).replace(" .", ".") for s in text)
    usual = contents(train())
    for options in (
        {"raw": write("vertical", "".join("\n".join([*s, "\n"]) for s in text))},
        {"raw": write("treebank", "\n".join(rows) + "\n")},
        {"raw": write("prose", prose), "raw_format": "text"},
        {
            "raw": write("wide", "\n".join(map(" ".join, text)).encode("utf-16-le")),
            "encoding": "utf-16-le",
        },
        {"raw": [write(f"part{n}", "\n".join(map(" ".join, text[n : n + 100]))) for n in (0, 100)]},
    ):
        assert contents(train(name="other", **options))["trigrams.tsv"] == usual["trigrams.tsv"]


@pytest.mark.parametrize("learner", ["baum-welch", "rules"])
def test_addresses_stay_out_and_the_dictionarys_credit_stays_in(learner, train, write):
    lexicon = write("words", ";;; By nobody\n" + DICTIONARY + "me@example.org\tX\n")
    raw = write("mail", "me@example.org see you@example.org fish .\nyou@example.org eat\n" * 9)
    text = b"".join(contents(train(raw=raw, lexicon=lexicon, learner=learner)).values())
    assert b"example.org" not in text
    assert b";;; By nobody\n" in text


@pytest.mark.parametrize("learner", ["baum-welch", "rules"])
def test_one_word_is_enough(learner, train, write):
    folder = train(raw=write("one", "a"), lexicon=write("words", "a\tX"), learner=learner)
    assert tags(folder, ["a", "b"]) == "XX"


def test_cross_validation_takes_raw_text(files, write):
    corpus = write("small.txt", slashed(sentences(10)))
    assert tagloom.cross_validate(corpus, 2, **files)["accuracy"] == 1


def test_text_that_the_dictionary_does_not_cover_gets_a_warning(train, write):
    with pytest.warns(UserWarning, match="most of the raw text's words are unknown"):
        train(raw=write("tagged", slashed(sentences(9))))


def test_a_dictionary_with_a_column_of_lemmas_gets_a_warning(train, write):
    lines = (f"{word}\t{word}\t{tag}\n" for tag, words in WORDS.items() for word in words)
    with pytest.warns(UserWarning, match="most of the dictionary's tags are also its words"):
        train(lexicon=write("lemmas", "".join(lines)), iterations=0)


@pytest.mark.parametrize("name", ["expected", "expected.tlm", "narrowed", "narrowed.tlm"])
def test_format_1_still_opens(name):
    assert tags(Path(__file__).parents[2] / "fixtures" / "format1" / name) == "PVDN."


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lexicon": None}, "--raw needs tags to begin with"),
        ({"raw": None}, "name a CORPUS"),
        ({"raw": None, "keep": "tags"}, "--keep is for learning from raw text"),
        ({"preset": "accurate"}, "--preset cannot be used with --raw"),
        ({"memory": 3}, "--memory cannot be used with --raw"),
        ({"given": 2}, "--given cannot be used with --raw"),
        ({"l1": 1}, "l1 is an option of the MEMM"),
        ({"max_rules": 5}, "--learner baum-welch has no use for --max-rules"),
        ({"decoder": "none"}, "--learner baum-welch needs a decoder"),
        ({"learner": "rules", "iterations": 0}, "--learner rules has no use for --iterations"),
        ({"learner": "rules", "order": 3}, "--learner rules has no use for --order"),
        ({"learner": "em"}, "--learner is one of baum-welch, rules"),
        ({"iterations": -1}, "--iterations is 0 or more"),
        ({"classes": 0}, "--classes 1 or more"),
        ({"input_format": "tsv"}, "use --raw-from"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(options, message, train, tmp_path):
    with pytest.raises(ValueError, match=message):
        train(**options)
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("option", "content", "message"),
    [
        ("raw", "\n", "bad.*there are no sentences in this text"),
        ("raw", b"we see\nthe \xff\n", "bad:2:"),
        ("lexicon", "a\tD\nthe\n", "bad:2:1: the has no tag"),
        ("lexicon", "a\t</s>\n", "marks a sentence's edge"),
        ("dev", "a/OTHER\n", "none of the model's tags"),
    ],
)
def test_a_bad_file_is_named_and_the_earlier_model_stays(option, content, message, train, write):
    folder = train()
    before = contents(folder)
    with pytest.raises(TagloomError, match=message):
        train(**{option: write("bad", content)})
    assert contents(folder) == before


def test_the_dictionary_is_never_written_over(train):
    with pytest.raises(TagloomError, match="training would replace this file"):
        train(lexicon=train() / "lexicon.tsv")


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("lexicon.tsv", "a\tD\t0,5", "a count is a number such as 12 or 0.25, not 0,5"),
        ("trigrams.tsv", "D\tN\t-0.5", "expected 1 to 3 tags and a count"),
        ("trigrams.tsv", "D\tN\tV\tD\t2\taaaa", "expected 1 to 3 tags and a count"),
        ("trigrams.tsv", "</s>\tN\t2\taa", "</s> is not a tag"),
    ],
)
def test_a_bad_line_of_expected_counts_is_named(file, line, message, train):
    folder = train()
    (folder / file).write_text(line)
    with pytest.raises(TagloomError, match=f"{file}:1:.*{message}"):
        tagloom.load(folder)
