"""Readings, cohorts and windows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

START, END = ">>>", "<<<"


@dataclass(eq=False)
class Reading:
    """`tags` are all that a set can match: the word form, `base`, <<< and `mapping` among them.

    A reading has one mapping at most. Readings are written in the order of their `rank`, and tried
    in their order in the cohort. One that is `implied` stands in for a cohort's missing readings,
    and is written only if a rule changes it; its `base` is not among its tags. `spelling` is how an
    Apertium stream had it.
    """

    tags: list[str]
    base: str | None = None
    mapping: str | None = None
    sub: Reading | None = None
    mapped: bool = False
    implied: bool = False
    rank: int = 0
    trace: list[str] = field(default_factory=list)
    spelling: str | None = None
    protected: bool = False

    def copy(self) -> Reading:
        sub = self.sub and self.sub.copy()
        return replace(self, tags=list(self.tags), trace=list(self.trace), sub=sub)

    def levels(self) -> list[Reading]:
        return [self, *(self.sub.levels() if self.sub else ())]

    def unmap(self) -> None:
        self.tags = [tag for tag in self.tags if tag != self.mapping]
        self.mapping = None

    def at(self, level: int | None) -> Reading | None:
        """A sub-reading, or for None all of them as one. Only sub-readings count from the end."""
        if level == 0:
            return self
        levels = self.levels()
        if level is None:
            return Reading([tag for part in levels for tag in part.tags], self.base)
        if level < 0 and not self.sub:
            return None
        return levels[level] if -len(levels) <= level < len(levels) else None


@dataclass(eq=False)
class Cohort:
    """`text` is what follows it in the stream, and `remarks` as much of that as META: tags see.

    `gone` are the removed cohorts that followed it, and `enclosed` those that are hidden after it
    for now. Only the invisible first cohort of a window has `variables`, and a `bag` of the
    tags that the window has had.
    """

    form: str
    readings: list[Reading] = field(default_factory=list)
    static: list[str] = field(default_factory=list)
    removed: list[Reading] = field(default_factory=list)
    text: str = ""
    remarks: str = ""
    gone: list[Cohort] = field(default_factory=list)
    spelling: str | None = None
    blank: str = ""
    """The word-bound blank before it, for cg-proc."""
    delayed: list[Reading] = field(default_factory=list)
    ignored: list[Reading] = field(default_factory=list)
    enclosed: list[Cohort] = field(default_factory=list)
    variables: dict[str, str] = field(default_factory=dict)
    bag: list[str] = field(default_factory=list)
    commands: dict[str, str | None] = field(default_factory=dict)
    """In that first cohort, what the stream does to the variables before the window is run."""
    is_cut_off: bool = False
    """In that cohort, whether DELIMIT has made the window."""
    is_ignored: bool = False
    """Whether it is written although it is gone from its window."""

    def add_reading(self, reading: Reading, mappings: list[str], mapped: bool) -> None:
        """A reading with several mappings is several readings."""
        reading.rank = 1000 * (len(self.readings) + 2)
        if mappings:
            self.add_mapped(reading, mappings, mapped)
        self.readings.append(reading)

    def imply_reading(self) -> None:
        if not self.readings:
            base = f'"{self.form[2:-2]}"'
            self.add_reading(Reading([self.form], base, implied=True), [], mapped=False)

    def finish(self) -> None:
        """Ignored readings come back, and delayed ones are removed, to be shown first."""
        for reading in self.delayed:
            reading.rank -= 1 << 28
        self.readings, self.removed = self.readings + self.ignored, self.delayed + self.removed
        self.ignored, self.delayed = [], []

    def end_window(self, as_read: bool = False) -> None:
        """A cohort that ends its window as it is read has its <<< before the mappings."""
        for reading in self.readings:
            if END not in reading.tags:
                reading.tags.insert(len(reading.tags) - bool(as_read and reading.mapping), END)

    def add_mapped(self, reading: Reading, mappings: list[str], mapped: bool) -> None:
        """Give a reading the last of the mappings, or the one it has, and each other to a copy.

        As in CG-3, no copy is made if a reading has the same main line, whatever its sub-readings.
        """
        *others, last = [*mappings, reading.mapping] if reading.mapping else mappings
        reading.unmap()
        reading.mapped, rank = mapped, reading.rank - len(others)
        for mapping in others:
            tags = [*reading.tags, mapping]
            if not any(r.mapping == mapping and set(r.tags) == set(tags) for r in self.readings):
                self.readings.append(replace(reading.copy(), tags=tags, mapping=mapping, rank=rank))
                rank += 1
        reading.tags.append(last)
        reading.mapping = last


def likeness(reading: Reading) -> tuple[frozenset[str], ...]:
    """Equal for readings that differ only in their mapping, or in the order of their tags."""
    first, *others = (frozenset(part.tags) for part in reading.levels())
    return first - {reading.mapping}, *others


Window = list[Cohort]
"""The first cohort of a window is an invisible one, with the tag >>>."""


def new_window() -> Window:
    return [Cohort(START, [Reading([START], START)])]


@dataclass
class InView:
    """The `window` that is being run, and those that its rules can see.

    Of the window `beyond` those, only the beginning can be seen.
    """

    before: list[Window] = field(default_factory=list)
    window: Window = field(default_factory=new_window)
    after: list[Window] = field(default_factory=list)
    beyond: list[Window] = field(default_factory=list)

    def windows(self) -> list[Window]:
        return [*self.before, self.window, *self.after, *self.beyond]

    def has(self, cohort: Cohort) -> bool:
        return any(cohort in window for window in self.windows())

    def window_of(self, cohort: Cohort) -> Window:
        return next(window for window in (self.window, *self.windows()) if cohort in window)

    def place_of(self, cohort: Cohort) -> tuple[int, int]:
        window = self.window_of(cohort)
        return self.windows().index(window), window.index(cohort)
