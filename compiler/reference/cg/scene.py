"""The cohorts that a rule can name: by magic sets such as _TARGET_, and by positions such as jA."""

from dataclasses import dataclass, field

from tagloom.compiler.reference.cg.cohorts import Cohort, Reading
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.runtime.cg.codes import Magic
from tagloom.runtime.cg.tag_patterns import Pattern


@dataclass
class Scene:
    """One rule's try on one reading. Whoever runs the rule gives the fields up to `outer_mark`."""

    variables: dict[str, str] = field(default_factory=dict)
    is_newer: bool = False
    observer: Observer | None = None
    left: Cohort | None = None
    """With `right`, the parentheses of the active enclosure."""
    right: Cohort | None = None
    contexts: tuple[Cohort | None, ...] = ()
    """With `outer_target` and `outer_mark`, what the tests of the enclosing WITH found."""
    outer_target: Cohort | None = None
    outer_mark: Cohort | None = None

    target: Cohort | None = None
    reading: Reading | None = None
    part: Reading | None = None
    """The level of `reading` that the rule's target matched."""
    mark: Cohort | None = None
    attached: Cohort | None = None
    """Where the position A matched, or in CG-3 1.3.9 where it last looked."""
    attached_readings: tuple[Reading, ...] = ()
    """The first of its readings that matched, or with C all of them."""
    merged: Cohort | None = None
    """Where the latest test looked with the position w."""
    last: Cohort | None = None
    """Where the latest test looked last."""
    wildcards: dict[Pattern, str] = field(default_factory=dict)
    """What ".*"r, "<.*>"r and <.*>r first found in a $$ set."""

    def trying(self, cohort: Cohort, reading: Reading, part: Reading) -> "Scene":
        given = self.variables, self.is_newer, self.observer, self.left, self.right
        outer = self.contexts, self.outer_target, self.outer_mark
        mark = self.outer_mark or cohort
        return Scene(*given, *outer, target=cohort, reading=reading, part=part, mark=mark)

    def context(self, number: int) -> Cohort | None:
        return self.contexts[number - 1] if number <= len(self.contexts) else None

    def shows(self, magic: Magic, cohort: Cohort, reading: Reading) -> bool:
        """Whether a reading of a cohort has a magic tag."""
        if magic is Magic.ENCL:
            return bool(cohort.enclosed)
        if magic is Magic.SAME_BASIC:
            return self.part is not None and _basic(reading) == _basic(self.part)
        named = {
            Magic.TARGET: self.target,
            Magic.MARK: self.mark,
            Magic.ATTACHTO: self.attached,
            Magic.LEFT: self.left,
            Magic.RIGHT: self.right,
        }
        return cohort is named.get(magic, self.context(magic))


def _basic(reading: Reading) -> set[str]:
    return {tag for tag in reading.tags if tag != reading.mapping}
