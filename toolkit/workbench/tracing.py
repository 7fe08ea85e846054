"""Each token's way to its tag, as data. docs/workbench.md gives the keys."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np

from tagloom.compiler import reference
from tagloom.compiler.arrays import COST_SCALE
from tagloom.compiler.cg.reference.cohorts import START, Cohort
from tagloom.compiler.rules import Context, Either, Negate, Test, Transformation
from tagloom.runtime.model import Model
from tagloom.workbench import marks, watching
from tagloom.workbench.inputs import Stream, Text
from tagloom.workbench.stream_runs import StreamRun
from tagloom.workbench.subject import Subject
from tagloom.workbench.tag_runs import TagRun, tag_of

Entry = dict[str, Any]
_LEXICAL = ("column", "tests", "guesser", "given", "stages")


def traced(subject: Subject, text: Text, in_question: int | None = None) -> list[list[Entry]]:
    """The tokens of each sentence. `in_question` is the number of a rule to explain."""
    if isinstance(text, Stream):
        return _on_stream(subject, text, in_question)
    run = TagRun(subject, text)
    entries = _origins(run)
    if subject.constraints:
        _constrain(run, entries, in_question)
    if text.tags is None:
        _choose(run, entries, in_question)
    view = _View(run, entries, subject)
    view.transform(in_question)
    for token in np.flatnonzero(run.tags != run.transformed).tolist():
        entries[token]["steps"].append({"kind": "restored", "tag": run.final[token]})
    view.add(in_question)
    for entry, value in zip(entries, chain(*text.given or ()), strict=False):
        entry["given"] = value
    for token, entry in enumerate(entries):
        entry |= {"tag": run.final[token]} | ({"gold": run.gold[token]} if run.gold else {})
    return [entries[first:end] for first, end in pairwise(run.starts)]


def narrowed(subject: Subject, text: Text, word: str) -> Text:
    """Tracing is slow, so what cannot bear on a word is left out beforehand."""
    if not isinstance(text, Stream):
        return text.some(with_word(text.words, word))
    assert subject.source.grammar
    return text if subject.source.rules else marks.around(subject.source.grammar, text, word)


def with_word(sentences: list[list[str]], word: str) -> list[int]:
    return [n for n, words in enumerate(sentences) if word.lower() in map(str.lower, words)]


def _origins(run: TagRun) -> list[Entry]:
    names, subject = [*run.names], run.subject
    if run.text.tags is not None:
        pairs = zip(run.words, run.picks.tolist(), strict=True)
        return [
            {"word": w, "origin": "input", "readings": [names[t]], "steps": []} for w, t in pairs
        ]
    # With no chooser, a reading's cost is the lexicon's own.
    model, lexicon = subject.chooser, subject.source.lexicon
    manifest = {key: value for key, value in model.manifest.items() if key in _LEXICAL}
    listed = run.readings(Model(subject.name, manifest, model.arrays))
    splits = [np.cumsum(found.counts)[:-1] for found in (run.offered, listed)]
    columns = zip(
        run.words,
        np.split(run.offered.tags, splits[0]),
        *(np.split(values, splits[1]) for values in (listed.tags, listed.costs)),
        strict=False,
    )
    entries = []
    for word, offered, tags, costs in columns:
        weights = {t: math.exp(-c / COST_SCALE) for t, c in zip(tags, costs, strict=True)}
        shares = {
            names[tag]: round(weights.get(tag, 0) / sum(weights.values()), 4) for tag in offered
        }
        spelled = reference.spelled(word, lexicon)
        is_near = bool(reference.allowed(spelled, lexicon)) and _leans_on_lower_case(model)
        origin = (
            "lexicon" if spelled in lexicon else "lower case and guesser" if is_near else "guesser"
        )
        origin += " and given column" * bool(model.given)
        readings = sorted(shares, key=lambda tag: -shares[tag])
        entries.append(
            {"word": word, "origin": origin, "readings": readings, "shares": shares, "steps": []}
        )
    return entries


def _leans_on_lower_case(model: Model) -> bool:
    return bool(model.manifest["guesser"]["lower_cost"] != 0xFFFF)


def _choose(run: TagRun, entries: list[Entry], in_question: int | None) -> None:
    """The chooser's picks, and the patterns that replace them."""
    subject, model = run.subject, run.subject.patternless
    picks = run.picks_of(model) if subject.source.patterns else run.picks
    voters = (
        [(voter.name, run.picks_of(voter)) for voter in model.voters.models] if model.voters else []
    )
    names = [*run.names]
    for token, entry in enumerate(entries):
        step = {"kind": "chooser", "chooser": model.chooser, "tag": names[picks[token]]}
        votes = [(name, names[tags[token]]) for name, tags in voters]
        entry["steps"].append(step | {"votes": votes} if votes else step)
        if in_question in range(len(subject.constraints), subject.transformations.start):
            entry["why_not"] = {"reason": "no match", "readings": [step["tag"]], "context": []}
    for rule, tokens in run.chunks() if subject.source.patterns else ():
        for token in tokens:
            context = [
                {"offset": at - token, "word": run.words[at], "readings": [run.tokens.value(at)]}
                for at in tokens
            ]
            change = {
                "from": names[picks[token]],
                "tag": names[run.picks[token]],
                "context": context,
            }
            entries[token]["steps"].append(
                {"kind": "pattern", "rule": subject.described(rule), **change}
            )
            if rule == in_question:
                del entries[token]["why_not"]


def _if_constraint(subject: Subject, number: int | None) -> int | None:
    return number if number in range(len(subject.constraints)) else None


def _constrain(run: TagRun, entries: list[Entry], in_question: int | None) -> None:
    tokens, grammar, stream = run.as_stream()
    asked = _if_constraint(run.subject, in_question)
    stories = [pair for window in watching.watch(grammar, stream, asked) for pair in window]
    words = {cohort: run.words[token] for (cohort, _), token in zip(stories, tokens, strict=True)}
    names = [*run.names]

    def tags(readings: list[str]) -> list[str]:
        return [names[tag_of(reading.split())] for reading in readings if reading]

    for entry, (_, story) in zip(entries, stories, strict=True):
        _tell(run.subject, entry, story, asked, lambda cohort: words.get(cohort, START), tags)


def _on_stream(subject: Subject, stream: Stream, in_question: int | None) -> list[list[Entry]]:
    assert subject.source.grammar
    asked = _if_constraint(subject, in_question)

    def word(cohort: Cohort) -> str:
        return cohort.form.removeprefix('"<').removesuffix('>"')

    sentences: list[list[Entry]] = []
    for window in watching.watch(subject.source.grammar, stream, asked):
        sentences.append([])
        for cohort, story in window:
            origin = "added" if story.is_added else "input"
            entry = {"word": word(cohort), "origin": origin, "readings": story.given, "steps": []}
            _tell(subject, entry, story, asked, word, lambda texts: [*filter(None, texts)])
            left = None if story.is_removed else watching.readings_of(cohort)
            sentences[-1].append(entry | {"left": left})
    if subject.source.rules:
        run = StreamRun(subject, stream).tagging
        entries = [
            entry for sentence in sentences for entry in sentence if entry["left"] is not None
        ]
        _View(run, entries, subject).transform(in_question)
        names = [*run.names]
        for entry, before, tag in zip(entries, run.picks.tolist(), run.final, strict=True):
            old = f'" {names[before]}'
            entry["left"] = [text.replace(old, f'" {tag}', 1) for text in entry["left"]]
    return sentences


def _tell(
    subject: Subject, entry: Entry, story: watching.Story, asked: int | None, word: Any, tags: Any
) -> None:
    """`word` and `tags` give a cohort and its readings as the user knows them."""

    def told(step: watching.Step) -> Entry:
        sights = [
            {"offset": sight.offset, "word": word(sight.cohort), "readings": tags(sight.readings)}
            for sight in step.sights
        ]
        tests = subject.quoter.tests(subject.constraints[step.rule])
        return {"context": sights} | ({} if step.test is None else {"test": tests[step.test]})

    for step in story.steps:
        before, after = tags(step.before), tags(step.after)
        entry["steps"].append(
            {
                "kind": "constraint",
                "rule": subject.described(step.rule),
                "action": subject.constraints[step.rule].action.name,
                "removed": [reading for reading in before if reading not in after],
                "added": [reading for reading in after if reading not in before],
                **told(step),
            }
        )
    if asked is not None and all(step.rule != asked for step in story.steps):
        miss = story.miss or watching.Step(asked, story.given, [], [], "not run")
        entry["why_not"] = {"reason": miss.reason, "readings": tags(miss.before), **told(miss)}


class _View:
    """The tags as each transformation in turn sees them."""

    def __init__(self, run: TagRun, entries: list[Entry], subject: Subject) -> None:
        self._run, self._entries, self._subject = run, entries, subject
        self._words = [run.tokens.spelled[number] for number in run.tokens.words.tolist()]
        self._given = [*chain.from_iterable(run.text.given or ())]
        self._tags = [*map([*run.names].__getitem__, run.picks.tolist())]

    def transform(self, in_question: int | None) -> None:
        rules = zip(self._subject.transformations, self._subject.source.rules, strict=True)
        for (number, rule), change in zip(rules, self._run.changes, strict=True):
            fired = dict.fromkeys(change.tokens.tolist())
            for token in range(len(self._words)) if number == in_question else fired:
                self._tell(number, rule, token, "transformation" * (token in fired))
                if rule.immediate and token in fired:
                    self._tags[token] = rule.target
            for token in fired:
                self._tags[token] = rule.target

    def add(self, in_question: int | None) -> None:
        self._tags, added = self._run.final, self._run.added
        for number, rule in zip(
            self._subject.additions, self._subject.source.additions, strict=True
        ):
            for token in range(len(self._words)) if number == in_question else added:
                if (fired := number in added.get(token, {}).values()) or number == in_question:
                    self._tell(number, rule, token, "addition" * fired)

    def _tell(self, number: int, rule: Transformation, token: int, kind: str) -> None:
        """With no `kind` of step, why the rule did not fire."""
        span = slice(int(self._run.tokens.first[token]), int(self._run.tokens.end[token]))
        words, tags, at = self._words[span], self._tags[span], token - span.start
        seen = reference.Sentence(
            words, tags, self._subject.source.lexicon, self._given[span] or None
        )

        def context(places: Iterable[int]) -> list[Entry]:
            inside = sorted({place for place in places if 0 <= place < len(words)})
            shown = ((place, self._run.words[span.start + place]) for place in inside)
            return [{"offset": n - at, "word": word, "readings": [tags[n]]} for n, word in shown]

        if kind:
            matched = context(place for test in rule.tests for place in _matched(test, seen, at))
            change = {"from": tags[at], "tag": rule.target, "context": matched}
            step = {"kind": kind, "rule": self._subject.described(number), **change}
            self._entries[token]["steps"].append(step)
            return
        miss: Entry = {"reason": "target", "readings": [tags[at]], "context": []}
        if reference.in_set(rule.source, seen, at):
            failing = [
                n for n, test in enumerate(rule.tests) if not reference.holds(test, seen, at)
            ]
            miss["reason"] = "test" if failing else "nothing to do"
            for test in failing[:1]:
                miss["test"] = self._subject.quoter.tests(rule)[test]
                miss["context"] = context(_looked(rule.tests[test], seen, at))
        self._entries[token]["why_not"] = miss


def _matched(test: Test, seen: reference.Sentence, origin: int) -> Iterator[int]:
    """The tokens that a test which holds has found. What is absent has no place."""
    if isinstance(test, Either):
        option = next(option for option in test.options if reference.holds(option, seen, origin))
        yield from _matched(option, seen, origin)
    elif isinstance(test, Context):
        at = origin + test.first
        while not test.absent and not (
            reference.in_set(test.set, seen, at)
            and (test.link is None or reference.holds(test.link, seen, at))
        ):
            at += 1
        yield from [at] * (not test.absent)
        yield from _matched(test.link, seen, at) if test.link else ()


def _looked(test: Test, seen: reference.Sentence, origin: int) -> Iterator[int]:
    if isinstance(test, Either | Negate):
        for option in test.options if isinstance(test, Either) else (test.test,):
            yield from _looked(option, seen, origin)
    elif isinstance(test, Context):
        for at in range(origin + test.first, origin + test.last + 1):
            yield at
            if test.link and reference.in_set(test.set, seen, at) != test.absent:
                yield from _looked(test.link, seen, at)
