"""A model's constraints as stages, by the same steps as transformations, and as its arrays.

Rules that follow each other in a section are composed while the budget lasts. A rule that cannot
be composed runs by itself between the stages, as it would on a stream.
"""

from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Tables, stored
from tagloom.compiler.cg import program
from tagloom.compiler.cg.alphabet import Cohorts
from tagloom.compiler.cg.condition import Condition, SeparateError, condition
from tagloom.compiler.cg.set_graph import Nodes, word_tag
from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Universe, joint
from tagloom.compiler.fst.cascade import RULE_LIMIT, Span, packed
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.local_extension import local_extension
from tagloom.compiler.fst.rule_transducer import RuleTransducer, acting
from tagloom.compiler.fst.stage_cache import CachedStages, StageCache
from tagloom.compiler.fst.transducer import Effect, Extension
from tagloom.compiler.rules import Constraint, ConstraintGrammar, WordTest, atoms
from tagloom.runtime.cg.codes import Action


def encode(
    grammar: ConstraintGrammar, universe: Universe, budget: int, store: StageCache | None
) -> tuple[dict[str, Any], Tables]:
    """The manifest's "constraints", and its arrays. With a budget of 0 nothing is composed."""
    conditions, cohorts = composable(grammar if budget else ConstraintGrammar(), universe)
    setting = budget, cohorts.groups.tolist()
    cached = (
        CachedStages(store, grammar.constraints, universe, setting, grammar.templates)
        if store
        else None
    )
    stages = composed_stages(grammar.constraints, conditions, cohorts, budget, cached)

    nodes = Nodes()
    tags = [nodes.tags[name] for name in universe.tags]
    words = _word_tables(grammar, universe, nodes)
    composed = {number for stage in stages for number in range(stage.first, stage.end)}
    entry, tables = program.encode(grammar, nodes, composed)
    entry |= {"groups": cohorts.count, "stages": []}
    tables |= words | {"cg.readings": stored(tags), "cg.groups": stored(cohorts.groups)}
    for number, stage in enumerate(stages, 1):
        assert stage.machine
        fields, arrays = stage_tables.encode(stage.machine, f"cg.stage{number}")
        entry["stages"].append({**fields, "first": stage.first, "end": stage.end})
        tables |= arrays
    return entry, tables


def composable(
    grammar: ConstraintGrammar, universe: Universe
) -> tuple[dict[int, Condition], Cohorts]:
    """The rules that a transducer can run, by number; and the cohorts that they tell apart."""
    conditions: dict[int, Condition] = {}
    for number, rule in enumerate(grammar.constraints):
        with suppress(SeparateError, TooLargeError):
            when = condition(rule, grammar.templates)
            for members, _ in when.sets:
                universe.members(members)
            conditions[number] = when
    cohorts = Cohorts(universe, (s for when in conditions.values() for s, _ in when.sets))
    return {
        n: c for n, c in conditions.items() if cohorts.target(c.sets[0][0]) is not None
    }, cohorts


def composed_stages(
    rules: tuple[Constraint, ...],
    conditions: dict[int, Condition],
    cohorts: Cohorts,
    budget: int,
    cached: CachedStages | None,
) -> list[Span]:
    def extension(number: int) -> Extension:
        machine = transducer(rules[number], conditions[number], cohorts)
        return local_extension(machine, RULE_LIMIT, cumulative=True)

    def run(number: int) -> int | None:
        return rules[number].section if number in conditions else None

    spans: list[Span] = []
    for section, (first, *others) in groupby(range(len(rules)), run):
        if section is not None:
            numbers = range(first, first + 1 + len(others))
            spans += reversed([*packed(numbers, extension, cohorts.everything, budget, cached)])
    return [span for span in spans if span.machine]


def transducer(rule: Constraint, when: Condition, cohorts: Cohorts) -> RuleTransducer:
    target = when.sets[0][0]
    groups = cohorts.target(target)
    assert groups is not None
    select, remove = Effect(1, cohorts.without(1 - groups)), Effect(2, cohorts.without(groups))
    effects = {Action.SELECT: (select,), Action.REMOVE: (remove,), Action.IFF: (select, remove)}
    both, truth = joint([cohorts.some(target), cohorts.every(target)])
    sets = [both.map(truth[:, 0] > truth[:, 1])]
    sets += [
        (cohorts.every if careful else cohorts.some)(members) for members, careful in when.sets
    ]
    return acting(when.formula, sets, effects[rule.action], True, RULE_LIMIT)


def _word_tables(grammar: ConstraintGrammar, universe: Universe, nodes: Nodes) -> Tables:
    """For each value of each facet, the tags that stand for the tests that it passes."""
    starts = np.cumsum([0, *universe.facets.sizes])
    pairs = sorted(
        (starts[facet] + value, nodes.tags[word_tag(nodes.words[test])])
        for test in dict.fromkeys(atom for atom in atoms(grammar) if isinstance(atom, WordTest))
        for facet, value in universe.facets.values_of(test)
    )
    first = np.searchsorted([value for value, _ in pairs], np.arange(starts[-1] + 1))
    return {"cg.words.first": stored(first), "cg.words.tags": stored([tag for _, tag in pairs])}
