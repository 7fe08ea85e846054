"""CG-3 renumbers dependency tags, such as #2->3, when cohorts change places. Tagloom does not.

So a rule that would leave them pointing at the wrong words is refused when it acts.
"""

import re
from collections.abc import Iterable

from tagloom.runtime.cg.codes import Action
from tagloom.runtime.errors import Location, TagloomError

REARRANGING = (
    Action.MERGECOHORTS,
    Action.SPLITCOHORT,
    Action.COPYCOHORT,
    Action.MOVE,
    Action.SWITCH,
)
_TAG = re.compile(r"#\d+(->|→)\d+")


def refuse(action: int, rule: Location, tags: Iterable[str]) -> None:
    """`tags` are those of the cohort that the rule has acted on."""
    for tag in filter(_TAG.fullmatch, tags) if action in REARRANGING else ():
        cause = f"{Action(action).name} on a cohort with dependencies ({tag}) is not supported"
        raise TagloomError(cause, rule._replace(column=0))
