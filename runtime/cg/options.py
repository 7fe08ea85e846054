"""How a grammar is run on a stream. The names are those of vislcg3's flags."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS

MAX_VIEW = 1000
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
    num_windows: int = 2
    """How many windows on each side a test that spans windows can see."""

    @property
    def is_newer(self) -> bool:
        """Whether to do as CG-3 1.6 does, where 1.3.9 differs."""
        return self.cg3_version != CG3_VERSIONS[0]

    def with_arguments(self, arguments: Sequence[str], overrides: Sequence[str]) -> "Options":
        """With a grammar's CMDARGS where these are the defaults, and its CMDARGS-OVERRIDE."""
        usual = self._field_defaults
        given = {k: v for k, v in fields_for(arguments).items() if getattr(self, k) == usual[k]}
        return self._replace(**given | fields_for(overrides))

    def check(self) -> None:
        if not 1 <= self.num_windows <= MAX_VIEW:
            raise ValueError(f"from 1 to {MAX_VIEW:,} windows can be seen on each side")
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


_SHORT = {"-t": "--trace", "-e": "--show-end-tags", "-o": "--no-pass-origin", "-s": "--sections"}
_SWITCHES = ("trace", "show-end-tags", "split-mappings", "unique-tags", "no-pass-origin")
_VALUES: dict[str, Callable[[str], Any]] = {
    "sections": chosen_sections,
    **dict.fromkeys(("soft-limit", "hard-limit", "num-windows"), int),
}


def fields_for(flags: Sequence[str]) -> dict[str, Any]:
    """The fields of `Options` that the words after CMDARGS set. Raises ValueError for a fault."""
    fields: dict[str, Any] = {}
    words = iter(flags)
    for word in words:
        flag, _, value = _SHORT.get(word, word).partition("=")
        name = flag.removeprefix("--") if flag.startswith("--") else ""
        if name in _SWITCHES and not value:
            fields[name.replace("-", "_")] = True
        elif name in _VALUES:
            value = value or next(words, "")
            if not value[:1].isdecimal():
                raise ValueError(f"{flag} needs a number")
            fields[name.replace("-", "_")] = _VALUES[name](value)
        elif name not in ("quiet", "verbose"):
            raise ValueError(f"the flag {word} is not supported in CMDARGS")
    Options(**fields).check()
    return fields


def schedule(count: int, chosen: tuple[int, ...]) -> list[tuple[set[int], bool]]:
    """Which sections run together at each step, and whether they repeat until nothing changes."""
    order = chosen or range(1, count + 1)
    steps = [(set(order[: step + 1]), True) for step in range(len(order))]
    return [({BEFORE_SECTIONS}, False), *steps, ({AFTER_SECTIONS}, False)]
