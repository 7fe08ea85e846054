"""Tags such as <W:12> and <W>5>, and those that compare with a cohort's MIN or MAX."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

LIMIT = float(1 << 48)
"""Values lie from -LIMIT to LIMIT - 1, for which MIN and MAX stand in a stream."""
_MAX_FORMULA = 200
_TAG = re.compile(r"<([^<>=:!]+)(<=|>=|<>|!=|[<>=:])((?:[-+*/^().0-9]|MIN|MAX)+)>")
_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)")
_OPERATIONS: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
)


class Numeric(NamedTuple):
    """`relations` are those of <, = and > that a value may have to the bound."""

    key: str
    relations: str
    bound: str

    @property
    def is_plain(self) -> bool:
        return bool(_NUMBER.fullmatch(self.bound))

    @property
    def asks_the_cohort(self) -> bool:
        return "M" in self.bound


@lru_cache(1000)
def numeric(tag: str) -> Numeric | None:
    """The bound is a number, MIN, MAX, or arithmetic on those."""
    found = _TAG.fullmatch(tag)
    if not found:
        return None
    parsed = Numeric(found[1], {"!=": "<>", ":": "="}.get(found[2], found[2]), found[3])
    try:
        evaluated(parsed.bound, 1, 2)
    except ValueError:
        return None
    return parsed


@lru_cache(1000)
def stated(tag: str) -> tuple[Numeric, float] | None:
    """A reading's numeric tag, and its value. There is no arithmetic in a stream."""
    parsed = numeric(tag)
    if not parsed or not (parsed.is_plain or parsed.bound in ("MIN", "MAX")):
        return None
    return parsed, evaluated(parsed.bound, -LIMIT, LIMIT)


def extremes(key: str, tags: Iterable[str]) -> tuple[float, float]:
    """MIN and MAX among some tags, whatever their operators."""
    values = [found[1] for found in map(stated, tags) if found and found[0].key == key]
    return min(values, default=LIMIT - 1), max(values, default=-LIMIT)


def agrees(own: Numeric, tag: str, least: float = 0, most: float = 0) -> bool:
    """Two numeric tags match if some value satisfies both. `least` and `most` are MIN and MAX."""
    found = stated(tag) if tag.startswith(own.key, 1) else None
    if not found or found[0].key != own.key:
        return False
    (other, b), a = found, evaluated(own.bound, least, most)
    if own.relations == other.relations == "<>" or math.isnan(a):
        return a == b
    return any(
        _relation(x, a) in own.relations and _relation(x, b) in other.relations
        for x in (-math.inf, a, (a + b) / 2, b, math.inf)
    )


def _relation(value: float, bound: float) -> str:
    return "<" if value < bound else ">" if value > bound else "="


def evaluated(formula: str, least: float, most: float) -> float:
    """NaN if the arithmetic fails, as in 1/0. Raises ValueError if it is no formula."""
    if _NUMBER.fullmatch(formula):
        return _capped(float(formula))
    tokens = re.findall(r"[\d.]+|MIN|MAX|.", formula[:_MAX_FORMULA])[::-1]

    def term(level: int) -> float:
        if level < len(_OPERATIONS):
            value = term(level + 1)
            while tokens and (operation := _OPERATIONS[level].get(tokens[-1])):
                tokens.pop()
                operand = term(level + 1)
                try:
                    value = operation(value, operand)
                except (ArithmeticError, ValueError):
                    value = math.nan
            return value
        token = tokens.pop() if tokens else ""
        if token == "-":
            return -term(level)
        if token != "(":
            return least if token == "MIN" else most if token == "MAX" else float(token)
        value = term(0)
        if not tokens or tokens.pop() != ")":
            raise ValueError(formula)
        return value

    if len(formula) > _MAX_FORMULA or formula.count("(") > 20:
        raise ValueError(formula)
    value = term(0)
    if tokens:
        raise ValueError(formula)
    return _capped(value)


def _capped(value: float) -> float:
    return -LIMIT if value < -LIMIT else LIMIT - 1 if value > LIMIT - 1 else value
