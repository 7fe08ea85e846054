"""A run of a model, or of transformations alone, in which each token ends with one tag."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cached_property
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Ints, Numbering, ints
from tagloom.compiler.reference import transformations
from tagloom.compiler.rules import ConstraintGrammar, Tag, WordTest
from tagloom.runtime.cg.options import MAX_WINDOW, Options
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import Cohorts, cohorts
from tagloom.training.looked_up import are_emoji, as_looked_up
from tagloom.workbench.inputs import Sentences, Stream
from tagloom.workbench.ruleset import RuleSet
from tagloom.workbench.runs import engine_trace
from tagloom.workbench.runs.replay import Change, Flags, Places, Replay
from tagloom.workbench.runs.run import OPEN, OR, RIGHT, Event, Run


class TagRun(Run):
    """Tags are numbers in `names`, which begins with the model's own.

    `earlier` is another version's run on this text. What the two begin with is not done again.
    """

    def __init__(self, ruleset: RuleSet, text: Sentences, earlier: Run | None = None) -> None:
        self.ruleset, self.text = ruleset, text
        self.words = [*chain.from_iterable(text.words)]
        seen, self.emoji = text.words, np.zeros(len(self.words), bool)
        if ruleset.is_tagger:
            seen = [sentence.words for sentence in as_looked_up(ruleset.chooser, text.corpus)]
        if text.tags is None:
            self.emoji[:] = are_emoji(ruleset.chooser, self.words)
        self.tokens = text.tokens(ruleset.source.lexicon, seen)
        self.starts = self.tokens.starts.tolist()
        self.names = Numbering[str]()
        if text.tags is None:
            self._numbered(ruleset.chooser.tags)
            self.picks = self.picks_of(ruleset.chooser)
        else:
            self.picks = self._numbered(chain.from_iterable(text.tags))
        self.gold = [*chain.from_iterable(text.gold or ())]
        self._gold = self._numbered(self.gold) if self.gold else np.full(len(self.words), -1)

        replay = Replay(self.tokens, self.picks, self.names)
        rules, known = ruleset.source.rules, self._shared_changes(earlier)
        self.changes: list[Change] = [*map(replay.apply, rules, chain(known, repeat(None)))]
        self.transformed = replay.tags
        self.tags = replay.tags = self.insisted(np.arange(len(self.words)), replay.tags)
        self.final = [*map([*self.names].__getitem__, self.tags.tolist())]
        self.ranks = (RIGHT * (self.tags == self._gold)).tolist() if self.gold else []

        self.added: dict[int, dict[str, int]] = {}
        """For a token, each tag that was added, and the number of the rule."""
        for number, rule in zip(ruleset.additions, ruleset.source.additions, strict=True):
            tokens = replay.tried(rule).tokens
            tokens = tokens[~self.emoji[tokens]]
            for token in tokens[~self._is_removed(tokens, self.names[rule.target])].tolist():
                self.added.setdefault(token, {}).setdefault(rule.target, number)
        self.shown = [*self.final]
        for token, tags in self.added.items():
            self.shown[token] = OR.join([self.final[token], *sorted(tags)])
            if self.gold and self.gold[token] in tags:
                self.ranks[token] = OPEN

    def _shared_changes(self, other: Run | None) -> Iterator[Change]:
        if (
            isinstance(other, TagRun)
            and other.tokens is self.tokens
            and other.names == self.names
            and np.array_equal(other.picks, self.picks)
        ):
            lists = self.ruleset.source.rules, other.ruleset.source.rules, other.changes
            for ours, theirs, change in zip(*lists, strict=False):
                if ours != theirs:
                    return
                yield change

    def _numbered(self, tags: Iterable[str]) -> Ints:
        return ints([*map(self.names.__getitem__, tags)])

    def picks_of(self, model: Model) -> Ints:
        tagged = Runner(model).tag_lists([sentence.inputs for sentence in self.text.corpus])
        return self._numbered(tag for tokens in tagged for _, tag in tokens)

    def readings(self, model: Model) -> Cohorts:
        return cohorts(model, self.text.corpus)

    def chunks(self, sentences: Iterable[int] | None = None) -> Iterator[tuple[int, range]]:
        """The number of a pattern, and the tokens that it took."""
        source, text = self.ruleset.source, self.text
        numbers = {id(p): n for n, p in enumerate(source.patterns, len(self.ruleset.constraints))}
        for n in range(len(text.words)) if sentences is None else sentences:
            given = text.given[n] if text.given else []
            for pattern, span in transformations.chunks(
                source.patterns, self.tokens.sentences[n], given, source.lexicon
            ):
                yield (
                    numbers[id(pattern)],
                    range(self.starts[n] + span.start, self.starts[n] + span.stop),
                )

    @cached_property
    def offered(self) -> Cohorts:
        return self.readings(self.ruleset.unconstrained)

    @cached_property
    def _removed(self) -> Places:
        """Each reading that the constraints removed, as one number for its token and tag."""
        if not self.ruleset.constraints:
            return np.zeros(0, np.intp)
        lists = self.offered, self.readings(self.ruleset.chooser)
        offered, kept = ((found.owners() << 16) + found.tags for found in lists)
        return offered[~np.isin(offered, kept)]

    def _is_removed(self, tokens: Places, tags: Ints | int) -> Flags:
        return np.isin((tokens << 16) + np.minimum(tags, 0xFFFF), self._removed)

    def insisted(self, tokens: Places, tags: Ints) -> Ints:
        """The chooser's tag comes back for one that a constraint removed, and to an emoji."""
        is_undone = self._is_removed(tokens, tags) | self.emoji[tokens]
        return ints(np.where(is_undone, self.picks[tokens], tags))

    def gains(self, tokens: Places, before: Ints, after: Ints) -> Ints:
        gold = self._gold[tokens]
        return ints(
            ints(self.insisted(tokens, after) == gold) - (self.insisted(tokens, before) == gold)
        )

    def events(self, sentences: Sequence[int] | None = None) -> list[Event]:
        found = (
            [*self._constrained(sentences)] if self.ruleset.constraints and sentences != [] else []
        )
        found += self._chunked(sentences) if self.ruleset.source.patterns else ()
        found += self._transformed() if self.changes else ()
        for token, tags in self.added.items():
            right = self.gold[token] if self.gold else None
            found += (Event(token, n, f"added {tag}", int(tag == right)) for tag, n in tags.items())
        return found

    def _chunked(self, sentences: Sequence[int] | None) -> Iterator[Event]:
        before, names = self.picks_of(self.ruleset.patternless), [*self.names]
        gains = ints(self.picks == self._gold) - (before == self._gold)
        for rule, tokens in self.chunks(sentences):
            for at in tokens:
                yield Event(
                    at, rule, f"{names[before[at]]} → {names[self.picks[at]]}", int(gains[at])
                )

    def _transformed(self) -> Iterator[Event]:
        names, rules = [*self.names], self.ruleset.source.rules
        tokens, before = (np.concatenate(part) for part in zip(*self.changes, strict=True))
        numbers = np.repeat(np.arange(len(rules)), [len(change.tokens) for change in self.changes])
        after = self._numbered(rule.target for rule in rules)[numbers]
        numbers += self.ruleset.transformations.start
        columns = (tokens, numbers, before, after, self.gains(tokens, before, after))
        for token, rule, old, new, gain in zip(*(c.tolist() for c in columns), strict=True):
            yield Event(token, rule, f"{names[old]} → {names[new]}", gain)

    def _constrained(self, sentences: Sequence[int] | None) -> Iterator[Event]:
        """A constraint fixes or breaks a token if the chooser would do otherwise without any."""
        tokens, grammar, stream = self.as_stream(sentences)
        unaided, names = self.picks_of(self.ruleset.unconstrained), [*self.names]
        gains = ints(self.picks == self._gold) - (unaided == self._gold)
        cohorts = engine_trace.traced(grammar, stream).cohorts
        for number, token in enumerate(tokens):
            removed: dict[int, list[int]] = {}
            for line in cohorts[number].lines:
                if line.is_removed:
                    removed.setdefault(line.rules[-1], []).append(tag_of(line.text.split()))
            # Of several rules, the one that removed the tag that would have been chosen.
            decisive = [n for n, tags in removed.items() if unaided[token] in tags] or [*removed]
            for rule, tags in removed.items():
                gain = int(gains[token]) * (rule == decisive[0])
                yield Event(token, rule, f"removed {' '.join(names[tag] for tag in tags)}", gain)

    @cached_property
    def distinct_words(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(dict.fromkeys(self.words))}

    def as_stream(
        self, sentences: Sequence[int] | None = None
    ) -> tuple[list[int], ConstraintGrammar, Stream]:
        """The model's constraints as a grammar for a stream, where the engine can trace them.

        A reading has its tag's number, and that of each test that its word passes. A cohort's form
        is its word's place in `distinct_words`.
        """
        tests = Numbering[WordTest]()
        grammar = _renamed(self.ruleset.source.grammar, self.names, tests, {})
        passed = [""] * len(self.tokens.spelled)
        for test, number in tests.items():
            for word in np.flatnonzero(self.tokens.passes(test, ints(range(len(passed))))).tolist():
                passed[word] += f" w{number}"
        words, tags = self.tokens.words.tolist(), self.offered.tags.tolist()
        forms = [*map(self.distinct_words.__getitem__, self.words)]
        firsts = [0, *np.cumsum(self.offered.counts).tolist()]
        spans = [range(*pair) for pair in pairwise(self.starts)]
        tokens: list[int] = []
        lines = []
        for span in spans if sentences is None else [spans[number] for number in sentences]:
            for token in span:
                word, own = words[token], tags[firsts[token] : firsts[token + 1]]
                lines += [f'"<{forms[token]}>"\n', *(f'\t"" t{tag}{passed[word]}\n' for tag in own)]
            tokens += span
            lines.append("<STREAMCMD:FLUSH>\n")
        options = Options(soft_limit=MAX_WINDOW)
        return tokens, grammar, Stream(self.text.name, "".join(lines), options=options)

    def without_later_constraints(self, count: int) -> Run:
        return TagRun(self.ruleset.with_constraints(count), self.text)


def tag_of(reading: Sequence[str]) -> int:
    """The number of the tag, in a reading of `as_stream`."""
    return int(next(tag for tag in reading if tag[0] == "t")[1:])


def _renamed(
    item: Any, tags: Numbering[str], tests: Numbering[WordTest], done: dict[int, Any]
) -> Any:
    def inner(part: Any) -> Any:
        return _renamed(part, tags, tests, done)

    if isinstance(item, Tag | WordTest):
        return Tag(f"t{tags[item.name]}" if isinstance(item, Tag) else f"w{tests[item]}")
    if isinstance(item, dict):
        return {name: inner(part) for name, part in item.items()}
    if type(item) is tuple:
        return tuple(map(inner, item))
    if is_dataclass(item) and not isinstance(item, type) and id(item) not in done:
        done[id(item)] = replace(
            item, **{f.name: inner(getattr(item, f.name)) for f in fields(item)}
        )
    return done.get(id(item), item)
