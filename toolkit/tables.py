"""The results of info, compile and eval as text for a terminal."""

from collections.abc import Sequence
from typing import Any


def _aligned(rows: Sequence[Sequence[object]], left: Sequence[int]) -> str:
    cells = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def info_text(info: dict[str, Any]) -> str:
    keys = (
        "description",
        "credit",
        "license",
        "format",
        "chooser",
        "tags",
        "words",
        "rules",
        "bytes",
    )
    facts = [(key, info[key]) for key in keys if info[key]]
    text = _aligned([*facts, ("stages", len(info["stages"]))], left=(0, 1))
    if not info["stages"]:
        return text
    columns = ("rules", "states", "symbols", "arcs", "bytes", "first", "last")
    rows = [(n, *(stage[key] for key in columns)) for n, stage in enumerate(info["stages"], 1)]
    return f"{text}\n\n{_aligned([('stage', *columns), *rows], left=(6, 7))}"


def verified_text(info: dict[str, Any]) -> str:
    lines = [
        f"stage {number} (rules {stage['first']} to {stage['last']}): verified {stage['verified']}"
        for number, stage in enumerate(info["stages"], 1)
    ]
    return "\n".join(lines) or "there are no rules to verify"


def evaluation_text(result: dict[str, Any]) -> str:
    parts = {
        "all tokens": result,
        "known words": result["known"],
        "unknown words": result["unknown"],
    }
    rows = [
        (
            name,
            part["tokens"],
            part["correct"],
            f"{part['accuracy']:.2%}" if part["tokens"] else "-",
        )
        for name, part in parts.items()
    ]
    return _aligned([("", "tokens", "correct", "accuracy"), *rows], left=(0,))
