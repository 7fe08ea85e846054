"""Every figure of docs/methods.md. Each part prints one or more tables."""

import argparse
import contextlib
import io
import re
import shutil
import sys
import time
from pathlib import Path

import methods_chunking
import methods_doubt
import methods_estimators
import methods_raw
import methods_transducer
import methods_voting
from corpora import WORK

PAGE = Path(__file__).parents[1] / "docs" / "methods.md"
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
_TABLE = r"(?:\|.*\n)+"


def filled(page: str, part: str, printed: str) -> str:
    """The page has a comment with the part's name on the line before each of its tables."""
    tables = re.findall(rf"(?m)^{_TABLE}", printed)
    place = re.compile(rf"(<!-- {part} -->\n)(?:{_TABLE})?")
    if len(place.findall(page)) != len(tables):
        sys.exit(f"{PAGE} does not have a place for each of the {len(tables)} tables of {part}")
    return place.sub(lambda found: found[1] + tables.pop(0), page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--split", choices=("test", "dev"), default="test")
    parser.add_argument("--write", action="store_true", help="put the figures into the page")
    options = parser.parse_args()
    if options.write and options.split != "test":
        parser.error("the page has the figures of the test splits")
    WORK.mkdir(parents=True, exist_ok=True)

    for name in options.parts:
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            PARTS[name](options.data, options.split)
        print(
            f"## {name} ({time.perf_counter() - start:.0f} s)\n\n{printed.getvalue()}", flush=True
        )
        if options.write:
            PAGE.write_text(filled(PAGE.read_text("utf-8"), name, printed.getvalue()), "utf-8")
            if name == "merialdo":
                shutil.copy(methods_raw.PLOT, PAGE.parent)


if __name__ == "__main__":
    main()
