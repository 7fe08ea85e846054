"""A file in the rule language to rule objects: its statements, included files and definitions."""

import os
from collections.abc import Collection, Iterator
from itertools import count

from lark import Token

from tagloom.compiler import syntax
from tagloom.compiler.cg.grammar import GrammarBuilder
from tagloom.compiler.cg.tags import ReadingTags
from tagloom.compiler.problems import Problems
from tagloom.compiler.rules import RuleFile
from tagloom.compiler.scope import Scope, Statement
from tagloom.compiler.sets import Node, Sets
from tagloom.compiler.syntax import children, first_token
from tagloom.compiler.tags import Tags
from tagloom.compiler.transformations import Transformations
from tagloom.runtime.files import read_text

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 1000
_DEFINITIONS = ("list_definition", "set_definition")
_MAGIC_SETS = {"DELIMITERS": "_S_DELIMITERS_", "SOFT-DELIMITERS": "_S_SOFT_DELIMITERS_"}


def parse(text: str, file: str, tagset: Collection[str] | None = None) -> RuleFile:
    """With a model's `tagset` its tags can stand as sets. Without, only in transformations."""
    problems = Problems(file, text)
    found = _trees(text, (file,), problems, count(1), static=False)
    statements = [Statement(*pair, number) for number, pair in enumerate(found)]
    kinds = {statement.tree.data for statement in statements}
    has_grammar = bool(kinds - {*_DEFINITIONS, "transformation", "nothing"})

    scope = Scope()
    tagged = Sets(scope, Tags(scope, tagset), unifies=False)
    readings = ReadingTags(scope)
    analysed = Sets(scope, readings if tagset is None else Tags(scope, tagset), unifies=True)
    sets = analysed if has_grammar else tagged
    grammar = GrammarBuilder(scope, analysed, readings, statements, in_model=tagset is not None)
    repeats = _define(statements, scope)

    transformations = []
    for statement in statements:
        tree = statement.tree
        with problems.noting(), scope.reading(statement):
            if tree.data == "transformation":
                transformations.append(Transformations(scope, tagged).rule(tree))
            elif tree.data in _DEFINITIONS:
                sets.defined(statement, first_token(tree))
                if statement in repeats:
                    _check_repeat(repeats[statement], sets, scope, has_grammar)
            else:
                grammar.read(tree)
    problems.check()
    return RuleFile(tuple(transformations), grammar.finish() if has_grammar else None)


def _trees(
    text: str, files: tuple[str, ...], problems: Problems, included: Iterator[int], static: bool
) -> Iterator[tuple[Node, Problems]]:
    """`files` are this one and those that include it. A `static` file gives no rules."""
    for tree in syntax.statements(text, problems):
        if tree.data != "include":
            if not (static and tree.data in ("constraint", "transformation", "heading")):
                yield tree, problems
            continue
        tokens, _ = children(tree)
        name = tokens["PATH"]
        path = os.path.join(
            os.path.dirname(files[-1]), os.path.expanduser(os.path.expandvars(name))
        )
        with problems.noting():
            if os.path.realpath(path) in map(os.path.realpath, files):
                raise problems.error(f"{name} includes itself", name)
            if len(files) > MAX_INCLUDE_DEPTH or next(included) > MAX_INCLUDES:
                limits = f"{MAX_INCLUDE_DEPTH} deep and {MAX_INCLUDES:,} times"
                raise problems.error(f"files can be included {limits} at most", name)
            if not os.path.isfile(path):
                raise problems.error(f"there is no file {path} to include", name)
            inner = read_text(path)
            is_static = static or "STATIC" in tokens
            within = Problems(path, inner, problems)
            yield from _trees(inner, (*files, path), within, included, is_static)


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
        raise scope.error(cause, name)
    scope.warn(cause, name)
