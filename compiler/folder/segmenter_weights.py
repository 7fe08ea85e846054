"""A segmenter in a model's folder, read and written as text.

The file opens with its `scripts` and each `sign`. The rest is laid out as `weight_files` says.
"""

from collections.abc import Sequence

from tagloom.compiler.folder.templates import parse_template
from tagloom.compiler.folder.weight_files import feature_line, numbered_lines, read_weight
from tagloom.compiler.reference.segmenter import (
    LISTED,
    PLACES,
    TAGS,
    Row,
    Segmentation,
    Window,
    kind_in,
)
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path, name_of
from tagloom.runtime.formats.segmenter import (
    DIGITS,
    EDGE,
    KINDS,
    LETTERS,
    REACH_LIMIT,
    SCRIPTS,
    SIGN_LIMIT,
    kind_of,
)

_HEADER = """\
;;; Where words begin and end in text without blanks. A character begins a word (B), is in its
;;; middle (M), ends it (E) or is a single word (S). Each feature that it has adds weights to those
;;; tags, and the words with the highest sum win. Training writes this file afresh.
"""
_NAMES = {EDGE: "<edge>", DIGITS: "<digits>", LETTERS: "<letters>"}
_SYMBOLS = {name: symbol for symbol, name in _NAMES.items()}
_REACH = {"char": REACH_LIMIT, "kind": 1, "listed": 0}


def read_segmentation(path: Path) -> Segmentation:
    name, scripts, signs = name_of(path), tuple[str, ...](), list[tuple[str, str]]()
    features: dict[Window, dict[tuple[str, ...], Row]] = {}
    window = None
    for number, line in numbered_lines(path):
        fields = line.split("\t")
        try:
            if not scripts:
                scripts = _scripts(fields)
            elif len(fields) == 1:
                features.setdefault(window := _window(line, Location(name, number, 1)), {})
            elif window is None:
                signs.append(_sign(fields, scripts))
            else:
                _read_feature(fields, window, scripts, features[window])
        except ValueError as error:
            raise TagloomError(str(error), Location(name, number, 1), line) from None
    if not any(features.values()):
        raise TagloomError("there are no weights in this file", Location(name))
    if len(signs) > SIGN_LIMIT:
        raise TagloomError(f"a segmenter has {SIGN_LIMIT} signs at most", Location(name))
    return Segmentation(scripts, tuple(signs), features)


def _one_of(value: str, known: Sequence[str], what: str) -> str:
    if value not in known:
        hint = suggest(value, list(known)) or f"; those are {', '.join(known)}"
        raise ValueError(f"{value} is not one of the {what}{hint}")
    return value


def _scripts(fields: Sequence[str]) -> tuple[str, ...]:
    head, *names = " ".join(fields).split() or [""]
    if head != "scripts" or not names:
        raise ValueError("the first line names the scripts, as in: scripts han hiragana")
    return tuple(dict.fromkeys(_one_of(name, SCRIPTS, "scripts without blanks") for name in names))


def _sign(fields: Sequence[str], scripts: Sequence[str]) -> tuple[str, str]:
    if len(fields) != 3 or fields[0] != "sign":
        raise ValueError("expected a template, or: sign, a kind and the sign, with tabs between")
    if len(fields[2]) != 1 or kind_of(fields[2]) != "sign":
        raise ValueError(f"{fields[2]} is not one punctuation mark or symbol")
    return _one_of(fields[1], [*KINDS, *scripts], "kinds"), fields[2]


def _window(line: str, place: Location) -> Window:
    slots = parse_template(line, place, list(_REACH))
    name, offset = slots[0][:2] if slots else ("", 0)
    if not slots or any(slot != (name, at, at) for at, slot in enumerate(slots, offset)):
        raise ValueError("a template asks one thing of neighbours in order, as in char@-1 char@0")
    if max(-offset, slots[-1].last) > _REACH[name]:
        raise ValueError(f"the offsets of {name} are from {-_REACH[name]} to {_REACH[name]}")
    return Window(name, offset, len(slots))


def _value(text: str, window: Window, scripts: tuple[str, ...]) -> str:
    if window == LISTED:
        return _one_of(text, PLACES, "places in a word")
    if window.name == "kind":
        return _one_of(text, [*KINDS, *scripts], "kinds")
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    if len(text) != 1:
        raise ValueError(f"expected one character or {', '.join(_SYMBOLS)}, not {text}")
    # Only ASCII is refused, since a later Unicode may give another character a new kind.
    if text.isascii() and (kind := kind_in(scripts, text)) != "sign":
        remedy = "<edge>" if kind == "blank" else f"<{kind}>"
        raise ValueError(f"the segmenter never sees {text!r} by itself; write {remedy}")
    return text


def _read_feature(
    fields: Sequence[str],
    window: Window,
    scripts: tuple[str, ...],
    into: dict[tuple[str, ...], Row],
) -> None:
    pairs = " ".join(fields[window.size :]).split()
    if not pairs or len(pairs) % 2:
        raise ValueError(
            f"expected a value for each slot of {_text(window)}, then tags and weights"
        )
    values = tuple(_value(text, window, scripts) for text in fields[: window.size])
    tags = [_one_of(tag, TAGS, "tags") for tag in pairs[::2]]
    if values in into:
        raise ValueError("this feature is listed already; put all its weights on one line")
    if len(set(tags)) < len(tags):
        raise ValueError("a tag has two weights on this line")
    weights = dict(zip(tags, map(read_weight, pairs[1::2]), strict=True))
    into[values] = tuple(weights.get(tag, 0) for tag in TAGS)


def _text(window: Window) -> str:
    return " ".join(f"{window.name}@{window.offset + i}" for i in range(window.size))


def segmentation_text(model: Segmentation) -> str:
    lines = ["scripts\t" + " ".join(model.scripts)]
    lines += [f"sign\t{kind}\t{sign}" for kind, sign in model.signs]
    for window, features in model.features.items():
        lines += ["", _text(window)]
        for values, row in sorted(features.items()):
            pairs = sorted(zip(TAGS, row, strict=True), key=lambda pair: -pair[1])
            if weights := [(tag, weight) for tag, weight in pairs if weight]:
                lines.append(feature_line((_NAMES.get(value, value) for value in values), weights))
    return _HEADER + "\n".join(lines) + "\n"
