"""The trees of a constraint's tests to rule objects."""

import re
from dataclasses import replace
from typing import Any

from tagloom.compiler.rules import (
    MAX_DISTANCE,
    AllOf,
    Alternatives,
    AnyOf,
    AnyToken,
    Context,
    Negate,
    Set,
    TemplateRef,
    Test,
    Without,
)
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.sets import Sets, one
from tagloom.compiler.syntax.trees import children
from tagloom.runtime.cg.codes import CONTEXT_SHIFT, Modifier
from tagloom.runtime.cg.tag_patterns import Match, Pattern
from tagloom.runtime.errors import suggest

_LETTERS = {
    "C": Modifier.CAREFUL,
    "@": Modifier.ABSOLUTE,
    "<": Modifier.SPAN_LEFT,
    ">": Modifier.SPAN_RIGHT,
    "W": Modifier.SPAN_LEFT | Modifier.SPAN_RIGHT,
    "S": Modifier.SELF,
    "N": Modifier.NO_BARRIER,
    "O": Modifier.SET_ORIGIN,
    "o": Modifier.PASS_ORIGIN,
    "X": Modifier.SET_MARK,
    "x": Modifier.FROM_MARK,
}
_STREAM_LETTERS = {
    "A": Modifier.SET_ATTACH,
    "w": Modifier.SET_WITH,
    "D": Modifier.LOOK_DELETED,
    "d": Modifier.LOOK_DELAYED,
    "I": Modifier.LOOK_IGNORED,
    "T": Modifier.ACTIVE,
    "t": Modifier.INACTIVE,
    "B": Modifier.BAG,
    "L": Modifier.LEFT_PAREN,
    "R": Modifier.RIGHT_PAREN,
}
_SCANS = Modifier.SCAN_FIRST | Modifier.SCAN_ALL
_AMONG = Modifier.ACTIVE | Modifier.INACTIVE
_JUMPS = {"M": Modifier.FROM_MARK, "T": Modifier.FROM_TARGET, "A": Modifier.FROM_ATTACH}
_JUMPS |= {f"C{n}": Modifier(n << CONTEXT_SHIFT) for n in range(1, 10)}
_JUMP = re.compile(r"j([MTA]|C[1-9])")
_DEPENDENCY_LETTERS = "pcslr"
_KNOWN_LETTERS = {*"-+*f?", *_LETTERS, *_STREAM_LETTERS, *_DEPENDENCY_LETTERS}
_IS_PLAIN = re.compile(r"[-*A-Z]*\d*[-*A-Z]*(/-?\d+)?")
"""A position that cannot get a warning, or depend on where it stands."""
_DIGITS_APART = re.compile(r"([^\d/]*\d+)([-*@<>A-Za-z]+)(\d+)(.*)")
_POSITION = re.compile(r"([-+*@<>?A-Za-z]*)(\d{0,9})(?:\.\.([-+]?\d{1,9}))?([-*@<>A-Za-z]*)(/.*)?")


def level(text: str, at: Token, scope: Scope) -> int | None:
    match = re.fullmatch(r"(\*|-?\d{1,9}(?!\d))?(\D.*)?", text)
    if not match or (scope.in_model and (not match[1] or (match[2] or ":")[0] != ":")):
        raise scope.error(f"a sub-reading is a number or *, not {text}", at)
    if match[1] and match[2] and match[2][0] == ":":
        scope.warn("a rule's name follows its keyword; here it has no effect", at)
    elif match[2] or not match[1]:
        scope.warn(f"a sub-reading is a number or *, so this is read as {match[1] or 0}", at)
    return None if match[1] == "*" else int(match[1] or 0)


class Contexts:
    def __init__(self, scope: Scope, sets: Sets) -> None:
        self._scope, self._sets = scope, sets
        self._positions: dict[tuple[str, Modifier, bool], Context] = {}
        self.self_no_barrier = False
        self.looks = Modifier.NONE
        """What the LOOK options of the rule that is being read add to each of its positions."""

    def test(self, tree: Node) -> Test:
        return self._sets.memo.meaning(tree, self._test, int(self.looks))

    def _test(self, tree: Node) -> Test:
        tokens, (head, *linked) = children(tree)
        link = self.test(linked[0]) if linked else None
        has_not, has_negate = "NOT" in tokens, "NEGATE" in tokens
        if head.data == "context":
            test = self._context(head, has_not, link)
        elif has_not and not self._scope.in_model:
            test = self._not(self._template(head, link), link, tokens["NOT"])
        else:
            test, has_negate = self._template(head, link), has_negate != has_not
        if word := tokens.get("QUANTIFIER"):
            test = self._quantified(test, word)
        return Negate(test) if has_negate else test

    def _not(self, template: Test, link: Test | None, word: Token) -> Test:
        """What CG-3 makes of NOT before a sequence, a template or alternatives."""
        if isinstance(template, Context):
            return replace(template, negated=True)
        effect = "has no effect here" if link else "makes this test always true"
        self._scope.warn(f"{word} {effect}, as in CG-3; write NEGATE", word)
        return template if link else _always(template)

    def _quantified(self, test: Test, word: Token) -> Test:
        """ALL and NONE are meant for dependencies. This is what CG-3 makes of them elsewhere."""
        if not isinstance(test, Context) or (test.modifiers & _SCANS and not test.first):
            self._scope.warn(f"{word} has no effect on this test", word)
            return test
        once = replace(test, modifiers=test.modifiers & ~_SCANS, barrier=None, careful_barrier=None)
        if test.negated and not test.link:
            self._scope.warn(f"{word} NOT makes this test always true, as in CG-3", word)
            return _always(once if word.upper() == "ALL" else test)
        if word.upper() == "ALL":
            if test.negated and test.modifiers & _SCANS:
                cause = "a LINK from a scan after ALL NOT is not supported; use NOT or NEGATE"
                raise self._scope.error(cause, word)
            return once
        if test.link:
            raise self._scope.error("nothing can be linked from NONE; use NOT or NEGATE", word)
        # Where the position does not exist, NONE fails too.
        where = once.modifiers & ~(Modifier.CAREFUL | Modifier.SELF | _AMONG)
        missing = Context(test.first, test.last, AnyToken(), negated=True, modifiers=where)
        return Negate(Alternatives((test, missing)))

    def _template(self, head: Node, link: Test | None) -> Test:
        tokens, trees = children(head)
        if head.data == "alternatives":
            return Alternatives(tuple(map(self.test, trees)), link)
        if head.data == "sequence":
            if len(trees) > MAX_DISTANCE:
                cause = f"a sequence has {MAX_DISTANCE} sets at most"
                raise self._scope.error(cause, head.token())
            for members in reversed(trees):
                link = Context(1, 1, self._sets.set(members), link=link, modifiers=self.looks)
            assert link
            return link
        name = tokens["TEMPLATE_NAME"]
        if not self._scope.uses_template(name[2:]):
            hint = suggest(name[2:], list(self._scope.templates))
            raise self._scope.error(f"there is no template {name[2:]}{hint}", name)
        position = tokens.get("POSITION")
        place = self._position(position) if position else None
        if place and place.first != place.last:
            raise self._scope.error("a template takes one position", tokens["POSITION"])
        if words := head.children[1 + bool(position) :]:
            self._scope.needs_stream("a barrier on a template", words[0])
            barrier, careful = self._barriers(words, place, position or name)
            place = place and replace(place, barrier=barrier, careful_barrier=careful)
        return Alternatives((TemplateRef(name[2:]),), link, place)

    def _barriers(
        self, words: list[Any], place: Context | None, position: Token
    ) -> tuple[Set | None, Set | None]:
        found: dict[str, Set] = {}
        for keyword, barrier in zip(words[::2], words[1::2], strict=True):
            if keyword.upper() in found:
                raise self._scope.error(f"a test has one {keyword}; join the sets with OR", keyword)
            if not (place and place.modifiers & _SCANS):
                self._scope.warn(f"{keyword} has no effect, because {position} is no scan", keyword)
            found[keyword.upper()] = self._sets.set(barrier)
        return found.get("BARRIER"), found.get("CBARRIER")

    def _context(self, head: Node, negated: bool, link: Test | None) -> Test:
        position, members, *barriers = head.children
        place = self._position(position)
        context = Context(
            place.first,
            place.last,
            self._sets.set(members),
            negated,
            link,
            place.modifiers,
            place.level,
            *(self._barriers(barriers, place, position) if barriers else (None, None)),
        )
        if context.first < context.last:
            if link and negated:
                cause = "after NOT and a range there is no place to LINK from"
                raise self._scope.error(cause, position)
            span = range(context.first, context.last + 1)
            anywhere = Alternatives(
                tuple(replace(context, first=n, last=n, negated=False) for n in span)
            )
            return Negate(anywhere) if negated else anywhere
        if "f" not in position.partition("/")[0]:
            return context
        careful = context.modifiers | Modifier.CAREFUL
        return Alternatives(
            (context, replace(context, set=_unweighted(context.set), modifiers=careful))
        )

    def _position(self, token: Token) -> Context:
        """A position, as a test that any cohort passes. A grammar has few, each used often."""
        key = (str(token), self.looks, self.self_no_barrier)
        if not (position := self._positions.get(key)):
            position = self._new_position(token)
            if _IS_PLAIN.fullmatch(token):
                self._positions[key] = position
        return position

    def _new_position(self, token: Token) -> Context:
        error = self._scope.error
        if "?" in token:
            self._scope.trail.spoil()
            if self._scope.statement.tree.data != "template":
                raise error("the position ? is for a template that is used with a position", token)
        if "r:" in token:
            raise error(f"{token} is not supported (relations)", token)
        jump = _JUMP.search(token)
        text = _JUMP.sub("", token, 1) if jump else str(token)
        if (apart := _DIGITS_APART.fullmatch(text)) and not self._scope.in_model:
            text = apart[1] + apart[3] + apart[2] + apart[4]
            self._scope.warn(f"the digits of a position are one number, so this is {text}", token)
        match = _POSITION.fullmatch(text)
        letters = match[1] + match[4] if match else ""
        if not match or not _KNOWN_LETTERS.issuperset(letters):
            hint = suggest(token, ("NOT", "NEGATE"))
            raise error(f"expected a position such as -1, 1C or 1*, not {token}{hint}", token)

        modifiers = _JUMPS[jump[1]] if jump else Modifier.NONE
        if modifiers & ~Modifier.FROM_MARK:
            self._scope.needs_stream("the position j", token)
        for letter in letters:
            if letter in _DEPENDENCY_LETTERS:
                cause = f"the {letter} in the position {token} is not supported (dependencies)"
                raise error(cause, token)
            if letter in _STREAM_LETTERS:
                self._scope.needs_stream(f"the position {letter}", token)
            modifiers |= _LETTERS.get(letter) or _STREAM_LETTERS.get(letter, Modifier.NONE)
        if "*" in letters:
            modifiers |= Modifier.SCAN_ALL if "**" in text else Modifier.SCAN_FIRST
        if self.self_no_barrier and Modifier.SELF in modifiers:
            modifiers ^= Modifier.NO_BARRIER
        if self._scope.in_model and set(letters) & set("<>W"):
            raise error(
                "spanning windows is not supported in a model, which tags by sentence", token
            )
        first = int(match[2] or 0) * (-1 if "-" in letters else 1)
        last = int(match[3] or first)
        if not first <= last <= first + 2 * MAX_DISTANCE:
            raise error(f"a range goes from left to right, over {2 * MAX_DISTANCE} at most", token)
        if match[3] and modifiers & ~Modifier.CAREFUL:
            raise error("a range takes no modifier but C", token)
        if "B" in letters and (match[2] or match[5] or jump or set(letters) - set("B<>W")):
            raise error("the position B takes nothing but <, > or W", token)
        if set(letters) & set("LR") and (match[2] or "*" in letters or jump):
            raise error("the positions L and R take no number, scan or jump", token)
        depth = level(match[5][1:], token, self._scope) if match[5] else 0
        return Context(first, last, AnyToken(), modifiers=modifiers | self.looks, level=depth)


def _always(test: Test) -> Test:
    """The test is still tried, because it may set a mark or capture a group."""
    return Alternatives((test, Context(0, 0, AnyToken())))


def _unweighted(members: Set) -> Set:
    """The set without its numeric tags."""
    match members:
        case Pattern(Match.NUMBER | Match.EXTREME):
            return AnyToken()
        case AnyOf() | AllOf():
            return one(type(members), [_unweighted(member) for member in members.members])
        case Without(kept, removed):
            return Without(_unweighted(kept), _unweighted(removed))
    return members
