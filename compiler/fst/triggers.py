"""A stage's *triggers*: short patterns of symbols, one of which occurs wherever a rule fires.

The first rule of a stage to fire in a sentence sees the tags that the stage was given. So the stage
leaves a sentence alone unless some rule's condition holds of those, and the runtime runs it only on
the sentences that match a trigger. A trigger may ask less than its rule does, but never more.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.arrays import Tables, stored
from tagloom.compiler.fst import diagram
from tagloom.compiler.fst.alphabet import END, MAX_DIAGRAM, Alphabet, Universe
from tagloom.compiler.fst.cascade import Stage
from tagloom.compiler.fst.condition import Formula, Literal, condition
from tagloom.compiler.rules import AllOf, AnyToken, Set, Without

# A test of a token further away than this is left out, and so is one that would give its rule more
# than so many triggers.
_REACH, _MOST_TERMS = 4, 9
_WORD_BITS, _MOST_WORDS = 32, 16

Term = frozenset[Literal]


class _Slot(NamedTuple):
    """What a trigger asks of one item. The end of a sentence is in no set."""

    inside: tuple[Set, ...]
    outside: tuple[Set, ...]


def encode(stage: Stage, universe: Universe, name: str) -> Tables:
    """A bit for each slot of each trigger, in words that no trigger straddles.

    A stage gets no arrays if its triggers would cost more than it does.
    """
    if stage.window:
        return {}
    alphabet, symbols = stage.machine.alphabet, stage.machine.targets.shape[1]
    passing = cache(lambda slot: _passing(slot, alphabet, symbols, universe))
    triggers: dict[tuple[_Slot, ...], None] = {}
    for when in map(condition, stage.rules):
        for term in _terms(when.formula):
            triggers |= dict.fromkeys(_triggers(term, when.sets))
    rows, bounds = np.zeros((symbols, _MOST_WORDS), int), np.zeros((2, _MOST_WORDS), int)
    used = [0] * _MOST_WORDS
    for slots in sorted(triggers, key=len, reverse=True):
        word = next((w for w, bits in enumerate(used) if bits + len(slots) <= _WORD_BITS), None)
        if word is None:
            return {}
        for bit, slot in enumerate(slots, used[word]):
            rows[passing(slot), word] |= 1 << bit
        bounds[:, word] |= 1 << used[word], 1 << (used[word] + len(slots) - 1)
        used[word] += len(slots)
    words = max(_MOST_WORDS - used.count(0), 1)
    return {
        f"{name}.triggers": stored(rows[:, :words], "I"),
        f"{name}.trigger_bounds": stored(bounds[:, :words], "I"),
    }


def _terms(formula: Formula) -> list[Term]:
    """Conjunctions, one of which holds if the formula does. Their order is always the same."""
    if isinstance(formula, bool):
        return [Term()] * formula
    if isinstance(formula, Literal):
        return [Term([formula] if abs(formula.offset) <= _REACH else [])]
    parts = sorted(map(_terms, formula.parts), key=lambda terms: (len(terms), [*map(_key, terms)]))
    if formula.conjunctive:
        terms = [Term()]
        for part in parts:
            if len(terms) * len(part) <= _MOST_TERMS:
                terms = [ours | theirs for ours, theirs in product(terms, part)]
    else:
        terms = [term for part in parts for term in part]
    if Term() in terms or len(set(terms)) > _MOST_TERMS:
        return [Term.intersection(*terms)]
    return sorted(set(terms), key=_key)


def _key(term: Term) -> list[tuple[int, int, bool]]:
    return sorted((literal.offset, literal.set, literal.positive) for literal in term)


def _triggers(term: Term, sets: Sequence[Set]) -> Iterator[tuple[_Slot, ...]]:
    """One item lies between sentences, so each place for the sentence's edge needs a trigger."""

    def slot(offset: int) -> _Slot:
        here = [(sets[number], is_in) for at, number, is_in in _key(term) if at == offset]
        inside = tuple(members for members, is_in in here if is_in)
        return _Slot(inside, tuple(members for members, is_in in here if not is_in))

    tested = [0, *(literal.offset for literal in term)]
    tokens = [0, *(literal.offset for literal in term if literal.positive)]
    starts = [min(tested), *range(min(tested) + 1, min(tokens))]
    stops = [max(tested), *range(max(tokens) + 1, max(tested))]
    no_token = _Slot((), (AnyToken(),))
    for start, stop in product(starts, stops):
        edges = {start, stop} - {min(tested), max(tested)}
        yield tuple(no_token if at in edges else slot(at) for at in range(start, stop + 1))


def _passing(
    slot: _Slot, alphabet: Alphabet, symbols: int, universe: Universe
) -> NDArray[np.bool_]:
    """For each symbol, whether it stands for any item that passes."""
    members: Set = AllOf(slot.inside) if slot.inside else AnyToken()
    for other in slot.outside:
        members = Without(members, other)
    try:
        tokens = universe.members(members)
        _, ours, theirs = diagram.product(alphabet.words, tokens.words, MAX_DIAGRAM)
    except diagram.TooLargeError:
        return np.ones(symbols, bool)
    passes = np.zeros(symbols, bool)
    passes[alphabet.table[ours][tokens.table[theirs] > 0]] = True
    passes[END] = not slot.inside
    return passes
