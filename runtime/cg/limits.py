"""What stops a run. The limits lie far beyond what a grammar that settles can need."""

import warnings
from collections.abc import Sequence

from tagloom.runtime.errors import Location, TagloomError

MAX_READINGS = 10_000
MAX_TAGS = 1_000
MAX_TAG_LENGTH = 1 << 20
MAX_TEMPLATE_DEPTH = 100
MAX_BLOCK_DEPTH = 50
SPARE_ROUNDS = 100
"""So many rounds, and one for each cohort, may leave a window no fewer readings than it had."""
GROWTH, SPARE_COHORTS = 10, 200
"""A window may gain so many cohorts for each that it has, and so many more."""
MISSING_FORM = 'a new reading begins with its base form, as in ("a" b), and a new cohort with '
MISSING_FORM += 'its word form and a base form, as in ("<a>" "a" b)'


def endless(rules: Sequence[Location]) -> TagloomError:
    others = ", ".join(f"{rule.file}:{rule.line}" for rule in rules[1:])
    who = f"this rule and {others} keep" if others else "this rule keeps"
    return TagloomError(
        f"{who} changing a window; add a test that the change makes false",
        rules[0]._replace(column=0),
    )


def unsettled(rules: Sequence[Location], goes_on: bool) -> None:
    """For a section whose rounds have run out."""
    error = endless(rules)
    if not goes_on:
        raise error
    warnings.warn(f"{error.location}: warning: {error.cause}", stacklevel=2)


def template_loop(rule: Location) -> TagloomError:
    cause = f"this rule's templates use each other over {MAX_TEMPLATE_DEPTH} deep, and never end"
    return TagloomError(cause, rule._replace(column=0))


def missing_form(rule: Location) -> TagloomError:
    return TagloomError(MISSING_FORM, rule._replace(column=0))
