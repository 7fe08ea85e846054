"""The stored tags, sets and tests as text."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from enum import IntFlag

from tagloom.compiler.syntax.cg3_binary.records import (
    Branch,
    StoredGrammar,
    StoredTag,
    StoredTest,
    UnreadableError,
)


class _TagKind(IntFlag):
    """The bits that the text does not imply."""

    FAIL_FAST = 1 << 10
    FOLDS = 1 << 11
    REGEX = 1 << 12 | 1 << 15
    VARIABLE_STRING = 1 << 16
    HAS_VSTR = 1 << 24
    KEEPS_BACKSLASHES = 1 << 29
    UNKNOWN = 1 << 30
    LINE = 1 << 31


_PREFIXES = {3: "VAR:", 4: "META:", 22: "LVAR:", 23: "SET:"}
_UNIFIERS = {2: "$$", 3: "&&"}
_OPERATORS = {3: "OR", 4: "+", 5: "-", 8: "^"}
_NEGATIONS = {1: "NEGATE ", 2: "NOT ", 17: "NONE ", 18: "ALL "}
_LETTERS = {
    **{0: "C", 3: "*", 4: "**", 5: "@", 6: ">", 7: "<", 8: "W", 9: "p", 10: "s", 11: "c", 12: "o"},
    **{13: "O", 14: "L", 15: "R", 16: "S", 19: "*", 20: "X", 21: "x", 22: "D", 23: "d", 25: "?"},
    **{26: "r:", 27: "A", 29: "B", 30: "cc", 32: "l", 33: "r", 34: "ll", 35: "rr", 36: "N"},
    **{37: "w", 38: "I", 39: "t", 40: "T"},
}
_JUMPS = {0: "x", -1: "jA", -2: "jT", **{n: f"jC{n}" for n in range(1, 10)}}
_HAS_PLACE = 1 << 24
"""A template is used at a position."""
_NO_OFFSET = sum(1 << bit for bit, letter in _LETTERS.items() if letter[0] in "pscLR?rBl")
_ALL_LEVELS = 32767
_MAX_TEST_LENGTH = 1 << 20


def chosen(bits: int, names: Mapping[int, str]) -> list[str]:
    return [name for bit, name in names.items() if bits >> bit & 1]


def check_known(what: str, bits: int, names: Mapping[int, str]) -> None:
    if bits & ~sum(1 << bit for bit in names):
        raise UnreadableError(f"{what} has a flag that Tagloom does not know")


def level_text(level: int) -> str:
    return "*" if level == _ALL_LEVELS else str(level)


def escaped(text: str) -> str:
    if "\n" in text or not text:
        raise UnreadableError("one of its tags is empty or holds a line break")
    if len(text) > 1 and text[0] == text[-1] == '"':
        return '"' + re.sub(r'["\\]', r"\\\g<0>", text[1:-1]) + '"'
    return re.sub(r'[\s"\\();#]|^\^', r"\\\g<0>", text)


def _paths(branches: list[Branch]) -> Iterator[list[int]]:
    for branch in branches:
        if branch.is_end:
            yield [branch.tag]
        yield from ([branch.tag, *rest] for rest in _paths(branch.branches))


def _flattened(branches: list[Branch]) -> Iterator[int]:
    for branch in branches:
        yield branch.tag
        yield from _flattened(branch.branches)


class Definitions:
    """Gives the text that stands for a set or a test, and keeps the `statements` that it needs.

    The names of sets and templates are not stored, so they are numbered: S12, T3.
    """

    def __init__(self, grammar: StoredGrammar) -> None:
        self._grammar = grammar
        self._tests = {test.hash: test for test in grammar.tests}
        self._static = {stored.name for stored in grammar.sets if stored.name}
        self._names: dict[int, str] = {}
        self._unified: dict[int, str] = {}
        self._unifications = Counter[str]()
        self._templates: dict[int, str] = {}
        self._chains: dict[int, str] = {}
        self.statements: list[str] = []
        if static := [self._name(n) for n, stored in enumerate(grammar.sets) if stored.name]:
            self.statements.append(f"STATIC-SETS = {' '.join(static)} ;")

    def tag(self, stored: StoredTag) -> str:
        text, kind = stored.text, stored.kind
        for number, name in zip(stored.sets, stored.set_names, strict=True):
            text = text.replace(name, f"{{{self._unifier(number) or self._name(number)}}}")
        if kind & _TagKind.UNKNOWN:
            raise UnreadableError("a tag has a flag that Tagloom does not know")
        keeps = kind & _TagKind.KEEPS_BACKSLASHES
        if kind & _TagKind.HAS_VSTR:
            # It is stored as it was written, with its escapes.
            return f"PSTR:{text}" if keeps else f"VSTR:{text}"
        letters = "l" if kind & _TagKind.LINE else "r" if kind & _TagKind.REGEX else ""
        letters += "i" if kind & _TagKind.FOLDS else ""
        # An expression between slashes is stored as it is, and any other with ^ and $ added.
        if letters and (stored.expression == text or text[:1] + text[-1:] not in ('""', "<>")):
            text = f"/{text}/"
        letters += ("p" if keeps else "v") if kind & _TagKind.VARIABLE_STRING else ""
        sign = "^" if kind & _TagKind.FAIL_FAST else ""
        return sign + "".join(chosen(kind, _PREFIXES)) + escaped(text) + letters

    def _composite(self, tags: Iterator[int] | list[int]) -> str:
        return f"({' '.join(self.tag(self._grammar.tags[tag]) for tag in tags)})"

    def members(self, number: int) -> list[str]:
        """A set as the members of a LIST. One with ^tags is stored as a list less another."""
        stored = self._grammar.sets[number]
        if not stored.operands:
            return [
                self._composite(path)[1:-1] if len(path) == 1 else self._composite(path)
                for path in _paths(stored.branches)
            ]
        members = self.members(stored.operands[0])
        for operator, operand in zip(stored.operators, stored.operands[1:], strict=True):
            sign = {"OR": "", "-": "^"}[_OPERATORS[operator]]
            members += [sign + member for member in self.members(operand)]
        return members

    def set(self, number: int) -> str:
        """A list of one member is written out, which is easier to read than a number."""
        stored = self._grammar.sets[number]
        paths = list(_paths(stored.branches)) if len(stored.branches) == 1 else []
        if len(paths) == 1 and not stored.name:
            return self._composite(paths[0])
        return self._unifier(number) or self._name(number)

    def tag_list(self, number: int) -> str:
        """A set of tags to write. CG-3 writes once what its members have in common."""
        stored = self._grammar.sets[number]
        return self._composite(_flattened(stored.branches)) if stored.branches else self.set(number)

    def _unifier(self, number: int) -> str:
        """$$S or &&S, if the set is one. Several over one set are told apart, as in $$1:S."""
        stored = self._grammar.sets[number]
        if number not in self._unified:
            self._unified[number] = ""
            for sign in chosen(stored.kind, _UNIFIERS):
                name = self._name(stored.operands[0])
                others = self._unifications[sign + name]
                self._unifications[sign + name] += 1
                self._unified[number] = f"{sign}{others}:{name}" if others else sign + name
        return self._unified[number]

    def _name(self, number: int) -> str:
        if number not in self._names:
            stored, name = self._grammar.sets[number], f"S{number}"
            while name in self._static:
                name += "_"
            name = self._names[number] = stored.name or name
            if unifier := self._unifier(number):
                self.statements.append(f"SET {name} = {unifier} ;")
            elif stored.operands:
                terms = [self.set(stored.operands[0])]
                for operator, operand in zip(stored.operators, stored.operands[1:], strict=True):
                    terms += [_OPERATORS[operator], self.set(operand)]
                self.statements.append(f"SET {name} = {' '.join(terms)} ;")
            else:
                self.statements.append(f"LIST {name} = {' '.join(self.members(number))} ;")
        return self._names[number]

    def test(self, key: int) -> str:
        """A test and all that is linked to it, without the outer brackets."""
        if key not in self._chains:
            self._chains[key] = self._chain(self._tests[key])
            if len(self._chains[key]) > _MAX_TEST_LENGTH:
                raise UnreadableError("a test in it is too long")
        return self._chains[key]

    def _chain(self, test: StoredTest) -> str:
        check_known("a test", test.position & ~_HAS_PLACE, _LETTERS | _NEGATIONS)
        if test.options:
            words = [" OR ".join(f"({self.test(option)})" for option in test.options)]
        elif test.template:
            words = [_position(test)] if test.position & _HAS_PLACE else []
            words.append(f"T:{self._template(test.template)}")
        else:
            words = [_position(test), self.set(test.target)]
        for keyword, barrier in (("CBARRIER", test.careful_barrier), ("BARRIER", test.barrier)):
            if barrier:
                words += [keyword, self.set(barrier)]
        if test.link:
            words += ["LINK", self.test(test.link)]
        return "".join(chosen(test.position, _NEGATIONS)) + " ".join(words)

    def _template(self, key: int) -> str:
        if key not in self._templates:
            name = self._templates[key] = f"T{len(self._templates) + 1}"
            self.statements.append(f"TEMPLATE {name} = {self.test(key)} ;")
        return self._templates[key]


def _position(test: StoredTest) -> str:
    letters = "".join(chosen(test.position, _LETTERS)).replace("x", _JUMPS[test.jump])
    if "B" in letters:
        # A rule's options are added to all its positions, and a bag has no use for them.
        letters = re.sub("[DdI]", "", letters)
    offset = "" if test.position & _NO_OFFSET and not test.offset else str(test.offset)
    position = f"@{offset}{letters.replace('@', '')}" if "@" in letters else offset + letters
    if test.relation:
        position = f"r:{test.relation}"
    return f"{position}/{level_text(test.level)}" if test.level else position
