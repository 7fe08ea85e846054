"""What a tag in a rule means on an analyser's stream, where word and base forms are tags too."""

import re

from lark import Token

from tagloom.compiler.rules import AnyToken, Set, Tag, Variable
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.trees import unescape
from tagloom.runtime.cg.tag_patterns import Match, Pattern, matcher, pattern_of
from tagloom.runtime.errors import suggest

_MAGIC = re.compile(r"_(TARGET|MARK|ATTACHTO|SAME_BASIC|LEFT|RIGHT|PAREN|ENCL|C\d)_")
_MODIFIED = re.compile(r'(".*"|<.*>|/.*/)([rivl]{1,3})', re.S)


class ReadingTags:
    """`allowed` are the STRICT-TAGS so far, and `strict` the OPTIONS that extend them."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.allowed: set[str] = set()
        self.strict: set[str] = set()
        self.captures_text = False

    def name(self, token: Token) -> Set:
        if token in ("*", "_S_DELIMITERS_", "_S_SOFT_DELIMITERS_") or _MAGIC.fullmatch(token):
            return self.read(token)
        hint = suggest(token, list(self._scope.definitions))
        advice = hint or f"; for the tag, write ({token}), or use the rules with a model"
        raise self._scope.error(f"there is no set {token}{advice}", token)

    def read(self, token: Token) -> Set:
        error, text = self._scope.error, unescape(token)
        if text[0] in "“”" and len(text) > 1:
            raise error('this is a curly quote; use a straight one (")', token)
        if _MAGIC.fullmatch(text):
            raise error(f"the magic set {text} is not supported", token)
        if re.match(r"(L?VAR|SET):.", text):
            what = "set names as tags" if text[0] == "S" else "variables"
            raise error(f"{text.partition(':')[0]}: is not supported ({what})", token)
        found = self._meaning(text, token)
        if isinstance(found, Pattern):
            try:
                matcher(found)
            except ValueError as fault:
                raise error(str(fault), token) from None
        if self.allowed and text not in self.allowed and self._is_checked(text, found):
            hint = suggest(text, list(self.allowed))
            raise error(f"{text} is not among the STRICT-TAGS{hint}", token)
        return found

    def _meaning(self, text: str, token: Token) -> Set:
        if text == "*":
            return AnyToken()
        prefix = text[:5] if text.startswith(("VSTR:", "META:")) else ""
        match = _MODIFIED.fullmatch(text.removeprefix(prefix))
        body, modifiers = match.groups() if match else (text.removeprefix(prefix), "")
        if prefix == "VSTR:" or "v" in modifiers:
            if "l" in modifiers or re.search(r"\{\D.*\}|^(L?VAR|SET|META):", body):
                cause = "a variable string that names a set or a variable is not supported"
                raise self._scope.error(cause, token)
            return Variable(body, modifiers.replace("v", ""))
        if not prefix:
            return pattern_of(body, modifiers) or Tag(text)
        if not match and body.endswith('"r'):
            # How CG-3 itself writes META:/"/r when it prints a grammar.
            body, modifiers = f"/{body[:-1]}/", "r"
        if "r" not in modifiers or body[0] != "/":
            raise self._scope.error("META: takes a regular expression, as in META:/<p>/r", token)
        self.captures_text |= "(" in body
        return Pattern(Match.TEXT, body[1:-1], "i" in modifiers)

    def _is_checked(self, text: str, found: Set) -> bool:
        if isinstance(found, AnyToken | Variable) or text in (">>>", "<<<"):
            return False
        if isinstance(found, Pattern) and found.match is not Match.NUMBER:
            return (
                "strict-icase" if found.match is Match.FOLDED else "strict-regex"
            ) in self.strict
        for start, option in (('"<', "wordforms"), ('"', "baseforms"), ("<", "secondary")):
            if text.startswith(start) and text[-1] in '">':
                return f"strict-{option}" in self.strict
        return True
