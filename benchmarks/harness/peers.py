"""Other taggers, trained on EWT train and run as Tagloom is: a file of tokens to word/TAG lines.

    python -m benchmarks.harness.peers NAME FILE SECONDS

tags FILE until it ends or SECONDS have passed (0 for no limit), and prints the tokens and the time.
"""

import os
import pickle
import random
import statistics
import sys
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.harness.corpora import WORK, Tagged

TITLES = {
    "nltk-brill": "NLTK Brill",
    "nltk-tnt": "NLTK TnT",
    "nltk-perceptron": "NLTK perceptron",
    "rustling": "rustling",
    "crfsuite": "CRFsuite",
}
_MODELS = WORK / "peers"
Tagger = Callable[[list[list[str]]], list[list[str]]]


def _features(words: list[str]) -> list[list[str]]:
    padded = ["<s>", "<s>", *map(str.lower, words), "</s>", "</s>"]
    return [
        [
            *(f"w{k}={padded[i + k]}" for k in range(5)),
            *(f"s{k}={padded[i + 2][-k:]}" for k in (1, 2, 3, 4)),
            *(f"p{k}={word[:k]}" for k in (1, 2, 3)),
            f"shape={word.istitle()}{word.isupper()}{word.isalpha()}{word[0].isdigit()}",
        ]
        for i, word in enumerate(words)
    ]


def _rustling(**settings: Any) -> Any:
    """Its default features never see a whole word, so it is given words, pairs and labels."""
    from rustling.perceptron_pos_tagger import AveragedPerceptron
    from rustling.seq_feature import seq_label, seq_obs

    features = [
        *(seq_obs(offset) for offset in range(-2, 3)),
        *(seq_obs(-1, 0), seq_obs(0, 1)),
        *(seq_obs(0, transform=end) for end in ("first_char", "final_char")),
        *(seq_label(-1), seq_label(-2), seq_label(-2, -1)),
    ]
    return AveragedPerceptron(features=features, **settings)


def _train_nltk(name: str, corpus: Tagged) -> Any:
    from nltk import tag

    random.seed(0)
    if name == "nltk-brill":
        guesser = tag.AffixTagger(corpus, backoff=tag.DefaultTagger("NN"))
        trainer = tag.BrillTaggerTrainer(
            tag.UnigramTagger(corpus, backoff=guesser), tag.brill.brill24()
        )
        return trainer.train(corpus, max_rules=500)
    tagger = tag.TnT() if name == "nltk-tnt" else tag.PerceptronTagger(load=False)
    tagger.train(list(corpus))
    return tagger


def train(name: str, corpus: Tagged) -> None:
    """Once: the model is kept under build/."""
    path, partial = _MODELS / name, _MODELS / f"{name}.part"
    if not path.exists():
        _MODELS.mkdir(parents=True, exist_ok=True)
        fit(name, corpus, partial)
        partial.replace(path)


def fit(name: str, corpus: Tagged, path: Path) -> float:
    """Train and save a model, and return the processor time that it took."""
    start = time.process_time()
    words, tags = ([[pair[i] for pair in sentence] for sentence in corpus] for i in (0, 1))
    if name == "rustling":
        model = _rustling(random_seed=0)
        model.fit(words, tags)
        model.save(str(path))
    elif name == "crfsuite":
        import pycrfsuite

        trainer = pycrfsuite.Trainer(
            params={"c1": 0.1, "c2": 0.01, "max_iterations": 50}, verbose=False
        )
        for sentence, labels in zip(words, tags, strict=True):
            trainer.append(_features(sentence), labels)
        trainer.train(str(path))
    else:
        path.write_bytes(pickle.dumps(_train_nltk(name, corpus)))
    return time.process_time() - start


def load(name: str, path: Path | None = None) -> Tagger:
    path = path or _MODELS / name
    if name == "rustling":
        model = _rustling()
        model.load(str(path))
        return model.predict
    if name == "crfsuite":
        import pycrfsuite

        crf = pycrfsuite.Tagger()
        crf.open(str(path))
        return lambda sentences: [crf.tag(_features(words)) for words in sentences]
    tagger = pickle.loads(path.read_bytes())
    return lambda sentences: [[tag for _, tag in tagger.tag(words)] for words in sentences]


def accuracy(tag: Tagger, gold: Tagged) -> float:
    guessed = tag([[word for word, _ in sentence] for sentence in gold])
    pairs = (zip(s, tags, strict=True) for s, tags in zip(gold, guessed, strict=True))
    return 100 * statistics.fmean(right == tag for tokens in pairs for (_, right), tag in tokens)


def main(name: str, file: str, seconds: str) -> None:
    tag, tokens, start = load(name), 0, time.perf_counter()
    with open(file, encoding="utf-8") as lines, open(os.devnull, "w", encoding="utf-8") as out:
        while sentences := [line.split() for line in islice(lines, 500)]:
            for words, tags in zip(sentences, tag(sentences), strict=True):
                print(*map("/".join, zip(words, tags, strict=True)), file=out)
            tokens += sum(map(len, sentences))
            if 0 < float(seconds) < time.perf_counter() - start:
                break
    print(tokens, time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
