"""Results as Markdown tables and plots, and putting them into a page of the docs."""

import contextlib
import io
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from corpora import WORK

DOCS = Path(__file__).parents[1] / "docs"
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


def run(parts: Mapping[str, Callable[[], None]], page: str | None) -> None:
    """Print each part's tables. With a `page`, put them and any plots into the docs too."""
    WORK.mkdir(parents=True, exist_ok=True)
    for name, part in parts.items():
        shutil.rmtree(_PLOTS, ignore_errors=True)
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            part()
        taken = time.perf_counter() - start
        print(f"## {name} ({taken:.0f} s)\n\n{printed.getvalue()}", flush=True)
        if page:
            _fill(DOCS / page, name, printed.getvalue())
            for plot in _PLOTS.glob("*.svg"):
                shutil.copy(plot, DOCS / "pictures")


def _fill(page: Path, part: str, printed: str) -> None:
    """The page has a comment with the part's name on the line before each of its tables."""
    text, tables = page.read_text("utf-8"), re.findall(rf"(?m)^{_TABLE}", printed)
    place = re.compile(rf"(<!-- {part} -->\n)(?:{_TABLE})?")
    if len(place.findall(text)) != len(tables):
        sys.exit(f"{page} does not have a place for each of the {len(tables)} tables of {part}")
    page.write_text(place.sub(lambda found: found[1] + tables.pop(0), text), "utf-8")
