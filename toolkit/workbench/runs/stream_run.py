"""A run of a grammar on an analyser's stream, in which each token ends with some readings."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache, partial
from itertools import zip_longest

from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.rules import ConstraintGrammar
from tagloom.runtime.cg.codes import PRUNING, Action
from tagloom.runtime.cg.options import Options
from tagloom.runtime.errors import Location, TagloomError
from tagloom.workbench import inputs
from tagloom.workbench.inputs import Held, Stream
from tagloom.workbench.ruleset import RuleSet
from tagloom.workbench.runs import engine_trace
from tagloom.workbench.runs.engine_trace import Marked
from tagloom.workbench.runs.model_run import TagRun
from tagloom.workbench.runs.run import OPEN, OR, RIGHT, WRONG, Event, Run, sign

_GONE = "(removed)"


class StreamRun(Run):
    """The tokens are the input's cohorts. One that a rule adds is shown with its neighbour."""

    def __init__(self, ruleset: RuleSet, text: Stream) -> None:
        assert ruleset.source.grammar
        self.ruleset, self.text, self._grammar = ruleset, text, ruleset.source.grammar
        self._given = engine_trace.cohorts(text.text)
        self.words = [cohort.form for cohort in self._given]
        self.output = engine_trace.marked(self._grammar, text)
        self._owners, self._is_added = _aligned(self._given, self.output, self._grammar)
        self._readings = [cohort.readings for cohort in self.output]
        self._later = self._transformed() if ruleset.source.rules else []

        self.final, ends = [""] * len(self.words), {0, len(self.words)}
        for at in sorted(range(len(self.output)), key=self._is_added.__getitem__):
            cohort, token = self.output[at], self._owners[at]
            label = _GONE if cohort.is_removed else OR.join(self._readings[at])
            is_named = self._is_added[at] or cohort.form != self.words[token]
            label = f'"<{cohort.form}>" {label}' if is_named else label
            self.final[token] += f" ; {label}" if self._is_added[at] else label
            ends |= {token + 1} if cohort.is_last else set()
        self.starts, self.shown = sorted(ends), self.final
        self.gold = _right_readings(text.gold, self.words, text.name) if text.gold else []
        self.rank = partial(_rank, self._grammar.mapping_prefix)
        self.ranks = [*map(self.rank, self.final, self.gold)]

    @cached_property
    def tagging(self) -> TagRun:
        """The transformations of the same file, on what the constraints leave."""
        left = engine_trace.constrained(self._grammar, self.text, Options())
        held = Held(f"{self.text.name} after the constraints", left)
        source = ModelSource(self.ruleset.name, rules=self.ruleset.source.rules)
        ruleset = RuleSet(self.ruleset.name, source)
        return TagRun(ruleset, inputs.tagged(held, inputs.InputOptions("cg")))

    def _transformed(self) -> list[tuple[int, int, str, str, str]]:
        """Each change as its token, rule, description, and the reading before and after."""
        places, found = [n for n, cohort in enumerate(self.output) if not cohort.is_removed], []
        for token, rule, what, _ in self.tagging.events():
            at, (old, new) = places[token], what.split(" → ")
            before = self._readings[at][0]
            self._readings[at] = [before.replace(f'" {old}', f'" {new}', 1)]
            number = rule + len(self.ruleset.constraints)
            found.append((self._owners[at], number, what, before, self._readings[at][0]))
        return found

    def brief(self, label: str) -> str:
        """The first tag of each reading."""
        tags = (reading.partition('" ')[2].partition(" ")[0] for reading in label.split(OR))
        return "|".join(sorted(set(tags))) or "none"

    def events(self, sentences: Sequence[int] | None = None) -> list[Event]:
        found: list[Event] = []
        described = cache(lambda *facts: [*self._described(*facts)])
        for cohort, token in zip(self.output, self._owners, strict=True):
            gold = self.gold[token] if self.gold else ""
            found += (
                Event(token, *fields) for fields in described(self._given[token], cohort, gold)
            )
        for token, rule, what, *labels in self._later:
            old, new = (self.gold and self.rank(one, self.gold[token]) == RIGHT for one in labels)
            found.append(Event(token, rule, what, bool(new) - bool(old)))
        return found

    def _described(
        self, given: Marked, cohort: Marked, gold: str
    ) -> Iterator[tuple[int, str, int]]:
        """Removing only wrong readings is a fix, and removing the last right one a break."""
        rules, left = self.ruleset.constraints, OR.join(cohort.readings)
        rank = self.rank(left, gold) if gold else WRONG
        removed: dict[int, list[str]] = {}
        for line in cohort.lines:
            removers = [n for n in line.rules if rules[n].action in PRUNING]
            if line.is_removed and removers and not cohort.is_removed:
                removed.setdefault(removers[-1], []).append(line.text)
        for rule, texts in removed.items():
            was_right = bool(gold) and self.rank(OR.join(texts), gold) != WRONG
            gain = -was_right if rank == WRONG else int(not was_right)
            yield rule, f"removed {OR.join(texts)}", gain
        for rule in sorted({n for line in cohort.lines for n in line.rules} - removed.keys()):
            if rules[rule].action not in PRUNING or cohort.is_removed:
                texts = [line.text for line in cohort.lines if rule in line.rules]
                gain = sign(rank - self.rank(OR.join(given.readings), gold)) if gold else 0
                yield rule, f"{rules[rule].action.name} {OR.join(texts)}", gain

    def without_later_constraints(self, count: int) -> Run:
        return StreamRun(self.ruleset.with_constraints(count), self.text)


@lru_cache(maxsize=1 << 16)
def _rank(prefix: str, label: str, gold: str) -> int:
    """A right reading without a mapping tag allows any."""
    ours, right = (_split(text.partition(' ; "<')[0], prefix) for text in (label, gold))
    exact = [(tags, mapping) in right or (tags, "") in right for tags, mapping in ours]
    is_unmapped = any((tags, "") in ours for tags, _ in right)
    return RIGHT if all(exact) else OPEN if any(exact) or is_unmapped else WRONG


def _split(label: str, prefix: str) -> list[tuple[frozenset[str], str]]:
    found = []
    for reading in label.split(OR):
        mappings = [tag for tag in reading.split() if tag[0] == prefix]
        plain = frozenset(reading.split()).difference(mappings)
        found += [(plain, mapping) for mapping in mappings or [""]]
    return found


def _aligned(
    given: list[Marked], output: list[Marked], grammar: ConstraintGrammar
) -> tuple[list[int], list[bool]]:
    """Each output cohort's token, and whether a rule added it. Removed cohorts are still there."""
    if len(output) == len(given):
        return [*range(len(given))], [False] * len(given)
    owners, added, token = [], [], 0
    for at, cohort in enumerate(output):
        firsts = [grammar.constraints[line.rules[0]].action for line in cohort.lines if line.rules]
        is_new = len(firsts) == len(cohort.lines) and set(firsts) == {Action.ADDCOHORT}
        is_spare = len(output) - at > len(given) - token
        added.append(
            token == len(given) or (is_spare and is_new and cohort.form != given[token].form)
        )
        token += not added[-1]
        owners.append(max(token - 1, 0))
    return owners, added


def _right_readings(gold: Stream, words: list[str], name: str) -> list[str]:
    cohorts = [cohort for cohort in engine_trace.cohorts(gold.text) if not cohort.is_removed]
    for number, (word, cohort) in enumerate(zip_longest(words, cohorts), 1):
        if not cohort or cohort.form != word:
            ours, theirs = (f'"<{w}>"' if w else "nothing" for w in (cohort and cohort.form, word))
            cause = f"cohort {number} is {ours} here, and {theirs} in {name}"
            raise TagloomError(cause, Location(gold.name))
    return [OR.join(cohort.readings) for cohort in cohorts]


def run_of(ruleset: RuleSet, text: inputs.Text, earlier: Run | None = None) -> Run:
    return StreamRun(ruleset, text) if isinstance(text, Stream) else TagRun(ruleset, text, earlier)
