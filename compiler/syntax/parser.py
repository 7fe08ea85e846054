"""A file in the rule language to rule objects: its statements, included files and definitions."""

import gc
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tagloom.compiler.rules import (
    ChunkPattern,
    ConstraintGrammar,
    RuleFile,
    Transformation,
    chunk_tags,
)
from tagloom.compiler.syntax import trees
from tagloom.compiler.syntax.chunk_patterns import read_pattern
from tagloom.compiler.syntax.diagnostics import Findings, Problems
from tagloom.compiler.syntax.grammar import GrammarBuilder
from tagloom.compiler.syntax.memory import Memory, remembering
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.reading_tags import ReadingTags
from tagloom.compiler.syntax.scope import Scope, Statement
from tagloom.compiler.syntax.sets import Sets
from tagloom.compiler.syntax.token_tags import NO_COLUMN, Tags, Tagset, Values, given_of
from tagloom.compiler.syntax.transformations import Transformations, is_addition
from tagloom.compiler.syntax.trees import Manner, children, unescape
from tagloom.runtime.cg.binaries import is_cg3_binary
from tagloom.runtime.files import Path, read_text

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 1000
_NO_RULES = ConstraintGrammar()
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


def translated(path: Path) -> str | None:
    """The text of one of CG-3's compiled grammars, or of a part of one, which is named FILE@2."""
    if not (is_cg3_binary(path) or "@" in os.path.basename(path)):
        return None
    from tagloom.compiler.syntax.cg3_binary import translation

    return translation.text_of(path)


def from_disk(path: str) -> str | None:
    return translated(path) or (read_text(path) if os.path.isfile(path) else None)


def parse(text: str, file: str, tagset: Collection[str] | None = None) -> RuleFile:
    """With a model's `tagset` its tags can stand as sets. Without, only in transformations."""
    return outline(text, file, tagset).checked()


def outline(
    text: str, file: str, tagset: Collection[str] | None = None, opener: Opener = from_disk
) -> Outline:
    """Only a grammar for an analyser's stream is read as leniently as CG-3 reads it."""
    opened: dict[str, str | None] = {}

    def opening(path: str) -> str | None:
        opened[path] = opener(path)
        return opened[path]

    def reopening(path: str) -> str | None:
        return opened[path] if path in opened else opener(path)

    def again(manner: Manner, as_grammar: bool = False) -> Outline:
        return _outline(_Reader(reopening, manner, memory), text, file, tagset, as_grammar)

    manner = Manner(as_cg3=tagset is None)
    with no_collections(), remembering(text) as memory:
        found = _outline(_Reader(opening, manner, memory), text, file, tagset, as_grammar=False)
        rules, findings = found.rules, found.findings
        if manner.as_cg3 and not rules.grammar and (findings.errors or findings.warnings):
            has_only_sets = not (rules.transformations or rules.additions or rules.patterns)
            if findings.errors and has_only_sets:
                # They may be meant for a grammar to include.
                included = again(manner, as_grammar=True)
                if not included.findings.errors and included.rules == RuleFile((), _NO_RULES):
                    return included
            manner = Manner()
            found = again(manner)
        has_faults = any("not supported" not in e.cause for e in found.findings.errors.values())
        if has_faults and any(cause == trees.SWALLOWED for _, cause in found.findings.warnings):
            # A list that has taken in the next statement may be the cause.
            return again(manner._replace(ends_lists=True))
    return found


@contextmanager
def no_collections() -> Iterator[None]:
    """A large grammar is millions of objects, all in use, which the collector would walk often."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _outline(
    reader: "_Reader", text: str, file: str, tagset: Collection[str] | None, as_grammar: bool
) -> Outline:
    found = reader.trees(text, (file,), static=False)
    statements = [Statement(*pair, number) for number, pair in enumerate(found)]
    kinds = {statement.tree.data for statement in statements}
    others = kinds - {*_DEFINITIONS, "transformation", "pattern", "nothing", "broken"}
    has_grammar = as_grammar or bool(others)

    if isinstance(tagset, Tagset):
        labels = (s.tree.token() for s in statements if s.tree.data == "pattern")
        tagset.update(tag for label in labels for tag in chunk_tags(label))

    scope = Scope(statements, in_model=tagset is not None)
    tagged = Sets(scope, Tags(scope, tagset), unifies=False)
    readings = ReadingTags(scope, lambda name: analysed.set(Node("name", [name])))
    if tagset is None:
        analysed = Sets(scope, readings, unifies=True, known=reader.memory.meanings)
    else:
        analysed = Sets(scope, Tags(scope, tagset), unifies=True)
    sets = analysed if has_grammar else tagged
    grammar = GrammarBuilder(scope, analysed, readings)
    repeats = _define(statements, scope, keeps_aliases=has_grammar and tagset is None)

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
                _check_pattern(tree.token(), scope, tagset, has_grammar)
                patterns.append(read_pattern(tree, scope, values))
            elif tree.data in _DEFINITIONS:
                sets.defined(statement, tree.token())
                if statement in repeats:
                    _check_repeat(repeats[statement], sets, scope, has_grammar)
            else:
                grammar.read(tree)
    reader.memory.met.update(first.tree.shape for first, *_ in scope.definitions.values())
    reader.memory.learned += analysed.memo.learned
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
    def __init__(self, opener: Opener, manner: Manner, memory: Memory) -> None:
        self._opener, self._manner, self.memory, self.findings = opener, manner, memory, Findings()

    def trees(
        self, text: str, files: tuple[str, ...], static: bool
    ) -> Iterator[tuple[Node, Problems]]:
        """`files` are this one and those that include it. A `static` file gives no rules."""
        problems = Problems(files[-1], text, self.findings)
        known = self.memory.statements[self._manner.as_cg3]
        for tree in trees.statements(problems, self._manner, self.memory.parser, known):
            self.memory.met.add(tree.shape)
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


def _define(
    statements: list[Statement], scope: Scope, keeps_aliases: bool
) -> dict[Statement, Statement]:
    """Enter the definitions. Returns those that repeat a name, each with the one before."""
    current: dict[str, Statement] = {}
    repeats = {}

    def enter(name: str, statement: Statement) -> None:
        scope.definitions.setdefault(name, []).append(statement)
        current[name] = statement

    for statement in statements:
        if statement.tree.data == "anchor":
            label = statement.tree.token()
            scope.anchors.setdefault(unescape(label), statement.problems.place(label))
        if statement.tree.data in _RULES:
            continue
        tokens, trees = children(statement.tree)
        keyword = tokens.get("SETTING", "").upper()
        if statement.tree.data in _DEFINITIONS:
            name = str(statement.tree.token())
            earlier = current.get(name) if "EXTEND" not in tokens else None
            if earlier:
                repeats[statement] = earlier
            if not (earlier and _is_alias(earlier)) or _is_alias(statement):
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
                earlier = current.get(name := str(tag.token()))
                if earlier and not (keeps_aliases and _is_alias(earlier)):
                    del current[name]
        elif keyword in ("LIST-TAGS", "STRICT-TAGS"):
            for tag in trees[0].children:
                tree = Node("implied", [tag], tag.shape)
                implied = Statement(tree, statement.problems, statement.number)
                scope.definitions.setdefault(str(tag.token()), [implied])
    return repeats


def _is_alias(definition: Statement) -> bool:
    """Whether a SET only gives another name to one set, be that inline or made by \\, ∆ or ∩."""
    tree = definition.tree
    return tree.data == "set_definition" and tree.kind(-1) not in ("set", "product")


def _check_repeat(earlier: Statement, sets: Sets, scope: Scope, is_lenient: bool) -> None:
    """In CG-3 an alias takes a name over, and only another alias can take it back."""
    later = scope.statement
    name: Token = later.tree.token()
    if sets.defined(later, name).is_like(sets.defined(earlier, name)):
        return
    line = earlier.tree.token().line
    cause = f"the set {name} is already defined differently, on line {line}"
    if not (is_lenient and (_is_alias(later) or _is_alias(earlier))):
        raise scope.error(f"{cause}; rename one, or add to it with +=", name)
    scope.warn(cause if _is_alias(later) else f"{cause}, and that definition stays", name)
