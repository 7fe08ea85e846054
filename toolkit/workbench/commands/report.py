"""A run as one HTML page that needs no other file. report.js draws it from the data made here."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any, TypeVar

from tagloom.compiler.rules import Constraint
from tagloom.runtime.cg.codes import Action
from tagloom.workbench.commands.suggestions import suggestions
from tagloom.workbench.runs.run import RIGHT, Event, Run
from tagloom.workbench.runs.stream_run import StreamRun

_LINES = 8
"""Of each kind for a rule: fixed, broken, and neither."""
_ERROR_LINES = 25
_LONGEST = 80
_T = TypeVar("_T")


class _Concordance:
    """A line is [sentence, place in it, what happened, right answer, gain]."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.spans: dict[range, int] = {}

    def line(self, token: int, what: str, gain: int) -> list[Any]:
        run, sentence = self._run, self._run.sentence_of(token)
        span = range(run.starts[sentence], run.starts[sentence + 1])
        if len(span) > _LONGEST:
            span = range(max(span.start, token - 15), min(span.stop, token + 16))
        number = self.spans.setdefault(span, len(self.spans))
        return [number, token - span.start, what, run.gold[token] if run.gold else "", gain]

    def tally(self, events: Sequence[Event]) -> dict[str, Any]:
        kinds = [[event for event in events if event.gain == gain] for gain in (1, -1, 0)]
        lines = [
            self.line(e.token, e.what, e.gain) for kind in kinds for e in _spread(kind, _LINES)
        ]
        return {
            "fired": len(events),
            "fixed": len(kinds[0]),
            "broke": len(kinds[1]),
            "lines": lines,
        }


def _spread(items: Sequence[_T], most: int) -> Iterable[_T]:
    """From all over the text, not just its beginning."""
    return items if len(items) <= most else (items[len(items) * n // most] for n in range(most))


def data_of(run: Run, corpus: str) -> dict[str, Any]:
    ruleset, events, concordance = run.ruleset, run.events(), _Concordance(run)
    by_rule: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        by_rule[event.rule].append(event)
    rules = [
        ruleset.described(n) | concordance.tally(by_rule[n]) for n in range(len(ruleset.rules))
    ]
    for entry, rule in zip(rules, ruleset.rules, strict=True):
        if isinstance(rule, Constraint) and rule.action is Action.DELIMIT:
            entry["fired"] = None  # It leaves no mark to count.

    errors: dict[tuple[str, str], list[int]] = defaultdict(list)
    for token, rank in enumerate(run.ranks):
        if rank != RIGHT:
            errors[run.brief(run.gold[token]), run.brief(run.final[token])].append(token)
    confusions = [
        {
            "gold": gold,
            "given": predicted,
            "count": len(tokens),
            "words": Counter(run.words[token] for token in tokens).most_common(6),
            "lines": [concordance.line(t, run.final[t], -1) for t in _spread(tokens, _ERROR_LINES)],
        }
        for (gold, predicted), tokens in sorted(errors.items(), key=lambda pair: -len(pair[1]))
    ]
    suggested = suggestions(run) if errors else []
    return {
        "subject": ruleset.name,
        "corpus": corpus,
        "is_stream": isinstance(run, StreamRun),
        "tokens": len(run.words),
        "accuracy": run.accuracy,
        "constraints": len(ruleset.constraints),
        "rules": rules,
        "confusions": confusions,
        "curve": run.curve(events) if run.ranks else [],
        "suggestions": [{"text": s["text"], **concordance.tally(s["events"])} for s in suggested],
        "sentences": [
            [run.words[span.start : span.stop], [run.brief(run.final[at]) for at in span]]
            for span in concordance.spans
        ],
    }


def page(data: dict[str, Any]) -> str:
    folder = resources.files("tagloom.workbench.commands")
    parts = {kind: (folder / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")}
    # With no < in it, nothing in the data can end its element or open a comment.
    parts["json"] = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return re.sub(r"\{\{(css|js|json)\}\}", lambda match: parts[match[1]], parts["html"])
