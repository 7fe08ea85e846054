"""Chunks on CoNLL-2000, learned and by patterns; and letter case on EWT, by the same means."""

import lzma
import time
from pathlib import Path

import nltk

import tagloom
from benchmarks.harness import corpora
from benchmarks.harness.corpora import WORK
from benchmarks.harness.measure import rates, trained
from benchmarks.harness.pages import table

# The same noun phrases in the two notations. The pattern was not tuned.
PATTERN = r"""LIST Noun = NN NNS NNP NNPS CD ;
LIST Modifier = JJ JJR JJS $ \# ;
NP = (DT | PRP$ | POS)? (Modifier | Noun)* Noun | PRP | WDT | WP | EX
"""
NLTK_PATTERN = r"NP: {<DT|PRP\$|POS>?<JJ.?|\$|\#|NN.*|CD>*<NN.*|CD>|<PRP|WDT|WP|EX>}"
# The corpus has no dev split, so the last sentences of its training split stand for one.
HELD_OUT = 1000


def _written(name: str, blocks: list[str]) -> Path:
    WORK.mkdir(parents=True, exist_ok=True)
    (WORK / name).write_text("\n\n".join(blocks) + "\n")
    return WORK / name


def chunks(data: Path, split: str) -> None:
    train, test = (
        lzma.decompress((data / f"conll2000/{name}.txt.xz").read_bytes())
        .decode()
        .strip()
        .split("\n\n")
        for name in ("train", "test")
    )
    if split == "dev":
        train, test = train[:-HELD_OUT], train[-HELD_OUT:]
    corpus, gold = _written("chunks-train.txt", train), _written("chunks-test.txt", test)
    taggers = {
        "HMM and learned rules": trained("chunker", corpus, column=3, given=2),
        "HMM alone": trained("chunker-hmm", corpus, column=3, given=2, max_rules=0),
        "One pattern": _written("np.rules", [PATTERN]),
    }
    runs = {name: (tagloom.load(path), {"output_format": "tsv"}) for name, path in taggers.items()}
    tokens = sum(block.count("\n") + 1 for block in test)
    speeds = rates(runs, (_written("chunks-many.txt", test * 20), 20 * tokens), "tsv")

    rows = []
    for name, (tagger, _) in runs.items():
        spans = tagloom.evaluate(tagger, gold)["spans"]
        scores = (100 * spans["labels"]["NP"][key] for key in ("precision", "recall", "f1"))
        overall = 100 * spans["f1"] if "B-VP" in tagger.tags else ""
        rows.append([name, *scores, overall, f"{speeds[name]:.1f}"])

    parser, score = nltk.RegexpParser(NLTK_PATTERN), nltk.chunk.ChunkScore()
    trees = [nltk.chunk.conllstr2tree(block, chunk_types=["NP"]) for block in test]
    sentences, start = [tree.leaves() for tree in trees], time.process_time()
    parsed = [parser.parse(sentence) for sentence in sentences]
    rate = tokens / (time.process_time() - start) / 1e6
    for pair in zip(trees, parsed, strict=True):
        score.score(*pair)
    shares = 100 * score.precision(), 100 * score.recall(), 100 * score.f_measure()
    rows.append(["That pattern in NLTK, on lists", *shares, "", f"{rate:.2f}"])
    heads = ["NP precision", "NP recall", "NP F1", "F1, all chunks", "Million tokens a second"]
    table(["Chunker", *heads], rows)


def letter_case(data: Path, split: str) -> None:
    tagger = tagloom.load("en")

    def cased(name: str) -> Path:
        blocks = []
        for sentence in corpora.ewt(data, name):
            words = [word for word, _ in sentence]
            tokens = zip(tagger.tag(word.lower() for word in words), map(_case, words), strict=True)
            blocks.append("\n".join(f"{low}\t{tag}\t{case}" for (low, tag), case in tokens))
        return _written(f"case-{name}.txt", blocks)

    folder = trained("case", cased("train"), column=3, given=2, max_rules=200)
    result = tagloom.evaluate(folder, cased(split))
    shares = {
        "All in lower case": result["tags"]["lower"]["tokens"] / result["tokens"],
        "Each word's commonest": result["baseline"]["accuracy"],
        "HMM and 200 rules, given the tags of `en`": result["accuracy"],
    }
    table(["Letter case", "EWT tokens right, %"], [[k, 100 * v] for k, v in shares.items()])


def _case(word: str) -> str:
    fits = {"lower": word == word.lower(), "title": word.istitle(), "upper": word.isupper()}
    return next((case for case, holds in fits.items() if holds), "mixed")
