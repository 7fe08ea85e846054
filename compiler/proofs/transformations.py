"""Transformations that never fire, and those whose tags never stay."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from tagloom.compiler.proofs import Fault, Proof
from tagloom.compiler.proofs.circuit import FALSE, Budget
from tagloom.compiler.proofs.window import Vocabulary, Window, WindowStep
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import Transformation

# Each question costs in proportion to the rules in view, so a long list is taken in blocks, each
# with so many rules on either side.
BLOCK = 150
MARGIN = 150
_NEAR = 3


class Prover:
    """Is quickest if it is asked about the rules in their order."""

    def __init__(self, rules: Sequence[Transformation], lexicon: Allowed, budget: Budget) -> None:
        self._steps, self._lexicon, self._budget = [*map(WindowStep, rules)], lexicon, budget
        self._size = BLOCK if len(rules) > BLOCK + 2 * MARGIN else len(rules)
        self._block = lru_cache(1)(self._new_block)

    def proof(self, number: int) -> Proof | None:
        start, block = self._block(number - number % self._size)
        proof = block.proof(number - start)
        return proof and Proof(number, proof.fault, tuple(start + n for n in proof.causes))

    def _new_block(self, first: int) -> tuple[int, "_Block"]:
        start, end = max(0, first - MARGIN), first + self._size + MARGIN
        return start, _Block(self._steps[start:end], self._lexicon, self._budget)


class _Block:
    def __init__(self, steps: Sequence[WindowStep], lexicon: Allowed, budget: Budget) -> None:
        self._steps, self._lexicon, self._budget = steps, lexicon, budget
        self._vocabulary = Vocabulary.of(steps, lexicon)
        # One rule that looks far would make the questions about all the others slow.
        reach = max(1, *(step.reach for step in steps))
        self._positions = range(-min(reach, 2 * _NEAR) - 1, min(reach, 2 * _NEAR) + 2)
        window = Window(self._vocabulary, self._positions, budget=self._budget)
        self._circuit, tags = window.circuit, window.start
        self._tags, self._fires = [dict(tags[0])], []
        for step in steps:
            self._fires.append(window.apply(step, tags))
            self._tags.append(dict(tags[0]))
        self._later = [FALSE] * len(steps)
        for number in reversed(range(1, len(steps))):
            self._later[number - 1] = self._circuit.any([self._later[number], self._fires[number]])
        self._switched: tuple[Window, list[int], list[int]] | None = None

    def proof(self, number: int) -> Proof | None:
        circuit, fires, step = self._circuit, self._fires[number], self._steps[number]
        stays = circuit.is_possible([fires, -self._later[number]])
        if (not stays or step.reach >= self._positions.stop) and self._is_contradictory(step):
            return Proof(number, Fault.CONTRADICTORY)
        if stays is not False:
            return None
        if circuit.rules_out(fires):
            return Proof(number, Fault.DEAD, self._killers(number))
        later = circuit.needed([fires], [-wire for wire in self._fires[number + 1 :]])
        if not later:
            return None
        causes = tuple(number + 1 + place for place in later)
        before, after = self._tags[number], self._tags[causes[-1] + 1]
        has_changed = circuit.any([circuit.differ(before[tag], after[tag]) for tag in before])
        if circuit.rules_out(fires, has_changed):
            return Proof(number, Fault.UNDONE, causes)
        if circuit.rules_out(fires, after[step.rule.target]):
            return Proof(number, Fault.OVERWRITTEN, causes)
        return None

    def _is_contradictory(self, step: WindowStep) -> bool:
        step = WindowStep(replace(step.rule, immediate=False))
        positions = range(-step.reach, step.reach + 1)
        window = Window(Vocabulary.of([step], self._lexicon), positions, budget=self._budget)
        return window.circuit.rules_out(window.holds(step, window.start, 0))

    def _killers(self, number: int) -> tuple[int, ...]:
        """The earlier rules without which it might fire, found by giving each rule a switch."""
        if not self._switched:
            window = Window(self._vocabulary, self._positions, budget=self._budget)
            switches = [window.circuit.wire() for _ in self._steps]
            pairs = zip(self._steps, switches, strict=True)
            self._switched = (
                window,
                switches,
                [window.apply(s, window.start, on) for s, on in pairs],
            )
        window, switches, fires = self._switched
        return tuple(window.circuit.needed([fires[number]], switches[:number]) or ())
