"""The rules that a command is about: a model, a rule file in or beside one, or rules alone."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from tagloom._api.resolve import find_model, is_compiled
from tagloom.compiler import incremental
from tagloom.compiler.build import Build, build
from tagloom.compiler.folder import provenance
from tagloom.compiler.folder.settings import Settings, read_settings
from tagloom.compiler.folder.source import SETTINGS_FILE, ModelSource, joined
from tagloom.compiler.fst.stage_cache import StageCache
from tagloom.compiler.readings.build import (
    CHOOSER,
    build_readings,
    check_transformations,
    grammar_of,
    notation_of,
)
from tagloom.compiler.readings.weights import Readings
from tagloom.compiler.reference.look_up import unplain_tests
from tagloom.compiler.reference.readings import Notation
from tagloom.compiler.rules import ChunkPattern, Constraint, ConstraintGrammar, RuleFile
from tagloom.compiler.syntax.rule_file import read_rules
from tagloom.runtime import built_in, files
from tagloom.runtime.cache import Cache
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.model import Model
from tagloom.runtime.readings.codes import takes_readings
from tagloom.runtime.readings.streams import Streams
from tagloom.workbench.quoting import Quoter
from tagloom.workbench.quoting import Rule as Rule


@dataclass(frozen=True)
class RuleSet:
    """`compiled` is the file that it was read from, if it was. A `twin` has the same chooser.

    A model of readings has a `base`: a model with its analyser and its weights, whatever its rules.
    """

    name: str
    source: ModelSource
    compiled: Model | None = None
    twin: "RuleSet | None" = None
    base: Model | None = None

    @property
    def is_tagger(self) -> bool:
        return bool(self.source.lexicon)

    @property
    def has_analyser(self) -> bool:
        return self.base is not None and "analyser" in self.base.manifest

    @property
    def chooses_readings(self) -> bool:
        return self.base is not None and "templates" in self.base.manifest["readings"]

    @property
    def notation(self) -> Notation:
        return notation_of(self.source)

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.source.grammar.constraints if self.source.grammar else ()

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """In the order in which they first run."""
        return *self.constraints, *self.source.tag_rules

    @cached_property
    def transformations(self) -> range:
        """Their numbers. Before them come constraints and patterns."""
        first = len(self.constraints) + len(self.source.patterns)
        return range(first, first + len(self.source.rules))

    @cached_property
    def additions(self) -> range:
        return range(self.transformations.stop, len(self.rules))

    @cached_property
    def quoter(self) -> Quoter:
        return Quoter(pair for file in self.source.rule_files for pair in file.texts)

    def build(self, tight: bool = False) -> Build:
        return build(self.source, store=StageCache(Cache(), tight))

    @cached_property
    def model(self) -> Model:
        return self.compiled or self.build().model

    @cached_property
    def chooser(self) -> Model:
        """The model as far as its transformations."""
        if self.twin:
            return self.twin.chooser
        if self.compiled:
            return self._without(self.compiled, "additions")
        # On a corpus, composing the constraints would cost more than it saves.
        settings = replace(self.source.settings, budget=0)
        # A rule that names a spelling which is not plain bears on how words are looked up.
        rules, additions = (
            tuple(rule for rule in kind if unplain_tests([rule]))
            for kind in (self.source.rules, self.source.additions)
        )
        model = build(
            replace(self.source, settings=settings, rules=rules, additions=additions)
        ).model
        return self._without(model, "additions") if rules or additions else model

    @cached_property
    def unconstrained(self) -> Model:
        return self._without(self.chooser, "constraints") if self.constraints else self.chooser

    @cached_property
    def patternless(self) -> Model:
        return self._without(self.chooser, "patterns") if self.source.patterns else self.chooser

    def _without(self, model: Model, part: str) -> Model:
        manifest = {key: value for key, value in model.manifest.items() if key != part}
        return Model(self.name, manifest | {"stages": []}, model.arrays)

    def _with(self, **changes: Any) -> "RuleSet":
        return RuleSet(self.name, replace(self.source, **changes), base=self.base)

    def with_constraints(self, count: int) -> "RuleSet":
        """With only the first so many, and no other rules."""
        assert self.source.grammar
        kept = enumerate(self.constraints[:count], 1)
        rules = (replace(rule, body=min(rule.body, count - number)) for number, rule in kept)
        grammar = replace(self.source.grammar, constraints=tuple(rules))
        return self._with(grammar=grammar, rules=(), patterns=(), additions=())

    def has_base_of(self, other: "RuleSet") -> bool:
        if self.base or other.base:
            return _before_rules(self.base) == _before_rules(other.base)
        ours, theirs = self.source.base, other.source.base
        if ours and theirs:
            return ours.key == theirs.key if ours.key else ours.tables == theirs.tables
        return ours is theirs

    def beside(self, other: "RuleSet") -> "RuleSet":
        """With the other as its twin, if they differ in nothing before the transformations."""
        if self.base:
            return self
        ours, theirs = (
            (s.grammar, s.patterns, unplain_tests(s.tag_rules)) for s in (self.source, other.source)
        )
        return replace(self, twin=other) if self.has_base_of(other) and ours == theirs else self

    def on_streams(self) -> "RuleSet":
        """With a grammar, if only an empty one."""
        return self._with(grammar=self.source.grammar or ConstraintGrammar())

    def after_chooser(self) -> "RuleSet":
        """For text that has its first tags already."""
        return self._with(grammar=None, patterns=())

    def only_rule(self, file: files.Path) -> int:
        own = [n for n, r in enumerate(self.rules) if _is_named(r.location.file, os.fspath(file))]
        if len(found := own or range(len(self.rules))) != 1:
            cause = (
                f"there are {len(found):,} rules; choose one with --rule, or a stage with --stage"
            )
            raise TagloomError(cause, Location(os.fspath(file)))
        return found[0]

    def described(self, number: int) -> dict[str, object]:
        if number not in self._descriptions:
            rule = self.rules[number]
            place = {"file": rule.location.file, "line": rule.location.line}
            self._descriptions[number] = {
                **place,
                "name": _name(rule),
                "text": self.quoter.rule(rule),
            }
        return {**self._descriptions[number]}

    @cached_property
    def _descriptions(self) -> dict[int, dict[str, object]]:
        return {}

    def find(self, wanted: str) -> int:
        """A rule's number, from its name, FILE:LINE, or a line that only one file has a rule on."""
        file, _, line = wanted.rpartition(":")
        found = [number for number, rule in enumerate(self.rules) if _name(rule) == wanted]
        if not found and line.isdecimal():
            found = [
                number
                for number, rule in enumerate(self.rules)
                if int(line) in self.quoter.lines(rule) and _is_named(rule.location.file, file)
            ]
        if not found:
            hint = suggest(wanted, [*filter(None, map(_name, self.rules))])
            advice = hint or "; give a rule's name, or its place as FILE:LINE"
            raise TagloomError(f"there is no rule {wanted}{advice}", Location(self.name))
        places = dict.fromkeys(str(self.rules[n].location._replace(column=0)) for n in found)
        if len(places) > 1:
            cause = f"{wanted} could be {' or '.join([*places][:5])}; give one of those"
            raise TagloomError(cause, Location(self.name))
        return found[0]


def _before_rules(base: Model | None) -> object:
    parts = ("analyser", "readings")
    return base and (
        [base.manifest.get(part) for part in parts],
        {name: array for name, array in base.arrays.items() if name.startswith(parts)},
    )


def _name(rule: Rule) -> str:
    return rule.label if isinstance(rule, ChunkPattern) else rule.name


def _is_named(file: str, wanted: str) -> bool:
    ours, theirs = Path(file).parts[::-1], Path(wanted).parts[::-1]
    return all(a == b for a, b in zip(ours, theirs, strict=False))


def home_of(rules: files.Path, model: files.Path | None = None) -> Path | None:
    """The model's folder that lists a rule file, unless another `model` is asked for."""
    path = Path(os.path.normpath(rules))
    for folder in (path.parent, Path(os.path.normpath(path.parent / ".."))):
        with suppress(TagloomError, OSError, ValueError):
            names = read_settings(folder / SETTINGS_FILE).rules
            if any((folder / name).resolve() == path.resolve() for name in names):
                return folder if model is None or folder.samefile(model) else None
    return None


def included_by(path: Path) -> list[Path]:
    """At a glance, without parsing."""
    with suppress(TagloomError):
        names = re.findall(r"(?im)^\s*INCLUDE\s+(?:STATIC\s+)?([^\s;\0]+)", files.read_text(path))
        return [Path(os.path.normpath(path.parent / name)) for name in names]
    return []


def is_rule_file(name: files.Path) -> bool:
    return not is_compiled(name) and not os.path.isdir(name)


def open_ruleset(name: files.Path, model: files.Path | None = None) -> RuleSet:
    """With a `model`, a rule file runs after that model's own rules of the same kind.

    A file that a model's folder lists stands for that model.
    """
    shown = os.fspath(name)
    if not is_rule_file(name):
        if model is not None:
            raise ValueError(f"{shown} is a model or compiled, so no other model goes with it")
        return _with_grammar(_open_model(name))
    if home := home_of(name, model):
        return open_ruleset(home)
    if model is None:
        return RuleSet(shown, incremental.open_source(name))
    whole = open_whole(model)
    file = read_rules(name, whole.source.tagset() if whole.is_tagger else None)
    return _with_grammar(RuleSet(shown, _extended(whole.source, file), base=whole.base))


def _open_model(name: files.Path) -> RuleSet:
    """A folder, a compiled file or a built-in model."""
    shown = os.fspath(name)
    if os.path.isdir(name) and not is_compiled(name):
        source = incremental.open_source(name, built_in.files())
        if source.settings.chooser != CHOOSER:
            return RuleSet(shown, source)
        return RuleSet(
            shown, source, base=build_readings(replace(source, rules=(), grammar=None)).model
        )
    compiled = find_model(name)
    source = provenance.source_of(compiled)
    if not takes_readings(compiled.manifest):
        return RuleSet(shown, source, compiled)
    streams = Streams(compiled)
    own = Readings(streams.format, delimiters=tuple(sorted(streams.delimiters)))
    return RuleSet(
        shown,
        replace(source, settings=Settings(chooser=CHOOSER), chooser_settings=own),
        compiled,
        base=compiled,
    )


def _with_grammar(ruleset: RuleSet) -> RuleSet:
    """A model of readings always has one, which cuts its windows."""
    if ruleset.base is None:
        return ruleset
    check_transformations(ruleset.source, ruleset.chooses_readings)
    return replace(ruleset, source=replace(ruleset.source, grammar=grammar_of(ruleset.source)))


def chosen(model: files.Path | None, rules: files.Path | None) -> RuleSet:
    return open_ruleset(model or "en") if rules is None else open_ruleset(rules, model)


def open_whole(model: files.Path) -> RuleSet:
    """A tagger or a model of readings, for more rules to run in."""
    ruleset = open_ruleset(model) if is_rule_file(model) else _open_model(model)
    if not (ruleset.is_tagger or ruleset.base):
        raise TagloomError("these are rules without a lexicon, not a model", Location(ruleset.name))
    return ruleset


def _extended(base: ModelSource, file: RuleFile) -> ModelSource:
    ours, theirs = base.grammar, file.grammar
    source = joined(base, [replace(each, grammar=None) for each in (*base.rule_files, file)])
    if not (ours and theirs):
        return replace(source, grammar=ours or theirs)
    for name in ours.templates.keys() & theirs.templates.keys():
        if ours.templates[name] != theirs.templates[name]:
            raise TagloomError(f"the model has another template {name}", Location(file.texts[0][0]))
    grammar = replace(
        ours,
        constraints=tuple(
            sorted((*ours.constraints, *theirs.constraints), key=lambda rule: rule.section)
        ),
        templates={**ours.templates, **theirs.templates},
        sections=max(ours.sections, theirs.sections),
        delimiters=ours.delimiters or theirs.delimiters,
    )
    return replace(source, grammar=grammar)
