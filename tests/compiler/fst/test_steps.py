"""Steps 3, 4 and 5, each on machines that are small enough to work out on paper."""

import pytest

from tagloom.compiler.arrays import ints
from tagloom.compiler.fst.alphabet import END, Alphabet
from tagloom.compiler.fst.compose import compose
from tagloom.compiler.fst.determinize import determinize
from tagloom.compiler.fst.diagram import Diagram, TooLargeError
from tagloom.compiler.fst.minimize import minimize
from tagloom.compiler.fst.transducer import (
    NONE,
    Effect,
    Extension,
    NondeterministicTransducer,
    Transducer,
)

A, B, C, D = range(4)
NAMES = "ABCD"
PLENTY = 1000


def alphabet(*symbols):
    """The symbol of each of the four tags, whatever the word."""
    return Alphabet(Diagram(), ints([symbols]))


# A -> B IF (1 C), over the symbols END, A, C and any other. Each arc has a state for the guess that
# the rule leaves the token, and one for the guess that it fires. State 1 has left an A, and so must
# not see C next. State 2 has changed one, and must.
BEFORE_C = alphabet(1, 3, 2, 3)
GUESSES = ints(
    [
        [[0, NONE], [1, 2], [0, NONE], [0, NONE]],
        [[0, NONE], [1, 2], [NONE, NONE], [0, NONE]],
        [[NONE, NONE], [NONE, NONE], [0, NONE], [NONE, NONE]],
    ]
)
TO_B = Effect(B, lambda other: other.retagged(B))
EXTENSION = Extension(BEFORE_C, GUESSES, ints([[0, 1]] * 4), (TO_B,), cumulative=False)


def arcs(machine):
    """Each as "state tag next-state", and then each patch as the tag and how far back it goes."""
    symbols = {"$": END} | dict(zip(NAMES, machine.alphabet.table[0], strict=True))
    shape = (*machine.targets.shape[:2], -1)
    targets, outputs = machine.targets.reshape(shape), machine.outputs.reshape(shape)
    return {
        f"{state} {name} {target}"
        + "".join(f" {NAMES[t]}-{k}" for k, t in enumerate(machine.patches[output]) if t != NONE)
        for state in range(len(targets))
        for name, symbol in symbols.items()
        for target, output in zip(targets[state, symbol], outputs[state, symbol], strict=True)
        if target != NONE
    }


def listed(*rows):
    return {arc for row in rows for arc in row.split(", ")}


def test_compose_lets_the_later_rule_read_the_new_tag():
    """The later rule is C -> D IF (-1 B), whose state 1 has just read a B."""
    later = Transducer(
        alphabet(3, 1, 2, 3),
        targets=ints([[0, 1, 0, 0], [0, 1, 0, 0]]),
        outputs=ints([[0, 0, 0, 0], [0, 0, 1, 0]]),
        patches=ints([[NONE], [D]]),
    )
    # The pairs of states that can be reached are (0, 0), (0, 1), (1, 0) and (2, 1).
    assert arcs(compose(EXTENSION, later, PLENTY, PLENTY)) == listed(
        "0 $ 0, 0 A 2, 0 A 3 B-0, 0 B 1, 0 C 0, 0 D 0",
        "1 $ 0, 1 A 2, 1 A 3 B-0, 1 B 1, 1 C 0 D-0, 1 D 0",
        "2 $ 0, 2 A 2, 2 A 3 B-0, 2 B 1, 2 D 0",
        "3 C 0 D-0",
    )
    with pytest.raises(TooLargeError):
        compose(EXTENSION, later, 10, PLENTY)


def test_compose_lets_the_later_rules_tag_win():
    b_to_d = Transducer(
        alphabet(2, 1, 2, 2), ints([[0] * 3]), ints([[0, 1, 0]]), ints([[NONE], [D]])
    )
    assert {"0 A 1", "0 A 2 D-0"} <= arcs(compose(EXTENSION, b_to_d, PLENTY, PLENTY))


def test_determinize_holds_a_tag_back_until_the_guess_is_settled():
    outputs = ints([[[0, 1]] * 4] * 3)
    machine = NondeterministicTransducer(BEFORE_C, GUESSES, outputs, ints([[NONE], [B]]))
    # State 1 is the two states after an A, one of them with a B that is not yet written.
    assert arcs(determinize(machine, PLENTY)) == listed(
        "0 $ 0, 0 A 1, 0 B 0, 0 C 0, 0 D 0",
        "1 $ 0, 1 A 1, 1 B 0, 1 C 0 B-1, 1 D 0",
    )
    with pytest.raises(TooLargeError):
        determinize(machine, 7)


def test_determinize_writes_at_once_what_every_guess_agrees_on():
    outputs = ints([[[0, 0], [1, 1], [0, 0], [0, 0]]] * 3)
    machine = NondeterministicTransducer(BEFORE_C, GUESSES, outputs, ints([[NONE], [B]]))
    assert arcs(determinize(machine, PLENTY)) == listed(
        "0 $ 0, 0 A 1 B-0, 0 B 0, 0 C 0, 0 D 0",
        "1 $ 0, 1 A 1 B-0, 1 B 0, 1 C 0, 1 D 0",
    )


def test_minimize_merges_states_and_symbols_and_drops_unused_patches():
    """C -> D after two tokens that are A or B, with a needless memory of which they were.

    States 0, 1 and 2 write alike, and only where they lead tells 0 from the other two.
    """
    machine = Transducer(
        alphabet(1, 2, 3, 4),
        targets=ints([[0, 1, 2, 0, 0], *[[0, 3, 4, 0, 0]] * 4]),
        outputs=ints([*[[0, 0, 0, 0, 0]] * 3, *[[0, 0, 0, 2, 0]] * 2]),
        patches=ints([[NONE, NONE], [NONE, A], [D, NONE]]),
    )
    small = minimize(machine)
    assert arcs(small) == listed(
        "0 $ 0, 0 A 1, 0 B 1, 0 C 0, 0 D 0",
        "1 $ 0, 1 A 2, 1 B 2, 1 C 0, 1 D 0",
        "2 $ 0, 2 A 2, 2 B 2, 2 C 0 D-0, 2 D 0",
    )
    # A and B are one symbol. D acts as the end of a sentence does, and stays apart from it.
    assert small.alphabet.table.tolist() == [[1, 1, 2, 3]]
    assert small.patches.tolist() == [[NONE], [D]]
