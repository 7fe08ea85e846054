"""The lines of a model's [columns] that gave each traced token its analysis and its lemma."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from tagloom._api.resolve import find_model, find_source
from tagloom.compiler.columns.candidates import folded
from tagloom.compiler.columns.reference import Completed, Reference
from tagloom.compiler.folder.column_files import Entry, read_columns
from tagloom.compiler.folder.source import folder_settings
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, read_text

_Token = dict[str, Any]


def with_fields(
    model: Path, sentences: Iterable[list[_Token]], fields: Sequence[str]
) -> Iterator[list[_Token]]:
    """A compiled model does not keep those lines, so this needs its folder."""
    folder = find_source(model)
    settings = folder_settings(folder) if os.path.isdir(folder) else None
    if not (settings and settings.columns.table):
        cause = "this model has no [columns] to trace; train one on CoNLL-U with --column all"
        raise TagloomError(cause, Location(os.fspath(model)))
    files, source = settings.columns, read_columns(folder, settings.columns)
    reference = Reference(source, settings.column, set(find_model(model).lexicon.strings()))
    listed: dict[tuple[str, str], list[Entry]] = {}
    for entry in source.entries:
        listed.setdefault((folded(entry.word), entry.analysis.tag(settings.column)), []).append(
            entry
        )

    @cache
    def lines_of(file: str) -> list[str]:
        return read_text(os.path.join(folder, file)).split("\n")

    def places(token: _Token, done: Completed) -> Iterator[tuple[str, int]]:
        if set(fields) != {"lemma"}:
            for entry in listed.get((folded(token["word"]), token["tag"]), ()):
                yield files.table, entry.line
            for feature in done.features:
                if {p for a, _ in done.scores for p in a.parts()}.intersection(feature.weights):
                    yield files.weights, source.weight_lines[feature.template, feature.values]
        for line in done.lemma_lines if "lemma" in fields else ():
            yield files.table if isinstance(line, Entry) else files.rewrites, line.line

    for tokens in sentences:
        words, tags = ([token[key] for token in tokens] for key in ("word", "tag"))
        for token, done in zip(tokens, reference.complete(words, tags), strict=True):
            values = {"lemma": done.lemma, **done.analysis._asdict()}
            ranked = sorted(done.scores, key=lambda pair: -pair[1])
            token["fields"] = {
                "values": {name: values[name] for name in fields},
                "scores": {" ".join(analysis): score for analysis, score in ranked},
                "lines": [
                    {"file": os.path.basename(file), "line": n, "text": lines_of(file)[n - 1]}
                    for file, n in dict.fromkeys(places(token, done))
                ],
            }
        yield tokens
