"""Two lists of transformations: a proof that they agree, or a shortest input that differs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from tagloom.compiler.proofs.window import Tags, Vocabulary, Window, WindowStep
from tagloom.compiler.reference.transformations import Allowed
from tagloom.compiler.rules import Transformation, WordTest, WordTestKind

BUDGET = 200_000
"""How many times in all a rule may be applied to a position."""
_MAX_WIDTH = 300


class Token(NamedTuple):
    word: str
    tag: str
    given: str


@dataclass(frozen=True)
class Verdict:
    """`equivalent` is None if the budget ran out. No input of up to `safe` tokens differs."""

    equivalent: bool | None
    safe: int = 0
    example: tuple[Token, ...] = ()


def compare(
    old: Sequence[Transformation],
    new: Sequence[Transformation],
    lexicon: Allowed,
    budget: int = BUDGET,
) -> Verdict:
    """Longer sentences and wider views are tried in turns."""
    whole = [WindowStep(rule) for rule in old], [WindowStep(rule) for rule in new]
    shared = _shared(old, new)
    ending = _shared(old[shared:][::-1], new[shared:][::-1])
    middles = [steps[shared : len(steps) - ending] for steps in whole]
    if not any(middles):
        return Verdict(True)
    vocabulary = Vocabulary.of([*whole[0], *whole[1]], lexicon)
    views = [(middles, Vocabulary.of([*middles[0], *middles[1]], lexicon))]
    if shared or ending:
        views.append((list(whole), vocabulary))
    words, safe = vocabulary.words.real(), 0

    for length in count(1):
        budget -= length * (len(old) + len(new) + len(words) + 50)
        if budget < 0 or length > _MAX_WIDTH:
            break
        window = Window(vocabulary, range(length), is_whole=True)
        results = [window.after(steps, window.start) for steps in whole]
        differs = window.circuit.any([_differs(window, results, at) for at in range(length)])
        if window.circuit.rules_out(differs):
            safe += safe == length - 1
        elif example := _example(window, differs, words):
            return Verdict(False, safe, example)
        for lists, known in views if length & (length - 1) == 0 else ():
            budget -= (2 * length + 1) * sum(map(len, lists))
            if budget >= 0 and _always_agree(lists, Window(known, range(-length, length + 1))):
                return Verdict(True)
    return Verdict(None, safe)


def _shared(old: Sequence[Transformation], new: Sequence[Transformation]) -> int:
    unlike = (number for number, (a, b) in enumerate(zip(old, new, strict=False)) if a != b)
    return next(unlike, min(len(old), len(new)))


def _differs(window: Window, results: list[Tags], at: int) -> int:
    circuit, (ours, theirs) = window.circuit, results
    return circuit.any([circuit.differ(ours[at][tag], theirs[at][tag]) for tag in ours[at]])


def _always_agree(lists: list[list[WindowStep]], window: Window) -> bool:
    """If they differ anywhere, they do at a token with no difference to its left."""
    results = [window.after(steps, window.start) for steps in lists]
    before = [-_differs(window, results, at) for at in window.positions if at < 0]
    return window.circuit.rules_out(_differs(window, results, 0), *before)


def _example(
    window: Window, differs: int, words: dict[frozenset[WordTest], str]
) -> tuple[Token, ...]:
    """In real words, and in plain ones where it makes no difference."""
    circuit, choices = window.circuit, []
    for at in window.positions:
        choice = {word: circuit.wire() for word in words.values()}
        circuit.require(circuit.at_most_one(choice.values()))
        passing: dict[WordTest, list[int]] = {test: [] for test in window.words[at]}
        for passed, word in words.items():
            for test in passed:
                passing[test].append(choice[word])
        for test, wire in window.words[at].items():
            if test.kind is not WordTestKind.GIVEN:
                circuit.require(-circuit.differ(wire, circuit.any(passing[test])))
        choices.append(choice)
    wanted = [differs]
    if not circuit.is_possible(wanted):
        return ()
    for choice in choices:
        if circuit.is_possible([*wanted, plain := next(iter(choice.values()))]):
            wanted.append(plain)
    if not circuit.is_possible(wanted):
        return ()
    true, tokens = circuit.example(), []
    named = {*window.start[0], *(test.text for test in window.words[0])}
    other = next(name for n in count() if (name := "OTHER" + "_" * n) not in named)
    for at, choice in enumerate(choices):
        values = {
            t.text: wire for t, wire in window.words[at].items() if t.kind is WordTestKind.GIVEN
        }
        fields = (choice, window.start[at], values)
        tokens.append(Token(*(next((k for k in f if f[k] in true), "") or other for f in fields)))
    return tuple(tokens)
