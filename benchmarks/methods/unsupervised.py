"""Learning from raw text: both learners, Merialdo's experiment, and the speed of it."""

import contextlib
import gc
import io
import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

import tagloom
from benchmarks.harness import corpora
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import trained
from benchmarks.harness.pages import save, table
from tagloom._api.resolve import find_model
from tagloom.compiler.build import build
from tagloom.compiler.folder.counts import Lexicon, lexicon_text
from tagloom.compiler.folder.settings import Guesser, Hmm, Settings
from tagloom.compiler.folder.source import joined
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence, read_corpus
from tagloom.training.counting import count_trigrams, count_words, estimate
from tagloom.training.unsupervised.baum_welch import BaumWelch, Options
from tagloom.training.unsupervised.lattice import Lattice, lattice_of, seeded

DICTIONARIES = {"full": 0, "cut": 0.1}
ITERATIONS = 10
MEASURED = (1, 2, 3, 5, 7, ITERATIONS)
SIZES = {"none": 0, "100": 100, "2,000": 2000, "all": None}
TREEBANKS = {
    "EWT, XPOS": ("ewt", "xpos"),
    "IMST, UPOS": ("imst", "upos"),
    "IMST, UPOS and FEATS": ("imst", "feats"),
}
HAND_RULES = """
REMOVE nil ;
SELECT at IF (0 "<the>"i OR "<a>"i) ;
SELECT , OR . IF (0 "<,>" OR "<.>") ;
REMOVE vb OR vbd OR vbz IF (-1C at) ;
REMOVE to IF (NOT 1 vb OR be OR hv OR do OR rb) ;
"""


@dataclass(frozen=True)
class Brown:
    """`tagged` is the raw text with its tags, shuffled."""

    raw: list[Sentence]
    tagged: list[Sentence]
    gold: list[Sentence]
    dictionaries: dict[str, Lexicon]


@cache
def brown(data: Path, split: str) -> Brown:
    """Of every 20 runs of 100 sentences, the tenth is for development and the last for the test."""
    parts, counts = defaultdict(list), defaultdict(Counter)
    for at, pairs in enumerate(corpora.brown(data)):
        part = {9: "dev", 19: "test"}.get(at // 100 % 20, "train")
        parts[part].append(Sentence(*map(list, zip(*pairs, strict=True))))
        for word, tag in pairs:
            counts[word][tag] += 1
    # The tags are in alphabetical order, so that a dictionary tells nothing of their frequency.
    dictionaries = {
        name: {
            word: {tag: 0 for tag in sorted(tags) if tags[tag] >= least * tags.total()}
            for word, tags in counts.items()
        }
        for name, least in DICTIONARIES.items()
    }
    gc.freeze()  # Or every collection walks the corpus.
    tagged = random.Random(0).sample(parts["train"], len(parts["train"]))
    return Brown(
        [Sentence(s.words, []) for s in parts["train"]], tagged, parts[split], dictionaries
    )


def accuracy(model: Model, gold: list[Sentence]) -> float:
    tagged = Runner(model).tag_lists([sentence.words for sentence in gold])
    given = np.array([tag for tokens in tagged for _, tag in tokens])
    return 100 * float(np.mean(given == [tag for sentence in gold for tag in sentence.tags]))


def by_chance(model: Model, gold: list[Sentence]) -> float:
    """The accuracy of a random choice among the readings that are left, as Brill measured it."""
    found, tags = cohorts(model, gold), np.array([tag for s in gold for tag in s.tags])
    owners = found.owners()
    is_right = np.array(model.tags)[found.tags] == tags[owners]
    return 100 * float((is_right / found.counts[owners]).sum() / len(tags))


def learners(data: Path, split: str) -> None:
    """Through the front door, with the defaults and no tagged text."""
    corpus, raw = brown(data, split), WORK / "brown-raw.txt"
    raw.write_text("".join(" ".join(sentence.words) + "\n" for sentence in corpus.raw), "utf-8")
    rows, seconds = defaultdict(list), defaultdict(list)
    for dictionary in corpus.dictionaries.values():
        pairs = (pair for s in corpus.gold for pair in zip(s.words, s.tags, strict=True))
        listed = np.mean([tag in dictionary[word] for word, tag in pairs])
        rows["The right tag is among the word's"].append(100 * float(listed))
        (WORK / "brown.tsv").write_text(lexicon_text(dictionary), "utf-8")
        for learner in ("baum-welch", "rules"):
            start = time.process_time()
            folder = trained("raw-model", [], raw=raw, lexicon=WORK / "brown.tsv", learner=learner)
            seconds[f"`--learner {learner}`"].append(f"{time.process_time() - start:.0f}")
            model = find_model(folder)
            if learner == "baum-welch":
                rows["A random one of those"].append(by_chance(model, corpus.gold))
            rows[f"`--learner {learner}`"].append(accuracy(model, corpus.gold))
        rows["Its constraints, then a random tag"].append(by_chance(model, corpus.gold))
    table(
        ["No tagged text", "Full dictionary, %", "Cut dictionary, %", "Training, s"],
        ([title, *row, ", ".join(seconds[title])] for title, row in rows.items()),
    )


def treebanks(data: Path, split: str) -> None:
    """The raw text and the dictionary are the training split's, so the test has unknown words."""
    rows, dictionary = [], WORK / "treebank.tsv"
    for title, (name, column) in TREEBANKS.items():
        raw, gold = (data / name / f"{part}.conllu.xz" for part in ("train", split))
        pairs = sorted(count_words(read_corpus([raw], column)))
        dictionary.write_text("".join(f"{word}\t{tag}\n" for word, tag in pairs), "utf-8")
        rows.append([title])
        for options in ({"iterations": 0}, {}, {"learner": "rules"}):
            folder = trained("raw-model", [], raw=raw, lexicon=dictionary, column=column, **options)
            rows[-1].append(100 * tagloom.evaluate(folder, gold)["accuracy"])
    table(["No tagged text", "Before iterating, %", "Baum-Welch", "Constraints"], rows)


def lattice(
    raw: list[Sentence], tagged: list[Sentence], dictionary: Lexicon, rules: str = ""
) -> Lattice:
    """For a plain trigram model. The tagged text adds no tag to a word of the dictionary."""
    settings = Settings(chooser="hmm", guesser=Guesser(longest_suffix=0))
    pairs = Counter({p: n for p, n in count_words(tagged).items() if p[1] in dictionary[p[0]]})
    seed = seeded(estimate(pairs, {}, settings), dictionary)
    states = seed.tagset() | {"<s>", "</s>"}
    trigrams = {k: n for k, n in count_trigrams(tagged, settings).items() if states.issuperset(k)}
    seed = joined(replace(seed, trigrams=trigrams), [parse(rules, "hand.rules", seed.tagset())])
    return lattice_of(seed, raw)


@lru_cache(maxsize=8)
def brown_lattice(data: Path, split: str, dictionary: str, size: str) -> Lattice:
    corpus = brown(data, split)
    return lattice(corpus.raw, corpus.tagged[: SIZES[size]], corpus.dictionaries[dictionary])


def as_bigram(text: Lattice) -> Lattice:
    settings = replace(text.seed.settings, hmm=Hmm(order=2))
    return replace(text, seed=replace(text.seed, settings=settings))


def merialdo(data: Path, split: str) -> None:
    """As he did it: from uniform probabilities or from tagged text, and with no classes."""
    gold, curves, rows = brown(data, split).gold, {}, []
    for dictionary in DICTIONARIES:
        for size, count in SIZES.items():
            options = Options("uniform" if count == 0 else None, classes=1)
            learner = BaumWelch(brown_lattice(data, split, dictionary, size), options)
            model = build(learner.first).model
            curve, by_word = [accuracy(model, gold)], [accuracy(model.decoding("posterior"), gold)]
            for number, (_, result) in enumerate(islice(learner.estimates(), ITERATIONS), 1):
                if number in MEASURED:
                    model = build(learner.source(result)).model
                    curve.append(accuracy(model, gold))
            by_word.append(accuracy(model.decoding("posterior"), gold))
            best = f"{max(curve):.2f} at {(0, *MEASURED)[np.argmax(curve)]}"
            rows.append([dictionary, size, curve[0], best, curve[-1], *by_word])
            curves[dictionary, size] = curve
    heads = ["Dictionary", "Tagged sentences", "Before, %", "Best", f"After {ITERATIONS}"]
    table([*heads, "Word by word: before", "After"], rows, labels=2)
    plot(curves)


def plot(curves: dict[tuple[str, str], list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    for panel, dictionary in zip(figure.subplots(1, 2), DICTIONARIES, strict=True):
        for size, marker in zip(SIZES, "os^D", strict=True):
            panel.plot((0, *MEASURED), curves[dictionary, size], f"{marker}-", ms=4, label=size)
        panel.set(title=f"The {dictionary} dictionary", xlabel="Iterations of Baum-Welch")
        panel.set(ylabel="Accuracy on Brown, %", xticks=range(ITERATIONS + 1))
        panel.legend(title="Tagged sentences", loc="lower right", reverse=True)
        panel.grid(alpha=0.3)
    save(figure, "merialdo")


def variants(data: Path, split: str) -> None:
    corpus, rows = brown(data, split), defaultdict(list)
    for dictionary, entries in corpus.dictionaries.items():
        plain, tagged = (brown_lattice(data, split, dictionary, size) for size in ("none", "all"))
        pruned = lattice(corpus.raw, [], entries, HAND_RULES)
        for title, text, options in (
            (("none", "`--start jelinek --classes 1`"), plain, Options("jelinek", 1)),
            (("none", "`--start jelinek --classes 10`"), plain, Options("jelinek", 10)),
            (("none", "`--start unambiguous --classes 10`"), plain, Options()),
            (("none", "the same, and five hand rules"), pruned, Options()),
            (("none", "the same with no rules, and `--order 2`"), as_bigram(plain), Options()),
            (("all", "`--keep words`"), tagged, Options(classes=1, keep="words")),
            (("all", "`--keep tags`"), tagged, Options(classes=1, keep="tags")),
        ):
            learner = BaumWelch(text, options)
            _, result = next(islice(learner.estimates(), ITERATIONS - 1, None))
            rows[title].append(accuracy(build(learner.source(result)).model, corpus.gold))
    heads = ["Tagged sentences", f"After {ITERATIONS} iterations with"]
    heads += ["Full dictionary, %", "Cut dictionary, %"]
    table(heads, ([*title, *row] for title, row in rows.items()), labels=2)


def iteration(data: Path, split: str) -> None:
    """Processor time for the expectation and the maximisation, with the text already read."""
    corpus = brown(data, split)
    small, full = corpus.raw[:100], corpus.dictionaries["full"]
    listed = {word: full[word] for sentence in small for word in sentence.words}
    tags = sorted({tag for entry in listed.values() for tag in entry})
    theirs = nltk_seconds(small, listed, tags)

    def row(title: str, text: Lattice, compared: bool) -> list[str]:
        steps, runs = BaumWelch(text, Options("jelinek", 1)).estimates(), 20 if compared else 3
        start = time.process_time()
        for _ in range(runs):
            next(steps)
        taken = (time.process_time() - start) / runs
        figures = (
            [f"{theirs:.1f}", f"{float(f'{theirs / taken:.2g}'):,.0f}"] if compared else ["", ""]
        )
        return [title, f"{text.frequencies.sum():,.0f}", f"{taken:.2g}", *figures]

    anything = dict.fromkeys(listed, dict.fromkeys(tags, 0))
    table(
        ["One iteration", "Tokens", "Seconds", "NLTK's", "Ratio"],
        [
            row("Bigram, full dictionary", as_bigram(lattice(small, [], listed)), True),
            row(f"Bigram, any of {len(tags)} tags", as_bigram(lattice(small, [], anything)), True),
            *(
                row(f"Trigram, {name} dictionary", brown_lattice(data, split, name, "none"), False)
                for name in DICTIONARIES
            ),
        ],
    )


def nltk_seconds(text: list[Sentence], dictionary: Lexicon, tags: list[str]) -> float:
    """NLTK has bigrams only, and its work is the same whichever tags a word may have."""
    from nltk import probability as p
    from nltk.tag.hmm import HiddenMarkovModelTagger, HiddenMarkovModelTrainer

    words, anything = list(dictionary), p.UniformProbDist(tags)
    outputs = {t: p.UniformProbDist([w for w in words if t in dictionary[w]]) for t in tags}
    tables = map(p.DictionaryConditionalProbDist, (dict.fromkeys(tags, anything), outputs))
    model = HiddenMarkovModelTagger(words, tags, *tables, anything)
    sequences = [[(word, None) for word in sentence.words] for sentence in text]
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        trainer = HiddenMarkovModelTrainer(tags, words)
        trainer.train_unsupervised(sequences, model=model, max_iterations=1)
    return time.process_time() - start
