"""Each token's way to its tag, as data. docs/workbench.md gives the keys."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import accumulate, chain, islice, pairwise
from typing import Any

import numpy as np

from tagloom._api.resolve import one_or_more
from tagloom.compiler.arrays import COST_SCALE
from tagloom.compiler.reference import transformations
from tagloom.compiler.reference.cg.cohorts import START
from tagloom.compiler.reference.readings import begins
from tagloom.compiler.rules import Alternatives, Context, Negate, Test, Transformation
from tagloom.runtime import files
from tagloom.runtime.cg.codes import Action
from tagloom.runtime.core.spelling import composed
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.lexicon.look_up import MODES
from tagloom.runtime.model import Model
from tagloom.training.cohorts import Cohorts
from tagloom.training.looked_up import modes
from tagloom.workbench import inputs
from tagloom.workbench.analysis import Analysis
from tagloom.workbench.inputs import Flow, InputOptions, Sentences, Stream, Text
from tagloom.workbench.ruleset import RuleSet, chosen
from tagloom.workbench.runs import engine_trace, stream_history
from tagloom.workbench.runs.choice_run import ChoiceRun
from tagloom.workbench.runs.history import CohortHistory, Named, TraceStep, word_of
from tagloom.workbench.runs.model_run import TagRun, tag_of
from tagloom.workbench.runs.run import OR
from tagloom.workbench.runs.stream_run import StreamRun

Entry = dict[str, Any]
_Readings = tuple[tuple[int, int], ...]
"""The tag and the cost of each."""
_Word = Callable[[Named], str]
_Tags = Callable[[list[str]], list[str]]
_ACTIONS = {action: action.name for action in Action}
_LEXICAL = ("column", "tests", "guesser", "given", "stages")
_TOKENS_AT_ONCE = 1 << 14


class Tracing:
    """`sentences` can be gone through once. `why_not` describes the rule in question, if any."""

    def __init__(
        self,
        sources: files.Source | Iterable[files.Source],
        model: files.Path | None,
        rules: files.Path | None,
        why_not: str | None,
        word: str | None,
        input_format: str | None,
        column: str | int | None,
        word_column: int | None,
        encoding: str | None,
        cg3_version: str,
        fields: str | Iterable[str] | None,
    ) -> None:
        ruleset = chosen(model, rules)
        asked = None if why_not is None else ruleset.find(str(why_not))
        self.why_not = None if asked is None else ruleset.described(asked)
        options = InputOptions(input_format, column, encoding, "text", cg3_version, word_column)
        self.sentences: Iterator[list[Entry]] = chain.from_iterable(
            _of_source(ruleset, source, options, asked, word) for source in one_or_more(sources)
        )
        # A fault at the start of the text is told before one in the fields.
        first = [*islice(self.sentences, 1)]
        if word is not None and not first:
            raise TagloomError(f"the word {word} is not in this text")
        self.sentences = chain(first, self.sentences)
        if fields is not None:
            from tagloom.runtime.columns.analysis import fields_of
            from tagloom.workbench.commands.trace_fields import with_fields

            if rules and not model:
                raise ValueError("fields come from a model; name one")
            self.sentences = with_fields(model or "en", self.sentences, fields_of(fields))


def _of_source(
    ruleset: RuleSet,
    source: files.Source,
    options: InputOptions,
    in_question: int | None,
    word: str | None,
) -> Iterator[list[Entry]]:
    """The sentences that have `word`, or all. A long text is traced a part at a time."""
    found: Iterable[list[Entry]]
    if ruleset.source.grammar and not (ruleset.is_tagger or ruleset.base or ruleset.source.rules):
        found = _windows(ruleset, inputs.flow(ruleset, source, options), in_question, word)
    elif isinstance(text := inputs.read(ruleset, source, options), Stream):
        found = _on_stream(ruleset, text, in_question)
    else:
        found = chain.from_iterable(traced(ruleset, p, in_question) for p in _parts(text, word))
    return (s for s in found if word is None or _has((token["word"] for token in s), word))


def _has(words: Iterable[str], word: str) -> bool:
    return word.lower() in map(str.lower, words)


def _parts(text: Sentences, word: str | None) -> Iterator[Sentences]:
    numbers: list[int] = []
    size = 0
    for number, words in enumerate(text.words):
        if word is None or _has(words, word):
            if size >= _TOKENS_AT_ONCE:
                yield text.some(numbers)
                numbers, size = [], 0
            numbers.append(number)
            size += len(words)
    yield text.some(numbers)


def traced(ruleset: RuleSet, text: Text, in_question: int | None = None) -> list[list[Entry]]:
    """The tokens of each sentence. `in_question` is the number of a rule to explain."""
    if isinstance(text, Stream):
        return _on_stream(ruleset, text, in_question)
    run = TagRun(ruleset, text)
    entries = _origins(run)
    if ruleset.constraints:
        _constrain(run, entries, in_question)
    if text.tags is None:
        _choose(run, entries, in_question)
    view = _View(run, entries, ruleset)
    view.transform(in_question)
    for token in np.flatnonzero(run.tags != run.transformed).tolist():
        kind = "emoji" if run.emoji[token] else "restored"
        entries[token]["steps"].append({"kind": kind, "tag": run.final[token]})
    view.add(in_question)
    for entry, value in zip(entries, chain(*text.given or ()), strict=False):
        entry["given"] = value
    for token, entry in enumerate(entries):
        entry |= {"tag": run.final[token]} | ({"gold": run.gold[token]} if run.gold else {})
    return [entries[first:end] for first, end in pairwise(run.starts)]


def _origins(run: TagRun) -> list[Entry]:
    names, ruleset = [*run.names], run.ruleset
    if run.text.tags is not None:
        pairs = zip(run.words, run.picks.tolist(), strict=True)
        return [
            {"word": w, "origin": "input", "readings": [names[t]], "steps": []} for w, t in pairs
        ]
    # With no chooser, a reading's cost is the lexicon's own.
    model, lexicon = ruleset.chooser, ruleset.source.lexicon
    manifest = {key: value for key, value in model.manifest.items() if key in _LEXICAL}
    listed = run.readings(Model(ruleset.name, manifest, model.arrays))

    @cache
    def origin_of(
        word: str, seen: str, mode: int, is_emoji: bool, offered: _Readings, own: _Readings
    ) -> Entry:
        weights = {tag: math.exp(-cost / COST_SCALE) for tag, cost in own}
        shares = {
            names[tag]: round(weights.get(tag, 0) / sum(weights.values()), 4) for tag, _ in offered
        }
        spelled = model.lexicon.spelling(composed(seen))
        is_near = bool(transformations.allowed(spelled, lexicon)) and _leans_on_lower_case(model)
        origin = (
            "lexicon" if spelled in lexicon else "lower case and guesser" if is_near else "guesser"
        )
        if origin == "guesser" and not mode & MODES["blind"] and _leans_on_capital(model, spelled):
            origin = "capitalised form and guesser"
        origin += " and given column" * bool(model.given_column)
        entry: Entry = {"word": word, "origin": "emoji" if is_emoji else origin}
        if spelled != composed(word):
            entry["looked_up"] = spelled
        if mode:
            entry["modes"] = [name for name, bit in MODES.items() if mode & bit]
        readings = sorted(shares, key=lambda tag: -shares[tag])
        return entry | {"readings": readings, "shares": shares, "steps": []}

    origins = map(
        origin_of,
        run.words,
        chain.from_iterable(run.tokens.sentences),
        chain.from_iterable(modes(model, run.text.corpus)),
        run.emoji.tolist(),
        _by_token(run.offered),
        _by_token(listed),
    )
    return [
        {key: value if isinstance(value, str) else value.copy() for key, value in origin.items()}
        for origin in origins
    ]


def _by_token(cohorts: Cohorts) -> Iterator[_Readings]:
    pairs = tuple(zip(cohorts.tags.tolist(), cohorts.costs.tolist(), strict=True))
    ends = accumulate(cohorts.counts.tolist(), initial=0)
    return (pairs[first:end] for first, end in pairwise(ends))


def _leans_on_lower_case(model: Model) -> bool:
    return bool(model.manifest["guesser"]["lower_cost"] != 0xFFFF)


def _leans_on_capital(model: Model, word: str) -> bool:
    if "recase" not in model.manifest["guesser"] or not _leans_on_lower_case(model):
        return False
    return (word.isupper() or not word[:1].isupper()) and word.capitalize() in model.lexicon


def _choose(run: TagRun, entries: list[Entry], in_question: int | None) -> None:
    """The chooser's picks, and the patterns that replace them."""
    ruleset, model = run.ruleset, run.ruleset.patternless
    picks = run.picks_of(model) if ruleset.source.patterns else run.picks
    voters = [(voter.name, run.picks_of(voter)) for voter in model.voters]
    names = [*run.names]
    for token, entry in enumerate(entries):
        step = {"kind": "chooser", "chooser": model.chooser, "tag": names[picks[token]]}
        votes = [(name, names[tags[token]]) for name, tags in voters]
        entry["steps"].append(step | {"votes": votes} if votes else step)
        if in_question in range(len(ruleset.constraints), ruleset.transformations.start):
            entry["why_not"] = {"reason": "no match", "readings": [step["tag"]], "context": []}
    for rule, tokens in run.chunks() if ruleset.source.patterns else ():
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
                {"kind": "pattern", "rule": ruleset.described(rule), **change}
            )
            if rule == in_question:
                del entries[token]["why_not"]


def _if_constraint(ruleset: RuleSet, number: int | None) -> int | None:
    return number if number in range(len(ruleset.constraints)) else None


def _constrain(run: TagRun, entries: list[Entry], in_question: int | None) -> None:
    _, grammar, stream = run.as_stream()
    asked = _if_constraint(run.ruleset, in_question)
    histories = chain.from_iterable(stream_history.windows(grammar, stream.flow(), asked))
    names = [*run.names]
    words = {str(number): word for word, number in run.distinct_words.items()}

    @cache
    def tag(reading: str) -> str:
        return names[tag_of(reading.split())]

    def tags(readings: list[str]) -> list[str]:
        return [tag(reading) for reading in readings if reading]

    def word(cohort: Named) -> str:
        return words.get(word_of(cohort), START)

    for entry, history in zip(entries, histories, strict=True):
        if history.steps or asked is not None:
            _tell(run.ruleset, entry, history, asked, word, tags)


def _windows(
    ruleset: RuleSet, flow: Flow, in_question: int | None, word: str | None = None
) -> Iterator[list[Entry]]:
    """What the constraints did. Windows without `word` may be left out."""
    assert ruleset.source.grammar
    asked = _if_constraint(ruleset, in_question)
    for window in stream_history.windows(ruleset.source.grammar, flow, asked, word):
        entries = []
        for history in window:
            entry: Entry = {
                "word": history.word,
                "origin": "added" if history.is_added else "input",
                "readings": [*history.initial],
                "steps": [],
            }
            if history.steps or asked is not None:
                _tell(ruleset, entry, history, asked, word_of, _not_empty)
            entry["left"] = None if history.left is None else [*history.left]
            entries.append(entry)
        yield entries


def _not_empty(readings: list[str]) -> list[str]:
    return [*filter(None, readings)]


def _on_stream(ruleset: RuleSet, stream: Stream, in_question: int | None) -> list[list[Entry]]:
    """With whatever comes before the constraints, and after them."""
    sentences = [*_windows(ruleset, stream.flow(), in_question)]
    origins = Analysis(ruleset).origins(stream.words) if stream.words else {}
    for entry in chain(*sentences):
        if entry["origin"] == "input":
            entry["origin"] = origins.get(entry["word"], "input")
    entries = [entry for sentence in sentences for entry in sentence if entry["left"] is not None]
    if ruleset.chooses_readings:
        _choose_readings(ChoiceRun(ruleset, stream), entries, in_question)
    elif ruleset.source.rules:
        run = StreamRun(ruleset, stream).tagging
        _View(run, entries, ruleset).transform(in_question)
        names = [*run.names]
        for entry, before, tag in zip(entries, run.picks.tolist(), run.final, strict=True):
            old = f'" {names[before]}'
            entry["left"] = [text.replace(old, f'" {tag}', 1) for text in entry["left"]]
    return sentences


def _choose_readings(run: ChoiceRun, entries: list[Entry], in_question: int | None) -> None:
    """The chooser's step, where it had a choice, and the transformations."""
    picks = [OR.join(map(engine_trace.text_of, readings)) for readings in run.picks]
    for entry, pick in zip(entries, picks, strict=True):
        if OR.join(entry["left"]) != pick:
            entry["steps"].append({"kind": "chooser", "chooser": "readings", "tag": pick})
    if run.ruleset.source.rules:
        tagging = run.tagging
        _View(tagging, entries, run.ruleset).transform(in_question)
        for token in np.flatnonzero(tagging.tags != tagging.picks).tolist():
            tags = [run.ruleset.notation.view("", reading).tags for reading in run.finals[token]]
            if not any(begins(each, tagging.final[token]) for each in tags):
                entries[token]["steps"].append({"kind": "restored", "tag": picks[token]})
    for entry, readings in zip(entries, run.finals, strict=True):
        entry["left"] = [*map(engine_trace.text_of, readings)]


def _tell(
    ruleset: RuleSet,
    entry: Entry,
    history: CohortHistory,
    asked: int | None,
    word: _Word,
    tags: _Tags,
) -> None:
    """`word` and `tags` give a cohort and its readings as the user knows them."""
    for step in history.steps:
        before, after = tags(step.before), tags(step.after)
        told = {
            "kind": "constraint",
            "rule": ruleset.described(step.rule),
            "action": _ACTIONS[ruleset.constraints[step.rule].action],
            "removed": [reading for reading in before if reading not in after],
            "added": [reading for reading in after if reading not in before],
        }
        _add_context(ruleset, told, step, word, tags)
        if step.effect:
            told["effect"] = step.effect
        entry["steps"].append(told)
    if asked is not None and all(step.rule != asked for step in history.steps):
        miss = history.miss or TraceStep(asked, history.initial, [], [], _untried(ruleset, asked))
        entry["why_not"] = {"reason": miss.reason, "readings": tags(miss.before)}
        _add_context(ruleset, entry["why_not"], miss, word, tags)


def _add_context(ruleset: RuleSet, told: Entry, step: TraceStep, word: _Word, tags: _Tags) -> None:
    told["context"] = [
        {"offset": offset, "word": word(cohort), "readings": tags(readings)}
        for offset, cohort, readings in step.context_views
    ]
    if step.test is not None:
        told["test"] = ruleset.quoter.tests(ruleset.constraints[step.rule])[step.test]


def _untried(ruleset: RuleSet, number: int) -> str:
    """Why a constraint was never tried on a cohort."""
    grammar = ruleset.source.grammar
    assert grammar
    if ruleset.constraints[number].depth:
        return "block"
    has_gaps = grammar.anchors or grammar.parentheses
    return "not reached" if has_gaps else "not run"


class _View:
    """The tags as each transformation in turn sees them."""

    def __init__(self, run: TagRun, entries: list[Entry], ruleset: RuleSet) -> None:
        self._run, self._entries, self._ruleset = run, entries, ruleset
        self._words = [run.tokens.spelled[number] for number in run.tokens.words.tolist()]
        self._given = [*chain.from_iterable(run.text.given or ())]
        self._tags = [*map([*run.names].__getitem__, run.picks.tolist())]

    def transform(self, in_question: int | None) -> None:
        rules = zip(self._ruleset.transformations, self._run.ruleset.source.rules, strict=True)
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
            self._ruleset.additions, self._ruleset.source.additions, strict=True
        ):
            for token in range(len(self._words)) if number == in_question else added:
                if (fired := number in added.get(token, {}).values()) or number == in_question:
                    self._tell(number, rule, token, "addition" * fired)

    def _tell(self, number: int, rule: Transformation, token: int, kind: str) -> None:
        """With no `kind` of step, why the rule did not fire."""
        span = slice(int(self._run.tokens.first[token]), int(self._run.tokens.end[token]))
        words, tags, at = self._words[span], self._tags[span], token - span.start
        seen = transformations.Sentence(
            words, tags, self._ruleset.source.lexicon, self._given[span] or None
        )

        def context(places: Iterable[int]) -> list[Entry]:
            inside = sorted({place for place in places if 0 <= place < len(words)})
            shown = ((place, self._run.words[span.start + place]) for place in inside)
            return [{"offset": n - at, "word": word, "readings": [tags[n]]} for n, word in shown]

        if kind:
            matched = context(place for test in rule.tests for place in _matched(test, seen, at))
            change = {"from": tags[at], "tag": rule.target, "context": matched}
            step = {"kind": kind, "rule": self._ruleset.described(number), **change}
            self._entries[token]["steps"].append(step)
            return
        miss: Entry = {"reason": "target", "readings": [tags[at]], "context": []}
        if transformations.in_set(rule.source, seen, at):
            failing = [
                n for n, test in enumerate(rule.tests) if not transformations.holds(test, seen, at)
            ]
            miss["reason"] = "test" if failing else "nothing to do"
            for test in failing[:1]:
                miss["test"] = self._ruleset.quoter.tests(rule)[test]
                miss["context"] = context(_looked(rule.tests[test], seen, at))
        self._entries[token]["why_not"] = miss


def _matched(test: Test, seen: transformations.Sentence, origin: int) -> Iterator[int]:
    """The tokens that a test which holds has found. What is absent has no place."""
    if isinstance(test, Alternatives):
        option = next(
            option for option in test.options if transformations.holds(option, seen, origin)
        )
        yield from _matched(option, seen, origin)
    elif isinstance(test, Context):
        at = origin + test.first
        while not test.negated and not (
            transformations.in_set(test.set, seen, at)
            and (test.link is None or transformations.holds(test.link, seen, at))
        ):
            at += 1
        yield from [at] * (not test.negated)
        yield from _matched(test.link, seen, at) if test.link else ()


def _looked(test: Test, seen: transformations.Sentence, origin: int) -> Iterator[int]:
    if isinstance(test, Alternatives | Negate):
        for option in test.options if isinstance(test, Alternatives) else (test.test,):
            yield from _looked(option, seen, origin)
    elif isinstance(test, Context):
        for at in range(origin + test.first, origin + test.last + 1):
            yield at
            if test.link and transformations.in_set(test.set, seen, at) != test.negated:
                yield from _looked(test.link, seen, at)
