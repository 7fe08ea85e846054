"""How a grammar is run on a stream. The names are those of vislcg3's flags."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

MAX_VIEW = 1000
MAX_SECTIONS = 1000
MAX_WINDOW = 1_000_000
CG3_VERSIONS = ("1.3.9", "1.6")
"""The versions of CG-3 whose behaviour can be had, with the default first."""
CG_PROC, VISLCG3 = "cg-proc", "vislcg3"
CG_PROC_FLAGS = ("surface_case", "no_word_forms", "first_reading", "generation")
"""Its -w, -n, -1 and -g."""


class Options(NamedTuple):
    """If it `imitates` one of CG-3's programs, a stream is read, cut and written as by that."""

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
    surface_case: bool = False
    no_word_forms: bool = False
    first_reading: bool = False
    generation: bool = False
    trace_name_only: bool = False
    trace_no_removed: bool = False
    trace_encl: bool = False
    """Whether the trace counts the runs of the sections, of which each enclosure causes one."""
    no_break: bool = False
    imitates: str = ""

    @property
    def is_newer(self) -> bool:
        """Whether to do as CG-3 1.6 does, where 1.3.9 differs."""
        return self.cg3_version != CG3_VERSIONS[0]

    def with_arguments(self, arguments: Sequence[str], overrides: Sequence[str]) -> "Options":
        """With a grammar's CMDARGS where these are the defaults, and its CMDARGS-OVERRIDE."""
        usual = self._field_defaults
        given = {k: v for k, v in fields_for(arguments).items() if getattr(self, k) == usual[k]}
        return self._replace(**given | fields_for(overrides))

    def like_cg3(self, format: str) -> "Options":
        """The same, for CG-3's own bytes. cg-proc flushes at a NUL even without -z."""
        if format == "apertium":
            return self._replace(imitates=CG_PROC, null_flush=True)
        return self._replace(imitates=VISLCG3)

    @property
    def window_limits(self) -> tuple[int, int]:
        """The soft and the hard. cg-proc counts a window's invisible first cohort too."""
        less = self.imitates == CG_PROC
        return max(self.soft_limit - less, 1), max(self.hard_limit - less, 1)

    @property
    def leaves_loops(self) -> bool:
        """Whether a section that never settles is left with a warning, and is no error."""
        return bool(self.imitates)

    @property
    def drops_empty_lines(self) -> bool:
        return self.imitates == VISLCG3 and not self.is_newer

    @property
    def breaks(self) -> bool:
        """Whether an empty line is written after each window."""
        return self.drops_empty_lines and not self.no_break

    def check(self) -> None:
        if not 1 <= self.num_windows <= MAX_VIEW:
            raise ValueError(f"from 1 to {MAX_VIEW:,} windows can be seen on each side")
        if self.no_break and self.is_newer:
            raise ValueError("--no-break is not supported for 1.6, which adds no empty lines")
        for name in CG_PROC_FLAGS if self.imitates != CG_PROC else ():
            if getattr(self, name):
                raise ValueError(f"--{name.replace('_', '-')} is for Apertium's format")
        if self.cg3_version not in CG3_VERSIONS:
            known = " or ".join(map(repr, CG3_VERSIONS))
            raise ValueError(f"the version of CG-3 is {known}, not {self.cg3_version!r}")
        if not (1 <= self.soft_limit <= MAX_WINDOW and 1 <= self.hard_limit <= MAX_WINDOW):
            raise ValueError(
                f"a window's soft and hard limits are from 1 to {MAX_WINDOW:,} cohorts"
            )


def name_only(mark: str) -> str:
    """A trace mark without its line, if the rule has a name."""
    return re.sub(r":\d+:", ":", mark, count=1)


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
_SWITCHES = (
    *("trace", "trace-name-only", "trace-no-removed", "trace-encl"),
    *("show-end-tags", "split-mappings", "unique-tags", "no-pass-origin", "no-break"),
)
_OF_DEPENDENCIES = re.compile(r"-D$|--(dep-|print-|unicode-tags)")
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
            if name.startswith("trace"):
                fields["trace"] = True
        elif name in _VALUES:
            value = value or next(words, "")
            if not re.fullmatch(r"\d[\d,-]*" if name == "sections" else r"\d+", value):
                raise ValueError(f"{flag} needs a number")
            fields[name.replace("-", "_")] = _VALUES[name](value)
        elif name not in ("quiet", "verbose"):
            why = " (dependencies)" if _OF_DEPENDENCIES.match(word) else ""
            raise ValueError(f"the flag {word} is not supported in CMDARGS{why}")
    Options(**fields).check()
    return fields


def schedule(count: int, chosen: tuple[int, ...]) -> list[tuple[set[int], bool]]:
    """Which sections run together at each step, and whether they repeat until nothing changes."""
    # Tagging imports this module for its flags, and would wait for the enums there.
    from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS

    order = chosen or range(1, count + 1)
    steps = [(set(order[: step + 1]), True) for step in range(len(order))]
    return [({BEFORE_SECTIONS}, False), *steps, ({AFTER_SECTIONS}, False)]
