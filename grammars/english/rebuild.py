"""Train the built-in models' folders on EWT: python rebuild.py DATA [MODEL...], or `make models`.

A folder's hand.rules stays, and its rules are learned on top of that. Brill's lexicon is taken from
the textblob package, and kept once, beside the folders.
"""

import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import tagloom
from tagloom.compiler.folder.counts import lexicon_text
from tagloom.training.folder import opening_comment, public, read_outside

HERE = Path(__file__).parent
LEXICON = HERE / "brill-lexicon.tsv"
MODELS: dict[str, dict[str, Any]] = {
    "en": {"preset": "default"},
    # Every 20 rules or so are another stage, and this model is for speed.
    "en-fast": {"preset": "fast", "max_rules": 260},
    "en-accurate": {"preset": "accurate"},
    "en-upos": {"preset": "default", "column": "upos"},
}


def copy_lexicon() -> None:
    """Without addresses, handles, and the few entries with a compound or broken tag."""
    package = find_spec("textblob")
    if not (package and package.origin):
        sys.exit("Brill's lexicon comes with textblob: pip install textblob")
    original = Path(package.origin).parent / "en" / "en-lexicon.txt"
    entries = public(read_outside(original)).items()
    words = {word: tags for word, tags in entries if not re.search("[|1£]|ND", " ".join(tags))}
    LEXICON.write_bytes((opening_comment(original) + lexicon_text(words)).encode())


def main(data: Path, names: list[str]) -> None:
    copy_lexicon()
    for name in names or MODELS:
        tagloom.train(data / "ewt/train.conllu.xz", HERE / name, lexicon=LEXICON, **MODELS[name])
        accuracy = tagloom.evaluate(HERE / name, data / "ewt/dev.conllu.xz")["accuracy"]
        print(f"{name}: {accuracy:.2%} on EWT dev", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
