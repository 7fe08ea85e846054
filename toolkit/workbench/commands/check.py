"""What is wrong with some rule files: first what reading shows, then what can be proved."""

import difflib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from pathlib import Path

from tagloom._api.resolve import find_source
from tagloom.compiler import incremental
from tagloom.compiler.folder.source import ModelSource, folder_settings, joined, standing_alone
from tagloom.compiler.fst.stage_cache import Rule
from tagloom.compiler.proofs import Fault, Proof
from tagloom.compiler.readings.build import CHOOSER
from tagloom.compiler.reference.readings import widened
from tagloom.compiler.rules import Constraint, Context, Part, Tag, Test, atoms, parts
from tagloom.compiler.syntax.parser import Opener, Outline, from_disk
from tagloom.compiler.syntax.rule_file import outline
from tagloom.compiler.syntax.trees import children
from tagloom.runtime import built_in, files
from tagloom.runtime.cg.codes import AFTER_SECTIONS, Action, Modifier, Option
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.workbench.commands.proving import Proving
from tagloom.workbench.commands.versions import differences
from tagloom.workbench.defaults import BUDGET
from tagloom.workbench.results import Finding as Result
from tagloom.workbench.ruleset import home_of, open_whole

Progress = Callable[[int, int], None]
"""Is told how many rules have been tried, and of how many."""
_LISTED = 5
_SCORE = re.compile(r"; +# score .*\S")
_PROVED = {
    Fault.CONTRADICTORY: "this rule can never fire: its tests contradict each other or its target",
    Fault.DEAD: "this rule can never fire after {}, which {} it nothing; move it up or remove it",
    Fault.UNDONE: "this rule is always undone by {}, which {} the old tag back",
    Fault.OVERWRITTEN: "this rule is always undone by {}, which {} another tag in place of its own",
}


@dataclass(frozen=True, order=True)
class Finding:
    location: Location
    severity: str
    kind: str
    message: str
    unreached: int = 0


class Checker:
    """`own` are the files asked about. One in a model is read along with the model's others."""

    def __init__(
        self, name: files.Path, model: files.Path | None = None, opener: Opener = from_disk
    ) -> None:
        is_buffer = opener is not from_disk or name == "-"
        path = os.fspath(name if is_buffer else find_source(name))
        if os.path.isdir(path) and model is not None:
            raise ValueError(f"{name} is a model, so no other model goes with it")
        if home := Path(path) if os.path.isdir(path) else home_of(path, model):
            settings = folder_settings(home)
            self.base = (
                ModelSource(str(home), settings)
                if settings.chooser == CHOOSER
                else incremental.open_counts(home, built_in.files())
            )
            paths = [os.fspath(home / file) for file in self.base.settings.rules]
        else:
            self.base, paths = open_whole(model).source if model else ModelSource(path), [path]
        self.tagset = self.base.tagset() if self.base.lexicon else None
        self._name, self._outlines, self.own = files.name_of(name), [], []
        for each in paths:
            text = opener(each)
            text = files.read_text(each) if text is None else text
            self._outlines.append(outline(text, files.name_of(each), self.tagset, opener))
            if os.path.isdir(path) or os.path.realpath(each) == os.path.realpath(path):
                self.own.append(self._outlines[-1])
        self.texts = dict(pair for found in self.own for pair in found.findings.texts)

    def read(self) -> list[Finding]:
        """What takes no time."""
        found = []
        for each in self.own:
            errors = each.findings.errors.values()
            found += [_error(error, each.findings.texts[0][0]) for error in errors]
            found += [
                Finding(at, "warning", "reading", cause) for at, cause in each.findings.warnings
            ]
            found += [*_sets(each), *_anchors(each), *_idle(each), *self._strangers(each)]
            found += _versions(each) if self.tagset is None else ()
        if not any(each.findings.errors for each in self._outlines):
            try:
                self._source()
            except TagloomError as error:
                found.append(_error(error, self.base.name))
        rules = [rule for each in self._outlines for rule in _rules(each)]
        texts = dict(pair for each in self._outlines for pair in each.findings.texts)
        found += [one for one in _duplicates(rules, texts) if one.location.file in self.texts]
        return sorted(set(found))

    def _source(self) -> ModelSource:
        read = [replace(each.rules, texts=(*each.findings.texts,)) for each in self._outlines]
        source = joined(self.base, read)
        if self.base.settings.chooser == CHOOSER:
            return replace(source, rules=tuple(widened(source.rules)))
        return source if self.base.lexicon else standing_alone(source)

    def _strangers(self, found: Outline) -> Iterator[Finding]:
        """Names that were let through as tags."""
        if self.tagset is not None and not found.findings.errors:
            for rule in found.rules.transformations:
                for tag in (a.name for a in atoms(rule) if isinstance(a, Tag)):
                    if tag not in self.tagset:
                        cause = f"{tag} is not a tag of this model{suggest(tag, [*self.tagset])}"
                        yield Finding(rule.location, "warning", "unknown-tag", cause)
        for place, name in found.scope.strangers.items() if self.tagset is None else ():
            sets = {defined.lower(): defined for defined in found.scope.definitions}
            close = difflib.get_close_matches(name.lower(), sets, 1, 0.75) if sets else []
            if close and not name.isupper() and place not in found.findings.errors:
                cause = f"{name} is no set, so it is read as a tag; did you mean {sets[close[0]]}?"
                yield Finding(place, "warning", "unknown-set", cause)

    def proved(self, budget: float = BUDGET) -> Iterator[Finding | None]:
        """Of files without errors. None comes between findings, so that the caller can stop."""
        return (finding for _, finding in self._proved(budget, set(), None))

    def _proved(
        self, budget: float, urgent: set[Location], progress: Progress | None
    ) -> Iterator[tuple[Location | None, Finding | None]]:
        """A place comes when the proofs of its rule are over."""
        if any(each.findings.errors for each in self._outlines):
            return
        try:
            proving = Proving(self._source(), self.texts)
        except TagloomError:
            return
        for rule, error in proving.too_large():
            yield None, _error(error, rule.location.file) if error else None
        done = 0
        for done, (place, proof, rules) in enumerate(proving.verdicts(budget, urgent), 1):
            yield place, proof and _explained(proof, rules)
            if progress:
                progress(done, proving.count)
        if left := proving.count - done:
            cause = f"the proofs did not reach {left:,} of {proving.count:,} rules"
            advice = f"raise --budget above {budget:g}, or lift it with --budget inf"
            yield None, Finding(Location(self._name), "note", "budget", f"{cause}; {advice}", left)

    def batches(self, budget: float, progress: Progress | None = None) -> Iterator[list[Finding]]:
        """All the findings, each as soon as its words are sure. Only those of a duplicate wait."""
        if not budget >= 0:
            raise ValueError(f"the budget is a number from 0 up, or inf, not {budget:g}")
        read = self.read()
        waiting = {finding.location for finding in read if finding.kind == "duplicate"}
        yield [finding for finding in read if finding.location not in waiting]
        held = [finding for finding in read if finding.location in waiting]
        proved: list[Finding] = []
        for place, finding in self._proved(budget, waiting, progress):
            proved += [finding] if finding else []
            waiting -= {place}
            if held and not waiting:
                yield merged(held, proved)
                held, proved = [], []
        yield merged(held, proved)

    def result(self, finding: Finding) -> Result:
        file, line, column = finding.location
        found: Result = {
            "file": file,
            "line": line,
            "column": column,
            "severity": finding.severity,
            "kind": finding.kind,
            "message": finding.message,
            "excerpt": self._lines[file][line - 1] if line else "",
        }
        if finding.unreached:
            found["unreached"] = finding.unreached
        return found

    @cached_property
    def _lines(self) -> dict[str, list[str]]:
        return {file: text.split("\n") for file, text in self.texts.items()}


def merged(read: Sequence[Finding], proved: Sequence[Finding | None]) -> list[Finding]:
    """That a copy of a rule never fires need not be said twice."""
    copies = {finding.location for finding in read if finding.kind == "duplicate"}
    dead = {finding.location for finding in proved if finding and finding.kind == "dead"} & copies
    told = [
        replace(f, message=f"{f.message}, and can never fire") if f.location in dead else f
        for f in read
    ]
    return sorted([*told, *(f for f in proved if f and f.location not in dead)])


def _error(error: TagloomError, file: str) -> Finding:
    return Finding(error.location or Location(file), "error", "error", error.cause)


def _rules(found: Outline) -> list[Rule]:
    grammar = found.rules.grammar
    return [*(grammar.constraints if grammar else ()), *found.rules.transformations]


def _where(other: Location, here: Location) -> str:
    return f"line {other.line}" + f" of {other.file}" * (other.file != here.file)


def _sets(found: Outline) -> Iterator[Finding]:
    """An included file may serve other grammars, so its sets need no use in this one."""
    scope, (file, text) = found.scope, found.findings.texts[0]
    named = scope.definitions | {f"T:{name}": [one] for name, one in scope.templates.items()}
    # For each name, where it is defined, and whether that only adds to it.
    places = {
        name: [
            (statement.problems.place(tokens["NAME"]), "EXTEND" in tokens)
            for statement in statements
            if "NAME" in (tokens := children(statement.tree)[0])
        ]
        for name, statements in named.items()
    }
    used = set(scope.used)
    if found.findings.errors:  # A statement at fault may name it too.
        words = Counter(re.findall(r"[^\s();$&=]+", text))
        used |= {name for name in named if words[name] > (name in scope.definitions)}
    reported = {place for place, _ in found.findings.warnings}.union(found.findings.errors)
    for name, ((first, _), *others) in ((name, each) for name, each in places.items() if each):
        if name not in used and first.file == file:
            what = f"set {name}" if name in scope.definitions else f"template {name[2:]}"
            yield Finding(first, "warning", "unused", f"the {what} is unused; no rule names it")
        for place, extends in others:
            if not extends and place not in reported:
                cause = f"the set {name} is redefined; it is already defined on"
                yield Finding(place, "warning", "redefined", f"{cause} {_where(first, place)}")


def _anchors(found: Outline) -> Iterator[Finding]:
    jumps = [r for r in _rules(found) if isinstance(r, Constraint) and r.action is Action.JUMP]
    names = {tag.name if isinstance(tag := rule.tags[0], Tag) else None for rule in jumps}
    if found.findings.errors or None in names:  # Any anchor may be meant.
        return
    for name, place in found.scope.anchors.items():
        if name not in names and place.file == found.findings.texts[0][0]:
            yield Finding(
                place, "warning", "unused", f"the anchor {name} is unused; no JUMP names it"
            )


def _idle(found: Outline) -> Iterator[Finding]:
    """What has a meaning only inside a block or an enclosure, where there is none."""
    grammar = found.rules.grammar
    if not grammar or found.findings.errors:
        return
    for rule in grammar.constraints:
        modifiers = reduce(or_, map(_modifiers, (*rule.tests, *rule.partners)), 0)
        if modifiers & Modifier.FROM_CONTEXT and not rule.depth:
            cause = "jC1 to jC9 find nothing outside the block of a WITH"
            yield Finding(rule.location, "warning", "idle", cause)
        at_edge = modifiers & (Modifier.LEFT_PAREN | Modifier.RIGHT_PAREN)
        if (at_edge or rule.options & Option.ENCL_INNER) and not grammar.parentheses:
            cause = "this rule needs an enclosure, and the grammar has no PARENTHESES"
            yield Finding(rule.location, "warning", "idle", cause)


def _modifiers(test: Part) -> int:
    """Those of all the positions in a test."""
    inner = (_modifiers(part) for part in parts(test) if isinstance(part, Test))
    return reduce(or_, inner, int(test.modifiers) if isinstance(test, Context) else 0)


def _versions(found: Outline) -> Iterator[Finding]:
    """One note for each difference, however many rules show it."""
    grammar = found.rules.grammar
    for cause, rules in differences(grammar).items() if grammar else ():
        first, *others = (rule.location for rule in rules)
        also = f" (also {_listed(others, first)})" if others else ""
        advice = "Tagloom follows 1.3.9 unless it is given --cg3-version 1.6"
        yield Finding(first, "note", "version", f"{cause}{also}; {advice}")


def _listed(places: Sequence[Location], here: Location) -> str:
    lines = [_where(place, here) for place in places[:_LISTED]]
    return " and ".join(lines + [f"{len(places) - _LISTED} more"] * (len(places) > _LISTED))


def _duplicates(rules: Sequence[Rule], texts: dict[str, str]) -> Iterator[Finding]:
    """A section's rules run again in the later sections.

    The rules in a block work on other cohorts than their like elsewhere, so they are left out.
    A learner may come to a rule twice, for what the rules between have made. Each has its score.
    """
    lines = {file: text.split("\n") for file, text in texts.items()}
    seen: dict[Rule, Location] = {}
    scored: set[tuple[Rule, str]] = set()
    for rule in rules:
        if isinstance(rule, Constraint) and (rule.depth or rule.body):
            continue
        score = _SCORE.search(lines[rule.location.file][rule.location.line - 1])
        is_learned = score and (rule, score[0]) not in scored
        scored |= {(rule, score[0])} if score else set()
        key = rule
        if isinstance(rule, Constraint) and rule.section != AFTER_SECTIONS:
            key = replace(rule, section=min(rule.section, 1))
        if (first := seen.setdefault(key, rule.location)) != rule.location and not is_learned:
            cause = f"this rule is a duplicate of the one on {_where(first, rule.location)}"
            yield Finding(rule.location, "warning", "duplicate", cause)


def _explained(proof: Proof, rules: Sequence[Rule]) -> Finding:
    rule = rules[proof.rule]
    lines = [rules[number].location for number in proof.causes]
    listed = _listed(lines, rule.location)
    others = f"the rule{'s' * (len(lines) > 1)} on {listed}" if lines else "those before"
    verb = ("leave" if proof.fault is Fault.DEAD else "put") + "s" * (len(lines) == 1)
    message = _PROVED[proof.fault].format(others, verb)
    if not isinstance(rule, Constraint) and rule.source == Tag(rule.target):
        message = f"this rule can never fire: it changes {rule.target} to {rule.target}"
    kind = "undone" if proof.fault is Fault.OVERWRITTEN else proof.fault.value
    return Finding(rule.location, "warning", kind, message)
