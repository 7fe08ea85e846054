"""A rule, its local extension or a stage, as a Graphviz graph."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from textwrap import wrap

import graphviz
import numpy as np

from tagloom.compiler.build import Build, universe_of
from tagloom.compiler.cg import stages as cg_stages
from tagloom.compiler.cg.alphabet import Cohorts
from tagloom.compiler.fst.alphabet import END, Alphabet, Universe
from tagloom.compiler.fst.cascade import MAX_BUDGET, RULE_LIMIT, too_large
from tagloom.compiler.fst.diagram import TooLargeError
from tagloom.compiler.fst.local_extension import local_extension
from tagloom.compiler.fst.rule_transducer import ACCEPT, REJECT, RuleTransducer, rule_transducer
from tagloom.compiler.fst.stage_cache import Rule
from tagloom.compiler.fst.transducer import NONE, Transducer
from tagloom.compiler.rules import (
    AnyOf,
    ChunkPattern,
    Constraint,
    Part,
    Set,
    Tag,
    WordTest,
    atoms,
    parts,
)
from tagloom.compiler.syntax.printer import set_text
from tagloom.runtime.cg.codes import Action
from tagloom.runtime.errors import Location, TagloomError
from tagloom.workbench.commands.arc_labels import HAS, Labels
from tagloom.workbench.ruleset import RuleSet

MAX_ARROWS = 600
_COLOUR = "#b3261e"

Features = list[tuple[str, Alphabet]]
Arc = tuple[int, int, str, int]
"""From, to, what it writes, and a symbol."""


def rule_graph(ruleset: RuleSet, number: int, extended: bool) -> graphviz.Digraph:
    rule, title = ruleset.rules[number], ruleset.quoter.rule(ruleset.rules[number])
    if isinstance(rule, ChunkPattern):
        raise TagloomError(
            "a pattern is not drawn; choose a transformation or a constraint", rule.location
        )
    try:
        found = _transducer(ruleset, rule)
        extension = local_extension(found[0], RULE_LIMIT) if found and extended else None
    except TooLargeError:
        raise too_large(rule.location) from None
    if found is None and extended:
        cause = "this constraint runs as separate tests, and has no local extension; draw the rule"
        raise TagloomError(cause, rule.location)
    if found is None:
        return _tests_graph(ruleset, number, title)
    machine, labels = found
    effects = ["", *_effects(rule, number in ruleset.additions)]
    if extension:
        arcs = [
            (
                state,
                int(extension.targets[state, symbol, guess]),
                effects[extension.outputs[symbol, guess]],
                symbol,
            )
            for state, symbol, guess in np.argwhere(extension.targets != NONE).tolist()
        ]
        ends = {state for state, _, _, symbol in arcs if symbol == END}
        graph = _graph(title, [arc for arc in arcs if arc[3] != END], labels, rule.location)
        for state in sorted(ends):
            graph.node(str(state), shape="doublecircle")
        return graph

    offsets, arcs = {machine.start: -machine.behind}, []
    for state in range(ACCEPT + 1, len(machine.arcs)):
        for symbol, target in enumerate(machine.arcs[state]):
            offsets.setdefault(target, offsets[state] + 1)
            if target != REJECT:
                arcs.append((state, target, "", symbol))
    graph = _graph(title, arcs, labels, rule.location, machine.start)
    for state, offset in offsets.items():
        if state > ACCEPT:
            graph.node(str(state), f"{offset:+d}" if offset else "0")
    outcome = ACCEPT if ACCEPT in offsets else REJECT
    text = effects[1] if outcome == ACCEPT else "never"
    graph.node(str(outcome), _label([text]), shape="box", color=_COLOUR, fontcolor=_COLOUR)
    return graph


def _effects(rule: Rule, adds: bool) -> list[str]:
    if not isinstance(rule, Constraint):
        return [f"add {rule.target}" if adds else f"→ {rule.target}"]
    return ["remove"] if rule.action is Action.REMOVE else ["select", "remove"]


def _transducer(ruleset: RuleSet, rule: Rule) -> tuple[RuleTransducer, Labels] | None:
    source = ruleset.source
    if not isinstance(rule, Constraint):
        universe = universe_of(replace(source, rules=(rule,), grammar=None))
        machine = rule_transducer(rule, universe, RULE_LIMIT)
        return machine, Labels(machine.alphabet, _features([rule], universe))
    assert source.grammar
    grammar = replace(source.grammar, constraints=(rule,))
    if not ruleset.is_tagger:
        return None
    universe = universe_of(replace(source, rules=(), grammar=grammar))
    conditions, cohorts = cg_stages.composable(grammar, universe)
    if not conditions:
        return None
    machine = cg_stages.transducer(rule, conditions[0], cohorts)
    return machine, Labels(machine.alphabet, _cohort_features([grammar], universe, cohorts))


def stage_graph(ruleset: RuleSet, name: str) -> graphviz.Digraph:
    """`name` is as `tagloom info` has it."""
    built = ruleset.build(tight=True)
    spans = built.model.manifest.get("constraints", {}).get("stages", [])
    names = [f"c{n + 1}" for n in range(len(spans))] + [
        str(n + 1) for n in range(len(built.stages))
    ]
    if name not in names:
        cause = f"there is no stage {name}; " + (
            f"there are {', '.join(names)}" if names else "none is composed"
        )
        raise TagloomError(cause, Location(ruleset.name))
    if name.startswith("c"):
        rules, machine, features, written = _of_constraints(
            ruleset, built, spans[int(name[1:]) - 1]
        )
    elif (stage := built.stages[int(name) - 1]).window:
        number = next(n for n, rule in enumerate(ruleset.rules) if rule is stage.rules[0])
        return rule_graph(ruleset, number, extended=False)
    else:
        rules, machine = stage.rules, stage.machine
        features = _features(rules, built.universe)

        def written(value: int) -> str:
            return built.model.tags[value]

    first, last = (rule.location._replace(column=0) for rule in (rules[0], rules[-1]))
    arcs = _arcs(machine, written)
    _check_size(arcs, first)
    return _graph(
        f"stage {name}: {first} to {last}", arcs, Labels(machine.alphabet, features), first
    )


def _of_constraints(
    ruleset: RuleSet, built: Build, span: dict[str, int]
) -> tuple[Sequence[Rule], Transducer, Features, Callable[[int], str]]:
    """Composed again alone, so that only the tags that its own rules name are told apart."""
    assert ruleset.source.grammar
    rules = ruleset.constraints[span["first"] : span["end"]]
    grammar = replace(ruleset.source.grammar, constraints=rules)
    conditions, cohorts = cg_stages.composable(grammar, built.universe)
    (only,) = cg_stages.composed_stages(rules, conditions, cohorts, MAX_BUDGET, None)
    assert only.machine

    def written(value: int) -> str:
        acted = (rule for number, rule in enumerate(rules) if value >> 2 * number & 3)
        return ", ".join(f"line {rule.location.line}" for rule in acted)

    return rules, only.machine, _cohort_features([grammar], built.universe, cohorts), written


def _arcs(machine: Transducer, written: Callable[[int], str]) -> list[Arc]:
    """The edge of a sentence leads back to the start, and is drawn only if it writes."""
    patches = [
        "; ".join(f"{-back if back else 'this'} → {written(value)}" for back, value in pairs)
        for pairs in machine.writes()
    ]
    rows = zip(machine.targets.tolist(), machine.outputs.tolist(), strict=True)
    return [
        (state, target, patches[output], symbol)
        for state, row in enumerate(rows)
        for symbol, (target, output) in enumerate(zip(*row, strict=True))
        if symbol != END or output
    ]


def _features(rules: Iterable[Part], universe: Universe, with_tags: bool = True) -> Features:
    """A set that asks only about the word is one feature, however many words it lists."""
    found: dict[Set, None] = {}
    waiting = [*rules][::-1]
    while waiting:
        part = waiting.pop()
        named = [*atoms(part)]
        is_of_words = bool(named) and all(isinstance(atom, WordTest) for atom in named)
        if isinstance(part, Set) and (is_of_words or (with_tags and isinstance(part, Tag))):
            found[part] = None
        else:
            waiting += parts(part)[::-1]
    return [(_name(members), universe.members(members)) for members in found]


def _name(members: Set) -> str:
    texts = [set_text(atom) for atom in atoms(members)]
    if len(texts) > 2:
        return f"{texts[0]}|{texts[1]}|…"
    return "|".join(texts) if isinstance(members, AnyOf) else set_text(members)


def _cohort_features(rules: list[Part], universe: Universe, cohorts: Cohorts) -> Features:
    features = []
    named = {atom.name for part in rules for atom in atoms(part) if isinstance(atom, Tag)}
    for group in range(cohorts.count):
        tags = [tag for tag, number in universe.tags.items() if cohorts.groups[number] == group]
        name = "|".join(tags) if named.issuperset(tags) else "other tag"
        features.append((HAS + name, cohorts.some(AnyOf(tuple(map(Tag, tags))))))
    for name, members in _features(rules, universe, with_tags=False):
        features.append((name, Alphabet(members.words, members.table[:, :1])))
    return features


def _label(lines: Iterable[str]) -> str:
    """Graphviz reads backslashes, entities and a leading < as markup."""
    plain = (graphviz.escape(line.replace("&", "&amp;")) for line in lines)
    visible = (re.sub(r"[\0-\x1f\ufffe\uffff]", "\ufffd", line) for line in plain)
    return graphviz.nohtml("\\n".join(visible))  # type: ignore[no-any-return]


def svg(graph: graphviz.Digraph) -> str:
    try:
        return str(graph.pipe(format="svg", encoding="utf-8", quiet=True))
    except graphviz.ExecutableNotFound:
        cause = "SVG needs the program dot, of Graphviz; install that, or write DOT with --to dot"
    except graphviz.CalledProcessError as error:
        cause = f"Graphviz could not lay this out: {error.stderr}"
    raise TagloomError(cause)


def _new_graph(title: str) -> graphviz.Digraph:
    font = {"fontname": "Helvetica", "fontsize": "11"}
    frame = {"rankdir": "LR", "label": _label(wrap(title, 90)), "labelloc": "t", **font}
    return graphviz.Digraph(graph_attr=frame, node_attr={"shape": "circle", **font}, edge_attr=font)


def _check_size(arcs: Sequence[Arc], place: Location) -> None:
    if (count := len({arc[:3] for arc in arcs})) > MAX_ARROWS:
        cause = f"the drawing would have {count:,} arrows, and {MAX_ARROWS} are the most"
        raise TagloomError(f"{cause}; draw one rule, or put a few in a file of their own", place)


def _graph(
    title: str, arcs: Sequence[Arc], labels: Labels, place: Location, start: int = 0
) -> graphviz.Digraph:
    _check_size(arcs, place)
    graph, arrows = _new_graph(title), defaultdict(list)
    graph.node("start", shape="point")
    graph.edge("start", str(start))
    for source, target, output, symbol in arcs:
        arrows[source, target, output].append(symbol)
    for (source, target, output), symbols in arrows.items():
        colours = {"color": _COLOUR, "fontcolor": _COLOUR} if output else {}
        lines = labels.of(symbols) + ([f"[{output}]"] if output else [])
        graph.edge(str(source), str(target), _label(lines), **colours)
    return graph


def _tests_graph(ruleset: RuleSet, number: int, title: str) -> graphviz.Digraph:
    """A constraint that is not composed, as the tests that it makes in turn."""
    rule, quoter = ruleset.constraints[number], ruleset.quoter
    graph, before = _new_graph(title), "target"
    graph.node("target", "a reading\\nin the target", shape="box", style="rounded")
    if rule.depth:
        block = next(r for r in reversed(ruleset.constraints[:number]) if r.depth < rule.depth)
        graph.node("block", _label(wrap(quoter.rule(block).rstrip("{ "), 30)), shape="box")
        graph.edge("block", "target", "holds")
    for count, test in enumerate([*quoter.tests(rule), *quoter.partners(rule)]):
        arrow = "holds" if count else ""
        if count >= len(rule.tests):
            arrow = "the other cohort" if count == len(rule.tests) else "and"
        for place, step in enumerate(_links(test[1:-1])):
            name = f"test{count}.{place}"
            graph.node(name, _label(wrap(step, 30)), shape="box")
            graph.edge(before, name, "LINK" if place else arrow)
            if re.match(r"\s*(NOT\s+)?[^\s(]*(?<!/)\*", step, re.I):
                graph.edge(name, name, "not yet: next cohort")
            before = name
    graph.node("act", rule.action.name, shape="box", color=_COLOUR, fontcolor=_COLOUR)
    graph.edge(before, "act", "" if before == "target" else "holds")
    return graph


def _links(test: str) -> list[str]:
    """A chain's tests. NEGATE is about all that follow it, so those stay together."""
    steps, depth, is_negated = [""], 0, False
    for piece in re.findall(r'"(?:\\.|[^"\\])*"|\\.|[()]|\s+|[^\s()"\\]+|.', test):
        depth += (piece == "(") - (piece == ")")
        is_negated |= piece.upper() == "NEGATE" and not depth
        if piece.upper() == "LINK" and not (depth or is_negated):
            steps.append("")
        else:
            steps[-1] += piece
    return [step.strip() for step in steps]
