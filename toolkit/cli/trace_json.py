"""A trace as `json.dumps(trace, indent=2)` writes it, but sentence by sentence, and sooner."""

import json
from collections.abc import Iterable, Iterator
from json.encoder import encode_basestring_ascii as quoted
from typing import Any


def trace_json(sentences: Iterable[object], why_not: object) -> Iterator[str]:
    yield '{\n  "sentences": ['
    margin, count = "\n    ", 0
    for count, sentence in enumerate(sentences, 1):
        yield f"{',' if count > 1 else ''}{margin}{_indented(sentence, margin)}"
    yield "\n  ]" if count else "]"
    if why_not:
        yield ',\n  "why_not": ' + _indented(why_not, "\n  ")
    yield "\n}"


def _indented(value: Any, margin: str) -> str:
    """`margin` begins the line that the value is on. Most values are strings, and cost no call."""
    inner = margin + "  "
    if isinstance(value, dict):
        opener, closer = "{", "}"
        items = [
            f"{quoted(key)}: {quoted(each) if type(each) is str else _indented(each, inner)}"
            for key, each in value.items()
        ]
    elif isinstance(value, (list, tuple)):
        opener, closer = "[", "]"
        items = [quoted(each) if type(each) is str else _indented(each, inner) for each in value]
    else:
        return str(value) if type(value) is int else json.dumps(value)
    return f"{opener}{inner}{f',{inner}'.join(items)}{margin}{closer}" if items else opener + closer
