"""Rule objects to the rule language. Parsing the text gives rules that mean the same."""

import re

from tagloom.compiler.rules import (
    AllOf,
    Alternatives,
    AnyOf,
    Constraint,
    Context,
    Negate,
    Set,
    Tag,
    Test,
    Transformation,
    Without,
    WordTest,
    WordTestKind,
)
from tagloom.compiler.syntax.token_tags import SPECIAL
from tagloom.runtime.cg.codes import Modifier

_NAMES = {meaning: name for name, meaning in SPECIAL.items()}
_MISREAD = re.compile(
    r"(?i:LIST|SET|IF|OR|LINK|NOT|NEGATE|IMMEDIATE|C?BARRIER)|[-+|^∆∩]|[#\"=“”].*"
    r"|(\$\$|&&|\^|/|<|T:).+"
)
_MODIFIERS = {
    WordTestKind.FORM: "",
    WordTestKind.FOLDED: "i",
    WordTestKind.REGEX: "r",
    WordTestKind.IREGEX: "ri",
}


def rule_text(rule: Transformation) -> str:
    """Raises ValueError for a set that can only be written with a SET definition."""
    words = [set_text(rule.source), f"->:{rule.name}" if rule.name else "->", _tag(rule.target)]
    if rule.immediate:
        words.append("IMMEDIATE")
    if rule.tests:
        words += ["IF", *(f"({test_text(test)})" for test in rule.tests)]
    return " ".join([*words, ";"])


def constraint_text(rule: Constraint) -> str:
    """For a rule with no options, whose tests are at fixed positions."""
    tests = (f"({test_text(test)})" for test in rule.tests)
    return " ".join([rule.action.name, set_text(rule.target), "IF", *tests, ";"])


def test_text(test: Test) -> str:
    match test:
        case Negate(Negate() as inner):
            return f"NEGATE ({test_text(inner)})"
        case Negate(inner):
            return f"NEGATE {test_text(inner)}"
        case Alternatives(options):
            return " OR ".join(f"({test_text(option)})" for option in options)
        case Context(first, last, members, negated, link, modifiers):
            position = str(first) if first == last else f"{first}..{last}"
            position += "C" * (modifiers == Modifier.CAREFUL)
            text = f"{'NOT ' * negated}{position} {set_text(members)}"
            return f"{text} LINK {test_text(link)}" if link else text
    raise ValueError(f"{test} is not a test of a transformation")


def set_text(members: Set) -> str:
    if isinstance(members, AnyOf):
        return " OR ".join(map(set_text, members.members))
    if isinstance(members, Without) and members not in _NAMES:
        removed = members.removed
        terms = removed.members if isinstance(removed, AnyOf) else (removed,)
        return " - ".join([_product(members.kept), *map(_operand, terms)])
    return _product(members)


def _product(members: Set) -> str:
    if isinstance(members, AllOf) and any(isinstance(m, AllOf) for m in members.members):
        return " + ".join(map(_product, members.members))
    return _operand(members)


def _operand(members: Set) -> str:
    if isinstance(members, AllOf):
        return f"({' '.join(map(_atom, members.members))})"
    return _atom(members)


def _atom(atom: Set) -> str:
    if atom in _NAMES:
        return _NAMES[atom]
    if isinstance(atom, Tag):
        return _tag(atom.name)
    if not isinstance(atom, WordTest):
        raise ValueError(f"{atom} needs a name to be written here")
    if atom.kind in _MODIFIERS:
        return '"<' + re.sub(r'[\\"]', r"\\\g<0>", atom.text) + '>"' + _MODIFIERS[atom.kind]
    if atom.kind is WordTestKind.CLASS:
        text = "|".join(_escaped(tag).replace("|", "\\|") for tag in atom.text.split(" "))
    else:
        text = _escaped(atom.text)
    return f"<{atom.kind.value}:{text}>"


def _escaped(text: str) -> str:
    return re.sub(r"[\s();\\]|-(?=>)", r"\\\g<0>", text)


def _tag(name: str) -> str:
    text = _escaped(name)
    return (
        "\\" + text if text[0] != "\\" and (name in SPECIAL or _MISREAD.fullmatch(name)) else text
    )
