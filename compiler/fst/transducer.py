"""The three kinds of machine that the steps pass to each other. State 0 is the start of each.

Step 2 makes an `Extension`, step 3 a `NondeterministicTransducer`, and step 4 a `Transducer`.

Output is a *patch*: "give the token k places back this tag", for zero or more tokens. A later
patch overrides an earlier one, and a token that is never patched keeps its tag. For constraints a
patch is *cumulative*: in place of a tag it has two bits for each rule, for selecting and for
removing that rule's target, and patches add up.
"""

from collections.abc import Callable
from dataclasses import dataclass

from tagloom.compiler.arrays import Ints
from tagloom.compiler.fst.alphabet import Alphabet

NONE = -1
"""No arc, or in a patch, no change."""


@dataclass(frozen=True)
class Transducer:
    """Deterministic and complete. The END symbol leads back to the start from every state.

    targets[state, symbol] is the next state, and outputs[state, symbol] a row of `patches`.
    patches[row, k] is the tag for the token k places back. Row 0 changes nothing.
    """

    alphabet: Alphabet
    targets: Ints
    outputs: Ints
    patches: Ints

    def writes(self) -> list[list[tuple[int, int]]]:
        """Each patch as its pairs of (tokens back, tag)."""
        return [
            [(k, tag) for k, tag in enumerate(row) if tag != NONE] for row in self.patches.tolist()
        ]


@dataclass(frozen=True)
class Effect:
    """A change to a token: its value in a patch, and how an alphabet sees the changed token."""

    value: int
    rewrite: Callable[[Alphabet], Alphabet]


@dataclass(frozen=True)
class NondeterministicTransducer:
    """The same with a third axis for a guess: 0 that a rule leaves this token, 1 that it fires.

    A wrong guess meets a missing arc within a bounded number of tokens, and every sentence has
    exactly one path.
    """

    alphabet: Alphabet
    targets: Ints
    outputs: Ints
    patches: Ints
    cumulative: bool = False


@dataclass(frozen=True)
class Extension:
    """One rule, with guesses. Its output is outputs[symbol, guess]: 0, or an effect from 1."""

    alphabet: Alphabet
    targets: Ints
    outputs: Ints
    effects: tuple[Effect, ...]
    cumulative: bool
