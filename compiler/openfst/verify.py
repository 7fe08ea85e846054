"""Checks each stage's stored tables against the textbook transducers of its rules.

The two sides share the rules' conditions and the meaning of their sets. Local extension,
composition, determinization, minimisation and the merging of symbols are done twice.
"""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pywrapfst as fst

from tagloom.compiler.build import Build
from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Alphabet, Universe, joint
from tagloom.compiler.fst.condition import Condition, condition, literals
from tagloom.compiler.fst.diagram import Diagram, TooLargeError, product
from tagloom.compiler.fst.transducer import Transducer
from tagloom.compiler.fst.window_stage import Window
from tagloom.compiler.openfst import textbook
from tagloom.compiler.openfst.convert import (
    END_LABEL,
    FIRST_TAG,
    KEEP,
    Fst,
    machine_of,
    subsequential,
)
from tagloom.compiler.rules import Transformation
from tagloom.runtime.errors import TagloomError

MAX_ARCS = 150_000
SENTENCES = 2000
_MAX_WORDS = 300

Letter = tuple[int, int, bool]
"""A word's number, a tag's number, and whether a rule of this stage gave that tag."""


class _Step(NamedTuple):
    """A rule's extension, the class of each word and tag in it, and its target tag."""

    acceptor: Fst
    classes: list[list[int]]
    target: int


def verify(built: Build) -> list[str]:
    """How each stage was verified. A difference is an error."""
    methods = []
    for number, stage in enumerate(built.stages, 1):
        machine, method = stage_tables.decode(built.model, number), "by equivalence"
        if window := stage_tables.window_of(built.model, number):
            same = _has_the_rules_windows(stage.rules[0], machine, window, built.universe)
            method = "by equivalence of its windows"
        else:
            check = _Check(stage.rules, machine, built.universe)
            try:
                same = check.is_equivalent()
            except TooLargeError:
                same, method = check.agrees_on_sentences(), f"on {SENTENCES:,} generated sentences"
        if not same:
            cause = (
                f"stage {number}, from this rule on, differs from OpenFst's transducer ({method})"
            )
            raise TagloomError(f"{cause}; this is a fault in Tagloom", stage.rules[0].location)
        methods.append(method)
    return methods


def _has_the_rules_windows(
    rule: Transformation, machine: Transducer, window: Window, universe: Universe
) -> bool:
    """Whether a window stage writes the rule's tag for just those windows in which it holds."""
    when = condition(rule)
    ahead = max(0, *(literal.offset for literal in literals(when.formula)))
    behind = max(0, *(-literal.offset for literal in literals(when.formula)))
    offsets = range(-behind, ahead + 1)
    _, rows = joint([machine.alphabet, *map(universe.members, when.sets)])
    theirs = textbook.windows(when.formula, offsets, [tuple(row) for row in rows[:, 1:] > 0])

    # An arc that writes the tag leads to a state that takes the rest of the window.
    accepted, writes = len(machine.targets), machine.writes()
    arcs = [(accepted, x, x, accepted) for x in range(1, len(rows) + 1)]
    for state in range(accepted):
        for x, symbol in enumerate(rows[:, 0].tolist(), 1):
            if not (output := machine.outputs[state, symbol]):
                arcs.append((state, x, x, int(machine.targets[state, symbol])))
            elif writes[output] == [(0, universe.tags[rule.target])]:
                arcs.append((state, x, x, accepted))
            elif writes[output]:
                return False
    steps = [(at, x, x, at + 1) for at in range(len(offsets)) for x in range(1, len(rows) + 1)]
    ours = fst.intersect(machine_of(arcs, [accepted]), machine_of(steps, [len(offsets)]))
    is_placed = window == Window(behind, rule.immediate)
    return is_placed and bool(fst.equivalent(textbook.minimal(ours), theirs))


class _Check:
    """Words are abstract here: a word is its facet values."""

    def __init__(
        self, rules: Sequence[Transformation], machine: Transducer, universe: Universe
    ) -> None:
        self.universe = universe
        self.conditions = [condition(rule) for rule in rules]
        self.random = random.Random(0)
        sets = [universe.members(members) for when in self.conditions for members in when.sets]
        try:
            cells = machine.alphabet.words
            for members in sets:
                cells, rows, _ = product(cells, members.words, 20 * _MAX_WORDS)
                if len(rows) > _MAX_WORDS:
                    raise TooLargeError
            self.words, self.complete = self._examples(cells), True
        except TooLargeError:
            diagrams = [machine.alphabet.words, *(members.words for members in sets)]
            self.words, self.complete = [w for d in diagrams for w in self._examples(d)], False
        self.symbols = self._table(machine.alphabet)
        self.ours = subsequential(machine).arcsort()
        self.steps = [self._step(*pair) for pair in zip(rules, self.conditions, strict=True)]

    def _examples(self, diagram: Diagram) -> list[list[int]]:
        """A word for each row. Facets that its path does not ask about are random."""
        paths: dict[int, dict[int, int]] = {diagram.root: {}}
        for index in reversed(range(len(diagram.nodes))):
            facet, children = diagram.nodes[index]
            for value, child in enumerate(children if index in paths else ()):
                if child not in paths:
                    paths[child] = {**paths[index], facet: value}
        sizes = list(enumerate(self.universe.facets.sizes))
        rows = [path for at, path in paths.items() if at < 0]
        return [[path.get(f, self.random.randrange(size)) for f, size in sizes] for path in rows]

    def _table(self, alphabet: Alphabet) -> list[list[int]]:
        table: list[list[int]] = alphabet.table[
            [alphabet.words.row(w) for w in self.words]
        ].tolist()
        return table

    def _step(self, rule: Transformation, when: Condition) -> _Step:
        target = self.universe.tags[rule.target]
        sets = [self.universe.everything, *map(self.universe.members, when.sets)]
        after = [members.retagged(target) if rule.immediate else members for members in sets]
        alphabet, truth = joint([*sets, *after])
        classes = [
            (tuple(row[1 : len(sets)]), tuple(row[len(sets) + 1 :])) for row in truth.tolist()
        ]
        return _Step(textbook.extension(when.formula, classes), self._table(alphabet), target)

    def is_equivalent(self) -> bool:
        """Two total functions are equal if one's inverse, then the other, changes nothing."""
        if not self.complete:
            raise TooLargeError
        targets = sorted({step.target for step in self.steps})
        tables = np.array([self.symbols, *(step.classes for step in self.steps)])
        # One letter for each kind of token that some rule can tell apart, now or once retagged.
        kinds = {
            (tables[:, w, t].tobytes(), tables[:, w, targets].tobytes()): (w, t, False)
            for w, t in np.ndindex(*tables.shape[1:])
        }
        letters = list(kinds.values())
        changed = [(w, t, True) for w in sorted({w for w, _, _ in letters}) for t in targets]
        labels = {letter: number for number, letter in enumerate(letters + changed, 2)}

        # From the last rule backwards, ending in what the stage is to write for each token.
        written = [(0, x, FIRST_TAG + t if new else KEEP, 0) for (_, t, new), x in labels.items()]
        theirs = machine_of([*written, (0, END_LABEL, END_LABEL, 1)], [1])
        for step in reversed(self.steps):
            theirs = fst.compose(self._over_letters(step, labels), theirs.arcsort())
            if sum(map(theirs.num_arcs, theirs.states())) > MAX_ARCS:
                raise TooLargeError
            encoder = fst.EncodeMapper("standard", encode_labels=True)
            theirs = textbook.minimal(theirs.encode(encoder)).decode(encoder)

        symbols = [(0, labels[w, t, False], self.symbols[w][t] + 1, 0) for w, t, _ in letters]
        spelling = machine_of([*symbols, (0, END_LABEL, END_LABEL, 1)], [1])
        ours = fst.compose(spelling, self.ours).arcsort()
        sentences = spelling.copy().project("input").arcsort()
        theirs = fst.compose(sentences, theirs.arcsort())
        domains = (textbook.minimal(side.copy().project("input")) for side in (ours, theirs))
        if not all(fst.equivalent(domain, sentences) for domain in domains):
            return False
        both = fst.synchronize(fst.compose(theirs.invert(), ours))
        return all(arc.ilabel == arc.olabel for state in both.states() for arc in both.arcs(state))

    def _over_letters(self, step: _Step, labels: dict[Letter, int]) -> Fst:
        acceptor, classes, target = step
        by_label: dict[int, list[tuple[int, int]]] = {}
        for (w, t, _), x in labels.items():
            by_label.setdefault(textbook.label(classes[w][t], False), []).append((x, x))
            by_label.setdefault(textbook.label(classes[w][t], True), []).append(
                (x, labels[w, target, True])
            )
        end, zero = acceptor.num_states(), fst.Weight.zero("tropical")
        arcs = [
            (state, read, written, arc.nextstate)
            for state in acceptor.states()
            for arc in acceptor.arcs(state)
            for read, written in by_label.get(arc.ilabel, ())
        ]
        arcs += [
            (s, END_LABEL, END_LABEL, end) for s in acceptor.states() if acceptor.final(s) != zero
        ]
        return machine_of(arcs, [end]).set_start(acceptor.start())

    def agrees_on_sentences(self) -> bool:
        # Each extension, as a transducer from a token's class + 1 to 1 + whether the rule fires.
        deciders = []
        for acceptor, classes, _ in self.steps:
            used = range(2, textbook.label(max(map(max, classes)), True) + 1)
            decider = acceptor.copy().relabel_pairs(
                [(x, x // 2) for x in used], [(x, 1 + x % 2) for x in used]
            )
            deciders.append(decider.arcsort())
        for sentence in self._sentences():
            ours = _run(self.ours, [*(self.symbols[w][t] + 1 for w, t in sentence), END_LABEL])
            written = [KEEP] * len(sentence)
            for decider, (_, classes, target) in zip(deciders, self.steps, strict=True):
                fired = _run(decider, [classes[w][t] + 1 for w, t in sentence])
                for at in (at for at, fires in enumerate(fired) if fires == 2):
                    sentence[at], written[at] = (sentence[at][0], target), FIRST_TAG + target
            if ours != [*written, END_LABEL]:
                return False
        return True

    def _sentences(self) -> Iterator[list[tuple[int, int]]]:
        """Overlapping windows, each filled with tokens from the sets that one rule asks for."""
        choice, integer = self.random.choice, self.random.randrange
        windows = []
        for when in self.conditions:
            tokens = [
                np.argwhere(self._table(self.universe.members(s))).tolist() for s in when.sets
            ]
            asked = sorted((x.offset, x.set) for x in literals(when.formula) if x.positive)
            windows.append([(offset, tokens[index]) for offset, index in asked if tokens[index]])
        for _ in range(SENTENCES):
            size = integer(1, 12)
            sentence = [
                (integer(len(self.words)), integer(len(self.symbols[0]))) for _ in range(size)
            ]
            for _ in range(size):
                centre = integer(size)
                for offset, options in choice(windows):
                    if 0 <= centre + offset < size:
                        word, tag = choice(options)
                        sentence[centre + offset] = word, tag
            yield sentence


def _run(transducer: Fst, labels: Sequence[int]) -> list[int]:
    """The output for an input that has exactly one path."""
    line = machine_of(((at, x, x, at + 1) for at, x in enumerate(labels)), [len(labels)])
    path = fst.compose(line, transducer).topsort()
    return [arc.olabel for state in path.states() for arc in path.arcs(state) if arc.olabel]
