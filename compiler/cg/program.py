"""A grammar as the runtime's arrays. `tagloom.runtime.cg` describes the layout."""

import os
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any

from tagloom.compiler.arrays import Tables, stored, stored_strings
from tagloom.compiler.cg import regex_dfa
from tagloom.compiler.cg.filters import Filter
from tagloom.compiler.cg.set_graph import Nodes
from tagloom.compiler.rules import (
    Alternatives,
    AnyOf,
    Constraint,
    ConstraintGrammar,
    Context,
    Negate,
    Set,
    TemplateRef,
    Test,
    attaches,
    mentioned,
    named_contexts,
    parts,
)
from tagloom.runtime.cg import codes
from tagloom.runtime.cg.codes import Action, Modifier, level_code, trace_mark
from tagloom.runtime.cg.tag_patterns import Match, groups


def encode(
    grammar: ConstraintGrammar, nodes: Nodes | None = None, composed: Container[int] = ()
) -> tuple[dict[str, Any], Tables]:
    """The manifest's "constraints", and its arrays. Rules that are `composed` are never tried."""
    nodes = nodes or Nodes()
    encoder, needs = _Encoder(grammar, nodes), Filter(nodes)
    templates = [encoder.test(test) for test in grammar.templates.values()]
    rules, extras = [], []
    protects = any(rule.action is Action.PROTECT for rule in grammar.constraints)
    for number, rule in enumerate(grammar.constraints):
        by_reading = encoder.goes_by_reading(rule)
        is_filtered = not (number in composed or rule.depth)
        tried = rule if is_filtered else replace(rule, target=AnyOf(()), tests=())
        tests = needs.add(number, tried, by_reading)
        heeds_protection = protects and rule.action is Action.SELECT
        # WITH needs to know where each test leads, and the others get past the filter untested.
        if rule.depth or rule.action is Action.WITH or heeds_protection:
            tests = rule.tests
        rules.append(encoder.rule(replace(rule, tests=tests), by_reading))
        extras.append(encoder.extra(rule, mentioned(rule.target) if heeds_protection else None))
    settings = _settings(grammar, nodes)
    delimiters = [nodes.number(grammar.delimiters), nodes.number(grammar.soft_delimiters)]
    static_sets = {name: nodes.number(members) for name, members in grammar.static_sets.items()}
    rows = [(kind, value, *encoder.listed(children)) for kind, value, children in nodes.rows]
    starts, width, automata = regex_dfa.automata(list(nodes.patterns))
    entry = {
        "sections": grammar.sections,
        "delimiters": delimiters,
        "mapping_prefix": grammar.mapping_prefix,
        "left_to_right": grammar.left_to_right,
        "patterns": [
            # Only a variable string has a use for what META: captures, and the text must be kept.
            [*p, groups(p) if nodes.variables or p.match is not Match.TEXT else 0, start]
            for p, start in zip(nodes.patterns, starts, strict=True)
        ],
        "characters": width,
        "variables": list(nodes.variables),
        "levels": list(needs.levels),
        "slots": [[offset, layer < 0] for offset, layer in needs.slots],
        "rules": [
            [os.path.basename(r.location.file), r.location.line] for r in grammar.constraints
        ],
    }
    entry |= settings
    if static_sets:
        entry["static_sets"] = static_sets
    if grammar.ordered and not any(pattern.match is Match.LINE for pattern in nodes.patterns):
        entry["ordered"] = True
    arrays: dict[str, list[Any]] = {
        "nodes": rows,
        "tests": encoder.tests,
        "templates": templates,
        "rules": rules,
        "lists": encoder.lists,
        "needs": sorted(needs.entries),
    }
    if any(map(any, extras)):
        arrays["extras"] = extras
    tables = {f"cg.{name}": stored(values) for name, values in arrays.items()}
    return entry, tables | automata | stored_strings("cg.tags", nodes.tags)


def _settings(grammar: ConstraintGrammar, nodes: Nodes) -> dict[str, Any]:
    """The keys of the manifest that only a grammar with such a setting has."""
    settings = {
        "anchors": dict(grammar.anchors),
        "parentheses": [[nodes.number(side) for side in pair] for pair in grammar.parentheses],
        "text_delimiters": [list(pattern) for pattern in grammar.text_delimiters],
        "reopened": [nodes.tags[tag] for tag in grammar.reopened],
        "arguments": list(grammar.arguments),
        "overrides": list(grammar.overrides),
    }
    return {key: value for key, value in settings.items() if value}


class _Encoder:
    def __init__(self, grammar: ConstraintGrammar, nodes: Nodes) -> None:
        self._grammar, self._nodes = grammar, nodes
        self._templates = {name: number for number, name in enumerate(grammar.templates)}
        self.tests: list[tuple[int, ...]] = []
        self.lists: list[int] = []

    def listed(self, items: Iterable[int]) -> tuple[int, int]:
        items = list(items)
        start = len(self.lists)
        self.lists += items
        return start, len(items)

    def test(self, test: Test | None) -> int:
        if test is None:
            return -1
        number = self._nodes.number
        context = (
            test
            if isinstance(test, Context)
            else test.place
            if isinstance(test, Alternatives)
            else None
        )
        link = self.test(test.link) if isinstance(test, Context | Alternatives) else -1
        options = self.listed(
            map(self.test, test.options if isinstance(test, Alternatives) else ())
        )
        match test:
            case Context():
                kind, value = codes.Test.CONTEXT, number(test.set)
            case Alternatives():
                kind, value = codes.Test.EITHER, int(test.place is not None)
            case Negate(inner):
                kind, value = codes.Test.NEGATE, self.test(inner)
            case TemplateRef(name):
                kind, value = codes.Test.USE, self._templates[name]
        where = (0, 0, 0, 0, -1, -1)
        if context:
            where = (
                context.first,
                context.modifiers,
                level_code(context.level),
                context.negated,
                number(context.barrier),
                number(context.careful_barrier),
            )
        self.tests.append((kind, value, link, *options, *where))
        return len(self.tests) - 1

    def goes_by_reading(self, rule: Constraint) -> bool:
        """Whether its tests can come out differently for each reading of a cohort."""
        found, used = parts(replace(rule, word=None)), set()
        for part in found:
            if isinstance(part, TemplateRef):
                found += [] if part.name in used else [self._grammar.templates[part.name]]
                used.add(part.name)
            elif isinstance(part, Context) and part.modifiers & (
                Modifier.ACTIVE | Modifier.INACTIVE
            ):
                return True
            elif isinstance(part, Test):
                found += parts(part)
            elif isinstance(part, Set) and self._nodes.is_open[self._nodes.number(part)]:
                return True
        return False

    def rule(self, rule: Constraint, by_reading: bool) -> tuple[int, ...]:
        number = self._nodes.number
        mark = trace_mark(rule.action, rule.options, rule.location.line, rule.name)
        return (
            *(rule.action, rule.options, rule.section, level_code(rule.level), by_reading),
            *(number(rule.target), number(rule.word), self._nodes.tags[mark]),
            *self.listed(map(self.test, rule.tests)),
            *self.listed(map(number, rule.tags)),
            *self.listed(map(number, rule.old or rule.beside)),
        )

    def extra(self, rule: Constraint, offered: Set | None) -> tuple[int, ...]:
        """What few rules have. It is all zeros for the others."""
        number = self._nodes.number
        lists = (map(number, rule.excepted), map(number, rule.value), map(self.test, rule.partners))
        listed = [self.listed(items) for items in lists]
        return (
            *(field for start, count in listed for field in (start if count else 0, count)),
            max(number(rule.restored), 0),
            max(number(offered), 0),
            rule.body,
            rule.order if self._grammar.anchors else 0,
            attaches(rule, self._grammar),
            sum(1 << context - 1 for context in named_contexts(rule)) if rule.depth else 0,
        )
