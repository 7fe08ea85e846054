"""Chunks as spans of tokens, and their precision, recall and F1, as CoNLL's evaluation has them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

_MARKED = re.compile(r"([BIESLU])(?:-(.+))?")
_BEGINS, _ENDS = "BSU", "ESLU"


def are_chunk_tags(tags: Collection[str]) -> bool:
    """Whether each is O, or marks a place in a chunk as B-NP and I-NP do."""
    marked = [tag for tag in tags if tag != "O"]
    has_label = any("-" in tag for tag in marked) or "O" in tags
    return bool(marked) and has_label and all(map(_MARKED.fullmatch, marked))


def spans(tags: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Each chunk's label, first token and end. An I that continues nothing begins a chunk."""
    start, current = 0, None
    for at, tag in enumerate([*tags, "O"]):
        match = _MARKED.fullmatch(tag)
        mark, label = (match[1], match[2] or "") if match else ("O", None)
        if label != current or mark in _BEGINS:
            if current is not None:
                yield current, start, at
            start, current = at, label
        if current is not None and mark in _ENDS:
            yield current, start, at + 1
            current = None


def span_scores(gold: Sequence[Sequence[str]], given: Sequence[Sequence[str]]) -> dict[str, Any]:
    """For all chunks, and under "labels" for each label, the commonest first."""
    right, found = (
        {(n, *s) for n, tags in enumerate(side) for s in spans(tags)} for side in (gold, given)
    )
    counts = [Counter(span[1] for span in side) for side in (right, found, right & found)]
    labels = sorted(counts[0] | counts[1], key=lambda label: (-counts[0][label], label))
    by_label = {label: retrieval("spans", *(c[label] for c in counts)) for label in labels}
    return {**retrieval("spans", *(c.total() for c in counts)), "labels": by_label}


def retrieval(unit: str, gold: int, given: int, correct: int) -> dict[str, Any]:
    return {
        unit: gold,
        "given": given,
        "correct": correct,
        "precision": correct / given if given else None,
        "recall": correct / gold if gold else None,
        "f1": 2 * correct / (gold + given) if gold + given else None,
    }
