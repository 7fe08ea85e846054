"""A grammar as the runtime's arrays. `tagloom.runtime.cg` describes the layout."""

import os
from collections.abc import Container, Sequence
from functools import cache
from typing import Any, NamedTuple

from tagloom.compiler.cg import regex_dfa
from tagloom.compiler.cg.set_graph import Nodes
from tagloom.compiler.rules import (
    Alternatives,
    Constraint,
    ConstraintGrammar,
    Context,
    Negate,
    TemplateRef,
    Test,
    mentioned,
    named_contexts,
)
from tagloom.compiler.tables import Tables, stored_rows, stored_strings
from tagloom.runtime.cg import codes
from tagloom.runtime.cg.codes import Action, Modifier, level_code, trace_mark
from tagloom.runtime.cg.tag_patterns import Match, groups

_BY_READING, _ATTACHES, _FIRST_TEMPLATE = 1, 2, 4
_ACTIVE_OR_NOT, _SET_ATTACH = int(Modifier.ACTIVE | Modifier.INACTIVE), int(Modifier.SET_ATTACH)
_NOWHERE = (0, 0, 0, 0, -1, -1)


def encode(
    grammar: ConstraintGrammar, nodes: Nodes | None = None, composed: Container[int] = ()
) -> tuple[dict[str, Any], Tables]:
    """The manifest's "constraints", and its arrays. Rules that are `composed` need no tests."""
    nodes = nodes or Nodes()
    encoder = _Encoder(grammar, nodes)
    rules, extras = [], []
    for number, rule in enumerate(grammar.constraints):
        row, extra = encoder.rule(rule, () if number in composed else rule.tests)
        rules.append(row)
        extras.append(extra)
    settings = _settings(grammar, nodes)
    delimiters = [nodes.number(grammar.delimiters), nodes.number(grammar.soft_delimiters)]
    static_sets = {name: nodes.number(members) for name, members in grammar.static_sets.items()}
    rows = [(kind, value, *encoder.listed(children)) for kind, value, children in nodes.rows]
    starts, width, automata = regex_dfa.automata(list(nodes.patterns))
    short = cache(os.path.basename)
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
        "levels": [0],
        "slots": [],
        "rules": [[short(r.location.file), r.location.line] for r in grammar.constraints],
    }
    entry |= settings
    if static_sets:
        entry["static_sets"] = static_sets
    if grammar.ordered and not any(pattern.match is Match.LINE for pattern in nodes.patterns):
        entry["ordered"] = True
    arrays: dict[str, list[Any]] = {
        "nodes": rows,
        "tests": encoder.tests,
        "templates": [encoder.templates],
        "rules": rules,
        "lists": [encoder.lists],
        "needs": [],
    }
    if any(map(any, extras)):
        arrays["extras"] = extras
    tables = {f"cg.{name}": stored_rows(values) for name, values in arrays.items()}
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


class _Encoded(NamedTuple):
    """`traits` has _BY_READING, _ATTACHES, and a bit for each template that the test uses."""

    number: int
    traits: int


class _Encoder:
    """A test that is written twice is stored once."""

    def __init__(self, grammar: ConstraintGrammar, nodes: Nodes) -> None:
        self._grammar, self._nodes = grammar, nodes
        self._protects = any(rule.action is Action.PROTECT for rule in grammar.constraints)
        self._template_numbers = {name: number for number, name in enumerate(grammar.templates)}
        self._by_identity = {id(None): _Encoded(-1, 0)}
        self._by_content: dict[tuple[object, ...], int] = {}
        self.tests: list[tuple[int, ...]] = []
        self.lists: list[int] = []
        templates = [self._test(test) for test in grammar.templates.values()]
        self.templates = [template.number for template in templates]
        self._template_traits = [template.traits for template in templates]

    def listed(self, items: Sequence[int]) -> tuple[int, int]:
        self.lists += items
        return len(self.lists) - len(items), len(items)

    def rule(
        self, rule: Constraint, tests: tuple[Test, ...]
    ) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Its row, and its row of what few rules have, which is all zeros for the others."""
        number = self._nodes.number
        own, traits = self._all(tests)
        partners, partner_traits = self._all(rule.partners)
        target, restored = number(rule.target), number(rule.restored)
        tags, old, beside, excepted, value = (
            [number(members) for members in sets] if sets else []
            for sets in (rule.tags, rule.old, rule.beside, rule.excepted, rule.value)
        )
        by_reading = (traits | partner_traits) & _BY_READING or self._any_open(
            target, restored, *tags, *old, *beside, *excepted, *value
        )
        mark = trace_mark(rule.action, rule.options, rule.location.line, rule.name)
        row = (
            *(rule.action, rule.options, rule.section, level_code(rule.level), by_reading),
            *(target, number(rule.word), self._nodes.tags[mark]),
            *self.listed(own),
            *self.listed(tags),
            *self.listed(old or beside),
        )
        heeds_protection = self._protects and rule.action is Action.SELECT
        extra = (
            *(self.listed(excepted) if excepted else (0, 0)),
            *(self.listed(value) if value else (0, 0)),
            *(self.listed(partners) if partners else (0, 0)),
            max(restored, 0),
            number(mentioned(rule.target)) if heeds_protection else 0,
            rule.body,
            rule.order if self._grammar.anchors else 0,
            bool(traits & _ATTACHES),
            sum(1 << context - 1 for context in named_contexts(rule)) if rule.depth else 0,
        )
        return row, extra

    def _any_open(self, *nodes: int) -> bool:
        is_open = self._nodes.is_open
        return any(is_open[node] for node in nodes if node >= 0)

    def _all(self, tests: tuple[Test, ...]) -> tuple[list[int], int]:
        """The numbers of some tests, and their traits with those of the templates they reach."""
        numbers, traits, known = [], 0, 0
        for test in tests:
            encoded = self._test(test)
            numbers.append(encoded.number)
            traits |= encoded.traits
        while traits != known and traits >= _FIRST_TEMPLATE:
            known = traits
            for number, more in enumerate(self._template_traits):
                if traits & _FIRST_TEMPLATE << number:
                    traits |= more
        return numbers, traits

    def _test(self, test: Test | None) -> _Encoded:
        """The grammar keeps its tests alive, so their identities stay their own."""
        encoded = self._by_identity.get(id(test))
        if encoded is None:
            assert test is not None
            encoded = self._by_identity[id(test)] = self._new_test(test)
        return encoded

    def _new_test(self, test: Test) -> _Encoded:
        link, where, traits = -1, _NOWHERE, 0
        options: list[_Encoded] = []
        match test:
            case Context():
                link, linked_traits = self._test(test.link)
                kind, value = codes.Test.CONTEXT, self._nodes.number(test.set)
                where, traits = self._place(test)
                traits |= linked_traits | self._any_open(value) * _BY_READING
            case Alternatives():
                link, traits = self._test(test.link)
                options = [self._test(option) for option in test.options]
                kind, value = codes.Test.EITHER, int(test.place is not None)
                where, place_traits = self._place(test.place) if test.place else (_NOWHERE, 0)
                for more in (place_traits, *(option.traits for option in options)):
                    traits |= more
            case Negate(inner):
                kind, (value, traits) = codes.Test.NEGATE, self._test(inner)
            case TemplateRef(name):
                kind, value = codes.Test.USE, self._template_numbers[name]
                traits = _FIRST_TEMPLATE << value
        numbers = tuple([option.number for option in options])
        number = self._by_content.setdefault((kind, value, link, numbers, where), len(self.tests))
        if number == len(self.tests):
            self.tests.append((kind, value, link, *self.listed(numbers), *where))
        return _Encoded(number, traits)

    def _place(self, test: Context) -> tuple[tuple[int, int, int, int, int, int], int]:
        """The end of a test's row, and the traits that it gives."""
        modifiers = int(test.modifiers)
        barriers = self._nodes.number(test.barrier), self._nodes.number(test.careful_barrier)
        by_reading = bool(modifiers & _ACTIVE_OR_NOT) or self._any_open(*barriers)
        where = (test.first, modifiers, level_code(test.level), test.negated, *barriers)
        return where, by_reading * _BY_READING | bool(modifiers & _SET_ATTACH) * _ATTACHES
