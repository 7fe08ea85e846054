"""Transformations that never fire, and those whose tags never stay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tagloom.compiler.proofs import Fault, Proof
from tagloom.compiler.proofs.circuit import FALSE
from tagloom.compiler.proofs.window import Vocabulary, Window, WindowStep
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import Transformation

# Each question costs in proportion to the rules in view, so a long list is taken in blocks, each
# with so many rules on either side.
BLOCK = 150
MARGIN = 150
_NEAR = 3


def proofs(rules: Sequence[Transformation], lexicon: Allowed) -> Iterator[Proof | None]:
    """None comes for a rule that nothing is wrong with, so that the caller can stop at any time."""
    steps = [WindowStep(rule) for rule in rules]
    size = BLOCK if len(steps) > BLOCK + 2 * MARGIN else len(steps) or 1
    for first in range(0, len(steps), size):
        start = max(0, first - MARGIN)
        block = _Block(steps[start : first + size + MARGIN], lexicon)
        for number in range(first, min(first + size, len(steps))):
            proof = block.proof(number - start)
            yield proof and Proof(number, proof.fault, tuple(start + n for n in proof.causes))


class _Block:
    def __init__(self, steps: Sequence[WindowStep], lexicon: Allowed) -> None:
        self._steps, self._lexicon = steps, lexicon
        self._vocabulary = Vocabulary.of(steps, lexicon)
        # One rule that looks far would make the questions about all the others slow.
        reach = max(1, *(step.reach for step in steps))
        self._positions = range(-min(reach, 2 * _NEAR) - 1, min(reach, 2 * _NEAR) + 2)
        window = Window(self._vocabulary, self._positions)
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
        window = Window(Vocabulary.of([step], self._lexicon), range(-step.reach, step.reach + 1))
        return window.circuit.rules_out(window.holds(step, window.start, 0))

    def _killers(self, number: int) -> tuple[int, ...]:
        """The earlier rules without which it might fire, found by giving each rule a switch."""
        if not self._switched:
            window = Window(self._vocabulary, self._positions)
            switches = [window.circuit.wire() for _ in self._steps]
            pairs = zip(self._steps, switches, strict=True)
            self._switched = (
                window,
                switches,
                [window.apply(s, window.start, on) for s, on in pairs],
            )
        window, switches, fires = self._switched
        return tuple(window.circuit.needed([fires[number]], switches[:number]) or ())
