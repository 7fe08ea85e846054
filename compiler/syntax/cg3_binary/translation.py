"""A compiled CG-3 grammar as the text of a rule file.

Each rule stands on the line that it had in the source, so that traces and messages give the numbers
that CG-3 gives. The sets and templates come after the rules. If the source included other files,
their lines count from 1 again; each such part is then included too, under the name GRAMMAR@2.
"""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from urllib.parse import quote, unquote

from tagloom.compiler.syntax.cg3_binary.definitions import (
    Definitions,
    check_known,
    chosen,
    escaped,
    level_text,
)
from tagloom.compiler.syntax.cg3_binary.records import (
    StoredGrammar,
    StoredRule,
    UnreadableError,
    read_grammar,
)
from tagloom.runtime import files
from tagloom.runtime.cg.binaries import is_cg3_binary
from tagloom.runtime.errors import Location, TagloomError

# How each kind of rule is written up to its target, and the word that comes before its partners.
_KINDS = {
    15: ("ADD {tags} {beside}", ""),
    16: ("MAP {tags} {beside}", ""),
    17: ("REPLACE {tags} {excepted} {beside}", ""),
    18: ("SELECT", ""),
    19: ("REMOVE", ""),
    20: ("IFF", ""),
    21: ("APPEND {tags}", ""),
    22: ("SUBSTITUTE {old} {tags} {beside}", ""),
    27: ("JUMP {tags}", ""),
    28: ("REMVARIABLE {tags}", ""),
    29: ("SETVARIABLE {tags} {old}", ""),
    30: ("DELIMIT", ""),
    32: ("SETPARENT", "TO"),
    33: ("SETCHILD", "TO"),
    34: ("ADDRELATION {tags}", "TO"),
    35: ("SETRELATION {tags}", "TO"),
    36: ("REMRELATION {tags}", "TO"),
    37: ("ADDRELATIONS {tags} {old}", "TO"),
    38: ("SETRELATIONS {tags} {old}", "TO"),
    39: ("REMRELATIONS {tags} {old}", "TO"),
    42: ("MOVE {children}", "AFTER"),
    43: ("MOVE {children}", "BEFORE"),
    44: ("SWITCH", "WITH"),
    45: ("REMCOHORT", ""),
    47: ("UNMAP", ""),
    48: ("COPY {tags} {excepted} {beside}", ""),
    50: ("ADDCOHORT {tags} AFTER {children}", ""),
    51: ("ADDCOHORT {tags} BEFORE {children}", ""),
    53: ("EXTERNAL ONCE program", ""),
    54: ("EXTERNAL ALWAYS program", ""),
    59: ("SPLITCOHORT {tags}", ""),
    60: ("PROTECT", ""),
    61: ("UNPROTECT", ""),
    62: ("MERGECOHORTS {tags}", "WITH"),
    63: ("RESTORE {readings}", ""),
    64: ("WITH", ""),
    69: ("COPYCOHORT {tags} {excepted} {side} {children}", "TO"),
    70: ("REMPARENT", ""),
    71: ("SWITCHPARENT", ""),
}
_FLAGS = dict(
    enumerate(
        """NEAREST ALLOWLOOP DELAYED IMMEDIATE LOOKDELETED LOOKDELAYED UNSAFE SAFE REMEMBERX RESETX
        KEEPORDER VARYORDER ENCL_INNER ENCL_OUTER ENCL_FINAL ENCL_ANY ALLOWCROSS WITHCHILD NOCHILD
        ITERATE NOITERATE UNMAPLAST REVERSE SUB OUTPUT CAPTURE_UNIF REPEAT BEFORE AFTER IGNORED
        LOOKIGNORED NOMAPPED NOPARENT DETACH""".split()  # noqa: SIM905 (by bit, from 0)
    )
)
_MISTAKEN = {"NEAREST", "IMMEDIATE", "LOOKDELETED"}
"""CG-3 1.3.9 sets these bits, which make 25, where 1.6 sets bit 25."""
_HEADINGS = {-1: "BEFORE-SECTIONS", -2: "AFTER-SECTIONS", -3: "NULL-SECTION"}
_MAX_LINE = 10_000_000
_MAX_SECTION = 10_000


def text_of(path: files.Path) -> str | None:
    """The text of a compiled CG-3 grammar or of a part that it includes; else None."""
    folder, name = os.path.split(path)
    part = 1
    if not is_cg3_binary(path) and (match := re.fullmatch(r"(.+)@([1-9]\d{0,5})", name)):
        path, part = os.path.join(folder, unquote(match[1])), int(match[2])
    if not is_cg3_binary(path):
        return None
    parts = _parts(b"".join(files.arriving(path)), os.fspath(path))
    return parts[part - 1] if part <= len(parts) else None


@lru_cache(maxsize=1)
def _parts(data: bytes, path: str) -> list[str]:
    try:
        return _Translator(read_grammar(data)).parts(quote(os.path.basename(path)))
    except UnreadableError as error:
        reason = str(error)
    except (LookupError, ValueError, RecursionError):
        reason = "its parts do not fit together"
    cause = f"this compiled CG-3 grammar cannot be read, because {reason}; name its source"
    raise TagloomError(cause, Location(path))


class _Translator:
    def __init__(self, grammar: StoredGrammar) -> None:
        self._grammar, self._names = grammar, Definitions(grammar)
        self._by_hash = {tag.hash: tag for tag in grammar.tags}

    def parts(self, name: str) -> list[str]:
        parts = [[" ".join(self._settings())]]
        for line, text in self._rules():
            if not 0 < line <= _MAX_LINE:
                raise UnreadableError(f"a rule is on line {line}")
            if line < len(parts[-1]):
                parts.append([])
            lines = parts[-1]
            lines += [""] * (line - len(lines))
            lines[-1] += f" {text}" if lines[-1] else text
        parts[0] += [f"INCLUDE {name}@{part} ;" for part in range(2, len(parts) + 1)]
        parts[0] += ["", *self._delimiters(), *self._names.statements]
        return ["\n".join(lines) + "\n" for lines in parts]

    def _settings(self) -> Iterator[str]:
        grammar = self._grammar

        def tags(hashes: list[int] | tuple[int, int]) -> str:
            return " ".join(self._names.tag(self._by_hash[key]) for key in hashes)

        yield f"MAPPING-PREFIX = {escaped(grammar.prefix)} ;"
        if grammar.left_to_right:
            yield "SUBREADINGS = LTR ;"
        if grammar.is_ordered:
            yield "OPTIONS += ordered ;"
        for keyword, flags in zip(("CMDARGS", "CMDARGS-OVERRIDE"), grammar.arguments, strict=True):
            if flags:
                yield f"{keyword} += {' '.join(flags.split())} ;"
        if grammar.reopened:
            yield f"REOPEN-MAPPINGS = {tags(grammar.reopened)} ;"
        if grammar.parentheses:
            yield f"PARENTHESES = {' '.join(f'({tags(pair)})' for pair in grammar.parentheses)} ;"

    def _delimiters(self) -> Iterator[str]:
        for keyword, number in (
            ("DELIMITERS", self._grammar.delimiters),
            ("SOFT-DELIMITERS", self._grammar.soft_delimiters),
            ("TEXT-DELIMITERS", self._grammar.text_delimiters),
        ):
            if number:
                yield f"{keyword} = {' '.join(self._names.members(number))} ;"

    def _rules(self) -> Iterator[tuple[int, str]]:
        """Headings, anchors and rules, each with its line."""
        rules, anchors = self._grammar.rules, self._anchors()
        inner = {number for rule in rules for number in rule.block}
        section, opened = -1, 0
        for number, rule in enumerate(rules):
            if number in inner:
                continue
            if rule.section != section and rule.section < 0:
                yield rule.line, f"{_HEADINGS[rule.section]} ;"
            elif rule.section != section:
                if not opened <= rule.section < _MAX_SECTION:
                    raise UnreadableError("its sections are out of order")
                yield rule.line, " ".join(["SECTION ;"] * (rule.section + 1 - opened))
                opened = rule.section + 1
            section = rule.section
            while anchors and anchors[0][0] <= number:
                yield rule.line, f"ANCHOR {anchors.pop(0)[1]} ;"
            yield from self._statements(rule, is_inner=False)
        yield from ((rules[-1].line, f"ANCHOR {name} ;") for _, name in anchors)

    def _anchors(self) -> list[tuple[int, str]]:
        """Those that the rules' names do not imply. Only JUMP needs any."""
        rules = self._grammar.rules
        if not any(_KINDS.get(rule.kind, ("",))[0].startswith("JUMP") for rule in rules):
            return []
        implied = {(number, rule.name) for number, rule in enumerate(rules)}
        found = {(number, self._by_hash[key].text) for key, number in self._grammar.anchors}
        return sorted(pair for pair in found - implied if pair[1] not in ("START", "END"))

    def _statements(self, rule: StoredRule, is_inner: bool) -> Iterator[tuple[int, str]]:
        # A rule in a block has the block's mark in place of a word form.
        word = self._names.tag(self._grammar.tags[rule.word]) if rule.word and not is_inner else ""
        text = " ".join(filter(None, [word, *self._words(rule)]))
        if _KINDS[rule.kind][0] != "WITH":
            yield rule.line, f"{text} ;"
            return
        inside = [(rule.line, f"{text} {{")]
        for number in rule.block:
            inside += self._statements(self._grammar.rules[number], is_inner=True)
        yield from inside
        yield inside[-1][0], "} ;"

    def _words(self, rule: StoredRule) -> Iterator[str]:
        names = self._names
        if rule.kind not in _KINDS:
            raise UnreadableError(f"the rule on line {rule.line} is of an unknown kind")
        check_known(f"the rule on line {rule.line}", rule.flags, _FLAGS)
        pattern, joint = _KINDS[rule.kind]
        keyword, *slots = pattern.split()
        flags = chosen(rule.flags, _FLAGS)
        side = "BEFORE" if "BEFORE" in flags else "AFTER" if "AFTER" in flags else ""
        unwritten = {"BEFORE", "AFTER", "SUB", "CAPTURE_UNIF"}
        if _MISTAKEN.issubset(flags):
            unwritten |= _MISTAKEN
        if "UNMAPLAST" in flags:
            unwritten.add("UNSAFE")
        if keyword == "COPYCOHORT" and "REVERSE" in flags:
            joint = "FROM"
            unwritten.add("REVERSE")
        if "{children}" in slots:
            unwritten.add("WITHCHILD")

        yield f"{keyword}:{rule.name}" if rule.name else keyword
        yield from (flag for flag in flags if flag not in unwritten)
        yield f"SUB:{level_text(rule.level)}" if rule.level else ""
        for slot in slots:
            match slot:
                case "{tags}":
                    yield names.tag_list(rule.tags)
                case "{readings}":
                    yield names.set(rule.tags)
                case "{old}":
                    yield names.tag_list(rule.old)
                case "{excepted}":
                    yield f"EXCEPT {names.tag_list(rule.old)}" if rule.old else ""
                case "{beside}":
                    yield f"{side} {names.tag_list(rule.beside)}" if side and rule.beside else ""
                case "{children}":
                    yield f"WITHCHILD {names.set(rule.beside)}" if rule.beside else ""
                case "{side}":
                    yield side
                case _:
                    yield slot
        yield names.set(rule.target)
        yield "IF" if rule.tests else ""
        yield from (f"({names.test(test)})" for test in rule.tests)
        yield joint
        yield f"WITHCHILD {names.set(rule.partner_children)}" if rule.partner_children else ""
        yield from (f"({names.test(test)})" for test in rule.partners)
