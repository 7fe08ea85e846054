"""CG-3 reads regular expressions as ICU does. This spells them as the `regex` module does.

The two agree on groups, repeats and anchors. They differ in some escapes and inside [...]. What
only the `regex` module accepts is passed on as it is.
"""

import re

_LINE_ENDS = r"\n\x0b\f\r\x85\u2028\u2029"
_BLANKS = r"\t\p{Zs}"
_CLASSES = {
    "h": f"[{_BLANKS}]",
    "H": f"[^{_BLANKS}]",
    "v": f"[{_LINE_ENDS}]",
    "V": f"[^{_LINE_ENDS}]",
    **{letter: f"\\{letter}" for letter in "dDsSwW"},
}
_CONTROLS = {"a": "\a", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_OUTSIDE_SETS = {letter: f"\\{letter}" for letter in "AbBGRX123456789"} | {"z": r"\Z"}
_END = rf"(?=(?:\r\n|[{_LINE_ENDS}])?\Z)"
_ACROSS_LINES = {".": f"[^{_LINE_ENDS}]", "$": _END}

_ESCAPE = re.compile(
    r"""\\(?: Q(?P<quoted>.*?)(?:\\E|\Z) | (?P<property>[pP](?:\{[^}]*\}|[A-Z]) | N\{[^}]*\})
    | (?P<hex>x\{[0-9a-fA-F]{1,6}\} | x[0-9a-fA-F]{1,2} | u[0-9a-fA-F]{4} | U[0-9a-fA-F]{8})
    | 0(?P<octal>[0-3][0-7]{2}|[0-7]{0,2}) | c(?P<control>.) | k<(?P<group>\w+)>
    | (?P<other>.) )""",
    re.X | re.S,
)
_POSIX = re.compile(r"\[:(\^?)([\w =]+):\]")
_RECURSION = re.compile(r"\(\?(?:R|[-+]?\d|&|P[>&])")


def translated(text: str, has_lines: bool = False) -> str:
    """Raises ValueError if it cannot be read. The text between cohorts `has_lines`."""
    keeps_dots = not has_lines or re.search(r"\(\?[a-z]*[ms]", text)
    pieces, at = [], 0
    while at < len(text):
        if text[at] == "[":
            piece, at = _set(text, at)
        elif escape := _ESCAPE.match(text, at):
            piece, at = _escape(escape, in_set=False), escape.end()
        elif _RECURSION.match(text, at):
            raise ValueError("a group cannot call itself or another")
        else:
            piece, at = text[at] if keeps_dots else _ACROSS_LINES.get(text[at], text[at]), at + 1
        pieces.append(piece)
    return "".join(pieces)


def _literal(text: str) -> str:
    return "".join(char if char.isalnum() else f"\\U{ord(char):08x}" for char in text)


def _escape(escape: re.Match[str], in_set: bool) -> str:
    kind = escape.lastgroup or "other"
    value = escape[kind]
    match kind:
        case "property":
            return "\\" + re.sub(r"\{java(Lower|Upper)Case\}", r"{\1case}", value)
        case "hex":
            return _literal(chr(int(value[1:].strip("{}"), 16)))
        case "octal":
            return _literal(chr(int(value or "0", 8)))
        case "control":
            return _literal(chr(ord(value) & 31))
        case "group":
            return f"(?P={value})"
        case "quoted":
            return _literal(value)
    known = _CLASSES if in_set else _CLASSES | _OUTSIDE_SETS | {"Z": _END}
    # A backslash before a letter that has no meaning is ignored.
    return known.get(value) or _literal(_CONTROLS.get(value, value))


def _set(text: str, at: int) -> tuple[str, int]:
    """The set that opens at `at`, and where it ends.

    && and -- bind less tightly than a row of members, and from the left. A single & or - does the
    same between two sets, and any other punctuation stands for itself.
    """
    if posix := _POSIX.match(text, at):
        return f"[\\{'P' if posix[1] else 'p'}{{{posix[2]}}}]", posix.end()
    negation = "^" if text.startswith("[^", at) else ""
    at += 1 + len(negation)
    left, row, last, first = "", "", "", at
    while at == first or not text.startswith("]", at):
        if at >= len(text):
            raise ValueError("a [ is not closed")
        pair, escape = text[at : at + 2], _ESCAPE.match(text, at)
        if pair in ("&&", "--") and row and not text.startswith("]", at + 2):
            left, row, last, at = f"[{left}[{row}]]{pair}", "", "", at + 2
        elif pair in ("&[", "-[") and last == "set":
            operand, at = _set(text, at + 1)
            row = f"[[{row}]{2 * pair[0]}{operand}]"
        elif text[at] == "[":
            member, at = _set(text, at)
            row, last = row + member, "set"
        elif text[at] == "-" and last == "character" and pair not in ("-]", "-["):
            row, last, at = row + "-", "range", at + 1
        else:
            member = _escape(escape, in_set=True) if escape else _literal(text[at])
            if escape and (escape["other"] in _CLASSES or member[:2] in (r"\p", r"\P")):
                last = "class" if escape["other"] else "set"
            else:
                last = "" if last == "range" else "character"
            row, at = row + member, escape.end() if escape else at + 1
    return f"[{negation}{left}[{row}]]" if left else f"[{negation}{row}]", at + 1
