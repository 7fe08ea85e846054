"""Results as Markdown tables and plots, and putting them into a page of the docs."""

import argparse
import contextlib
import io
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.harness.corpora import WORK

DOCS = Path(__file__).parents[2] / "docs"
_PLOTS = WORK / "plots"
_TABLE = r"(?:\|.*\n)+"


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """The first `labels` columns are text, and the rest figures. A float has two decimals."""
    print("|", " | ".join(heads), "|")
    print("|" + "---|" * labels + "--:|" * (len(heads) - labels))
    for row in rows:
        print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in row), "|")
    print()


def save(figure: Any, name: str) -> None:
    """A matplotlib figure, as SVG for the docs and as PNG."""
    import matplotlib

    _PLOTS.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        figure.savefig(_PLOTS / f"{name}.svg", metadata={"Date": None, "Creator": None})
    figure.savefig(WORK / f"{name}.png")


def arguments(about: str | None, parts: Sequence[str]) -> argparse.ArgumentParser:
    """What each measuring command takes, and `run` reads."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("--parts", "--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--write", action="store_true", help="put the figures into the docs")
    return parser


def run(parts: Mapping[str, Callable[[], None]], options: argparse.Namespace, page: str) -> None:
    """Print each chosen part's tables. With --write, put them and any plots into the page too."""
    if options.write and vars(options).get("split", "test") != "test":
        sys.exit("the docs have the figures of the test splits")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in options.parts:
        shutil.rmtree(_PLOTS, ignore_errors=True)
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            parts[name]()
        taken = time.perf_counter() - start
        print(f"## {name} ({taken:.0f} s)\n\n{printed.getvalue()}", flush=True)
        if options.write:
            _fill([DOCS / page, DOCS.parent / "README.md"], name, printed.getvalue())
            for plot in _PLOTS.glob("*.svg"):
                shutil.copy(plot, DOCS / "pictures")


def _fill(pages: Sequence[Path], part: str, printed: str) -> None:
    """A comment with the part's name stands on the line before each of its tables, in order."""
    tables = re.findall(rf"(?m)^{_TABLE}", printed)
    texts = {page: page.read_text("utf-8") for page in pages}
    place = re.compile(rf"(<!-- {part} -->\n)(?:{_TABLE})?")
    if sum(len(place.findall(text)) for text in texts.values()) != len(tables):
        sys.exit(f"the docs do not have a place for each of the {len(tables)} tables of {part}")
    for page, text in texts.items():
        page.write_text(place.sub(lambda found: found[1] + tables.pop(0), text), "utf-8")
