"""Unknown cohorts around a target, which answer the questions of formulas.

A *leaf* is what a reading simply has or lacks: a tag, a pattern, a word test or a long list.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tagloom.compiler.proofs.catalogue import Catalogue
from tagloom.compiler.proofs.circuit import FALSE, TRUE, Circuit
from tagloom.compiler.proofs.formulas import Exists, Formula, Opaque, Some
from tagloom.compiler.proofs.words import Words
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import AllOf, AnyOf, AnyToken, Edge, Part, Tag, Without, WordTest

_LONG_LIST = 40
# In the measure of `Gates.work`.
_SET_WORK, _READING_WORK = 20, 400


class _Shape(NamedTuple):
    """A set. The masks have a bit for each leaf.

    Having a leaf can bring a reading into the set if it is in `helps`, and keep it out if it is in
    `harms`. `if_bare` is the wire for a reading with none of those `leaves`. Any but a leaf is
    the AND of its `members`, or with `is_union` their OR.
    """

    leaves: int
    helps: int
    harms: int
    if_bare: int
    members: tuple[int, ...] = ()
    is_union: bool = False


class Sets(dict[int, _Shape]):
    """Each set's shape, by its number as `Some` has it. With a `lexicon` they are a model's."""

    def __init__(self, catalogue: Catalogue, lexicon: Allowed | None) -> None:
        self._catalogue, self.lexicon = catalogue, lexicon
        self.leaves: list[Part] = []
        self.anything = catalogue.number(AnyToken())
        self[self.anything] = _Shape(0, 0, 0, TRUE)
        self.before_start = sum(self[catalogue.number(e)].leaves for e in (Edge.START, Edge.BEYOND))
        self._has_member: dict[tuple[int, bool], bool] = {}

    def __missing__(self, number: int) -> _Shape:
        shape = self[number] = self._complement(~number) if number < 0 else self._shape(number)
        return shape

    def _complement(self, number: int) -> _Shape:
        shape = self[number]
        return _Shape(shape.leaves, shape.harms, shape.helps, -shape.if_bare)

    def _shape(self, number: int) -> _Shape:
        part, members = self._catalogue.parts[number], self._catalogue.members[number]
        is_union = isinstance(part, AnyOf)
        if len(members) > _LONG_LIST if is_union else not isinstance(part, AllOf | Without):
            bit = 1 << len(self.leaves)
            self.leaves.append(part)
            return _Shape(bit, bit, 0, FALSE)
        if isinstance(part, Without):
            members = members[0], ~members[1]
        helps = harms = 0
        for member in members:
            helps, harms = helps | self[member].helps, harms | self[member].harms
        bare = (any if is_union else all)(self[member].if_bare == TRUE for member in members)
        return _Shape(helps | harms, helps, harms, TRUE if bare else FALSE, members, is_union)

    def can_add(self, some: Some) -> bool:
        """Whether one more reading plainly gives the answer yes, whatever the cohort and word."""
        key = some.members, some.at < 0
        if key not in self._has_member:
            reading = _Reading(Circuit(), self, some.at, {}, [some.members], [])
            self._has_member[key] = self.lexicon is None and reading.is_in(some.members) == TRUE
        return self._has_member[key]


class _Question(NamedTuple):
    members: int
    turn: int
    static: bool
    wire: int


class Cohorts:
    """Turn 0 is a rule's own. Each other is an earlier rule's, when there may be more readings.

    A question about a cohort is first just a wire. `close` then gives the cohort a reading for
    each question that needs one to bear it out.
    """

    def __init__(self, circuit: Circuit, sets: Sets) -> None:
        self._circuit, self._sets = circuit, sets
        self._questions: dict[tuple[Some, int], int] = {}
        self._opaque: dict[tuple[int, int], int] = {}
        self._exists = {0: TRUE}

    def wire(self, formula: Some | Exists | Opaque | Formula, turn: int) -> int:
        if isinstance(formula, Some):
            key = formula, turn
            return self._questions.get(key) or self._questions.setdefault(key, self._circuit.wire())
        if isinstance(formula, Exists):
            return self._is_there(formula.at)
        if isinstance(formula, Opaque):
            return self._answer(formula, turn)
        wires = [self.wire(part, turn) for part in formula.holds]
        return self._circuit.all(wires + [-self.wire(part, turn) for part in formula.fails])

    def _is_there(self, at: int) -> int:
        if at not in self._exists:
            step = 1 if at > 0 else -1
            for offset in range(step, at + step, step):
                if offset not in self._exists:
                    self._exists[offset] = self._circuit.wire()
                    self._circuit.require(-self._exists[offset], self._exists[offset - step])
        return self._exists[at]

    def _answer(self, opaque: Opaque, turn: int) -> int:
        if opaque.test is None:
            return self._circuit.wire()
        wire = self._opaque.setdefault((opaque.test, turn), self._circuit.wire())
        if turn and opaque.is_plain_scan:
            self._circuit.require(-self._answer(opaque, 0), wire)
        return wire

    def close(self, goals: Iterable[int]) -> None:
        """Afterwards the solver can be asked whether any of the `goals` can be true together.

        A yes needs bearing out only if it can help a goal, and so does a no. Any other wrong
        answer can be put right without making a goal false.
        """
        helping = self._circuit.helping(goals)
        cohorts: dict[int, tuple[list[_Question], list[_Question]]] = {}
        for ((members, at, static), turn), wire in self._questions.items():
            sought, shunned = cohorts.setdefault(at, ([], []))
            if wire in helping:
                sought.append(_Question(members, turn, static, wire))
            if -wire in helping:
                shunned.append(_Question(members, turn, static, wire))
        for at, (sought, shunned) in cohorts.items():
            self._bear_out(at, sought, shunned)

    def _bear_out(self, at: int, sought: list[_Question], shunned: list[_Question]) -> None:
        """A yes has a reading of its own, and a no holds of every reading that its turn has."""
        circuit, word = self._circuit, self._word([*sought, *shunned])

        def new_reading(exists: int, inside: list[int], outside: list[_Question]) -> list[int]:
            """Returns whether it is in each set of `inside`."""
            reading = _Reading(circuit, self._sets, at, word, inside, [q.members for q in outside])
            for question in outside:
                if (is_in := reading.is_in(question.members)) != FALSE:
                    circuit.require(-exists, -is_in, question.wire)
            wires = [circuit.all([exists, reading.is_in(members)]) for members in inside]
            reading.close()
            return wires

        new_reading(TRUE, [], shunned)  # A cohort is never without one.
        # Static tags do better than a reading only where some question does not see them.
        by_static = {}
        if not all(q.static for q in shunned) and (asking := [q for q in sought if q.static]):
            inside, outside = [q.members for q in asking], [q for q in shunned if q.static]
            by_static = dict(zip(asking, new_reading(circuit.wire(), inside, outside), strict=True))
        for own in sought:
            outside = [q for q in shunned if own.turn in (0, q.turn) and q.wire != own.wire]
            (by_reading,) = new_reading(circuit.wire(), [own.members], outside)
            circuit.require(-own.wire, by_reading, by_static.get(own, FALSE))

    def _word(self, questions: Sequence[_Question]) -> dict[int, int]:
        """In a model, the wire of each word test, by its bit. A cohort's readings share them."""
        sets = self._sets
        if sets.lexicon is None:
            return {}
        bits = (bit for question in questions for bit in _bits(sets[question.members].leaves))
        leaves = {bit: sets.leaves[bit.bit_length() - 1] for bit in bits}
        tests = {bit: leaf for bit, leaf in leaves.items() if isinstance(leaf, WordTest)}
        words = Words(tests.values(), sets.lexicon)
        answers = words.unknown(self._circuit)
        return {bit: answers[words.usual(test)] for bit, test in tests.items()}


class _Reading:
    """An unknown reading that had best be in the sets of `inside`, and in none of `outside`.

    A leaf needs a wire only if it both helps and harms that. The reading has those that only help,
    and lacks the rest. So most sets come to a constant, and most of those without a look inside.
    """

    def __init__(
        self,
        circuit: Circuit,
        sets: Sets,
        at: int,
        word: dict[int, int],
        inside: Iterable[int],
        outside: Iterable[int],
    ) -> None:
        self._circuit, self._sets, self._wires = circuit, sets, dict(word)
        helps = harms = 0
        for members in inside:
            shape = sets[members]
            helps, harms = helps | shape.helps, harms | shape.harms
        for members in outside:
            shape = sets[members]
            helps, harms = helps | shape.harms, harms | shape.helps
        if at >= 0:
            helps ^= helps & sets.before_start
        self._may_have = helps | sum(word)
        # In a model each tag keeps the others out.
        self._unsure = harms if sets.lexicon is None else -1
        self._known: dict[int, int] = {}
        self._looks = 0

    def is_in(self, members: int) -> int:
        shape = self._sets[members]
        self._looks += 1
        if not shape.leaves & self._may_have:
            return shape.if_bare
        if members < 0:
            return -self.is_in(~members)
        if not shape.members:
            if not shape.leaves & self._unsure:
                return TRUE
            return self._wires.setdefault(shape.leaves, self._circuit.wire())
        if members not in self._known:
            self._known[members] = self._joined(shape)
        return self._known[members]

    def _joined(self, shape: _Shape) -> int:
        wires, sign = [], -1 if shape.is_union else 1
        for member in shape.members:
            wire = sign * self.is_in(member)
            if wire == FALSE:
                return sign * FALSE
            if wire != TRUE:
                wires.append(wire)
        return sign * self._circuit.all(wires)

    def close(self) -> None:
        if self._sets.lexicon is not None:
            leaves = (
                (self._sets.leaves[bit.bit_length() - 1], w) for bit, w in self._wires.items()
            )
            self._circuit.at_most_one(wire for leaf, wire in leaves if isinstance(leaf, Tag))
        self._circuit.budget.spend(_READING_WORK + _SET_WORK * self._looks)


def _bits(mask: int) -> Iterator[int]:
    while mask:
        bit = mask & -mask
        yield bit
        mask ^= bit
