"""Constraints that never act: their tests cannot all hold, or earlier ones leave them nothing."""

from functools import cache
from typing import NamedTuple

from tagloom.compiler.proofs import Fault, Proof
from tagloom.compiler.proofs.catalogue import OPEN, PER_READING, Catalogue
from tagloom.compiler.proofs.circuit import TRUE, Budget, Circuit
from tagloom.compiler.proofs.cohorts import Cohorts, Sets
from tagloom.compiler.proofs.formulas import Exists, Formula, Formulas, Opaque, Some, conjunction
from tagloom.compiler.proofs.suspects import only_prune, suspects
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import ConstraintGrammar, parts
from tagloom.runtime.cg.codes import Action


class _Excuses(NamedTuple):
    """The ways in which a rule may have failed at its turn, whatever else is so of the cohorts.

    It `always` may, or needs a cohort at one of the `offsets`, or that one of its `conditions` is
    not known to hold.
    """

    always: bool
    offsets: tuple[int, ...] = ()
    conditions: frozenset[Opaque] = frozenset()


class Prover:
    """With a `lexicon` the grammar is a model's. Rules go by their places in the grammar."""

    def __init__(self, grammar: ConstraintGrammar, lexicon: Allowed | None, budget: Budget) -> None:
        self._rules, self._prunes, self._budget = grammar.constraints, only_prune(grammar), budget
        self._catalogue = Catalogue()
        self._suspects = suspects(self._rules, self._prunes, self._catalogue)
        self._formulas = Formulas(self._catalogue, grammar.templates, lexicon is None)
        self._sets = Sets(self._catalogue, lexicon)
        self._tests, self._excuses = cache(self._new_tests), cache(self._new_excuses)

    def size(self, number: int) -> int:
        """A guess at what a rule's proof costs, for putting the cheap ones first."""
        return len(self._rules[number].tests) + len(self._suspects[number])

    def proof(self, number: int) -> Proof | None:
        circuit, own = Circuit(self._budget), self._acts(number)
        cohorts, earlier = Cohorts(circuit, self._sets), self._unexcused(number, own)
        acts = cohorts.wire(own, 0)
        done = [
            self._has_run(other, turn, circuit, cohorts) for turn, other in enumerate(earlier, 1)
        ]
        cohorts.close([acts, *done])
        causes = circuit.needed([acts], done)
        fault = Fault.DEAD if causes else Fault.CONTRADICTORY
        return None if causes is None else Proof(number, fault, tuple(earlier[n] for n in causes))

    def _new_tests(self, number: int) -> Formula:
        return conjunction(map(self._formulas.of, self._rules[number].tests))

    def _word(self, number: int) -> Formula:
        word = self._rules[number].word
        return Formula(() if word is None else (Opaque(self._catalogue.number(word)),))

    def _acts(self, number: int) -> Formula:
        rule, traits = self._rules[number], self._formulas.traits
        if rule.depth and traits(rule.target) & OPEN:
            return Formula()  # It may be tried wherever a test of its WITH has led, even on >>>.
        needs, target = [self._word(number)], self._catalogue.number(rule.target)
        if rule.level == 0 and not traits(rule.target) & OPEN:
            needs.append(Formula((Some(target, 0),)))
            if self._prunes[number] and not any(traits(t) & PER_READING for t in rule.tests):
                needs.append(Formula((Some(~target, 0),)))
        if rule.action is not Action.IFF:
            needs.append(self._tests(number))
        return conjunction(needs)

    def _has_run(self, number: int, turn: int, circuit: Circuit, cohorts: Cohorts) -> int:
        """What is so of the cohorts, given that the rule had its turn."""
        rule, passes = self._rules[number], cohorts.wire(self._tests(number), turn)
        target = self._catalogue.number(rule.target)

        def keeps(members: int) -> int:
            had, others = Some(members, 0), Some(~members, 0)
            return -circuit.all([cohorts.wire(had, turn), cohorts.wire(others, 0)])

        effect = keeps(~target if rule.action is Action.REMOVE else target)
        if_not = keeps(~target) if rule.action is Action.IFF else TRUE
        effects = circuit.all([circuit.any([-passes, effect]), circuit.any([passes, if_not])])
        return circuit.any([-cohorts.wire(self._word(number), 0), effects])

    def _unexcused(self, number: int, acts: Formula) -> list[int]:
        """The suspects, without those that no proof can need. That is most of them."""
        offsets = [0, *(part.at for part in acts.holds if isinstance(part, Exists))]
        first, last = min(offsets), max(offsets)
        conditions = {part for part in acts.holds if isinstance(part, Opaque)}
        return [
            other
            for other in self._suspects[number]
            if not (excuses := self._excuses(other)).always
            and excuses.conditions <= conditions
            and not any(first <= at <= last for at in excuses.offsets)
        ]

    def _new_excuses(self, number: int) -> _Excuses:
        """At its turn a cohort may have had one more reading, which failed a careful test or NOT.

        And the formulas know nothing of an opaque test at that turn, unless it is a plain scan.
        """
        rule = self._rules[number]
        if rule.level != 0 or any(self._formulas.traits(part) & OPEN for part in parts(rule)):
            return _Excuses(True)
        holds, fails = Formula() if rule.action is Action.IFF else self._tests(number)
        opaque = [part for part in holds if isinstance(part, Opaque)]
        if not all(part.is_plain_scan for part in opaque):
            return _Excuses(True)
        offsets = []
        for part in fails:
            match part:
                case Opaque():
                    return _Excuses(True)
                case Some() if self._sets.can_add(part):
                    return _Excuses(True)
                case Formula((Exists(at), Some() as some), ()) if self._sets.can_add(some):
                    offsets.append(at)
        word = (part for part in self._word(number).holds if isinstance(part, Opaque))
        return _Excuses(False, tuple(offsets), frozenset([*opaque, *word]))
