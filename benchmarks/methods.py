"""Every figure of docs/methods.md. Each part prints one or more tables."""

import argparse
from functools import partial
from pathlib import Path

import methods_chunking
import methods_doubt
import methods_estimators
import methods_raw
import methods_transducer
import methods_voting
import pages

PARTS = {
    "raw": methods_raw.learners,
    "treebanks": methods_raw.treebanks,
    "merialdo": methods_raw.merialdo,
    "variants": methods_raw.variants,
    "iteration": methods_raw.iteration,
    "estimators": methods_estimators.estimators,
    "doubt": methods_doubt.several_tags,
    "transducer": methods_transducer.transducer,
    "voting": methods_voting.voting,
    "chunks": methods_chunking.chunks,
    "case": methods_chunking.letter_case,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--split", choices=("test", "dev"), default="test")
    parser.add_argument("--write", action="store_true", help="put the figures into the page")
    options = parser.parse_args()
    if options.write and options.split != "test":
        parser.error("the page has the figures of the test splits")
    parts = {name: partial(PARTS[name], options.data, options.split) for name in options.parts}
    pages.run(parts, "methods.md" if options.write else None)


if __name__ == "__main__":
    main()
