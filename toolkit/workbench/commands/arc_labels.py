"""Words for a set of a machine's symbols, in terms of the tags and tests that its rules name."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from tagloom.compiler.fst.alphabet import END, Alphabet, joint

_MOST_TERMS = 4
HAS = "has "
_EDGE = "(edge)"

Term = tuple[tuple[int, bool], ...]


class Labels:
    """`features` are named properties of a token, which together settle its symbol."""

    def __init__(self, alphabet: Alphabet, features: Sequence[tuple[str, Alphabet]]) -> None:
        self._names = [name for name, _ in features]
        _, numbers = joint([alphabet, *(members for _, members in features)], 1 << 20)
        # A cohort has some reading.
        readings = [n for n, name in enumerate(self._names, 1) if name.startswith(HAS)]
        numbers = numbers[numbers[:, readings].any(axis=1)] if readings else numbers[1:]
        self._symbols, self._truth = numbers[:, 0], numbers[:, 1:] > 0

    def of(self, symbols: Collection[int]) -> list[str]:
        """One alternative a line."""
        inside = np.isin(self._symbols, [*symbols])
        terms = self._cover(inside)
        lines = [self._text(term) or "any" for term in terms[:_MOST_TERMS]]
        if len(terms) > _MOST_TERMS:
            lines.append(f"and {len(terms) - _MOST_TERMS} more")
        return [*lines, _EDGE] if END in symbols else lines

    def _text(self, term: Term) -> str:
        names = ((self._names[feature], value) for feature, value in term)
        return ", ".join(n if v else f"not {n}".replace(f"not {HAS}", "no ") for n, v in names)

    def _cover(self, inside: NDArray[np.bool_]) -> list[Term]:
        """Greedily: take a token that is left, and as few of its features as keep others out."""
        terms, left = [], inside.copy()
        while left.any():
            places = np.flatnonzero(left)
            token = self._truth[places[self._truth[places].sum(axis=1).argmin()]]
            agrees, held, term = self._truth == token, np.ones(len(inside), bool), []
            while (wrong := held & ~inside).any():
                # Of features that keep out as many, one that the token has reads best.
                kept_out = 2 * (~agrees[wrong]).sum(axis=0)
                if not kept_out.any():
                    break
                feature = int((kept_out + token * (kept_out > 0)).argmax())
                held &= agrees[:, feature]
                term.append((feature, bool(token[feature])))
            terms.append(tuple(sorted(term, key=lambda pair: (not pair[1], pair[0]))))
            left &= ~held
        return terms
