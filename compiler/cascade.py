"""A list of rules as a few stages, each as large as the budget allows.

One machine for a whole list would be astronomically large, because it has to follow every rule's
half-matched context at once. So rules are composed from the last one backwards, and when the next
would take the machine past the budget, a new stage is begun in front.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tagloom.compiler.alphabet import MAX_DIAGRAM, Alphabet, Universe
from tagloom.compiler.compose import compose, identity
from tagloom.compiler.determinize import determinize
from tagloom.compiler.diagram import TooLargeError
from tagloom.compiler.local_extension import local_extension
from tagloom.compiler.minimize import minimize
from tagloom.compiler.rule_transducer import rule_transducer
from tagloom.compiler.rules import Transformation
from tagloom.compiler.transducer import Extension, Transducer
from tagloom.runtime.errors import TagloomError

BUDGET = 130_000
MAX_BUDGET = 20_000_000
RULE_LIMIT = 300_000
_DIAGRAM_BUDGET = 3_000
_MAX_SYMBOLS = 1 << 16
# How much larger than the budget a machine may be before it is minimised.
_HEADROOM = 6


@dataclass(frozen=True)
class Stage:
    rules: tuple[Transformation, ...]
    machine: Transducer


def cascade(
    rules: Sequence[Transformation], universe: Universe, budget: int = BUDGET
) -> list[Stage]:
    """`budget` counts arcs. A single rule that needs more gets a stage to itself."""
    stages: list[Stage] = []
    for rule in reversed(rules):
        try:
            extension = local_extension(rule_transducer(rule, universe, RULE_LIMIT), RULE_LIMIT)
            grown = within(extension, stages[0].machine, budget) if stages else None
            if grown:
                stages[0] = Stage((rule, *stages[0].rules), grown)
            else:
                stages.insert(0, Stage((rule,), alone(extension, universe.everything)))
        except TooLargeError:
            cause = f"this rule alone needs a transducer of over {RULE_LIMIT:,} arcs"
            remedy = "use nearer positions or fewer tests, or split it"
            raise TagloomError(f"{cause}; {remedy}", rule.location) from None
    return stages


def _before(extension: Extension, then: Transducer, limit: int, diagram_limit: int) -> Transducer:
    machine = minimize(determinize(compose(extension, then, limit, diagram_limit), limit))
    if machine.targets.shape[1] > _MAX_SYMBOLS:
        raise TooLargeError
    return machine


def alone(extension: Extension, everything: Alphabet) -> Transducer:
    return _before(extension, identity(everything), RULE_LIMIT, MAX_DIAGRAM)


def within(extension: Extension, then: Transducer, budget: int) -> Transducer | None:
    try:
        machine = _before(extension, then, _HEADROOM * budget, _DIAGRAM_BUDGET)
    except TooLargeError:
        return None
    return machine if machine.targets.size <= budget else None
