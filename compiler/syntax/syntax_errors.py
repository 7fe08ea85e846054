"""Why a statement does not parse, in a linguist's words."""

import re

from tagloom.compiler.syntax.diagnostics import Problems
from tagloom.compiler.syntax.nodes import Token
from tagloom.runtime.cg.codes import Action, Magic, Option
from tagloom.runtime.errors import TagloomError, suggest

SEMICOLON = "a semicolon is missing after this statement"
STATEMENTS = ["LIST", "SET", "TEMPLATE", "INCLUDE", "SECTION", "DELIMITERS", "SOFT-DELIMITERS"]
STATEMENTS += ["ANCHOR", *Action.__members__]
HEADING = re.compile(
    r"(BEFORE-|AFTER-|NULL-)?SECTIONS?|SETS|MAPPINGS|CORRECTIONS|CONSTRAINTS", re.I
)
SETTINGS = ["DELIMITERS", "SOFT-DELIMITERS", "MAPPING-PREFIX", "SUBREADINGS", "OPTIONS"]
SETTINGS += ["PREFERRED-TARGETS", "STRICT-TAGS", "LIST-TAGS", "STATIC-SETS", "UNDEF-SETS"]
SETTINGS += ["TEXT-DELIMITERS", "PARENTHESES", "REOPEN-MAPPINGS", "CMDARGS", "CMDARGS-OVERRIDE"]
_CONNECTIVES = ("IF", "OR", "LINK", "NOT", "NEGATE", "IMMEDIATE", "BARRIER", "TARGET", "EXCEPT")
_OPTIONS = [name for name, option in Option.__members__.items() if option != Option.LACKS_FORM]
KEYWORDS = [*_CONNECTIVES, *_OPTIONS, "CBARRIER", "TO", "FROM", "END", "NULL-SECTION"]
KEYWORDS += ["BEFORE-SECTIONS", "AFTER-SECTIONS", "NOITERATE", "KEEPORDER", "RESETX", "ENCL_ANY"]
KEYWORDS += ["LOOKDELETED", "LOOKDELAYED", "LOOKIGNORED", "_PAREN_"]
KEYWORDS += [f"_{kind.name}_" for kind in Magic]
KEYWORDS.remove("NONE")
_REFUSED = {
    "SETPARENT|SETCHILD|REMPARENT|SWITCHPARENT": "dependencies",
    "(ADD|SET|REM)RELATIONS?": "relations",
    "EXTERNAL": "external programs",
    "EXECUTE|MATCH": "CG-3 only plans it",
}
_REFUSED_KINDS = re.compile(f"({'|'.join(_REFUSED)})(:.*)?", re.I)
# In the order in which they are offered.
_EXPECTED = {
    "ARROW": "->",
    "_EQUALS": "=",
    "POSITION": "a position such as -1",
    "NAME": "a tag or a set",
    "SOURCE_NAME": "a rule",
    "ITEM_NAME": "a set",
    "TAG": "a tag",
    "PATH": "a file's name",
    "SIDE": "BEFORE or AFTER",
    "_IF": "IF",
    "COMMA": "a comma",
    "RSQB": "]",
    "_CLOSE": "a closing bracket",
    "_OPEN": "an opening bracket",
    "_SEMICOLON": "a semicolon",
}
_CURLY = 'this is a curly quote; use a straight one (")'
# What a word processor makes of what was typed.
_RETYPED = {
    r"[“”„«»].+|[‘’]<.+|\"[^\"]*[“”][ri]*": _CURLY,
    r"(\**|.*\.\.)[–—−‑]\d.*": "this is a dash; write a minus with the hyphen (-)",
    r"[→⇒⟶]|[–—−=]>|-->": "write the arrow as a hyphen and a greater-than sign (->)",
    r".*\d…[-–−]?\d+": "this is an ellipsis; write a range with two full stops (..)",
}


def retyped(word: str) -> str | None:
    return next((cause for form, cause in _RETYPED.items() if re.fullmatch(form, word)), None)


def is_label(word: str) -> bool:
    """Whether a word before an equals sign names a pattern, and is no keyword, even misspelt."""
    keyword = word.upper()
    if keyword in STATEMENTS or re.fullmatch("|".join([*_REFUSED, *SETTINGS]), keyword):
        return False
    is_misspelt = len(word) > 5 and suggest(keyword, SETTINGS)
    return bool(re.fullmatch(r"[^\W\d][\w-]*", word)) and not is_misspelt


def opening(pieces: list[Token]) -> list[Token]:
    """A statement from its keyword or first set on."""
    first = next((n for n, p in enumerate(pieces) if p[0] != '"' and not HEADING.fullmatch(p)), -1)
    return pieces[first:]


def refusal(pieces: list[Token], problems: Problems) -> TagloomError | None:
    """If a statement is of a kind that is refused, whatever the rest of it says."""
    first = opening(pieces)[0]
    found = _REFUSED_KINDS.fullmatch(first)
    if not found or any(piece[:2] in ("->", "+>") for piece in pieces):
        return None
    keyword = found[1].upper()
    topic = next(topic for kinds, topic in _REFUSED.items() if re.fullmatch(kinds, keyword))
    return problems.error(f"{keyword} is not supported ({topic})", first)


def explain(
    pieces: list[Token],
    stop: int | None,
    expected: set[str],
    pending: list[Token],
    problems: Problems,
) -> TagloomError:
    """`pieces` are the statement's words and brackets, and `stop` is where parsing stopped, if
    before their end. `pending` are the tokens before that which were not yet part of a tree.
    """
    at_end = stop is None
    seen = [piece for piece in pieces if stop is None or piece.start_pos <= stop]
    found, before = seen[-1], seen[:-1]

    for piece in seen:
        if cause := retyped(piece):
            return problems.error(cause, piece)
    for piece in pieces:
        if piece.upper() == "WITHCHILD":
            return problems.error("WITHCHILD is not supported (dependencies)", piece)
    for taken in (token for token in pending if token.type == "POSITION"):
        if not re.search(r"[\d*]|^(r:.*|[a-z]+)$", taken):
            cause = (
                f"expected a position such as -1, not {taken}{suggest(taken, ['NOT', 'NEGATE'])}"
            )
            return problems.error(cause, taken)
    first = opening(seen)[0]
    keyword = first.partition(":")[0].upper()
    is_transformation = any(piece[:2] in ("->", "+>") for piece in pieces)
    stands_alone = len(seen) > 1 and seen[0].line != seen[1].line
    if (
        keyword not in STATEMENTS
        and "ARROW" in expected
        and (stands_alone or not is_transformation)
    ):
        hint = suggest(keyword, STATEMENTS)
        if hint and len(keyword) > 2 and (len(keyword) > 3 or "=" in pieces):
            return problems.error(f"unknown keyword {first}{hint}", first)
    if "_SEMICOLON" in expected and at_end:
        return problems.error(SEMICOLON, found, after=True)
    if found[0] == '"' and found.count('"') == 1:
        return problems.error('this quote is not closed; write the tag " as \\"', found)
    if found == ")" and sum((piece == "(") - (piece == ")") for piece in before) <= 0:
        return problems.error("this bracket closes nothing; remove it, or add a (", found)
    keywords = [word for word in _CONNECTIVES if word in expected or f"_{word}" in expected]
    hint = suggest(found, keywords)
    if "_SEMICOLON" in expected and before:
        is_next_line = before[-1].line != found.line
        if sum([begins_statement(pieces[len(before) :]), is_next_line, not hint]) > 1:
            return problems.error(SEMICOLON, before[-1], after=True)
    if "_CLOSE" in expected and not hint and (bracket := _unclosed(pieces, seen)):
        return problems.error("this bracket is not closed; add a )", bracket)

    if expected & {"NAME", "SOURCE_NAME", "TAG"}:
        expected.discard("_OPEN")
    wanted = " or ".join(words for name, words in _EXPECTED.items() if name in expected)
    if at_end:
        return problems.error(f"the file ends where {wanted} should follow", found, after=True)
    if "_OPEN" in expected and re.fullmatch(r"[-+*]*\d+[C*]*(\.\.-?\d+)?", found):
        hint = f"; a test stands in brackets, as in ({found} NN)"
    return problems.error(f"expected {wanted}, not {found}{hint}", found)


def is_refused(word: str) -> bool:
    return bool(_REFUSED_KINDS.fullmatch(word))


def begins_statement(pieces: list[Token]) -> bool:
    """Whether words can hardly be anything but the beginning of a statement."""
    first, second, third, *_ = [*pieces[:3], "", "", ""]
    if first.upper() in ("LIST", "SET", "TEMPLATE"):
        return third in ("=", "+=")
    is_rule = first.partition(":")[0] in Action.__members__ and second not in ("", ";")
    return is_rule or first == "SECTION" or second.startswith(("->", "+>"))


def _unclosed(pieces: list[Token], seen: list[Token]) -> Token | None:
    """The innermost bracket that is open where reading stopped, if the statement lacks a )."""
    opened = []
    for piece in seen[:-1] if seen[-1] == "(" else seen:
        if piece == "(":
            opened.append(piece)
        elif piece == ")" and opened:
            opened.pop()
    return opened[-1] if opened and pieces.count("(") > pieces.count(")") else None  # type: ignore[arg-type]
