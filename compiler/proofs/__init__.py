"""What can be proved of rules without a corpus.

A rule's transducer is made from a formula over the tokens near it. The transducer of a long list is
far too large to build, so the proofs compose the formulas instead, over a window of unknown tokens,
and ask a SAT solver whether any tokens satisfy the result. Whatever a formula does not capture is
left free. So a proof always holds, and some truths go unproved.

    solver            the SAT solver
    circuit           Boolean gates over it, and the budget of work
    words             an unknown word, as its answers to tests
    window            unknown tokens, and what transformations make of them
    transformations   those that never fire, and those whose tags never stay
    catalogue         a number for each distinct set and test of a grammar
    formulas          what a constraint's tests ask of the cohorts near it
    cohorts           unknown cohorts that answer such questions
    suspects          the earlier constraints that may leave one nothing to do
    constraints       those that never act
    equivalence       two lists: a proof, or a shortest input that tells them apart
"""

from enum import Enum
from typing import NamedTuple


class Fault(Enum):
    CONTRADICTORY = "contradictory"
    DEAD = "dead"
    UNDONE = "undone"
    OVERWRITTEN = "overwritten"


class Proof(NamedTuple):
    """A rule's fault, and the other rules that cause it, all by their places in the list."""

    rule: int
    fault: Fault
    causes: tuple[int, ...] = ()
