"""A file in the rule language to rule objects: its statements, included files and definitions."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from lark import Token

from tagloom.compiler.rules import ChunkPattern, RuleFile, Transformation, chunk_tags
from tagloom.compiler.syntax import trees
from tagloom.compiler.syntax.cg3_binary import translation
from tagloom.compiler.syntax.chunk_patterns import read_pattern
from tagloom.compiler.syntax.diagnostics import Findings, Problems
from tagloom.compiler.syntax.grammar import GrammarBuilder
from tagloom.compiler.syntax.reading_tags import ReadingTags
from tagloom.compiler.syntax.scope import Scope, Statement
from tagloom.compiler.syntax.sets import Node, Sets
from tagloom.compiler.syntax.token_tags import NO_COLUMN, Tags, Tagset, Values, given_of
from tagloom.compiler.syntax.transformations import Transformations, is_addition
from tagloom.compiler.syntax.trees import children, first_token
from tagloom.runtime.files import read_text

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 1000
_DEFINITIONS = ("list_definition", "set_definition")
_RULES = ("constraint", "transformation", "pattern", "heading", "anchor", "block_end")
_MAGIC_SETS = {
    "DELIMITERS": "_S_DELIMITERS_",
    "SOFT-DELIMITERS": "_S_SOFT_DELIMITERS_",
    "TEXT-DELIMITERS": "_S_TEXT_DELIMITERS_",
}


Opener = Callable[[str], str | None]
"""The text of an included file, or None if there is no such file."""


@dataclass(frozen=True)
class Outline:
    """As much of a file as could be read, with what is wrong and what each name stands for."""

    rules: RuleFile
    findings: Findings
    scope: Scope

    def checked(self) -> RuleFile:
        self.findings.check()
        return replace(self.rules, texts=tuple(self.findings.texts))


def from_disk(path: str) -> str | None:
    return translation.text_of(path) or (read_text(path) if os.path.isfile(path) else None)


def parse(text: str, file: str, tagset: Collection[str] | None = None) -> RuleFile:
    """With a model's `tagset` its tags can stand as sets. Without, only in transformations."""
    return outline(text, file, tagset).checked()


def outline(
    text: str, file: str, tagset: Collection[str] | None = None, opener: Opener = from_disk
) -> Outline:
    found = _outline(_Reader(opener, strict=False), text, file, tagset)
    if found.findings.errors and found.findings.warnings:
        # A list that has taken in the next statement may be the cause.
        return _outline(_Reader(opener, strict=True), text, file, tagset)
    return found


def _outline(reader: "_Reader", text: str, file: str, tagset: Collection[str] | None) -> Outline:
    found = reader.trees(text, (file,), static=False)
    statements = [Statement(*pair, number) for number, pair in enumerate(found)]
    kinds = {statement.tree.data for statement in statements}
    has_grammar = bool(kinds - {*_DEFINITIONS, "transformation", "pattern", "nothing", "broken"})

    if isinstance(tagset, Tagset):
        labels = (first_token(s.tree) for s in statements if s.tree.data == "pattern")
        tagset.update(tag for label in labels for tag in chunk_tags(label))

    scope = Scope(in_model=tagset is not None)
    tagged = Sets(scope, Tags(scope, tagset), unifies=False)
    readings = ReadingTags(scope, lambda name: analysed.set(Node("name", [name])))
    analysed: Sets = Sets(scope, readings if tagset is None else Tags(scope, tagset), unifies=True)
    sets = analysed if has_grammar else tagged
    grammar = GrammarBuilder(scope, analysed, readings)
    repeats = _define(statements, scope)

    transformations: list[Transformation] = []
    additions: list[Transformation] = []
    patterns: list[ChunkPattern] = []
    values = Sets(scope, Values(scope, tagset), unifies=False)
    for statement in statements:
        tree = statement.tree
        with statement.problems.noting(), scope.reading(statement):
            if tree.data == "transformation":
                rule = Transformations(scope, tagged).rule(tree)
                (additions if is_addition(tree) else transformations).append(rule)
            elif tree.data == "pattern":
                _check_pattern(first_token(tree), scope, tagset, has_grammar)
                patterns.append(read_pattern(tree, scope, values))
            elif tree.data in _DEFINITIONS:
                sets.defined(statement, first_token(tree))
                if statement in repeats:
                    _check_repeat(repeats[statement], sets, scope, has_grammar)
            else:
                grammar.read(tree)
    rules = RuleFile(tuple(transformations), grammar.finish() if has_grammar else None)
    rules = replace(rules, patterns=tuple(patterns), additions=tuple(additions))
    return Outline(rules, reader.findings, scope)


def _check_pattern(
    label: Token, scope: Scope, tagset: Collection[str] | None, has_grammar: bool
) -> None:
    """Where no pattern can run, it is more likely a set without its keyword."""
    hint = f"for a set, write LIST {label} = …"
    if given_of(tagset) is None:
        raise scope.error(f"this is a pattern, and {NO_COLUMN}, or {hint}", label)
    if tagset is None and has_grammar:
        raise scope.error(f"a pattern cannot run on an analyser's stream; {hint}", label)


class _Reader:
    def __init__(self, opener: Opener, strict: bool) -> None:
        self._opener, self._strict, self.findings = opener, strict, Findings()

    def trees(
        self, text: str, files: tuple[str, ...], static: bool
    ) -> Iterator[tuple[Node, Problems]]:
        """`files` are this one and those that include it. A `static` file gives no rules."""
        problems = Problems(files[-1], text, self.findings)
        for tree in trees.statements(text, problems, self._strict):
            if tree.data != "include":
                if not (static and tree.data in _RULES):
                    yield tree, problems
                continue
            tokens, _ = children(tree)
            name = tokens["PATH"]
            path = os.path.join(
                os.path.dirname(files[-1]), os.path.expanduser(os.path.expandvars(name))
            )
            with problems.noting():
                if "\0" in path:
                    raise problems.error("a file's name cannot hold a NUL", name)
                if os.path.realpath(path) in map(os.path.realpath, files):
                    raise problems.error(f"{name} includes itself", name)
                if len(files) > MAX_INCLUDE_DEPTH or len(self.findings.texts) > MAX_INCLUDES:
                    limits = f"{MAX_INCLUDE_DEPTH} deep and {MAX_INCLUDES:,} times"
                    raise problems.error(f"files can be included {limits} at most", name)
                self.findings.includes[problems.place(name)] = path
                if (inner := self._opener(path)) is None:
                    raise problems.error(f"there is no file {path} to include", name)
                yield from self.trees(inner, (*files, path), static or "STATIC" in tokens)


def _define(statements: list[Statement], scope: Scope) -> dict[Statement, Statement]:
    """Enter the definitions. Returns those that repeat a name, each with the one before."""
    current: dict[str, Statement] = {}
    repeats = {}

    def enter(name: str, statement: Statement) -> None:
        scope.definitions.setdefault(name, []).append(statement)
        current[name] = statement

    for statement in statements:
        tokens, trees = children(statement.tree)
        keyword = tokens.get("SETTING", "").upper()
        if statement.tree.data in _DEFINITIONS:
            name = str(tokens["NAME"])
            if name in current and "EXTEND" not in tokens:
                repeats[statement] = current[name]
            enter(name, statement)
        elif statement.tree.data == "template":
            scope.templates.setdefault(str(tokens["NAME"]), statement)
        elif statement.tree.data == "broken":
            # Its uses are no further errors.
            first, name, sign, *_ = [*map(str, statement.tree.children), "", ""]
            if first.upper() == "TEMPLATE":
                scope.templates.setdefault(name, statement)
            elif first.upper() in ("LIST", "SET") or sign == "=":
                scope.definitions.setdefault(name.partition("=")[0], [statement])
        elif keyword in _MAGIC_SETS:
            enter(_MAGIC_SETS[keyword], statement)
        elif keyword == "UNDEF-SETS":
            for tag in trees[0].children:
                current.pop(first_token(tag), None)
        elif keyword in ("LIST-TAGS", "STRICT-TAGS"):
            for tag in trees[0].children:
                implied = Statement(Node("implied", [tag]), statement.problems, statement.number)
                scope.definitions.setdefault(str(first_token(tag)), [implied])
    return repeats


def _check_repeat(earlier: Statement, sets: Sets, scope: Scope, is_lenient: bool) -> None:
    """CG-3 lets a SET that only renames another take a name over, so published grammars do that."""
    later = scope.statement
    name: Token = first_token(later.tree)
    if sets.defined(later, name).is_like(sets.defined(earlier, name)):
        return
    line = first_token(earlier.tree).line
    cause = f"the set {name} is already defined differently, on line {line}"
    if not (is_lenient and later.tree.children[-1].data in ("name", "composite")):
        raise scope.error(f"{cause}; rename one, or add to it with +=", name)
    scope.warn(cause, name)
