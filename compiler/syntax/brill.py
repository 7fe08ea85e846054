"""Brill's contextual and unknown-word rule files, read into transformations."""

from tagloom.compiler.rules import (
    UNKNOWN,
    AllOf,
    AnyToken,
    Context,
    Edge,
    Set,
    Tag,
    Transformation,
    WordTest,
    WordTestKind,
)
from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.lalr import Parser
from tagloom.compiler.syntax.nodes import Shapes, Token, placed
from tagloom.runtime.errors import suggest

# For each argument: whether it is a tag or a word, and its first and last offset.
_T, _W = "tag", "word"
TEMPLATES: dict[str, tuple[tuple[str, int, int], ...]] = {
    "PREVTAG": ((_T, -1, -1),),
    "NEXTTAG": ((_T, 1, 1),),
    "PREV2TAG": ((_T, -2, -2),),
    "NEXT2TAG": ((_T, 2, 2),),
    "PREV1OR2TAG": ((_T, -2, -1),),
    "NEXT1OR2TAG": ((_T, 1, 2),),
    "PREV1OR2OR3TAG": ((_T, -3, -1),),
    "NEXT1OR2OR3TAG": ((_T, 1, 3),),
    "SURROUNDTAG": ((_T, -1, -1), (_T, 1, 1)),
    "PREVBIGRAM": ((_T, -2, -2), (_T, -1, -1)),
    "NEXTBIGRAM": ((_T, 1, 1), (_T, 2, 2)),
    "CURWD": ((_W, 0, 0),),
    "PREVWD": ((_W, -1, -1),),
    "NEXTWD": ((_W, 1, 1),),
    "PREV2WD": ((_W, -2, -2),),
    "NEXT2WD": ((_W, 2, 2),),
    "PREV1OR2WD": ((_W, -2, -1),),
    "NEXT1OR2WD": ((_W, 1, 2),),
    "LBIGRAM": ((_W, -1, -1), (_W, 0, 0)),
    "RBIGRAM": ((_W, 0, 0), (_W, 1, 1)),
    "WDPREVTAG": ((_T, -1, -1), (_W, 0, 0)),
    "WDNEXTTAG": ((_W, 0, 0), (_T, 1, 1)),
    "WDAND2TAGBFR": ((_T, -2, -2), (_W, 0, 0)),
    "WDAND2TAGAFT": ((_W, 0, 0), (_T, 2, 2)),
    "WDAND2BFR": ((_W, -2, -2), (_W, 0, 0)),
    "WDAND2AFT": ((_W, 0, 0), (_W, 2, 2)),
}
# What each unknown-word operation asks, and of which neighbour. "goodright X" holds of a word
# that stands to the right of X.
_OPERATIONS = {
    "hassuf": (WordTestKind.SUFFIX, 0),
    "haspref": (WordTestKind.PREFIX, 0),
    "deletesuf": (WordTestKind.CUT_SUFFIX, 0),
    "deletepref": (WordTestKind.CUT_PREFIX, 0),
    "addsuf": (WordTestKind.ADD_SUFFIX, 0),
    "addpref": (WordTestKind.ADD_PREFIX, 0),
    "char": (WordTestKind.CONTAINS, 0),
    "goodright": (WordTestKind.FORM, -1),
    "goodleft": (WordTestKind.FORM, 1),
}
_FROM_OPERATIONS = ["f" + name for name in _OPERATIONS]
STEMS = ("TAG", "WD", "GRAM", "suf", "pref", "char", "good")
"""The name of each template and operation holds one of these."""


def is_contextual(fields: list[str]) -> bool:
    return len(fields) > 2 and fields[2] in TEMPLATES and fields[1] != "->"


def is_unknown_word(fields: list[str]) -> bool:
    return len(fields) > 2 and (fields[1] in _OPERATIONS or fields[2] in _FROM_OPERATIONS)


def parse(text: str, problems: Problems, unknown_words: bool) -> list[Transformation]:
    read = _unknown_word_rule if unknown_words else _contextual_rule
    rules = []
    shapes = Shapes({})
    lines, offsets = Parser("brill.lark", shapes).parse(text)
    for line in placed(lines, (shapes.forms, offsets, 0, problems.lines)):
        with problems.noting():
            rules.append(read(line.children, problems))
    return rules


def _count(fields: list[Token], least: int, most: int, form: str, problems: Problems) -> None:
    if len(fields) < least:
        raise problems.error(f"the rule stops short; its form is {form}", fields[-1], after=True)
    if len(fields) > most:
        raise problems.error(f"the rule should end before this; its form is {form}", fields[most])


def _source(field: Token) -> Set:
    return AnyToken() if field == "*" else Tag(str(field))


def _contextual_rule(fields: list[Token], problems: Problems) -> Transformation:
    _count(fields, 3, len(fields), "FROM TO TEMPLATE ARGUMENTS", problems)
    name = fields[2]
    if name not in TEMPLATES:
        raise problems.error(f"unknown template {name}{suggest(name, list(TEMPLATES))}", name)
    slots = TEMPLATES[name]
    form = " ".join(["FROM TO", name, *(kind.upper() for kind, _, _ in slots)])
    if slots[0][0] == _W and (len(slots), len(fields)) == (1, 5):
        # Brill's own list has such a line: NN PRP PREVWD are mine.
        problems.warn(f"{name} takes one word, so {fields[4]} is not tested", fields[4])
        fields = fields[:4]
    _count(fields, 3 + len(slots), 3 + len(slots), form, problems)
    tests = []
    for (kind, first, last), value in zip(slots, map(str, fields[3:]), strict=True):
        wanted = Tag(value) if kind == _T else WordTest(WordTestKind.FORM, value)
        tests.append(Context(first, last, Edge.BEYOND if value == "STAART" else wanted))
    place = problems.place(fields[0])
    return Transformation(_source(fields[0]), str(fields[1]), tuple(tests), location=place)


def _unknown_word_rule(fields: list[Token], problems: Problems) -> Transformation:
    """[FROM] TEXT OPERATION [LENGTH] TO [SCORE]. FROM goes with the f- operations."""
    _count(fields, 3, len(fields), "[FROM] TEXT OPERATION [LENGTH] TO", problems)
    if not is_unknown_word(list(fields)):
        at = fields[2] if suggest(fields[2], _FROM_OPERATIONS) else fields[1]
        hint = suggest(at, [*_OPERATIONS, *_FROM_OPERATIONS])
        raise problems.error(f"unknown operation {at}{hint}", at)
    has_source = fields[2] in _FROM_OPERATIONS
    text, operation, *rest = fields[has_source:]
    kind, offset = _OPERATIONS[operation[has_source:]]
    has_length = operation.endswith(("suf", "pref"))
    form = f"{'FROM ' * has_source}TEXT {operation} {'LENGTH ' * has_length}TO [SCORE]"
    least = 3 + has_source + has_length
    _count(fields, least, least + 1, form, problems)
    if has_length and rest[0] not in (str(len(text)), str(len(text.encode()))):
        raise problems.error(f"expected the length of {text}, which is {len(text)}", rest[0])
    at_edge = offset and text in ("S-T-A-R-T", "STAART")
    test = Context(offset, offset, Edge.BEYOND if at_edge else WordTest(kind, str(text)))
    source = AllOf((_source(fields[0]), UNKNOWN)) if has_source else UNKNOWN
    return Transformation(
        source, str(rest[has_length]), (test,), location=problems.place(fields[0])
    )
