"""The numbers by which a compiled grammar names things. They are stored, so they never change."""

from enum import IntEnum, IntFlag
from functools import cache

BEFORE_SECTIONS = 0
AFTER_SECTIONS = 1 << 30
ALL_LEVELS = 1 << 30
REACH = 3
"""The greatest offset of a stored need."""


class Action(IntEnum):
    SELECT = 0
    REMOVE = 1
    IFF = 2
    MAP = 3
    ADD = 4
    UNMAP = 5
    REPLACE = 6
    SUBSTITUTE = 7
    APPEND = 8
    DELIMIT = 9
    ADDCOHORT = 10
    REMCOHORT = 11
    COPY = 12
    PROTECT = 13
    UNPROTECT = 14
    RESTORE = 15
    SETVARIABLE = 16
    REMVARIABLE = 17
    JUMP = 18
    WITH = 19
    MERGECOHORTS = 20
    SPLITCOHORT = 21
    COPYCOHORT = 22
    MOVE = 23
    SWITCH = 24


# IntFlag's own operator takes as long as ten calls, and the reference interpreter does little else.
_remembered_and = cache(IntFlag.__and__)


class Option(IntFlag):
    __and__ = _remembered_and

    NONE = 0
    UNSAFE = 1
    UNMAPLAST = 2
    ITERATE = 4
    REPEAT = 8
    NOMAPPED = 16
    REMEMBERX = 32
    BEFORE = 64
    AFTER = 128
    DELAYED = 1 << 8
    IGNORED = 1 << 9
    ENCL_INNER = 1 << 10
    ENCL_OUTER = 1 << 11
    ENCL_FINAL = 1 << 12
    OUTPUT = 1 << 13
    REVERSE = 1 << 14
    SAFE = 1 << 15
    CAPTURE_UNIF = 1 << 16
    LACKS_FORM = 1 << 17  # No keyword: the tags to write spell no reading or cohort.


class Modifier(IntFlag):
    __and__ = _remembered_and

    NONE = 0
    CAREFUL = 1
    SCAN_FIRST = 2
    SCAN_ALL = 4
    ABSOLUTE = 8
    SPAN_LEFT = 16
    SPAN_RIGHT = 32
    SELF = 64
    NO_BARRIER = 128
    SET_ORIGIN = 256
    PASS_ORIGIN = 512
    SET_MARK = 1024
    FROM_MARK = 2048
    SET_ATTACH = 1 << 12  # A
    SET_WITH = 1 << 13  # w
    LOOK_DELETED = 1 << 14  # D
    LOOK_DELAYED = 1 << 15  # d
    LOOK_IGNORED = 1 << 16  # I
    ACTIVE = 1 << 17  # T
    INACTIVE = 1 << 18  # t
    BAG = 1 << 19  # B
    LEFT_PAREN = 1 << 20  # L
    RIGHT_PAREN = 1 << 21  # R
    FROM_TARGET = 1 << 22  # jT
    FROM_ATTACH = 1 << 23  # jA
    FROM_CONTEXT = 15 << 24
    """Not a flag but a field: the number, from 1 to 9, of jC1 to jC9."""


CONTEXT_SHIFT = 24
"""Where `Modifier.FROM_CONTEXT` begins."""


class Magic(IntEnum):
    """The tags _C1_ to _C9_, _TARGET_ and so on, which say where a reading is."""

    C1, C2, C3, C4, C5, C6, C7, C8, C9 = range(1, 10)
    TARGET = 10
    MARK = 11
    ATTACHTO = 12
    SAME_BASIC = 13
    LEFT = 14
    RIGHT = 15
    ENCL = 16


class Node(IntEnum):
    """The kinds of set, as in `tagloom.compiler.rules`."""

    TAG = 0
    PATTERN = 1
    ANY = 2
    VARIABLE = 3
    ANY_OF = 4
    ALL_OF = 5
    WITHOUT = 6
    SAME_MEMBER = 7
    SHARED_MEMBER = 8
    SAME_SETS = 9
    MAGIC = 10
    STREAM_VARIABLE = 11


class Test(IntEnum):
    CONTEXT = 0
    EITHER = 1
    NEGATE = 2
    USE = 3


class View(IntEnum):
    """What a stored need is about: every reading, the form, or some reading at a level."""

    EVERY_READING = 0
    THE_FORM = 1
    FIRST_LEVEL = 2


PRUNING = (Action.SELECT, Action.REMOVE, Action.IFF)
EDITING = (Action.MAP, Action.ADD, Action.UNMAP, Action.REPLACE, Action.SUBSTITUTE)
"""These rewrite one level of a reading."""
RESHAPING = (
    Action.ADDCOHORT,
    Action.REMCOHORT,
    Action.MERGECOHORTS,
    Action.SPLITCOHORT,
    Action.COPYCOHORT,
)
"""These change how many cohorts there are."""
IN_FIXED_ORDER = (Action.MOVE, Action.SWITCH, Action.WITH, Action.JUMP)
"""These visit a window's cohorts in the order that they had when the rule began."""


def level_code(level: int | None) -> int:
    """A sub-reading as it is stored. None is all of them."""
    return ALL_LEVELS if level is None else level


@cache
def needs_a_choice(action: int, options: int) -> bool:
    """Whether a rule passes over a cohort that has one reading."""
    takes_last = action != Action.SELECT and options & (Option.UNSAFE | Option.UNMAPLAST)
    return action in PRUNING and not takes_last


def trace_mark(action: int, options: int, line: int, name: str) -> str:
    """What --trace writes on the readings that a rule acted on."""
    side = "-AFTER" if options & Option.AFTER else "-BEFORE"
    keyword = Action(action).name + (side if action in (Action.ADDCOHORT, Action.MOVE) else "")
    return f"{keyword}:{line}:{name}" if name else f"{keyword}:{line}"
