"""The tree of a transformation to its rule object."""

import re

from tagloom.compiler.rules import (
    MAX_DISTANCE,
    AllOf,
    Alternatives,
    Context,
    Negate,
    Tag,
    Test,
    Transformation,
)
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.sets import Sets, one
from tagloom.compiler.syntax.trees import children
from tagloom.runtime.errors import suggest

_POSITION = re.compile(r"([-+]?\d{1,9})(?:\.\.([-+]?\d{1,9}))?C?")


def is_addition(tree: Node) -> bool:
    return children(tree)[0]["ARROW"].startswith("+")


class Transformations:
    def __init__(self, scope: Scope, sets: Sets) -> None:
        self._scope, self._sets = scope, sets

    def rule(self, tree: Node) -> Transformation:
        tokens, (source, target, *tests) = children(tree)
        sets = [Node("tag", [c]) if isinstance(c, Token) else c for c in source.children]
        name = target.token()
        tag = self._sets.set(Node("tag" if name.type == "QUOTED" else "name", [name]))
        if not isinstance(tag, Tag):
            raise self._scope.error(f"a rule gives one tag, and {name} is not a tag", name)
        if "IMMEDIATE" in tokens and is_addition(tree):
            cause = "+> changes no tag, so IMMEDIATE would make no difference; remove it"
            raise self._scope.error(cause, tokens["IMMEDIATE"])
        return Transformation(
            one(AllOf, [self._sets.set(members) for members in sets]),
            tag.name,
            tuple(self._test(test, (0, 0)) for test in tests),
            immediate="IMMEDIATE" in tokens,
            name=tokens["ARROW"].partition(":")[2],
            location=self._scope.place(tree.token()),
        )

    def _test(self, tree: Node, origins: tuple[int, int]) -> Test:
        """`origins` are the first and the last offset that this test may be counted from."""
        error = self._scope.error
        tokens, (head, *linked) = children(tree)
        if word := tokens.get("QUANTIFIER"):
            raise error(f"{word} is not supported in a transformation", word)
        test: Test
        if word := tokens.get("QUANTIFIER"):
            raise error(f"{word.upper()} is not supported in a transformation", word)
        if head.data == "context":
            position, members, *barrier = head.children
            first, last = self._position(position)
            if barrier:
                raise error(f"{barrier[0]} is not supported in a transformation", barrier[0])
            origins = origins[0] + first, origins[1] + last
            if max(map(abs, origins)) > MAX_DISTANCE:
                raise error(f"a test may look {MAX_DISTANCE} tokens away at most", position)
            link = self._test(linked[0], origins) if linked else None
            if link and "NOT" in tokens and first < last:
                raise error("after NOT and a range there is no place to LINK from", position)
            test = Context(first, last, self._sets.set(members), "NOT" in tokens, link)
        elif head.data == "alternatives" and not linked and "NOT" not in tokens:
            options = tuple(self._test(option, origins) for option in head.children)
            test = options[0] if len(options) == 1 else Alternatives(options)
        else:
            cause = "templates, and NOT or LINK with alternatives, are not supported"
            raise error(f"{cause} in a transformation", head.token())
        return Negate(test) if "NEGATE" in tokens else test

    def _position(self, token: Token) -> tuple[int, int]:
        error = self._scope.error
        match = _POSITION.fullmatch(token)
        if not match and "*" in token and token != "*":
            cause = f"the scan {token} has no end, and is not supported in a transformation"
            raise error(f"{cause}; use a range such as 1..3", token)
        if not match:
            hint = suggest(token, ("NOT", "NEGATE"))
            raise error(f"expected a position such as -1 or 1..3, not {token}{hint}", token)
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise error(f"a range goes from left to right; write {last}..{first}", token)
        return first, last
