"""How a grammar is run on a stream. The names are those of vislcg3's flags."""

import re
from typing import NamedTuple

from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS

VIEW = 2
"""How many windows on each side a test that spans windows can see."""
MAX_SECTIONS = 1000
MAX_WINDOW = 1_000_000
CG3_VERSIONS = ("1.3.9", "1.6")
"""The versions of CG-3 whose behaviour can be had, with the default first."""


class Options(NamedTuple):
    trace: bool = False
    show_end_tags: bool = False
    sections: tuple[int, ...] = ()
    soft_limit: int = 300
    hard_limit: int = 500
    split_mappings: bool = False
    unique_tags: bool = False
    no_pass_origin: bool = False
    null_flush: bool = False
    cg3_version: str = CG3_VERSIONS[0]

    @property
    def is_newer(self) -> bool:
        """Whether to do as CG-3 1.6 does, where 1.3.9 differs."""
        return self.cg3_version != CG3_VERSIONS[0]

    def check(self) -> None:
        if self.cg3_version not in CG3_VERSIONS:
            known = " or ".join(map(repr, CG3_VERSIONS))
            raise ValueError(f"the version of CG-3 is {known}, not {self.cg3_version!r}")
        if not (1 <= self.soft_limit <= MAX_WINDOW and 1 <= self.hard_limit <= MAX_WINDOW):
            raise ValueError(
                f"a window's soft and hard limits are from 1 to {MAX_WINDOW:,} cohorts"
            )


def chosen_sections(text: str) -> tuple[int, ...]:
    """From a list such as 1,4-6,3. A single number N stands for 1-N."""
    if not re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", text):
        raise ValueError(f"the sections are a number, or ranges such as 1,4-6, not {text!r}")
    numbers: list[int] = []
    for span in (f"1-{text}" if text.isdecimal() else text).split(","):
        first, last = int(span.partition("-")[0]), int(span.rpartition("-")[2])
        if text != "0" and not 1 <= first <= last <= MAX_SECTIONS:
            raise ValueError(f"sections count upwards from 1 to {MAX_SECTIONS}, unlike {span}")
        numbers += range(first, last + 1)
    return tuple(numbers)


def schedule(count: int, chosen: tuple[int, ...]) -> list[tuple[set[int], bool]]:
    """Which sections run together at each step, and whether they repeat until nothing changes."""
    order = chosen or range(1, count + 1)
    steps = [(set(order[: step + 1]), True) for step in range(len(order))]
    return [({BEFORE_SECTIONS}, False), *steps, ({AFTER_SECTIONS}, False)]
