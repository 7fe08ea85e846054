"""What measurements share: trained folders, Brown's words, and processor time."""

import os
import shutil
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import corpora
from corpora import WORK

import tagloom

BRILL_LEXICON = Path(__file__).parents[1] / "grammars/english/brill-lexicon.tsv"


def trained(name: str, corpus: Path | list[Path], **options: Any) -> Path:
    folder = WORK / name
    shutil.rmtree(folder, ignore_errors=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a few outside words have no tag of the corpus.
        tagloom.train(corpus, folder, **options)
    return folder


def brown_tokens(data: Path, copies: int) -> tuple[Path, int]:
    """A file of Brown's words, a sentence a line, and how many it holds."""
    sentences = corpora.brown_words(data)
    WORK.mkdir(parents=True, exist_ok=True)
    path = WORK / f"brown{copies}.txt"
    path.write_text("".join(" ".join(words) + "\n" for words in sentences) * copies)
    return path, copies * sum(map(len, sentences))


def rates(
    runs: Mapping[str, tuple[tagloom.Tagger, dict[str, Any]]],
    text: tuple[Path, int],
    format: str = "tokens",
    rounds: int = 3,
) -> dict[str, float]:
    """Millions of tokens a second from file to file: each one's best, as they take turns."""
    best = dict.fromkeys(runs, 0.0)
    for _ in range(rounds):
        for name, (tagger, options) in runs.items():
            with open(os.devnull, "wb") as out:
                start = time.process_time()
                tagger.tag_files(text[0], out, input_format=format, **options)
                best[name] = max(best[name], text[1] / (time.process_time() - start) / 1e6)
    return best
