"""Constraints that never act: their tests cannot all hold, or earlier ones leave them nothing.

While only SELECT, REMOVE and IFF run, readings can only go. So at a cohort, a later rule sees a
part of what an earlier one saw. The actions, options and positions for which that reasoning holds
are listed here, and nothing is assumed of any other.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from tagloom.compiler.proofs import Fault, Proof
from tagloom.compiler.proofs.circuit import FALSE, TRUE, Circuit
from tagloom.compiler.proofs.words import Words
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import (
    AllOf,
    Alternatives,
    AnyOf,
    AnyToken,
    Constraint,
    ConstraintGrammar,
    Context,
    Edge,
    MagicTag,
    Negate,
    Part,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    StreamVariable,
    Tag,
    TemplateRef,
    Test,
    Variable,
    Without,
    WordTest,
    atoms,
    attaches,
    walk,
)
from tagloom.runtime.cg.codes import (
    AFTER_SECTIONS,
    BEFORE_SECTIONS,
    EDITING,
    PRUNING,
    Action,
    Modifier,
    Option,
)
from tagloom.runtime.cg.tag_patterns import Match, Pattern

_LONG_LIST = 40
_MOST_SUSPECTS = 8
_MOST_TESTS = 200
_OPEN = SameMember | SameSets | SharedMember | Variable | StreamVariable | MagicTag
_PLAIN_OPTIONS = Option.ITERATE | Option.REPEAT | Option.SAFE
# A rule that found nothing to do rests until a change, and only these always count as one.
_WAKING = (*PRUNING, *EDITING, Action.APPEND, Action.DELIMIT, Action.ADDCOHORT)
# With only these, a test has one answer for all readings of its target, wherever it is in a rule.
_STEADY = (
    Modifier.CAREFUL
    | Modifier.SCAN_FIRST
    | Modifier.SCAN_ALL
    | Modifier.ABSOLUTE
    | Modifier.SPAN_LEFT
    | Modifier.SPAN_RIGHT
    | Modifier.SELF
    | Modifier.NO_BARRIER
    | Modifier.SET_ORIGIN
    | Modifier.PASS_ORIGIN
    | Modifier.SET_MARK
)


def proofs(grammar: ConstraintGrammar, lexicon: Allowed | None) -> Iterator[Proof | None]:
    """One for each rule, or None. With a `lexicon` the grammar is a model's."""
    rules = grammar.constraints
    named = [frozenset(atoms(rule)) for rule in rules]
    clues = [_clues(rule) for rule in rules]
    prunes = _only_prune(grammar)
    for number, (rule, earlier) in enumerate(zip(rules, _undisturbed(rules, prunes), strict=True)):
        likely = (n for n in earlier if not any(map(named[number].isdisjoint, clues[n])))
        suspects = [*likely][-_MOST_SUSPECTS:]
        cohorts = _Cohorts(grammar.templates, lexicon)
        acts = cohorts.acts(rule, prunes[number])
        done = [cohorts.has_run(rules[other], turn) for turn, other in enumerate(suspects, 1)]
        cohorts.close()
        causes = cohorts.circuit.needed([acts], done)
        fault = Fault.DEAD if causes else Fault.CONTRADICTORY
        yield None if causes is None else Proof(number, fault, tuple(suspects[n] for n in causes))


def _only_prune(grammar: ConstraintGrammar) -> list[bool]:
    """For each rule, whether it has its turn at every cohort, and then just prunes that cohort.

    None can be trusted to where JUMP may pass over it, PROTECT may keep a reading from it, or the
    grammar's own flags may leave its section out.
    """
    rules = grammar.constraints
    has_flags = bool(grammar.arguments or grammar.overrides)
    if has_flags or any(rule.action in (Action.JUMP, Action.PROTECT) for rule in rules):
        return [False] * len(rules)
    return [
        rule.action in PRUNING
        and not (rule.options & ~_PLAIN_OPTIONS or rule.depth or attaches(rule, grammar))
        for rule in rules
    ]


def _undisturbed(rules: Sequence[Constraint], prunes: Sequence[bool]) -> Iterator[range]:
    """For each rule, the earlier ones since whose last turn there has been nothing but pruning."""
    once = (BEFORE_SECTIONS, AFTER_SECTIONS)
    repeated = [number for number, rule in enumerate(rules) if rule.section not in once]
    writes = not all(prunes[number] for number in repeated)
    may_rest = any(rules[number].action not in _WAKING for number in repeated)
    first = 0
    for number, rule in enumerate(rules):
        if not prunes[number] or (may_rest and rule.section not in once):
            first = number + 1
        elif writes and number == repeated[0]:
            first = number
        yield range(first, number)


def _clues(rule: Constraint) -> list[frozenset[Set]]:
    """A rule that this one makes useless is likely to name something of each."""
    parts: list[Part | None] = [rule.word, *rule.tests]
    if rule.action is Action.REMOVE or not rule.tests:
        parts.append(rule.target)
    clues = (frozenset(atoms(part)) - {AnyToken()} for part in parts if part is not None)
    return [clue for clue in clues if clue]


class _OpaqueError(Exception):
    """A test depends on more than the readings at fixed offsets."""


class _Cohorts:
    """Unknown cohorts around a target. Turn 0 is the rule's own; each other is an earlier rule's.

    A question about a cohort is first just a wire. Each needs one reading at most to bear it out,
    so `close` gives a cohort as many readings as there were questions.
    """

    def __init__(self, templates: Mapping[str, Test], lexicon: Allowed | None) -> None:
        self.circuit, self._templates, self._lexicon = Circuit(), templates, lexicon
        self._questions: dict[int, dict[tuple[Set, int, bool], int]] = {}
        self._free = cache(lambda *_: self.circuit.wire())
        self._tests = 0

    def acts(self, rule: Constraint, only_prunes: bool) -> int:
        if rule.depth and _is_open(rule.target):
            return TRUE  # It may be tried wherever a test of its WITH has led, even on >>>.
        wires = [self._is_word(rule)]
        if rule.level == 0 and not _is_open(rule.target):
            wires.append(self._some(rule.target, 0, 0))
            if only_prunes and not self._judges_each_reading(rule):
                wires.append(self._some(Without(AnyToken(), rule.target), 0, 0))
        if rule.action is not Action.IFF:
            wires += [self._test(test, 0) for test in rule.tests]
        return self.circuit.all(wires)

    def has_run(self, rule: Constraint, turn: int) -> int:
        """What is so of the cohorts, given that the rule had its turn."""
        circuit = self.circuit
        if rule.level != 0 or _is_open(rule) or self._uses_open(rule):
            return TRUE
        inside, outside = rule.target, Without(AnyToken(), rule.target)
        selected = circuit.any([-self._some(inside, 0, turn), -self._some(outside, 0, 0)])
        removed = circuit.any([-self._some(outside, 0, turn), -self._some(inside, 0, 0)])
        passes = circuit.all([self._test(test, turn) for test in rule.tests])
        effects = [circuit.any([-passes, removed if rule.action is Action.REMOVE else selected])]
        if rule.action is Action.IFF:
            effects.append(circuit.any([passes, removed]))
        return circuit.any([-self._is_word(rule), circuit.all(effects)])

    def _judges_each_reading(self, rule: Constraint) -> bool:
        """Whether its tests may hold for one reading in the target and not for another."""
        found = [part for test in rule.tests for part in walk(test)]
        if any(isinstance(part, TemplateRef) for part in found):
            found += (part for test in self._templates.values() for part in walk(test))
        return any(
            isinstance(part, Variable | MagicTag)
            or (isinstance(part, Context) and part.modifiers & ~(_STEADY | Modifier.FROM_MARK))
            for part in found
        )

    def _uses_open(self, part: Part) -> bool:
        uses = any(isinstance(inner, TemplateRef) for inner in walk(part))
        return uses and any(map(_is_open, self._templates.values()))

    def _is_word(self, rule: Constraint) -> int:
        return TRUE if rule.word is None else self._free("word", rule.word)

    def _test(self, test: Test, turn: int) -> int:
        if _is_open(test) or self._uses_open(test):
            return self.circuit.wire()
        try:
            self._tests = 0
            return self._holds(test, 0, (), turn)
        except _OpaqueError:
            contexts = [part for part in walk(test) if isinstance(part, Context | TemplateRef)]
        if any(isinstance(c, TemplateRef) or c.modifiers & ~_STEADY for c in contexts):
            return self.circuit.wire()
        if isinstance(test, Negate):
            return -self._test(test.test, turn)
        wire = self._free("test", test, turn)
        if turn and isinstance(test, Context) and _is_plain_scan(test):
            # What it finds later, it would have found earlier.
            self.circuit.require(-self._free("test", test, 0), wire)
        return wire

    def _holds(self, test: Test, origin: int, rest: tuple[Test, ...], turn: int) -> int:
        circuit, self._tests = self.circuit, self._tests + 1
        if self._tests > _MOST_TESTS:
            raise _OpaqueError
        match test:
            case Negate(inner):
                return -self._holds(inner, origin, rest, turn)
            case TemplateRef(name):
                return self._holds(self._templates[name], origin, rest, turn)
            case Alternatives(options, link, None):
                rest = (link, *rest) if link else rest
                return circuit.any([self._holds(option, origin, rest, turn) for option in options])
            case Context(first, _, members, negated, link, modifiers, 0):
                at, rest = origin + first, (link, *rest) if link else rest
                is_careful = modifiers == Modifier.CAREFUL and not negated
                # --no-pass-origin stops a test that comes back to the target.
                if (modifiers and not is_careful) or (first and not at):
                    raise _OpaqueError
                exists = self._exists(at)
                then = self._holds(rest[0], at, rest[1:], turn) if rest else TRUE
                if is_careful:
                    found = -self._some(Without(AnyToken(), members), at, turn)
                else:
                    found = self._some(members, at, turn, static=self._lexicon is None)
                there = circuit.all([exists, -found if negated else found, then])
                return circuit.any([there, -exists]) if negated and not link else there
        raise _OpaqueError

    def _exists(self, at: int) -> int:
        if at:
            self.circuit.require(-self._free("exists", at), self._exists(at - (at > 0) + (at < 0)))
        return self._free("exists", at) if at else TRUE

    def _some(self, members: Set, at: int, turn: int, static: bool = False) -> int:
        """A test that is not careful takes a cohort's `static` tags as one more reading."""
        return self._questions.setdefault(at, {}).setdefault(
            (members, turn, static), self.circuit.wire()
        )

    def close(self) -> None:
        circuit = self.circuit
        for at, questions in self._questions.items():
            shared: dict[Set, int] = {Edge.START: FALSE, Edge.BEYOND: FALSE} if at >= 0 else {}
            if self._lexicon is not None:
                named = [a for key in questions for a in _leaves(key[0]) if isinstance(a, WordTest)]
                words = Words(named, self._lexicon)
                answers = words.unknown(circuit)
                shared |= {test: answers[words.usual(test)] for test in named}
            static, *readings = (_Reading(circuit, shared) for _ in range(len(questions) + 2))
            circuit.require(self._free("has", at, 0, 0))
            for (members, turn, with_static), wire in questions.items():
                as_static = circuit.all([self._free("static", at), static.is_in(members)])
                ways = [as_static] if with_static else []
                for number, reading in enumerate(readings):
                    has = self._free("has", at, number, turn)
                    circuit.require(-self._free("has", at, number, 0), has)
                    ways.append(circuit.all([has, reading.is_in(members)]))
                circuit.require(-circuit.differ(wire, circuit.any(ways)))
            for reading in readings if self._lexicon is not None else ():
                circuit.at_most_one(w for a, w in reading.leaves.items() if isinstance(a, Tag))


class _Reading:
    """An unknown reading. `leaves` has what it shares with the others of its cohort, at first."""

    def __init__(self, circuit: Circuit, shared: dict[Set, int]) -> None:
        self._circuit, self.leaves = circuit, {AnyToken(): TRUE, **shared}
        self._known: dict[int, int] = {}

    def is_in(self, members: Set) -> int:
        if id(members) not in self._known:
            self._known[id(members)] = self._is_in(members)
        return self._known[id(members)]

    def _is_in(self, members: Set) -> int:
        if _is_leaf(members):
            return self.leaves.get(members) or self.leaves.setdefault(members, self._circuit.wire())
        if isinstance(members, Without):
            return self._circuit.all([self.is_in(members.kept), -self.is_in(members.removed)])
        assert isinstance(members, AnyOf | AllOf)
        join = self._circuit.any if isinstance(members, AnyOf) else self._circuit.all
        return join([self.is_in(member) for member in members.members])


def _is_open(part: Part) -> bool:
    """Whether what a set matches depends on more than the reading that is asked."""
    return any(
        isinstance(inner, _OPEN) or (isinstance(inner, Pattern) and inner.match is Match.EXTREME)
        for inner in walk(part)
    )


def _is_plain_scan(test: Context) -> bool:
    scans = test.modifiers in (Modifier.SCAN_FIRST, Modifier.SCAN_ALL)
    return scans and not (test.negated or test.link or test.barrier or test.careful_barrier)


def _is_leaf(members: Set) -> bool:
    """A long list counts as one tag."""
    if isinstance(members, AnyOf):
        return len(members.members) > _LONG_LIST
    return not isinstance(members, AllOf | Without)


def _leaves(members: Set) -> Iterator[Set]:
    if _is_leaf(members):
        yield members
    elif isinstance(members, Without):
        yield from (*_leaves(members.kept), *_leaves(members.removed))
    elif isinstance(members, AnyOf | AllOf):
        for member in members.members:
            yield from _leaves(member)
